"""A Poisson stream of shocks whose rate, and chance of being fatal, vary with age."""

from functools import cached_property

import numpy as np

from pmopt._core.parameters import Parameters
from pmopt._core.types import Array
from pmopt._numerics.antiderivative import Antiderivative
from pmopt._numerics.time_functions import ZERO, ProbabilityFunction, RateFunction, checked_values

_LARGEST_RATE = 1e60  # keeps a rate that overflows from turning a product into NaN


class ShockStream(Parameters):
    """The ``[shocks]`` table."""

    rate: RateFunction = ZERO
    """Shocks in a unit of time, at each age."""
    fatal_probability: ProbabilityFunction = ZERO
    """The chance that a shock fails the unit outright, at each age. It is capped at 1."""

    def rate_at(self, age: Array) -> Array:
        """The rate of all shocks."""
        return np.minimum(checked_values(self.rate, age, "shocks.rate"), _LARGEST_RATE)

    def fatal_at(self, age: Array) -> Array:
        """The chance that a shock is fatal."""
        return np.minimum(
            checked_values(self.fatal_probability, age, "shocks.fatal_probability"), 1
        )

    @cached_property
    def count(self) -> Antiderivative:
        """The expected number of shocks by an age. Its inverse places simulated shocks."""
        return Antiderivative(self.rate_at)

    @cached_property
    def counts_by_kind(self) -> Antiderivative:
        """The expected numbers of non-fatal and of fatal shocks by an age, on a last axis."""
        return Antiderivative(self._rates_by_kind)

    def _rates_by_kind(self, age: Array) -> Array:
        rate, fatal = self.rate_at(age), self.fatal_at(age)
        return np.stack([rate * (1 - fatal), rate * fatal], axis=-1)
