"""The lifetime distributions, in coordinates where their likelihoods are nearly quadratic.

With ages measured against a typical age at failure, `level` says how far through its life a unit
is by that age, and `sharpness` how closely lives are bunched. For a Weibull they are the log of
the cumulative hazard there, and the shape. Neither depends on the unit of time.
"""

from collections.abc import Callable
from math import exp, expm1, log, log1p, sqrt
from typing import NamedTuple

from pmopt._numerics.distribution import Distribution
from pmopt._numerics.families import (
    Exponential,
    Gamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    Weibull,
)


class Family(NamedTuple):
    build: Callable[[float, float, float], Distribution]
    """From the typical age, level and sharpness."""
    build_fixed: Callable[[float, float, float], Distribution]
    """From the typical age, level and a fixed shape."""
    shape_name: str | None = "shape"
    sharpness_range: tuple[float, float] = (5e-3, 1e8)


def _weibull(age: float, level: float, shape: float) -> Distribution:
    return Weibull(shape=shape, scale=age * exp(-level / shape))


def _loglogistic(age: float, level: float, shape: float) -> Distribution:
    return LogLogistic(shape=shape, scale=age * exp(-level / shape))


def _lognormal(age: float, level: float, sharpness: float) -> Distribution:
    return _lognormal_fixed(age, level, 1 / sharpness)


def _lognormal_fixed(age: float, level: float, sigma: float) -> Distribution:
    return LogNormal(mu=log(age) - level * sigma, sigma=sigma)


def _gamma(age: float, level: float, shape: float) -> Distribution:
    log_spread = sqrt(1 + shape) / shape  # about the standard deviation of a life's logarithm
    return Gamma(shape=shape, scale=age / shape * exp(-level * log_spread))


def _gompertz(age: float, level: float, sharpness: float) -> Distribution:
    return Gompertz(shape=exp(level) / expm1(sharpness), rate=sharpness / age)


def _gompertz_fixed(age: float, level: float, shape: float) -> Distribution:
    # The cumulative hazard at the typical age is exp(level).
    return Gompertz(shape=shape, rate=log1p(exp(level) / shape) / age)


def _exponential(age: float, level: float, sharpness: float) -> Distribution:
    return Exponential(mean=age * exp(-level))


FAMILIES = {
    "weibull": Family(_weibull, _weibull),
    "lognormal": Family(_lognormal, _lognormal_fixed, "sigma"),
    "gamma": Family(_gamma, _gamma),
    "loglogistic": Family(_loglogistic, _loglogistic),
    "gompertz": Family(_gompertz, _gompertz_fixed, sharpness_range=(1e-4, 600.0)),
    "exponential": Family(_exponential, _exponential, None),
}
