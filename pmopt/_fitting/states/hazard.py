"""The likelihood of failures when the hazard in state k is ψ_k·h(t).

With d_k failures in state k, and E_k the baseline's cumulative hazard summed over the stays there,

    log-likelihood = Σ ln h(age at failure) + Σ_k (d_k ln ψ_k - ψ_k E_k)

For a given baseline the best multipliers are found directly, so the search is over the baseline's
parameters alone (a profile likelihood), and is the one that fits a plain lifetime.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtri, xlogy

from pmopt._core.types import Array
from pmopt._fitting.life.estimate import Estimate
from pmopt._fitting.life.records import Lives
from pmopt._numerics.distribution import Distribution
from pmopt._records.states.stays import Stays

_MAX_LOG_MULTIPLIER = 200.0
_DIFFERENCE = 1e-4


def lives_in(stays: Stays, state: int) -> Lives:
    """The ages at which units were at risk of failing in a state."""
    chosen = (stays.state == state) & (stays.end > stays.start)
    return Lives.of(stays.end[chosen], stays.failed[chosen], stays.start[chosen])


def sojourns_in(stays: Stays, state: int) -> Lives:
    """How long units stayed in a state. A failure cuts a stay short, like a suspension."""
    lengths = stays.end - stays.start
    chosen = (stays.state == state) & (stays.moved | (lengths > 0))
    # A stay of no length was shorter than the records can show.
    upper = np.where(lengths > 0, lengths, lengths[lengths > 0].min())
    return Lives.between(lengths[chosen], np.where(stays.moved, upper, np.inf)[chosen])


@dataclass(frozen=True, eq=False)
class LinkedLives(Lives):
    """All the time that units were at risk, whose likelihood takes their states into account."""

    by_state: tuple[Lives, ...]
    link: str

    @classmethod
    def from_stays(cls, stays: Stays, link: str) -> "LinkedLives":
        watched = stays.end > stays.start
        whole = Lives.of(stays.end[watched], stays.failed[watched], stays.start[watched])
        by_state = tuple(lives_in(stays, state) for state in range(len(stays.labels)))
        return cls(
            whole.failures, whole.suspensions, whole.intervals, whole.entries, by_state, link
        )

    @cached_property
    def counts(self) -> Array:
        """The failures in each state."""
        return np.array([lives.failed for lives in self.by_state])

    @property
    def link_parameters(self) -> int:
        return min(self.counts.size - 1, 1) if self.link == "exponential" else self.counts.size - 1

    @cached_property
    def sketch(self) -> "LinkedLives":
        sketches = tuple(lives.sketch for lives in self.by_state)
        return self if sketches == self.by_state else replace(self, by_state=sketches)

    def log_likelihood(self, law: Distribution) -> float:
        with np.errstate(all="ignore"):
            exposures = self.exposures(law)
            if not (np.isfinite(exposures).all() and (exposures[self.counts > 0] > 0).all()):
                return -np.inf
            multipliers = self._best_multipliers(exposures)
            total = xlogy(self.counts, multipliers).sum() - multipliers @ exposures
            for ages, counts in (lives.failures for lives in self.by_state):
                total += (law.log_pdf(ages) - law.log_sf(ages)) @ counts
        return float(total) if np.isfinite(total) else -np.inf

    def exposures(self, law: Distribution) -> Array:
        sums = [
            [law.cumulative_hazard(ages) @ counts for ages, counts in tallies]
            for tallies in ((x.failures, x.suspensions, x.entries) for x in self.by_state)
        ]
        return np.maximum(np.array(sums) @ [1, 1, -1], 0)

    def multipliers(self, law: Distribution) -> Array:
        """The likeliest multipliers for a baseline."""
        return self._best_multipliers(self.exposures(law))

    def _best_multipliers(self, exposures: Array) -> Array:
        states = np.arange(exposures.size)
        exposures = np.maximum(exposures, 1e-300)
        if exposures.size == 1:
            return np.ones(1)
        if self.link == "exponential":
            return np.exp(self._best_rate(exposures) * states)
        # The first state with a failure sets the baseline, and no later one is any safer.
        first = int(np.argmax(self.counts > 0))
        multipliers, later = (states >= first).astype(float), states > first
        if later.any():
            ratios = self.counts[later] / exposures[later]
            multipliers[later] = np.maximum(
                isotonic_regression(ratios, weights=exposures[later]).x, 1
            )
        return multipliers

    def _best_rate(self, exposures: Array) -> float:
        """The root of Σ k·E_k·exp(rate·k) = Σ k·d_k, by Newton's method on its convex logarithm."""
        states = np.arange(1, exposures.size)
        logs, target = np.log(states * exposures[1:]), np.log(states @ self.counts[1:])
        rate = ((target - logs) / states).min()
        for _ in range(100):
            terms = np.exp(logs + rate * states - target)
            step = np.log(terms.sum()) * terms.sum() / (terms @ states)
            rate -= step
            if abs(step) < 1e-13:
                break
        return float(rate)

    def multiplier_limits(self, found: Estimate, confidence: float) -> Array:
        """Lower and upper limits for each multiplier, from the standard error of its logarithm."""
        law, point = found.distribution, found.peak.point
        multipliers, exposures = self.multipliers(law), self.exposures(law)
        score, positive = ndtri((1 + confidence) / 2), multipliers > 0

        def logs_at(shift: Array) -> Array:
            shifted = found.likelihood.law(point + shift) or law
            return np.log(self.multipliers(shifted)[positive])

        # The variance for a known baseline, and what doubt about the baseline adds to it.
        states = np.arange(multipliers.size)
        if self.link == "exponential":
            variance = states**2 / max(states**2 @ (multipliers * exposures), 1e-300)
        else:
            pooled = (multipliers == multipliers[:, None]) @ self.counts
            variance = (states > np.argmax(positive)) / np.maximum(pooled, 1)
        shifts = _DIFFERENCE * np.eye(point.size)
        slopes = np.array([logs_at(h) - logs_at(-h) for h in shifts]) / (2 * _DIFFERENCE)
        variance[positive] += (slopes * np.linalg.solve(found.peak.information, slopes)).sum(axis=0)
        reach = np.exp(np.minimum(score * np.sqrt(variance), _MAX_LOG_MULTIPLIER))
        # With no failure in a state, its limit is where the likelihood has fallen as far.
        ceiling = score**2 / 2 / np.maximum(exposures, 1e-300)
        return np.array([multipliers / reach, np.where(positive, multipliers * reach, ceiling)])
