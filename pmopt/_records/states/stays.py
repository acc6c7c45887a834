"""Each unit's stay in each state, from a log of sightings."""

from collections.abc import Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True, eq=False)
class Stays:
    """Parallel arrays. A stay ends in a move to the next state, a failure, or neither."""

    state: Array
    start: Array
    end: Array
    moved: Array
    failed: Array
    labels: tuple[str, ...]


def cut_into_stays(reader: Reader, order: Sequence[Any] | None) -> tuple[Stays, list[str]]:
    """The stays, and notes on what had to be assumed. `order` lists the states from the best."""
    wide, refuse = reader.reading.layout == "wide", reader.refuse
    log, labels = reader.wide() if wide else reader.long(order)
    log, ranked = _ranked(log, labels, None if wide else order, wide)
    first = np.append(True, np.diff(log.unit) != 0)
    last = np.append(first[1:], True)
    offset = log.unit * len(ranked)
    state = np.maximum.accumulate(np.maximum(log.state, 0) + offset) - offset
    reason = "is a better state than the unit was in before; a renewed unit needs a new name"
    refuse(log, (log.state >= 0) & (log.state < state), reason, "state")
    ending = np.full(log.unit.max() + 1, np.inf)
    np.minimum.at(ending, log.unit[log.ended], log.age[log.ended])
    reason = "is after the unit failed or its record ended; a renewed unit needs a new name"
    refuse(log, log.age > ending[log.unit], reason)
    if reader.starts_at_first_date:
        reason = "is the unit's first date, but not as a new unit; give its date with --installed"
        refuse(log, first & ((log.state != 0) | log.ended), reason)
    reason = "is a failure at age 0, which no lifetime distribution allows; leave it out"
    refuse(log, log.failed & (log.age == 0), reason)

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
    if not wide and not order:
        leaps = ~first & ~failed[unit] & (state > states.max()) & (np.roll(state, 1) < states.max())
        reason = (
            "ends records from any state, so it may not be a state itself; if it is a failure say "
            "so with --failed, and otherwise list the real states with --states"
        )
        refuse(log, leaps, reason, "state")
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
    if order and not wide and "event" not in reader.reading:
        endings = reader.reading["state"].cells.iloc[log.place[log.ended & ~log.failed]].unique()
        notes += [f"Taken to end a record without failure: {listed(endings)}."] * bool(len(endings))
    return stays, notes


def _ranked(
    log: Log, labels: list[str], order: Sequence[Any] | None, wide: bool
) -> tuple[Log, list[str]]:
    """The log by unit and age, with its states numbered from the best, and their labels."""
    log = log.take(np.lexsort((log.ended, log.age, log.unit)))
    seen = log.take(np.flatnonzero(log.state >= 0))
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
    return log.take(np.lexsort((log.failed, log.state, log.ended, log.age, log.unit))), ranked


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
