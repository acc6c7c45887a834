"""What a cycle that is planned to end at age t goes through, in present values.

With cumulative hazard H, hazard h and discount rate r, let w(t) = exp(-r·t - q·H(t)). Then

    reached   W = w(t)                          the planned replacement
    failures  R = ∫ from 0 to t of h·w
    uptime    D = ∫ from 0 to t of w

q, the `loss`, is the share of the rest of the cycle's value that a failure takes away. It is 1
when a failure ends the cycle, and 1 - exp(-r·d) when a repair only delays it by d.

By parts, R = exp(-r·t)·G(t) + r·∫ exp(-r·s)·G(s) ds with G = (1 - exp(-q·H)) / q, which needs no
density and subtracts nothing.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmopt._core.types import Array
from pmopt._models.classical.lifetimes import Lifetimes
from pmopt._numerics.quadrature import integrate

COUNTLESS = 1e200
"""Stands in for infinitely many failures, so that rates keep their limits."""
_HORIZON = 700.0  # in units of 1/r: nothing later has any present value
_DISCOUNT_MARKS = np.array([0.3, 3.0, 12.0, 40.0])
_TAIL_STEPS = 4.0 ** np.arange(24)
_NEGLIGIBLE = 1e-14


class Tallies(NamedTuple):
    reached: Array
    failures: Array
    uptime: Array


@dataclass(frozen=True)
class Exposure:
    """W, R and D of many units. `discount_rate` and `loss` hold a value for each.

    Call it with numpy's floating-point warnings off.
    """

    lifetimes: Lifetimes
    discount_rate: Array
    loss: Array

    def __call__(self, age: Array, unit: Array) -> Tallies:
        """For flat arrays of ages, and of the units that they belong to.

        A cycle that never ends and is not discounted gives its tallies for one unit of uptime.
        """
        if self._discounted or self.loss.any():
            return self._of_fading_cycle(age, unit)
        endless = np.isinf(age)
        failures = self.lifetimes.cumulative_hazard(np.where(endless, 0.0, age), unit)
        if endless.any():
            failures[endless] = self.lifetimes.final_hazard[unit[endless]]
        return Tallies(1.0 - endless, np.minimum(failures, COUNTLESS), np.where(endless, 1.0, age))

    @cached_property
    def knots(self) -> Array:
        """For each unit, sorted ages that split its life into smooth stretches."""
        median, ages = self.lifetimes.median[:, None], self.lifetimes.landmarks
        if (self.loss < 1).any():  # the cycle outlives its first failure
            last = np.minimum(self.lifetimes.landmarks.max(axis=1, keepdims=True), 1e30 * median)
            ages = np.hstack([ages, last + (last - median) * _TAIL_STEPS])
        if self._discounted:
            rate = self.discount_rate[:, None]
            ages = np.hstack([ages, np.where(rate > 0, _DISCOUNT_MARKS / rate, median)])
            ages = np.minimum(ages, _HORIZON / rate)
        ages = np.where(np.isnan(ages), median, ages)
        return np.sort(np.clip(ages, 1e-100 * median, 1e100 * median), axis=1)

    @cached_property
    def _discounted(self) -> bool:
        return bool(self.discount_rate.any())

    def _of_fading_cycle(self, age: Array, unit: Array) -> Tallies:
        rate = self.discount_rate[unit]
        end = np.minimum(age, _HORIZON / rate)
        reached, at_end = self._integrands(end, unit)
        reached[np.isinf(age)] = 0.0
        if not self._discounted:
            uptime = self.lifetimes.mean_life_up_to(age, unit)
            if uptime is not None:
                return Tallies(reached, at_end, uptime)
        uptime, earlier = self._integrals(end, unit)
        unbounded = np.isinf(age) & (self.loss[unit] == 0) & (at_end > 1e-9 * earlier)
        failures = np.where(unbounded, np.inf, at_end + earlier)
        return Tallies(reached, np.minimum(failures, COUNTLESS), uptime)

    def _integrands(self, age: Array, unit: Array) -> tuple[Array, Array]:
        """w, and exp(-r·t)·G."""
        rate, loss = self.discount_rate[unit], self.loss[unit]
        total = self.lifetimes.cumulative_hazard(age, unit)
        lost = np.where(loss > 0, loss * total, 0.0)
        counted = np.where(loss > 0, -np.expm1(-lost) / loss, total)
        if not self._discounted:
            return np.exp(-lost), counted
        discount = np.where(rate > 0, np.exp(-rate * age), 1.0)
        return discount * np.exp(-lost), discount * counted

    def _integrals(self, age: Array, unit: Array) -> Array:
        """D, and the integral in R: the table's at the knot before each age, and the rest."""
        endless = np.isinf(age)
        end = np.where(endless, self.knots[unit, -1], age)
        if self.lifetimes.count == 1:
            passed = np.searchsorted(self.knots[0], end, side="right")
        else:
            passed = (self.knots[unit] <= end[:, None]).sum(axis=1)
        start = np.where(passed > 0, self.knots[unit, passed - 1], 0.0)
        totals = self._table[:, unit, passed]
        rest = start < end
        totals[:, rest] += self._between(start[rest], end[rest], unit[rest])
        if endless.any():
            heavy_tail = endless & (end * self._integrands(end, unit)[0] > 1e-12 * totals[0])
            for at in np.flatnonzero(heavy_tail):
                mean = self.lifetimes.of(unit[at]).expectation()
                totals[0, at] = np.inf if np.isnan(mean) else max(mean, totals[0, at])
        return totals

    @cached_property
    def _table(self) -> Array:
        count, size = self.knots.shape
        starts = np.column_stack([np.zeros(count), self.knots[:, :-1]])
        units = np.repeat(np.arange(count), size)
        pieces = self._between(starts.ravel(), self.knots.ravel(), units).reshape(2, count, size)
        return np.concatenate([np.zeros((2, count, 1)), pieces.cumsum(axis=2)], axis=2)

    def _between(self, start: Array, end: Array, unit: Array) -> Array:
        """Both integrals, in the logarithm of age, where power laws at 0 and ∞ are smooth."""
        if not start.size:
            return np.zeros((2, 0))
        rate = self.discount_rate[unit]
        # R is infinite in any case where G is, so that its integral may be left out there.
        factor = np.where(np.isinf(self._integrands(end, unit)[1]), 0.0, rate)

        def integrand(log_share: Array, which: Array) -> Array:
            age = end[which] * np.exp(log_share)
            reached, counted = self._integrands(age, unit[which])
            return age * np.stack([reached, np.where(factor[which], factor[which] * counted, 0.0)])

        span = np.minimum(self.lifetimes.median[unit], 1 / rate)
        floors = _NEGLIGIBLE * np.stack([np.minimum(span, end), np.ones_like(span)])
        # From age 0, the first e^-36 of the stretch is below rounding error.
        lower = np.where(start > 0, np.log(start / end), -36.0)
        return integrate(integrand, lower, 0.0, rtol=1e-10, atol=floors)
