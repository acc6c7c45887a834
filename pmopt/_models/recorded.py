"""Recorded paths, joined by straight lines, and what a policy makes of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pmopt._core.types import Array

_ROUNDING = 1e-9  # of an interval: 3 × 0.1 is the age 0.3


@dataclass(frozen=True, eq=False)
class Polylines:
    """Points in order of unit and then of age. Units are numbered from 0 to `count` - 1.

    For P levels, each method gives an array of P rows and a column for each unit.
    """

    unit: Array
    age: Array
    value: Array
    count: int

    def starting_at(self, start: float) -> Self:
        """With a point at age 0 for each unit that has none."""
        first = np.flatnonzero(np.append(True, np.diff(self.unit) != 0))
        late = first[self.age[first] > 0]
        return type(self)(
            np.insert(self.unit, late, self.unit[late]),
            np.insert(self.age, late, 0.0),
            np.insert(self.value, late, start),
            self.count,
        )

    @property
    def ends(self) -> Array:
        """Each unit's last age."""
        ends = np.zeros(self.count)
        np.maximum.at(ends, self.unit, self.age)
        return ends

    def first_reaching(self, levels: ArrayLike, rising: bool) -> Array:
        """The age at which each unit is first at or past a level, or infinity."""
        return self.first_seen(levels, rising, 0.0)

    def first_seen(self, levels: ArrayLike, rising: bool, intervals: ArrayLike) -> Array:
        """The same for a unit that is looked at once an interval, or with 0 all the time."""
        pairs = np.broadcast(np.atleast_1d(levels), intervals)
        sign = 1.0 if rising else -1.0
        # Each point ends a segment. A unit's first point is a segment of no length.
        last = np.arange(self.unit.size)
        first = last - np.append(False, np.diff(self.unit) == 0)
        seen = np.full((pairs.size, self.count), np.inf)
        for row, (level, interval) in zip(seen, pairs, strict=True):
            past = sign * (self.value - level)
            some = np.flatnonzero((past >= 0) | (past[first] >= 0))
            before, after = past[first[some]], past[some]
            early, late = self.age[first[some]], self.age[some]
            share = np.divide(before, before - after, np.zeros(some.size), where=before != after)
            crossing = early + share * (late - early)
            opens, closes = (
                np.where(before < 0, crossing, early),
                np.where(after < 0, crossing, late),
            )
            if interval:
                opens = np.maximum(visit_after(opens, interval), 1) * interval
                opens[opens > closes + _ROUNDING * interval] = np.inf
            np.minimum.at(row, self.unit[some], opens)
        return seen


def visit_after(age: Any, interval: Any) -> Any:
    """The number of the first visit at or after an age."""
    return np.ceil(age / interval - _ROUNDING)


def visit_before(age: Any, interval: Any) -> Any:
    """The number of the last visit at or before an age."""
    return np.floor(age / interval + _ROUNDING)


PathsOf = Callable[[str], Polylines]
"""The recorded paths of a measure, by its name in a model."""


class Played(NamedTuple):
    """What a model's ``replay_cycles`` returns. Arrays are policies × units, or broadcast to it."""

    cycle: Any
    """A `Cycle`. An unfinished one holds what had been spent when its record ended."""
    age: Array
    """When the unit failed or was replaced, or else when its record ended."""
    failed: Array
    unfinished: Array
    first_visit: Array
    """The age at the first visit. The others follow at the policy's interval."""
    levels: Mapping[str, tuple[Array, float]]
    """For each measure, the policies' thresholds and the limit, as readings."""
