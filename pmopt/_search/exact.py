"""The yardstick: a model's own solver, or else enumeration with a refined grid."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from pmopt._contract.decisions import Choice, Integer, Real
from pmopt._contract.model import Policies, Proposal
from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._search.archive import Archive
from pmopt._search.feasibility import reach_feasibility
from pmopt._search.goal import COST, UNAVAILABILITY, WORST, Goal
from pmopt._search.refine import MANY_OPTIONS, fill, polish_knee, polish_pieces, refine

MAX_GRID = 500_000
_FEWEST_ON_A_BRANCH, _MOST_ON_AN_AXIS = 9, 513
_BATCH = 4096


class Exact:
    """The driver at work on an archive. It surveys the space once, however many goals it serves.

    Unless it is `strict`, it does without a grid that would be large.
    """

    def __init__(self, archive: Archive, strict: bool = True) -> None:
        self.archive = archive
        self.proposal: Proposal | None = None
        """The first thing that the model's own solver proposed."""
        self.solved = False
        """Whether that solver has given the whole front."""
        self._strict, self._budget = strict, archive.model.search_effort.budget
        self.surveyed = self._gridded = False
        self._optima: dict[str, int] = {}

    def search(self, goal: Goal) -> None:
        archive = self.archive
        if goal.wants_front:
            self._survey()
            if self.solved and not goal.limits and archive.acceptable(goal).size:
                return
        for end in goal.ends():
            self.optimum(end)
        if goal.wants_front and not self.solved:
            polish_pieces(archive, goal, most=self._budget // 200)
            fill(archive, goal, self._budget * (1 if archive.model.search_effort.sampled else 2))
            polish_knee(archive, goal)
        elif goal.wants_front and not (archive.space.wide or goal.feasible(archive.measures).all()):
            fill(archive, goal, self._budget // 4)  # caps may have left few of the proposals

    def apart(self, seeds: Policies) -> "Exact":
        """The driver on a fresh archive with these policies, which stand for a solved front."""
        other = Exact(Archive(self.archive.model), strict=False)
        other.solved = other.surveyed = self.solved
        other.archive.add(seeds)
        return other

    def optimum(self, goal: Goal) -> int:
        """The archive's row of the best policy for one aim."""
        if (key := repr(goal)) not in self._optima:
            self._optima[key] = self._optimise(goal)
        return self._optima[key]

    def forget(self, goal: Goal) -> None:
        """Have an optimum searched for again."""
        self._optima.pop(repr(goal), None)

    def _optimise(self, goal: Goal) -> int:
        archive = self.archive
        answer = None
        if not (goal.limits or goal.price):
            aim = archive.model.propose_policies(
                "cost" if COST in goal.columns else "unavailability"
            )
            answer = self._adopt(aim)
        proposal, rows = answer or self.ask(goal) or (None, np.zeros(0, int))
        rows = np.intersect1d(rows, archive.acceptable(goal)) if proposal else rows
        answered = bool(proposal and proposal.complete and rows.size)
        if proposal and not proposal.complete:
            self.add_grid()
        elif not answered:
            self._survey()
        reach_feasibility(archive, goal)
        if answered or self.solved:
            exact = not goal.limits if answered else self._is_end_of_front(goal)
            if not (exact or archive.space.wide):
                refine(archive, goal, starts=1)
        else:
            refine(archive, goal, starts=max(self._budget // 800, 3))
        best = archive.best(goal)
        if answered:  # of equals, the solver's own policy is the plainer one
            own = int(rows[goal.order(archive.measures[rows])[0]])
            return best if goal.beats(archive.measures[best], archive.measures[own]) else own
        return best

    def ask(self, goal: Goal) -> tuple[Proposal, Array] | None:
        """Add what the model's own solver proposes for one aim, if it has such a solver."""
        price = goal.price if COST in goal.columns else np.inf
        limits = (goal.limits.get(column) for column in (COST, UNAVAILABILITY))
        caps = (limit.bound if limit else np.inf for limit in limits)
        return self._adopt(self.archive.model.propose_for_goal(price, *caps))

    def _survey(self) -> None:
        if not self.surveyed:
            self.surveyed = True
            answer = self._adopt(self.archive.model.propose_policies("both"))
            self.solved = bool(answer and answer[0].complete)
            if not self.solved:
                self.add_grid()

    def _adopt(self, proposal: Proposal | None) -> tuple[Proposal, Array] | None:
        """A proposal and its rows, if it lies in the ranges. Moved on to a step, it is a start."""
        if proposal is None:
            return None
        space = self.archive.space
        policies = {name: np.atleast_1d(values) for name, values in proposal.policies.items()}
        for decision in space.decisions:
            if isinstance(decision, Real) and decision.step:
                given = policies[decision.name]
                policies[decision.name] = decision.snap(given)
                if not (
                    self.archive.space.wide or np.allclose(given, policies[decision.name], 1e-9, 0)
                ):
                    proposal = replace(proposal, details={}, complete=False)
        if self.archive.model.search and not self.archive.holds(policies):
            return None
        count = len(self.archive.add(policies))
        self.proposal = self.proposal or proposal
        return proposal, np.arange(-count, 0) + len(self.archive.measures)

    def _is_end_of_front(self, goal: Goal) -> bool:
        free = self.archive.best(Goal(goal.columns, {}))
        return not goal.price and self.archive.best(goal) == free

    def add_grid(self) -> None:
        """Every combination of the discrete decisions, each with the same grid on the real ones."""
        if self._gridded:
            return
        self._gridded, space = True, self.archive.space
        options = [_tried(decision, bool(space.reals)) for decision in space.discrete.values()]
        branches = math.prod(map(len, options))
        lattice = _lattice(
            len(space.reals), max(self._budget // 3 // branches, _FEWEST_ON_A_BRANCH)
        )
        size = branches * len(lattice)
        if not self._strict and (size > 3 * max(self._budget, _BATCH) or self.archive.space.wide):
            return
        if size > MAX_GRID:
            raise InputError(
                f"search: exact would start from {min(size, WORST):,.6g} policies, past its limit "
                f"of {MAX_GRID:,}; narrow the ranges or use nsga2"
            )
        grid = np.empty((branches, len(lattice), len(space.decisions)))
        grid[..., list(space.discrete)] = np.array(list(product(*options)))[:, None]
        grid[..., space.reals] = lattice
        rows = grid.reshape(size, -1)
        for first in range(0, size, _BATCH):
            self.archive.evaluate(rows[first : first + _BATCH])


def _tried(decision: Integer | Choice, beside_reals: bool) -> Array:
    """The positions of a decision's options. A long row of whole numbers is thinned."""
    count = len(decision.options)
    if isinstance(decision, Integer) and beside_reals and count > MANY_OPTIONS:
        return decision.position(
            np.unique([*np.geomspace(1, count - 1, 48).round() - 1, count - 1])
        )
    return decision.position(np.arange(count))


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
