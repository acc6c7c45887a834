"""A CBM policy at work on simulated units, and its costs against the interval."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._degradation.units import Units
from pmopt._models.base import Policy
from pmopt._models.threshold_cbm import ThresholdCBM
from pmopt._plots import style
from pmopt._plots.dispatch import draw_policy, draw_result
from pmopt._plots.wear_paths import FAILURE, MOST_PANELS, legend_above, mark, process_panels

_EVENTS: dict[str, dict[str, Any]] = {
    "Alarm": {"marker": "o", "color": style.color(4), "markersize": 5},
    "PM": {"marker": "v", "color": style.color(2)},
    "Failure": FAILURE,
    "Replacement": {"marker": "s", "color": "black", "markersize": 4.5},
}
_COST_COLORS = (0, 5, 2, 3, 1)
_INTERVALS = 2.0 ** (np.arange(-18, 16) / 12)  # relative to the policy's


@draw_result.register
def _draw_one_kind(model: ThresholdCBM, ax: Any = None, *, kind: str, **options: Any) -> Any:
    return (
        _draw_costs(model, ax, **options) if kind == "costs" else _draw_paths(model, ax, **options)
    )


@draw_policy.register
def draw_cbm(model: ThresholdCBM, policy: Policy, given: Any = None) -> Any:
    """The sample paths, and on the last axes the costs."""
    # No unit has a copula that changes with time, so there are then no paths to draw.
    count = 0 if model.copula.varies_with_time else min(len(model.processes), MOST_PANELS)
    grid = np.ravel(_new_panels(count) if given is None else given)
    if not 1 <= grid.size <= count + 1:
        raise InputError(f"ax: give from 1 to {count + 1} axes, not {grid.size}")
    if grid.size > 1:
        _draw_paths(model, grid[:-1], policy, cycles=3, seed=0)
    _draw_costs(model, grid[-1], policy)
    return grid


def _new_panels(count: int) -> Any:
    if not count:
        return [style.axes()]
    figure = plt.figure(figsize=(11, max(4.4, 1.7 * count)), layout="constrained")
    cells = figure.add_gridspec(count, 2, width_ratios=(3, 2))
    made = [figure.add_subplot(cells[0, 0])]
    made += [figure.add_subplot(cells[row, 0], sharex=made[0]) for row in range(1, count)]
    for ax in made[:-1]:
        ax.tick_params(labelbottom=False)
    made.append(figure.add_subplot(cells[:, 1]))
    for ax in made:
        style._tidy(ax)
    return made


@dataclass
class _Diary:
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


def _draw_paths(model: ThresholdCBM, given: Any, policy: Policy, cycles: int, seed: int) -> Any:
    """Some cycles, one after another."""
    diary, rng = _Diary(policy["interval"], model._pm_time), np.random.default_rng(seed)
    for _ in range(cycles):
        diary.stage = 0
        model._play(policy, 1, rng, watch=diary.watch)
        diary.act("Replacement", model.durations.replacement)
    path = np.hstack(diary.path)
    grid = process_panels(model.system, given)
    for row, (ax, threshold) in enumerate(zip(grid, model._thresholds(policy)[0], strict=False), 1):
        if np.isfinite(threshold):
            ax.axhline(threshold, color=style.color(4), lw=1, linestyle="--", label="Threshold")
        for span in diary.hidden:
            ax.axvspan(*span, color=style.GREY, alpha=0.2, linewidth=0, label="Failed, unseen")
        ax.plot(path[0], path[row], color=style.color(0), linewidth=1.1)
        for name, look in _EVENTS.items():
            points = np.reshape(diary.events[name], (-1, len(path)))
            mark(ax, points[:, 0], points[:, row], name, look)
        ax.set_xlim(left=0)
    grid[-1].set_xlabel(style.time_label("Time", model.time_unit))
    legend_above(grid)
    return grid


def _draw_costs(model: ThresholdCBM, ax: Axes | None, policy: Policy) -> Axes:
    """The parts of the cost rate, stacked, as the interval alone changes."""
    intervals = policy["interval"] * _INTERVALS
    parts = model._cost_rates({**policy, "interval": intervals})
    total = np.sum(list(parts.values()), axis=0)
    ax = style.axes(ax)
    bottom = np.zeros(intervals.size)
    for (name, rates), color in zip(parts.items(), _COST_COLORS, strict=True):
        if rates.any():
            look: Any = {"color": style.color(color), "alpha": 0.85, "linewidth": 0}
            ax.fill_between(intervals, bottom, bottom := bottom + rates, label=name, **look)
    ax.plot(intervals, total, color="black", linewidth=1.2, label="Total")
    ax.plot(policy["interval"], total[_INTERVALS == 1], "o", color="black", label="This policy")
    ax.set_xlabel(style.time_label("Interval", model.time_unit))
    ax.set(ylabel=style.cost_label(model.time_unit), xlim=intervals[[0, -1]], ylim=(0, None))
    legend_above([ax])
    return ax
