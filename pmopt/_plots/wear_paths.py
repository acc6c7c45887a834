"""Simulated measures of wear against time, with a panel for each process."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pmopt._core.errors import InputError
from pmopt._degradation.process import Process
from pmopt._degradation.system import DegradingSystem
from pmopt._degradation.units import Units
from pmopt._plots import style
from pmopt._plots.dispatch import draw_result

MOST_PANELS = 6
FAILURE: dict[str, Any] = {"marker": "x", "color": style.color(1), "markeredgewidth": 1.6}


@draw_result.register
def draw_system_paths(system: DegradingSystem, given: Any, count: int, seed: int) -> Any:
    """Units that are left alone until they fail."""
    layout = system._layout
    units = Units(layout, count, np.random.default_rng(seed), remember=True)
    state, horizon = units.state, 2 * system._ages(None)[-1]
    ended = units.run(state.number, horizon, lambda seen, some: layout.failed(seen, some.limits))
    traces = [units.trace(number, 0, state.age[number]) for number in state.number]
    last = units.measures(state, state.age)
    grid = process_panels(system, given)
    for index, ax in enumerate(grid):
        for ages, measures in traces:
            ax.plot(ages, measures[index], color=style.color(0), linewidth=0.9, alpha=0.8)
        for label, rows, look in (
            ("Failure", ended & ~state.struck, FAILURE),
            ("Fatal shock", state.struck, {"marker": "*", "color": "black", "markersize": 8}),
        ):
            mark(ax, state.age[rows], last[index, rows], label, look)
        ax.set_xlim(left=0)
    grid[-1].set_xlabel(style.time_label("Age", system.time_unit))
    legend_above(grid)
    return grid


def process_panels(system: DegradingSystem, given: Any) -> Any:
    """Axes for the first few processes, with their limits and levels drawn."""
    count = min(len(system.processes), MOST_PANELS)
    grid = np.ravel(style.panels(given, count, sharex=True))
    if not 1 <= grid.size <= len(system.processes):
        raise InputError(f"ax: give axes for each process, {count} in all, not {grid.size}")
    for ax, (name, process) in zip(grid, system.processes.items(), strict=False):
        _draw_limit(ax, process)
        ax.set_ylabel(style.literal(name))
    return grid


def _draw_limit(ax: Axes, process: Process) -> None:
    low, middle, high = process.limit.ppf(np.array([0.05, 0.5, 0.95]))
    ax.axhline(middle, color=style.color(1), linewidth=1, label="Limit")
    if low < high:
        ax.axhspan(low, high, color=style.color(1), alpha=0.12, lw=0, label="90% of limits")
    for level in process.levels:
        ax.axhline(level, color=style.GREY, linewidth=0.8, linestyle=":", label="Level")


def mark(ax: Axes, times: Any, values: Any, label: str, look: dict[str, Any]) -> None:
    if np.size(times):
        ax.plot(times, values, linestyle="", label=label, zorder=4, **look)


def legend_above(grid: Any) -> None:
    """One legend for all panels, with each label once."""
    pairs = (zip(*ax.get_legend_handles_labels(), strict=True) for ax in grid)
    handles = {label: handle for panel in pairs for handle, label in panel}
    grid[0].legend(
        handles.values(),
        handles,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=4,
        frameon=False,
        fontsize="small",
    )
