"""The cheapest replacement age, and how far the records leave it in doubt."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pmopt._contract.evaluation import Evaluation
from pmopt._core.errors import InputError
from pmopt._core.results import Result, plain
from pmopt._core.types import FrozenDict
from pmopt._fitting.life.estimate import Estimate
from pmopt._models.age_replacement import AgeReplacement
from pmopt._numerics.distribution import Distribution
from pmopt._search.settings import Settings
from pmopt._search.solve import find_front

_CLOSE_AIC = 2.0


@dataclass(frozen=True, repr=False, eq=False)
class OptimalAge(Result):
    """The age that costs least, with a likelihood-ratio interval. Infinity is run to failure."""

    age: float
    lower: float
    upper: float
    confidence: float
    cost_rate: float
    rivals: Mapping[str, float]
    """The optimal age under each other distribution whose AIC is within 2 of the best."""

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([{key: value for key, value in vars(self).items() if key != "rivals"}])

    def _footnotes(self) -> tuple[str, ...]:
        if not self.rivals:
            return ()
        ages = ", ".join(f"{dist} {_in_words(age)}" for dist, age in self.rivals.items())
        return (f"Distributions that fit almost as well give: {ages}.",)

    def _sentences(self) -> tuple[str, ...]:
        interval = f"{self.lower:.6g} to {self.upper:.6g}".replace("inf", "infinity")
        if math.isinf(self.lower):
            interval = "no finite age"
        doubt = f"{100 * self.confidence:g}% interval: {interval}"
        return (
            f"Optimal age: {_in_words(self.age)} ({doubt}), "
            f"at a cost rate of {self.cost_rate:.6g}.",
            *self._footnotes(),
        )


def _in_words(age: float) -> str:
    return "run to failure" if math.isinf(age) else f"{age:.6g}"


def find_optimal_age(
    model: AgeReplacement, candidates: Sequence[Estimate], confidence: float
) -> OptimalAge:
    """For a model's costs and durations, under the first of some estimates."""
    if not model.costs.replacement:
        raise InputError("costs.replacement: must be above 0 for there to be an optimal age")

    def cheapest(law: Distribution) -> Evaluation:
        changed = model.with_values({"lifetime": law})
        if proposal := changed.propose_policies("cost"):
            return changed.evaluate(age=proposal.policies["age"][0])
        return find_front(changed, Settings("exact", "cost"))[0]

    def age(law: Distribution) -> float:
        return float(cheapest(law).policy["age"])

    best, *others = candidates
    point = cheapest(best.distribution)
    optimum = float(point.policy["age"])
    lower, upper = best._region(confidence).range_of(age)
    close = [other for other in others if other.aic <= best.aic + _CLOSE_AIC]
    return OptimalAge(
        age=optimum,
        lower=min(lower, optimum),
        upper=max(upper, optimum),
        confidence=confidence,
        cost_rate=point.cost_rate,
        rivals=FrozenDict({other.dist: age(other.distribution) for other in close}),
    )
