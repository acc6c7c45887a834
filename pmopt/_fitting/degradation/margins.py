"""How late the records show that it is safe to act.

The model takes each path as smooth and exactly known, so left alone it waits until the last
moment. What matters is the lead: the time from a threshold to the limit. A threshold is supported
for an interval if only one unit in a thousand has a lead under one and a half intervals, both

    by the fit, after the largest rise between two readings that its paths do not explain, and
    by the leads of the units that reached the limit, taken as lognormal.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from pmopt._contract.decisions import Real
from pmopt._contract.wording import figure, percent
from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting.degradation.measure import MeasureFit
from pmopt._models.recorded import Polylines

if TYPE_CHECKING:
    from pmopt._models.threshold_cbm import ThresholdCBM

_SHARES = 1 - np.geomspace(0.9, 0.002, 80)  # of the way from a new unit's wear to the limit
_RARELY = 0.001
_SCORE = 3.6  # Student's t for that share, with twenty units
_SAFETY = 1.5  # a few units may show less spread than there is
_QUICKEST = 0.01  # of a life: the least time allowed for acting on an alarm
_AGES = np.append(0, np.geomspace(1e-4, 1e3, 4000))  # in the longest age on record
_LAST_STRETCH, _LARGE_LEAP = 0.9, 0.15


def bounded(model: "ThresholdCBM", measures: Mapping[str, MeasureFit]) -> dict[str, Any]:
    """The ``search`` and ``records.supported`` tables. Entries that a model has are kept."""
    *thresholds, searched, _ = model.decisions
    if not isinstance(searched, Real):
        intervals = np.array(searched.options, float)
    else:
        quickest = _QUICKEST * model.system.layout.typical_life
        least = searched.min if searched.fixed[0] and searched.min else min(quickest, searched.max)
        intervals = np.unique(_rounded_down(np.geomspace(least, searched.max, 15), 2).clip(least))
        intervals[0] = least if searched.fixed[0] else _rounded_down(least, 2)
    corners, safe = {"interval": intervals}, np.ones(intervals.size, bool)
    for name, measure in measures.items():
        levels, leads = _leads(measure)
        supported = (leads >= intervals[:, None]).sum(axis=1)
        corners[f"threshold_{name}"] = levels[np.maximum(supported - 1, 0)]
        safe &= supported > 0
    choice = 0
    if safe.sum() > 1 and any(model.costs.to_dict().values()):
        some = {name: values[safe] for name, values in corners.items()}
        with suppress(InputError):  # some units may never raise an alarm, as a solve will say
            choice = int(model.evaluate(**some, periods=1).cost_rate.argmin())
    corner = {name: float(values[choice]) for name, values in corners.items()}
    search = {decision.name: {"max": corner[decision.name]} for decision in thresholds}
    if model.maintenance.age_kept == 1:  # PMs may call for long intervals
        search["interval"] = {"min": float(intervals[0] / 2), "max": corner["interval"]}
    if not safe.any():
        corner["interval"] = 0.0
    return {"search": search | dict(model.search), "records.supported": corner}


def _rounded_down(values: Any, digits: int) -> Any:
    unit = 10.0 ** (np.floor(np.log10(values)) - digits + 1)
    return np.vectorize(lambda x: float(f"{x:.12g}"))(np.floor(values / unit + 1e-9) * unit)


def _leads(measure: MeasureFit) -> tuple[Array, Array]:
    """Rising thresholds, as wear, and the lead that can be counted on from each."""
    levels = _rounded_down(_wear_at(measure, _SHARES), 4)
    readings = measure.readings
    leads = _fitted_leads(measure, levels + _leap(measure), measure.effect.isf(_RARELY))
    if (recorded := _recorded_leads(measure, levels)).shape[1] > 1:
        logs = np.log(np.maximum(recorded, 1e-9 * readings.age.max()))
        spread = _SCORE * logs.std(axis=1, ddof=1) * np.sqrt(1 + 1 / logs.shape[1])
        usual = np.exp(logs.mean(axis=1) - spread)
        leads = np.minimum(leads, np.minimum(usual, np.quantile(recorded, _RARELY, axis=1)))
    return levels, np.minimum.accumulate(leads) / _SAFETY


def _leap(measure: MeasureFit) -> float:
    """The largest rise between two readings that the paths do not explain, but for a rare one."""
    rises = measure.direction * np.diff(measure.residuals)[measure.readings.follows]
    return max(float(np.quantile(rises, 1 - _RARELY)), 0) if rises.size else 4 * measure.residual_sd


def _wear_at(measure: MeasureFit, share: Any) -> Any:
    new, top = float(measure.wear(measure.effect.ppf(0.5), np.zeros(1))[0]), measure.allowance
    new = new if 0 < new < top else 0.0
    return new + share * (top - new)


def _fitted_leads(measure: MeasureFit, levels: Any, effects: Any) -> Array:
    ages = _AGES * measure.readings.age.max()
    with np.errstate(all="ignore"):
        path = np.fmax.accumulate(measure.path(ages)).clip(max=1e200)

        def age_at(wear: Any) -> Array:
            needed = wear - effects if measure.additive else wear / np.maximum(effects, 0)
            return np.interp(needed, path, ages, right=np.inf)

        lives = age_at(measure.allowance)
        leads = lives - age_at(np.minimum(levels, measure.allowance))
    return np.where(lives < np.inf, leads, np.inf)


def _recorded_leads(measure: MeasureFit, levels: Array) -> Array:
    """A row for each level, and a column for each unit that reached the limit."""
    unit, age, value = measure.readings.unit, measure.readings.age, measure.readings.value
    paths = Polylines(unit, age, measure.direction * (value - measure.start), unit.max() + 1)
    wanted = np.append(levels, (1 - 1e-9) * measure.allowance)
    *alarms, failures = paths.starting_at(0.0).first_reaching(wanted, True)
    failed = (failures > 0) & (failures < np.inf)
    return failures[failed] - np.array(alarms)[:, failed]


def misfit(measure: MeasureFit) -> str:
    """A sentence, if the records' paths are less orderly than the model's."""
    reason = _quick_ends(measure)
    if not reason and (leap := _leap(measure)) > _LARGE_LEAP * (
        measure.allowance - _wear_at(measure, 0)
    ):
        reason = (
            f"'{measure.name}' moves up to {figure(leap)} more between readings than it expects"
        )
    advice = "keep to the bounds in [search], or fit with --model wear_inspection"
    return reason and f"threshold_cbm does not suit these paths: {reason}; {advice}"


def _quick_ends(measure: MeasureFit) -> str:
    """Words for units that cover the last stretch to the limit much faster than the fit says."""
    level = _wear_at(measure, _LAST_STRETCH)
    (recorded,) = np.sort(_recorded_leads(measure, np.array([level])))
    fitted = _fitted_leads(measure, level, measure.effect.ppf((np.arange(1000) + 0.5) / 1000))
    chances = np.searchsorted(np.sort(fitted), 1.15 * recorded) / fitted.size
    count, units = np.arange(1, recorded.size + 1), np.unique(measure.readings.unit).size
    surprising = (special.bdtrc(count - 1, units, chances + 1e-3 * (1 - chances)) < 1e-3) & (
        count > 2
    )
    excess = (count / units - chances) * surprising
    if not (excess > 0.15).any():
        return ""
    worst = excess.argmax()
    expected = percent(chances[worst], 2) if chances[worst] else "none"
    return (
        f"{count[worst]:,} of {units:,} units went from "
        f"{measure.start + measure.direction * level:.4g} to the limit of '{measure.name}' in a "
        f"time of {figure(recorded[worst])} or less, where it expects {expected} to"
    )
