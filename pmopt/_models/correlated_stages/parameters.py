"""The tables of a correlated_stages problem."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import ValidationError, WrapValidator, field_validator, model_validator

from pmopt._core.parameters import NonNegative, Number, Parameters, Positive, Share, key_error
from pmopt._core.types import Array

MAX_STAGES = 50


def _one_or_each(value: Any, validate: Any) -> Any:
    """A list with a value for each stage, or one number that serves for all."""
    if isinstance(value, list | tuple | np.ndarray):
        return validate(list(value))
    try:
        return validate([value])[0]
    except ValidationError as report:
        reason = report.errors()[0]["msg"].replace("Input should", "must")
        raise ValueError(
            reason.removeprefix("Value error, ").split(", got")[0] + f", got {value!r}"
        ) from None


Numbers = Annotated[tuple[Number, ...], WrapValidator(_one_or_each)]
Positives = Annotated[tuple[Positive, ...], WrapValidator(_one_or_each)]
NonNegatives = Annotated[tuple[NonNegative, ...], WrapValidator(_one_or_each)]


def per_stage(values: float | tuple[float, ...], count: int) -> Array:
    return np.broadcast_to(np.asarray(values, dtype=float), count)


class RewardShape(Parameters):
    """How a stage's reward builds up over its duration r."""

    form: Literal["constant", "linear", "delayed"] = "constant"
    """The stage earns its reward rate times r, r²/2 or max(r - delay, 0)."""
    delay: NonNegative | None = None
    """For "delayed": the time at the start of each stage that earns nothing."""

    @model_validator(mode="after")
    def _check_delay(self) -> Self:
        if self.form == "delayed" and self.delay is None:
            raise key_error("delay", 'is missing; the form "delayed" needs it')
        if self.form != "delayed" and self.delay is not None:
            raise key_error("delay", 'applies only with form = "delayed"')
        return self


class Stages(Parameters):
    """The stages in which the unit earns, numbered from 0."""

    mean_duration: Positives
    """The mean of each stage's exponential duration: a list, or one number for all."""
    reward_rate: Numbers = 0.0  # type: ignore[assignment]
    """What each stage earns per unit of time: a list, or one number for all."""
    reward_shape: RewardShape = RewardShape()
    correlation: Share = 0.0
    """The correlation between successive durations, from 0 to 1."""

    @field_validator("reward_shape", mode="before")
    @classmethod
    def _accept_bare_form(cls, shape: Any) -> Any:
        return {"form": shape} if isinstance(shape, str) else shape


class Durations(Parameters):
    """How long the unit is down."""

    replacement: NonNegatives = 0.0  # type: ignore[assignment]
    """The time that a replacement takes on entering stage 1, 2, ...: a list, or one number."""


class Costs(Parameters):
    """What is paid."""

    replacement: NonNegatives = 0.0  # type: ignore[assignment]
    """The cost of a replacement on entering stage 1, 2, ...: a list, or one number."""
