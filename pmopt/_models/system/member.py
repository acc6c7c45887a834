"""A component at work in one system: its open decisions, its values and its own front."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np

from pmopt._contract.decisions import Decision, Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model, Policies, Policy
from pmopt._core.errors import PmoptError
from pmopt._core.types import Array
from pmopt._models.system.component import Component
from pmopt._models.system.plans import Menu

_MOST_ROWS, _MOST_REVALUED = 300, 30
_STEPS = 0.04 * 0.6 ** np.arange(12)


@dataclass(frozen=True)
class Member:
    name: str
    component: Component
    model: Model
    """The component's, with the system's time unit and its entries of ``[search]``."""

    @cached_property
    def decisions(self) -> list[Decision]:
        """Those that are open, as they are searched, under the model's own names."""
        return [d for d in self.model.decisions if d.name not in self.component.settled]

    def own(self, policy: Mapping[str, Any]) -> dict[str, Any]:
        """Its model's policy, out of the system's."""
        opened = {d.name: policy[f"{self.name}.{d.name}"] for d in self.decisions}
        return opened | self.component.settled

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except PmoptError as error:
            raise type(error)(f"components.{self.name}: {error}") from None

    def evaluate(self, policies: Mapping[str, Any]) -> Evaluation:
        with self.named_in_errors():
            return self.model.evaluate(**{**policies, **self.component.settled})

    def confirm(self, policies: Policies, count: int, seed: int) -> Evaluation:
        """Its values under `count` of the system's policies, on fresh random numbers."""
        own = {name: np.broadcast_to(values, count) for name, values in self.own(policies).items()}
        if not self.model.search_effort.sampled:
            return self.evaluate(own)
        table = np.column_stack(list(own.values()))
        _, first, again = np.unique(table, axis=0, return_index=True, return_inverse=True)
        with self.named_in_errors():
            distinct = {name: values[first] for name, values in own.items()}
            return self.model.confirm_policies(distinct, seed).take(again.ravel())

    def describe(self, policy: Policy) -> str:
        """Its part of the system's policy, in words."""
        return self.model.describe(self.own(policy))

    @cached_property
    def menu(self) -> Menu:
        """Its own front: the model's proposal, or else a grid refined by evaluation."""
        if not self.decisions:
            return self._priced({})
        if (stand_in := self.model.search_effort.stand_in) not in (None, self.model):
            rough = replace(self, model=stand_in).menu.front(_MOST_REVALUED)
            return self._priced(rough.policies).front(_MOST_ROWS)
        proposed, complete = self._proposed()
        if complete:
            return self._priced(proposed).front(_MOST_ROWS)
        budget, size = self.model.search_effort.budget, len(self.decisions)
        menu = self._priced(self._decode(_spread(size, budget // 5)))
        if proposed:
            menu = menu.joined(self._priced(proposed))
        moves = _moves((3,) * size)
        seeds = int(np.clip(budget // (3 * len(_STEPS) * len(moves)), 4, 100))
        for step in _STEPS:
            menu = menu.front(4 * _MOST_ROWS)
            centres = self._encode(menu.front(seeds).policies)
            trials = (centres[:, None] + moves * self._strides(step)).reshape(-1, size)
            trials = np.vstack([trials, (centres[1:] + centres[:-1]) / 2])
            menu = menu.joined(self._priced(self._decode(np.unique(trials.clip(0, 1), axis=0))))
        return menu.front(_MOST_ROWS)

    def around(self, centre: Menu, step: float) -> Menu:
        """A menu of one policy, followed by others near it."""
        if not self.decisions or self.model.search_effort.sampled:
            return centre
        reals = [isinstance(decision, Real) for decision in self.decisions]
        side = {1: 33, 2: 7}.get(sum(reals), 3)
        moves = _moves(tuple(side if real else 3 for real in reals)) * self._strides(step)
        near = self._priced(self._decode((self._encode(centre.policies) + moves).clip(0, 1)))
        return centre.joined(near.take(near.violation <= centre.violation))

    def _proposed(self) -> tuple[Policies, bool]:
        """What the model proposes, and whether that is the whole front within the search."""
        with self.named_in_errors():
            proposal = None if self.component.settled else self.model.propose_policies("both")
        if proposal is None:
            return {}, False
        given = {name: np.atleast_1d(values) for name, values in proposal.policies.items()}
        allowed = self._decode(self._encode(given))
        if all(np.allclose(given[name], allowed[name], rtol=1e-6, atol=0) for name in given):
            return given, proposal.complete and not self.model.constraints
        return allowed, False

    def _priced(self, policies: Policies) -> Menu:
        values = self.evaluate(policies)
        cost, each = np.atleast_1d(values.cost_rate, values.unavailability)
        violation = np.where(np.isfinite(cost), 0.0, np.inf)
        for constraint in self.model.constraints:
            violation += constraint.violation(np.ravel(values.details[constraint.detail])).clip(0)
        cost = self.component.copies * cost.clip(max=1e100)
        return Menu(policies, cost, self.component.down(each), violation)

    def _decode(self, positions: Array) -> Policies:
        return {d.name: d.decode(positions[:, n]) for n, d in enumerate(self.decisions)}

    def _encode(self, policies: Policies) -> Array:
        return np.column_stack([d.encode(policies[d.name]) for d in self.decisions])

    def _strides(self, step: float) -> Array:
        """A discrete decision moves by at least one option."""
        return np.array(
            [step if isinstance(d, Real) else max(step, 1 / len(d.options)) for d in self.decisions]
        )


def _spread(size: int, count: int) -> Array:
    """Points all over the unit cube, and along its diagonal to both corners."""
    diagonal = np.linspace(0, 1, 33 if size > 1 else min(count, 512) + 1)[:, None].repeat(size, 1)
    if size == 1:
        return diagonal
    root = 2.0
    for _ in range(40):  # the generalised golden ratio, whose powers spread points evenly
        root = (1 + root) ** (1 / (size + 1))
    even = np.outer(np.arange(count), root ** -np.arange(1.0, size + 1)) % 1
    return np.vstack([diagonal, (1.04 * even - 0.02).clip(0, 1)])


@cache
def _moves(sides: tuple[int, ...]) -> Array:
    """Steps from -1 to 1: a whole grid of them, or in many decisions the axes and a few more."""
    if (size := len(sides)) <= 3:
        grid = np.array(list(product(*(np.linspace(-1, 1, side) for side in sides))))
        return grid[grid.any(axis=1)]
    moves = np.vstack([np.eye(size), np.random.default_rng(0).uniform(-1, 1, (size, size))])
    return np.vstack([moves, -moves])
