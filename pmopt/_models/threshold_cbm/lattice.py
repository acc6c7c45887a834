"""The corrected outcomes as a table against the interval, for a search to run on.

A range of intervals is a cell of five points, and a quartic runs through them: through their
logarithms, for a failure's chance and idle time. A cell is halved while its fourth difference is
large. Only the cells that a search enters are filled in.

The first period costs little, as one pass serves every interval. So it comes from a large sample,
and what follows for the units that survive it comes from a small one.
"""

from functools import lru_cache

import numpy as np

from pmopt._core.types import Array
from pmopt._models.threshold_cbm.block import Thresholds
from pmopt._models.threshold_cbm.sampled import Plan, Sample

_POINTS = np.arange(5)
_TO_QUARTIC = np.linalg.inv(np.vander(_POINTS))
_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1])
_TOLERANCE = 0.1  # on that difference, which is some fifty times the quartic's error
_WIDTHS = 2.0 ** np.arange(1, -7, -1)  # in octaves
_OF_FAILURE = np.array([False, False, False, True, True])


class Lattice:
    """For one choice of thresholds, and every N up to `periods`.

    `dearness` is about how many replacements a failure is worth.
    """

    def __init__(
        self,
        samples: tuple[Sample, Sample],
        thresholds: Thresholds,
        periods: int,
        top: float,
        dearness: float,
    ) -> None:
        self._samples, self._thresholds = samples, thresholds
        self._periods, self._top, self._dearness = np.arange(1, periods + 1), top, dearness
        self._cells: dict[tuple[float, float], tuple[Array, bool]] = {}

    def outcomes(self, intervals: Array, periods: Array) -> Array:
        """A row of outcomes for each policy."""
        positions = np.log2(self._top / intervals)
        rows, x = np.empty((positions.size, 5, 5)), np.empty(positions.size)
        for at, (position, count) in enumerate(zip(positions.tolist(), periods, strict=True)):
            for width in _WIDTHS.tolist():
                start = position // width * width
                values, smooth = self._cell(start, width)
                if smooth:
                    break
            rows[at], x[at] = values[:, count - 1], 4 * (position - start) / width
        logged = _OF_FAILURE & (rows.min(axis=1) > 0)
        scaled = np.log(rows, out=rows.copy(), where=logged[:, None])
        quartic = np.einsum("pk,pkf->pf", np.vander(x, 5) @ _TO_QUARTIC, scaled)
        np.exp(quartic.clip(max=700), out=quartic, where=logged)
        each, before = np.arange(x.size), np.minimum(x.astype(int), 3)
        return quartic.clip(*np.sort([rows[each, before], rows[each, before + 1]], axis=0))

    def _cell(self, start: float, width: float) -> tuple[Array, bool]:
        """Outcomes by (point, N, figure), and whether a quartic fits them."""
        if (start, width) not in self._cells:
            intervals = self._top / np.exp2(start + width * _POINTS / 4)
            values = self._estimated([(self._thresholds, float(each)) for each in intervals])
            alarm_time, visits = values[2, :, 0], 1 + values[2, :, 1]
            length = alarm_time + visits * intervals[2]
            risk = np.minimum(1 / self._dearness + 10 * values[..., -1].min(axis=0), 1)
            scales = np.column_stack([length, visits, visits, length * risk, risk])
            bends = np.abs(np.tensordot(_FOURTH_DIFFERENCE, values, 1))
            self._cells[start, width] = values, bool((bends <= _TOLERANCE * scales).all())
        return self._cells[start, width]

    def _estimated(self, plans: list[Plan]) -> Array:
        def means(sample: Sample, periods: Array) -> Array:
            return np.array(
                [mean for mean, _ in sample.estimates(plans, [periods] * len(plans), 1)]
            )

        first = means(self._samples[0], self._periods[:1])
        if self._periods.size == 1:
            return first
        later = means(self._samples[1], self._periods)
        survivors = (1 - first[..., -1:]) / np.maximum(1 - later[:, :1, -1:], 1e-9)
        values = first + survivors * np.maximum(later - later[:, :1], 0)
        # Whatever the small sample did, a unit that survives a visit has its PM.
        values[:, 1:, 1:3] = np.maximum(values[:, 1:, 1:3], first[..., 1:3] + 1 - first[..., -1:])
        return values


lattice = lru_cache(maxsize=512)(Lattice)
