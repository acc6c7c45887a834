"""What a table's limit and its unused columns say against fitting it as it was read."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.readings import Readings, Records

_SIGNIFICANT = 0.002


def questioned(records: Records, limits: Mapping[str, float | None]) -> Records:
    """The records with their warnings. Readings that are all past their limit are refused."""
    doubts, near = [], np.zeros(len(records.units), bool)
    for name, readings in records.measures.items():
        rates, limit = _rates(readings, len(records.units)), limits[name]
        doubts += [
            f"column '{column}' is not used, but '{name}' changes at a rate that depends on it; "
            "fit each kind of unit apart"
            for column, values in records.traits.items()
            if _dependence(values, rates) < _SIGNIFICANT
        ]
        if limit is not None and np.isfinite(rates).any():
            direction = 1 if np.nanmedian(rates) >= 0 else -1
            _require_working_readings(name, readings, limit, direction)
            close = direction * (readings.value - limit) > -0.1 * np.ptp(readings.value)
            near[readings.unit[close]] = True
    for column, failed in records.failures.items():
        if None not in limits.values() and (early := int((failed & ~near).sum())):
            doubts.append(
                f"column '{column}' is not used, but by it {early:,} of {failed.sum():,} failures "
                "came well short of the limit; check --limit, or fit that other cause with "
                "'pmopt fit life'"
            )
    return replace(records, warnings=tuple(doubts))


def _rates(readings: Readings, units: int) -> Array:
    """Each unit's straight-line trend, or NaN."""
    ages = readings.centred(readings.age)
    rise, run = (np.bincount(readings.unit, ages * x, units) for x in (readings.value, ages))
    return np.divide(rise, run, out=np.full(units, np.nan), where=run > 0)


def _dependence(values: Array, rates: Array) -> float:
    """The p-value of a test by ranks, of a trend with numbers or a difference between labels."""
    from scipy import stats

    table = pd.DataFrame({"trait": values, "rate": rates}).dropna()
    if len(table) < 8 or (table.nunique() < 2).any():
        return 1.0
    if values.dtype.kind == "f" and table["trait"].nunique() > 4:
        return float(stats.spearmanr(table["trait"], table["rate"]).pvalue)
    groups = [group.to_numpy() for _, group in table["rate"].rank().groupby(table["trait"])]
    return float(stats.f_oneway(*groups).pvalue) if len(groups) <= len(table) / 2 else 1.0


def _require_working_readings(name: str, readings: Readings, limit: float, direction: int) -> None:
    past = direction * (readings.value - limit) > 0
    begun = readings.value != readings.value[readings.age.argmin()]
    if not past.all() and begun.sum() > 20 and past[begun].mean() > 0.97:
        raise InputError(
            f"limit: nearly every reading of '{name}' is past {limit:g}; if they are ages, name "
            "the columns with --time and --measure, or give levels in a header their unit, "
            "as in '9 mm'"
        )
