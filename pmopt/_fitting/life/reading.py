"""From the columns of a table to valid life records."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._fitting.life.records import Lives
from pmopt._records import events
from pmopt._records.columns import (
    DAYS_IN,
    SERIAL_DATES,
    as_date,
    as_days,
    days,
    holds_dates,
    numbers,
    refuse_rows,
    time_unit_of,
    unit_named,
    words_of,
)

_MAX_AGE, _MAX_COUNT = 1e100, 1e12


@dataclass
class Reader:
    """A table, its columns by role, and the options of `fit_life` that bear on reading them."""

    table: pd.DataFrame
    roles: Mapping[str, Any]
    failed: Any = None
    as_of: Any = None
    since: Any = None
    time_unit: str | None = None
    _units: dict[str, str] = field(default_factory=dict)

    def lives(self) -> Lives:
        """The records. Reading them also settles `time_unit`, where the table shows it."""
        if "installed" not in self.roles and (self.as_of, self.since) != (None, None):
            raise InputError("--as-of and --since are for dates, but these records have ages")
        if self.failed is not None and "event" not in self.roles:
            raise InputError("failed: there is no column of events; name it with --event")
        if self.time_unit and unit_named(self.time_unit) in DAYS_IN:
            self._agree_on(unit_named(self.time_unit), "--time-unit")
        if "failures" in self.roles:
            return self._from_tallies()
        if "installed" in self.roles:
            lower, upper, entry = self._from_dates()
        else:
            lower, upper = self._from_intervals() if self._has_intervals else self._from_times()
            entry = self._entry_ages()
        self._refuse(
            upper == 0,
            next(role for role in ("upper", "removed", "time") if role in self.roles),
            "is a failure at age 0, which no lifetime distribution allows; "
            "leave it out, or give the age by which it had failed",
        )
        lower = np.where((lower == 0) & np.isfinite(upper) & (entry < upper), entry, lower)
        self._refuse(entry > lower, "entry", "is past the age at which the record ends")
        count = self._counts("count") if "count" in self.roles else 1.0
        return Lives.between(lower, upper, entry, count)

    @property
    def _has_intervals(self) -> bool:
        return bool({"lower", "upper"} & self.roles.keys())

    def _from_times(self) -> tuple[Array, Array]:
        return self._bounds(self._ages("time"), self._kinds(events.FAILED))

    def _bounds(self, ages: Array, kinds: Array) -> tuple[Array, Array]:
        needs_two = (
            "needs the two ends of its interval; name their columns with --lower and --upper"
        )
        self._refuse(kinds == events.FAILED_BETWEEN, "event", needs_two)
        lower = np.where(kinds == events.FAILED_EARLIER, 0.0, ages)
        return lower, np.where(kinds == events.SUSPENDED, np.inf, ages)

    def _from_intervals(self) -> tuple[Array, Array]:
        low, high = (role if role in self.roles else "time" for role in ("lower", "upper"))
        if high not in self.roles:
            raise InputError("upper: no column has a usual name; name it with --upper")
        lower = self._ages(low, allow_empty=True)
        upper = self._ages(high, allow_empty=True, allow_infinite=True)
        if "time" in self.roles and "time" not in (low, high):
            times = self._ages("time", allow_empty=True)
            lower, upper = np.where(np.isnan(lower) & np.isnan(upper), times, [lower, upper])
        self._refuse(np.isnan(lower) & ~np.isfinite(upper), low, "has no value")
        self._refuse(lower > upper, low, "is past the upper end of its interval")
        kinds = self._kinds(events.FAILED_BETWEEN)
        if high == "time":  # beside a column of times, no last inspection means a known age
            lower = np.where(np.isnan(lower) & (kinds != events.FAILED_EARLIER), upper, lower)
        suspended, bounded = kinds == events.SUSPENDED, np.isfinite(upper)
        if high == "upper":
            self._refuse(
                suspended & bounded & (lower < upper),
                "event",
                "marks a suspension, but the row's interval says when it failed; "
                "empty its upper end, or give --event none",
            )
        last_seen = np.where(bounded, upper, lower)
        known = ~bounded & ((kinds == events.FAILED) | (kinds == events.FAILED_EARLIER))
        upper = np.where(known, lower, np.where(suspended | ~bounded, np.inf, upper))
        lower = np.where(kinds == events.FAILED_EARLIER, 0.0, np.nan_to_num(lower))
        return np.where(suspended, last_seen, lower), upper

    def _from_tallies(self) -> Lives:
        """From a column of failures and one of suspensions: counts at each time, or else ages."""
        failed = np.repeat([True, False], len(self.table))
        pair = ("failures", "suspensions")
        if self.roles.keys() == set(pair):
            ages = np.concatenate([self._ages(role, allow_empty=True) for role in pair])
            self._refuse(ages[failed] == 0, "failures", "is a failure at age 0")
            return Lives.of(ages[~np.isnan(ages)], failed[~np.isnan(ages)])
        if self.roles.keys() - {"entry"} != {"time", *pair}:
            raise InputError(
                "counts of failures and suspensions need one column of ages; see --time"
            )
        ages, entry = self._ages("time"), self._entry_ages()
        counts = np.concatenate([self._counts(role, allow_empty=True) for role in pair])
        self._refuse((ages == 0) & (counts[failed] > 0), "time", "is a failure at age 0")
        self._refuse(entry > ages, "entry", "is past the age at which the record ends")
        return Lives.of(np.tile(ages, 2), failed, np.tile(entry, 2), counts)

    def _from_dates(self) -> tuple[Array, Array, Array]:
        installed = days(self.table, self.roles["installed"])
        if (cells := self.table[self.roles["removed"]]).dtype.kind == "O":
            self.table = self.table.copy(deep=False)
            self.table[cells.name] = cells.mask(cells.map(events.says_running).astype(bool))
        removed = days(self.table, self.roles["removed"], allow_empty=True)
        calendar = self._is_calendar(installed)
        running = np.isnan(removed)
        kinds = self._kinds(np.where(running, events.SUSPENDED, events.FAILED), running)
        self._refuse(
            running & (kinds != events.SUSPENDED), "removed", "has no date for its failure"
        )
        if "as_of" in self.roles:
            last_seen = days(self.table, self.roles["as_of"], allow_empty=True)
            self._refuse(running & (last_seen < installed), "as_of", "is before its installation")
            removed = np.where(running, last_seen, removed)
            running = np.isnan(removed)
        self._refuse(removed < installed, "removed", "is before the unit was installed")
        if self.as_of is None:
            latest = np.nanmax([installed, removed])
            example = as_date(latest) if calendar else f"{latest:g}"
            reason = f"is empty; say when the records end, such as with --as-of {example}"
            self._refuse(running, "removed", f"{reason}, so that units in service have an age")
        else:
            end = _moment("as_of", self.as_of, calendar)
            self._refuse(installed > end, "installed", "is after the --as-of date")
            self._refuse(removed > end, "removed", "is after the --as-of date")
            removed = np.where(running, end, removed)
        unit = self._days_in_unit() if calendar else 1.0
        if self._entry_is_a_date(calendar):
            watched_from = days(self.table, self.roles["entry"], allow_empty=True)
            entry = np.fmax(watched_from - installed, 0.0) / unit
        else:
            entry = self._entry_ages()
        if self.since is not None:
            start = _moment("since", self.since, calendar)
            self._refuse(removed < start, "removed", "is before the --since date")
            entry = np.maximum(entry, (start - installed) / unit)
        return *self._bounds((removed - installed) / unit, kinds), entry

    def _entry_is_a_date(self, calendar: bool) -> bool:
        column = self.roles.get("entry")
        if column is None or not calendar:
            return False
        return holds_dates(self.table, column) or "date" in words_of(column)

    def _is_calendar(self, installed: Array) -> bool:
        """Whether installation is a date, and not a year or a meter's reading."""
        first, last = self.roles["installed"], self.roles["removed"]
        if holds_dates(self.table, first):
            if self.table[last].dtype.kind in "iuf":
                self._refuse(self.table[last] < SERIAL_DATES[0], "removed", "is not a date")
            return True
        serial = (SERIAL_DATES[0] < installed) & (installed < SERIAL_DATES[1])
        if holds_dates(self.table, last):
            self._refuse(~serial, "installed", "is not a date")
            return True
        self.time_unit = self.time_unit or time_unit_of(first)
        return bool(serial.all()) and "date" in words_of(first)

    def _days_in_unit(self) -> float:
        """The length of the unit in which the ages from dates are wanted."""
        unit = self.time_unit or time_unit_of(self.roles.get("entry", "")) or "day"
        self.time_unit = unit_named(unit)
        check_choice("time_unit, for ages from dates", self.time_unit, DAYS_IN)
        self._agree_on(self.time_unit, "--time-unit")
        return DAYS_IN[self.time_unit]

    def _kinds(self, otherwise: Any, running: Any = False) -> Array:
        if "event" not in self.roles:
            return np.broadcast_to(otherwise, len(self.table))
        return events.event_kinds(self.table, self.roles["event"], self.failed, running)

    def _entry_ages(self) -> Array:
        if "entry" not in self.roles:
            return np.zeros(len(self.table))
        return np.nan_to_num(self._ages("entry", allow_empty=True))

    def _ages(self, role: str, **allowed: bool) -> Array:
        column = self.roles[role]
        ages = numbers(self.table, column, **allowed)
        self._refuse(ages < 0, role, "is negative, which an age cannot be")
        extreme = np.isfinite(ages) & (ages > 0) & ((ages > _MAX_AGE) | (ages < 1 / _MAX_AGE))
        self._refuse(extreme, role, f"is outside the limits of {1 / _MAX_AGE:g} to {_MAX_AGE:g}")
        if self.table[column].dtype.kind == "m":
            return ages / self._days_in_unit()
        if unit := time_unit_of(column):
            self._agree_on(unit, f"column '{column}'")
        return ages

    def _agree_on(self, unit: str, source: str) -> None:
        """Refuse to mix ages in different units."""
        self._units.setdefault(unit, source)
        if len(self._units) > 1:
            clash = ", but ".join(f"{where} is in {name}s" for name, where in self._units.items())
            raise InputError(f"{clash}; put all ages in one unit")
        self.time_unit = self.time_unit or unit

    def _counts(self, role: str, allow_empty: bool = False) -> Array:
        counts = np.nan_to_num(numbers(self.table, self.roles[role], allow_empty=allow_empty))
        wrong = (counts < 0) | (counts > _MAX_COUNT) | (counts != np.round(counts))
        self._refuse(wrong, role, f"is not a whole number of units, from 0 to {_MAX_COUNT:g}")
        return counts

    def _refuse(self, bad: Any, role: str, reason: str) -> None:
        refuse_rows(self.table, bad, self.roles.get(role), reason)


def _moment(option: str, value: Any, calendar: bool) -> float:
    """An option's date, or its reading of the clock that the records use."""
    cell = pd.Series([value], dtype=object)
    moment = as_days(cell.astype(str))[0] if calendar else pd.to_numeric(cell, errors="coerce")[0]
    if not math.isfinite(moment):
        form = "a date, such as 2020-04-30" if calendar else "a number, as the records' dates are"
        raise InputError(f"{option}: must be {form}, got {value!r}")
    return float(moment)
