"""Solving again over a grid of parameter values."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmopt._contract.evaluation import Evaluation, concatenate
from pmopt._contract.model import Model, Policy, require_model
from pmopt._core.atomic import PathLike
from pmopt._core.errors import InputError, PmoptWarning, check_count
from pmopt._core.seeds import settle_seed
from pmopt._definition import Definition
from pmopt._search.settings import Settings
from pmopt._search.solve import advised_front
from pmopt._studies.conduct import MAX_RUNS, Venue, conduct
from pmopt._studies.run import Job
from pmopt._studies.sweep_result import Sweep

_CURVE_POINTS = 61


def sweep(
    model: Definition,
    vary: Mapping[str, Iterable[Any]],
    *,
    algorithm: str = "nsga2",
    objective: str = "both",
    max_cost: float | None = None,
    max_unavailability: float | None = None,
    seed: int | None = 0,
    population: int | None = None,
    generations: int | None = None,
    polish: bool = True,
    policy: Policy | None = None,
    times: ArrayLike | None = None,
    one_at_a_time: bool = False,
    workers: int | None = None,
    cluster: Any = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Sweep:
    """Solve a model for every combination of some parameters' values.

    Args:
        vary: the values of each parameter, by dotted name.
        algorithm, objective, max_cost, max_unavailability, seed, population, generations, polish:
            as for `solve`, in every run.
        policy: evaluate this policy in every run, and do not search.
        times: give the system's reliability at these times. A degrading system has a default.
        one_at_a_time: move each parameter alone, from the model's own values.
        workers: the number of processes. By default all cores, if the study is long enough.
        cluster: a Dask client, a scheduler's address, or "local".
        out: a folder where each run is saved, and from which the same study resumes.
        progress: whether to show a bar. By default, in a terminal or notebook.
    """
    if not isinstance(model, Definition):
        require_model(model)
    grid = _checked_grid(model, vary)
    nominal = {name: _nominal(model, name) for name in grid}
    if one_at_a_time:
        if unset := [name for name in grid if nominal[name] is None]:
            raise InputError(f"{unset[0]}: has no value in the model to move from")
        moves = [{name: x} for name, values in grid.items() for x in values if x != nominal[name]]
        count, values_of = len(moves) + 1, lambda run: nominal | [{}, *moves][run]
    else:
        count, values_of = math.prod(map(len, grid.values())), partial(_combination, grid)
    check_count("the number of runs", count, 1, MAX_RUNS)

    seed = settle_seed(seed)
    settings = Settings(
        algorithm, objective, max_cost, max_unavailability, seed, population, generations, polish
    )
    job, task = _job(model, settings, policy, times)
    if "settings" not in task and (max_cost, max_unavailability) != (None, None):
        raise InputError("max_cost and max_unavailability cap a search, and this sweep makes none")
    study = {
        "kind": "sweep",
        "problem": model.to_problem(),
        "vary": grid,
        "nominal": nominal,
        "one_at_a_time": bool(one_at_a_time),
        **task,
        "runs": count,
    }
    result = Sweep.of(
        study, conduct(study, model, job, values_of, Venue(workers, cluster, out, progress))
    )
    for warning in result.warnings:
        warnings.warn(warning, PmoptWarning, stacklevel=2)
    return result


def _checked_grid(model: Definition, vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('vary: name a parameter and its values, as in {"costs.pm": [20, 40]}')
    grid = {}
    for name, values in vary.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{name}: must be a list of values, got {values!r}")
        grid[name] = [x.item() if isinstance(x, np.generic) else x for x in values]
        if not grid[name]:
            raise InputError(f"{name}: has no values")
        if any(isinstance(x, float) and math.isnan(x) for x in grid[name]):
            raise InputError(f"{name}: nan is not a value")
        if _nominal(model, name) is None:  # a key that the model leaves unset, or a misspelt one
            model.with_values({name: grid[name][0]})
    return grid


def _nominal(model: Definition, name: str) -> Any:
    try:
        return model.value(name)
    except InputError:
        return None


def _combination(grid: dict[str, list[Any]], run: int) -> dict[str, Any]:
    """The values of one run. The last parameter changes fastest."""
    places = np.unravel_index(run, [len(values) for values in grid.values()])
    return {name: values[at] for (name, values), at in zip(grid.items(), places, strict=True)}


def _job(
    model: Any, settings: Settings, policy: Policy | None, times: ArrayLike | None
) -> tuple[Job, dict[str, Any]]:
    """What each run does, and a record of that."""
    if policy is not None:
        if times is not None:
            raise InputError("give a policy to hold or times for a reliability curve, not both")
        policy = require_model(model).check_policy(policy)
        return partial(_evaluate, policy), {"policy": policy}
    if times is None and isinstance(model, Model):
        return partial(_solve, settings), {"settings": asdict(settings)}
    if not hasattr(_system(model), "reliability"):
        raise InputError(f"times: a {model.name} has no degrading system to give a curve for")
    ages = _system(model).reliability(times).time.tolist()
    if times is None:
        ages = np.linspace(0, ages[-1], _CURVE_POINTS).tolist()
    return partial(_reliability, ages), {"times": ages}


def _solve(settings: Settings, model: Model) -> dict[str, Any]:
    front = advised_front(model, settings)
    choice = front.choice
    advice = {"recommended": choice.point, "reason": choice.reason}
    if unreached := model.unreached_decisions(choice.point.policy):
        advice["unreached"] = list(unreached)
    if policy := model.current_policy:
        current = front.model.evaluate(**policy)
        advice |= {"current": current, "saving": current.cost_rate - choice.point.cost_rate}
    found = {"policies": concatenate(front.points), "figures": advice}
    return found | {"notes": front.notes, "warnings": front.warnings}


def _evaluate(policy: Policy, model: Model) -> dict[str, Evaluation]:
    return {"policies": concatenate([model.evaluate(**policy)])}


def _system(model: Any) -> Any:
    return getattr(model, "system", model)


def _reliability(times: list[float], model: Any) -> dict[str, Any]:
    curve = _system(model).reliability(times)
    names = ("time", "reliability", "processes", "states", "mean_life")
    return {"figures": {name: getattr(curve, name) for name in names}}
