"""Likelihood-ratio confidence intervals, for a parameter or for anything that follows from a fit.

The region holds the parameters whose log-likelihood is within χ²₁(confidence)/2 of the maximum.
The range of a quantity over the region is its profile-likelihood interval, which keeps its
coverage with few failures far better than one from standard errors.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtri

from pmopt._core.errors import InputError
from pmopt._core.parameters import is_number
from pmopt._core.types import Array
from pmopt._fitting.life.likelihood import Likelihood, Peak
from pmopt._numerics.distribution import Distribution

_DIRECTIONS = 24
_TURNS = 3
_FARTHEST = 1e4  # standard errors

Quantity = Callable[[Distribution], float]


def check_confidence(confidence: float) -> None:
    if not (is_number(confidence) and 0.5 <= confidence <= 0.9999):
        raise InputError(f"confidence: must be from 0.5 to 0.9999, got {confidence!r}")


class Region:
    """The region's edge is found along rays from the maximum, each named by its angle."""

    def __init__(self, likelihood: Likelihood, peak: Peak, confidence: float) -> None:
        check_confidence(confidence)
        self._likelihood, self._centre = likelihood, peak.point
        self.radius = float(ndtri((1 + confidence) / 2))
        self._axes = np.linalg.cholesky(np.linalg.inv(peak.information))
        self._top = likelihood(peak.point)
        count = _DIRECTIONS if len(peak.point) == 2 else 2
        self._angles = np.arange(count) * 2 * np.pi / count
        self._known: dict[float, tuple[Array, bool]] = {}

    @cached_property
    def edge(self) -> list[Distribution]:
        """Distributions all round the edge."""
        return [self._law(self._ray(angle)[0]) for angle in self._angles]

    @property
    def dimensions(self) -> int:
        return len(self._centre)

    def law_at(self, offset: Array) -> Distribution:
        """The distribution in a direction, at which the log-likelihood is down by |offset|²/2."""
        radius = float(np.linalg.norm(offset))
        if radius < 1e-6:
            return self._law(0 * self._centre)
        return self._law(self._follow(self._axes @ offset / radius, radius)[0])

    def range_of(self, quantity: Quantity) -> tuple[float, float]:
        """The least and greatest values of a quantity, which may be infinite."""
        values = np.array([quantity(law) for law in self.edge])
        return self._extreme(quantity, values, 1)[0], self._extreme(quantity, values, -1)[0]

    def parameter_range(self, name: str) -> tuple[float, float]:
        """A parameter's interval, which reaches 0 or infinity where the records set no limit."""

        def size(law: Distribution) -> float:
            return law.mu if name == "mu" else math.log(getattr(law, name))  # type: ignore[attr-defined]

        values = np.array([size(law) for law in self.edge])
        ends = []
        for sign in (1, -1):
            end, angle = self._extreme(size, values, sign)
            offset, closed = self._ray(angle)
            if not closed and abs(end - size(self._law(0.9 * offset))) > 0.05:
                end = -sign * math.inf
            ends.append(end if name == "mu" else math.exp(end))
        return ends[0], ends[1]

    def _extreme(self, quantity: Quantity, values: Array, sign: int) -> tuple[float, float]:
        """The least of sign·quantity on the edge, as the quantity's value and the angle there."""
        best = int(np.argmin(sign * values))
        value, angle = float(values[best]), float(self._angles[best])
        if len(self._centre) == 1 or not math.isfinite(value) or values.min() == values.max():
            return value, angle
        seen = [(sign * value, angle)]

        def signed(angle: float) -> float:
            seen.append((sign * quantity(self._law(self._ray(angle)[0])), angle))
            return float(np.clip(seen[-1][0], -1e150, 1e150))

        gap = self._angles[1]
        minimize_scalar(signed, bounds=(angle - gap, angle + gap), options={"xatol": 1e-3})
        least, angle = min(seen)
        return sign * least, angle

    def _ray(self, angle: float) -> tuple[Array, bool]:
        """Where a ray leaves the region, and False if it leaves the family's range first."""
        if angle not in self._known:
            heading = np.array([math.cos(angle), math.sin(angle)])[: len(self._centre)]
            self._known[angle] = self._follow(self._axes @ heading, self.radius)
        return self._known[angle]

    def _follow(self, direction: Array, radius: float) -> tuple[Array, bool]:
        def excess(distance: float) -> float:  # nearly linear, so its root is found in a few steps
            drop = self._top - self._likelihood(self._centre + distance * direction)
            return math.sqrt(2 * max(drop, 0.0)) - radius

        inside, outside, wall = 0.0, 1.2 * radius, _FARTHEST
        while not 0 <= (beyond := excess(outside)) < math.inf:
            inside, wall = (outside, wall) if beyond < 0 else (inside, outside)
            if wall - inside < 1e-4 * wall + 1e-12:
                return inside * direction, False
            outside = min(2 * outside, (inside + wall) / 2)
        return brentq(excess, inside, outside, xtol=1e-7) * direction, True

    def _law(self, offset: Array) -> Distribution:
        law = self._likelihood.law(self._centre + offset)
        assert law is not None
        return law


def joint_range(
    regions: Sequence[Region], quantity: Callable[[list[Distribution]], float]
) -> tuple[float, float]:
    """The range of a positive quantity of several independent fits, which share one allowance.

    From the best of some points round each fit's own edge, a few steps turn the joint offset
    towards the quantity's gradient, which is parallel to it at an extreme.
    """
    cuts = np.cumsum([region.dimensions for region in regions])
    radius, axes = regions[0].radius, np.eye(cuts[-1])

    @cache
    def size(offset: tuple[float, ...]) -> float:
        parts = zip(regions, np.split(np.array(offset), cuts[:-1]), strict=True)
        return math.log(quantity([region.law_at(part) for region, part in parts]))

    rays = [axes[place] for place in range(cuts[-1])]
    for region, end in zip(regions, cuts, strict=True):
        if region.dimensions == 2:
            rays += [(axes[end - 2] + turn * axes[end - 1]) / math.sqrt(2) for turn in (1, -1)]
    starts = [tuple(turn * radius * ray) for ray in rays for turn in (1, -1)]
    ends = []
    for sign in (-1, 1):
        point = (max if sign > 0 else min)(starts, key=size)
        best = size(point)
        for _ in range(_TURNS):
            if math.isinf(best) or math.isinf(size(point)):
                break
            slope = np.array([size(tuple(point + 0.02 * axis)) - size(point) for axis in axes])
            if not np.isfinite(slope).all() or not slope.any():
                break
            heading = np.array(point) / radius + 2 * sign * slope / np.linalg.norm(slope)
            point = tuple(radius * heading / np.linalg.norm(heading))
            best = sign * max(sign * best, sign * size(point))
        ends.append(math.exp(best))
    return ends[0], ends[1]
