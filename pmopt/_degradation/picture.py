"""Simulated measures of wear against time, with a panel for each process."""

from collections.abc import Mapping

import numpy as np

from pmopt._core.picture import Panel
from pmopt._degradation.process import Process
from pmopt._degradation.simulated_units import Units
from pmopt._degradation.structure import Layout

MOST_PANELS = 6


def picture_paths(
    layout: Layout, panels: list[Panel], horizon: float, count: int, seed: int
) -> list[Panel]:
    """Units that are left alone until they fail."""
    units = Units(layout, count, np.random.default_rng(seed), remember=True)
    state = units.state
    ended = units.run(state.number, horizon, lambda seen, some: layout.failed(seen, some.limits))
    traces = [units.trace(number, 0, state.age[number]) for number in state.number]
    last = layout.as_read(units.measures(state, state.age), state.limits)
    worn, struck = ended & ~state.struck, state.struck
    for index, panel in enumerate(panels):
        for ages, measures in traces:
            panel.curve(ages, measures[index], width=0.9, opacity=0.8)
        panel.events(state.age[worn], last[index, worn], "Failure", symbol="x")
        panel.events(
            state.age[struck], last[index, struck], "Fatal shock", "black", symbol="*", size=8
        )
    return panels


def process_panels(processes: Mapping[str, Process], x_label: str) -> list[Panel]:
    """Panels for the first few processes, with their limits and levels."""
    panels = []
    for name, process in list(processes.items())[:MOST_PANELS]:
        low, middle, high = process.reading_at(process.limit.ppf(np.array([0.05, 0.5, 0.95])))
        panel = Panel(x_label, name, (0, None), legend="above").level(middle, "Limit", 1, line="-")
        if low != high and not process.scale.starts_differ:
            panel.level(low, "90% of limits", 1, until=high)
        for level in process.levels:
            panel.level(process.reading_at(level), "Level", line=":")
        panels.append(panel)
    return panels
