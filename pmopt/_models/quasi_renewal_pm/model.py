"""The quasi_renewal_pm policy and its long-run values.

Period i = 1..N lasts T·b^(i-1). A PM ends each period but the last, which ends in a replacement.
A failed unit stays down until its period ends. In period i the margin to the failure threshold is
exponential with rate μ = α^(i-1) / mean_threshold, which sets the hazards in `periods`.

    N  periods      T  interval      b  interval_ratio      α  improvement_factor

    cost   = downtime·idle + (N-1)·(PM cost) + failure costs + replacement
    length = the N periods + (N-1)·(PM time) + replacement time

The corrected form adds the periods up, each for a unit that starts it working. The published form
weights each by the chance of surviving to it from age 0, so that an old unit seems never to fail.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pmopt._contract.abilities import Effort, effort_for_periods
from pmopt._contract.decisions import Constraint, Decision, Integer, Real
from pmopt._contract.formulated import FormulatedModel
from pmopt._contract.model import Cycle, Policies, Policy, with_failure_rate
from pmopt._core.errors import InputError
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.quasi_renewal_pm.parameters import Costs, Durations, Maintenance, Shocks, Wear
from pmopt._models.quasi_renewal_pm.periods import Periods
from pmopt._models.quasi_renewal_pm.profile import CycleProfile
from pmopt._models.quasi_renewal_pm.simulation import play_period

MAX_PERIODS = 1000
_LONGEST_PERIOD = 1e29  # growing intervals stop here, where the unit is as good as always down
_PROFILE_POINTS = 60


class QuasiRenewalPM(FormulatedModel):
    """Imperfect PM on a unit whose failures stay hidden until the next visit.

    The decisions are `periods`, the number of visits in a cycle, and the first `interval`.
    """

    name: ClassVar[str] = "quasi_renewal_pm"

    wear: Wear
    shocks: Shocks = Shocks()
    maintenance: Maintenance
    durations: Durations = Durations()
    costs: Costs = Costs()

    def declare_decisions(self) -> Sequence[Decision]:
        life = self._typical_life()
        return [
            Integer("periods", 1, 50, limits=(1, MAX_PERIODS)),
            Real("interval", life / 1000, life * 10, limits=(life / 1e9, life * 1e4)),
        ]

    def declare_effort(self) -> Effort:
        return effort_for_periods(self.decisions[0].decode(np.ones(1))[0])

    def declare_constraints(self) -> Sequence[Constraint]:
        floor = self.maintenance.min_reliability
        return [Constraint("maintenance.min_reliability", "reliability", floor)] if floor else []

    def expected_cycle(self, policies: Policies) -> Cycle:
        count = policies["periods"]
        first = np.cumsum(count) - count  # where each policy's periods begin in the flat arrays
        index = np.arange(count.sum()) - np.repeat(first, count)
        periods = self._periods(index, np.repeat(policies["interval"], count))
        idle, by_wear, by_shock, exposure = periods.outcomes()

        if self.formulation == "published":
            from_new = self._exposure_from_new(periods, index)
            idle *= np.exp(-from_new)
            by_wear *= np.exp(periods.fatal_before - from_new)
            by_shock *= np.exp(periods.fatal_before - from_new)
            reliability = np.exp(-(from_new + exposure)[first + count - 1])
        else:
            starts_failed = -np.expm1(-self._initial_exposure)
            idle[first] += starts_failed * (periods.width[first] - idle[first])
            by_wear[first] += starts_failed * (1 - by_wear[first])
            by_shock[first] *= 1 - starts_failed
            reliability = np.exp(-self._initial_exposure - np.add.reduceat(exposure, first))

        sums = [np.add.reduceat(x, first) for x in (periods.width, idle, by_wear, by_shock)]
        return with_failure_rate(self._priced(count - 1, reliability, *sums), sums[2] + sums[3])

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        idle, by_wear, by_shock = np.zeros((3, count))
        start, width, mean_margin = 0.0, policy["interval"], self.wear.mean_threshold
        for period in range(policy["periods"]):
            end = start + min(width, _LONGEST_PERIOD)
            margin = rng.exponential(mean_margin, count) - (0 if period else self.wear.initial)
            failure, fatal = play_period(start, end, margin, self.wear.rate, self.shocks, rng)
            idle += np.maximum(end - failure, 0)
            by_wear += np.isfinite(failure) & ~fatal
            by_shock += fatal
            start, width = end, width * self.maintenance.interval_ratio
            mean_margin /= self.maintenance.improvement_factor
        faultless = by_wear + by_shock == 0
        return self._priced(policy["periods"] - 1, faultless, start, idle, by_wear, by_shock)

    def profile(
        self, *, periods: int, interval: float, times: ArrayLike | None = None
    ) -> CycleProfile:
        """Reliability and hazard over a cycle: at `times`, or on a grid through every period."""
        policy = self.check_policy({"periods": periods, "interval": interval})
        index = np.arange(policy["periods"])
        cycle = self._periods(index, policy["interval"])
        if times is None:
            which = np.repeat(index, _PROFILE_POINTS)
            elapsed = np.outer(cycle.width, np.linspace(0, 1, _PROFILE_POINTS)).ravel()
        else:
            ages, ends = np.ravel(np.asarray(times, dtype=float)), cycle.start + cycle.width
            if not ((ages >= 0) & (ages <= ends[-1] * (1 + 1e-12))).all():
                raise InputError(f"times: must lie in the cycle, from 0 to {ends[-1]:g}")
            which = np.searchsorted(ends[:-1], ages)
            elapsed = ages - cycle.start[which]

        if self.formulation == "published":
            since_visit = since_new = self._exposure_from_new(cycle, index)
        else:
            since_visit = np.where(index == 0, self._initial_exposure, 0.0)
            since_new = self._initial_exposure + np.cumsum([0, *cycle.exposure(cycle.width)[:-1]])
        exposure = cycle.exposure(elapsed, which)
        return CycleProfile(
            cycle.start[which] + elapsed,
            which + 1,
            np.exp(-since_new[which] - exposure),
            np.exp(-since_visit[which] - exposure),
            *cycle.hazards(elapsed, which),
            time_unit=self.time_unit,
        )

    def describe(self, policy: Policy) -> str:
        count, first = policy["periods"], self.describe_time(policy["interval"])
        if count == 1:
            return f"Replace the unit every {first}, with no PM in between."
        if count == 2:
            second = self.describe_time(policy["interval"] * self.maintenance.interval_ratio)
            return f"Do a PM after {first}, and replace the unit {second} later."
        ratio = self.maintenance.interval_ratio
        pace = "at that interval" if ratio == 1 else f"with each interval {ratio:g} times the last"
        return (
            f"Visit after {first}, and go on {pace}. Do a PM at each of the first "
            f"{count - 1} visits, and replace the unit at visit {count}."
        )

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        cycle = self._periods(np.arange(policy["periods"]), policy["interval"])
        actions = [f"PM {number}" for number in range(1, policy["periods"])] + ["Replace"]
        ages = (f"At age {self.describe_time(age)}" for age in cycle.start + cycle.width)
        return list(zip(ages, actions, strict=True))

    def picture_policy(self, policy: Policy) -> list[Panel]:
        profile = self.profile(**policy)
        return [profile.panel("reliability"), profile.panel("hazard")]

    def _priced(
        self,
        pms: Array,
        reliability: Array,
        age: Array | float,
        idle: Array,
        by_wear: Array,
        by_shock: Array,
    ) -> Cycle:
        """The cost and length of a cycle with these counts, whether expected or played."""
        events = {"pm": pms, "replacement": 1, "wear_failure": by_wear, "shock_failure": by_shock}
        return Cycle.of_events(
            self.costs,
            self.durations,
            events | {"restoration": pms * (1 - self.maintenance.improvement_factor)},
            running=age,
            idle=idle,
            details={
                "idle": idle,
                "wear_failures": by_wear,
                "shock_failures": by_shock,
                "reliability": reliability,
                "failure_probability": 1.0 - reliability,
            },
        )

    def _periods(self, index: Array, interval: Array | float) -> Periods:
        """Periods by their place in a cycle, counted from 0, and the cycle's first interval."""
        with np.errstate(over="ignore"):
            growth = self.maintenance.interval_ratio ** np.arange(index.max() + 1)
            start = interval * np.cumsum([0, *growth[:-1]])[index]
            width = np.minimum(interval * growth[index], _LONGEST_PERIOD)
        return Periods(
            self.shocks,
            start=np.minimum(start, _LONGEST_PERIOD * MAX_PERIODS),
            width=width,
            wear_hazard=self.wear.rate * self._margin_rates[index],
            shock_loss=self._shock_losses[index],
        )

    @cached_property
    def _margin_rates(self) -> Array:
        """μ in each period."""
        factors = self.maintenance.improvement_factor ** np.arange(MAX_PERIODS)
        return factors / self.wear.mean_threshold

    @cached_property
    def _shock_losses(self) -> Array:
        return self.shocks.size.laplace_loss(self._margin_rates)

    @property
    def _initial_exposure(self) -> float:
        return self.wear.initial / self.wear.mean_threshold

    def _exposure_from_new(self, periods: Periods, index: Array) -> Array:
        return periods.exposure_before() + self.wear.initial * self._margin_rates[index]

    def _typical_life(self) -> float:
        """The age at which a new unit's cumulative hazard reaches 1, or 1 if it never does."""
        unit = self._periods(np.zeros(1, int), 1.0)
        age = np.ones(1)
        while unit.exposure(age) < 1:
            age *= 2
            if age > _LONGEST_PERIOD:
                return 1.0
        ages = age * np.exp2(np.linspace(-60, 0, 241))
        return float(np.interp(1.0, unit.exposure(ages, 0), ages))
