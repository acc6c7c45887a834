"""A survival curve, tabulated once over the whole of life so that it is cheap at any age."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy.interpolate import PPoly

from pmopt._core.errors import NumericalError
from pmopt._core.types import Array
from pmopt._degradation import lobatto

_TOLERANCE = 1e-7  # on each panel's area, relative to the area under the curve
_WORST_TOLERANCE = 1e-3  # on all of them together, for a curve with hundreds of steps
_MAX_PANELS = 1500
_NEGLIGIBLE = 1e-9
_FARTHEST, _LATEST = 1e21, 1e31  # in typical lives, and in time

# Each panel is stored as cubics through four points of each of its parts.
_PARTS = 64
_THIRDS = np.linspace(0, 1, 4)
_POINTS = (np.arange(_PARTS)[:, None] + _THIRDS) / _PARTS
_TO_POINTS = lobatto.TO_SERIES @ chebyshev.chebvander(2 * _POINTS.ravel() - 1, lobatto.DEGREE).T
_TO_CUBIC = np.linalg.inv(np.vander(_THIRDS))


class Curve:
    """A function of age that starts near 1 and falls. `scale` is about where it does so."""

    def __init__(
        self, function: Callable[[Array], Array], scale: float, farthest: float = _FARTHEST
    ) -> None:
        edges, ends = _reach(function, scale, min(farthest * scale, _LATEST))
        left, right, values = _fit(function, edges)
        self.ages = np.append(left[:, None] + np.outer(right - left, _POINTS[:, 0]), right[-1])
        """Ages that crowd where the curve bends, from 0 to where it has settled."""
        widths = np.repeat((right - left) / _PARTS, _PARTS)
        cubics = _TO_CUBIC @ (values @ _TO_POINTS).reshape(-1, 4).T
        cubics /= widths ** np.arange(3, -1, -1)[:, None]
        self.last = float(ends[-1])
        """The value from the last of the ages onwards."""
        held = np.array([[0], [0], [0], [self.last]])
        self._pieces = PPoly(np.hstack([cubics, held]), np.append(self.ages, 2 * right[-1]))
        area = self._pieces.antiderivative()
        self._both = PPoly(np.dstack([np.pad(self._pieces.c, ((1, 0), (0, 0))), area.c]), area.x)
        self.total = float(area(right[-1]))
        """The area under the whole curve, which may be infinite."""
        if ends[-1] * edges[-1] > 10 * _NEGLIGIBLE * self.total:  # it goes on as a power of age
            power = np.log(ends[-2] / ends[-1]) / np.log(edges[-1] / edges[-2])
            self.total += float(ends[-1] * edges[-1] / (power - 1)) if power > 1.001 else np.inf

    def __call__(self, age: Array) -> Array:
        return self._pieces(np.minimum(age, self.ages[-1])).clip(0, 1)

    def with_area(self, age: Array) -> tuple[Array, Array]:
        """The values, and the integral from 0."""
        inside = np.minimum(age, self.ages[-1])
        values, areas = np.moveaxis(self._both(inside), -1, 0)
        return values.clip(0, 1), areas + self.last * (age - inside)

    def age_at(self, share: float) -> float:
        """About when this share of the curve's whole fall is over."""
        values = self(self.ages)
        return float(self.ages[np.argmax(values <= values[0] + share * (self.last - values[0]))])


def _reach(function: Callable[[Array], Array], scale: float, latest: float) -> tuple[Array, Array]:
    """Ages out to where the rest of the area is negligible, and the function's values there."""
    ages = [0.0, scale / 2, scale, 2 * scale]
    values = list(function(np.array(ages)))
    while ages[-1] < latest:
        if values[-1] * ages[-1] <= _NEGLIGIBLE * (np.diff(ages) @ values[1:]):
            break
        ages.append(ages[-1] * (2 if len(ages) < 8 else 4))
        values.append(function(np.array(ages[-1:]))[0])
    return np.array(ages), np.array(values)


def _fit(function: Callable[[Array], Array], edges: Array) -> tuple[Array, Array, Array]:
    """Panels' ends and values, in order, each halved until a polynomial fits it."""
    kept = np.empty((0, 2 + lobatto.NODES.size))
    left, right = edges[:-1], edges[1:]
    while left.size:
        ages = left[:, None] + np.outer(right - left, lobatto.NODES)
        values = function(ages.ravel()).reshape(ages.shape)
        fresh = np.column_stack([left, right, values])
        known = np.vstack([kept, fresh])
        areas = (known[:, 1] - known[:, 0]) * (known[:, 2:] @ lobatto.WEIGHTS)
        # An endless tail must not loosen the tolerance on what comes before it.
        area = (known[:, 1] <= np.maximum(right, edges[3])[:, None]) @ areas
        errors = (right - left) * lobatto.roughness(values) / np.maximum(area, 1e-12 * edges[1])
        rough = (errors > _TOLERANCE) & (right - left > 1e-10 * right)
        if len(known) + rough.sum() > _MAX_PANELS:
            if np.linalg.norm(errors) > _WORST_TOLERANCE:
                raise NumericalError("the reliability is too rough a function of age to integrate")
            rough[:] = False
        kept = np.vstack([kept, fresh[~rough]])
        left, right = lobatto.halved(left[rough], right[rough])
    kept = kept[np.argsort(kept[:, 0])]
    return kept[:, 0], kept[:, 1], kept[:, 2:]
