"""Normal and Student t probabilities P(X_i ≤ x_i for all i), with one correlation ρ for all pairs.

Two variables. By Plackett's identity, with the correlation written as tanh s,

    dP/ds = S(Q) / (2π cosh s)        Q = (x+y)² (1 + e^-2s) / 4 + (x-y)² (1 + e^2s) / 4

where S(Q) = exp(-Q/2), or (1 + Q/df)^(-df/2) for the t law. This is integrated upwards from a
correlation at which P is known, so every term is positive and small values keep their precision.

More variables. X_i = √ρ Z + √(1-ρ) E_i, so P is one integral over the common factor Z, which also
holds for ρ < 0 with an imaginary √ρ. The t law adds an integral over its random scale.

The rules are fixed, so the results are smooth and repeatable.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from pmopt._core.types import Array

_CELLS = 50_000  # points times nodes worked on together
_REACH = 8.0  # standard deviations
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


def normal_pair(u: Array, rho: Array | float) -> Array:
    """The Gaussian copula at a (2, n) array of points. `rho` may differ from point to point."""
    x = special.ndtri(u)
    top = np.arctanh(np.atleast_1d(rho))
    if (top < 0).any():
        return _countermonotone(u) + _from_minus_one(x, top, lambda q: np.exp(-q / 2))
    nodes, weights = _legendre(24 + int(16 * top.max()))
    gain = _plackett_sum(x, lambda at: _part(top, at) * nodes, weights, lambda q: np.exp(-q / 2))
    return u.prod(axis=0) + top * gain


def student_pair(u: Array, x: Array, rho: float, df: float) -> Array:
    """The t copula at a (2, n) array of points, whose t quantiles are `x`."""
    top = np.arctanh([rho])
    return _countermonotone(u) + _from_minus_one(
        x, top, lambda q: np.exp(-df / 2 * np.log1p(q / df))
    )


def _countermonotone(u: Array) -> Array:
    return np.maximum(u.min(axis=0) - (1 - u.max(axis=0)), 0)


def _from_minus_one(x: Array, top: Array, radial: Callable[[Array], Array]) -> Array:
    """The integral of dP/ds from -∞ to `top`, by a trapezoid rule that crowds towards `top`."""
    step = 0.2
    t = np.arange(-3.4, 26 + max(top.max(), 0), step)
    bent = t - np.exp(-t)
    drops, weights = np.logaddexp(0, bent), step * special.expit(bent) * (1 + np.exp(-t))
    return _plackett_sum(x, lambda at: _part(top, at) - drops, weights, radial)


def _plackett_sum(
    x: Array, nodes: Callable[[slice], Array], weights: Array, radial: Callable[[Array], Array]
) -> Array:
    along, across = (x[0] + x[1]) ** 2 / 4, (x[0] - x[1]) ** 2 / 4

    def block(at: slice) -> Array:
        growth = np.exp(nodes(at))
        q = along[at, None] * (1 + growth**-2) + across[at, None] * (1 + growth**2)
        return np.einsum("ij,ij->i", radial(q), weights / (np.pi * (growth + 1 / growth)))

    return _in_blocks(block, x.shape[1], weights.size)


def _part(values: Array, at: slice) -> Array:
    """A block's rows of a parameter, which is one value or one for each point."""
    return values[:, None] if values.size == 1 else values[at, None]


def _in_blocks(work: Callable[[slice], Array], count: int, nodes: int) -> Array:
    size = max(_CELLS // nodes, 1)
    return np.concatenate([work(slice(first, first + size)) for first in range(0, count, size)])


@cache
def _legendre(count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def normal_orthant(x: Array, rho: float) -> Array:
    """P for an (m, n) array of normal limits."""
    x = np.clip(x, -40, 40)
    if rho < 0:
        return _imaginary_factor(x, rho)
    shared, own = np.sqrt(rho), np.sqrt(1 - rho)
    over_factor = rho <= 0.5
    sharpness = 1 + len(x) * rho / (1 - rho) if over_factor else len(x) + (1 - rho) / rho
    step = 0.85 / np.sqrt(sharpness)
    grid = np.arange(-_REACH, _REACH, step)

    def factor_block(at: slice) -> Array:
        z = shared * np.minimum(x[:, at, None].min(axis=0), 0) + grid
        below = special.ndtr((x[:, at, None] - shared * z) / own).prod(axis=0)
        return (below * np.exp(-(z**2) / 2)).sum(axis=-1)

    def maximum_block(at: slice) -> Array:
        # Under strong correlation, integrate by parts: over the largest of √(1-ρ) E_i - x_i.
        least = x[:, at, None].min(axis=0)
        largest = own * (own * np.minimum(least, 0) + grid) - least
        scores = (largest + x[:, at, None]) / own
        below = np.maximum(special.ndtr(scores), 1e-300)
        density = below.prod(axis=0) * (np.exp(-(scores**2) / 2) / below).sum(axis=0)
        return (density * special.ndtr(-largest / shared)).sum(axis=-1)

    block = factor_block if over_factor else maximum_block
    return _in_blocks(block, x.shape[1], grid.size) * step / _ROOT_TWO_PI


def _imaginary_factor(x: Array, rho: float) -> Array:
    dimension = len(x)
    own = np.sqrt(1 - rho)
    decay = (1 + (dimension - 1) * rho) / (1 - rho)  # the integrand falls as exp(-decay·z²/2)
    step = 0.35
    z = np.arange(step / 2, min(_REACH / np.sqrt(decay), 2000), step)
    x = np.clip(x, -9, 9)

    def block(at: slice) -> Array:
        logs = special.log_ndtr((x[:, at, None] + 1j * np.sqrt(-rho) * z) / own)
        return np.exp(logs.sum(axis=0) - z**2 / 2).real.sum(axis=-1)

    return _in_blocks(block, x.shape[1], z.size) * 2 * step / _ROOT_TWO_PI


def student_orthant(x: Array, rho: float, df: float) -> Array:
    """P for an (m, n) array of t limits: the normal's P at x·s, where df·s² is chi-squared."""
    ends = special.gammaincinv(df / 2, 1e-12), special.gammainccinv(df / 2, 1e-12)
    low, high = np.log(np.array(ends) * 2 / df) / 2
    log_scales = np.arange(low, high, 0.55 / np.sqrt(df + 5))
    weights = np.exp(df * (log_scales - np.expm1(2 * log_scales) / 2))

    def block(at: slice) -> Array:
        limits = (x[:, at, None] * np.exp(log_scales)).reshape(len(x), -1)
        return normal_orthant(limits, rho).reshape(-1, weights.size) @ weights

    return _in_blocks(block, x.shape[1], weights.size) / weights.sum()
