"""Readings as the likelihood takes them: a row for each unit, rising from about 0 to about 1."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.readings import Readings

FEWEST_UNITS = 3
# Thinning measures the process over steps like those between inspections. Real wear is often
# steadier from one close reading to the next than its longer swings would suggest.
MOST_READINGS = 24
_GOLDEN = 0.618034


@dataclass(frozen=True, eq=False)
class Sample:
    units: Array
    """Each row's number in the records."""
    ages: Array
    levels: Array
    seen: Array
    """Which cells hold a reading. The others repeat the unit's last."""
    origin: float
    """The reading at level 0."""
    span: float
    """What a level of 1 adds to that, which is negative if readings fall."""
    period: float
    """The time that an age of 1 stands for."""
    start_known: bool
    """Whether all units start exactly at the origin."""

    def take(self, rows: Any) -> Self:
        names = ("units", "ages", "levels", "seen")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def at_most(self, count: int) -> Self:
        size = self.units.size
        return self.take(np.linspace(0, size - 1, min(count, size)).round().astype(int))

    def level_of(self, readings: Any) -> Any:
        return (readings - self.origin) / self.span

    def reading_of(self, levels: Any) -> Any:
        return self.origin + self.span * levels


def take_sample(readings: Readings, start: float | None) -> Sample:
    new = readings.value[readings.age == 0]
    if start is None and new.size >= FEWEST_UNITS and not np.ptp(new):
        start = float(new[0])
    known = start is not None and bool((new == start).all())
    used = readings.where(readings.age > 0) if known else readings
    units, firsts, counts = np.unique(used.unit, return_index=True, return_counts=True)
    if units.size < FEWEST_UNITS or used.age.size < units.size + 3 or not used.age.any():
        raise InputError(
            f"readings: wear_inspection needs {FEWEST_UNITS} units or more, and 3 more readings "
            f"than units; there are {units.size:,} and {used.age.size:,}"
        )
    trend = readings.centred(readings.age) @ readings.centred(readings.value)
    if start is None:
        earliest = used.age <= np.quantile(used.age[firsts], 0.5)
        start = float(used.value[earliest].mean())
    elif not trend:
        trend = (used.value - start).sum()
    span = np.sign(trend) * np.quantile(np.sign(trend) * (used.value - start), 0.98)
    if span * trend <= 0:
        raise InputError(f"readings: do not move away from {start:g} with age, so there is no wear")

    # Keep the first and the last, and stagger those between, so that all levels are sampled.
    width = min(counts.max(), MOST_READINGS)
    column, last = np.arange(width), counts[:, None] - 1
    stagger = (np.arange(units.size)[:, None] * _GOLDEN % 1 - 0.5) * (
        column % max(width - 1, 1) > 0
    )
    stride = last / max(width - 1, 1)
    places = np.where(stride > 1, np.round(column * stride + stagger * (stride - 1)), column)
    cells = firsts[:, None] + np.minimum(places, last).astype(int)
    period = float(np.quantile(used.age[used.age > 0], 0.95))
    levels = (used.value[cells] - start) / span
    return Sample(
        units, used.age[cells] / period, levels, places <= last, start, span, period, known
    )
