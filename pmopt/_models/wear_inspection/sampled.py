"""A cycle's outcomes where quadrature cannot reach: smooth paths, reading error, spread limits.

Fix a unit's start, limit, reading errors and path Y. It is then kept at an inspection if its effect
is below one bound, and has failed if its effect is above another. So the effect is integrated
exactly, and only the rest is sampled, with Sobol points that all policies share.
"""

from functools import cached_property
from itertools import count

import numpy as np
from scipy.special import betaincinv, gammainccinv, ndtr, ndtri

from pmopt._core.types import Array
from pmopt._models.wear_inspection.outcomes import Outcomes
from pmopt._models.wear_inspection.wear import Wear

_BLOCK = 8  # inspections worked on together
_BLOCKS_SAMPLED = 4  # later blocks take the same points in another order
_LIMIT_WIDENING = 1.5  # limits are drawn with a wider spread, and weighted back
_QUANTILES_KEPT = 2**17  # for each inspection of a block
_NEARLY_NORMAL = 30.0  # the gamma shape from which Wilson and Hilferty's quantiles serve


class SampledPaths:
    def __init__(self, wear: Wear, size: int, seed: int, timed: bool) -> None:
        """`size` is a power of 2, and `timed` asks for precise times of failure."""
        from scipy.stats import qmc

        self.wear, self.size, self.timed = wear, size, timed
        self._recent: dict[tuple[float, ...], Array] = {}
        self.shares = (np.arange(size) + 0.5) / size
        self.scores = ndtri(self.shares)
        self.scores /= self.scores.std()
        steps = _BLOCK * _BLOCKS_SAMPLED
        points = qmc.Sobol(3 + 3 * steps, seed=seed).random(size)
        ranks = (points.T * size).astype(np.intp)
        self.moment = self.shares[ranks[0]]
        start, limit = self.scores[ranks[1:3]]
        self.ranks = ranks[3:].reshape(steps, 3, size).transpose(1, 0, 2)
        self.order = np.random.default_rng(seed).permutation(size)

        self.weights = np.ones(size)
        if wear.limit_sd:
            self.weights = np.exp((1 - _LIMIT_WIDENING**2) * limit**2 / 2)
            self.weights /= self.weights.mean()
        self.begun = wear.wear_at(wear.start + wear.start_sd * start)
        end = wear.wear_at(wear.limit + wear.limit_sd * _LIMIT_WIDENING * limit)
        self.allowance = np.maximum(end - self.begun, 1e-9 * wear.allowance)
        self.correlation = wear.start_correlation if wear.start_sd else 0.0
        self.tilt = self.correlation * start
        self.longest = float(wear.age_at(self.allowance.max(), 7.0))

    def outcomes(self, interval: float, threshold: float) -> Outcomes:
        """Those of each sampled path, to be averaged with `weights`. `threshold` is a reading."""
        wear = self.wear
        interval = min(interval, 1.001 * self.longest)
        errors = self.scores * bool(wear.reading_error or wear.relative_error)
        true = (threshold - wear.reading_error * errors) / (1 + wear.relative_error * errors)
        triggers = wear.wear_at(true)
        totals, paths = np.zeros((3, self.size)), np.arange(self.size)
        # Each path's Y, and the range of effects, as chances, for which the unit is still in use.
        level, low, high = np.zeros(self.size), np.zeros(self.size), np.ones(self.size)
        # One moment in each interval tells how long the units that fail in it have lived.
        stretch = np.log1p(interval / wear.typical_life)
        waits = wear.typical_life * np.expm1(stretch * self.moment)
        for block in count():
            place = slice(first := block % _BLOCKS_SAMPLED * _BLOCK, first + _BLOCK)
            shift = block // _BLOCKS_SAMPLED
            columns = self.order[(paths + shift) % self.size] if shift else paths
            step_ranks, error_ranks, way_ranks = self.ranks[:, place].take(columns, axis=2)
            ages = interval * (block * _BLOCK + np.arange(_BLOCK + 1))
            clocks = np.diff(ages**wear.exponent)[:, None]
            steps = self._steps(clocks, step_ranks)
            levels = level + steps.cumsum(axis=0)
            begins = ages[:-1, None]
            parts = (begins + waits[paths]) ** wear.exponent - begins**wear.exponent
            parts = (parts / clocks).clip(1e-12, 1 - 1e-12)
            peaks = levels
            if wear.process == "wiener":
                early, peaks = self._peaks(
                    levels - steps, steps, clocks, parts, way_ranks, error_ranks
                )

            room = triggers[error_ranks] - self.begun[paths]
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                passing, breaking = room / levels, self.allowance[paths] / np.maximum(peaks, 0)
            if (receded := levels <= 0).any():  # there a larger effect lowers the reading
                floors = self._below(np.where(receded & (room <= 0), np.abs(passing), 0), paths)
                passing[receded] = np.inf
                lows = np.maximum.accumulate(np.vstack([low, floors]))
            else:
                lows = np.broadcast_to(low, (_BLOCK + 1, paths.size))
            working = self._below(breaking, paths)
            kept = np.minimum(working, self._below(passing, paths))
            highs = np.minimum.accumulate(np.vstack([high, kept]))
            entered = np.maximum(highs[:-1] - lows[:-1], 0)
            failing = np.clip(highs[:-1] - working, 0, entered)
            totals[0, paths] += (entered - failing).sum(axis=0)
            totals[1, paths] += failing.sum(axis=0)

            visit, at = cells = np.nonzero(failing > 1e-10)
            if wear.process == "wiener":
                peak = early[cells]
            else:
                share = self._gamma_share(clocks[visit, 0], parts[cells], way_ranks[cells])
                peak = levels[cells] - steps[cells] * (1 - share)
            some = paths[at]
            with np.errstate(divide="ignore", over="ignore"):
                alive = self._below(self.allowance[some] / np.maximum(peak, 0), some)
            later = np.clip(alive - highs[cells] + failing[cells], 0, failing[cells])
            totals[2] += np.bincount(some, later, self.size) * stretch * (waits + wear.typical_life)

            going = highs[-1] - lows[-1] > 0.01 / self.size
            if not going.any() or ages[-1] > 2 * self.longest:
                break
            paths, level, low, high = (v[going] for v in (paths, levels[-1], lows[-1], highs[-1]))
        return Outcomes(totals[0] * (interval < self.longest), *totals[1:])

    def _below(self, effects: Array, paths: Array) -> Array:
        """The chance of a smaller effect, given each path's start."""
        with np.errstate(divide="ignore"):
            scores = self.wear.score_of(np.fmax(effects, 0))
        if self.correlation:
            scores = (scores - self.tilt[paths]) / np.sqrt(1 - self.correlation**2)
        return ndtr(scores)

    def _steps(self, clocks: Array, ranks: Array) -> Array:
        """The increments of Y, a row for each interval."""
        mean, sd = self.wear.mean, self.wear.sd
        if self.wear.process == "wiener" or not sd:
            return mean * clocks + sd * np.sqrt(clocks) * self.scores[ranks]
        shapes = (mean / sd) ** 2 * (clocks[:1] if self.wear.exponent == 1 else clocks)
        if (key := tuple(shapes.flat)) not in self._recent:
            if len(self._recent) >= _QUANTILES_KEPT // self.size:
                self._recent.clear()
            self._recent[key] = self._gamma_quantiles(shapes)
        return mean * clocks * np.take_along_axis(self._recent[key], ranks, axis=1)

    def _gamma_quantiles(self, shapes: Array) -> Array:
        """At the sampled scores, over their mean. Policies with one interval share them."""
        if shapes.min() > _NEARLY_NORMAL:
            roots = 1 - 1 / (9 * shapes) + self.scores / (3 * np.sqrt(shapes))
            quantiles = roots * roots * roots
        else:
            scores, spline = self._spline
            floor = 1e-3 * shapes
            logs = np.log(gammainccinv(shapes, ndtr(-scores)) + floor)
            quantiles = np.maximum(np.exp(logs @ spline) - floor, 1e-30)
        return quantiles / quantiles.mean(axis=1, keepdims=True)

    @cached_property
    def _spline(self) -> tuple[Array, Array]:
        """A few scores, and the matrix that takes values there to all the sampled scores."""
        from scipy.interpolate import CubicSpline

        scores = np.linspace(self.scores[0], self.scores[-1], 25)
        return scores, CubicSpline(scores, np.eye(scores.size))(self.scores).T

    def _peaks(
        self, level: Array, rise: Array, clock: Array, part: Array, ranks: Array, others: Array
    ) -> tuple[Array, Array]:
        """The highest that Wiener wear gets in an interval's first `part`, and in all of it."""
        variance = self.wear.sd**2 * clock
        early = rise * part + np.sqrt(variance * part * (1 - part)) * self.scores[ranks]

        def height(rise: Array, variance: Array, ranks: Array) -> Array:
            return (rise + np.sqrt(rise**2 - 2 * variance * np.log(self.shares[ranks]))) / 2

        first = level + height(early, variance * part, self.order[ranks])
        second = level + early + height(rise - early, variance * (1 - part), self.order[others])
        return first, np.maximum(first, second)

    def _gamma_share(self, clock: Array, part: Array, ranks: Array) -> Array:
        """The share of an interval's gamma wear that comes in its first `part`: a beta variable."""
        if not self.wear.sd:
            return part
        shape = (self.wear.mean / self.wear.sd) ** 2 * clock
        jump = 1 / np.sqrt(shape + 1)
        if shape.min(initial=np.inf) > _NEARLY_NORMAL:
            return (part + jump * np.sqrt(part * (1 - part)) * self.scores[ranks]).clip(0, 1)
        if self.timed:
            return betaincinv(shape * part, shape * (1 - part), self.shares[ranks])
        return (1 - jump) * part + jump * (self.shares[ranks] < part)  # the same mean and variance
