"""The column that tells failures from suspensions. `endings` reads it."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, PmoptWarning
from pmopt._core.types import Array
from pmopt._records.columns import refuse_rows
from pmopt._records.endings import read_endings
from pmopt._records.meanings import FAILED, SUSPENDED, answer_of, label_of, meaning_of, verdict_of
from pmopt._records.roles import CENSORING, HINTED, MODE, NAMED, SHOWN, SPARED, TRAIT_WORDS, Role
from pmopt._records.traits import Column, survey

_EVENT_NAMES = (
    "event, events, status, state, failed, failure, fail, observed, outcome, event type, "
    "event observed, event flag, failure flag, failure indicator, is failed, is failure, "
    "has failed, f/s, f or s, state f or s, pass/fail, e, delta, dead, broken, broke, cracked"
)
_EVENT = Role("event", _EVENT_NAMES, "event status state failed fail outcome result")


def names_suspensions(column: Column) -> bool:
    """Whether some of its cells, but not all, are words such as "running"."""
    cells = column.common[:200] if column.is_text else ()
    spared = [len(label_of(cell)) > 1 and meaning_of(cell) == SUSPENDED for cell in cells]
    return any(spared) and not all(spared)


def _is_readable(column: Column) -> bool:
    readers = (meaning_of, verdict_of, answer_of)
    few = 0 < len(column.common) <= 50
    return few and all(any(read(c) is not None for read in readers) for c in column.common)


def _weigh_events(column: Column) -> float:
    """Plain words beat 1 and 0, and these beat a column of modes that also names suspensions."""
    said, readable = _EVENT.header_weight(column), _is_readable(column)
    if column.is_numbers and not column.has_at_most(10) and column.numbers_rows:
        return 0.0
    if column.time_unit and not readable:  # "running hours" and "failure (h)" are ages
        return 0.0
    if said == NAMED and readable:
        return 2 * NAMED + (not column.is_constant)
    labels = {label_of(cell) for cell in column.common[:50]}
    kinds = {meaning_of(cell) for cell in column.common[:50]} if column.is_text else set()
    fails = bool(kinds - {None, SUSPENDED})
    worded = readable and fails and (len(labels) > 1 or max(map(len, labels)) > 2)
    if not said and (labels <= {"l", "r", "left", "right"} or column.says(TRAIT_WORDS)):
        worded = worded and (CENSORING.weigh(column) > 0 or kinds == {SUSPENDED, FAILED})
    judged = len(labels) == 2 and set(map(verdict_of, column.common)) == {SUSPENDED, FAILED}
    if worded or (judged and not column.says(TRAIT_WORDS)):
        return NAMED + HINTED + bool(said or column.says("type category condition"))
    if CENSORING.header_weight(column) or SPARED.is_named(column):
        return NAMED * (column.has_at_most(4) or column.is_text)
    coded = len(column.common) <= len(column.sample) / 2
    if names_suspensions(column) and (said or MODE.is_named(column) or coded):
        return 0.0 if column.says(TRAIT_WORDS) and not said else NAMED - 0.5 + said / 2
    if said == NAMED:
        return NAMED - SHOWN
    return HINTED * bool(said and (readable or column.is_code))


def _agree(one: Column, other: Column) -> bool:
    """Whether two columns of events say the same of every row."""
    try:
        return np.array_equal(read_endings(one).kinds, read_endings(other).kinds)
    except InputError:
        return False


EVENT = Role("event", holds=lambda column: not column.is_dates, shows=_weigh_events, same=_agree)
"""Whether a record ended in a failure."""


def event_flags(table: pd.DataFrame, column: Any, failed: Any = None) -> Array:
    """Whether each row is a failure, not a suspension. `failed` lists the failures' values."""
    endings = read_endings(survey(table)[list(table.columns).index(column)], failed)
    for doubt in endings.doubts:
        warnings.warn(doubt, PmoptWarning, stacklevel=2)
    refuse_rows(table, endings.kinds > FAILED, column, "is neither a failure nor a suspension")
    return endings.kinds == FAILED


def is_yes_or_no(cells: pd.Series) -> bool:
    """Whether a column has both answers to a question, and nothing else."""
    return {answer_of(cell) for cell in cells.dropna().unique()[:50]} == {True, False}
