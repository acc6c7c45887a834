"""Recognising a table's columns, and reading them with errors that name the row."""

import re
from collections.abc import Hashable, Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, suggest
from pmopt._core.types import Array
from pmopt._records.glossary import in_english
from pmopt._records.glossary import words_of as words_of

UNSETTLED = "unsettled"
"""The key in a table's ``attrs`` of a message for each column that its file left ambiguous."""

_UNITS = {
    "second": "seconds sec secs s",
    "minute": "minutes mins",
    "hour": "hours hrs hr h",
    "day": "days d",
    "week": "weeks",
    "month": "months",
    "year": "years yrs yr y",
    "cycle": "cycles",
    "kilocycle": "kilocycles",
    "megacycle": "megacycles",
    "mile": "miles mileage",
    "km": "kms kilometres kilometers",
}
TIME_UNITS = {word: unit for unit, words in _UNITS.items() for word in (unit, *words.split())}
"""The unit of time that each word of a column's name stands for."""
TIME_WORDS = {"time", "age", "life", "lifetime", "duration"} | {w for w in TIME_UNITS if w[1:]}
DAYS_IN = {
    "second": 1 / 86_400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "year": 365.25,
}
SERIAL_DATES = (10_000, 80_000)
"""A spreadsheet's numbers for the years 1927 to 2119."""

_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30")


def as_table(data: Any) -> pd.DataFrame:
    """Records as a DataFrame that has rows, and no two columns of one name."""
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError("expected a DataFrame, got a path; read it with pmopt.read_table(path)")
    try:
        table = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"expected a DataFrame, got a {type(data).__name__}: {error}") from None
    if table.empty:
        raise InputError("the table has no rows")
    if table.columns.has_duplicates:
        raise InputError(f"two columns are called '{table.columns[table.columns.duplicated()][0]}'")
    return table


def spellings(name: object) -> set[str]:
    """What a header is matched by: "Run time (h)" and "run_time_in_hours" both give "runtime"."""
    bare = _BRACKETS.sub(" ", str(name))
    written, english = words_of(bare), in_english(bare)
    found = set()
    for words in [written] if english == written else [written, english, english[::-1]]:
        found.add("".join(words))
        if len(words) > 1 and words[-1] in TIME_UNITS:
            found.add("".join(words[: -2 if words[-2] == "in" else -1]))
    return found


def time_unit_of(name: object) -> str | None:
    """The unit of time that a header mentions, if any."""
    words = in_english(re.sub(r"[(\[]min[)\]]", " mins", str(name)))
    if words[-2:] in (["f", "s"], ["y", "n"]) or any(word.isdigit() for word in words):
        return None  # "hours (x 1000)" is not in hours
    units = [TIME_UNITS[w] for n, w in enumerate(words) if w in TIME_UNITS and (n or len(w) > 1)]
    return units[0] if len(set(units)) == 1 else None


def unit_named(word: str) -> str:
    """One spelling for a unit of time: "Hours" and "h" are both "hour"."""
    return TIME_UNITS.get(word.lower(), word)


def named_column(table: pd.DataFrame, role: str, given: Hashable) -> Any:
    """The column that an option names: exactly, or in another case, or by its number from 1."""
    if isinstance(given, Hashable) and given in table.columns:
        return given
    alike = [name for name in table.columns if words_of(name) == words_of(given)]
    spelt = "".join(words_of(given))
    if len(alike := alike or [name for name in table.columns if spelt in spellings(name)]) == 1:
        return alike[0]
    if isinstance(given, str) and given.isdecimal() and 1 <= int(given) <= table.shape[1]:
        return table.columns[int(given) - 1]
    hint = suggest(given, map(str, table.columns[:30]))
    raise InputError(f"{role}: there is no column '{given}'; {hint}")


def listed(names: Iterable[Any], most: int = 12) -> str:
    quoted = [repr(str(name)[:40]) for name in names]
    return ", ".join(quoted[:most]) + (" and more" if len(quoted) > most else "")


def describe_columns(used: Mapping[str, Any]) -> str:
    """The line of a summary that says which columns were used."""
    return "Columns: " + ", ".join(f"{role} = '{name}'" for role, name in used.items())


def refuse_rows(table: pd.DataFrame, bad: Any, column: Any, reason: str) -> None:
    """If any row is `bad`, name the first: "row 7, column 'time': -3 <reason>"."""
    if not np.any(bad):
        return
    places = np.flatnonzero(bad)
    cell = table[column].iloc[places[0]]
    others = f" (and {len(places) - 1:,} more like it)" if len(places) > 1 else ""
    where = f"row {table.index[places[0]]}, column '{column}'"
    raise InputError(f"{where}: {_as_written(cell)} {reason}{others}")


def _as_written(cell: Any) -> str:
    if isinstance(cell, str):
        return repr(cell[:60])
    if pd.isna(cell) is True:
        return "the cell"
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell).removesuffix(" 00:00:00")


def require_settled(table: pd.DataFrame, column: Any) -> None:
    """Refuse a column whose numbers or dates could be read in two ways."""
    message = table.attrs.get(UNSETTLED, {}).get(column)
    if message and table[column].dtype.kind == "O":
        raise InputError(message)


def numbers(
    table: pd.DataFrame, column: Any, *, allow_empty: bool = False, allow_infinite: bool = False
) -> Array:
    """A column as floats. Empty cells, where they are allowed, are NaN. Durations are in days."""
    require_settled(table, column)
    cells = table[column]
    empty = cells.isna().to_numpy()
    values = as_numbers(cells)
    refuse_rows(table, np.isnan(values) & ~empty, column, "is not a number")
    if not allow_empty:
        refuse_rows(table, empty, column, "has no value")
    if not allow_infinite:
        refuse_rows(table, np.isinf(values), column, "is not a finite number")
    return values


def as_numbers(cells: pd.Series) -> Array:
    """Numbers, or durations in days, as floats. Anything else is NaN."""
    if cells.dtype.kind == "m":
        return (cells / pd.Timedelta(days=1)).to_numpy(float, na_value=np.nan)
    if cells.dtype.kind in "Mc":
        return np.full(len(cells), np.nan)
    plain = cells if cells.dtype.kind in "biuf" else cells.astype(object)
    return pd.to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan)


def holds_dates(table: pd.DataFrame, column: Any) -> bool:
    """Whether a column is one of dates, even if some are wrong or ambiguous."""
    cells = table[column]
    if cells.dtype.kind != "O":
        return bool(cells.dtype.kind == "M")
    written = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
    return any(isinstance(c, date) or written.match(str(c)) for c in cells.dropna().head(20))


def days(table: pd.DataFrame, column: Any, *, allow_empty: bool = False) -> Array:
    """A column of dates as a spreadsheet counts them: in days from the end of 1899."""
    require_settled(table, column)
    cells = table[column]
    if cells.dtype.kind in "iuf":
        return numbers(table, column, allow_empty=allow_empty)
    values, empty = as_days(cells), cells.isna().to_numpy()
    refuse_rows(table, np.isnan(values) & ~empty, column, "is not a date, such as 2020-04-30")
    if not allow_empty:
        refuse_rows(table, empty, column, "has no value")
    return values


def as_days(cells: pd.Series) -> Array:
    """Dates, or their ISO 8601 text, on the scale of `days`. Anything else is NaN."""
    if not (isinstance(cells.dtype, np.dtype) and cells.dtype.kind == "M"):
        cells = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True).dt.tz_localize(
            None
        )
    return (cells.to_numpy("M8[us]") - _SPREADSHEET_EPOCH) / np.timedelta64(1, "D")


def as_date(day: float) -> str:
    """The date of a moment on the scale of `days`."""
    return str(_SPREADSHEET_EPOCH + int(day))
