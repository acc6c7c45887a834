"""Life records as arrays, and their likelihood.

With density f and survival function S, a record adds to the log-likelihood

    ln f(t)               a failure at age t
    ln S(t)               a suspension at age t
    ln (S(l) - S(u))      a failure between ages l and u
    - ln S(e)             as well, if the unit was watched only from age e

each times the record's count.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution

_BINS = 1000
_INTERVAL_BINS = 40


class Tally(NamedTuple):
    """Distinct ages in order, or distinct pairs of them, and how many units each stands for."""

    ages: Array
    counts: Array

    @property
    def total(self) -> float:
        return float(self.counts.sum())


@dataclass(frozen=True, eq=False)
class Lives:
    """Valid records, by kind. The ages of `intervals` have two rows: lower, and upper."""

    failures: Tally
    suspensions: Tally
    intervals: Tally
    entries: Tally

    @classmethod
    def of(
        cls, time: ArrayLike, failed: ArrayLike, entry: ArrayLike = 0.0, count: ArrayLike = 1.0
    ) -> "Lives":
        """Units that failed, or were suspended, at known ages."""
        return cls.between(time, np.where(failed, time, np.inf), entry, count)

    @classmethod
    def between(
        cls, lower: ArrayLike, upper: ArrayLike, entry: ArrayLike = 0.0, count: ArrayLike = 1.0
    ) -> "Lives":
        """Units whose lives lie between two ages, which are equal where the life is known."""
        low, high, first, counts = np.broadcast_arrays(
            *(np.asarray(values, dtype=float) for values in (lower, upper, entry, count))
        )
        exact, running = low == high, np.isinf(high)

        single = bool((counts == 1).all())

        def tally(ages: Array, chosen: Array) -> Tally:
            if single:  # a plain sort is several times faster
                distinct, totals = np.unique(ages[chosen], return_counts=True)
                return Tally(distinct, totals.astype(float))
            chosen = chosen & (counts > 0)
            distinct, group = np.unique(ages[chosen], return_inverse=True)
            return Tally(distinct, np.bincount(group, counts[chosen], len(distinct)))

        # As complex numbers, pairs are sorted far faster than as the rows of a matrix.
        pairs = tally(low + 1j * np.where(running, 0.0, high), ~exact & ~running)
        return cls(
            failures=tally(low, exact),
            suspensions=tally(low, running),
            intervals=Tally(np.array([pairs.ages.real, pairs.ages.imag]), pairs.counts),
            entries=tally(first, first > 0),
        )

    def carried_on(self) -> "Lives":
        """The same likelihood, with a unit that leaves at an age and one that joins then as one."""
        _, left, joined = np.intersect1d(
            self.suspensions.ages, self.entries.ages, return_indices=True
        )
        both = np.minimum(self.suspensions.counts[left], self.entries.counts[joined])

        def rest(tally: Tally, places: Array) -> Tally:
            counts = tally.counts - np.bincount(places, both, len(tally.counts))
            return Tally(tally.ages[counts > 0], counts[counts > 0])

        return replace(
            self, suspensions=rest(self.suspensions, left), entries=rest(self.entries, joined)
        )

    def log_likelihood(self, law: Distribution) -> float:
        """The log-likelihood, or minus infinity where floats cannot hold it."""
        total = 0.0
        with np.errstate(all="ignore"):
            for (ages, counts), term, sign in (
                (self.failures, law.log_pdf, 1),
                (self.suspensions, law.log_sf, 1),
                (self.entries, law.log_sf, -1),
            ):
                if len(counts):
                    total += sign * (term(ages) @ counts)
            if len(self.intervals.counts):
                before, after = law.log_sf(self.intervals.ages)
                total += (before + np.log(-np.expm1(after - before))) @ self.intervals.counts
        return float(total) if np.isfinite(total) else -np.inf

    @property
    def failed(self) -> float:
        """How many units failed."""
        return self.failures.total + self.intervals.total

    @property
    def longest_survival(self) -> float:
        """The greatest age that any unit is known to have reached."""
        reached = (self.failures.ages, self.suspensions.ages, self.intervals.ages[0])
        return max(float(ages.max(initial=0.0)) for ages in reached)

    @property
    def first_failure(self) -> float:
        """The least age by which any unit is known to have failed."""
        ended = (self.failures.ages, self.intervals.ages[1])
        return min(float(ages.min(initial=np.inf)) for ages in ended)

    @cached_property
    def typical_failure(self) -> float:
        """The geometric mean of the ages at failure, with an interval's taken at its middle.

        It is kept among the ages at which some units had failed and others had not, which the
        middles of wide intervals can miss.
        """
        ages = np.append(self.failures.ages, self.intervals.ages.mean(axis=0))
        counts = np.append(self.failures.counts, self.intervals.counts)
        mean = float(np.exp(np.log(ages) @ counts / counts.sum()))
        low, high = self.first_failure, self.longest_survival
        return min(max(mean, low), high) if low <= high else mean

    def exposure(self, unit: float, power: float = 1.0, into_interval: float = 0.0) -> float:
        """The sum of (age/unit)^power over all the time that units were watched."""
        lower, upper = self.intervals.ages
        inspected = Tally(lower + into_interval * (upper - lower), self.intervals.counts)
        tallies = (self.entries, self.failures, self.suspensions, inspected)
        unseen, *lived = ((ages / unit) ** power @ counts for ages, counts in tallies)
        return float(sum(lived) - unseen)

    @cached_property
    def sketch(self) -> "Lives":
        """These records, or for very many a few thousand with almost the same likelihood."""
        tallies = (self.failures, self.suspensions, self.intervals, self.entries)
        if max(len(tally.counts) for tally in tallies) <= 4 * _BINS:
            return self
        return Lives(*map(_merge_neighbours, tallies))


def _merge_neighbours(tally: Tally) -> Tally:
    ages, counts = tally
    if len(counts) <= 2 * _BINS:
        return tally
    if ages.ndim == 1:
        keys = _bin_numbers(ages, _BINS)
    else:
        starts, widths = (_bin_numbers(x, _INTERVAL_BINS) for x in (ages[0], ages[1] - ages[0]))
        keys = starts * (widths.max() + 1) + widths
    group = np.unique(keys, return_inverse=True)[1]
    totals = np.bincount(group, counts)
    means = np.array([np.bincount(group, counts * row) / totals for row in np.atleast_2d(ages)])
    return Tally(means[0] if ages.ndim == 1 else means, totals)


def _bin_numbers(ages: Array, count: int) -> Array:
    """Bins that are narrow both where ages are crowded and in the tails. Age 0 has its own."""
    positive = ages[ages > 0]
    if not positive.size:
        return np.zeros(len(ages), int)
    by_rank = np.quantile(positive, np.linspace(0, 1, count), method="lower")
    edges = np.sort(np.append(by_rank, np.geomspace(by_rank[0], by_rank[-1], count)))
    return np.searchsorted(edges, ages, side="right")
