"""The reading at which units fail, from records that end with a failure."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting.wear.sample import FEWEST_UNITS, Sample
from pmopt._records.readings import Readings

_MOST_SPREAD = (
    0.2  # of the distance from the start: records that end more loosely were just stopped
)
_ASK = "give the reading at which a unit fails, with --limit"


class Limit(NamedTuple):
    mean: float
    sd: float = 0.0
    interval: tuple[float, float] | None = None
    """At 95%, where the mean was estimated."""
    sd_interval: tuple[float, float] | None = None
    failed: Array | None = None
    """The numbers of the units whose records were taken to end in a failure."""


def estimate_limit(readings: Readings, sample: Sample, failed: Array | None) -> Limit:
    """A normal law for the limit. `failed` says which units did, where the table tells.

    A last reading that keeps to the schedule of the others may have come after the failure, which
    then lies between the last two. Any other is the reading at failure.
    """
    last = np.flatnonzero(np.append(~readings.follows, True) & np.append(False, readings.follows))
    ages, levels = readings.age[last], sample.level_of(readings.value)
    if failed is not None:
        broke = failed[readings.unit[last]].astype(bool)
    else:  # units that share the greatest age were still working when the test ended
        broke = (ages < ages.max(initial=0)) | (
            (ages == ages.max(initial=0)).sum() <= ages.size / 4
        )
    if broke.sum() < FEWEST_UNITS:
        raise InputError(f"limit: under {FEWEST_UNITS} records end in a failure; {_ASK}")
    low, high = levels[last - 1], levels[last]
    gaps = np.diff(readings.age)[readings.follows]
    scheduled = (
        np.isclose(ages - readings.age[last - 1], np.median(gaps), rtol=0.02)[broke].mean() > 0.8
    )
    if not np.ptp(high[broke]):
        reading = float(readings.value[last][broke][0])
        return Limit(reading, 0.0, (reading, reading), (0.0, 0.0), readings.unit[last][broke])
    low = np.minimum(low, high) if scheduled else high
    low, high = np.where(broke, low, high), np.where(broke, high, np.inf)

    # The posterior on a grid, flat in the mean and in the sd.
    middles = (low + high)[broke] / 2
    spread = max(middles.std(), 1e-9)
    reach = spread * (0.5 + 8 / np.sqrt(middles.size))
    means = np.linspace(middles.mean() - reach, middles.mean() + reach, 121)[:, None]
    sds = spread * np.linspace(0.02, 3, 60)
    logs = np.zeros((means.size, sds.size))
    for below, above in zip(low - spread / 100, high + spread / 100, strict=True):
        logs += np.log(ndtr((means - below) / sds) - ndtr((means - above) / sds) + 1e-300)
    weights = np.exp(logs - logs.max())

    def quantiles(values: Array, weights: Array) -> Array:
        shares = (weights.cumsum() - weights / 2) / weights.sum()
        return np.interp([0.025, 0.5, 0.975], shares, values)

    mean, sd = quantiles(means[:, 0], weights.sum(axis=1)), quantiles(sds, weights.sum(axis=0))
    if sd[1] > _MOST_SPREAD * mean[1]:
        ends = np.sort(readings.value[last][broke])[[0, -1]]
        raise InputError(
            f"limit: the records end at readings from {ends[0]:g} to {ends[1]:g}, too far apart to "
            f"be failures at one limit; {_ASK}"
        )
    mean, sd = np.sort(sample.reading_of(mean)), sd * abs(sample.span)
    return Limit(mean[1], sd[1], (mean[0], mean[2]), (sd[0], sd[2]), readings.unit[last][broke])
