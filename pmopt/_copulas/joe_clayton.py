"""The symmetrised Joe-Clayton copula (Patton 2006), with τU = `upper_tail`, τL = `lower_tail`.

    k = 1 / log2(2 - τU)        g = -1 / log2(τL)
    JC(u, v | τU, τL) = 1 - (1 - w)^(1/k),  w = Clayton(1 - (1-u)^k, 1 - (1-v)^k | g)
    SJC = (JC(u, v | τU, τL) + JC(1-u, 1-v | τL, τU) + u + v - 1) / 2

So it is an equal mixture of a JC copula and a rotated one whose tails are swapped.
"""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from pmopt._copulas.archimedean import clayton_exponent, clayton_survival
from pmopt._copulas.base import Copula, TailDependence
from pmopt._copulas.logarithms import log_complement, log_exponential_variates, log_gamma_variates
from pmopt._core.parameters import Number
from pmopt._core.types import Array

_Tail = Annotated[Number, Field(gt=0, lt=1)]
_LOG_NEGLIGIBLE = -50.0


class SymmetrisedJoeClayton(Copula):
    """Dependence with its own strength in each tail."""

    family: Literal["sjc"] = "sjc"
    upper_tail: _Tail
    """The tail dependence among large values."""
    lower_tail: _Tail
    """The tail dependence among small values."""

    pairs_only: ClassVar[bool] = True

    def _cdf(self, u: Array) -> Array:
        k, g = _powers(self.upper_tail, self.lower_tail)
        plain = -np.expm1(_inner_clayton(np.log1p(-u), k, g)[2] / k)
        return (plain + _rotated_cdf(u, *_powers(self.lower_tail, self.upper_tail))) / 2

    def log_pdf_inside(self, u: Array) -> Array:
        plain = _log_density(np.log1p(-u), *_powers(self.upper_tail, self.lower_tail))
        rotated = _log_density(np.log(u), *_powers(self.lower_tail, self.upper_tail))
        return np.logaddexp(plain, rotated) - np.log(2)

    def _sample(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        plain = rng.random(count) < 0.5
        upper, lower = self.upper_tail, self.lower_tail
        u = np.empty((2, count))
        u[:, plain] = -np.expm1(_sample_logs(rng, int(plain.sum()), *_powers(upper, lower)))
        u[:, ~plain] = np.exp(_sample_logs(rng, int((~plain).sum()), *_powers(lower, upper)))
        return u

    def tail_dependence(self) -> TailDependence:
        return TailDependence(self.lower_tail, self.upper_tail)


def _powers(upper_tail: Any, lower_tail: Any) -> tuple[Any, Any]:
    """k and g."""
    return np.log(2) / np.log1p(1 - upper_tail), -1 / np.log2(lower_tail)


def _inner_clayton(log_rest: Array, k: Any, g: Any) -> tuple[Array, Array, Array]:
    """From ln(1 - u): the depths of the inner Clayton copula, -ln w and ln(1 - w)."""
    log_powers = k * log_rest
    depths = -log_complement(log_powers)
    exponent = clayton_exponent(depths, g)
    log_shortfall = log_complement(-exponent)
    tiny = log_shortfall < _LOG_NEGLIGIBLE  # there 1 - w is the sum of the powers, which underflow
    log_shortfall[tiny] = np.logaddexp(*log_powers[:, tiny])
    return depths, exponent, log_shortfall


def _log_density(log_rest: Array, k: Any, g: Any) -> Array:
    """JC's log density, from ln(1 - u)."""
    depths, exponent, log_shortfall = _inner_clayton(log_rest, k, g)
    bracket = (1 + g) * k * np.exp(log_shortfall) + (k - 1) * np.exp(-exponent)
    return (
        (k - 1) * log_rest.sum(axis=0)
        + (1 / k - 2) * log_shortfall
        + (1 + g) * (depths.sum(axis=0) - 2 * exponent)
        + exponent
        + np.log(bracket)
    )


def _rotated_cdf(u: Array, k: Any, g: Any) -> Array:
    """JC(1-u, 1-v) + u + v - 1, arranged so that nothing cancels near u, v = 0."""
    low, high = u.min(axis=0), u.max(axis=0)
    powers = np.clip(np.stack([low, high]) ** k, 1e-150, 1 - 2.0**-53)
    alone = 1 - clayton_survival(powers, g) / powers[0]
    return np.maximum(low - high * np.expm1(np.log1p((low / high) ** k * alone) / k), 0)


def _sample_logs(rng: np.random.Generator, count: int, k: float, g: float) -> Array:
    """ln(1 - u) for a sample of JC, whose frailty is gamma with a Sibuya number as g·shape."""
    log_hit = log_gamma_variates(rng, 1 / k, count)
    log_miss = log_gamma_variates(rng, max(1 - 1 / k, 1e-300), count)
    log_odds = log_hit - log_miss  # the Sibuya law is geometric, with a beta chance of success
    beyond = np.maximum(_LOG_NEGLIGIBLE - log_odds, 0)  # a vast frailty is scaled down by this
    trials = 1 + np.floor(rng.standard_exponential(count) / np.logaddexp(0, log_odds + beyond))
    log_t = log_exponential_variates(rng, 2, count) - log_gamma_variates(rng, trials / g, count)
    return (log_complement(-np.logaddexp(0, log_t) / g) - beyond) / k
