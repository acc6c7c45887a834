"""One measure of wear.

After n non-fatal shocks, whose sizes sum to s, the measure at age t is

    multiplicative    M = X·η(u) + s
    additive          M = X + η(u) + s          with u = t·exp(per_shock·n + per_damage·s)

X is the unit's random `effect` and η is the `path`.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, StrictBool, field_validator, model_validator

from pmopt._core.errors import InputError
from pmopt._core.parameters import NonNegative, Number, Parameters, key_error
from pmopt._core.types import Array
from pmopt._degradation.sums import ShockSums, at_scores
from pmopt._numerics.distributions import DamageDistribution, Distribution
from pmopt._numerics.families import Constant, Normal
from pmopt._numerics.time_functions import PythonFunction, TimeFunction

_LARGEST_EXPONENT = 300.0
_LARGEST_PATH = 1e200  # keeps a path that overflows from turning a product into NaN


class Acceleration(Parameters):
    """How shocks speed up the path's clock."""

    per_shock: NonNegative = 0.0
    """Each non-fatal shock multiplies the path's clock by exp(per_shock)."""
    per_damage: NonNegative = 0.0
    """A shock of size w also multiplies it by exp(per_damage·w)."""


class ReadingScale(Parameters):
    """How wear shows in the readings: as start + wear, or start - wear if they fall."""

    start: Number = 0.0
    """The reading of a new unit, on average."""
    falling: StrictBool = False
    """Whether readings fall as a unit wears."""
    starts_differ: StrictBool = False
    """Whether a normal `limit` varies as units' starts do. Thresholds then act on the reading."""
    correlation: Annotated[Number, Field(ge=-0.99, le=0.99)] = 0.0
    """If so: the correlation of the effect's normal score with a start nearer the limit."""


_AS_WEAR = ReadingScale.model_construct()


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
    readings: ReadingScale | None = None
    """With this, advice and pictures are in readings. Limits and thresholds still count wear."""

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
        if self.scale.starts_differ and (not isinstance(self.limit, Normal) or self.levels):
            raise key_error("readings.starts_differ", "needs a normal limit, and no levels")
        if self.scale.correlation and not (self.scale.starts_differ and self.effect.continuous):
            raise key_error("readings.correlation", "needs starts_differ, and a random effect")
        return self

    @property
    def scale(self) -> ReadingScale:
        return self.readings or _AS_WEAR

    def reading_at(self, wear: Any) -> Any:
        """The reading of an average unit with this much wear."""
        return self.scale.start + (-wear if self.scale.falling else wear)

    def head_start(self, limit: Array) -> Array:
        """How much nearer to the failing reading than usual a unit with this limit starts."""
        return self.limit.value("mean") - limit if self.scale.starts_differ else np.zeros(1)

    def start_score(self, limit: Array) -> Array:
        """The part of the effect's normal score that goes with the start."""
        return self.scale.correlation * self.head_start(limit) / self.limit.value("sd")

    def effect_at(self, score: Array, limit: Array) -> Array:
        """The effects of units with these limits, from normal scores that are free of them."""
        if self.scale.correlation:
            score = self.start_score(limit) + np.sqrt(1 - self.scale.correlation**2) * score
        return at_scores(self.effect, score)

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
