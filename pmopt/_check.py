"""The contract, as checks that anyone can run on a model."""

import math
import tomllib
from collections.abc import Iterator

import numpy as np

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model, Policies, Policy, require_model
from pmopt._core.errors import ContractError, InputError
from pmopt._files.problems import problem_text
from pmopt._plots.policy import plot_policy
from pmopt._plots.style import render
from pmopt._search.settings import Settings
from pmopt._search.solve import find_front
from pmopt._search.space import Space

_CYCLES = 40_000
_FIGURES = ("cost_rate", "unavailability")


def check_model(model: Model) -> None:
    """Hold a model to the contract, which starts with agreeing with its own simulation.

    Raises:
        ContractError: which lists every fault that was found.
    """
    require_model(model)
    faults = []
    for check in (_batches, _corners, _seeds, _simulation, _saving, _front):
        try:
            faults += list(check(model))[:1]
        except Exception as error:  # a user's own model can raise anything
            faults.append(f"{check.__doc__} That raised {type(error).__name__}: {error}")
    if faults:
        listed = "".join(f"\n- {fault}" for fault in faults)
        raise ContractError(f"{type(model).__name__} breaks the contract:{listed}")


def _draw(model: Model, count: int, low: float = 0.3, high: float = 0.7) -> Evaluation:
    positions = np.random.default_rng(0).uniform(low, high, (count, len(model.decisions)))
    return model.evaluate(**Space(model.decisions).decode(positions))


def _at(policy: Policy | Policies) -> str:
    return "At " + ", ".join(f"{name} = {value:.6g}" for name, value in policy.items())


def _batches(model: Model) -> Iterator[str]:
    """`expected_cycle` must take arrays of policies."""
    for point in _draw(model, 6, low=0.1).each():
        alone = model.evaluate(**point.policy)
        if not all(
            math.isclose(getattr(point, f), getattr(alone, f), rel_tol=1e-7) for f in _FIGURES
        ):
            yield f"{_at(point.policy)}, a policy has other values alone than among others."


def _corners(model: Model) -> Iterator[str]:
    """The corners of the search space must have values."""
    corners = np.random.default_rng(0).choice([0, 1e-9, 1 - 1e-9, 1], (24, len(model.decisions)))
    policies = Space(model.decisions).decode(corners)
    model.evaluate(**policies)
    _, _, downtime, length = model.expected_cycle(policies).totals(len(corners))
    if ((downtime < -1e-6 * length) | (downtime > length * (1 + 1e-6))).any():
        yield "In a corner of the search space, a cycle's downtime is not from 0 to its length."


def _seeds(model: Model) -> Iterator[str]:
    """`play_cycles` must play a policy."""
    policy = _draw(model, 1).take(0).policy
    if len({model.simulate(**policy, cycles=500, seed=1).cost_rate for _ in range(2)}) > 1:
        yield "A seed does not fix a simulation: draw only from the `rng` of `play_cycles`."


def _simulation(model: Model) -> Iterator[str]:
    """The evaluation must agree with the simulation."""
    for point in _draw(model, 3).each():
        yield from _disagreements(model, point)


def _disagreements(model: Model, point: Evaluation) -> Iterator[str]:
    if np.isinf(point.details["length"]):
        return  # a cycle with no end cannot be played
    for cycles in (_CYCLES, 25 * _CYCLES):  # a rare failure may need the longer run to come up
        played, gaps = model.simulate(**point.policy, cycles=cycles, progress=False), []
        for figure in _FIGURES:
            claimed, seen = getattr(point, figure), getattr(played, figure)
            error = math.hypot(getattr(played, f"{figure}_se"), getattr(point, f"{figure}_se") or 0)
            if not math.isclose(claimed, seen, rel_tol=1e-3, abs_tol=4 * error + 1e-12):
                gaps.append(f"{figure} {claimed:.6g}, and the simulation {seen:.6g} ± {error:.2g}")
        if not gaps:
            return
    yield f"{_at(point.policy)}, the evaluation gives {gaps[0]}."


def _saving(model: Model) -> Iterator[str]:
    """A model must be rebuilt from its own parameters."""
    hash(model)
    if model.with_values({}) != model:
        yield "`with_values({})` gives another model."
    try:
        saved = tomllib.loads(problem_text(model.to_dict()))
    except InputError:
        return  # it was given a Python function, which no file holds
    if type(model)(**saved) != model:
        yield "It changes when it is saved as a problem file and loaded."


def _front(model: Model) -> Iterator[str]:
    """A model must be solved, described and drawn."""
    front = find_front(model, Settings("exact"))
    points = np.array([(point.cost_rate, point.unavailability) for point in front])
    tried = _draw(model, model.search_effort.budget // 10, low=0, high=1)
    rivals = np.column_stack([tried.cost_rate, tried.unavailability])[tried.details["feasible"]]
    slack = 0.05 if model.search_effort.sampled else 1e-3
    if (rivals[:, None] < points - slack * np.abs(points)).all(axis=2).any():
        yield "A random policy beats the exact front in both objectives."
    cheapest = front.cheapest()
    yield from _disagreements(model, cheapest)
    model.describe(cheapest.policy), model.describe_schedule(cheapest.policy)
    model.remark_on(cheapest), model.warn_about(cheapest), model.exhibit_policy(cheapest.policy)
    render(plot_policy(model, **cheapest.policy), "svg")
