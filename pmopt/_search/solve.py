"""One verb for every model and driver."""

import warnings
from typing import Any

import numpy as np

from pmopt._core.errors import InputError, PmoptWarning, check_choice, check_count
from pmopt._core.parameters import Parameters
from pmopt._core.progress import progress_bar
from pmopt._core.seeds import settle_seed
from pmopt._models.base import Model, require_model
from pmopt._search.archive import Archive
from pmopt._search.commentary import annotate
from pmopt._search.exact import search_exactly
from pmopt._search.front import Front
from pmopt._search.goal import COST, Goal
from pmopt._search.selection import choose, convergence
from pmopt._search.space import Space

ALGORITHMS = ("nsga2", "ga", "sa", "exact")
MAX_POPULATION, MAX_EVALUATIONS = 5_000, 2_000_000


def solve(
    model: Model,
    algorithm: str = "nsga2",
    *,
    objective: str = "both",
    max_cost: float | None = None,
    max_unavailability: float | None = None,
    seed: int | None = 0,
    population: int | None = None,
    generations: int | None = None,
    polish: bool = True,
    progress: bool | None = None,
) -> Front:
    """The Pareto front of unavailability against cost, or the best policy for one objective.

    Args:
        algorithm: "nsga2", "ga", "sa" (simulated annealing) or "exact".
        objective: "both", "cost" or "unavailability".
        max_cost, max_unavailability: caps that every policy must keep.
        seed: fixes the result. None draws one, which the front records.
        population, generations: the effort of the first three drivers; for "sa", its chains and
            steps. The defaults suit the model.
        polish: whether those drivers finish with a local search.
        progress: whether to show a bar. By default, in a terminal or notebook.

    Raises:
        InfeasibleError: if no policy meets the model's constraints and the caps.
    """
    front = solve_quietly(
        model,
        algorithm,
        objective=objective,
        max_cost=max_cost,
        max_unavailability=max_unavailability,
        seed=seed,
        population=population,
        generations=generations,
        polish=polish,
        progress=progress,
    )
    for warning in front.warnings:
        warnings.warn(warning, PmoptWarning, stacklevel=2)
    return front


def solve_quietly(
    model: Model,
    algorithm: str,
    *,
    objective: str = "both",
    max_cost: float | None = None,
    max_unavailability: float | None = None,
    seed: int | None = 0,
    population: int | None = None,
    generations: int | None = None,
    polish: bool = True,
    progress: bool | None = False,
) -> Front:
    """`solve`, leaving the front's warnings for the caller to pass on."""
    check_choice("algorithm", algorithm, ALGORITHMS)
    goal = Goal.of(require_model(model), objective, max_cost, max_unavailability)
    seed = settle_seed(seed)
    if COST in goal.columns:
        require_costs(model)
    settings: dict[str, Any] = {
        "algorithm": algorithm,
        "objective": objective,
        "max_cost": max_cost,
        "max_unavailability": max_unavailability,
        "seed": seed,
    }
    proposal = None
    with progress_bar(None, "policies", progress) as bar:
        archive = Archive(model, bar.update)
        if algorithm == "exact":
            proposal = search_exactly(archive, goal)
        else:
            from pmopt._search.heuristics import Heuristic, default_effort

            size, steps = default_effort(algorithm, model._search_budget)
            if population is not None:
                size = check_count("population", population, 4, MAX_POPULATION)
            if generations is not None:
                steps = check_count("generations", generations, 1, MAX_EVALUATIONS // size)
            settings |= {"population": size, "generations": steps, "polish": bool(polish)}
            Heuristic(archive, algorithm, size, steps, polish, np.random.default_rng(seed)).search(
                goal
            )
        values = choose(archive, goal, seed)

    notes = proposal.notes if proposal else ()
    if model._sampled:
        notes += ("The values and their standard errors come from fresh random numbers.",)
    return annotate(
        Front(
            points=tuple(values._take(row) for row in range(len(values.cost_rate))),
            problem=model.to_problem(),
            settings=settings,
            notes=notes,
            details=proposal.details if proposal else {},
            convergence=convergence(archive, goal),
            _model=model,
        )
    )


def require_costs(model: Model) -> None:
    """Refuse a problem whose costs have not been filled in, as a fit's problem file starts out."""
    costs = getattr(model, "costs", None)
    if not isinstance(costs, Parameters) or any(np.any(cost) for cost in costs.to_dict().values()):
        return
    middle = Space(model.decisions).decode(np.full((1, len(model.decisions)), 0.5))
    if not model.evaluate(**middle).cost_rate.any():
        raise InputError(
            "costs: are all 0, so every policy is free; "
            "give them in the [costs] table, or as in --set costs.replacement=100"
        )
