"""``pmopt fit life``: a lifetime distribution from failures and suspensions."""

import shlex
from typing import Any

from pmopt._cli import options
from pmopt._cli.fit_output import add_fit_output, fitted_model, report_fit
from pmopt._cli.output import report, tell, warnings_held
from pmopt._cli.table_options import add_table, load_table

_COLUMNS = {
    "time": "each unit's age at failure or suspension",
    "event": "whether it failed",
    "count": "how many units the row stands for",
    "entry": "the age from which it was watched",
    "lower": "the last age at which it was seen working",
    "upper": "the first age at which it was found failed",
    "installed": "its date of installation, in place of an age",
    "removed": "its date of removal",
    "unit": "its name, if it has several rows",
    "mode": "how it failed; 'none' pools the modes",
    "failures": "how many units of the row's age failed",
    "suspensions": "how many of them were suspended",
    "at_risk": "how many began the period of a life table",
    "inspected": "how many were inspected, once each",
    "shipped": "how many were shipped, in a warranty chart",
}
_OTHERS = (
    "dist",
    "shape",
    "confidence",
    "failed",
    "as_of",
    "since",
    "time_unit",
    "by",
    "renewed",
    "ages",
)


def register(commands: options.Commands) -> None:
    summary = "fit lifetime distributions to failures and suspensions"
    parser = options.add_command(commands, "life", summary, _run)
    parser.add_argument(
        "--dist",
        metavar="NAME",
        type=lambda name: name.lower().replace("-", ""),
        help="fit only weibull, lognormal, gamma, loglogistic, gompertz or exponential",
    )
    parser.add_argument(
        "--shape", type=float, metavar="X", help="fix the shape of --dist (default weibull)"
    )
    parser.add_argument(
        "--confidence", type=float, default=0.95, metavar="X", help="of intervals (default 0.95)"
    )
    parser.add_argument(
        "--by", metavar="COLUMN", help="fit each group apart; --out then writes register.csv"
    )
    add_fit_output(parser)
    group = parser.add_argument_group("columns, where their names are unusual ('none' omits one)")
    for role, meaning in _COLUMNS.items():
        group.add_argument(f"--{role.replace('_', '-')}", metavar="COLUMN", help=meaning)
    group = parser.add_argument_group("what the records mean")
    group.add_argument(
        "--failed", action="append", metavar="VALUE", help="an event that is a failure; repeatable"
    )
    group.add_argument(
        "--renewed", action="store_true", help="each failure of a unit starts a new life"
    )
    group.add_argument(
        "--ages", metavar="exact|inspected", help="whether a unit failed at its age, or by then"
    )
    group.add_argument("--as-of", metavar="DATE", help="when the records end, as in 2024-12-31")
    group.add_argument("--since", metavar="DATE", help="when removals began to be recorded")
    group.add_argument(
        "--time-unit", metavar="UNIT", help="the unit of ages; from dates, day by default"
    )
    add_table(parser)


def _run(arguments: options.Arguments) -> None:
    from pmopt._fitting.life import LifeFit, fit_life

    given = {name: getattr(arguments, name) for name in (*_COLUMNS, *_OTHERS)}
    table = load_table(arguments)
    with warnings_held():
        fit = fit_life(table, **given)
    first = fit if isinstance(fit, LifeFit) else next(iter(fit.groups.values()))
    model = fitted_model(first, arguments)
    if model.costs.replacement and model.lifetime == first.distribution:
        fit = fit.with_optimum(model)
    if isinstance(fit, LifeFit):
        report_fit(fit, arguments, "probability", model)
    else:
        _report_groups(fit, arguments, model)
    if not (model.costs.replacement or arguments.json or arguments.out):
        tell(
            "For the optimal age and its interval, give the cost of a replacement and what a "
            "failure adds to it: --set costs.replacement=X --set costs.failure=X"
        )


def _report_groups(fits: Any, arguments: options.Arguments, model: Any) -> None:
    """The register has the lifetimes, and the problem what the groups share."""
    if arguments.out is None:
        report(fits, arguments)
        return
    from pmopt._files.export import write_csv

    register = fits.to_frame()
    shared = options.parse_pairs(arguments.set, "--set")
    costs = {
        key: value for key, value in shared.items() if key.startswith(("costs.", "durations."))
    }
    path = write_csv(register.assign(**costs), arguments.out / "register.csv")
    remark = f"The lifetime is that of '{register['name'][0]}'. {path.name} has one for each group."
    command = f"fleet {shlex.quote(path.as_posix())} --problem"
    report_fit(fits, arguments, "probability", model, [remark], [path], command)
