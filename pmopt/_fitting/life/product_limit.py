"""The share of units that fail by each age, estimated without a distribution.

This is the product-limit estimate of Kaplan and Meier, with units joining the risk set at their
entry ages. Failures known only to an interval are shared among the ages in it by Turnbull's
self-consistency iteration.
"""

import numpy as np

from pmopt._core.types import Array
from pmopt._fitting.life.records import Lives, Tally

_MAX_ITERATIONS = 2000


def survival_points(lives: Lives) -> tuple[Array, Array]:
    """Ages, and the chance of surviving to each, for a probability plot.

    A failure at a known age is placed half way down its step.
    """
    lower, upper = lives.intervals.ages
    ages = np.union1d(lives.failures.ages, upper)
    exact = np.bincount(ages.searchsorted(lives.failures.ages), lives.failures.counts, len(ages))
    others = _from_age(lives.suspensions, ages) - _from_age(lives.entries, ages)
    first, last = ages.searchsorted(lower, "right"), ages.searchsorted(upper, "right")
    steps = np.full(len(ages), 1 / (len(ages) + 1))
    for _ in range(_MAX_ITERATIONS):
        failed_by = np.append(0.0, steps.cumsum())
        pull = lives.intervals.counts / np.maximum(failed_by[last] - failed_by[first], 1e-12)
        changes = np.bincount(first, pull, len(ages) + 1) - np.bincount(last, pull, len(ages) + 1)
        deaths = exact + steps * np.maximum(changes.cumsum()[:-1], 0.0)
        at_risk = np.maximum(deaths[::-1].cumsum()[::-1] + others, deaths)
        # With late entries everyone at risk may fail, which must not end the curve for the rest.
        at_risk[:-1] += at_risk[:-1] <= deaths[:-1] + 1e-9
        survival = np.cumprod(1 - deaths / np.maximum(at_risk, 1e-300))
        before, steps = steps, -np.diff(survival, prepend=1.0)
        if not len(lower) or np.abs(steps - before).max() < 1e-7:
            break
    heights = survival + steps / 2 * exact / np.maximum(deaths, 1e-300)
    shown = (deaths > 0.01) & (heights > 1e-9)
    return ages[shown], heights[shown]


def _from_age(tally: Tally, ages: Array) -> Array:
    """How many of a tally's units are at or past each age."""
    remaining = np.append(tally.counts[::-1].cumsum()[::-1], 0.0)
    return remaining[tally.ages.searchsorted(ages)]
