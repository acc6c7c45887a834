"""Simulated annealing as a pymoo Algorithm.

Several chains run side by side, so that each step is one vectorised evaluation. A move that is
worse by Δ is taken with probability exp(-Δ / temperature). Between feasible points Δ is the change
in the objective over its spread at the start; otherwise it is the change in constraint violation.
"""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.single import SingleObjectiveOutput
from pymoo.util.optimum import filter_optimum

from pmopt._core.errors import InputError, check_count
from pmopt._core.types import Array
from pmopt._search.problem import MaintenanceProblem
from pmopt._search.space import MOST_NARROW

_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.3, 1e-6
_FIRST_STEP, _LAST_STEP = 0.2, 1e-3
_DISCRETE_MOVE_CHANCE = 0.3
_MOVED_AT_ONCE = 4


class SimulatedAnnealing(Algorithm):
    """Minimise one objective over mixed decisions, under constraints.

    It cools as the termination's budget is spent: 200 steps, unless `minimize` is given another.
    `starts` holds rows of variables for some chains to start from; the rest start at random.
    """

    pop: Any
    opt: Any

    def __init__(self, chains: int = 25, starts: Array | None = None, **kwargs: Any) -> None:
        kwargs.setdefault("termination", MaximumGenerationTermination(200))
        kwargs.setdefault("output", SingleObjectiveOutput())
        super().__init__(**kwargs)
        self._chains = check_count("chains", chains, 1, 100_000)
        self._starts = starts

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if problem.n_obj != 1 or not problem.has_bounds():
            raise InputError(
                "simulated annealing needs bounds and one objective, as in "
                'MaintenanceProblem(model, "cost"); for a front, use solve(model, algorithm="sa")'
            )
        mixed = isinstance(problem, MaintenanceProblem)
        self._strides = problem.space.steps if mixed else np.zeros(problem.n_var)

    def _initialize_infill(self) -> Any:
        low, high = self.problem.bounds()
        variables = self.random_state.uniform(low, high, (self._chains, self.problem.n_var))
        if self._starts is not None:
            given = np.atleast_2d(self._starts)[: self._chains]
            variables[: len(given)] = given
        return Population.new(X=variables)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        values = infills.get("F")[:, 0]
        self._spread = np.quantile(values, 0.25, method="higher") - values.min()
        self._spread = self._spread or abs(values.min()) or 1.0

    def _cooled(self, first: float, last: float) -> float:
        return first * (last / first) ** min(self.termination.perc, 1.0)

    def _infill(self) -> Any:
        rng, (low, high) = self.random_state, self.problem.bounds()
        variables = self.pop.get("X")
        moves = self._cooled(_FIRST_STEP, _LAST_STEP) * rng.standard_cauchy(variables.shape)
        # However cold it is, a discrete decision can still hop to its next option.
        hops = rng.choice([-1, 1], moves.shape) * (rng.random(moves.shape) < _DISCRETE_MOVE_CHANCE)
        moves += hops * self._strides
        if (
            size := moves.shape[1]
        ) > MOST_NARROW:  # a move in every decision would hardly ever help
            chance = rng.random(moves.shape)
            moves *= chance <= np.maximum(_MOVED_AT_ONCE / size, chance.min(axis=1, keepdims=True))
        return Population.new(X=np.clip(variables + moves * (high - low), low, high))

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        old_value, old_violation = (column[:, 0] for column in self.pop.get("F", "CV"))
        new_value, new_violation = (column[:, 0] for column in infills.get("F", "CV"))
        worsening = np.where(
            (old_violation > 0) | (new_violation > 0),
            new_violation - old_violation,
            (new_value - old_value) / self._spread,
        )
        temperature = self._cooled(_FIRST_TEMPERATURE, _LAST_TEMPERATURE)
        taken = worsening <= temperature * self.random_state.exponential(size=len(infills))
        self.pop = self.pop.copy()
        self.pop[taken] = infills[taken]

    def _set_optimum(self) -> None:
        seen = self.off if self.opt is None else Population.merge(self.opt, self.off)
        self.opt = filter_optimum(seen, least_infeasible=True)
