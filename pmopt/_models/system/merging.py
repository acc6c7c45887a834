"""The front of a tree of groups: the members' fronts are merged in pairs, and pruned.

A part of a group has a cost, and chances that 0, 1, 2... of its members are down, up to the number
that stops the group. Where it is shorter to count the members that work, those are counted.
In series and in parallel one chance says it all, so that a plan which is pruned is never missed.
In k out of n a part is judged beside the other members, at several levels of their downtime.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from pmopt._core.types import Array
from pmopt._models.system.plans import Menu
from pmopt._models.system.structure import Gate, Structure
from pmopt._models.system.tradeoffs import thinned

_LEVELS = (0.0, 0.3, 0.7, 1.0)  # from the other members' cheapest plans to their most available


class _Part(NamedTuple):
    cost: Array
    chances: Array
    """For a whole member, that it is down. For a part of a group, a column for each count."""
    source: "int | list[tuple[_Part, Array]]"
    """A component's number, or the parts that were merged, with the row that each plan takes."""


def merge(structure: Structure, menus: Sequence[Menu], most: int) -> Array:
    """Plans along the front, as a row of its menu for each component."""

    def group(gate: Gate, members: list[_Part]) -> _Part:
        return members[0] if len(members) == 1 else _Tally(gate, members, most).front()

    whole = structure.fold(lambda n: _Part(menus[n].cost, menus[n].down, n), group)
    rows = np.empty((len(menus), len(whole.cost)), int)
    waiting = [(whole, np.arange(len(whole.cost)))]
    while waiting:
        part, chosen = waiting.pop()
        if isinstance(part.source, int):
            rows[part.source] = chosen
        else:
            waiting += [(inner, taken[chosen]) for inner, taken in part.source]
    return rows


class _Tally:
    def __init__(self, gate: Gate, members: list[_Part], most: int) -> None:
        self.members, self.most = members, most
        self.counts_down = gate.fatal <= gate.need
        self.top = min(gate.fatal, gate.need)
        counts = np.arange(self.top + 1)
        self.sums = np.minimum(counts[:, None] + counts, self.top)
        self.ends = np.array([member.chances[[0, -1]] for member in members])

    def front(self) -> _Part:
        whole = self._merged(0, len(self.members))
        counts = whole.chances
        down = counts[:, -1] if self.counts_down else counts[:, :-1].sum(axis=1)
        return whole._replace(chances=down.clip(0, 1))

    def _merged(self, first: int, stop: int) -> _Part:
        if stop - first == 1:
            member = self.members[first]
            counts = np.zeros((len(member.cost), self.top + 1))
            pair = (1 - member.chances, member.chances)
            counts[:, 0], counts[:, 1] = pair if self.counts_down else pair[::-1]
            return member._replace(chances=counts)
        middle = (first + stop) // 2
        left, right = self._merged(first, middle), self._merged(middle, stop)
        cost = np.add.outer(left.cost, right.cost).ravel()
        outlooks = self._outlooks(np.delete(self.ends, slice(first, stop), axis=0))
        most = self.most if len(outlooks) == 1 else self.most // 2
        kept = [
            thinned(cost, (left.chances @ outlook[self.sums] @ right.chances.T).ravel(), most)
            for outlook in outlooks
        ]
        pairs = kept[0] if len(kept) == 1 else np.unique(np.concatenate(kept))
        of_left, of_right = np.divmod(pairs, len(right.cost))
        counts = np.zeros((self.top + 1, len(pairs)))
        for count, chance in enumerate(left.chances[of_left].T):
            np.add.at(counts, self.sums[count], chance * right.chances[of_right].T)
        return _Part(cost[pairs], counts.T, [(left, of_left), (right, of_right)])

    def _outlooks(self, others: Array) -> list[Array]:
        """The chance that the group is down, for each count in this part."""
        short = self.top - np.arange(self.top + 1)  # how many the others would have to add
        if self.top == 1 or not len(others):
            return [1.0 * ((short == 0) if self.counts_down else (short > 0))]
        worst, best = others.mean(axis=0)
        fatal = short if self.counts_down else len(others) - short + 1
        fatal = fatal.clip(0, len(others) + 1)
        return [
            special.bdtrc(fatal - 1, len(others), max(worst ** (1 - level) * best**level, 1e-12))
            for level in _LEVELS
        ]
