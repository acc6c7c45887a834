"""Distributions that scipy.stats computes: a user's own, and the truncated normal."""

from abc import abstractmethod
from functools import cached_property
from types import SimpleNamespace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from pmopt._core.parameters import Number, Positive, Table, Unbounded, key_error
from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution

_MAX_ATOMS = 1_000_000


class _Delegating(Distribution):
    @abstractmethod
    def _freeze(self) -> Any: ...

    @cached_property
    def _law(self) -> Any:
        return self._freeze()

    @property
    def continuous(self) -> bool:
        return hasattr(self._law, "pdf") and not hasattr(self._law.dist, "pmf")

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self._law.support()
        return float(low), float(high)

    def _log_pdf(self, x: Array) -> Array:
        if self.continuous:
            return np.asarray(self._law.logpdf(x))
        return np.where(self._law.pmf(x) > 0, np.inf, -np.inf)

    def _log_sf(self, x: Array) -> Array:
        below = self._law.cdf(x)
        return np.where(below < 0.5, np.log1p(-below), self._law.logsf(x))

    def log_sf(self, x: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return self._log_sf(np.asarray(x, dtype=float))

    def _quantile(self, below: Array, above: Array) -> Array:
        values = np.empty(below.shape)
        early = below < 0.5
        values[early] = self._law.ppf(np.asarray(below)[early])
        values[~early] = self._law.isf(np.asarray(above)[~early])
        return np.clip(values, *self.support)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        return np.asarray(self._law.rvs(size=size, random_state=rng), dtype=float)

    def rule(self, size: int = 301, above: float = -np.inf) -> tuple[Array, Array]:
        if self.continuous:
            return super().rule(size, above)
        first, last = self._law.ppf([1e-15, 1 - 1e-15])
        if hasattr(self._law.dist, "xk"):
            atoms = self._law.dist.xk + (self.support[0] - self._law.dist.xk[0])
        elif last - first < _MAX_ATOMS:
            atoms = np.arange(first, last + 1)
        else:  # so many atoms that the quantile function is as good as smooth
            return super().rule(size, above)
        return atoms, self._law.pmf(atoms) * (atoms > above)

    def expectation(self) -> float:
        return float(self._law.mean())


class TruncatedNormal(_Delegating):
    """A normal law of this `mean` and `sd`, cut at `min` and `max`."""

    dist: Literal["normal"] = "normal"
    mean: Number
    sd: Positive
    min: Unbounded = -np.inf
    max: Unbounded = np.inf

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.min < self.max:
            raise key_error("max", f"must be above min ({self.min:g}), got {self.max:g}")
        return self

    @cached_property
    def support(self) -> tuple[float, float]:
        return self.min, self.max

    def _freeze(self) -> Any:
        from scipy.stats import truncnorm

        low, high = ((bound - self.mean) / self.sd for bound in (self.min, self.max))
        return truncnorm(low, high, self.mean, self.sd)


class ScipyLaw(_Delegating):
    """One of scipy.stats' own distributions, held by name so that it can be saved."""

    dist: Literal["scipy"] = "scipy"
    name: str
    parameters: Table[Unbounded]

    @model_validator(mode="after")
    def _check_law(self) -> Self:
        if scipy_family(self.name) is None:
            raise key_error("name", f"scipy.stats has no distribution named {self.name!r}")
        try:
            valid = not np.isnan(self.support).any()
        except TypeError:
            valid = False
        if not valid:
            raise key_error("parameters", f"are not valid for scipy.stats.{self.name}")
        return self

    def _freeze(self) -> Any:
        return scipy_family(self.name)(**self.parameters)


class CustomLaw(_Delegating):
    """A distribution of the user's own making, such as a histogram or a mixture."""

    frozen: Any

    def _freeze(self) -> Any:
        return _as_frozen(self.frozen) if hasattr(self.frozen, "iccdf") else self.frozen

    def as_written(self) -> Any:
        return self.frozen


def _as_frozen(variable: Any) -> Any:
    """One of scipy's newer random variables, under the names that its frozen ones use."""
    law = SimpleNamespace(
        support=variable.support,
        cdf=variable.cdf,
        logsf=variable.logccdf,
        ppf=variable.icdf,
        isf=variable.iccdf,
        mean=variable.mean,
        rvs=lambda size, random_state: variable.sample(size, rng=random_state),
    )
    # scipy does not export the base class, and some continuous variables fail when asked for `pmf`.
    if any(base.__name__ == "DiscreteDistribution" for base in type(variable).__mro__):
        law.pmf = variable.pmf
        law.cdf = lambda x: variable.cdf(np.floor(x))
        law.logsf = lambda x: np.log(variable.ccdf(np.floor(x)))
    else:
        law.pdf, law.logpdf = variable.pdf, variable.logpdf
    law.dist = law
    return law


def scipy_family(name: str) -> Any:
    """The distribution of that name in scipy.stats, or None."""
    from scipy import stats

    family = vars(stats).get(name)
    return family if isinstance(family, stats.rv_continuous | stats.rv_discrete) else None
