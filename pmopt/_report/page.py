"""Gathering what the report says, and filling its template."""

import math
from base64 import b64encode
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model
from pmopt._core.atomic import PathLike, write_atomically
from pmopt._core.errors import PmoptError
from pmopt._core.results import format_number, plain, revive
from pmopt._files.problems import problem_text
from pmopt._plots.policy import plot_policy
from pmopt._plots.style import render
from pmopt._report.chart import lay_out
from pmopt._search.front import Front

_CHECK_CYCLES = 100_000
_AGREEMENT = 4.0  # standard errors
_MOST_SCHEDULE_ROWS = 60


def write_report(front: Front, path: PathLike) -> Path:
    """Write a page that works offline: the policy to choose, the front, a check and the inputs."""
    model, choice, labels = front.model, front.knee(), front._labels()
    schedule = model.describe_schedule(choice.policy)
    if len(schedule) > _MOST_SCHEDULE_ROWS:
        schedule = [*schedule[: _MOST_SCHEDULE_ROWS - 2], ("…", "…"), schedule[-1]]
    policies = [
        {
            "mark": labels.get(row, ""),
            "words": model.describe(point.policy),
            "decisions": ", ".join(f"{k} = {format_number(v)}" for k, v in point.policy.items()),
            "cost": f"{point.cost_rate:.5g}",
            "unavailability": _percent(point.unavailability),
        }
        for row, point in enumerate(front)
    ]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    page = template.render(
        front=front,
        title=model.name.replace("_", " "),
        reason=front._recommendation,
        per=model.time_unit or "unit of time",
        policies=policies,
        chosen=front.points.index(choice),
        schedule=schedule,
        chart=lay_out(front._objectives),
        picture=b64encode(render(plot_policy(model, **choice.policy), "svg")).decode(),
        check=_check(model, choice, front.seed),
        problem=problem_text(revive(plain(front.problem))),
        settings={name: value for name, value in front.settings.items() if value is not None},
    )
    return write_atomically(path, page)


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _check(model: Model, point: Evaluation, seed: int) -> dict[str, Any]:
    """The policy's figures beside those of a simulation."""
    try:
        played = model.simulate(cycles=_CHECK_CYCLES, seed=seed, **point.policy)
    except PmoptError as refusal:
        return {"refusal": str(refusal)}
    rows, agrees = [], True
    for name, write in (("cost_rate", "{:.5g}".format), ("unavailability", _percent)):
        computed, simulated = getattr(point, name), getattr(played, name)
        error = math.hypot(getattr(played, f"{name}_se"), getattr(point, f"{name}_se") or 0)
        # An event too rare to come up in these cycles can shift a figure and leave no error.
        allowed = _AGREEMENT * error + 10 / _CHECK_CYCLES * abs(computed)
        agrees &= abs(computed - simulated) <= allowed
        texts = (write(computed), write(simulated), write(float(f"{error:.2g}")))
        rows.append((name.replace("_", " ").capitalize(), *texts))
    return {"refusal": None, "rows": rows, "agrees": agrees, "cycles": f"{_CHECK_CYCLES:,}"}
