"""The policy: a PM after every `interval` T of running, and a replacement at visit `periods` N.

Damage grows at a random rate that is fixed for the unit, and jumps at each shock. A shock that
leaves damage x fails the unit with probability 1 - exp(-θx), and a minimal repair follows.

    cost   = repair·repairs + (N - 1)·(pm + restoration·(1 - damage_kept)) + replacement
    length = N·T + the durations of the repairs, the PMs and the replacement
"""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from pmopt._contract.abilities import Effort, effort_for_periods
from pmopt._contract.decisions import Decision, Integer, Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.formulated import FormulatedModel
from pmopt._contract.model import Cycle, Policies, Policy, with_failure_rate
from pmopt._contract.tables import OverhaulCosts, OverhaulDurations
from pmopt._core.errors import InputError
from pmopt._core.parameters import NonNegative, Parameters, Share
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.cumulative_damage_pm.repairs import Repairs
from pmopt._numerics.distributions import DamageDistribution
from pmopt._numerics.families import Constant

MAX_PERIODS = 10_000
_MAX_SIMULATED_EVENTS = 50_000  # in a cycle, on average
_POINTS_DRAWN = 600
_NOTHING = Constant(constant=0.0)


class Wear(Parameters):
    rate: DamageDistribution = _NOTHING
    """Damage in a unit of time, drawn once for each unit. A negative draw counts as 0."""
    failure_sensitivity: NonNegative
    """A shock fails the unit with probability 1 - exp(-failure_sensitivity · damage)."""


class Shocks(Parameters):
    rate: NonNegative
    """Shocks in a unit of running time."""
    size: DamageDistribution = _NOTHING
    """The damage that a shock adds. A negative draw counts as 0."""


class Maintenance(Parameters):
    damage_kept: Share
    """The share of the damage that is left after a PM."""


class Costs(OverhaulCosts):
    restoration: NonNegative = 0.0
    """A PM also costs this times the share of the damage that it removes."""


class CumulativeDamagePM(FormulatedModel):
    """Periodic imperfect PM on accumulated damage, with minimal repair between visits."""

    name: ClassVar[str] = "cumulative_damage_pm"

    wear: Wear
    shocks: Shocks
    maintenance: Maintenance
    durations: OverhaulDurations = OverhaulDurations()
    costs: Costs = Costs()

    @cached_property
    def _repairs(self) -> Repairs:
        wear, shocks = self.wear, self.shocks
        kept = self.maintenance.damage_kept
        return Repairs(wear.rate, wear.failure_sensitivity, shocks.rate, shocks.size, kept)

    def declare_decisions(self) -> Sequence[Decision]:
        times = [1 / rate for rate in (self.shocks.rate, self._repairs.pace) if rate > 0] or [1.0]
        low, high = min(times) / 100, max(times) * 100
        return [
            Integer("periods", 1, 30, limits=(1, MAX_PERIODS)),
            Real("interval", low, high, limits=(low / 1e5, high * 900)),
        ]

    def declare_effort(self) -> Effort:
        most = self.decisions[0].decode(np.ones(1))[0]
        return effort_for_periods(min(most, self._repairs.settled_by))

    def expected_cycle(self, policies: Policies) -> Cycle:
        periods, interval = policies["periods"], policies["interval"]
        repairs = self._repairs.in_cycle(periods, interval, self.formulation == "published")
        return with_failure_rate(self._priced(periods, interval, repairs), repairs)

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        periods, interval = policy["periods"], policy["interval"]
        if (events := periods * (1 + self.shocks.rate * interval)) > _MAX_SIMULATED_EVENTS:
            raise InputError(
                f"a cycle of this policy has about {events:.3g} shocks and visits, "
                f"and at most {_MAX_SIMULATED_EVENTS:,} can be simulated"
            )
        wear_rate = np.maximum(self.wear.rate.sample(rng, count), 0)
        damage, repairs = np.zeros(count), np.zeros(count)
        for _ in range(periods):
            running, clock = np.arange(count if self.shocks.rate else 0), np.zeros(count)
            while running.size:
                clock = clock + rng.exponential(1 / self.shocks.rate, running.size)
                running, clock = running[clock < interval], clock[clock < interval]
                damage[running] += np.maximum(self.shocks.size.sample(rng, running.size), 0)
                level = damage[running] + wear_rate[running] * clock
                strength = rng.standard_exponential(running.size)
                repairs[running] += strength < self.wear.failure_sensitivity * level
            damage = (damage + wear_rate * interval) * self.maintenance.damage_kept
        return self._priced(periods, interval, repairs)

    def _priced(self, periods: Array, interval: Array, repairs: Array) -> Cycle:
        """The cost and length of a cycle with this many repairs, whether expected or played."""
        events = {"repair": repairs, "pm": periods - 1, "replacement": 1}
        events["restoration"] = (periods - 1) * (1 - self.maintenance.damage_kept)
        running, details = periods * interval, {"repairs": repairs}
        return Cycle.of_events(self.costs, self.durations, events, running=running, details=details)

    def describe(self, policy: Policy) -> str:
        periods, interval = policy["periods"], self.describe_time(policy["interval"])
        if periods == 1:
            return f"Replace the unit after every {interval} of running, with no PM in between."
        pms = "the first visit" if periods == 2 else f"each of the first {periods - 1} visits"
        return (
            f"Visit after every {interval} of running. Do a PM at {pms}, "
            f"and replace the unit at visit {periods}."
        )

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        periods, interval = policy["periods"], policy["interval"]
        visits = [
            (
                f"After {self.describe_time(n * interval)} of running",
                f"PM {n}" if n < periods else "Replace",
            )
            for n in range(1, periods + 1)
        ]
        return [("At each failure", "Repair"), *visits]

    def picture_policy(self, policy: Policy) -> list[Panel]:
        periods, interval = policy["periods"], policy["interval"]
        earlier = np.arange(periods)[:, None]
        within = np.linspace(0, interval, max(_POINTS_DRAWN // periods, 8))
        time = (earlier * interval + within).ravel()
        chance = self._repairs.failure_chance(earlier, interval, within)
        labels = self.label_time("Running time"), "Chance that a shock fails the unit"
        panel = Panel(*labels, y_range=(0, None), legend="lower right")
        panel.curve(time, chance.ravel(), "This policy")
        if periods > 1:
            neglected = self._repairs.failure_chance(earlier[0], interval, time)
            panel.curve(time, neglected, "With no PM", "grey", line="--")
            panel.events(interval * earlier[1:], chance[:-1, -1], "PM", 2, symbol="v")
        return [panel.events(time[-1], chance[-1, -1], "Replacement", symbol="s")]

    def remark_on(self, point: Evaluation) -> list[str]:
        """Set the policy against the limit of a unit so damaged that every shock fails it."""
        if not self._repairs.pace or self.wear.rate.cdf(0.0) > 0 == self.shocks.size.sf(0.0):
            return []
        rate = self.shocks.rate
        neglect = self.costs.repair * rate / (1 + self.durations.repair * rate)
        if point.cost_rate <= neglect:
            return []
        return [f"Repairs alone, with no PM or replacement, would cost less: {neglect:.5g}."]
