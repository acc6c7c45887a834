"""Rows that give dates, years or a meter's readings, from which ages follow."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.clock import is_calendar
from pmopt._records.columns import SERIAL_DATES, as_date, as_days, days, listed
from pmopt._records.kinds import OtherKindError, names_jobs
from pmopt._records.lives.ages import NEEDS_TWO_ENDS, between
from pmopt._records.lives.open_ends import placeholder_dates, without_open_ends
from pmopt._records.lives.outcomes import read_outcomes
from pmopt._records.lives.spans import Source, Spans
from pmopt._records.meanings import FAILED, FAILED_BETWEEN, SUSPENDED
from pmopt._records.roles import HINTED, INSTALLED


class Calendar:
    """A table's moments, in days if they are dates, and the ages that follow from them."""

    def __init__(self, source: Source) -> None:
        self.source, self.reading = source, source.reading
        first = self.reading.get("installed")
        ends = [
            self.reading[role] for role in ("removed", "lower", "upper") if role in self.reading
        ]
        self.dated = first is None or is_calendar(first) or any(end.is_dates for end in ends)
        if first is None:
            self.installed = np.full(
                len(self.reading.table), ends[0].finite.min(initial=SERIAL_DATES[1])
            )
            return
        self.installed = days(first.table, first.name)
        if first.is_dates:
            unknown = placeholder_dates(
                self.installed, np.concatenate([end.finite for end in ends])
            )
            self.reading.refuse(
                unknown, "installed", "stands for no date; correct it, or leave the row out"
            )
        elif self.dated:
            serial = (SERIAL_DATES[0] < self.installed) & (self.installed < SERIAL_DATES[1])
            self.reading.refuse(~serial, "installed", "is not a date")
        else:
            unit = "year" if first.is_years else first.time_unit
            source.clock.unit = source.clock.unit or unit

    def moments(self, role: str) -> Array:
        """A column's moments, with NaN where it has an open end or a placeholder."""
        column = without_open_ends(self.reading[role], self.installed)
        found = days(column.table, column.name, allow_empty=True)
        if self.dated and column.cells.dtype.kind in "iuf":
            self.reading.refuse(found < SERIAL_DATES[0], role, "is not a date")
        if role != "entry":
            self.reading.refuse(found < self.installed, role, "is before the unit was installed")
        return found

    def option(self, name: str) -> float | None:
        """An option's date, or its reading of the clock that the records use."""
        if (value := getattr(self.source.options, name)) is None:
            return None
        cell = pd.Series([value], dtype=object)
        moment = pd.to_numeric(cell.astype(str), errors="coerce")[0]
        if self.dated:
            moment = as_days(cell.astype(str))[0]
        if not math.isfinite(moment):
            form = (
                "a date, such as 2020-04-30"
                if self.dated
                else "a number, as the records' dates are"
            )
            raise InputError(f"{name}: must be {form}, got {value!r}")
        return float(moment)

    def ages(self, moments: Any) -> Array:
        spans = moments - self.installed
        if not self.dated:
            return spans
        clock, entry = self.source.clock, self.reading.get("entry")
        clock.unit = clock.unit or (entry.time_unit if entry else None)
        return clock.from_days(spans)

    def written(self, moment: float) -> str:
        return as_date(moment) if self.dated else f"{moment:g}"

    def until_the_end(self, moments: Array, role: str) -> Array:
        """Fill the missing moments from the column of last sightings, or else from --as-of."""
        if "as_of" in self.reading:
            moments = np.where(np.isnan(moments), self.moments("as_of"), moments)
        if (end := self.option("as_of")) is None:
            latest = self.written(np.nanmax([self.installed, moments]))
            reason = (
                f"gives no end; say when the records end, such as with --as-of {latest}, "
                "so that units in service have an age"
            )
            self.reading.refuse(np.isnan(moments), role, reason)
            return moments
        # A unit that is installed at noon on the last day is in service, at age 0.
        tomorrow = end + 1 if self.dated and end % 1 == 0 else np.nextafter(end, np.inf)
        self.reading.refuse(self.installed >= tomorrow, "installed", "is after the --as-of date")
        self.reading.refuse(moments >= tomorrow, role, "is after the --as-of date")
        return np.where(np.isnan(moments), np.maximum(end, self.installed), moments)

    def entry_ages(self, last: Array, role: str) -> Any:
        column = self.reading.get("entry")
        if column is not None and self.dated and (column.is_dates or column.says("date")):
            entry = np.fmax(self.ages(self.moments("entry")), 0.0)
        else:
            entry = self.source.entry_ages()
        if (start := self.option("since")) is not None:
            self.reading.refuse(last < start, role, "is before the --since date")
            entry = np.maximum(entry, self.ages(start))
        return entry


def from_dates(source: Source) -> Spans:
    reading, calendar = source.reading, Calendar(source)
    removed = calendar.moments("removed")
    if "installed" in reading and not reading.given & {"installed", "removed"}:
        _question_dates(source, calendar, removed)
    running = np.isnan(removed)
    if "event" not in reading and "event" not in reading.given and not running.any():
        running = _removed_as_records_end(source, calendar, removed)
    kinds = read_outcomes(source, np.where(running, SUSPENDED, FAILED), running)
    reading.refuse(running & (kinds != SUSPENDED), "removed", "has no date for its failure")
    reading.refuse(kinds == FAILED_BETWEEN, "event", NEEDS_TWO_ENDS)
    removed = calendar.until_the_end(removed, "removed")
    source.how = (
        f"each aged from '{reading['installed'].name}' to '{reading['removed'].name}'"
        if "installed" in reading
        else source.how
    )
    if running.any() and source.options.as_of is not None:
        source.how += (
            f", or to {calendar.written(calendar.option('as_of') or 0)} if still in service"
        )
    return Spans.ending(calendar.ages(removed), kinds, calendar.entry_ages(removed, "removed"))


def from_inspection_dates(source: Source) -> Spans:
    reading, calendar = source.reading, Calendar(source)
    good, found = calendar.moments("lower"), calendar.moments("upper")
    reading.refuse(good > found, "lower", "is after the unit was found failed")
    last = np.fmax(np.fmax(good, found), calendar.installed)
    if source.options.as_of is not None:
        calendar.until_the_end(last, "upper")
    good = np.where(np.isnan(found), last, good)  # nothing is known of it after its last inspection
    kinds = read_outcomes(source, FAILED_BETWEEN, np.isnan(found))
    source.how = "each dated by its last good inspection, and the one that found it failed"
    entry = calendar.entry_ages(last, "upper")
    return between(source, calendar.ages(good), calendar.ages(found), kinds, entry)


def _question_dates(source: Source, calendar: Calendar, removed: Array) -> None:
    """Stop where two dates may be the start and end of a job, or are not the only two."""
    reading = source.reading
    first, last = reading["installed"], reading["removed"]
    said = INSTALLED.header_weight(first) > 0
    if calendar.dated and not said and np.isfinite(removed).any():
        lasted = np.nanmedian(removed - calendar.installed)
        jobs = any(map(names_jobs, reading.unused))
        if lasted < np.ptp(calendar.installed) / (10 if jobs else 100):
            reason = f"'{first.name}' to '{last.name}' is as brief as a job"
            raise OtherKindError("events", reason, "give them as --installed and --removed")
    others = [column.name for column in reading.unused if column.is_dates]
    if others and min(reading.weights["installed"], reading.weights["removed"]) < HINTED:
        raise InputError(
            f"cannot tell what the dates in {listed([first.name, last.name, *others])} are; name "
            "--installed, and --removed or else the inspections' --lower and --upper"
        )


def _removed_as_records_end(source: Source, calendar: Calendar, removed: Array) -> Array:
    """The rows whose date of removal is only the day on which the records were drawn."""
    latest = removed == removed.max()
    if not calendar.dated or latest.sum() < max(3, len(latest) / 10) or latest.all():
        return np.zeros(len(latest), bool)
    if calendar.option("as_of") == removed.max():
        return latest
    if latest.sum() < 2 * np.unique(removed[~latest], return_counts=True)[1].max():
        return np.zeros(len(latest), bool)
    day = calendar.written(removed.max())
    raise InputError(
        f"{latest.sum():,} rows of '{source.reading['removed'].name}' have its latest date; give "
        f"--as-of {day} if those units were in service then, or --event none if they failed"
    )
