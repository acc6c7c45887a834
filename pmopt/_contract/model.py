"""The contract of a maintenance model.

A policy is judged over a renewal cycle:

    cost rate      = E[cycle cost] / E[cycle length]
    unavailability = E[time failed or under maintenance] / E[cycle length]

A model supplies three methods: `declare_decisions`, `expected_cycle` and `play_cycles`.
Those of `abilities` have defaults.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from textwrap import shorten
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from pmopt._contract.abilities import (
    Explaining,
    Objective,
    Picturing,
    Policies,
    Policy,
    Proposal,
    Searching,
)
from pmopt._contract.cycle import Cycle, Tally, rates
from pmopt._contract.decisions import Constraint, Decision, Range, SearchTable, narrow
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.stated import Current, CurrentPolicy, StatedGoal
from pmopt._core.errors import InputError, NumericalError, check_count, suggest
from pmopt._core.parameters import key_error
from pmopt._core.progress import progress_bar
from pmopt._core.seeds import settle_seed
from pmopt._core.types import Array, FrozenDict
from pmopt._definition import Definition

__all__ = ["Cycle", "Model", "Objective", "Policies", "Policy", "Proposal", "require_model"]

MAX_POLICIES = 20_000_000
MAX_CYCLES = 1_000_000_000
_POLICY_BLOCK = 2048
_CYCLE_BLOCK = 50_000


class Model(Explaining, Picturing, Searching):
    """An immutable set of parameters that can evaluate and simulate maintenance policies."""

    search: SearchTable = FrozenDict()
    """Where `solve` looks for each decision: ``{ min, max, step }``, a list, or one value."""
    goal: StatedGoal = StatedGoal()
    """What the recommended policy must achieve."""
    current: Current = FrozenDict()
    """Today's policy, which the advice is set against: a value for each decision."""

    # What a model supplies

    @abstractmethod
    def declare_decisions(self) -> Sequence[Decision]:
        """The decisions, with the ranges that are searched unless ``[search]`` says otherwise."""

    @abstractmethod
    def expected_cycle(self, policies: Policies) -> Cycle:
        """The expected values of a cycle, for each of up to 2,048 valid policies."""

    @abstractmethod
    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        """Play `count` cycles of one policy event by event, sharing no formula with the above."""

    def declare_constraints(self) -> Sequence[Constraint]:
        """The bounds that `solve` keeps on the details of `expected_cycle`."""
        return ()

    def confirm_policies(self, policies: Policies, seed: int) -> Evaluation:
        """For a sampled model: the search's choices, valued on random numbers it has not seen."""
        return self.simulate(cycles=100_000, seed=seed, progress=False, **policies)

    # What a model then offers

    @cached_property
    def decisions(self) -> tuple[Decision, ...]:
        """The decisions as they are searched."""
        return tuple(
            narrow(decision, self.search[name]) if name in self.search else decision
            for name, decision in self.declared_decisions.items()
        )

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """The constraints that `solve` keeps."""
        return tuple(self.declare_constraints())

    # A user's model may have fields of its own called `goal` and `current`. These two pass them by.

    @property
    def stated_goal(self) -> StatedGoal:
        """The problem's ``[goal]``."""
        goal = vars(self).get("goal")
        return goal if isinstance(goal, StatedGoal) else StatedGoal()

    @property
    def current_policy(self) -> Policy | None:
        """The problem's ``[current]``, if it has one."""
        policy = vars(self).get("current")
        return self.check_policy(policy) if isinstance(policy, CurrentPolicy) and policy else None

    def evaluate(self, **policy: ArrayLike) -> Evaluation:
        """The long-run cost rate and unavailability of any policy. Arrays broadcast."""
        policies, shape = self._checked(policy)
        count = int(np.prod(shape))
        figures: dict[str, Array] = defaultdict(lambda: np.empty(count))
        details: dict[str, Array] = {}
        for first in range(0, count, _POLICY_BLOCK):
            block = slice(first, first + _POLICY_BLOCK)
            cycle = self.expected_cycle({name: values[block] for name, values in policies.items()})
            totals = cycle.totals(min(_POLICY_BLOCK, count - first))
            figures["cost_rate"][block], figures["unavailability"][block] = rates(totals)
            if cycle.standard_errors is not None:
                errors = cycle.standard_errors
                figures["cost_rate_se"][block], figures["unavailability_se"][block] = errors
            for name, values in {"length": totals[3], **cycle.details}.items():
                if name not in details:
                    details[name] = np.empty(count, np.asarray(values).dtype)
                details[name][block] = values
        details["feasible"] = np.ones(count, bool)
        for constraint in self.constraints:
            details["feasible"] &= constraint.met(details[constraint.detail])
        return _assemble(policies, figures, details, shape)

    def simulate(
        self,
        *,
        cycles: int = 100_000,
        seed: int | None = 0,
        progress: bool | None = None,
        **policy: ArrayLike,
    ) -> Evaluation:
        """The same as `evaluate`, with standard errors, from playing the policy `cycles` times."""
        cycles, seed = check_count("cycles", cycles, 2, MAX_CYCLES), settle_seed(seed)
        policies, shape = self._checked(policy)
        count = int(np.prod(shape))
        tallies = [Tally() for _ in range(count)]
        with progress_bar(cycles * count, "cycles", progress) as bar:
            for index, tally in enumerate(tallies):
                one = {name: values[index].item() for name, values in policies.items()}
                rng = np.random.default_rng(seed)
                while size := min(_CYCLE_BLOCK, cycles - tally.count):
                    tally.add(self.play_cycles(one, size, rng), size)
                    bar.update(size)
        totals = np.array([tally.means for tally in tallies]).T
        errors = np.array([tally.standard_errors() for tally in tallies]).T
        names = ("cost_rate", "unavailability", "cost_rate_se", "unavailability_se")
        figures = dict(zip(names, (*rates(totals), *errors), strict=True))
        details = {"length": totals[3]}
        details |= {key: np.array([t.details[key] for t in tallies]) for key in tallies[0].details}
        # A simulation cannot resolve a floor like 1e-6, so the evaluation judges feasibility.
        details["feasible"] = (
            self.evaluate(**policies).details["feasible"]
            if self.constraints
            else np.ones(count, bool)
        )
        return _assemble(policies, figures, details, shape)

    @cached_property
    def declared_decisions(self) -> dict[str, Decision]:
        return {decision.name: decision for decision in self.declare_decisions()}

    @model_validator(mode="after")
    def _check_search(self) -> Self:
        # This runs before a subclass's own "after" validators.
        for name, entry in self.search.items():
            if name not in self.declared_decisions:
                owner, _, key = name.rpartition(".")
                inside = owner in self.declared_decisions
                hint = suggest(
                    *((key, Range.model_fields) if inside else (name, self.declared_decisions))
                )
                raise key_error(f"search.{name}", f"unknown key; {hint}")
            try:
                narrow(self.declared_decisions[name], entry)
            except InputError as error:
                raise ValueError(f"search.{error}") from None
        try:
            self.current_policy  # noqa: B018
        except InputError as error:
            raise ValueError(f"current.{error}") from None
        return self

    def _checked(self, policy: Mapping[str, ArrayLike]) -> tuple[Policies, tuple[int, ...]]:
        """Valid policies as flat arrays, and the shape that they were broadcast to."""
        for name in policy:
            if name not in self.declared_decisions:
                raise InputError(
                    f"{name}: unknown decision; {suggest(name, self.declared_decisions)}"
                )
        arrays = {}
        for name in self.declared_decisions:
            if name not in policy:
                names = shorten(", ".join(self.declared_decisions), 300, placeholder=" and more")
                raise InputError(f"{name}: is missing; a policy sets {names}")
            arrays[name] = np.asarray(policy[name])
            if arrays[name].dtype.kind not in "iuf":
                raise InputError(f"{name}: must be a number, got {policy[name]!r}")
        try:
            shape = np.broadcast_shapes(*(values.shape for values in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
            raise InputError(f"the decisions' shapes do not broadcast: {shapes}") from None
        check_count("the number of policies", int(np.prod(shape)), 1, MAX_POLICIES)
        return {
            name: self.declared_decisions[name].check(
                np.broadcast_to(values, shape).astype(float).ravel()
            )
            for name, values in arrays.items()
        }, shape

    def check_policy(self, policy: Mapping[str, ArrayLike]) -> Policy:
        """One valid policy, as plain numbers."""
        policies, shape = self._checked(policy)
        if np.prod(shape) != 1:
            raise InputError("give one policy here, not an array of them")
        return {name: values.item() for name, values in policies.items()}


def _assemble(
    policies: Policies, figures: Policies, details: Policies, shape: tuple[int, ...]
) -> Evaluation:
    for name, values in {**figures, **details}.items():
        if (lost := np.isnan(values)).any():
            where = ", ".join(f"{key}={column[lost][0]:g}" for key, column in policies.items())
            raise NumericalError(f"{name} is not a number at {where}")
    return Evaluation(
        policy={name: values.reshape(shape) for name, values in policies.items()},
        details={name: values.reshape(shape) for name, values in details.items()},
        **{name: values.reshape(shape) for name, values in figures.items()},
    )


def with_failure_rate(cycle: Cycle, failures: ArrayLike) -> Cycle:
    """An expected cycle with this many failures, with their rate among its details."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rate = np.where(np.greater(failures, 0), np.divide(failures, cycle.length), 0.0)
    return replace(cycle, details={**cycle.details, "failure_rate": rate})


def require_model(candidate: object) -> Model:
    """Refuse anything that has no decisions to make."""
    if isinstance(candidate, Model):
        return candidate
    if isinstance(candidate, Definition):
        raise InputError(
            f"a {candidate.name} has no decisions to evaluate or solve; ask for its reliability"
        )
    raise InputError(f"expected a model, such as pmopt.load(path) gives, got {candidate!r}")
