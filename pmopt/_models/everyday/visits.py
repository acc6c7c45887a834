"""The common part of the policies that visit a unit every `interval` and replace it at visit N."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pmopt._contract.abilities import Effort
from pmopt._contract.decisions import Decision, Integer, Real
from pmopt._contract.model import Model, Objective, Policies, Policy, Proposal
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.everyday.ridge import Ridge, thinned

_FIGURES = ("cost_rate", "unavailability")


@dataclass(frozen=True)
class Periods(Integer):
    """A count of visits. The options of a wide range thin out, to steps of 4%."""

    @cached_property
    def options(self) -> Array:
        whole = np.arange(self.min, self.max + 1, self.step)
        kept = whole if whole.size <= 200 else np.union1d(whole[:100], thinned(whole, 0.04))
        return np.append(kept, np.inf) if self.infinity_allowed else kept


class PeriodicVisits(Model):
    """Visits 1 to N - 1 do some lesser work, and visit N replaces. N may be infinite."""

    periods_searched: ClassVar[int]
    most_periods: ClassVar[int]

    @abstractmethod
    def declare_interval(self) -> Real:
        """The decision `interval`."""

    def declare_decisions(self) -> Sequence[Decision]:
        limits = (1, self.most_periods)
        periods = Periods("periods", 1, self.periods_searched, limits, infinity_allowed=True)
        return [self.declare_interval(), periods]

    def unreached_decisions(self, policy: Policy) -> Policy:
        return {"periods": np.inf} if np.isinf(policy["interval"]) else {}

    def planned_time(self, policy: Policy) -> float:
        span = policy["interval"] * policy["periods"]
        return next((time for time in (span, policy["interval"]) if np.isfinite(time)), 0.0)

    def describe_replacement(self, policy: Policy) -> str:
        """When the planned replacement is due, such as "after 48 months, at visit 10"."""
        span = self.describe_time(policy["interval"] * policy["periods"])
        return f"after {span}, at visit {policy['periods']:,.0f}"

    def schedule_visits(self, policy: Policy, work: str) -> list[tuple[str, str]]:
        """The planned rows of a schedule."""
        rows = []
        if np.isfinite(policy["interval"]) and policy["periods"] > 1:
            rows.append((f"Every {self.describe_time(policy['interval'])}", work))
        if np.isfinite(policy["interval"] * policy["periods"]):
            rows.append((f"A{self.describe_replacement(policy)[1:]}", "Replace"))
        return rows

    def declare_effort(self) -> Effort:
        return Effort(budget=4_000)  # its own survey leaves the drivers little to do

    def propose_policies(self, objective: Objective) -> Proposal | None:
        if objective != "both":
            return self.propose_for_goal(0 if objective == "cost" else np.inf, np.inf, np.inf)
        return Proposal(self._ridge.front, complete=False) if self._ridge else None

    def propose_for_goal(
        self, price: float, max_cost: float, max_unavailability: float
    ) -> Proposal | None:
        if not self._ridge:
            return None
        interval, periods, score = self._ridge.best((price, max_cost, max_unavailability))
        return Proposal({"interval": interval, "periods": periods}) if score < np.inf else None

    def start_policies(self, rng: np.random.Generator, count: int) -> Policies | None:
        if not self._ridge:
            return None
        rows = np.unique(np.linspace(0, self._ridge.front["interval"].size - 1, count).astype(int))
        return {name: values[rows] for name, values in self._ridge.front.items()}

    @cached_property
    def _ridge(self) -> Ridge | None:
        return Ridge(self) if isinstance(self.decisions[0], Real) else None

    def picture_rates(self, policy: Policy, usual: float) -> list[Panel]:
        """Both rates against the interval, around the policy's own or else the `usual` one."""
        chosen, periods = self.evaluate(**policy), policy["periods"]
        middle = usual if np.isinf(policy["interval"]) else policy["interval"]
        intervals = np.linspace(0.1, 3, 146) * middle
        curves = {"No planned replacement": self.evaluate(interval=intervals, periods=np.inf)}
        if np.isfinite(periods):
            own = self.evaluate(interval=intervals, periods=periods)
            curves = {f"Replace at visit {periods:,.0f}": own, **curves}
        panels = []
        for figure, title in zip(_FIGURES, (self.label_cost(), "Unavailability"), strict=True):
            level = getattr(chosen, figure)
            if 0 < level < np.inf:
                ranges = (0, intervals[-1]), (0, 2.5 * level)
                panel = Panel(self.label_time("Interval"), title, *ranges)
                for number, (label, curve) in enumerate(curves.items()):
                    values = getattr(curve, figure)
                    if values.min() < 2.5 * level:
                        panel.curve(intervals, np.minimum(values, 9 * level), label, 2 * number)
                if np.isinf(policy["interval"]):
                    panel.level(level, "This policy", 1)
                panels.append(panel.events(policy["interval"], level, "This policy"))
        return panels
