"""Policies that replace when the hazard passes one limit, and the search for the best limit.

To minimise (a + b·Q) / (W + D + F·Q), where D and F are the durations of a replacement and of a
failure, take the ratio d of the policy in hand and replace once the hazard passes d / (b - d·F).
The ratio then falls at every step, to its least value.

That needs a baseline hazard and multipliers that never fall. Otherwise each step takes the ages
with the greatest limit·W - Q, among those that do not rise with the state, which is what passing
the limit does for a rising hazard.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmopt._core.errors import NumericalError
from pmopt._core.types import Array
from pmopt._models.hazard_replacement.tables import StateTable, sum_tables
from pmopt._numerics.distribution import Distribution

_GRID = 1024
_SECTIONS = np.linspace(0, 1, 129)
_MAX_STEPS = 200
_SETTLED = 1e-11
_FRONT_POINTS = 400
_ROUNDING = 1e-9
_ZOOMS = 2
_ABSURD = 1e3  # an age this many times off the mean time in service


@dataclass(frozen=True)
class Optimum:
    ages: Array
    limit: float
    iterates: list[float]


@dataclass(frozen=True)
class HazardLimits:
    baseline: Distribution
    multipliers: Array
    tables: Sequence[StateTable]

    @cached_property
    def span(self) -> tuple[float, float]:
        """The ages outside which nothing happens to any unit."""
        return self.tables[0].head, max(table.last_age for table in self.tables)

    def totals(self, ages: Array) -> Array:
        """The mean service time W and the chance of failure Q, for ages as (state, policy)."""
        return sum_tables(self.tables, ages)

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        """Ages, dense also wherever the baseline's failures are, and its hazard at them."""
        quantiles = self.baseline.ppf(np.linspace(0, 1, _GRID // 4)[1:-1])
        ages = np.union1d(np.geomspace(*self.span, _GRID), np.clip(quantiles, *self.span))
        return ages, np.minimum(self.baseline.hazard(ages), 1e300)

    @cached_property
    def optimal(self) -> bool:
        """Whether a limit on the hazard is known to be the best kind of policy."""
        hazard = self._grid[1]
        rising = hazard >= np.maximum.accumulate(hazard) * (1 - _ROUNDING)
        return bool(rising.all()) and self.link_rises

    @property
    def link_rises(self) -> bool:
        """Whether no state is safer than the one before it."""
        return bool((np.diff(self.multipliers) >= 0).all())

    def ages(self, limits: Array) -> Array:
        """The best ages for each limit, as (state, limit)."""
        if self.optimal or not limits.size:
            return self._crossings(limits)
        grid = np.concatenate([[0], self._grid[0], [np.inf]])
        chosen = self._most_gainful(grid, limits)
        for _ in range(_ZOOMS):  # on to a finer grid, over the ages that each state has taken
            inner = [row[(row > 0) & (row < grid.size - 1)] for row in chosen]
            ends = [grid[[row.min() - 1, row.max() + 1]] for row in inner if row.size]
            low, high = np.clip(ends, *self.span).reshape(-1, 2).T
            finer = np.geomspace(low, high, _SECTIONS.size)
            grid = np.union1d(finer, np.append(grid[chosen], [0, np.inf]))
            chosen = self._most_gainful(grid, limits)
        return grid[chosen]

    def _most_gainful(self, grid: Array, limits: Array) -> Array:
        """The places in a grid of ages, as (state, limit), by dynamic programming over states."""
        price = np.minimum(limits, 1e100 / self.span[1])[:, None]
        gains, onward = [], np.zeros((limits.size, grid.size))
        for table in self.tables[::-1]:
            service, chance = table.up_to(grid)
            gains.append(price * service - chance + onward)
            onward = np.maximum.accumulate(gains[-1], axis=1)
        slack = _ROUNDING * (onward[:, -1] + 1)
        chosen = [np.full(limits.size, grid.size - 1)]
        for gain in gains[::-1]:
            gain = np.where(np.arange(grid.size) <= chosen[-1][:, None], gain, -np.inf)
            # "Never" and "at once" are plainer than an age that does no better.
            never, at_once = gain.max(axis=1) - slack <= gain[:, [-1, 0]].T
            chosen.append(np.select([never, at_once], [grid.size - 1, 0], gain.argmax(axis=1)))
        unreached = chosen[-1:] * (self.multipliers.size - len(self.tables))
        return np.array(chosen[1:] + unreached)

    def _crossings(self, limits: Array) -> Array:
        """When the hazard in each state passes each limit."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            wanted = np.fmin(limits / self.multipliers[:, None], np.inf)  # 0/0 is never
        grid, hazard = self._grid
        # A hazard that only equals the limit, as a constant one can, is no reason to replace.
        after = np.searchsorted(np.maximum.accumulate(hazard), wanted * (1 + _ROUNDING), "right")
        ages = np.where(after == 0, max(self.baseline.support[0], 0.0), np.inf)
        inside = (after > 0) & (after < grid.size)
        low, high, level = grid[after[inside] - 1], grid[after[inside]], wanted[inside, None]
        rows = np.arange(low.size)
        for _ in range(4):
            trials = low[:, None] + (high - low)[:, None] * _SECTIONS
            passed = 1 + (self.baseline.hazard(trials[:, 1:-1]) <= level).sum(axis=1)
            low, high = trials[rows, passed - 1], trials[rows, passed]
        ages[inside] = (low + high) / 2
        return self._plainly(np.minimum.accumulate(ages))

    def _plainly(self, ages: Array) -> Array:
        """The ages, with 0 for one that no unit is in time for, and inf for one past them all."""
        totals = self.totals(ages)
        never, at_once = ages > _ABSURD * totals[0], ages < totals[0] / _ABSURD
        if not ((never | at_once) & (ages > 0) & (ages < np.inf)).any():
            return ages
        slack = _ROUNDING * totals
        for state, table in enumerate(self.tables):
            before, whole = (np.array(table.up_to(x)) for x in (ages[state], np.array([np.inf])))
            at_once[state] &= (before <= slack).all(axis=0)
            never[state] &= (whole - before <= slack).all(axis=0)
        never = np.logical_and.accumulate(never)
        at_once = np.logical_and.accumulate(at_once[::-1])[::-1] & np.isfinite(ages)
        return np.select([never, at_once], [np.inf, 0.0], ages)

    def minimise(
        self, planned: float, failure: float, durations: tuple[float, float], shortest: float
    ) -> Optimum:
        """The policy with the least (planned + failure·Q) / length, from run to failure down.

        With nothing planned to pay there may be no least: `shortest` then floors the first age.
        """

        def ratio(ages: Array) -> float:
            service, chance = self.totals(ages[:, None])[:, 0]
            length = service + durations[0] + durations[1] * chance
            return float((planned + failure * chance) / length) if length else np.inf

        ages, limit = np.full(self.multipliers.size, np.inf), np.inf
        iterates = [ratio(ages)]
        for _ in range(_MAX_STEPS):
            best = iterates[-1]
            margin = failure - best * durations[1]
            next_limit = best / margin if margin > 0 else np.inf
            next_ages = self.ages(np.array([next_limit]))[:, 0]
            next_ages[0] = max(next_ages[0], shortest)
            value = ratio(next_ages)
            if value < best * (1 - _SETTLED):
                ages, limit = next_ages, next_limit
                iterates.append(value)
            elif len(iterates) > 1 and value <= best * (1 + _ROUNDING):
                return Optimum(next_ages, next_limit, iterates)
            else:
                return Optimum(ages, limit, iterates)
        raise NumericalError("the limit on the hazard did not settle")

    def between(self, one: Optimum, other: Optimum) -> Array:
        """Policies, as (state, policy), whose limits run from one optimum's to the other's."""
        early, late = sorted((one, other), key=lambda optimum: optimum.limit)
        ends = np.column_stack([early.ages, late.ages])
        if early.limit == late.limit:
            return ends
        # Each state's age at which a trial policy replaces gives a limit worth trying.
        limits = np.outer(self.multipliers, self._grid[1]).ravel()
        limits = np.unique(limits[(limits > early.limit) & (limits < late.limit)])
        limits = limits[:: 1 + limits.size // _FRONT_POINTS]
        ages = np.clip(self.ages(limits), ends[:, :1], ends[:, 1:])
        ages = np.column_stack([early.ages, ages, late.ages])
        limits = np.concatenate([[early.limit], limits, [late.limit]])
        for _ in range(12):
            gaps = self._gaps(ages)
            (wide,) = np.nonzero((gaps > 1) & np.isfinite(limits[1:]))
            if not wide.size:
                break
            middles = (limits[wide] + limits[wide + 1]) / 2
            limits = np.insert(limits, wide + 1, middles)
            found = np.clip(self.ages(middles), ages[:, wide], ages[:, wide + 1])
            ages = np.insert(ages, wide + 1, found, axis=1)
        # No limit picks the ages in a gap that remains, where the hazard is flat or falls.
        fills = [
            self._even_ages(ages[:, at, None], ages[:, at + 1, None], gap)
            for at, gap in enumerate(self._gaps(ages))
            if gap > 2
        ]
        return np.unique(np.hstack([ages, *fills]), axis=1)

    def _gaps(self, ages: Array) -> Array:
        """The steps between neighbouring policies, where 1 is a step of a dense front."""
        logs = np.log(np.maximum(self.totals(ages)[0], self.span[0]))
        return np.abs(np.diff(logs)) * _FRONT_POINTS / max(np.ptp(logs), _ROUNDING)

    def _even_ages(self, early: Array, late: Array, steps: float) -> Array:
        """Policies that step evenly from one to another, by holding an age between the two."""
        grid = self._grid[0]
        service = self.totals(np.clip(grid, early, late))[0]
        service = np.maximum.accumulate(np.maximum(service, self.span[0]))
        even = np.geomspace(service[0], service[-1], int(steps) + 2)
        return np.clip(np.interp(even, service, grid), early, late)
