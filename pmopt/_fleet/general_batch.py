"""Any model: each distinct row gets a model and a `solve` of its own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from pmopt._contract.evaluation import Evaluation, concatenate
from pmopt._contract.model import Model
from pmopt._contract.wording import DOWN_WARNING, NEARLY_ALWAYS
from pmopt._core.errors import InputError, PmoptError
from pmopt._core.progress import progress_bar
from pmopt._core.types import Array
from pmopt._fleet.batch import RUN_TO_FAILURE, Menu, Outcome, Rows, menu_size
from pmopt._records.assets.register import Register
from pmopt._search.commentary import on_bounds, too_long
from pmopt._search.pareto import nondominated, thin
from pmopt._search.settings import Settings
from pmopt._search.solve import advised_front
from pmopt._studies.runner import run_all

MAX_SOLVES = 20_000
_DETAILS = ("failure_rate", "failure_probability", "saving")


@dataclass(frozen=True)
class _Design:
    """The model of one or more identical rows, with its front within the caps of its goal."""

    base: Model
    values: dict[str, Any]
    front: Evaluation
    points: Mapping[str, Evaluation]
    """As in `Batch.outcomes`."""

    def model(self) -> Model:
        """Built afresh for each use, so that a large fleet does not hold their tables."""
        return self.base.with_values(self.values)

    def note(self, point: Evaluation) -> str | None:
        model = self.model()
        never = RUN_TO_FAILURE if point.policy == model.run_to_failure_policy() else ""
        remarks = [*model.warn_about(point), *too_long(model, point), *on_bounds(model, point)]
        remarks += [DOWN_WARNING] * bool(point.unavailability >= NEARLY_ALWAYS)
        return ". ".join(filter(None, [never, " ".join(dict.fromkeys(remarks))])) or None


@dataclass(frozen=True)
class GeneralBatch:
    places: Array
    designs: Sequence[_Design]
    which: Array
    """The design of each asset."""

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        outcomes = {}
        for name in dict.fromkeys(name for design in self.designs for name in design.points):
            pairs = [(design, design.points.get(name)) for design in self.designs]
            outcomes[name] = _outcome(pairs, self.which, name in ("cheapest", "recommended"))
        return outcomes

    def groups(self) -> Iterator[Rows]:
        order = np.argsort(self.which, kind="stable")
        alike = np.split(self.places[order], np.bincount(self.which).cumsum()[:-1])
        return (Rows(d.model(), places) for d, places in zip(self.designs, alike, strict=True))

    def menu(self) -> Menu:
        fronts = [design.front for design in self.designs]
        steps = np.arange(max(len(front.cost_rate) for front in fronts))
        cost = np.array([front.cost_rate.take(steps, mode="clip") for front in fronts])
        down = np.array([front.unavailability.take(steps, mode="clip") for front in fronts])
        return Menu(cost[self.which], down[self.which])

    def outcome(self, choice: Array) -> Outcome:
        pairs, spread = np.unique(
            np.column_stack([self.which, choice]), axis=0, return_inverse=True
        )
        chosen = [(self.designs[number], step) for number, step in pairs]
        points = [(d, d.front.take(min(step, len(d.front.cost_rate) - 1))) for d, step in chosen]
        return _outcome(points, spread, noted=True)


def _outcome(
    pairs: Sequence[tuple[_Design, Evaluation | None]], spread: Array, noted: bool
) -> Outcome:
    """From some designs' points, and the number of each asset's pair."""

    def columns(rows: list[Any]) -> dict[str, Array]:
        names = dict.fromkeys(name for row in rows for name in row)
        return {n: np.array([row.get(n, np.nan) for row in rows])[spread] for n in names}

    figures = [
        point.figures() | {n: point.details[n] for n in _DETAILS if n in point.details}
        if point
        else {}
        for _, point in pairs
    ]
    notes = [design.note(point) if point and noted else None for design, point in pairs]
    policy = columns([point.policy if point else {} for _, point in pairs])
    return Outcome(policy, columns(figures), np.array(notes, object)[spread])


def solve_one_by_one(
    model: Model,
    register: Register,
    places: Array,
    settings: Settings,
    workers: int | None,
    progress: bool | None,
) -> tuple[list[GeneralBatch], dict[int, PmoptError]]:
    """The solved rows, and the error of each of the others by its place."""
    distinct, which = _distinct_rows(model, register, places)
    size = menu_size(len(register))
    work = partial(_front, model, settings, size)
    fronts: dict[int, Any] = {}
    with progress_bar(len(distinct), "assets", progress) as bar:
        for number, front in run_all(work, enumerate(distinct), len(distinct), workers=workers):
            fronts[number] = front
            bar.update()
    good = np.array([isinstance(fronts[n], tuple) for n in range(len(distinct))], bool)
    errors = {int(p): fronts[n] for p, n in zip(places, which, strict=True) if not good[n]}
    if not good.any():
        return [], errors
    designs = [_Design(model, distinct[n], *fronts[n]) for n in sorted(fronts) if good[n]]
    solved = good[which]
    return [GeneralBatch(places[solved], designs, (good.cumsum() - 1)[which[solved]])], errors


def _distinct_rows(
    model: Model, register: Register, places: Array
) -> tuple[list[dict[str, Any]], Array]:
    """The different sets of values that some rows have, and the number of each row's set."""
    numbers: dict[str, int] = {}
    distinct: list[dict[str, Any]] = []
    which = np.empty(places.size, int)
    for at, place in enumerate(places):
        values = register.values(place)
        which[at] = numbers.setdefault(repr(values), len(numbers))
        if which[at] == len(distinct):
            distinct.append(values)
        if len(distinct) > MAX_SOLVES:
            model.with_values(distinct[0])  # a fault that all rows share explains more
            raise InputError(
                f"more than {MAX_SOLVES:,} different rows would each need a solve of their own; "
                "split the table, or round its values so that rows repeat"
            )
    return distinct, which


def _front(
    base: Model, settings: Settings, size: int, task: tuple[int, dict[str, Any]]
) -> tuple[int, tuple[Evaluation, dict[str, Evaluation]] | PmoptError]:
    """A task's number, with a design's front and points, or else why it has none."""
    number, values = task
    try:
        model = base.with_values(values)
        front = advised_front(model, settings)
        others = {"current": model.current_policy, "run_to_failure": model.run_to_failure_policy()}
        points = {name: model.evaluate(**policy) for name, policy in others.items() if policy}
    except PmoptError as error:
        return number, error.with_traceback(None)
    allowed = [front.recommended(), *(point for point in front if _keeps_caps(model, point))]
    objectives = np.array([(point.cost_rate, point.unavailability) for point in allowed])
    rows = nondominated(objectives)
    menu = [allowed[row] for row in rows[thin(objectives[rows], size)]]
    return number, (concatenate(menu), {"cheapest": menu[0], "recommended": allowed[0], **points})


def _keeps_caps(model: Model, point: Evaluation) -> bool:
    goal = model.stated_goal
    caps = (goal.max_cost, goal.max_unavailability, goal.max_failure_chance)
    values = (point.cost_rate, point.unavailability, point.details.get("failure_probability", 0))
    return all(cap is None or value <= cap for value, cap in zip(values, caps, strict=True))
