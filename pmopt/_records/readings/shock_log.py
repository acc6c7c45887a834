"""A log of shocks: when each unit met one, its size for each measure, and whether it was fatal."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records import columns, roles
from pmopt._records.events import event_flags
from pmopt._records.interpret import Kind, Layout, Reading, interpret
from pmopt._records.readings.cells import read_times, unit_names
from pmopt._records.readings.declaration import TIME, UNIT
from pmopt._records.readings.typed import Readings, Records

_SIZES = ("size", "shock size", "damage", "magnitude", "jump", "amount")


@dataclass(frozen=True, eq=False)
class ShockLog:
    """Shocks by the readings' unit numbers. A size that was not recorded is NaN."""

    unit: Array
    age: Array
    fatal: Array
    sizes: Mapping[str, Array]
    columns: Mapping[str, Any]

    def before(self, readings: Readings, amounts: Array) -> Array:
        """For each reading, the sum of its unit's non-fatal shocks' `amounts` up to its age."""
        keys = (self.unit + 1j * self.age)[~self.fatal]  # complex numbers sort by both parts
        order = np.argsort(keys)
        keys, sums = keys[order], np.append(0.0, amounts[~self.fatal][order].cumsum())
        last = keys.searchsorted(readings.unit + 1j * readings.age, "right")
        return sums[last] - sums[keys.searchsorted(readings.unit - 1j)]

    def watched(self, records: Records) -> Array:
        """The age to which each unit was watched."""
        ages = records.last_ages
        np.maximum.at(ages, self.unit, self.age)
        return ages


def read_shock_log(log: Any, records: Records) -> ShockLog:
    """A table of shocks, whose columns have the readings' names or usual ones."""
    try:
        return _read(interpret(_kind(records), log), records)
    except InputError as error:
        raise InputError(f"shocks: {error}") from None


def _kind(records: Records) -> Kind:
    """Its roles: a unit, a time, whether fatal, and sizes for each measure or for any."""

    def as_in_readings(role: roles.Role) -> roles.Role:
        header = columns.spellings(records.columns.get(role.name, role.name))
        return replace(
            role,
            holds=lambda column: bool(column.spellings & header) or role.holds(column),
            shows=lambda column: 2 * roles.NAMED * bool(column.spellings & header),
            option="",
        )

    def sizes(name: str, headers: list[str]) -> roles.Role:
        return roles.Role(name, ", ".join(headers), option="")

    own = []
    for number, name in enumerate(records.measures):
        pairs = [(word, size) for word in columns.spellings(name) for size in ("", *_SIZES)]
        own.append(sizes(f"size_{number}", [f"{a} {b}, {b} {a}" for a, b in pairs]))
    fatal = roles.Role(
        "fatal", "fatal, is fatal, failed, failure", "fatal", doubt=roles.reads_as_events, option=""
    )
    optional = [fatal, *own, sizes("size", list(_SIZES))]
    layout = Layout("log", "unit time", " ".join(role.name for role in optional))
    return Kind("shocks", [as_in_readings(UNIT), as_in_readings(TIME), *optional], [layout])


def _read(log: Reading, records: Records) -> ShockLog:
    numbers = records.units.get_indexer(unit_names(log["unit"]))
    log.refuse(numbers < 0, "unit", "is a unit that has no readings")
    time = log["time"]
    ages, dated = read_times(time)
    if dated != records.dated:
        raise InputError("its times and the readings' must both be dates, or both be ages")
    unit = records.time_unit
    if not dated and unit and time.time_unit not in (None, columns.unit_named(unit)):
        raise InputError(f"column '{time.name}' is not in the readings' unit, the {unit}")
    if records.birthdays is not None:
        ages = (ages - records.birthdays[numbers]) / (columns.DAYS_IN[str(unit)] if dated else 1)
        log.refuse(ages < 0, "time", "is before the unit was new")
    used = {"shock unit": log["unit"].name, "shock time": time.name}
    fatal = np.zeros(ages.size, bool)
    if "fatal" in log:
        fatal, used["fatal"] = event_flags(log.table, log["fatal"].name), log["fatal"].name
    sizes, general = {}, log.get("size")
    for number, name in enumerate(records.measures):
        if column := log.get(f"size_{number}") or (general if len(records.measures) == 1 else None):
            sizes[name] = columns.numbers(log.table, column.name, allow_empty=True)
            missing = np.isnan(sizes[name]) & ~fatal
            columns.refuse_rows(log.table, missing, column.name, "has no value")
            used[f"size for {name}"] = column.name
    if general and not sizes:
        raise InputError(
            f"column '{general.name}' could be for any measure; give each measure's sizes "
            f"in a column with its name: {columns.listed(records.measures)}"
        )
    return ShockLog(numbers, ages, fatal, sizes, used)
