"""From a long or a wide table to one log: at this age, this unit was in this state, or ended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._fitting.columns import (
    DAYS_IN,
    days,
    holds_dates,
    numbers,
    refuse_rows,
    time_unit_of,
    unit_named,
)
from pmopt._fitting.events import event_flags
from pmopt._fitting.states.labels import FAILURE_WORDS, UNEVENTFUL_WORDS, label_of, split_labels

_MAX_AGE = 1e100


class Log(NamedTuple):
    """Sightings, as parallel arrays."""

    unit: Array
    age: Array
    state: Array
    """An index into the labels, or -1 where the sighting names no state."""
    failed: Array
    ended: Array
    """Whether the sighting says that the record stops here."""
    place: Array
    """The position of its row in the table."""
    column: Array
    """The position of the column that gave its age."""


@dataclass
class Reader:
    """A table, its columns by role, and the options of `fit_states` that bear on reading them."""

    table: pd.DataFrame
    roles: Mapping[str, Any]
    failed: Any = None
    time_unit: str | None = None
    _units: dict[str, Any] = field(default_factory=dict)

    def long(self, states: Sequence[Any] | None) -> tuple[Log, list[str]]:
        """The log, and the states' labels, of a table with a row for each sighting or stay."""
        table, roles = self.table, self.roles
        unit = pd.factorize(table[roles["unit"]])[0]
        refuse_rows(table, unit < 0, roles["unit"], "has no value")
        ages = self._clock(roles["time"])
        in_states = self.failed if "event" not in roles else None
        state, labels, failed, ended = split_labels(
            table, roles["state"], unit, ages, in_states, states
        )
        if "event" in roles:
            failed |= self._failures()
        else:
            refuse_rows(table, table[roles["state"]].isna(), roles["state"], "has no value")
        log = self._sightings(roles["time"], ages, unit, state, failed, ended | failed)
        if "start" not in roles:
            return self._from_installation(log, roles["time"]), labels
        starts = self._clock(roles["start"])
        self._require_unbroken(unit, starts, ages)
        opened = self._sightings(roles["start"], starts, unit, state, False, False)
        log = _joined([opened, log._replace(state=np.full(unit.size, -1))])
        log = self._from_installation(log, roles["time"])
        late = (log.age > 0) & (log.age == _least_by_unit(log.unit, log.age))
        refuse(table, log, late, "starts the unit's record, but each must be known from new")
        return log, labels

    def wide(self, entries: Mapping[str, Any]) -> tuple[Log, list[str]]:
        """The same for a table with a row for each unit, and a column for each state's entry."""
        table, roles, unit = self.table, self.roles, np.arange(len(self.table))
        if "time" in roles:
            last = roles["time"]
            end, failed = self._clock(last), event_flags(table, roles["event"], self.failed)
        else:
            last = roles.get("failed_at")
            if last is None:
                raise InputError("time: no column holds the ages at failure; name it with --time")
            end = self._clock(last, allow_empty=True)
            failed = ~np.isnan(end)
            if "censored_at" in roles:
                end = np.where(failed, end, self._clock(roles["censored_at"], allow_empty=True))
            reason = "has no value, and no other column says how long the unit was watched"
            refuse_rows(table, np.isnan(end), last, reason)
        parts, latest = [], np.full(unit.size, -np.inf)
        for state, column in enumerate(entries.values()):
            ages = self._clock(column, allow_empty=True)
            refuse_rows(table, ages < latest, column, "is before an earlier state was entered")
            refuse_rows(table, ages > end, column, "is after the unit's record ends")
            latest = np.fmax(latest, ages)
            parts.append(self._sightings(column, ages, unit, state, False, False))
        log = _joined([*parts, self._sightings(last, end, unit, -1, failed, True)])
        log = Log(*(values[~np.isnan(log.age)] for values in log))
        return self._from_installation(log, last), list(entries)

    def _failures(self) -> Array:
        """Which rows of a long table are failures. The others may say anything of a change."""
        column = self.roles["event"]
        codes, distinct = pd.factorize(self.table[column])
        words = [label_of(value) for value in distinct]
        known = UNEVENTFUL_WORDS | FAILURE_WORDS if self.failed is None else set()
        failed = np.array([*(word in FAILURE_WORDS & known for word in words), False])[codes]
        unclear = np.array([*(word not in known for word in words), False])[codes]
        if unclear.any():
            failed[unclear] = event_flags(self.table[unclear], column, self.failed)
        return failed

    def _require_unbroken(self, unit: Array, starts: Array, ends: Array) -> None:
        refuse_rows(self.table, starts > ends, self.roles["start"], "is after its row's end")
        order = np.lexsort((ends, starts, unit))
        broken = np.zeros(unit.size, bool)
        follows = np.isclose(starts[order][1:], ends[order][:-1], rtol=1e-9, atol=0)
        broken[order[1:]] = (np.diff(unit[order]) == 0) & ~follows
        reason = "is not where the unit's previous row ends"
        refuse_rows(self.table, broken, self.roles["start"], reason)
        starts[order[1:]] = np.where(np.diff(unit[order]), starts[order][1:], ends[order][:-1])

    def _sightings(self, column: Any, ages: Array, unit: Array, *facts: Any) -> Log:
        source = (np.arange(unit.size), self.table.columns.get_loc(column))
        return Log(*np.broadcast_arrays(unit, ages, *facts, *source))

    def _clock(self, column: Any, allow_empty: bool = False) -> Array:
        """A column of ages, or of dates in days."""
        if self.table[column].isna().all() and allow_empty:
            return np.full(len(self.table), np.nan)
        dated = holds_dates(self.table, column)
        values = (days if dated else numbers)(self.table, column, allow_empty=allow_empty)
        if not dated:
            refuse_rows(self.table, values < 0, column, "is negative, which an age cannot be")
            refuse_rows(self.table, values > _MAX_AGE, column, f"is over the limit of {_MAX_AGE:g}")
        in_days = self.table[column].dtype.kind == "m"
        kind = "date" if dated else "day" if in_days else time_unit_of(column)
        self._units.setdefault(kind or "number", column)
        named = self._units.keys() - {"number"}
        if len(named) > 1 or self._units.keys() >= {"date", "number"}:
            first, *_, last = self._units.items()
            raise InputError(
                f"column '{first[1]}' holds {first[0]}s, but '{last[1]}' holds {last[0]}s; "
                "put all times on one scale"
            )
        return np.array(values)

    def _from_installation(self, log: Log, time_column: Any) -> Log:
        """The log with ages in place of dates or meter readings. This settles `time_unit`."""
        dated = holds_dates(self.table, time_column)
        ages = log.age
        if "installed" in self.roles and (
            dated or not holds_dates(self.table, self.roles["installed"])
        ):
            installed = self._clock(self.roles["installed"], allow_empty=True)[log.place]
            ages = ages - _least_by_unit(log.unit, installed)
            refuse(self.table, log, np.isnan(ages), "is for a unit with no date of installation")
            refuse(self.table, log, ages < 0, "is before the unit was installed")
        elif dated:
            ages = ages - _least_by_unit(log.unit, ages)
        if dated:
            self.time_unit = unit_named(self.time_unit or "day")
            check_choice("time_unit, for ages from dates", self.time_unit, DAYS_IN)
            ages = ages / DAYS_IN[str(self.time_unit)]
        self.time_unit = self.time_unit or next(iter(self._units.keys() - {"number"}), None)
        return log._replace(age=ages)

    @property
    def starts_at_first_date(self) -> bool:
        """Whether each unit's earliest date stood in for its date of installation."""
        return "date" in self._units and "installed" not in self.roles


def refuse(table: pd.DataFrame, log: Log, bad: Array, reason: str, column: Any = None) -> None:
    """If any sighting is `bad`, name the row of the first, and its age's column or another."""
    if bad.any():
        first = np.flatnonzero(bad)[np.argmin(log.place[bad])]
        rows = np.isin(np.arange(len(table)), log.place[bad])
        named = table.columns[log.column[first]] if column is None else column
        refuse_rows(table, rows, named, reason)


def _joined(parts: list[Log]) -> Log:
    return Log(*map(np.concatenate, zip(*parts, strict=True)))


def _least_by_unit(unit: Array, values: Array) -> Array:
    least = np.full(unit.max() + 1, np.nan)
    np.fmin.at(least, unit, values)
    return least[unit]
