"""A block's effects and limits: evenly spread, or pushed into the tails where failures are.

Each is drawn as an exponential score e, which is large for a fast effect or a low limit. A stress
multiplies some scores by factors s, and so has the density Π exp(e - e/s) / s against the true
law. Each unit gets one of several stresses, and is weighted by their mixture.
"""

import numpy as np
from scipy.special import logsumexp, ndtri

from pmopt._copulas.base import Independence
from pmopt._core.types import Array
from pmopt._degradation.structure import Layout
from pmopt._degradation.sums import at_scores

_STRIDES = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1, 7**0.5 - 2])
_STRETCH, _FAR_STRETCH = 7.0, 30.0


def draw(
    layout: Layout, size: int, rng: np.random.Generator, stressed: bool
) -> tuple[Array, Array, Array]:
    """Effects and limits, with a row for each process, and each unit's weight."""
    count = len(layout.processes)
    laws = [*(p.effect for p in layout.processes), *(p.limit for p in layout.processes)]
    varied = np.flatnonzero([law.support[0] < law.support[1] for law in laws])
    joined = count > 1 and not isinstance(layout.copula, Independence)
    tails = rng.random((2 * count, size))
    if joined:
        tails[:count] = 1 - layout.copula.sample(size, seed=rng, dimension=count).T
    even = varied[varied >= count * joined][: _STRIDES.size]
    tails[even] = (tails[even, :1] + np.outer(_STRIDES[: even.size], np.arange(size))) % 1
    scores, weights = -np.log(tails.clip(2.0**-54, 1 - 2.0**-53)), np.ones(size)
    if stressed and varied.size:
        factors, shares = _stresses(layout, varied, joined)
        kinds = np.searchsorted(shares.cumsum(), (np.arange(size) + 0.5) / size)
        scores *= factors[kinds].T
        densities = (1 - 1 / factors) @ scores - np.log(factors).sum(axis=1, keepdims=True)
        if joined:
            for density, row in zip(densities, factors[:, :count, None], strict=True):
                density += layout.copula.log_pdf(-np.expm1(-scores[:count] / row).T)
            densities -= densities[0].copy()
        used = np.bincount(kinds, minlength=len(shares))[:, None] / size
        weights = np.exp(-logsumexp(densities, axis=0, b=used))
    normal = -ndtri(np.exp(-np.minimum(scores, 700)))
    limits = [at_scores(p.limit, -z) for p, z in zip(layout.processes, normal[count:], strict=True)]
    rows = zip(layout.processes, normal, limits, strict=False)
    return np.array([p.effect_at(z, limit) for p, z, limit in rows]), np.array(limits), weights


def _stresses(layout: Layout, varied: Array, joined: bool) -> tuple[Array, Array]:
    """Rows of factors, with none in the first, and the share of the units that each gets."""
    count = len(layout.processes)
    each = np.eye(2 * count)[varied]
    calm = layout.mild_shocks.silent and layout.fatal_shocks.silent
    effects = each[varied < count].sum(axis=0, keepdims=True)
    groups = [
        (0 * each[:1], 0.5 if calm else 8.0),
        ((_STRETCH - 1) * each, 6.0),
        ((_FAR_STRETCH - 1) * each, 0.7),
        (5 / varied.size * each.sum(axis=0, keepdims=True), 1.5),
        ((_STRETCH - 1) * effects, 2.0 * joined),
    ]
    shares = np.concatenate([np.full(len(rows), share / len(rows)) for rows, share in groups])
    return 1 + np.vstack([rows for rows, _ in groups]), shares / shares.sum()
