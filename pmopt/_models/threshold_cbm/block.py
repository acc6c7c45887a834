"""One block of a sample: its units, the shocks that await them, and how their cycles end.

Given the alarm time T, period j starts at the virtual age B_j, with B_0 = T and
B_(j+1) = β·(B_j + I). These ages move steadily towards β·I / (1 - β), so a PM is simple:

    if they rise, it keeps the period's shocks up to B_(j+1) and all that came before
    if they fall, it keeps only the shocks from before the alarm, up to B_(j+1)

One pass serves every N, since N only says where to stop counting. For N = 1 it serves every I.
"""

from collections import OrderedDict
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from pmopt._core.types import Array
from pmopt._degradation.structure import Layout
from pmopt._models.threshold_cbm import traits
from pmopt._models.threshold_cbm.barrier import Barrier
from pmopt._models.threshold_cbm.outcomes import require_alarms
from pmopt._models.threshold_cbm.streams import Position, Stream
from pmopt._models.threshold_cbm.stress import Stress

_BYTES_IN_A_BLOCK = 100e6
_ALARMS_KEPT = 16
_SLOTS = 12_288  # worked on together, to stay in the cache

Thresholds = tuple[float, ...]


class Design(NamedTuple):
    """How a block is drawn."""

    size: int
    stratified: bool
    """Whether its shocks form a Latin hypercube, which is more precise than its errors say."""
    stress_ratio: float = 0.5
    """Under shocks, the size of a stressed block against a plain one."""
    stressed: bool = False
    """Whether its units are pushed towards failure, and weighted for that."""


class _Fates(NamedTuple):
    """For each unit: its alarm time, the stage at which it failed, and when in that stage."""

    alarm: Array
    ending: Array
    start: Array
    failure: Array
    weight: Array


class Block:
    """Some units, and the shocks that await them in each stage."""

    def __init__(self, layout: Layout, barrier: Barrier, design: Design, seed: list[int]) -> None:
        self._layout, self._barrier, self._design, self._seed = layout, barrier, design, seed
        rng, size = np.random.default_rng([*seed, 0, 1]), design.size
        self._effects, self._limits, self._weights = traits.draw(layout, size, rng, design.stressed)
        calm = layout.mild_shocks.silent and layout.fatal_shocks.silent
        self._stress = Stress(layout, size, rng) if design.stressed and not calm else None
        self._streams: dict[int, Stream] = {}
        self._alarms: OrderedDict[Thresholds, tuple[Array, Position, Array]] = OrderedDict()
        zeros = np.zeros(size)
        self._new = Position(np.arange(size), zeros, zeros, np.zeros(self._effects.shape))
        # With no shocks to do damage, a unit fails at one virtual age in any period.
        self._lives = barrier.age(self._limits, self._effects, zeros, self._new.damage, 0.0)
        self._steady = calm and self._effects.min() > 0

    @property
    def nbytes(self) -> int:
        alarms = len(self._alarms) * 8 * self._design.size * (9 + len(self._effects))
        return alarms + sum(stream.nbytes for stream in self._streams.values())

    def _stream(self, stage: int) -> Stream:
        if stage in self._streams:
            return self._streams[stage]
        size, stratified, *_ = self._design
        seed = [*self._seed, stage, 2]
        stream = Stream(self._layout, size, seed, stratified, self._stress, alarmed=stage > 0)
        if self.nbytes < _BYTES_IN_A_BLOCK:
            self._streams[stage] = stream
        return stream

    def _run(
        self, stream: Stream, bounds: Array, start: Position, end: Array
    ) -> tuple[Array, Array, Position, Array]:
        """The age at which each unit stops, or infinity; which crossed a bound, and where; and
        under stress, rows of what they met on the way."""
        ages = stream.fatal_age(start, end)
        until = np.minimum(ages, end)
        places, at = stream.passage(self._barrier, bounds, self._effects, start, until)
        met = stream.exposure(start, until, ages < np.inf, places, at) if self._stress else []
        ages[places] = at.age
        return ages, places, at, np.reshape(met, (len(met), ages.size))

    def _alarm(self, thresholds: Thresholds) -> tuple[Array, Position, Array]:
        """How long each unit is monitored, where those that still work are, and their exposure."""
        if thresholds not in self._alarms:
            layout, size = self._layout, self._design.size
            bounds = np.minimum(self._limits, layout.alarm_levels(thresholds, self._limits))
            never = np.full(size, np.inf)
            times, places, at, exposure = self._run(self._stream(0), bounds, self._new, never)
            if not self._design.stressed:
                require_alarms(times, layout.typical_life, layout.names, thresholds)
            if self._steady:
                lives = self._lives[places]
            else:
                own = self._limits.take(places, axis=1), self._effects.take(places, axis=1)
                lives = self._barrier.age(*own, at.count, at.damage, at.age)
            if len(self._alarms) >= _ALARMS_KEPT:
                self._alarms.popitem(last=False)
            self._alarms[thresholds] = times, at.take(lives > at.age), exposure
        return self._alarms[thresholds]

    def _fates(
        self, age_kept: float, thresholds: Thresholds, intervals: Sequence[float], periods: int
    ) -> list[_Fates]:
        """For several intervals at once. Each unit has a slot for each."""
        times, now, exposure = self._alarm(thresholds)
        size, plans = times.size, len(intervals)
        slots = (size * np.arange(plans)[:, None] + now.number).ravel()
        step, places = np.repeat(intervals, now.age.size), np.tile(np.arange(now.age.size), plans)
        rises = age_kept * (now.age[places] + step) >= now.age[places]
        order = np.argsort(~rises, kind="stable")
        now, slots, step, rises = now.take(places[order]), slots[order], step[order], rises[order]
        exposure, ending = np.tile(exposure, plans), np.zeros(size * plans, np.intp)
        start, failure = np.zeros((2, size * plans))
        for period in range(1, periods + 1):
            stream, end = self._stream(period * (not self._steady)), now.age + step
            if self._steady:
                lives = self._lives[now.number]
                ages = np.where(lives <= end, lives, np.inf)
            else:
                ages, _, _, met = self._run(stream, self._limits, now, end)
                for row, values in zip(exposure, met, strict=True):
                    row[slots] += values
            if (places := np.flatnonzero(ages < np.inf)).size:
                failed, left = slots[places], np.flatnonzero(ages == np.inf)
                ending[failed] = period
                start[failed], failure[failed] = now.age[places], ages[places]
                now, slots, step, rises = now.take(left), slots[left], step[left], rises[left]
            if period == periods or not slots.size:
                break
            now = self._maintained(now, stream, age_kept * (now.age + step), int(rises.sum()))
        ending[slots] = periods + 1
        weight = np.tile(self._weights * (times < np.inf), plans) * (ending <= periods)
        if self._stress:
            failed = np.flatnonzero(weight)
            weight[failed] *= self._stress.weights(exposure[:, failed])
        columns = (column.reshape(plans, size) for column in (ending, start, failure, weight))
        return [_Fates(times, *row) for row in zip(*columns, strict=True)]

    def _maintained(self, start: Position, stream: Stream, age: Array, rising: int) -> Position:
        """Units after a PM. The ages of the first few are `rising`."""
        if self._layout.mild_shocks.silent or rising == age.size:
            return stream.advance(start, age)
        younger = self._stream(0).advance(self._new.take(start.number[rising:]), age[rising:])
        if not rising:
            return younger
        older = stream.advance(start.take(np.arange(rising)), age[:rising])
        pairs = zip(vars(older).values(), vars(younger).values(), strict=True)
        return Position(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def tallies(
        self, age_kept: float, thresholds: Thresholds, intervals: Sequence[float], periods: int
    ) -> Iterator[Array]:
        """For each interval: sums of 1, a, a², b, b² and a·b, by how cycles end.

        The columns are: failed by the alarm, failed in each period, and survived them all.
        a and b are the alarm time and the idle time or, under stress, the weight and the
        weighted idle time.
        """
        batch = len(intervals) if periods == 1 else max(_SLOTS // self._design.size, 1)
        for first in range(0, len(intervals), batch):
            some = intervals[first : first + batch]
            found = self._fates(
                age_kept, thresholds, [max(some)] if periods == 1 else some, periods
            )
            for interval, fates in zip(some, cycle(found)):
                idle = fates.start + interval - fates.failure
                hidden = (fates.ending > 0) & (fates.ending <= periods)
                ending = fates.ending + (hidden & (idle < 0))
                a, b = fates.alarm, np.maximum(idle, 0) * hidden
                if self._design.stressed:
                    a, b = fates.weight, fates.weight * b
                terms = (None, a, a * a, b, b * b, a * b)
                yield np.array([np.bincount(ending, term, periods + 2) for term in terms], float)
