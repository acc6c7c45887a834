"""The drivers that run on pymoo: NSGA-II, a genetic algorithm and simulated annealing."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

from pmopt._core.types import Array
from pmopt._search.annealing import SimulatedAnnealing
from pmopt._search.archive import Archive
from pmopt._search.exact import Exact
from pmopt._search.feasibility import reach_feasibility
from pmopt._search.goal import COST, WORST, Goal
from pmopt._search.polish import polish
from pmopt._search.problem import MaintenanceProblem
from pmopt._search.refine import fill, polish_knee, polish_pieces
from pmopt._search.settings import Settings

_CAP_EFFORT = 0.1  # a run under one cap starts warm, so it needs only this share of the generations


class _RecordedProblem(MaintenanceProblem):
    def __init__(self, archive: Archive, goal: Goal) -> None:
        self._pose(archive.model, goal)
        self._archive = archive

    def _measure(self, positions: Array) -> Array:
        return self._archive.evaluate(positions)


class _PenalisedProblem(_RecordedProblem):
    """Infeasible policies rank last, by their violation, as in pymoo, but at less cost in time."""

    def __init__(self, archive: Archive, goal: Goal) -> None:
        super().__init__(archive, goal)
        self.n_ieq_constr = 0

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        measures = self._measure(x)
        violation = self._goal.ranks(measures)[0, :, None]
        penalty = WORST * (2 + violation)
        out["F"] = np.where(violation > 0, penalty, measures[:, self._goal.columns])


class _SnapToOptions(Repair):
    """Make equal policies equal in their variables too, so that pymoo can drop the repeats."""

    def _do(self, problem: MaintenanceProblem, variables: Array, **kwargs: Any) -> Array:
        return problem.space.snap(variables)


class Heuristic:
    """One of the three drivers at work on an archive."""

    def __init__(self, archive: Archive, settings: Settings) -> None:
        assert settings.population and settings.generations
        self.archive = archive
        self.algorithm, self.polished = settings.algorithm, settings.polish
        self.population, self.generations = settings.population, settings.generations
        self.rng = np.random.default_rng(settings.seed)

    def search(self, goal: Goal) -> None:
        budget = self.archive.model.search_effort.budget
        stepping = goal.wants_front and self.algorithm != "nsga2"
        for aim in goal.ends() if stepping else [goal]:
            self._run(aim, self.generations)
        reach_feasibility(self.archive, goal)
        self._polish_ends(goal, starts=max(budget // 1200, 2))
        if stepping:
            self._step_cap(goal, steps=min(max(budget // 800, 4), 16))
        if goal.wants_front and self.polished and not self.archive.space.wide:
            polish_pieces(self.archive, goal, most=budget // 600)
            if stepping:
                fill(self.archive, goal, budget // 2)
            polish_knee(self.archive, goal)

    def _polish_ends(self, goal: Goal, starts: int) -> None:
        if self.polished:
            # "Always" and "never" can be best, in basins too narrow for a random search.
            self.archive.evaluate(np.outer([0.0, 1.0], np.ones(len(self.archive.space.decisions))))
            for end in goal.ends():
                # Among many decisions, a local search is slow to match the model's own solver.
                if not (self.archive.space.wide and Exact(self.archive).ask(end)):
                    polish(self.archive, end, starts)

    def _step_cap(self, goal: Goal, steps: int) -> None:
        """Trace the front: the least unavailability under each of a row of caps on cost."""
        costs = self.archive.measures[self.archive.front(goal), COST]
        if len(costs) == 1:
            return
        for cap in np.linspace(costs[0], costs[-1], steps + 2)[1:-1]:
            capped = goal.under_cost(cap)
            leaders = capped.order(self.archive.measures)[: self.population // 4]
            generations = max(round(_CAP_EFFORT * self.generations), 3)
            self._run(capped, generations, self.archive.positions[leaders])

    def _run(self, goal: Goal, generations: int, starts: Array | None = None) -> None:
        posed = _RecordedProblem if self.algorithm == "sa" else _PenalisedProblem
        problem = posed(self.archive, goal)
        first = self.rng.random((self.population, problem.n_var))
        if offered := self.archive.model.start_policies(self.rng, self.population):
            seeds = self.archive.space.encode(offered)[: self.population]
            first[-len(seeds) :] = seeds
        if starts is not None:
            first[: len(starts)] = starts
        if self.algorithm == "sa":
            algorithm = SimulatedAnnealing(self.population, starts=first)
        elif self.algorithm == "ga":
            algorithm = GA(self.population, sampling=first, repair=_SnapToOptions())
        else:  # crowding already ranks a repeat last, and looking for them is slow
            algorithm = NSGA2(self.population, sampling=first, eliminate_duplicates=False)
        minimize(problem, algorithm, ("n_gen", generations), seed=int(self.rng.integers(2**32)))
