"""Distributions as parameters: from a number, a table or a scipy.stats distribution."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from pmopt._core.parameters import PARSERS, is_number, parse_tagged
from pmopt._numerics.competing import Competing
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.families import FAMILIES, Constant, Normal, Uniform
from pmopt._numerics.scipy_laws import CustomLaw, ScipyLaw, TruncatedNormal, scipy_family


def as_distribution(value: Any) -> Distribution:
    """For a validator: the distribution that a value stands for."""
    if isinstance(value, Distribution):
        return value
    if is_number(value):
        if not math.isfinite(value):
            raise ValueError(f"must be a finite number, got {value}")
        return Constant(constant=value)
    if isinstance(value, Mapping):
        if value.get("dist") == "scipy":
            return ScipyLaw.model_validate(value)
        if value.get("dist") == "normal" and ("min" in value or "max" in value):
            return TruncatedNormal.model_validate(value)
        return parse_tagged(value, "dist", FAMILIES | {"competing": Competing})
    if hasattr(value, "iccdf") and not isinstance(value, type):
        return _from_random_variable(value)
    if hasattr(value, "freeze") and not getattr(value, "shapes", None):
        value = value.freeze()
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return _from_frozen(value)
    raise ValueError(
        'must be a number, a table like { dist = "exponential", mean = 1 } '
        f"or a scipy.stats distribution with its parameters given, got {value!r}"
    )


def _from_random_variable(variable: Any) -> Distribution:
    """One of scipy's newer objects, such as ``stats.Normal(mu=5, sigma=1)``."""
    from scipy import stats

    low, _ = variable.support()
    if np.ndim(low):
        raise ValueError("must be one distribution, not an array of them")
    if np.isnan(low):
        raise ValueError("has parameters that scipy.stats finds invalid")
    if isinstance(variable, stats.Normal):
        return Normal(mean=float(variable.mu), sd=float(variable.sigma))
    if isinstance(variable, stats.Uniform):
        return Uniform(min=float(variable.a), max=float(variable.b))
    return CustomLaw(frozen=variable)


def _from_frozen(frozen: Any) -> Distribution:
    """Our own family where there is one: it is faster, and its parameters have dotted names."""
    name = frozen.dist.name
    if type(scipy_family(name)) is not type(frozen.dist):
        return CustomLaw(frozen=frozen)
    keys = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        raise ValueError("must be one distribution, not an array of them")
    given = {key: float(value) for key, value in given.items()}
    law = ScipyLaw.model_validate({"name": name, "parameters": given})
    shape, loc, scale = given.get(keys[0], 0.0), given.get("loc", 0.0), given.get("scale", 1.0)
    shifted = {
        "norm": {"dist": "normal", "mean": loc, "sd": scale},
        "uniform": {"dist": "uniform", "min": loc, "max": loc + scale},
    }
    from_zero = {
        "weibull_min": {"dist": "weibull", "shape": shape, "scale": scale},
        "gamma": {"dist": "gamma", "shape": shape, "scale": scale},
        "fisk": {"dist": "loglogistic", "shape": shape, "scale": scale},
        "expon": {"dist": "exponential", "mean": scale},
        "lognorm": {"dist": "lognormal", "mu": math.log(scale), "sigma": shape},
        "gompertz": {"dist": "gompertz", "shape": shape, "rate": 1 / scale},
    }
    table = (shifted if loc else shifted | from_zero).get(name)
    return as_distribution(table) if table else law


def _require_duration(law: Distribution) -> Distribution:
    if (chance := float(law.cdf(0.0))) > 1e-6:
        raise ValueError(
            f"must be positive, but is 0 or less with probability {chance:.3g}; "
            "a normal law can be cut with min = 0"
        )
    return law


PARSERS[Distribution] = as_distribution
DurationDistribution = Annotated[Distribution, AfterValidator(_require_duration)]


def _require_damage(law: Distribution) -> Distribution:
    if law.support[1] < 0:
        raise ValueError("must not be negative")
    return law


DamageDistribution = Annotated[Distribution, AfterValidator(_require_damage)]
