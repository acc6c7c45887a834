"""The Clayton, Gumbel and Frank copulas, and the first two rotated by 180°.

Each is C = ψ(Σ ψ⁻¹(u_i)), with θ = `theta`:

    Clayton    ψ(t) = (1 + t)^(-1/θ)
    Gumbel     ψ(t) = exp(-t^(1/θ))
    Frank      ψ(t) = -ln(1 - (1 - e^-θ) e^-t) / θ

ψ is the Laplace transform of a frailty V, so ψ(E_i / V) with exponential E_i is a sample (Marshall
and Olkin 1988). A rotated copula is that of (1 - U, 1 - V). Clayton and Gumbel are worked in the
depths a_i = -ln u_i, and their exponent is -ln C.
"""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from pmopt._copulas.base import Copula, TailDependence
from pmopt._copulas.logarithms import log_complement, log_exponential_variates, log_gamma_variates
from pmopt._core.errors import InputError
from pmopt._core.parameters import Number
from pmopt._core.types import Array


def clayton_exponent(depths: Array, theta: Any) -> Array:
    """ln(1 + Σ (exp(θ a_i) - 1)) / θ, without overflow or cancellation."""
    total = depths[0]
    for depth in depths[1:]:
        high, low = np.maximum(total, depth), np.minimum(total, depth)
        total = high + np.log1p(-np.exp(theta * (low - high)) * np.expm1(-theta * low)) / theta
    return total


def clayton_survival(u: Array, theta: Any) -> Array:
    """The rotated Clayton CDF, as uv plus a positive term."""
    depths = -np.log1p(-u)
    product = np.expm1(-theta * depths).prod(axis=0)
    far_gap = depths.sum(axis=0) - clayton_exponent(depths, theta)
    return _survival(u, np.where(product < 0.5, -np.log1p(-product) / theta, far_gap))


def _survival(u: Array, gap: Array) -> Array:
    """u + v - 1 + C(1-u, 1-v), given gap = ln(C(1-u, 1-v) / ((1-u)(1-v)))."""
    return u.prod(axis=0) + (1 - u).prod(axis=0) * np.expm1(gap)


class _InDepths(Copula):
    """A family that is written in depths, and so can be rotated without loss of precision."""

    _rotated: ClassVar[bool] = False

    @abstractmethod
    def _log_density(self, depths: Array) -> Array: ...

    @abstractmethod
    def _sample_depths(self, rng: np.random.Generator, dimension: int, count: int) -> Array: ...

    def log_pdf_inside(self, u: Array) -> Array:
        return self._log_density(-np.log1p(-u) if self._rotated else -np.log(u))

    def _sample(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        depths = self._sample_depths(rng, dimension, count)
        return -np.expm1(-depths) if self._rotated else np.exp(-depths)

    def _tails(self, lower: float, upper: float) -> TailDependence:
        return TailDependence(upper, lower) if self._rotated else TailDependence(lower, upper)


class _Clayton(_InDepths):
    theta: Annotated[Number, Field(gt=0, le=1e6)]
    """The strength of dependence, which vanishes near 0."""

    def _log_density(self, depths: Array) -> Array:
        theta, dimension = self.theta, len(depths)
        constant = sum(np.log1p(k * theta) for k in range(1, dimension))
        exponent = clayton_exponent(depths, theta)
        return constant + (1 + theta) * depths.sum(axis=0) - (1 + dimension * theta) * exponent

    def _sample_depths(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        log_frailty = log_gamma_variates(rng, 1 / self.theta, count)
        log_t = log_exponential_variates(rng, dimension, count) - log_frailty
        return np.logaddexp(0, log_t) / self.theta

    def kendall_tau(self) -> float:
        return self.theta / (self.theta + 2)

    def tail_dependence(self) -> TailDependence:
        return self._tails(2 ** (-1 / self.theta), 0.0)


class Clayton(_Clayton):
    """Dependence that is strongest among small values."""

    family: Literal["clayton"] = "clayton"

    def _cdf(self, u: Array) -> Array:
        return np.exp(-clayton_exponent(-np.log(u), self.theta))


class RotatedClayton(_Clayton):
    """Clayton's dependence, among large values."""

    family: Literal["rotated_clayton"] = "rotated_clayton"
    _rotated: ClassVar[bool] = True
    pairs_only: ClassVar[bool] = True

    def _cdf(self, u: Array) -> Array:
        return clayton_survival(u, self.theta)


class _Gumbel(_InDepths):
    theta: Annotated[Number, Field(ge=1, le=1e6)]
    """The strength of dependence; 1 is independence."""

    def _exponent(self, depths: Array) -> Array:
        deepest = depths.max(axis=0)
        return deepest * ((depths / deepest) ** self.theta).sum(axis=0) ** (1 / self.theta)

    def _log_density(self, depths: Array) -> Array:
        # The m-th derivative of ψ is ±ψ(t) t^-m x P(x), at x = t^(1/θ). P's terms are positive.
        theta, dimension = self.theta, len(depths)
        terms: list[Any] = [1.0]
        for n in range(1, dimension):
            pairs = enumerate(zip([*terms, 0.0], [0.0, *terms], strict=True), start=1)
            terms = [(n * theta - k) * same + lower for k, (same, lower) in pairs]
        x = self._exponent(depths)
        polynomial = terms[-1]
        for term in terms[-2::-1]:
            polynomial = polynomial * x + term
        slopes = (depths + (theta - 1) * np.log(depths / x)).sum(axis=0)
        return slopes - x - (dimension - 1) * np.log(x) + np.log(polynomial)

    def _sample_depths(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        index = 1 / self.theta
        log_depths = index * log_exponential_variates(rng, dimension, count)
        if index < 1:  # Kanter's positive stable frailty, raised to the power 1/θ
            angle = np.pi * (1 - rng.random(count))
            spread = np.sin((1 - index) * angle) / rng.standard_exponential(count)
            log_depths -= index * np.log(np.sin(index * angle)) + (1 - index) * np.log(spread)
            log_depths += np.log(np.sin(angle))
        return np.exp(log_depths)

    def kendall_tau(self) -> float:
        return 1 - 1 / self.theta

    def tail_dependence(self) -> TailDependence:
        return self._tails(0.0, 2 - 2 ** (1 / self.theta))


class Gumbel(_Gumbel):
    """Dependence that is strongest among large values."""

    family: Literal["gumbel"] = "gumbel"

    def _cdf(self, u: Array) -> Array:
        return np.exp(-self._exponent(-np.log(u)))


class RotatedGumbel(_Gumbel):
    """Gumbel's dependence, among small values."""

    family: Literal["rotated_gumbel"] = "rotated_gumbel"
    _rotated: ClassVar[bool] = True
    pairs_only: ClassVar[bool] = True

    def _cdf(self, u: Array) -> Array:
        low, high = -np.log1p(-u.min(axis=0)), -np.log1p(-u.max(axis=0))
        gap = low - high * np.expm1(np.log1p((low / high) ** self.theta) / self.theta)
        return _survival(u, np.where(self.theta == 1, 0, np.maximum(gap, 0)))


class Frank(Copula):
    """Symmetric dependence of either sign, with none in the tails."""

    family: Literal["frank"] = "frank"
    theta: Annotated[Number, Field(ge=-700, le=700)]
    """The strength and sign of dependence; 0 is independence."""

    def check_dimension(self, dimension: int) -> None:
        if dimension > 2 and self.theta < 0:
            raise InputError(
                f"a frank copula of {dimension} processes needs theta ≥ 0, got {self.theta:g}"
            )

    @property
    def _strength(self) -> float:
        """|θ|, kept off the removable singularity at 0."""
        return max(abs(self.theta), 1e-17)

    def _log_ratio(self, u: Array) -> Array:
        """ln z, where z = Π (1 - exp(-|θ| u_i)) / (1 - exp(-|θ|))^(m-1)."""
        whole = log_complement(-self._strength)
        return log_complement(-self._strength * u).sum(axis=0) - (len(u) - 1) * whole

    def _cdf(self, u: Array) -> Array:
        theta, log_z = self._strength, self._log_ratio(u)
        if self.theta < 0:
            return np.logaddexp(0, log_z + theta * (u.sum(axis=0) - 1)) / theta
        return -log_complement(log_z) / theta

    def log_pdf_inside(self, u: Array) -> Array:
        # The m-th derivative of ψ is a polylogarithm, whose numerator has Eulerian coefficients.
        theta, dimension = self._strength, len(u)
        u = np.stack([u[0], 1 - u[1]]) if self.theta < 0 else u
        eulerian = np.ones(1)
        for n in range(2, dimension):
            rising = np.arange(1, n + 1) * np.append(eulerian, 0)
            eulerian = rising + rising[::-1]
        log_z = self._log_ratio(u)
        return (
            (dimension - 1) * (np.log(theta) - log_complement(-theta))
            + np.log(np.polyval(eulerian, np.exp(log_z)))
            - dimension * log_complement(log_z)
            - theta * u.sum(axis=0)
        )

    def _sample(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        theta = self._strength
        decay = -log_complement(-theta * rng.random(count))
        frailty = 1 + np.floor(rng.standard_exponential(count) / decay)  # the logarithmic law
        t = rng.standard_exponential((dimension, count)) / frailty
        u = -log_complement(log_complement(-theta) - t) / theta
        return np.stack([u[0], 1 - u[1]]) if self.theta < 0 else u
