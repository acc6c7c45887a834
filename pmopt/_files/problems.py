"""Problem files: TOML in, a model out, and back again."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pmopt._core.atomic import PathLike, write_atomically
from pmopt._core.errors import InputError, check_choice, suggest
from pmopt._core.text import read_text
from pmopt._definition import Definition
from pmopt._models.registry import build

MAX_BYTES = 1_500_000
_INLINE_TAGS = {"dist", "form", "family", "min", "max"}

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the problems inside the package; a checkout has them beside it.
_BUNDLED = (
    _PACKAGE / "_problems" if (_PACKAGE / "_problems").is_dir() else _PACKAGE.parent / "problems"
)


def load(path: PathLike | Mapping[str, Any]) -> Any:
    """The model, or the degrading system, that a problem file describes.

    A dict stands for the contents of a file. Its `components` may be a DataFrame.
    """
    if isinstance(path, Mapping):
        return _build(path, Path())
    text = read_text(path, MAX_BYTES)
    try:
        return _build(tomllib.loads(text), Path(path).parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {_located(str(error), text)}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a problem file") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _build(problem: Mapping[str, Any], folder: Path) -> Any:
    if problem.get("model") not in ("system", "grouped_maintenance"):
        return build(problem)
    from pmopt._files.parts import build_with_parts

    return build_with_parts(problem, folder)


def _located(reason: str, text: str) -> str:
    """tomllib's reason with its line quoted, which shows up a curly quote or a no-break space."""
    lines = text.split("\n")
    if place := re.search(r"at line (\d+)", reason):
        return f"{reason}: {lines[int(place[1]) - 1].strip()[:80]!r}"
    last_line = f"at line {len(text.splitlines())}, the end of the file"
    return reason.replace("at end of document", last_line)


def examples() -> list[str]:
    """The names of the bundled problems."""
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def example(name: str) -> Any:
    """A bundled problem."""
    return load(example_path(name))


def example_path(name: str) -> Path:
    check_choice("example", name, examples())
    return _BUNDLED / f"{name}.toml"


def find_problem(name: str) -> Path:
    """The file at a path, or else the bundled problem of that name."""
    path = Path(name)
    if name in examples() and not path.is_file():
        return example_path(name)
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise InputError(f"{name}: is no file or bundled problem; {suggest(name, examples())}")
    return path


def save(model: Definition, path: PathLike, comment: str = "") -> Path:
    """Write a model as a problem file, with `comment` at its top."""
    return write_atomically(path, problem_text(model.to_problem(), comment))


def problem_text(problem: Mapping[str, Any], comment: str = "") -> str:
    """A problem as TOML, with distributions, functions, copulas and ranges on one line each."""
    import tomlkit

    def convert(value: Any, name: str, inline: bool) -> Any:
        if isinstance(value, list):
            return [convert(item, f"{name}.{n}", True) for n, item in enumerate(value)]
        if isinstance(value, Mapping):
            inline = inline or bool(_INLINE_TAGS & value.keys())
            table = tomlkit.inline_table() if inline else tomlkit.table()
            table.update({key: convert(v, f"{name}.{key}", inline) for key, v in value.items()})
            return table
        if not isinstance(value, str | int | float):
            raise InputError(f"{name}: is a Python object, which a problem file cannot hold")
        return value

    document = tomlkit.document()
    document.update({key: convert(value, key, False) for key, value in problem.items()})
    printable = ("".join(filter(str.isprintable, line)) for line in comment.splitlines())
    return "".join(f"# {line}".rstrip() + "\n" for line in printable) + tomlkit.dumps(document)
