"""Local refinement of a whole front."""

import numpy as np

from pmopt._core.types import Array
from pmopt._search.archive import Archive
from pmopt._search.goal import Goal
from pmopt._search.pareto import scaled, thin
from pmopt._search.polish import descend, polish

_NEAR = 0.1  # a branch this close to the front, as a share of its range, may hold a piece of it


def polish_pieces(archive: Archive, goal: Goal, most: int) -> None:
    """Find the ends of each piece of a front that several discrete choices share."""
    if not (archive.space.discrete and archive.space.reals):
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
    """Refine the policy that will be recommended, unless that would only chase sampling noise."""
    front = archive.measures[archive.front(goal), :2]
    if len(front) > 2 and not archive.model.search_effort.sampled:
        polish(archive, goal.at_knee(front), starts=1)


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
    if not space.reals:
        return
    axes = np.eye(len(space.decisions))[space.reals]
    moves = np.vstack([axes, -axes])
    steps = 0.03 * 0.55 ** np.arange(6 if archive.model.search_effort.sampled else 12)
    seeds = max(budget // (len(steps) * len(moves)), 4)
    for step in steps:
        rows = archive.front(goal)
        positions = archive.positions[rows[thin(archive.measures[rows, :2], seeds)]]
        trials = (positions[:, None] + step * moves).reshape(-1, positions.shape[1])
        if len(space.reals) > 1:  # the front runs across the axes, so look between its points too
            trials = np.vstack([trials, (positions[1:] + positions[:-1]) / 2])
        archive.evaluate(np.unique(space.snap(trials), axis=0))
