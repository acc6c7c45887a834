"""One verb for every model and driver."""

import math
import warnings
from dataclasses import asdict

from pmopt._contract.model import Model, require_model
from pmopt._contract.stated import StatedGoal
from pmopt._core.errors import PmoptWarning
from pmopt._core.progress import progress_bar
from pmopt._core.seeds import settle_seed
from pmopt._search.aim import Wish
from pmopt._search.commentary import annotate
from pmopt._search.exploration import explore, priced
from pmopt._search.front import Front
from pmopt._search.recommendation import recommend, recommendation_of
from pmopt._search.selection import choose, convergence
from pmopt._search.settings import Settings

__all__ = ["advised_front", "find_front", "recommend", "solve"]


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

    The front holds the policy that the problem's ``[goal]`` recommends. A default search range is
    widened wherever it would hold the answer back.

    Args:
        algorithm: "nsga2", "ga", "sa" (simulated annealing) or "exact".
        objective: "both", "cost" or "unavailability".
        max_cost, max_unavailability: caps that every policy must keep, in place of the goal's.
        seed: fixes the result. None draws one, which the front records.
        population, generations: the effort of the first three drivers; for "sa", its chains and
            steps. The defaults suit the model.
        polish: whether those drivers finish with a local search.
        progress: whether to show a bar. By default, in a terminal or notebook.

    Raises:
        InfeasibleError: if no policy meets the model's constraints, the caps and the goal.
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
    front = advised_front(model, settings, progress)
    for warning in front.warnings:
        warnings.warn(warning, PmoptWarning, stacklevel=2)
    return front


def advised_front(
    model: Model, settings: Settings, progress: bool | None = False, goal: StatedGoal | None = None
) -> Front:
    """`solve`, from its settings and for any goal. The warnings are only recorded."""
    wish = Wish.of(goal or require_model(model).stated_goal, asdict(settings))
    return annotate(_front(model, settings, wish, progress))


def find_front(model: Model, settings: Settings, progress: bool | None = False) -> Front:
    """The front alone, for callers that solve many times: no goal, notes or warnings."""
    return _front(require_model(model), settings, None, progress)


def _front(model: Model, settings: Settings, wish: Wish | None, progress: bool | None) -> Front:
    model, notes = priced(model, settings.objective)
    goal = settings.goal(model)
    if wish and not goal.wants_front:
        goal = wish.aim(0.0 if settings.objective == "cost" else math.inf, model.constraints)
    with progress_bar(None, "policies", progress) as bar:
        found = explore(model, settings, goal, wish, on_progress=bar.update)
        keep = found.recommended if wish else None
        points = choose(found.model, found.archive, goal, settings.seed, keep).each()
        choice = recommendation_of(found, points) if wish else None

    notes += found.proposal.notes if found.proposal else ()
    if model.search_effort.sampled:
        notes += ("The values and their standard errors come from fresh random numbers.",)
    return Front(
        points=points,
        problem=model.to_problem(),
        settings=asdict(found.settings),
        notes=notes,
        details=found.proposal.details if found.proposal else {},
        convergence=convergence(found.archive, goal),
        _model=model,
        _choice=choice,
    )
