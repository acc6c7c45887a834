"""From an estimate to the wear of a new unit, in the user's own units."""

from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from pmopt._core.types import Array
from pmopt._fitting.wear.likelihood import (
    CORRELATION,
    CURVE,
    EFFECT,
    ERROR,
    PROCESS,
    RATE,
    START,
    Estimate,
    error_scale,
)
from pmopt._fitting.wear.limit import Limit
from pmopt._models.wear_inspection.wear import MOST_RELATIVE_ERROR, MOST_SPREAD

_TAIL = 0.995  # about the share of units that good advice keeps from failing
_NEAR_THE_LIMIT = 0.9
_DOUBT = 0.2  # the sd that the limit is given, as a share of the stretch that no unit has covered
_CURVE_POINTS = 25
_DRAWS = 2000


def parameters(estimate: Estimate, limit: float, rows: Array) -> dict[str, Array]:
    """For rows of values. Wear is scaled so that it is the distance to the limit at the limit."""
    sample, curves = estimate.sample, estimate.curves
    table, slopes = curves.tabulate(rows[:, CURVE])
    rate, effect, process, error, _, start_sd, _, exponent = np.exp(rows[:, :8].T)
    begun = rows[:, START] * curves.at(slopes, 0.0)
    start = sample.reading_of(rows[:, START])
    scale = np.abs(limit - start) / (curves.at(table, sample.level_of(limit)) - begun)
    relative = estimate.form.relative_error
    return {
        "mean": rate * scale / sample.period**exponent,
        "sd": process * rate * scale / sample.period ** (exponent / 2),
        "exponent": exponent,
        "effect_sd": effect,
        "start": start,
        "start_sd": start_sd * abs(sample.span),
        "start_correlation": np.tanh(rows[:, CORRELATION]),
        "reading_error": error * abs(sample.span) * (not relative),
        "relative_error": error * relative,
    }


def intervals(estimate: Estimate, limit: float) -> dict[str, tuple[float, float]]:
    """At 95%, for the estimated parameters: from the information, widened as Student's."""
    free, count = estimate.form.free, estimate.sample.units.size
    root = np.linalg.cholesky(estimate.covariance)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, free.size)) @ root.T
    rows = np.tile(estimate.values, (_DRAWS, 1))
    rows[:, free] += draws * stdtrit(count - 1, 0.975) / ndtri(0.975)
    drawn = parameters(estimate, limit, rows)
    ends = {name: np.quantile(values, [0.025, 0.975]) for name, values in drawn.items()}
    # The effect is kept even where it does not show. Its variance is then the more nearly normal.
    if (error := estimate.information[EFFECT, EFFECT] ** -0.5) > 0.4:
        high = np.exp(estimate.values[EFFECT]) * np.sqrt(1 + 2 * error * stdtrit(count - 1, 0.975))
        ends["effect_sd"] = np.array([0.0, high])
    return {name: (low, high) for name, (low, high) in ends.items() if low < high}


def widening(count: int) -> float:
    """How much further out a new unit's tail lies than that of a normal law fitted to so many."""
    return float(stdtrit(max(count - 1, 3), _TAIL) * np.sqrt(1 + 1 / count) / ndtri(_TAIL))


def share_covered(estimate: Estimate, limit: float) -> float:
    """How much of the way to the limit the second furthest unit has come."""
    furthest = np.sort(estimate.sample.levels.max(axis=1))[-2:][0]
    begun = estimate.values[START]
    return float((furthest - begun) / (estimate.sample.level_of(limit) - begun))


def extrapolates(estimate: Estimate, limit: Limit) -> bool:
    return limit.failed is None and share_covered(estimate, limit.mean) < _NEAR_THE_LIMIT


def new_unit(estimate: Estimate, limit: Limit) -> dict[str, Any]:
    """The ``[wear]`` table, with every spread widened by what the fit does not know."""
    found = {
        k: float(v[0]) for k, v in parameters(estimate, limit.mean, estimate.values[None]).items()
    }
    distance, wider = abs(limit.mean - found["start"]), widening(estimate.sample.units.size)
    errors = np.zeros(estimate.values.size)
    errors[estimate.form.free] = np.sqrt(np.diag(estimate.covariance)).clip(max=0.3)

    # Doubt about lives goes into the effect, which keeps the fitted mean life. The process is
    # known from many steps, so its part counts by half: for a difference in rates that it may hide.
    spread = np.log1p(found.pop("effect_sd") ** 2)
    roughness = found["sd"] ** 2 / (found["mean"] * distance)
    more = (wider**2 - 1) * (spread + roughness / 2)
    effect = {"mu": (more / found["exponent"] - spread) / 2, "sigma": np.sqrt(spread + more)}
    found["reading_error"] *= np.exp(errors[ERROR])
    found["relative_error"] = min(
        found["relative_error"] * np.exp(errors[ERROR]), MOST_RELATIVE_ERROR
    )
    if _error_is_lost_in_the_wear(estimate):  # which lets the model do without sampling
        found["reading_error"] = found["relative_error"] = 0.0
    found["exponent"] = np.clip(found["exponent"], 0.1, 10)
    found["start_correlation"] = np.clip(found["start_correlation"], -0.99, 0.99)
    limit_sd = limit.sd * widening(limit.failed.size) if limit.failed is not None else 0.0
    if extrapolates(estimate, limit):
        limit_sd = _DOUBT * (1 - share_covered(estimate, limit.mean)) * distance
    for name, sd in (("start_sd", found["start_sd"] * wider), ("limit_sd", limit_sd)):
        found[name] = min(sd, 0.99 * MOST_SPREAD * distance)

    start = found.pop("start")
    wear = {name: rounded(value, value) for name, value in found.items()} | {
        "process": estimate.form.process,
        "start": start if START in estimate.form.absent else rounded(start, distance),
        "limit": rounded(limit.mean, distance) if limit.sd else limit.mean,
        "effect": {"dist": "lognormal"}
        | {k: rounded(v, effect["sigma"]) for k, v in effect.items()},
    }
    return wear | {"curve": _curve(estimate, start, limit.mean)} if estimate.form.bends else wear


def _error_is_lost_in_the_wear(estimate: Estimate) -> bool:
    """Whether, late in life, the error is under a quarter of the scatter of a tenth of a life."""
    rate, process, error = np.exp(estimate.values[[RATE, PROCESS, ERROR]])
    curves, late = estimate.curves, np.linspace(0.5, 1, 6)
    slopes = curves.at(curves.tabulate(estimate.values[None, CURVE])[1], late)
    errors = error * error_scale(estimate.form, estimate.sample, late) * slopes
    return bool(errors.max() < process * np.sqrt(rate / 10) / 4)


def _curve(estimate: Estimate, start: float, limit: float) -> dict[str, list[float]]:
    """Points at even steps along the curve, from the lowest reading to the limit and past it."""
    sample, grid = estimate.sample, estimate.curves.grid[1:-1]
    wear = estimate.curves.tabulate(estimate.values[None, CURVE])[0][0, 1:-1]
    begun, end = np.interp(sample.level_of(np.array([start, limit])), grid, wear)
    distance = abs(limit - start)
    wear = (wear - begun) / (end - begun) * distance
    readings = sample.reading_of(grid)
    along = np.abs(readings - readings[0]) + wear
    at = np.unique(np.searchsorted(along, np.linspace(along[0], along[-1], _CURVE_POINTS)))
    columns = {"readings": readings[at], "wear": wear[at]}
    return {
        name: [rounded(value, np.abs(np.diff(column)).min(), 3) for value in column]
        for name, column in columns.items()
    }


def rounded(value: float, size: float, digits: int = 5) -> float:
    """To the decimal place that gives `size` so many digits."""
    return (
        round(float(value), digits - 1 - int(np.floor(np.log10(abs(size))))) + 0.0 if size else 0.0
    )
