"""Inspect every `interval`, and replace the unit if its reading is at or past `threshold`.

A unit fails when its reading first gets to the limit. It is then replaced at once or, if the
failure is `hidden`, at the next inspection. Intervals are operating time.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pydantic import StrictBool

from pmopt._contract.abilities import Effort
from pmopt._contract.cycle import Tally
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
from pmopt._contract.tables import HiddenFailureCosts, InspectionDurations
from pmopt._contract.wording import figure
from pmopt._core.errors import InputError
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.recorded import PathsOf, Played, visit_after, visit_before
from pmopt._models.wear_inspection.integrals import GammaIntegrals, WienerIntegrals, can_integrate
from pmopt._models.wear_inspection.outcomes import Outcomes
from pmopt._models.wear_inspection.picture import picture_units
from pmopt._models.wear_inspection.sampled import SampledPaths
from pmopt._models.wear_inspection.scan import scan
from pmopt._models.wear_inspection.simulation import play
from pmopt._models.wear_inspection.wear import Wear

MOST_VISITS = 1000  # in a typical life, where each is worked through in turn


class WearInspection(Model):
    """Measure wear at each inspection, and replace once the reading passes a threshold."""

    name: ClassVar[str] = "wear_inspection"
    coarse: ClassVar[bool] = False

    wear: Wear
    hidden: StrictBool = False
    """Whether a failure is seen only at the next inspection."""
    durations: InspectionDurations = InspectionDurations()
    costs: HiddenFailureCosts = HiddenFailureCosts()
    cautions: tuple[str, ...] = ()
    """Warnings that `solve` gives with its advice. A fit writes its own here."""

    def declare_decisions(self) -> Sequence[Decision]:
        wear, life = self.wear, self.wear.typical_life
        longest = 3 * life if self.hidden else min(self._longest_life, 4 * life)
        shortest = life / (MOST_VISITS if self._in_closed_form else 160)
        limits = shortest, 1000 * life if self.hidden else self._longest_life
        ends = wear.start, wear.limit + 2 * wear.direction * wear.limit_sd
        return (
            Real(
                "interval",
                life / 40,
                longest,
                life,
                infinity_allowed=not self.hidden,
                limits=limits,
            ),
            Real("threshold", min(ends), max(ends), signed=True),
        )

    @cached_property
    def _longest_life(self) -> float:
        """An age that next to no unit reaches."""
        wear = self.wear
        slack = wear.direction * 4 * np.array([-wear.start_sd, wear.limit_sd])
        most = np.ptp(wear.wear_at(np.add([wear.start, wear.limit], slack)))
        return 1.01 * float(wear.age_at(most, 5.0))

    @property
    def _in_closed_form(self) -> bool:
        return self.wear.process == "gamma" and can_integrate(self.wear)

    # Evaluation

    @cached_property
    def _integrals(self) -> GammaIntegrals | WienerIntegrals:
        kind = GammaIntegrals if self.wear.process == "gamma" else WienerIntegrals
        return kind(self.wear, self.hidden, self.coarse)

    @cached_property
    def _paths(self) -> SampledPaths:
        """The less of the scatter of lives is due to the effect, the more paths are needed."""
        wear = self.wear
        rough = 2 * max(wear.roughness, wear.limit_sd / abs(wear.limit - wear.start))
        size = 1024 if rough >= wear.effect_spread else 256
        if self.coarse:
            return SampledPaths(wear, size, seed=1, timed=False)
        return SampledPaths(wear, 16 * size, seed=0, timed=self.hidden)

    def expected_cycle(self, policies: Policies) -> Cycle:
        wear, intervals, thresholds = self.wear, policies["interval"], policies["threshold"]
        if not self._in_closed_form:
            self._require_few_visits(intervals.min())
        if can_integrate(wear):
            levels = np.minimum(wear.wear_at(thresholds), wear.allowance)
            return self._expected(intervals, self._integrals.outcomes(intervals, levels))
        means, errors = np.empty((3, intervals.size)), np.zeros((2, intervals.size))
        weights = self._paths.weights
        for row, (interval, threshold) in enumerate(zip(intervals, thresholds, strict=True)):
            each = self._paths.outcomes(interval, threshold)
            means[:, row] = np.dot(each, weights) / weights.size
            if not self.coarse:
                cycles, tally = self._priced(interval, each), Tally()
                cost, _, downtime, length = weights * cycles.totals(weights.size)
                tally.add(Cycle(cost, downtime, length), weights.size)
                errors[:, row] = tally.standard_errors()
        cycle = self._expected(intervals, Outcomes(*means))
        return replace(cycle, standard_errors=(errors[0], errors[1]))

    def _require_few_visits(self, interval: float, most: int = MOST_VISITS) -> None:
        if interval < (least := self.wear.typical_life / most):
            raise InputError(
                f"interval: must be at least {least:.3g}, which is {most:,} inspections in a "
                f"life, got {interval:g}"
            )

    def _expected(self, intervals: Array, outcomes: Outcomes) -> Cycle:
        cycle = self._priced(intervals, outcomes._replace(failed=outcomes.failed.clip(0, 1)))
        return with_failure_rate(cycle, cycle.details["failure_probability"])

    def _priced(self, interval: Any, outcomes: Outcomes, replaced: Any = 1) -> Cycle:
        survived, failed, lived = outcomes
        worked = np.where(survived > 0, interval, 0) * survived + lived
        idle = np.maximum(interval * failed - lived * (failed > 0), 0) if self.hidden else 0.0
        inspections = survived + failed * self.hidden
        return Cycle.of_events(
            self.costs,
            self.durations,
            {"inspection": inspections, "replacement": replaced, "failure": failed},
            running=worked + idle,
            idle=idle,
            details={"failure_probability": failed, "inspections": inspections},
        )

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        interval = policy["interval"]
        self._require_few_visits(interval, 10 * MOST_VISITS)
        return self._priced(interval, play(self.wear, interval, policy["threshold"], count, rng))

    def replay_cycles(self, policies: Policies, paths_of: PathsOf) -> Played:
        """The cycle of each recorded unit under each policy."""
        wear, rising = self.wear, self.wear.direction > 0
        paths = paths_of("wear").starting_at(wear.start)
        ends, thresholds = paths.ends, policies["threshold"]
        intervals = np.where(np.isinf(policies["interval"]), 1e300, policies["interval"])
        failure = paths.first_reaching(wear.limit, rising)
        planned = paths.first_seen(thresholds, rising, intervals)
        interval = intervals[:, None]
        failed = np.isfinite(failure) & (failure <= planned)
        unfinished = ~failed & np.isinf(planned)
        age = np.where(failed, failure, np.where(unfinished, ends, planned))
        survived = np.where(failed, visit_after(age, interval) - 1, visit_before(age, interval))
        survived = survived.clip(0)
        outcomes = Outcomes(survived, failed, age - survived * interval)
        cycle = self._priced(interval, outcomes, replaced=~unfinished)
        return Played(cycle, age, failed, unfinished, interval, {"wear": (thresholds, wear.limit)})

    # The search

    def declare_effort(self) -> Effort:
        sampled = not can_integrate(self.wear)
        if self.coarse or (
            self._in_closed_form and not (self.wear.effect.continuous or self.hidden)
        ):
            return Effort(600, None, sampled)
        return Effort(300 if sampled else 500, self._quick, sampled)

    @cached_property
    def _quick(self) -> "WearInspection":
        return self if self.coarse else _Coarse(**self._fields())

    def confirm_policies(self, policies: Policies, seed: int) -> Evaluation:
        """The search ran on the stand-in, whose paths are not this model's."""
        return self.evaluate(**policies)

    @cached_property
    def promising_policies(self) -> Policies | None:
        """The best threshold for each of many intervals, cheapest first. None if one is fixed."""
        interval, threshold = self.decisions
        if not (isinstance(interval, Real) and isinstance(threshold, Real)):
            return None

        def cost(intervals: Array, thresholds: Array) -> Array:
            policies = {
                "interval": interval.snap(intervals),
                "threshold": threshold.snap(thresholds),
            }
            return self._quick.evaluate(**policies).cost_rate

        intervals, thresholds = scan(self.wear, cost, interval, threshold)
        return {"interval": interval.snap(intervals), "threshold": threshold.snap(thresholds)}

    def propose_policies(self, objective: Objective) -> Proposal | None:
        policies = self.promising_policies
        return None if policies is None else Proposal(policies, complete=False)

    def start_policies(self, rng: np.random.Generator, count: int) -> Policies | None:
        policies = self.promising_policies
        return policies and {name: values[: min(count, 8)] for name, values in policies.items()}

    # The advice

    def run_to_failure_policy(self) -> Policy | None:
        return None if self.hidden else {"interval": np.inf, "threshold": self.wear.limit}

    def _runs_to_failure(self, policy: Policy) -> bool:
        return not self.hidden and policy["interval"] > self.wear.age_at(self.wear.allowance, 4.0)

    def unreached_decisions(self, policy: Policy) -> Policy:
        return {"threshold": self.wear.limit} if self._runs_to_failure(policy) else {}

    def describe(self, policy: Policy) -> str:
        if self._runs_to_failure(policy):
            return "Do not inspect: run the unit to failure."
        wear, threshold = self.wear, policy["threshold"]
        # Enough digits to place the threshold between the start and the limit.
        digits = 3 + int(np.log10(max(abs(threshold) / abs(wear.limit - wear.start), 1)) + 0.7)
        return (
            f"Inspect every {self.describe_time(policy['interval'])}, and replace the unit if it "
            f"reads {figure(threshold, digits)} or {'more' if wear.direction > 0 else 'less'}"
            f"{', or has failed' * self.hidden}. A new unit reads {figure(wear.start, digits)}, "
            f"and it fails at {figure(wear.limit, digits)}."
        )

    def remark_on(self, point: Evaluation) -> list[str]:
        inspections = point.details["inspections"]
        if self._runs_to_failure(point.policy):
            return []
        if inspections < 1.01 and point.details["failure_probability"] < 0.5:
            return [
                "Nearly every unit is replaced at its first inspection, so replacing at that age "
                "without a reading does as well."
            ]
        return [f"A unit is inspected {figure(inspections, 2)} times on average."]

    def warn_about(self, point: Evaluation) -> list[str]:
        unpaid = "costs.downtime is paid only for a hidden failure; set hidden = true if it is one"
        return [*self.cautions, *[unpaid] * bool(self.costs.downtime and not self.hidden)]

    def picture_policy(self, policy: Policy) -> Sequence[Panel]:
        interval = policy["interval"]
        self._require_few_visits(interval, 10 * MOST_VISITS)
        return [picture_units(self.wear, interval, policy["threshold"], self.label_time("Age"))]


class _Coarse(WearInspection):
    """The same model to about three digits, to search on."""

    coarse: ClassVar[bool] = True
