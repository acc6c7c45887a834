"""Each layout's cells in long form."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._records import columns
from pmopt._records.clock import is_calendar
from pmopt._records.events import is_yes_or_no
from pmopt._records.interpret import Reading
from pmopt._records.readings import headers
from pmopt._records.roles import HINTED
from pmopt._records.traits import Column

_SUMMARIES = {"mean", "average", "avg", "median", "sd", "std", "stdev", "min", "max", "limit"}


@dataclass(frozen=True)
class Cells:
    """Arrays that match each other. A missing time or value is NaN, and dates are in days."""

    layout: str
    """In words."""
    used: dict[str, Any]
    unit: Array
    time: Array
    values: dict[str, Array]
    dated: bool
    time_unit: str | None
    installed: Array | None = None
    spare: list[Column] = field(default_factory=list)
    """The columns that were not used."""
    rows: Array | None = None
    """Each cell's row in the table, where the spare columns describe its unit."""


def unit_names(column: Column, fill_down: bool = False) -> Array:
    """A column of names as text, in which 7 and 7.0 are the same.

    With `fill_down`, names that are each written once, as in merged cells, hold for the rows below.
    """
    merged = fill_down and not column.repeats
    codes, distinct = (
        pd.factorize(column.cells.ffill()) if merged else (column.codes, column.distinct)
    )
    columns.refuse_rows(column.table, codes < 0, column.name, "has no value")
    names = pd.Index([re.sub(r"(?<=\d)\.0$", "", " ".join(str(name).split())) for name in distinct])
    return names.to_numpy(object)[codes]


def read_times(column: Column) -> tuple[Array, bool]:
    """A column of ages or of dates, and whether it is of dates. Those may be calendar years."""
    if is_calendar(column):
        return columns.days(column.table, column.name), True
    if column.is_years and column.time_unit == "year":
        return _from_years(columns.numbers(column.table, column.name)), True
    return _ages(column), False


def _from_years(years: Array) -> Array:
    return (years - 1900) * columns.DAYS_IN["year"]


def _ages(column: Column, allow_empty: bool = False) -> Array:
    ages = columns.numbers(column.table, column.name, allow_empty=allow_empty)
    columns.refuse_rows(column.table, ages < 0, column.name, "is a negative age")
    return ages


def _values(column: Column) -> Array:
    return columns.numbers(column.table, column.name, allow_empty=True)


def _installed(reading: Reading, times: Array, dated: bool) -> Array | None:
    """The dates on which units were new, or what a meter then read. Ages need neither."""
    column = reading.get("installed")
    if column is None or (not dated and (is_calendar(column) or column.is_years)):
        return None
    if not dated:
        starts = _ages(column)
    elif column.is_years:
        starts = _from_years(_ages(column))
    else:
        starts = columns.days(column.table, column.name)
    reading.refuse(starts > times, "installed", f"is after the {'date of the ' * dated}reading")
    return starts


def _spare(reading: Reading, used: Sequence[Any]) -> list[Column]:
    return [column for column in reading.surveyed if column not in used and not column.is_empty]


def _measures(reading: Reading, names: Array) -> list[Column]:
    """Less flags, counters and whatever describes a unit, such as its size."""
    numeric = reading.found["measure"]
    if "measure" in reading.given or len(numeric) == 1:
        return numeric

    def is_measured(column: Column) -> bool:
        by_unit = pd.Series(column.values).groupby(names)
        counts = column.is_whole and (column.numbers_rows or by_unit.diff().dropna().eq(1).all())
        return by_unit.nunique().max() > 1 and not (counts or is_yes_or_no(column.cells))

    return list(filter(is_measured, numeric)) or numeric


def long(reading: Reading, labels: Sequence[Any]) -> Cells:
    unit, time, kind = reading["unit"], reading["time"], reading.get("kind")
    names, (times, dated) = unit_names(unit, fill_down=True), read_times(time)
    installed, measures = _installed(reading, times, dated), _measures(reading, names)
    chosen = {"unit": unit, "time": time}
    chosen |= {} if installed is None else {"installed": reading["installed"]}
    if kind is None:
        for label in labels:
            columns.named_column(reading.table, "measure", label)
        values = {str(column.name): _values(column) for column in measures}
    elif len(measures) > 1:
        among = columns.listed(column.name for column in measures)
        raise InputError(f"measure: the values could be in any of {among}")
    else:
        kinds, cells = unit_names(kind), _values(measures[0])
        present = list(dict.fromkeys(kinds))
        for label in labels:
            check_choice("measure", label, present)
        values = {name: np.where(kinds == name, cells, np.nan) for name in labels or present}
        chosen |= {"measure": kind, "value": measures[0]}
    used = {role: column.name for role, column in chosen.items()}
    used.setdefault("measure", "', '".join(values))
    time_unit = "day" if time.cells.dtype.kind == "m" else time.time_unit
    spare, rows = _spare(reading, [*chosen.values(), *measures]), np.arange(names.size)
    layout = "a row for each reading"
    return Cells(layout, used, names, times, values, dated, time_unit, installed, spare, rows)


def _one_name(labels: Sequence[Any], otherwise: Any = "wear") -> str:
    if len(labels) > 1:
        raise InputError("measure: a table with a column for each unit or time holds only one")
    return str(labels[0] if labels else otherwise)


def _span(chosen: Sequence[Column]) -> str:
    return f"{chosen[0].name}' to '{chosen[-1].name}"


def _unit_columns(reading: Reading, rows: int) -> tuple[list[Column], Array]:
    """The columns of units, less summaries and strays beside a family, and each cell's unit."""
    units = [column for column in reading.found["units"] if not column.words & _SUMMARIES]
    ((stem, count),) = Counter(map(headers.stem, units or reading.found["units"])).most_common(1)
    if count >= max(3, 0.75 * len(units)):
        units = [c for c in units if headers.stem(c) == stem or headers.holds_a_number(c)]
    units = units or reading.found["units"]
    return units, np.repeat(np.array([str(column.name) for column in units], object), rows)


def a_column_a_unit(reading: Reading, labels: Sequence[Any]) -> Cells:
    time = reading["time"]
    times, dated = read_times(time)
    units, names = _unit_columns(reading, times.size)
    return Cells(
        "a column for each unit and a row for each time",
        {"time": time.name, "units": _span(units)},
        names,
        np.tile(times, len(units)),
        {_one_name(labels): np.concatenate([_values(column) for column in units])},
        dated,
        time.time_unit,
        spare=_spare(reading, [time, *units]),
    )


def a_row_a_level(reading: Reading, labels: Sequence[Any]) -> Cells:
    level = reading["level"]
    if reading.weights["level"] < HINTED:
        raise InputError(
            f"column '{level.name}' could hold the ages, or levels that the units reached at the "
            "ages beside it; name it with --time in the first case, and --measure in the second"
        )
    units, names = _unit_columns(reading, len(level.cells))
    return Cells(
        "a column for each unit, of the ages at which it reached each level",
        {"measure": level.name, "units": _span(units)},
        names,
        np.concatenate([_ages(column, allow_empty=True) for column in units]),
        {_one_name(labels, level.name): np.tile(_values(level), len(units))},
        False,
        columns.time_unit_of(" ".join(["age", *headers.time_words(units[0])])),
        spare=_spare(reading, [level, *units]),
    )


def a_row_a_unit(reading: Reading, labels: Sequence[Any]) -> Cells:
    scale, unit = headers.read_scale(reading.found["scale"]), reading.get("unit")
    assert scale is not None
    names = reading.table.index.astype(str).to_numpy(object) if unit is None else unit_names(unit)
    levels, dated = scale.kind == "level", scale.kind == "date"
    grid = np.array([_ages(c, True) if levels else _values(c) for c in scale.columns])
    grid[:, [name.casefold() in _SUMMARIES for name in names]] = np.nan
    across = np.repeat(scale.values, len(names))
    first = np.where(np.isnan(grid), np.inf, scale.values[:, None]).min(axis=0)
    installed = _installed(reading, first, dated) if dated else None
    rows = np.tile(np.arange(len(names)), len(grid))
    used = {} if unit is None else {"unit": unit.name}
    holding = "the ages at which it reached each level" if levels else "its readings over time"
    return Cells(
        f"a row for each unit, of {holding}",
        used | {"levels" if levels else "times": _span(scale.columns)},
        names[rows],
        grid.ravel() if levels else across,
        {_one_name(labels): across if levels else grid.ravel()},
        dated,
        scale.time_unit,
        None if installed is None else installed[rows],
        _spare(reading, [unit, *scale.columns, installed is not None and reading["installed"]]),
        rows,
    )


READERS = {
    "long": long,
    "a column a unit": a_column_a_unit,
    "a row a level": a_row_a_level,
    "a row a unit": a_row_a_unit,
}
