"""The valleys of the cost: it has one for each number of inspections that most units get."""

from collections.abc import Callable

import numpy as np

from pmopt._contract.decisions import Real
from pmopt._core.types import Array
from pmopt._models.wear_inspection.wear import Wear

Cost = Callable[[Array, Array], Array]
"""Of intervals and thresholds, which broadcast."""

_VALLEYS = 3
_GIVE_UP = 1.25  # shorter intervals are not tried once they cost this many times the least


def scan(wear: Wear, cost: Cost, interval: Real, threshold: Real) -> tuple[Array, Array]:
    """Intervals, each with about its best threshold, cheapest first."""
    low, high = wear.wear_at([threshold.min, threshold.max])

    def reading(places: Array) -> Array:
        """Places from 0 to 1 are spread evenly in wear."""
        return wear.reading_at(low + (high - low) * places).clip(threshold.min, threshold.max)

    def descend(intervals: Array, places: Array, step: float, rounds: int) -> Array:
        """Rows of intervals, places and costs, from the best of some places for each interval."""
        each = np.arange(intervals.size)
        places = np.broadcast_to(places, (each.size, places.shape[-1]))
        costs = cost(intervals[:, None], reading(places))
        for halving in range(rounds + 1):
            best = costs.argmin(axis=1)
            place, least = places[each, best], costs[each, best]
            if halving < rounds:
                beside = (place[:, None] + np.array([-step, step]) / 2**halving).clip(0, 1)
                places = np.column_stack([place, beside])
                costs = np.column_stack([least, cost(intervals[:, None], reading(beside))])
        return np.array([intervals, place, least])

    spread = np.hypot(wear.roughness, wear.effect_spread) / wear.exponent
    ratio = np.clip(spread, 0.07, 0.2)
    longest = np.clip(2 * wear.typical_life, interval.min, interval.max)
    shortest = interval.min or longest / 100
    intervals = np.geomspace(longest, shortest, 2 + int(np.log(longest / shortest) / ratio))
    found = np.empty((3, 0))
    for first in range(0, intervals.size, 6):
        some = descend(intervals[first : first + 6], np.linspace(0.1, 0.9, 5), 0.1, 4)
        found = np.hstack([found, some])
        if some[0, 0] < wear.typical_life / 8 and some[2].min() > _GIVE_UP * found[2].min():
            break

    padded = np.pad(found[2], 1, constant_values=np.inf)
    valleys = np.flatnonzero((found[2] <= padded[:-2]) & (found[2] <= padded[2:]))
    valleys = valleys[np.argsort(found[2, valleys])[:_VALLEYS]]
    valleys = valleys[found[2, valleys] <= 1.05 * found[2].min()]
    closer = found[0, valleys, None] * np.exp(ratio * np.array([-0.6, -0.3, 0, 0.3, 0.6]))
    closer = closer.clip(shortest, interval.max).ravel()
    between = np.interp(closer, found[0, ::-1], found[1, ::-1])
    places = np.column_stack([between, found[1, valleys].repeat(5)])
    found = np.hstack([found, descend(closer, places, 0.016, 4)])
    found = found[:, np.argsort(found[2])]
    return found[0], reading(found[1])
