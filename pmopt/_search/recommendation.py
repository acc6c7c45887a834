"""The policy to choose, why, and what it means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pmopt._contract.abilities import Exhibit
from pmopt._contract.decisions import Real
from pmopt._contract.evaluation import Evaluation, concatenate
from pmopt._contract.model import Model, Policies, require_model
from pmopt._contract.stated import StatedGoal
from pmopt._contract.wording import Wording
from pmopt._core.errors import InputError
from pmopt._core.types import FrozenDict
from pmopt._search.aim import Wish, trade
from pmopt._search.exploration import Exploration, explore, priced
from pmopt._search.feasibility import unmet
from pmopt._search.goal import COST, FAILURE, Goal, measure
from pmopt._search.selection import valued
from pmopt._search.settings import Settings

_EXACT = Settings("exact")
_PLANNED_WORK = ("replacement", "pm", "inspection", "visit")
_TINY = 0.02


@dataclass(frozen=True)
class Recommendation:
    """A recommended policy. The fields from `words` on are filled in for `Front.recommendation`."""

    point: Evaluation
    cheapest: Evaluation
    goal: StatedGoal
    """The problem's goal, with the caps of the solve."""
    price: float
    """What a unit of time down counted for. Infinite where only unavailability counted."""
    why: str
    trade: str
    """What it pays over the cheapest policy, for each unit of downtime saved."""
    missing_input: str = ""
    """Why the policy is no advice, where it is only the limit of work that comes free."""
    words: str = ""
    unreached: tuple[str, ...] = ()
    """The decisions that have no effect."""
    current: Evaluation | None = None
    run_to_failure: Evaluation | None = None
    """Where the problem has no ``[current]``, and this is a real policy."""
    ranges: Mapping[str, tuple[float, float]] = FrozenDict()
    """How far each decision can move alone, and stay within 2% of the best."""
    rounded: Evaluation | None = None
    """A policy in round numbers inside those ranges."""
    exhibits: tuple[Exhibit, ...] = ()

    @property
    def reason(self) -> str:
        return " ".join(self.reasons)

    @property
    def reasons(self) -> list[str]:
        """The cheapest policy, chosen as such, has no trade to explain."""
        plain = (
            self.why.startswith("It is the cheapest") and self.point.policy == self.cheapest.policy
        )
        return [self.why] if plain else [self.why, self.trade]

    @property
    def saving(self) -> float | None:
        """The cost rate of today's policy, less that of this one."""
        return self.current.cost_rate - self.point.cost_rate if self.current else None


def recommend(model: Model, settings: Settings = _EXACT) -> Recommendation:
    """The policy that a model's goal asks for, without the rest of its front."""
    model, _ = priced(require_model(model), settings.objective)
    wish = Wish.of(model.stated_goal, vars(settings))
    goal = None if settings.algorithm == "exact" else Goal.of(model, "cost", None, None)
    return recommendation_of(explore(model, settings, goal, wish))


def recommend_from(model: Model, wish: Wish, seeds: Policies, seed: int) -> Recommendation:
    """The same for any wish, starting from policies that an earlier search found."""
    settings = Settings("exact", wish.objective, seed=seed)
    return recommendation_of(explore(model, settings, None, wish, seeds))


def recommendation_of(found: Exploration, known: Sequence[Evaluation] = ()) -> Recommendation:
    """What a search recommends. A policy among `known` is not valued again."""
    assert found.wish
    *_, least_cost, aim = found.aims
    values = found.model, found.archive, found.settings.seed
    point = valued(*values, aim, found.recommended, known)
    cheapest = valued(*values, least_cost, found.cheapest, [point, *known])
    price = found.wish.price(found.archive.values(found.cheapest))
    choice = _explained(Wording.of(found.model), found.wish, price, point, cheapest)
    return replace(choice, missing_input=_missing_input(found.model, aim, point))


def _missing_input(model: Model, aim: Goal, point: Evaluation) -> str:
    """A warning, if planned work is free and doing it ten times as soon would be no worse."""
    name, free = (
        ("costs", "costs nothing") if COST in aim.columns else ("durations", "takes no time")
    )
    table = getattr(model, name, None)
    keys = [f"{name}.{key}" for key in _PLANNED_WORK if not np.any(getattr(table, key, 1))]
    if not keys or model.search_effort.sampled:
        return ""
    policy, unreached = point.policy, model.unreached_decisions(point.policy)
    for decision in model.decisions:
        if not isinstance(decision, Real) or decision.fixed[0] or decision.step:
            continue
        value = policy[decision.name]
        usual = decision.typical if np.isinf(decision.max) else decision.max
        if decision.name not in unreached and 0 < value < _TINY * usual:
            sooner = model.evaluate(**{**policy, decision.name: value / 10})
            if not aim.beats(measure(model, point)[0], measure(model, sooner)[0]):
                return (
                    f"No policy yet: planned work {free}, so the sooner it is done, the better "
                    f"it looks. Set {' or '.join(keys)}."
                )
    return ""


def recommend_among(points: Sequence[Evaluation], wish: Wish, problem: Any) -> Recommendation:
    """The best of a front's points, where there is no model to search."""
    price = wish.price(points[0])
    aim, values = wish.aim(price), concatenate(points)
    columns = [values.cost_rate, values.unavailability]
    if FAILURE in aim.limits:
        if "failure_probability" not in values.details:
            raise InputError("max_failure_chance: these policies have no chance of a failure")
        columns.append(values.details["failure_probability"])
    measures = np.column_stack(columns)
    best = aim.order(measures)[0]
    for column, limit in aim.limits.items():
        if not limit.met(measures[best, column]):
            others = [other for other in aim.limits.values() if other is not limit]
            raise unmet(limit, points[best], others)
    return _explained(Wording.of(problem), wish, price, points[best], points[0])


def _explained(
    words: Wording, wish: Wish, price: float, point: Evaluation, cheapest: Evaluation
) -> Recommendation:
    reasons = wish.why(words), trade(words, point, cheapest)
    return Recommendation(point, cheapest, wish.stated, price, *reasons)
