"""The expected repairs of a unit with a virtual age, by the method that each case needs."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pmopt._core.types import Array
from pmopt._models.everyday.frequency import COUNTLESS
from pmopt._models.everyday.interval_table import IntervalTable, panel_edges
from pmopt._models.everyday.kijima import Kijima
from pmopt._models.minimal_repair import MinimalRepair
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.renewal import mean_of

_RARE = 3e-5


@dataclass(frozen=True)
class RepairCounts:
    law: Distribution
    age_kept: float
    repair_age_kept: float
    kijima: int

    @cached_property
    def median(self) -> float:
        return float(self.law.ppf(0.5))

    @cached_property
    def untended(self) -> float:
        """The long-run rate of failures with no PM and no replacement."""
        if self.repair_age_kept == 0:
            return 1 / mean_of(self.law)
        if self.kijima == 1 or self.repair_age_kept == 1:
            return self._final_hazard
        unchanged = Kijima(self.law, 1.0, self.repair_age_kept)
        rate = unchanged.type_2(np.array([self.median]), 1)[0, 0, -1] / self.median
        return rate if rate > 1e-14 / self.median else 0.0

    @cached_property
    def _final_hazard(self) -> float:
        if not self.law.continuous:
            return np.inf
        counted = MinimalRepair(lifetime=self.law, costs={"repair": 1})  # type: ignore[arg-type]
        return counted.evaluate(interval=np.inf).cost_rate

    def __call__(self, interval: Array, periods: Array) -> tuple[Array, Array]:
        """The repairs in N periods or in one late period, and the chance of any in a cycle."""
        unfailing = self._minimal_repairs(interval, periods)
        endless = np.isinf(periods)
        chance = np.where(endless, unfailing > 0, -np.expm1(-unfailing))
        repairs = np.full(interval.size, COUNTLESS)
        if self.age_kept == 1 or (self.kijima == 1 and self.age_kept > 0):
            # No PM holds the age back, so a late period is like one with no PM, or at a great age.
            if endless.any():
                rate = self.untended if self.kijima == 2 else self._final_hazard
                repairs[endless], chance[endless] = rate * interval[endless], 1
            rows = ~endless
        else:
            rows = np.ones(interval.size, bool)
        # What a repair does is of no account where failures are rare enough.
        rare = unfailing < _RARE * np.where(endless, 1 - self.age_kept, 1)
        simple = rows & (rare | (self.repair_age_kept == 1))
        repairs[simple] = unfailing[simple]
        if (rows := rows & ~simple & ~self._outlives_all(interval, periods)).any():
            repairs[rows] = self._imperfect_repairs(interval[rows], periods[rows])
        return np.minimum(repairs, COUNTLESS), chance

    def _minimal_repairs(self, interval: Array, periods: Array) -> Array:
        """The hazard's integral along the ages of a unit that no repair sets back."""
        kept, steady = self.age_kept, np.isinf(periods)
        totals = np.zeros(interval.size)
        if kept < 1:
            totals[steady] = self._passed(interval[steady], kept / (1 - kept))
        rows, pms = np.flatnonzero(~steady), np.arange(16)
        while rows.size:
            linear = self.kijima == 1 or kept == 1
            starts = kept * (pms if linear else (1 - kept**pms) / (1 - kept))
            passed = self._passed(interval[rows, None], starts)
            totals[rows] += (passed * (pms < periods[rows, None])).sum(axis=1)
            rows, pms = (
                rows[periods[rows] > pms[-1] + 1],
                pms[-1] + 1 + np.arange(min(pms[-1], 512)),
            )
        return totals

    def _passed(self, interval: Array, start: Array | float) -> Array:
        """The hazard's integral over a period that starts at an age of `start` intervals."""
        before = self.law.cumulative_hazard(interval * start)
        after = self.law.cumulative_hazard(interval * (start + 1))
        return np.where(after < COUNTLESS, after - np.minimum(before, COUNTLESS), COUNTLESS)

    def _outlives_all(self, interval: Array, periods: Array) -> Array:
        """Where type 1 repairs may carry a unit to the greatest possible life, to fail for ever."""
        end, kept = self.law.support[1], self.age_kept
        if self.kijima == 2 or np.isinf(end) or self.repair_age_kept == 0:
            return np.zeros(interval.size, bool)
        left = np.full(interval.size, end)
        if kept:  # whole periods are gained at first, and then the most that is left
            pms = np.where(np.isinf(periods), 0, periods - 1)
            whole = np.clip(np.ceil((end / interval - 1) / kept), 0, pms)
            left = (end - whole * kept * interval) * (1 - kept) ** (pms - whole)
        return left <= self.repair_age_kept * interval

    def _imperfect_repairs(self, interval: Array, periods: Array) -> Array:
        # A longer period is extrapolated. After perfect repairs the rate settles sooner.
        within = np.minimum(interval, self.median * (1024 if self.repair_age_kept else 16))
        repairs = self._table(within, periods)[0]
        if (long := interval > within).any():
            running = np.where(np.isinf(periods), 1, periods)[long] * within[long]
            rate = np.maximum(repairs[long] / running, min(self.untended, COUNTLESS / self.median))
            repairs[long] += rate * running * (interval / within - 1)[long]
        return repairs

    @cached_property
    def _table(self) -> IntervalTable:
        return _tabulated(Kijima(self.law, self.age_kept, self.repair_age_kept), self.kijima)


@lru_cache(2)  # a sweep of costs, or a wider search, builds new models of the same unit
def _tabulated(chain: Kijima, kijima: int) -> IntervalTable:
    solve, edges = (
        chain.type_1 if kijima == 1 else chain.type_2,
        panel_edges(chain.scale.median, 4.0),
    )
    return IntervalTable(solve, edges, np.array([1e-2]), 160, ample=10, joined=True)
