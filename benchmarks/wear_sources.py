"""Generated units of several kinds of wear, and a policy played on them without pmopt."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

INSPECTION, REPLACEMENT, FAILURE = 10.0, 1000.0, 9000.0
_STEPS = 1000  # in a true path, which runs for four typical lives


@dataclass(frozen=True)
class Source:
    paths: Callable[[np.ndarray, np.random.Generator, int], np.ndarray]
    """True readings for some ages, a row for each unit."""
    limit: float
    life: float
    step: float
    """The time between recorded readings."""
    error: float = 0.0
    relative_error: float = 0.0

    def draw(self, count, rng):
        """Ages, true paths, and the age at which each fails."""
        ages = np.linspace(0, 4 * self.life, _STEPS + 1)
        paths = self.paths(ages, rng, count)
        past = np.sign(self.limit - paths[0, 0]) * (paths - self.limit)
        past[:, -1] = np.maximum(past[:, -1], 0)
        at, each = (past >= 0).argmax(axis=1), np.arange(count)
        share = past[each, at] / (past[each, at] - past[each, at - 1])
        return ages, paths, ages[at] - share * ages[1]

    def read(self, ages, paths, step, rng):
        """The ages of readings that are `step` apart, and the readings."""
        when = np.arange(0, ages[-1], step)
        left, share = np.divmod(when / ages[1], 1)
        left = left.astype(int).clip(max=_STEPS - 1)
        true = paths[:, left] * (1 - share) + paths[:, left + 1] * share
        sd = self.error + self.relative_error * true
        return when, true + sd * rng.standard_normal(true.shape)

    def table(self, count, rng):
        """Units that are read until they have failed."""
        ages, paths, lives = self.draw(count, rng)
        when, readings = self.read(ages, paths, self.step, rng)
        unit, visit = np.nonzero(when < lives[:, None] + self.step)
        return pd.DataFrame({"unit": unit + 1, "time": when[visit], "wear": readings[unit, visit]})

    def costs(self, units, interval, thresholds):
        """The cost rate of each threshold, on units that `draw` gave."""
        ages, paths, lives = units
        when, readings = self.read(ages, paths, interval, np.random.default_rng(0))
        sign, used = np.sign(self.limit - paths[0, 0]), when[1:] < lives.max()
        worst = np.maximum.accumulate(sign * readings[:, 1:][:, used], axis=1)
        rates = []
        for threshold in thresholds:
            planned = ((worst < sign * threshold).sum(axis=1) + 1) * interval
            ends = np.minimum(planned, lives)
            spent = INSPECTION * (ends / interval + 1e-9).astype(int) + FAILURE * (lives < planned)
            rates.append((spent + REPLACEMENT).sum() / ends.sum())
        return np.array(rates)

    def best_cost(self, units):
        """The least cost in hindsight."""
        ages, paths, lives = units
        thresholds = np.median(
            paths[:, np.searchsorted(ages, np.median(lives) * np.linspace(0.3, 1, 60))], axis=0
        )
        intervals = np.median(lives) * np.geomspace(1 / 30, 0.9, 40)
        return min(self.costs(units, interval, thresholds).min() for interval in intervals)


def _rates(rng, count, sigma):
    return rng.lognormal(0, sigma, (count, 1))


def _jumps(ages, rng, count, mean, variance):
    steps = rng.gamma(mean**2 / variance * ages[1], variance / mean, (count, ages.size))
    return steps.cumsum(axis=1) - steps[:, :1]


def _paris(ages, rng, count):
    return 1 / np.maximum(1 / 5 - 0.18e-3 * ages * _rates(rng, count, 0.1), 1e-3)


def _tool(ages, rng, count):
    used = ages / 300 * _rates(rng, count, 0.08)
    return 30 + 55 * -np.expm1(-used / 0.06) + 25 * used + 60 * used**6


def _starts(ages, rng, count):
    start, own = rng.standard_normal((2, count, 1))
    return 3 + 0.5 * start + 0.035 * np.exp(0.1 * (0.8 * own - 0.6 * start)) * ages


def _drift(ages, rng, count):
    steps = rng.normal(0, 0.02 * np.sqrt(ages[1]), (count, ages.size))
    return 1 - 0.002 * ages * _rates(rng, count, 0.2) + (steps.cumsum(axis=1) - steps[:, :1]) / 5


def _knee(ages, rng, count):
    """Steady wear, and then a bend whose steepness differs from unit to unit."""
    onset = 8e5 * _rates(rng, count, 0.15)
    late = np.maximum(ages - onset, 0) / 3e5 * _rates(rng, count, 0.2)
    return 1e-4 * (1 + ages / 8e5 * _rates(rng, count, 0.1) + 5 * late**2)


LIKE_THE_CASES = {
    "crack": Source(_paris, 50, 1000, 25, 0.05),
    "tool": Source(_tool, 170, 300, 5, 0.5),
    "wall": Source(lambda t, rng, n: 12 - 0.1 * t * _rates(rng, n, 0.2), 10, 20, 1, 0.02),
    "jumps": Source(lambda t, rng, n: _jumps(t, rng, n, 1, 4), 100, 100, 5),
    "starts": Source(_starts, 10, 200, 10, 0.03),
}
OTHER_KINDS = {
    "falling Wiener wear": Source(_drift, 0.2, 400, 20, 0.005),
    "noisy jumps that speed up": Source(
        lambda t, rng, n: 2 * np.exp(_jumps(t, rng, n, 400, 20) * _rates(rng, n, 0.15)),
        15,
        0.005,
        2e-4,
        0.1,
    ),
    "root of age, 3% error": Source(
        lambda t, rng, n: 0.5 * np.sqrt(t) * _rates(rng, n, 0.12), 40, 6400, 300, 0, 0.03
    ),
    "late knee": Source(_knee, 7e-4, 1.1e6, 3e4, 4e-6),
    "noisy, rates far apart": Source(
        lambda t, rng, n: 5000 + 10 * t * rng.weibull(4, (n, 1)), 6000, 130, 8, 40
    ),
}
