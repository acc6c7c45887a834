"""``pmopt fit copula``: rank copulas on a file of pairs."""

from dataclasses import replace

from pmopt._cli import options
from pmopt._cli.output import show, tell_written, write_plot
from pmopt._cli.table_options import add_table, load_table


def register(commands: options.Commands) -> None:
    parser = options.add_command(commands, "copula", "fit copulas to pairs, and rank them", _run)
    add_table(parser, "a CSV, TSV or xlsx file with a row for each pair")
    parser.add_argument(
        "--family",
        action="append",
        metavar="NAME",
        help="such as clayton or time_varying_sjc, or the groups constant and time_varying; "
        "repeatable (default all)",
    )
    parser.add_argument(
        "--column", action="append", metavar="NAME", help="a column to join; give two or more"
    )
    parser.add_argument("--time", metavar="NAME", help="the column that puts the rows in order")
    parser.add_argument(
        "--margins",
        choices=("auto", "ranks", "uniform"),
        default="auto",
        help="rank each column, or take it as it is (default auto: rank it unless it is uniform)",
    )
    parser.add_argument(
        "--criterion",
        choices=("aic", "bic", "log_likelihood"),
        default="aic",
        help="what to rank by (default aic)",
    )
    options.add_out(parser, "write copula.toml, fit.json and plots here")


def _run(arguments: options.Arguments) -> None:
    from pmopt._copulas import fit_copula
    from pmopt._records.pairs import read_pairs

    pairs = read_pairs(load_table(arguments), arguments.column, arguments.time)
    fit = fit_copula(
        pairs.values,
        arguments.family,
        margins=arguments.margins,
        times=pairs.times,
        criterion=arguments.criterion,
    )
    fit = replace(fit, understood=pairs.understood)
    show(fit, arguments)
    if arguments.out is None:
        return
    from pmopt._core.atomic import write_atomically
    from pmopt._files.export import write_json
    from pmopt._files.problems import problem_text

    text = problem_text({"copula": fit.copula.to_dict()}, "Put this at the top of a problem file.")
    written = [
        write_atomically(arguments.out / "copula.toml", text),
        write_json(fit, arguments.out / "fit.json"),
        write_plot(fit.plot(kind="density"), "density", arguments),
    ]
    if any(candidate.copula.varies_with_time for candidate in fit.candidates):
        written.append(write_plot(fit.plot(kind="path"), "path", arguments))
    tell_written(written)
