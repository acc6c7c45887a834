"""``pmopt fit states``: a hazard-replacement model from units' histories of condition."""

from pmopt._cli import options
from pmopt._cli.fit_output import add_fit_output, report_fit
from pmopt._cli.table_options import add_table, load_table

_COLUMNS = {
    "unit": "the unit that a row is about",
    "time": "the row's age or date; in a wide table, that of the unit's end",
    "state": "the state that the unit entered or was found in, or how its record ended",
    "event": "whether the row is a failure",
    "start": "the row's first age, where a row is a stay that ends at --time",
    "installed": "the unit's date of installation",
}
_OTHERS = (
    "baseline",
    "link",
    "sojourn",
    "shape",
    "confidence",
    "states",
    "failed",
    "time_unit",
    "inspected",
    "every",
)


def register(commands: options.Commands) -> None:
    summary = "fit a baseline, a link and sojourns to changes of state and failures"
    parser = options.add_command(commands, "states", summary, _run)
    families = "weibull, lognormal, gamma, loglogistic, gompertz or exponential"
    for flag, summary in (
        ("--baseline", f"the baseline lifetime's family: {families}"),
        ("--sojourn", "the sojourns' family, from the same"),
        ("--link", "exponential in the state's number, or free"),
    ):
        parser.add_argument(
            flag, metavar="NAME", type=lambda name: name.lower().replace("-", ""), help=summary
        )
    parser.add_argument("--shape", type=float, metavar="X", help="fix the baseline's shape")
    parser.add_argument(
        "--confidence", type=float, default=0.95, metavar="X", help="of intervals (default 0.95)"
    )
    add_fit_output(parser)
    group = parser.add_argument_group("columns, where their names are unusual")
    for role, meaning in _COLUMNS.items():
        group.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    group = parser.add_argument_group("what the records mean")
    group.add_argument(
        "--states", metavar="A,B,C", help="the states from best to worst, or a wide table's columns"
    )
    group.add_argument(
        "--failed", action="append", metavar="VALUE", help="a value that is a failure; repeatable"
    )
    group.add_argument(
        "--time-unit", metavar="UNIT", help="the unit of ages; from dates, day by default"
    )
    group.add_argument(
        "--inspected",
        choices=("none", "changes", "all"),
        help="what only an inspection reveals: nothing, changes of state, or failures too "
        "(by default the records show it)",
    )
    group.add_argument(
        "--every", type=float, metavar="T", help="the time between inspections that have no row"
    )
    add_table(parser)


def _run(arguments: options.Arguments) -> None:
    from pmopt._fitting.states import fit_states

    given = {name: getattr(arguments, name) for name in (*_COLUMNS, *_OTHERS)}
    report_fit(fit_states(load_table(arguments), **given), arguments, "states")
