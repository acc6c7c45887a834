"""The corrected form: averages over one fixed sample of units, whatever the policy.

Where few of them fail, a second sample takes over the chance of failure and the idle time. Its
units are stressed so that they do fail, and weighted by how unlikely that was.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from pmopt._core.types import Array
from pmopt._degradation.simulated_units import typical_shocks
from pmopt._degradation.structure import Layout
from pmopt._models.threshold_cbm.barrier import Barrier
from pmopt._models.threshold_cbm.block import Block, Design, Thresholds

COMMON_SEED = 20_121
FULL = Design(8192, stratified=False)
_SMALLEST_BLOCK = 16
_SHOCKS_IN_A_BLOCK = 2**20  # counting each process's share of a shock
_BYTES_KEPT = 150e6
_TALLIES_KEPT = 30_000
_RARE = 0.02  # below this share of failures, the stressed sample takes over by degrees
_IDLE, _FAILED = 3, 4  # their places among the outcomes

Plan = tuple[Thresholds, float]
"""Thresholds and an interval."""


class Sample:
    """The units that one seed fixes, in blocks, with the tallies made on them so far."""

    def __init__(self, layout: Layout, age_kept: float, seed: int, design: Design) -> None:
        self._layout, self._age_kept, self._seed = layout, age_kept, seed
        self._barrier = Barrier(layout)
        shocks = (typical_shocks(layout) + 1) * len(layout.processes)
        fitting = 2 ** int(np.log2(max(_SHOCKS_IN_A_BLOCK / shocks, 1)))
        size = int(np.clip(fitting, _SMALLEST_BLOCK, design.size))
        ratio = 1 if layout.mild_shocks.silent else design.stress_ratio
        self._plain = Design(size, design.stratified)
        self._stressed = Design(
            min(int(ratio * size), max(fitting, size)), design.stratified, stressed=True
        )
        self._known: dict[tuple[Design, int, Plan], Array] = {}

    def estimates(
        self, plans: Sequence[Plan], periods: Sequence[Array], blocks: int
    ) -> list[tuple[Array, Array]]:
        """For each plan, at each of its Ns: the mean `Outcomes`, and their covariance matrix."""
        if len(self._known) > _TALLIES_KEPT:
            self._known.clear()
        wanted: dict[Plan, int] = {}
        for plan, counts in zip(plans, periods, strict=True):
            wanted[plan] = max(wanted.get(plan, 0), int(counts.max()))
        plain, rare = self._tallies(self._plain, wanted, blocks), {}
        for plan, tally in plain.items():
            hidden = tally[0, 1 : wanted[plan] + 1].cumsum()
            count = int((hidden < _RARE * tally[0].sum()).sum())
            if count and tally[0, 1:].any():
                rare[plan] = count
        # Plans that need the same number of periods are played together.
        most = max(rare.values(), default=0)
        rare = {plan: min(most, wanted[plan]) for plan in rare}
        stressed = self._tallies(self._stressed, rare, blocks)
        return [
            _moments(plain[plan], stressed.get(plan), counts)
            for plan, counts in zip(plans, periods, strict=True)
        ]

    def _tallies(self, design: Design, wanted: dict[Plan, int], blocks: int) -> dict[Plan, Array]:
        """`Block.tallies` over the first few blocks, for at least so many periods of each plan."""
        missing: dict[tuple[Thresholds, int], list[float]] = defaultdict(list)
        for plan, count in wanted.items():
            known = self._known.get((design, blocks, plan))
            if known is None or known.shape[1] < count + 2:
                missing[plan[0], count].append(plan[1])
        sums: dict[tuple[Design, int, Plan], Array] = defaultdict(lambda: np.zeros(()))
        for block in self._blocks(design, blocks if missing else 0):
            for (thresholds, count), intervals in sorted(missing.items()):
                found = block.tallies(self._age_kept, thresholds, intervals, count)
                for interval, tally in zip(intervals, found, strict=True):
                    key = design, blocks, (thresholds, interval)
                    sums[key] = sums[key] + tally
        self._known.update(sums)
        return {plan: self._known[design, blocks, plan] for plan in wanted}

    def _blocks(self, design: Design, count: int) -> Iterator[Block]:
        kept = _kept_blocks(self._layout, self._seed)
        for index in range(count):
            seed = [self._seed, index, design.stressed]
            block = kept.get((design, index)) or Block(self._layout, self._barrier, design, seed)
            yield block
            kept[design, index] = block
            while len(kept) > 2 and sum(block.nbytes for block in kept.values()) > _BYTES_KEPT:
                kept.popitem()


@lru_cache(maxsize=2)
def _kept_blocks(layout: Layout, seed: int) -> dict[tuple[Design, int], Block]:
    """The first blocks of the latest two samples. The rest are drawn again."""
    return {}


sample = lru_cache(maxsize=16)(Sample)


def _moments(plain: Array, stressed: Array | None, periods: Array) -> tuple[Array, Array]:
    """The two samples' estimates, each trusted by the share of plain units that fail."""
    ending = np.arange(plain.shape[1])
    failed, visits = ending <= periods[:, None], np.minimum(ending, periods[:, None])
    factors = np.zeros((len(periods), 5, 3, ending.size))
    factors[:, 0, 1], factors[:, 1, 0], factors[:, 2, 0] = 1, visits, np.maximum(visits - 1, 0)
    factors[:, _IDLE, 2] = factors[:, _FAILED, 0] = failed
    mean, covariance = _linear_moments(factors, plain)
    if stressed is None:
        return mean, covariance
    trust = np.ones(mean.shape)
    trust[:, _FAILED] = mean[:, _FAILED] / _RARE
    trust[:, _IDLE] = trust[:, _FAILED] - plain[0, 0] / plain[0].sum() / _RARE
    trust = trust.clip(0, 1)
    factors = np.zeros((len(periods), 5, 3, stressed.shape[1]))
    factors[:, _IDLE, 2] = factors[:, _FAILED, 1] = np.arange(stressed.shape[1]) <= periods[:, None]
    rare, its_covariance = _linear_moments(factors * (1 - trust[..., None, None]), stressed)
    return trust * mean + rare, trust[..., None] * covariance * trust[:, None] + its_covariance


def _linear_moments(factors: Array, tally: Array) -> tuple[Array, Array]:
    """For figures that are sums of 1, a and b, with factors by (N, figure, term, ending)."""
    products, size = tally[[[0, 1, 3], [1, 2, 5], [3, 5, 4]],], tally[0].sum()
    crossed = np.einsum("nfte,tue->nfue", factors, products)
    mean = crossed[:, :, 0].sum(axis=-1) / size
    squares = np.einsum("nfue,ngue->nfg", crossed, factors) / size
    return mean, (squares - mean[..., None] * mean[:, None]) / (size - 1)
