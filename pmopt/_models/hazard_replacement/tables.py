"""The life of a unit that is never replaced, tabulated state by state.

Each state's curve of leaving is the next one's curve of entry, so the work grows linearly with
the number of states. If replacement ages do not rise with the state, no unit that is in state k
before `age_k` can have been replaced earlier, and a policy's values are sums of table entries.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from pmopt._core.errors import InputError, NumericalError
from pmopt._core.types import Array
from pmopt._models.hazard_replacement.mesh import Curves, Mesh, nodes_between
from pmopt._models.hazard_replacement.state import FAILING, LEAVING, LIVING, State
from pmopt._numerics.panels import panel_rule

_ORDER = 16
_TOLERANCE = 1e-6  # on the last terms of a panel's series; its integrals are far more precise
_NEGLIGIBLE = 1e-14
_MAX_PANELS = 160
_GOOD_BALANCE, _WORST_BALANCE = 1e-7, 1e-4
_LANDMARK_ODDS = np.array([-33, -13, -3.5, 1.0, 8.0, 33.0])  # logarithms
_HORIZON_ODDS = np.array([200.0])


@dataclass(frozen=True)
class StateTable:
    state: State
    curves: Curves
    """Living, failing and leaving."""
    head: float
    """The age before which every unit is in this state: 0 but for the first."""

    def up_to(self, ages: Array) -> Array:
        """The mean time spent in the state, and the chance of failing in it, before each age."""
        totals = np.maximum(self.curves.integral(ages)[:LEAVING], 0)
        totals[:, ages <= self.curves.mesh.edges[0]] = 0
        totals[LIVING] += np.minimum(ages, self.head)
        return totals

    @property
    def totals(self) -> Array:
        return self.curves.at_edges[:, -1]

    @property
    def last_age(self) -> float:
        """The age past which a unit is almost never in this state."""
        mesh = self.curves.mesh
        later = (self.curves.values[LIVING] * mesh.weights).ravel()[::-1].cumsum()
        return float(mesh.ages.ravel()[::-1][np.argmax(later >= _NEGLIGIBLE * later[-1])])

    def onward(self) -> Curves:
        """The next state's curve of entry, without the panels in which nothing happens."""
        mesh, values = self.curves.mesh, self.curves.values[LEAVING]
        masses = np.abs(values * mesh.weights)
        shares = [part.sum(axis=1) / part.sum() for part in (masses, masses * mesh.ages)]
        (used,) = np.nonzero(np.maximum(*shares) > _NEGLIGIBLE)
        first, last = used[0], used[-1] + 1
        return Curves(Mesh(mesh.edges[first : last + 1], mesh.rule), values[first:last])


def tabulate(states: Sequence[State]) -> list[StateTable]:
    """A table for each state, up to the last that a unit has any chance of reaching."""
    tables: list[StateTable] = []
    for number, state in enumerate(states):
        if tables and tables[-1].totals[LEAVING] < _NEGLIGIBLE:
            break
        entry = tables[-1].onward() if tables else None
        life = sum(table.totals[LIVING] + table.head for table in tables)
        entering = entry.at_edges[-1] if entry else 1.0
        # Every unit that enters must fail or leave, which checks the whole calculation.
        for fineness in (1, 8):
            table = _tabulate_state(replace(state, fineness=fineness), entry, life)
            imbalance = abs(table.totals[FAILING] + table.totals[LEAVING] - entering)
            if imbalance < _GOOD_BALANCE:
                break
        _require_finite_life(table, life, number)
        if not imbalance < _WORST_BALANCE:
            raise NumericalError(
                f"the chances of failing in state {number} and of leaving it are out by "
                f"{imbalance:.2g}; the baseline or a sojourn is too rough to integrate"
            )
        tables.append(table)
    return tables


def sum_tables(tables: Sequence[StateTable], ages: Array) -> Array:
    """The mean service time and the chance of failure, for (state, policy) ages that never rise."""
    return np.sum([table.up_to(row) for table, row in zip(tables, ages, strict=False)], axis=0)


def _require_finite_life(table: StateTable, life: float, number: int) -> None:
    unfinished = table.curves.values[LIVING, -1, -1] > 1e-6 * (life + table.totals[LIVING])
    if unfinished and table.curves.mesh.edges[-1] > 1e20 * table.state.baseline.ppf(0.5):
        raise InputError(
            f"baseline: its tail is so heavy that the mean life in state {number} is infinite, "
            "or nearly; running to failure then costs nothing in the long run"
        )


def _tabulate_state(state: State, entry: Curves | None, life: float) -> StateTable:
    """Halve panels until the curves fit. `life` is the mean time spent in earlier states."""
    rule = panel_rule(_ORDER)
    edges = _first_edges(state, entry)
    values = _sample(state, entry, nodes_between(edges[:-1], edges[1:], rule))
    while True:
        curves = Curves(Mesh(edges, rule), values)
        excess = _excess_error(curves, life)
        room = max(_MAX_PANELS - excess.size, 0)
        rough = np.sort(np.argsort(-excess)[: min((excess > 1).sum(), (room + 3) // 4)])
        if not rough.size:
            return StateTable(state, curves, 0.0 if entry else edges[0])
        middle = np.sqrt(edges[rough]) * np.sqrt(edges[rough + 1])
        left, right = np.append(edges[rough], middle), np.append(middle, edges[rough + 1])
        halves = _sample(state, entry, nodes_between(left, right, rule))
        values[:, rough] = halves[:, : rough.size]
        values = np.insert(values, rough + 1, halves[:, rough.size :], axis=1)
        edges = np.insert(edges, rough + 1, middle)


def _sample(state: State, entry: Curves | None, ages: Array) -> Array:
    if entry is None:
        return state.from_new(ages)
    ways = state.passages(ages.ravel(), entry.mesh.edges)
    entering = entry.interpolate(ways.entered, ways.panel)
    chance, leaving = (
        np.bincount(ways.owner, (entering * weights).sum(axis=0), ages.size).reshape(ages.shape)
        for weights in (ways.staying, ways.leaving)
    )
    return state.curves(ages, chance, leaving)


def _excess_error(curves: Curves, life: float) -> Array:
    """Each panel's estimated error over what is allowed."""
    mesh = curves.mesh
    error = np.abs(curves.values @ mesh.rule.to_series[:, -2:]).sum(axis=-1) * mesh.half_widths
    life += abs(curves.at_edges[LIVING, -1]) + mesh.edges[0]
    # Early ages are held to a relative error, as a dear failure puts the optimum among them.
    allowed = np.abs(curves.at_edges[:, 1:]) + 1e-4 * np.array([[life], [1.0], [1.0]])
    allowed[LEAVING] /= 1 + mesh.edges[:-1] / (10 * life)  # a late entrant may live long
    return np.where(mesh.half_widths > 1e-13, (error / allowed).max(axis=0) / _TOLERANCE, 0)


def _first_edges(state: State, entry: Curves | None) -> Array:
    """Edges near the quantiles of entering, leaving and failing, so that no peak is missed."""
    odds = np.append(_LANDMARK_ODDS, _HORIZON_ODDS)
    entered = np.zeros(odds.size)
    if entry:
        entered = entry.quantiles(expit(odds))
        entered[0], entered[-1] = entry.mesh.edges[[0, -1]]
    leaves = entered + state.stay(odds)
    fails = state.age_after(entered, np.logaddexp(0, odds))
    start = entered[0] if entry else min(leaves[0], fails[0])
    end = min(leaves[-1], fails[-1])
    end = max(end, start * (1 + 1e-9))
    families = [entered[:-1], leaves[:-1], fails[:-1]]
    marks = np.log(np.clip(families, start / 1e3, end * 1e3))
    gaps = np.diff(marks)
    # A landmark is dropped if an edge is already near it, as its own family measures nearness.
    nearness = np.minimum(np.hstack([gaps[:, :1], gaps]), np.hstack([gaps, gaps[:, -1:]])) / 2.5
    edges, logs = [start, end], [np.log(start), np.log(end)]
    for near, mark, age in sorted(zip(nearness.flat, marks.flat, np.ravel(families), strict=True)):
        if start < age < end and min(abs(mark - log) for log in logs) > near + 1e-12:
            edges.append(age)
            logs.append(mark)
    return np.sort(edges)
