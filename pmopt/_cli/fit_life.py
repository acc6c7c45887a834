"""``pmopt fit life``: a lifetime distribution from failures and suspensions."""

from pmopt._cli import options
from pmopt._cli.fit_output import add_fit_output, fitted_model, report_fit
from pmopt._cli.output import tell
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
}
_OTHERS = ("dist", "shape", "confidence", "failed", "as_of", "since", "time_unit")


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
    add_fit_output(parser)
    group = parser.add_argument_group("columns, where their names are unusual ('none' omits one)")
    for role, meaning in _COLUMNS.items():
        group.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    group = parser.add_argument_group("what the records mean")
    group.add_argument(
        "--failed", action="append", metavar="VALUE", help="an event that is a failure; repeatable"
    )
    group.add_argument("--as-of", metavar="DATE", help="when the records end, as in 2024-12-31")
    group.add_argument("--since", metavar="DATE", help="when removals began to be recorded")
    group.add_argument(
        "--time-unit", metavar="UNIT", help="the unit of ages; from dates, day by default"
    )
    add_table(parser)


def _run(arguments: options.Arguments) -> None:
    from pmopt._fitting.life import fit_life

    given = {name: getattr(arguments, name) for name in (*_COLUMNS, *_OTHERS)}
    fit = fit_life(load_table(arguments), **given)
    model = fitted_model(fit, arguments)
    if model.costs.replacement and model.lifetime == fit.distribution:
        fit = fit._with_optimum(model)
    report_fit(fit, arguments, "probability", model)
    if not (model.costs.replacement or arguments.json or arguments.out):
        tell(
            "For the optimal age and its interval, give the cost of a replacement and what a "
            "failure adds to it: --set costs.replacement=X --set costs.failure=X"
        )
