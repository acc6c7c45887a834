"""What a problem file describes: a maintenance model, or a system with no decisions."""

from collections.abc import Mapping
from inspect import get_annotations
from typing import Any, ClassVar, Self

from pydantic import field_validator, model_validator

from pmopt._core.dotted import flatten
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
    currency: str | None = None
    """A label for sums of money, such as "EUR"."""
    uncertainty: Table[Distribution] = FrozenDict()
    """For `sensitivity`: a distribution for each uncertain parameter, by dotted name."""

    def __init_subclass__(cls, **options: Any) -> None:
        # A user's model may have a method or property with the name of one of these fields.
        for name in {"currency", "goal", "current"} & vars(cls).keys():
            if name not in get_annotations(cls):
                cls.__annotations__[name] = ClassVar[Any]
        super().__init_subclass__(**options)

    @field_validator("uncertainty", mode="before")
    @classmethod
    def _join_dotted_names(cls, table: Any) -> Any:
        return flatten(table, _is_distribution) if isinstance(table, Mapping) else table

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


def _is_distribution(table: Mapping[str, Any]) -> bool:
    return "dist" in table or not any(isinstance(value, Mapping) for value in table.values())
