"""The expected number of shocks by an age, and its inverse, which places simulated shocks."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pmopt._core.types import Array
from pmopt._numerics.antiderivative import Antiderivative

NEVER = 1e31
"""Whatever has not happened by this age never does."""


class Clock:
    """For a rate that is a number or a function of age."""

    def __init__(self, rate: float | Callable[[Array], Array]) -> None:
        self.silent = rate == 0
        self._steady = None if callable(rate) else rate
        self._integral = Antiderivative(rate) if callable(rate) else None
        self._horizon = 2.0**-40

    def __call__(self, age: ArrayLike) -> Array:
        if self._integral is None:
            return np.asarray(age, dtype=float) * self._steady
        return np.maximum(self._integral(age), 0)

    def age_at(self, count: Array) -> Array:
        """When the expected number reaches `count`, which may be never."""
        if self._integral is None:
            return count / self._steady if self._steady else np.full(count.shape, np.inf)
        while self._horizon < NEVER and self._integral(self._horizon) <= count.max(initial=0):
            self._horizon *= 4
        return self._integral.inverse(count, self._horizon)
