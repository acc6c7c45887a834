"""Panels of ages, on each of which a curve is a polynomial in the logarithm of age.

In logarithms a density that is infinite at 0 is smooth, a heavy tail is short, and a change of
units is a shift. A curve's values are per unit of log age: age times the usual density.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pmopt._core.types import Array
from pmopt._numerics.panels import PanelRule


@dataclass(frozen=True)
class Mesh:
    edges: Array
    rule: PanelRule

    @cached_property
    def half_widths(self) -> Array:
        return np.log(self.edges[1:] / self.edges[:-1]) / 2

    @cached_property
    def ages(self) -> Array:
        """The nodes, as (panel, node)."""
        return nodes_between(self.edges[:-1], self.edges[1:], self.rule)

    @cached_property
    def weights(self) -> Array:
        return self.half_widths[:, None] * self.rule.weights

    def position(self, ages: Array, panel: Array) -> Array:
        """Where ages lie in their panels, from -1 to 1."""
        return np.log(ages / self.edges[panel]) / self.half_widths[panel] - 1

    def locate(self, ages: Array) -> tuple[Array, Array]:
        """The panel of each age, and its position there. Ages outside go to the nearer end."""
        ages = np.minimum(np.maximum(ages, self.edges[0]), self.edges[-1])
        panel = self.edges[1:-1].searchsorted(ages, side="right")
        return panel, np.minimum(self.position(ages, panel), 1)

    def weights_below(self, ages: Array) -> tuple[Array, Array]:
        """The panel of each age, and the weights that integrate over that panel up to the age."""
        panel, position = self.locate(ages)
        return panel, self.half_widths[panel, None] * self.rule.weights_below(position)


def nodes_between(left: Array, right: Array, rule: PanelRule) -> Array:
    return left[:, None] * np.exp(np.log(right / left)[:, None] * (rule.nodes + 1) / 2)


@cache
def _chebyshev_to_powers(order: int) -> Array:
    columns = [np.polynomial.chebyshev.cheb2poly(term) for term in np.eye(order)]
    return np.column_stack([np.pad(column, (0, order - column.size)) for column in columns])[::-1]


@dataclass(frozen=True)
class Curves:
    """One curve, or several stacked, with values of shape (..., panel, node). Each is 0 outside."""

    mesh: Mesh
    values: Array

    @cached_property
    def at_edges(self) -> Array:
        """The integrals up to each edge."""
        masses = (self.values * self.mesh.weights).sum(axis=-1)
        return np.concatenate([np.zeros_like(masses[..., :1]), masses.cumsum(axis=-1)], axis=-1)

    @cached_property
    def _powers(self) -> Array:
        """A single curve's coefficients, as (power, panel), highest power first."""
        rule = self.mesh.rule
        return _chebyshev_to_powers(rule.order) @ (self.values @ rule.to_series).T

    def integral(self, ages: Array) -> Array:
        """The integrals up to each age."""
        panel, weights = self.mesh.weights_below(ages)
        return self.at_edges[..., panel] + (self.values[..., panel, :] * weights).sum(axis=-1)

    def interpolate(self, ages: Array, panel: Array) -> Array:
        """A single curve's values at ages of shape (..., n) that lie in n given panels."""
        position = self.mesh.position(ages, panel)
        values = np.zeros_like(position)
        for coefficients in self._powers.take(panel, axis=1):  # Horner's rule, in place for speed
            values *= position
            values += coefficients
        return values

    def quantiles(self, below: Array) -> Array:
        """Roughly, the ages by which a single curve has these shares of its integral."""
        masses = np.maximum(self.values * self.mesh.weights, 0).ravel()
        reached = masses.cumsum() - masses / 2
        return np.interp(below * masses.sum(), reached, self.mesh.ages.ravel())
