"""``pmopt fit events``: a failure process from a maintenance log."""

from typing import Any

from pmopt._cli import options
from pmopt._cli.fit_output import add_fit_output, report_fit
from pmopt._cli.output import tell, warnings_held
from pmopt._cli.table_options import add_table, load_table

_COLUMNS = {
    "unit": "the unit that a row is about",
    "time": "its age, or the date",
    "event": "what happened",
    "installed": "the date on which it was new",
    "entry": "the age at which its record begins, or 'first' for its first row",
    "count": "how many failures the row stands for",
    "duration": "how long the job kept it down",
    "cost": "what the job cost",
}
_CODES = {
    "failed": "a failure",
    "pm": "a PM",
    "replaced": "a replacement of the whole unit",
    "ended": "the end of a record",
    "ignore": "no change to the unit",
}
_OTHERS = ("process", "confidence", "gaps", "since", "as_of", "time_unit", "duration_unit")


def register(commands: options.Commands) -> None:
    summary = "fit a failure process to a log of failures, PMs and replacements"
    parser = options.add_command(commands, "events", summary, _run)
    processes = ("power_law", "renewal", "kijima1", "kijima2")
    parser.add_argument("--process", choices=processes, help="fit only this one")
    parser.add_argument(
        "--confidence", type=float, default=0.95, metavar="X", help="of intervals (default 0.95)"
    )
    add_fit_output(parser)
    group = parser.add_argument_group("columns, where their names are unusual ('none' omits one)")
    for role, meaning in _COLUMNS.items():
        group.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    group = parser.add_argument_group("what the records mean")
    for name, meaning in _CODES.items():
        summary = f"an event that is {meaning}; repeatable"
        group.add_argument(f"--{name}", action="append", metavar="VALUE", help=summary)
    for flag, gaps, meaning in (
        ("--gaps", True, "since the row before"),
        ("--ages", False, "ages"),
    ):
        summary = f"the times are {meaning}"
        group.add_argument(flag, dest="gaps", action="store_const", const=gaps, help=summary)
    group.add_argument("--since", metavar="DATE", help="when the log begins, as in 2015-01-01")
    group.add_argument("--as-of", metavar="DATE", help="when it ends")
    group.add_argument("--time-unit", metavar="UNIT", help="of ages; from dates, day by default")
    group.add_argument("--duration-unit", metavar="UNIT", help="of the jobs' durations")
    add_table(parser)


def _run(arguments: options.Arguments) -> None:
    from pmopt._fitting.logs import fit_events

    given = {name: getattr(arguments, name) for name in (*_COLUMNS, *_CODES, *_OTHERS)}
    table = load_table(arguments)
    with warnings_held():
        fit = fit_events(table, **given)
    model = fit.to_model(**options.parse_pairs(arguments.set, "--set"))
    remarks = _remarks(model)
    report_fit(fit, arguments, "mean_cumulative", model, [*fit.warnings, *remarks])
    for remark in remarks if arguments.out else ():
        tell(f"warning: {remark}")


def _remarks(model: Any) -> list[str]:
    """What the problem lacks, where the log gave only some of its costs."""
    lack, costs = "The log has no cost for a planned replacement", model.costs.to_dict()
    held = model.search.get("periods") if costs.get("pm") else None
    mend = "To weigh one, set costs.replacement and delete [search]."
    if held == (float("inf"),) and not costs["replacement"]:
        return [f"{lack}, so none is planned. {mend}"]
    if isinstance(held, tuple) and costs["replacement"] == costs["pm"]:
        return [
            f"{lack}, so the plan covers {held[0]:g} visits from new, all priced as PMs. {mend}"
        ]
    if any(costs.values()) and not costs["replacement"]:
        return [f"{lack}. Set costs.replacement before solving, or it counts as free."]
    return []
