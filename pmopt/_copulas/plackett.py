"""Plackett's copula, whose odds ratio is θ = `theta` wherever the square is cut in four:

C (1 - u - v + C) = θ (u - C) (v - C)
"""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from pmopt._copulas.base import Copula
from pmopt._core.parameters import Number
from pmopt._core.types import Array


class Plackett(Copula):
    """Symmetric dependence of either sign, with a constant odds ratio."""

    family: Literal["plackett"] = "plackett"
    theta: Annotated[Number, Field(ge=1e-9, le=1e9)]
    """The odds ratio; 1 is independence, and less is negative dependence."""

    pairs_only: ClassVar[bool] = True

    def _quadratic(self, u: Array, v: Array) -> tuple[Array, Array]:
        """The middle coefficient of C's quadratic, and its discriminant as a sum of positives."""
        excess = self.theta - 1
        middle = 1 + excess * (u + v)
        if excess < 0:
            return middle, middle**2 - 4 * self.theta * excess * u * v
        return middle, 1 + 2 * excess * (u * (1 - v) + v * (1 - u)) + (excess * (u - v)) ** 2

    def _cdf(self, u: Array) -> Array:
        middle, discriminant = self._quadratic(*u)
        total = np.abs(middle) + np.sqrt(discriminant)
        return np.where(
            middle >= 0, 2 * self.theta * u[0] * u[1] / total, total / (2 * (1 - self.theta))
        )

    def log_pdf_inside(self, u: Array) -> Array:
        discordant = u[0] * (1 - u[1]) + u[1] * (1 - u[0])
        numerator = self.theta * (1 + (self.theta - 1) * discordant)
        return np.log(numerator) - 1.5 * np.log(self._quadratic(*u)[1])

    def _sample(self, rng: np.random.Generator, dimension: int, count: int) -> Array:
        # The conditional CDF of v, set equal to `chance`, is a quadratic in v.
        theta = self.theta
        u, chance = rng.random((2, count))
        spread = chance * (1 - chance)
        leading = theta + spread * (theta - 1) ** 2
        middle = 2 * spread * (u * theta**2 + 1 - u) + theta * (1 - 2 * spread)
        root = np.sqrt(theta * (theta + 4 * spread * u * (1 - u) * (1 - theta) ** 2))
        return np.stack([u, (middle - (1 - 2 * chance) * root) / (2 * leading)])
