"""Which layout a table of state histories has, and which column plays which role."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pmopt._core.errors import InputError
from pmopt._fitting.columns import (
    TIME_UNITS,
    find_column,
    listed,
    matching,
    named_column,
    words_of,
)
from pmopt._fitting.events import CENSORING_NAMES, EVENT_NAMES, find_event_column

_USUAL = {
    "unit": "unit, unit id, unit no, unit number, id, asset, asset id, serial, serial number, "
    "serial no, item, machine, machine id, equipment, equipment id, component, specimen, system, "
    "subject, device, tag, name",
    "state": "state, states, condition, condition state, stage, health, health state, new state, "
    "to state, state entered, grade, rating, condition rating, z",
    "time": "time, t, age, date, timestamp, datetime, event time, event date, event age, "
    "operating time, run time, life, lifetime, end, end time, end age, end date, stop, stop time, "
    "t stop, to, exit, exit time, exit age, final age, final time, last time, "
    "total time, removed, removal date, removal age",
    "start": "start, start time, start age, t start, from, begin, entry, entry time, entry age, "
    "entered",
    "installed": "installed, install date, installed on, installation date, date installed, "
    "commissioned, commissioning date",
    "failed_at": "failure time, failure age, failure date, failed at, failed on, age at failure, "
    "time of failure, time to failure, fail time, t fail, t failure, ttf",
    "censored_at": "censoring time, censor time, censored time, censored at, censoring age, "
    "suspension time, suspension age, suspended at, t censor, last seen",
}
_NUMBERED = re.compile(
    r"(?:(?:age|time|t|date)(?:at|to|of)?)?(?:enter(?:ed|s|ing)?|entry(?:to|into)?|reached)?"
    r"(?:state|stage|condition|change|transition|s|z)?(\d+)(?:entered|entry|start|reached)?(?:time|age|date|at)?"
)
_SPANS = {"duration", "sojourn", "spent", "dwell"}


def assign_roles(
    table: pd.DataFrame, given: Mapping[str, Any], states: Sequence[Any] | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The column for each role and, if the table is wide, for each state's entry by its label."""
    roles = {
        role: named_column(table, role, name) for role, name in given.items() if name is not None
    }

    def find(role: str, required: bool = False) -> None:
        if role not in roles:
            usual, taken = _USUAL[role].split(", "), [*roles.values(), *entries.values()]
            found = find_column(table, role, usual, required=required, taken=taken)
            roles.update({} if found is None else {role: found})

    entries: dict[str, Any] = {}
    if "state" not in roles and not _is_long(table, roles):
        entries = _entry_columns(table, states, list(roles.values()))
    find("installed")
    if entries:
        if "time" not in roles:
            find("failed_at")
            find("censored_at")
        if "censored_at" not in roles:
            _find_end(table, roles, entries)
        return roles, entries
    find("state")
    taken = list(roles.values())
    events = matching(table, (*EVENT_NAMES, *CENSORING_NAMES, "type"), taken)
    # With several rows to a unit, one column may hold both the states and the endings.
    if "state" not in roles and events and _units_repeat(table, roles):
        roles["state"] = events.pop(
            events.index(next(iter(matching(table[events], ["status"])), events[0]))
        )
    if "state" not in roles:
        raise InputError(
            f"state: no column has a usual name, among {listed(table.columns)}; name it with "
            "--state, or with --states list the columns that hold each state's time of entry"
        )
    if "event" not in roles and events:
        roles["event"] = find_column(table, "event", map(str, events), taken=roles.values())
    find("unit", required=True)
    find("start")
    if "time" not in roles and not matching(table, _USUAL["time"].split(", "), roles.values()):
        _find_by_unit(table, roles, entries)
        if "time" not in roles and "start" in roles:
            roles["time"] = roles.pop("start")
    find("time", required=True)
    return roles, entries


def _is_long(table: pd.DataFrame, roles: Mapping[str, Any]) -> bool:
    """Whether a unit has several rows, with a column that could hold their states."""
    could_be_states = matching(table, (*_USUAL["state"].split(", "), "event", "status"))
    return _units_repeat(table, roles) and bool(could_be_states)


def _units_repeat(table: pd.DataFrame, roles: Mapping[str, Any]) -> bool:
    units = [roles["unit"]] if "unit" in roles else matching(table, _USUAL["unit"].split(", "))
    return bool(units) and all(table[name].duplicated().any() for name in units)


def _entry_columns(
    table: pd.DataFrame, states: Sequence[Any] | None, taken: list[Any]
) -> dict[str, Any]:
    if states is not None:
        columns = [named_column(table, "states", name) for name in states]
        return {str(name): name for name in columns}
    entries: dict[int, Any] = {}
    for name in (name for name in table.columns if name not in taken):
        words = words_of(re.sub(r"\(.*?\)|\[.*?\]", " ", str(name)))
        if re.search(r"\d", str(name)) and (_SPANS & set(words) or words[:2] == ["time", "in"]):
            raise InputError(
                f"column '{name}' seems to hold the time spent in a state; "
                "give the age at which each state was entered"
            )
        words = words[:-1] if words[1:] and words[-1] in TIME_UNITS else words
        found = _NUMBERED.fullmatch("".join(words))
        if found and not found[0].isdecimal():
            if (number := int(found[1])) in entries:
                raise InputError(
                    f"columns {listed([entries[number], name])} both seem to be for state "
                    f"{number}; list the states' columns in order with --states"
                )
            entries[number] = name
    return {str(entries[number]): entries[number] for number in sorted(entries)}


def _find_end(table: pd.DataFrame, roles: dict[str, Any], entries: Mapping[str, Any]) -> None:
    """For a wide table: the columns that say when each record ends, and how."""

    def taken() -> list[Any]:
        return [*roles.values(), *entries.values()]

    usual = _USUAL["time"].split(", ")
    if "time" not in roles and not matching(table, usual, taken()):
        if "failed_at" in roles:
            roles["time"] = roles.pop("failed_at")
            event = roles.get("event") or find_event_column(table, taken=taken())
            roles.update({"failed_at": roles.pop("time")} if event is None else {"event": event})
            return
        _find_by_unit(table, roles, entries)
    if "time" not in roles:
        roles["time"] = find_column(table, "time", usual, taken=taken())
    if "failed_at" in roles:
        roles["censored_at"] = roles.pop("time")
    elif "event" not in roles:
        roles["event"] = find_event_column(table, taken=taken())
        if roles["event"] is None:
            raise InputError(
                f"event: no column says which units failed, among {listed(table.columns)}; "
                "name it with --event"
            )


def _find_by_unit(table: pd.DataFrame, roles: dict[str, Any], entries: Mapping[str, Any]) -> None:
    """A column of times that is named for its unit alone, such as "hours"."""
    taken = [*roles.values(), *entries.values()]
    usual = [f"{start}{word}" for word in TIME_UNITS if word[1:] for start in ("", "operating ")]
    if (found := find_column(table, "time", usual, required=False, taken=taken)) is not None:
        roles["time"] = found
