"""What the two ways of solving rows have in common."""

from typing import NamedTuple, Protocol

import numpy as np

from pmopt._core.types import Array

RUN_TO_FAILURE = "run to failure"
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


class Batch(Protocol):
    """Some solved rows of the register."""

    @property
    def places(self) -> Array: ...

    def menu(self) -> Menu: ...

    def outcome(self, choice: Array | None) -> Outcome:
        """What comes of a choice from each asset's menu; with None, of its cheapest policy."""


def menu_size(assets: int) -> int:
    """How many policies each asset offers. In a large fleet, coarse steps average out."""
    return int(np.clip(_MENU_POINTS // assets, 17, 1025))
