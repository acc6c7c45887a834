"""Many integrals at once, each refined until it meets its tolerance."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy.special import expit

from pmopt._core.errors import NumericalError
from pmopt._core.types import Array

# Kronrod rules with the Gauss rules inside them, from the left end to the centre: each node, its
# Kronrod weight and its Gauss weight.
_HALF_RULES = {
    7: [
        (-0.960491268708020283, 0.104656226026467265, 0.0),
        (-0.774596669241483377, 0.268488089868333440, 5 / 9),
        (-0.434243749346802558, 0.401397414775962222, 0.0),
        (0.0, 0.450916538658474142, 8 / 9),
    ],
    15: [
        (-0.991455371120812639, 0.022935322010529225, 0.0),
        (-0.949107912342758525, 0.063092092629978553, 0.129484966168869693),
        (-0.864864423359769073, 0.104790010322250184, 0.0),
        (-0.741531185599394440, 0.140653259715525919, 0.279705391489276668),
        (-0.586087235467691130, 0.169004726639267903, 0.0),
        (-0.405845151377397167, 0.190350578064785410, 0.381830050505118945),
        (-0.207784955007898468, 0.204432940075298892, 0.0),
        (0.0, 0.209482141084727828, 0.417959183673469388),
    ],
}

_BLOCK = 2048  # integrals worked on together, so that their arrays stay in the cache
_MAX_DEPTH = 250
_MAX_PANELS = 200_000

Integrand = Callable[[Array, Array], Array]


def integrate(
    integrand: Integrand,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    rtol: float = 1e-8,
    atol: ArrayLike = 0.0,
    nodes: int = 15,
) -> Array:
    """The integral over each of n finite intervals, by adaptive Gauss-Kronrod quadrature.

    ``integrand(x, which)`` takes x of shape (panels, nodes), and the number of the interval that
    each panel lies in, of shape (panels, 1). It returns x's shape, or m such arrays stacked; the
    result has shape (n,) or (m, n). `atol` broadcasts to the result. The integrand may be
    singular at 0, but no rule can see a peak that falls between all of its first nodes.
    `nodes` is 15, or 7 for an integrand that is nearly a low polynomial.
    """
    starts, ends = np.broadcast_arrays(np.atleast_1d(lower).astype(float), np.atleast_1d(upper))
    floors = np.broadcast_to(atol, np.broadcast_shapes(np.shape(atol), starts.shape))
    blocks = [slice(first, first + _BLOCK) for first in range(0, max(starts.size, 1), _BLOCK)]
    return np.concatenate(
        [
            _refine(integrand, starts[at], ends[at], at.start, rtol, floors[..., at], nodes)
            for at in blocks
        ],
        axis=-1,
    )


@cache
def _rule(nodes: int) -> tuple[Array, Array]:
    """The nodes on (0, 1), and the weights of the value and of its error."""
    half = np.array(_HALF_RULES[nodes])
    places, kronrod, gauss = np.vstack([half, half[-2::-1] * (-1, 1, 1)]).T
    return (places + 1) / 2, np.column_stack([kronrod, kronrod - gauss]) / 2


@cache
def _running_weights(nodes: int) -> Array:
    """From values at the nodes to their integral from the first node to each."""
    places = 2 * _rule(nodes)[0] - 1
    series = legendre.legint(np.linalg.inv(legendre.legvander(places, nodes - 1)), lbnd=places[0])
    return legendre.legval(places, series) / (places[-1] - places[0])


def running_integral(x: Array, values: Array) -> Array:
    """For an integrand: the integral of `values` from the first of each panel's nodes `x`."""
    return values @ _running_weights(x.shape[1]) * (x[:, -1:] - x[:, :1])


def _refine(
    integrand: Integrand,
    left: Array,
    right: Array,
    first: int,
    rtol: float,
    atol: Array,
    nodes: int,
) -> Array:
    places, weights = _rule(nodes)
    count = left.size
    owner = np.arange(count)
    settled: Array | float = 0.0
    for depth in range(_MAX_DEPTH):
        width = right - left
        samples = integrand(left[:, None] + width[:, None] * places, first + owner[:, None])
        sums = samples @ weights
        value, error = sums[..., 0] * width, np.abs(sums[..., 1] * width)
        if not np.isfinite(value).all():
            raise NumericalError("an integrand is not finite; check the parameters' sizes")
        total = settled + _sum_by(owner, value, count) if depth else value
        rough = error > np.maximum(atol, rtol * np.abs(total))[..., owner]
        rough = rough.any(axis=0) if rough.ndim > 1 else rough
        if not rough.any():
            return total
        if rough.sum() > _MAX_PANELS:
            break
        settled = settled + _sum_by(owner, np.where(rough, 0.0, value), count)
        left, right, owner = left[rough], right[rough], owner[rough]
        # A panel that starts at 0 is cut near there, where the singularities are.
        cut = np.where(left == 0, right / 8, (left + right) / 2)
        left, right, owner = np.append(left, cut), np.append(cut, right), np.tile(owner, 2)
    raise NumericalError("an integral did not converge; its integrand is too rough or unbounded")


def _sum_by(owner: Array, values: Array, count: int) -> Array:
    if values.ndim == 1:
        return np.bincount(owner, values, count)
    return np.stack([np.bincount(owner, row, count) for row in values])


@cache
def tanh_sinh(count: int) -> tuple[Array, Array, Array]:
    """Nodes u, their complements 1 - u, and weights, for an integral on (0, 1) with rough ends."""
    steps = np.linspace(-3.4, 3.4, count)
    logit = np.pi * np.sinh(steps)
    nodes, complements = expit(logit), expit(-logit)
    weights = np.cosh(steps) * nodes * complements
    return nodes, complements, weights / weights.sum()
