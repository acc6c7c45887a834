"""Arithmetic in logarithms, which keeps copulas precise in their corners."""

import numpy as np
from numpy.typing import ArrayLike

from pmopt._core.types import Array


def log_complement(log_p: ArrayLike) -> Array:
    """ln(1 - p) from ln p."""
    x = np.asarray(log_p)
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_gamma_variates(rng: np.random.Generator, shape: ArrayLike, count: int) -> Array:
    """The logarithms of gamma variates, which themselves underflow when the shape is small."""
    shapes = np.asarray(shape)
    return np.log(rng.standard_gamma(shapes + 1, count)) - rng.standard_exponential(count) / shapes


def log_exponential_variates(rng: np.random.Generator, dimension: int, count: int) -> Array:
    return np.log(rng.standard_exponential((dimension, count)))
