"""What a policy decides, where the search looks, and the constraints that it keeps.

The search works in the unit cube, so that it is blind to units. Each decision maps a position
from 0 to 1 onto its own values.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, PlainValidator

from pmopt._core.dotted import flatten
from pmopt._core.errors import InputError
from pmopt._core.parameters import Parameters, Positive, Table, Unbounded, is_number
from pmopt._core.types import Array

_WIDE_RANGE = 20.0  # a range whose ends differ by more than this factor is searched in logarithms
_NEARLY_ZERO = 1e-6  # the lowest position of a range that is open at 0
_TINY = 1e-300
ANY_COUNT = (0, 1_000_000)


def multiples(values: Any, step: float, rounding: Any = np.round) -> Any:
    """Values moved to multiples of a step, written as plainly as the step is: 3 × 0.1 is 0.3."""
    exact = rounding(np.round(np.divide(values, step), 9)) * step
    return np.round(exact, 11 - math.floor(math.log10(step)))


@dataclass(frozen=True)
class Real:
    """A real decision, searched from `min` to `max`."""

    name: str
    min: float
    max: float
    typical: float = 1.0
    """Where the middle of an endless range lies, above `min`."""
    zero_allowed: bool = False
    """Whether 0 is a valid value. A negative one never is, unless `signed`."""
    infinity_allowed: bool = False
    signed: bool = False
    limits: tuple[float, float] | None = None
    """How far the search may widen the range, if an optimum sits on its end. None is not at all."""
    step: float = 0.0
    """Above 0, only its multiples are searched."""
    fixed: tuple[bool, bool] = (False, False)
    """Which ends ``[search]`` has set. Those are never widened."""

    def check(self, values: Array) -> Array:
        """The values, if they are valid. They need not lie in the search range."""
        valid = ~np.isnan(values) & (self.infinity_allowed | ~np.isinf(values))
        valid &= self.signed | (values > 0) | (self.zero_allowed & (values == 0))
        size = "" if self.signed else " of 0 or more" if self.zero_allowed else " above 0"
        kind = "a number" if self.infinity_allowed else "a finite number"
        return _require(valid, values, self.name, kind + size)

    def snap(self, values: Array) -> Array:
        """The nearest multiples of the step that lie in the range."""
        return np.clip(multiples(values, self.step), self.min, self.max) if self.step else values

    def decode(self, position: Array) -> Array:
        return self.snap(self._stretch(position))

    def _stretch(self, position: Array) -> Array:
        if self.min == 0 and not (self.zero_allowed or self.signed):
            position = np.maximum(position, _NEARLY_ZERO)
        if math.isinf(self.max):
            with np.errstate(divide="ignore"):
                return self.min + self.typical * (position / (1 - position)) ** 2
        if self._logarithmic:
            values = self.min * (self.max / self.min) ** position
        else:
            values = self.min + (self.max - self.min) * position
        return np.where(position >= 1, self.max, np.minimum(values, self.max))

    def encode(self, values: Array) -> Array:
        values = np.clip(values, self.min, self.max)
        if math.isinf(self.max):
            return 1 - 1 / (1 + np.sqrt((values - self.min) / self.typical))
        if self._logarithmic:
            return np.log(values / self.min) / np.log(self.max / self.min)
        return (values - self.min) / (self.max - self.min)

    @property
    def _logarithmic(self) -> bool:
        return self.min > 0 and self.max / self.min > _WIDE_RANGE * (1 + 1e-9)


class _Discrete:
    @cached_property
    def options(self) -> Array:
        raise NotImplementedError

    def index(self, position: Array) -> Array:
        """Which option a position stands for."""
        count = len(self.options)
        return np.clip(position * count, 0, count - 1).astype(int)

    def position(self, index: Array) -> Array:
        """The middle of an option's share of the unit interval."""
        return (index + 0.5) / len(self.options)

    def decode(self, position: Array) -> Array:
        return self.options[self.index(position)]

    def encode(self, values: Array) -> Array:
        return self.position(np.searchsorted(self.options, values).clip(0, len(self.options) - 1))


@dataclass(frozen=True)
class Integer(_Discrete):
    """A whole-number decision, searched from `min` to `max`."""

    name: str
    min: int
    max: int
    limits: tuple[int, int] = ANY_COUNT
    """The least and greatest valid values. Where they are given, the search may widen to them."""
    infinity_allowed: bool = False
    """Whether infinity is valid too, and searched unless ``[search]`` gives a finite `max`.

    The decision's values are then floats.
    """
    step: int = 1
    """The distance between the values that are searched."""
    fixed: tuple[bool, bool] = (False, False)
    """Which ends ``[search]`` has set. Those are never widened."""

    @cached_property
    def options(self) -> Array:
        whole = np.arange(self.min, self.max + 1, self.step)
        return np.append(whole, np.inf) if self.infinity_allowed else whole

    def check(self, values: Array) -> Array:
        """The values, if they are valid. They need not lie in the search range."""
        least, most = self.limits
        valid = (values >= least) & (values <= most) & (values == np.round(values))
        rule = f"a whole number from {least:,} to {most:,}"
        if self.infinity_allowed:
            return _require(valid | (values == np.inf), values, self.name, f"{rule}, or inf")
        return _require(valid, values, self.name, rule).astype(int)


@dataclass(frozen=True)
class Choice(_Discrete):
    """A decision among listed numbers."""

    name: str
    values: Sequence[float]

    @cached_property
    def options(self) -> Array:
        return np.unique(self.values)

    def check(self, values: Array) -> Array:
        """The values, if they are among the choices."""
        valid = np.isin(values, self.values)
        rule = f"one of {', '.join(f'{value:g}' for value in self.options)}"
        return _require(valid, values, self.name, rule).astype(self.options.dtype)


Decision = Real | Integer | Choice


def _require(valid: Array, values: Array, name: str, rule: str) -> Array:
    if not valid.all():
        raise InputError(f"{name}: must be {rule}, got {values[~valid][0]:g}")
    return values


class Range(Parameters):
    """An entry of ``[search]``. An end that is left out stays where the model has it."""

    min: Unbounded | None = None
    max: Unbounded | None = None
    step: Positive | None = None
    """Only its multiples are searched."""


class Widened(Range):
    """The range that a search has widened a decision to. All else about the decision stays."""


def _as_search_entry(value: Any) -> Range | tuple[float, ...]:
    if isinstance(value, Range | Mapping):
        return Range.model_validate(value)
    options = tuple(value) if isinstance(value, list | tuple | range | np.ndarray) else (value,)
    if not options or not all(map(is_number, options)):
        raise ValueError(f"must be {{ min, max }}, a list of numbers or a number, got {value!r}")
    return tuple(map(float, options))


def _joined(table: Any) -> Any:
    if not isinstance(table, Mapping):
        return table
    return flatten(table, lambda entry: not entry.keys().isdisjoint(Range.model_fields))


SearchEntry = Annotated[Range | tuple[float, ...], PlainValidator(_as_search_entry)]
SearchTable = Annotated[Table[SearchEntry], BeforeValidator(_joined)]


def narrow(decision: Decision, entry: Range | tuple[float, ...]) -> Decision:
    """A declared decision, searched as an entry of ``[search]`` says."""
    if isinstance(entry, tuple):
        return Choice(decision.name, tuple(decision.check(np.array(entry)).tolist()))
    if isinstance(decision, Choice):
        raise InputError(f"{decision.name}: must be a list of its choices, not a range")
    if given := [end for end in (entry.min, entry.max) if end is not None and end != decision.min]:
        decision.check(np.array(given))
    if entry.min == np.inf:
        return Choice(decision.name, (np.inf,))
    changes: dict[str, Any] = {}
    low, high = _ends(decision, entry)
    if isinstance(decision, Integer):
        if entry.step and entry.step % 1:
            raise InputError(f"{decision.name}.step: must be a whole number, got {entry.step:g}")
        if entry.max not in (None, np.inf) and not isinstance(entry, Widened):
            changes["infinity_allowed"] = False
    if low > high:
        raise InputError(f"{decision.name}: min ({low:g}) must not be above max ({high:g})")
    if step := entry.step or decision.step:
        first, last = float(multiples(low, step, np.ceil)), float(multiples(high, step, np.floor))
        if first == 0 and isinstance(decision, Real):
            first = 0.0 if decision.zero_allowed or decision.signed else step
        if first > last:
            raise InputError(
                f"{decision.name}: no multiple of {step:g} is from {low:g} to {high:g}"
            )
        low, high, changes["step"] = first, last, step
    if isinstance(decision, Integer):
        low, high, changes["step"] = int(low), int(high), int(step)
    if not isinstance(entry, Widened):
        set_ends = (entry.min is not None, entry.max not in (None, np.inf))
        changes["fixed"] = tuple(map(max, set_ends, decision.fixed))
    narrowed = replace(decision, min=low, max=high, **changes)  # type: ignore[arg-type]
    endless = isinstance(narrowed, Integer) and narrowed.infinity_allowed
    return Choice(decision.name, (low,)) if low == high and not endless else narrowed


def _ends(decision: Real | Integer, entry: Range) -> tuple[float, float]:
    """The ends of a range. One that is left out makes way for the other, and for the step."""
    low = decision.min if entry.min is None else entry.min
    high = decision.max if entry.max is None else entry.max
    least, most = decision.limits or (decision.min, decision.max)
    if isinstance(decision, Integer) and high == np.inf:
        high = decision.max
    if entry.max in (None, np.inf) and high <= (needed := max(low, 2 * (entry.step or 0))):
        high = min(4 * needed, most)
    if entry.min is None and low > high > 0:
        low = max(math.ceil(high / 4) if isinstance(decision, Integer) else high / 4, least)
    return low, high


@dataclass(frozen=True)
class Constraint:
    """A bound on one of a policy's details."""

    name: str
    """The dotted name of the parameter that sets the bound."""
    detail: str
    """The key in ``details`` that is bounded."""
    bound: float
    at_least: bool = True
    """Whether the bound is a floor. Otherwise it is a cap."""

    def met(self, values: Array) -> Array:
        return values >= self.bound if self.at_least else values <= self.bound

    def violation(self, values: Array) -> Array:
        """Above 0 where the bound is broken. It has no units, so that violations can be added."""
        if self.bound > 0:
            with np.errstate(over="ignore"):
                excess = np.log(np.clip(values / self.bound, _TINY, 1 / _TINY))
        else:
            excess = np.clip((values - self.bound) / (-self.bound or 1.0), -1 / _TINY, 1 / _TINY)
        violation = np.arcsinh(-excess if self.at_least else excess)
        return np.where(self.met(values), violation, np.maximum(violation, _TINY))
