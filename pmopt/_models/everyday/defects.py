"""What becomes of a defect that appears at age U and fails after a delay D, under periodic tests.

Say that it appears w before a visit. With q the chance that a test misses it, the unit runs on
towards the m-th visit after that with probability q^m, and reaches it if D > w + m·T. Summing over
the period in which the defect appears, and integrating over w, gives what each period adds to a
cycle. Running totals of those give every N at once.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import expit, exprel

from pmopt._core.types import Array
from pmopt._models.everyday.age_mesh import gauss_points
from pmopt._models.everyday.frequency import COUNTLESS
from pmopt._models.everyday.hidden_time import next_visit
from pmopt._models.everyday.interval_table import IntervalTable, panel_edges
from pmopt._numerics.antiderivative import Antiderivative
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.renewal import landmarks, mean_of

_RESOLVED = 96  # periods; in each later one, the defect's density is as good as a straight line
_MOST_MISSES = 4096
_LOGITS = np.array([-16, -12, -9, -7, *range(-5, 6), 7, 9, 12, 16, 21])
_SHARES = np.array([0, 1 / 16, 1 / 4, 1 / 2, 3 / 4, 15 / 16, 1])


@dataclass(frozen=True)
class Defects:
    defect: Distribution
    delay: Distribution
    detection: float

    @cached_property
    def median(self) -> float:
        """About the median life."""
        return float(self.defect.ppf(0.5) + self.delay.ppf(0.5))

    @cached_property
    def means(self) -> Array:
        return np.minimum([mean_of(self.defect), mean_of(self.delay)], COUNTLESS * self.median)

    @cached_property
    def oldest(self) -> Array:
        """A defect's age and a delay, past which is under a millionth of all lives and time."""
        ends = []
        for law in (self.defect, self.delay):
            marks = landmarks(law)
            matters = law.sf(marks) * (1 + marks / self.median) > 5e-7
            ends.append(marks[matters[:-1].sum()])
        return np.array(ends)

    def solve(self, intervals: Array, most: int) -> Array:
        """(interval, quantity, N): failures, time run, tests, and tests of a defective unit."""
        count = int(min(most, self.oldest.sum() / intervals.min() + 2))
        return np.array([self._totals(interval, count) for interval in intervals])

    def _totals(self, interval: float, count: int) -> Array:
        miss = 1 - self.detection
        needed = 1 + self._last_marks[1] / interval
        if miss < 1:
            needed = min(needed, np.log(1e-11) / np.log(max(miss, 1e-12)))
        misses = np.arange(int(min(needed, max(count, _MOST_MISSES))) + 1)
        sound = self.defect.sf(interval * np.arange(count + 2))
        if self.defect.continuous:
            periods, terms, later, beyond = self._integrate(interval, misses, sound)
        else:
            ages, chances = self.defect.rule()
            periods = next_visit(ages, interval) - 1
            terms = chances[:, None] * self._outcomes(ages - periods * interval, interval, misses)
            later, beyond = np.zeros((4, count)), np.zeros(4)
        visits = np.minimum(periods[:, None] + misses, count).astype(int).ravel()
        added = later + [np.bincount(visits, part.ravel(), count + 1)[:count] for part in terms]
        failures, defective, early, tested = added.cumsum(axis=1)
        reached = sound[1:-1].cumsum()
        tested, passed = np.append(0, tested[:-1]), np.append(0, reached[:-1])
        totals = [failures, interval * reached + early + defective, passed + tested, tested]

        failures, defective, early, tested = terms.sum(axis=(1, 2)) + beyond
        if misses.size <= needed:  # so many misses are as good as a continuous watch
            covered, rate = interval * (misses.size - 0.5), -np.log(miss)
            delays, chances = self.delay.rule(above=covered)
            more, chances = (delays - covered) / interval, chances * miss**misses.size
            more_tests = chances @ (more * exprel(-rate * more))
            failures += chances @ np.exp(-rate * more)
            defective, tested = defective + interval * more_tests, tested + more_tests
        clean = max(self.means[0] - early, 0) / interval
        endless = [failures, self.means[0] + defective, clean + tested, tested]
        return np.column_stack([totals, endless])

    def _outcomes(self, early: Array, interval: float, misses: Array) -> Array:
        """(quantity, defect, m) for defects that appear `early` into a period.

        Each is what the m-th period from then adds: failures, time with the defect, `early` itself,
        and the chance of reaching its end.
        """
        ends = np.maximum(interval - early, 0)[:, None] + interval * misses
        log_sf, scale = self.delay.log_sf(ends), self._last_marks[1]
        lived = self._delay_within(np.minimum(ends, scale) / self.median) * self.median
        parts = [
            np.diff(-np.expm1(log_sf), prepend=0),
            np.diff(lived, prepend=0),
            np.outer(early, misses == 0),
            np.exp(log_sf),
        ]
        return np.array(parts) * (1 - self.detection) ** misses

    def _integrate(self, interval: float, misses: Array, sound: Array) -> tuple[Array, ...]:
        """The resolved periods and their terms; what later defects add to each period, and all."""
        law, count = self.defect, sound.size - 2
        first = self._first_mark // interval
        periods = first + np.arange(min(_RESOLVED, self._last_marks[0] // interval + 1 - first))
        edges = self._edges(interval, (periods[-1] + 1) * interval, misses.size * interval)
        early, weights = gauss_points(edges)
        outcomes = self._outcomes(early, interval, misses)
        # Each panel gets its exact share of defects, however rough the density is within it.
        starts = interval * periods[:, None]
        shares = np.diff(law.cdf(starts + edges))
        density = np.clip(law.pdf(starts + early) * interval, 1e-200, 1e200) * weights / interval
        density = density.reshape(*shares.shape, -1)
        density *= (shares / density.sum(axis=2))[..., None]
        terms = density.reshape(periods.size, -1) @ outcomes

        later = np.zeros((4, count))
        if periods.size < _RESOLVED:
            return periods, terms, later, np.zeros(4)
        flat, tilted = (
            weights * (early / interval - 0.5) ** n / interval @ outcomes for n in (0, 1)
        )
        rest = int(min(periods[-1] + 1, count))
        around = law.sf(interval * (periods[-1] + np.arange(3)))
        beyond = around[1] * flat.sum(axis=1) - (around[0] - around[2]) / 2 * tilted.sum(axis=1)
        if rest < count:
            shares, size = -np.diff(sound[rest - 1 :]), 1 << int(2 * (count - rest)).bit_length()
            lines = np.fft.rfft([shares[1:-1], (shares[2:] - shares[:-2]) / 2], size)
            kernels = np.fft.rfft(np.array([flat, tilted])[..., : count - rest], size)
            later[:, rest:] = np.fft.irfft((lines[:, None] * kernels).sum(axis=0))[
                :, : count - rest
            ]
        return periods, terms, later, beyond

    def _edges(self, interval: float, *reaches: float) -> Array:
        """Panels of a period, cut wherever either law changes quickly beside the interval."""
        cuts = []
        for law, marks, reach in zip((self.defect, self.delay), self._marks, reaches, strict=True):
            if law.continuous:
                close = np.diff(marks, prepend=0) < interval / 3
                marks = np.append(marks[close], law.support)
            cuts.append(marks[(marks > 0) & (marks < reach)] % interval)
        shares = np.concatenate([cuts[0] / interval, 1 - cuts[1] / interval, _SHARES])
        return np.unique(shares * interval)

    @cached_property
    def _marks(self) -> list[Array]:
        return [
            law.quantile(expit(_LOGITS), expit(-_LOGITS)) if law.continuous else landmarks(law)
            for law in (self.defect, self.delay)
        ]

    @cached_property
    def _first_mark(self) -> float:
        return max(float(self.defect.ppf(1e-12)), 0.0)

    @cached_property
    def _last_marks(self) -> list[float]:
        return [min(landmarks(law)[-1], 1e30 * self.median) for law in (self.defect, self.delay)]

    @cached_property
    def _delay_within(self) -> Antiderivative:
        """E[min(D, x)], in median lives."""
        return Antiderivative(lambda x: self.delay.sf(x * self.median))


@lru_cache(2)  # a sweep of costs, or a wider search, builds new models of the same unit
def tabulated(defects: Defects) -> IntervalTable:
    """`Defects.solve` for any policies."""
    # The sums bend where a whole number of intervals just spans the least or greatest delay.
    bends = np.outer(defects.delay.support, 1 / np.arange(1, 2 + 12 * (defects.detection < 1)))
    edges = np.union1d(panel_edges(defects.median, 2.0), bends[(bends > 0) & np.isfinite(bends)])
    floors = np.array([1e-3, 1e-9 * defects.median, 0.1, 0.1])
    return IntervalTable(defects.solve, edges, floors, 2048)
