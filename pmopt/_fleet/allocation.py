"""Spreading a budget: one policy from each asset's menu, so that total downtime is least.

This is a multiple-choice knapsack. At a `price` π, the downtime that a unit of money is worth, each
asset takes the policy with the least down + π·cost. No other choice that costs as little has less
downtime, so each price gives a point of the fleet's front. The slope of the chord between two such
points is a price that finds another between them, if there is one (Aneja and Nair, 1979).

A budget falls between two neighbouring points, and dynamic programming spends what is left over at
the cheaper one. Any choice's downtime is above a bound by its *loss*: how far its policies'
down + π·cost are above their least, plus π for each unit of money unspent. Assets are taken in
order of their least loss for each unit of money moved. That bounds what those still to come can
do, so that few combinations stay in play (Pisinger, 1995).
"""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmopt._core.types import Array
from pmopt._fleet.batch import Menu
from pmopt._search.pareto import nondominated

_ROUNDING = 1e-13
_CLOSE_ENOUGH = 1e-7  # a share of the total downtime
_CORE_ASSETS = 1000  # those whose policy may change when what is left over is spent
_FEWEST_COMBINATIONS, _ALL_COMBINATIONS = 50_000, 20_000_000  # for one of them, and for all


@dataclass(frozen=True)
class Plan:
    """A choice from each asset's menu, with the fleet's totals."""

    choice: Array
    cost: float
    down: float


class Menus:
    """The menus of all batches. Assets are numbered straight through them."""

    def __init__(self, menus: Sequence[Menu]) -> None:
        self._menus = menus
        self._starts = np.cumsum([0, *(len(menu.cost) for menu in menus)])
        self.cheapest = self._plan([np.zeros(len(menu.cost), int) for menu in menus])
        self.most_available = self._at_price(0.0)

    def split(self, values: Array) -> list[Array]:
        """A value for each asset, by batch."""
        return np.split(values, self._starts[1:-1])

    def front(self, most: int) -> Array:
        """Up to `most` rows of total cost and downtime, evenly spread, cheapest first."""
        first, last = self.cheapest, self.most_available
        points = [(first.cost, first.down), (last.cost, last.down)]
        if not last.down < first.down:
            return np.array(points[:1])
        extent = np.ptp(points, axis=0) + 1e-300
        gaps = [(0.0, points[0], points[1])]
        while gaps and len(points) < most:
            _, left, right = heapq.heappop(gaps)
            if (plan := self._between(left, right)) is not None:
                points.append(middle := (plan.cost, plan.down))
                for pair in ((left, middle), (middle, right)):
                    heapq.heappush(gaps, (-np.hypot(*np.subtract(*pair) / extent), *pair))
        return np.array(points)[nondominated(np.array(points))]

    def within(self, budget: float) -> Plan:
        """The plan of least downtime, for a budget that covers the cheapest."""
        low, high = self.cheapest, self.most_available
        if high.cost <= budget:
            return high
        while (plan := self._between((low.cost, low.down), (high.cost, high.down))) is not None:
            low, high = (plan, high) if plan.cost <= budget else (low, plan)
        # The assets that differ between the two are equally good buys: take as many as fit.
        extra = self._costs(high.choice) - self._costs(low.choice)
        spend = budget * (1 - _ROUNDING)
        choice = np.where(extra.cumsum() <= spend - low.cost, high.choice, low.choice)
        price = (low.down - high.down) / (high.cost - low.cost)
        left_over = spend - self._costs(choice).sum()
        return self._plan(
            self.split(self._spend(choice, left_over, price, _CLOSE_ENOUGH * low.down))
        )

    def _between(self, left: tuple[float, float], right: tuple[float, float]) -> Plan | None:
        """A plan below the chord between two points of the front, if there is one."""
        if not (left[0] < right[0] and right[1] < left[1]):
            return None
        price = (left[1] - right[1]) / (right[0] - left[0])
        plan = self._at_price(price)
        below = plan.down + price * plan.cost < (left[1] + price * left[0]) * (1 - _ROUNDING)
        return plan if below else None

    def _at_price(self, price: float) -> Plan:
        return self._plan((menu.down + price * menu.cost).argmin(axis=1) for menu in self._menus)

    def _plan(self, choices: Iterable[Array]) -> Plan:
        parts = [  # each menu is summed as it is chosen from, while it is in the processor's cache
            (steps, _chosen(menu.cost, steps).sum(), _chosen(menu.down, steps).sum())
            for menu, steps in zip(self._menus, choices, strict=True)
        ]
        chosen, costs, downs = zip(*parts, strict=True)
        return Plan(np.concatenate(chosen), float(sum(costs)), float(sum(downs)))

    def _costs(self, choice: Array) -> Array:
        pairs = zip(self._menus, self.split(choice), strict=True)
        return np.concatenate([_chosen(menu.cost, steps) for menu, steps in pairs])

    def _spend(self, choice: Array, left_over: float, price: float, enough: float) -> Array:
        """Improve a choice by changing a few assets, at a cost of at most `left_over`."""
        least, best, work = price * left_over, None, _ALL_COMBINATIONS
        if least <= enough:
            return choice
        core, slopes = self._core(choice, price, least)
        changes = np.zeros((1, 2))  # in cost and downtime, for each combination still in play
        trail: list[Any] = []
        for asset, slope in zip(core, np.append(slopes[1:], 1e30 * price), strict=False):
            batch = np.searchsorted(self._starts, asset, side="right") - 1
            options = np.column_stack([t[asset - self._starts[batch]] for t in self._menus[batch]])
            options -= options[choice[asset]]
            steps = nondominated(options)
            steps = steps[options[steps] @ (price, 1) < least]
            kept = _sample(changes, max(work // 6, _FEWEST_COMBINATIONS) // steps.size)
            changes = (changes[kept, None] + options[steps]).reshape(-1, 2)
            work -= len(changes)
            loss, spare = changes @ (price, 1), left_over - changes[:, 0]
            final = np.where(spare >= 0, loss + price * spare, np.inf)
            if final[at := final.argmin()] < least:
                least, best = (
                    final[at],
                    (len(trail), asset, kept[at // steps.size], steps[at % steps.size]),
                )
            bound = loss + np.where(spare >= 0, min(slope, price), -slope) * spare
            if not (alive := np.flatnonzero(bound < least - enough)).size:
                break
            alive = alive[nondominated(changes[alive])]
            trail.append((asset, kept[alive // steps.size], steps[alive % steps.size]))
            changes = changes[alive]
        improved = choice.copy()
        if best is not None:
            depth, asset, state, improved[asset] = best
            for asset, earlier, steps in reversed(trail[:depth]):
                improved[asset], state = steps[state], earlier[state]
        return improved

    def _core(self, choice: Array, price: float, allowed: float) -> tuple[Array, Array]:
        """The assets that lose least for each unit of money moved, and how much that is."""
        parts = []
        for menu, steps in zip(self._menus, self.split(choice), strict=True):
            extra = menu.cost - _chosen(menu.cost, steps)[:, None]
            loss = menu.down - _chosen(menu.down, steps)[:, None] + price * extra
            useful = (extra != 0) & (loss < allowed)
            slopes = np.divide(loss, np.abs(extra), np.full(loss.shape, np.inf), where=useful)
            parts.append(slopes.min(axis=1).clip(min=0))
        least = np.concatenate(parts)
        core = np.flatnonzero(np.isfinite(least))
        core = core[np.argsort(least[core], kind="stable")[:_CORE_ASSETS]]
        return core, least[core]


def _chosen(table: Array, steps: Array) -> Array:
    return table.ravel().take(np.arange(0, table.size, table.shape[1]) + steps)


def _sample(changes: Array, most: int) -> Array:
    """All the rows, or else the cheapest in each of `most` bands of downtime. They are sorted."""
    if len(changes) <= most:
        return np.arange(len(changes))
    bands = np.floor((changes[0, 1] - changes[:, 1]) / np.ptp(changes[:, 1]) * most)
    return np.flatnonzero(np.diff(bands, prepend=-1))
