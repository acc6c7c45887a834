"""From a table to `Records`.

Times may be dates. A unit's age then counts from its installation, or else its first reading.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, check_choice
from pmopt._records import columns
from pmopt._records.interpret import interpret
from pmopt._records.kinds import point_elsewhere
from pmopt._records.readings import spare
from pmopt._records.readings.cells import READERS, Cells
from pmopt._records.readings.declaration import READINGS, UNIT, heads_ages
from pmopt._records.readings.typed import Readings, Records
from pmopt._records.roles import WORK_WORDS
from pmopt._records.traits import Column, survey

MAX_READINGS = 2_000_000


def read_records(
    data: Any,
    unit: Hashable | None = None,
    time: Hashable | None = None,
    measures: str | Sequence[Hashable] | None = None,
    installed: Hashable | None = None,
    time_unit: str | None = None,
) -> Records:
    """The readings in a table. Columns that are not given are recognised."""
    table = _with_joined_names(columns.as_table(data), unit)
    named, labels = [], []
    for measure in [measures] if isinstance(measures, str) else measures or []:
        labels.append(measure)
        with suppress(InputError):  # it may name the rows of a measure, or a wide table's cells
            named.append(columns.named_column(table, "measure", measure))
            labels.pop()
    role = "measure"
    if len(named) == 1 and unit is None and time is None:
        column = survey(table)[list(table).index(named[0])]
        role = "level" if heads_ages(column) and _is_wide(table) else role
    given = {"unit": unit, "time": time, "installed": installed}
    reading = interpret(READINGS, table, given | {role: named[0] if role == "level" else named})
    if not named and all(map(_is_no_reading, reading.found.get("measure", reading.surveyed))):
        point_elsewhere(reading.surveyed, READINGS.name)
    cells = READERS[reading.layout](reading, labels)
    if reading.layout == "long":
        spare.refuse_mixed_histories(cells, pooled=unit is not None)
    return _assemble(cells, time_unit)


def _is_no_reading(column: Column) -> bool:
    return column.is_code or column.says(f"{WORK_WORDS} duration cost")


def _is_wide(table: pd.DataFrame) -> bool:
    """Whether no column could say which unit a row is about."""
    return not any(UNIT.weigh(column) > 0.5 for column in survey(table))


def _with_joined_names(table: pd.DataFrame, unit: Any) -> pd.DataFrame:
    """For a unit that two columns name together, as in "pump+position"."""
    if not isinstance(unit, str) or "+" not in unit or unit in table:
        return table
    parts = [columns.named_column(table, "unit", part.strip()) for part in unit.split("+")]
    for part in parts:
        columns.refuse_rows(table, table[part].isna(), part, "has no value")
    first, *rest = (table[part].astype(str) for part in parts)
    return table.drop(columns=parts).assign(**{unit: first.str.cat(rest, sep=" ")})


def _settle_unit(cells: Cells, given: str | None) -> str | None:
    """The unit of the ages. Dates are converted to it; for ages it is only a label."""
    wanted = given and columns.unit_named(given)
    if cells.dated:
        wanted = wanted or ("year" if cells.time_unit == "year" else "day")
        check_choice("time_unit, for ages from dates", wanted, columns.DAYS_IN)
        return wanted
    if wanted != cells.time_unit and {wanted, cells.time_unit} <= columns.DAYS_IN.keys():
        raise InputError(f"time_unit: is {given!r}, but the table's ages are in {cells.time_unit}s")
    return given or cells.time_unit


def _assemble(cells: Cells, time_unit: str | None) -> Records:
    present = ~np.isnan(list(cells.values.values())) & ~np.isnan(cells.time)
    if not 0 < (count := present.sum()) <= MAX_READINGS:
        raise InputError(f"there are {count:,} readings; a table may have 1 to {MAX_READINGS:,}")
    kept = np.flatnonzero(present.any(axis=0))
    numbers, units = pd.factorize(cells.unit[kept], sort=True)
    ages, birthdays, notes = cells.time[kept], None, []
    time_unit = _settle_unit(cells, time_unit)
    if cells.dated or cells.installed is not None:
        birthdays = np.full(len(units), np.inf)
        starts = ages if cells.installed is None else cells.installed[kept]
        np.minimum.at(birthdays, numbers, starts)
        ages = (ages - birthdays[numbers]) / (columns.DAYS_IN[str(time_unit)] if cells.dated else 1)
        if cells.installed is None:
            notes.append("Each unit is taken as new at its first reading; see --installed.")
    elif ages.min() > 10 * np.ptp(ages) > 0:
        notes.append(f"Times are taken as ages since new, though the least is {ages.min():g}.")
    order = np.lexsort((ages, numbers))
    measures = {}
    for name, values in cells.values.items():
        readings = Readings(numbers[order], ages[order], values[kept][order])
        measures[name] = readings.where(~np.isnan(readings.value))
    understood = (
        f"{len(units):,} units with {count:,} readings of {columns.listed(measures)}, "
        f"from a table with {cells.layout}"
    )
    if cells.spare:
        understood += f"; not used: {columns.listed(column.name for column in cells.spare)}"
    facts: tuple[dict[str, Any], dict[str, Any]] = ({}, {})
    if cells.rows is not None:
        facts = spare.by_unit(cells.spare, cells.rows[kept][order], numbers[order])
    return Records(
        measures,
        pd.Index(units),
        cells.used,
        time_unit,
        f"{understood}.",
        *facts,
        birthdays=birthdays,
        dated=cells.dated,
        notes=tuple(notes),
    )
