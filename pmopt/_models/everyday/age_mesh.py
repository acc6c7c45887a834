"""Functions of a virtual age, as a polynomial on each of several panels that suit a lifetime."""

import numpy as np
from numpy.polynomial import chebyshev

from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.panels import panel_rule
from pmopt._numerics.renewal import landmarks

_RULE = panel_rule(6)
_MOST_EVEN_PANELS = 16


class AgeScale:
    """A scale of age on which a law's hazard changes little in each unit."""

    def __init__(self, law: Distribution) -> None:
        first, self.median, third, old = map(float, law.ppf([0.25, 0.5, 0.75, 0.99]))
        self.spread = third - first
        ages = np.union1d(self.median * 2.0 ** np.arange(-100, 60, 0.25), landmarks(law))
        with np.errstate(all="ignore"):
            hazard, total = law.hazard(ages), law.cumulative_hazard(ages)
        # A unit that fails 10,000 times in a median life is as good as always failed.
        sound = np.logical_and.accumulate((hazard < 1e4 / self.median) | (total < 3))
        sound &= np.isfinite(total) & np.isfinite(hazard)
        self.ages, self.cumulative_hazard = ages[sound], total[sound]
        ages, hazard = self.ages, np.maximum(hazard[sound], 1e-3 / self.median)
        abrupt = law.support[0] > 0 or law.support[1] < np.inf
        widest = max(0 if abrupt else 2 * self.spread, old / _MOST_EVEN_PANELS)
        steps = [
            np.diff(np.log(ages)) / np.log(4),
            np.minimum(np.abs(np.diff(np.log(hazard))) / 2, 0.5),
            np.diff(np.minimum(ages, old)) / widest,
        ]
        self._units = np.append(0, np.max(steps, axis=0).cumsum())
        self._start = law.support[0]

    def edges(self, bottom: float, top: float) -> Array:
        """0, and the whole units that take in a range."""
        low, high = np.interp([bottom, top], self.ages, self._units)
        units = np.arange(np.floor(low), np.ceil(high) + 1)
        edges = np.interp(units, self._units, self.ages)
        return np.union1d(edges, [0.0, self._start if 0 < self._start < edges[-1] else 0.0])


class AgeMesh:
    """A function is held by its values at each panel's Gauss nodes, and may jump between panels."""

    def __init__(self, edges: Array) -> None:
        self.edges = edges
        self.nodes, self.masses = gauss_points(edges)

    def _locate(self, ages: Array) -> tuple[Array, Array]:
        """Each age's nodes, and the weights that interpolate there. Past the end, at the end."""
        ages = np.minimum(ages, self.edges[-1])
        panel = np.searchsorted(self.edges[1:-1], ages, side="right")
        place = 2 * (ages - self.edges[panel]) / np.diff(self.edges)[panel] - 1
        return panel[:, None] * _RULE.order + np.arange(_RULE.order), _RULE.basis(place)

    def basis(self, ages: Array) -> Array:
        """For each age, a row that interpolates there."""
        rows = np.zeros((ages.size, self.nodes.size))
        np.put_along_axis(rows, *self._locate(ages), axis=1)
        return rows

    def interpolate(self, functions: Array, ages: Array, which: Array) -> Array:
        """At each age, the value of one of the columns of `functions`."""
        nodes, weights = self._locate(ages)
        return (functions[nodes, which[:, None]] * weights).sum(axis=1)

    def movement(self, ages: Array, targets: Array, weights: Array) -> Array:
        """The operator from g to g(target) - g(age), projected by a rule on those ages."""
        (rows, here), (columns, there) = self._locate(ages), self._locate(targets)
        size, order = self.nodes.size, _RULE.order
        middles = slice(order // 2, None, order)  # each of the rule's panels has the same nodes
        cells = (
            rows[middles, :, None] * size + np.hstack([columns[middles], rows[middles]])[:, None]
        )
        tests = (weights[:, None] * here).reshape(-1, order, order).transpose(0, 2, 1)
        terms = tests @ np.hstack([there, -here]).reshape(-1, order, 2 * order)
        sums = np.bincount(cells.ravel(), terms.ravel(), size**2).reshape(size, size)
        return sums / self.masses[:, None]

    def rule_for_scaling(self, share: float) -> tuple[Array, Array]:
        """Ages and weights for functions of an age and of a share of it, maybe singular at 0."""
        edges = self.edges
        cuts = [edges, edges / max(share, 1e-100), edges[1] * 0.3 ** np.arange(40)]
        return gauss_points(np.unique(np.concatenate(cuts).clip(max=edges[-1])))

    def ageing(self, stopped: bool) -> Array:
        """The derivative, with each panel fed by the next. The last feeds itself, or is stopped."""
        slopes = chebyshev.chebval(_RULE.nodes, chebyshev.chebder(_RULE.to_series.T)).T
        left, right = _RULE.basis(np.array([-1.0, 1.0]))
        lift, speeds = right / _RULE.weights, 2 / np.diff(self.edges)
        speeds[-1] *= not stopped
        jumps = np.kron(np.diag(speeds[:-1], 1), np.outer(lift, left))
        jumps -= np.kron(np.diag(np.append(speeds[:-1], 0)), np.outer(lift, right))
        return np.kron(np.diag(speeds), slopes) + jumps


def gauss_points(edges: Array) -> tuple[Array, Array]:
    """The points and weights of a rule on the panels between edges, along the last axis."""
    half = np.diff(edges)[..., None] / 2
    points, weights = edges[..., :-1, None] + half * (_RULE.nodes + 1), half * _RULE.weights
    return points.reshape(*edges.shape[:-1], -1), weights.reshape(*edges.shape[:-1], -1)
