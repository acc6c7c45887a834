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
# On that difference, which is some fifty times the quartic's error.
_FIRST_TOLERANCE, _TOLERANCE = 0.03, 0.1
_WIDEST, _MAX_HALVINGS = 3.5, 8  # in octaves
_TIERS = (1, 3)  # the numbers of periods at which a cell may stop, if no more are asked for
_OF_FAILURE = np.array([False, False, False, True, True])


class Lattice:
    """For one choice of thresholds, and every N up to `periods`.

    `span` is the range of intervals. `dearness` is about how many replacements a failure is worth.
    """

    def __init__(
        self,
        samples: tuple[Sample, Sample],
        thresholds: Thresholds,
        periods: int,
        span: tuple[float, float],
        dearness: float,
    ) -> None:
        self._samples, self._thresholds = samples, thresholds
        self._most, self._top, self._dearness = periods, span[1], dearness
        octaves = float(np.log2(span[1] / span[0])) * (1 + 1e-9)
        widest = octaves / np.ceil(octaves / _WIDEST)
        self._widths = (widest / 2.0 ** np.arange(_MAX_HALVINGS + 1)).tolist()
        self._cells: dict[tuple[float, float, int], tuple[Array, list[bool]]] = {}

    def outcomes(self, intervals: Array, periods: Array) -> Array:
        """A row of outcomes for each policy."""
        positions = np.log2(self._top / intervals)
        rows, x = np.empty((positions.size, 5, 5)), np.empty(positions.size)
        for at, (position, count) in enumerate(zip(positions.tolist(), periods, strict=True)):
            played = next((tier for tier in _TIERS if count <= tier < self._most), self._most)
            for width in self._widths:
                start = position // width
                values, smooth = self._cell(start, width, played)
                if smooth[count - 1]:
                    break
            rows[at], x[at] = values[:, count - 1], 4 * (position / width - start)
        logged = _OF_FAILURE & (rows.min(axis=1) > 0)
        scaled = np.log(rows, out=rows.copy(), where=logged[:, None])
        quartic = np.einsum("pk,pkf->pf", np.vander(x, 5) @ _TO_QUARTIC, scaled)
        np.exp(quartic.clip(max=700), out=quartic, where=logged)
        each, before = np.arange(x.size), np.minimum(x.astype(int), 3)
        return quartic.clip(*np.sort([rows[each, before], rows[each, before + 1]], axis=0))

    def _cell(self, start: float, width: float, periods: int) -> tuple[Array, list[bool]]:
        """Outcomes by (point, N, figure), and for each N whether a quartic fits them."""
        if (key := (start, width, periods)) not in self._cells:
            intervals = self._top / np.exp2(width * (start + _POINTS / 4))
            values = self._estimated(
                [(self._thresholds, each) for each in intervals.tolist()], periods
            )
            alarm_time, visits = values[2, :, 0], 1 + values[2, :, 1]
            length = alarm_time + visits * intervals[2]
            risk = np.minimum(1 / self._dearness + 10 * values[..., -1].min(axis=0), 1)
            scales = np.column_stack([length, visits, visits, length * risk, risk])
            bends = np.abs(np.tensordot(_FOURTH_DIFFERENCE, values, 1))
            tolerance = _TOLERANCE if periods > 1 else _FIRST_TOLERANCE
            self._cells[key] = values, (bends <= tolerance * scales).all(axis=1).tolist()
        return self._cells[key]

    def _estimated(self, plans: list[Plan], periods: int) -> Array:
        def means(sample: Sample, count: int) -> Array:
            found = sample.estimates(plans, [np.arange(1, count + 1)] * len(plans), blocks=1)
            return np.array([mean for mean, _ in found])

        first = means(self._samples[0], 1)
        if periods == 1:
            return first
        later = means(self._samples[1], periods)
        survivors = (1 - first[..., -1:]) / np.maximum(1 - later[:, :1, -1:], 1e-9)
        values = first + survivors * np.maximum(later - later[:, :1], 0)
        # Whatever the small sample did, a unit that survives a visit has its PM.
        values[:, 1:, 1:3] = np.maximum(values[:, 1:, 1:3], first[..., 1:3] + 1 - first[..., -1:])
        return values


lattice = lru_cache(maxsize=512)(Lattice)
