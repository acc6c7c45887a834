"""What a log shows with no model: the Laplace test, and the mean cumulative function."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pmopt._core.types import Array
from pmopt._fitting.logs.estimate import ProcessEstimate
from pmopt._records.logs.log import Spells

_MOST_AGES = 1000
_FEWEST_HISTORIES = 10  # for a variance from their own spread, and not a Poisson one
_CELLS, _MOST_SPELLS_DRAWN = 120, 50_000


class Trend(NamedTuple):
    laplace: float
    """Standard normal if failures come at a steady rate, and positive if they come ever faster."""
    p_value: float


class MeanCumulative(NamedTuple):
    """The mean number of failures of a unit by each age (Nelson, 1988)."""

    time: Array
    value: Array
    lower: Array
    upper: Array


def laplace_test(spells: Spells) -> Trend:
    """A record that ends at a failure says nothing by that one's place."""
    entry, exit_ = (ends[spells.history] for ends in spells.watched)
    counted = spells.failures * (spells.end < exit_)
    spread = np.sqrt(counted @ (exit_ - entry) ** 2 / 12)
    score = float(counted @ (spells.end - (entry + exit_) / 2) / spread) if spread else 0.0
    return Trend(score, float(2 * ndtr(-abs(score))))


def mean_cumulative(spells: Spells, confidence: float) -> MeanCumulative:
    """At each age of failure, or 1,000 of them. The variance is Lawless and Nadeau's (1995)."""
    entry, exit_ = spells.watched
    failed = np.flatnonzero(spells.failures)
    failed = failed[np.argsort(spells.end[failed], kind="stable")]
    ages, which = np.unique(spells.end[failed], return_inverse=True)
    at_risk = np.searchsorted(np.sort(entry), ages) - np.searchsorted(np.sort(exit_), ages)
    own = spells.failures[failed] / at_risk[which]
    rises = np.bincount(which, own)
    expected = np.append(0, np.cumsum(rises / at_risk))
    shown = np.unique(np.linspace(0, ages.size - 1, min(ages.size, _MOST_AGES)).round().astype(int))
    variance = expected[shown + 1]
    if entry.size >= _FEWEST_HISTORIES:
        first, last = (expected[np.searchsorted(ages, end, "right")] for end in (entry, exit_))
        excess, done = first.copy(), 0
        for row, stop in enumerate(np.searchsorted(which, shown, "right")):
            np.add.at(excess, spells.history[failed[done:stop]], own[done:stop])
            gaps, done = excess - np.clip(variance[row], first, last), stop
            variance[row] = gaps @ gaps
    value = np.cumsum(rises)[shown]
    factor = np.exp(ndtri((1 + confidence) / 2) * np.sqrt(variance) / value)
    return MeanCumulative(ages[shown], value, value / factor, value * factor)


def expected_cumulative(found: ProcessEstimate) -> tuple[Array, Array]:
    """Ages, and the mean failures by then that a process expects, given each unit's own jobs."""
    spells = found.likelihood.spells
    shape, scale = found.parameters["shape"], found.parameters["scale"]
    rows: slice | Array = slice(None)
    if spells.length.size > _MOST_SPELLS_DRAWN:
        rows = np.random.default_rng(0).choice(spells.length.size, _MOST_SPELLS_DRAWN, False)
    virtual = found.likelihood.starts(found.point)[rows] * found.likelihood.unit
    start, length = spells.start[rows], spells.length[rows]
    ages = np.linspace(start.min(), spells.end.max(), _CELLS + 1)
    runs = (np.clip(age - start, 0, length) for age in ages)
    sums = [((((virtual + run) / scale) ** shape).sum(), run.sum()) for run in runs]
    hazard, running = np.diff(sums, axis=0).T
    return ages, np.append(
        0, np.cumsum(hazard / np.where(running, running, np.inf) * np.diff(ages))
    )
