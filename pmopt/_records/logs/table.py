"""From a table of events or work orders to a `Log`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._records.clock import Clock, is_calendar
from pmopt._records.columns import DAYS_IN, as_date, as_days, days, listed, numbers, unit_named
from pmopt._records.interpret import Kind, Layout, Reading, interpret
from pmopt._records.kinds import OtherKindError, likeness
from pmopt._records.logs.jobs import FAILED_AND_REPLACED, IGNORED, names_jobs, read_jobs
from pmopt._records.logs.log import END, FAILURE, PM, REPLACEMENT, START, Log
from pmopt._records.roles import HINTED, INSTALLED, TIME, UNIT, WORK_WORDS, Role

_GAP_WORDS = {"between", "tbf", "gap", "interarrival", "last", "previous", "interval"}
_TOTAL_WORDS = {"age", "cumulative", "cum", "total", "meter", "odometer"}
_SYMBOLS = {"€": "EUR", "£": "GBP", "$": "$"}
_MOST_REPEATS = 10_000_000

LOGS = Kind(
    "events",
    roles=[
        replace(
            UNIT,
            shows=lambda c: c.tracks_units and not names_jobs(c),
            doubt=lambda c: c.is_text and c.repeats and not c.has_at_most(3) and not names_jobs(c),
        ),
        replace(
            TIME,
            names=f"{TIME.names}, tbf, gap, time between failures",
            unlike=f"{TIME.unlike} closed completed finished due entry",
        ),
        replace(INSTALLED, names="installed, in service date"),
        Role("entry", names="entry, entry age, start age", holds=lambda c: c.is_numbers),
        Role(
            "event",
            names="event, event type, type, work type, order type, job type, maintenance type",
            hints="event type status kind action activity category failed failure censored c",
            unlike="mode cause asset equipment machine",
            holds=lambda c: c.has_at_most(30 if c.is_text else 5) and not c.is_dates,
            shows=lambda c: 2 * HINTED * names_jobs(c) + HINTED * (c.is_constant and -1),
            doubt=lambda c: c.is_code,
        ),
        Role(
            "count",
            names="count, n, failures, number of failures, failure count",
            holds=lambda c: c.is_counts and c.finite.max() > 1 and not c.numbers_rows,
        ),
        Role(
            "duration",
            names="duration, downtime, down time",
            hints=f"duration {WORK_WORDS}",
            unlike="cost no number id order labour labor lead",
            holds=lambda c: c.is_numbers,
        ),
        Role(
            "cost",
            hints="cost costs price amount spend eur usd gbp",
            unlike="center centre code",
            holds=lambda c: c.is_numbers,
            many=True,
        ),
    ],
    layouts=[Layout("log", needs="time", may="unit installed entry event count duration cost")],
)


class ReadLog(NamedTuple):
    log: Log
    columns: Mapping[str, Any]
    notes: tuple[str, ...]
    """How the table was read."""
    assumptions: tuple[str, ...]
    """What it left open, and that changes the answer."""


def read_log(
    data: Any,
    columns: Mapping[str, Any],
    codes: Mapping[str, Any],
    *,
    gaps: bool | None,
    since: Any,
    as_of: Any,
    time_unit: str | None,
    duration_unit: str | None,
) -> ReadLog:
    """`columns` and `codes` are the options that name columns, and values of the event column."""
    from_first = columns.get("entry") == "first"
    reading = interpret(LOGS, data, {**columns, "entry": "none"} if from_first else columns)
    if columns.get("time") is None:
        _require_histories(reading)
    reader = _Reader(reading, Clock(time_unit), gaps)
    reader.read_events(codes)
    if is_calendar(reading["time"]):
        reader.place_dates(since, as_of)
    elif since is not None or as_of is not None:
        raise InputError(
            f"--since and --as-of are for dates, and '{reading['time'].name}' has ages"
        )
    else:
        reader.place_ages(from_first)
    log = reader.log(reader.mean_costs(), reader.mean_durations(duration_unit))
    if reading.unused:
        reader.notes.append(f"Not used: {listed(column.name for column in reading.unused)}.")
    return ReadLog(log, reading.headers, tuple(reader.notes), tuple(reader.assumptions))


def _require_histories(reading: Reading) -> None:
    """Point elsewhere if the table is plainly of another kind, or has no unit's history."""
    like, time = likeness(reading.surveyed), reading["time"]
    ordered = time.is_sorted or bool(time.words & _GAP_WORDS)
    histories = reading["unit"].repeats if "unit" in reading else ordered
    if like.kind != "events" and (not histories or (like.sure and like.kind != "life")):
        raise OtherKindError(like.kind, like.reason, "name the log's column of ages with --time")


class _Reader:
    """Its arrays have a value for each row, sorted by unit and time, or else for each unit."""

    def __init__(self, reading: Reading, clock: Clock, gaps: bool | None) -> None:
        self.reading, self.clock = reading, clock
        self.notes: list[str] = []
        self.assumptions: list[str] = []
        time = clock.moments(reading["time"])
        unit = reading["unit"].codes if "unit" in reading else np.zeros(time.size, int)
        reading.refuse(unit < 0, "unit", "has no value")
        if self._holds_gaps(time, unit) if gaps is None else gaps:
            time = pd.Series(time).groupby(unit).cumsum().to_numpy()
            self.notes.append(f"'{reading['time'].name}' is the time since the unit's row before.")
        self.order = np.lexsort((time, unit))
        self.unit, self.time = unit[self.order], time[self.order]
        self.last = np.append(np.diff(self.unit) != 0, True)
        self.first = np.roll(self.last, 1)
        self.born = self.begin = np.zeros(self.last.sum())
        self.end = self.time[self.last]
        self.event = np.full(time.size, FAILURE)

    def _holds_gaps(self, time: Array, unit: Array) -> bool:
        column = self.reading["time"]
        if is_calendar(column) or column.words & _TOTAL_WORDS:
            return False
        if column.words & _GAP_WORDS:
            return True
        order = np.argsort(unit, kind="stable")
        steps = np.diff(time[order])[np.diff(unit[order]) == 0]
        if min((steps < 0).sum(), (steps > 0).sum()) > 0.1 * steps.size and not self._ends_last():
            raise InputError(
                f"column '{column.name}' goes up and down for a unit; give --gaps if it is the "
                "time since the row before, or --ages if it is the age and the rows are in no order"
            )
        return False

    def _ends_last(self) -> bool:
        """Whether one code marks the greatest time of each of several units, as ages would."""
        if "event" not in self.reading or "unit" not in self.reading:
            return False
        order = self.reading["unit"].order(self.reading["time"])
        last = np.append(np.diff(self.reading["unit"].codes[order]) != 0, True)
        codes = self.reading["event"].codes[order]
        return bool(last.sum() > 3 and (last == (codes == codes[-1])).mean() > 0.97)

    def _refuse(self, bad: Array, role: str, reason: str) -> None:
        rows = np.zeros(bad.size, bool)
        rows[self.order] = bad
        self.reading.refuse(rows, role, reason)

    def _each_unit(self, values: Array, role: str) -> Array:
        """The one value that a unit's rows give."""
        found = np.fmax.reduceat(values[self.order], np.flatnonzero(self.first))
        self._refuse(values[self.order] < found[self.unit], role, "differs among the unit's rows")
        return found

    def _marked(self, event: int, otherwise: Array) -> Array:
        """For each unit, the time of its row of this kind, if it has one."""
        times, rows = otherwise.copy(), self.event == event
        times[self.unit[rows]] = self.time[rows]
        return times

    def read_events(self, codes: Mapping[str, Any]) -> None:
        if "event" not in self.reading:
            if given := [name for name, value in codes.items() if value is not None]:
                raise InputError(f"{given[0]}: there is no column of events; name it with --event")
            self.notes.append("No column says what happened, so each row is a failure.")
            return
        self.reading.refuse(self.reading["event"].codes < 0, "event", "has no value")
        closing = self.time == self.end[self.unit]
        self.event, sentence = read_jobs(self.reading["event"], self.order, closing, codes)
        self.notes.append(sentence)
        reason = "{} a record that has {} rows; name a job with --pm or --replaced"
        self._refuse((self.event == END) & ~closing, "event", reason.format("ends", "later"))
        opening = self.time == self.time[self.first][self.unit]
        self._refuse((self.event == START) & ~opening, "event", reason.format("starts", "earlier"))

    def place_ages(self, from_first: bool) -> None:
        self.begin = self._marked(START, self.time[self.first] if from_first else self.begin)
        if "entry" in self.reading:
            entry = self.clock.ages(self.reading["entry"], allow_empty=True)
            self.begin = np.nan_to_num(self._each_unit(entry, "entry"))
        elif "entry" not in self.reading.given and START not in self.event:
            busy = np.bincount(self.unit) >= 4
            if busy.any() and (self.time[self.first] > 0.75 * self.end)[busy].mean() > 0.5:
                raise InputError(
                    "entry: all events come late in the units' lives, as if the log began then; "
                    "give --entry first to start each record at its first row, --entry COLUMN, or "
                    "--entry none if it runs from new"
                )
        self._note_open_ends("")

    def place_dates(self, since: Any, as_of: Any) -> None:
        opened, closed = (self._moment(*given) for given in (("since", since), ("as_of", as_of)))
        earliest = np.full(self.end.size, self.time.min() if opened is None else opened)
        if "installed" in self.reading:
            column = self.reading["installed"]
            dates = days(column.table, column.name, allow_empty=True)
            if column.is_years:  # from the first of January
                dates = np.ceil((dates - 1900) * DAYS_IN["year"]) + 1
            self.born = self._each_unit(self.clock.from_days(dates), "installed")
            self._refuse(np.isnan(self.born)[self.unit], "installed", "has no value")
            # A long silence before the first row is a log that began late, not a faultless fleet.
            late = earliest[0] - self.born.min() > 0.5 * np.ptp(self.time)
            self.begin = np.maximum(self.born, earliest) if late or since else self.born
            if late and not since:
                self.assumptions.append(
                    f"The log is taken to begin at its first row, on {self._date(earliest[0])}, "
                    "long after the first installation; --since changes that."
                )
        else:
            self.born = self.begin = self._marked(START, earliest)
            if (self.event == START).sum() < self.end.size:
                self.assumptions.append(
                    "With no installation dates, units are taken as new when the log begins, on "
                    f"{self._date(earliest[0])}. If they were older, the trend and the shape "
                    "understate their wear. Give a column of dates with --installed."
                )
                closed = self.time.max() if closed is None else closed
        if closed is None:
            self._note_open_ends(" If they are still running, give --as-of.")
        else:
            self._refuse(self.time > closed, "time", "is after --as-of")
            self.end = self._marked(END, np.full(self.end.size, closed))
            self.notes.append(f"Records with no end of their own run to {self._date(closed)}.")

    def _note_open_ends(self, advice: str) -> None:
        if count := self.end.size - int((self.event == END).sum()):
            self.notes.append(f"{count:,} of the records have no end but their last event.{advice}")

    def _moment(self, name: str, date: Any) -> float | None:
        if date is not None and np.isnan(day := as_days(pd.Series([str(date)]))[0]):
            raise InputError(f"{name}: must be a date, such as 2024-12-31, got {date!r}")
        return None if date is None else float(self.clock.from_days(day))

    def _date(self, moment: float) -> str:
        return as_date(moment / self.clock.from_days(1.0) + 1e-6)

    def _means(self, role: str, columns: list[Any]) -> dict[int, float]:
        """By kind of job. A failure's includes the replacement that it brings."""
        values = pd.DataFrame({c.name: numbers(c.table, c.name, allow_empty=True) for c in columns})
        totals = values.sum(axis=1, min_count=1).to_numpy()
        self.reading.refuse(totals < 0, role, "is negative")
        totals, event = totals[self.order], self.event.copy()
        event[event == FAILED_AND_REPLACED] = FAILURE
        together = (np.diff(self.time) == 0) & ~self.last[:-1]
        pairs = np.flatnonzero(together & (event[:-1] == FAILURE) & (event[1:] == REPLACEMENT))
        if pairs.size == (event == FAILURE).sum():
            totals[pairs] = np.nan_to_num(totals[pairs]) + totals[pairs + 1]
        means = pd.Series(totals).groupby(event).mean().dropna()
        return {job: float(means[job]) for job in (FAILURE, PM, REPLACEMENT) if job in means}

    def mean_costs(self) -> dict[int, float]:
        if not (columns := self.reading.found.get("cost", [])):
            return {}
        whole = [c for c in columns if "total" in c.words or c.spellings & {"cost", "actualcost"}]
        if len(columns := whole[:1] or columns) > 1:
            self.notes.append(f"A job's cost is the sum of {listed(c.name for c in columns)}.")
        return self._means("cost", columns)

    def mean_durations(self, unit: str | None) -> dict[int, float]:
        if not (column := self.reading.get("duration")):
            return {}
        own = self.clock.unit and unit_named(self.clock.unit)
        if unit:
            check_choice("duration_unit", unit := unit_named(unit), DAYS_IN)
        if not (unit := "day" if column.cells.dtype.kind == "m" else unit or column.time_unit):
            unit = "hour" if is_calendar(self.reading["time"]) else own
            taken = f"{unit}s" if unit else "the unit of the ages"
            self.assumptions.append(
                f"'{column.name}' is taken to be in {taken}; --duration-unit changes that."
            )
        if unit != own and not (unit in DAYS_IN and own in DAYS_IN):
            self.assumptions.append(
                f"'{column.name}' is left out, as {unit}s cannot be put in the unit of the ages"
                + ("." if own else "; give that with --time-unit.")
            )
            return {}
        factor = 1.0 if unit == own else DAYS_IN[str(unit)] / DAYS_IN[str(own)]
        return {job: factor * mean for job, mean in self._means("duration", [column]).items()}

    def log(self, costs: Mapping[int, float], durations: Mapping[int, float]) -> Log:
        self._refuse(
            self.time < self.begin[self.unit], "time", "is before the unit's record begins"
        )
        both = self.event == FAILED_AND_REPLACED
        event = np.where(both, FAILURE, self.event)
        repeats = (~np.isin(event, (START, END, IGNORED))).astype(int)
        if column := self.reading.get("count"):
            counts = numbers(column.table, column.name, allow_empty=True)[self.order]
            counts = np.where(event == FAILURE, np.nan_to_num(counts, nan=1), repeats)
            self._refuse((counts < 0) | (counts % 1 != 0), "count", "is not a count")
            if counts.sum() > _MOST_REPEATS:
                raise InputError(f"count: there may be at most {_MOST_REPEATS:,} events")
            repeats = counts.astype(int)
        if (opening := (event == FAILURE) & (self.time == self.begin[self.unit])).any():
            repeats[opening] = 0
            self.notes.append(
                f"Failures at the very start of a record ({opening.sum():,}) only mark it."
            )
        units, rows = np.arange(self.end.size), np.repeat(np.arange(event.size), repeats)
        unit = np.concatenate([units, self.unit[rows], self.unit[both], units])
        time = np.concatenate([self.begin, self.time[rows], self.time[both], self.end])
        kinds = np.repeat(
            [START, FAILURE, REPLACEMENT, END], [units.size, rows.size, both.sum(), units.size]
        )
        kinds[units.size : units.size + rows.size] = event[rows]
        order = np.lexsort((kinds, time, unit))
        age = (time - self.born[unit])[order]
        return Log(age, kinds[order], costs, durations, self.clock.unit, self._currency())

    def _currency(self) -> str | None:
        header = str(self.reading["cost"].name) if "cost" in self.reading else ""
        found = re.search(
            r"[€£$]|(?<=[(\[])[A-Z]{3}(?=[)\]])|(?i:(?<![a-z])(eur|usd|gbp)\b)", header
        )
        return found and _SYMBOLS.get(found[0], found[0].upper())
