"""Many units under one kind of policy: their rates, their best ages and their fronts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from pmopt._core.types import Array
from pmopt._models.classical.exposure import Exposure
from pmopt._models.classical.lifetimes import Lifetimes
from pmopt._models.classical.ratio import TIE, Ratio

# Shares of the median life.
_EARLIEST = 1e-12  # stands in for age 0
_FRONT_START = 0.1  # where a front that runs on towards age 0 is cut


@dataclass(frozen=True)
class Units:
    """Each array holds a value for each unit. The cost and duration of a failure are totals."""

    lifetimes: Lifetimes
    failure_renews: bool
    discount_rate: Array
    planned_cost: Array
    failure_cost: Array
    planned_duration: Array
    failure_duration: Array
    age_range: tuple[float, float] = (0.0, np.inf)

    @cached_property
    def cost(self) -> Ratio:
        return self._ratio(self.planned_cost, self.failure_cost, self.discount_rate)

    @cached_property
    def downtime(self) -> Ratio:
        never = np.zeros_like(self.discount_rate)
        return self._ratio(self.planned_duration, self.failure_duration, never)

    def _ratio(self, planned: Array, failure: Array, rate: Array) -> Ratio:
        planned_time, failure_time = (
            duration * exprel(-rate * duration) if rate.any() else duration
            for duration in (self.planned_duration, self.failure_duration)
        )
        loss = np.ones_like(rate) if self.failure_renews else rate * failure_time
        exposure = Exposure(self.lifetimes, rate, loss)
        return Ratio(exposure, planned, failure, planned_time, failure_time)

    def rates(self, age: Array, unit: Array) -> tuple[Array, Array]:
        """The cost rate and the unavailability, for flat arrays of ages and of their units."""
        return self.figures(age, unit)[:2]

    @np.errstate(all="ignore")
    def figures(self, age: Array, unit: Array) -> tuple[Array, Array, Array]:
        """Those two, and the failures in a unit of time."""
        real = self.downtime.exposure(age, unit)
        present = self.cost.exposure(age, unit) if self.discount_rate.any() else real
        cost, spread = self.cost.parts(present, unit)
        downtime, length = self.downtime.parts(real, unit)
        return cost / spread, downtime / length, real.failures / length

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The least and the greatest age that each unit's search tries."""
        least, most = (np.full(self.lifetimes.count, end) for end in self.age_range)
        return np.where(least > 0, least, _EARLIEST * np.minimum(self.lifetimes.median, most)), most

    @cached_property
    @np.errstate(all="ignore")
    def cheapest(self) -> Array:
        """The age of least cost; the most available one, for a unit that costs nothing."""
        ages = self.cost.best_age(*self.bounds)
        free = (self.planned_cost == 0) & (self.failure_cost == 0)
        return np.where(free, self.downtime.best_age(*self.bounds), ages) if free.any() else ages

    @cached_property
    @np.errstate(all="ignore")
    def most_available(self) -> Array:
        """The age of least unavailability; the cheapest one, where that is as good."""
        everyone = np.arange(self.lifetimes.count)
        ages = self.downtime.best_age(*self.bounds)
        gain = self.downtime(ages, everyone) < self.downtime(self.cheapest, everyone) * (1 - TIE)
        return np.where(gain, ages, self.cheapest)

    @np.errstate(all="ignore")
    def cheapest_at(self, price: Array) -> Array:
        """The age of least cost where each unit of time down adds a price. Without discounting."""
        planned = self.planned_cost + price * self.planned_duration
        failure = self.failure_cost + price * self.failure_duration
        return self._ratio(planned, failure, self.discount_rate).best_age(*self.bounds)

    def tends_to_zero(self, ages: Array) -> Array:
        """Whether each unit's best age only stands in for 0."""
        return (ages <= self.bounds[0]) & (self.age_range[0] == 0)

    @cached_property
    def front_ends(self) -> tuple[Array, Array]:
        """The cheapest age and the most available, which stops short of age 0."""
        return self.cheapest, self.short_of_zero(self.most_available, self.cheapest)

    def short_of_zero(self, ages: Array, cheapest: Array) -> Array:
        """Where each front ends, if it runs on towards these ages."""
        start = _FRONT_START * np.minimum(self.lifetimes.median, cheapest)
        return np.where(self.tends_to_zero(ages), start, ages)

    @np.errstate(all="ignore")
    def ages_along_front(self, share: Array, ends: tuple[Array, Array] | None = None) -> Array:
        """Ages from the cheapest, at share 0, to the most available. The last axis is the units."""
        first, last = ends or self.front_ends
        # Past `far` next to nothing changes, so the steps between are not spent there.
        everyone = np.arange(self.lifetimes.count)
        far = self.lifetimes.of(everyone).isf(1e-4) * (1 if self.failure_renews else 1e3)
        far = np.maximum(far, 2 * np.minimum(first, last))
        between = np.minimum(first, far) ** (1 - share) * np.minimum(last, far) ** share
        between = np.clip(between, np.minimum(first, last), np.maximum(first, last))
        return np.where(share == 0, first, np.where(share == 1, last, between))
