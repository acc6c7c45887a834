"""The integral from 0 of a rate, tabulated once so that it is cheap at any time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from pmopt._core.errors import NumericalError
from pmopt._core.types import Array

_DEGREE = 7
_NODES = (chebyshev.chebpts2(_DEGREE + 1) + 1) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE)).T
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(n, domain=(0, 1)).convert(kind=Polynomial).coef, (0, _DEGREE - n))
        for n in range(_DEGREE + 1)
    ]
)
_FIRST_OCTAVE = -64
_PANELS_AN_OCTAVE = 16
_MAX_PANELS = 400_000
_RTOL, _ATOL = 1e-10, 1e-15
_LARGEST_RATE = 1e60  # stands in for a rate that overflows

MAX_TIME = 1e33


class Antiderivative:
    """The expected count of events by time t, for a non-negative rate, as piecewise polynomials.

    The rate may jump, or be infinite at 0. It may return several rates stacked on a last axis.
    The table grows as later times are asked for, and values already given do not change.
    """

    def __init__(self, rate: Callable[[Array], Array]) -> None:
        self._rate = rate
        self._table: Any = None

    def __call__(self, time: ArrayLike) -> Array:
        times = np.asarray(time, dtype=float)
        return self._table_up_to(times.max(initial=0.0))(times)

    def inverse(self, count: ArrayLike, horizon: float) -> Array:
        """When a single rate's integral reaches `count`; infinite if that is after `horizon`."""
        table = self._table_up_to(horizon)
        counts = np.asarray(count, dtype=float)
        reached = counts < table(horizon)
        wanted = counts[reached]
        at_edges = np.append(table.c[-1], table(table.x[-1]))
        panel = np.searchsorted(at_edges[:-1], wanted, side="right") - 1
        width = table.x[panel + 1] - table.x[panel]
        rise = np.maximum(at_edges[panel + 1] - at_edges[panel], 1e-300)
        offset = width * np.minimum((wanted - at_edges[panel]) / rise, 1)
        coefficients = table.c[:, panel]
        for _ in range(3):  # Newton steps from a chord, kept inside the panel
            value, slope = coefficients[0], np.zeros_like(offset)
            for coefficient in coefficients[1:]:
                value, slope = value * offset + coefficient, slope * offset + value
            step = np.divide(value - wanted, slope, out=np.zeros_like(offset), where=slope > 0)
            offset = np.clip(offset - step, 0, width)
        times = np.full(counts.shape, np.inf)
        times[reached] = table.x[panel] + offset
        return times

    def _table_up_to(self, time: float) -> Any:
        if not time <= MAX_TIME:
            raise NumericalError(f"a rate cannot be integrated past time {MAX_TIME:g}")
        if self._table is None or time >= self._table.x[-1]:
            self._table = self._tabulate(max(int(np.frexp(time)[1]), _FIRST_OCTAVE + 1))
        return self._table

    def _sample(self, times: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.minimum(self._rate(times), _LARGEST_RATE)

    def _tabulate(self, last_octave: int) -> Any:
        steps = np.arange(_FIRST_OCTAVE * _PANELS_AN_OCTAVE, last_octave * _PANELS_AN_OCTAVE + 1)
        edges = np.exp2(steps / _PANELS_AN_OCTAVE)
        left, series = self._fit_panels(edges[:-1], edges[1:])
        breaks = np.append(left, edges[-1])
        scaling = np.diff(breaks)[:, None, None] ** np.arange(_DEGREE + 1)
        powers = (series @ _TO_POWERS) / scaling
        opening = np.zeros_like(powers[:1])
        opening[0, :, 0] = self._mean_rate_before(edges[0])
        coefficients = np.concatenate([opening, powers]).transpose(2, 0, 1)[::-1]
        if self._sample(edges[:1]).ndim == 1:
            coefficients = coefficients[..., 0]
        return PPoly(coefficients, np.append(0.0, breaks)).antiderivative()

    def _fit_panels(self, left: Array, right: Array) -> tuple[Array, Array]:
        """Left edges and Chebyshev series (panel, rate, term), halving panels until they fit."""
        lefts, fits = [], []
        while left.size:
            if left.size > _MAX_PANELS:
                raise NumericalError("a rate varies too quickly to be integrated this far")
            width = right - left
            samples = self._sample((left[:, None] + width[:, None] * _NODES).ravel())
            series = samples.reshape(left.size, _DEGREE + 1, -1).transpose(0, 2, 1) @ _TO_SERIES
            tail = np.abs(series[..., -2:]).sum(axis=-1)
            allowed = _RTOL * series[..., 0].sum(axis=1) + _ATOL / width
            rough = (tail > allowed[:, None]).any(axis=1)
            jump = rough & (width < 1e-12 * right)
            series[jump, :, 1:] = 0
            rough &= ~jump
            lefts.append(left[~rough])
            fits.append(series[~rough])
            middle = (left + right)[rough] / 2
            left, right = np.append(left[rough], middle), np.append(middle, right[rough])
        order = np.argsort(np.concatenate(lefts))
        return np.concatenate(lefts)[order], np.concatenate(fits)[order]

    def _mean_rate_before(self, time: float) -> Array:
        """The mean rate on (0, time), for a time so early that the rate is a power law."""
        near, far = self._sample(np.array([time, 2 * time])).reshape(2, -1)
        exponent = np.log2(np.maximum(far, 1e-300) / np.maximum(near, 1e-300))
        if (exponent <= -1).any():
            raise NumericalError(
                "a rate grows so fast towards time 0 that its integral is infinite"
            )
        return near / (exponent + 1)
