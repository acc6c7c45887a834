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
from pmopt._records.lives.declared import COUNT, LIVES, RENEWALS, TIME
from pmopt._records.lives.histories import RENEW, find_history, follow
from pmopt._records.lives.open_ends import with_ranges_apart
from pmopt._records.lives.outcomes import failure_modes, read_outcomes, were_inspected
from pmopt._records.lives.spans import Grouping, LifeOptions, LifeRecords, Source, Spans, grouping
from pmopt._records.meanings import SUSPENDED, meaning_of
from pmopt._records.roles import HINTED, SHOWN, TRAIT_WORDS, UNIT, WORK_WORDS
from pmopt._records.traits import Column

_READERS = {
    "ages": ages.from_ages,
    "intervals": ages.from_intervals,
    "dates": dated.from_dates,
    "inspection dates": dated.from_inspection_dates,
    "tallies": tallies.from_tallies,
    "two lists": tallies.from_two_lists,
    "warranty": warranty.from_chart,
}
_MOST_KINDS = 30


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
    _question_the_rest(source, spans)
    return LifeRecords(
        spans,
        source.how,
        _suspension_words(source),
        reading.headers,
        source.clock.unit,
        tuple(dict.fromkeys(source.doubts)),
        source.by_period,
        failure_modes(source),
        groups,
        tuple(filter(None, (_kinds_of_unit(c, reading.given) for c in reading.unused[:20]))),
    )


def _groups(source: Source) -> Grouping | None:
    if (column := source.reading.get("by")) is None:
        return None
    if names_modes(column):
        raise InputError(
            f"by: column '{column.name}' has failure modes, and a unit that fails by one has survived "
            "the others; leave out --by, and they are fitted apart and put in series"
        )
    source.reading.refuse(column.codes < 0, "by", "has no value")
    return grouping(column)


def _with_histories(source: Source, spans: Spans) -> Spans:
    inspected = were_inspected(
        source, spans, source.reading.get("time") or source.reading["removed"]
    )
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


def _question_the_rest(source: Source, spans: Spans) -> None:
    """Speak up where a column that is passed over could be the counts or the entry ages."""
    reading = source.reading
    if reading.layout in ("tallies", "warranty", "two lists"):
        return
    if "count" in reading and reading.weights["count"] <= SHOWN:
        name = reading["count"].name
        source.doubts.append(f"'{name}' is read as how many units each row stands for; see --count")
    for column in (column for column in reading.unused if column.is_numbers):
        for role, could_be in (("count", _could_count), ("entry", _could_be_entry)):
            if role in reading or role in reading.given or not (level := could_be(column, spans)):
                continue
            if level > SHOWN:
                raise InputError(
                    f"{role}: the column '{column.name}' could be it; "
                    f"name it with --{role}, or give --{role} none"
                )
            source.doubts.append(
                f"the column '{column.name}' is not used; if it is the {role}, give --{role}"
            )
    ends = spans.last_age == spans.last_age.max(initial=0.0)
    if "event" not in reading and "event" not in reading.given and reading.layout == "ages":
        if (
            ends.sum() >= max(3, len(ends) / 5)
            and np.unique(spans.lower).size > 0.8 * (~ends).sum() > 2
        ):
            source.doubts.append(
                f"{ends.sum():,} units share the greatest age, and are read as failures; if the "
                "records ended then, mark them in a column of events"
            )


def _could_count(column: Column, spans: Spans) -> float:
    """More than SHOWN if its values are as those of counts, and SHOWN if only its header is."""
    if column.finite.size and (column.finite == 1).all():
        return 0.0
    said = column.says("count counts weight weights units population size pieces cases")
    said = said or (column.says("number no n") and column.says("of"))
    if not COUNT.holds(column) or column.says(COUNT.unlike) or UNIT.is_named(column):
        return SHOWN * column.says("count weight weights failures")
    ones = (column.finite == 1).mean()
    gappy = column.finite.max() > len(column.distinct) + 1
    if (
        column.finite.min() >= 1
        and ones >= 0.3
        and (said or (gappy and not column.says(TRAIT_WORDS)))
    ):
        return HINTED
    return (
        HINTED
        if said and not column.says("weight weights size")
        else SHOWN * column.says("weight weights")
    )


def _could_be_entry(column: Column, spans: Spans) -> float:
    if not column.says("start starting begin initial first install installed installation fitted"):
        return 0.0
    if column.is_years or not column.finite.any():
        return 0.0
    return HINTED if not (column.values[spans.row] > spans.last_age).any() else SHOWN


def _kinds_of_unit(column: Column, given: set[str]) -> Grouping | None:
    """A column's labels, or its low and high values, unless it is one of ages or of outcomes."""
    if column.is_dates or column.is_empty or column.says(f"{WORK_WORDS} cost duration"):
        return None
    if any(role.name in given and role.weigh(column) >= HINTED for role in LIVES.roles):
        return None  # an option has put it aside
    if column.is_text or column.has_at_most(_MOST_KINDS // 4):
        few = column.has_at_most(_MOST_KINDS) and not column.is_constant
        return grouping(column) if few and not TIME.header_weight(column) else None
    if (
        column.numbers_rows
        or column.time_unit
        or TIME.header_weight(column)
        or UNIT.is_named(column)
    ):
        return None
    high = column.values > np.median(column.finite) if column.finite.size else False
    return Grouping(str(column.name), np.where(np.isnan(column.values), -1, high), ())


def _suspension_words(source: Source) -> str:
    """Which words were taken for suspensions, unless there is just one and it is plain."""
    spared = [cell for cell, kind in source.words.items() if kind == SUSPENDED]
    if not spared or (len(spared) == 1 and meaning_of(spared[0]) == SUSPENDED):
        return ""
    verb = "means" if len(spared) == 1 else "mean"
    return f", and {listed(spared, 6)} in '{source.reading['event'].name}' {verb} no failure"
