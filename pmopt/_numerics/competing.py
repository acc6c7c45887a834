"""Failure modes in series: the unit fails by whichever comes first.

The modes are independent, so S(x) = Π Sᵢ(x), and their hazards add.
"""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from pmopt._core.errors import NumericalError
from pmopt._core.parameters import key_error
from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution, minus_log_sf
from pmopt._numerics.quadrature import integrate

MAX_MODES = 100
_MAX_STEPS = 200
_TOLERANCE = 1e-14


class Competing(Distribution):
    """The least of several independent lives."""

    dist: Literal["competing"] = "competing"
    of: tuple[Distribution, ...]

    @model_validator(mode="after")
    def _check_modes(self) -> Self:
        if not 1 <= len(self.of) <= MAX_MODES:
            raise key_error("of", f"must list from 1 to {MAX_MODES} modes, got {len(self.of)}")
        for number, mode in enumerate(self.of):
            if not mode.continuous:
                raise key_error(f"of.{number}", "must be a distribution with a density")
        return self

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(mode.support for mode in self.of), strict=True)
        return min(lows), min(highs)

    def _log_sf(self, x: Array) -> Array:
        return np.asarray(sum(mode.log_sf(x) for mode in self.of))

    def hazard(self, x: ArrayLike) -> Array:
        return np.asarray(sum(mode.hazard(x) for mode in self.of))

    def _log_pdf(self, x: Array) -> Array:
        log_sf = self._log_sf(x)
        return np.where(log_sf == -np.inf, -np.inf, np.log(self.hazard(x)) + log_sf)

    def _quantile(self, below: Array, above: Array) -> Array:
        """Newton's method on the log of the cumulative hazard, kept within a bracket."""
        level = minus_log_sf(below, above)
        # At the answer no mode has passed the level, and some mode has had an equal share of it.
        low, high = self._first_to_reach(level / len(self.of)), self._first_to_reach(level)
        high = np.minimum(high, np.where(level < np.inf, np.finfo(float).max, np.inf))
        x, done, last_move = high, ~(low < high), np.inf
        for _ in range(_MAX_STEPS):
            total = self.cumulative_hazard(x)
            excess = np.log(total / level)
            low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
            step = excess * total / self.hazard(x)
            newton = np.where(low > 0, x * np.exp(-step / x), x - step)
            middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), low / 2 + high / 2)
            trusted = (low <= newton) & (newton <= high) & (np.abs(newton - x) < last_move / 2)
            done = done | (np.abs(excess) < _TOLERANCE) | (high < 1e-300) & (low >= 0)
            following = np.where(done, x, np.where(trusted, newton, middle))
            x, last_move = following, np.abs(following - x)
            done = done | (last_move <= _TOLERANCE * np.abs(x))
            if done.all():
                return x
        raise NumericalError("a quantile of the competing modes did not converge")

    def _first_to_reach(self, level: Array) -> Array:
        ages = [mode.quantile(-np.expm1(-level), np.exp(-level)) for mode in self.of]
        return np.min(np.broadcast_arrays(*ages), axis=0)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        first, *others = self.of
        least = first.sample(rng, size)
        for mode in others:
            least = np.minimum(least, mode.sample(rng, size))
        return least

    def expectation(self) -> float:
        far, farther = self.log_sf([1e100, 1e200])
        if farther > -np.inf and far - farther <= np.log(1e100) + 1e-6:  # S falls slower than 1/x
            return np.inf
        edges, _ = self.rule()
        floor = 1e-13 * abs(edges[len(edges) // 2])
        areas = integrate(lambda x, _: self.sf(x), edges[:-1], edges[1:], rtol=1e-10, atol=floor)
        return float(edges[0] + areas.sum())
