"""``pmopt fleet``: a policy for each asset in a table."""

import json
from typing import Any

from pmopt._cli import options
from pmopt._cli.output import tell, tell_written, warnings_held, write_plot
from pmopt._cli.table_options import add_table, load_table

_ASSET_ROWS, _FRONT_ROWS = 500, 7


def register(commands: options.Commands) -> None:
    summary = "find each asset's policy, and spread a budget so that downtime is least"
    parser = options.add_command(commands, "fleet", summary, _run)
    add_table(parser, "a table with a row for each asset, and columns such as costs.failure")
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
        help="a cap on the sum of the cost rates (default: each asset's cheapest policy)",
    )
    options.add_algorithm(parser, "exact")
    options.add_seed(parser)
    parser.add_argument(
        "--workers", type=int, metavar="N", help="processes (default: all cores, where that pays)"
    )
    options.add_out(parser, "write the policies and the fleet's front as CSV, and their plots")


def _run(arguments: options.Arguments) -> None:
    from pmopt._fleet.solve import fleet

    model, table = options.load_model(arguments), load_table(arguments)
    given = {name: getattr(arguments, name) for name in ("budget", "algorithm", "seed", "workers")}
    with warnings_held():
        result = fleet(model, table, **given)
    if arguments.json:
        _print_json(result)
    else:
        print(result.to_text(_ASSET_ROWS), _front_text(result.front), sep="\n\n", flush=True)
        if len(table) > _ASSET_ROWS and not arguments.out:
            tell("For every asset's policy, give --out DIR.")
    for warning in result.list_warnings():
        tell(f"warning: {warning}")
    if arguments.out:
        _write(result, arguments)


def _print_json(result: Any) -> None:
    """An asset to a line, as they come: the whole text for a million would take gigabytes."""
    print(json.dumps(result._summary(), indent=2).removesuffix("\n}"), end=',\n  "assets": [')
    for number, entry in enumerate(result._solved_entries()):
        print(",\n   " if number else "\n   ", json.dumps(entry), end="")
    print("\n  ]\n}")


def _front_text(front: Any) -> str:
    import numpy as np

    from pmopt._core.results import format_number

    if len(front) == 1:
        return "The cheapest policies are also the most available, so more money buys nothing."
    rows = np.unique(np.linspace(0, len(front) - 1, _FRONT_ROWS).round().astype(int))
    table = front.iloc[rows].to_string(index=False, float_format=format_number)
    return f"What a --budget buys:\n{table}"


def _write(result: Any, arguments: options.Arguments) -> None:
    from pmopt._files.export import write_csv

    tell_written(
        [
            write_csv(result.to_frame(), arguments.out / "assets.csv"),
            write_csv(result.front, arguments.out / "front.csv"),
            write_plot(result.plot(), "front", arguments),
            write_plot(result.plot(kind="assets"), "assets", arguments),
        ]
    )
