"""A CBM policy at work on simulated units, and its costs against the interval."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pmopt._contract.model import Model
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._degradation.simulated_units import Units

INTERVALS = 2.0 ** (np.arange(-18, 16) / 12)  # relative to the policy's
_COST_COLORS = (0, 5, 2, 3, 1)
_EVENTS: dict[str, dict[str, Any]] = {
    "Alarm": {"color": 4, "size": 5},
    "PM": {"symbol": "v", "color": 2},
    "Failure": {"symbol": "x"},
    "Replacement": {"symbol": "s", "color": "black", "size": 4.5},
}


@dataclass
class Diary:
    """What happens to one unit after another, in calendar time."""

    interval: float
    pm_time: float
    now: float = 0.0
    stage: int = 0
    path: list[Array] = field(default_factory=list)
    """Columns of a time and the measures then."""
    events: dict[str, list[Array]] = field(default_factory=lambda: defaultdict(list))
    hidden: list[tuple[float, float]] = field(default_factory=list)

    def watch(self, units: Units, numbers: Array, start: Array, failed: Array) -> None:
        if not numbers.size:
            return
        if self.stage > 1:
            self.act("PM", self.pm_time)
        ages, measures = units.trace(0, start[0], units.state.age[0])
        self.path.append(np.vstack([self.now + ages - start[0], measures]))
        end = self.path[-1][:, -1]
        self.now = self.now + self.interval if self.stage else end[0]
        if failed[0] or not self.stage:
            self.events["Failure" if failed[0] else "Alarm"].append(end)
        if failed[0] and self.stage:
            self.hidden.append((end[0], self.now))
        self.stage += 1

    def act(self, name: str, duration: float) -> None:
        measures = self.path[-1][1:, -1]
        self.events[name].append(np.append(self.now, measures))
        self.now += duration
        self.path.append(np.append(self.now, measures)[:, None])

    def picture(self, panels: list[Panel], thresholds: Sequence[float]) -> list[Panel]:
        """The diary, on a panel for each process."""
        path = np.hstack(self.path)
        for row, (panel, threshold) in enumerate(zip(panels, thresholds, strict=False), 1):
            panel.level(threshold, "Threshold", 4)
            for start, end in self.hidden:
                panel.moment(start, "Failed, unseen", until=end)
            panel.curve(path[0], path[row], width=1.1)
            for name, look in _EVENTS.items():
                points = np.reshape(self.events[name], (-1, len(path)))
                panel.events(points[:, 0], points[:, row], name, **look)
        return panels


def picture_costs(model: Model, interval: float, parts: Mapping[str, Array]) -> Panel:
    """The parts of the cost rate, stacked, as the interval alone changes."""
    intervals, total = interval * INTERVALS, np.zeros(INTERVALS.size)
    ranges = (intervals[0], intervals[-1]), (0, None)
    panel = Panel(model.label_time("Interval"), model.label_cost(), *ranges, legend="above")
    for (name, rates), color in zip(parts.items(), _COST_COLORS, strict=True):
        if rates.any():
            panel.area(intervals, total, total := total + rates, name, color, opacity=0.85)
    panel.curve(intervals, total, "Total", "black", width=1.2)
    return panel.events(interval, total[INTERVALS == 1], "This policy", "black")
