"""Curves from level to wear. The logarithm of their slope is a natural spline in the level."""

from typing import Any

import numpy as np

from pmopt._core.types import Array
from pmopt._fitting.wear.sample import Sample

_GRID = 160
_MOST_LOG_SLOPE = 12.0


def has_ratios(sample: Sample) -> bool:
    """Whether readings are positive and far enough apart for a power of them to be a new shape."""
    readings = sample.reading_of(np.append(sample.levels, 0))
    return bool(readings.max() > 1.5 * readings.min() > 0.002 * readings.max())


class Curves:
    """The curves with `size` coefficients, tabulated from below the start to past the limit."""

    def __init__(self, sample: Sample, size: int, logarithmic: bool, limit: float) -> None:
        levels = sample.levels[sample.seen]
        low, high = min(levels.min(), 0), levels.max()
        # Half of the points go where the readings are, and the others are spread evenly.
        mixed = np.append(levels, np.linspace(low, high, levels.size))
        inside = np.quantile(mixed, np.linspace(0, 1, _GRID))
        beyond = np.linspace(high, max(high, limit), 16)
        points = np.hstack([low - 0.5, 0, 1, inside, beyond, beyond[-1] + 0.5])
        self.grid = np.unique(points.round(7))
        self._beyond = self.grid > high
        self.basis = np.zeros((size, self.grid.size))
        if size:
            from scipy.interpolate import CubicSpline

            def scaled(levels: Array) -> Array:
                if not logarithmic:
                    return levels
                least = sample.reading_of(np.array([low, high])).min() / 4
                return np.sign(sample.span) * np.log(np.maximum(sample.reading_of(levels), least))

            knots = scaled(np.quantile(mixed, np.linspace(0, 1, size + 1)))
            knots = 0.95 * knots + 0.05 * np.linspace(knots[0], knots[-1], size + 1)
            spline = CubicSpline(knots, np.tri(size + 1, size, -1), bc_type="natural")
            at = scaled(self.grid.clip(low))
            edge = at.clip(knots[0], knots[-1])
            self.basis = (spline(edge) + spline(edge, 1) * (at - edge)[:, None]).T

    def tabulate(self, coefficients: Array) -> tuple[Array, Array]:
        """For rows of coefficients: the wear on the grid, 0 at level 0 and 1 at 1, and its slope.

        Past the readings, wear that was speeding up goes on so, and other wear holds its pace.
        """
        logs = coefficients @ self.basis
        logs[:, self._beyond] = np.minimum(logs[:, self._beyond], logs[:, ~self._beyond][:, -1:])
        slopes = np.exp(logs.clip(-_MOST_LOG_SLOPE, _MOST_LOG_SLOPE))
        wear = np.zeros_like(slopes)
        wear[:, 1:] = np.cumsum((slopes[:, 1:] + slopes[:, :-1]) / 2 * np.diff(self.grid), axis=1)
        wear -= self.at(wear, 0.0)[:, None]
        scale = self.at(wear, 1.0)[:, None]
        return wear / scale, slopes / scale

    def like(self, other: "Curves", coefficients: Array) -> Array:
        """The coefficients that come closest to another curve on the same grid."""
        basis = np.vstack([self.basis, np.ones(self.grid.size)])[:, ~self._beyond]
        return np.linalg.lstsq(basis.T, (coefficients @ other.basis)[~self._beyond], None)[0][:-1]

    def at(self, table: Array, levels: Any) -> Array:
        """Each row of a table at some levels."""
        place = np.interp(levels, self.grid, np.arange(self.grid.size))
        left = np.minimum(place.astype(int), self.grid.size - 2)
        return table[:, left] + (table[:, left + 1] - table[:, left]) * (place - left)
