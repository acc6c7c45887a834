"""The corrected form: averages over one fixed sample of units, whatever the policy.

Given the alarm time T, period j starts at the virtual age B_j, with B_0 = T and
B_(j+1) = β·(B_j + I). These ages move steadily towards β·I / (1 - β), so a PM is simple:

    if they rise, it keeps the period's shocks up to B_(j+1) and all that came before
    if they fall, it keeps only the shocks from before the alarm, up to B_(j+1)

One pass serves every N, since N only says where to stop counting.
"""

from collections import OrderedDict
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from pmopt._core.types import Array
from pmopt._degradation.simulated_units import draw_traits, typical_shocks
from pmopt._degradation.structure import Layout
from pmopt._models.threshold_cbm.barrier import Barrier
from pmopt._models.threshold_cbm.outcomes import require_alarms
from pmopt._models.threshold_cbm.streams import Position, Stream

COMMON_SEED = 20_121
BLOCK, _SMALLEST_BLOCK = 8192, 16
_SHOCKS_IN_A_BLOCK = 2**20  # counting each process's share of a shock
_BYTES_KEPT, _BYTES_IN_A_BLOCK = 200e6, 100e6
_ALARMS_KEPT, _TALLIES_KEPT = 16, 30_000

Plan = tuple[tuple[float, ...], float]
"""Thresholds and an interval."""


class Block:
    """Some units, and the shocks that await them in each stage."""

    def __init__(self, layout: Layout, barrier: Barrier, size: int, seed: list[int]) -> None:
        self._layout, self._barrier, self._size, self._seed = layout, barrier, size, seed
        rng = np.random.default_rng([*seed, 0, 1])
        self._effects, self._limits = draw_traits(layout, size, rng)
        self._streams: dict[int, Stream] = {}
        self._alarms: OrderedDict[tuple[float, ...], tuple[Array, Position]] = OrderedDict()
        zeros = np.zeros(size)
        self._new = Position(np.arange(size), zeros, zeros, np.zeros(self._effects.shape))

    @property
    def nbytes(self) -> int:
        return sum(stream.nbytes for stream in self._streams.values())

    def _stream(self, stage: int) -> Stream:
        if stage in self._streams:
            return self._streams[stage]
        stream = Stream(self._layout, self._size, [*self._seed, stage, 2])
        if self.nbytes < _BYTES_IN_A_BLOCK:
            self._streams[stage] = stream
        return stream

    def _alarm(self, thresholds: tuple[float, ...]) -> tuple[Array, Position]:
        """How long each unit is monitored, and where those that still work then are."""
        if thresholds not in self._alarms:
            layout, stream, barrier = self._layout, self._stream(0), self._barrier
            times = stream.fatal_age(self._new, np.full(self._size, np.inf))
            bounds = np.minimum(self._limits, np.array(thresholds)[:, None])
            places, at = stream.passage(barrier, bounds, self._effects, self._new, times)
            times[places] = at.age
            require_alarms(times, layout.typical_life, layout.names, thresholds)
            traits = self._limits[:, places], self._effects[:, places]
            working = barrier.age(*traits, at.count, at.damage, at.age) > at.age
            if len(self._alarms) >= _ALARMS_KEPT:
                self._alarms.popitem(last=False)
            self._alarms[thresholds] = times, at.take(working)
        return self._alarms[thresholds]

    def tally(self, age_kept: float, plan: Plan, periods: int) -> Array:
        """Sums of 1, T, T², idle, idle² and T·idle, with a column for each way a cycle can end.

        The columns are: failed by the alarm, failed in each period, and survived them all.
        """
        thresholds, interval = plan
        times, now = self._alarm(thresholds)
        ending, idle = np.zeros(self._size, np.intp), np.zeros(self._size)
        rises = age_kept * (times + interval) >= times
        for period in range(1, periods + 1):
            ending[now.number] = period
            stream, end = self._stream(period), now.age + interval
            failure = stream.fatal_age(now, end)
            places, at = stream.passage(self._barrier, self._limits, self._effects, now, end)
            failure[places] = np.minimum(failure[places], at.age)
            idle[now.number] = np.maximum(end - failure, 0)
            now = now.take(failure == np.inf)
            if period == periods or not now.number.size:
                break
            now = self._maintained(now, stream, age_kept * (now.age + interval), rises[now.number])
        ending[now.number] = periods + 1
        terms = (None, times, times**2, idle, idle**2, times * idle)
        return np.array([np.bincount(ending, term, periods + 2) for term in terms], dtype=float)

    def _maintained(self, start: Position, stream: Stream, age: Array, rises: Array) -> Position:
        if rises.all():
            return stream.advance(start, age)
        older = stream.advance(start.take(rises), age[rises])
        younger = self._stream(0).advance(self._new.take(start.number[~rises]), age[~rises])
        pairs = zip(vars(older).values(), vars(younger).values(), strict=True)
        return Position(*(np.concatenate(pair, axis=-1) for pair in pairs))


class Sample:
    """The units that one seed fixes, in blocks, with the tallies made on them so far."""

    def __init__(self, layout: Layout, age_kept: float, seed: int, largest: int) -> None:
        self._layout, self._age_kept, self._seed = layout, age_kept, seed
        self._barrier = Barrier(layout)
        shocks = (typical_shocks(layout) + 1) * len(layout.processes)
        fitting = 2 ** int(np.log2(max(_SHOCKS_IN_A_BLOCK / shocks, 1)))
        self._size = int(np.clip(fitting, _SMALLEST_BLOCK, largest))
        self._tallies: dict[tuple[Plan, int], Array] = {}

    def tallies(self, plans: Sequence[Plan], periods: Sequence[int], blocks: int) -> list[Array]:
        """`Block.tally` over the first few blocks, for at least this many periods of each plan."""
        if len(self._tallies) > _TALLIES_KEPT:
            self._tallies.clear()
        wanted: dict[Plan, int] = {}
        for plan, count in zip(plans, periods, strict=True):
            known = self._tallies.get((plan, blocks))
            if known is None or known.shape[1] < count + 2:
                wanted[plan] = max(wanted.get(plan, 0), count)
        sums = {plan: np.zeros((6, wanted[plan] + 2)) for plan in sorted(wanted)}
        for block in self._blocks(blocks if wanted else 0):
            for plan, total in sums.items():
                total += block.tally(self._age_kept, plan, wanted[plan])
        self._tallies.update({(plan, blocks): total for plan, total in sums.items()})
        return [self._tallies[plan, blocks] for plan in plans]

    def _blocks(self, count: int) -> Iterator[Block]:
        kept = _kept_blocks(self._layout, self._size) if self._seed == COMMON_SEED else None
        for index in range(count):
            if kept is not None and index < len(kept):
                yield kept[index]
            else:
                block = Block(self._layout, self._barrier, self._size, [self._seed, index])
                yield block
                if kept is not None and index == len(kept):
                    kept.append(block)
            while kept and len(kept) > 1 and sum(block.nbytes for block in kept) > _BYTES_KEPT:
                kept.pop()


@lru_cache(maxsize=1)
def _kept_blocks(layout: Layout, size: int) -> list[Block]:
    """The common sample's first blocks, for the latest system. The rest are drawn again."""
    return []


sample = lru_cache(maxsize=16)(Sample)


def moments(tally: Array, periods: int) -> tuple[Array, Array]:
    """The mean of the `Outcomes` when N is `periods`, and that mean's covariance matrix."""
    count, times, times_squared, idle, idle_squared, crossed = tally
    ending = np.arange(count.size)
    failed, visits = ending <= periods, np.minimum(ending, periods)
    steps = np.array([0 * visits, visits, np.maximum(visits - 1, 0), 0 * visits, failed])
    varying = np.zeros(steps.shape)
    varying[0], varying[3] = times, idle * failed
    products = steps * count @ steps.T + steps @ varying.T + varying @ steps.T
    products[0, 0], products[3, 3] = times_squared.sum(), idle_squared @ failed
    products[0, 3] = products[3, 0] = crossed @ failed
    size = count.sum()
    mean = (steps @ count + varying.sum(axis=1)) / size
    return mean, (products / size - np.outer(mean, mean)) / (size - 1)
