"""Local refinement of a whole front."""

from itertools import combinations

import numpy as np

from pmopt._contract.decisions import Real
from pmopt._core.types import Array
from pmopt._search.archive import Archive
from pmopt._search.goal import COST, Goal, caps
from pmopt._search.pareto import scaled, thin, worth_choosing
from pmopt._search.polish import descend, polish

MANY_OPTIONS = 100
_MOST_FILLED = 40  # decisions
_ENOUGH_CHOICES = 80
_NEAR = 0.1  # a branch this close to the front, as a share of its range, may hold a piece of it


def polish_pieces(archive: Archive, goal: Goal, most: int) -> None:
    """Find the ends of each piece of a front that several discrete choices share."""
    if archive.space.wide or not (archive.space.discrete and archive.space.reals):
        return
    rows = archive.acceptable(goal)
    front = archive.measures[archive.front(goal), :2]
    points = scaled(archive.measures[rows, :2], front)
    behind = _distance_behind(points, scaled(front[thin(front, 100)], front))
    branches = archive.space.branches(archive.positions[rows])
    order = np.argsort(behind, kind="stable")
    nearest = order[np.sort(np.unique(branches[order], return_index=True)[1])[:most]]
    pieces = [
        np.flatnonzero((branches == branches[row]) & (behind <= max(behind[row], 0)))
        for row in nearest[behind[nearest] < _NEAR]
    ]
    for end in goal.ends():
        tips = [piece[points[piece, end.columns[0]].argmin()] for piece in pieces]
        descend(archive, end, archive.positions[rows[tips]], race=False, precision=1e-5)


def polish_knee(archive: Archive, goal: Goal) -> None:
    """Refine the knee, unless that would only chase sampling noise."""
    front = archive.measures[archive.front(goal), :2]
    if len(front) > 2 and not archive.model.search_effort.sampled:
        refine(archive, goal.at_knee(front), starts=1)


def refine(archive: Archive, goal: Goal, starts: int) -> None:
    """Polish the best policy for one aim, whatever the kinds of its decisions."""
    _stride(archive, goal)
    polish(archive, goal, starts)
    walk_steps(archive, goal)


def _stride(archive: Archive, goal: Goal) -> None:
    """Cross a long row of whole numbers in shrinking strides, where a polish would crawl."""
    space = archive.space
    for column, decision in space.discrete.items():
        count = len(decision.options)
        if space.wide or count <= MANY_OPTIONS or not space.reals:
            continue
        best = archive.positions[archive.best(goal)]
        stride = decision.index(best[column]) // 6
        while stride > 1:
            trials = np.tile(best, (3, 1))
            trials[:, column] += np.array([0, -1, 1]) * stride / count
            descend(archive, goal, np.unique(space.snap(trials), axis=0), precision=1e-5)
            earlier, best = best, archive.positions[archive.best(goal)]
            stride //= 3 if best[column] == earlier[column] else 1


def _distance_behind(points: Array, front: Array) -> Array:
    """How far each point would have to improve, in both objectives, to escape being dominated."""
    distance = np.full(len(points), -np.inf)
    for cost, unavailability in front:
        distance = np.maximum(
            distance, np.minimum(points[:, 0] - cost, points[:, 1] - unavailability)
        )
    return distance


def fill(archive: Archive, goal: Goal, budget: int) -> None:
    """Refine the grid around the front: try each point's neighbours, at ever shorter distances."""
    space = archive.space
    if not space.reals or len(space.decisions) > _MOST_FILLED:
        return
    across = len(space.reals) > 1 or any(
        len(d.options) > MANY_OPTIONS for d in space.discrete.values()
    )
    axes = np.eye(len(space.decisions))[space.reals]
    moves = np.vstack([axes, -axes])
    steps = 0.03 * 0.55 ** np.arange(6 if archive.model.search_effort.sampled else 12)
    seeds = max(budget // (len(steps) * len(moves)), 4)
    for step in steps:
        rows = archive.front(goal)
        positions = archive.positions[rows[thin(archive.measures[rows, :2], seeds)]]
        trials = (positions[:, None] + step * moves).reshape(-1, positions.shape[1])
        if across:  # the front runs across the axes, so look between its points too
            trials = np.vstack([trials, (positions[1:] + positions[:-1]) / 2])
        archive.evaluate(np.unique(space.snap(trials), axis=0))


def fill_choices(archive: Archive, goal: Goal, trusted: bool) -> None:
    """Refine the part worth choosing from, which a front that runs far beyond it leaves bare.

    Policies from a `trusted` solver are left alone if they are enough.
    """
    rows = archive.front(goal)
    costs = archive.measures[rows, COST]
    near = worth_choosing(costs)
    if archive.space.wide or (trusted and near >= _ENOUGH_CHOICES and len(archive.space.reals) > 1):
        return
    effort = archive.model.search_effort
    posts = archive.positions[rows[np.append(thin(archive.measures[rows[:near], :2], 8), near)]]
    between = np.linspace(posts[:-1], posts[1:], 4 if effort.sampled else 24)[1:-1]
    archive.evaluate(between.reshape(-1, posts.shape[1]))
    cap = max(costs[0] + abs(costs[0]), costs[1])
    fill(archive, Goal(goal.columns, goal.limits | caps(cap, None)), effort.budget // 4)


def walk_steps(archive: Archive, goal: Goal) -> None:
    """Move the best policy among neighbouring multiples, which a local search takes for a flat."""
    space = archive.space
    stepped = [d for d in space.decisions if isinstance(d, Real) and d.step]
    if not stepped or archive.space.wide:
        return
    axes = np.eye(len(stepped))
    pairs = [a + sign * b for a, b in combinations(axes, 2) for sign in (1, -1)]
    moves = np.array([*axes, *(2 * axes), *(8 * axes), *pairs])
    moves = np.vstack([moves, -moves])
    for _ in range(100):
        best = archive.best(goal)
        trials = dict(archive.values(np.full(len(moves), best)).policy)
        for decision, move in zip(stepped, moves.T, strict=True):
            trials[decision.name] = decision.snap(trials[decision.name] + move * decision.step)
        archive.add(trials)
        if len(space.reals) > len(stepped):
            descend(archive, goal, space.encode(trials))
        if not goal.beats(archive.measures[archive.best(goal)], archive.measures[best], 1e-12):
            return


def prefer_never(archive: Archive, goal: Goal, rows: Array) -> Array:
    """Some rows, with infinity in place of each count that is too great to make a difference."""
    space = archive.space
    endless = [d for d in space.discrete.values() if np.isinf(d.options[-1])]
    for decision in () if space.wide else endless:
        policies = {**archive.values(rows).policy, decision.name: np.full(len(rows), np.inf)}
        before, after = archive.measures[rows, :2], archive.add(policies)
        alike = (np.abs(after[:, :2] - before) <= 1e-7 * np.abs(before)).all(axis=1)
        added = np.arange(-len(rows), 0) + len(archive.measures)
        rows = np.where(alike & goal.feasible(after), added, rows)
    return rows
