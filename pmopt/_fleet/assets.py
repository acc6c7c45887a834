"""A register with its rows solved: what all budgets of one fleet share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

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

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """Every row's, as in `Batch.outcomes`."""
        names = dict.fromkeys(name for batch in self.batches for name in batch.outcomes)
        return {n: self._joined(batch.outcomes.get(n) for batch in self.batches) for n in names}

    def within(self, budget: float) -> Outcome:
        """The policies of least total downtime."""
        check_budget(budget)
        if budget < (least := self._menus.cheapest.cost) * (1 - 1e-12):
            raise InfeasibleError(
                f"budget: {budget:.10g} does not cover the cheapest policies, "
                f"whose cost rates add up to {least:.10g}"
            )
        choices = self._menus.split(self._menus.within(max(budget, least)).choice)
        return self._joined(b.outcome(c) for b, c in zip(self.batches, choices, strict=True))

    def _joined(self, parts: Iterable[Outcome | None]) -> Outcome:
        """A row that has no part has NaN for its numbers."""
        count = len(self.register)
        whole = Outcome({}, {}, np.empty(count, object))
        for batch, part in zip(self.batches, parts, strict=True):
            if part is None:
                continue
            whole.notes[batch.places] = part.notes
            for columns, given in ((whole.policy, part.policy), (whole.figures, part.figures)):
                for name, values in given.items():
                    if name not in columns:
                        columns[name] = np.full(count, np.nan)
                    columns[name][batch.places] = values
        return whole

    @property
    def has_goal(self) -> bool:
        own = any(name.partition(".")[0] == "goal" for name in self.register.parameters)
        return own or bool(self.model.stated_goal.to_dict())

    @property
    def whole_decisions(self) -> list[str]:
        declared = self.model.declared_decisions.values()
        return [decision.name for decision in declared if isinstance(decision, Integer)]
