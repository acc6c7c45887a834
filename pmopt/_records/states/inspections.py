"""What inspections show of each unit: the window in which each change of state happened."""

from dataclasses import dataclass

import numpy as np

from pmopt._core.types import Array
from pmopt._records.states.course import Course
from pmopt._records.states.rhythm import SLACK, Rhythm

_AGES_SHOWN = 30


@dataclass(frozen=True, eq=False)
class Inspections:
    """A row for each unit. It entered state k `after` one age and `by` another, which may be ∞."""

    after: Array
    by: Array
    end: Array
    failed: Array
    working: Array
    """The last age at which it is known to have worked: `end`, unless a failure was found then."""
    entry: Array
    """The age that it had to reach to be in the records."""
    grades: Array
    """Two rows: the ages and the states of working units, at inspections."""
    labels: tuple[str, ...]

    @property
    def last_state(self) -> Array:
        """The worst state in which each unit was seen."""
        return np.isfinite(self.by).sum(axis=1) - 1

    def tally(self) -> Array:
        """For each state: how many were seen to reach it and to pass it, and then failed."""
        reached = np.isfinite(self.by).sum(axis=0)
        failed = np.bincount(self.last_state[self.failed], minlength=reached.size)
        return np.column_stack([reached, np.append(reached[1:], 0), failed])


def find_windows(course: Course, rhythm: Rhythm) -> tuple[Inspections, list[str]]:
    """The windows, and notes on what had to be assumed."""
    course = course.without_states(_uninformative(course, rhythm))
    log, end, failed = course.log, course.end, course.failed
    count = course.state.max() + 1
    by, graded = course.reached[:, :count], log.state >= 0
    # The last sighting in a better state, and in the last column, that of the unit at work.
    lower = np.zeros((end.size, count + 1))
    seen = graded & ~log.failed
    np.maximum.at(lower, (log.unit[seen], log.state[seen] + 1), log.age[seen])
    lower = np.maximum.accumulate(lower, axis=1)
    looked = _last_look(course, rhythm, lower[:, -1])
    after = np.maximum(lower[:, :-1], _look_before(course, rhythm, np.minimum(by, end[:, None])))
    unseen = np.isinf(by) | (failed[:, None] & (by == end[:, None]))
    after = np.where(unseen, looked[:, None], after)
    if rhythm.step or rhythm.rounds is not None:
        ages = np.unique(
            np.quantile(by[np.isfinite(by)], np.linspace(0, 1, _AGES_SHOWN), method="lower")
        )
        states = (by[:, :, None] <= ages).sum(axis=1) - 1
        alive = ages < end[:, None]
        grades = np.array([np.broadcast_to(ages, alive.shape)[alive], states[alive]])
        entry = np.zeros(end.size)
    else:
        grades = np.array([log.age, log.state])[:, graded & ~log.failed]
        entry = _late_entries(course, rhythm)
    working = np.where(failed & rhythm.finds_failures, looked, end)
    notes = []
    if entry.any():
        notes.append(
            f"Units first inspected long after they were new: {np.count_nonzero(entry):,}. Others "
            "that failed before such an inspection are taken to be missing from the records."
        )
    labels = tuple(course.labels[:count])
    return Inspections(after, by, end, failed, working, entry, grades, labels), notes


def _uninformative(course: Course, rhythm: Rhythm) -> Array:
    """The sightings whose state was not seen then, or is overruled by another of the same age."""
    log = course.log
    same_age = (np.roll(log.age, -1) == log.age) & ~course.last
    dropped = same_age & (np.roll(log.state, -1) > log.state)
    for endings in (log.failed, log.ended & ~log.failed):
        # A state that never changes on a last row was only copied from the row before.
        if not (endings & (course.state > course.before)).any():
            dropped |= endings & ~course.first
    at_failure = course.failed[log.unit] & (log.age == course.end[log.unit])
    return dropped | (at_failure & rhythm.finds_failures)


def _look_before(course: Course, rhythm: Rhythm, ages: Array) -> Array:
    """For each unit's row of inspections, the ones before them that left no sighting."""
    if rhythm.rounds is None:
        return ages - rhythm.step if rhythm.step else np.zeros(ages.shape)
    born = (course.log.moment - course.log.age)[course.first, None]
    rounds = np.append(-np.inf, rhythm.rounds)
    return rounds[rhythm.rounds.searchsorted(ages + born - 1e-6 * rhythm.gap)] - born


def _last_look(course: Course, rhythm: Rhythm, seen: Array) -> Array:
    """The age of each unit's last inspection at work, given that of the last with a sighting."""
    # An inspection at the very end counts, unless the unit had failed.
    until = course.end + np.where(course.failed, -SLACK, SLACK) * rhythm.gap
    if rhythm.step:
        looked = seen + rhythm.step * np.floor((until - seen) / rhythm.step)
    else:
        looked = _look_before(course, rhythm, until[:, None])[:, 0]
    return np.clip(looked, seen, course.end)


def _late_entries(course: Course, rhythm: Rhythm) -> Array:
    """The first ages of units that were old when the records began, and 0 for the others."""
    ages = course.log.age[course.first]
    late = ages > 2 * rhythm.gap
    from_new = (late & course.failed & (ages == course.end)).any()
    return np.where(late & (not from_new), ages, 0.0)
