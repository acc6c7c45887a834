"""The likelihood of a log under a Weibull hazard of the virtual age (Kijima, 1989).

A spell runs from virtual age v to w. With shape β and scale η, the log-likelihood is

    Σ over failures of ln(β/η · (w/η)^(β-1))  -  Σ over spells of ((w/η)^β - (v/η)^β)

A repair keeps the share q of the virtual age and a PM the share a: of all of it (type 2), or of
what was gained since the last such job (type 1).
"""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from pmopt._core.types import Array
from pmopt._records.logs.log import FAILURE, PM, Spells, latest

SHAPE, SCALE, REPAIR, OVERHAUL = range(4)
_TINY = 1e-30  # stands in for a virtual age of 0


class Likelihood:
    """A function of a point: ln β, ln η, and a position from 0 to 1 for each of q and a.

    Positions stretch the shares near 0, where a long history tells small ones apart.
    """

    def __init__(self, spells: Spells, kijima: int, unit: float, stretch: float) -> None:
        self.spells, self.kijima, self.unit, self.stretch = spells, kijima, unit, stretch
        self.count = int(spells.failures.sum())
        self._length = spells.length / unit
        self._failed = np.flatnonzero(spells.failures)
        self._failures = spells.failures[self._failed].astype(float)
        self._jobs = np.array([spells.after == FAILURE, spells.after == PM], dtype=float)
        self._entry = np.where(spells.first, spells.start / unit, 0)
        self._previous = np.append(0, self._length[:-1])
        if kijima == 1:
            self._entry = latest(self._entry, spells.first)
            gains = np.cumsum(self._jobs * self._previous, axis=1)
            repaired, self._overhauled = (sums - latest(sums, spells.first) for sums in gains)
            self._both = latest(repaired, spells.first | (spells.after == PM))
            self._repaired = repaired - self._both

    def shares(self, positions: Array) -> Array:
        return np.expm1(self.stretch * positions) / np.expm1(self.stretch)

    def starts(self, point: Array) -> Array:
        """The virtual age at which each spell starts."""
        repair, overhaul = shares = self.shares(point[REPAIR:])
        if self.kijima == 1:
            earlier = overhaul * (repair * self._both + self._overhauled)
            return self._entry + earlier + repair * self._repaired
        kept = shares @ self._jobs
        return _recur(kept, self._entry + kept * self._previous, "N")

    def __call__(self, point: Array, best_scale: bool = True) -> tuple[float, Array]:
        """The log-likelihood and its gradient. `best_scale` first sets the point's own."""
        shape, start = np.exp(point[SHAPE]), self.starts(point)
        ages = np.maximum([start, start + self._length], _TINY)
        logs = np.log(ages)
        top = logs.max()
        powers = np.exp(shape * (logs - top))
        exposure = max(float((powers[1] - powers[0]).sum()), 1e-300)
        if best_scale:
            point[SCALE] = top + np.log(exposure / self.count) / shape
        logs -= point[SCALE]
        factor = np.exp(min(shape * (top - point[SCALE]), 300))
        powers *= factor
        at_failures = float(self._failures @ logs[1, self._failed])
        value = self.count * (point[SHAPE] - point[SCALE] - np.log(self.unit))
        value += (shape - 1) * at_failures - exposure * factor

        by_start = shape * (powers[0] / ages[0] * (start > 0) - powers[1] / ages[1])
        by_start[self._failed] += (shape - 1) * self._failures / ages[1, self._failed]
        by_shape = self.count + shape * (at_failures - powers[1] @ logs[1] + powers[0] @ logs[0])
        by_scale = shape * (exposure * factor - self.count)
        return float(value), np.array(
            [by_shape, by_scale, *self._by_positions(point, start, by_start)]
        )

    def _by_positions(self, point: Array, start: Array, by_start: Array) -> Array:
        repair, overhaul = shares = self.shares(point[REPAIR:])
        if self.kijima == 1:
            both, repaired, overhauled = (
                by_start @ part for part in (self._both, self._repaired, self._overhauled)
            )
            slopes = np.array([overhaul * both + repaired, repair * both + overhauled])
        else:
            adjoint = _recur(shares @ self._jobs, by_start, "T")
            slopes = self._jobs @ (adjoint * (np.append(0, start[:-1]) + self._previous))
        return slopes * self.stretch * (shares + 1 / np.expm1(self.stretch))


def _recur(kept: Array, added: Array, transposed: str) -> Array:
    """v[i] = kept[i]·v[i-1] + added[i], as a bidiagonal system, or its transpose."""
    bands = np.ones((2, kept.size), order="F")
    bands[1, :-1] = -kept[1:]
    return dtbtrs(bands, added, uplo="L", trans=transposed, diag="U")[0]
