"""The failures that the records contain, as a check on the fit.

A unit fails where its readings first reach a limit, along the path between two of them, or at
a fatal shock. Otherwise it is suspended when it was last seen.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pmopt._core.types import Array
from pmopt._fitting.degradation.measure import MeasureFit
from pmopt._records.readings import Records, ShockLog


@dataclass(frozen=True, eq=False)
class Survival:
    """Kaplan and Meier's estimate, just after each age at which a unit failed or was suspended."""

    ages: Array
    share: Array
    worth: Array
    """The number of fully watched units that would give `share` as precisely (Peto)."""
    failed: int


def observed_survival(
    records: Records, measures: Iterable[MeasureFit], shocks: ShockLog | None
) -> Survival:
    ends = records.last_ages
    failures = np.full(ends.size, np.inf)
    for measure in measures:
        np.minimum.at(failures, *_crossings(measure))
    if shocks is not None:
        # Wear is not seen after the last reading, so a later shock cannot lengthen the record.
        seen = shocks.fatal & (shocks.age <= ends[shocks.unit] + _usual_gap(records))
        np.minimum.at(failures, shocks.unit[seen], shocks.age[seen])
    failed = np.isfinite(failures)
    ages, places = np.unique(np.where(failed, failures, ends), return_inverse=True)
    at_risk = np.bincount(places)[::-1].cumsum()[::-1]
    share = np.cumprod(1 - np.bincount(places, failed) / at_risk)
    return Survival(ages, share, at_risk / np.append(1.0, share[:-1]), int(failed.sum()))


def _usual_gap(records: Records) -> float:
    """The longest time between two readings of a unit."""
    gaps = (np.diff(readings.age)[readings.follows] for readings in records.measures.values())
    return max(float(gap.max(initial=0.0)) for gap in gaps)


def _crossings(measure: MeasureFit) -> tuple[Array, Array]:
    """The units and ages at which readings pass the limit from the working side."""
    readings = measure.readings
    assert measure.limit is not None
    excess = measure.direction * (readings.value - measure.limit)
    follows = np.append(False, readings.follows)
    at_start = measure.direction * (measure.start - measure.limit)
    before = np.where(follows, np.roll(excess, 1), at_start)
    earlier = np.where(follows, np.roll(readings.age, 1), 0.0)
    at = (excess >= 0) & (before < 0)
    part = before[at] / (before[at] - excess[at])
    ages = np.union1d(np.linspace(0, readings.age.max(), 500), readings.age[at])
    first, last = measure.path(earlier[at]), measure.path(readings.age[at])
    reached = np.interp(first + part * (last - first), measure.path(ages), ages)
    return readings.unit[at], np.clip(reached, earlier[at], readings.age[at])
