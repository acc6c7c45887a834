"""What a search minimises, and the limits that it keeps.

Policies are compared by their *measures*: a row for each policy, holding its cost rate, its
unavailability, the detail that each of the model's constraints bounds, and its chance of failure.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pmopt._contract.decisions import Constraint
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model
from pmopt._core.errors import InputError, check_choice
from pmopt._core.parameters import is_number
from pmopt._core.types import Array

COST, UNAVAILABILITY, FAILURE = 0, 1, -1
OBJECTIVES = {"both": (COST, UNAVAILABILITY), "cost": (COST,), "unavailability": (UNAVAILABILITY,)}
WORST = 1e100  # stands in for an infinite measure, so that differences stay finite


def measure(model: Model, values: Evaluation) -> Array:
    bounded = (values.details[constraint.detail] for constraint in model.constraints)
    chance = values.details.get("failure_probability", np.zeros_like(values.cost_rate))
    columns = [values.cost_rate, values.unavailability, *bounded, chance]
    return np.column_stack(columns).clip(-WORST, WORST)


def caps(max_cost: float | None, max_unavailability: float | None) -> dict[int, Constraint]:
    """A user's caps, by the column of measures that each one bounds."""
    given = {
        COST: ("max_cost", "cost_rate", max_cost),
        UNAVAILABILITY: ("max_unavailability", "unavailability", max_unavailability),
    }
    for name, _, cap in given.values():
        if cap is not None and (not is_number(cap) or math.isnan(cap)):
            raise InputError(f"{name}: must be a number, got {cap!r}")
    if max_unavailability is not None and not 0 <= max_unavailability <= 1:
        raise InputError(
            f"max_unavailability: must be a share of time, from 0 to 1, got {max_unavailability:g}"
        )
    return {
        column: Constraint(name, detail, float(max(cap, -WORST)), at_least=False)
        for column, (name, detail, cap) in given.items()
        if cap is not None and cap < WORST
    }


@dataclass(frozen=True)
class Goal:
    columns: tuple[int, ...]
    """The measures to minimise: one, or two for a front."""
    limits: dict[int, Constraint]
    sign: int = 1
    """-1 maximises."""
    price: float = 0.0
    """What a unit of the other objective adds to a single one."""

    @classmethod
    def of(
        cls, model: Model, objective: str, max_cost: float | None, max_unavailability: float | None
    ) -> "Goal":
        check_choice("objective", objective, OBJECTIVES)
        own = dict(enumerate(model.constraints, start=2))
        return cls(OBJECTIVES[objective], own | caps(max_cost, max_unavailability))

    @property
    def wants_front(self) -> bool:
        return len(self.columns) > 1

    def ends(self) -> list["Goal"]:
        """A goal for each objective on its own."""
        return [replace(self, columns=(column,)) for column in self.columns]

    def under_cost(self, cap: float) -> "Goal":
        """The least unavailability within a budget."""
        return Goal((UNAVAILABILITY,), self.limits | caps(cap, None))

    def at_knee(self, front: Array) -> "Goal":
        """The goal whose optimum lies furthest below the chord between a front's ends."""
        cost, unavailability = np.ptp(front, axis=0)
        return Goal((COST,), self.limits, price=cost / unavailability)

    def violations(self, measures: Array) -> Array:
        """A column for each limit, above 0 where it is broken."""
        columns = [limit.violation(measures[:, n]) for n, limit in self.limits.items()]
        return np.array(columns).reshape(len(columns), len(measures)).T

    def feasible(self, measures: Array) -> Array:
        met = np.ones(len(measures), bool)
        for column, limit in self.limits.items():
            met &= limit.met(measures[:, column])
        return met

    def ranks(self, measures: Array) -> Array:
        """Rows of total violation, the objective and a tie-break, to be compared in that order."""
        violation = self.violations(measures).clip(min=0).sum(axis=1)
        other = measures[:, UNAVAILABILITY if self.columns[0] == COST else COST]
        objective = self.sign * measures[:, self.columns[0]] + self.price * other
        return np.stack([violation, objective, other])

    def beats(self, one: Array, other: Array, tolerance: float = 1e-7) -> bool:
        """Whether one row of measures is better than another, by more than some share."""
        (violation, rival_violation), (value, rival), _ = self.ranks(np.array([one, other]))
        if violation or rival_violation:
            return violation < rival_violation * (1 - tolerance)
        return value < rival - tolerance * abs(rival)

    def order(self, measures: Array) -> Array:
        """The rows, best first."""
        return np.lexsort(self.ranks(measures)[::-1])
