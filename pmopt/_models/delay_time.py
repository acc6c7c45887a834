"""Inspect for a defect before it becomes a failure: the P-F interval (Christer, 1982).

A defect appears at an age drawn from `defect`, and fails the unit after an independent `delay`.
A cycle ends in one replacement: when a test finds the defect, at a failure, or at visit N.
`everyday.defects` does the sums.
"""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from pmopt._contract.decisions import Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Cycle, Policies, Policy, with_failure_rate
from pmopt._contract.tables import InspectionCosts, InspectionDurations
from pmopt._contract.wording import Wording, percent
from pmopt._core.parameters import Probability
from pmopt._core.picture import Panel
from pmopt._models.age_replacement import MEAN_WARNING
from pmopt._models.everyday.defects import Defects, tabulated
from pmopt._models.everyday.frequency import marked_endless, with_played_rate
from pmopt._models.everyday.hidden_time import next_visit
from pmopt._models.everyday.interval_table import IntervalTable
from pmopt._models.everyday.visits import PeriodicVisits
from pmopt._numerics.distributions import DurationDistribution
from pmopt._numerics.renewal import mean_of


class DelayTime(PeriodicVisits):
    """An inspection after every `interval`, until visit `periods` replaces. Either may be inf."""

    name: ClassVar[str] = "delay_time"
    periods_searched: ClassVar[int] = 2_000
    most_periods: ClassVar[int] = 100_000

    defect: DurationDistribution
    """The age at which a defect that an inspection can find appears."""
    delay: DurationDistribution
    """The time from then until failure: the P-F interval."""
    detection: Probability = 1.0
    """The chance that one inspection finds a defect, whatever earlier ones have missed."""
    durations: InspectionDurations = InspectionDurations()
    costs: InspectionCosts = InspectionCosts()

    def declare_interval(self) -> Real:
        delay = float(self.delay.ppf(0.5))
        least, typical = delay / 50, max(delay, self._defects.median / 8)
        limits = (1e-4 * least, np.inf)
        return Real("interval", least, np.inf, typical, infinity_allowed=True, limits=limits)

    @cached_property
    def _defects(self) -> Defects:
        return Defects(self.defect, self.delay, self.detection)

    @cached_property
    def _table(self) -> IntervalTable:
        return tabulated(self._defects)

    def expected_cycle(self, policies: Policies) -> Cycle:
        interval, periods, oldest = policies["interval"], policies["periods"], self._defects.oldest
        periods = np.where(periods - 1 > oldest.sum() / interval, np.inf, periods)
        totals = np.outer(
            [1, mean_of(self.defect) + mean_of(self.delay), 0, 0], np.ones(interval.size)
        )
        visited = interval <= oldest.sum()
        solve = self._table if self.defect.continuous else self._table.solve_each
        totals[:, visited] = solve(interval[visited], periods[visited])
        failed, found = np.minimum([totals[0], self.detection * totals[3]], 1)
        cycle = with_failure_rate(self._cycle(failed, totals[1], totals[2], found), failed)
        return marked_endless(cycle, self._defects.median)

    def _cycle(self, failed: Any, running: Any, tests: Any, found: Any) -> Cycle:
        events = {"inspection": tests, "replacement": 1, "failure": failed}
        details = {"inspections": tests, "failure_probability": failed, "found_probability": found}
        return Cycle.of_events(self.costs, self.durations, events, running=running, details=details)

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        interval, periods = policy["interval"], policy["periods"]
        appears = np.maximum(self.defect.sample(rng, count), 0)
        fails = appears + np.maximum(self.delay.sample(rng, count), 0)
        misses = rng.geometric(self.detection, count) - 1 if self.detection else np.inf
        last_visit = np.minimum(next_visit(appears, interval) + misses, periods)
        too_late = next_visit(fails, interval)
        failed = too_late <= last_visit
        tests = np.where(failed, too_late - 1, np.minimum(last_visit, periods - 1))
        running = np.minimum(fails, last_visit * interval)
        cycle = self._cycle(failed, running, tests, ~failed & (last_visit < periods))
        return with_played_rate(cycle, failed)

    def run_to_failure_policy(self) -> Policy:
        return {"interval": np.inf, "periods": np.inf}

    def describe(self, policy: Policy) -> str:
        if np.isinf(policy["interval"]):
            return "Run to failure: do not inspect, and replace the unit only when it fails."
        time = self.describe_time(policy["interval"])
        if policy["periods"] == 1:
            return f"Do not inspect: replace the unit at an age of {time}, or when it fails."
        words = f"Inspect the unit every {time}, and replace it when a defect is found or it fails"
        if np.isinf(policy["periods"]):
            return f"{words}."
        return f"{words}, or else {self.describe_replacement(policy)}."

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        rows = [*self.schedule_visits(policy, "Inspect"), ("At failure", "Replace")]
        if np.isfinite(policy["interval"]) and policy["periods"] > 1:
            rows.insert(1, ("When a defect is found", "Replace, and count visits afresh"))
        return rows

    def remark_on(self, point: Evaluation) -> list[str]:
        found, failed = point.details["found_probability"], point.details["failure_probability"]
        if found < 1e-6:
            return []
        words, short, usual = Wording.of(self), *self.delay.ppf([0.1, 0.5])
        spread = f", and one in ten is under {words.time(short)}" if short < 0.99 * usual else ""
        return [
            f"Of the defects that are found or fail, inspections catch "
            f"{percent(found / (found + failed))} in time. "
            f"The typical P-F interval is {words.time(usual)}{spread}."
        ]

    def warn_about(self, point: Evaluation) -> list[str]:
        return [MEAN_WARNING] if np.isinf(point.details["length"]) else []

    def picture_policy(self, policy: Policy) -> list[Panel]:
        """A typical defect's P-F curve, and the inspections that may catch it."""
        interval, start, delay = (
            policy["interval"],
            *(float(law.ppf(0.5)) for law in (self.defect, self.delay)),
        )
        first = max(start - max(delay, 2 * interval), 0)

        def condition(age: Any) -> Any:
            return 1 - np.clip((age - start) / delay, 0, 1) ** 2

        ticks = {0.0: "Failed", 1.0: "Sound"}
        panel = Panel(self.label_time("Age"), y_range=(-0.1, 1.15), y_ticks=ticks, legend="above")
        ages = np.append(first, start + delay * np.linspace(0, 1, 50))
        panel.moment(start, "Typical P-F interval", 1, until=start + delay)
        panel.curve(ages, condition(ages), color="grey").events(ages[-1], 0, None, 3, symbol="x")
        panel.texts(ages[[1, -1]], [1.08, 0.1], ["P", "  F"])
        if np.isfinite(interval) and policy["periods"] > 1:
            visits = interval * np.arange(first // interval + 1, ages[-1] / interval)[:500]
            label = f"Inspection: finds {percent(self.detection)} of defects"
            panel.events(visits, condition(visits), label, 2, symbol="v")
        return [panel, *self.picture_rates(policy, delay)]
