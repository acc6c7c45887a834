"""Replace a unit periodically, and repair it minimally in between (Barlow and Hunter, 1960).

A minimal repair leaves the hazard as it was, so that failures are a Poisson process whose mean is
the lifetime's cumulative hazard H. With no discounting, a cycle with `interval` T has

    cost   = c + k·H(T)          c, k  costs.replacement, costs.repair
    length = T + d + e·H(T)      d, e  durations.replacement, durations.repair

With a discount rate r, each cost is paid as its work starts, and the cost rate is the equivalent
annuity r·E[discounted cost] / (1 - E[exp(-r·length)]). `classical` does the sums.
"""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import field_validator

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Cycle, Policy
from pmopt._contract.tables import RepairCosts, RepairDurations
from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._models.classical.best_ages import Units
from pmopt._models.classical.lifetimes import Lifetimes
from pmopt._models.classical.model import ClassicalModel, present_value_of_time
from pmopt._numerics.distribution import Distribution

_MAX_DATED_REPAIRS = 2_000  # in a simulated cycle, on average
_MAX_COUNTED_REPAIRS = 1e15
_PLAYED_SINGLY = 100


class MinimalRepair(ClassicalModel):
    """Replace after every `interval` of running time. An infinite interval only ever repairs."""

    name: ClassVar[str] = "minimal_repair"
    _decision: ClassVar[str] = "interval"

    durations: RepairDurations = RepairDurations()
    costs: RepairCosts = RepairCosts()

    @field_validator("lifetime")
    @classmethod
    def _require_hazard(cls, law: Distribution) -> Distribution:
        if not law.continuous:
            raise ValueError("must be continuous, as a minimal repair restores its hazard rate")
        return law

    def _one_unit(self, lifetimes: Lifetimes, age_range: tuple[float, float]) -> Units:
        return Units(
            lifetimes,
            failure_renews=False,
            discount_rate=np.array([self.discount_rate]),
            planned_cost=np.array([self.costs.replacement]),
            failure_cost=np.array([self.costs.repair]),
            planned_duration=np.array([self.durations.replacement]),
            failure_duration=np.array([self.durations.repair]),
            age_range=age_range,
        )

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        interval, rate = policy["interval"], self.discount_rate
        repairs, present_repairs = self._play_failures(interval, count, rng)
        priced = partial(Cycle.of_events, self.costs, self.durations, running=interval)
        details = {"repairs": repairs, "failure_probability": repairs > 0}
        cycle = priced({"repair": repairs, "replacement": 1}, details=details)
        last = np.exp(-rate * (interval + self.durations.repair * repairs))
        return replace(
            cycle,
            cost=priced({"repair": present_repairs, "replacement": last}).cost,
            discounted_length=present_value_of_time(np.asarray(cycle.length), rate),
        )

    def _play_failures(
        self, interval: float, count: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Each cycle's repairs: their number, and the sum of their discount factors.

        After a repair the unit lives as a survivor of its age does: -ln S rises by an exponential.
        """
        final = self._last_level(interval)
        repairs, present = np.zeros(count), np.zeros(count)
        running, level = np.arange(count), np.zeros(count)
        played = 0
        while running.size and (self.discount_rate or played < _PLAYED_SINGLY):
            level = level + rng.standard_exponential(running.size)
            running, level = running[level < final], level[level < final]
            if self.discount_rate:
                clock = self._age_at(level, interval) + played * self.durations.repair
                present[running] += np.exp(-self.discount_rate * clock)
            repairs[running] += 1
            played += 1
        repairs[running] += rng.poisson(final - level)  # their dates do not matter
        return repairs, present if self.discount_rate else repairs

    def _last_level(self, interval: float) -> float:
        if np.isinf(interval):
            raise InputError("interval: a cycle that never ends cannot be simulated")
        level = float(self.lifetime.cumulative_hazard(interval))
        if level > (limit := _MAX_DATED_REPAIRS if self.discount_rate else _MAX_COUNTED_REPAIRS):
            raise InputError(
                f"interval: a cycle of {interval:g} has about {level:.3g} repairs, "
                f"and at most {limit:g} can be simulated"
            )
        return level

    def _age_at(self, level: Array, interval: float) -> Array:
        """The age at which -ln S reaches a level."""
        ages = np.maximum(self.lifetime.isf(np.exp(-np.minimum(level, 600))), 0)
        if (deep := level > 600).any():  # where S is about to underflow
            grid = np.geomspace(ages[deep][0], interval, 2000)
            ages[deep] = np.interp(level[deep], self.lifetime.cumulative_hazard(grid), grid)
        return ages

    def describe(self, policy: Policy) -> str:
        if np.isinf(policy["interval"]):
            return "Run to failure: repair the unit whenever it fails, and never replace it."
        return (
            f"Replace the unit after every {self.describe_time(policy['interval'])} of running, "
            "and repair it whenever it fails."
        )

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        rows = [("At each failure", "Repair")]
        if np.isfinite(policy["interval"]):
            rows.append((f"After {self.describe_time(policy['interval'])} of running", "Replace"))
        return rows

    def warn_about(self, point: Evaluation) -> list[str]:
        if np.isinf(point.policy["interval"]) and point.cost_rate == 0 and self.costs.repair:
            return [
                "The hazard falls towards 0 at great ages, so that repairs die out and the "
                "long-run cost rate is 0. To weigh the years before then, set discount_rate, "
                "or a longest interval in [search]."
            ]
        return []
