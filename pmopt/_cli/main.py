"""The entry point: parse, run one command, and turn errors into exit codes."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from pmopt import __version__
from pmopt._cli.fit_any import KINDS, with_kind
from pmopt._cli.options import Commands
from pmopt._cli.output import guarded_output, tell
from pmopt._core.errors import InfeasibleError, PmoptError

# Modules of this package, each with a ``register(commands)``.
_COMMANDS = (
    "examples",
    "solve",
    "compare",
    "evaluate",
    "replay",
    "reliability",
    "sweep",
    "sensitivity",
    "fleet",
)
_FITS = tuple(f"fit_{kind}" for kind in KINDS)

BAD_INPUT, INFEASIBLE, INTERRUPTED = 2, 3, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"error: {message} (see '{self.prog} --help')\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pmopt",
        description="Find the maintenance policies that trade cost against unavailability best.",
        epilog="Start with: pmopt examples, or pmopt fit YOUR_RECORDS.csv",
    )
    parser.add_argument("--version", action="version", version=f"pmopt {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _register(_COMMANDS, commands)
    fit = commands.add_parser(
        "fit",
        help="estimate a model's parameters from records",
        usage="pmopt fit [KIND] DATA [options]",
        epilog="With no KIND, pmopt says which it sees in DATA, and runs that fit.",
    )
    _register(
        _FITS, fit.add_subparsers(title="records", prog="pmopt fit", metavar="KIND", required=True)
    )
    return parser


def _register(modules: Sequence[str], commands: Commands) -> None:
    for name in modules:
        import_module(f"pmopt._cli.{name}").register(commands)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    tell(f"warning: {message}")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    os.environ["MPLBACKEND"] = "agg"  # plots go to files, so no screen is needed
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    with guarded_output(), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            words = with_kind(words, _Parser(prog="pmopt fit", allow_abbrev=False))
            arguments = build_parser().parse_args(words)
            for path in getattr(arguments, "models", ()):
                import_module("pmopt._models.registry").import_models(path)
            arguments.run(arguments)
        except PmoptError as error:
            tell(f"error: {error}")
            return INFEASIBLE if isinstance(error, InfeasibleError) else BAD_INPUT
        except KeyboardInterrupt:
            tell("interrupted")
            return INTERRUPTED
    return 0
