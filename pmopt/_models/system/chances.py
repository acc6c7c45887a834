"""The chance that a structure is down, from a binary decision diagram (Bryant, 1986).

Each node asks whether one component is down, so a shared member is asked about only once.
Components are independent. Every sum is of positive terms, so the smallest chances stay precise.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pmopt._core.parameters import key_error
from pmopt._core.types import Array
from pmopt._models.system.structure import Gate, Structure

MAX_NODES = 200_000
_WORKS, _DOWN = 0, 1


class Chances:
    """Each method takes, for each component, an array of the chances that it is down."""

    def __init__(self, structure: Structure) -> None:
        builder = _Builder(structure.order)
        try:
            self._root = structure.fold(builder.component, builder.group)
        except RecursionError:
            raise _too_tangled() from None
        # Each component's nodes, in the order in which the components are asked about.
        self._asked: dict[int, list[tuple[int, int, int]]] = {n: [] for n in structure.order}
        waiting, seen = [self._root], {_WORKS, _DOWN, self._root}
        while waiting:
            level, down, up = builder.nodes[node := waiting.pop()]
            self._asked[structure.order[level]].append((node, down, up))
            waiting += sorted({down, up} - seen)
            seen |= {down, up}
        self.size = len(seen)

    def _values(self, downs: Sequence[Array]) -> dict[int, Any]:
        """For each node, the chance of ending down from there."""
        values: dict[int, Any] = {_WORKS: 0.0, _DOWN: 1.0}
        for number, nodes in reversed(self._asked.items()):
            chance, otherwise = downs[number], 1 - downs[number]
            for node, down, up in nodes:
                ending = chance if down == _DOWN else chance * values[down]
                values[node] = ending if up == _WORKS else ending + otherwise * values[up]
        return values

    def down(self, downs: Sequence[Array]) -> Array:
        """The chance that the whole is down."""
        return self._values(downs)[self._root]

    def sweep(self, downs: Sequence[Array], revise: Callable[[int, Array], Array]) -> Array:
        """Let `revise` change each component's chance in turn, and return that of the whole.

        It is given the component's number and its Birnbaum importance: the chance that it decides
        whether the whole works, with the changes so far. The whole's chance is linear in its own.
        """
        values = self._values(downs)
        nothing = np.zeros(np.shape(values[self._root]))
        reached = {self._root: nothing + 1}
        for number, nodes in self._asked.items():
            gaps = (reached[node] * (values[down] - values[up]) for node, down, up in nodes)
            chance = revise(number, np.maximum(sum(gaps, nothing), 0))
            for node, down, up in nodes:
                here = reached.pop(node)
                for child, share in ((down, chance), (up, 1 - chance)):
                    if child != _WORKS:
                        reached[child] = reached.get(child, 0.0) + here * share
        return reached[_DOWN]

    def importances(self, downs: Sequence[Array]) -> list[Array]:
        """Each component's Birnbaum importance."""
        found = list(downs)

        def note(number: int, importance: Array) -> Array:
            found[number] = importance
            return downs[number]

        self.sweep(downs, note)
        return found

    def shares(self, downs: Sequence[Array]) -> Array:
        """Each component's part of the mean chance that the whole is down, as shares of 1.

        These are Aumann and Shapley's: chance times importance, averaged as all chances grow
        from 0 together. Components that are down at once split that time evenly.
        """
        nodes, weights = np.polynomial.legendre.leggauss(16)
        parts = np.zeros(len(downs))
        for grown, weight in zip((nodes + 1) / 2, weights, strict=True):
            importances = self.importances([grown * down for down in downs])
            parts += [weight * np.mean(d * i) for d, i in zip(downs, importances, strict=True)]
        return parts / (parts.sum() or 1.0)


class _Builder:
    """Nodes are (level, if down, if up), and are known by their place in the list."""

    def __init__(self, order: Sequence[int]) -> None:
        self._levels = {number: level for level, number in enumerate(order)}
        self.nodes = [(len(order), end, end) for end in (_WORKS, _DOWN)]
        self._places: dict[tuple[int, int, int], int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}

    def component(self, number: int) -> int:
        return self._node(self._levels[number], _DOWN, _WORKS)

    def group(self, gate: Gate, members: list[int]) -> int:
        """From the last member back: the outcome for each number that are down before it."""
        members = sorted(members, key=lambda node: self.nodes[node][0])
        outcomes: dict[int, int] = {}
        for place in reversed(range(len(members))):
            later = outcomes | {gate.fatal: _DOWN}
            outcomes = {
                lost: self._choose(members[place], later[lost + 1], later.get(lost, _WORKS))
                for lost in range(max(place - gate.need + 1, 0), min(place + 1, gate.fatal))
            }
        return outcomes[0]

    def _choose(self, test: int, down: int, up: int) -> int:
        """The node that is `down` where `test` is down, and otherwise `up`."""
        if test in (_WORKS, _DOWN) or down == up:
            return down if test == _DOWN else up
        if (down, up) == (_DOWN, _WORKS):
            return test
        if (key := (test, down, up)) not in self._chosen:
            if len(self._chosen) > MAX_NODES:
                raise _too_tangled()
            level = min(self.nodes[node][0] for node in key)
            sides = [self.nodes[n][1:] if self.nodes[n][0] == level else (n, n) for n in key]
            if_down, if_up = zip(*sides, strict=True)
            self._chosen[key] = self._node(level, self._choose(*if_down), self._choose(*if_up))
        return self._chosen[key]

    def _node(self, level: int, down: int, up: int) -> int:
        if down == up:
            return down
        if (key := (level, down, up)) not in self._places:
            self._places[key] = len(self.nodes)
            self.nodes.append(key)
        return self._places[key]


def _too_tangled() -> Exception:
    return key_error(
        "groups",
        f"are too tangled to compute: their decision diagram passes {MAX_NODES:,} nodes; "
        "share fewer members, or give alike units as copies",
    )
