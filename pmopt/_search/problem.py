"""Any model as a pymoo Problem."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model, require_model
from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._search.goal import Goal, measure
from pmopt._search.space import Space


class MaintenanceProblem(Problem):
    """A model's search space, objectives and constraints, for any pymoo algorithm.

    Each variable runs from 0 to 1 and stands for one decision, whether real, integer or a choice,
    so no special operators are needed. `decode` gives the policies behind a result's ``X``.
    ``F`` holds the cost rate and the unavailability, or the one that `objective` names.
    ``G`` holds the model's constraints and then the caps, without units.
    """

    def __init__(
        self,
        model: Model,
        objective: str = "both",
        *,
        max_cost: float | None = None,
        max_unavailability: float | None = None,
    ) -> None:
        self._pose(model, Goal.of(require_model(model), objective, max_cost, max_unavailability))

    def _pose(self, model: Model, goal: Goal) -> None:
        self.model = model
        self._goal = goal
        self.space = Space(model.decisions)
        super().__init__(
            n_var=len(model.decisions),
            n_obj=len(goal.columns),
            n_ieq_constr=len(goal.limits),
            xl=0.0,
            xu=1.0,
            vtype=float,
        )

    def decode(self, variables: ArrayLike) -> Evaluation:
        """The policies that rows of variables stand for, with their values."""
        positions = np.asarray(variables, dtype=float)
        if positions.ndim not in (1, 2) or positions.shape[-1] != self.n_var:
            raise InputError(
                f"expected rows of {self.n_var} variables; "
                "pymoo's X is None when it finds no feasible policy"
            )
        values = self.model.evaluate(**self.space.decode(np.atleast_2d(positions)))
        return values.take(0) if positions.ndim == 1 else values

    def _measure(self, positions: Array) -> Array:
        return measure(self.model, self.decode(positions))

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        measures = self._measure(np.asarray(x, dtype=float))
        out["F"] = measures[:, self._goal.columns]
        if self.n_ieq_constr:
            out["G"] = self._goal.violations(measures)
