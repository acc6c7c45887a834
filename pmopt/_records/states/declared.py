"""The roles and layouts of a table of state histories."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pmopt._core.errors import InputError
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


def _weigh_states(column: Column) -> float:
    if _STATE.header_weight(column):
        return _ABOVE_EVENTS
    plain = all(meaning_of(c) is not None or answer_of(c) is not None for c in column.common[:50])
    if plain or not column.spellings & {"status", "event", "eventtype", "type"}:
        return 0.0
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
_START = Role("start", _STARTS, holds=is_clock)
_ROLES = [
    _STATE,
    _START,
    UNIT,
    replace(
        TIME,
        names=f"{TIME.names}, end, end time, end age, stop, stop time, t stop, to, exit, "
        "exit time, exit age, final age, final time, last time, total time, removed, removal age",
        holds=lambda column: is_clock(column) and _state_number(column) is None,
        shows=lambda column: column.is_dates or _START.is_named(column) / 2,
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
    return reading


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
