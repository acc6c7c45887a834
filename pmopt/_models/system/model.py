"""Components that each keep a policy of their own (Wang, 2012, section 9.2).

They have their own clocks and run on while the system is down, so they are independent.
With C and U the cost rate and unavailability of one copy of a component:

    unavailability = the chance that the structure is down, when each copy is with chance U
    cost rate      = Σ copies·C + costs.downtime·unavailability
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, PlainValidator, model_validator

from pmopt._contract.abilities import Effort, Exhibit
from pmopt._contract.decisions import Constraint, Decision, Range
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Cycle, Model, Objective, Policies, Policy, Proposal
from pmopt._core.parameters import NonNegative, Parameters, Table
from pmopt._core.picture import Panel
from pmopt._core.types import FrozenDict
from pmopt._models.system import accounts, timeline
from pmopt._models.system.chances import Chances
from pmopt._models.system.component import Component, Fixed
from pmopt._models.system.member import Member
from pmopt._models.system.solver import Solver
from pmopt._models.system.structure import Group, Structure, at_most, check_labels, listed
from pmopt._models.system.tradeoffs import Target

MAX_COMPONENTS = 2_000
_MOST_DESCRIBED = 5


class SystemCosts(Parameters):
    downtime: NonNegative = 0.0
    """For each unit of time that the system is down."""


class System(Model):
    """Components of any model, in series, in parallel and k out of n."""

    name: ClassVar[str] = "system"

    costs: SystemCosts = SystemCosts()
    components: Annotated[
        Table[Annotated[Component, PlainValidator(Component.of)]],
        BeforeValidator(at_most(MAX_COMPONENTS)),
    ]
    groups: Table[Group] = FrozenDict()

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        check_labels(self, {name: own.model for name, own in self.components.items()})
        self._chances  # noqa: B018
        return self

    @cached_property
    def _structure(self) -> Structure:
        return Structure(list(self.components), self.groups)

    @cached_property
    def _chances(self) -> Chances:
        return Chances(self._structure)

    @cached_property
    def _members(self) -> list[Member]:
        return [
            Member(name, component, self._fitted_in(name, component.model))
            for name, component in self.components.items()
        ]

    def _fitted_in(self, name: str, model: Model) -> Model:
        """A component's model, with the system's time unit and its entries of ``[search]``."""
        search = dict(model.search)
        for key in model.declared_decisions:
            own, entry = search.get(key), self.search.get(f"{name}.{key}")
            if isinstance(own, Range) and isinstance(entry, Range):
                search[key] = type(entry)(**own.to_dict() | entry.to_dict())
            elif entry is not None:
                search[key] = entry
        unit = model.time_unit or self.time_unit
        if (search, unit) == (model.search, model.time_unit):
            return model
        return type(model)(**model.to_dict() | {"search": search, "time_unit": unit})

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._members, self._structure, self._chances, self.costs.downtime)

    # Values

    def declare_decisions(self) -> Sequence[Decision]:
        return [
            replace(decision, name=f"{name}.{key}")
            for name, component in self.components.items()
            for key, decision in component.model.declared_decisions.items()
            if key not in component.settled
        ]

    @cached_property
    def decisions(self) -> tuple[Decision, ...]:
        """The decisions as they are searched, which a component's own ``search`` narrows too."""
        return tuple(
            replace(d, name=f"{m.name}.{d.name}") for m in self._members for d in m.decisions
        )

    def declare_constraints(self) -> Sequence[Constraint]:
        return [
            replace(own, name=f"components.{name}.{own.name}", detail=f"{name}.{own.detail}")
            for name, component in self.components.items()
            for own in component.model.constraints
        ]

    def expected_cycle(self, policies: Policies) -> Cycle:
        return self._combined([member.evaluate(member.own(policies)) for member in self._members])

    def _combined(self, values: Sequence[Evaluation]) -> Cycle:
        """One unit of time, from the values of one copy of each component."""
        pairs = list(zip(self._members, values, strict=True))
        downs = [m.component.down(np.asarray(own.unavailability)) for m, own in pairs]
        down = self._chances.down(downs)
        spent = sum(m.component.copies * own.cost_rate for m, own in pairs)
        details = {"maintenance_cost_rate": spent, "downtime_cost_rate": self.costs.downtime * down}
        failing = [(m.component, own.details) for m, own in pairs if not isinstance(m.model, Fixed)]
        if failing and all("failure_rate" in own for _, own in failing):
            details["failure_rate"] = sum(c.copies * own["failure_rate"] for c, own in failing)
        for member, own in pairs:
            for constraint in member.model.constraints:
                details[f"{member.name}.{constraint.detail}"] = own.details[constraint.detail]
        cycle = Cycle(spent + self.costs.downtime * down, down, 1.0, details)
        if all(own.cost_rate_se is None for own in values):
            return cycle
        cost_variance = down_variance = 0.0
        for (member, own), weight in zip(pairs, self._chances.importances(downs), strict=True):
            if own.cost_rate_se is not None:
                alike = member.component
                shift = alike.copies * alike.critical(own.unavailability) * weight
                shift = shift * own.unavailability_se
                down_variance += shift**2
                cost_variance += (
                    alike.copies * own.cost_rate_se + self.costs.downtime * shift
                ) ** 2
        return replace(cycle, standard_errors=(np.sqrt(cost_variance), np.sqrt(down_variance)))

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        return timeline.play(
            self._members, self._structure, self.costs.downtime, policy, count, rng
        )

    def confirm_policies(self, policies: Policies, seed: int) -> Evaluation:
        count = len(next(iter(policies.values())))
        cycle = self._combined(
            [m.confirm(policies, count, seed + n) for n, m in enumerate(self._members)]
        )
        cost, _, down, length = cycle.totals(count)
        details = {"length": length, **cycle.details, "feasible": np.ones(count, bool)}
        for constraint in self.constraints:
            details["feasible"] &= constraint.met(details[constraint.detail])
        return Evaluation(policies, cost, down, details, *(cycle.standard_errors or ()))

    # Help for the search

    def declare_effort(self) -> Effort:
        efforts = [member.model.search_effort for member in self._members]
        stand_in = None
        if any(effort.stand_in for effort in efforts):
            parts = {
                m.name: m.component.model_copy(update={"model": effort.stand_in or m.model})
                for m, effort in zip(self._members, efforts, strict=True)
            }
            stand_in = System(costs=self.costs, components=parts, groups=self.groups)
        budget = min(max(1_000_000 // len(efforts), 900), *(effort.budget for effort in efforts))
        return Effort(budget, stand_in, any(effort.sampled for effort in efforts))

    def propose_policies(self, objective: Objective) -> Proposal | None:
        if objective == "both":
            return Proposal(self._solver.front(), notes=self._method)
        return self.propose_for_goal(0.0 if objective == "cost" else np.inf, np.inf, np.inf)

    def propose_for_goal(
        self, price: float, max_cost: float, max_unavailability: float
    ) -> Proposal | None:
        target = Target(price, max_cost, max_unavailability)
        return Proposal(self._solver.best(target), notes=self._method)

    @property
    def _method(self) -> tuple[str, ...]:
        if not self._structure.shared:
            return ()
        return (
            f"The components' fronts cannot be merged, since groups share "
            f"{listed(self._structure.shared)}. Instead, plans were bettered one component at a "
            "time, from many starts and at many prices on downtime. The figures are exact, "
            "but a better plan is not ruled out.",
        )

    def start_policies(self, rng: np.random.Generator, count: int) -> Policies | None:
        return self._solver.starts(rng, count)

    # Words and pictures

    def _gathered(self, policies: Sequence[Policy | None]) -> dict[str, Any]:
        """The system's policy, from one for each component."""
        return {
            f"{member.name}.{decision.name}": policy[decision.name]
            for member, policy in zip(self._members, policies, strict=True)
            for decision in member.decisions
            if policy and decision.name in policy
        }

    def _if_whole(self, policies: Sequence[Policy | None]) -> Policy | None:
        policy = self._gathered(policies)
        return policy if policy and len(policy) == len(self.decisions) else None

    @property
    def current_policy(self) -> Policy | None:
        """The system's ``[current]``, or else the components' own, if each has one."""
        if self.current or not any(c.model.current_policy for c in self.components.values()):
            return super().current_policy
        return self._if_whole([member.model.current_policy for member in self._members])

    def run_to_failure_policy(self) -> Policy | None:
        return self._if_whole([member.model.run_to_failure_policy() for member in self._members])

    def unreached_decisions(self, policy: Policy) -> Policy:
        return self._gathered([m.model.unreached_decisions(m.own(policy)) for m in self._members])

    def describe(self, policy: Policy) -> str:
        rows = [(m.name, m.describe(policy)) for m in self._members if m.decisions]
        if len(rows) > _MOST_DESCRIBED:
            return f"Keep each of {len(rows):,} components to its own policy, as their table lists."
        return " ".join(f"{name}: {words}" for name, words in rows) or "Nothing is left to decide."

    def warn_about(self, point: Evaluation) -> list[str]:
        subjects: Mapping[str, list[str]] = defaultdict(list)
        for member in self._members:
            for sentence in member.model.warn_about(member.evaluate(member.own(point.policy))):
                subjects[sentence].append(member.name)
        return [f"{listed(names)}: {sentence}" for sentence, names in subjects.items()][:10]

    def picture_policy(self, policy: Policy) -> Sequence[Panel]:
        return accounts.picture_costs(self._solver, policy, self.label_cost())

    def exhibit_policy(self, policy: Policy) -> Sequence[Exhibit]:
        return accounts.exhibits(self._solver, policy)
