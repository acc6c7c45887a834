"""Designs on the unit cube, and the variance shares that their outputs give.

The first-order index of a parameter is the share of the output's variance that it explains alone.
Its total index adds what it explains together with others. SALib does the estimating.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array

METHODS = ("fast", "sobol")
_HARMONICS = 4
_TREND_DEGREE = 3
_EDGE = 1e-9  # a design stays this far inside the cube, where every quantile is finite


def _unit_cube(dimension: int) -> dict[str, Any]:
    names = [f"x{number}" for number in range(dimension)]
    return {"num_vars": dimension, "names": names, "bounds": [[0.0, 1.0]] * dimension}


def default_samples(method: str, dimension: int) -> int:
    if method == "sobol":
        return 1024 * (dimension + 2)
    return dimension * max(333, 4 * _HARMONICS**2 * (dimension - 1) + 1)


def design(method: str, dimension: int, samples: int, seed: int, most: int) -> Array:
    """About `samples` rows, up to `most`, of quantile levels, a column for each parameter."""
    from SALib.sample import fast_sampler, sobol

    if method == "fast":
        # With fewer, two parameters would share a frequency and move in step.
        _require(samples, dimension * (4 * _HARMONICS**2 * max(dimension - 1, 1) + 1), method)
        levels = fast_sampler.sample(_unit_cube(dimension), samples // dimension, _HARMONICS, seed)
    else:
        _require(samples, 16 * (dimension + 2), method)
        wanted, allowed = (math.log2(rows / (dimension + 2)) for rows in (samples, most))
        base = 2 ** min(round(wanted), math.floor(allowed))
        levels = sobol.sample(_unit_cube(dimension), base, calc_second_order=False, seed=seed)
    return levels.clip(_EDGE, 1 - _EDGE)


def _require(samples: int, least: int, method: str) -> None:
    if samples < least:
        raise InputError(f"samples: {method} needs at least {least} here, got {samples}")


def independent_rows(method: str, dimension: int, count: int) -> Array:
    """The rows that are a fair sample. Sobol's other rows are mixtures of these."""
    rows = np.arange(count)
    return rows if method == "fast" else rows[np.isin(rows % (dimension + 2), (0, dimension + 1))]


def shares(method: str, draws: Array, outputs: Array, seed: int) -> dict[str, Array]:
    """Each index, for each column of `draws`. Sobol's come with the half-width of a 95% interval.

    An output that is not finite is a gap: Sobol leaves out its block of rows, and FAST bridges it
    along its search curve.
    """
    dimension, known = draws.shape[1], np.isfinite(outputs)
    if np.ptp(outputs[known]) <= 1e-12 * np.abs(outputs[known]).max():
        return {"first_order": np.zeros(dimension), "total": np.zeros(dimension)}
    outputs = (outputs - outputs[known].mean()) / outputs[known].std()
    if method == "sobol":
        return _sobol(dimension, outputs, seed)
    rows = np.arange(len(outputs))
    return _fast(draws, np.interp(rows, rows[known], outputs[known]))


def _sobol(dimension: int, outputs: Array, seed: int) -> dict[str, Array]:
    from SALib.analyze import sobol

    blocks = outputs.reshape(-1, dimension + 2)
    whole = blocks[np.isfinite(blocks).all(axis=1)].ravel()
    with _undisturbed():
        found = sobol.analyze(_unit_cube(dimension), whole, calc_second_order=False, seed=seed + 1)
    names = {
        "first_order": "S1",
        "total": "ST",
        "first_order_margin": "S1_conf",
        "total_margin": "ST_conf",
    }
    return {name: np.array(found[key]) for name, key in names.items()}


def _fast(draws: Array, outputs: Array) -> dict[str, Array]:
    """Extended FAST (Saltelli, Tarantola and Chan 1999), less the bias of its few harmonics.

    A distribution's tails put variance into higher harmonics than FAST reads, which takes about
    0.05 off a large share. Its error on a trend in each parameter alone, whose true shares are
    known, measures that bias.
    """
    dimension = draws.shape[1]
    curves = outputs.reshape(dimension, -1)
    trends = np.array(list(map(_trends, np.split(draws, dimension), curves)))
    own = np.einsum("iki->ik", trends)
    others = trends.sum(axis=2) - own

    first_order, total = _fast_variances(curves)
    first_order += own.var(axis=1) - _fast_variances(own)[0]
    total -= _fast_variances(others)[1]
    variance = np.maximum(curves.var(axis=1), np.finfo(float).tiny)
    first_order = (first_order / variance).clip(0, 1)
    return {"first_order": first_order, "total": (total / variance).clip(first_order, 1)}


def _fast_variances(curves: Array) -> Array:
    """The first-order and total variances, from the outputs along each parameter's curve."""
    from SALib.analyze import fast

    with _undisturbed():
        found = fast.analyze(_unit_cube(len(curves)), curves.ravel(), _HARMONICS, num_resamples=2)
    return np.nan_to_num([found["S1"], found["ST"]]) * curves.var(axis=1)


def _trends(draws: Array, outputs: Array) -> Array:
    """A cubic in each parameter, such that their sum fits the outputs best."""
    spread = np.ptp(draws, axis=0)
    scaled = (draws - draws.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
    powers = scaled[..., None] ** np.arange(1, _TREND_DEGREE + 1)
    powers -= powers.mean(axis=0)
    weights = np.linalg.lstsq(powers.reshape(len(draws), -1), outputs)[0]
    return (powers * weights.reshape(-1, _TREND_DEGREE)).sum(axis=2)


def usable_share(method: str, dimension: int, outputs: Array) -> float:
    """The share of the design that the indices rest on."""
    size = dimension + 2 if method == "sobol" else 1
    return float(np.isfinite(outputs).reshape(-1, size).all(axis=1).mean())


@contextmanager
def _undisturbed() -> Iterator[None]:
    """FAST's bootstrap, whose intervals are not used, draws from numpy's global state and warns."""
    state = np.random.get_state()  # noqa: NPY002
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
