"""Which kind of records a table most looks like, and the pointer to that kind's command."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.columns import as_table
from pmopt._records.meanings import FAILED, SUSPENDED, answer_of, meaning_of, says_preventive
from pmopt._records.roles import (
    HINTED,
    INSTALLED,
    TIME,
    TRAIT_WORDS,
    UNIT,
    WORK_WORDS,
    is_clock,
    reads_as_events,
)
from pmopt._records.traits import Column, survey

_HOLDS = {
    "life": "lives",
    "events": "a log of events",
    "degradation": "readings of wear",
    "states": "histories of condition",
    "copula": "pairs of values",
}
_STATE_WORDS = {"state", "condition", "grade", "stage", "rating", "health"}
_JOB_WORDS = {"order", "wo", "job", "ticket", "notification", "workorder"}
_PARAMETER_PAIR = {"beta", "β", "shape"}, {"eta", "η", "scale"}
_MOST_STATES = 12


class Likeness(NamedTuple):
    """`kind` is life, events, degradation, states or copula, as `pmopt fit` names them."""

    kind: str
    reason: str
    sure: bool = True
    """False where the kind is only what remains."""


class OtherKindError(InputError):
    """The table is for another command: ``pmopt fit`` of this `kind`."""

    def __init__(self, kind: str, reason: str, otherwise: str = "") -> None:
        self.kind, self.reason, self.otherwise = kind, reason, otherwise
        advice = f"use 'pmopt fit {kind}'" + (f", or {otherwise}" if otherwise else "")
        super().__init__(f"the table looks like {_HOLDS[kind]}, as {reason}; {advice}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.kind, self.reason, self.otherwise)


def likeliest_kind(data: Any) -> Likeness:
    """The kind of records that a table most looks like, and why."""
    columns = survey(as_table(data))
    numbers = [column for column in columns if column.is_numbers]
    shapes, scales = ([c.name for c in numbers if c.words & words] for words in _PARAMETER_PAIR)
    if shapes and scales and shapes != scales:
        raise InputError(
            f"'{shapes[0]}' and '{scales[0]}' look like parameters that are already fitted; use "
            "'pmopt fleet', or give the table as a system's components. To fit it, name the kind "
            "of records, as in 'pmopt fit life'"
        )
    return likeness(columns)


def point_elsewhere(columns: list[Column], kind: str) -> None:
    """Stop if a table that was given as one `kind` is plainly of another."""
    if kind in _HOLDS and (found := likeness(columns)).sure and found.kind != kind:
        raise OtherKindError(found.kind, found.reason)


def likeness(columns: list[Column]) -> Likeness:
    repeating = [column for column in columns if column.is_labels and column.repeats]
    unit = max(columns, key=lambda column: (UNIT.weigh(column), column in repeating))
    if not UNIT.weigh(unit):
        unit = max(
            repeating, key=lambda column: len(column.distinct) * column.is_text, default=unit
        )
    if unit in repeating and (found := _of_histories(unit)):
        return found
    return _of_jobs(columns) or _of_chart(columns) or _of_wide(columns) or _of_single_rows(columns)


def _of_histories(unit: Column) -> Likeness | None:
    """For a table in which a unit has several rows."""
    clocks = [column for column in unit.beside if is_clock(column) and not column.is_code]
    if not clocks or len(unit.distinct) > 0.9 * len(unit.cells):
        return None
    time = max(clocks, key=lambda column: (TIME.weigh(column), column.runs_up_within(unit)))
    others = [column for column in unit.beside if column is not time]
    order = unit.order(time)
    last = np.append(np.diff(unit.codes[order]) != 0, True)
    each, named = f"for each '{unit.name}'", UNIT.weigh(unit) > 0
    for column in others if named else ():
        if _is_grades(column, order, last):
            return Likeness("states", f"'{column.name}' moves through grades {each}")
    for column in others if named else ():
        if column.is_numbers and TIME.weigh(column) < HINTED and _drifts(column, unit, time):
            return Likeness("degradation", f"'{column.name}' drifts with '{time.name}' {each}")
    dates = [column for column in others if column.is_dates and not INSTALLED.header_weight(column)]
    logged = named and (time.is_dates or time.runs_up_within(unit) or unit.is_constant)
    for column in (column for column in others if column.has_at_most(_MOST_STATES)):
        failed, spared = (flags[order] for flags in _outcomes(column))
        planned = _preventive(column)[order]
        closing = spared & ~planned  # in a log, these come only at the end of a unit's record
        if named and failed.any() and not failed[~last].any() and spared[~last].mean() > 0.9:
            return Likeness("life", f"no '{unit.name}' has a row after its failure")
        if failed[~last].sum() < 3:
            continue
        if closing[~last].any():
            kinds = unit.has_at_most(4) or (unit.says(TRAIT_WORDS) and not UNIT.is_named(unit))
            logged = logged and not kinds
        elif closing.sum() >= (3 if named else 5):
            logged = True
        elif named and planned.any() and len(dates) == 1 and not time.says("age life between tbf"):
            logged, time = True, dates[0]
    # Several installations of one unit are the lives of its parts.
    refitted = (
        INSTALLED.weigh(c) and c.is_dates and c.steps_within(unit).any() for c in unit.beside
    )
    if not logged or any(refitted):
        return None
    reason = f"there are several events {each}, in order of '{time.name}'"
    return _of_jobs([unit, *unit.beside]) or Likeness("events", reason, not unit.is_constant)


def _is_grades(column: Column, order: Array, last: Array) -> bool:
    """Whether a column's few values follow each other in one direction."""
    if column.is_dates or not column.has_at_most(_MOST_STATES) or reads_as_events(column):
        return False
    named = bool(column.words & _STATE_WORDS)
    codes = column.codes[order]
    if not named and (TIME.weigh(column) or (column.is_numbers and not column.is_whole)):
        return False
    moved = ~last[:-1] & (codes[:-1] != codes[1:]) & (codes[:-1] >= 0) & (codes[1:] >= 0)
    moves = Counter(zip(codes[:-1][moved].tolist(), codes[1:][moved].tolist(), strict=True))
    backward = sum(min(count, moves[after, before]) for (before, after), count in moves.items()) / 2
    passing = [column.distinct[code] for code in {before for before, _ in moves}]
    if any(meaning_of(cell) == FAILED for cell in passing if len(str(cell)) > 1):
        return False
    worded = column.is_text and len(column.distinct) > 2
    enough = len(passing) >= 2 and moved.sum() >= (2 if named else 8)
    return bool(enough and backward <= 0.1 * moved.sum() and (named or worded))


def _drifts(column: Column, unit: Column, time: Column) -> bool:
    """Whether values move one way with time, far more often than chance would have them."""
    if column.has_at_most(3) or column.numbers_rows or column.words & {*_JOB_WORDS, "no", "number"}:
        return False
    steps = np.sign(column.steps_within(unit, time))
    counted = column.is_whole and (column.steps_within(unit, time) == 1).all()
    moved = np.count_nonzero(steps)
    return bool(not counted and moved >= 4 and abs(steps.sum()) >= min(3 * moved**0.5, moved))


def _outcomes(column: Column) -> tuple[Array, Array]:
    """The rows that a column makes failures, and those that it makes suspensions."""
    meanings = [meaning_of(c) if answer_of(c) is None else answer_of(c) for c in column.distinct]
    if not column.is_text and not column.says("status event failed failure fail"):
        meanings = [None] * len(meanings)
    kinds = np.array([*(-1 if one is None else one for one in meanings), -1])[column.codes]
    return kinds == FAILED, kinds == SUSPENDED


def _preventive(column: Column) -> Array:
    return np.array([*map(says_preventive, column.distinct), False])[column.codes]


def names_jobs(column: Column) -> bool:
    """Whether a column is of work orders. A bare "order" of numbers only ranks the rows."""
    return bool(column.words & _JOB_WORDS) and not (column.words == {"order"} and column.is_numbers)


def _of_jobs(columns: list[Column]) -> Likeness | None:
    """For a list of jobs, whose only times are those of the work itself."""
    work = {*WORK_WORDS.split(), "duration"}
    spans = [column for column in columns if column.is_numbers and column.words & work]
    ages = [column for column in columns if column.is_numbers and TIME.weigh(column)]
    ages += [column for column in columns if column.spellings & {"tbf", "ttf"}]
    jobs = list(filter(names_jobs, columns))
    dates = [column for column in columns if column.is_dates]
    if spans and not ages and (jobs or len(dates) == 1):
        span = min(spans, key=names_jobs)  # a job's own number is the last resort
        return Likeness("events", f"its rows are jobs, and '{span.name}' is how long each took")
    if len(dates) == 1 and not ages and (jobs or not any(c.is_numbers for c in columns)):
        return Likeness("events", f"it has the dates of events in '{dates[0].name}', and no ages")
    return None


def _of_chart(columns: list[Column]) -> Likeness | None:
    """For a triangle of counts beside a column that outnumbers them."""
    counts = [c for c in columns[:200] if c.is_counts and not (c.is_years or c.numbers_rows)]
    if len(counts) < 4 or len({np.count_nonzero(column.finite) for column in counts}) < 3:
        return None
    most = max(counts, key=lambda column: column.finite.sum())
    rest = np.nansum([column.values for column in counts if column is not most], axis=0)
    if TIME.weigh(most) or not (most.values > 2 * rest).all():
        return None
    return Likeness("life", f"it counts the returns among the units in '{most.name}'", sure=False)


def _of_wide(columns: list[Column]) -> Likeness | None:
    """For a table with a column for each unit, time or state."""
    numbered = [c for c in columns if is_clock(c) and re.search(r"\d", str(c.name))]
    if numbered and all(column.words & _STATE_WORDS for column in numbered):
        return Likeness("states", f"columns such as '{numbered[0].name}' are for states")
    numeric = [column for column in columns if column.is_numbers and column.finite.size > 2]
    numeric = [column for column in numeric if not column.has_at_most(2)]
    steady = [c for c in numeric if abs(np.sign(np.diff(c.finite)).mean()) > 0.6]
    if len(steady) >= max(4, 0.8 * len(numeric)):
        return Likeness("degradation", f"{len(steady)} columns each move one way down the table")
    if len(numbered) >= 3:
        steps = np.diff([column.values for column in numbered], axis=0)
        steps = np.sign(steps[np.isfinite(steps)])
        late = np.isnan(numbered[0].values).mean() > 0.5
        if steps.size and abs(steps.mean()) > 0.6 and not late:
            return Likeness("degradation", "each row's values move one way across the table")
    return None


def _of_single_rows(columns: list[Column]) -> Likeness:
    for column in columns:
        if reads_as_events(column) and not column.is_constant:
            return Likeness("life", f"'{column.name}' says which units failed")
        if column.is_sorted and column.words & {"cumulative", "cum"} and TIME.weigh(column):
            return Likeness("events", f"'{column.name}' is one running total")
    measured = [c for c in columns if c.is_numbers and not (c.has_at_most(3) or c.numbers_rows)]
    plain = [c for c in measured if not TIME.weigh(c) and not c.is_whole and not c.time_unit]
    if len(plain) == 2 and not any(column.is_code for column in columns):
        reason = f"'{plain[0].name}' and '{plain[1].name}' are measured together, and are not ages"
        return Likeness("copula", reason, sure=False)
    return Likeness("life", "no unit has a history of several rows", sure=False)
