"""The chance of each state at an age, by formula.

With Q(t) and F(t) the expected numbers of non-fatal and fatal shocks, and V_i as in `chances`,

    R_i(t) = Σ_n Poisson(n; Q) E[V_i | n]
    corrected    R(t) = exp(-F) Σ_n Poisson(n; Q) E[C(V_1, ..., V_m) | n]
    published    R(t) = exp(-F) C(R_1(t), ..., R_m(t))

The same expressions at the levels give the chance of being within a corner of the state grid, and
differences between corners give its cells.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmopt._copulas.base import Independence
from pmopt._core.types import Array
from pmopt._degradation.chances import Cases, chances
from pmopt._degradation.counts import poisson_average
from pmopt._degradation.curve import Curve
from pmopt._degradation.joint import Joiner
from pmopt._degradation.process import Process
from pmopt._degradation.structure import Layout
from pmopt._numerics.antiderivative import Antiderivative

_CASES, _CASES_WITH_RANDOM_LIMITS = 2048, 256  # worked on together, to stay in the cache
_NUDGE = 2e-4  # of an age, for the density


@dataclass(frozen=True)
class Snapshot:
    """Chances at some ages, which run along the last axis."""

    processes: Array
    """That each process is within its limit, whatever else has happened."""
    cells: Array
    """That no shock has been fatal, and the system is in each cell and within its limits."""
    unstruck: Array
    """That no shock has been fatal."""
    reliability: Array


class Survival:
    """One system's formulas, in one formulation."""

    def __init__(self, layout: Layout, published: bool) -> None:
        self.layout, self._published = layout, published

    def __call__(self, ages: Array) -> Array:
        return self.at(ages).reliability

    def at(self, ages: Array) -> Snapshot:
        layout = self.layout
        corners = list(np.ndindex(layout.shape))
        starts = np.cumsum([0, *layout.shape])
        fixed = not any(process.limit.continuous for process in layout.processes)

        def terms(which: Array, counts: Array, weights: Array) -> Array:
            return self._given_counts(Cases(ages[which], counts, weights, which), corners)

        means = layout.mild_shocks(ages)
        rows = poisson_average(terms, means, _CASES if fixed else _CASES_WITH_RANDOM_LIMITS)
        rows = rows.clip(0, 1)
        if self._published:
            within = [layout.copula.cdf_at(rows[starts[:-1] + at].T, ages) for at in corners]
        else:
            within = list(rows[starts[-1] :])
        cells = np.reshape(within, (*(size for size in layout.shape if size > 1), ages.size))
        for axis in range(cells.ndim - 1):
            cells = np.diff(cells, axis=axis, prepend=0)
        unstruck = np.exp(-layout.fatal_shocks(ages))
        cells = cells.reshape(-1, ages.size).clip(0, 1) * unstruck
        working = cells[layout.working].sum(axis=0)
        return Snapshot(rows[starts[1:] - 1], cells, unstruck, np.minimum(working, unstruck))

    def _given_counts(self, cases: Cases, corners: list[tuple[int, ...]]) -> Array:
        """Rows for each process within each of its levels, then for each corner of the grid."""
        laws = [
            [chances(process, cases, level) for level in (*levels, np.inf)]
            for process, levels in zip(self.layout.processes, self.layout.levels, strict=True)
        ]
        rows = [law.mean for bands in laws for law in bands]
        if self._published:
            return np.array(rows)
        if (joiner := self._joiner) is None:
            products = [np.prod([laws[i][k].mean for i, k in enumerate(at)], 0) for at in corners]
            return np.array(rows + products)
        spread = [[joiner.spread(law) for law in bands] for bands in laws]
        for corner in corners:
            chosen = [(laws[i][band], spread[i][band]) for i, band in enumerate(corner)]
            rows.append(joiner.together(*zip(*chosen, strict=True)))
        return np.array(rows)

    @cached_property
    def _joiner(self) -> Joiner | None:
        copula, dimension = self.layout.copula, len(self.layout.processes)
        independent = dimension == 1 or isinstance(copula, Independence)
        return None if independent else Joiner(copula, dimension)

    @cached_property
    def curve(self) -> Curve:
        """The reliability over the whole of life."""
        return Curve(self, self.layout.typical_life)

    def density(self, ages: Array) -> Array:
        """-dR/dt, by a central difference, or a forward one at age 0."""
        life = self.layout.typical_life
        step = np.where(ages > 0, _NUDGE * ages, 1e-7 * life)
        before = np.maximum(ages - step, 0)
        early, late = self(np.concatenate([before, ages + step])).reshape(2, -1)
        fall = early - late if self.layout.can_recover else np.maximum(early - late, 0)
        return fall / (ages + step - before)

    def struck_while_working(self, ages: Array) -> Array:
        """The integral of the fatal shocks' rate times the reliability."""
        if self.layout.fatal_shocks.silent:
            return np.zeros(ages.shape)
        return self._struck(np.minimum(ages, self.curve.ages[-1]))

    @cached_property
    def _struck(self) -> Antiderivative:
        shocks, curve = self.layout.shocks, self.curve
        return Antiderivative(lambda age: shocks.rate_at(age) * shocks.fatal_at(age) * curve(age))


def own_reliability(layout: Layout, process: Process, ages: Array) -> Array:
    """R_i for one process that is exposed to a system's shocks."""

    def terms(which: Array, counts: Array, weights: Array) -> Array:
        return chances(process, Cases(ages[which], counts, weights, which)).mean[None]

    block = _CASES_WITH_RANDOM_LIMITS if process.limit.continuous else _CASES
    return poisson_average(terms, layout.mild_shocks(ages), block)[0].clip(0, 1)
