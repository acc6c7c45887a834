"""Replacement of a monitored unit at an age that depends on its condition (Wu and Ryan, 2011).

The unit climbs through states 0 to n - 1, and in state k its hazard is h(t)·ψ(k). It is replaced
at failure, or once it is in state k at an age of at least t_k. With W the mean time in service
and Q the chance of failure,

    cost = C + K·Q        downtime = D + F·Q        length = W + downtime

    h     the hazard of `baseline`        C, K    costs.replacement, costs.failure
    ψ     condition.link                  D, F    durations.replacement, durations.failure
    t_k   the decision age_k
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from pmopt._contract.decisions import Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import (
    Cycle,
    Model,
    Objective,
    Policies,
    Policy,
    Proposal,
    with_failure_rate,
)
from pmopt._contract.tables import ReplacementCosts, ReplacementDurations
from pmopt._core.errors import InputError, check_count
from pmopt._core.parameters import is_number
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.hazard_replacement.advice import Advice
from pmopt._models.hazard_replacement.limit import HazardLimits, Optimum
from pmopt._models.hazard_replacement.parameters import Baseline, Condition
from pmopt._models.hazard_replacement.picture import picture_hazards
from pmopt._models.hazard_replacement.state import LIVING, State, age_at_exposure, with_density
from pmopt._models.hazard_replacement.tables import StateTable, sum_tables, tabulate
from pmopt._models.hazard_replacement.transfer import Transfer

_SHORTEST_SHARE = 1e-3  # of the mean life: the earliest replacement, where that is free
_POLICIES_AT_ONCE = 256
_UNREACHED = 1e-6  # a state that fewer units enter is left out of the advice
_MOST_STATES_REFINED = 8  # a search over more ages takes minutes, and adds little
_FALLING_HAZARD = (
    "The hazard falls somewhere, with age or with the state, so the best ages were searched for "
    "and do not mark one limit on it."
)


class HazardReplacement(Model):
    """Replace a continuously monitored unit at an age that depends on its condition state."""

    name: ClassVar[str] = "hazard_replacement"

    baseline: Baseline
    """The lifetime of a unit whose hazard multiplier stays at 1."""
    condition: Condition = Condition()
    durations: ReplacementDurations = ReplacementDurations()
    costs: ReplacementCosts = ReplacementCosts()

    def declare_decisions(self) -> Sequence[Real]:
        # The middle of a range is where a unit held in that state has a 1 in 5 chance of failing.
        multipliers = np.array(self.condition.multipliers)
        exposures = 0.2 / np.maximum(multipliers, multipliers[multipliers > 0].min())
        typical = age_at_exposure(self.baseline, self.baseline.cumulative_hazard(0.0) + exposures)
        return [
            Real(name, 0, np.inf, typical=float(age), zero_allowed=True, infinity_allowed=True)
            for name, age in zip(self._names, typical, strict=True)
        ]

    def expected_cycle(self, policies: Policies) -> Cycle:
        service, failed = self._totals(self._in_effect(policies))
        return with_failure_rate(self._cycle(service, failed), failed)

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        service, failed = np.zeros(count), np.zeros(count)
        unit, age = np.arange(count), np.zeros(count)
        sojourns = [*self.condition.sojourns, None]
        for name, multiplier, sojourn in zip(
            self._names, self.condition.multipliers, sojourns, strict=True
        ):
            never = np.full(unit.size, np.inf)
            leaves = (
                never if sojourn is None else age + np.maximum(sojourn.sample(rng, unit.size), 0)
            )
            fails = never
            if multiplier:
                endured = rng.exponential(1 / multiplier, unit.size)
                endured += self.baseline.cumulative_hazard(age)
                fails = np.maximum(age_at_exposure(self.baseline, endured), age)
            due = np.maximum(age, policy[name])
            service[unit] = np.minimum(fails, due)
            moves = (leaves < fails) & (leaves <= due) & (age < due)
            failed[unit] = ~moves & (fails < due)
            unit, age = unit[moves], leaves[moves]
        return self._cycle(service, failed)

    def advise(self, age: float, state: int, policy: Mapping[str, float] | None = None) -> Advice:
        """Whether to replace a unit of this age and state now, or else when.

        The policy is the cheapest one, unless another is given.
        """
        if not (is_number(age) and 0 <= age < np.inf):
            raise InputError(f"age: must be a finite number of 0 or more, got {age!r}")
        state = check_count("state", state, 0, len(self._names) - 1)
        chosen = self.cheapest_policy() if policy is None else self.check_policy(policy)
        due, *later = self._in_effect(chosen)[state:].tolist()
        if age >= due:
            message = "Replace it now."
        elif np.isinf(due):
            message = f"Keep it running for as long as it is in state {state}."
        else:
            wait, when = map(self.describe_time, (due - age, due))
            message = f"Replace it in {wait}, at an age of {when}."
        if age < due and later:
            then = (
                "at once"
                if later[0] <= age
                else f"at an age of {self.describe_time(later[0])} or over"
            )
            then = "keep it" if np.isinf(later[0]) else f"replace it {then}"
            message += f" If it enters state {state + 1} first, {then}."
        hazard = float(self._states[state].hazard(np.asarray(age, dtype=float)))
        return Advice(
            float(age), state, hazard, bool(age >= due), max(due, age), max(due - age, 0.0), message
        )

    def with_exponential_sojourns(self) -> "HazardReplacement":
        """The Markov model that has the same mean sojourns."""
        means = [sojourn.expectation() for sojourn in self.condition.sojourns]
        if not np.isfinite(means).all():
            raise InputError(
                "condition.sojourns: one has no finite mean for an exponential to match"
            )
        sojourns = [{"dist": "exponential", "mean": mean} for mean in means]
        return self.with_values({"condition.sojourns": sojourns})

    def extra_cost(self, assumed: "HazardReplacement") -> float:
        """What is lost per unit of time by using the cheapest policy of `assumed` on this unit."""
        if not isinstance(assumed, HazardReplacement) or len(assumed.decisions) != len(self._names):
            raise InputError(
                f"assumed: must be a hazard_replacement model with {len(self._names)} states"
            )
        used, best = (self.evaluate(**m.cheapest_policy()).cost_rate for m in (assumed, self))
        return max(float(used - best), 0.0)

    def describe(self, policy: Policy) -> str:
        ages = self._reached(policy)
        if np.isinf(ages).all():
            return "Run to failure, whatever the state."
        rules = [f"{self._when(age)} in state {state}" for state, age in enumerate(ages)]
        return f"Replace {', '.join(rules)}; and at any failure."

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        rows = [
            (f"In state {state}", f"Replace {self._when(age)}")
            for state, age in enumerate(self._reached(policy))
        ]
        return [*rows, ("At a failure", "Replace")]

    def run_to_failure_policy(self) -> Policy:
        return dict.fromkeys(self._names, np.inf)

    def picture_policy(self, policy: Policy) -> list[Panel]:
        ages = self._reached(policy)
        return [picture_hazards(self, self._states[: ages.size], ages, self._mean_life)]

    def _in_effect(self, policy: Policy | Policies) -> Array:
        """The ages by state. No unit passes a state in which it is replaced at once."""
        ages = np.array([policy[name] for name in self._names], dtype=float)
        return np.where(np.minimum.accumulate(ages) == 0, 0.0, ages)

    def _reached(self, policy: Policy) -> Array:
        """The ages of the states that a unit can live to enter."""
        ages = self._in_effect(policy)
        soonest = 0.0
        for state, sojourn in enumerate(self.condition.sojourns):
            # It must have left every earlier state by the age at which this one replaces it.
            soonest += max(sojourn.support[0], 0.0)
            chances = [law.cdf(ages[state]) for law in self.condition.sojourns[: state + 1]]
            if ages[state] == 0 or soonest > ages[state] or np.prod(chances) < _UNREACHED:
                return ages[: state + 1]
        return ages

    def unreached_decisions(self, policy: Policy) -> Policy:
        ages = dict(zip(self._names, self._in_effect(policy).tolist(), strict=True))
        return {name: ages[name] for name in self._names[self._reached(policy).size :]}

    def planned_time(self, policy: Policy) -> float:
        ages = self._reached(policy)
        return float(ages[np.isfinite(ages)].max(initial=0))

    def _when(self, age: float) -> str:
        if np.isinf(age):
            return "only at failure"
        return f"from an age of {self.describe_time(age)}" if age else "at once"

    def remark_on(self, point: Evaluation) -> list[str]:
        never = np.isinf(list(point.policy.values())).all()
        return ["Run to failure: no planned replacement does better."] * bool(never)

    def propose_policies(self, objective: Objective) -> Proposal:
        aims: dict[str, ReplacementCosts | ReplacementDurations] = {
            "cost": self.costs,
            "unavailability": self.durations,
        }
        aims = aims if objective == "both" else {objective: aims[objective]}
        # An objective that is 0 for every policy leaves the choice to the other.
        aims = {key: aim for key, aim in aims.items() if aim.replacement or aim.failure}
        aims = aims or {"cost": self.costs}
        optima = [self._optimum(aim) for aim in aims.values()]
        ages = self._limits.between(*optima) if optima[1:] else optima[0].ages[:, None]
        notes = tuple(
            f"With {'costs' if key == 'cost' else 'durations'}.replacement at 0, replacing ever "
            f"sooner keeps lowering the {key}. The search stops at an age of "
            f"{self.describe_time(self._shortest_age)}."
            for (key, aim), optimum in zip(aims.items(), optima, strict=True)
            if not aim.replacement and optimum.ages[0] == self._shortest_age
        )
        details: dict[str, Any] = {"iterates": tuple(optima[0].iterates)}
        if self._limits.optimal:
            details["hazard_limit"] = optima[0].limit
        else:
            notes += (_FALLING_HAZARD,)
        return Proposal(
            dict(zip(self._names, ages, strict=True)), details, notes, self._needs_no_search(ages)
        )

    def propose_for_goal(
        self, price: float, max_cost: float, max_unavailability: float
    ) -> Proposal | None:
        if not (0 < price < np.inf == min(max_cost, max_unavailability) and self._limits.optimal):
            return None
        aim = ReplacementCosts(
            replacement=self.costs.replacement + price * self.durations.replacement,
            failure=self.costs.failure + price * self.durations.failure,
        )
        return Proposal(dict(zip(self._names, self._optimum(aim).ages[:, None], strict=True)))

    def _needs_no_search(self, ages: Array) -> bool:
        """Limits miss ages that rise with the state, and hollows in a falling hazard's front."""
        if self._limits.optimal or not self._limits.link_rises:
            return self._limits.optimal
        return bool((ages == ages[:, :1]).all()) or len(ages) > _MOST_STATES_REFINED

    def _optimum(self, aim: ReplacementCosts | ReplacementDurations) -> Optimum:
        durations = (self.durations.replacement, self.durations.failure)
        shortest = 0.0 if aim.replacement else self._shortest_age
        return self._limits.minimise(aim.replacement, aim.failure, durations, shortest)

    def cheapest_policy(self) -> dict[str, Any]:
        if not (self.costs.replacement or self.costs.failure):
            raise InputError("costs: are all 0, so no policy is the cheapest; fill them in")
        if not self._limits.link_rises:
            raise InputError(
                "condition.link: falls somewhere, so the cheapest policy needs a search; find it "
                'with pmopt.solve(model, objective="cost"), and give it to advise or evaluate'
            )
        return dict(zip(self._names, self._optimum(self.costs).ages, strict=True))

    def _cycle(self, service: Array, failed: Array) -> Cycle:
        events = {"replacement": 1, "failure": failed}
        details = {"mean_service_time": service, "failure_probability": failed}
        return Cycle.of_events(self.costs, self.durations, events, running=service, details=details)

    def _totals(self, ages: Array) -> Array:
        """The mean time in service and the chance of failure, for ages as (state, policy)."""
        ages = ages[: len(self._tables)]
        totals = sum_tables(self._tables, ages)
        (rising,) = np.nonzero((ages[1:] > ages[:-1]).any(axis=0))
        for first in range(0, rising.size, _POLICIES_AT_ONCE):
            some = rising[first : first + _POLICIES_AT_ONCE]
            totals[:, some] = self._transfer.totals(ages[:, some])
        totals[1] = np.minimum(totals[1], 1)
        return totals

    @cached_property
    def _names(self) -> list[str]:
        return [f"age_{state}" for state in range(len(self.condition.multipliers))]

    @cached_property
    def _states(self) -> list[State]:
        sojourns = [*map(with_density, self.condition.sojourns), None]
        return [
            State(self.baseline, multiplier, sojourn)
            for multiplier, sojourn in zip(self.condition.multipliers, sojourns, strict=True)
        ]

    @cached_property
    def _tables(self) -> list[StateTable]:
        return tabulate(self._states)

    @cached_property
    def _transfer(self) -> Transfer:
        return Transfer(self._tables)

    @cached_property
    def _mean_life(self) -> float:
        """That of a unit that is never replaced."""
        return float(sum(table.head + table.totals[LIVING] for table in self._tables))

    @property
    def _shortest_age(self) -> float:
        return _SHORTEST_SHARE * self._mean_life

    @cached_property
    def _limits(self) -> HazardLimits:
        return HazardLimits(self.baseline, np.array(self.condition.multipliers), self._tables)
