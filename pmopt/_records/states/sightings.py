"""From any layout to one log: at this age, this unit was in this state, or ended."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.clock import Clock, is_calendar
from pmopt._records.columns import DAYS_IN, SERIAL_DATES, days, numbers, refuse_rows
from pmopt._records.events import event_flags
from pmopt._records.interpret import Reading
from pmopt._records.states.declared import is_span
from pmopt._records.states.labels import failures_among, split_labels
from pmopt._records.traits import Column


class Log(NamedTuple):
    """Sightings, as parallel arrays."""

    unit: Array
    age: Array
    moment: Array
    """The age or date as the table gives it."""
    state: Array
    """An index into the labels, or -1 where the sighting names no state."""
    failed: Array
    ended: Array
    """Whether the sighting says that the record stops here."""
    place: Array
    """The position of its row in the table."""
    column: Array
    """The position of the column that gave its age."""

    def take(self, which: Array) -> "Log":
        return Log(*(values[which] for values in self))


@dataclass
class Reader:
    """A table's columns by role, and the options of `fit_states` that bear on reading them."""

    reading: Reading
    clock: Clock
    failed: Any = None
    _first: Column | None = None

    def long(self, states: Sequence[Any] | None) -> tuple[Log, list[str]]:
        """The log, and the states' labels, of a table with a row for each sighting or stay."""
        reading, unit = self.reading, self.reading["unit"].codes
        reading.refuse(unit < 0, "unit", "has no value")
        spans = is_span(reading["time"]) and "start" not in reading
        lengths = self._times(reading["time"], allow_empty=spans)
        ages = _running_total(unit, lengths) if spans else lengths
        in_states = None if "event" in reading else self.failed
        state, labels, failed, ended = split_labels(reading["state"], unit, ages, in_states, states)
        if "event" in reading:
            failed |= failures_among(reading["event"], self.failed)
        else:
            reading.refuse(reading["state"].codes < 0, "state", "has no value")
        log = _sightings(reading["time"], ages, unit, state, failed, ended | failed)
        if spans:
            reading.refuse(np.isnan(lengths) & (state >= 0), "time", "has no value")
            starts = pd.Series(ages).groupby(unit).shift(fill_value=0.0).to_numpy()
        elif "start" in reading:
            starts = self._unbroken(unit, self._times(reading["start"]), ages)
        else:
            return self._from_installation(log), labels
        opened = _sightings(
            reading.get("start") or reading["time"], starts, unit, state, False, False
        )
        log = self._from_installation(_joined([opened, log._replace(state=np.full(unit.size, -1))]))
        late = (log.age > 0) & (log.age == _least_by_unit(log.unit, log.age))
        self.refuse(log, late, "starts the unit's record, but each must be known from new")
        return log, labels

    def wide(self) -> tuple[Log, list[str]]:
        """The same for a table with a row for each unit, and a column for each state's entry."""
        reading, table = self.reading, self.reading.table
        unit, last = np.arange(len(table)), reading.get("time") or reading["failed_at"]
        end = self._times(last, allow_empty="time" not in reading)
        if "time" in reading:
            failed = event_flags(table, reading["event"].name, self.failed)
        else:
            failed = ~np.isnan(end)
            if "censored_at" in reading:
                end = np.where(failed, end, self._times(reading["censored_at"], allow_empty=True))
            reason = "has no value, and no other column says how long the unit was watched"
            reading.refuse(np.isnan(end), "failed_at", reason)
        parts, latest = [], np.full(unit.size, -np.inf)
        for state, column in enumerate(reading.found["entry"]):
            ages = self._times(column, allow_empty=True)
            refuse_rows(table, ages < latest, column.name, "is before an earlier state was entered")
            refuse_rows(table, ages > end, column.name, "is after the unit's record ends")
            latest = np.fmax(latest, ages)
            parts.append(_sightings(column, ages, unit, state, False, False))
        log = _joined([*parts, _sightings(last, end, unit, -1, failed, True)])
        labels = [str(column.name) for column in reading.found["entry"]]
        return self._from_installation(log.take(~np.isnan(log.age))), labels

    def _unbroken(self, unit: Array, starts: Array, ends: Array) -> Array:
        """The stays' starts, each of which must be the end of the one before."""
        self.reading.refuse(starts > ends, "start", "is after its row's end")
        order = np.lexsort((ends, starts, unit))
        same = np.diff(unit[order]) == 0
        expected = starts.copy()
        expected[order[1:][same]] = ends[order[:-1][same]]
        broken = ~np.isclose(starts, expected, rtol=1e-9, atol=0)
        self.reading.refuse(broken, "start", "is not where the unit's previous row ends")
        return expected

    def _times(self, column: Column, allow_empty: bool = False) -> Array:
        """Ages, or else moments on the calendar, as all of the table's columns must agree."""
        if column.is_empty and allow_empty:
            return np.full(len(column.cells), np.nan)
        self._first = self._first or column
        years = self._dated and not is_calendar(column) and (abs(column.finite - 2000) <= 100).all()
        if (is_calendar(column) or years) != self._dated:
            dates, ages = (self._first, column) if self._dated else (column, self._first)
            raise InputError(
                f"column '{dates.name}' holds dates, but '{ages.name}' holds numbers; "
                "put all times on one scale"
            )
        if not years:
            return self.clock.moments(column, allow_empty)
        self.clock.unit = self.clock.unit or "year"
        since = numbers(column.table, column.name, allow_empty=allow_empty) - 1900
        return self.clock.from_days(since * DAYS_IN["year"] + 1)

    @property
    def _dated(self) -> bool:
        return self._first is not None and _is_on_calendar(self._first)

    def _from_installation(self, log: Log) -> Log:
        """The log with ages in place of dates or meter readings."""
        installed = self.reading.get("installed")
        if installed and (self._dated or not _is_on_calendar(installed)):
            low, high = SERIAL_DATES
            if self._dated and ((low < installed.finite) & (installed.finite < high)).all():
                born = self.clock.from_days(days(installed.table, installed.name, allow_empty=True))
            else:
                born = self._times(installed, allow_empty=True)
            ages = log.age - _least_by_unit(log.unit, born[log.place])
            self.refuse(log, np.isnan(ages), "is for a unit with no date of installation")
            self.refuse(log, ages < 0, "is before the unit was installed")
            return log._replace(age=ages)
        return log._replace(age=log.age - _least_by_unit(log.unit, log.age) * self._dated)

    @property
    def starts_at_first_date(self) -> bool:
        """Whether each unit's earliest date stood in for its date of installation."""
        return self._dated and "installed" not in self.reading

    def refuse(self, log: Log, bad: Array, reason: str, role: str = "") -> None:
        """If any sighting is `bad`, name the row of the first, and its age's column or a role's."""
        if bad.any():
            table, first = self.reading.table, np.flatnonzero(bad)[np.argmin(log.place[bad])]
            named = self.reading[role].name if role else table.columns[log.column[first]]
            refuse_rows(table, np.isin(np.arange(len(table)), log.place[bad]), named, reason)


def _is_on_calendar(column: Column) -> bool:
    return is_calendar(column) or (column.is_years and not is_span(column))


def _sightings(column: Column, ages: Array, unit: Array, *facts: Any) -> Log:
    source = (np.arange(unit.size), column.table.columns.get_loc(column.name))
    return Log(*np.broadcast_arrays(unit, ages, ages, *facts, *source))


def _joined(parts: list[Log]) -> Log:
    return Log(*map(np.concatenate, zip(*parts, strict=True)))


def _running_total(unit: Array, lengths: Array) -> Array:
    return pd.Series(np.nan_to_num(lengths)).groupby(unit).cumsum().to_numpy()


def _least_by_unit(unit: Array, values: Array) -> Array:
    return pd.Series(values).groupby(unit).transform("min").to_numpy()
