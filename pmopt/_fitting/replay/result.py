"""The result of `replay`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pmopt._contract.cycle import rates
from pmopt._contract.wording import Wording
from pmopt._core.picture import Panel, time_label
from pmopt._core.results import Result, draw, plain
from pmopt._core.types import Array
from pmopt._models.recorded import Polylines, visit_before

_MOST_DRAWN = 100
_MOST_VISITS_DRAWN = 60  # for each unit


class Trace(NamedTuple):
    """One measure's paths, with each unit's threshold and the limit, as readings."""

    name: str
    paths: Polylines
    thresholds: Array
    limit: float


@dataclass(frozen=True, repr=False, eq=False)
class Replay(Result):
    """What a policy would have done to recorded units."""

    policy: Mapping[str, Any]
    names: pd.Index
    """The units' names."""
    cycles: Mapping[str, Array]
    """Each unit's cost, downtime, length, age, failed, unfinished and first_visit."""
    traces: tuple[Trace, ...]
    wording: Wording
    notes: tuple[str, ...]

    def _rates(self, chosen: Any = slice(None)) -> tuple[float, float]:
        parts = ("cost", "length", "downtime", "length")
        cost, down = rates(np.array([self.cycles[part][chosen].sum() for part in parts]))
        return float(cost), float(down)

    @property
    def cost_rate(self) -> float:
        """Total cost over total time. An unfinished cycle adds its time and its inspections."""
        return self._rates()[0]

    @property
    def unavailability(self) -> float:
        return self._rates()[1]

    @property
    def finished_cost_rate(self) -> float | None:
        """The same over finished cycles alone. Those are the shortest, so it errs upwards."""
        return self._rates(~self.cycles["unfinished"])[0] if self.unfinished < self.units else None

    @property
    def units(self) -> int:
        return len(self.names)

    @property
    def failed(self) -> int:
        return int(self.cycles["failed"].sum())

    @property
    def unfinished(self) -> int:
        """The number of records that end before their cycle does."""
        return int(self.cycles["unfinished"].sum())

    def figures(self) -> dict[str, Any]:
        names = ("cost_rate", "unavailability", "units", "failed", "unfinished")
        return {name: getattr(self, name) for name in (*names, "finished_cost_rate")}

    def to_dict(self) -> dict[str, Any]:
        more = {"policy": self.policy, "notes": self.notes, "warnings": self.list_warnings()}
        return plain(self.figures() | more)

    def to_frame(self) -> pd.DataFrame:
        """A row for each unit: how and when its cycle ended, its cost, downtime and length."""
        ends = [self.cycles["failed"], self.cycles["unfinished"]]
        outcome = np.select(ends, ["failed", "unfinished"], "replaced")
        figures = {name: self.cycles[name] for name in ("age", "cost", "downtime", "length")}
        return pd.DataFrame({"unit": self.names, "outcome": outcome, **figures})

    def _heading(self) -> str:
        shared = not any(map(np.ndim, self.policy.values()))
        policy = self.wording.policy(self.policy) if shared else "each unit's own policy"
        return f"Replay of {policy} on {self.units:,} unit{'s' * (self.units != 1)}"

    def _shown(self) -> pd.DataFrame:
        return pd.DataFrame([self.figures()]).drop(columns="finished_cost_rate")

    def _footnotes(self) -> tuple[str, ...]:
        failed = list(map(str, self.names[self.cycles["failed"]]))
        more = f" and {len(failed) - 10:,} more" * (len(failed) > 10)
        return (f"Failed: {', '.join(failed[:10])}{more}." * bool(failed), *self.notes)

    def list_warnings(self) -> tuple[str, ...]:
        if self.finished_cost_rate is None:
            return ("every record ends before its cycle does, so the cost holds no replacement",)
        if self.finished_cost_rate <= 1.05 * self.cost_rate:
            return ()
        return (
            f"{self.unfinished:,} of {self.units:,} records end before their cycle does, so the "
            f"cost is too low; the others alone cost {self.wording.rate(self.finished_cost_rate)}",
        )

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the paths with the inspections, replacements and failures, and return the axes."""
        return draw(self.picture(), ax, **options)

    def picture(self) -> list[Panel]:
        """A panel for each measure."""
        return [self._panel(trace) for trace in self.traces]

    def _panel(self, trace: Trace) -> Panel:
        """Failed units are drawn first, where there are too many to draw all."""
        paths, failed = trace.paths, self.cycles["failed"]
        drawn = np.argsort(~failed, kind="stable")[:_MOST_DRAWN]
        intervals = np.broadcast_to(self.policy["interval"], self.units)
        marks: dict[str, list[Array]] = {}
        for unit in drawn[np.isin(drawn, paths.unit)]:
            ages, values = paths.age[paths.unit == unit], paths.value[paths.unit == unit]
            end, first = self.cycles["age"][unit], self.cycles["first_visit"][unit]
            count = visit_before(end - first, intervals[unit]) + 1 if first <= end else 0
            outcome = "failure" if failed[unit] else "replacement"
            moments = {
                "in service": [*ages[ages < end], end],
                "rest of the record": [end, *ages[ages > end]],
                "inspection": first
                + intervals[unit] * np.arange(count * (count <= _MOST_VISITS_DRAWN)),
                "unfinished" if self.cycles["unfinished"][unit] else outcome: [end],
            }
            for name, at in moments.items():
                at = np.append(at, np.nan)
                marks.setdefault(name, []).append(np.array([at, np.interp(at, ages, values)]))
        panel = Panel(
            time_label("Age", self.wording.time_unit), trace.name, (0, None), legend="beside"
        )
        if self.units > _MOST_DRAWN:
            panel.title = f"{_MOST_DRAWN} of {self.units:,} units, failures first"
        for name, (add, color, look) in _LOOKS.items():
            if name in marks:
                add(panel, *np.hstack(marks[name]), name, color, **look)
        for number, threshold in enumerate(np.unique(trace.thresholds)):
            panel.level(threshold, None if number else "threshold", 2)
        return panel.level(trace.limit, "limit", "black", line="-")


_LOOKS: dict[str, tuple[Any, Any, dict[str, Any]]] = {
    "rest of the record": (Panel.curve, "grey", {"width": 0.6, "opacity": 0.5}),
    "in service": (Panel.curve, 0, {"width": 0.8, "opacity": 0.7}),
    "inspection": (Panel.events, 0, {"size": 2}),
    "replacement": (Panel.events, 2, {"symbol": "v", "size": 5}),
    "unfinished": (Panel.events, "grey", {"symbol": "s", "size": 4}),
    "failure": (Panel.events, 1, {"symbol": "x", "size": 8}),
}
