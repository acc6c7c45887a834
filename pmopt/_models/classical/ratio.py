"""A long-run rate as a function of the replacement age, and its global minimum.

In the terms of `exposure`, both the cost rate and the unavailability are

    g(t) = (p·W + f·R) / (D + α·W + β·R)

    p  `planned`            f  `failure`            what each event adds: money, or downtime
    α  `planned_time`       β  `failure_time`       how long each takes, in present value

g rises at t just where  h(t)·(f - p·q - g·(β - α·q))  exceeds  p·r + g·(1 - α·r).  Where the two
are equal, their difference moves the way that the hazard h does. So a stretch of rising hazard
holds at most one local minimum, and a stretch of falling hazard holds none.
"""

from dataclasses import dataclass

import numpy as np

from pmopt._core.errors import NumericalError
from pmopt._core.types import Array
from pmopt._models.classical.exposure import COUNTLESS, Exposure, Tallies
from pmopt._numerics.families import Exponential, Weibull

TIE = 1e-12
"""Rates that differ by a smaller share than this are equal."""
_MAX_STEPS = 200


@dataclass(frozen=True)
class Ratio:
    """g for many units. Call its methods with numpy's floating-point warnings off."""

    exposure: Exposure
    planned: Array
    failure: Array
    planned_time: Array
    failure_time: Array

    def parts(self, tallies: Tallies, unit: Array) -> tuple[Array, Array]:
        """The numerator and the denominator."""
        reached, failures, uptime = tallies
        each, delay = self.failure[unit], self.failure_time[unit]
        amount = self.planned[unit] * reached + each * failures
        amount[(failures >= COUNTLESS) & (each > 0) & (delay == 0)] = np.inf
        return amount, uptime + self.planned_time[unit] * reached + delay * failures

    def __call__(self, age: Array, unit: Array) -> Array:
        amount, time = self.parts(self.exposure(age, unit), unit)
        return amount / time

    def best_age(self, least: Array, most: Array) -> Array:
        """Each unit's global minimum in its range. A tie goes to the greatest age allowed."""
        everyone = np.arange(least.size)
        ages, owners = self._inner_minima(least, most)
        ages, owners = np.append(ages, least), np.append(owners, everyone)
        rates = self(ages, owners)
        inner = slice(0, ages.size - least.size)
        rates[inner] *= 1 - TIE
        lowest = np.full(least.size, np.inf)
        np.minimum.at(lowest, owners, rates)
        best = np.zeros(least.size)
        winners = rates == lowest[owners]
        np.maximum.at(best, owners[winners], ages[winners])
        at_most = self(most, everyone)
        best = np.where(lowest < at_most * (1 - 2 * TIE), best, most)
        return np.where(np.isnan(lowest) | np.isnan(at_most), np.nan, best)

    def _inner_minima(self, least: Array, most: Array) -> tuple[Array, Array]:
        """Ages among which are all the local minima, and the unit of each."""
        law = self.exposure.lifetimes.law
        if isinstance(law, Exponential):
            return np.zeros(0), np.zeros(0, int)
        if isinstance(law, Weibull) and (self.exposure.loss == 1).all():
            return self._weibull_minima(least, most)
        ages = np.column_stack([least, self.exposure.knots])
        ages = np.clip(ages, least[:, None], most[:, None])
        owners = np.repeat(np.arange(least.size), ages.shape[1])
        if not law.continuous:  # g falls all the way to each age at which a unit may fail
            return ages.ravel(), owners
        rising = self._slope(ages.ravel(), owners).reshape(ages.shape) > 0
        owners, before = np.nonzero(~rising[:, :-1] & rising[:, 1:])
        return self._turning_points(ages[owners, before], ages[owners, before + 1], owners), owners

    def _sides(self, rate: Array, unit: Array) -> tuple[Array, Array]:
        """The factor on the hazard, and what their product must exceed for g to rise."""
        loss, discount = self.exposure.loss[unit], self.exposure.discount_rate[unit]
        planned, pause = self.planned[unit], self.planned_time[unit]
        factor = (
            self.failure[unit] - planned * loss - rate * (self.failure_time[unit] - pause * loss)
        )
        return factor, planned * discount + rate * (1 - pause * discount)

    def _slope(self, age: Array, unit: Array) -> Array:
        """A number from -1 to 1, never 0, that is positive where g rises."""
        rate = self(age, unit)
        factor, bar = self._sides(rate, unit)
        excess = self.exposure.lifetimes.hazard(age, unit) * np.maximum(factor, 0) / bar
        slope = np.where(np.isnan(excess), -1.0, 1 - 2 / (1 + excess))
        return np.where(np.isinf(rate), 1.0, np.where(slope == 0, -1e-17, slope))

    def _turning_points(self, before: Array, after: Array, unit: Array) -> Array:
        from scipy.optimize.elementwise import find_root

        if not unit.size:
            return before
        found = find_root(
            lambda share, start, end, which: self._slope(
                start ** (1 - share) * end**share, which.astype(int)
            ),
            (0.0, 1.0),
            args=(before, after, unit),
            tolerances={"xatol": 1e-13, "fatol": 0.0},
        )
        # The left end keeps clear of an age at which failures begin abruptly.
        share = np.where(found.success, found.bracket[0], np.nan)
        return before ** (1 - share) * after**share

    def _weibull_minima(self, least: Array, most: Array) -> tuple[Array, Array]:
        """Dinkelbach's iteration: move to the age at which the hazard balances the present g.

        Each step lowers g, and the convergence is quadratic.
        """
        lifetimes = self.exposure.lifetimes
        everyone = np.arange(least.size)
        law = lifetimes.of(everyone)
        guess = self.planned / ((self.failure - self.planned) * (law.shape - 1))
        ages = np.clip(law.scale * np.fmin(guess, 1.0) ** (1 / law.shape), least, most)
        moving = owners = np.flatnonzero(np.broadcast_to(law.shape > 1, least.shape))
        rates = np.full(least.size, np.inf)
        for _ in range(_MAX_STEPS):
            if not moving.size:
                return ages[owners], owners
            law, rate = lifetimes.of(moving), self(ages[moving], moving)
            factor, bar = self._sides(rate, moving)
            hazard = np.where(factor > 0, bar / factor, np.inf)
            balanced = law.scale * (hazard * law.scale / law.shape) ** (1 / (law.shape - 1))
            balanced = np.clip(balanced, least[moving], most[moving])
            unsettled = (np.abs(balanced / ages[moving] - 1) > 1e-7) & (rate < rates[moving])
            ages[moving], rates[moving] = balanced, rate
            moving = moving[unsettled]
        raise NumericalError("the search for the best age did not converge")
