"""The policy, played on recorded paths. Only what leaves a unit's wear alone can be played."""

from collections.abc import Callable, Sequence

import numpy as np

from pmopt._contract.model import Cycle
from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._degradation.structure import Layout
from pmopt._models.recorded import PathsOf, Played, visit_after, visit_before
from pmopt._models.threshold_cbm.outcomes import Outcomes

Pricing = Callable[[Outcomes, Array, Array], Cycle]
"""From outcomes, the time that the unit ran, and whether it was replaced."""


def replay(
    layout: Layout,
    thresholds: Sequence[Array],
    interval: Array,
    periods: Array,
    paths_of: PathsOf,
    price: Pricing,
) -> Played:
    """`thresholds` has the policies' values for each process. A random limit acts as its median."""
    if not layout.working.all():
        raise InputError('states.grid: a "failed" cell cannot be replayed; use limits alone')
    levels, crossings = {}, []
    for name, process, wear, limit in zip(
        layout.names, layout.processes, thresholds, layout.typical_limits, strict=True
    ):
        paths, rising = paths_of(name).starting_at(process.scale.start), not process.scale.falling
        levels[name] = process.reading_at(wear), float(process.reading_at(limit))
        fails = (1 - 1e-9) * limit  # as a reading, it may not round back to the user's limit
        alarm = paths.first_reaching(process.reading_at(np.minimum(wear, fails)), rising)
        failure = paths.first_reaching(process.reading_at(fails), rising)
        crossings.append(np.broadcast_arrays(alarm, failure, paths.ends))
    alarm, failure, end = np.min(crossings, axis=0)
    interval, periods = interval[:, None], periods[:, None]
    monitored = np.minimum(alarm, np.where(failure < np.inf, failure, end))
    failed = failure <= monitored + periods * interval
    unfinished = ~failed & (alarm + periods * interval > end)
    age = np.select([failed, unfinished], [failure, end], monitored + periods * interval)
    waited = np.maximum(age - monitored, 0)
    visits = np.where(unfinished, visit_before(waited, interval), visit_after(waited, interval))
    running = np.where(unfinished, age, monitored + visits * interval)
    pms = np.maximum(visits - ~unfinished, 0)
    outcomes = Outcomes(monitored, visits, pms, np.maximum(running - age, 0), failed)
    cycle = price(outcomes, running, ~unfinished)
    return Played(cycle, age, failed, unfinished, alarm + interval, levels)
