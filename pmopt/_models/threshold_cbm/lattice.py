"""The corrected outcomes as a table against the interval, for a search to run on.

Each octave of intervals is a cell of five points, and a quartic runs through them. A cell is
halved while its fourth difference is large. Only the cells that a search enters are filled in.
"""

from functools import lru_cache

import numpy as np

from pmopt._core.types import Array
from pmopt._models.threshold_cbm.sampled import Sample, moments

_POINTS = np.arange(5)
_TO_QUARTIC = np.linalg.inv(np.vander(_POINTS))
_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1])
_TOLERANCE = 0.05  # on that difference, which is some fifty times the quartic's error
_MAX_HALVINGS = 6


class Lattice:
    """For one choice of thresholds, and every N up to `periods`."""

    def __init__(
        self, sample: Sample, thresholds: tuple[float, ...], periods: int, blocks: int, top: float
    ) -> None:
        self._sample, self._thresholds = sample, thresholds
        self._periods, self._blocks, self._top = periods, blocks, top
        self._cells: dict[tuple[float, float], tuple[Array, bool]] = {}

    def outcomes(self, interval: float, periods: int) -> Array:
        position = float(np.log2(self._top / interval))
        for width in 0.5 ** np.arange(_MAX_HALVINGS + 1):
            start = np.floor(position / width) * width
            values, smooth = self._cell(start, width)
            if smooth:
                break
        rows, x = values[:, periods - 1], 4 * (position - start) / width
        either_side = rows[min(int(x), 3) :][:2]
        quartic = x ** _POINTS[::-1] @ _TO_QUARTIC @ rows
        return quartic.clip(either_side.min(axis=0), either_side.max(axis=0))

    def _cell(self, start: float, width: float) -> tuple[Array, bool]:
        """Outcomes by (point, N, figure), and whether a quartic fits them."""
        if (start, width) not in self._cells:
            intervals = self._top / np.exp2(start + width * _POINTS / 4)
            plans = [(self._thresholds, float(interval)) for interval in intervals]
            tallies = self._sample.tallies(plans, [self._periods] * len(plans), self._blocks)
            every = range(1, self._periods + 1)
            values = np.array([[moments(tally, n)[0] for n in every] for tally in tallies])
            alarm_time, visits = values[2, :, 0], 1 + values[2, :, 1]
            length = alarm_time + visits * intervals[2]
            scales = np.column_stack([length, visits, visits, length, np.ones_like(length)])
            bends = np.abs(np.tensordot(_FOURTH_DIFFERENCE, values, 1))
            self._cells[start, width] = values, bool((bends <= _TOLERANCE * scales).all())
        return self._cells[start, width]


lattice = lru_cache(maxsize=512)(Lattice)
