"""Quicker, rougher forms of the model, for a search to run on. Its choices are then valued anew."""

from math import prod
from typing import ClassVar

import numpy as np

from pmopt._contract.abilities import Effort
from pmopt._contract.decisions import Real
from pmopt._contract.model import Cycle, Policies
from pmopt._models.threshold_cbm import published
from pmopt._models.threshold_cbm.base import ThresholdPolicy
from pmopt._models.threshold_cbm.lattice import lattice
from pmopt._models.threshold_cbm.outcomes import Outcomes
from pmopt._models.threshold_cbm.sampled import COMMON_SEED

_MOST_TABULATED_CHOICES = 30
_LATTICE_BLOCKS = 2


def stand_in(model: ThresholdPolicy) -> ThresholdPolicy:
    """The form that suits how a model's decisions are searched."""
    *thresholds, interval, _ = model.decisions
    choices = prod(np.inf if isinstance(d, Real) else len(d.options) for d in thresholds)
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


class _SmallSample(ThresholdPolicy):
    _block_size: ClassVar[int] = 4096

    def expected_cycle(self, policies: Policies) -> Cycle:
        return self._from_sample(policies, COMMON_SEED, blocks=1)

    def declare_effort(self) -> Effort:
        return Effort(3_000 if self._layout.mild_shocks.silent else 1_600, sampled=True)


class _TabulatedIntervals(ThresholdPolicy):
    def expected_cycle(self, policies: Policies) -> Cycle:
        *_, searched, counts = self.decisions
        assert isinstance(searched, Real)
        assert not isinstance(counts, Real)
        most = int(max(counts.options.max(), policies["periods"].max()))
        sample, interval = self._sample(COMMON_SEED), self._interval(policies)
        rows = zip(self._thresholds(policies), interval, policies["periods"], strict=True)
        outcomes = [
            lattice(sample, levels, most, _LATTICE_BLOCKS, searched.max).outcomes(*plan)
            for levels, *plan in rows
        ]
        return self._priced(Outcomes(*np.array(outcomes).T), interval)

    def declare_effort(self) -> Effort:
        return Effort(10_000, sampled=True)


class _InterpolatedThresholds(ThresholdPolicy):
    def expected_cycle(self, policies: Policies) -> Cycle:
        rows, searched = self._thresholds(policies), self.decisions[:-2]
        rules = {
            row: published.rough_rule(self._layout, row, searched) for row in dict.fromkeys(rows)
        }
        return self._from_rules(policies, [rules[row] for row in rows])

    def declare_effort(self) -> Effort:
        return Effort(6_000)
