"""A copula whose parameters change with time.

Parameters are interpolated linearly between the given times, and held before and after them.
"""

from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Literal, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from pmopt._copulas.base import Copula, coordinates
from pmopt._copulas.families import FAMILIES
from pmopt._core.errors import InputError
from pmopt._core.parameters import Number, key_error
from pmopt._core.types import Array

_Values = tuple[Number, ...] | None


class CopulaPath(Copula):
    """A copula of two processes, with a value of each of its parameters at each of `times`."""

    varies_with_time: ClassVar[bool] = True
    pairs_only: ClassVar[bool] = True

    family: Literal["gaussian", "rotated_gumbel", "sjc"]
    """The family at every time."""
    times: tuple[Number, ...]
    """Increasing times."""
    rho: _Values = None
    """The path of a gaussian copula."""
    theta: _Values = None
    """The path of a rotated_gumbel copula."""
    upper_tail: _Values = None
    """One path of an sjc copula."""
    lower_tail: _Values = None
    """The other path of an sjc copula."""

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        if not self.times or any(early >= late for early, late in pairwise(self.times)):
            raise key_error("times", "must be a list of times, each later than the one before")
        kind = FAMILIES[self.family]
        for name in ("rho", "theta", "upper_tail", "lower_tail"):
            values = getattr(self, name)
            if name not in kind.model_fields:
                if values is not None:
                    raise key_error(name, f"is not a parameter of the {self.family} copula")
            elif values is None or len(values) != len(self.times):
                raise key_error(name, f"must list a value for each of the {len(self.times)} times")
        for extreme in (min, max):
            kind.model_validate(
                {name: extreme(getattr(self, name)) for name in self.parameter_names}
            )
        return self

    @property
    def parameter_names(self) -> list[str]:
        return [name for name in FAMILIES[self.family].model_fields if name != "family"]

    @cached_property
    def _table(self) -> Array:
        return np.array([self.times, *(getattr(self, name) for name in self.parameter_names)])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CopulaPath) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.family, self.times))

    def _values_at(self, time: ArrayLike) -> dict[str, Any]:
        moments = np.asarray(time, dtype=float)
        if np.isnan(moments).any():
            raise InputError("time: must be a number, got nan")
        times, *paths = self._table
        return {
            name: np.interp(moments, times, path)
            for name, path in zip(self.parameter_names, paths, strict=True)
        }

    def at(self, time: float) -> Copula:
        """The constant copula that holds at one time."""
        return FAMILIES[self.family](**self._values_at(time))

    def cdf_at(self, u: ArrayLike, time: ArrayLike) -> Array:
        """The CDF at points of shape (..., 2), each at its own time. The two broadcast."""
        *points, times = np.broadcast_arrays(*coordinates(u), time)
        self.check_dimension(len(points))
        copulas = FAMILIES[self.family].model_construct(**self._values_at(times.ravel()))
        return copulas.cdf(np.stack(points, axis=-1))

    def _needs_time(self, *arguments: Any, **more: Any) -> NoReturn:
        raise InputError("this copula changes with time; take the one at a time with .at(time)")

    _cdf = log_pdf_inside = _sample = kendall_tau = spearman_rho = tail_dependence = _needs_time
