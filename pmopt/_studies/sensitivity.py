"""Which uncertain parameters the answer depends on, and what it costs to be wrong about them."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from pmopt._contract.model import Model, Policy, require_model
from pmopt._core.atomic import PathLike
from pmopt._core.errors import InputError, PmoptWarning, check_choice, check_count
from pmopt._core.parameters import is_number
from pmopt._core.seeds import settle_seed
from pmopt._search.settings import Settings
from pmopt._search.solve import find_front
from pmopt._studies import indices
from pmopt._studies.conduct import MAX_RUNS, Venue, conduct
from pmopt._studies.sensitivity_result import Sensitivity


def sensitivity(
    model: Model,
    uncertainty: Mapping[str, Any] | None = None,
    *,
    method: str = "fast",
    samples: int | None = None,
    policy: Policy | None = None,
    regret: bool | None = None,
    algorithm: str = "exact",
    max_unavailability: float | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    cluster: Any = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Sensitivity:
    """Each parameter's share of the variance in the optimal cost, and the nominal policy's regret.

    Args:
        uncertainty: a distribution for each parameter, by dotted name. By default, the model's
            own ``[uncertainty]`` table. The parameters are drawn independently.
        method: "fast" or "sobol".
        samples: about how many runs to make in all. The default suits the method.
        policy: study this policy's cost and unavailability, in place of the optimal cost.
        regret: whether to find each sample's own optimum. By default, unless `policy` is given.
        algorithm, max_unavailability: how each optimum is found, as for `solve`.
        workers, cluster, out, progress: as for `sweep`.
    """
    check_choice("method", method, indices.METHODS)
    if uncertainty is not None:
        model = require_model(model).with_values({"uncertainty": uncertainty})
    laws = require_model(model).uncertainty
    if not laws:
        raise InputError(
            "uncertainty: is empty; give each uncertain parameter a distribution, as in "
            '"costs.replacement" = { dist = "uniform", min = 200, max = 300 } under [uncertainty]'
        )
    for name in laws:
        if not is_number(model.value(name)):
            raise InputError(f"uncertainty.{name}: is not a number, so it cannot be drawn")
    if samples is None:
        samples = indices.default_samples(method, len(laws))
    settings = Settings(algorithm, "cost", None, max_unavailability, settle_seed(seed))
    levels = indices.design(
        method, len(laws), check_count("samples", samples, 1, MAX_RUNS), settings.seed, MAX_RUNS
    )
    draws = np.column_stack([law.ppf(levels[:, n]) for n, law in enumerate(laws.values())])

    held = policy is not None
    nominal = (
        find_front(model, settings)[0].policy if policy is None else model.check_policy(policy)
    )
    optimise = not held or bool(regret)
    study = {
        "kind": "sensitivity",
        "problem": model.to_problem(),
        "method": method,
        "settings": asdict(settings),
        "policy": dict(nominal),
        "policy_held": held,
        "regret": optimise and regret is not False,
        "runs": len(draws),
    }
    runs = conduct(
        study,
        model.with_values({"uncertainty": {}}),
        partial(_sample, nominal, settings, optimise),
        lambda run: dict(zip(laws, draws[run].tolist(), strict=True)),
        Venue(workers, cluster, out, progress),
    )
    result = Sensitivity.of(study, runs)
    for warning in result.warnings:
        warnings.warn(warning, PmoptWarning, stacklevel=2)
    return result


def _sample(policy: Policy, settings: Settings, optimise: bool, model: Model) -> dict[str, Any]:
    held = model.evaluate(**policy)
    cap = settings.max_unavailability
    figures = {
        "cost_rate": held.cost_rate,
        "unavailability": held.unavailability,
        "feasible": held.details["feasible"] and (cap is None or held.unavailability <= cap),
    }
    if optimise:
        best = find_front(model, settings)[0]
        # A sampled optimum is valued again, on the same random numbers as the held policy.
        best = model.evaluate(**best.policy) if model.search_effort.sampled else best
        # The nominal policy is a candidate too, so an imperfect search cannot make regret negative.
        optimal = min(best.cost_rate, held.cost_rate) if figures["feasible"] else best.cost_rate
        figures |= {"optimal_cost": optimal, "regret": held.cost_rate - optimal}
    return {"figures": figures}
