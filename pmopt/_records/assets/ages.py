"""Each asset's present age: as it is given, or from the date or year on which it was new."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records import columns
from pmopt._records.clock import is_calendar
from pmopt._records.interpret import Reading
from pmopt._records.roles import INSTALLED, NAMED, WORK_WORDS, Role, is_clock
from pmopt._records.traits import Column

_PLANS = "optimal optimum recommended target planned max maximum limit due next retirement design"
_RENEWALS = "replaced replacement renewed renewal changed change overhaul overhauled"


def _is_moment(column: Column) -> bool:
    return is_calendar(column) or (column.is_years and "age" not in column.words)


def _of_last_renewal(column: Column) -> bool:
    return column.says("last since") and column.says(_RENEWALS)


_AGE = Role(
    "age",
    names="age, current age, present age, age now, tsn, tso, time since new, time in service, "
    + ", ".join(
        f"{before} {unit} {after}"
        for unit in ("hours", "years", "days", "cycles", "km", "miles")
        for before, after in (("", "run"), ("", "in service"), ("running", ""), ("operating", ""))
    ),
    hints="age",
    unlike=f"{_PLANS} {WORK_WORDS} at per cost",
    holds=lambda column: column.is_numbers and not _is_moment(column),
    shows=lambda column: 2 * NAMED * _of_last_renewal(column),
    option="current-age",
)
_NEW = replace(
    INSTALLED,
    hints=f"{INSTALLED.hints} manufactured",
    unlike=f"{INSTALLED.unlike} {_PLANS}",
    shows=lambda column: 2 * NAMED * (_of_last_renewal(column) and _is_moment(column)),
    option="current-age",
)
AGE_ROLES = [_AGE, _NEW]


@dataclass(frozen=True)
class AgeOptions:
    column: Any = None
    """That of ages, dates or years. None finds it, and "none" makes every asset new."""
    as_of: Any = None
    """The present date. None is today."""

    def given(self) -> dict[str, Any]:
        return {} if self.column is None else {"age": self.column, "installed": "none"}


class Ages(NamedTuple):
    values: Array
    understood: str
    calendar: tuple[np.datetime64, float] | None
    errors: dict[int, str]
    column: Column | None


def present_ages(reading: Reading, options: AgeOptions, time_unit: str | None) -> Ages:
    today = _day(date.today() if options.as_of is None else options.as_of)
    days = columns.DAYS_IN.get(columns.unit_named(time_unit or ""))
    calendar = (np.datetime64(columns.as_date(today)), days) if days else None
    known = None if options.as_of is None else calendar
    found = sorted({"age", "installed"} & reading.found.keys())
    if not found:
        if options.column is None:
            _question(reading.unused)
        return Ages(np.zeros(len(reading.table)), "Every asset starts new.", known, {}, None)
    # What was last renewed outweighs the age of the machine that it is in.
    column = reading[max(found, key=lambda role: _of_last_renewal(reading[role]))]
    if _NEW.header_weight(column) > _AGE.weigh(column) and not _is_moment(column):
        raise InputError(
            f"column '{column.name}' holds neither dates nor years; if these are a spreadsheet's "
            "numbers for days, put 'date' in its header, or else name a column of present ages "
            "with --current-age"
        )
    columns.require_settled(reading.table, column.name)
    ages = _as_ages(column, today, time_unit)
    if len(found) == 2 and column is reading["age"]:
        _check_agreement(column, ages, reading["installed"], today, time_unit)
    said = f"Present ages are in '{column.name}'."
    if _is_moment(column):
        middle = "" if is_calendar(column) else "the middle of the year in "
        known = calendar
        said = f"Ages are all the time from {middle}'{column.name}' to {columns.as_date(today)}."
    errors = {}
    for place in np.flatnonzero(~(np.isfinite(ages) & (ages >= 0))).tolist():
        cell = column.cells.iloc[place]
        reason = "is in the future" if _is_moment(column) and ages[place] < 0 else "gives no age"
        written = "the cell" if pd.isna(cell) else repr(str(cell).removesuffix(" 00:00:00"))
        errors[place] = f"column '{column.name}': {written} {reason}"
    return Ages(ages, said, known, errors, column)


def _as_ages(column: Column, today: float, time_unit: str | None) -> Array:
    unit = time_unit and columns.unit_named(time_unit)
    if not _is_moment(column) and column.cells.dtype.kind != "m":
        if column.time_unit and unit and column.time_unit != unit:
            raise InputError(
                f"column '{column.name}' is in {column.time_unit}s, but the problem's time_unit "
                f"is '{time_unit}'; put all times in one unit"
            )
        return column.values
    if unit not in columns.DAYS_IN:
        raise InputError(
            f"column '{column.name}': ages from dates need a time_unit of the calendar, as in "
            "--set time_unit=hour; or else name a column of ages with --current-age"
        )
    days = today - column.values if is_calendar(column) else column.values
    if _is_moment(column) and not is_calendar(column):
        years = 1900 + (today - 2) / 365.25 - np.floor(column.values)
        days = 365.25 * np.where(years < 0, years, np.maximum(years - 0.5, years / 2))
    return days / columns.DAYS_IN[str(unit)]


def _check_agreement(
    age: Column, ages: Array, new: Column, today: float, time_unit: str | None
) -> None:
    """An age cannot be more than the time since installation, nor count from a meter's zero."""
    days = columns.DAYS_IN.get(columns.unit_named(time_unit or ""))
    if _is_moment(new) and days is None:
        return
    if not _is_moment(new) or (ages > _as_ages(new, today, time_unit) + 366 / (days or 1)).any():
        raise InputError(
            f"present age: the columns '{age.name}' and '{new.name}' do not agree; "
            "name one with --current-age"
        )


def _question(unused: list[Column]) -> None:
    doubted = [c.name for c in unused if is_clock(c) and not c.numbers_rows]
    if doubted:
        raise InputError(
            f"present age: no column has a usual name, though {columns.listed(doubted)} could be "
            "it; name it with --current-age, or give --current-age none if every asset is new"
        )


def _day(moment: Any) -> float:
    day = columns.as_days(pd.Series([moment if isinstance(moment, date) else str(moment)]))[0]
    if np.isnan(day):
        raise InputError(f"as_of: must be a date, such as 2024-10-05, got {moment!r}")
    return float(day)
