"""Each unit's way through the states: in order, never improving, and with one end."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._models.hazard_replacement.parameters import MAX_STATES
from pmopt._records.columns import listed
from pmopt._records.states.labels import number_in, order_states
from pmopt._records.states.sightings import Log, Reader

NEW = "(new)"
"""The label of a first state that the table does not name."""
_FEW = 3
_MOST_REGRADINGS = 0.25  # for each change to a worse state
_MOST_RENEWALS = 0.05  # for each unit


@dataclass(frozen=True, eq=False)
class Course:
    """A log in order of unit and age, with states numbered from the best."""

    log: Log
    labels: list[str]

    @cached_property
    def first(self) -> Array:
        """Whether each sighting is its unit's first."""
        return np.append(True, np.diff(self.log.unit) != 0)

    @cached_property
    def last(self) -> Array:
        return np.append(self.first[1:], True)

    @cached_property
    def state(self) -> Array:
        """At each sighting, the worst state that the unit has shown."""
        offset = self.log.unit * len(self.labels)
        return np.maximum.accumulate(np.maximum(self.log.state, 0) + offset) - offset

    @cached_property
    def before(self) -> Array:
        """The same at the sighting before."""
        return np.where(self.first, 0, np.roll(self.state, 1))

    @cached_property
    def end(self) -> Array:
        """Each unit's last age."""
        return self.log.age[self.last]

    @cached_property
    def failed(self) -> Array:
        """Whether each unit failed."""
        return np.bincount(self.log.unit, self.log.failed) > 0

    @cached_property
    def reached(self) -> Array:
        """For each unit and state, and one more, the first age that shows it or a worse one."""
        ages = np.full((self.end.size, len(self.labels) + 1), np.inf)
        np.minimum.at(ages, (self.log.unit, self.state), self.log.age)
        ages[:, 0] = 0
        return np.minimum.accumulate(ages[:, ::-1], axis=1)[:, ::-1]

    def without_states(self, dropped: Array) -> "Course":
        return Course(self.log._replace(state=np.where(dropped, -1, self.log.state)), self.labels)


def trace(reader: Reader, order: Sequence[Any] | None) -> tuple[Course, list[str]]:
    """The course of every unit, and notes on what was set aside. `order` lists the states."""
    wide = reader.reading.layout == "wide"
    log, labels = reader.wide() if wide else reader.long(order)
    course = _ranked(log, labels, None if wide else order, wide)
    log = course.log
    ending = np.full(course.end.size, np.inf)
    np.minimum.at(ending, log.unit[log.ended], log.age[log.ended])
    reason = "is after the unit failed or its record ended; a renewed unit needs a new name"
    reader.refuse(log, log.age > ending[log.unit], reason)
    if reader.starts_at_first_date:
        reason = "is the unit's first date, but not as a new unit; give its date with --installed"
        reader.refuse(log, course.first & ((log.state != 0) | log.ended), reason)
    reason = "is a failure at age 0, which no lifetime distribution allows; leave it out"
    reader.refuse(log, log.failed & (log.age == 0), reason)
    if not course.end.any():
        raise InputError("there is no estimate, as no unit was seen working for any length of time")
    if not order and not wide:
        _refuse_strays(course, reader)
    course, notes = _regraded(course, reader)
    if order and not wide and "event" not in reader.reading:
        endings = reader.reading["state"].cells.iloc[log.place[log.ended & ~log.failed]].unique()
        notes += [f"Taken to end a record without failure: {listed(endings)}."] * bool(len(endings))
    return course, notes


def _refuse_strays(course: Course, reader: Reader) -> None:
    """Stop at a word that nearly all units pass over, as a misspelling would become a state."""
    rows = np.bincount(course.log.state + 1, minlength=len(course.labels) + 1)[1:]
    passed = np.isfinite(course.reached[:, 1:]).sum(axis=0)
    stray = (rows > 0) & (rows <= np.maximum(1, 0.02 * passed)) & (passed >= 10)
    if any(number_in(label) is None for label in course.labels if label != NEW):
        reason = "is too rare to be a state; correct it, or list the states with --states"
        reader.refuse(course.log, np.append(stray, False)[course.log.state], reason, "state")


def _regraded(course: Course, reader: Reader) -> tuple[Course, list[str]]:
    """Where a grade improves, set aside the better grades, or the worse ones if they are fewer."""
    log, named = course.log, course.log.state >= 0
    better = named & (log.state < course.state)
    if not better.any():
        return course, []
    seen = np.flatnonzero(named)
    steps = np.zeros(named.size, int)
    steps[seen[1:]] = np.diff(log.state[seen]) * (np.diff(log.unit[seen]) == 0)
    renewed = (steps < -1) & (log.state == 0)
    for suspect, most in (
        (renewed, _MOST_RENEWALS * course.end.size),
        (steps < 0, _MOST_REGRADINGS * (steps > 0).sum()),
    ):
        reason = (
            "is a better state than the unit was in before, too often for regradings; a repaired "
            "unit needs a new name, and --states gives the order of the states"
        )
        reader.refuse(log, suspect & (suspect.sum() > max(_FEW, most)), reason, "state")
    offset = log.unit * (len(course.labels) + 1)
    ahead = np.where(named, log.state, len(course.labels)) + offset
    worse = named & (ahead > np.minimum.accumulate(ahead[::-1])[::-1])
    fewer = np.bincount(log.unit, worse) < np.bincount(log.unit, better)
    dropped = np.where(fewer[log.unit], worse, better)
    rows = reader.reading.table.index[np.sort(log.place[steps < 0])]
    places = ", ".join(map(str, rows[:5])) + " and more" * (len(rows) > 5)
    note = (
        f"Regradings, where a unit's state improves: {len(rows):,} (row {places}). "
        f"Grades set aside for them: {dropped.sum():,}."
    )
    return course.without_states(dropped), [note]


def _ranked(log: Log, labels: list[str], order: Sequence[Any] | None, wide: bool) -> Course:
    log = log.take(np.lexsort((log.ended, log.age, log.unit)))
    seen = log.take(log.state >= 0)
    steps = (np.diff(seen.unit) == 0) & (np.diff(seen.state) != 0) & (np.diff(seen.age) > 0)
    moves = np.column_stack([seen.state[:-1][steps], seen.state[1:][steps]])
    ranked = labels if wide else order_states(labels, moves, order)
    if not ranked or not (
        order or _names_new_units(seen, labels.index(ranked[0]), ranked[0], wide)
    ):
        ranked = [NEW, *ranked]
    if len(ranked) > MAX_STATES:
        raise InputError(f"state: there are {len(ranked)} states; the limit is {MAX_STATES}")
    log = log._replace(state=np.array([*map(ranked.index, labels), -1])[log.state])
    # Sightings that are still tied go from better to worse, and a failure comes last.
    ties = np.cumsum(
        np.any([np.diff(key, prepend=0) for key in (log.unit, log.age, log.ended * 1)], axis=0)
    )
    in_order = np.argsort((ties * (len(ranked) + 1) + log.state) * 2 + log.failed, stable=True)
    return Course(log.take(in_order), ranked)


def _names_new_units(seen: Log, best: int, label: str, wide: bool) -> bool:
    """Whether the best state in the table is that of a new unit, and not the first change."""
    chosen = seen.state == best
    if number_in(label) == 0 or (chosen.any() and np.median(seen.age[chosen]) == 0):
        return True
    if wide:
        return False
    # In a log of changes, only a unit's last row repeats a state, and none is left unannounced.
    again = (np.diff(seen.unit) == 0) & (np.diff(seen.state) == 0) & ~seen.ended[1:]
    midway = again[:-1] & (np.diff(seen.unit)[1:] == 0)
    units, announced = seen.unit[chosen], seen.unit[chosen & ~seen.ended]
    repeated = np.unique(announced).size < 0.8 * announced.size or midway.sum() > 0.05 * again.size
    return bool(repeated or (seen.age[chosen] == 0).any() or np.setdiff1d(units, announced).size)
