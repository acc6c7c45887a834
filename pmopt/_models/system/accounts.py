"""Where a system's money goes, where its downtime comes from, and where more money helps most."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pmopt._contract.abilities import Exhibit
from pmopt._contract.model import Policy
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.system.diagram import clipped, diagram
from pmopt._models.system.solver import Solver

SHARE_LABEL = "Share of the downtime (%)"
_EXTRA = 0.1  # of the system's cost rate
_MOST_BARS = 20


def exhibits(solver: Solver, policy: Policy) -> list[Exhibit]:
    members, names = solver.members, solver.structure.names
    cost, each = _values(solver, policy)
    downs = [m.component.down(chance) for m, chance in zip(members, each, strict=True)]
    whole, shares = solver.chances.down(downs), solver.chances.shares(downs)
    weights = solver.chances.importances(downs)
    budget = _EXTRA * abs(cost.sum() + solver.downtime_cost * whole)
    cut, extra = np.zeros((2, len(members)))
    for n, menu in enumerate(solver.planner.menus):
        saved = weights[n] * (downs[n] - menu.down) * (menu.cost - cost[n] <= budget)
        if saved.max() > 1e-9 * whole:
            cut[n], extra[n] = saved.max() / whole, menu.cost[saved.argmax()] - cost[n]
    copies = [member.component for member in members]
    spare = [
        weight * (down - alike.with_a_spare().down(chance)) / (whole or 1.0)
        for alike, chance, down, weight in zip(copies, each, downs, weights, strict=True)
    ]
    importance = {
        "component": names,
        "share of downtime": shares,
        "Birnbaum importance": [
            alike.critical(chance) * weight
            for alike, chance, weight in zip(copies, each, weights, strict=True)
        ],
        "cut by more upkeep": cut,
        "extra cost rate": extra,
        "cut by a spare copy": spare,
    }
    policies = {
        "component": names,
        "copies": [alike.copies for alike in copies],
        "need": [alike.needed for alike in copies],
        "cost rate": cost,
        "unavailability of a copy": each,
        "policy": [member.describe(policy) for member in members],
    }
    order = np.lexsort((-cost, -shares))
    drawn = {
        SHARE_LABEL: 100 * shares,
        f"Downtime cut by up to {_EXTRA:.0%} more money (%)": 100 * cut,
    }
    title = (
        "Where the downtime comes from, and the share of it that is cut by spending up to "
        f"{_EXTRA:.0%} more on one component's upkeep, or by one more copy"
    )
    return [
        Exhibit("importance", title, in_order(importance, order), bars(names, drawn)),
        Exhibit("components", "Each component's policy", in_order(policies, order)),
        diagram(solver.structure, copies, shares),
    ]


def picture_costs(solver: Solver, policy: Policy, cost_label: str) -> list[Panel]:
    cost, each = _values(solver, policy)
    return bars(
        solver.structure.names, {cost_label: cost, "Time that a copy is down (%)": 100 * each}
    )


def _values(solver: Solver, policy: Policy) -> Array:
    """Rows of each component's cost rate, and of the unavailability of one of its copies."""
    values = ((m.component.copies, m.evaluate(m.own(policy))) for m in solver.members)
    return np.array([(copies * own.cost_rate, own.unavailability) for copies, own in values]).T


def in_order(table: Mapping[str, Any], order: Array) -> dict[str, list[Any]]:
    return {name: np.asarray(values)[order].tolist() for name, values in table.items()}


def bars(names: Sequence[str], columns: Mapping[str, Array]) -> list[Panel]:
    """Bars side by side, sorted by the first column, for the components that lead in any."""
    ranks = np.min([np.argsort(np.argsort(-v, kind="stable")) for v in columns.values()], axis=0)
    shown = np.argsort(ranks, kind="stable")[:_MOST_BARS]
    shown = shown[np.argsort(-next(iter(columns.values()))[shown], kind="stable")]
    places = -np.arange(len(shown))
    labels = [clipped(names[n], 28) for n in shown]
    panels = []
    for column, (label, values) in enumerate(columns.items()):
        panel = Panel(
            label,
            y_range=(places[-1] - 0.6, 0.6),
            y_ticks=dict(zip(places.tolist(), labels, strict=True)),
            grid="x",
            column=column,
            height=1.3 + 0.24 * len(shown),
        )
        if len(shown) < len(names):
            panel.title = f"The leading {len(shown)} of {len(names):,} components"
        lengths = np.where(np.isfinite(values[shown]), values[shown], 0)
        panels.append(panel.boxes(0, places - 0.35, lengths, 0.7, color=column))
    return panels
