"""The likelihood of one form of wear, and its maximum.

A Kalman filter follows each unit's wear and its own rate, and predicts each reading from those
before it. For gamma wear, the part of the prediction's error that is new wear is a gamma variable,
and the density of the whole is a saddlepoint's. Parameters come in rows, to be worked on together.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from pmopt._core.types import Array
from pmopt._fitting.wear.curves import Curves
from pmopt._fitting.wear.sample import Sample

# The columns of a row of parameters. All are logarithms but START, and CORRELATION, an artanh.
RATE, EFFECT, PROCESS, ERROR, START, START_SD, CORRELATION, EXPONENT = range(8)
CURVE = slice(8, None)
_USUAL = np.array([0.0, np.log(0.15), np.log(0.05), np.log(0.01), 0.0, np.log(0.02), 0.0, 0.0])
_LEEWAY = np.array([10.0, 2.0, 5.0, 5.0, 1.0, 5.0, 1.5, 1.0])  # the sds of a weak prior about those
_CURVE_LEEWAY = 4.0
_ABSENT = np.array([0.0, 0.0, -np.inf, -np.inf, 0.0, -np.inf, 0.0, 0.0])
_LEAST_ERROR = 1e-4  # of the range of the readings, so that exact paths have a likelihood
_NUDGE = 1e-6
_DAMPINGS = np.array([0.0, 0.0, 0.0, 0.0, 0.01, 0.3, 10.0, 300.0])
_STRIDES = np.array([2.0, 1.0, 0.5, 0.2, 1.0, 1.0, 1.0, 1.0])


@dataclass(frozen=True)
class Form:
    process: str = "wiener"
    bends: int = 0
    """The number of the curve's coefficients."""
    logarithmic: bool = False
    """Whether the curve is drawn against the logarithm of the reading."""
    relative_error: bool = False
    absent: frozenset[int] = frozenset({EXPONENT})
    """The columns that are not estimated."""

    @property
    def free(self) -> Array:
        return np.array([n for n in range(CURVE.start + self.bends) if n not in self.absent])

    @property
    def pull(self) -> Array:
        """The prior's precision for each free column."""
        return np.append(_LEEWAY, np.full(self.bends, _CURVE_LEEWAY))[self.free] ** -2.0

    @property
    def shape(self) -> str:
        power = "power of the reading" if self.logarithmic else "exponential"
        curve = {0: "", 1: power}.get(self.bends, f"curve of {self.bends} terms")
        age = "power of age" * (EXPONENT not in self.absent)
        return " and ".join(filter(None, [curve, age])) or "straight"

    def without(self, *columns: int) -> Self:
        return replace(self, absent=self.absent | set(columns))

    def with_exponent(self) -> Self:
        return replace(self, absent=self.absent - {EXPONENT})


class Terms(NamedTuple):
    """For each row of parameters, unit and reading; 0 where there is no reading."""

    log_density: Array
    residual: Array
    """In standard deviations of the prediction."""
    log_precision: Array
    """Minus the logarithm of that standard deviation, in levels."""


@dataclass(frozen=True, eq=False)
class Estimate:
    form: Form
    curves: Curves
    sample: Sample
    values: Array
    information: Array
    """Fisher's, for the free columns."""
    log_likelihood: float

    @property
    def covariance(self) -> Array:
        return np.linalg.inv(self.information + np.diag(self.form.pull))

    def predict(self, sample: Sample) -> Terms:
        """For any units, such as those left out."""
        return Terms(*(t[0] for t in _filter(self.form, self.curves, sample, self.values[None])))

    def refit(self, sample: Sample, form: Form | None = None) -> "Estimate":
        """For other units, or another form with the same curves."""
        return maximise(form or self.form, self.curves, sample, self.values)


def error_scale(form: Form, sample: Sample, levels: Array | float) -> Array | float:
    """The sd of the reading error at some levels, over the parameter."""
    return np.abs(sample.reading_of(levels) / sample.span) if form.relative_error else 1.0


def _filter(form: Form, curves: Curves, sample: Sample, rows: Array) -> Terms:
    table, slope_table = curves.tabulate(rows[:, CURVE])
    wear, slopes = curves.at(table, sample.levels), curves.at(slope_table, sample.levels)
    rate, effect, process, error, _, start_sd, _, exponent = np.exp(rows[:, :8].T[..., None])
    steps = np.diff(sample.ages ** exponent[..., None], prepend=0.0)
    errors = (error * error_scale(form, sample, curves.grid)) ** 2 + _LEAST_ERROR**2
    errors = errors * slope_table**2
    seen_errors, error_near = curves.at(errors, sample.levels), _by_wear(table, errors)
    start_slope = curves.at(slope_table, 0.0)[:, None]

    level, drift = rows[:, START, None] * start_slope, rate
    level_var, drift_var = (start_sd * start_slope) ** 2, (rate * effect) ** 2
    shared = np.tanh(rows[:, CORRELATION, None]) * np.sqrt(level_var * drift_var)
    gaps, variances, new_vars, new_means = np.empty((4, *wear.shape))
    for n in range(wear.shape[2]):
        step, own = steps[..., n], np.maximum(drift, rate / 5)
        new_means[..., n] = own * step
        new_vars[..., n] = new_var = (process * own) ** 2 * step
        ahead = shared + drift_var * step
        level_var = level_var + (shared + ahead) * step + new_var
        level = level + drift * step
        gaps[..., n] = gap = wear[..., n] - level
        # A density's variance must not depend on the reading. The update may use what it shows.
        variances[..., n] = level_var + error_near(level)
        variance = level_var + seen_errors[..., n]
        doubt, gain = seen_errors[..., n] / variance, ahead / variance
        level, drift = wear[..., n] - doubt * gap, drift + gain * gap
        level_var, shared = level_var * doubt, ahead * doubt
        drift_var = np.maximum(drift_var - gain * ahead, 0)

    residual, log_precision = gaps / np.sqrt(variances), np.log(slopes / np.sqrt(variances))
    if form.process == "gamma" and PROCESS not in form.absent:
        jump = new_vars / np.maximum(new_means, 1e-300) / np.sqrt(variances)
        log_density = _skewed_log_density(residual, new_vars / variances, jump)
    else:
        log_density = -(residual**2 + np.log(2 * np.pi)) / 2
    terms = log_density + log_precision, residual, log_precision
    return Terms(*(np.where(sample.seen, term, 0.0) for term in terms))


def _by_wear(table: Array, values: Array) -> Callable[[Array], Array]:
    """Rows of values on the grid, as functions of each row's own wear."""
    if not np.ptp(values, axis=1).any():
        return lambda _: values[:, :1]
    # Side by side, the rows make one table.
    least, most, shifts = -2.0, 5.0, 8.0 * np.arange(len(table))[:, None]
    places = (np.nan_to_num(table).clip(least, most) + shifts).ravel()
    low, high = np.maximum(table[:, :1], least), np.minimum(table[:, -1:], most)
    return lambda wear: np.interp(np.clip(wear, low, high) + shifts, places, values.ravel())


def _skewed_log_density(x: Array, share: Array, scale: Array) -> Array:
    """Of a standardised sum: a gamma part, of this `scale` and `share` of variance, and a normal.

    The saddlepoint density, normalised so as to be exact where either part is alone.
    """
    share, scale = share.clip(1e-12, 1 - 1e-9), np.maximum(scale, 1e-4)
    rest, shape = 1 - share, share / scale**2
    # w = 1 - scale·s at the saddlepoint s solves  rest·w² + b·w - share = 0.
    b = x * scale + share - rest
    root = np.sqrt(b**2 + 4 * rest * share) + np.abs(b)
    w = np.where(b > 0, 2 * share / root, root / (2 * rest))
    s, curvature = (1 - w) / scale, share / w**2 + rest
    exponent = shape * (w - 1 - np.log(w)) + rest * s**2 / 2 - s * x
    local = np.minimum(curvature**3 * (w**3 / (share * scale)) ** 2, 1e5)
    stirling = gammaln(local) - (local - 0.5) * np.log(local) + local - np.log(2 * np.pi) / 2
    return exponent - np.log(2 * np.pi * curvature) / 2 - stirling


def maximise(form: Form, curves: Curves, sample: Sample, near: Array | None = None) -> Estimate:
    """By Fisher's scoring, from the values of a like form if there are any."""
    free, pull = form.free, form.pull
    usual = np.append(_USUAL, np.zeros(form.bends))
    values = usual.copy() if near is None else np.where(np.isfinite(near), near, usual)
    values[list(form.absent)] = _ABSENT[list(form.absent)]

    def scored(points: Array) -> tuple[Array, Terms]:
        rows = np.tile(values, (len(points), 1))
        rows[:, free] = points
        with np.errstate(all="ignore"):
            terms = _filter(form, curves, sample, rows)
        scores = terms.log_density.sum(axis=(1, 2)) - (points - usual[free]) ** 2 @ pull / 2
        return np.where(np.isfinite(scores), scores, -np.inf), terms

    for _ in range(80):
        scores, terms = scored(values[free] + _NUDGE * np.eye(free.size + 1, free.size, -1))
        gradient = (scores[1:] - scores[0]) / _NUDGE
        slopes = [(t[1:] - t[0]).reshape(free.size, -1) / _NUDGE for t in terms]
        information = slopes[1] @ slopes[1].T + slopes[2] @ slopes[2].T
        curvature = information + np.diag(pull)
        if form.process == "gamma":
            # Its mean and variance misstate its density's slopes. Steps are safest with both.
            information = slopes[0] @ slopes[0].T
            curvature = (curvature + information + np.diag(pull)) / 2
        damped = curvature + _DAMPINGS[:, None, None] * np.diag(np.diag(curvature))
        moves = (np.linalg.inv(damped) @ gradient) * _STRIDES[:, None]
        if gradient @ moves[1] < 0.02:
            break
        trials = values[free] + moves / np.maximum(np.abs(moves).max(axis=1) / 1.5, 1)[:, None]
        gains = scored(trials)[0] - scores[0]
        if gains.max() < 0.003:
            break
        values[free] = trials[gains.argmax()]
    return Estimate(form, curves, sample, values, information, float(terms.log_density[0].sum()))
