"""Copulas as parameters: from a table such as ``{ family = "clayton", theta = 2 }``."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from pmopt._copulas.base import Copula
from pmopt._copulas.families import FAMILIES
from pmopt._copulas.path import CopulaPath
from pmopt._core.errors import check_choice
from pmopt._core.parameters import parse_tagged


def as_copula(value: Any) -> Copula:
    """For a validator: the copula that a value stands for."""
    if isinstance(value, Copula):
        return value
    if isinstance(value, str) and value == "independence":
        value = {"family": value}
    if not isinstance(value, Mapping):
        raise ValueError(f'must be a table like {{ family = "clayton", theta = 2 }}, got {value!r}')
    if "times" in value:
        return CopulaPath.model_validate(value)
    return parse_tagged(value, "family", FAMILIES)


AnyCopula = Annotated[Copula, PlainValidator(as_copula)]


def copula(family: str, **parameters: Any) -> Copula:
    """A copula by its family's name, as in ``copula("clayton", theta=2)``.

    With `times`, and a list of values for each parameter, it is a `CopulaPath`.
    """
    check_choice("family", family, FAMILIES)
    kind = CopulaPath if "times" in parameters else FAMILIES[family]
    return kind(family=family, **parameters)
