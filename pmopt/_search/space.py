"""A model's decisions as the unit cube."""

from collections.abc import Sequence

import numpy as np

from pmopt._contract.decisions import Decision, Real
from pmopt._contract.model import Policies
from pmopt._core.types import Array

MOST_NARROW = 12  # decisions


class Space:
    """Positions have a row for each policy and a column for each decision."""

    def __init__(self, decisions: Sequence[Decision]) -> None:
        self.decisions = tuple(decisions)
        self.reals = [n for n, decision in enumerate(decisions) if isinstance(decision, Real)]
        self.discrete = {n: d for n, d in enumerate(decisions) if not isinstance(d, Real)}

    @property
    def wide(self) -> bool:
        """Whether there are too many decisions for grids and stencils."""
        return len(self.decisions) > MOST_NARROW

    def decode(self, positions: Array) -> Policies:
        inside = np.clip(positions, 0, 1)
        return {d.name: d.decode(inside[:, n]) for n, d in enumerate(self.decisions)}

    def encode(self, policies: Policies) -> Array:
        return np.column_stack([d.encode(np.asarray(policies[d.name])) for d in self.decisions])

    def contains(self, policies: Policies) -> Array:
        inside = [
            (policies[d.name] >= d.min) & (policies[d.name] <= d.max)
            if isinstance(d, Real)
            else np.isin(policies[d.name], d.options)
            for d in self.decisions
        ]
        return np.all(inside, axis=0)

    def snap(self, positions: Array) -> Array:
        """Positions inside the cube, with one position for each option of a discrete decision."""
        snapped = np.clip(positions, 0.0, 1.0)
        for column, decision in self.discrete.items():
            snapped[:, column] = decision.position(decision.index(snapped[:, column]))
        return snapped

    @property
    def steps(self) -> Array:
        """The distance between a discrete decision's options, and 0 for a real one."""
        return np.array([0 if isinstance(d, Real) else 1 / len(d.options) for d in self.decisions])

    def branches(self, positions: Array, cells: int = 1) -> Array:
        """A label for each row, shared by the rows whose discrete decisions are the same.

        With `cells`, their real decisions also lie in the same one of that many parts of a range.
        """
        indices = np.minimum(positions * cells, cells - 1).astype(np.int32, order="C")
        for column, decision in self.discrete.items():
            indices[:, column] = decision.index(positions[:, column])
        return indices.view(f"V{indices.itemsize * len(self.decisions)}").ravel()

    def neighbours(self, position: Array) -> Array:
        """The positions that differ by one or two options in one discrete decision."""
        moves = np.diag(self.steps)[list(self.discrete)]
        moved = np.concatenate([position + size * moves for size in (-1, 1, -2, 2)])
        return self.snap(moved[((moved >= 0) & (moved <= 1)).all(axis=1)])
