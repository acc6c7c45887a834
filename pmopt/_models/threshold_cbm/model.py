"""The threshold_cbm policy and its long-run values.

The system is monitored until the alarm time T, when some process reaches its threshold. It is
then visited every I. A visit that finds it failed replaces it, and so does visit N. Any other
visit is a PM, which multiplies its virtual age by β. Failures between visits are hidden.

    I  interval        N  periods        β  age_kept

    cost   = downtime·idle + (PM cost)·pms + replacement + failure·P(failed)
             + monitoring_setup + monitoring_rate·T
    length = T + I·visits + (PM time)·pms + replacement time

`sampled` gives the corrected form's expectations, `published` the source's, and `play` simulates.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from pmopt._contract.abilities import Effort
from pmopt._contract.cycle import rates
from pmopt._contract.decisions import Constraint, Decision, Integer, Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.formulated import FormulatedModel
from pmopt._contract.model import Cycle, Policies, Policy
from pmopt._core.errors import InputError, check_count
from pmopt._core.parameters import key_error
from pmopt._core.picture import Panel
from pmopt._core.results import draw
from pmopt._core.seeds import settle_seed
from pmopt._core.types import Array
from pmopt._degradation.parameters import SystemParameters
from pmopt._degradation.picture import process_panels
from pmopt._degradation.structure import Layout
from pmopt._degradation.system import DegradingSystem, require_constant_copula
from pmopt._models.threshold_cbm import published, sampled
from pmopt._models.threshold_cbm.outcomes import Outcomes
from pmopt._models.threshold_cbm.parameters import Costs, Durations, Maintenance
from pmopt._models.threshold_cbm.picture import INTERVALS, Diary, picture_costs
from pmopt._models.threshold_cbm.play import play

MAX_PERIODS = 200
_BLOCKS = 8  # of the common sample, for `evaluate`
_WANTED_ERROR = 0.0018  # on a confirmed cost, relative to it
_MOST_BLOCKS = 32
_LONGEST_INTERVAL = 1e25


class ThresholdCBM(SystemParameters, FormulatedModel):
    """Monitor a degrading system until an alarm, then maintain it periodically.

    The decisions are a ``threshold_<process>`` for each process, the `interval` between visits
    and `periods`, the most visits in a cycle.
    """

    name: ClassVar[str] = "threshold_cbm"
    _block_size: ClassVar[int] = sampled.BLOCK

    maintenance: Maintenance
    durations: Durations = Durations()
    costs: Costs = Costs()

    @model_validator(mode="after")
    def _check_formulation(self) -> Self:
        require_constant_copula(self, self.formulation)
        if self.formulation == "published" and not self._layout.fatal_shocks.silent:
            raise key_error(
                "shocks.fatal_probability",
                'the published form has no fatal shocks; use formulation = "corrected"',
            )
        return self

    @cached_property
    def system(self) -> DegradingSystem:
        """The system as it would be without maintenance."""
        names = [*SystemParameters.model_fields, "time_unit", "formulation"]
        values = {name: getattr(self, name) for name in names}
        return _shared(DegradingSystem.model_construct(**values), tuple(self.processes))

    def declare_decisions(self) -> Sequence[Decision]:
        life = self._layout.typical_life
        starts = self._layout.typical_measures(np.zeros(1))[:, 0]
        thresholds = []
        for name, start, limit in zip(
            self._names, starts, self._layout.typical_limits, strict=True
        ):
            top = float(limit) if limit > 0 else 1.0
            start = float(start) if 0 < start < top else 0.0
            low = start + 0.05 * (top - start)
            thresholds.append(Real(name, low, top, top, zero_allowed=True, infinity_allowed=True))
        return [
            *thresholds,
            Real("interval", life / 200, life),
            Integer("periods", 1, 10, limits=(1, MAX_PERIODS)),
        ]

    def declare_constraints(self) -> Sequence[Constraint]:
        floor = self.maintenance.min_reliability
        return [Constraint("maintenance.min_reliability", "reliability", floor)] if floor else []

    def expected_cycle(self, policies: Policies) -> Cycle:
        if self.formulation == "corrected":
            return self._from_sample(policies, sampled.COMMON_SEED, _BLOCKS)
        rules = [published.exact_rule(self._layout, row) for row in self._thresholds(policies)]
        return self._from_rules(policies, rules)

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        return self._priced(self._play(policy, count, rng), self._interval(policy))

    def describe(self, policy: Policy) -> str:
        count, interval = policy["periods"], self.describe_time(policy["interval"])
        if self._runs_to_failure(policy):
            return "Monitor the unit until it fails, and replace it at once."
        opening = f"Monitor the unit until {self._alarm_in_words(policy)}."
        if count == 1:
            return f"{opening} Replace it {interval} later, with no PM."
        return (
            f"{opening} Then visit every {interval}: replace it if it has failed or at visit "
            f"{count}, and otherwise do a PM."
        )

    def plot_paths(
        self, ax: Any = None, *, cycles: int = 3, seed: int | None = 0, **policy: ArrayLike
    ) -> Any:
        """Draw simulated cycles of one policy, on an array of axes, one for each process."""
        cycles, seed = check_count("cycles", cycles, 1, 50), settle_seed(seed)
        return np.ravel(draw(self._picture_paths(self.check_policy(policy), cycles, seed), ax))

    def plot_costs(self, ax: Any = None, **policy: ArrayLike) -> Any:
        """Draw the parts of the cost rate against the interval, around one policy."""
        return draw([self._picture_costs(self.check_policy(policy))], ax)

    def picture_policy(self, policy: Policy) -> list[Panel]:
        # No unit has a copula that changes with time, so there are then no paths to draw.
        paths = [] if self.copula.varies_with_time else self._picture_paths(policy, 3, 0)
        return [*paths, replace(self._picture_costs(policy), column=1)]

    def _picture_paths(self, policy: Policy, cycles: int, seed: int) -> list[Panel]:
        diary, rng = Diary(policy["interval"], self._pm_time), np.random.default_rng(seed)
        for _ in range(cycles):
            diary.stage = 0
            self._play(policy, 1, rng, watch=diary.watch)
            diary.act("Replacement", self.durations.replacement)
        panels = process_panels(self.processes, self.label_time("Time"))
        return diary.picture(panels, self._thresholds(policy)[0])

    def _picture_costs(self, policy: Policy) -> Panel:
        parts = self._cost_rates({**policy, "interval": policy["interval"] * INTERVALS})
        return picture_costs(self, policy["interval"], parts)

    def describe_schedule(self, policy: Policy) -> list[tuple[str, str]]:
        if self._runs_to_failure(policy):
            return [("When it fails", "Replace")]
        rows = [(f"When {self._alarm_in_words(policy)}", "Alarm: stop monitoring")]
        for visit in range(1, policy["periods"] + 1):
            action = "Replace" if visit == policy["periods"] else "PM, or replace if failed"
            rows.append(
                (f"{self.describe_time(visit * policy['interval'])} after the alarm", action)
            )
        return rows

    def remark_on(self, point: Evaluation) -> list[str]:
        remarks = []
        late = np.any(self._thresholds(point.policy)[0] > 0.95 * self._layout.typical_limits)
        if not self.costs.failure and (late or point.details["failure_probability"] > 0.9):
            remarks.append(
                "With costs.failure = 0 a failure costs only its downtime, which pushes the "
                "thresholds towards the limits."
            )
        if self.formulation == "corrected" and point.details["idle"] == 0:
            remarks.append("No sampled unit stood failed: that is rare here, not impossible.")
        return remarks

    def warn_about(self, point: Evaluation) -> list[str]:
        if self.copula.varies_with_time:
            return ["No real unit has a copula that changes with time, so this is unchecked."]
        if (point.cost_rate_se or 0) > 0.01 * point.cost_rate:
            return ["Cycles vary so much that its cost is uncertain by more than 1%."]
        try:
            return super().warn_about(point)
        except InputError as error:  # the corrected form asks more of a system
            return [f"Its real cost could not be checked: {error}."]

    def declare_effort(self) -> Effort:
        from pmopt._models.threshold_cbm.stand_in import stand_in

        rough = stand_in(self)
        return Effort(5_000 if rough is self else 1_000, rough, self.formulation == "corrected")

    def confirm_policies(self, policies: Policies, seed: int) -> Evaluation:
        def valued(blocks: int) -> tuple[Array, Evaluation]:
            cycle = self._from_sample(policies, seed, blocks)
            assert cycle.standard_errors is not None
            totals = cycle.totals(len(policies["periods"]))
            details = {"length": totals[3], **cycle.details}
            floor = self.maintenance.min_reliability
            details["feasible"] = np.asarray(details["reliability"]) >= floor
            values = Evaluation(policies, *rates(totals), details, *cycle.standard_errors)
            return cycle.standard_errors[0] / np.maximum(values.cost_rate, 1e-300), values

        needed = np.ceil((valued(1)[0].max() / _WANTED_ERROR) ** 2)
        return valued(int(np.clip(needed, _BLOCKS, _MOST_BLOCKS)))[1]

    @property
    def _layout(self) -> Layout:
        return self.system._layout

    @property
    def _names(self) -> list[str]:
        return [f"threshold_{name}" for name in self.processes]

    def _thresholds(self, policies: Policies) -> list[tuple[float, ...]]:
        return list(zip(*(np.ravel(policies[name]).tolist() for name in self._names), strict=True))

    def _interval(self, policies: Policies) -> Array:
        return np.minimum(policies["interval"], _LONGEST_INTERVAL)

    def _play(self, policy: Policy, count: int, rng: np.random.Generator, **more: Any) -> Outcomes:
        plan = self._thresholds(policy)[0], float(self._interval(policy)), policy["periods"]
        return play(self._layout, self.maintenance.age_kept, *plan, count, rng, **more)

    def _sample(self, seed: int) -> sampled.Sample:
        return sampled.sample(self._layout, self.maintenance.age_kept, seed, self._block_size)

    def _from_sample(self, policies: Policies, seed: int, blocks: int) -> Cycle:
        interval, periods = self._interval(policies), policies["periods"].tolist()
        plans = list(zip(self._thresholds(policies), interval.tolist(), strict=True))
        tallies = self._sample(seed).tallies(plans, periods, blocks)
        means, covariances = map(
            np.array, zip(*map(sampled.moments, tallies, periods), strict=True)
        )
        cycle = self._priced(Outcomes(*means.T), interval)
        # The delta method. Totals are linear, so pricing each outcome alone gives their slopes.
        base, *each = (
            self._priced(Outcomes(*row), interval).totals(len(plans)) for row in np.eye(6, 5, -1)
        )
        totals, slopes = cycle.totals(len(plans)), np.array(each) - base
        length = np.maximum(totals[3], 1e-300)

        def error(top: int) -> Array:
            with np.errstate(all="ignore"):  # a cycle of no length has a sure, infinite cost
                gradient = (slopes[:, top] - totals[top] / length * slopes[:, 3]) / length
                variance = np.einsum("ip,pij,jp->p", gradient, covariances, gradient)
            return np.sqrt(np.where(totals[3] > 0, variance, 0).clip(0))

        return replace(cycle, standard_errors=(error(0), error(2)))

    def _from_rules(self, policies: Policies, rules: Sequence[Array]) -> Cycle:
        survival, interval = self.system._survival.curve, self._interval(policies)
        age_kept, periods = self.maintenance.age_kept, policies["periods"]
        outcomes = published.outcomes(survival, age_kept, np.array(rules), interval, periods)
        cycle = self._priced(outcomes, interval)
        return replace(
            cycle, details={**cycle.details, "reliability": survival(periods * interval)}
        )

    def _cost_parts(self, outcomes: Outcomes) -> dict[str, Any]:
        costs = self.costs
        return {
            "Replacement": costs.replacement,
            "Monitoring": costs.monitoring_setup + costs.monitoring_rate * outcomes.alarm_time,
            "PM": (costs.pm + costs.restoration * (1 - self.maintenance.age_kept)) * outcomes.pms,
            "Failure": costs.failure * outcomes.failed,
            "Downtime": costs.downtime * outcomes.idle,
        }

    def _cost_rates(self, policy: Mapping[str, ArrayLike]) -> dict[str, Array]:
        """The parts of the cost rate."""
        seen = self.evaluate(**policy).details
        figures = (seen[name] for name in ("pms", "idle", "failure_probability"))
        parts = self._cost_parts(Outcomes(seen["alarm_time"], np.zeros(0), *figures))
        length = np.where(seen["length"] > 0, seen["length"], np.inf)
        return {name: cost / length for name, cost in parts.items()}

    @property
    def _pm_time(self) -> float:
        return self.durations.pm + self.durations.restoration * (1 - self.maintenance.age_kept)

    def _priced(self, outcomes: Outcomes, interval: Array) -> Cycle:
        """The cost and length of a cycle with these outcomes, whether expected or played."""
        events = {"replacement": 1, "monitoring_setup": 1, "monitoring_rate": outcomes.alarm_time}
        events |= {"pm": outcomes.pms, "failure": outcomes.failed}
        return Cycle.of_events(
            self.costs,
            self.durations,
            events | {"restoration": outcomes.pms * (1 - self.maintenance.age_kept)},
            running=outcomes.alarm_time + outcomes.visits * interval,
            idle=outcomes.idle,
            details={
                "alarm_time": outcomes.alarm_time,
                "pms": outcomes.pms,
                "idle": outcomes.idle,
                "failure_probability": outcomes.failed,
                "reliability": 1 - outcomes.failed,
            },
        )

    def _runs_to_failure(self, policy: Policy) -> bool:
        """The published form has visits even then."""
        tops = [process.limit.support[1] for process in self.processes.values()]
        return self.formulation == "corrected" and bool(
            np.all(np.array(self._thresholds(policy)[0]) >= tops)
        )

    def _alarm_in_words(self, policy: Policy) -> str:
        levels = zip(self.processes, self._thresholds(policy)[0], strict=True)
        alarms = [f"{name} reaches {level:.4g}" for name, level in levels if np.isfinite(level)]
        return " or ".join(alarms) or "it fails"


@lru_cache(maxsize=16)
def _shared(system: DegradingSystem, order: tuple[str, ...]) -> DegradingSystem:
    """The first of all equal systems, so that models that differ in costs share its tables."""
    return system
