"""How a part fares between renewals: its failures, and the chance that it is down.

With m(t) a copy's expected failures in the time t since it was renewed, and r its repair time,
it is down with chance m(t) - m(t - r), or with F(t) if its failures are hidden.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from pmopt._core.types import Array
from pmopt._models.grouped_maintenance.parts import Part
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.families import Exponential
from pmopt._numerics.renewal import RenewalFunction, landmarks

_COUNTLESS = 1e60
_EARLIEST = 1e-8  # of the median life


class Rule(NamedTuple):
    """Gauss's rule on panels of the time between two visits, as shares of that time."""

    edges: Array
    nodes: Array
    """A row for each panel."""
    within: Array
    """The nodes' weights in a panel."""

    @property
    def weights(self) -> Array:
        return np.outer(np.diff(self.edges), self.within).ravel()


@cache
def rule(panels: int, nodes: int) -> Rule:
    """Even panels. If there are several, the first is split, as chances change fastest there."""
    edges = np.linspace(0, 1, panels + 1)
    if panels > 1:
        edges = np.union1d(edges, edges[1] / np.array([4, 16]))
    places, weights = np.polynomial.legendre.leggauss(nodes)
    return Rule(edges, edges[:-1, None] + np.outer(np.diff(edges), (places + 1) / 2), weights / 2)


class Course:
    """Each method takes flat arrays of the time between visits, and of the part's `every`."""

    def __init__(self, part: Part) -> None:
        self.part, law = part, part.lifetime
        self._common = None
        if share := part.common_cause:
            mean = law.expectation()
            law = Exponential(mean=mean / max(1 - share, 1e-12))
            common = Exponential(mean=mean / max(share, 1e-12))
            self._common = _Chance(common, common.cdf, np.inf)
        self._count: Callable[[Array], Array] = law.cdf
        pause = np.inf if part.hidden else part.durations.repair
        if part.on_failure == "replacement":
            self._count = RenewalFunction(law, pause)
        elif part.on_failure == "minimal_repair":
            self._count = partial(_minimal_repairs, law, pause)
        self._own = _Chance(law, self._count, pause)

    def failures(self, interval: Array, every: Array) -> Array:
        """The failures of all copies, for each visit on average."""
        each = self._count(every * interval)
        if self._common:  # a copy that has failed in both ways is repaired once
            visits = np.minimum(self.part.turns, every)
            gap, longer = np.divmod(every, visits)
            short, long = (self._common.count(steps * interval) for steps in (gap, gap + 1))
            each = each + ((visits - longer) * short + longer * long) * (1 - each / visits)
        return self.part.copies * each / every

    def spending(self, every: Array, failures: Array) -> Array:
        """What renewals and repairs cost, for each visit on average."""
        costs = self.part.costs
        return self.part.copies * costs.replacement / every + costs.repair * failures

    def down(self, interval: Array, every: Array, visits: int, rule: Rule) -> Array:
        """The chance that too few copies work, by policy, by visit, and by node after it."""
        first = np.cumsum(every) - every  # each policy has a row for each visit of its period
        start, period, step = (np.repeat(values, every) for values in (first, every, interval))
        age = np.arange(every.sum()) - start
        each = self._own.after(age, step, rule)
        if self.part.turns == 1:
            down, youngest = self.part.down(each), age
        else:
            ages = [(age - offset) % period for offset in self.part.first_visits(period)]
            down = _at_least(self.part.fatal, [each[start + own] for own in ages])
            youngest = np.min(ages, axis=0)
        if self._common:
            down = down + (1 - down) * self._common.after(youngest, step, rule)
        return down[first[:, None] + np.arange(visits) % every[:, None]]


def _at_least(count: int, chances: list[Array]) -> Array:
    """The chance that `count` or more of some independent events happen."""
    tails = np.zeros((count + 1, *chances[0].shape))
    tails[0] = 1
    for chance in chances:
        tails[1:] += chance * (tails[:-1] - tails[1:])
    return tails[-1]


class _Chance:
    """The chance of being down, and its integral, tabulated as far as they have been asked for."""

    def __init__(self, law: Distribution, count: Callable[[Array], Array], pause: float) -> None:
        self.count, self._law, self._pause = count, law, pause
        self._table = np.zeros((3, 1))

    def after(self, age: Array, interval: Array, rule: Rule) -> Array:
        """At the nodes after the visit `age` since renewal, bent to give each panel's true mean."""
        if not self._pause:
            return np.zeros((len(age), rule.nodes.size))
        edges = (age[:, None] + rule.edges) * interval[:, None]
        if edges.max() >= self._table[0, -1]:
            self._table = self._tabulate(8 * edges.max())
        times, chances, _ = self._table
        values = np.interp(
            (age[:, None, None] + rule.nodes) * interval[:, None, None], times, chances
        )
        seen = values @ rule.within
        true = (np.diff(self._integral(edges)) / np.diff(edges)).clip(0, 1)
        kept = np.minimum(true / np.maximum(seen, 1e-300), 1)
        added = np.maximum(true - seen, 0) / np.maximum(1 - seen, 1e-300)
        values = values * (kept - added)[..., None] + added[..., None]
        return values.reshape(len(age), -1).clip(0, 1)

    def _integral(self, time: Array) -> Array:
        """By cubic interpolation within a cell, which is every second row of the table."""
        times, chances, totals = self._table
        row = 2 * (np.searchsorted(times[::2], time, side="right") - 1)
        width = times[row + 2] - times[row]
        x, left, right = (time - times[row]) / width, chances[row], chances[row + 2]
        rise = totals[row + 2] - totals[row]
        bend = width * (1 - x) * x * ((1 - x) * left - x * right)
        return totals[row] + rise * x * x * (3 - 2 * x) + bend

    def _tabulate(self, horizon: float) -> Array:
        """The cells do not depend on the horizon, so neither do the values."""
        low, median, high = self._law.ppf([0.25, 0.5, 0.75])
        growth = np.clip((high - low) / median / 16, 0.001, 0.02)
        near = np.exp(np.arange(np.log(_EARLIEST), -3, 0.02))
        far = np.exp(np.arange(-3, np.log(max(horizon / median, 1)) + 0.1, growth))
        marks = np.concatenate([[0.0], median * near[::8], landmarks(self._law)])
        cuts = np.concatenate([median * near, median * far, marks, marks + self._pause])
        cuts = np.unique(cuts[cuts <= median * far[-1]])
        times = np.interp(np.arange(2 * len(cuts) - 1) / 2, np.arange(len(cuts)), cuts)
        chances = (self.count(times) - self.count(np.maximum(times - self._pause, 0))).clip(0, 1)
        areas = np.diff(cuts) * (chances[:-2:2] + 4 * chances[1::2] + chances[2::2]) / 6
        return np.stack([times, chances, np.repeat(np.append(0, np.cumsum(areas)), 2)[:-1]])


def _minimal_repairs(law: Distribution, pause: float, time: Array) -> Array:
    """Failure n has come by t if n have by the age t - (n - 1)·r, whose count is Poisson."""

    def exposure(number: Array | float, times: Array) -> Array:
        ages = np.maximum(times - (number - 1) * pause, 0)
        return np.where(ages > 0, np.minimum(law.cumulative_hazard(ages), _COUNTLESS), 0)

    def last(times: Array, margin: float) -> Array:
        """The last failure whose exposure exceeds its number by so many standard deviations."""
        low, high = np.ones(len(times)), np.minimum(exposure(1.0, times), times / pause + 2)
        for _ in range(48):
            middle = np.sqrt(low * high)
            sure = exposure(middle, times) >= middle + margin * (np.sqrt(middle) + 3)
            low, high = np.where(sure, middle, low), np.where(sure, high, middle)
        return np.floor(low)

    if not pause:
        return exposure(1.0, time)
    # Failures that are certain are counted at once, and a long, smooth tail is summed in strides.
    number, stride = np.ones((2, len(time)))
    if (many := exposure(1.0, time) > 40).any():
        number[many] = last(time[many], 8)
        stride[many] = np.maximum((last(time[many], 0) - number[many]) // 16, 1)
    total, rows = number - 1 - (stride - 1) / 2, np.arange(len(time))
    while rows.size:
        chance = special.gammainc(number[rows], exposure(number[rows], time[rows]))
        total[rows] += stride[rows] * chance
        number[rows] += np.maximum(stride[rows], 1e-15 * number[rows])
        rows = rows[chance > 1e-14 * np.minimum(total[rows], 1)]
    return total
