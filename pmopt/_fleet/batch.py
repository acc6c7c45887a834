"""What the two ways of solving rows have in common."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from pmopt._core.types import Array, FrozenDict
from pmopt._models.age_replacement import AgeReplacement
from pmopt._models.block_replacement import BlockReplacement
from pmopt._models.classical.lifetimes import Lifetimes

RUN_TO_FAILURE = "run to failure"
REPLACEMENTS = (AgeReplacement, BlockReplacement)
"""The models that arrays can solve and forecast."""
_MENU_POINTS = 1_000_000


class Menu(NamedTuple):
    """For each asset, a row of policies from its cheapest to its most available."""

    cost: Array
    down: Array


class Outcome(NamedTuple):
    """One policy for each asset of a batch."""

    policy: dict[str, Array]
    figures: dict[str, Array]
    """The cost rate and the unavailability, and whatever else is worth a column."""
    notes: Array
    """Text, or None."""


@dataclass(frozen=True)
class Rows:
    """Rows of a register that are one model, but for some numbers by dotted name."""

    model: Any
    places: Array
    varied: Mapping[str, Array] = FrozenDict()

    def __getitem__(self, which: slice | Array) -> "Rows":
        varied = {name: values[which] for name, values in self.varied.items()}
        return Rows(self.model, self.places[which], varied)

    def each(self, name: str, common: float) -> Array:
        return self.varied[name] if name in self.varied else np.full(self.places.size, common)

    def replacement_terms(self) -> dict[str, Any]:
        """For one of the `REPLACEMENTS`: the lifetimes, and what each event costs and takes."""
        prefix, model = "lifetime.", self.model
        laws = {n.removeprefix(prefix): v for n, v in self.varied.items() if n.startswith(prefix)}
        terms = {
            "lifetimes": Lifetimes(model.lifetime, self.places.size, laws),
            "discount_rate": self.each("discount_rate", getattr(model, "discount_rate", 0.0)),
        }
        for word, table in (("cost", model.costs), ("duration", model.durations)):
            planned = terms[f"planned_{word}"] = self.each(
                f"{word}s.replacement", table.replacement
            )
            terms[f"failure_{word}"] = planned + self.each(f"{word}s.failure", table.failure)
        return terms


class Batch(Protocol):
    """Some solved rows of the register."""

    @property
    def places(self) -> Array: ...

    @property
    def outcomes(self) -> Mapping[str, Outcome]:
        """The "cheapest" within the goal and the "recommended"; "current" and "run_to_failure"."""

    def menu(self) -> Menu: ...

    def outcome(self, choice: Array) -> Outcome:
        """What comes of a choice from each asset's menu."""

    def groups(self) -> Iterator[Rows]: ...


def menu_size(assets: int) -> int:
    """How many policies each asset offers. In a large fleet, coarse steps average out."""
    return int(np.clip(_MENU_POINTS // assets, 17, 1025))
