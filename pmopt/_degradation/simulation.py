"""Monte Carlo estimates for a system that is left alone."""

from collections.abc import Iterator

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._degradation.simulated_units import MAX_SHOCKS, State, Units
from pmopt._degradation.structure import Layout

_BATCH = 20_000
_MAX_EVENTS = 1e10


def batches(total: int) -> Iterator[int]:
    return (min(_BATCH, total - first) for first in range(0, total, _BATCH))


def check_effort(layout: Layout, ages: Array, units: int) -> None:
    shocks = float(layout.every_shock(ages.max()))
    if shocks > 4 * MAX_SHOCKS or (shocks + ages.size) * units > _MAX_EVENTS:
        raise InputError(
            f"times: {units:,} units, with {shocks:.3g} shocks each by time {ages.max():g}, are "
            "too much to simulate; ask for fewer units, or for fewer or earlier times"
        )


def count_states(layout: Layout, ages: Array, size: int, rng: np.random.Generator) -> Array:
    """How many of `size` units are in each condition, with a column for each age.

    The rows are: each process within its limit; working in each cell; struck while working.
    """
    units = Units(layout, size, rng)
    state, struck_working = units.state, 0
    counts = np.empty((len(layout.processes) + len(layout.cells) + 1, ages.size))
    for column in np.argsort(ages):
        age = ages[column]
        running = np.flatnonzero(state.due <= age)
        while (running := running[units.run(running, age)]).size:  # struck, but they wear on
            some = state.take(running)
            struck_working += (~layout.failed(units.measures(some, some.age), some.limits)).sum()
        measures = units.measures(state, age)
        within = measures < state.limits
        cells = layout.cell(measures)[within.all(axis=0) & ~state.struck]
        in_cells = np.bincount(cells, minlength=len(layout.cells))
        counts[:, column] = [*within.sum(axis=1), *in_cells, struck_working]
    return counts


def working_times(layout: Layout, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Each unit's age at its first failure, and an unbiased estimate of its time working later."""
    units = Units(layout, size, rng)
    state = units.state
    units.run(state.number, np.inf, lambda measures, some: layout.failed(measures, some.limits))
    lives, later = state.age.copy(), np.zeros(size)
    if layout.can_recover and np.isfinite(lives).all():
        # One look at each unit, at a random later age, weighted by how unlikely that age was.
        scale, delays = 2 * layout.typical_life, rng.standard_exponential(size)
        worn = np.flatnonzero(~state.struck)
        units.run(worn, (lives + scale * delays)[worn])
        works = ~layout.failed(units.measures(state, state.age), state.limits) & ~state.struck
        later = works * scale * np.exp(delays)
    return lives, later


def failure_times(layout: Layout, units: int, seed: int) -> Array:
    """When each process of each unit first reaches its limit, with a row for each process."""
    rng = np.random.default_rng(seed)
    return np.hstack([_passage_times(layout, size, rng) for size in batches(units)])


def _passage_times(layout: Layout, size: int, rng: np.random.Generator) -> Array:
    units = Units(layout, size, rng)
    state = units.state
    state.struck[:] = True  # so that no fatal shock halts them
    times = np.full(state.limits.shape, np.inf)

    def reached(measures: Array, some: State) -> Array:
        return (measures >= some.limits) & np.isinf(times[:, some.number])

    running = state.number
    while running.size:
        halted = units.run(running, np.inf, lambda *seen: np.asarray(reached(*seen).any(axis=0)))
        some = state.take(running[halted])
        fresh = reached(units.measures(some, some.age), some)
        times[:, some.number] = np.where(fresh, some.age, times[:, some.number])
        running = some.number[np.isinf(times[:, some.number]).any(axis=0)]
    return times
