"""Replace a unit at failure, and at fixed intervals whatever its age.

With M the lifetime's renewal function, a cycle with `interval` T of running time has M(T) failures
and 1 + M(T) replacements. With no planned replacement, a cycle is one life.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from pmopt._contract.abilities import Effort
from pmopt._contract.decisions import Decision, Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Cycle, Model, Policies, Policy, with_failure_rate
from pmopt._contract.tables import ReplacementCosts, ReplacementDurations
from pmopt._contract.wording import Wording, percent
from pmopt._core.errors import InputError
from pmopt._core.picture import Panel
from pmopt._models.age_replacement import MEAN_WARNING, AgeReplacement
from pmopt._models.classical.picture import picture_rates
from pmopt._models.everyday.frequency import with_played_rate
from pmopt._numerics.distributions import DurationDistribution
from pmopt._numerics.renewal import RenewalFunction

_MAX_PLAYED_LIVES = 10_000


class BlockReplacement(Model):
    """Replace after every `interval` and at failure. An infinite interval is run to failure."""

    name: ClassVar[str] = "block_replacement"

    lifetime: DurationDistribution
    """The time from new to failure."""
    durations: ReplacementDurations = ReplacementDurations()
    costs: ReplacementCosts = ReplacementCosts()

    def declare_decisions(self) -> Sequence[Decision]:
        median = float(self.lifetime.ppf(0.5))
        return [Real("interval", 0.0, np.inf, typical=median, infinity_allowed=True)]

    def declare_effort(self) -> Effort:
        return Effort(budget=3_000)

    @cached_property
    def _renewals(self) -> RenewalFunction:
        return RenewalFunction(self.lifetime)

    def expected_cycle(self, policies: Policies) -> Cycle:
        interval = policies["interval"]
        planned = np.isfinite(interval)
        failures = np.where(planned, self._renewals(np.where(planned, interval, 0)), 1)
        running = np.where(planned, interval, self._renewals.mean)
        cycle = self._cycle(planned, failures, running, self.lifetime.cdf(interval))
        return with_failure_rate(cycle, failures)

    def _cycle(self, planned: Any, failures: Any, running: Any, failed: Any) -> Cycle:
        events = {"replacement": planned + failures, "failure": failures}
        details = {"failures": failures, "failure_probability": failed}
        return Cycle.of_events(self.costs, self.durations, events, running=running, details=details)

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        interval, failures = policy["interval"], np.zeros(count)
        clock = np.maximum(self.lifetime.sample(rng, count), 0)
        if np.isinf(interval):
            return with_played_rate(self._cycle(0, failures + 1, clock, 1), 1)
        if interval > _MAX_PLAYED_LIVES * self._renewals.mean:
            raise InputError(
                f"interval: at most {_MAX_PLAYED_LIVES:,} mean lives can be simulated; "
                "inf is run to failure"
            )
        failing = np.arange(count)
        while (due := clock <= interval * (1 + 1e-14)).any():
            failing = failing[due]
            failures[failing] += 1
            clock = clock[due] + np.maximum(self.lifetime.sample(rng, failing.size), 0)
        cycle = self._cycle(1, failures, interval, failures > 0)
        return with_played_rate(cycle, failures)

    def run_to_failure_policy(self) -> Policy:
        return {"interval": np.inf}

    def describe(self, policy: Policy) -> str:
        if np.isinf(policy["interval"]):
            return "Run to failure: replace the unit only when it fails."
        return (
            f"Replace the unit every {self.describe_time(policy['interval'])} of running, "
            "whatever its age, and whenever it fails."
        )

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        if np.isinf(policy["interval"]):
            return [("At failure", "Replace")]
        return [
            ("At failure", "Replace, and keep to the calendar"),
            (f"Every {self.describe_time(policy['interval'])} of running", "Replace"),
        ]

    @cached_property
    def _by_age(self) -> AgeReplacement:
        return AgeReplacement(lifetime=self.lifetime, durations=self.durations, costs=self.costs)

    def remark_on(self, point: Evaluation) -> list[str]:
        """The cheapest age replacement that is at least as available."""
        front = self._by_age.propose_policies("both")
        ages = np.append(front.policies["age"] if front else [], point.policy["interval"])
        rivals = self._by_age.evaluate(age=ages)
        able = rivals.unavailability <= point.unavailability * (1 + 1e-9)
        rival = rivals.take(np.where(able, rivals.cost_rate, np.inf).argmin())
        if not (able.any() and rival.cost_rate < 0.999 * point.cost_rate):
            return ["Age replacement, which needs each unit's age on record, would do no better."]
        return [
            f"Age replacement at {Wording.of(self).time(rival.policy['age'])} would cost "
            f"{percent(1 - rival.cost_rate / point.cost_rate, 2)} less with no more downtime, "
            "but needs each unit's age on record."
        ]

    def warn_about(self, point: Evaluation) -> list[str]:
        return [MEAN_WARNING] if np.isinf(point.details["length"]) else []

    def picture_policy(self, policy: Policy) -> list[Panel]:
        panels = picture_rates(self, "interval", policy, float(self.lifetime.ppf(0.95)))
        for panel, figure in zip(panels, ("cost_rate", "unavailability"), strict=False):
            ages = panel.marks[0].values[0]
            values = getattr(self._by_age.evaluate(age=ages), figure)
            panel.curve(ages, values, "Age replacement at that age", 2, line=":")
        return [self._history(policy["interval"]), *panels]

    def _history(self, interval: float) -> Panel:
        """The age of the unit in service, through a few failures and planned replacements."""
        lives = self.lifetime.ppf(np.resize([0.8, 0.03, 0.55, 0.95, 0.3, 0.7, 0.15], 60))
        ends, failed, due = [0.0], [], interval
        for life in lives:
            failed.append(ends[-1] + life <= due)
            ends.append(min(ends[-1] + life, due))
            due += interval if ends[-1] == due else 0
            if len(failed) >= 6 and (np.isinf(interval) or due > 2 * interval):
                break
        times, ages, broke = np.array(ends[1:]), np.diff(ends), np.array(failed)
        panel = Panel(self.label_time("Running time"), self.label_time("Age"), legend="above")
        panel.curve(np.repeat(ends, 2)[1:], np.append(0, np.outer(ages, [1, 0])), color="grey")
        panel.events(times[~broke], ages[~broke], "Planned replacement", 0, symbol="s")
        return panel.events(times[broke], ages[broke], "Failure", 3, symbol="x")
