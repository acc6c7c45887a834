"""The policy, played event by event. A PM undoes the shocks after the unit's new age."""

from collections.abc import Callable, Sequence

import numpy as np

from pmopt._core.types import Array
from pmopt._degradation.simulated_units import State, Units, typical_shocks
from pmopt._degradation.structure import Layout
from pmopt._models.threshold_cbm.outcomes import Outcomes, require_alarms

_SHOCKS_IN_MEMORY = 4e6
_BATCH = 100, 12_500  # the fewest and the most units

Watcher = Callable[[Units, Array, Array, Array], None]
"""Told after each stage: the units, the numbers of those in it, their ages at its start, and
which of them failed."""


def play(
    layout: Layout,
    age_kept: float,
    thresholds: Sequence[float],
    interval: float,
    periods: int,
    count: int,
    rng: np.random.Generator,
    watch: Watcher | None = None,
) -> Outcomes:
    """What happens in each of `count` cycles."""
    size = int(np.clip(_SHOCKS_IN_MEMORY / (typical_shocks(layout) + 1) / len(thresholds), *_BATCH))

    def fails(measures: Array, some: State) -> Array:
        return layout.failed(measures, some.limits)

    def alarms(measures: Array, some: State) -> Array:
        levels = layout.alarm_levels(thresholds, some.limits)
        return (measures >= levels).any(axis=0) | fails(measures, some)

    outcomes = np.zeros((len(Outcomes._fields), count))
    for first in range(0, count, size):
        alarm_time, visits, pms, idle, failed = outcomes[:, first : first + size]
        units = Units(layout, failed.size, rng, remember=True)
        state = units.state
        units.run(state.number, np.inf, alarms)
        alarm_time[:] = state.age
        require_alarms(alarm_time, layout.typical_life, layout.names, thresholds)
        failed[:] = state.struck | fails(units.measures(state, state.age), state)
        if watch:
            watch(units, state.number, np.zeros(failed.size), failed > 0)

        working = np.flatnonzero(failed == 0)
        for visit in range(1, periods + 1):
            start = state.age[working]
            broke = units.run(working, start + interval, fails)
            visits[working] = visit
            failed[working] = broke
            idle[working[broke]] = (start + interval - state.age[working])[broke]
            if watch:
                watch(units, working, start, broke)
            working = working[~broke]
            if visit == periods or not working.size:
                break
            pms[working] += 1
            units.rewind(working, age_kept * state.age[working])
    return Outcomes(*outcomes)
