"""From an archive to the points of the answer, and the story of how they were found."""

from collections.abc import Sequence

import numpy as np

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model, Policies
from pmopt._core.errors import InfeasibleError
from pmopt._core.types import Array
from pmopt._search.archive import Archive
from pmopt._search.goal import Goal, measure
from pmopt._search.pareto import hypervolume, nondominated, reference_point, thin_for_choice
from pmopt._search.refine import prefer_never

MOST_POINTS = 600
_MOST_REVALUED = 60
_RESERVES = 12
_CHECKPOINTS = 40


def choose(
    model: Model, archive: Archive, goal: Goal, seed: int, keep: int | None = None
) -> Evaluation:
    """The policies to report, cheapest first. The row to `keep` is among them if it belongs."""
    final = _is_final(model, archive)
    if goal.wants_front:
        rows = _thinned(archive, goal, MOST_POINTS if final else _MOST_REVALUED, keep)
    else:
        rows = np.array([archive.best(goal) if keep is None else keep])
    if final:
        return archive.values(rows)

    values = revalued(model, archive.values(rows).policy, goal, seed)
    if not values.cost_rate.size and goal.limits:
        values = revalued(model, archive.values(_reserves(archive, goal)).policy, goal, seed)
    if not values.cost_rate.size:
        limits = " and ".join(f"{limit.name} = {limit.bound:g}" for limit in goal.limits.values())
        raise InfeasibleError(
            f"no policy meets {limits} when it is valued afresh, "
            "though some came within the search's error of it; loosen it a little"
        )
    if not goal.wants_front:  # in the search's order: choosing by the fresh values would bias them
        return values.take(slice(1))
    return values.take(nondominated(np.column_stack([values.cost_rate, values.unavailability])))


def valued(
    model: Model, archive: Archive, seed: int, aim: Goal, row: int, known: Sequence[Evaluation]
) -> Evaluation:
    """The true values of the best row for an aim, from among those `known` if they are there."""
    policy = archive.values(row).policy
    for point in known:
        if point.policy == policy and aim.feasible(measure(model, point)).all():
            return point
    return choose(model, archive, aim, seed, row).take(0)


def _is_final(model: Model, archive: Archive) -> bool:
    return archive.model is model and not model.search_effort.sampled


def _thinned(archive: Archive, goal: Goal, most: int, keep: int | None) -> Array:
    rows = archive.front(goal)
    chosen = -np.inf if keep is None else archive.measures[keep, 0]
    rows = rows[thin_for_choice(archive.measures[rows, :2], most - 2, chosen)]
    rows = prefer_never(archive, goal, rows)
    points = archive.measures[:, :2]
    rows = rows[nondominated(points[rows])]
    if keep is not None and goal.feasible(archive.measures[[keep]])[0]:
        twins = np.isclose(points[rows], points[keep], rtol=1e-7, atol=0).all(axis=1)
        inside = points[rows[0], 0] < chosen < points[rows[-1], 0]
        if twins.any() or (inside and points[keep, 1] > points[rows[-1], 1]):
            rows = np.append(rows[~twins], keep)
            rows = rows[nondominated(points[rows])]
    return _with_knee(archive, goal, rows)


def _with_knee(archive: Archive, goal: Goal, rows: Array) -> Array:
    """A thinned front's rows with the knee put back, in place of any that only tie with it."""
    if len(rows) <= 2:
        return rows
    aim = goal.at_knee(archive.measures[rows, :2])
    knee = archive.best(aim)
    worse = aim.ranks(archive.measures[rows])[1] > aim.ranks(archive.measures[[knee]])[1]
    if knee in rows[[0, -1]] or not (worse[0] and worse[-1]):  # the front does not bulge
        return rows
    rows = np.append(rows[worse], knee)
    return rows[nondominated(archive.measures[rows, :2])]


def revalued(model: Model, policies: Policies, goal: Goal, seed: int) -> Evaluation:
    """The policies that still keep the limits at full precision, or on fresh random numbers."""
    if model.search_effort.sampled:
        fresh = int(np.random.SeedSequence(seed, spawn_key=(1,)).generate_state(1)[0])
        values = model.confirm_policies(policies, fresh)
    else:
        values = model.evaluate(**policies)
    return values.take(goal.feasible(measure(model, values)))


def _reserves(archive: Archive, goal: Goal) -> Array:
    """The best policies at growing distances from the limits, for when the winner breaks one."""
    rows = archive.acceptable(goal)
    rows = rows[goal.order(archive.measures[rows])]
    room = -goal.violations(archive.measures[rows]).max(axis=1)
    margins = np.geomspace(5e-4, 1, _RESERVES).clip(max=room.max())
    return rows[np.unique((room >= margins[:, None]).argmax(axis=1))]


def convergence(archive: Archive, goal: Goal) -> dict[str, list[float]]:
    """The best values after each of some numbers of evaluations."""
    rows = archive.acceptable(goal)
    total = len(archive.measures)
    first = min(max(rows[0] + 1, 10), total)
    counts = np.unique(np.round(first * (total / first) ** np.linspace(0, 1, _CHECKPOINTS)))
    seen = np.searchsorted(rows, counts)
    points = archive.measures[rows, :2]
    best = np.minimum.accumulate(points)[seen - 1]
    history = {"evaluations": counts.astype(int).tolist()}
    for column in goal.columns:
        history[("cost_rate", "unavailability")[column]] = best[:, column].tolist()
    if goal.wants_front:
        corner = reference_point(archive.measures[archive.front(goal), :2])
        history["hypervolume"] = [hypervolume(points[:count], corner) for count in seen]
    return history
