"""The geometry of a two-objective front. Points are rows of (cost, unavailability)."""

import heapq
import math

import numpy as np

from pmopt._core.types import Array

_REFERENCE_MARGIN = 0.1
_EVENNESS = 0.01  # the weight of even spacing, against hypervolume, when thinning


def nondominated(points: Array) -> Array:
    """The rows that no other row beats, cheapest first, without repeats."""
    order = np.lexsort((points[:, 1], points[:, 0]))
    second = points[order, 1]
    return order[second < np.minimum.accumulate(np.append(np.inf, second))[:-1]]


def scaled(points: Array, front: Array) -> Array:
    """Points in units where the front spans the unit square."""
    span = np.ptp(front, axis=0)
    return (points - front.min(axis=0)) / np.where(
        span > 0, span, np.abs(front[0]) + (front[0] == 0)
    )


def knee(front: Array) -> int:
    """The row furthest below the chord between the ends, or else the most balanced one."""
    unit = scaled(front, front)
    total = unit.sum(axis=1)
    return int(np.argmin(total if total.min() < 1 - 1e-6 else unit.max(axis=1)))


def worth_choosing(costs: Array, chosen: float = -np.inf) -> int:
    """How many of a front's rising costs a person could choose: those up to twice the least.

    A front that ends not far beyond is kept whole, and so is its part around a `chosen` cost.
    """
    least = costs[0]
    room = max(abs(least), 1.5 * (chosen - least))
    if room == 0 or costs[-1] <= least + 2 * room:
        return len(costs)
    return min(max(int(np.searchsorted(costs, least + room, "right")), 2), len(costs))


def reference_point(front: Array) -> Array:
    """A tenth of the front's range beyond its worst values."""
    return front.max(axis=0) + _REFERENCE_MARGIN * np.ptp(front, axis=0)


def hypervolume(points: Array, reference: Array) -> float:
    """The area that the points dominate, up to a reference point."""
    import moocore

    return float(moocore.hypervolume(points, ref=reference)) if len(points) else 0.0


def thin(front: Array, most: int) -> Array:
    """Up to `most` rows of a sorted front: its ends, and the rows that add most hypervolume."""
    count = len(front)
    if count <= most:
        return np.arange(count)
    if count > 10 * most:  # first keep only the ends of each short stretch
        stretch = (_along(front) * 4 * most).astype(int)
        tips = np.flatnonzero(np.diff(stretch))
        rows = np.unique([0, *tips, *tips + 1, count - 1])
        return rows[thin(front[rows], most)]
    x, y = scaled(front, front).T.tolist()
    before, after = list(range(-1, count - 1)), list(range(1, count + 1))

    def worth(row: int) -> float:
        left, right = before[row], after[row]
        back = math.hypot(x[row] - x[left], y[row] - y[left])
        ahead = math.hypot(x[right] - x[row], y[right] - y[row])
        return (x[right] - x[row]) * (y[left] - y[row]) + _EVENNESS * back * ahead

    # A row's worth only grows as its neighbours go, so it is refreshed when it reaches the top.
    queue = [(worth(row), row) for row in range(1, count - 1)]
    heapq.heapify(queue)
    while len(queue) > most - 2:
        known, row = queue[0]
        if (current := worth(row)) > known:
            heapq.heapreplace(queue, (current, row))
        else:
            heapq.heappop(queue)
            after[before[row]], before[after[row]] = after[row], before[row]
    return np.array([0, *sorted(row for _, row in queue), count - 1])


def thin_for_choice(front: Array, most: int, chosen: float = -np.inf) -> Array:
    """The same, with most of the rows where a person could choose."""
    near = worth_choosing(front[:, 0], chosen)
    if near == len(front):
        return thin(front, most)
    far = min(max(near // 3, 20), max(most // 4, 2))
    rows = thin(front[:near], max(most - far, 2))
    return np.append(rows, near - 1 + thin(front[near - 1 :], far + 1)[1:])


def spread(front: Array, count: int) -> Array:
    """Up to `count` rows of a sorted front, evenly spaced along it, with both ends."""
    if len(front) <= count:
        return np.arange(len(front))
    return np.unique(np.abs(_along(front) - np.linspace(0, 1, count)[:, None]).argmin(axis=1))


def _along(front: Array) -> Array:
    """How far along a sorted front each row lies, from 0 to 1."""
    along = np.append(0, np.hypot(*np.diff(scaled(front, front), axis=0).T).cumsum())
    return along / (along[-1] or 1)
