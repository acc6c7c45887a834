"""Test a unit whose failures are hidden, and replace it when one is found or at visit N.

Visits come every `interval` T. With life X, and q = 1 - `detection`, a cycle has

    idle     = E[time from X to the next visit; X ≤ N·T] + T · Σ q^m · F((N - m)·T)
    running  = E[min(X, N·T)] + idle
    tests    = running / T - P(visit N is reached)

and one replacement, which follows a failure with probability F(N·T).
"""

from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from pmopt._contract.decisions import Choice, Decision, Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Cycle, Policies, Policy, with_failure_rate
from pmopt._contract.tables import HiddenFailureCosts, InspectionDurations
from pmopt._contract.wording import Wording, figure
from pmopt._core.errors import InputError
from pmopt._core.parameters import Probability
from pmopt._core.picture import Panel
from pmopt._models.everyday.frequency import marked_endless, with_played_rate
from pmopt._models.everyday.hidden_time import HiddenTime, next_visit
from pmopt._models.everyday.visits import PeriodicVisits
from pmopt._numerics.distributions import DurationDistribution


class FailureFinding(PeriodicVisits):
    """Proof tests of standby or safety equipment, every `interval`, until visit `periods`."""

    name: ClassVar[str] = "failure_finding"
    periods_searched: ClassVar[int] = 5_000
    most_periods: ClassVar[int] = 100_000

    lifetime: DurationDistribution
    """The time from new to a hidden failure."""
    detection: Probability = 1.0
    """The chance that one test finds a failure, whatever earlier tests have missed."""
    durations: InspectionDurations = InspectionDurations()
    costs: HiddenFailureCosts = HiddenFailureCosts()

    def declare_interval(self) -> Real:
        median, old = map(float, self.lifetime.ppf([0.5, 0.99]))
        # The intervals at which a test's time or price balances the time failed that it prevents.
        worth = self.costs.inspection / (self.costs.downtime or np.inf)
        balanced = [
            (median * self.detection * time) ** 0.5 for time in (self.durations.inspection, worth)
        ]
        least = min([1e-3 * median, *(time / 4 for time in balanced if time)])
        return Real("interval", least, 2 * old, old, limits=(min(least, 1e-9 * median), 2 * old))

    @property
    def _replacement_unpriced(self) -> bool:
        """A replacement that is free would always beat a test that is not."""
        free = self.costs.inspection and not self.costs.replacement
        return bool(free and self.detection and "periods" not in self.search)

    @cached_property
    def decisions(self) -> tuple[Decision, ...]:
        interval, periods = super().decisions
        return interval, Choice("periods", (np.inf,)) if self._replacement_unpriced else periods

    def assume_costs(self) -> tuple[Self, str]:
        visits = {"costs.inspection": 1, "costs.replacement": int("periods" in self.search)}
        return self.with_values(visits), (
            f"No costs are given, so the cost rate counts the visits per {Wording.of(self).unit}. "
            "The cheapest policy within a cap has the longest interval that meets it."
        )

    @cached_property
    def _hidden(self) -> HiddenTime:
        return HiddenTime(self.lifetime)

    def expected_cycle(self, policies: Policies) -> Cycle:
        interval, periods = policies["interval"], policies["periods"]
        hidden, span = self._hidden, interval * periods
        while_failed = hidden.tests_while_failed(interval, periods, self.detection)
        found, missed = self.detection * while_failed, (1 - self.detection) * while_failed
        idle = hidden.until_visit(interval, periods) + interval * missed
        running, failed = hidden.working(span) + idle, self.lifetime.cdf(span)
        tests = np.clip(running / interval - 1 + found, 0, periods - 1)
        cycle = self._cycle(tests, failed, running, idle, idle / running)
        return marked_endless(with_failure_rate(cycle, failed), hidden.median)

    def _cycle(self, tests: Any, failed: Any, running: Any, idle: Any, pfd: Any) -> Cycle:
        events = {"inspection": tests, "replacement": 1, "failure": failed}
        details = {"tests": tests, "failure_probability": failed, "hidden_pfd": pfd}
        return Cycle.of_events(
            self.costs, self.durations, events, running=running, idle=idle, details=details
        )

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        interval, periods = policy["interval"], policy["periods"]
        if np.isinf(periods) and not self.detection:
            raise InputError("periods: with no detection, a cycle never ends and cannot be played")
        life = np.maximum(self.lifetime.sample(rng, count), 0)
        first_test = next_visit(life, interval)
        misses = rng.geometric(self.detection, count) - 1 if self.detection else np.inf
        last_visit = np.minimum(first_test + misses, periods)
        running, failed = last_visit * interval, first_test <= periods
        idle = np.maximum(running - life, 0)
        tests = np.minimum(last_visit, periods - 1)
        cycle = self._cycle(tests, failed, running, idle, idle.sum() / running.sum())
        return with_played_rate(cycle, failed)

    def describe(self, policy: Policy) -> str:
        every = f"every {self.describe_time(policy['interval'])}"
        if policy["periods"] == 1:
            return f"Replace the unit {every}, with no proof tests between."
        testing = f"Proof-test the unit {every}, and replace it when a test finds it failed"
        if np.isinf(policy["periods"]):
            return f"{testing}."
        return f"{testing}, or else {self.describe_replacement(policy)}."

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        found = [("When a test finds a failure", "Replace, and count visits afresh")]
        return self.schedule_visits(policy, "Proof test") + found * (policy["periods"] > 1)

    def remark_on(self, point: Evaluation) -> list[str]:
        total, hidden = point.unavailability, point.details["hidden_pfd"]
        words = f"The average probability of failure on demand (PFD) is {figure(total)}"
        if figure(hidden) != figure(total):
            words += f", or {figure(hidden)} if no demand can come during a test or a replacement"
        if 1e-5 <= total < 0.099:
            level, rest = divmod(0.002 - np.log10(total), 1)
            band = f"in the band of SIL {min(level, 4):.0f}"
            if rest < 0.004 and level < 5:
                band = f"on the line between SIL {level - 1:.0f} and SIL {level:.0f}"
            words += f". A whole safety function with that PFD is {band}"
        remarks = [f"{words}."]
        if self._replacement_unpriced:
            remarks.append("Set costs.replacement to weigh planned replacements too.")
        return remarks

    def warn_about(self, point: Evaluation) -> list[str]:
        if np.isinf(point.details["length"]) and self.detection:
            return ["The lifetime has an infinite mean, so that failures seem to die out for good."]
        if self.costs.downtime or point.details["hidden_pfd"] < 0.1:
            return []
        return [
            "Nothing prices the time spent failed, so rarer tests always look cheaper. "
            "Cap the PFD with goal.max_unavailability, or set costs.downtime."
        ]

    def picture_policy(self, policy: Policy) -> list[Panel]:
        """The chance that a unit which is still in service is failed, by its age."""
        interval, old = policy["interval"], float(self.lifetime.ppf(0.8))
        shown = int(
            policy["periods"] if policy["periods"] <= 120 else np.clip(old / interval, 3, 60)
        )
        ages = interval * (np.arange(shown)[:, None] + np.linspace(0, 1, 25))
        alive, chances, unseen = self.lifetime.sf(ages), [], 0.0
        for period in alive:
            failed = unseen + period[0] - period
            chances.append(failed / max(unseen + period[0], 1e-300))
            unseen = failed[-1] * (1 - self.detection)
        panel = Panel(self.label_time("Age"), "Chance of being failed", legend="above")
        panel.curve(ages.ravel(), np.ravel(chances), "PFD")
        panel.level(self.evaluate(**policy).details["hidden_pfd"], "Long-run average")
        tips, tests = np.array(chances)[:, -1], int(min(shown, policy["periods"] - 1))
        panel.events(ages[:tests, -1], tips[:tests], "Proof test", 2, symbol="v", size=4)
        panel.events(ages[tests:, -1], tips[tests:], "Replacement", 3, symbol="s")
        return [panel, *self.picture_rates(policy, old)]
