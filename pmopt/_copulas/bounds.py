"""The least and greatest values that a copula can take, with W = max(u + v - 1, 0), M = min(u, v).

Any copula lies between W and M (Fréchet and Hoeffding). Knowing a rank correlation narrows that
(Nelsen, Quesada-Molina, Rodríguez-Lallena and Úbeda-Flores 2001). The lower bounds are

    Kendall's τ     max(W, (u + v - √((u-v)² + 1 - τ)) / 2)
    Spearman's ρ    max(W, (u + v) / 2 - p),  where p is the largest root of
                    p³ - p (u-v)² / 4 = (1 - ρ) / 12

and each upper bound is u minus the lower bound at (u, 1 - v), for the opposite correlation.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pmopt._copulas.base import coordinates, frechet_limits
from pmopt._core.errors import InputError
from pmopt._core.parameters import is_number
from pmopt._core.types import Array


def frechet_bounds(u: ArrayLike, *others: ArrayLike) -> tuple[Array, Array]:
    """The lower and upper bounds on every copula, at points given as for `Copula.cdf`."""
    return frechet_limits(coordinates(u, *others))


def kendall_bounds(u: ArrayLike, v: ArrayLike, tau: float) -> tuple[Array, Array]:
    """The lower and upper bounds on C(u, v) among copulas with this Kendall's tau."""
    return _narrowed(u, v, "tau", tau, _kendall_drop)


def spearman_bounds(u: ArrayLike, v: ArrayLike, rho: float) -> tuple[Array, Array]:
    """The lower and upper bounds on C(u, v) among copulas with this Spearman's rho."""
    return _narrowed(u, v, "rho", rho, _spearman_drop)


def _narrowed(
    u: ArrayLike, v: ArrayLike, name: str, value: float, drop: Callable[[Array, float], Array]
) -> tuple[Array, Array]:
    """`drop(|u - v|, 1 - correlation)` is how far the lower bound lies below (u + v) / 2."""
    if not (is_number(value) and -1 <= value <= 1):
        raise InputError(f"{name}: must be a number from -1 to 1, got {value!r}")
    first, second = points = coordinates(u, v)
    least, most = frechet_limits(points)
    lower = (first + second) / 2 - drop(np.abs(first - second), 1 - value)
    upper = (first + second - 1) / 2 + drop(np.abs(first + second - 1), 1 + value)
    lower = np.clip(lower, least, most)
    return lower, np.clip(upper, lower, most)


def _kendall_drop(gap: Array, slack: float) -> Array:
    return np.sqrt(gap**2 + slack) / 2


def _spearman_drop(gap: Array, slack: float) -> Array:
    """Cardano's formula. Where its two cube roots are complex they are conjugates."""
    root = np.sqrt((9 * slack) ** 2 - 27 * gap**6 + 0j)
    first = (9 * slack + root) ** (1 / 3)
    # The cube roots multiply to 3·gap², which gives the second without cancellation.
    return (first + 3 * gap**2 / np.where(first == 0, 1, first)).real / 6
