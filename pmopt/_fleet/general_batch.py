"""Any model: each distinct row gets a model and a `solve` of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pmopt._contract.evaluation import Evaluation, concatenate
from pmopt._contract.model import Model
from pmopt._core.errors import InputError, PmoptError
from pmopt._core.progress import progress_bar
from pmopt._core.types import Array
from pmopt._fleet.batch import RUN_TO_FAILURE, Menu, Outcome, menu_size
from pmopt._models.classical.model import ClassicalModel
from pmopt._records.assets.register import Register
from pmopt._search.commentary import _on_bounds
from pmopt._search.pareto import thin
from pmopt._search.settings import Settings
from pmopt._search.solve import find_front
from pmopt._studies.runner import run_all

MAX_SOLVES = 20_000


@dataclass(frozen=True)
class _Design:
    """The model of one or more identical rows, and its front."""

    base: Model
    values: dict[str, Any]
    front: Evaluation

    def note(self, point: Evaluation) -> str | None:
        model = self.base.with_values(self.values)
        never = isinstance(model, ClassicalModel) and np.isinf(point.policy[model._decision])
        remarks = " ".join([*model.warn_about(point), *_on_bounds(model, point)])
        return ". ".join(filter(None, [RUN_TO_FAILURE if never else "", remarks])) or None


@dataclass(frozen=True)
class GeneralBatch:
    places: Array
    designs: Sequence[_Design]
    which: Array
    """The design of each asset."""

    def menu(self) -> Menu:
        fronts = [design.front for design in self.designs]
        steps = np.arange(max(len(front.cost_rate) for front in fronts))
        cost = np.array([front.cost_rate.take(steps, mode="clip") for front in fronts])
        down = np.array([front.unavailability.take(steps, mode="clip") for front in fronts])
        return Menu(cost[self.which], down[self.which])

    def outcome(self, choice: Array | None) -> Outcome:
        steps = np.zeros_like(self.which) if choice is None else choice
        pairs, spread = np.unique(np.column_stack([self.which, steps]), axis=0, return_inverse=True)
        points, notes = [], []
        for number, step in pairs:
            design = self.designs[number]
            points.append(design.front.take(min(step, len(design.front.cost_rate) - 1)))
            notes.append(design.note(points[-1]))

        def columns(rows: list[Any]) -> dict[str, Array]:
            names = dict.fromkeys(name for row in rows for name in row)
            return {n: np.array([row.get(n, np.nan) for row in rows])[spread] for n in names}

        figures = [
            point.figures() | {n: v for n, v in point.details.items() if n == "saving"}
            for point in points
        ]
        policy = columns([point.policy for point in points])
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
    good = np.array([isinstance(fronts[n], Evaluation) for n in range(len(distinct))], bool)
    errors = {int(p): fronts[n] for p, n in zip(places, which, strict=True) if not good[n]}
    if not good.any():
        return [], errors
    designs = [_Design(model, distinct[n], fronts[n]) for n in sorted(fronts) if good[n]]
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
) -> tuple[int, Evaluation | PmoptError]:
    """A task's number, with up to `size` points of its front, or else why it has none."""
    number, values = task
    try:
        front = find_front(base.with_values(values), settings)
    except PmoptError as error:
        return number, error.with_traceback(None)
    return number, concatenate([front[row] for row in thin(front._objectives, size)])
