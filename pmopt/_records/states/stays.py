"""Each unit's stay in each state, where the ages of its changes are known."""

from dataclasses import dataclass

import numpy as np

from pmopt._core.types import Array
from pmopt._records.states.course import Course


@dataclass(frozen=True, eq=False)
class Stays:
    """Parallel arrays. A stay ends in a move to the next state, a failure, or neither."""

    state: Array
    start: Array
    end: Array
    moved: Array
    failed: Array
    labels: tuple[str, ...]

    def tally(self) -> Array:
        """For each state: how many units entered it, moved on, and failed in it."""
        weights = (None, self.moved, self.failed)
        return np.array([np.bincount(self.state, w, len(self.labels)) for w in weights], int).T


def cut_into_stays(course: Course) -> tuple[Stays, list[str]]:
    """The stays, and notes on what had to be assumed."""
    log, state, entered = course.log, course.state, course.reached
    end, failed = course.end, course.failed
    # A state that is entered only as the record ends was never stayed in.
    at_end = entered == end[:, None]
    units, states = np.nonzero(entered < end[:, None])
    moved = entered[units, states + 1] <= end[units]
    moved &= ~(at_end[units, states + 1] & failed[units])
    stays = Stays(
        state=states,
        start=entered[units, states],
        end=np.minimum(entered[units, states + 1], end[units]),
        moved=moved & (states < states.max()),
        failed=failed[units] & ~moved,
        labels=tuple(course.labels[: states.max() + 1]),
    )
    named = (log.state >= 0) & ~log.ended
    doubts = {
        "Units first seen after age 0, and taken as watched from new": (
            course.first & named & (state == 0) & (log.age > 0)
        ),
        "Records that stop at a change of state, with no row for how long the unit ran on": (
            course.last & named & (entered[log.unit, state] == log.age) & (state <= states.max())
        ),
        "Stays that were skipped or have no length, taken as shorter than any other": (
            stays.end == stays.start
        ),
        "Failures at the moment of a change of state, counted in the state before": (
            failed & at_end.any(axis=1)
        ),
    }
    return stays, [f"{doubt}: {n:,}." for doubt, rows in doubts.items() if (n := rows.sum())]
