"""Replace a unit at failure or at a fixed age, whichever comes first (Barlow and Proschan, 1965).

With survival function S = 1 - F and no discounting, a cycle with `age` a has

    cost   = c + k·F(a)                              c, k  costs.replacement, costs.failure
    length = ∫ from 0 to a of S(t) dt + d + e·F(a)   d, e  durations.replacement, durations.failure

With a discount rate r, the cost is paid as the replacement starts, and the cost rate is the
equivalent annuity r·E[discounted cost] / (1 - E[exp(-r·length)]). `classical` does the sums.
"""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Cycle, Policy
from pmopt._contract.tables import ReplacementCosts, ReplacementDurations
from pmopt._models.classical.best_ages import Units
from pmopt._models.classical.lifetimes import Lifetimes
from pmopt._models.classical.model import ClassicalModel, present_value_of_time

MEAN_WARNING = (
    "The lifetime has an infinite mean, so the long-run figures of run to failure rest on units "
    "that last far longer than any record can show."
)


class AgeReplacement(ClassicalModel):
    """Replace at a fixed `age` or at failure. An infinite age is run to failure."""

    name: ClassVar[str] = "age_replacement"
    _decision: ClassVar[str] = "age"

    durations: ReplacementDurations = ReplacementDurations()
    costs: ReplacementCosts = ReplacementCosts()

    def _one_unit(self, lifetimes: Lifetimes, age_range: tuple[float, float]) -> Units:
        cost, duration = np.array([[self.costs.replacement], [self.durations.replacement]])
        return Units(
            lifetimes,
            failure_renews=True,
            discount_rate=np.array([self.discount_rate]),
            planned_cost=cost,
            failure_cost=cost + self.costs.failure,
            planned_duration=duration,
            failure_duration=duration + self.durations.failure,
            age_range=age_range,
        )

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        life = np.maximum(self.lifetime.sample(rng, count), 0)
        failed = life <= policy["age"]
        uptime = np.minimum(life, policy["age"])
        events, details = {"replacement": 1, "failure": failed}, {"failure_probability": failed}
        cycle = Cycle.of_events(self.costs, self.durations, events, running=uptime, details=details)
        return replace(
            cycle,
            cost=cycle.cost * np.exp(-self.discount_rate * uptime),
            discounted_length=present_value_of_time(np.asarray(cycle.length), self.discount_rate),
        )

    def describe(self, policy: Policy) -> str:
        if np.isinf(policy["age"]):
            return "Run to failure: replace the unit only when it fails."
        return (
            f"Replace the unit at an age of {self.describe_time(policy['age'])}, or when it fails."
        )

    def run_to_failure_policy(self) -> Policy:
        return {"age": np.inf}

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        rows = [("At failure", "Replace")]
        if np.isfinite(policy["age"]):
            rows.append((f"At an age of {self.describe_time(policy['age'])}", "Replace"))
        return rows

    def warn_about(self, point: Evaluation) -> list[str]:
        return [MEAN_WARNING] if np.isinf(point.details["length"]) else []
