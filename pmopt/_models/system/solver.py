"""A system's own solver. More downtime in a component never helps, so only its own front counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmopt._contract.model import Policies
from pmopt._core.types import Array
from pmopt._models.system.chances import Chances
from pmopt._models.system.member import Member
from pmopt._models.system.merging import merge
from pmopt._models.system.plans import Menu, Planner, Plans
from pmopt._models.system.structure import Structure
from pmopt._models.system.tradeoffs import Target, points_for

_PAIRS = 600_000  # about how many pairs of plans all merges together should try
_NEIGHBOURS = 200_000
_STEPS = (0.02, 0.006, 0.0015, 0.0003, 0.00005)
_QUICK_STEPS = (0.016, 0.0015)  # for many components, each with one decision


@dataclass(frozen=True)
class Solver:
    members: Sequence[Member]
    structure: Structure
    chances: Chances
    downtime_cost: float

    @cached_property
    def planner(self) -> Planner:
        menus: dict[object, Menu] = {}
        for member in self.members:  # alike components share one
            if (key := (member.component, member.model)) not in menus:
                menus[key] = member.menu
        each = [menus[member.component, member.model] for member in self.members]
        return Planner(each, self.chances, self.downtime_cost)

    @cached_property
    def _front(self) -> Plans:
        planner = self.planner
        most = points_for(sum(len(member.decisions) for member in self.members))
        if self.structure.shared:
            front = self._priced_from_many_starts()
        else:
            kept = int(np.clip(np.sqrt(_PAIRS / len(self.members)), 100, 400))
            front = planner.value(merge(self.structure, planner.menus, kept))
        front = front.joined(planner.respond(front.rows[:, :1], planner.prices(24), sweeps=4))
        sources = max(_NEIGHBOURS // sum(len(menu.cost) for menu in planner.menus), 3)
        for _ in range(4):  # fill in what pruning left out
            front = front.front(most)
            front = front.joined(planner.neighbours(front.front(sources), most)).front(most)
            if len(front.cost) > 1:
                slopes = -np.diff(front.cost) / np.diff(front.down)
                front = front.joined(planner.respond(front.rows[:, 1:], slopes))
        return front.front(most)

    def _priced_from_many_starts(self) -> Plans:
        planner, rng = self.planner, np.random.default_rng(0)
        prices, ends = planner.prices(60), planner.ends
        shape = (len(planner.menus), len(prices))
        cheap, dear = ends.rows[:, :1], ends.rows[:, 1:]
        starts = [cheap, dear, *(np.where(rng.random(shape) < 0.5, cheap, dear) for _ in range(6))]
        return ends.joined(*(planner.respond(start, prices, sweeps=8) for start in starts))

    def front(self) -> Policies:
        """Policies along the whole front."""
        policies = self._policies(self.planner.menus, self._front.rows)
        return {name: np.append(values, policies[name]) for name, values in self._cheapest.items()}

    def best(self, target: Target) -> Policies:
        """The best policy for a target."""
        return self._cheapest if target == Target() else self._refined(target)

    @cached_property
    def _cheapest(self) -> Policies:
        return self._refined(Target())

    def _refined(self, target: Target) -> Policies:
        """The front's best plan, bettered on ever finer menus about each component's policy."""
        planner = self.planner
        plan = planner.approach(self._front.best(target), target)
        quick = len(self.members) > 12 and all(len(m.decisions) < 2 for m in self.members)
        for step in _QUICK_STEPS if quick else _STEPS:
            chosen = zip(self.members, planner.menus, plan.rows, strict=True)
            menus = [member.around(menu.take(rows), step) for member, menu, rows in chosen]
            planner = replace(planner, menus=menus)
            plan = planner.approach(plan._replace(rows=np.zeros_like(plan.rows)), target)
        return self._policies(planner.menus, plan.rows)

    def starts(self, rng: np.random.Generator, count: int) -> Policies:
        """Policies in which each component answers one price on downtime. Nothing is merged."""
        planner, prices = self.planner, self.planner.prices(60)
        cheapest = planner.ends.rows[:, :1]
        scan = planner.respond(cheapest, prices, sweeps=2)
        along = sum(abs(v - v[0]) / (np.ptp(v) or 1.0) for v in (scan.cost, scan.down))
        along = np.maximum.accumulate(along)[1:-1]
        wanted = (np.arange(count - 2) + rng.random(count - 2)) / max(count - 2, 1) * along[-1]
        drawn = np.exp(np.interp(wanted, along, np.log(prices[1:-1])))
        plans = planner.respond(cheapest, np.append(prices[[0, -1]], drawn), sweeps=2)
        return self._policies(planner.menus, plans.rows)

    def _policies(self, menus: Sequence[Menu], rows: Array) -> Policies:
        return {
            f"{member.name}.{name}": values[chosen]
            for member, menu, chosen in zip(self.members, menus, rows, strict=True)
            for name, values in menu.policies.items()
        }
