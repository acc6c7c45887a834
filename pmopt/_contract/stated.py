"""What a problem says of its owner's wishes and habits: ``[goal]`` and ``[current]``."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from pmopt._core.dotted import flatten
from pmopt._core.parameters import NonNegative, Number, Parameters, Share, Unbounded
from pmopt._core.types import FrozenDict


class StatedGoal(Parameters):
    """What the recommended policy must achieve."""

    max_cost: Number | None = None
    """A cap on the cost rate. Without a price, the most available policy within it is chosen."""
    max_unavailability: Share | None = None
    """A cap on the share of time down."""
    max_failure_chance: Share | None = None
    """A cap on the chance of a failure in a cycle."""
    downtime_price: NonNegative | None = None
    """What a unit of time down is worth, beyond what ``costs`` hold."""


class CurrentPolicy(FrozenDict[float]):
    """The ``[current]`` table. Its type tells it from a user's own field of that name."""


def _joined(table: Any) -> Any:
    return flatten(table, lambda _: False) if isinstance(table, Mapping) else table


Current = Annotated[
    Mapping[str, Unbounded], BeforeValidator(_joined), AfterValidator(CurrentPolicy)
]
