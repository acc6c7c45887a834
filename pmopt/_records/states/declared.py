"""The roles and layouts of a table of state histories."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._models.hazard_replacement.parameters import MAX_STATES
from pmopt._records.columns import TIME_UNITS, as_table, listed
from pmopt._records.events import EVENT
from pmopt._records.glossary import in_english
from pmopt._records.interpret import Kind, Layout, Reading, interpret
from pmopt._records.meanings import answer_of, meaning_of, says_only_failed
from pmopt._records.roles import INSTALLED, NAMED, TIME, UNIT, Role, is_clock
from pmopt._records.traits import Column, survey

_NUMBERED = re.compile(
    r"(?:(?:age|time|t|date)(?:at|to|of|in)?)?(?:enter(?:ed|s|ing)?|entry(?:to|into)?|reached)?"
    r"(?:state|status|stage|condition|grade|change|transition|s|z)?(\d+)"
    r"(?:entered|entry|start|reached)?(?:time|age|date|at)?"
)
_SPANS = "duration sojourn spent dwell"
_STARTS = (
    "start, start time, start age, t start, from, begin, entry, entry time, entry age, entered"
)
_ABOVE_EVENTS = 10.0  # a column such as "status" may hold both the states and the endings


def _header(column: Column) -> list[str]:
    words = in_english(re.sub(r"\(.*?\)|\[.*?\]", " ", str(column.name)))
    return words[:-1] if words[1:] and words[-1] in TIME_UNITS else words


def _state_number(column: Column) -> int | None:
    """The state whose entry a column is named for, as in "age at stage 2"."""
    found = _NUMBERED.fullmatch(
        "".join(word for word in _header(column) if word not in _SPANS.split())
    )
    return int(found[1]) if found and not found[0].isdecimal() else None


def is_span(column: Column) -> bool:
    """Whether a header speaks of the time spent in a state."""
    words = _header(column)
    return column.says(_SPANS) or (
        words[1:2] == ["in"] and words[2:] != ["service"] and len(words) > 2
    )


def _unit_beside(column: Column) -> Column | None:
    unit = max(column.beside, key=UNIT.weigh, default=None)
    return unit if unit and UNIT.weigh(unit) and unit.repeats else None


def _runs_of(column: Column) -> float | None:
    """How often a unit comes to each of a column's few labels, or None if they never change."""
    if not (column.is_labels and column.has_at_most(MAX_STATES) and (unit := _unit_beside(column))):
        return None
    order = unit.order()
    pairs = unit.codes[order] * (len(column.distinct) + 1) + column.codes[order]
    held = np.unique(pairs).size
    return (np.count_nonzero(np.diff(pairs)) + 1) / held if held > len(unit.distinct) else None


def _weigh_times(column: Column) -> float:
    """Ages outweigh dates and years. With no usual name, times must rise down each unit's rows."""
    if column.is_years:
        return -0.5 * bool(TIME.header_weight(column))
    if column.is_dates or _START.is_named(column):
        return 1.0 if column.is_dates else 0.5
    if TIME.header_weight(column) or not (unit := _unit_beside(column)):
        return 0.0
    steps = column.steps_within(unit)
    rises = (steps > 0).sum() > 0.95 * steps.size
    return bool(
        rises and not column.numbers_rows and (not column.is_whole or column.finite.max() > 50)
    )


def _weigh_states(column: Column) -> float:
    if _STATE.header_weight(column):
        return _ABOVE_EVENTS
    plain = all(meaning_of(c) is not None or answer_of(c) is not None for c in column.common[:50])
    if plain or (runs := _runs_of(column)) is None:
        return 0.0
    if not column.spellings & {"status", "event", "eventtype", "type"}:
        graded = not TIME.header_weight(column) and runs < 1.1
        return graded * (_ABOVE_EVENTS - 0.8 if column.is_text else 1.0)
    return _ABOVE_EVENTS - (0.2 if column.says("status") else 0.5)


def _weigh_events(column: Column) -> float:
    tells = column.is_text and any(map(says_only_failed, column.common[:50]))
    return EVENT.weigh(column) or float(tells)


def _clock(name: str, names: str) -> Role:
    return Role(
        name, names, holds=lambda column: is_clock(column) or column.is_empty, option="time"
    )


_STATE = Role(
    "state",
    names="state, states, condition, condition state, stage, health, health state, new state, "
    "to state, state entered, grade, rating, condition rating, z",
    hints="state condition grade rating stage",
    unlike="from previous prior old last initial time age date cost",
    holds=lambda column: not column.is_dates,
    shows=_weigh_states,
)
_START = Role(
    "start",
    _STARTS,
    holds=is_clock,
    shows=lambda column: (
        (NAMED + 0.5)
        * (column.says("start from") and any(one.says("end stop to") for one in column.beside))
    ),
)
_COUNT = Role("count", "count, quantity, qty, units, number of units, frequency")
_ROLES = [
    _STATE,
    _START,
    UNIT,
    replace(
        TIME,
        names=f"{TIME.names}, end, end time, end age, stop, stop time, t stop, to, exit, "
        "exit time, exit age, final age, final time, last time, total time, removed, removal age, "
        "duration, sojourn, time spent, time in state, time in stage",
        holds=lambda column: is_clock(column) and _state_number(column) is None,
        shows=_weigh_times,
    ),
    replace(EVENT, holds=lambda column: _state_number(column) is None, shows=_weigh_events),
    INSTALLED,
    Role(
        "entry", shows=lambda column: _state_number(column) is not None, many=True, option="states"
    ),
    _clock(
        "failed_at",
        "failure time, failure age, failure date, failed at, failed on, age at failure, "
        "time of failure, time to failure, fail time, t fail, t failure, ttf",
    ),
    _clock(
        "censored_at",
        "censoring time, censor time, censored time, censored at, censoring age, "
        "suspension time, suspension age, suspended at, t censor, last seen",
    ),
]


def _has_one_row_each(reading: Reading) -> float:
    return True if "unit" in reading and reading["unit"].repeats else 10 * NAMED


STATES = Kind(
    "states",
    _ROLES,
    [
        Layout("log", "state unit time", "event installed"),
        Layout("stays", "state unit time start", "event installed"),
        Layout(
            "wide", "entry", "failed_at censored_at time event installed unit", _has_one_row_each
        ),
    ],
)


def find_columns(data: Any, given: Mapping[str, Any], states: Sequence[Any] | None) -> Reading:
    """A table's layout and columns. For a wide table, `states` are the columns of entries."""
    table = as_table(data)
    unit = max(survey(table), key=lambda column: (column.name == given["unit"], UNIT.weigh(column)))
    is_log = given["state"] is not None or (unit.repeats and (given["unit"] or UNIT.weigh(unit)))
    if not is_log and not states:
        _refuse_grades_across([unit, *unit.beside])
    try:
        reading = interpret(STATES, table, {**given, "entry": None if is_log else states})
    except InputError as error:
        if is_log or not str(error).startswith(("state: no column", "entry: no column")):
            raise
        raise InputError(
            f"state: no column has a usual name, among {listed(table.columns)}; name it with "
            "--state, or with --states list the columns that hold each state's time of entry"
        ) from None
    if reading.layout == "wide":
        _check_wide(reading)
    for column in reading.unused:
        if _COUNT.is_named(column) and column.is_counts and (column.finite != 1).any():
            raise InputError(
                f"column '{column.name}' seems to count units, but each history must be that of "
                "one; repeat the rows, or remove the column"
            )
    return reading


def _refuse_grades_across(columns: list[Column]) -> None:
    """Stop at a column of grades for each inspection, which could pass for ages of entry."""
    numbered = [c for c in columns if re.search(r"\d", str(c.name)) and c.has_at_most(12)]
    pairs = [(a.cells == b.cells)[a.cells.notna() & b.cells.notna()] for a, b in pairwise(numbered)]
    if len(pairs) >= 2 and (same := np.concatenate(pairs)).size >= 10 and same.mean() > 0.5:
        raise InputError(
            f"columns {listed((c.name for c in numbered), 3)} seem to hold a grade for each "
            "inspection; give each inspection a row, with its unit, age and state"
        )


def _check_wide(reading: Reading) -> None:
    found = reading.found
    if "entry" not in reading.given:
        numbered = {_state_number(column) or 0: column for column in found["entry"]}
        if spans := [column.name for column in found["entry"] if is_span(column)]:
            raise InputError(
                f"column '{spans[0]}' seems to hold the time spent in a state; "
                "give the age at which each state was entered"
            )
        if len(numbered) < len(found["entry"]):
            raise InputError(
                f"among {listed(c.name for c in found['entry'])}, two seem to be for one state; "
                "list the states' columns in order with --states"
            )
        found["entry"] = [numbered[number] for number in sorted(numbered)]
    if "failed_at" in found and "time" not in reading.given:
        if running := found.pop("time", None):
            found.setdefault("censored_at", running)
        elif "event" in found and "censored_at" not in found:
            found["time"] = found.pop("failed_at")
    for role, what in (("time", "holds the ages at failure"), ("event", "says which units failed")):
        if role not in found and ("time" in found or "failed_at" not in found):
            among = listed(reading.table.columns)
            raise InputError(f"{role}: no column {what}, among {among}; name it with --{role}")
