"""Shocks drawn in advance, so that every policy meets the same ones.

A stream is drawn against the expected number of shocks, not against age. It can therefore start
at any age, whatever the shock rate is there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pmopt._core.types import Array
from pmopt._degradation.simulated_units import too_many_shocks
from pmopt._degradation.structure import Layout
from pmopt._models.threshold_cbm.barrier import Barrier
from pmopt._models.threshold_cbm.stress import Stress

_FIRST_SHOCKS = 8
_MAX_NUMBERS = 40_000_000  # in one stream, of four bytes each


@dataclass
class Position:
    """Some units of a block, by number, with their ages, shock counts and damage."""

    number: Array
    age: Array
    count: Array
    damage: Array

    def take(self, which: Array) -> Self:
        places = np.flatnonzero(which) if which.dtype == bool else which
        return type(self)(*(column.take(places, axis=-1) for column in vars(self).values()))


@dataclass
class _Runs(Position):
    """Units on their way to a barrier."""

    origin: Array
    """The expected number of shocks by their present age."""
    end: Array
    bounds: Array
    effects: Array


class Stream:
    """The non-fatal shocks of one stage, for a block of units, and each one's first fatal shock.

    Row k of an array is the state after k shocks. Rows are added as they are needed. Under
    `stress`, shocks come at each unit's own pace once it has `alarmed`.
    """

    def __init__(
        self,
        layout: Layout,
        size: int,
        seed: list[int],
        stratified: bool,
        stress: Stress | None,
        alarmed: bool,
    ) -> None:
        self._layout, self._size, self._stratified, self._stress = layout, size, stratified, stress
        self._rng, self._alarmed = np.random.default_rng(seed), alarmed
        self._fatal = self._scores(1)[0] / (stress.fatal_pace if stress else 1)
        self._clock = self._evidence = np.zeros((1, size), np.float32)
        self._damage = self._peak = np.zeros((len(layout.processes), 1, size), np.float32)
        if not layout.mild_shocks.silent:
            self._grow()

    @property
    def nbytes(self) -> int:
        tables = self._clock, self._evidence, self._damage, self._peak
        return sum({id(table): table.nbytes for table in tables}.values())

    def _scores(self, *rows: int) -> Array:
        """Standard exponential numbers, with units on the last axis."""
        shape = *rows, self._size
        if not self._stratified:
            return self._rng.standard_exponential(shape)
        tails = (np.arange(1, self._size + 1) - self._rng.random(shape)) / self._size
        return -np.log(self._rng.permuted(tails, axis=-1))

    def _grow(self) -> None:
        rows, stress = max((len(self._clock) - 1) // 2, _FIRST_SHOCKS), self._stress
        gaps = self._scores(rows) / (stress.pace if stress and self._alarmed else 1)
        self._clock = np.vstack([self._clock, self._clock[-1] + gaps.cumsum(0)], dtype=np.float32)
        self._earliest = self._clock.min(axis=1)
        laws = [process.shock_size for process in self._layout.processes]
        if stress or self._stratified:
            scores = self._scores(len(laws), rows)
            if stress:
                varied = [law.support[0] < law.support[1] for law in laws]
                scores[varied], densities = stress.stretched(
                    scores[varied], self._alarmed, self._rng
                )
                more = self._evidence[-1] + densities.sum(axis=0).cumsum(axis=0)
                self._evidence = np.vstack([self._evidence, more], dtype=np.float32)
            tails = np.exp(-scores).clip(1e-300, 1 - 2.0**-53)
            sizes = np.array([law.isf(row) for law, row in zip(laws, tails, strict=True)])
        else:
            sizes = np.array([law.sample(self._rng, gaps.shape) for law in laws])
        rising = self._peak is self._damage and sizes.min() >= 0
        totals = (self._damage[:, -1:] + sizes.cumsum(axis=1)).clip(-1e37, 1e37)
        self._damage = np.concatenate([self._damage, totals], axis=1, dtype=np.float32)
        self._peak = self._damage if rising else np.maximum.accumulate(self._damage, axis=1)

    def exposure(
        self, start: Position, until: Array, struck: Array, places: Array, at: Position
    ) -> list[Array]:
        """What `Stress.weights` needs of units that ran `until`, or as far as `passage` says."""
        mild, fatal = self._layout.mild_shocks, self._layout.fatal_shocks
        end, struck = np.where(until < np.inf, until, start.age), struck.copy()
        end[places], struck[places] = at.age, False
        expected, shocks = mild(end) - mild(start.age), np.zeros(end.size, np.intp)
        if not mild.silent:
            shocks = self._shocks_within(start.number, expected)
            shocks[places] = at.count - start.count[places]
        sizes = self._evidence.take(shocks * self._size + start.number)
        after = sizes * self._alarmed
        paced = shocks * self._alarmed, expected * self._alarmed
        return [*paced, struck, fatal(end) - fatal(start.age), sizes - after, after]

    def fatal_age(self, start: Position, end: Array) -> Array:
        """The age of each unit's first fatal shock, or infinity if that is after `end`."""
        clock = self._layout.fatal_shocks
        ages = np.full(end.shape, np.inf)
        if not clock.silent:
            counts = clock(start.age) + self._fatal[start.number]
            near = counts < clock(end) if np.isfinite(end).all() else np.ones(end.shape, bool)
            ages[near] = np.maximum(clock.age_at(counts[near]), start.age[near])
        return ages

    def advance(self, start: Position, age: Array) -> Position:
        """Where units are at a later age, which `passage` has already seen them reach."""
        clock = self._layout.mild_shocks
        if clock.silent:
            return replace(start, age=age)
        shocks = self._shocks_within(start.number, clock(age) - clock(start.age))
        return self._after(start, shocks, age, self._damage)

    def passage(
        self, barrier: Barrier, bounds: Array, effects: Array, start: Position, end: Array
    ) -> tuple[Array, Position]:
        """Which units cross the barrier by `end`, as places in `start`, and where they then are.

        With no `end`, a unit that outlasts as many shocks as can be kept is taken never to cross.
        """
        if self._layout.mild_shocks.silent:
            traits = bounds.take(start.number, axis=1), effects.take(start.number, axis=1)
            ages = np.maximum(barrier.age(*traits, start.count, start.damage, start.age), start.age)
            places = np.flatnonzero((ages <= end) & (ages < np.inf))
            return places, replace(start.take(places), age=ages[places])
        ages, shocks = np.full(end.size, np.inf), np.zeros(end.size, np.intp)
        some, places = start, np.arange(end.size)
        while True:
            ages[places], shocks[places], undecided = self._search(
                barrier, bounds, effects, some, end[places]
            )
            places = places[undecided]
            full = self._clock.size + 2 * self._damage.size > _MAX_NUMBERS / 1.5
            if full and np.isfinite(end[places]).any():
                raise too_many_shocks()
            if full or not places.size:
                places = np.flatnonzero(ages < np.inf)
                return places, self._after(
                    start.take(places), shocks[places], ages[places], self._damage
                )
            self._grow()
            some = start.take(places)

    def _search(
        self, barrier: Barrier, bounds: Array, effects: Array, start: Position, end: Array
    ) -> tuple[Array, Array, Array]:
        """When units cross, after how many shocks, and which need more shocks to tell."""
        clock, most = self._layout.mild_shocks, len(self._clock) - 2
        origin, open_ended = clock(start.age), np.isinf(end)
        span = clock(np.where(open_ended, 0, end)) - origin
        span[open_ended] = np.inf
        last = self._shocks_within(start.number, span)
        cut_short, last = last > most, np.minimum(last, most)
        traits = bounds.take(start.number, axis=1), effects.take(start.number, axis=1)
        runs = _Runs(start.number, start.age, start.count, start.damage, origin, end, *traits)

        def shock_clock(some: _Runs, shocks: Array) -> Array:
            return some.origin + self._clock.take(shocks * self._size + some.number)

        def critical(some: _Runs, shocks: Array, table: Array, since: Array | float) -> Array:
            at = self._after(some, shocks, some.age, table)
            return barrier.age(some.bounds, some.effects, at.count, at.damage, since)

        def before_next_shock(some: _Runs, shocks: Array, age: Array) -> Array:
            """And by the end. The clock is quicker read than inverted, but not read at any age."""
            due = shock_clock(some, shocks + 1)
            if open_ended.any():
                return age <= np.minimum(clock.age_at(due), some.end)
            return (age <= some.end) & (clock(np.minimum(age, some.end)) <= due)

        def may_cross(some: _Runs, shocks: Array) -> Array:
            """Judged on the peak damage, so that a yes stays a yes after more shocks."""
            return before_next_shock(some, shocks, critical(some, shocks, self._peak, 0.0))

        places = np.flatnonzero(may_cross(runs, last))
        some = runs.take(places)
        shocks = _first(lambda k: may_cross(some, k), last[places])
        ages, taken = np.full(end.size, np.inf), np.zeros(end.size, np.intp)
        while places.size:  # one round, unless damage can fall
            latest = clock.age_at(shock_clock(some, shocks))
            since = np.maximum(np.where(shocks > 0, latest, 0), some.age)
            moment = np.maximum(critical(some, shocks, self._damage, since), since)
            crosses = before_next_shock(some, shocks, moment)
            ages[places], taken[places] = np.where(crosses, moment, np.inf), shocks
            onward = ~crosses & (shocks < last[places])
            places, shocks, some = places[onward], shocks[onward] + 1, some.take(onward)
        return ages, taken, cut_short & (ages == np.inf)

    def _shocks_within(self, numbers: Array, span: Array) -> Array:
        """How many of each unit's shocks come within an expected number of them."""
        # Rows that no unit reaches need no searching.
        rows = int(np.searchsorted(self._earliest, span.max(initial=0), side="right"))
        places, clock = numbers.copy(), self._clock.ravel()
        while rows > 1:
            step = rows // 2 * self._size
            places += step * (clock.take(places + step) <= span)
            rows -= rows // 2
        return places // self._size

    def _after(self, start: Position, shocks: Array, age: Array, table: Array) -> Position:
        damage = table.reshape(len(table), -1).take(shocks * self._size + start.number, axis=1)
        return Position(start.number, age, start.count + shocks, start.damage + damage)


def _first(holds: Callable[[Array], Array], last: Array) -> Array:
    """The least k at which a test holds, given that it does from there up to `last`."""
    first = np.zeros_like(last)
    for bit in reversed(range(int(last.max(initial=0)).bit_length())):
        trial = np.minimum(first + (1 << bit), last)
        first += (trial - first) * ~holds(np.maximum(trial - 1, 0))
    return first
