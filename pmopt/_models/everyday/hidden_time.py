"""How long a unit works, and how long it then lies failed, between visits at multiples of T."""

from functools import cached_property

import numpy as np

from pmopt._core.types import Array
from pmopt._models.everyday.frequency import COUNTLESS
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.quadrature import integrate
from pmopt._numerics.renewal import landmarks, mean_of

_SUMMED = 64  # periods that are summed one by one


class HiddenTime:
    """Expectations over a life X, for flat arrays of intervals T and of periods N."""

    def __init__(self, law: Distribution) -> None:
        self._law = law
        self._landmarks = landmarks(law)
        self.median = float(law.ppf(0.5))

    def working(self, age: Array) -> Array:
        """E[min(X, age)]."""
        means, finite = np.empty(age.size), np.isfinite(age)
        if finite.any():
            means[finite] = self._areas(age[finite])[1]
        if not finite.all():
            means[~finite] = self._mean
        return means

    @cached_property
    def _mean(self) -> float:
        return min(mean_of(self._law), COUNTLESS * self.median)

    def until_visit(self, interval: Array, periods: Array) -> Array:
        """The expected time from a failure to the next visit, for failures before visit N."""
        law = self._law
        if not law.continuous:
            waits = np.zeros(interval.size)
            for atoms, chances in zip(*map(_blocks, law.rule()), strict=True):
                visit = next_visit(atoms[:, None], interval)
                waits += chances @ (
                    np.maximum(visit * interval - atoms[:, None], 0) * (visit <= periods)
                )
            return waits
        first = np.minimum(np.floor(self._landmarks[0] / interval), periods)
        last = np.minimum(first + _SUMMED, periods)
        visits = first[:, None] + np.arange(_SUMMED)
        before = (law.cdf(visits * interval[:, None]) * (visits < last[:, None])).sum(axis=1)
        waits = self._areas(last * interval)[0] - interval * before
        # Later periods are short beside the law's features, so that Euler and Maclaurin's formula
        # serves, up to the period in which the law ends.
        final = np.maximum(np.ceil(law.support[1] / interval) - 1, last)
        ends = np.array([last, np.minimum(final, periods)]) * interval
        failed, density = law.cdf(ends), np.where(ends[1] > ends[0], law.pdf(ends), 0.0)
        waits += interval * (
            (failed[1] - failed[0]) / 2 - interval * np.diff(density, axis=0)[0] / 12
        )
        cut = final < periods
        middle = np.maximum(law.support[1] - ends[1, cut], 0) / 2
        waits[cut] += (1 - failed[1, cut]) * (interval[cut] - middle)
        return np.maximum(waits, 0)

    def tests_while_failed(self, interval: Array, periods: Array, detection: float) -> Array:
        """The expected number of tests on a failed unit: Σ F((N - m)·T)·(1 - detection)^(m - 1)."""
        counts = np.where(np.isinf(periods), 1 / max(detection, COUNTLESS**-2), 0.0)
        rows = np.flatnonzero(np.isfinite(periods))
        misses = np.arange(1 if detection == 1 else 10 if detection > 0.3 else 100)
        while rows.size and (chances := (1 - detection) ** misses)[0] > 1e-12:
            visits = periods[rows, None] - 1 - misses
            counts[rows] += (self._law.cdf(visits * interval[rows, None]) * (visits > 0)) @ chances
            rows, misses = rows[visits[:, -1] > 1], misses + misses.size
        return counts

    def _areas(self, age: Array) -> Array:
        """The integrals from 0 of F and of S."""
        edges, table = self._table
        passed = np.searchsorted(edges, age, side="right") - 1
        return table[:, passed] + self._between(edges[passed], age)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        edges = np.append(0.0, self._landmarks)
        return edges, np.pad(self._between(edges[:-1], edges[1:]).cumsum(axis=1), ((0, 0), (1, 0)))

    def _between(self, start: Array, end: Array) -> Array:
        def both(age: Array, _: Array) -> Array:
            log_sf = self._law.log_sf(age)
            return np.stack([-np.expm1(log_sf), np.exp(log_sf)])

        return integrate(both, start, end, rtol=1e-9, atol=1e-14 * end)


def next_visit(age: Array, interval: Array | float) -> Array:
    """The number of the first visit at or after an age, allowing for rounding."""
    return np.maximum(np.ceil(age / interval * (1 - 1e-15)), 1)


def _blocks(values: Array) -> list[Array]:
    return np.array_split(values, values.size // 256 + 1)
