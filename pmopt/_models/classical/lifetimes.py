"""The lifetime laws of many units of one family, and the facts about them that a solver needs."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.families import FAMILIES, Exponential, Gamma, LogLogistic, LogNormal, Weibull

# Cumulative hazards. A named family's hazard turns at most once, so that a few ages map it.
_FEW_LEVELS = np.array([1e-12, 1e-6, 3e-3, 0.2, 1.5, 5.0, 13.0, 34.0])
_MANY_LEVELS = np.concatenate(
    [
        np.geomspace(1e-12, 1e-3, 40),
        -np.log(np.linspace(0.998, 0.002, 997)),
        np.geomspace(6.3, 34.0, 40),
    ]
)


class _Gammas(Gamma):
    """Gamma laws whose shapes are an array. Survival below 1e-308 counts as none."""

    def _log_sf(self, x: Array) -> Array:
        return np.log(special.gammaincc(self.shape, x / self.scale))

    def cdf(self, x: ArrayLike) -> Array:
        return special.gammainc(self.shape, np.asarray(x) / self.scale)

    def hazard(self, x: ArrayLike) -> Array:
        return Distribution.hazard(self, x)

    def _quantile(self, below: Array, above: Array) -> Array:
        return self.scale * special.gammainccinv(self.shape, above)


@dataclass(frozen=True)
class Lifetimes:
    """A law, and for those of its parameters that vary, a value for each of `count` units."""

    law: Distribution
    count: int = 1
    varied: Mapping[str, Array] = field(default_factory=dict)

    def of(self, unit: Any) -> Any:
        """The law of the numbered units. Its parameters have the shape of `unit`."""
        if not self.varied:
            return self.law
        family = _Gammas if isinstance(self.law, Gamma) else type(self.law)
        chosen = {name: values[unit] for name, values in self.varied.items()}
        return family.model_construct(**self.law.to_dict() | chosen)

    @property
    def named(self) -> bool:
        """Whether the law is of a family that a problem file can name."""
        return type(self.law) in FAMILIES.values()

    @cached_property
    def median(self) -> Array:
        return self._ages_at(np.log([2.0]))[:, 0]

    @cached_property
    def landmarks(self) -> Array:
        """For each unit, a row of ages between which its law holds no surprise."""
        if not self.law.continuous:
            values, chances = self.law.rule()
            return np.nextafter(values[None, (chances > 0) & (values > 0)], 0)
        if not self.named:  # even steps too, as quantiles leap over any gap in the density
            ages = self._ages_at(_MANY_LEVELS)[0]
            first, last = self.law.ppf([1e-3, 1 - 1e-3])
            return np.append(ages, np.linspace(first, last, 500))[None]
        ages = self._ages_at(_FEW_LEVELS)
        if isinstance(self.law, LogLogistic | LogNormal):
            return np.column_stack([ages, _hazard_peak(self.of(np.arange(self.count)), self.count)])
        return ages

    def _ages_at(self, levels: Array) -> Array:
        with warnings.catch_warnings():  # scipy's far quantiles may be rough, which does no harm
            warnings.simplefilter("ignore", RuntimeWarning)
            ages = self.of(np.arange(self.count)[:, None]).isf(np.exp(-levels))
        return np.broadcast_to(ages, (self.count, levels.size))

    def cumulative_hazard(self, age: Array, unit: Array) -> Array:
        total = self.of(unit).cumulative_hazard(age)
        if self.named or self.law.support[1] < np.inf or not (lost := ~np.isfinite(total)).any():
            return total
        # Where scipy's survival function underflows, S = f / h with h ≈ -f' / f.
        total[lost] = np.log(self._decay(age[lost])) - self.law.log_pdf(age[lost])
        return total

    def hazard(self, age: Array, unit: Array) -> Array:
        rate = self.of(unit).hazard(age)
        if not self.named and self.law.support[1] == np.inf and (lost := ~np.isfinite(rate)).any():
            rate[lost] = np.where(age[lost] > self.median, self._decay(age[lost]), np.inf)
        return rate

    def _decay(self, age: Array) -> Array:
        """How fast the density falls, as a share of itself; infinite if it has underflowed."""
        with np.errstate(all="ignore"):
            fall = self.law.log_pdf(age * (1 - 1e-5)) - self.law.log_pdf(age * (1 + 1e-5))
            return np.where(fall > 0, fall / (2e-5 * age), np.inf)

    @cached_property
    def final_hazard(self) -> Array:
        """The limit of the hazard at great ages."""
        if self.named:
            return self.hazard(np.full(self.count, np.inf), np.arange(self.count))
        if self.law.support[1] < np.inf:
            return np.array([np.inf])
        rates = self._decay(self.median * 4.0 ** np.arange(1, 25))
        first, second, third = np.append(np.full(3, np.inf), rates[np.isfinite(rates)])[-3:]
        if np.isinf(first):
            return np.array([np.inf])
        earlier, later = second - first, third - second
        if abs(later) <= 1e-8 * third:
            return np.array([third])
        if abs(later) >= abs(earlier):
            return np.array([np.inf if later > 0 else 0.0])
        limit = third + later**2 / (earlier - later)  # Aitken's extrapolation
        return np.array([limit if limit > 1e-2 * third else 0.0])

    def mean_life_up_to(self, age: Array, unit: Array) -> Array | None:
        """E[min(life, age)], for the families that have it in closed form."""
        law = self.of(unit)
        if isinstance(law, Exponential):
            return law.mean * law.cdf(age)
        if isinstance(law, Weibull):
            order = 1 + 1 / law.shape
            share = special.gammainc(order, law.cumulative_hazard(age))
            failed = law.scale * special.gamma(order) * share
        elif isinstance(law, Gamma):
            failed = law.shape * law.scale * special.gammainc(law.shape + 1, age / law.scale)
        elif isinstance(law, LogNormal):
            score = (np.log(age) - law.mu) / law.sigma - law.sigma
            failed = np.exp(law.mu + law.sigma**2 / 2 + special.log_ndtr(score))
        else:
            return None
        return failed + np.where(np.isinf(age), 0.0, age) * law.sf(age)


def _hazard_peak(law: LogLogistic | LogNormal, count: int) -> Array:
    """The age at which the hazard stops rising."""
    if isinstance(law, LogLogistic):
        peak = law.scale * np.maximum(law.shape - 1, 1e-9) ** (1 / law.shape)
        return np.broadcast_to(peak, count)
    score = np.zeros(count) - law.sigma
    for _ in range(15):  # Newton's method on the convex m(z) - z - sigma, m the normal hazard
        normal = np.sqrt(2 / np.pi) / special.erfcx(score / np.sqrt(2))
        slope = normal * (normal - score) - 1
        score = np.minimum(score - (normal - score - law.sigma) / slope, 1e3)
    return np.exp(law.mu + law.sigma * score)
