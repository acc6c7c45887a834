"""Quicker, rougher forms of the model, for a search to run on. Its choices are then valued anew."""

from functools import cached_property
from itertools import product
from math import prod

import numpy as np

from pmopt._contract.abilities import Effort
from pmopt._contract.cycle import rates
from pmopt._contract.decisions import Real
from pmopt._contract.model import Cycle, Objective, Policies, Proposal
from pmopt._core.types import Array
from pmopt._models.threshold_cbm import published
from pmopt._models.threshold_cbm.base import ThresholdPolicy
from pmopt._models.threshold_cbm.block import Design
from pmopt._models.threshold_cbm.lattice import lattice
from pmopt._models.threshold_cbm.outcomes import Outcomes
from pmopt._models.threshold_cbm.sampled import COMMON_SEED, Sample

_MOST_TABULATED_CHOICES = 30
_FEW_UNITS, _MORE_UNITS, _FIRST_PERIOD_UNITS = 1024, 4096, 8192
_NEAR = 1.02
_LEAST_IDLE = 1e-8  # of a cycle; a search that told smaller shares apart would only chase noise
_DEAR = 100
_LATE_SHARES = 0.85, 0.96, 0.7  # of a limit


def stand_in(model: ThresholdPolicy) -> ThresholdPolicy:
    """The form that suits how a model's decisions are searched."""
    interval, choices = model.decisions[-2], _choices(model)
    kind: type[ThresholdPolicy]
    if model.formulation == "published":
        if choices < np.inf:
            return model
        kind = _InterpolatedThresholds
    elif choices <= _MOST_TABULATED_CHOICES and isinstance(interval, Real):
        kind = _TabulatedIntervals
    else:
        kind = _SmallSample
    return kind.model_construct(**{name: getattr(model, name) for name in kind.model_fields})


def _choices(model: ThresholdPolicy) -> float:
    """How many sets of thresholds are searched."""
    return prod(np.inf if isinstance(d, Real) else len(d.options) for d in model.decisions[:-2])


class _SmallSample(ThresholdPolicy):
    def expected_cycle(self, policies: Policies) -> Cycle:
        outcomes, interval = Outcomes(*self._outcomes(policies).T), self._interval(policies)
        length = outcomes.alarm_time + outcomes.visits * interval
        idle = np.maximum(outcomes.idle, _LEAST_IDLE * length)
        return self._priced(outcomes._replace(idle=idle), interval)

    def declare_effort(self) -> Effort:
        counts, calm = self.decisions[-1], self._layout.mild_shocks.silent
        assert not isinstance(counts, Real)
        if len(counts.options) == 1 == len(self.processes) or (
            self._dearness >= _DEAR and not calm
        ):
            return Effort(600, sampled=True)
        return Effort(2_000 if calm else 1_200, sampled=True)

    def propose_policies(self, objective: Objective) -> Proposal | None:
        """A late alarm and then prompt replacement: with several thresholds, a narrow valley."""
        *thresholds, interval, periods = self.decisions
        if len(thresholds) == 1 or not all(isinstance(d, Real) for d in thresholds):
            return None
        shares = np.array(list(product(_LATE_SHARES, repeat=2)))
        policies = {d.name: d.decode(np.zeros(len(shares))) for d in (interval, periods)}
        for number, (d, limit) in enumerate(
            zip(thresholds, self._layout.typical_limits, strict=True)
        ):
            assert isinstance(d, Real)
            policies[d.name] = d.snap((shares[:, number % 2] * limit).clip(d.min, d.max))
        return Proposal(policies, complete=False)

    def start_policies(self, rng: np.random.Generator, count: int) -> Policies | None:
        if (late := self.propose_policies("both")) is None:
            return None
        return {name: values[: count // 3] for name, values in late.policies.items()}

    def _outcomes(self, policies: Policies) -> Array:
        plans = list(zip(self._thresholds(policies), self._interval(policies), strict=True))
        sample = self._units(4096 if self._layout.mild_shocks.silent else 2048)
        found = sample.estimates(plans, list(policies["periods"][:, None]), blocks=1)
        return np.concatenate([mean for mean, _ in found])

    def _units(self, size: int) -> Sample:
        """A sample of about this size. Dear failures under shocks take a larger stressed one."""
        dear = self._dearness >= _DEAR and not self._layout.mild_shocks.silent
        return self._sample(
            COMMON_SEED, Design(size, stratified=True, stress_ratio=8 if dear else 0.5)
        )

    @cached_property
    def _dearness(self) -> float:
        """The power of 10 that a failure and a life of downtime are worth in replacements."""
        costs = self.costs
        lost = costs.failure + costs.downtime * self._layout.typical_life
        spent = (costs.replacement + costs.monitoring_setup) or lost or 1.0
        return float(10 ** np.floor(np.log10(max(lost / spent, 1))))


class _TabulatedIntervals(_SmallSample):
    """Later periods are played on few units, and again on more where a policy looks cheap."""

    def _outcomes(self, policies: Policies) -> Array:
        outcomes = self._tabulated(policies, _FEW_UNITS)
        near = self._cost_rates(policies, outcomes) < _NEAR * self._cost_to_beat
        if (near := near & (policies["periods"] > 1)).any():
            some = {name: values[near] for name, values in policies.items()}
            outcomes[near] = self._tabulated(some, _MORE_UNITS)
        return outcomes

    def declare_effort(self) -> Effort:
        return Effort(2_500, sampled=True)

    def _tabulated(self, policies: Policies, units: int) -> Array:
        *_, searched, counts = self.decisions
        assert isinstance(searched, Real)
        assert not isinstance(counts, Real)
        most = int(max(counts.options.max(), policies["periods"].max()))
        span = searched.min or 1e-6 * searched.max, searched.max
        samples = self._units(_FIRST_PERIOD_UNITS), self._units(units)
        plans, interval = self._thresholds(policies), self._interval(policies)
        outcomes = np.empty((len(plans), len(Outcomes._fields)))
        for levels in dict.fromkeys(plans):
            rows = [row for row, plan in enumerate(plans) if plan == levels]
            table = lattice(samples, levels, most, span, self._dearness)
            outcomes[rows] = table.outcomes(interval[rows], policies["periods"][rows])
        return outcomes

    def _cost_rates(self, policies: Policies, outcomes: Array) -> Array:
        cycle = self._priced(Outcomes(*outcomes.T), self._interval(policies))
        return rates(cycle.totals(len(outcomes)))[0]

    @cached_property
    def _cost_to_beat(self) -> float:
        """About the least cost with the fewest periods, among policies that are safe enough."""
        positions = np.linspace(0, 1, 33)
        axes = [np.unique(decision.decode(positions)) for decision in self.decisions]
        grid = map(np.ravel, np.meshgrid(*axes[:-1], axes[-1][:1]))
        policies = dict(zip(self.declared_decisions, grid, strict=True))
        outcomes = self._tabulated(policies, _FEW_UNITS)
        most = min(1 - self.maintenance.min_reliability, self.stated_goal.max_failure_chance or 1)
        costs = self._cost_rates(policies, outcomes)
        return float(costs[outcomes[:, -1] <= most].min(initial=np.inf))


class _InterpolatedThresholds(ThresholdPolicy):
    def expected_cycle(self, policies: Policies) -> Cycle:
        rows, searched = self._thresholds(policies), self.decisions[:-2]
        rules = {
            row: published.rough_rule(self._layout, row, searched) for row in dict.fromkeys(rows)
        }
        return self._from_rules(policies, [rules[row] for row in rows])

    def declare_effort(self) -> Effort:
        return Effort(6_000)
