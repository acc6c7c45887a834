"""The time-varying copulas of Patton (2006), and their fit.

Each parameter p follows p_t = link(ω + β p_(t-1) + α m_t), where m_t is the mean of a forcing term
over the last min(10, t-1) pairs, and p_1 is the constant fit.

                      link(z)                       forcing term
    Gaussian ρ        1.998 logistic(z) - 0.999     Φ⁻¹(u) Φ⁻¹(v)
    rotated Gumbel θ  1.0001 + z²                   |u - v|
    SJC, each tail    0.001 + 0.998 logistic(z)     |u - v|

The likelihood has several local maxima, so it is climbed from several starts. Its gradient comes
from one backward pass through the recursion, which is a bidiagonal solve.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg.lapack import dtbtrs

from pmopt._copulas.base import Copula
from pmopt._copulas.families import FAMILIES
from pmopt._copulas.likelihood import Estimate, descend, lowest
from pmopt._copulas.path import CopulaPath
from pmopt._core.errors import InputError
from pmopt._core.types import Array

MIN_PAIRS, MAX_PAIRS = 30, 20_000
_WINDOW = 10
_LARGEST_ROOT = 30.0  # caps θ near 900, where its recursion would explode
_LARGEST_COORDINATE = 100.0
_STEP = 1e-7
_UNIT = 0.03  # of the search coordinates: the first step is one unit, and must not leave its hill
# Starts: how much of a change in p carries over to the next pair, and how far m_t moves z.
_STARTS = (
    *((0.0, 0.0), (0.0, 0.3), (0.0, 1.0), (0.5, 0.03), (0.5, 0.1), (0.5, -0.1)),
    *((0.9, 0.03), (0.98, 0.01), (-0.7, 0.3), (-0.9, -0.1)),
)


@dataclass(frozen=True)
class _Logistic:
    """The link low + span·logistic(z)."""

    low: float
    span: float
    near_end = 0.998

    def follow(self, first: float, beta: float, pushes: list[float]) -> list[float]:
        half, tanh, value = self.span / 2, math.tanh, first
        middle = self.low + half
        return [first] + [value := middle + half * tanh((z + beta * value) / 2) for z in pushes]

    def slope(self, z: Any) -> Any:
        return self.span * special.expit(z) * special.expit(-z)

    def start(self, value: float) -> float:
        """The z of a value, kept off the ends, where the link is flat."""
        return float(special.logit(np.clip((value - self.low) / self.span, 0.002, 0.998)))


class _Square:
    """The link 1.0001 + z²."""

    near_end = _LARGEST_ROOT**2

    def follow(self, first: float, beta: float, pushes: list[float]) -> list[float]:
        value, cap = first, _LARGEST_ROOT**2
        return [first] + [value := 1.0001 + min((z + beta * value) ** 2, cap) for z in pushes]

    def slope(self, z: Any) -> Any:
        return np.where(np.abs(z) < _LARGEST_ROOT, 2 * z, 0.0)

    def start(self, value: float) -> float:
        return math.sqrt(max(value - 1.0001, 0.01))


@dataclass(frozen=True)
class _Form:
    link: _Logistic | _Square
    forcing: Callable[[Array], Array]
    direction: int  # the sign of α when dependence persists
    prefixes: dict[str, str]  # for each parameter, how its coefficients' names begin


def _distance(points: Array) -> Array:
    return np.abs(points[0] - points[1])


FORMS = {
    "gaussian": _Form(
        _Logistic(-0.999, 1.998), lambda u: special.ndtri(u).prod(axis=0), 1, {"rho": ""}
    ),
    "rotated_gumbel": _Form(_Square(), _distance, -1, {"theta": ""}),
    "sjc": _Form(
        _Logistic(0.001, 0.998), _distance, -1, {"upper_tail": "upper_", "lower_tail": "lower_"}
    ),
}


class Recursion:
    """One form's likelihood for a (2, n) array of points, from the constant copula `first`.

    Coefficients are an array with a row (ω, β, α) for each of the copula's parameters.
    """

    def __init__(self, first: Copula, points: Array) -> None:
        self.kind, self.form, self.points = FAMILIES[first.family], FORMS[first.family], points
        self.first = np.array([getattr(first, name) for name in self.form.prefixes])
        sums = np.convolve(self.form.forcing(points), np.ones(_WINDOW))[: points.shape[1] - 1]
        self.forcing = sums / np.minimum(np.arange(1, points.shape[1]), _WINDOW)

    def paths(self, coefficients: Array) -> Array:
        """A row of n values for each parameter."""
        return np.array(
            [
                self.form.link.follow(first, beta, (omega + alpha * self.forcing).tolist())
                for first, (omega, beta, alpha) in zip(
                    self.first.tolist(), coefficients.tolist(), strict=True
                )
            ]
        )

    def log_densities(self, paths: Array) -> Array:
        values: dict[str, Any] = dict(zip(self.form.prefixes, paths, strict=True))
        with np.errstate(all="ignore"):
            return self.kind.model_construct(**values).log_pdf_inside(self.points)

    def loss(self, coefficients: Array) -> tuple[float, Array]:
        """The mean negative log-likelihood, and its gradient."""
        paths = self.paths(coefficients)
        densities = self.log_densities(paths)
        gradient = np.empty_like(coefficients)
        for row, (omega, beta, alpha) in enumerate(coefficients):
            nudged = paths.copy()
            nudged[row] += _STEP
            direct = (self.log_densities(nudged) - densities)[1:] / _STEP
            before = paths[row, :-1]
            slopes = self.form.link.slope(omega + beta * before + alpha * self.forcing)
            # The whole effect of p_t is its direct one, plus β·slope times that of p_(t+1).
            whole = dtbtrs(np.stack([-beta * slopes, np.ones_like(slopes)]), direct)[0]
            by_z = whole * slopes
            gradient[row] = by_z.sum(), by_z @ before, by_z @ self.forcing
        gradient = np.clip(np.nan_to_num(gradient / densities.size), -1e6, 1e6)
        return -float(densities.mean()), -gradient

    def axes(self) -> Array:
        """For each parameter, a matrix from search coordinates to (ω, β, α).

        The coordinates are the usual z, the share of a change that carries over, and the effect on
        z of one standard deviation of m_t. They are far less correlated than the coefficients.
        """
        link, mean, spread = self.form.link, self.forcing.mean(), max(self.forcing.std(), 1e-3)
        matrices = []
        for first in self.first:
            beta, alpha = 1 / max(link.slope(link.start(first)), 0.02), self.form.direction / spread
            matrices.append([[1, -beta * first, -alpha * mean], [0, beta, 0], [0, 0, alpha]])
        return _UNIT * np.array(matrices)


def fit_varying(first: Copula, points: Array, times: Array) -> Estimate:
    """The most likely time-varying form of a family, given its constant fit."""
    dimension, count = points.shape
    if dimension != 2:
        raise InputError(f"it joins two processes, not {dimension}")
    if not MIN_PAIRS <= count <= MAX_PAIRS:
        raise InputError(f"it takes {MIN_PAIRS} to {MAX_PAIRS:,} pairs, got {count:,}")
    recursion = Recursion(first, points)
    axes, form = recursion.axes(), recursion.form

    def coefficients(x: Array) -> Array:
        return np.einsum("pij,pj->pi", axes, x.reshape(-1, 3))

    def loss(x: Array) -> tuple[float, Array]:
        value, gradient = recursion.loss(coefficients(x))
        return value, np.einsum("pij,pi->pj", axes, gradient).ravel()

    levels = [form.link.start(value) for value in recursion.first]
    starts = [np.ravel([(level, *start) for level in levels]) / _UNIT for start in _STARTS]
    bounds = [(-_LARGEST_COORDINATE / _UNIT, _LARGEST_COORDINATE / _UNIT)] * starts[0].size
    best = lowest([descend(loss, start, bounds, jac=True) for start in starts])
    found = coefficients(best.x)
    parameters = {
        prefix + name: float(value)
        for prefix, row in zip(form.prefixes.values(), found, strict=True)
        for name, value in zip(("omega", "beta", "alpha"), row, strict=True)
    }
    settled = np.abs(best.jac).max() < 1e-2 * _UNIT
    note = "" if settled else "the likelihood is rough here, and this may not be a maximum"
    paths = recursion.paths(found)
    if np.median(np.abs(paths)) > form.link.near_end:
        note = "the path stays at the end of the range searched"
    return Estimate(_path(first.family, times, paths), parameters, -best.fun * count, note)


def _path(family: Any, times: Array, paths: Array) -> CopulaPath:
    """The path, with the mean of the values at a time that is repeated."""
    moments, places, counts = np.unique(times, return_inverse=True, return_counts=True)
    means = [tuple((np.bincount(places, path) / counts).tolist()) for path in paths]
    values = dict(zip(FORMS[family].prefixes, means, strict=True))
    return CopulaPath(family=family, times=tuple(moments.tolist()), **values)
