"""Expected failures where repairs are imperfect, so that the virtual age is random. No sampling.

Take the virtual age at which each period starts as a Markov chain. Let m(v) be a period's expected
failures from age v, and K the chain's step, acting on functions of age. N periods from new then
have (m + K·m + … + K^(N-1)·m)(0) failures. Both are found on an `AgeMesh`, by Galerkin's method.

Type 2, with hazard h and share b kept by a repair: the age has the generator

    L·g(v) = g'(v) + h(v)·(g(b·v) - g(v))

whose exponential gives a period. Type 1: a period that starts at age B, and whose last failure was
s into it, goes on as a survivor of age B + b·s. That gives a Volterra equation in s for each B.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from pmopt._core.types import Array
from pmopt._models.everyday.age_mesh import AgeMesh, AgeScale, gauss_points
from pmopt._numerics.distribution import Distribution

_NEARER = np.array([0, 1, 2, 3, 4, np.inf])


@dataclass(frozen=True)
class Kijima:
    """Each method gives (interval, 1, N): failures in 1 to `most` periods, then in a late one."""

    law: Distribution
    pm_kept: float
    repair_kept: float

    @cached_property
    def scale(self) -> AgeScale:
        return AgeScale(self.law)

    def _bottom(self, interval: float) -> float:
        """An age below which one polynomial serves."""
        early = self.scale.ages[np.searchsorted(self.scale.cumulative_hazard, 2e-3)]
        return min(interval / 32, early)

    @cached_property
    def _greatest_age(self) -> float:
        """Under type 2, an age that repairs alone keep the unit from spending any time at."""
        ages, total = self.scale.ages, self.scale.cumulative_hazard
        # Repairs outweigh ageing where more than one failure falls on the way back from a repair.
        failures = (total - self.law.cumulative_hazard(self.repair_kept * ages))[:-1]
        decay = np.diff(total) * -np.expm1(1 - failures) - np.diff(np.log(ages))
        return ages[np.searchsorted(decay.clip(0).cumsum(), 20)]

    def type_2(self, intervals: Array, most: int) -> Array:
        law, top = self.law, self._greatest_age
        oldest = intervals.max() / (1 - self.pm_kept) if self.pm_kept < 1 else np.inf
        top, stopped = min(top, 2 * oldest), top < 2 * oldest
        edges = self.scale.edges(self._bottom(intervals.min()), 4 * top)
        mesh = AgeMesh(edges[: np.searchsorted(edges, top) + 2])
        ages, weights = mesh.rule_for_scaling(self.repair_kept)
        rates = weights * law.hazard(ages)
        generator = mesh.ageing(stopped) + mesh.movement(ages, self.repair_kept * ages, rates)
        hazard = rates @ mesh.basis(ages) / mesh.masses
        ages, weights = mesh.rule_for_scaling(self.pm_kept)
        pm = mesh.movement(ages, self.pm_kept * ages, weights)
        new, totals = mesh.basis(np.zeros(1))[0], []
        for interval in intervals:
            period, failures = _flow(generator * interval, hazard * interval)
            step = period + pm + period @ pm
            totals.append(
                np.append(_accumulate(new, step, failures, most), _steady(step, failures))
            )
        return np.array(totals)[:, None]

    def type_1(self, intervals: Array, most: int) -> Array:
        """The late period is right only where a PM keeps nothing: else the age grows for ever."""
        kept, end, span = self.pm_kept, self.law.support[1], intervals.max()
        if kept == 0 or most == 1:
            one = [self._periods_from(np.zeros(1), interval, span)[0] for interval in intervals]
            return np.array(one)[..., None] * np.append(np.arange(most) + 1, 1)
        edges = self.scale.edges(4 * kept * self._bottom(intervals.min()), 1.5 * kept * span * most)
        totals = []
        for interval in intervals:  # with more edges where a period nears the end of all lives
            near = end - interval * np.append(1, self.repair_kept * (1 + 3.0**-_NEARER))
            mesh = AgeMesh(np.union1d(edges, near[(near > 0) & (near < edges[-1])]))
            totals.append(self._type_1(mesh, interval, span, most))
        return np.array(totals)[:, None]

    def _type_1(self, mesh: AgeMesh, interval: float, span: float, most: int) -> Array:
        failures, chances, last = self._periods_from(np.append(0.0, mesh.nodes), interval, span)
        gains, edges = self.pm_kept * (interval - (1 - self.repair_kept) * last), mesh.edges
        cuts = np.hstack([edges + 0 * gains[:, None], (edges - gains[:, None]).clip(0)])
        ages, weights = gauss_points(np.sort(cuts))
        which, _ = used = np.nonzero(weights)
        ages, weights = ages[used], weights[used]
        weights *= mesh.interpolate(chances[1:], ages, which)
        step = mesh.movement(ages, ages + gains[which], weights)
        later = _accumulate(chances[0] @ mesh.basis(gains), step, failures[1:], most - 1)
        return failures[0] + np.concatenate([[0], later, [0]])

    def _periods_from(self, starts: Array, interval: float, span: float) -> tuple[Array, ...]:
        """For each start, a period's failures, and weights on some times of its last failure.

        The rule suits periods up to `span`. With G(s) what is still to come after a failure at s,
        S the survival from there, and e(s) what follows the period if no failure does:

            -∫ from s to T of G'(t)·S(t - s) dt = 1 - S(T - s) + S(T - s)·(e(s) - e(T))
        """
        law, scale = self.law, self.scale
        variation = scale.spread / scale.median
        oldest = min(starts.max() + span, scale.ages[-1])
        rush = span * max(float(law.hazard(oldest)), 1 / scale.median)
        ratio = 4.0 if span < 2 * scale.median else np.clip(1 + 3 * variation, 1.4, 4).round(1)
        depth = int(np.log(np.clip(30 * rush, 100, 1e12)) / np.log(ratio))
        # Lives that vary little bring failures in waves, which take long to die out.
        lasting = span / scale.median * variation**2 < 2
        waves = int(min(span / scale.spread / 4, 6 if lasting else 1))
        last, spans, slopes = _volterra(ratio, depth, waves)
        ages = np.minimum(starts[:, None] + self.repair_kept * interval * last[:-1], scale.ages[-1])
        passed = law.cumulative_hazard(ages[..., None] + interval * spans)
        passed -= law.cumulative_hazard(ages)[..., None]
        alive = np.exp(-passed[..., :-1])
        system = -np.matmul(alive.transpose(1, 0, 2), slopes).transpose(1, 2, 0)
        first = np.linalg.solve(system, np.eye(ages.shape[1])[None, :, :1])[..., 0]
        chances = first * np.exp(-passed[..., -1])
        failures = (first * -np.expm1(-passed[..., -1])).sum(axis=1)
        return failures, np.column_stack([chances, 1 - chances.sum(axis=1)]), interval * last


@lru_cache(32)
def _volterra(ratio: float, depth: int, waves: int) -> tuple[Array, Array, Array]:
    """For a period of 1: times s, spans x after each with the whole rest last, and dG's weights.

    G is a polynomial in u, where s = 3u² - 2u³ crowds both ends, at which it may be singular.
    """
    order = 12 + 6 * waves
    nodes = (chebyshev.chebpts2(order + 1) + 1) / 2
    cuts = np.union1d(ratio ** -np.arange(1, depth + 1), np.linspace(0, 1, 3 + 2 * waves))
    shares, weights = gauss_points(cuts)
    start = nodes[:-1, None]
    ahead = (1 - start) * np.append(shares, 1)
    spans = ahead * (6 * start * (1 - start) + ahead * (3 - 6 * start - 2 * ahead))
    series = chebyshev.chebder(np.linalg.inv(chebyshev.chebvander(2 * nodes - 1, order)))
    slopes = chebyshev.chebvander(2 * (start + ahead[:, :-1]) - 1, order - 1) @ series[:, :-1]
    return nodes**2 * (3 - 2 * nodes), spans, 2 * slopes * ((1 - start) * weights)[..., None]


def _flow(generator: Array, rate: Array) -> tuple[Array, Array]:
    """exp(generator) - I, which keeps slow changes precise, and the rate's integral along it."""
    halvings = max(int(np.log2(32 * np.abs(generator).sum(axis=1).max())) + 1, 0)
    small = generator * 0.5**halvings
    mean = identity = np.eye(rate.size)
    for order in (5, 4, 3, 2):
        mean = identity + small @ mean / order
    change, total = small @ mean, mean @ rate * 0.5**halvings
    for _ in range(halvings):
        change, total = 2 * change + change @ change, 2 * total + change @ total
        change.flat[:: rate.size + 1] -= change.sum(axis=1)  # chances add up to 1
    return change, total


def _accumulate(start: Array, change: Array, failures: Array, count: int) -> Array:
    """The failures in 1 to `count` periods, each of which moves the age by I + `change`."""
    rows = start[None]
    while len(rows) < count:
        rows, change = np.vstack([rows, rows + rows @ change]), 2 * change + change @ change
    return np.cumsum(rows[:count] @ failures)


def _steady(change: Array, failures: Array) -> float:
    """A late period's failures r, from change·g + failures = r, with g = 0 at the last node."""
    system = np.column_stack([-change[:, :-1], np.ones(failures.size)])
    sizes = np.abs(change).max(axis=1)  # great ages may change far more slowly than the others
    return np.linalg.solve(system / sizes[:, None], failures / sizes)[-1]
