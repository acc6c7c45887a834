"""``pmopt fit degradation``: a degrading system from readings by unit and time."""

import argparse
from typing import Any

from pmopt._cli import options
from pmopt._cli.fit_output import add_fit_output, report_fit
from pmopt._cli.output import warnings_held
from pmopt._cli.table_options import add_table, load_table
from pmopt._core.errors import InputError

_BY_MEASURE = {
    "limit": ("X", "the reading at which a unit fails"),
    "start": ("X", "the reading of a new unit (default: found from the readings)"),
    "path": ("FORM", "linear, power, exponential, saturating or log (default: the best)"),
    "effect": ("DIST", "lognormal, weibull, gamma or normal (default: the best)"),
}
_COLUMNS = {
    "unit": "each unit's name",
    "time": "its age at the reading, or the date",
    "installed": "the date on which it was new",
}


def register(commands: options.Commands) -> None:
    summary = "fit wear paths to readings by unit and time"
    parser = options.add_command(commands, "degradation", summary, _run)
    parser.add_argument(
        "--model",
        metavar="NAME",
        help="threshold_cbm, or wear_inspection (the default with --set costs.inspection=X)",
    )
    group = parser.add_argument_group("for each measure: repeat in order, or name the measure")
    for name, (form, meaning) in _BY_MEASURE.items():
        group.add_argument(f"--{name}", action="append", metavar=f"[MEASURE=]{form}", help=meaning)
    parser.add_argument(
        "--copula", default="auto", metavar="FAMILY", help="between measures (default: the best)"
    )
    parser.add_argument(
        "--shocks", metavar="FILE", help="a log of shocks: unit, time, sizes, and if each was fatal"
    )
    add_fit_output(parser)
    add_reading_columns(parser)
    add_table(parser)


def add_reading_columns(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-unit", metavar="UNIT", help="the unit of ages; from dates, day by default"
    )
    group = parser.add_argument_group("columns, where their names are unusual")
    for role, meaning in _COLUMNS.items():
        group.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    group.add_argument(
        "--measure", action="append", metavar="COLUMN", help="a column of readings; repeatable"
    )


def reading_columns(arguments: options.Arguments) -> dict[str, Any]:
    """Those options, as keywords."""
    given = {name: getattr(arguments, name) for name in (*_COLUMNS, "time_unit")}
    return given | {"measures": arguments.measure}


def _by_measure(words: list[str], flag: str) -> Any:
    """A list of values, or a dict of them if they are named."""
    named = ["=" in word for word in words]
    if not any(named):
        return [options.parse_value(word) for word in words]
    if not all(named):
        raise InputError(f"{flag}: name the measure in every one, or in none")
    return options.parse_pairs(words, flag)


def _run(arguments: options.Arguments) -> None:
    from pmopt._fitting.degradation import fit_degradation

    given = reading_columns(arguments) | {"copula": arguments.copula, "model": arguments.model}
    given["values"] = options.parse_pairs(arguments.set, "--set")
    for name in _BY_MEASURE:
        if words := getattr(arguments, name):
            given[name] = _by_measure(words, f"--{name}")
    if arguments.shocks:
        log = options.Arguments(**(vars(arguments) | {"data": arguments.shocks, "sheet": None}))
        given["shocks"] = load_table(log)
    table = load_table(arguments)
    with warnings_held():
        fit = fit_degradation(table, **given)
    report_fit(fit, arguments, "diagnostics", remarks=fit.remarks)
