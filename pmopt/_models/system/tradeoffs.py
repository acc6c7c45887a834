"""Choosing among plans by their cost rates and unavailabilities."""

from dataclasses import dataclass

import numpy as np

from pmopt._core.types import Array

ANY_PRICE = 1e100  # stands in for an infinite price on downtime
_ROUNDING = 1e-10  # caps are kept by this much, as sums in another order differ in the last digits


@dataclass(frozen=True)
class Target:
    """The least cost rate + `price` x unavailability, within caps."""

    price: float = 0.0
    max_cost: float = np.inf
    max_unavailability: float = np.inf

    def excesses(self, cost: Array, down: Array) -> tuple[Array, Array]:
        """How far past each cap, as a share of it."""

        def past(values: Array, cap: float) -> Array:
            if cap == np.inf:
                return np.zeros(np.shape(values))
            return np.maximum((values - cap + _ROUNDING * abs(cap)) / (abs(cap) or 1.0), 0)

        return past(cost, self.max_cost), past(down, self.max_unavailability)

    def order(self, cost: Array, down: Array) -> Array:
        """The plans, best first."""
        keys = (cost, down) if self.price == np.inf else (down, cost + self.price * down)
        return np.lexsort((*keys, np.add(*self.excesses(cost, down))))

    def first(self, cost: Array, down: Array) -> int:
        """The best plan, without sorting them all."""
        excess = np.add(*self.excesses(cost, down))
        value = down if self.price == np.inf else cost + self.price * down
        return int(np.where(excess == excess.min(), value, np.inf).argmin())


def unbeaten(cost: Array, down: Array) -> Array:
    """The places of the plans that no other beats, cheapest first."""
    order = np.argsort(cost)
    order = order[np.diff(np.minimum.accumulate(down[order]), prepend=np.inf) < 0]
    return order[np.append(cost[order[:-1]] < cost[order[1:]], True)]


def thinned(cost: Array, down: Array, most: int) -> Array:
    """Up to `most` of those: both ends, and the most efficient plan of each stretch between.

    Stretches are even on a blend of scales, as either figure may span orders of magnitude,
    and the cheap end matters most.
    """
    rows = unbeaten(cost, down)
    if len(rows) <= most:
        return rows
    cost, down = cost[rows] - cost[rows[0]], down[rows]
    near = min(abs(cost[-1]), max(np.median(cost), 1e-9 * cost[-1]))
    scales = [cost, np.sqrt(cost.clip(max=near)), np.log(cost + 1e-2 * near)]
    scales += [down, np.log(down + 1e-12 * down[0])]
    along = sum((scale - scale[0]) / (scale[-1] - scale[0] or 1.0) for scale in scales)
    # A gap in the front would leave many stretches empty, so it counts for no more than a few.
    along = np.append(0, np.cumsum(np.minimum(np.diff(along), 3 * len(scales) / most)))
    stretch = np.minimum(along * ((most - 2) / along[-1]), most - 3).astype(int)
    first = np.flatnonzero(np.diff(stretch, prepend=-1))
    low, high = np.maximum(first - 1, 0), np.append(first[1:], len(rows) - 1)
    slope = (cost[high] - cost[low]) / (down[low] - down[high])
    value = cost + np.repeat(slope, np.diff(first, append=len(rows))) * down
    return rows[np.unique([0, *np.lexsort((value, stretch))[first], len(rows) - 1])]


def points_for(decisions: int) -> int:
    """How many plans a front should hold, so that it can still be saved and opened."""
    return int(np.clip(150_000 // max(decisions, 1), 60, 590))
