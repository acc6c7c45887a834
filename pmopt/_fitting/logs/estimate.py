"""The best parameters of one process, and their intervals."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import ndtri

from pmopt._core.errors import InputError
from pmopt._core.types import Array, FrozenDict
from pmopt._fitting.logs.likelihood import OVERHAUL, REPAIR, SCALE, SHAPE, Likelihood
from pmopt._records.logs.log import FAILURE, PM, Spells

PROCESSES = {"power_law": (2, 1.0), "renewal": (2, 0.0), "kijima1": (1, None), "kijima2": (2, None)}
"""Each one's Kijima type, and the share of the age that a repair keeps, where that is fixed."""
NAMES = ("shape", "scale", "repair_age_kept", "age_kept")

_BOUNDS = np.array([np.log([0.02, 50]), (-60, 60), (0, 1), (0, 1)])
_GRID = (0.0, 0.2, 0.45, 0.7, 0.88, 1.0)
_CLIMBS = 3
_SEARCHED_SPELLS = 10_000  # a longer log is searched on a part, and then refined whole
_PROFILED_SPELLS = 10_000  # past this, intervals come from the curvature


@dataclass(frozen=True, repr=False, eq=False)
class ProcessEstimate:
    """One process, fitted by maximum likelihood."""

    process: str
    log_likelihood: float
    likelihood: Likelihood
    point: Array
    free: tuple[int, ...]
    peaks: tuple[tuple[float, Array], ...]
    """Every local maximum that was found."""

    @property
    def aic(self) -> float:
        return 2 * len(self.free) - 2 * self.log_likelihood

    @cached_property
    def parameters(self) -> Mapping[str, float]:
        return FrozenDict(zip(NAMES, self._natural(self.point).tolist(), strict=True))

    def __repr__(self) -> str:
        return f"{self.process}({', '.join(f'{k}={v:.6g}' for k, v in self.parameters.items())})"

    def intervals(self, confidence: float = 0.95) -> dict[str, tuple[float, float]]:
        """Likelihood-ratio limits for each parameter that was estimated."""
        reach = float(ndtri((1 + confidence) / 2))
        ends = np.tile(self.point, (2, 1))
        for index, error in zip(self.free, self._errors, strict=True):
            for row, side in enumerate((-1, 1)):
                ends[row, index] = self._limit(index, side * reach * error, reach**2 / 2)
        lower, upper = (self._natural(end).tolist() for end in ends)
        return {NAMES[index]: (lower[index], upper[index]) for index in self.free}

    def gain_over_equal_shares(self) -> float:
        """How much likelier the log is than if a PM and a repair kept the same share."""
        tie = np.array([[1.0, 0, 0, 0], [0, 0, 1, 1]])

        def loss(values: Array) -> tuple[float, Array]:
            value, slopes = self.likelihood(values @ tie)
            return -value / self.likelihood.count, -tie @ slopes / self.likelihood.count

        starts = [self.point[[SHAPE, share]] for share in (REPAIR, OVERHAUL)]
        fits = (minimize(loss, x, jac=True, bounds=_BOUNDS[[SHAPE, REPAIR]]) for x in starts)
        return self.log_likelihood + min(fit.fun for fit in fits) * self.likelihood.count

    def _natural(self, point: Array) -> Array:
        sizes = np.exp(point[:REPAIR]) * (1, self.likelihood.unit)
        return np.append(sizes, self.likelihood.shares(point[REPAIR:]))

    @cached_property
    def _errors(self) -> Array:
        """Standard errors from the curvature; large where there is none."""
        free, here = list(self.free), self.likelihood(self.point.copy(), False)[1]
        steps = np.diag(np.where(self.point > 0.5, -1e-5, 1e-5))[free]
        rows = [(here - self.likelihood(self.point + s, False)[1])[free] / s.sum() for s in steps]
        values, vectors = np.linalg.eigh((np.array(rows) + np.array(rows).T) / 2)
        return np.sqrt(vectors**2 @ (1 / np.maximum(np.abs(values), 1e-2)))

    def _limit(self, index: int, step: float, drop: float) -> float:
        if self.likelihood.spells.length.size > _PROFILED_SPELLS:
            return float(np.clip(self.point[index] + step, *_BOUNDS[index]))
        floor, others = self.log_likelihood - drop, [n for n in self.free if n != index]
        inside = [point for value, point in self.peaks if value > floor]
        known = max(inside, key=lambda point: step * point[index])
        heights: dict[float, float] = {}

        def height(value: float) -> float:
            nonlocal known
            if value not in heights:
                start = np.where(np.arange(4) == index, value, known)
                level, point = _climb(self.likelihood, start, others, 1e-5)
                heights[value], known = level - floor, point if level > floor else known
            return heights[value]

        near, step = known[index], np.clip(step, -0.3, 0.3)
        while (far := float(np.clip(near + step, *_BOUNDS[index]))) != near:
            if height(far) < 0:
                return float(brentq(height, near, far, xtol=abs(step) * 1e-3))
            near, step = far, 2 * step
        return float(near if index > SCALE else np.sign(step) * np.inf)


def estimate(spells: Spells, process: str) -> ProcessEstimate:
    """Climb from the best places on a grid of the shares, as there can be several maxima."""
    kijima, repair = PROCESSES[process]
    ran = spells.length > 0
    grids = [
        (repair,)
        if repair is not None
        else _GRID
        if (ran & (spells.after == FAILURE)).any()
        else (1.0,),
        _GRID if (ran & (spells.after == PM)).any() else (1.0,),
    ]
    free = (SHAPE, SCALE, *(REPAIR + n for n, grid in enumerate(grids) if len(grid) > 1))
    stretch = float(np.log1p(np.bincount(spells.history).max()))
    scales = kijima, float(spells.length.mean()), stretch
    whole = Likelihood(spells, *scales)
    part = Likelihood(_part(spells), *scales) if ran.size > 2 * _SEARCHED_SPELLS else whole

    trials = sorted((_scout(part, shares) for shares in product(*grids)), key=lambda t: -t[0])
    starts: list[Array] = []
    for _, point in trials:
        if all(np.abs(point - other)[REPAIR:].max() > 0.3 for other in starts):
            starts.append(point)
    peaks = [_climb(part, start, list(free)) for start in starts[:_CLIMBS]]
    value, point = max(peaks, key=lambda peak: peak[0])
    if part is not whole:
        value, point = _climb(whole, point, list(free))
        peaks = [(value, point)]
    if not _BOUNDS[SHAPE, 0] < point[SHAPE] < _BOUNDS[SHAPE, 1] or not np.isfinite(value):
        raise InputError(f"{process} has no estimate: the failures are too few or too regular")
    return ProcessEstimate(process, value, whole, point, free, tuple(peaks))


def _part(spells: Spells) -> Spells:
    """Some histories from all over the log, the last cut short, with failures among them."""
    failures = np.bincount(spells.history, spells.failures)
    order = np.random.default_rng(0).random(failures.size)
    rows = np.argsort(order[spells.history], kind="stable")
    enough = np.searchsorted(np.cumsum(spells.failures[rows]), 1000) + 1
    return spells.take(rows[: max(_SEARCHED_SPELLS, enough)])


def _scout(likelihood: Likelihood, shares: tuple[float, ...]) -> tuple[float, Array]:
    """Roughly the best point with these shares, by secant steps in the shape."""
    point, bend = np.array([0.3, 0.0, *shares]), -1.5 * likelihood.count
    value, slopes = likelihood(point)
    for _ in range(2):
        step, before = np.clip(-slopes[SHAPE] / bend, -1, 1), slopes[SHAPE]
        point[SHAPE] += step
        value, slopes = likelihood(point)
        bend = min((slopes[SHAPE] - before) / step, bend / 10) if step else bend
    return value, point


def _climb(
    likelihood: Likelihood, start: Array, free: list[int], tolerance: float = 1e-7
) -> tuple[float, Array]:
    """The local maximum over the `free` parameters."""
    point, moved = start.copy(), [index for index in free if index != SCALE]

    def loss(values: Array) -> tuple[float, Array]:
        point[moved] = values
        value, slopes = likelihood(point, best_scale=SCALE in free)
        return -value / likelihood.count, -slopes[moved] / likelihood.count

    best = point[moved]
    if moved:
        options = {"gtol": tolerance, "ftol": tolerance**2}
        best = minimize(loss, best, jac=True, bounds=_BOUNDS[moved], options=options).x
    return -loss(best)[0] * likelihood.count, point
