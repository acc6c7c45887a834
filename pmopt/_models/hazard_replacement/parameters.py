"""The tables of a hazard_replacement problem."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, PlainValidator, model_validator

from pmopt._core.parameters import Parameters, is_number, key_error
from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.distributions import DurationDistribution
from pmopt._numerics.time_functions import ConstantFunction, TimeFunction, as_time_function

MAX_STATES = 50
_MAX_MULTIPLIER = 1e100


def _as_link(value: Any) -> TimeFunction | tuple[float, ...]:
    if not isinstance(value, list | tuple | np.ndarray):
        return as_time_function(value)
    if not all(map(is_number, value)):
        raise ValueError(f"must be a list of numbers, one for each state, got {value!r}")
    return tuple(map(float, value))


def _require_hazard(law: Distribution) -> Distribution:
    if not law.continuous:
        raise ValueError("must be a continuous distribution, or it has no hazard to multiply")
    return law


def _require_density_or_constant(law: Distribution) -> Distribution:
    if not law.continuous and law.support[0] != law.support[1]:
        raise ValueError("must be a continuous distribution or a constant, not a discrete one")
    return law


Link = Annotated[TimeFunction | tuple[float, ...], PlainValidator(_as_link)]
Baseline = Annotated[DurationDistribution, AfterValidator(_require_hazard)]
Sojourn = Annotated[DurationDistribution, AfterValidator(_require_density_or_constant)]


class Condition(Parameters):
    """The states that a unit climbs through, numbered from 0."""

    link: Link = ConstantFunction(coefficient=1.0)
    """What multiplies the baseline hazard: a function of the state's number, or a list."""
    sojourns: tuple[Sojourn, ...] = ()
    """The distribution of the time spent in each state but the last."""

    @cached_property
    def multipliers(self) -> tuple[float, ...]:
        """The link's value in each state."""
        if isinstance(self.link, tuple):
            return self.link
        with np.errstate(invalid="ignore"):
            values: Array = self.link(np.arange(len(self.sojourns) + 1))
        return tuple(values.tolist())

    @model_validator(mode="after")
    def _check_states(self) -> Self:
        states = len(self.sojourns) + 1
        if states > MAX_STATES:
            raise key_error("sojourns", f"gives {states} states; the limit is {MAX_STATES}")
        if len(self.multipliers) != states:
            raise key_error(
                "link",
                f"has {len(self.multipliers)} values, but {states - 1} sojourns make "
                f"{states} states; every state but the last has a sojourn",
            )
        for state, value in enumerate(self.multipliers):
            if not 0 <= value <= _MAX_MULTIPLIER:
                reason = f"must be from 0 to {_MAX_MULTIPLIER:g}, got {value:g} in state {state}"
                raise key_error("link", reason)
        if not self.multipliers[-1]:
            raise key_error("link", "must be above 0 in the last state, or no unit there fails")
        return self
