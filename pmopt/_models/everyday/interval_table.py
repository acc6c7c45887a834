"""Expectations that are costly for each interval, but come for every number of periods at once.

They are held as polynomials in the interval's logarithm, on panels that are fitted when first
needed. A panel is halved until it fits. Where it never does, each interval is solved on its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev

from pmopt._core.types import Array
from pmopt._models.everyday.frequency import COUNTLESS

_NODES = chebyshev.chebpts2(11)
_TO_VALUES = chebyshev.chebvander(_NODES, _NODES.size - 1)
_TO_SERIES = np.linalg.inv(_TO_VALUES)
_TOLERANCES = (2e-6, 2e-5, 2e-4)  # on the last two terms, after each halving; errors are far less
_GROWTH = 8


@dataclass
class IntervalTable:
    solve: Callable[[Array, int], Array]
    """For intervals and a most N: (interval, quantity, N). The last column is the infinite N, and
    serves too for any N that has no column."""
    edges: Array
    """Of the widest panels. They must span every interval that is asked for."""
    floors: Array
    """For each quantity, the size below which only its absolute error matters."""
    most_periods: int
    """Of the first tables. A greater N gets larger ones."""
    ample: float = np.inf
    """The size above which a quantity matters ever less, and needs fewer digits."""
    joined: bool = False
    """Whether straight lines between its nodes must do where a panel never fits."""
    _panels: dict[tuple[float, float, int], tuple[Array, Array]] = field(default_factory=dict)

    def __call__(self, interval: Array, periods: Array) -> Array:
        """A row for each quantity."""
        needed = np.where(np.isinf(periods), 1, periods) / self.most_periods
        sizes = self.most_periods * _GROWTH ** np.ceil(np.log(needed) / np.log(_GROWTH)).clip(0)
        panels = np.searchsorted(self.edges, interval) - 1
        values = np.empty((self.floors.size, interval.size))
        for panel, size in set(zip(panels.tolist(), sizes.tolist(), strict=True)):
            rows = (panels == panel) & (sizes == size)
            low, high = self.edges[panel : panel + 2]
            values[:, rows] = self._look_up(interval[rows], periods[rows], (low, high, int(size)))
        return values

    def _look_up(
        self, interval: Array, periods: Array, key: tuple[float, float, int], depth: int = 0
    ) -> Array:
        low, high, size = key
        if key not in self._panels:
            solved = self.solve(low * (high / low) ** ((_NODES + 1) / 2), size)
            scaled = np.arcsinh(np.minimum(solved / self.floors[:, None], COUNTLESS))
            series = np.tensordot(_TO_SERIES, scaled, 1)
            errors = np.abs(series[-2:]).sum(axis=0) / (1 + solved[_NODES.size // 2] / self.ample)
            self._panels[key] = series, errors.max(axis=0)
        series, errors = self._panels[key]
        columns, place = (
            _column(periods, series),
            2 * np.log(interval / low) / np.log(high / low) - 1,
        )
        terms = np.cos(np.arccos(place.clip(-1, 1)) * np.arange(_NODES.size)[:, None])
        rough, last = ~(errors[columns] <= _TOLERANCES[depth]), depth == len(_TOLERANCES) - 1
        if last and self.joined:
            terms[:, rough] = [np.interp(place[rough], _NODES, term) for term in _TO_VALUES.T]
        values = self.floors[:, None] * np.sinh((terms[:, None] * series[..., columns]).sum(axis=0))
        if not last:
            middle = (low * high) ** 0.5
            for rows, half in (
                (place < 0, (low, middle, size)),
                (place >= 0, (middle, high, size)),
            ):
                if (rows := rows & rough).any():
                    values[:, rows] = self._look_up(interval[rows], periods[rows], half, depth + 1)
        elif not self.joined:
            values[:, rough] = self.solve_each(interval[rough], periods[rough])
        return np.maximum(values, 0)

    def solve_each(self, interval: Array, periods: Array) -> Array:
        """The same as a call, with no table."""
        if not interval.size:
            return np.empty((self.floors.size, 0))
        distinct, which = np.unique(interval, return_inverse=True)
        solved = self.solve(distinct, int(periods[np.isfinite(periods)].max(initial=1)))
        return solved[which, :, _column(periods, solved)].T


def _column(periods: Array, table: Array) -> Array:
    return np.minimum(periods, table.shape[-1]).astype(int) - 1


def panel_edges(scale: float, ratio: float) -> Array:
    """Edges that are a fixed ratio apart."""
    return scale * ratio ** np.arange(-200, 201)
