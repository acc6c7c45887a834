"""Reading a table of degradation, however it is laid out.

    long               a row for each unit and time, and a column for each measure
    stacked            the same, with one column of values and one that names each row's measure
    a column a unit    a row for each time
    a column a time    a row for each unit, under headers such as 250, "250 h" or dates

Times may be dates. A unit's age then counts from its installation, or else its first reading.
"""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._fitting import columns
from pmopt._fitting.pairs import holds_numbers
from pmopt._records.readings.roles import (
    INSTALLED_NAMES,
    KIND_NAMES,
    find_measures,
    find_time,
    find_unit,
    numeric_columns,
    unit_names,
)
from pmopt._records.readings.typed import Readings, Records

MAX_READINGS = 2_000_000
_HEADER_NUMBER = re.compile(r"(\D*?)(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(\D*)")


@dataclass(frozen=True)
class _Cells:
    """A table's cells in long form. A measure's missing values are NaN."""

    unit: Array
    time: Array
    values: dict[str, Array]
    used: dict[str, Any]
    dated: bool
    time_unit: str | None
    installed: Array | None = None


def read_records(
    data: Any,
    unit: Hashable | None = None,
    time: Hashable | None = None,
    measures: str | Sequence[Hashable] | None = None,
    installed: Hashable | None = None,
    time_unit: str | None = None,
) -> Records:
    """The readings in a table. Columns that are not given are recognised."""
    table = columns.as_table(data)
    measures = [measures] if isinstance(measures, str) else list(measures or [])
    new = columns.find_column(table, "installed", INSTALLED_NAMES, installed, required=False)
    time = find_time(table, time, [unit, new, *measures])
    unit = find_unit(table, unit, time, [new, *measures])
    if time is None:
        cells = _column_a_time(table, unit, measures, new)
    elif unit is None:
        cells = _column_a_unit(table, time, measures)
    elif unit == time:
        raise InputError(f"column '{unit}' is given as both the unit and the time")
    else:
        cells = _long(table, unit, time, measures, new)
    return _assemble(cells, time_unit)


def read_times(table: pd.DataFrame, column: Any) -> tuple[Array, bool]:
    """A column of ages or of dates, and whether it is of dates. Those may be calendar years."""
    if columns.holds_dates(table, column):
        return columns.days(table, column), True
    ages = columns.numbers(table, column)
    columns.refuse_rows(table, ages < 0, column, "is a negative age")
    if columns.time_unit_of(column) == "year" and 1900 < ages.min() <= ages.max() < 2200:
        return (ages - 1900) * columns.DAYS_IN["year"], True
    low, high = columns.SERIAL_DATES
    return ages, "date" in columns.words_of(column) and bool(low < ages.min() <= ages.max() < high)


def _installed(table: pd.DataFrame, column: Any, times: Array, dated: bool) -> Array | None:
    if column is None or not dated:
        return None
    days = columns.days(table, column)
    columns.refuse_rows(table, days > times, column, "is after the date of the reading")
    return days


def _long(table: pd.DataFrame, unit: Any, time: Any, wanted: Sequence[Any], new: Any) -> _Cells:
    names, (times, dated) = unit_names(table, unit, fill_down=True), read_times(table, time)
    used = {"unit": unit, "time": time} | ({"installed": new} if new is not None and dated else {})
    kinds = [name for name in columns.matching(table, KIND_NAMES) if not holds_numbers(table, name)]
    if kinds:
        value = _only_value_column(find_measures(table, names, [unit, time, new]))
        labels, cells = unit_names(table, kinds[0]), columns.numbers(table, value, allow_empty=True)
        present = list(dict.fromkeys(labels))
        for name in wanted:
            check_choice("measure", name, present)
        values = {name: np.where(labels == name, cells, np.nan) for name in wanted or present}
        used |= {"measure": kinds[0], "value": value}
    else:
        chosen = [columns.named_column(table, "measure", name) for name in wanted]
        chosen = chosen or find_measures(table, names, [unit, time, new])
        if {unit, time} & set(chosen):
            raise InputError("measure: the columns of units and times cannot be measures too")
        values = {str(name): columns.numbers(table, name, allow_empty=True) for name in chosen}
        used["measure"] = "', '".join(values)
    unit_of_time = "day" if table[time].dtype.kind == "m" else columns.time_unit_of(time)
    installed = _installed(table, new, times, dated)
    return _Cells(names, times, values, used, dated, unit_of_time, installed)


def _only_value_column(found: list[Any]) -> Any:
    if len(found) > 1:
        raise InputError(f"measure: the values could be in any of {columns.listed(found)}")
    return found[0]


def _one_name(wanted: Sequence[Any]) -> str:
    if len(wanted) > 1:
        raise InputError("measure: a table with a column for each unit or time holds only one")
    return str(wanted[0]) if wanted else "wear"


def _column_a_unit(table: pd.DataFrame, time: Any, wanted: Sequence[Any]) -> _Cells:
    times, dated = read_times(table, time)
    units = numeric_columns(table, [time])
    if len(np.unique(times)) < len(times) or len(units) < 2:
        raise InputError(
            f"unit: no column has a usual name, among {columns.listed(table.columns)}; "
            + columns.name_it("unit")
        )
    values = np.concatenate([columns.numbers(table, name, allow_empty=True) for name in units])
    names = np.repeat(np.array([str(name) for name in units], dtype=object), len(times))
    used = {"time": time, "units": f"{units[0]}' to '{units[-1]}"}
    unit_of_time = columns.time_unit_of(time)
    measure = {_one_name(wanted): values}
    return _Cells(names, np.tile(times, len(units)), measure, used, dated, unit_of_time)


def _column_a_time(table: pd.DataFrame, unit: Any, wanted: Sequence[Any], new: Any) -> _Cells:
    headers, times, dated, words = _header_times([n for n in table if n not in (unit, new)])
    if len(headers) < 2 or [str(n) for n in table] == [str(n + 1) for n in range(table.shape[1])]:
        raise InputError(
            f"time: no column has a usual name, among {columns.listed(table.columns)}; "
            + columns.name_it("time")
        )
    names = table.index.astype(str).to_numpy(object) if unit is None else unit_names(table, unit)
    values = np.concatenate([columns.numbers(table, name, allow_empty=True) for name in headers])
    used = ({} if unit is None else {"unit": unit}) | {"times": f"{headers[0]}' to '{headers[-1]}"}
    installed = None
    if dated and new is not None:
        first = np.where(np.isnan(values).reshape(len(headers), -1), np.inf, times[:, None])
        installed = _installed(table, new, first.min(axis=0), dated)
    return _Cells(
        np.tile(names, len(headers)),
        np.repeat(times, len(names)),
        {_one_name(wanted): values},
        used,
        dated,
        columns.time_unit_of(f"age {words}") if words.strip().lower() != "t" else None,
        None if installed is None else np.tile(installed, len(headers)),
    )


def _header_times(headers: list[Any]) -> tuple[list[Any], Array, bool, str]:
    """The headers that are times, those times, whether they are dates, and their other words."""
    dates = [name for name in headers if re.match(r"\d{4}-\d\d-\d\d", str(name))]
    if dates:
        days = columns.as_days(pd.Series([str(name) for name in dates]))
        if np.isnan(days).any():
            raise InputError(f"column '{dates[np.isnan(days).argmax()]}': its header is not a date")
        return dates, days, True, ""
    parts = {name: found for name in headers if (found := _HEADER_NUMBER.fullmatch(str(name)))}
    words = {f"{found[1]} {found[3]}".strip() for found in parts.values()}
    if len({columns.TIME_UNITS.get(word, word) for word in words}) != 1:
        return [], np.empty(0), False, ""
    for name, found in parts.items():
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", found[2]):
            raise InputError(
                f"column '{name}': the comma could mark thousands or decimals; omit it"
            )
    times = np.array([float(found[2].replace(",", ".")) for found in parts.values()])
    return list(parts), times, False, words.pop()


def _settle_unit(cells: _Cells, given: str | None) -> str | None:
    """The unit of the ages. Dates are converted to it; for ages it is only a label."""
    wanted = given and columns.unit_named(given)
    if cells.dated:
        wanted = wanted or ("year" if cells.time_unit == "year" else "day")
        check_choice("time_unit, for ages from dates", wanted, columns.DAYS_IN)
        return wanted
    if wanted != cells.time_unit and {wanted, cells.time_unit} <= columns.DAYS_IN.keys():
        raise InputError(f"time_unit: is {given!r}, but the table's ages are in {cells.time_unit}s")
    return given or cells.time_unit


def _assemble(cells: _Cells, time_unit: str | None) -> Records:
    present = ~np.isnan(list(cells.values.values()))
    if (count := present.sum()) > MAX_READINGS:
        raise InputError(f"there are {count:,} readings, past the limit of {MAX_READINGS:,}")
    rows = np.flatnonzero(present.any(axis=0))
    numbers, units = pd.factorize(cells.unit[rows], sort=True)
    ages, birthdays, notes = cells.time[rows], None, []
    time_unit = _settle_unit(cells, time_unit)
    if cells.dated:
        birthdays = np.full(len(units), np.inf)
        np.minimum.at(
            birthdays, numbers, ages if cells.installed is None else cells.installed[rows]
        )
        ages = (ages - birthdays[numbers]) / columns.DAYS_IN[str(time_unit)]
        if cells.installed is None:
            notes.append("Each unit is taken as new at its first reading; see --installed.")
    elif ages.size and ages.min() > 10 * np.ptp(ages) > 0:
        notes.append(f"Times are taken as ages since new, though the least is {ages.min():g}.")
    order = np.lexsort((ages, numbers))
    measures = {}
    for name, values in cells.values.items():
        readings = Readings(numbers[order], ages[order], values[rows][order])
        measures[name] = readings.where(~np.isnan(readings.value))
    return Records(measures, pd.Index(units), cells.used, time_unit, birthdays, tuple(notes))
