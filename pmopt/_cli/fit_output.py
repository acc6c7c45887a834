"""What the fits share on the command line: ``--set``, and the files that ``--out`` gets."""

import argparse
import shlex
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from pmopt._cli import options
from pmopt._cli.output import report, tell, tell_written, write_plot
from pmopt._core.atomic import write_atomically


def add_fit_output(parser: argparse.ArgumentParser) -> None:
    options.add_pairs(
        parser, "--set", "KEY=VALUE", "give the problem a parameter, such as costs.replacement=1"
    )
    options.add_out(parser, "write problem.toml, fit.json and a diagnostic plot here")


def fitted_model(fit: Any, arguments: options.Arguments) -> Any:
    """The model that a fit leads to, with the values of ``--set``."""
    return fit.to_model().with_values(options.parse_pairs(arguments.set, "--set"))


def _has_costs(model: Any) -> bool:
    return any(model.to_dict().get("costs", {}).values())


def report_fit(
    fit: Any,
    arguments: options.Arguments,
    plot_name: str = "fit",
    model: Any = None,
    remarks: Sequence[str] = (),
    also_written: Sequence[Path] = (),
    next_command: str = "solve",
) -> None:
    """Print a fit and write its files.

    `model` stands in for that of ``fit.to_model()``, and `remarks` go atop its problem file.
    """
    if model is None and (arguments.out or arguments.set):
        model = fitted_model(fit, arguments)
    if arguments.out is None:
        report(fit, arguments)
        return
    from pmopt._files.export import write_json
    from pmopt._files.problems import problem_text

    problem = arguments.out / "problem.toml"
    comment = f"Fitted to {Path(arguments.data).name}."
    if not _has_costs(model):
        comment += "\nFill in [costs], and [durations] if maintenance takes time, before solving."
    text = problem_text(model.to_problem(), "\n".join([comment, *remarks]))
    _keep_earlier(problem, text)
    written = [
        *also_written,
        write_atomically(problem, text),
        write_json(fit, arguments.out / "fit.json"),
        write_plot(fit.plot(), plot_name, arguments),
    ]
    report(fit, arguments)
    tell_written(written)
    first = "" if _has_costs(model) else "fill in its costs, then "
    tell(f"Next: {first}pmopt {next_command} {shlex.quote(problem.as_posix())}")


def _keep_earlier(problem: Path, text: str) -> None:
    """Copy aside a problem file that a new fit would replace, as the user may have filled it in."""
    if problem.is_file() and (earlier := problem.read_bytes()) != text.encode():
        names = (problem.with_name(f"problem.{number}.toml") for number in count(1))
        kept = write_atomically(next(name for name in names if not name.exists()), earlier)
        tell(f"The earlier {problem.name} is kept as {kept}")
