"""How a unit wears, and how its wear shows in a reading.

Wear by age t is X·Y(t), where X is the unit's `effect` and Y has independent increments, with mean
`mean`·t^`exponent` and variance `sd`²·t^`exponent`. It moves g(reading) from g(`start`) towards
g(`limit`). g is the `curve`, or else the reading itself.
"""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from pmopt._core.parameters import NonNegative, Number, Parameters, Positive, key_error
from pmopt._core.types import Array
from pmopt._numerics.distributions import DurationDistribution
from pmopt._numerics.families import LogNormal

MOST_SPREAD = 0.3  # of the distance from the start to the limit
MOST_RELATIVE_ERROR = 0.15
_CURVE_TABLE = 2049
_SCORES = np.linspace(-7, 7, 1401)


class Curve(Parameters):
    readings: tuple[Number, ...] = Field(min_length=2, max_length=1000)
    """Readings in order, from the side of `start` to that of `limit`."""
    wear: tuple[Number, ...]
    """The wear at each, which must rise. A smooth curve joins them, and goes straight on."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        steps = np.diff(self.readings)
        if not ((steps > 0).all() or (steps < 0).all()):
            raise key_error("readings", "must all rise or all fall")
        if len(self.wear) != len(self.readings) or (np.diff(self.wear) <= 0).any():
            raise key_error("wear", f"must be {len(self.readings)} numbers that rise")
        return self


class Wear(Parameters):
    process: Literal["gamma", "wiener"] = "gamma"
    """Gamma wear only grows, by jumps. Wiener wear has normal steps, and can recede."""
    mean: Positive
    """Wear by age t has the mean  mean · t^exponent."""
    sd: NonNegative
    """And the variance  sd² · t^exponent. With 0, each unit's path is smooth."""
    exponent: Annotated[Number, Field(ge=0.1, le=10)] = 1.0
    """Above 1, wear speeds up with age."""
    start: Number = 0.0
    """The reading of a new unit."""
    limit: Number
    """The reading at failure; below `start` if readings fall."""
    effect: DurationDistribution = 1.0  # type: ignore[assignment]
    """The factor on one unit's wear."""
    start_sd: NonNegative = 0.0
    """How much the starts of new units differ."""
    start_correlation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    """Between a unit's starting reading and its effect, as normal scores."""
    limit_sd: NonNegative = 0.0
    """How much the limits of units differ. Inspections do not show a unit's own."""
    reading_error: NonNegative = 0.0
    """The sd of an inspection's error."""
    relative_error: Annotated[Number, Field(ge=0, le=MOST_RELATIVE_ERROR)] = 0.0
    """Added to that sd, as a share of the reading."""
    curve: Curve | None = None
    """For a rate that depends on the level: the wear that each reading stands for."""

    @model_validator(mode="after")
    def _check_readings(self) -> Self:
        distance = abs(self.limit - self.start)
        if not distance:
            raise key_error("limit", f"must differ from the start, {self.start:g}")
        for name in ("start_sd", "limit_sd"):
            if getattr(self, name) > MOST_SPREAD * distance:
                raise key_error(name, f"must be at most {MOST_SPREAD * distance:g}")
        if self.relative_error and min(self.start, self.limit) < 0:
            raise key_error("relative_error", "needs readings of 0 or more")
        if self.curve and (self.curve.readings[1] - self.curve.readings[0]) * self.direction < 0:
            raise key_error("curve.readings", "must run from the start towards the limit")
        with np.errstate(all="ignore"):
            if not 1e-100 < self.typical_life < 1e100:
                raise key_error("mean", "gives a life too long or too short to work with")
        return self

    def as_written(self) -> dict[str, Any]:
        """Without the refinements that are not in use."""
        written = self.to_dict()
        return {k: v for k, v in written.items() if v != 0 or k in ("sd", "start", "limit")}

    @property
    def direction(self) -> int:
        return 1 if self.limit > self.start else -1

    def wear_at(self, readings: Any) -> Array:
        """The wear that takes a unit from `start` to these readings."""
        along = self.direction * (np.asarray(readings) - self.start)
        return np.interp(along, *self._table) if self.curve else along

    def reading_at(self, wear: Any) -> Array:
        along = np.interp(wear, *self._table[::-1]) if self.curve else np.asarray(wear)
        return self.start + self.direction * along

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Distances from the start and the wear at each, with a far point on either side."""
        from scipy.interpolate import PchipInterpolator

        assert self.curve
        given = self.direction * (np.array(self.curve.readings) - self.start)
        along = np.union1d(given, np.linspace(given[0], given[-1], _CURVE_TABLE)[1:-1])
        wear = PchipInterpolator(given, self.curve.wear)(along)
        slopes = (np.diff(self.curve.wear) / np.diff(given))[[0, -1]]
        far = 1e4 * (np.ptp(given) + np.abs(given).max() + abs(self.limit - self.start))
        along = np.hstack([along[0] - far, along, along[-1] + far])
        wear = np.hstack([wear[0] - far * slopes[0], wear, wear[-1] + far * slopes[1]])
        return along, wear - np.interp(0.0, along, wear)

    def error_at(self, readings: Any) -> Array:
        """The sd of the error in reading these true values."""
        return self.reading_error + self.relative_error * np.asarray(readings)

    @cached_property
    def allowance(self) -> float:
        """The wear at the limit."""
        return float(self.wear_at(self.limit))

    def effect_at(self, scores: Any) -> Array:
        """The effects that have these standard normal scores."""
        low, high = self.effect.ppf(ndtr(scores)), self.effect.isf(ndtr(np.negative(scores)))
        return np.maximum(np.where(np.less(scores, 0), low, high), 1e-12 * self.effect.ppf(0.5))

    def score_of(self, effects: Array) -> Array:
        """The inverse of that, for effects from 0 to infinity."""
        if isinstance(self.effect, LogNormal):
            return (np.log(effects) - self.effect.mu) / self.effect.sigma
        return np.interp(effects, self._effect_table, _SCORES, -np.inf, np.inf)

    @cached_property
    def _effect_table(self) -> Array:
        return self.effect_at(_SCORES)

    @cached_property
    def typical_life(self) -> float:
        """The age at which a middling unit's mean wear, and one jump, come to the limit."""
        wear = self.allowance / self.effect.ppf(0.5)
        jump = self.sd**2 / self.mean / 3 * (self.process == "gamma")
        return float(((wear + jump) / self.mean) ** (1 / self.exponent))

    @cached_property
    def roughness(self) -> float:
        """The sd of Y at that age, as a share of its mean."""
        return self.sd / self.mean / self.typical_life ** (self.exponent / 2)

    @cached_property
    def effect_spread(self) -> float:
        """About the sd of the effect's logarithm."""
        return float(np.ptp(np.log(self.effect_at(np.array([-1.5, 1.5]))))) / 3

    def age_at(self, wear: Any, score: Any) -> Array:
        """About the age by which a unit has some wear, if it is slower than most by this score."""
        spread = np.hypot(self.roughness, self.effect_spread) or 1.0
        effect = self.effect_at(-np.multiply(score, self.effect_spread / spread))
        lag = np.multiply(score, self.roughness / spread) * self.sd / self.mean / 2
        root = lag + np.sqrt(lag**2 + np.maximum(wear, 0) / effect / self.mean)
        return root ** (2 / self.exponent)
