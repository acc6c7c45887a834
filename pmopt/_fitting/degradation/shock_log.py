"""A log of shocks: when each unit met one, its size for each measure, and whether it was fatal.

A unit is watched from age 0 to its last reading or shock, T_i. With n shocks at ages t_j, a
constant rate is n / Σ T_i. A rate c·t^(b-1) replaces it where that has the lower BIC; its profile
log-likelihood is n ln(n b / Σ T_i^b) + (b - 1) Σ ln t_j - n.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting import columns
from pmopt._fitting.events import event_flags
from pmopt._numerics.shocks import ShockStream
from pmopt._records.readings.layouts import read_times
from pmopt._records.readings.roles import UNIT_NAMES, find_time, unit_names
from pmopt._records.readings.typed import Readings, Records

_SIZE_NAMES = ("size", "shock size", "damage", "magnitude", "jump", "amount")
_FATAL_NAMES = ("fatal", "is fatal", "failed", "failure")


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

    def stream(self, records: Records) -> ShockStream:
        """The rate of shocks, and their chance of being fatal."""
        watched, count = self.watched(records), self.age.size
        rate: Any = count / watched.sum()
        span = watched.max()
        log_ages = np.log(np.maximum(self.age / span, 1e-6)).sum()

        def loss(power: float) -> float:
            exposure = np.sum((watched / span) ** power)
            return -count * np.log(power / exposure) - (power - 1) * log_ages

        best = optimize.minimize_scalar(loss, bounds=(0.1, 10), method="bounded")
        if 2 * (loss(1.0) - best.fun) > max(np.log(count), 4):
            coefficient = count * best.x / np.sum(watched**best.x)
            rate = {"form": "power", "coefficient": coefficient, "exponent": best.x - 1}
        return ShockStream.model_validate({"rate": rate, "fatal_probability": self.fatal.mean()})


def read_shock_log(log: Any, records: Records) -> ShockLog:
    """A table of shocks, whose columns have the readings' names or usual ones."""
    try:
        return _read(columns.as_table(log), records)
    except InputError as error:
        raise InputError(f"shocks: {error}") from None


def _read(table: pd.DataFrame, records: Records) -> ShockLog:
    def as_in_readings(role: str) -> list[Any]:
        return columns.matching(table, [records.columns[role]] if role in records.columns else [])

    units = as_in_readings("unit") or columns.matching(table, UNIT_NAMES)
    times = as_in_readings("time") or [find_time(table, None, units)]
    if len(units) != 1 or times[0] is None:
        raise InputError(
            f"needs a column called 'unit' and one called 'time', among {columns.listed(table)}"
        )
    unit, time = units[0], times[0]
    numbers = records.units.get_indexer(unit_names(table, unit))
    columns.refuse_rows(table, numbers < 0, unit, "is a unit that has no readings")
    ages, dated = read_times(table, time)
    if dated != (records.birthdays is not None):
        raise InputError("its times and the readings' must both be dates, or both be ages")
    if records.birthdays is not None:
        ages = (ages - records.birthdays[numbers]) / columns.DAYS_IN[str(records.time_unit)]
        columns.refuse_rows(table, ages < 0, time, "is before the unit was new")
    elif records.time_unit and columns.time_unit_of(time) not in (
        None,
        columns.unit_named(records.time_unit),
    ):
        raise InputError(f"column '{time}' is not in the readings' unit, the {records.time_unit}")
    used = {"shock unit": unit, "shock time": time}
    fatal = np.zeros(len(table), bool)
    for column in columns.matching(table, _FATAL_NAMES)[:1]:
        fatal, used["fatal"] = event_flags(table, column), column
    sizes = {}
    for name in records.measures:
        usual = [
            name,
            *(f"{a} {b}" for word in _SIZE_NAMES for a, b in ((name, word), (word, name))),
        ]
        found = columns.matching(table, usual, [unit, time])
        if not found and len(records.measures) == 1:
            found = columns.matching(table, _SIZE_NAMES)
        if len(found) > 1:
            raise InputError(f"the sizes for '{name}' could be in any of {columns.listed(found)}")
        if found:
            sizes[name] = columns.numbers(table, found[0], allow_empty=True)
            columns.refuse_rows(table, np.isnan(sizes[name]) & ~fatal, found[0], "has no value")
            used[f"size for {name}"] = found[0]
    if not sizes and (general := columns.matching(table, _SIZE_NAMES)):
        raise InputError(
            f"column '{general[0]}' could be for any measure; give each measure's sizes "
            f"in a column with its name: {columns.listed(records.measures)}"
        )
    return ShockLog(numbers, ages, fatal, sizes, used)
