"""From a table to typed histories, with an account of how it was understood."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmopt._core.errors import InputError, check_choice
from pmopt._core.parameters import is_number
from pmopt._core.types import FrozenDict
from pmopt._records.clock import Clock
from pmopt._records.columns import listed
from pmopt._records.interpret import Reading
from pmopt._records.lives.spans import Grouping, Spans, grouping
from pmopt._records.states.course import Course, trace
from pmopt._records.states.declared import find_columns
from pmopt._records.states.inspections import Inspections, find_windows
from pmopt._records.states.labels import number_in
from pmopt._records.states.rhythm import INSPECTED, Rhythm, find_rhythm
from pmopt._records.states.sightings import Reader
from pmopt._records.states.stays import Stays, cut_into_stays

_MOST_GROUPS = 12


@dataclass(frozen=True, eq=False)
class Histories:
    seen: Stays | Inspections
    lives: Spans
    """Each unit's life, whatever its states."""
    unused: tuple[Grouping, ...]
    """The columns that played no part, and could tell kinds of unit apart."""
    columns: Mapping[str, Any]
    time_unit: str | None
    understood: str
    notes: tuple[str, ...]


def read_histories(
    data: Any,
    given: Mapping[str, Any],
    *,
    states: Sequence[Any] | None,
    failed: Any,
    time_unit: str | None,
    inspected: str | None,
    every: float | None,
) -> Histories:
    """`given` has the columns by role, or None. The options are those of `fit_states`."""
    if isinstance(states, str):
        states = [name.strip() for name in states.split(",")]
    if states is not None and not 0 < len(set(states)) == len(states):
        raise InputError(f"states: must list each state once, got {states!r}")
    if inspected is not None:
        check_choice("inspected", inspected, INSPECTED)
    if every is not None and not (is_number(every) and 0 < every < math.inf):
        raise InputError(f"every: must be a positive time, got {every!r}")
    if every is not None and inspected == "none":
        raise InputError("every: is the time between inspections, but --inspected is none")
    reading = find_columns(data, given, states)
    reader = Reader(reading, Clock(time_unit), failed)
    course, notes = trace(reader, states)
    # Under inspection, a numbered grade at which every unit is taken out is no surprise.
    doubtful = reading.layout != "wide" and not states
    numbered = number_in(course.labels[-1]) is not None
    if doubtful and not (numbered and find_rhythm(course, inspected, every)[0]):
        _refuse_unknown_endings(course, reader)
    rhythm, doubts = find_rhythm(course, inspected, every)
    seen, assumed = find_windows(course, rhythm) if rhythm else cut_into_stays(course)
    if unseen := course.labels[len(seen.labels) :]:
        assumed.append(f"No unit spent any time in {listed(unseen)}, so the model stops before it.")
    entries = {f"entry {n}": one.name for n, one in enumerate(reading.found.get("entry", ()), 1)}
    columns = {role: name for role, name in reading.headers.items() if role != "entry"}
    return Histories(
        seen,
        _lives(course, seen),
        _groupings(reading, course),
        FrozenDict(columns | entries),
        reader.clock.unit,
        _sentence(course, rhythm, reader),
        (*assumed, *notes, *doubts),
    )


def _refuse_unknown_endings(course: Course, reader: Reader) -> None:
    top = np.nonzero(course.reached < course.end[:, None])[1].max()
    leaps = ~course.first & (course.state > top) & (course.before < top)
    reason = (
        "ends records from any state, so it may not be a state itself; if it is a failure say "
        "so with --failed, and otherwise list the real states with --states"
    )
    reader.refuse(course.log, leaps & ~course.failed[course.log.unit], reason, "state")


def _lives(course: Course, seen: Stays | Inspections) -> Spans:
    working, entry = (course.end, 0.0) if isinstance(seen, Stays) else (seen.working, seen.entry)
    upper = np.where(course.failed, course.end, np.inf)
    return Spans.of(working, upper, entry, row=course.log.place[course.first])


def _groupings(reading: Reading, course: Course) -> tuple[Grouping, ...]:
    """Those of the unused columns that have a few values, and one for each unit."""
    few = [c for c in reading.unused if c.has_at_most(_MOST_GROUPS) and not c.is_constant]
    return tuple(
        one
        for one in map(grouping, few)
        if not np.diff(one.codes[course.log.place])[~course.first[1:]].any()
    )


def _sentence(course: Course, rhythm: Rhythm | None, reader: Reader) -> str:
    units, failed = course.end.size, course.failed.sum()
    start = f"{units:,} unit{'s' * (units != 1)}"
    if reader.starts_at_first_date:
        start += ", each new on its first date,"
    if rhythm is None:
        return f"{start} with the age at each change of state; {failed:,} failed."
    gap = f"{rhythm.gap:,.0f}" if rhythm.gap >= 100 else f"{rhythm.gap:.3g}"
    unit = f" {reader.clock.unit}{'s' * (gap != '1')}" if reader.clock.unit else ""
    found = (
        "were found failed at an inspection" if rhythm.finds_failures else "failed, at known ages"
    )
    return (
        f"{start} graded at inspections about {gap}{unit} apart, so each change of state came at "
        f"some time since the one before; {failed:,} {found}."
    )
