"""Options that several commands share, and how their values are read."""

import argparse
import tomllib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Protocol

from pmopt._core.dotted import unquoted
from pmopt._core.errors import InputError

Arguments = argparse.Namespace


class Commands(Protocol):
    """What ``add_subparsers`` gives."""

    @property
    def add_parser(self) -> Callable[..., argparse.ArgumentParser]: ...


def add_command(
    commands: Commands, name: str, summary: str, run: Callable[[Arguments], None]
) -> argparse.ArgumentParser:
    """A command, with the ``--json`` that all of them take."""
    description = f"{summary[0].upper()}{summary[1:]}."
    parser = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.set_defaults(run=run)
    return parser


def add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a problem file, or a bundled problem's name")
    add_set(parser)
    add_models(parser)


def add_models(parser: argparse.ArgumentParser) -> None:
    """`main` imports the files before the command runs."""
    add_pairs(parser, "--models", "FILE.py", "import models of your own, by running this file")


def add_set(parser: argparse.ArgumentParser) -> None:
    add_pairs(parser, "--set", "KEY=VALUE", "change a parameter, by dotted name")


def add_policy(parser: argparse.ArgumentParser, summary: str = "a decision of the policy") -> None:
    add_pairs(parser, "--policy", "NAME=VALUE", summary)


def add_pairs(parser: argparse.ArgumentParser, flag: str, form: str, summary: str) -> None:
    parser.add_argument(
        flag, action="append", default=[], metavar=form, help=f"{summary}; repeatable"
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="fixes the result (default 0)"
    )


def add_out(parser: argparse.ArgumentParser, summary: str) -> None:
    """``--out DIR``, and the format of the plots that go there."""
    parser.add_argument("--out", type=_folder, metavar="DIR", help=summary)
    parser.add_argument(
        "--plot-format", choices=("png", "svg", "pdf"), default="png", help="(default png)"
    )


def add_algorithm(parser: argparse.ArgumentParser, default: str) -> None:
    choices = ("nsga2", "ga", "sa", "exact")
    parser.add_argument(
        "--algorithm", choices=choices, default=default, help=f"(default {default})"
    )


def add_unavailability_cap(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-unavailability", type=float, metavar="X", help="a cap on unavailability, from 0 to 1"
    )


def add_search(parser: argparse.ArgumentParser, algorithm: str = "nsga2") -> None:
    """The options of `solve`."""
    add_algorithm(parser, algorithm)
    parser.add_argument(
        "--objective",
        choices=("both", "cost", "unavailability"),
        default="both",
        help="what to minimise (default both: the whole front)",
    )
    parser.add_argument("--max-cost", type=float, metavar="X", help="a cap on the cost rate")
    add_unavailability_cap(parser)
    add_seed(parser)


def search_options(arguments: Arguments) -> dict[str, Any]:
    """What `add_search` collected, as keywords for `solve`."""
    names = ("algorithm", "objective", "max_cost", "max_unavailability", "seed")
    return {name: getattr(arguments, name) for name in names}


def _folder(text: str) -> Path:
    path = Path(text)
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise argparse.ArgumentTypeError(f"{nearest} is a file, not a folder")
    return path


def parse_value(text: str) -> Any:
    """A TOML value, or else a number as Python reads it, or else the bare word."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)
        except ValueError:
            return text.strip()


def parse_pairs(
    pairs: Iterable[str], flag: str, parse: Callable[[str], Any] = parse_value
) -> dict[str, Any]:
    """The values of a repeated ``KEY=VALUE`` option."""
    values = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not (equals and key.strip() and text.strip()):
            raise InputError(f"{flag} {pair}: write it as KEY=VALUE")
        values[unquoted(key.strip())] = parse(text)
    return values


def load_problem(arguments: Arguments) -> Any:
    """The model or system that FILE and ``--set`` describe."""
    from pmopt._files.problems import find_problem, load

    return load(find_problem(arguments.file)).with_values(parse_pairs(arguments.set, "--set"))


def load_model(arguments: Arguments) -> Any:
    """The same, where there must be decisions to make."""
    from pmopt._contract.model import require_model

    return require_model(load_problem(arguments))
