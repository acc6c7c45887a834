"""Which columns of a table of readings hold the units, the times and the readings."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting import columns
from pmopt._fitting.events import is_yes_or_no
from pmopt._fitting.pairs import holds_numbers

_THINGS = "unit specimen item asset device sample machine component part serial equipment engine"
UNIT_NAMES = (
    "id",
    "sn",
    "tag",
    *(f"{thing} {end}" for thing in _THINGS.split() for end in ("", "id", "no", "number", "name")),
)
INSTALLED_NAMES = ("installed", "install date", "installation date", "commissioned", "start date")
KIND_NAMES = ("measure", "variable", "characteristic", "parameter", "indicator", "sensor", "metric")
_TIME_NAMES = (
    *("time", "times", "t", "age", "step", "timepoint", "timepoints", "timestamp", "date"),
    *("elapsed", "elapsed time", "operating time", "run time", "operating", "distance", "odometer"),
    *(f"{event} {clock}" for event in ("inspection", "reading") for clock in ("time", "date")),
)
_CLOCK = r"\bage\b|hours|hrs|days|weeks|months|years|cycles|miles"
_ROW_NAMES = ("", "index", "row", "rownames", "unnamed 0")


def find_time(table: pd.DataFrame, given: Any, taken: Sequence[Any]) -> Any:
    """The column of times, or None. Ages are preferred to dates."""
    if given is not None:
        return columns.named_column(table, "time", given)
    free = [name for name in table if name not in taken]
    dates = [name for name in free if columns.holds_dates(table, name)]
    ages = table[[name for name in free if name not in dates]]
    usual = columns.matching(ages, [*_TIME_NAMES, *(w for w in columns.TIME_UNITS if w[1:])])
    timely = [
        name
        for name in ages
        if columns.TIME_WORDS & set(columns.words_of(name)) and not re.search(r"[\d/]", str(name))
    ]
    # Beside dates, "running hours" are ages, but a "closing time (s)" is a reading.
    clocks = [name for name in timely if re.search(_CLOCK, str(name).partition("(")[0], re.I)]
    if len(found := usual or clocks or dates or timely) > 1:
        among = columns.listed(found)
        raise InputError(f"time: could be any of the columns {among}; {columns.name_it('time')}")
    return found[0] if found else None


def find_unit(table: pd.DataFrame, given: Any, time: Any, taken: Sequence[Any]) -> Any:
    """The column of units, or None: one with a usual name, or else one that behaves like it."""
    alike = [name for name in columns.matching(table, UNIT_NAMES) if table[name].nunique() < 2]
    if len(columns.matching(table, UNIT_NAMES)) == len(alike):
        alike = []  # "Unit" may say mm in every row, but only where another names the units
    taken = [time, *taken, *columns.matching(table, (*KIND_NAMES, *_ROW_NAMES)), *alike]
    usual = columns.find_column(table, "unit", UNIT_NAMES, given, required=False, taken=taken)
    if usual is not None:
        return usual
    fitting = [name for name in table if name not in taken and _names_units(table, name, time)]
    return fitting[0] if len(fitting) == 1 or (fitting and time is None) else None


def _names_units(table: pd.DataFrame, column: Any, time: Any) -> bool:
    """Whether a column of labels, with the time if there is one, tells every row apart."""
    cells = table[column]
    if time is None:
        return not holds_numbers(table, column) and cells.notna().all() and cells.is_unique
    counted = column == table.columns[0] and cells.dtype.kind in "iu" and not cells.is_unique
    labels = counted or not (holds_numbers(table, column) or columns.holds_dates(table, column))
    in_runs = (cells != cells.shift()).sum() == cells.nunique() or not table[time].is_unique
    apart = cells.notna().all() and not table.duplicated([column, time]).any()
    return bool(labels and in_runs and apart and cells.nunique() > 2)


def unit_names(table: pd.DataFrame, column: Any, fill_down: bool = False) -> Array:
    """A column of units' names as text, in which 7 and 7.0 are the same.

    With `fill_down`, names that are each written once, as in merged cells, hold for the rows below.
    """
    cells = table[column]
    codes, distinct = pd.factorize(
        cells.ffill() if fill_down and cells.dropna().is_unique else cells
    )
    columns.refuse_rows(table, codes < 0, column, "has no value")
    names = pd.Index([re.sub(r"(?<=\d)\.0$", "", str(name).strip()) for name in distinct])
    return names.to_numpy(object)[codes]


def numeric_columns(table: pd.DataFrame, taken: Sequence[Any]) -> list[Any]:
    skipped = [*taken, *columns.matching(table, _ROW_NAMES)]
    found = [name for name in table if name not in skipped and holds_numbers(table, name)]
    if not found:
        among = columns.listed(table.columns)
        raise InputError(f"measure: no column holds readings, among {among}")
    return found


def find_measures(table: pd.DataFrame, names: Array, taken: Sequence[Any]) -> list[Any]:
    """The columns of numbers, less flags and those that describe a unit, such as its size."""
    numeric = numeric_columns(table, taken)
    changes = table[numeric].groupby(names).nunique().max() > 1
    return [name for name in numeric if changes[name] and not is_yes_or_no(table[name])] or numeric
