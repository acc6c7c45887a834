"""Averages over a Poisson number of shocks.

With a large mean, what is averaged changes slowly with the count, so every k-th count serves for
all of them. k shrinks until the odd and the even terms give the same average.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, xlogy

from pmopt._core.errors import NumericalError
from pmopt._core.types import Array

_TOLERANCE = 1e-6  # between the odd and even terms; their mean is far closer than that
_LEAST_WEIGHT = 1e-12
_MAX_TERMS = 200_000
_AS_GOOD_AS_CERTAIN = 1e20

Terms = Callable[[Array, Array, Array], Array]


def poisson_average(terms: Terms, means: Array, block: int) -> Array:
    """E[terms] for each mean, as an array of shape (outputs, means).

    ``terms(which, counts, weights)`` takes up to `block` counts, each with the number of its mean
    and its weight, and returns an array of shape (outputs, counts).
    """
    spreads = np.where(means < _AS_GOOD_AS_CERTAIN, np.sqrt(means), 0)
    strides = np.exp2(np.floor(np.log2(np.maximum(spreads / 2, 1))))
    averages = None
    waiting = np.arange(means.size)
    while waiting.size:
        sizes = (16 * spreads[waiting] + 12) / strides[waiting]
        if sizes.max() > _MAX_TERMS:
            raise NumericalError(
                f"shocks: {means[waiting].max():.3g} shocks of so regular a size are too many to "
                "count; put their damage in the path"
            )
        batch = waiting[: max(np.searchsorted(sizes.cumsum(), _MAX_TERMS), 1)]
        which, counts, weights = _lattice(means[batch], spreads[batch], strides[batch])
        parts = [slice(first, first + block) for first in range(0, which.size, block)]
        values = np.hstack([terms(batch[which[at]], counts[at], weights[at]) for at in parts])
        halves = 2 * which + (counts / strides[batch][which] % 2).astype(int)
        masses = np.bincount(halves, weights, 2 * batch.size).reshape(-1, 2)
        sums = np.array([np.bincount(halves, weights * row, 2 * batch.size) for row in values])
        sums = sums.reshape(len(values), -1, 2)
        if averages is None:
            averages = np.empty((len(values), means.size))
        averages[:, batch] = sums.sum(axis=-1) / masses.sum(axis=-1)
        gaps = np.ptp(sums / np.maximum(masses, 1e-300), axis=-1).max(axis=0)
        rough = batch[(gaps > _TOLERANCE) & (strides[batch] > 1)]
        strides[rough] = np.maximum(strides[rough] / 4, 1)
        waiting = np.append(waiting[batch.size :], rough)
    assert averages is not None
    return averages


def _lattice(means: Array, spreads: Array, strides: Array) -> tuple[Array, Array, Array]:
    """For each count that matters: the number of its mean, itself, and its weight."""
    first = np.floor(np.maximum(means - 8.5 * spreads, 0) / strides)
    last = np.ceil((means + 7.5 * spreads + 10 * (spreads > 0)) / strides)
    sizes = (last - first).astype(int) + 1
    which = np.repeat(np.arange(means.size), sizes)
    steps = np.arange(which.size) - (sizes.cumsum() - sizes)[which]
    counts, mean = (first[which] + steps) * strides[which], means[which]
    with np.errstate(all="ignore"):
        excess = counts - mean
        stirling = excess - counts * np.log1p(excess / mean) - np.log(2 * np.pi * counts) / 2
        direct = xlogy(counts, mean) - mean - gammaln(counts + 1)
    weights = np.exp(np.where(mean > 1e6, stirling, direct))
    weights /= np.bincount(which, weights)[which]
    # Low counts are kept however rare: late in life, they are the only survivors.
    kept = (weights > _LEAST_WEIGHT) | ((counts < mean) & (weights > 0))
    return which[kept], counts[kept], weights[kept]
