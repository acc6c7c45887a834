"""`fit_wear`: choose and estimate the wear, solve, and replay the advice."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pmopt._contract.model import Policy
from pmopt._contract.wording import percent
from pmopt._core.errors import InfeasibleError, InputError
from pmopt._core.parameters import is_number
from pmopt._core.types import FrozenDict
from pmopt._fitting.replay import Claim, replay_records
from pmopt._fitting.wear.last_stretch import with_late_scatter
from pmopt._fitting.wear.likelihood import START, Estimate
from pmopt._fitting.wear.limit import Limit, estimate_limit
from pmopt._fitting.wear.prediction import extrapolates, new_unit, share_covered
from pmopt._fitting.wear.result import WearFit
from pmopt._fitting.wear.sample import Sample, take_sample
from pmopt._fitting.wear.selection import FOLDS, choose, folds
from pmopt._models.wear_inspection import WearInspection
from pmopt._models.wear_inspection.wear import Wear
from pmopt._records.readings import Readings, Records
from pmopt._search.settings import Settings
from pmopt._search.solve import advised_front, recommend

_FEWEST_TO_HOLD_OUT = 2 * FOLDS
_FEW_UNITS = 10
_WILD = -25.0  # the log density of a standardised reading: 7 sd of a normal law


def fit_wear(
    records: Records,
    *,
    limit: float | None = None,
    start: float | None = None,
    values: Mapping[str, Any] = FrozenDict(),
    advise: bool = True,
) -> WearFit:
    """Fit the one measure of some records. `values` are further parameters, by dotted name."""
    ((measure, readings),) = records.measures.items()
    _check_early(values)
    limit, start = values.get("wear.limit", limit), values.get("wear.start", start)

    sample = _sample(readings, start)
    failed = next(iter(records.failures.values()), None)
    end = estimate_limit(readings, sample, failed) if limit is None else Limit(limit)
    _require_ahead(sample, end.mean, sample.levels[:, 0].mean() if start is None else 0.0)
    estimate, candidates = choose(sample, sample.level_of(end.mean), values.get("wear.process"))
    _require_ahead(sample, end.mean, estimate.values[START])

    def model_of(estimate: Estimate) -> WearInspection:
        own = readings.where(np.isin(readings.unit, estimate.sample.units))
        wear = with_late_scatter(Wear(**new_unit(estimate, end)), own)
        return WearInspection(wear=wear, time_unit=records.time_unit).with_values(values)

    model, claim = model_of(estimate), None
    doubts = [*records.warnings, *_doubts(estimate, end, records)]
    if advise and any(model.costs.to_dict().values()):
        try:
            claim = _test_advice(model, estimate, model_of, _with_failures(records, model, end))
            doubts[:0] = claim.list_warnings()
        except InfeasibleError as error:
            doubts.append(f"there is no advice to replay, as {error}")
    model = model.with_values({"cautions": [*model.cautions, *doubts]})
    return WearFit(measure, model, claim, estimate, tuple(candidates), end, records)


def _check_early(values: Mapping[str, Any]) -> None:
    """Refuse a wrong cost, duration or steering value before the work is done."""
    early = ("costs.", "durations.", "wear.process")
    priced = {key: value for key, value in values.items() if key.startswith(early)}
    WearInspection(wear=Wear(mean=1, sd=1, limit=1)).with_values(priced)
    for key in ("wear.limit", "wear.start"):
        if not (is_number(value := values.get(key, 0)) and np.isfinite(value)):
            raise InputError(f"{key}: must be a finite number, got {value!r}")


def _sample(readings: Readings, start: float | None) -> Sample:
    """With no start given or read, a measure that is heading back to about 0 starts there."""
    sample = take_sample(readings, start)
    if start is None and readings.age.all() and sample.span > 0 and readings.value.min() >= 0:
        early = readings.where(readings.age <= np.median(readings.age))
        if np.ptp(early.age) and np.polyfit(early.age, early.value, 1)[1] < 0.15 * sample.span:
            return take_sample(readings, 0.0)
    return sample


def _require_ahead(sample: Sample, limit: float, begun: float) -> None:
    if sample.level_of(limit) <= begun:
        raise InputError(
            f"limit: the readings {'rise' if sample.span > 0 else 'fall'} from about "
            f"{sample.reading_of(begun):.4g}, away from a limit of {limit:g}"
        )


def _doubts(estimate: Estimate, limit: Limit, records: Records) -> list[str]:
    sample, doubts = estimate.sample, []
    if extrapolates(estimate, limit):
        doubts.append(
            f"the answer is an extrapolation: the units have come only "
            f"{percent(share_covered(estimate, limit.mean), 2)} of the way to the limit. "
            "wear.limit_sd allows for a moderate surprise in the rest, but not for a sharp bend"
        )
    if sample.units.size < _FEW_UNITS:
        doubts.append(
            f"{sample.units.size} units say little about the fastest, so the advice is cautious"
        )
    terms = estimate.predict(sample)
    surprise = terms.log_density - terms.log_precision
    if surprise.min() < _WILD:
        row, column = np.argwhere(surprise < _WILD)[0]
        doubts.append(
            f"unit '{records.units[sample.units[row]]}': the reading of "
            f"{sample.reading_of(sample.levels[row, column]):.6g} at age "
            f"{sample.ages[row, column] * sample.period:.6g} is far from its path; look for a "
            "typing error, a replaced part or a shock"
        )
    return doubts


def _test_advice(
    model: WearInspection,
    estimate: Estimate,
    model_of: Callable[[Estimate], WearInspection],
    records: Records,
) -> Claim:
    """What `solve` will advise, and a replay in which each unit gets the advice of the others."""
    choice = advised_front(model, Settings()).choice
    sample, count = estimate.sample, len(records.units)
    own = Claim(choice.point, replay_records(model, records, choice.point.policy), held_out=False)
    if sample.units.size < _FEWEST_TO_HOLD_OUT:
        return own
    policies = {name: np.full(count, value) for name, value in choice.point.policy.items()}
    for out in folds(sample.units.size):
        without = model_of(estimate.refit(sample.take(~out)))
        for name, value in _advice(without, choice.point.policy == choice.cheapest.policy).items():
            policies[name][sample.units[out]] = value
    held_out = Claim(choice.point, replay_records(model, records, policies), held_out=True)
    # Advice that does badly on the very units behind it must not hide behind that of the folds.
    return own if own.list_warnings() and own.replay.failed > held_out.replay.failed else held_out


def _advice(model: WearInspection, cheapest: bool) -> Policy:
    if cheapest and (policies := model.promising_policies):
        return {name: values[0] for name, values in policies.items()}
    return recommend(model).point.policy


def _with_failures(records: Records, model: WearInspection, limit: Limit) -> Records:
    """Where limits differ, each unit's own is the end of its record: it gets to the mean there."""
    if limit.failed is None or not limit.sd:
        return records
    ((measure, readings),) = records.measures.items()
    wear = model.wear
    short = wear.limit - 1e-9 * (wear.limit - wear.start)
    capped = np.where(wear.direction * (readings.value - short) > 0, short, readings.value)
    after = np.searchsorted(readings.unit, limit.failed, side="right")
    ended = Readings(
        np.insert(readings.unit, after, limit.failed),
        np.insert(readings.age, after, readings.age[after - 1]),
        np.insert(capped, after, wear.limit),
    )
    return replace(records, measures={measure: ended})
