"""Each unit's stay in each state, from a log of sightings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting.columns import listed
from pmopt._fitting.life.records import Lives
from pmopt._fitting.states.labels import number_in, order_states
from pmopt._fitting.states.layouts import Log, refuse
from pmopt._models.hazard_replacement.parameters import MAX_STATES

NEW = "(new)"
"""The label of a first state that the table does not name."""


@dataclass(frozen=True, eq=False)
class Stays:
    """Parallel arrays. A stay ends in a move to the next state, a failure, or neither."""

    state: Array
    start: Array
    end: Array
    moved: Array
    failed: Array
    labels: tuple[str, ...]

    def lives(self, state: int) -> Lives:
        """The ages at which units were at risk of failing in a state."""
        chosen = (self.state == state) & (self.end > self.start)
        return Lives.of(self.end[chosen], self.failed[chosen], self.start[chosen])

    def sojourns(self, state: int) -> Lives:
        """How long units stayed in a state. A failure cuts a stay short, like a suspension."""
        lengths = self.end - self.start
        chosen = (self.state == state) & (self.moved | (lengths > 0))
        # A stay of no length was shorter than the records can show.
        upper = np.where(lengths > 0, lengths, lengths[lengths > 0].min())
        return Lives.between(lengths[chosen], np.where(self.moved, upper, np.inf)[chosen])


def cut_into_stays(
    table: pd.DataFrame,
    log: Log,
    labels: list[str],
    *,
    order: Sequence[Any] | None,
    state_column: Any,
    starts_at_first_date: bool,
) -> tuple[Stays, list[str]]:
    """The stays, and notes on what had to be assumed. A wide table has no `state_column`."""
    log, ranked = _ranked(log, labels, order, wide=state_column is None)
    first = np.append(True, np.diff(log.unit) != 0)
    last = np.append(first[1:], True)
    offset = log.unit * len(ranked)
    state = np.maximum.accumulate(np.maximum(log.state, 0) + offset) - offset
    reason = "is a better state than the unit was in before; a renewed unit needs a new name"
    refuse(table, log, (log.state >= 0) & (log.state < state), reason, state_column)
    ending = np.full(log.unit.max() + 1, np.inf)
    np.minimum.at(ending, log.unit[log.ended], log.age[log.ended])
    reason = "is after the unit failed or its record ended; a renewed unit needs a new name"
    refuse(table, log, log.age > ending[log.unit], reason)
    if starts_at_first_date:
        reason = "is the unit's first date, but not as a new unit; give its date with --installed"
        refuse(table, log, first & ((log.state != 0) | log.ended), reason)
    reason = "is a failure at age 0, which no lifetime distribution allows; leave it out"
    refuse(table, log, log.failed & (log.age == 0), reason)

    # A state that is entered only as the record ends was never stayed in.
    unit = np.cumsum(first) - 1
    end, failed = log.age[last], np.bincount(unit, log.failed) > 0
    entered = np.full((end.size, len(ranked) + 1), np.inf)
    np.minimum.at(entered, (unit, state), log.age)
    entered = np.minimum.accumulate(entered[:, ::-1], axis=1)[:, ::-1]
    entered[:, 0] = 0
    at_end = entered == end[:, None]
    units, states = np.nonzero(entered < end[:, None])
    if not units.size:
        raise InputError("there is no estimate, as no unit was seen working for any length of time")
    moved = entered[units, states + 1] <= end[units]
    moved &= ~(at_end[units, states + 1] & failed[units])
    stays = Stays(
        state=states,
        start=entered[units, states],
        end=np.minimum(entered[units, states + 1], end[units]),
        moved=moved & (states < states.max()),
        failed=failed[units] & ~moved,
        labels=tuple(ranked[: states.max() + 1]),
    )
    if state_column is not None and not order:
        leaps = ~first & ~failed[unit] & (state > states.max()) & (np.roll(state, 1) < states.max())
        reason = (
            "ends records from any state, so it may not be a state itself; if it is a failure say "
            "so with --failed, and otherwise list the real states with --states"
        )
        refuse(table, log, leaps, reason, state_column)
    named = (log.state >= 0) & ~log.ended
    doubts = {
        "Units first seen after age 0, and taken as watched from new": (
            first & named & (state == 0) & (log.age > 0)
        ),
        "Records that stop at a change of state, with no row for how long the unit ran on": (
            last & named & (entered[unit, state] == log.age) & (state <= states.max())
        ),
        "Stays that were skipped or have no length, taken as shorter than any other": (
            stays.end == stays.start
        ),
        "Failures at the moment of a change of state, counted in the state before": (
            failed & at_end.any(axis=1)
        ),
    }
    notes = [f"{doubt}: {count:,}." for doubt, rows in doubts.items() if (count := rows.sum())]
    if unseen := ranked[len(stays.labels) :]:
        notes.append(f"No unit spent any time in {listed(unseen)}, so the model stops before it.")
    return stays, notes


def _ranked(
    log: Log, labels: list[str], order: Sequence[Any] | None, wide: bool
) -> tuple[Log, list[str]]:
    """The log by unit and age, with its states numbered from the best, and their labels."""
    log = _sorted(log, np.lexsort((log.ended, log.age, log.unit)))
    seen = _sorted(log, np.flatnonzero(log.state >= 0))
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
    return _sorted(log, np.lexsort((log.failed, log.state, log.ended, log.age, log.unit))), ranked


def _sorted(log: Log, order: Array) -> Log:
    return Log(*(values[order] for values in log))


def _names_new_units(seen: Log, best: int, label: str, wide: bool) -> bool:
    """Whether the best state in the table is that of a new unit, and not the first change."""
    chosen = seen.state == best
    if number_in(label) == 0 or (chosen.any() and np.median(seen.age[chosen]) == 0):
        return True
    if wide:
        return False
    # In a log of changes, a unit is never twice in a state, and never ends in one unannounced.
    units, announced = seen.unit[chosen], seen.unit[chosen & ~seen.ended]
    repeated = np.unique(announced).size < 0.8 * announced.size
    return bool(repeated or (seen.age[chosen] == 0).any() or np.setdiff1d(units, announced).size)
