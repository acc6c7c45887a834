"""Functions of age: shock rates, fatal probabilities and wear paths."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator

from pmopt._core.errors import InputError
from pmopt._core.parameters import (
    PARSERS,
    Number,
    Parameters,
    Positive,
    is_number,
    key_error,
    parse_tagged,
)
from pmopt._core.types import Array


class TimeFunction(Parameters):
    """A vectorised function of time t ≥ 0."""

    def __call__(self, time: ArrayLike) -> Array:
        with np.errstate(over="ignore", divide="ignore"):
            return self._at(np.asarray(time, dtype=float))

    @abstractmethod
    def _at(self, time: Array) -> Array: ...


class ConstantFunction(TimeFunction):
    """c, written as a bare number."""

    coefficient: Number

    def _at(self, time: Array) -> Array:
        return np.full(time.shape, self.coefficient)

    def as_written(self) -> float:
        return self.coefficient


class LinearFunction(TimeFunction):
    """c·t"""

    form: Literal["linear"] = "linear"
    coefficient: Number = 1.0

    def _at(self, time: Array) -> Array:
        return self.coefficient * time


class PowerFunction(TimeFunction):
    """c·t^exponent"""

    form: Literal["power"] = "power"
    coefficient: Number = 1.0
    exponent: Number

    def _at(self, time: Array) -> Array:
        return self.coefficient * time**self.exponent if self.coefficient else np.zeros_like(time)


class LogFunction(TimeFunction):
    """c·ln(offset + t)"""

    form: Literal["log"] = "log"
    coefficient: Number = 1.0
    offset: Positive

    def _at(self, time: Array) -> Array:
        return self.coefficient * (np.log(self.offset) + np.log1p(time / self.offset))


class ExponentialFunction(TimeFunction):
    """c·exp(rate·t)"""

    form: Literal["exponential"] = "exponential"
    coefficient: Number = 1.0
    rate: Number

    def _at(self, time: Array) -> Array:
        if not self.coefficient:
            return np.zeros_like(time)
        return self.coefficient * np.exp(self.rate * time)


class SaturatingFunction(TimeFunction):
    """c·(1 - exp(-rate·t))"""

    form: Literal["saturating"] = "saturating"
    coefficient: Number = 1.0
    rate: Number

    def _at(self, time: Array) -> Array:
        return -self.coefficient * np.expm1(-self.rate * time)


class PythonFunction(TimeFunction):
    """A user's own vectorised callable."""

    function: Callable[[Array], ArrayLike]

    def _at(self, time: Array) -> Array:
        return np.broadcast_to(np.asarray(self.function(time), dtype=float), time.shape)

    def as_written(self) -> Any:
        return self.function


FORMS: dict[str, type[TimeFunction]] = {
    "linear": LinearFunction,
    "power": PowerFunction,
    "log": LogFunction,
    "exponential": ExponentialFunction,
    "saturating": SaturatingFunction,
}


def as_time_function(value: Any) -> TimeFunction:
    """For a validator: a time function from a number, a table or a callable."""
    if isinstance(value, TimeFunction):
        return value
    if is_number(value):
        if not np.isfinite(value):
            raise ValueError(f"must be a finite number, got {value}")
        return ConstantFunction(coefficient=value)
    if isinstance(value, Mapping):
        return parse_tagged(value, "form", FORMS)
    if not callable(value):
        raise ValueError(f'must be a number or a table like {{ form = "linear" }}, got {value!r}')
    function = PythonFunction(function=value)
    try:
        function([1.0, 2.0])
    except (TypeError, ValueError) as error:
        raise ValueError(f"must map an array of times to an array of values ({error})") from None
    return function


def _require_non_negative(function: TimeFunction) -> TimeFunction:
    if isinstance(function, ConstantFunction) and function.coefficient < 0:
        raise ValueError(f"must not be negative, got {function.coefficient:g}")
    if getattr(function, "coefficient", 0) < 0:
        raise key_error("coefficient", "must not be negative")
    if isinstance(function, LogFunction) and function.offset < 1:
        raise key_error("offset", "must be at least 1, or the value starts below 0")
    if isinstance(function, SaturatingFunction) and function.rate < 0:
        raise key_error("rate", "must not be negative")
    return function


def _require_integrable(function: TimeFunction) -> TimeFunction:
    if isinstance(function, PowerFunction) and function.exponent <= -1:
        raise key_error("exponent", "must be above -1, or there are infinitely many events")
    return function


def _require_probability(function: TimeFunction) -> TimeFunction:
    if isinstance(function, ConstantFunction) and function.coefficient > 1:
        raise ValueError(f"must be a probability, from 0 to 1, got {function.coefficient:g}")
    return function


PARSERS[TimeFunction] = as_time_function
NonNegativeFunction = Annotated[TimeFunction, AfterValidator(_require_non_negative)]
RateFunction = Annotated[NonNegativeFunction, AfterValidator(_require_integrable)]
ProbabilityFunction = Annotated[NonNegativeFunction, AfterValidator(_require_probability)]

ZERO = ConstantFunction(coefficient=0.0)


def checked_values(function: TimeFunction, time: Array, name: str) -> Array:
    """A function's values. A callable can only be checked here, so a bad one is named `name`."""
    values = function(time)
    if isinstance(function, PythonFunction) and not (valid := values >= 0).all():
        raise InputError(
            f"{name}: must not be negative or NaN, "
            f"got {values[~valid][0]:g} at time {time[~valid][0]:g}"
        )
    return values
