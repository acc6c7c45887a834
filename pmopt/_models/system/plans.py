"""Plans for a whole system, each a row from every component's menu, and ways to better them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pmopt._contract.model import Policies
from pmopt._core.types import Array
from pmopt._models.system.chances import Chances
from pmopt._models.system.tradeoffs import ANY_PRICE, Target, thinned

_BLOCK = 4_000_000  # numbers held for the nodes of the decision diagram


@dataclass(frozen=True)
class Menu:
    """Policies of one component. `cost` and `down` are those of all its copies together."""

    policies: Policies
    cost: Array
    down: Array
    violation: Array
    """Above 0 where a policy breaks the component's constraints."""

    def take(self, rows: Any) -> "Menu":
        policies = {name: values[rows] for name, values in self.policies.items()}
        return Menu(policies, self.cost[rows], self.down[rows], self.violation[rows])

    def joined(self, other: "Menu") -> "Menu":
        return Menu(
            {
                name: np.append(values, other.policies[name])
                for name, values in self.policies.items()
            },
            np.append(self.cost, other.cost),
            np.append(self.down, other.down),
            np.append(self.violation, other.violation),
        )

    def front(self, most: int) -> "Menu":
        """The feasible rows that no other beats, cheapest first; or else the least infeasible."""
        kept = self.take(self.violation == self.violation.min())
        return kept.take(thinned(kept.cost, kept.down, most))


class Plans(NamedTuple):
    rows: Array
    """A row of its menu for each component, and a column for each plan."""
    cost: Array
    down: Array

    def take(self, columns: Any) -> "Plans":
        return Plans(*(values[..., columns] for values in self))

    def joined(self, *others: "Plans") -> "Plans":
        return Plans(*(np.concatenate(parts, axis=-1) for parts in zip(self, *others, strict=True)))

    def front(self, most: int) -> "Plans":
        return self.take(thinned(self.cost, self.down, most))

    def best(self, target: Target) -> "Plans":
        return self.take(target.order(self.cost, self.down)[:1])


@dataclass(frozen=True)
class Planner:
    """The system's unavailability is linear in any one component's, which makes moves cheap."""

    menus: Sequence[Menu]
    chances: Chances
    downtime_cost: float

    def _downs(self, rows: Array) -> list[Array]:
        return [menu.down[chosen] for menu, chosen in zip(self.menus, rows, strict=True)]

    def value(self, rows: Array, down: Array | None = None) -> Plans:
        if down is None:
            down = self.chances.down(self._downs(rows))
        spent = sum(menu.cost[chosen] for menu, chosen in zip(self.menus, rows, strict=True))
        return Plans(rows, spent + self.downtime_cost * down, down)

    @property
    def ends(self) -> Plans:
        """Every component at its cheapest, and at its most available."""
        return self.value(np.array([(m.cost.argmin(), m.down.argmin()) for m in self.menus]))

    def prices(self, count: int) -> Array:
        """From 0 to any price, through those at which anything is likely to change."""
        ends = self.ends
        scale = max(np.abs(ends.cost).min(), 1e-100) / max(ends.down[0], 1e-100)
        return np.concatenate([[0], scale * np.geomspace(1e-5, 1e9, count - 2), [ANY_PRICE]])

    def respond(self, rows: Array, prices: Array, sweeps: int = 1) -> Plans:
        """From these plans, let each component in turn take its best row at a price on downtime."""
        rows = np.array(np.broadcast_to(rows, (len(self.menus), len(prices))))
        if len(prices) > 1 and len(prices) * self.chances.size > _BLOCK:
            half = len(prices) // 2
            first = self.respond(rows[:, :half], prices[:half], sweeps)
            return first.joined(self.respond(rows[:, half:], prices[half:], sweeps))
        worth = np.minimum(prices, ANY_PRICE) + self.downtime_cost

        def revise(number: int, importance: Array) -> Array:
            menu = self.menus[number]
            bills = menu.cost + np.outer(worth * importance, menu.down - menu.down.min())
            rows[number] = bills.argmin(axis=1)
            return menu.down[rows[number]]

        for _ in range(sweeps):
            before = rows.copy()
            down = self.chances.sweep(self._downs(rows), revise)
            if (rows == before).all():
                break
        return self.value(rows, down)

    def moves(self, plans: Plans) -> list[tuple[Array, Array]]:
        """For each component, the cost and unavailability of each plan with each of its rows."""
        importances = self.chances.importances(self._downs(plans.rows))
        return [
            self._moved(plans, number, importance) for number, importance in enumerate(importances)
        ]

    def _moved(self, plans: Plans, number: int, importance: Array) -> tuple[Array, Array]:
        menu, now = self.menus[number], plans.rows[number, :, None]
        rise = importance[:, None] * (menu.down - menu.down[now])
        cost = plans.cost[:, None] + (menu.cost - menu.cost[now]) + self.downtime_cost * rise
        return cost, np.maximum(plans.down[:, None] + rise, 0)

    def neighbours(self, plans: Plans, most: int) -> Plans:
        """The front of the plans that differ from these in one component."""
        cost, down = (np.hstack(parts) for parts in zip(*self.moves(plans), strict=True))
        plan, move = np.divmod(thinned(cost.ravel(), down.ravel(), most), cost.shape[1])
        firsts = np.cumsum([0, *(len(menu.cost) for menu in self.menus)])
        number = np.searchsorted(firsts, move, side="right") - 1
        rows = plans.rows[:, plan]
        rows[number, np.arange(len(plan))] = move - firsts[number]
        return self.value(rows)

    def approach(self, plan: Plans, target: Target) -> Plans:
        """A plan at least as good for the target as this one."""
        free = self.respond(plan.rows, np.array([target.price]), sweeps=3)
        plan = plan.joined(free).best(target)
        if not np.any(target.excesses(free.cost, free.down)):
            return plan
        prices, start = self.prices(24), plan.rows
        for _ in range(4):  # close in on the price at which the cap binds
            tried = self.respond(start, prices, sweeps=2)
            plan = plan.joined(tried).best(target)
            dear, unreliable = target.excesses(tried.cost, tried.down)
            too_low = (dear == 0) & ((unreliable > 0) | (prices < target.price))
            last = min(int(np.flatnonzero(too_low).max(initial=0)), len(prices) - 2)
            low, high = prices[last], prices[last + 1]
            prices = np.geomspace(low or 1e-6 * high, min(high, 1e6 * low or high), 24)
            start = tried.rows[:, [last]]
        return self._spend_slack(plan, target)

    def _spend_slack(self, plan: Plans, target: Target) -> Plans:
        """Let each component in turn take the best row that the caps leave room for."""
        moved = Plans(*(values.copy() for values in plan))

        def revise(number: int, importance: Array) -> Array:
            cost, down = (values[0] for values in self._moved(moved, number, importance))
            row = target.order(cost, down)[0]
            moved.rows[number], moved.cost[0], moved.down[0] = row, cost[row], down[row]
            return self.menus[number].down[[row]]

        self.chances.sweep(self._downs(plan.rows), revise)
        return plan.joined(self.value(moved.rows)).best(target)
