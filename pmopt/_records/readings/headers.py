"""What the headers of a table of readings say: a quantity, a member of a family, or a number."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.columns import TIME_UNITS, TIME_WORDS, as_days, time_unit_of, words_of
from pmopt._records.traits import Column

_GAUGES = "mm cm um μm nm micron microns mil mils thou inch inches ppm db bar psi mpa kpa ohm mv mg"
GAUGES = set(_GAUGES.split())
"""Units in which wear is measured, and age never is."""
_QUANTITIES = (
    "wear length depth size width thickness wall crack level gap clearance diameter height loss "
    "reading value measurement vibration amplitude resistance capacity tread flank"
)
_NUMBER = re.compile(r"(\D*?)(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(\D*)")


def names_a_gauge(column: Column) -> bool:
    return bool(column.words & GAUGES) or "%" in str(column.name)


def names_a_quantity(column: Column) -> bool:
    return names_a_gauge(column) or bool(column.words.intersection(_QUANTITIES.split()))


def stem(column: Column) -> str:
    """A header without its numbers, which the columns of one family share."""
    return " ".join(words_of(re.sub(r"\d+", " ", str(column.name))))


def time_words(column: Column) -> set[str]:
    return TIME_WORDS.intersection(stem(column).split())


def in_family(column: Column) -> bool:
    """Whether other headers differ only in their numbers, or several speak of the same time."""
    others = [other for other in column.beside if other.is_numbers]
    if re.search(r"\d", str(column.name)) and stem(column) in map(stem, others):
        return True
    own = time_words(column)
    return bool(own) and sum(bool(own & time_words(other)) for other in others) >= 2


def is_date(column: Column) -> bool:
    return bool(re.match(r"\d{4}-\d\d-\d\d", str(column.name)))


def holds_a_number(column: Column) -> bool:
    return is_date(column) or bool(_NUMBER.fullmatch(str(column.name)))


class Scale(NamedTuple):
    """The numbers in a row of headers, which are ages, dates or levels."""

    columns: list[Column]
    values: Array
    kind: str
    time_unit: str | None = None


def read_scale(columns: Sequence[Column]) -> Scale | None:
    """Headers such as 250, "250 h" and "week 3" are ages; "9 mm" and "hours to 9" are levels."""
    if dated := [column for column in columns if is_date(column)]:
        days = as_days(pd.Series([str(column.name) for column in dated]))
        if np.isnan(days).any():
            wrong = dated[np.isnan(days).argmax()].name
            raise InputError(f"column '{wrong}': its header is not a date")
        return Scale(dated, days, "date")
    parts = [found for column in columns if (found := _NUMBER.fullmatch(str(column.name)))]
    wordings = {f"{found[1]} {found[3]}".strip() for found in parts}
    if len({TIME_UNITS.get(words, words) for words in wordings}) != 1:
        return None
    for found in parts:
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", found[2]):
            raise InputError(
                f"column '{found[0]}': the comma could mark thousands or decimals; omit it"
            )
    values = np.array([float(found[2].replace(",", ".")) for found in parts])
    before, after = words_of(parts[0][1]), re.findall(r"[^\W_]+|[%(\[]", parts[0][3].casefold())
    reached = TIME_WORDS.intersection(before) and before[-1] in ("to", "at", "until", "reach")
    levels = (after and after[0] in {*GAUGES, "in", "%"}) or reached
    words = wordings.pop()
    unit = None if words.lower() == "t" else time_unit_of(f"age {words}")
    return Scale(list(columns), values, "level" if levels else "age", unit)
