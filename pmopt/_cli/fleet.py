"""``pmopt fleet``: a policy for each asset in a table."""

from typing import Any

from pmopt._cli import options
from pmopt._cli.output import show, tell_written, write_plot
from pmopt._cli.table_options import add_table, load_table

_FRONT_ROWS = 7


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
    parser.add_argument(
        "--budget",
        type=float,
        metavar="X",
        help="a cap on the sum of the cost rates (default: each asset's cheapest policy)",
    )
    parser.add_argument(
        "--algorithm",
        choices=("nsga2", "ga", "sa", "exact"),
        default="exact",
        help="(default exact)",
    )
    options.add_seed(parser)
    parser.add_argument(
        "--workers", type=int, metavar="N", help="processes (default: all cores, where that pays)"
    )
    options.add_out(parser, "write the policies and the fleet's front as CSV, and their plots")


def _run(arguments: options.Arguments) -> None:
    from pmopt._fleet.solve import fleet

    result = fleet(
        options.load_model(arguments),
        load_table(arguments),
        budget=arguments.budget,
        algorithm=arguments.algorithm,
        seed=arguments.seed,
        workers=arguments.workers,
    )
    show(result, arguments)
    if not arguments.json:
        print(f"\n{_front_text(result.front)}")
    if arguments.out:
        _write(result, arguments)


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
