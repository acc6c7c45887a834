"""The rule that recommends a policy.

Within the caps of a goal, it minimises cost rate + price × unavailability:

    the goal has                 the price is
    downtime_price               that
    otherwise max_cost           infinite, so that only unavailability counts
    otherwise another cap        0
    nothing                      |C0| / U0, with (C0, U0) the cheapest policy's figures

The last spends 1% more only to cut downtime by more than 1%, so it never doubles the cost.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pmopt._contract.decisions import Constraint
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.stated import StatedGoal
from pmopt._contract.wording import Wording, figure, percent
from pmopt._search.goal import COST, FAILURE, UNAVAILABILITY, WORST, Goal, caps

_SAME = 1e-6  # a smaller relative difference is not worth a word


def price_of(goal: StatedGoal, cost: Any, unavailability: Any) -> Any:
    """The price of a unit of time down, given the figures of one cheapest policy or of many."""
    if goal.downtime_price is not None:
        return goal.downtime_price
    if goal.to_dict():
        return 0.0 if goal.max_cost is None else np.inf
    with np.errstate(all="ignore"):
        balanced = np.minimum(np.abs(cost) / unavailability, WORST)
    return np.where(np.greater(unavailability, 0), balanced, 0.0)[()]


@dataclass(frozen=True)
class Wish:
    """A goal, and the objective of a solve. A single objective sets the price itself."""

    stated: StatedGoal
    objective: str = "both"

    @classmethod
    def of(cls, stated: StatedGoal, settings: Any) -> Self:
        """With the caps among a solve's settings in place of the goal's own."""
        given = caps(settings.get("max_cost"), settings.get("max_unavailability")).values()
        changes = {cap.name: cap.bound for cap in given}
        return cls(stated.with_values(changes) if changes else stated, settings["objective"])

    def price(self, cheapest: Evaluation) -> float:
        if self.objective != "both":
            return 0.0 if self.objective == "cost" else np.inf
        return float(price_of(self.stated, cheapest.cost_rate, cheapest.unavailability))

    def aim(self, price: float, constraints: tuple[Constraint, ...] = ()) -> Goal:
        """What a search minimises for this wish."""
        stated = self.stated
        limits = dict(enumerate(constraints, start=2))
        limits |= caps(stated.max_cost, stated.max_unavailability)
        if (chance := stated.max_failure_chance) is not None:
            limits[FAILURE] = Constraint("max_failure_chance", "failure_probability", chance, False)
        if np.isinf(price):
            return Goal((UNAVAILABILITY,), limits)
        return Goal((COST,), limits, price=price)

    def why(self, words: Wording) -> str:
        """The rule, in a sentence."""
        given = self.stated.to_dict()
        price = given.pop("downtime_price", None)
        within = " and ".join(f"{name} = {figure(cap, 6)}" for name, cap in given.items())
        within = within and f" within {within}"
        if self.objective == "both" and price is not None:
            return f"It costs least{within} with downtime priced at {words.rate(price, 6)}."
        if self.objective == "both" and not given:
            return "With no [goal], 1% more is spent only to cut downtime by more than 1%."
        budget = self.objective == "both" and "max_cost" in given
        best = "most available" if budget or self.objective == "unavailability" else "cheapest"
        return f"It is the {best} policy{within}."


def trade(words: Wording, point: Evaluation, cheapest: Evaluation) -> str:
    """What a policy pays over the cheapest one, and what it gets for that."""
    extra = point.cost_rate - cheapest.cost_rate
    saved = cheapest.unavailability - point.unavailability
    if extra <= _SAME * abs(cheapest.cost_rate):
        return "It pays nothing extra to save downtime."
    if 0 < extra < 10 * cheapest.cost_rate:
        dearer = (
            f"It costs {percent(extra / cheapest.cost_rate)} more than the cheapest policy of all"
        )
    else:
        dearer = f"It costs {words.rate(extra)} more than the cheapest policy of all"
    if saved <= _SAME * cheapest.unavailability:
        return f"{dearer}."
    return (
        f"{dearer} for {percent(saved / cheapest.unavailability)} less downtime: "
        f"{words.money(extra / saved)} for each {words.unit} of downtime saved."
    )
