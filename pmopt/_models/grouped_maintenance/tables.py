"""For the search: each part's figures at every choice of its own, on a grid of intervals.

With these, a plan is valued by look-ups, and all the moves of one part by one product. A few nodes
between visits serve, which is exact for a part alone and close for parts that are down together.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pmopt._core.types import Array
from pmopt._models.grouped_maintenance.course import rule
from pmopt._models.grouped_maintenance.line import NOT_DUE, Line, Tallies, visit_means

_MOST_VISITS = 120
_BLOCK = 1_500_000
_MOST_SWEEPS = 8


class States(NamedTuple):
    """Plans at places on the grid."""

    place: Array
    picks: Array
    """A row for each part: which of its choices each plan takes."""
    cost: Array
    down: Array

    def take(self, columns: Any) -> "States":
        return States(*(values[..., columns] for values in self))

    def joined(self, *others: "States") -> "States":
        return States(
            *(np.concatenate(parts, axis=-1) for parts in zip(self, *others, strict=True))
        )


class Tables:
    def __init__(self, line: Line, choices: Sequence[Array], intervals: Array) -> None:
        self.line, self.choices, self.intervals = line, choices, intervals
        # Where plans take too long to repeat, their first visits stand in for all.
        every, spans = np.concatenate(choices), np.arange(1, _MOST_VISITS + 1)
        visits = int(spans[(spans[:, None] % every == 0).sum(axis=1).argmax()])
        visits = visits if (visits % every == 0).all() else _MOST_VISITS // visits * visits
        coarse = rule(1, 5 if len(choices) <= 8 else 3)
        self._weights = np.tile(coarse.weights, visits) / visits
        self._stops, self._spent, self._down = [], [], []
        for course, own in zip(line.courses, choices, strict=True):
            interval, each = np.repeat(intervals, len(own)), np.tile(own, len(intervals))
            shape = (len(intervals), len(own), -1)
            down = course.down(interval, each, max(visits, own.max()), coarse)
            if (visits % own).any():
                period = np.arange(down.shape[1]) < each[:, None]
                true = (down @ coarse.weights * period).sum(axis=1) / each
                seen = (down[:, :visits] @ coarse.weights).mean(axis=1)
                down = (down * (true / np.maximum(seen, 1e-300))[:, None, None]).clip(0, 1)
            self._down.append(down[:, :visits].reshape(shape))
            self._spent.append(
                course.spending(each, course.failures(interval, each)).reshape(shape[:2])
            )
            self._stops.append(line.stops(course.part, own, visits))
        self.effort = len(self._weights) * (line.chances.size + len(choices))
        """About how many numbers one plan takes."""

    def _blocks(self, count: int) -> list[Array]:
        return np.array_split(np.arange(count), min(1 + count * self.effort // _BLOCK, count or 1))

    def _look_up(self, place: Array, picks: Array) -> tuple[list[Array], Array, Array]:
        """Each part's chances of being down, each part's stops, and what all spend."""
        downs = [table[place, own] for table, own in zip(self._down, picks, strict=True)]
        stops = np.array([table[own] for table, own in zip(self._stops, picks, strict=True)])
        spent = sum(table[place, own] for table, own in zip(self._spent, picks, strict=True))
        return downs, stops, np.asarray(spent)

    def value(self, place: Array, picks: Array) -> States:
        cost, down = np.empty((2, len(place)))
        for rows in self._blocks(len(place)):
            downs, stops, spent = self._look_up(place[rows], picks[:, rows])
            failed = self.line.chances.down(downs) @ self._weights
            tallies = Tallies(spent, *visit_means(stops.max(axis=0)), failed)
            cost[rows], down[rows] = self.line.rates(self.intervals[place[rows]], tallies)
        return States(place, picks, cost, down)

    def _sweep(
        self, place: Array, picks: Array, choose: Callable[[int, Array, Array], Array]
    ) -> None:
        """For each part in turn, `choose` sees each plan's figures at each of its choices."""
        line, each = self.line, np.arange(len(place))
        downs, stops, spent = self._look_up(place, picks)
        failed = line.chances.down(downs) @ self._weights
        earlier = np.full(stops.shape[1:], NOT_DUE)
        later, longest = {}, earlier
        for number in reversed(line.structure.order):
            later[number], longest = longest, np.maximum(longest, stops[number])

        def revise(number: int, importance: Array) -> Array:
            nonlocal spent, failed, earlier
            table, now = self._down[number][place], picks[number]
            lost = (table @ (importance * self._weights)[:, :, None])[..., 0]
            paid = self._spent[number][place]
            others = np.maximum(earlier, later[number])[:, None]
            tallies = Tallies(
                (spent - paid[each, now])[:, None] + paid,
                *visit_means(np.maximum(others, self._stops[number])),
                np.maximum(failed - lost[each, now], 0)[:, None] + lost,
            )
            new = picks[number] = choose(number, *line.rates(self.intervals[place, None], tallies))
            spent, failed = tallies.spent[each, new], tallies.failed[each, new]
            earlier = np.maximum(earlier, self._stops[number][new])
            return table[each, new]

        line.chances.sweep(downs, revise)

    def descend(self, place: Array, picks: Array, prices: Array) -> States:
        """Let each part in turn take its best choice at a price on downtime, until none moves."""
        picks, moving = picks.copy(), np.arange(len(place))
        for _ in range(_MOST_SWEEPS):
            before = picks.copy()
            for block in self._blocks(len(moving)):
                rows = moving[block]
                some, price = picks[:, rows], prices[rows, None]
                self._sweep(place[rows], some, lambda _, c, d, p=price: (c + p * d).argmin(axis=1))  # type: ignore[misc]
                picks[:, rows] = some
            if not (moving := np.flatnonzero((picks != before).any(axis=0))).size:
                break
        return self.value(place, picks)

    def moves(self, place: Array, picks: Array) -> Array:
        """The cost and unavailability of each plan after each move of one part, part by part."""
        firsts = np.cumsum([0, *map(len, self.choices)])
        figures = np.empty((2, len(place), firsts[-1]))
        for rows in self._blocks(len(place)):

            def note(number: int, cost: Array, down: Array, rows: Array = rows) -> Array:
                figures[:, rows, firsts[number] : firsts[number + 1]] = cost, down
                return picks[number, rows]

            self._sweep(place[rows], picks[:, rows], note)
        return figures

    def moved(self, picks: Array, moves: Array) -> Array:
        """Plans after the moves that these columns of `moves` stand for."""
        firsts = np.cumsum([0, *map(len, self.choices)])
        number, picks = np.searchsorted(firsts, moves, side="right") - 1, picks.copy()
        picks[number, np.arange(len(moves))] = moves - firsts[number]
        return picks

    def every(self, picks: Array) -> Array:
        return np.array([own[picked] for own, picked in zip(self.choices, picks, strict=True)])
