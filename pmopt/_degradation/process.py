"""One measure of wear.

After n non-fatal shocks, whose sizes sum to s, the measure at age t is

    multiplicative    M = X·η(u) + s
    additive          M = X + η(u) + s          with u = t·exp(per_shock·n + per_damage·s)

X is the unit's random `effect` and η is the `path`.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import field_validator, model_validator

from pmopt._core.errors import InputError
from pmopt._core.parameters import NonNegative, Number, Parameters, key_error
from pmopt._core.types import Array
from pmopt._degradation.sums import ShockSums
from pmopt._numerics.distributions import DamageDistribution, Distribution
from pmopt._numerics.families import Constant
from pmopt._numerics.time_functions import PythonFunction, TimeFunction

_LARGEST_EXPONENT = 300.0
_LARGEST_PATH = 1e200  # keeps a path that overflows from turning a product into NaN


class Acceleration(Parameters):
    """How shocks speed up the path's clock."""

    per_shock: NonNegative = 0.0
    """Each non-fatal shock multiplies the path's clock by exp(per_shock)."""
    per_damage: NonNegative = 0.0
    """A shock of size w also multiplies it by exp(per_damage·w)."""


class Process(Parameters):
    """A ``[processes.NAME]`` table."""

    path: TimeFunction
    """The course of wear with age. Enter a falling measure as the amount lost."""
    combine: Literal["multiplicative", "additive"] = "multiplicative"
    """Whether the effect multiplies the path or is added to it."""
    effect: Distribution = Constant(constant=1.0)
    """Drawn once for each unit. Left out, it is 1, or 0 if additive."""
    shock_size: DamageDistribution = Constant(constant=0.0)
    """What each non-fatal shock adds to the measure."""
    acceleration: Acceleration = Acceleration()
    """How shocks speed up the path."""
    limit: Distribution
    """The system fails when the measure reaches this. A distribution is drawn once a unit."""
    levels: tuple[Number, ...] = ()
    """Increasing values below the limit, which cut the measure into the bands of `states.grid`."""

    @model_validator(mode="before")
    @classmethod
    def _add_nothing_by_default(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("combine") == "additive":
            return {"effect": 0.0, **values}
        return values

    @field_validator("limit")
    @classmethod
    def _require_room(cls, limit: Distribution) -> Distribution:
        if limit.support[1] <= 0:
            raise ValueError("must be above 0; enter a falling measure as the amount lost")
        return limit

    @model_validator(mode="after")
    def _check_levels(self) -> "Process":
        if (np.diff([*self.levels, self.limit.support[1]]) <= 0).any():
            raise key_error("levels", f"must increase and stay below the limit, got {self.levels}")
        return self

    @cached_property
    def sums(self) -> ShockSums:
        return ShockSums(self.shock_size)

    @property
    def feels_shocks(self) -> bool:
        return self.shock_size.support != (0, 0) or self.acceleration.per_shock > 0

    def speed(self, count: ArrayLike, damage: ArrayLike) -> Array:
        """The factor on the path's clock."""
        rates = self.acceleration
        exponent = rates.per_shock * np.asarray(count)
        if rates.per_damage:
            exponent = exponent + rates.per_damage * np.asarray(damage)
        elif not rates.per_shock:
            return exponent + 1
        return np.exp(exponent.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))

    def wear(self, age: ArrayLike, count: ArrayLike, damage: ArrayLike) -> Array:
        """η(u)."""
        with np.errstate(all="ignore"):
            clock = np.asarray(age * self.speed(count, damage))
            if not isinstance(self.path, PythonFunction):
                return self.path(clock).clip(-_LARGEST_PATH, _LARGEST_PATH)
            values = self.path(clock.ravel()).reshape(clock.shape)
        if (lost := np.isnan(values)).any():
            raise InputError(f"path: is not a number at time {clock[lost][0]:g}")
        return values.clip(-_LARGEST_PATH, _LARGEST_PATH)

    def measure(
        self, effect: ArrayLike, age: ArrayLike, count: ArrayLike, damage: ArrayLike
    ) -> Array:
        """M."""
        wear, effect = self.wear(age, count, damage), np.asarray(effect)
        return (wear + effect if self.combine == "additive" else wear * effect) + np.asarray(damage)

    def path_falls(self, until: float) -> bool:
        """Whether η ever goes down before a time."""
        values = self.wear(np.linspace(0, until, 1001), 0, 0)
        return bool((np.diff(values) < -1e-12 * np.abs(values[1:])).any())
