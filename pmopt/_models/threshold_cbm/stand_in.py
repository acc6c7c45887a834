"""Quicker, rougher forms of the model, for a search to run on. Its choices are then valued anew."""

from functools import cached_property
from math import prod

import numpy as np

from pmopt._contract.abilities import Effort
from pmopt._contract.decisions import Real
from pmopt._contract.model import Cycle, Policies
from pmopt._core.types import Array
from pmopt._models.threshold_cbm import published
from pmopt._models.threshold_cbm.base import ThresholdPolicy
from pmopt._models.threshold_cbm.block import Design
from pmopt._models.threshold_cbm.lattice import lattice
from pmopt._models.threshold_cbm.outcomes import Outcomes
from pmopt._models.threshold_cbm.sampled import COMMON_SEED, Sample

_MOST_TABULATED_CHOICES = 30
_UNIT_PERIODS = 200_000  # for each interval of a lattice, over all thresholds
_LEAST_IDLE = 1e-8  # of a cycle; a search that told smaller shares apart would only chase noise
_DEAR = 100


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
        return Effort(2_000 if self._layout.mild_shocks.silent else 1_200, sampled=True)

    def _outcomes(self, policies: Policies) -> Array:
        plans = list(zip(self._thresholds(policies), self._interval(policies), strict=True))
        sample = self._units(4096 if self._layout.mild_shocks.silent else 2048)
        found = sample.estimates(plans, list(policies["periods"][:, None]), blocks=1)
        return np.concatenate([mean for mean, _ in found])

    def _units(self, size: int) -> Sample:
        """A sample of about this size. Dear failures under shocks take a larger stressed one."""
        dear = self._dearness >= _DEAR and not self._layout.mild_shocks.silent
        return self._sample(
            COMMON_SEED, Design(size, stratified=True, stress_ratio=4 if dear else 0.5)
        )

    @cached_property
    def _dearness(self) -> float:
        """The power of 10 that a failure and a life of downtime are worth in replacements."""
        costs = self.costs
        lost = costs.failure + costs.downtime * self._layout.typical_life
        spent = (costs.replacement + costs.monitoring_setup) or lost or 1.0
        return float(10 ** np.floor(np.log10(max(lost / spent, 1))))


class _TabulatedIntervals(_SmallSample):
    def _outcomes(self, policies: Policies) -> Array:
        *_, searched, counts = self.decisions
        assert isinstance(searched, Real)
        assert not isinstance(counts, Real)
        most = int(max(counts.options.max(), policies["periods"].max()))
        # The fewer the periods to play, the more units can be afforded for them.
        size = 2 ** int(np.log2(np.clip(_UNIT_PERIODS / (_choices(self) * most), 2048, 8192)))
        samples = self._units(8192), self._units(size)
        plans, interval = self._thresholds(policies), self._interval(policies)
        outcomes = np.empty((len(plans), len(Outcomes._fields)))
        for levels in dict.fromkeys(plans):
            rows = [row for row, plan in enumerate(plans) if plan == levels]
            table = lattice(samples, levels, most, searched.max, self._dearness)
            outcomes[rows] = table.outcomes(interval[rows], policies["periods"][rows])
        return outcomes

    def declare_effort(self) -> Effort:
        return Effort(2_500, sampled=True)


class _InterpolatedThresholds(ThresholdPolicy):
    def expected_cycle(self, policies: Policies) -> Cycle:
        rows, searched = self._thresholds(policies), self.decisions[:-2]
        rules = {
            row: published.rough_rule(self._layout, row, searched) for row in dict.fromkeys(rows)
        }
        return self._from_rules(policies, [rules[row] for row in rows])

    def declare_effort(self) -> Effort:
        return Effort(6_000)
