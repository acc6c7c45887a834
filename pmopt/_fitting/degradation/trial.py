"""A fit's own advice, replayed on its records."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pmopt._contract.model import Model
from pmopt._core.errors import PmoptError
from pmopt._fitting.replay import Claim, replay_records
from pmopt._records.readings import Records

_FEWEST_TO_HOLD_OUT, _FOLDS = 8, 4


def try_advice(model: Model, records: Records, refit: Callable[[Records], Model] | None) -> Claim:
    """With `refit` and enough units, each is played with advice that was fitted without it."""
    from pmopt._search.solve import recommend

    advice, units = recommend(model).point, len(records.units)
    own = Claim(advice, replay_records(model, records, advice.policy), held_out=False)
    if refit is None or units < _FEWEST_TO_HOLD_OUT:
        return own
    folds = np.arange(units) % _FOLDS
    policies = {name: np.full(units, value) for name, value in advice.policy.items()}
    with suppress(PmoptError):  # the rest may be too few to fit
        for fold in range(_FOLDS):
            rest = {k: seen.where(folds[seen.unit] != fold) for k, seen in records.measures.items()}
            other = refit(replace(records, measures=rest))
            for name, value in recommend(other).point.policy.items():
                policies[name][folds == fold] = _in_terms_of(model, other, name, value)
        return Claim(advice, replay_records(model, records, policies), held_out=True)
    return own


def _in_terms_of(model: Any, other: Any, decision: str, value: float) -> float:
    """Another fit's threshold, as the wear that stands for the same reading in this one."""
    name = decision.removeprefix("threshold_")
    if name == decision:
        return value
    scale, reading = model.processes[name].scale, other.processes[name].reading_at(value)
    return max(scale.start - reading if scale.falling else reading - scale.start, 0.0)
