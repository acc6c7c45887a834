"""The columns that a reading passes over: each is shown to be irrelevant, or is spoken of."""

import numpy as np

from pmopt._core.errors import InputError
from pmopt._records.interpret import Reading
from pmopt._records.lives.declared import (
    COUNT,
    MEASURE_WORDS,
    ROLES,
    TIME,
    is_skewed_like_counts,
    runs_on,
)
from pmopt._records.lives.spans import Grouping, Source, Spans, grouping
from pmopt._records.roles import HINTED, SHOWN, TRAIT_WORDS, UNIT, WORK_WORDS
from pmopt._records.traits import Column

_UNLIKELY, _POSSIBLE, _LIKELY = range(3)
_MOST_KINDS, _MOST_COLUMNS = 30, 20


def question_the_rest(source: Source, spans: Spans) -> None:
    """Stop where a column is likely to be the counts or the entry ages, and warn if it may be."""
    reading = source.reading
    if reading.layout in ("tallies", "warranty", "two lists"):
        return
    if "count" in reading and reading.weights["count"] <= SHOWN:
        name = reading["count"].name
        source.doubts.append(f"'{name}' is read as how many units each row stands for; see --count")
    for role, likelihood in (("count", _as_counts), ("entry", _as_entry_ages)):
        if role in reading or role in reading.given:
            continue
        for column in (column for column in reading.unused if column.is_numbers):
            if (level := likelihood(column, spans)) == _LIKELY:
                raise InputError(
                    f"{role}: the column '{column.name}' could be it; "
                    f"name it with --{role}, or give --{role} none"
                )
            if level == _POSSIBLE:
                advice = f"if it is the {role}, give --{role}"
                source.doubts.append(f"the column '{column.name}' is not used; {advice}")
    if reading.layout == "ages" and "event" not in {*reading.found, *reading.given}:
        _question_the_longest(source, spans)


def _as_counts(column: Column, spans: Spans) -> int:
    hinted = _POSSIBLE * column.says("count weight weights failures")
    if not column.is_counts or column.says(COUNT.unlike) or UNIT.is_named(column):
        return hinted
    if runs_on(column):
        return _UNLIKELY
    if COUNT.is_named(column):  # its numbers never repeat, as among many counts some would
        return _LIKELY if len(column.cells) < 20 else _POSSIBLE
    if (column.finite == 1).all():
        return _UNLIKELY
    said = column.says("count counts units population pieces cases risk inspected survivors")
    if said or (column.says("number no n") and column.says("of")):
        return _LIKELY if column.finite.min() == 1 or not column.has_at_most(4) else _POSSIBLE
    if column.says(f"{TRAIT_WORDS} {MEASURE_WORDS}") and not column.says("weight weights size"):
        return _UNLIKELY
    scattered = is_skewed_like_counts(column) and column.finite.max() > len(column.distinct) + 1
    return _LIKELY if scattered or _are_grouped(spans) else hinted


def _are_grouped(spans: Spans) -> bool:
    """Whether many ages have just one row of failures and one of suspensions."""
    if not 6 <= len(spans.row) <= 2000:
        return False
    failures, suspensions = spans.upper[spans.failed], spans.lower[~spans.failed]
    distinct = all(len(np.unique(ages)) == len(ages) for ages in (failures, suspensions))
    return distinct and bool(np.isin(failures, suspensions).sum() >= max(3, len(failures) / 2))


def _as_entry_ages(column: Column, spans: Spans) -> int:
    if not column.says("start starting begin initial first install installed installation fitted"):
        return _UNLIKELY
    if column.is_years or not column.finite.any() or column.says(MEASURE_WORDS):
        return _UNLIKELY
    timely = column.time_unit or column.says("time age") or len(column.words) == 1
    below = not (column.values[spans.row] > spans.last_age).any()
    return _LIKELY if timely and below else _POSSIBLE


def _question_the_longest(source: Source, spans: Spans) -> None:
    """Among failure times that seldom tie, a crowd at the greatest is where a test was ended."""
    ends = spans.lower == spans.lower.max(initial=0.0)
    others = spans.lower[~ends]
    if ends.sum() >= max(3, len(ends) / 5) and np.unique(others).size > 0.8 * others.size > 2:
        source.doubts.append(
            f"{ends.sum():,} units share the greatest age, and are read as failures; if the "
            "records ended then, mark them in a column of events"
        )


def kinds_of_unit(reading: Reading) -> tuple[Grouping, ...]:
    """The unused columns' labels, or their low and high values. Those of times are left out."""
    put_aside = [role for role in ROLES if role.name in reading.given]
    found = []
    for column in reading.unused[:_MOST_COLUMNS]:
        timely = column.is_dates or column.is_years or TIME.header_weight(column)
        if (
            column.is_empty
            or timely
            or column.time_unit
            or column.says(f"{WORK_WORDS} cost duration")
        ):
            continue
        if any(role.weigh(column) >= HINTED for role in put_aside):
            continue
        if column.has_at_most(_MOST_KINDS if column.is_text else _MOST_KINDS // 4):
            found.append(grouping(column))
        elif (
            column.is_numbers
            and column.finite.size
            and not (column.numbers_rows or UNIT.is_named(column))
        ):
            high = column.values > np.median(column.finite[:100_000])
            codes = np.where(np.isnan(column.values), -1, high)
            found.append(Grouping(str(column.name), codes, ()))
    return tuple(found)
