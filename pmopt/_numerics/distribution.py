"""What every distribution offers. The families are in `families`."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pmopt._core.parameters import Parameters
from pmopt._core.types import Array
from pmopt._numerics.quadrature import tanh_sinh

_RULE_SIZE = 301


def minus_log_sf(below: Array, above: Array) -> Array:
    """The cumulative hazard at a value with these chances on each side."""
    return np.where(below < 0.5, -np.log1p(-below), -np.log(above))


class Distribution(Parameters):
    """A law on the real line. Methods take any real, infinities included, and raise no warnings.

    A family supplies `_log_pdf` and `_log_sf` inside its support, and `_quantile`.
    """

    @property
    def continuous(self) -> bool:
        """Whether there is a density."""
        return True

    @property
    def support(self) -> tuple[float, float]:
        """The least and greatest possible values."""
        return 0.0, np.inf

    @abstractmethod
    def _log_pdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _log_sf(self, x: Array) -> Array: ...

    @abstractmethod
    def _quantile(self, below: Array, above: Array) -> Array: ...

    def quantile(self, below: Array, above: Array) -> Array:
        """The value with these chances on each side. The smaller one is the more precise."""
        with np.errstate(all="ignore"):
            return self._quantile(np.asarray(below), np.asarray(above))

    def log_pdf(self, x: ArrayLike) -> Array:
        values = np.asarray(x, dtype=float)
        low, high = self.support
        with np.errstate(all="ignore"):
            inside = self._log_pdf(np.clip(values, low, high))
        return np.where((values < low) | (values > high) | np.isinf(values), -np.inf, inside)

    def log_sf(self, x: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return self._log_sf(np.clip(np.asarray(x, dtype=float), *self.support))

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.log_pdf(x))

    def sf(self, x: ArrayLike) -> Array:
        """P(X > x)."""
        return np.exp(self.log_sf(x))

    def cdf(self, x: ArrayLike) -> Array:
        """P(X ≤ x)."""
        return 0.0 - np.expm1(self.log_sf(x))

    def cumulative_hazard(self, x: ArrayLike) -> Array:
        return 0.0 - self.log_sf(x)

    def hazard(self, x: ArrayLike) -> Array:
        """The density over the survival function; infinite where nothing survives."""
        log_sf = self.log_sf(x)
        with np.errstate(all="ignore"):
            return np.where(log_sf == -np.inf, np.inf, np.exp(self.log_pdf(x) - log_sf))

    def ppf(self, chance: ArrayLike) -> Array:
        """The inverse of `cdf`."""
        below = np.asarray(chance, dtype=float)
        return self.quantile(below, 1 - below)

    def isf(self, chance: ArrayLike) -> Array:
        """The inverse of `sf`."""
        above = np.asarray(chance, dtype=float)
        return self.quantile(1 - above, above)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        return self.ppf(np.maximum(rng.random(size), 2.0**-54))

    def rule(self, size: int = _RULE_SIZE, above: float = -np.inf) -> tuple[Array, Array]:
        """Values and weights whose weighted sum of f is E[f(X); X > above], for a smooth f."""
        nodes, complements, weights = tanh_sinh(size)
        skipped, mass = self.cdf(above), self.sf(above)
        values = self.quantile(skipped + mass * nodes, mass * complements)
        finite = np.isfinite(values)
        return values[finite], mass * weights[finite]

    def expectation(self) -> float:
        """The mean, which may be infinite."""
        values, weights = self.rule()
        return float(values @ weights)

    def laplace_loss(self, rate: ArrayLike) -> Array:
        """1 - E[exp(-rate·X)] for rate ≥ 0, precise when small. A negative X counts as 0."""
        values, weights = self._positive_rule
        return -np.expm1(-np.multiply.outer(np.asarray(rate, dtype=float), values)) @ weights

    @cached_property
    def _positive_rule(self) -> tuple[Array, Array]:
        values, weights = self.rule(above=0.0)
        return np.maximum(values, 0), weights
