"""Immutable, validated parameters. One class is the constructor, file schema and reference."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from types import NoneType
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import (
    CoreSchema,
    ErrorDetails,
    PydanticCustomError,
    PydanticUndefined,
    core_schema,
)

from pmopt._core.dotted import assign, look_up
from pmopt._core.errors import InputError, suggest
from pmopt._core.types import FrozenDict

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


def is_number(value: object) -> bool:
    """Whether a value is a real number. True and "3" are not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def _require_number(value: Any) -> Any:
    if not is_number(value):
        raise ValueError(f"must be a number, got {value!r}")
    return value.item() if isinstance(value, np.generic) else value


_Item = TypeVar("_Item")

Number = Annotated[float, BeforeValidator(_require_number)]
Whole = Annotated[int, BeforeValidator(_require_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_require_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_require_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_require_number)]
Probability = Share
Unbounded = Annotated[float, Field(allow_inf_nan=True), BeforeValidator(_require_number)]
Table = Annotated[Mapping[str, _Item], AfterValidator(FrozenDict)]


def key_error(key: str, reason: str) -> PydanticCustomError:
    """For a validator: an error about `key`, a dotted name below the table being validated."""
    return PydanticCustomError("key", "{reason}", {"key": key, "reason": reason})


def _explain(problem: ErrorDetails) -> str:
    path = [str(part) for part in problem["loc"]]
    context = problem.get("ctx", {})
    match problem["type"]:
        case "key":
            path.append(context["key"])
            reason = context["reason"]
        case "missing":
            reason = "is missing"
        case "value_error":
            reason = str(context["error"])
        case "model_type" | "dict_type":
            reason = f"must be a table of keys, got {problem['input']!r}"
        case "tuple_type":
            reason = f"must be a list, got {problem['input']!r}"
        case _:
            rule = problem["msg"].replace("Input should", "must").replace("Tuple should", "must")
            reason = f"{rule}, got {problem['input']!r}"
    return f"{'.'.join(path)}: {reason}" if path else reason


@contextmanager
def plain_errors(prefix: str = "") -> Iterator[None]:
    """Turn pydantic's report into one InputError that names the key."""
    try:
        yield
    except ValidationError as report:
        first = report.errors()[0]
        if prefix:
            first["loc"] = (prefix, *first["loc"])
        raise InputError(_explain(first)) from None


PARSERS: dict[type, Callable[[Any], Any]] = {}
"""For a base class that fields are typed with: what turns a user's value into one of its kinds."""


class _PlainErrors(ModelMetaclass):
    # Not done in __init__, which pydantic would also call for nested tables, losing their path.
    def __call__(cls, *args: Any, **values: Any) -> Any:
        with plain_errors():
            return super().__call__(*args, **values)


class Parameters(BaseModel, metaclass=_PlainErrors):
    """A table of named values. A field's docstring is its entry in the reference."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        parse = PARSERS.get(cls)
        return core_schema.no_info_plain_validator_function(parse) if parse else handler(source)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, values: Any) -> Any:
        """Refuse unknown keys, and have defaults that are written as in a file parsed too."""
        if not isinstance(values, Mapping):
            return values
        fields = cls.model_fields
        for key in values:
            if key not in fields:
                raise key_error(str(key), f"unknown key; {suggest(key, fields)}")
        defaults = {
            name: field.default
            for name, field in fields.items()
            if name not in values
            and isinstance(field.annotation, _PlainErrors)
            and not isinstance(field.default, Parameters | NoneType)
            and field.default is not PydanticUndefined
        }
        return {**defaults, **values}

    def to_dict(self) -> dict[str, Any]:
        """The values as nested dicts and lists, laid out as in a problem file."""
        values = self._fields().items()
        return {name: _written(value) for name, value in values if value is not None}

    def as_written(self) -> Any:
        """How this table is written inside another."""
        return self.to_dict()

    def value(self, name: str) -> Any:
        """The value of a parameter, by dotted name."""
        return look_up(self.to_dict(), name)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A copy with some parameters changed, by dotted name: ``{"costs.downtime": 500}``."""
        tree = self.to_dict()
        for name, value in values.items():
            assign(tree, name, _written(value))
        return type(self)(**tree)

    # Cached tables live beside the fields. They play no part in equality, and are not pickled.

    def _fields(self) -> dict[str, Any]:
        return {name: self.__dict__[name] for name in type(self).model_fields}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._fields() == other._fields()

    def __hash__(self) -> int:
        return hash(tuple(self._fields().values()))

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "__dict__": self._fields()}

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self


def _written(value: Any) -> Any:
    if isinstance(value, Parameters):
        return value.as_written()
    if isinstance(value, Mapping):
        return {key: _written(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_written(item) for item in value]
    return value


_Kind = TypeVar("_Kind", bound=Parameters)


def parse_tagged(table: Mapping[str, Any], tag: str, kinds: Mapping[str, type[_Kind]]) -> _Kind:
    """For a validator: the kind of table that its `tag` key names, such as ``dist = "gamma"``."""
    if tag not in table:
        raise key_error(tag, f"is missing; choose from {', '.join(kinds)}")
    name = table[tag]
    if not isinstance(name, str) or name not in kinds:
        raise key_error(tag, f"{name!r} is not known; {suggest(name, kinds)}")
    return kinds[name].model_validate(table)
