"""Functions held as a polynomial on each of several panels, by their values at Gauss nodes."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from pmopt._core.types import Array


class PanelRule:
    """The Gauss-Legendre rule on (-1, 1), and the polynomial through values at its nodes."""

    def __init__(self, order: int) -> None:
        self.order = order
        self.nodes, self.weights = legendre.leggauss(order)
        self.to_series = np.linalg.inv(chebyshev.chebvander(self.nodes, order - 1)).T
        """Values times this are the polynomial's Chebyshev coefficients."""
        self._to_integral = chebyshev.chebint(self.to_series, axis=1)

    def basis(self, position: Array) -> Array:
        """Weights, on a new last axis, that interpolate at each position."""
        return chebyshev.chebvander(position, self.order - 1) @ self.to_series.T

    def weights_below(self, position: Array) -> Array:
        """Weights, on a new last axis, that integrate from -1 to each position."""
        degrees = np.arange(self.order + 1)
        terms = np.cos(np.arccos(position)[..., None] * degrees) - (-1.0) ** degrees
        return terms @ self._to_integral.T


panel_rule = cache(PanelRule)
