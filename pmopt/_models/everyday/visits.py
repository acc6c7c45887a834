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

_FIGURES = ("cost_rate", "unavailability")
_INTERVALS_A_DECADE = 20
_ZOOMS = 7


@dataclass(frozen=True)
class Periods(Integer):
    """A count of visits. The options of a wide range thin out, to steps of 3%."""

    @cached_property
    def options(self) -> Array:
        whole = np.arange(self.min, self.max + 1, self.step)
        kept = whole if whole.size <= 200 else _thinned(whole, 0.03)
        return np.append(kept, np.inf) if self.infinity_allowed else kept


def _thinned(counts: Array, share: float) -> Array:
    """Of sorted counts, the last and some that are about this share apart."""
    first = np.unique(np.floor(np.log(counts) / share), return_index=True)[1]
    return np.union1d(counts[first], counts[-1:])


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
            rows.append((f"Every {self.describe_time(policy['interval'])} of running", work))
        if np.isfinite(policy["interval"] * policy["periods"]):
            rows.append((f"A{self.describe_replacement(policy)[1:]}", "Replace"))
        return rows

    # The best policies lie along a narrow ridge, where N·T is about constant, and a coarse grid
    # would miss it. After a survey of its own, the drivers have little left to do.

    def declare_effort(self) -> Effort:
        return Effort(budget=4_000)

    def propose_policies(self, objective: Objective) -> Proposal | None:
        return Proposal(self._survey, complete=False) if self._survey else None

    def start_policies(self, rng: np.random.Generator, count: int) -> Policies | None:
        if not self._survey:
            return None
        rows = np.unique(np.linspace(0, self._survey["interval"].size - 1, count).astype(int))
        return {name: values[rows] for name, values in self._survey.items()}

    @cached_property
    def _survey(self) -> Policies:
        """Policies along the front, cheapest first, from a fine grid. Both ends are refined."""
        interval, periods = self.decisions
        if not isinstance(interval, Real) or isinstance(periods, Real):
            return {}
        last = min(interval.max, interval.min + 200 * interval.typical)
        size = int(_INTERVALS_A_DECADE * np.log10(last / interval.min)) + 5
        intervals = interval.snap(np.geomspace(interval.min, last, size))
        counts = _thinned(periods.options.astype(float), 0.08)[::-1]  # the first of equals is kept
        grid = self.evaluate(interval=intervals[:, None], periods=counts)
        found = [
            np.array([[interval.max], counts[:1]]),
            np.reshape([*grid.policy.values()], (2, -1)),
        ]
        for figure in _FIGURES:
            best = getattr(grid, figure).argmin(axis=0).clip(1, size - 2)
            found.append(self._zoom(figure, intervals[best - 1], intervals[best + 1], counts))
            length, count = found[-1][:, 0]
            if isinstance(periods, Integer) and 12 < count < np.inf and periods.step == 1:
                near = np.unique(np.round(count * np.linspace(0.92, 1.08, 81)))
                near = near[(near >= periods.min) & (near <= periods.max)]
                found.append(self._zoom(figure, length / 1.2, length * 1.2, near))
        lengths, counts = np.hstack(found)
        values = self.evaluate(interval=lengths, periods=counts)
        order = np.lexsort((values.unavailability, values.cost_rate))
        front = order[np.diff(np.minimum.accumulate(values.unavailability[order]), prepend=2) < 0]
        return {"interval": lengths[front], "periods": counts[front]}

    def _zoom(self, figure: str, low: Array, high: Array, counts: Array) -> Array:
        """Rows of each count's best interval within its bracket and of the counts, best first."""
        interval, each = self.decisions[0], np.arange(counts.size)
        assert isinstance(interval, Real)
        for _ in range(_ZOOMS):
            trials = np.linspace(low + 0 * each, high, 9).clip(interval.min, interval.max)
            trials = interval.snap(trials)
            values = getattr(self.evaluate(interval=trials, periods=counts), figure)
            best = values.argmin(axis=0)
            low, high = trials[np.maximum(best - 1, 0), each], trials[np.minimum(best + 1, 8), each]
        return np.array([trials[best, each], counts])[:, values.min(axis=0).argsort(kind="stable")]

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
