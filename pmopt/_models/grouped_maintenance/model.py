"""Parts that are renewed at shared visits: one `interval`, and for each part an `every`.

A visit at which anything is due stops the system and every clock, for ``durations.visit`` plus its
longest replacement. Between visits the copies fail independently. Over one repeat of the plan:

    cost     = visits held·costs.visit + renewals + repairs + costs.downtime·time failed
    downtime = time failed + time stopped
    length   = visits·interval + time stopped

The time failed is the integral of the chance that the structure is down.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from pmopt._contract.abilities import Effort, Exhibit
from pmopt._contract.decisions import Choice, Decision, Integer, Real, narrow
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Cycle, Model, Objective, Policies, Policy, Proposal
from pmopt._contract.wording import Wording, percent
from pmopt._core.parameters import Table, key_error
from pmopt._core.picture import Panel
from pmopt._core.types import Array, FrozenDict
from pmopt._models.grouped_maintenance import replay
from pmopt._models.grouped_maintenance.alone import Alone, service_alone
from pmopt._models.grouped_maintenance.calendar import Calendar
from pmopt._models.grouped_maintenance.line import MAX_VISITS, Line, plan_length
from pmopt._models.grouped_maintenance.parts import Part, VisitCosts, VisitDurations
from pmopt._models.grouped_maintenance.scheduler import Scheduler, Schedules
from pmopt._models.system.chances import Chances
from pmopt._models.system.structure import Group, Structure, at_most, check_labels, listed
from pmopt._models.system.tradeoffs import Target

MAX_COMPONENTS = 300
MAX_EVERY = 240
_USUAL_EVERY = (1, 2, 3, 4, 6, 8, 12, 24)


class GroupedMaintenance(Model):
    """Stop the system every `interval`, and renew each part at every so many of those visits."""

    name: ClassVar[str] = "grouped_maintenance"

    costs: VisitCosts = VisitCosts()
    durations: VisitDurations = VisitDurations()
    components: Annotated[Table[Part], BeforeValidator(at_most(MAX_COMPONENTS))]
    groups: Table[Group] = FrozenDict()

    @model_validator(mode="after")
    def _check_plans(self) -> Self:
        check_labels(self, self.components)
        self._line  # noqa: B018
        lengths = {1}
        for name, choices in zip(self.components, self._choices, strict=True):
            lengths = {math.lcm(length, every) for length in lengths for every in choices.tolist()}
            if max(lengths) > MAX_VISITS:
                raise key_error(
                    f"search.{name}.every",
                    f"with these choices a plan may take over {MAX_VISITS:,} visits to repeat; "
                    "list ones with common factors, such as the divisors of 24 or of 60",
                )
        return self

    @cached_property
    def _line(self) -> Line:
        structure = Structure(list(self.components), self.groups)
        parts = list(self.components.values())
        return Line(parts, structure, Chances(structure), self.costs, self.durations)

    def declare_decisions(self) -> Sequence[Decision]:
        if not self.components:
            raise key_error("components", "must hold at least one component")
        lives = [float(part.lifetime.ppf(0.5)) for part in self.components.values()]
        low, high = min(lives) / 1000, max(lives) * 10
        return [
            Real("interval", low, high, limits=(low / 1e4, high * 100)),
            *(Integer(f"{name}.every", 1, 24, limits=(1, MAX_EVERY)) for name in self.components),
        ]

    @cached_property
    def decisions(self) -> tuple[Decision, ...]:
        """The decisions as they are searched. Unless ``[search]`` says more, `every` divides 24."""
        searched = []
        for name, decision in self.declared_decisions.items():
            if name in self.search:
                decision = narrow(decision, self.search[name])
            elif name != "interval":
                decision = Choice(name, _USUAL_EVERY)
            if isinstance(decision, Integer):  # not to be widened, as plans would grow too long
                decision = Choice(name, tuple(decision.options.tolist()))
            searched.append(decision)
        return tuple(searched)

    @cached_property
    def _choices(self) -> list[Array]:
        return [d.options.astype(int) for d in self.decisions[1:] if isinstance(d, Choice)]

    def _every(self, policy: Policy) -> Array:
        return np.array([policy[f"{name}.every"] for name in self.components], int)

    def expected_cycle(self, policies: Policies) -> Cycle:
        interval, every = np.asarray(policies["interval"], float), self._every(policies)
        tallies, failures = self._line.tally(interval, every)
        cost, downtime, length = self._line.totals(interval, tallies)
        visits = plan_length(every)
        details = {
            "visits": np.rint(visits * tallies.held),
            "planned_unavailability": tallies.stopped / length,
            "failure_rate": failures / length,
        }
        return Cycle(visits * cost, visits * downtime, visits * length, details)

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        return replay.play(self._line, policy["interval"], self._every(policy).tolist(), count, rng)

    # Help for the search

    @cached_property
    def _scheduler(self) -> Scheduler:
        return Scheduler(self._line, self.decisions[0], self._choices)

    def _policies(self, schedules: Schedules) -> Policies:
        intervals, every = schedules
        return dict(zip(self.declared_decisions, [intervals, *every], strict=True))

    def declare_effort(self) -> Effort:
        return Effort(int(np.clip(40_000 // len(self.components), 900, 3_600)))

    def propose_policies(self, objective: Objective) -> Proposal | None:
        if objective != "both":
            return self.propose_for_goal(0.0 if objective == "cost" else np.inf, np.inf, np.inf)
        found = [self._scheduler.front(), *map(self._scheduler.best, (Target(), Target(np.inf)))]
        intervals, every = (np.hstack(values) for values in zip(*found, strict=True))
        return Proposal(self._policies((intervals, every)))

    def propose_for_goal(
        self, price: float, max_cost: float, max_unavailability: float
    ) -> Proposal | None:
        target = Target(price, max_cost, max_unavailability)
        return Proposal(self._policies(self._scheduler.best(target)))

    def start_policies(self, rng: np.random.Generator, count: int) -> Policies | None:
        intervals, every = self._scheduler.front()
        rows = np.arange(len(intervals))
        if len(rows) > count:
            inner = (np.arange(count - 2) + rng.random(count - 2)) * len(rows) / (count - 2)
            rows = np.append(rows[[0, -1]], inner.astype(int))
        return self._policies((intervals[rows], every[:, rows]))

    # Words and pictures

    @cached_property
    def _alone(self) -> Alone:
        shortest, longest = self.declared_decisions["interval"].decode(np.array([0.0, 1.0]))
        low, high = self._scheduler.ends
        return service_alone(self._line, min(shortest, low), 24 * max(longest, high))

    def _calendar(self, policy: Policy) -> Calendar:
        return Calendar(self._line, policy["interval"], self._every(policy), self.label_time)

    def planned_time(self, policy: Policy) -> float | None:
        return policy["interval"] * self._every(policy).min()

    def describe(self, policy: Policy) -> str:
        rhythms = defaultdict(list)
        for name, every in zip(self.components, self._every(policy).tolist(), strict=True):
            rhythms[every].append(name)
        work = [
            f"{listed(names, 2) if len(self.components) <= 12 else _count(names)} at every "
            + (_ordinal(every) if every > 1 else "visit")
            for every, names in sorted(rhythms.items())
        ]
        work[0] = work[0].removesuffix(" visit") + " visit"
        return f"Visit every {self.describe_time(policy['interval'])}. Renew {'; '.join(work)}."

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        calendar = self._calendar(policy)
        rows = [
            (
                f"After {self.describe_time(visit * policy['interval'])}",
                f"Renew {listed(calendar.work_at(visit), 8)}",
            )
            for visit in calendar.held
        ]
        return [*rows, ("Then", "Start again")]

    def remark_on(self, point: Evaluation) -> list[str]:
        alone, words = self._alone, Wording.of(self)
        if len(self.components) == 1 or alone.cost_rate <= 0:
            return []
        saved, down = 1 - point.cost_rate / alone.cost_rate, percent(alone.unavailability)
        change = (
            f"saves {percent(saved)} over" if saved >= 0 else f"costs {percent(-saved)} more than"
        )
        return [
            f"It {change} servicing each part at its own best time, which costs "
            f"{words.rate(alone.cost_rate)} and is down {down} of the time."
        ]

    def picture_policy(self, policy: Policy) -> Sequence[Panel]:
        return self._calendar(policy).picture_risk()

    def exhibit_policy(self, policy: Policy) -> Sequence[Exhibit]:
        calendar, alone, plan = self._calendar(policy), self._alone, self.evaluate(**policy)
        costs = [plan.cost_rate, alone.cost_rate]
        saving: dict[str, Sequence[object]] = {
            "plan": ["shared visits", "each part at its own best time"],
            "cost rate": costs,
            "unavailability": [plan.unavailability, alone.unavailability],
            "cost rate saved": [alone.cost_rate - cost for cost in costs],
        }
        return [
            calendar.exhibit(),
            Exhibit("grouping", "What grouping saves", saving),
            *calendar.exhibit_parts(alone.intervals),
        ]


def _count(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{len(names):,} parts"


def _ordinal(number: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(0 if number % 100 // 10 == 1 else number % 10, "th")
    return f"{number}{ending}"
