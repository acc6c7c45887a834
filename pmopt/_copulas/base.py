"""What every copula offers, and independence.

A copula C is the joint CDF of m variables that are each uniform on (0, 1). For any two of them

    Kendall's τ = 4 ∫∫ C dC - 1        Spearman's ρ = 12 ∫∫ C du dv - 3
    lower tail dependence = lim C(q, q) / q as q → 0, and the upper its mirror image at q → 1.
"""

from abc import abstractmethod
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmopt._core.errors import InputError, check_count
from pmopt._core.parameters import Parameters
from pmopt._core.results import draw
from pmopt._core.seeds import settle_seed
from pmopt._core.types import Array
from pmopt._numerics.quadrature import tanh_sinh

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_SAMPLE = 200_000_000  # numbers in one sample
_ROUNDING = 1e-6  # how far outside [0, 1] a computed probability may stray
_NEAR_0, _NEAR_1 = 1e-300, 1 - 2.0**-53


class TailDependence(NamedTuple):
    """The chance that one variable is extreme, given that another is."""

    lower: float
    upper: float


class Copula(Parameters):
    """The dependence between several variables, apart from their own distributions.

    A point is an array whose last axis holds the coordinates, as in ``cdf([u, v])``, or one array
    for each coordinate, as in ``cdf(u, v)``.
    """

    # A family's `_cdf` and `log_pdf_inside` take an (m, n) array of n points inside the unit cube.
    varies_with_time: ClassVar[bool] = False
    pairs_only: ClassVar[bool] = False

    family: str
    """The family's name."""

    @abstractmethod
    def _cdf(self, u: Array) -> Array: ...

    @abstractmethod
    def log_pdf_inside(self, u: Array) -> Array: ...

    @abstractmethod
    def _sample(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        """An array of shape (dimension, count)."""

    def check_dimension(self, dimension: int) -> None:
        """Refuse a number of variables that this copula cannot join."""
        if dimension > 2 and self.pairs_only:
            raise InputError(
                f"the {self.family} copula joins two processes, not {dimension}; "
                "for more, use gaussian, student_t, clayton, gumbel or frank"
            )

    def cdf(self, u: ArrayLike, *others: ArrayLike) -> Array:
        """The chance that every variable is at most its coordinate."""
        points = coordinates(u, *others)
        self.check_dimension(len(points))
        lower, upper = frechet_limits(points)
        if len(points) == 1 or not points.size:
            return upper
        with np.errstate(all="ignore"):
            return np.clip(self._cdf(inside(points)).reshape(upper.shape), lower, upper)

    def cdf_at(self, u: ArrayLike, time: ArrayLike) -> Array:
        """`cdf` at a time. Only a `CopulaPath` depends on it."""
        return self.cdf(u)

    def log_pdf(self, u: ArrayLike, *others: ArrayLike) -> Array:
        """The logarithm of the density. On an edge it is the value just inside."""
        points = coordinates(u, *others)
        self.check_dimension(len(points))
        if len(points) == 1:
            return np.zeros(points.shape[1:])
        with np.errstate(all="ignore"):
            return self.log_pdf_inside(inside(points)).reshape(points.shape[1:])[()]

    def pdf(self, u: ArrayLike, *others: ArrayLike) -> Array:
        """The density."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_pdf(u, *others))

    def sample(
        self, count: int, seed: int | np.random.Generator | None = None, dimension: int = 2
    ) -> Array:
        """Random points strictly inside the unit cube, as an array of shape (count, dimension)."""
        dimension = check_count("dimension", dimension, 1, _MAX_SAMPLE)
        count = check_count("count", count, 0, _MAX_SAMPLE // dimension)
        self.check_dimension(dimension)
        given = isinstance(seed, np.random.Generator)
        rng = np.random.default_rng(seed if given else settle_seed(seed))  # type: ignore[arg-type]
        with np.errstate(all="ignore"):
            drawn = self._sample(rng, dimension, count) if dimension > 1 else rng.random((1, count))
        return inside(drawn).T

    def kendall_tau(self) -> float:
        """Kendall's rank correlation between any two of the variables."""
        points, weights = _square_rule()
        mass = weights * self.pdf(*points)
        return float(4 * (self.cdf(*points) @ mass) / mass.sum() - 1)

    def spearman_rho(self) -> float:
        """Spearman's rank correlation between any two of the variables."""
        points, weights = _square_rule()
        return float(12 * (self.cdf(*points) - points.prod(axis=0)) @ weights)

    def tail_dependence(self) -> TailDependence:
        """The lower and upper tail dependence between any two of the variables."""
        return TailDependence(0.0, 0.0)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> Any:
        """Draw the density, or a path's parameters against time, and return the axes."""
        return draw(self, ax, **options)


class Independence(Copula):
    """C = u_1 ⋯ u_m"""

    family: Literal["independence"] = "independence"

    def _cdf(self, u: Array) -> Array:
        return u.prod(axis=0)

    def log_pdf_inside(self, u: Array) -> Array:
        return np.zeros(u.shape[1])

    def _sample(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        return rng.random((dimension, count))

    def kendall_tau(self) -> float:
        return 0.0

    def spearman_rho(self) -> float:
        return 0.0


INDEPENDENCE = Independence()


def coordinates(u: ArrayLike, *others: ArrayLike) -> Array:
    """Checked points of the unit cube, with their coordinates on the first axis."""
    try:
        if others:
            points = np.array(np.broadcast_arrays(u, *others), dtype=float)
        else:
            points = np.moveaxis(np.asarray(u, dtype=float), -1, 0)
    except (TypeError, ValueError):
        points = np.empty(0)
    if not len(points):
        raise InputError("u: give points as an array of shape (..., m), or as m arrays that match")
    if points.size and not (points.min() >= -_ROUNDING and points.max() <= 1 + _ROUNDING):
        stray = points[~(np.abs(points - 0.5) <= 0.5 + _ROUNDING)]
        raise InputError(f"u: must be probabilities, from 0 to 1, got {stray[0]:g}")
    return np.clip(points, 0, 1, order="C")


def inside(points: Array) -> Array:
    """Points as an (m, n) array, moved off the cube's faces, where the formulas are singular."""
    return np.clip(points.reshape(len(points), -1), _NEAR_0, _NEAR_1)


def frechet_limits(points: Array) -> tuple[Array, Array]:
    """max(Σu - m + 1, 0) and min u, summed so that a tiny u is kept when the others are 1."""
    upper = points.min(axis=0)
    shortfall = (1 - points).sum(axis=0) - (1 - upper)
    return np.clip(upper - shortfall, 0, upper), upper


@cache
def _square_rule() -> tuple[Array, Array]:
    """A rule on the unit square for f(u, v) = f(v, u), which may be sharp along both diagonals."""
    nodes, complements, weights = tanh_sinh(161)
    v = np.repeat(nodes / 2, nodes.size)
    u = v + np.outer(complements, nodes).ravel()
    area = np.outer(weights * complements, weights).ravel()
    return np.hstack([[u, v], [1 - v, 1 - u]]), np.tile(area, 2)
