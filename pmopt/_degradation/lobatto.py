"""Chebyshev panels of 17 points. They include both ends, so no step can hide from them."""

import numpy as np
from numpy.polynomial import chebyshev

from pmopt._core.types import Array

DEGREE = 16
NODES = (chebyshev.chebpts2(DEGREE + 1) + 1) / 2
"""On a panel from 0 to 1."""
TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE)).T
"""Takes a row of values at the nodes to a Chebyshev series."""
WEIGHTS = TO_SERIES[:, ::2] @ (1 / (1 - np.arange(0, DEGREE + 1, 2) ** 2))
"""Those of Clenshaw and Curtis, which sum to 1."""

_TO_TAIL = np.ascontiguousarray(TO_SERIES[:, -3:])


def roughness(values: Array) -> Array:
    """For each row of values at the nodes, about how far a polynomial is from their function."""
    return np.abs(values @ _TO_TAIL) @ np.ones(3)


def halved(left: Array, right: Array) -> tuple[Array, Array]:
    middle = (left + right) / 2
    return np.append(left, middle), np.append(middle, right)
