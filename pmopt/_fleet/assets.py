"""A register with its rows solved: what all budgets of one fleet share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pmopt._contract.decisions import Integer
from pmopt._contract.model import Model
from pmopt._core.errors import InfeasibleError, InputError
from pmopt._core.parameters import is_number
from pmopt._core.results import read_only
from pmopt._core.types import Array
from pmopt._fleet.allocation import Menus
from pmopt._fleet.batch import Batch, Outcome
from pmopt._records.assets.register import Register

_FRONT_POINTS = 51


def check_budget(budget: object) -> None:
    if budget is not None and not (is_number(budget) and budget >= 0):  # type: ignore[operator]
        raise InputError(f"budget: must be a number of 0 or more, got {budget!r}")


@dataclass(frozen=True)
class Assets:
    model: Model
    register: Register
    batches: Sequence[Batch]
    errors: Mapping[int, str]
    """Why a row has no policy, by its place in the table."""

    @cached_property
    def solved(self) -> int:
        return len(self.register) - len(self.errors)

    @cached_property
    def _menus(self) -> Menus:
        return Menus([batch.menu() for batch in self.batches])

    @cached_property
    def front(self) -> Array:
        """Rows of the fleet's cost rate, and of how many assets are down on average."""
        return read_only(self._menus.front(_FRONT_POINTS))

    def outcome(self, budget: float | None) -> Outcome:
        """Every row's policy. A bad row has NaN for its numbers."""
        check_budget(budget)
        choices: Sequence[Array | None] = [None] * len(self.batches)
        if budget is not None:
            if budget < (least := self._menus.cheapest.cost) * (1 - 1e-12):
                raise InfeasibleError(
                    f"budget: {budget:.10g} does not cover the cheapest policies, "
                    f"whose cost rates add up to {least:.10g}"
                )
            choices = self._menus.split(self._menus.within(max(budget, least)).choice)
        count = len(self.register)
        whole = Outcome({}, {}, np.full(count, None))
        for batch, choice in zip(self.batches, choices, strict=True):
            part = batch.outcome(choice)
            whole.notes[batch.places] = part.notes
            for columns, given in ((whole.policy, part.policy), (whole.figures, part.figures)):
                for name, values in given.items():
                    if name not in columns:
                        columns[name] = np.full(count, np.nan)
                    columns[name][batch.places] = values
        return whole

    def table(self, outcome: Outcome) -> pd.DataFrame:
        """A row for each asset: its number, its labels, its policy and what comes of that."""
        register = self.register
        errors = np.full(len(register), None)
        errors[list(self.errors)] = list(self.errors.values())
        results = {**outcome.policy, **outcome.figures}
        for name, texts in (("note", outcome.notes), ("error", errors)):
            results[name] = pd.Categorical(texts)
        for name in self.whole_decisions:
            results[name] = pd.array(results[name], dtype="Int64")
        columns = {"row": register.labels.index.to_flat_index().array}
        for label in register.labels:
            name = f"{label} (given)" if label in results or label == "row" else label
            columns[name] = register.labels[label].array
        return pd.DataFrame(columns | results)

    @property
    def whole_decisions(self) -> list[str]:
        declared = self.model.declared_decisions.values()
        return [decision.name for decision in declared if isinstance(decision, Integer)]
