"""`read_lives`: the layout's own reading, and then what all layouts share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, check_choice
from pmopt._records.clock import Clock
from pmopt._records.columns import as_table, listed
from pmopt._records.endings import names_modes
from pmopt._records.interpret import interpret
from pmopt._records.kinds import OtherKindError
from pmopt._records.lives import ages, dated, tallies, warranty
from pmopt._records.lives.arrangements import LIVES, RENEWALS
from pmopt._records.lives.following import RENEW, follow
from pmopt._records.lives.histories import find_history
from pmopt._records.lives.inspections import were_inspected
from pmopt._records.lives.leftovers import kinds_of_unit, question_the_rest
from pmopt._records.lives.open_ends import with_ranges_apart
from pmopt._records.lives.outcomes import failure_modes, read_outcomes
from pmopt._records.lives.spans import Grouping, LifeOptions, LifeRecords, Source, Spans, grouping
from pmopt._records.meanings import SUSPENDED, meaning_of

_READERS = {
    "ages": ages.from_ages,
    "intervals": ages.from_intervals,
    "dates": dated.from_dates,
    "inspection dates": dated.from_inspection_dates,
    "tallies": tallies.from_tallies,
    "two lists": tallies.from_two_lists,
    "warranty": warranty.from_chart,
}


def read_lives(data: Any, given: Mapping[str, Any], options: LifeOptions) -> LifeRecords:
    """The lives in a table. `given` has the columns that options name, by role."""
    if options.ages is not None:
        check_choice("ages", options.ages, ("exact", "inspected"))
    try:
        return _read(as_table(data), given, options)
    except OtherKindError as error:
        if error.otherwise or error.kind != "events":
            raise
        otherwise = (
            "name the ages with --time" if "job" in error.reason or options.renewed else RENEW
        )
        raise OtherKindError(error.kind, error.reason, otherwise) from None


def _read(table: pd.DataFrame, given: Mapping[str, Any], options: LifeOptions) -> LifeRecords:
    if given.get("time") is None:
        table = with_ranges_apart(table)
    reading = interpret(RENEWALS if options.renewed else LIVES, table, given)
    if "dates" not in reading.layout and (options.as_of, options.since) != (None, None):
        raise InputError("--as-of and --since are for dates, but these records have ages")
    source = Source(reading, options, Clock(options.time_unit))
    groups = _groups(source)
    spans = _READERS[reading.layout](source)
    if "count" in reading:
        spans = spans._replace(count=source.counts("count"))
    if reading.layout in ("ages", "dates"):
        spans = _with_histories(source, spans)
    elif options.renewed:
        raise InputError("--renewed needs a row for each failure, with its age or its date")
    elif options.failed is not None and "event" not in reading:
        read_outcomes(source)
    spans = _checked(source, spans)
    modes = failure_modes(source, spans)
    question_the_rest(source, spans)
    return LifeRecords(
        spans,
        source.how,
        _suspension_words(source),
        reading.headers,
        source.clock.unit,
        tuple(dict.fromkeys(source.doubts)),
        source.by_period,
        modes,
        groups,
        kinds_of_unit(reading),
    )


def _groups(source: Source) -> Grouping | None:
    if (column := source.reading.get("by")) is None:
        return None
    if names_modes(column):
        raise InputError(
            f"by: column '{column.name}' has failure modes, and a unit that fails by one has "
            "survived the others; leave out --by, and they are fitted apart and put in series"
        )
    source.reading.refuse(column.codes < 0, "by", "has no value")
    return grouping(column)


def _with_histories(source: Source, spans: Spans) -> Spans:
    inspected = were_inspected(source, spans)
    history = find_history(source, spans)
    if history is None or history.pattern == "lives":
        if inspected:
            spans = spans._replace(lower=np.where(spans.failed, 0.0, spans.lower))
        if spans.failed.any() and not spans.lower[spans.failed].any():
            source.how = "each inspected once"
    return spans if history is None else follow(source, spans, history, inspected)


def _checked(source: Source, spans: Spans) -> Spans:
    reading = source.reading

    def refuse(bad: Any, role: str, reason: str) -> None:
        if bad.any():
            reading.refuse(np.isin(np.arange(len(reading.table)), spans.row[bad]), role, reason)

    lower, upper, entry, count, _ = spans
    refuse(
        (upper == 0) & (count > 0),
        next((role for role in ("upper", "removed", "time") if role in reading), "failures"),
        "is a failure at age 0, which no lifetime distribution allows; "
        "leave it out, or give the age by which it had failed",
    )
    if entry.any():
        lower = np.where((lower == 0) & spans.failed & (entry < upper), entry, lower)
        role = "entry" if "entry" in reading else "installed"
        refuse(entry > lower, role, "is past the age at which the record ends")
    return spans._replace(lower=lower)


def _suspension_words(source: Source) -> str:
    """Which words were taken for suspensions, unless there is just one and it is plain."""
    spared = [cell for cell, kind in source.words.items() if kind == SUSPENDED]
    if not spared or (len(spared) == 1 and meaning_of(spared[0]) == SUSPENDED):
        return ""
    verb = "means" if len(spared) == 1 else "mean"
    return f", and {listed(spared, 6)} in '{source.reading['event'].name}' {verb} no failure"
