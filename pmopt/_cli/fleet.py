"""``pmopt fleet``: a policy for each asset in a table."""

import argparse
import json
from itertools import islice
from typing import Any

from pmopt._cli import options
from pmopt._cli.output import tell, tell_written, warnings_held, write_plot
from pmopt._cli.table_options import add_table, load_table

_ASSET_ROWS, _WORK_ROWS = 500, 20
_PASSED_ON = (
    "budget horizon period current_age as_of discount_rate ignore count algorithm seed workers"
)


def register(commands: options.Commands) -> None:
    summary = "find each asset's policy, spread a budget, and forecast the work and its cost"
    parser = options.add_command(commands, "fleet", summary, _run)
    add_table(
        parser, "a table with a row for each asset, and columns such as Beta, Eta or costs.failure"
    )
    parser.add_argument(
        "--problem",
        dest="file",
        required=True,
        metavar="FILE",
        help="what the assets have in common: a problem file, or a bundled problem's name",
    )
    options.add_set(parser)
    options.add_models(parser)
    parser.add_argument(
        "--budget",
        type=float,
        metavar="X",
        help="a cap on the sum of the cost rates (default: each asset follows the goal)",
    )
    _add_forecast(parser)
    _add_columns(parser)
    options.add_algorithm(parser, "exact")
    options.add_seed(parser)
    parser.add_argument(
        "--workers", type=int, metavar="N", help="processes (default: all cores, where that pays)"
    )
    options.add_out(parser, "write the results as CSV, their plots, and an HTML report")


def _add_forecast(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a forecast, for age or block replacement")
    for flag, kind, form, summary in (
        ("--horizon", float, "T", "how far to look ahead, in the problem's unit of time"),
        ("--period", float, "P", "the length of each period (default: a tenth of the horizon)"),
        ("--current-age", str, "COLUMN", "present ages, or installation dates; none for all new"),
        ("--as-of", str, "DATE", "the present date, such as 2024-10-05 (default: today)"),
        ("--discount-rate", float, "R", "for the present value (default: the problem's)"),
    ):
        group.add_argument(flag, type=kind, metavar=form, help=summary)


def _add_columns(parser: argparse.ArgumentParser) -> None:
    options.add_pairs(parser, "--column", "KEY=COLUMN", "the column for a dotted or short name")
    options.add_pairs(parser, "--ignore", "COLUMN", "a column that only looks like a parameter")
    parser.add_argument("--count", metavar="COLUMN", help="how many assets each row stands for")


def _run(arguments: options.Arguments) -> None:
    from pmopt._fleet.solve import fleet

    model, table = options.load_model(arguments), load_table(arguments)
    given = {name: getattr(arguments, name) for name in _PASSED_ON.split()}
    columns = options.parse_pairs(arguments.column, "--column", str.strip)
    with warnings_held():
        result = fleet(model, table, columns=columns, **given)
    if arguments.json:
        _print_json(result)
    else:
        closing = _work_text(result.forecast) if result.forecast else _front_text(result)
        print(result.to_text(_ASSET_ROWS), closing, sep="\n\n", flush=True)
        if len(table) > _ASSET_ROWS and not arguments.out:
            tell("For every asset's policy, give --out DIR.")
    for warning in result.list_warnings():
        tell(f"warning: {warning}")
    if arguments.out:
        _write(result, arguments)


def _print_json(result: Any) -> None:
    """An asset to a line, as they come: the whole text for a million would take gigabytes."""
    from pydantic_core import to_json

    def written(entry: Any) -> str:
        quick = to_json(entry)  # ten times as fast, but it does not escape other letters
        return quick.decode() if quick.isascii() else json.dumps(entry)

    print(json.dumps(result.summary(), indent=2).removesuffix("\n}"), end=',\n  "assets": [')
    lines, start = map(written, result.iter_assets()), "\n    "
    while some := list(islice(lines, 1000)):
        print(start + ",\n    ".join(some), end="")
        start = ",\n    "
    print("\n  ]\n}")


def _front_text(result: Any) -> str:
    if len(result.front) == 1:
        return "The cheapest policies are also the most available, so more money buys nothing."
    return f"What a --budget buys:\n{result.advice.budgets().to_string(index=False)}"


def _work_text(forecast: Any) -> str:
    if not (count := len(forecast.work_list)):
        return "No planned replacement falls due within the horizon."
    some = f", the first {_WORK_ROWS} of {count:,}" if count > _WORK_ROWS else ""
    table = forecast.work_overview(_WORK_ROWS).to_string(index=False, na_rep="")
    return f"Work list{some}:\n{table}"


def _write(result: Any, arguments: options.Arguments) -> None:
    from pmopt._files.export import write_csv
    from pmopt._report.fleet import write_fleet_report

    tables = {"assets": result.to_frame(), "front": result.front}
    if result.forecast:
        tables["forecast"] = result.forecast.to_frame()
    written = [write_plot(result.plot(kind=name), name, arguments) for name in tables]
    if result.forecast:
        tables["work_list"] = result.forecast.work_list
    written += [write_csv(table, arguments.out / f"{name}.csv") for name, table in tables.items()]
    tell_written([*written, write_fleet_report(result, arguments.out / "report.html")])
