"""What the model and its stand-ins share: the parameters, the decisions and the prices."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from pmopt._contract.decisions import Constraint, Decision, Integer, Real
from pmopt._contract.formulated import FormulatedModel
from pmopt._contract.model import Cycle, Policies, Policy, with_failure_rate
from pmopt._core.errors import suggest
from pmopt._core.parameters import key_error
from pmopt._core.types import Array
from pmopt._degradation.parameters import SystemParameters
from pmopt._degradation.structure import Layout
from pmopt._degradation.system import DegradingSystem, require_constant_copula
from pmopt._models.threshold_cbm import published, sampled
from pmopt._models.threshold_cbm.block import Design
from pmopt._models.threshold_cbm.outcomes import Outcomes
from pmopt._models.threshold_cbm.parameters import Costs, Durations, Evidence, Maintenance
from pmopt._models.threshold_cbm.play import play

MAX_PERIODS = 200
_LONGEST_INTERVAL = 1e25


class ThresholdPolicy(SystemParameters, FormulatedModel):
    name: ClassVar[str] = "threshold_cbm"

    maintenance: Maintenance
    durations: Durations = Durations()
    costs: Costs = Costs()
    records: Evidence | None = None
    """What a fit found in the records. It changes no policy's cost."""

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        require_constant_copula(self, self.formulation)
        if self.formulation == "published" and not self._layout.fatal_shocks.silent:
            raise key_error(
                "shocks.fatal_probability",
                'the published form has no fatal shocks; use formulation = "corrected"',
            )
        for name in self.records.supported if self.records else ():
            if name not in (known := [*self._names, "interval"]):
                raise key_error(f"records.supported.{name}", f"unknown key; {suggest(name, known)}")
        return self

    @cached_property
    def system(self) -> DegradingSystem:
        """The system as it would be without maintenance."""
        names = [*SystemParameters.model_fields, "time_unit", "formulation"]
        values = {name: getattr(self, name) for name in names}
        return _shared(DegradingSystem.model_construct(**values), tuple(self.processes))

    def declare_decisions(self) -> Sequence[Decision]:
        layout, life = self._layout, self._layout.typical_life
        starts = layout.typical_measures(np.zeros(1))[:, 0]
        thresholds = []
        for name, process, start, limit in zip(
            self._names, layout.processes, starts, layout.typical_limits, strict=True
        ):
            top = float(limit) if limit > 0 else 1.0
            start = float(start) if 0 < start < top else 0.0
            low = start + 0.05 * (top - start)
            highest = top if process.scale.starts_differ else float(process.limit.isf(1e-4))
            limits = 0.0, max(top, highest)
            thresholds.append(Real(name, low, top, top, True, infinity_allowed=True, limits=limits))
        # A PM that restores nothing is not planned, unless [search] asks for it.
        restores = self.maintenance.age_kept < 1 or "periods" in self.search
        periods = Integer("periods", 1, 10, limits=(1, MAX_PERIODS))
        return [
            *thresholds,
            Real("interval", life / 200, life, limits=(life / 6000, 30 * life)),
            periods if restores else replace(periods, max=1, fixed=(True, True)),
        ]

    def declare_constraints(self) -> Sequence[Constraint]:
        floor = self.maintenance.min_reliability
        return [Constraint("maintenance.min_reliability", "reliability", floor)] if floor else []

    def play_cycles(self, policy: Policy, count: int, rng: np.random.Generator) -> Cycle:
        outcomes = self._play(policy, count, rng)
        cycle = self._cycle(
            outcomes, outcomes.alarm_time + outcomes.visits * self._interval(policy)
        )
        rate = outcomes.failed.mean() / max(np.mean(np.asarray(cycle.length)), 1e-300)
        return replace(cycle, details={**cycle.details, "failure_rate": rate})

    @property
    def _layout(self) -> Layout:
        return self.system.layout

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

    def _sample(self, seed: int, design: Design) -> sampled.Sample:
        return sampled.sample(self._layout, self.maintenance.age_kept, seed, design)

    def _from_sample(
        self, policies: Policies, seed: int, blocks: int, design: Design = sampled.FULL
    ) -> Cycle:
        interval, periods = self._interval(policies), list(policies["periods"][:, None])
        plans = list(zip(self._thresholds(policies), interval.tolist(), strict=True))
        found = self._sample(seed, design).estimates(plans, periods, blocks)
        means, covariances = map(np.concatenate, zip(*found, strict=True))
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
        survival, interval = self.system.survival.curve, self._interval(policies)
        age_kept, periods = self.maintenance.age_kept, policies["periods"]
        outcomes = published.outcomes(survival, age_kept, np.array(rules), interval, periods)
        cycle = self._priced(outcomes, interval)
        return replace(
            cycle, details={**cycle.details, "reliability": survival(periods * interval)}
        )

    def _priced(self, outcomes: Outcomes, interval: Array) -> Cycle:
        """The expected cycle that has these outcomes."""
        cycle = self._cycle(outcomes, outcomes.alarm_time + outcomes.visits * interval)
        return with_failure_rate(cycle, outcomes.failed)

    def _cycle(self, outcomes: Outcomes, running: Array, replaced: Any = 1) -> Cycle:
        events = {"replacement": replaced, "monitoring_setup": 1}
        events |= {"monitoring_rate": outcomes.alarm_time, "failure": outcomes.failed}
        events |= {
            "pm": outcomes.pms,
            "restoration": outcomes.pms * (1 - self.maintenance.age_kept),
        }
        details = {name: getattr(outcomes, name) for name in ("alarm_time", "pms", "idle")}
        details |= {"failure_probability": outcomes.failed, "reliability": 1 - outcomes.failed}
        return Cycle.of_events(
            self.costs, self.durations, events, running=running, idle=outcomes.idle, details=details
        )


@lru_cache(maxsize=16)
def _shared(system: DegradingSystem, order: tuple[str, ...]) -> DegradingSystem:
    """The first of all equal systems, so that models that differ in costs share its tables."""
    return system
