"""A problem's parts list and its ``[defaults]``, which become plain components as it is loaded."""

import re
import warnings
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pmopt._core.dotted import assign
from pmopt._core.errors import InputError, PmoptWarning, suggest
from pmopt._core.parameters import PARSERS, Parameters, Table, plain_errors
from pmopt._core.types import FrozenDict
from pmopt._models.grouped_maintenance.parts import Part
from pmopt._models.registry import build
from pmopt._models.system.component import MODEL_NAMES, Component, kind_of, model_for
from pmopt._models.system.structure import listed

if TYPE_CHECKING:
    from pmopt._records.components import PartsList

MAX_ROWS = 5_000
_TAGS = ("dist", "form", "family")
_MODEL_FOR = {
    "replacement": "age_replacement",
    "minimal_repair": "minimal_repair",
    "hidden": "failure_finding",
}


class _Source(Parameters):
    """A parts list, with what it takes to read it."""

    file: Any
    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    columns: Table[str] = FrozenDict()
    ignore: tuple[str, ...] = ()


def build_with_parts(problem: Mapping[str, Any], folder: Path) -> Any:
    """The system or grouped plan of a problem, whose parts list is found from `folder`."""
    problem = dict(problem)
    shared = _Defaults(problem.pop("defaults", {}), problem)
    components = problem.get("components")
    if isinstance(components, Mapping) and not _is_table(components.get("file")):
        if shared.values:
            problem["components"] = shared.apply(components)
        return build(problem)
    if not isinstance(components, Mapping) and not _is_table(components):
        return build(problem)
    with plain_errors("components"):
        source = _Source.model_validate(
            components if isinstance(components, Mapping) else {"file": components}
        )
    parts, label = _read(source, folder, shared)
    for keys in parts.components.values():  # a row keeps its time unit only to have it refused
        if (unit := keys.get("time_unit")) and unit == problem.setdefault("time_unit", unit):
            del keys["time_unit"]
    problem["groups"] = _groups(parts, problem.get("groups", {}))
    try:
        problem["components"] = shared.apply(
            {name: shared.row(name, keys) for name, keys in parts.components.items()}
        )
        model = build(problem)
    except InputError as error:
        key = re.match(r"(?:components|groups)\.([^.:]+)", str(error))
        if key and key[1] in parts.rows:
            raise InputError(f"{label}, row {parts.rows[key[1]]}: {error}") from None
        raise
    groups = model.groups.items()
    if open_ended := [name for name, group in groups if not group.need and len(group.of) > 1]:
        parts.doubts.append(
            f"no need is given for {listed(open_ended)}, so all members must work; for "
            "redundancy, add a column 'group need', or need = 1 under [groups.NAME]"
        )
    if lonely := [name for name, group in groups if len(group.of) == 1 and name in parts.groups]:
        parts.doubts.append(f"only one member is in {listed(lonely)}; is a group's name misspelt?")
    for doubt in parts.doubts:
        warnings.warn(f"{label}: {doubt}", PmoptWarning, stacklevel=3)
    return model


def _is_table(value: Any) -> bool:
    return isinstance(value, str | PathLike) or hasattr(value, "columns")


def _read(source: _Source, folder: Path, shared: "_Defaults") -> tuple["PartsList", str]:
    from pmopt._records.components import read_parts
    from pmopt._records.tables import read_table

    table, label = source.file, "the parts list"
    if isinstance(table, str | PathLike):
        options = {
            key: getattr(source, key) for key in ("sheet", "encoding", "separator", "decimal")
        }
        label = str(table)
        try:
            table = read_table(folder / table, **options)
        except InputError as error:
            raise InputError(_in_file_terms(f"components: {error}")) from None
    if len(table) > MAX_ROWS:
        raise InputError(f"{label}: has {len(table):,} rows, past the limit of {MAX_ROWS:,}")
    try:
        parts = read_parts(table, shared.schema, _model_named, source.columns, source.ignore)
    except InputError as error:
        joint = "," if str(error).startswith("row ") else ":"
        raise InputError(_in_file_terms(f"{label}{joint} {error}")) from None
    return parts, label


def _model_named(text: str) -> str | None:
    """The model that a cell names, or seems meant to."""
    from pmopt._records.components import as_word

    try:
        kind_of(text)
    except InputError:
        return as_word(text) if get_close_matches(as_word(text), MODEL_NAMES, cutoff=0.8) else None
    return text


def _in_file_terms(message: str) -> str:
    """The records speak of a command's options. Here they are keys beside the file's name."""
    plain = re.sub(r'--column "?([^\s="]+)=("[^"]*"|[^"]*(?=")|[^\s,;]+)"?', _as_key, message)
    plain = re.sub(r'--ignore ("[^"]*")', r"ignore = [\1]", plain)
    plain = re.sub(r"--(name|group|copies|need|model|staggered)\b(?!-)", r"columns.\1", plain)
    plain = re.sub(r"--(group|on)-(need|failure)", r"columns.\1_\2", plain)
    plain = re.sub(r"--column\b", "columns", plain)
    plain = re.sub(r"--(ignore|sheet|encoding|separator|decimal)\b", r"\1", plain)
    return plain if plain == message else f'{plain}, in components = {{ file = "...", ... }}'


def _as_key(option: re.Match[str]) -> str:
    return 'columns."{}" = "{}"'.format(option[1], option[2].strip('"'))


def _groups(parts: "PartsList", stated: Any) -> Any:
    """The list's groups and the problem's. The problem may add members, and has the last word."""
    if not isinstance(stated, Mapping):
        return stated
    groups = dict(parts.groups)
    for name, group in stated.items():
        if name in parts.groups and isinstance(group, Mapping):
            added, members = group.get("of", []), parts.groups[name]["of"]
            if isinstance(added, list | tuple):
                added = [*members, *(member for member in added if member not in members)]
            group = {**parts.groups[name], **group, "of": added}
        elif parts.groups and isinstance(group, Mapping) and "of" not in group:
            raise InputError(f"groups.{name}: no row is in it; {suggest(name, parts.groups)}")
        groups[name] = group
    return groups


class _Defaults:
    """What all components share. Each takes the keys that its own model has."""

    def __init__(self, given: Any, problem: Mapping[str, Any]) -> None:
        self.grouped = problem.get("model") == "grouped_maintenance"
        self.labels = {key: problem.get(key) for key in ("time_unit", "currency")}
        if isinstance(given, Parameters) and not self.grouped:
            given = Component.of(given).as_written()
        if not isinstance(given, Mapping):
            raise InputError(f"defaults: must be a table of keys, got {given!r}")
        self.values = _nested(given)

    def row(self, name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
        """A row's keys as a table. One list serves both models, each with the columns it needs."""
        keys = dict(keys)
        if self.grouped:
            keys.pop("model", None)
        else:
            keys["model"] = self._model_of(keys)
            keys = {key: keys[key] for key in keys if key not in ("on_failure", "staggered")}
        try:
            return _nested(keys)
        except InputError as error:
            raise InputError(f"components.{name}.{error}") from None

    def _model_of(self, keys: Mapping[str, Any]) -> Any:
        if "model" in keys:
            return _model_named(keys["model"]) or keys["model"]
        action = keys.get("on_failure", "replacement")
        if action not in _MODEL_FOR:
            raise InputError(f"on_failure: {action!r} is not known; {suggest(action, _MODEL_FOR)}")
        usual = self.values.get("model", _MODEL_FOR[action])
        return model_for(keys, usual if action == "replacement" else _MODEL_FOR[action])

    def schema(self, keys: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        """A row's kind, and every dotted name that it takes, with the value that all share."""
        kind = Part if self.grouped else kind_of(self._model_of(keys))
        names = _names(kind) | ({} if self.grouped else _names(kind_of("fixed")) | {"policy": None})
        return kind.__name__, names | dict(_leaves(_taken(self.values, kind))) | self.labels

    def apply(self, components: Mapping[str, Any]) -> dict[str, Any]:
        unused, filled = dict(_leaves(self.values)), dict(components)
        for name, own in components.items():
            if isinstance(own, Mapping):
                model = model_for(own, self.values.get("model"))
                try:
                    kind = Part if self.grouped else kind_of(model)
                except InputError as error:
                    raise InputError(f"components.{name}.{error}") from None
                taken = _taken(self.values, kind)
                if not self.grouped:
                    taken |= {k: v for k, v in self.values.items() if k in Component.model_fields}
                for key, _ in _leaves(taken):
                    unused.pop(key, None)
                filled[name] = _merged(taken, own) | ({} if self.grouped else {"model": model})
        if unused:
            raise InputError(f"defaults.{next(iter(unused))}: no component has such a key")
        return filled


def _inner(kind: type[Parameters], key: str) -> type[Parameters] | None:
    """The class of a plain table of keys, such as ``costs``."""
    inner: Any = kind.model_fields[key].annotation
    plain = isinstance(inner, type) and issubclass(inner, Parameters) and inner not in PARSERS
    return inner if plain else None


def _names(kind: type[Parameters], prefix: str = "") -> dict[str, Any]:
    names: dict[str, Any] = {}
    for key in kind.model_fields:
        if inner := _inner(kind, key):
            names |= _names(inner, f"{prefix}{key}.")
        elif key == "lifetime":
            names |= {f"{prefix}{key}{part}": None for part in ("", ".shape", ".scale", ".mean")}
        else:
            names[f"{prefix}{key}"] = None
    apart = (
        "goal",
        "current",
        "search",
        "uncertainty",
        "copies",
        "need",
        "on_failure",
        "staggered",
    )
    return {name: None for name in names if name.partition(".")[0] not in apart}


def _taken(values: Mapping[str, Any], kind: type[Parameters]) -> dict[str, Any]:
    taken = {key: value for key, value in values.items() if key in kind.model_fields}
    for key, value in taken.items():
        if isinstance(value, Mapping) and (inner := _inner(kind, key)):
            taken[key] = _taken(value, inner)
    return taken


def _leaves(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _nested(values: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for name, value in values.items():
        assign(tree, name, value)
    return tree


def _merged(shared: Any, own: Any) -> Any:
    """`own` over `shared`. A distribution of another family keeps none of the shared one's keys."""
    if not (isinstance(shared, Mapping) and isinstance(own, Mapping)):
        return own
    if any(own[tag] != shared[tag] for tag in _TAGS if tag in own and tag in shared):
        return own
    return {**shared, **{key: _merged(shared.get(key), value) for key, value in own.items()}}
