"""The roles and layouts of a table of readings.

long               a row for each unit and time, and a column for each measure, or else one
                   column of values and one that names each row's kind of measure
a column a unit    a row for each time
a row a level      a column for each unit, of the ages at which it reached fixed levels
a row a unit       a column for each time or level, under headers such as "250 h" or "9 mm"
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pmopt._records import roles
from pmopt._records.interpret import Kind, Layout, Reading
from pmopt._records.readings import headers
from pmopt._records.roles import HINTED, INSTALLED, NAMED, SHOWN, Role
from pmopt._records.traits import Column

_ROW_NAMES = {"", "index", "row", "rownames", "unnamed0"}
_METER = re.compile(r"\bage\b|hours|hrs|days|weeks|months|years|cycles|miles", re.I)


def _is_meter(column: Column) -> bool:
    """Whether it counts age, as "running hours" do. A "closing time (s)" may be a reading."""
    return column.is_numbers and bool(_METER.search(str(column.name).partition("(")[0]))


def _may_be_time(column: Column) -> bool:
    if not column.is_numbers or headers.names_a_gauge(column):
        return column.is_dates
    if roles.TIME.header_weight(column) == NAMED:
        return True
    dated = any(other.is_dates and not INSTALLED.weigh(other) for other in column.beside)
    rate = "/" in str(column.name) or "per" in column.words
    return not (rate or headers.in_family(column)) and (_is_meter(column) or not dated)


TIME = replace(
    roles.TIME,
    names=f"{roles.TIME.names}, operating",
    holds=_may_be_time,
    shows=lambda column: column.is_dates + 1.5 * _is_meter(column),
)


def _tells_rows_apart(column: Column) -> bool:
    """Whether its labels repeat, but seldom at the same time, and do not just follow the age."""
    labels = column.cells.ffill()
    if column.has_at_most(2) or labels.is_unique:
        return False
    times = [other for other in column.beside if TIME.weigh(other)]
    if not times:
        return column.is_text
    time = max(times, key=TIME.weigh)
    if column.is_numbers:
        in_runs = (labels != labels.shift()).sum() == len(column.distinct) or time.repeats
        ranks = pd.DataFrame({"label": column.values, "age": time.values}).rank().corr()
        if not in_runs or (not time.is_dates and abs(ranks.iloc[0, 1]) > 0.5):
            return False
    keys = [labels, time.cells, *(other.cells for other in column.beside if _KIND.weigh(other))]
    return bool(pd.concat(keys, axis=1).duplicated().mean() < 0.1)


def _is_called_a_unit(column: Column) -> bool:
    numbered = bool(column.words & {"id", "no", "number", "tag"}) and column.is_labels
    return roles.UNIT.header_weight(column) == NAMED or (numbered and roles.UNIT.weigh(column) > 0)


def _may_be_unit(column: Column) -> bool:
    if _is_called_a_unit(column) or not column.is_whole:
        return _is_called_a_unit(column) or column.is_text
    first = column.name == column.table.columns[0]
    plain = not (headers.names_a_quantity(column) or headers.in_family(column))
    return plain and (first or roles.UNIT.header_weight(column) > 0) and _tells_rows_apart(column)


def _shows_units(column: Column) -> float:
    if _is_called_a_unit(column):  # though "unit" may say mm in every row
        gauge = column.has_at_most(20) and set(map(str, column.distinct)) & headers.GAUGES
        return SHOWN - 3.5 * bool(column.is_constant or gauge)
    if _tells_rows_apart(column):
        return SHOWN if column.is_text else 0.75
    return 0.5 * (not column.repeats and column.cells.notna().all())


UNIT = replace(roles.UNIT, holds=_may_be_unit, shows=_shows_units)


def heads_ages(column: Column) -> bool:
    """Whether it could hold fixed levels: the columns beside it all rise as it moves one way."""
    others = [other for other in column.beside if _holds_values(other)]
    if not column.is_numbers or column.repeats or len(others) < 2 or TIME.weigh(column):
        return False
    order = np.argsort(column.values)[: column.values.size - np.isnan(column.values).sum()]
    ages = np.array([other.values[order] for other in others])
    steps = np.sign(np.diff(ages))
    steps = steps[np.isfinite(steps) & (steps != 0)]
    return bool(steps.size and abs(steps.mean()) > 0.8) and not headers.in_family(column)


def _shows_levels(column: Column) -> float:
    timed = np.mean([bool(headers.time_words(other)) for other in column.beside]) > 0.5
    first = next(other for other in column.table if not _ROW_NAMES & {str(other).lower()})
    said = headers.names_a_quantity(column) or (timed and not headers.time_words(column))
    return HINTED * said + 0.5 * (column.name == first)


def _holds_values(column: Column) -> bool:
    return column.is_numbers and not column.spellings & _ROW_NAMES


_KIND = Role(
    "kind",
    names="measure, variable, characteristic, parameter, indicator, sensor, metric, quantity",
    holds=lambda column: column.is_text,
    option="",
)
_MEASURE = Role("measure", holds=_holds_values, shows=lambda column: True, many=True)
_UNITS = replace(_MEASURE, name="units", option="measure")
_LEVEL = Role(
    "level",
    holds=lambda column: _holds_values(column) and heads_ages(column),
    shows=_shows_levels,
    option="measure",
)
_SCALE = Role(
    "scale",
    holds=lambda column: column.is_numbers or column.is_empty,
    shows=headers.holds_a_number,
    many=True,
    option="time",
)


def _has_histories(reading: Reading) -> bool:
    return reading.weights["unit"] > 0.5 and not (reading["unit"].is_constant and _is_wide(reading))


def _is_wide(reading: Reading) -> bool:
    return not reading["time"].repeats and len(reading.found["measure"]) > 1


def _has_a_row_a_time(reading: Reading) -> bool:
    return not reading["time"].repeats and len(reading.found["units"]) > 1


def _has_a_scale(reading: Reading) -> bool:
    headerless = list(map(str, reading.table)) == [str(n + 1) for n in range(len(reading.surveyed))]
    timed = any(TIME.weigh(column) for column in reading.unused)
    scale = None if headerless or timed else headers.read_scale(reading.found["scale"])
    if scale is None or len(scale.columns) < 2:
        return False
    # Beside a column that runs one way, headers such as "S1" and "S2" may be the names of units.
    stem = headers.stem(scale.columns[0])
    worded = scale.kind == "age" and stem and (len(stem) == 1 or not scale.time_unit)
    axes = (c for c in reading.unused if _holds_values(c) and "unit" not in reading)
    return not any(
        (worded or headers.names_a_quantity(c)) and abs(np.sign(np.diff(c.finite)).mean()) > 0.5
        for c in axes
        if c.finite.size > 1
    )


READINGS = Kind(
    "degradation",
    [UNIT, TIME, INSTALLED, _KIND, _MEASURE, _LEVEL, _SCALE, _UNITS],
    [
        Layout("long", "unit time measure", "installed kind", _has_histories),
        Layout("a column a unit", "time units", when=_has_a_row_a_time),
        Layout("a row a level", "level units", when=lambda r: not any(map(TIME.weigh, r.surveyed))),
        Layout("a row a unit", "scale", "unit installed", _has_a_scale),
    ],
)
