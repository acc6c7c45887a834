"""Local refinement of the best policy for one objective."""

from itertools import combinations

import numpy as np

from pmopt._core.types import Array
from pmopt._search.archive import Archive
from pmopt._search.goal import Goal

_FIRST_STEP = 0.03
_MAX_ROUNDS = 60
_CELLS = 4  # starts come from different quarters of each real range
_MOST_SLOPES = 40
_MOST_PROBED = 128  # decisions in one round
_GOLDEN = (5**0.5 - 1) / 2
_PROBES = np.array([-1, 1, -0.25, 0.25])


def polish(archive: Archive, goal: Goal, starts: int) -> None:
    """Refine the leading policies, then walk to better neighbours in the discrete decisions."""
    space = archive.space
    if space.wide:
        _move_together(archive, goal)
        if 0 < len(space.reals) <= _MOST_SLOPES and not archive.model.search_effort.sampled:
            _follow_gradient(archive, goal, archive.positions[archive.best(goal)])
            _try_bounds(archive, goal)
        return
    positions = _leaders(archive, goal, starts)
    tried: set[bytes] = set()
    while len(positions):
        tried |= set(space.branches(positions).tolist())
        descend(archive, goal, positions)
        if len(space.reals) > 1 and not archive.model.search_effort.sampled:
            _follow_gradient(archive, goal, archive.positions[archive.best(goal)])
        around = space.neighbours(archive.positions[archive.best(goal)])
        positions = around[[label not in tried for label in space.branches(around).tolist()]]
    _try_bounds(archive, goal)


def _move_together(archive: Archive, goal: Goal) -> None:
    """For many decisions: probe each alone, then make the good moves at once, in bounded time."""
    space, size = archive.space, len(archive.space.decisions)
    steps, strides, idle = np.full(size, 4 * _FIRST_STEP), space.steps, 0
    for turn in range(int(np.clip(3000 // size, 3, 30))):
        columns = (turn * _MOST_PROBED + np.arange(min(size, _MOST_PROBED))) % size
        best, each = archive.best(goal), np.arange(len(columns))
        centre, now = archive.positions[best], archive.measures[[best]]
        shifts = np.sign(_PROBES) * np.maximum(
            np.outer(steps[columns], np.abs(_PROBES)), np.outer(strides[columns], [2, 2, 1, 1])
        )
        # Two more probes go anywhere, to get off a plateau such as that of very late ages.
        anywhere = (_GOLDEN * (2 * turn + np.arange(1, 3))) % 1
        shifts = np.hstack([shifts, anywhere - centre[columns, None]])
        trials = np.tile(centre, (*shifts.shape, 1))
        trials[each, :, columns] += shifts
        measures = np.vstack([now, archive.evaluate(trials.reshape(-1, size))])
        value = goal.ranks(measures)[1]
        tightest = (
            goal.violations(measures).max(axis=1, initial=-np.inf) if goal.limits else 0 * value
        )
        gain, strain = ((v[1:] - v[0]).reshape(shifts.shape) for v in (value, tightest))
        # Under a limit, what a move gains is set against the room that it takes, at several rates.
        rates = np.abs(gain[strain != 0] / strain[strain != 0])
        combined = []
        for rate in [0.0, *(np.quantile(rates, np.linspace(0, 1, 13)) if rates.size else ())]:
            worth = gain + rate * strain
            move = shifts[each, worth.argmin(axis=1)] * (worth.min(axis=1) < 0)
            rank = np.argsort(np.argsort(worth.min(axis=1)))
            for count in np.unique(np.geomspace(2, max(int(np.count_nonzero(move)), 2), 6).round()):
                combined.append(centre.copy())
                combined[-1][columns] += move * (rank < count)
        archive.evaluate(np.array(combined))
        moved = np.abs(archive.positions[archive.best(goal)] - centre)[columns]
        steps[columns] = np.maximum(steps[columns] / 2, np.minimum(1.5 * moved, 4 * _FIRST_STEP))
        idle = 0 if moved.any() else idle + 1
        if idle > 4:
            return


def _leaders(archive: Archive, goal: Goal, count: int) -> Array:
    """The best position in each of the `count` most promising regions."""
    positions = archive.positions[goal.order(archive.measures)]
    labels = archive.space.branches(positions, _CELLS)
    return positions[np.sort(np.unique(labels, return_index=True)[1])[:count]]


def _stencil(size: int, reals: list[int]) -> Array:
    """Moves in the real decisions, for a step of 1. The first stays put."""
    axes = np.eye(size)[reals]
    if len(reals) == 1:
        moves = np.outer([0.25, 0.5, 0.75, 1], axes[0])
    else:
        pairs = combinations(axes, 2) if len(reals) <= 3 else ()
        diagonals = [first + sign * second for first, second in pairs for sign in (1, -1)]
        moves = np.array([*axes, *(axes / 4), *diagonals])
    return np.vstack([np.zeros(size), moves, -moves])


def descend(
    archive: Archive, goal: Goal, starts: Array, *, race: bool = True, precision: float = 1e-8
) -> None:
    """Pattern search from all starts at once. In a race, those that cannot win drop out."""
    space = archive.space
    if not space.reals:
        archive.evaluate(starts)
        return
    if archive.model.search_effort.sampled:
        precision = 2e-3
    elif len(space.reals) > 1:
        precision = 1e-4  # the gradient takes over from here
    stencil = _stencil(starts.shape[1], space.reals)
    reach = np.abs(stencil).max(axis=1)
    positions, steps = starts, np.full(len(starts), _FIRST_STEP)
    record = np.inf
    for _ in range(_MAX_ROUNDS):
        trials = np.clip(positions[:, None] + steps[:, None, None] * stencil, 0, 1)
        measures = archive.evaluate(trials.reshape(-1, trials.shape[-1]))
        ranks = goal.ranks(measures).reshape(3, *trials.shape[:2])
        each, winner = np.arange(len(trials)), np.lexsort(ranks[::-1])[:, 0]
        positions, (violation, value, _) = trials[each, winner], ranks[:, each, winner]
        travelling = reach[winner] == 1
        steps = np.where(travelling, np.minimum(2 * steps, 0.25), steps / 4)

        going = steps > precision
        record = min(record, value[violation == 0].min(initial=np.inf))
        if race and np.isfinite(record):
            in_reach = value - len(space.reals) ** 2 * np.ptp(ranks[1], axis=1) <= record
            going &= travelling | (in_reach & (violation == 0))
            going &= ~_repeats(positions, steps)
        positions, steps = positions[going], steps[going]
        if not going.any():
            return


def _repeats(positions: Array, steps: Array) -> Array:
    """Which searches have run into an earlier one."""
    distance = np.abs(positions[:, None] - positions).max(axis=-1)
    return np.tril(distance < np.minimum(steps[:, None], 4e-4), k=-1).any(axis=1)


def _follow_gradient(archive: Archive, goal: Goal, start: Array) -> None:
    """SLSQP on the real decisions, which can slide along a ridge or a constraint."""
    from scipy.optimize import minimize

    reals = archive.space.reals
    nudges = 1e-6 * np.eye(len(start))[reals]
    known: dict[bytes, tuple[Array, Array]] = {}

    def linearised(values: Array) -> tuple[Array, Array]:
        """The objective and the violations, and their gradients, from one batch."""
        if (key := values.tobytes()) not in known:
            centre = start.copy()
            centre[reals] = values
            ahead, behind = np.clip(centre + nudges, 0, 1), np.clip(centre - nudges, 0, 1)
            measures = archive.evaluate(np.vstack([centre, ahead, behind]))
            rows = np.column_stack([goal.ranks(measures)[1], goal.violations(measures)])
            rise = rows[1 : len(reals) + 1] - rows[len(reals) + 1 :]
            known[key] = rows[0], rise.T / (ahead - behind).sum(axis=1)
        return known[key]

    scale = abs(linearised(start[reals])[0][0]) or 1.0
    inside = {
        "type": "ineq",
        "fun": lambda values: -linearised(values)[0][1:] - 1e-9,
        "jac": lambda values: -linearised(values)[1][1:],
    }
    minimize(
        lambda values: linearised(values)[0][0] / scale,
        start[reals],
        jac=lambda values: linearised(values)[1][0] / scale,
        method="SLSQP",
        bounds=[(0, 1)] * len(reals),
        constraints=[inside] if goal.limits else [],
        options={"ftol": 1e-13, "maxiter": 60},
    )


def _try_bounds(archive: Archive, goal: Goal) -> None:
    """Offer each real decision its bounds, so that "never" is not reported as a very late age."""
    for column in archive.space.reals:
        trials = np.tile(archive.positions[archive.best(goal)], (2, 1))
        trials[:, column] = 0, 1
        archive.evaluate(trials)
