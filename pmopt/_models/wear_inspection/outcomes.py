"""What decides the cost of a cycle, whether or not its failure is hidden."""

from typing import NamedTuple

from pmopt._core.types import Array


class Outcomes(NamedTuple):
    """Expected values for each policy, or values in each of many cycles."""

    survived: Array
    """The number of whole intervals that the unit works through."""
    failed: Array
    lived: Array
    """The time that it works in the interval in which it fails."""
