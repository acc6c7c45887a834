"""The yardstick: a model's own solver, or else enumeration with a refined grid."""

import math
from itertools import product

import numpy as np

from pmopt._contract.model import Objective, Proposal
from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._search.archive import Archive
from pmopt._search.feasibility import reach_feasibility
from pmopt._search.goal import COST, Goal
from pmopt._search.polish import polish
from pmopt._search.refine import fill, polish_knee, polish_pieces

MAX_GRID = 500_000
_FEWEST_ON_A_BRANCH, _MOST_ON_AN_AXIS = 9, 513
_BATCH = 4096


def search_exactly(archive: Archive, goal: Goal) -> Proposal | None:
    """Fill the archive. Where the model's own solver served, return what it proposed."""
    budget = archive.model.search_effort.budget
    proposal = _own_solution(archive, goal)
    solved = proposal is not None and proposal.complete
    if solved and not goal.limits and archive.acceptable(goal).size:
        return proposal
    if not solved:
        grid = _grid(archive, budget // 3)
        for first in range(0, len(grid), _BATCH):
            archive.evaluate(grid[first : first + _BATCH])
    reach_feasibility(archive, goal)
    for end in goal.ends():
        if not (solved and _is_unconstrained_optimum(archive, end)):
            polish(archive, end, starts=1 if solved else max(budget // 800, 3))
    if goal.wants_front and not solved:
        polish_pieces(archive, goal, most=budget // 200)
        fill(archive, goal, budget * (1 if archive.model.search_effort.sampled else 2))
        polish_knee(archive, goal)
    elif goal.wants_front and not goal.feasible(archive.measures).all():
        fill(archive, goal, budget // 4)  # caps may have left few of the proposed policies
    return proposal


def _own_solution(archive: Archive, goal: Goal) -> Proposal | None:
    single: Objective = "cost" if goal.columns[0] == COST else "unavailability"
    proposal = archive.model.propose_policies("both" if goal.wants_front or goal.limits else single)
    if proposal is None:
        return None
    policies = {name: np.atleast_1d(values) for name, values in proposal.policies.items()}
    if archive.model.search and not archive.space.contains(policies).all():
        return None
    archive.add(policies)
    return proposal


def _is_unconstrained_optimum(archive: Archive, goal: Goal) -> bool:
    return archive.best(goal) == archive.best(Goal(goal.columns, {}))


def _grid(archive: Archive, budget: int) -> Array:
    """Every combination of the discrete decisions, each with the same grid on the real ones."""
    space = archive.space
    branches = math.prod(len(decision.options) for decision in space.discrete.values())
    lattice = _lattice(len(space.reals), max(budget // branches, _FEWEST_ON_A_BRANCH))
    if branches * len(lattice) > MAX_GRID:
        raise InputError(
            f"search: exact would start from {branches * len(lattice):,} policies, past its limit "
            f"of {MAX_GRID:,}; narrow the ranges or use nsga2"
        )
    options = [d.position(np.arange(len(d.options))) for d in space.discrete.values()]
    grid = np.empty((branches, len(lattice), len(space.decisions)))
    grid[..., list(space.discrete)] = np.array(list(product(*options)))[:, None]
    grid[..., space.reals] = lattice
    return grid.reshape(-1, len(space.decisions))


def _lattice(dimension: int, budget: int) -> Array:
    """A regular grid on the unit cube, or Sobol points where a grid would be too coarse."""
    if dimension == 0:
        return np.empty((1, 0))
    side = min(round(budget ** (1 / dimension)), _MOST_ON_AN_AXIS)
    if side >= 4 or dimension <= 3:
        return np.array(list(product(np.linspace(0, 1, max(side, 4)), repeat=dimension)))
    from scipy.stats import qmc

    diagonal = np.linspace(0, 1, 17)[:, None].repeat(dimension, axis=1)
    return np.vstack(
        [diagonal, qmc.Sobol(dimension, scramble=False).random_base2(budget.bit_length())]
    )
