"""``pmopt solve``: from a problem file to its front."""

from typing import Any

from pmopt._cli import options
from pmopt._cli.output import report, tell_written, warnings_held, write_plot


def register(commands: options.Commands) -> None:
    summary = "recommend a policy, and find the front of unavailability against cost"
    parser = options.add_command(commands, "solve", summary, _run)
    options.add_problem(parser)
    options.add_search(parser)
    options.add_out(parser, "write the front as CSV and JSON, its plots, and an HTML report")


def _run(arguments: options.Arguments) -> None:
    from pmopt._search.solve import solve

    model = options.load_model(arguments)
    with warnings_held():
        front = solve(model, **options.search_options(arguments))
    report(front, arguments)
    if arguments.out:
        _write(front, arguments)


def _write(front: Any, arguments: options.Arguments) -> None:
    import pandas as pd

    from pmopt._files.export import write_csv
    from pmopt._plots.pictures import draw_picture
    from pmopt._plots.policy import plot_policy
    from pmopt._report.page import write_report

    choice, folder = front.recommendation, arguments.out
    written = [
        write_csv(front.to_frame(), folder / "front.csv"),
        front.save(folder / "front.json"),
        write_plot(front.plot(), "front", arguments),
        write_plot(plot_policy(front.model, **choice.point.policy), "policy", arguments),
    ]
    for exhibit in choice.exhibits:
        if exhibit.table:
            table = pd.DataFrame(dict(exhibit.table))
            written.append(write_csv(table, folder / f"{exhibit.name}.csv"))
        if exhibit.picture:
            written.append(write_plot(draw_picture([*exhibit.picture]), exhibit.name, arguments))
    tell_written([*written, write_report(front, folder / "report.html")])
