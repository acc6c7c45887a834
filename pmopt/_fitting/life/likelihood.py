"""One family's log-likelihood as a function of its coordinates, and the climb to its maximum."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting.life.families import FAMILIES
from pmopt._fitting.life.records import Lives
from pmopt._numerics.distribution import Distribution

_DIFFERENCE = 2e-4
_MAX_STEPS = 150
_LEAST_INFORMATION = 1e-4  # any less, and a coordinate's standard error is over 100


class Peak(NamedTuple):
    point: Array
    information: Array
    """Minus the second derivatives of the log-likelihood."""
    found: bool


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A point is (level, log sharpness), or the level alone where there is no shape to find."""

    lives: Lives
    dist: str
    shape: float | None
    typical_age: float

    def law(self, point: Array) -> Distribution | None:
        """The distribution at a point, or None beyond the family's range."""
        family = FAMILIES[self.dist]
        level = float(point[0])
        try:
            if len(point) == 1:
                return family.build_fixed(self.typical_age, level, self.shape or 1.0)
            least, most = family.sharpness_range
            sharpness = math.exp(point[1])
            return (
                family.build(self.typical_age, level, sharpness)
                if least <= sharpness <= most
                else None
            )
        except (OverflowError, InputError):
            return None

    def __call__(self, point: Array) -> float:
        law = self.law(point)
        return -np.inf if law is None else self.lives.log_likelihood(law)

    def start(self) -> Array:
        """The likeliest of a few rough points."""
        free = self.shape is None and FAMILIES[self.dist].shape_name is not None
        points = []
        for power in (1.0, 0.1) if self.shape is None else (1.0, self.shape):
            with np.errstate(all="ignore"):
                exposure = self.lives.exposure(self.typical_age, power, into_interval=0.5)
                levels = (np.log(self.lives.failed) - np.log(exposure), 0.0)
            points += [[level, math.log(power)] if free else [level] for level in levels]
        return max(map(np.array, points), key=self)

    def climb(self, point: Array) -> Peak:
        """Newton's method, turned uphill where the surface is not concave, with a line search."""
        value, reach = self(point), 1.0
        information = np.eye(len(point))
        tolerance = 1e-11 * max(self.lives.failed, 1.0)
        for _ in range(_MAX_STEPS):
            slope, information = self._derivatives(point, value)
            if not np.isfinite(information).all():
                break
            curvatures, axes = np.linalg.eigh(information)
            step = axes @ (axes.T @ slope / np.maximum(np.abs(curvatures), 1e-9))
            if slope @ step < tolerance:
                found = curvatures.min() > _LEAST_INFORMATION and np.abs(step).max() < 1e-2
                return Peak(point + step, information, bool(found))
            step *= min(1.0, reach / np.abs(step).max())
            while (higher := self(point + step)) <= value and np.abs(step).max() > 1e-9:
                step /= 3
            if higher <= value:  # rounding hides any further gain
                found = curvatures.min() > _LEAST_INFORMATION
                found = found and slope @ np.linalg.solve(information, slope) < 1e-5
                return Peak(point, information, bool(found))
            point, value, reach = point + step, higher, max(1.0, 2 * np.abs(step).max())
        return Peak(point, information, False)

    def _derivatives(self, point: Array, value: float) -> tuple[Array, Array]:
        steps = _DIFFERENCE * np.eye(len(point))
        ahead = np.array([self(point + step) for step in steps])
        behind = np.array([self(point - step) for step in steps])
        with np.errstate(all="ignore"):
            bends = np.diag(2 * value - ahead - behind)
            if len(point) == 2:
                across = 2 * value - self(point + _DIFFERENCE) - self(point - _DIFFERENCE)
                bends[0, 1] = bends[1, 0] = (across - np.trace(bends)) / 2
            return (ahead - behind) / (2 * _DIFFERENCE), bends / _DIFFERENCE**2
