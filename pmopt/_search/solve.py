"""One verb for every model and driver."""

import warnings
from dataclasses import asdict

import numpy as np

from pmopt._contract.model import Model, require_model
from pmopt._core.errors import InputError, PmoptWarning
from pmopt._core.parameters import Parameters
from pmopt._core.progress import progress_bar
from pmopt._core.seeds import settle_seed
from pmopt._search.archive import Archive
from pmopt._search.commentary import annotate
from pmopt._search.exact import search_exactly
from pmopt._search.front import Front
from pmopt._search.goal import COST
from pmopt._search.selection import choose, convergence
from pmopt._search.settings import Settings
from pmopt._search.space import Space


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
    settings = Settings(
        algorithm,
        objective,
        max_cost,
        max_unavailability,
        settle_seed(seed),
        population,
        generations,
        polish,
    )
    front = annotate(find_front(model, settings, progress))
    for warning in front.warnings:
        warnings.warn(warning, PmoptWarning, stacklevel=2)
    return front


def find_front(model: Model, settings: Settings, progress: bool | None = False) -> Front:
    """`solve` without its notes and warnings on the policies, for callers that solve many times."""
    goal = settings.goal(require_model(model))
    if COST in goal.columns:
        require_costs(model)
    proposal = None
    with progress_bar(None, "policies", progress) as bar:
        archive = Archive(model.search_effort.stand_in or model, bar.update)
        if settings.algorithm == "exact":
            proposal = search_exactly(archive, goal)
        else:
            from pmopt._search.heuristics import Heuristic

            settings = settings.with_effort(archive.model.search_effort.budget)
            Heuristic(archive, settings).search(goal)
        values = choose(model, archive, goal, settings.seed)

    notes = proposal.notes if proposal else ()
    if model.search_effort.sampled:
        notes += ("The values and their standard errors come from fresh random numbers.",)
    return Front(
        points=values.each(),
        problem=model.to_problem(),
        settings=asdict(settings),
        notes=notes,
        details=proposal.details if proposal else {},
        convergence=convergence(archive, goal),
        _model=model,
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
