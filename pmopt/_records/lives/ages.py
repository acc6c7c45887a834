"""Rows that give a unit's age, or the two ages between which it failed."""

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.columns import DAYS_IN, listed
from pmopt._records.kinds import OtherKindError, names_jobs, point_elsewhere
from pmopt._records.lives.declared import LIFE_WORDS, LOWER, TIME
from pmopt._records.lives.open_ends import has_open_ends, placeholder_numbers, without_open_ends
from pmopt._records.lives.outcomes import read_outcomes
from pmopt._records.lives.spans import Source, Spans
from pmopt._records.meanings import (
    FAILED,
    FAILED_BETWEEN,
    FAILED_EARLIER,
    SUSPENDED,
    label_of,
    says_working,
)
from pmopt._records.roles import HINTED, INSTALLED, SHOWN, UNIT
from pmopt._records.traits import Column

NEEDS_TWO_ENDS = "needs the two ends of its interval; name their columns with --lower and --upper"
_OF_LIVES = {"s", "suspended", "suspension", "censored"}
_LONGEST_JOB = 4.0  # days


def from_ages(source: Source) -> Spans:
    ages = source.ages("time")
    if "time" not in source.reading.given:
        reason = "seems to stand for no age; correct it, or name its column with --time"
        source.reading.refuse(
            placeholder_numbers(source.reading["time"]) & (ages > 9000), "time", reason
        )
        _question_work(source)
        _question_other_clocks(source)
    kinds = read_outcomes(source)
    source.reading.refuse(kinds == FAILED_BETWEEN, "event", NEEDS_TWO_ENDS)
    return Spans.ending(ages, kinds, source.entry_ages())


def _question_work(source: Source) -> None:
    """Stop where times that are not plainly a unit's own may be those of jobs on it."""
    reading, time = source.reading, source.reading["time"]
    if time.says(LIFE_WORDS) or time.time_unit in ("cycle", "mile", "km") or time.says("distance"):
        return
    if not any(column.is_dates or names_jobs(column) for column in reading.unused):
        return
    event = reading.get("event")
    if event is not None and any(says_working(c) or label_of(c) in _OF_LIVES for c in event.common):
        return
    dates = [c for c in reading.unused if c.is_dates and not INSTALLED.header_weight(c)]
    vague = reading.weights["time"] < HINTED
    units = [c for c in reading.unused if (UNIT.weigh(c) or (vague and c.is_text)) and c.repeats]
    listed_jobs = any(map(names_jobs, reading.unused)) or (
        dates and (units or time.says("duration"))
    )
    brief = np.median(time.finite) * DAYS_IN.get(time.time_unit or "", 0.0) < _LONGEST_JOB
    if listed_jobs and brief and not any(time.runs_up_within(unit) for unit in units):
        reason = f"its rows are jobs, and '{time.name}' may be how long each took"
        raise OtherKindError("events", reason, "name the column of ages with --time")


def _question_other_clocks(source: Source) -> None:
    reading, time = source.reading, source.reading["time"]
    weights = {column: TIME.weigh(column) for column in reading.unused}
    vague = reading.weights["time"] < HINTED + SHOWN
    if vague and not source.options.renewed:
        point_elsewhere(reading.surveyed, "life")
    longer = [c.name for c, weight in weights.items() if _may_outlast(c, weight, time, vague)]
    if longer and (vague or not time.says("between tbf ttf age life")):
        among = listed([time.name, *longer])
        raise InputError(f"time: could be any of the columns {among}; name it with --time")
    others = [
        column.name
        for column, weight in weights.items()
        if weight >= HINTED + SHOWN or (column.is_dates and INSTALLED.header_weight(column))
    ]
    if others:
        source.doubts.append(
            f"ages are read from '{time.name}', and not from {listed(others)}; "
            "--time or --installed changes that"
        )


def _may_outlast(other: Column, weight: float, time: Column, vague: bool) -> bool:
    """Whether another column's times are so much longer that these may be those of repairs."""
    if weight < (SHOWN if vague else HINTED) or not other.finite.size:
        return False
    units = [column.time_unit or "" for column in (other, time)]
    if all(unit in DAYS_IN for unit in units):
        scale = DAYS_IN[units[0]] / DAYS_IN[units[1]]
    elif vague or units[0] == units[1] or (not units[1] and other.says(LIFE_WORDS)):
        scale = 1.0
    else:
        return False
    return bool(scale * np.median(other.finite) > 10 * np.median(time.finite))


def from_intervals(source: Source) -> Spans:
    reading = source.reading
    low, high = (role if role in reading else "time" for role in ("lower", "upper"))
    _question_start_and_end(source)
    lower, upper = read_ends(source, low, high)
    if "time" in reading and "time" not in (low, high):
        lower, upper = _with_third_column(source, lower, upper)
    reading.refuse(np.isnan(lower) & ~np.isfinite(upper), low, "has no value")
    kinds = read_outcomes(source, FAILED_BETWEEN)
    if high == "time":  # beside a column of times, no last inspection means a known age
        lower = np.where(np.isnan(lower) & (kinds != FAILED_EARLIER), upper, lower)
    source.how = "each with the ages between which it failed, or the last at which it worked"
    return between(source, lower, upper, kinds, source.entry_ages())


def read_ends(source: Source, low: str = "lower", high: str = "upper") -> tuple[Array, Array]:
    """The ends of the intervals, with NaN for those that are open."""
    reading, clock = source.reading, source.clock
    lower = clock.ages(without_open_ends(reading[low]), allow_empty=True)
    column = without_open_ends(reading[high], lower)
    upper = clock.ages(column, allow_empty=True, allow_infinite=True)
    reading.refuse(lower > upper, low, "is past the upper end of its interval")
    return lower, upper


def between(source: Source, lower: Array, upper: Array, kinds: Array, entry: Array) -> Spans:
    """From ends that may be missing, and what a column of events says of them."""
    suspended, bounded = kinds == SUSPENDED, np.isfinite(upper)
    if "upper" in source.reading:
        source.reading.refuse(
            suspended & bounded & (lower < upper),
            "event",
            "marks a suspension, but the row's interval says when it failed; "
            "empty its upper end, or give --event none",
        )
    last_seen = np.where(bounded, upper, lower)
    known = ~bounded & ((kinds == FAILED) | (kinds == FAILED_EARLIER))
    upper = np.where(known, lower, np.where(suspended | ~bounded, np.inf, upper))
    lower = np.where(kinds == FAILED_EARLIER, 0.0, np.nan_to_num(lower))
    return Spans.of(np.where(suspended, last_seen, lower), upper, entry)


def _with_third_column(source: Source, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Times beside both ends are the exact failures, or as T beside L and U the truncation."""
    reading = source.reading
    neither, times = np.isnan(lower) & np.isnan(upper), reading["time"].values
    if neither.any() or "time" in reading.given:
        exact = source.clock.ages(without_open_ends(reading["time"]), allow_empty=True)
        return np.where(neither, exact, lower), np.where(neither, exact, upper)
    column = reading.found.pop("time")
    ends = np.where(lower > 0, lower, upper)
    before = not (times > ends).any() and (times < lower).any()
    if before and column[0].spellings <= {"t", "tl"} and not reading.given & {"entry"}:
        reading.found.setdefault("entry", column)
    elif reading.weights["time"] >= HINTED:
        source.doubts.append(f"the column '{column[0].name}' is not used; see --time and --entry")
    return lower, upper


def _question_start_and_end(source: Source) -> None:
    """A start and an end bound a failure if some are open, or if they are the bins of counts."""
    reading = source.reading
    start, end = reading.get("lower"), reading.get("upper")
    if start is None or end is None or reading.given & {"lower", "upper"}:
        return
    if LOWER.is_named(start) or not start.says("start begin"):
        return
    binned = "count" in reading and (start.values[1:] == end.values[:-1]).mean() > 0.5
    inexact = (
        any(c.is_text and c.has_at_most(4) for c in reading.found.get("event", ()))
        and (read_outcomes(source) > FAILED).any()
    )
    opened = (has_open_ends(end) or has_open_ends(start)) and "event" not in reading
    if not (opened or binned or inexact):
        raise InputError(
            f"columns '{start.name}' and '{end.name}' are ambiguous: give them as --lower and "
            "--upper if the failure lies between them, as --entry and --time if the unit was "
            "watched between those ages, or as --installed and --removed if they are a "
            "clock's readings"
        )
