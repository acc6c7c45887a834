"""What a model may add to its three methods. Every default works.

The names are verbs or phrases, so that they stay clear of the fields of a user's model.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.wording import MOST_DECISIONS_SHOWN, Wording
from pmopt._core.errors import InputError
from pmopt._core.picture import Panel, time_label
from pmopt._core.results import draw
from pmopt._core.types import Array
from pmopt._definition import Definition

Policy = Mapping[str, Any]
"""One policy: a number for each decision."""
Policies = Mapping[str, Array]
"""Many policies: a flat array for each decision, all of one length."""
Objective = Literal["both", "cost", "unavailability"]


class Explaining(Definition):
    """A policy in words, for summaries and reports."""

    def describe(self, policy: Policy) -> str:
        """A policy in plain words."""
        words = [f"{name} to {value:.4g}" for name, value in policy.items()]
        if len(words) > 2 * MOST_DECISIONS_SHOWN:
            words[MOST_DECISIONS_SHOWN:] = [f"and {len(words) - MOST_DECISIONS_SHOWN:,} more"]
        return f"Set {', '.join(words)}."

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        """When to do what, as rows of a table."""
        return []

    def remark_on(self, point: Evaluation) -> list[str]:
        """Sentences worth adding when this policy is recommended."""
        return []

    def warn_about(self, point: Evaluation) -> list[str]:
        """Sentences that someone must read before acting on this policy."""
        return []

    def run_to_failure_policy(self) -> Policy | None:
        """The policy of doing nothing until a failure, where a plant could really keep to it."""
        return None

    def unreached_decisions(self, policy: Policy) -> Policy:
        """The decisions that have no effect under a policy, each with its plainest value.

        The advice leaves them out.
        """
        return {}

    def bounded_for_safety(self) -> Collection[str]:
        """The decisions whose upper bounds no note should invite anyone to raise."""
        return ()

    def planned_time(self, policy: Policy) -> float | None:
        """The longest that a policy plans ahead. None stands for the length of its cycle."""
        return None

    def describe_time(self, value: float) -> str:
        """A length of time in words, in the problem's unit."""
        number = f"{value:,.0f}" if 1e3 <= value < 1e12 else f"{value:.4g}"
        return Wording.of(self).with_unit(number)


@dataclass(frozen=True)
class Exhibit:
    """A table, a picture or both, that a solve gives beside its recommended policy."""

    name: str
    """The stem of its files, such as "calendar"."""
    title: str
    table: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Columns, by name."""
    picture: Sequence[Panel] = ()

    def plot(self, ax: Any = None) -> Any:
        """Draw the picture on `ax`, or on new axes, and return them."""
        if not self.picture:
            raise InputError(f"{self.name}: has a table, and no picture")
        return draw(list(self.picture), ax)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\w[\w -]*", self.name) or self.name in ("front", "policy"):
            raise InputError(f"an exhibit cannot be named {self.name!r}, as its files would be")


class Picturing(Definition):
    """A policy as data to draw and tabulate."""

    def picture_policy(self, policy: Policy) -> Sequence[Panel]:
        """What a policy does. With no panels, the rates are drawn against each decision."""
        return []

    def exhibit_policy(self, policy: Policy) -> Sequence[Exhibit]:
        """Further tables and pictures, such as a calendar."""
        return []

    def label_time(self, quantity: str) -> str:
        """The label of an axis of time, such as "Age (hour)"."""
        return time_label(quantity, self.time_unit)

    def label_cost(self) -> str:
        """The label of an axis of cost rate."""
        return Wording.of(self).cost_label


@dataclass(frozen=True)
class Proposal:
    """What a model's own solver found."""

    policies: Policies
    details: Mapping[str, Any] = field(default_factory=dict)
    """Facts about the solution, such as its iterates, for `Front.details`."""
    notes: tuple[str, ...] = ()
    complete: bool = True
    """False where the policies are only good starts, so that the grid must run too."""


@dataclass(frozen=True)
class Effort:
    """How a model that is costly or noisy to evaluate should be searched."""

    budget: int = 10_000
    """About how many policies one search should evaluate."""
    stand_in: Any = None
    """A cheaper model with the same decisions, to search on. This one values what is found."""
    sampled: bool = False
    """Whether `expected_cycle` is an estimate from common random numbers.

    `confirm_policies` then values the search's choices afresh.
    """


def effort_for_periods(most: float) -> Effort:
    """For a model whose work grows with the periods in a cycle."""
    return Effort(int(np.clip(Effort.budget * 64 / most, 1_200, Effort.budget)))


class Searching(Definition):
    """Help for the drivers."""

    def propose_policies(self, objective: Objective) -> Proposal | None:
        """The model's own exact solver: the optimum, or for "both" policies along the whole front.

        None leaves the work to the grid. The driver applies caps: it then asks for "both", and
        polishes the best policy that is left. A proposal outside ``[search]`` is not used.
        """
        return None

    def propose_for_goal(
        self, price: float, max_cost: float, max_unavailability: float
    ) -> Proposal | None:
        """The model's own solver for the least cost rate + `price` × unavailability.

        An infinite price asks for the least unavailability, and an infinite cap is none.
        None leaves the work to `propose_policies` or the grid.
        """
        return None

    def start_policies(self, rng: np.random.Generator, count: int) -> Policies | None:
        """Up to `count` sensible policies for NSGA-II, GA and annealing to start from."""
        return None

    def assume_costs(self) -> tuple[Self, str] | None:
        """A priced copy to solve where no costs are given, and a sentence on what it counts."""
        return None

    def declare_effort(self) -> Effort:
        """What evaluation costs, and whether it is noisy."""
        return Effort()

    @cached_property
    def search_effort(self) -> Effort:
        """The declared effort."""
        return self.declare_effort()
