"""The distributions that a problem file can name."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator
from scipy import special

from pmopt._core.parameters import Number, Positive, key_error
from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution, minus_log_sf

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


def _normal_score(below: Array, above: Array) -> Array:
    return np.copysign(special.ndtri(np.minimum(below, above)), below - above)


class Constant(Distribution):
    """A value that is certain, written as a bare number."""

    constant: Number

    @property
    def continuous(self) -> bool:
        return False

    @property
    def support(self) -> tuple[float, float]:
        return self.constant, self.constant

    def _log_pdf(self, x: Array) -> Array:
        return np.full(x.shape, np.inf)

    def _log_sf(self, x: Array) -> Array:
        return np.where(x < self.constant, 0.0, -np.inf)

    def log_sf(self, x: ArrayLike) -> Array:
        return self._log_sf(np.asarray(x))

    def _quantile(self, below: Array, above: Array) -> Array:
        return np.full(below.shape, self.constant)

    def rule(self, size: int = 1, above: float = -np.inf) -> tuple[Array, Array]:
        return np.array([self.constant]), np.array([float(self.constant > above)])

    def as_written(self) -> float:
        return self.constant


class Weibull(Distribution):
    """S(x) = exp(-(x/scale)^shape)"""

    dist: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive

    def _log_pdf(self, x: Array) -> Array:
        slope = special.xlogy(self.shape - 1, x / self.scale)
        return np.log(self.shape / self.scale) + slope + self._log_sf(x)

    def _log_sf(self, x: Array) -> Array:
        return -((x / self.scale) ** self.shape)

    def _quantile(self, below: Array, above: Array) -> Array:
        return self.scale * minus_log_sf(below, above) ** (1 / self.shape)

    def hazard(self, x: ArrayLike) -> Array:
        ratio = np.asarray(x, dtype=float) / self.scale
        with np.errstate(all="ignore"):
            return np.where(ratio < 0, 0.0, self.shape / self.scale * ratio ** (self.shape - 1))

    def expectation(self) -> float:
        return float(self.scale * special.gamma(1 + 1 / self.shape))


class Exponential(Distribution):
    """S(x) = exp(-x/mean)"""

    dist: Literal["exponential"] = "exponential"
    mean: Positive

    def _log_pdf(self, x: Array) -> Array:
        return -x / self.mean - np.log(self.mean)

    def _log_sf(self, x: Array) -> Array:
        return -x / self.mean

    def _quantile(self, below: Array, above: Array) -> Array:
        return self.mean * minus_log_sf(below, above)

    def hazard(self, x: ArrayLike) -> Array:
        return np.where(np.asarray(x) < 0, 0.0, 1 / self.mean)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        return rng.exponential(self.mean, size)

    def expectation(self) -> float:
        return self.mean

    def laplace_loss(self, rate: ArrayLike) -> Array:
        product = np.asarray(rate) * self.mean
        return product / (1 + product)


class Gamma(Distribution):
    """Mean shape·scale and variance shape·scale²."""

    dist: Literal["gamma"] = "gamma"
    shape: Positive
    scale: Positive

    def _log_pdf(self, x: Array) -> Array:
        z = x / self.scale
        norm = special.gammaln(self.shape) + np.log(self.scale)
        return special.xlogy(self.shape - 1, z) - z - norm

    def _log_sf(self, x: Array) -> Array:
        z = np.asarray(x / self.scale)
        log_sf = np.empty_like(z)
        early = z < self.shape
        log_sf[early] = np.log1p(-special.gammainc(self.shape, z[early]))
        log_sf[~early] = np.log(special.gammaincc(self.shape, z[~early]))
        far = (log_sf < -600) & np.isfinite(z)  # before the survival function underflows
        if far.any():
            log_sf[far] = self._log_pdf(z[far] * self.scale) - np.log(self._far_hazard(z[far]))
        return log_sf

    def _far_hazard(self, z: Array) -> Array:
        """The hazard deep in the tail, from the incomplete gamma function's continued fraction."""
        fraction = z + 61 - self.shape
        for n in range(30, 0, -1):
            fraction = z + 2 * n - 1 - self.shape - n * (n - self.shape) / fraction
        return fraction / (z * self.scale)

    def hazard(self, x: ArrayLike) -> Array:
        z = np.asarray(x, dtype=float) / self.scale
        hazard = np.where(z == np.inf, 1 / self.scale, super().hazard(x))
        far = (z > 2 * self.shape + 600) & np.isfinite(z)
        hazard[far] = self._far_hazard(z[far])
        return hazard

    def _quantile(self, below: Array, above: Array) -> Array:
        z = np.empty_like(below)
        early = below < 0.5
        z[early] = special.gammaincinv(self.shape, np.asarray(below)[early])
        z[~early] = special.gammainccinv(self.shape, np.asarray(above)[~early])
        return self.scale * z

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        return rng.gamma(self.shape, self.scale, size)

    def expectation(self) -> float:
        return self.shape * self.scale

    def laplace_loss(self, rate: ArrayLike) -> Array:
        return -np.expm1(-self.shape * np.log1p(np.asarray(rate) * self.scale))


class LogLogistic(Distribution):
    """S(x) = 1 / (1 + (x/scale)^shape)"""

    dist: Literal["loglogistic"] = "loglogistic"
    shape: Positive
    scale: Positive

    def _log_pdf(self, x: Array) -> Array:
        slope = special.xlogy(self.shape - 1, x / self.scale)
        return np.log(self.shape / self.scale) + slope + 2 * self._log_sf(x)

    def _log_sf(self, x: Array) -> Array:
        return special.log_expit(-self.shape * np.log(x / self.scale))

    def _quantile(self, below: Array, above: Array) -> Array:
        return self.scale * (below / above) ** (1 / self.shape)

    def hazard(self, x: ArrayLike) -> Array:
        return np.where(np.asarray(x) == np.inf, 0.0, super().hazard(x))

    def expectation(self) -> float:
        return float(self.scale / np.sinc(1 / self.shape)) if self.shape > 1 else np.inf


class Normal(Distribution):
    """The normal law."""

    dist: Literal["normal"] = "normal"
    mean: Number
    sd: Positive

    @property
    def support(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def _log_pdf(self, x: Array) -> Array:
        return -(((x - self.mean) / self.sd) ** 2) / 2 - np.log(self.sd) - _LOG_ROOT_TWO_PI

    def _log_sf(self, x: Array) -> Array:
        return special.log_ndtr((self.mean - x) / self.sd)

    def _quantile(self, below: Array, above: Array) -> Array:
        return self.mean + self.sd * _normal_score(below, above)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        return rng.normal(self.mean, self.sd, size)

    def expectation(self) -> float:
        return self.mean


class LogNormal(Distribution):
    """ln X is normal, with mean `mu` and standard deviation `sigma`."""

    dist: Literal["lognormal"] = "lognormal"
    mu: Number
    sigma: Positive

    def _log_pdf(self, x: Array) -> Array:
        log_x = np.log(x)
        score = (log_x - self.mu) / self.sigma
        log_pdf = -(score**2) / 2 - log_x - np.log(self.sigma) - _LOG_ROOT_TWO_PI
        return np.where(x == 0, -np.inf, log_pdf)

    def _log_sf(self, x: Array) -> Array:
        return special.log_ndtr((self.mu - np.log(x)) / self.sigma)

    def _quantile(self, below: Array, above: Array) -> Array:
        return np.exp(self.mu + self.sigma * _normal_score(below, above))

    def hazard(self, x: ArrayLike) -> Array:
        return np.where(np.asarray(x) == np.inf, 0.0, super().hazard(x))

    def expectation(self) -> float:
        return float(np.exp(self.mu + self.sigma**2 / 2))


class Gompertz(Distribution):
    """S(x) = exp(-shape·(exp(rate·x) - 1))"""

    dist: Literal["gompertz"] = "gompertz"
    shape: Positive
    rate: Positive

    def _log_pdf(self, x: Array) -> Array:
        return np.log(self.shape * self.rate) + self.rate * x + self._log_sf(x)

    def _log_sf(self, x: Array) -> Array:
        return -self.shape * np.expm1(self.rate * x)

    def _quantile(self, below: Array, above: Array) -> Array:
        return np.log1p(minus_log_sf(below, above) / self.shape) / self.rate

    def hazard(self, x: ArrayLike) -> Array:
        age = np.asarray(x, dtype=float)
        with np.errstate(over="ignore"):
            return np.where(age < 0, 0.0, self.shape * self.rate * np.exp(self.rate * age))


class Uniform(Distribution):
    """Every value from `min` to `max` is as likely as another."""

    dist: Literal["uniform"] = "uniform"
    min: Number
    max: Number

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min >= self.max:
            raise key_error("max", f"must be above min ({self.min:g}), got {self.max:g}")
        return self

    @property
    def support(self) -> tuple[float, float]:
        return self.min, self.max

    def _log_pdf(self, x: Array) -> Array:
        return np.full(x.shape, -np.log(self.max - self.min))

    def _log_sf(self, x: Array) -> Array:
        return np.log1p((self.min - x) / (self.max - self.min))

    def _quantile(self, below: Array, above: Array) -> Array:
        return self.min * above + self.max * below


FAMILIES: dict[str, type[Distribution]] = {
    "weibull": Weibull,
    "gamma": Gamma,
    "loglogistic": LogLogistic,
    "exponential": Exponential,
    "normal": Normal,
    "lognormal": LogNormal,
    "gompertz": Gompertz,
    "uniform": Uniform,
}
