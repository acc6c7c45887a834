"""The common part of the two classical models: one lifetime law, and one age to choose."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from pmopt._contract.decisions import Decision, Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import (
    Cycle,
    Model,
    Objective,
    Policies,
    Policy,
    Proposal,
    with_failure_rate,
)
from pmopt._core.errors import NumericalError
from pmopt._core.parameters import NonNegative
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.classical.best_ages import Units
from pmopt._models.classical.exposure import COUNTLESS
from pmopt._models.classical.lifetimes import Lifetimes
from pmopt._models.classical.picture import picture_rates
from pmopt._numerics.distributions import DurationDistribution

_FRONT_POINTS = 100
_FRONT_TRIALS = 1000


class ClassicalModel(Model):
    """A unit that is replaced at a planned age."""

    _decision: ClassVar[str]

    lifetime: DurationDistribution
    """The time from new to the first failure."""
    discount_rate: NonNegative = 0.0
    """The continuous rate, for one unit of time. The cost rate is then the equivalent annuity."""

    @abstractmethod
    def _one_unit(self, lifetimes: Lifetimes, age_range: tuple[float, float]) -> Units:
        """This model's costs and durations, in the solver's terms."""

    @cached_property
    def _unit(self) -> Units:
        searched = self.decisions[0]
        ends = (searched.min, searched.max) if isinstance(searched, Real) else (0.0, np.inf)
        return self._one_unit(Lifetimes(self.lifetime), (float(ends[0]), float(ends[1])))

    def declare_decisions(self) -> Sequence[Decision]:
        median = float(self.lifetime.ppf(0.5))
        return [Real(self._decision, 0.0, np.inf, typical=median, infinity_allowed=True)]

    @np.errstate(all="ignore")
    def expected_cycle(self, policies: Policies) -> Cycle:
        ages = np.append(policies[self._decision], np.inf)  # the last is run to failure
        unit, which = self._unit, np.zeros(ages.size, int)
        real = unit.downtime.exposure(ages, which)
        present = unit.cost.exposure(ages, which) if self.discount_rate else real
        cost, spread = unit.cost.parts(present, which)
        downtime, length = unit.downtime.parts(real, which)
        rate = cost / spread
        # The tallies of a cycle with no end are only in proportion to the true ones.
        endless = (real.failures >= COUNTLESS) | (np.isinf(ages) & (not unit.failure_renews))
        failures = np.where(endless, np.inf, real.failures)
        first_failure = -np.expm1(-failures)
        details = {
            "length": np.where(endless, np.inf, length)[:-1],
            **({} if unit.failure_renews else {"repairs": failures[:-1]}),
            "failure_probability": (real.failures if unit.failure_renews else first_failure)[:-1],
            "run_to_failure_cost_rate": rate[-1],
            "saving": saving(rate[:-1], rate[-1]),
        }
        cycle = Cycle(cost[:-1], downtime[:-1], length[:-1], details, spread[:-1])
        countless = (real.failures >= COUNTLESS) & (unit.failure_duration == 0)
        return with_failure_rate(cycle, np.where(countless, np.inf, real.failures)[:-1])

    def propose_policies(self, objective: Objective) -> Proposal | None:
        if not isinstance(self.decisions[0], Real):
            return None
        unit, notes = self._unit, []
        if objective != "unavailability" and unit.tends_to_zero(unit.cheapest).any():
            notes.append(f"The cost rate keeps falling as the {self._decision} shrinks to 0.")
        elif objective != "cost" and unit.tends_to_zero(unit.most_available).any():
            notes.append(
                f"Unavailability keeps falling as the {self._decision} shrinks to 0, because a "
                "planned replacement takes no time. Set durations.replacement."
            )
        if objective == "both":
            ages = self._front_ages()
        else:
            ages = unit.cheapest if objective == "cost" else unit.most_available
        if np.isnan(ages).any():
            raise NumericalError("lifetime: its parameters are too extreme to find the best age")
        return Proposal({self._decision: ages}, notes=tuple(notes))

    def _front_ages(self) -> Array:
        """Ages that no other beats on both counts, evenly spread along the front."""
        unit = self._unit
        ends = np.concatenate(unit.front_ends)
        if ends[0] == ends[1] or np.isnan(ends).any():
            return ends[:1]
        between = unit.ages_along_front(np.linspace(0, 1, _FRONT_TRIALS)[:, None]).ravel()
        # A hazard that turns can put a part of the front outside its two ends.
        least = max(unit.bounds[0][0], min(*ends, 1e-3 * unit.lifetimes.median[0]))
        elsewhere = self.lifetime.ppf(np.linspace(0, 1, _FRONT_TRIALS)[1:-1])
        if not self.lifetime.continuous:
            elsewhere = unit.lifetimes.landmarks[0]
        ages = np.append(between, np.clip(elsewhere, least, unit.age_range[1]))
        cost, down = unit.rates(ages, np.zeros(ages.size, int))
        inside = (cost > cost[0]) & (down < down[0]) & (cost < cost[between.size - 1])
        order = np.flatnonzero(inside)[np.lexsort((down[inside], cost[inside]))]
        order = np.concatenate([[0], order])
        order = order[np.diff(np.minimum.accumulate(down[order]), prepend=np.inf) < 0]
        steps = (np.abs(np.diff(v[order])) / (np.ptp(v[order]) or 1) for v in (cost, down))
        along = np.append(0.0, np.hypot(*steps).cumsum())
        spaced = np.searchsorted(along, np.linspace(0, along[-1], _FRONT_POINTS)[:-1])
        return np.unique(np.append(ages[order[spaced]], ends))

    def picture_policy(self, policy: Policy) -> list[Panel]:
        return picture_rates(self, self._decision, policy, float(self.lifetime.ppf(0.95)))

    def planned_time(self, policy: Policy) -> float:
        return policy[self._decision]

    def remark_on(self, point: Evaluation) -> list[str]:
        never = np.isinf(point.policy[self._decision])
        return ["Run to failure: no planned replacement does better."] * bool(never)


def saving(rate: Array, run_to_failure: Array) -> Array:
    """The share of run to failure's cost rate that a policy saves."""
    with np.errstate(all="ignore"):
        return np.where(rate == run_to_failure, 0.0, 1 - rate / run_to_failure)


def present_value_of_time(length: Array, rate: float) -> Array:
    """For a simulation: what a payment of 1 in each unit of time is worth at the start."""
    return -np.expm1(-rate * length) / rate if rate else length
