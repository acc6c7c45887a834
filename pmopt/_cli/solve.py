"""``pmopt solve``: from a problem file to its front."""

from typing import Any

from pmopt._cli import options
from pmopt._cli.output import report, tell_written, warnings_held, write_plot


def register(commands: options.Commands) -> None:
    summary = "find the front of unavailability against cost, or one best policy"
    parser = options.add_command(commands, "solve", summary, _run)
    options.add_problem(parser)
    options.add_search(parser)
    options.add_out(parser, "write the front as CSV and JSON, its plots, and an HTML report")


def _run(arguments: options.Arguments) -> None:
    from pmopt._search.solve import solve

    model = options.load_model(arguments)
    with warnings_held():
        front = solve(model, **options.search_options(arguments))
    advice = f"Recommended ({front._recommendation}): {model.describe(front.knee().policy)}"
    report(front, arguments, advice)
    if arguments.out:
        _write(front, arguments)


def _write(front: Any, arguments: options.Arguments) -> None:
    from pmopt._files.export import write_csv
    from pmopt._plots.policy import plot_policy
    from pmopt._report.page import write_report

    policy = front.knee().policy
    tell_written(
        [
            write_csv(front.to_frame(), arguments.out / "front.csv"),
            front.save(arguments.out / "front.json"),
            write_plot(front.plot(), "front", arguments),
            write_plot(plot_policy(front.model, **policy), "policy", arguments),
            write_report(front, arguments.out / "report.html"),
        ]
    )
