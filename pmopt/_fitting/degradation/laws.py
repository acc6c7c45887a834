"""The distribution of some values, such as units' effects, chosen by AIC.

A value that was estimated with standard error s is the true one plus normal noise, so its
likelihood is ∫ f(x) φ((value - x) / s) / s dx. Ignoring that would overstate how much units differ.
It is allowed for wherever the noise is more than a twentieth of the values' variance. With few
values that likelihood can peak at no spread at all, which would give every unit the same life, so
it is multiplied by the spread. That counts for little among many values.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting.life.estimate import estimate
from pmopt._fitting.life.records import Lives
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.families import Constant, Gamma, LogNormal, Normal, Weibull

_NOISE_THAT_MATTERS = 0.05
_MOST_NOISY_VALUES = 3_000
_EDGES = special.ndtr(np.linspace(-6, 6, 121))
_SPREADS = (1e-3, 3.0)

# Each family from its typical value, and a spread that is near its coefficient of variation.
_BUILDERS: dict[str, Callable[[float, float], Distribution]] = {
    "lognormal": lambda size, spread: LogNormal(mu=np.log(size), sigma=spread),
    "weibull": lambda size, spread: Weibull(shape=1.2 / spread, scale=size),
    "gamma": lambda size, spread: Gamma(shape=spread**-2, scale=size * spread**2),
    "normal": lambda size, spread: Normal(mean=size, sd=size * spread),
}
EFFECT_FAMILIES = tuple(_BUILDERS)


class Law(NamedTuple):
    """A fitted distribution, and the AIC of each family that was tried, best first."""

    distribution: Distribution
    aic: dict[str, float]
    noisy: bool = False


def fit_law(values: Array, families: Sequence[str], errors: Array | None = None) -> Law:
    """The best of some families, or a constant if the values do not differ."""
    if np.ptp(values) <= 1e-7 * np.abs(values).max():
        return Law(Constant(constant=float(values.mean())), {})
    noisy = errors is not None and (
        np.mean(errors**2) > _NOISE_THAT_MATTERS * values.var()
        or (values.min() <= 0 and "normal" not in families)
    )
    fits = {}
    for family in families:
        with suppress(InputError):
            fits[family] = (
                _through_noise(values, errors, family)
                if errors is not None and noisy
                else _exact(values, family)
            )
    if not fits:
        span = f"from {values.min():g} to {values.max():g}"
        raise InputError(f"no {' or '.join(families)} distribution fits values {span}")
    ranked = sorted(fits, key=lambda family: fits[family][1])
    return Law(fits[ranked[0]][0], {family: fits[family][1] for family in ranked}, bool(noisy))


def _exact(values: Array, family: str) -> tuple[Distribution, float]:
    if family == "normal":
        law = Normal(mean=values.mean(), sd=values.std())
        return law, 4 - 2 * float(law.log_pdf(values).sum())
    if values.min() <= 0:
        raise InputError("a value is not positive")
    found = estimate(Lives.of(values, True), family)
    return found.distribution, found.aic


def _through_noise(values: Array, errors: Array, family: str) -> tuple[Distribution, float]:
    count = values.size
    stride = -(-count // _MOST_NOISY_VALUES)
    # A normal law can be anywhere, so it is sought about a mean that has been moved to be positive.
    shift = 3 * values.std() - values.mean() if family == "normal" else 0.0
    values, errors = values[::stride, None] + shift, errors[::stride, None]
    size = max(float(np.median(values)), float(values.std()) / 3)
    errors = np.maximum(errors, 1e-9 * size)

    def law_at(x: Array) -> Distribution:
        return _BUILDERS[family](size * np.exp(x[0]), np.exp(x[1]))

    def loss(x: Array) -> float:
        # The density is taken as flat between close quantiles, which makes the integral exact.
        edges = law_at(x).ppf(_EDGES)
        heights = np.diff(_EDGES) / np.maximum(np.diff(edges), 1e-6 * errors)
        edges = edges[0] + np.cumsum(np.insert(np.diff(_EDGES) / heights, 0, 0, axis=1), axis=1)
        densities = (np.diff(special.ndtr((edges - values) / errors), axis=1) * heights).sum(axis=1)
        return -float(np.log(densities * size + 1e-12).mean()) - x[1] / values.size

    start = np.array([0.0, np.log(np.clip(values.std() / size, 0.01, 1))])
    best = optimize.minimize(
        loss,
        start,
        method="Nelder-Mead",
        bounds=[(-10, 10), np.log(_SPREADS)],
        options={"initial_simplex": start + np.array([[0, 0], [0.1, 0], [0, -0.5]]), "fatol": 1e-7},
    )
    if not best.success:
        raise InputError("the likelihood has no peak")
    law = law_at(best.x)
    if isinstance(law, Normal):
        law = Normal(mean=law.mean - shift, sd=law.sd)
    return law, 4 + 2 * count * float(best.fun + best.x[1] / values.size + np.log(size))
