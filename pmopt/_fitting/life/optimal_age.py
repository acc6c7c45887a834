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
from pmopt._fitting.life.modes import in_series
from pmopt._fitting.life.region import joint_range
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

    def in_words(self) -> tuple[str, str]:
        """The age, and its interval."""
        interval = f"{self.lower:.6g} to {self.upper:.6g}".replace("inf", "infinity")
        return _in_words(self.age), "no finite age" if math.isinf(self.lower) else interval

    def sentences(self) -> tuple[str, ...]:
        doubt = f"{100 * self.confidence:g}% interval: {self.in_words()[1]}"
        return (
            f"Optimal age: {_in_words(self.age)} ({doubt}), "
            f"at a cost rate of {self.cost_rate:.6g}.",
            *self._footnotes(),
        )


def _in_words(age: float) -> str:
    return "run to failure" if math.isinf(age) else f"{age:.6g}"


def find_optimal_age(
    model: AgeReplacement, modes: Sequence[Sequence[Estimate]], confidence: float
) -> OptimalAge:
    """For a model's costs and durations. Each failure mode has its estimates, the best first."""
    if not model.costs.replacement:
        raise InputError("costs.replacement: must be above 0 for there to be an optimal age")

    def cheapest(law: Distribution) -> Evaluation:
        changed = model.with_values({"lifetime": law})
        if proposal := changed.propose_policies("cost"):
            return changed.evaluate(age=proposal.policies["age"][0])
        return find_front(changed, Settings("exact", "cost"))[0]

    def age(laws: Sequence[Distribution]) -> float:
        return float(cheapest(in_series(laws)).policy["age"])

    best = [ranked[0] for ranked in modes]
    laws = [found.distribution for found in best]
    point = cheapest(in_series(laws))
    optimum = float(point.policy["age"])
    regions = [found.region(confidence) for found in best]
    if len(regions) == 1:
        lower, upper = regions[0].range_of(lambda law: age([law]))
    else:
        lower, upper = joint_range(regions, age)
    rivals = {}
    for dist in dict.fromkeys(other.dist for ranked in modes for other in ranked[1:]):
        # A rival family stands in for each mode that it fits almost as well.
        close = [_close_rival(ranked, dist) for ranked in modes]
        if close != best:
            rivals[dist] = age([found.distribution for found in close])
    return OptimalAge(
        age=optimum,
        lower=min(lower, optimum),
        upper=max(upper, optimum),
        confidence=confidence,
        cost_rate=point.cost_rate,
        rivals=FrozenDict(rivals),
    )


def _close_rival(ranked: Sequence[Estimate], dist: str) -> Estimate:
    close = (one for one in ranked if one.dist == dist and one.aic <= ranked[0].aic + _CLOSE_AIC)
    return next(close, ranked[0])
