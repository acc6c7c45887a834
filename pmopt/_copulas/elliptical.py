"""The Gaussian and Student t copulas. Every pair of variables has the correlation ρ = `rho`.

For m variables with scores x, the correlation matrix has the eigenvalues 1 + (m-1)ρ, along the
diagonal direction, and 1 - ρ across it. Densities and samples follow from that split.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy import special

from pmopt._copulas import orthants
from pmopt._copulas.base import Copula, TailDependence
from pmopt._copulas.logarithms import log_gamma_variates
from pmopt._core.errors import InputError
from pmopt._core.parameters import Number
from pmopt._core.types import Array

_LARGEST_SCORE = 1e140  # its square does not overflow


class _Elliptical(Copula):
    rho: Annotated[Number, Field(gt=-1, lt=1)]
    """The correlation between every two processes."""

    def check_dimension(self, dimension: int) -> None:
        if dimension > 2 and self.rho <= -1 / (dimension - 1):
            raise InputError(
                f"a {self.family} copula of {dimension} processes needs rho above "
                f"{-1 / (dimension - 1):.4g}, got {self.rho:g}"
            )

    def _distance(self, x: Array) -> tuple[Array, Any]:
        """The squared Mahalanobis distance of scores, and half the log determinant."""
        dimension, mean = len(x), x.mean(axis=0)
        along, across = 1 + (dimension - 1) * self.rho, 1 - self.rho
        distance = dimension * mean**2 / along + ((x - mean) ** 2).sum(axis=0) / across
        return distance, (np.log(along) + (dimension - 1) * np.log(across)) / 2

    def _normal_scores(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        z = rng.standard_normal((dimension, count))
        along, across = np.sqrt(1 + (dimension - 1) * self.rho), np.sqrt(1 - self.rho)
        return across * z + (along - across) * z.mean(axis=0)

    def kendall_tau(self) -> float:
        return float(2 / np.pi * np.arcsin(self.rho))


class Gaussian(_Elliptical):
    """The dependence of correlated normal variables."""

    family: Literal["gaussian"] = "gaussian"

    def _cdf(self, u: Array) -> Array:
        if len(u) == 2:
            return orthants.normal_pair(u, self.rho)
        return orthants.normal_orthant(special.ndtri(u), self.rho)

    def log_pdf_inside(self, u: Array) -> Array:
        x = special.ndtri(u)
        distance, log_root = self._distance(x)
        return ((x**2).sum(axis=0) - distance) / 2 - log_root

    def _sample(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        return special.ndtr(self._normal_scores(rng, dimension, count))

    def spearman_rho(self) -> float:
        return float(6 / np.pi * np.arcsin(self.rho / 2))


class StudentT(_Elliptical):
    """Like the Gaussian, with dependence in both tails."""

    family: Literal["student_t"] = "student_t"
    df: Annotated[Number, Field(ge=0.1, le=1e6)]
    """The degrees of freedom. Fewer make the tails more dependent."""

    def scores(self, u: Array) -> Array:
        # Ranks and grids repeat their values, and the quantile function is slow.
        tails, places = np.unique(np.minimum(u, 1 - u), return_inverse=True)
        sizes = np.fmin(np.abs(special.stdtrit(self.df, tails)), _LARGEST_SCORE)
        return np.copysign(sizes[places].reshape(u.shape), u - 0.5)

    def _cdf(self, u: Array) -> Array:
        if len(u) == 2:
            return orthants.student_pair(u, self.scores(u), self.rho, self.df)
        return orthants.student_orthant(self.scores(u), self.rho, self.df)

    def log_pdf_inside(self, u: Array) -> Array:
        df, dimension, x = self.df, len(u), self.scores(u)
        distance, log_root = self._distance(x)
        joint, single = special.gammaln([(df + dimension) / 2, (df + 1) / 2]) - special.gammaln(
            df / 2
        )
        margins = (df + 1) / 2 * np.log1p(x**2 / df).sum(axis=0) - dimension * single
        return joint - log_root - (df + dimension) / 2 * np.log1p(distance / df) + margins

    def _sample(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        log_variance = np.log(self.df / 2) - log_gamma_variates(rng, self.df / 2, count)
        scores = self._normal_scores(rng, dimension, count) * np.exp(log_variance / 2)
        return special.stdtr(self.df, scores)

    def tail_dependence(self) -> TailDependence:
        score = np.sqrt((self.df + 1) * (1 - self.rho) / (1 + self.rho))
        tail = float(2 * special.stdtr(self.df + 1, -score))
        return TailDependence(tail, tail)
