"""One scale for all the times of a table."""

from typing import Any

import numpy as np

from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._records.columns import DAYS_IN, SERIAL_DATES, days, numbers, refuse_rows, unit_named
from pmopt._records.traits import Column

_MAX_AGE = 1e100


class Clock:
    """Reads ages and dates, and refuses to mix units of time.

    `unit` is the one asked for, or else the one that the columns read so far have shown.
    """

    def __init__(self, unit: str | None = None) -> None:
        self.unit = unit
        self._seen: dict[str, str] = {}
        if unit and unit_named(unit) in DAYS_IN:
            self._agree_on(unit_named(unit), "--time-unit")

    def ages(self, column: Column, **allowed: bool) -> Array:
        """A column of ages. `allow_empty` and `allow_infinite` are as for `numbers`."""
        table, name = column.table, column.name
        ages = numbers(table, name, **allowed)
        refuse_rows(table, ages < 0, name, "is negative, which an age cannot be")
        extreme = np.isfinite(ages) & (ages > 0) & ((ages > _MAX_AGE) | (ages < 1 / _MAX_AGE))
        refuse_rows(
            table, extreme, name, f"is outside the limits of {1 / _MAX_AGE:g} to {_MAX_AGE:g}"
        )
        if column.cells.dtype.kind == "m":
            return self.from_days(ages)
        if column.time_unit:
            self._agree_on(column.time_unit, f"column '{name}'")
        return ages

    def moments(self, column: Column, allow_empty: bool = False) -> Array:
        """Ages, or else dates in `unit`s from a fixed day, so that their differences are ages."""
        if not is_calendar(column):
            return self.ages(column, allow_empty=allow_empty)
        return self.from_days(days(column.table, column.name, allow_empty=allow_empty))

    def from_days(self, spans: Any) -> Any:
        """Days in `unit`s, which are days unless another is settled."""
        self.unit = unit_named(self.unit or "day")
        check_choice("time_unit, for ages from dates", self.unit, DAYS_IN)
        self._agree_on(self.unit, "the time between dates")
        return spans / DAYS_IN[self.unit]

    def _agree_on(self, unit: str, source: str) -> None:
        self._seen.setdefault(unit, source)
        if len(self._seen) > 1:
            clash = ", but ".join(f"{where} is in {name}s" for name, where in self._seen.items())
            raise InputError(f"{clash}; put all ages in one unit")
        self.unit = self.unit or unit


def is_calendar(column: Column) -> bool:
    """Whether a column is of dates, or of a spreadsheet's numbers for them."""
    if column.is_dates or "date" not in column.words or not column.finite.size:
        return column.is_dates
    return bool(SERIAL_DATES[0] < column.finite.min() and column.finite.min() < SERIAL_DATES[1])
