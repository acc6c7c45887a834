"""Policies whose ages rise somewhere with the state.

Such a policy has replaced some of the units that the tables count in a later state. The curve of
entry is cut at each replacement age and passed on by a matrix that serves every policy. A cut
curve keeps its moments on each panel (Galerkin's method), so errors largely cancel:
they are near 1e-7, and reach 1e-4 where several cuts fall in one panel.
"""

from collections.abc import Sequence

import numpy as np

from pmopt._core.types import Array
from pmopt._models.hazard_replacement.mesh import Mesh
from pmopt._models.hazard_replacement.state import LEAVING, State
from pmopt._models.hazard_replacement.tables import StateTable
from pmopt._numerics.panels import panel_rule

_ORDER = 8
_PARTS = 14  # no panel holds more than about one part in this many of any curve
_AGES_AT_ONCE = 256


class Transfer:
    """The linear maps from each state's entries to its three curves."""

    def __init__(self, tables: Sequence[StateTable]) -> None:
        self._tables = tables
        self._meshes = [_finer_mesh(tables, number) for number in range(len(tables))]
        self._first = tables[0].state.from_new(self._meshes[0].ages)[LEAVING]
        self._matrices = [
            _matrix(table.state, source, target)
            for table, source, target in zip(
                tables[1:], self._meshes, self._meshes[1:], strict=False
            )
        ]

    def totals(self, ages: Array) -> Array:
        """The mean service time and the chance of failure, for ages as (state, policy)."""
        count = ages.shape[1]
        totals = self._tables[0].up_to(ages[0])
        leaving = np.broadcast_to(self._first, (count, *self._first.shape))
        lowest = np.minimum.accumulate(ages)
        for number, matrix in enumerate(self._matrices, 1):
            entries = leaving * _weights_below(self._meshes[number - 1], ages[number - 1])
            mesh, table = self._meshes[number], self._tables[number]
            curves = (entries.reshape(count, -1) @ matrix).reshape(count, -1, *mesh.ages.shape)
            within = np.einsum(
                "pcij,pij->cp", curves[:, :LEAVING], _weights_below(mesh, ages[number])
            )
            # The tables bound the value on both sides, and meet where the ages do not rise.
            totals += np.clip(within, table.up_to(lowest[number]), table.up_to(ages[number]))
            leaving = curves[:, -1]
        return totals


def _weights_below(mesh: Mesh, ages: Array) -> Array:
    """Quadrature weights up to each age, as (age, panel, node)."""
    panel, partial = mesh.weights_below(ages)
    weights = (np.arange(len(mesh.weights)) < panel[:, None])[..., None] * mesh.weights
    weights[np.arange(ages.size), panel] = partial
    return weights


def _finer_mesh(tables: Sequence[StateTable], number: int) -> Mesh:
    """A table's panels, each cut in two or more."""
    curves = tables[number].curves
    life = sum(table.totals[0] + table.head for table in tables)
    masses = np.abs(np.diff(curves.at_edges))
    shares = masses / np.maximum(masses.sum(axis=1, keepdims=True), [[1e-3 * life], [1e-3], [1e-3]])
    largest = shares.max(axis=0)
    parts = (
        1
        + (largest > 1e-7) * (1 + (largest.size < 40) * (largest > 1e-4))
        + (_PARTS * largest).astype(int)
    )
    edges = curves.mesh.edges
    cuts = [np.geomspace(edges[at], edges[at + 1], n + 1)[1:] for at, n in enumerate(parts)]
    return Mesh(np.unique(np.concatenate([edges[:1], *cuts])), panel_rule(_ORDER))


def _matrix(state: State, source: Mesh, target: Mesh) -> Array:
    """From masses at the source's nodes to the state's curves at the target's."""
    rule = target.rule
    # What comes of one source panel bends at its edges, and again a sojourn later if that is sharp.
    low, middle, high = state.stay(np.array([-33.0, 0.0, 33.0]))
    shifts = [0.0]
    if state.sojourn is not None:
        shifts += [end for end in state.sojourn.support if 0 < end < np.inf]
        if high - low < 4 * middle:
            shifts.append(middle)
    bends = np.add.outer(source.edges, shifts).ravel()
    fine = Mesh(np.union1d(target.edges, np.clip(bends, *target.edges[[0, -1]])), rule)
    ages = fine.ages.ravel()
    responses = np.concatenate(
        [
            _responses(state, source, ages[first : first + _AGES_AT_ONCE])
            for first in range(0, ages.size, _AGES_AT_ONCE)
        ],
        axis=-1,
    )
    panel = np.searchsorted(target.edges[1:-1], fine.edges[:-1], side="right")
    shares = rule.basis(target.position(fine.ages, panel[:, None])) * fine.weights[..., None]
    moments = np.einsum(
        "csfn,fnb->fscb", responses.reshape(3, -1, *fine.ages.shape), shares, optimize=True
    )
    moments = np.add.reduceat(moments, np.flatnonzero(np.diff(panel, prepend=-1)))
    values = moments.transpose(1, 2, 0, 3) / target.weights / source.weights.reshape(-1, 1, 1, 1)
    if state.sojourn is None:
        values = values[:, :LEAVING]
    return values.reshape(source.ages.size, -1)


def _responses(state: State, source: Mesh, ages: Array) -> Array:
    """The three curves, as (curve, node, age), for an entry curve that is 1 at one node."""
    ways = state.passages(ages, source.edges)
    basis = source.rule.basis(source.position(ways.entered, ways.panel))
    cell = (ways.panel[:, None] * _ORDER + np.arange(_ORDER)) * ages.size + ways.owner[:, None]
    chance, leaving = (
        np.bincount(
            cell.ravel(),
            np.einsum("np,npb->pb", weights, basis).ravel(),
            source.ages.size * ages.size,
        ).reshape(-1, ages.size)
        for weights in (ways.staying, ways.leaving)
    )
    return state.curves(ages, chance, leaving)
