"""The search for an interval T and a count of periods N.

Good policies lie along a narrow ridge, where N·T is about constant, which a coarse grid would miss.
So each of many counts gets its own best interval, and then the counts around the winner do.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pmopt._contract.decisions import Integer
from pmopt._contract.evaluation import Evaluation, concatenate
from pmopt._contract.model import Model, Policies
from pmopt._core.types import Array

_INTERVALS_A_DECADE = 20
_ZOOMS = 9
_Aim = tuple[float, float, float]
"""A price of unavailability, and the caps on cost and on unavailability."""


class Ridge:
    """For a model whose decisions are a real `interval` and a discrete `periods`."""

    def __init__(self, model: Model) -> None:
        self._model = model
        decisions: Any = model.decisions
        self._interval, self._periods = decisions
        self._found: dict[_Aim, Array] = {}
        least = self._interval.min
        last = min(self._interval.max, least + 200 * self._interval.typical)
        size = int(_INTERVALS_A_DECADE * np.log10(last / least)) + 5
        self._intervals = np.unique(self._interval.snap(np.geomspace(least, last, size)))
        self._counts = thinned(self._periods.options.astype(float), 0.08)
        self._grid = model.evaluate(interval=self._intervals[:, None], periods=self._counts)

    @cached_property
    def front(self) -> Policies:
        """The two ends of the front, and the grid's policies along it."""
        interval, periods, _ = np.transpose([self.best((p, np.inf, np.inf)) for p in (0, np.inf)])
        grid = self._grid.take(np.ones(self._grid.cost_rate.shape, bool))
        values = concatenate([self._model.evaluate(interval=interval, periods=periods), grid])
        order = np.lexsort((values.unavailability, values.cost_rate))
        least = np.minimum.accumulate(values.unavailability[order])
        rows = order[np.diff(least, prepend=2) < 0]
        return values.take(np.concatenate([[0], rows[rows > 1], [1]])).policy

    def best(self, aim: _Aim) -> Array:
        """An interval, a count and their score, which is infinite if no policy meets the caps."""
        if aim not in self._found:
            periods, longest, last = self._periods, self._interval.max, self._counts[-1]
            around = _score(self._grid, aim).argmin(axis=0) + np.array([[-1], [1]])
            found = self._zoom(aim, self._intervals.take(around, mode="clip"), self._counts)
            length, count, _ = found[:, found[2].argmin()]
            if isinstance(periods, Integer) and 10 < count < np.inf:
                near = np.round(count * np.linspace(0.9, 1.1, 41)).clip(periods.min, periods.max)
                near = np.intersect1d(near, periods.options if periods.step > 1 else near)
                found = np.hstack([found, self._zoom(aim, np.outer([0.8, 1.2], length), near)])
            never = _score(self._model.evaluate(interval=longest, periods=last), aim)
            found = np.column_stack([[longest, last, never], found])
            self._found[aim] = found[:, found[2].argmin()]
        return self._found[aim]

    def _zoom(self, aim: _Aim, brackets: Array, counts: Array) -> Array:
        """Each count's best interval within its bracket."""
        interval, each = self._interval, np.arange(counts.size)
        for _ in range(_ZOOMS):
            low, high = np.broadcast_to(brackets, (2, counts.size))
            trials = np.linspace(low, high, 9).clip(interval.min, interval.max)
            scores = _score(
                self._model.evaluate(interval=interval.snap(trials), periods=counts), aim
            )
            best = scores.argmin(axis=0)
            brackets = trials[np.clip([best - 1, best + 1], 0, 8), each]
        return np.array([interval.snap(trials[best, each]), counts, scores[best, each]])


def _score(values: Evaluation, aim: _Aim) -> Array:
    """What an aim minimises. Of policies that differ only by rounding, "never" wins."""
    price, max_cost, max_unavailability = aim
    cost, down = values.cost_rate, values.unavailability
    score = down if np.isinf(price) else cost + price * down
    score = score * (1 + 2e-7 * np.isfinite([*values.policy.values()]).sum(axis=0))
    return np.where(
        (cost <= max_cost) & (down <= max_unavailability) & (cost < np.inf), score, np.inf
    )


def thinned(counts: Array, share: float) -> Array:
    """Of sorted counts, the last and some that are about this share apart."""
    first = np.unique(np.floor(np.log(counts) / share), return_index=True)[1]
    return np.union1d(counts[first], counts[-1:])
