"""Gathering what the report says."""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pmopt._contract.abilities import Exhibit
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model
from pmopt._contract.wording import Wording, figure, percent
from pmopt._core.atomic import PathLike, write_atomically
from pmopt._core.errors import PmoptError
from pmopt._core.results import plain, revive
from pmopt._files.problems import problem_text
from pmopt._plots.pictures import draw_picture
from pmopt._plots.policy import plot_policy
from pmopt._report.chart import lay_out
from pmopt._report.templates import embedded, fill
from pmopt._search.briefing import advice_rows
from pmopt._search.front import Front
from pmopt._search.summary import exhibit_cells

_CHECK_CYCLES = (100, 1_000, 10_000, 100_000)
_CHECK_SECONDS = 2.0  # once a simulation has taken this long, no longer one follows
_AGREEMENT = 4.0  # standard errors
_MOST_SCHEDULE_ROWS = 60


def write_report(front: Front, path: PathLike) -> Path:
    """Write a page that works offline: the policy to choose, the front, a check and the inputs."""
    model, choice, words = front.model, front.recommendation, Wording.of(front.problem)
    best = choice.point
    schedule = [] if choice.missing_input else model.describe_schedule(best.policy)
    if len(schedule) > _MOST_SCHEDULE_ROWS:
        schedule = [*schedule[: _MOST_SCHEDULE_ROWS - 2], ("…", "…"), schedule[-1]]
    standouts = _standouts(front)
    drawn = list(front.points[: len(front.choices())])
    limit = 3 * np.abs(front.choices()).max(axis=0)
    near = [best] + [p for p in [choice.current] if p and (_figures(p) <= limit).all()]
    drawn = sorted([*drawn, *(p for p in near if p not in drawn)], key=lambda p: p.cost_rate)

    def entry(point: Evaluation) -> dict[str, str]:
        return {
            "mark": ", ".join(name for name, other in standouts.items() if other == point),
            "words": model.describe(point.policy),
            "decisions": words.policy(front.in_effect(point)),
            "cost": figure(point.cost_rate, 4),
            "unavailability": percent(point.unavailability, 4),
        }

    distinct = list({point.policy: point for point in standouts.values()}.values())
    rows = advice_rows(choice, words)
    page = fill(
        "report.html",
        front=front,
        title=model.name.replace("_", " "),
        per=words.unit,
        currency=words.currency or "",
        cost_label=words.cost_label,
        headline=choice.words,
        figures=[] if choice.missing_input else list(_key_figures(best, words)),
        advice={topic: rows[topic] for topic in rows if topic not in ("Cost", "Downtime")},
        policies=list(map(entry, drawn)),
        standouts=list(map(entry, distinct)),
        chosen=drawn.index(best),
        beyond=len(front) - len(front.choices()),
        chart=lay_out(
            np.array(list(map(_figures, drawn))), [drawn.index(p) for p in distinct if p in drawn]
        ),
        schedule=schedule,
        picture=embedded(plot_policy(model, **best.policy)),
        exhibits=list(map(_exhibit, model.exhibit_policy(best.policy))),
        check=_check(model, best, front.seed),
        problem=problem_text(revive(plain(front.problem))),
        settings={name: value for name, value in front.settings.items() if value is not None},
    )
    return write_atomically(path, page)


def _figures(point: Evaluation) -> Any:
    return np.array([point.cost_rate, point.unavailability])


def _standouts(front: Front) -> dict[str, Evaluation]:
    named = {"recommended": front.recommended()}
    if today := front.recommendation.current:
        named["today"] = today
    labels = front.labels().items()
    return named | {label: front[row] for row, label in labels if row < len(front.choices())}


def _key_figures(point: Evaluation, words: Wording) -> Iterator[tuple[str, str, str]]:
    """A number, what it is, and the same for a year."""
    yearly = words.yearly(point.cost_rate) if words.per_year not in (None, 1) else ""
    yield words.money(point.cost_rate), f"cost per {words.unit}", yearly
    down = words.yearly_downtime(point.unavailability) if words.per_year else ""
    yield percent(point.unavailability), "of the time unavailable", down


def _exhibit(exhibit: Exhibit) -> dict[str, Any]:
    table, rest = exhibit_cells(exhibit, _MOST_SCHEDULE_ROWS)
    return {
        "title": exhibit.title,
        "picture": embedded(draw_picture([*exhibit.picture])) if exhibit.picture else None,
        "columns": list(table.columns),
        "rows": table.to_numpy().tolist(),
        "rest": rest,
    }


def _check(model: Model, point: Evaluation, seed: int) -> dict[str, Any]:
    """The policy's figures beside those of a simulation."""
    try:
        for cycles in _CHECK_CYCLES:
            start = time.process_time()
            played = model.simulate(cycles=cycles, seed=seed, progress=False, **point.policy)
            if time.process_time() - start > _CHECK_SECONDS:
                break
    except PmoptError as refusal:
        return {"refusal": str(refusal)}
    rows, agrees = [], True
    for name, write in (("cost_rate", figure), ("unavailability", percent)):
        computed, simulated = getattr(point, name), getattr(played, name)
        error = math.hypot(getattr(played, f"{name}_se"), getattr(point, f"{name}_se") or 0)
        # An event too rare to come up in these cycles can shift a figure and leave no error.
        allowed = _AGREEMENT * error + 10 / cycles * abs(computed)
        agrees &= abs(computed - simulated) <= allowed
        texts = (write(computed, 4), write(simulated, 4), write(error, 2))
        rows.append((name.replace("_", " ").capitalize(), *texts))
    return {"refusal": None, "rows": rows, "agrees": agrees, "cycles": f"{cycles:,}"}
