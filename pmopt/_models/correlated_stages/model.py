"""Replacement of a unit whose stages have correlated durations (Shaw, Hsu and Tyan, 1979).

The unit earns in stages 0 to n - 1 and is worthless in stage n. The duration r_i of stage i is
exponential with mean η_i, and successive durations form a Markov chain with correlation ρ, so a
short stage foretells short ones. On entering stage j the unit is replaced if r_(j-1) < t_j.
If that happens on entering stage N,

    net reward = Σ_(i<N) β_i·c(r_i) - p_N        length = Σ_(i<N) r_i + d_N

and the cost rate is minus the net reward rate.

    η, ρ    stages.mean_duration, stages.correlation     p    costs.replacement
    β, c    stages.reward_rate, stages.reward_shape      d    durations.replacement
    t_j     the decision replace_below_j
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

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
from pmopt._contract.wording import Wording
from pmopt._core.parameters import key_error
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.correlated_stages.parameters import (
    MAX_STAGES,
    Costs,
    Durations,
    Stages,
    per_stage,
)
from pmopt._models.correlated_stages.planning import Planner, Plans
from pmopt._models.correlated_stages.values import Line

_MOST_LABELS = 12


class CorrelatedStages(Model):
    """Replace a unit on entering a stage, when the stage before it was too short."""

    name: ClassVar[str] = "correlated_stages"

    stages: Stages
    durations: Durations = Durations()
    costs: Costs = Costs()

    @model_validator(mode="after")
    def _check_lists(self) -> Self:
        self._count  # noqa: B018
        return self

    def declare_decisions(self) -> Sequence[Real]:
        return [
            Real(name, 0, np.inf, typical=float(mean), zero_allowed=True, infinity_allowed=True)
            for name, mean in zip(self._names, self._line.means, strict=False)
        ]

    def expected_cycle(self, policies: Policies) -> Cycle:
        thresholds = np.column_stack([policies[name] for name in self._names])
        with np.errstate(over="ignore"):
            thresholds = thresholds / self._line.means[:-1]
        net, downtime, service, stages, worn_out = self._line.outcomes(thresholds)
        length = service + downtime
        details = {"reward_rate": net / length, "mean_service_time": service, "mean_stages": stages}
        details["failure_probability"] = worn_out
        return with_failure_rate(Cycle(-net, downtime, length, details), worn_out)

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        line, correlation = self._line, self.stages.correlation
        earned, service, last = np.zeros(count), np.zeros(count), np.zeros(count, int)
        unit, relative = np.arange(count), rng.exponential(size=count)
        for stage, threshold in enumerate([*(policy[name] for name in self._names), np.inf]):
            if stage and correlation < 1:
                shift = 2 * correlation * relative / (1 - correlation)
                relative = rng.noncentral_chisquare(2, shift) * (1 - correlation) / 2
            time = line.means[stage] * relative
            paid_time = np.maximum(time - (line.shape.delay or 0), 0)
            earning = time**2 / 2 if line.shape.form == "linear" else paid_time
            earned[unit] += line.reward_rates[stage] * earning
            service[unit] += time
            last[unit] = stage
            unit, relative = unit[time >= threshold], relative[time >= threshold]
        return Cycle(
            cost=line.costs[last] - earned,
            downtime=line.downtimes[last],
            length=service + line.downtimes[last],
            details={
                "mean_service_time": service,
                "mean_stages": last + 1,
                "failure_probability": last == self._count - 1,
            },
        )

    def simulate(self, **options: Any) -> Evaluation:  # type: ignore[override]
        """The same as `evaluate`, with standard errors, from playing the policy `cycles` times."""
        played = super().simulate(**options)
        # A rate is a ratio of means, so it cannot be averaged cycle by cycle like other details.
        details = {"length": played.details["length"], "reward_rate": -played.cost_rate}
        return replace(played, details={**details, **played.details})

    def describe(self, policy: Policy) -> str:
        rules: list[str] = []
        for stage, threshold in self._reachable(policy):
            if np.isinf(threshold):
                rules.append(f"on entering stage {stage}{' at the latest' if rules else ''}")
            elif threshold:
                rules.append(f"on entering stage {stage} {self._condition(stage, threshold)}")
        return f"Replace {'; '.join(rules)}."

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        def action(stage: int, threshold: float) -> str:
            if np.isinf(threshold):
                return "Replace"
            return f"Replace {self._condition(stage, threshold)}" if threshold else "Keep running"

        return [
            (f"On entering stage {j}", action(j, limit)) for j, limit in self._reachable(policy)
        ]

    def run_to_failure_policy(self) -> Policy:
        return dict.fromkeys(self._names, 0.0)

    def picture_policy(self, policy: Policy) -> list[Panel]:
        """Which durations of the stage before lead to a replacement, on entering each stage."""
        means = self._line.means
        relative = np.array([[policy[name] for name in self._names]]) / means[:-1]
        stages, thresholds = map(np.array, zip(*self._reachable(policy), strict=True))
        shares = np.maximum(self._line.stops(relative)[0, : stages.size], 0)
        top = max(2 * means.max(), 1.15 * thresholds[np.isfinite(thresholds)].max(initial=0))
        heights = np.minimum(thresholds, top)
        title = self.label_time("Duration of the stage before")
        panel = Panel("Stage entered", title, y_range=(0, top), legend="above", grid="y")
        panel.x_ticks = {j: str(j) for j in stages[:: -(-stages.size // _MOST_LABELS)]}
        if stages.size <= _MOST_LABELS:
            panel.x_ticks = {
                j: f"{j}\n{share:.0%}" for j, share in zip(stages, shares, strict=True)
            }
            panel.x_label += ", and the share of units replaced there"
        panel.events(stages, means[stages - 1], "Mean duration", "black", symbol="D", size=5)
        panel.boxes(stages - 0.3, 0, 0.6, heights, "Replace", 1, opacity=0.75)
        return [panel.boxes(stages - 0.3, heights, 0.6, top - heights, "Keep running", opacity=0.3)]

    def _reachable(self, policy: Policy) -> list[tuple[int, float]]:
        """Each stage and its threshold, up to the first at which every unit is replaced."""
        thresholds = [*(policy[name] for name in self._names), np.inf]
        return list(enumerate(thresholds[: thresholds.index(np.inf) + 1], 1))

    def unreached_decisions(self, policy: Policy) -> Policy:
        return dict.fromkeys(self._names[len(self._reachable(policy)) :], np.inf)

    def _condition(self, stage: int, threshold: float) -> str:
        return f"if stage {stage - 1} lasted less than {self.describe_time(threshold)}"

    def remark_on(self, point: Evaluation) -> list[str]:
        if not any(point.policy.values()):
            return ["Every unit is kept until it is worthless."]
        return [f"The net reward is {Wording.of(self).rate(-point.cost_rate)}."]

    def warn_about(self, point: Evaluation) -> list[str]:
        if not self._most_rewarding.beaten[0]:
            return []
        net, downtime, service, _ = self._line.totals(self._most_rewarding.thresholds)[:, 0]
        found = float(net / (service + downtime))
        best, stages = self._planner.best_of_all_rules(found)
        return [
            f"The best rule is not a threshold: on entering stage {' or '.join(map(str, stages))} "
            "it pays to replace after some long durations and not after shorter ones. Such a rule "
            f"earns a net reward rate of {best:.5g}, against {found:.5g} for the best thresholds."
        ]

    def propose_policies(self, objective: Objective) -> Proposal:
        plans = self._most_rewarding
        details = {"iterates": tuple(plans.iterates[:, 0].tolist())}
        thresholds, beaten = plans.thresholds, bool(plans.beaten[0])
        if objective == "both" and self._line.downtimes.any():
            thresholds, beaten = self._planner.front()
        elif objective == "unavailability" and self._line.downtimes.any():
            plans, details = self._planner.best(np.ones(1)), {}
            thresholds, beaten = plans.thresholds, bool(plans.beaten[0])
        note = (
            "The best rule is not a threshold, for some or all of these policies. They are the "
            "best thresholds that were found."
        )
        return Proposal(
            self._in_time(thresholds),
            {**details, "threshold_is_best": not beaten},
            (note,) if beaten else (),
            complete=not (beaten and objective == "both"),
        )

    def propose_for_goal(
        self, price: float, max_cost: float, max_unavailability: float
    ) -> Proposal | None:
        if not 0 < price < np.inf == min(max_cost, max_unavailability):
            return None
        plans = self._planner.at_price(price)
        return Proposal(self._in_time(plans.thresholds), complete=not plans.beaten[0])

    def _in_time(self, thresholds: Array) -> Policies:
        return dict(zip(self._names, (thresholds * self._line.means[:-1]).T, strict=True))

    @cached_property
    def _count(self) -> int:
        """The number of stages, which any list gives."""
        names = ("stages.mean_duration", "stages.reward_rate", "durations.replacement")
        values = {name: self.value(name) for name in (*names, "costs.replacement")}
        lengths = {name: len(value) for name, value in values.items() if isinstance(value, list)}
        if not lengths:
            raise key_error(names[0], "must be a list, to give the number of stages")
        first, count = next(iter(lengths.items()))
        if not 2 <= count <= MAX_STAGES:
            raise key_error(first, f"must list from 2 to {MAX_STAGES} stages, got {count}")
        for name, length in lengths.items():
            if length != count:
                raise key_error(name, f"has {length} values, but {first} has {count}")
        return count

    @cached_property
    def _names(self) -> list[str]:
        return [f"replace_below_{stage}" for stage in range(1, self._count)]

    @cached_property
    def _line(self) -> Line:
        def each(values: tuple[float, ...]) -> Array:
            return per_stage(values, self._count)

        return Line(
            means=each(self.stages.mean_duration),
            reward_rates=each(self.stages.reward_rate),
            shape=self.stages.reward_shape,
            correlation=self.stages.correlation,
            costs=each(self.costs.replacement),
            downtimes=each(self.durations.replacement),
        )

    @cached_property
    def _planner(self) -> Planner:
        return Planner(self._line)

    @cached_property
    def _most_rewarding(self) -> Plans:
        return self._planner.best(np.zeros(1))
