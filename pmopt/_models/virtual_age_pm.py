"""PMs and repairs that each take back a part of a machine's age (Kijima, 1989).

The hazard is that of the lifetime at the virtual age. After a minimal repair that age is certain,
and a period of length T that starts at age v has H(v + T) - H(v) failures. With a = `age_kept`,
period k + 1 starts at T·(a + a² + … + a^k) under type 2, and at k·a·T under type 1.
`everyday.kijima` does the sums for imperfect repairs.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from pmopt._contract.decisions import Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Cycle, Policies, Policy, with_failure_rate
from pmopt._contract.tables import OverhaulCosts, OverhaulDurations
from pmopt._contract.wording import percent
from pmopt._core.parameters import Parameters, Share, key_error
from pmopt._core.picture import Panel
from pmopt._models.everyday.frequency import COUNTLESS, with_played_rate
from pmopt._models.everyday.repair_counts import RepairCounts
from pmopt._models.everyday.repair_play import Machines
from pmopt._models.everyday.visits import PeriodicVisits
from pmopt._numerics.distributions import DurationDistribution
from pmopt._numerics.families import Constant


class Restoration(Parameters):
    age_kept: Share
    """The share of the virtual age that is left after a PM. 0 is as good as new."""
    repair_age_kept: Share = 1.0
    """The same after a repair. 1 is a minimal repair."""
    kijima: Literal[1, 2] = 2
    """2: each share is of the whole virtual age. 1: only of what was gained since the last PM, or
    for a repair since the last PM or repair."""


class VirtualAgePM(PeriodicVisits):
    """A PM after every `interval`, until visit `periods` replaces. Either may be infinite."""

    name: ClassVar[str] = "virtual_age_pm"
    periods_searched: ClassVar[int] = 100
    most_periods: ClassVar[int] = 10_000

    lifetime: DurationDistribution
    """The time from new to the first failure."""
    maintenance: Restoration
    durations: OverhaulDurations = OverhaulDurations()
    costs: OverhaulCosts = OverhaulCosts()

    @model_validator(mode="after")
    def _require_hazard(self) -> Self:
        certain = isinstance(self.lifetime, Constant) and self.maintenance.repair_age_kept == 1
        if not (self.lifetime.continuous or certain):
            raise key_error(
                "lifetime",
                "must be continuous, as a repair returns the unit to its hazard rate at some age; "
                "for a life that hardly varies, give a normal law with a small sd",
            )
        return self

    def declare_interval(self) -> Real:
        median = float(self.lifetime.ppf(0.5))
        least, limits = 2e-3 * median, (1e-7 * median, np.inf)
        return Real("interval", least, np.inf, median / 4, infinity_allowed=True, limits=limits)

    @cached_property
    def _repairs(self) -> RepairCounts:
        return RepairCounts(self.lifetime, **self.maintenance.to_dict())

    def expected_cycle(self, policies: Policies) -> Cycle:
        """With no replacement, the cycle is one late period. With no visit, a stretch of time."""
        interval, periods, counts = policies["interval"], policies["periods"], self._repairs
        visited = np.isfinite(interval)
        periods = np.where(visited, periods, np.inf)
        running = np.where(visited, interval, counts.median) * np.nan_to_num(periods, posinf=1)
        repairs, chance = np.empty(interval.size), np.ones(interval.size)
        repairs[visited], chance[visited] = counts(interval[visited], periods[visited])
        if not visited.all():
            repairs[~visited] = min(counts.untended * counts.median, COUNTLESS)
        cycle = with_failure_rate(self._cycle(interval, periods, running, repairs, chance), repairs)
        countless = repairs >= COUNTLESS
        unbounded = countless & (self.durations.repair == 0)
        details = {"length": cycle.length, **cycle.details}
        for name, rows in {
            "length": countless,
            "repairs": countless,
            "failure_rate": unbounded,
        }.items():
            details[name] = np.where(rows, np.inf, details[name])
        cost = np.where(unbounded & (self.costs.repair > 0), np.inf, cycle.cost)
        return replace(cycle, cost=cost, details=details)

    def _cycle(self, interval: Any, periods: Any, running: Any, repairs: Any, failed: Any) -> Cycle:
        replaced = np.isfinite(periods)
        pms = np.where(replaced, periods - 1, running / interval)
        events = {"pm": pms, "replacement": replaced, "repair": repairs}
        details = {"repairs": repairs, "failure_probability": failed}
        return Cycle.of_events(self.costs, self.durations, events, running=running, details=details)

    def _machines(self, count: int, rng: np.random.Generator) -> Machines:
        return Machines(self.lifetime, count, rng, **self.maintenance.to_dict())

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        interval, periods = policy["interval"], policy["periods"]
        if np.isfinite(interval * periods):
            repairs: Any = self._machines(count, rng).run(interval, int(periods))
            cycle = self._cycle(interval, periods, interval * periods, repairs, repairs > 0)
        else:
            running, repairs = self._machines(count, rng).run_late(interval)
            cycle = self._cycle(interval, np.inf, running, repairs, 1.0)
        return with_played_rate(cycle, repairs)

    def run_to_failure_policy(self) -> Policy | None:
        steady = 0 < self._repairs.untended < np.inf
        return {"interval": np.inf, "periods": np.inf} if steady else None

    def describe(self, policy: Policy) -> str:
        if np.isinf(policy["interval"]):
            return "Run to failure: repair the unit whenever it fails, with no PM or replacement."
        every = f"every {self.describe_time(policy['interval'])} of running"
        if policy["periods"] == 1:
            return f"Replace the unit {every}, with no PM between, and repair it whenever it fails."
        if np.isinf(policy["periods"]):
            return f"Do a PM {every}, repair the unit whenever it fails, and plan no replacement."
        return (
            f"Do a PM {every}, repair the unit whenever it fails, "
            f"and replace it {self.describe_replacement(policy)}."
        )

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        return [("At each failure", "Repair"), *self.schedule_visits(policy, "PM")]

    def remark_on(self, point: Evaluation) -> list[str]:
        interval, kept = point.policy["interval"], self.maintenance.age_kept
        steady = np.isinf(point.policy["periods"]) and np.isfinite(interval)
        if not (steady and self.maintenance.kijima == 2 and 0 < kept < 1):
            return []
        return [
            f"If every PM takes back {percent(1 - kept)} of the whole age, the unit never gets "
            f"older than {self.describe_time(interval / (1 - kept))}. If some wear is beyond a "
            "PM's reach, maintenance.kijima = 1 tells when to replace."
        ]

    def warn_about(self, point: Evaluation) -> list[str]:
        endless = np.isinf(point.policy["interval"] * point.policy["periods"])
        if endless and np.isinf(point.details["repairs"]):
            return [
                "With no replacement the virtual age grows without end, so in the long run the "
                "unit is always failing. For the years before then, give a finite `periods`."
            ]
        if endless and self._repairs.untended == 0 == point.details["repairs"]:
            return [
                "The hazard falls towards 0 at great ages, so that failures die out and cost "
                "nothing in the long run. To weigh the years before then, set a greatest "
                "interval and periods in [search]."
            ]
        return []

    def picture_policy(self, policy: Policy) -> list[Panel]:
        """One unit's virtual age, with its failures."""
        interval, periods, median = policy["interval"], policy["periods"], self._repairs.median
        ages = Panel(
            self.label_time("Running time"), self.label_time("Virtual age"), legend="above"
        )
        machine = self._machines(1, np.random.default_rng(0))
        if np.isinf(interval):
            rows = machine.history(4 * median, 1)
        else:
            rows = machine.history(interval, 12 if np.isinf(periods) else int(min(periods, 40)))
        time, before, _, failed = rows.T
        ages.curve(np.append(0, time.repeat(2))[:-1], np.append(0, rows[:, 1:3])[:-1], color="grey")
        visits = np.flatnonzero((failed == 0) & np.isfinite(interval))
        pms, last = np.split(visits, [int(min(periods - 1, visits.size))])
        ages.events(time[pms], before[pms], "PM", 2, symbol="v")
        ages.events(time[last], before[last], "Replacement", 0, symbol="s")
        ages.events(time[failed > 0], before[failed > 0], "Failure", 3, symbol="x")
        return [ages, *self.picture_rates(policy, median)]
