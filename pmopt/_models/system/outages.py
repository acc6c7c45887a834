"""For simulations: the times at which things are down, combined by counting, with no chances."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pmopt._core.types import Array
from pmopt._models.system.structure import Structure


class Outages(NamedTuple):
    """Stretches of one time line that do not overlap, in any order."""

    starts: Array
    ends: Array

    def time_between(self, edges: Array) -> Array:
        """The time down between each edge and the next. Both arrays must be sorted."""
        before = np.append(0.0, np.cumsum(self.ends - self.starts))
        begun = np.searchsorted(self.starts, edges)
        to_come = np.maximum(np.append(-np.inf, self.ends)[begun] - edges, 0)
        return np.maximum(np.diff(before[begun] - to_come), 0)


def at_least(count: int, members: Sequence[Outages]) -> Outages:
    """When `count` or more of the members are down, sorted."""
    starts, ends = (np.sort(np.concatenate(times)) for times in zip(*members, strict=True))
    # That many are down from the start numbered i + count - 1 to the end numbered i.
    starts, ends = starts[count - 1 :], ends[: max(len(ends) - count + 1, 0)]
    starts, ends = starts[starts < ends], ends[starts < ends]
    apart = starts[1:] > ends[:-1]
    first, last = np.append(True, apart)[: len(starts)], np.append(apart, True)[: len(starts)]
    return Outages(starts[first], ends[last])


def of_whole(structure: Structure, component: Callable[[int], Outages]) -> Outages:
    """When the whole is down, given when each numbered component is."""
    return structure.fold(component, lambda gate, members: at_least(gate.fatal, members))
