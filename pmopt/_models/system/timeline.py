"""A system's simulation: every copy's own cycles on one time line, from random phases.

Each copy plays the same number of cycles, and its clock is scaled so that they fill the line.
Copies are independent, so this changes no long-run share, and slow parts get as many cycles as
fast ones. The line is cut into windows of a few cycles. Every copy takes a new phase in each, or
two with equal cycles would keep in step. The windows' totals give the standard errors.
"""

from collections.abc import Sequence

import numpy as np

from pmopt._contract.model import Cycle, Policy
from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._models.system.member import Member
from pmopt._models.system.outages import Outages, at_least, of_whole
from pmopt._models.system.structure import Structure

_CYCLES_IN_A_WINDOW = 16
_CYCLES_HELD = 5_000_000


def play(
    members: Sequence[Member],
    structure: Structure,
    downtime_cost: float,
    policy: Policy,
    count: int,
    rng: np.random.Generator,
) -> Cycle:
    """`count` units of time. Each window's totals stand in one entry, and the rest are empty."""
    lines = -(-count * sum(member.component.copies for member in members) // _CYCLES_HELD)
    size = max(count // lines, 1)
    windows = max(size // _CYCLES_IN_A_WINDOW, min(size, 64))
    played = [_play_line(members, structure, policy, size, windows, rng) for _ in range(lines)]
    totals = np.zeros((3, count))
    spent, down = np.hstack(played)[:, :count]
    totals[:, : len(down)] = spent, down, np.ones(len(down))
    spent, down, length = totals * (count / len(down))
    details = {"maintenance_cost_rate": spent, "downtime_cost_rate": downtime_cost * down}
    return Cycle(spent + downtime_cost * down, down, length, details)


def _play_line(
    members: Sequence[Member],
    structure: Structure,
    policy: Policy,
    cycles: int,
    windows: int,
    rng: np.random.Generator,
) -> Array:
    """Rows of the cost and the time down, in each window of length 1."""
    edges, spent = np.arange(windows + 1.0), np.zeros(windows)

    def copy(member: Member) -> Outages:
        with member.named_in_errors():
            own = member.model.check_policy(member.own(policy))
            cost, spread, down, length = member.model.play_cycles(own, cycles, rng).totals(cycles)
            if not 0 < length.sum() < np.inf:
                raise InputError("a cycle that never ends, or takes no time, cannot be simulated")
        clock, paid = (np.append(0.0, np.cumsum(values)) for values in (spread, cost))
        pace = clock[-1] / windows
        spent[:] += np.diff(np.interp(edges * pace, clock, paid)) / pace
        scale = windows / length.sum()
        ends = np.minimum(np.cumsum(length) * scale, windows)
        starts = np.maximum(ends - down * scale, np.append(0.0, ends[:-1]))
        return _turned(Outages(starts[down > 0], ends[down > 0]), rng.random(windows))

    def component(number: int) -> Outages:
        alike = members[number].component
        return at_least(alike.fatal, [copy(members[number]) for _ in range(alike.copies)])

    down = of_whole(structure, component).time_between(edges)
    return np.stack([spent, down])


def _turned(outages: Outages, phases: Array) -> Outages:
    """Each window starts from its phase, and what came before that follows at its end."""
    cuts = (np.arange(len(phases)) + np.stack([0 * phases, phases])).T.ravel()
    inside = np.append(-np.inf, outages.ends)[np.searchsorted(outages.starts, cuts)] > cuts
    starts, ends = (np.sort(np.append(times, cuts[inside])) for times in outages)
    piece = np.searchsorted(cuts, starts, side="right") - 1
    shift = 1 - piece % 2 - phases[piece // 2]
    return Outages(starts + shift, ends + shift)
