"""What a problem file describes: a maintenance model, or a system with no decisions."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import field_validator, model_validator

from pmopt._core.errors import InputError
from pmopt._core.parameters import Parameters, Table
from pmopt._core.types import FrozenDict
from pmopt._numerics.distributions import Distribution


class Definition(Parameters):
    """The parameters of one problem."""

    name: ClassVar[str]
    """The value of the ``model`` key in a problem file."""

    time_unit: str | None = None
    """A label for plots and reports, such as "hour"."""
    uncertainty: Table[Distribution] = FrozenDict()
    """For `sensitivity`: a distribution for each uncertain parameter, by dotted name."""

    @field_validator("uncertainty", mode="before")
    @classmethod
    def _join_dotted_names(cls, table: Any) -> Any:
        return _flatten(table) if isinstance(table, Mapping) else table

    @model_validator(mode="after")
    def _check_uncertain_names(self) -> Self:
        for name in self.uncertainty:
            try:
                self.value(name)
            except InputError as error:
                raise ValueError(f"uncertainty.{error}") from None
        return self

    def to_problem(self) -> dict[str, Any]:
        """Everything that a problem file holds."""
        values = {key: value for key, value in self.to_dict().items() if value != {}}
        return {"model": self.name, **values}


def _flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Undo TOML's nesting of an unquoted dotted key, down to each distribution's own table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping) and any(isinstance(v, Mapping) for v in value.values())
        if nested and "dist" not in value:
            flat |= _flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
