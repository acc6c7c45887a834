"""The rates of many units under block replacement, each with its own lifetime law.

In median lives, a family's renewal function M depends on one parameter. So ln(M / F) is tabulated
over that parameter and time, and each unit's is interpolated.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from pmopt._core.types import Array
from pmopt._models.classical.best_ages import Units
from pmopt._numerics.families import FAMILIES
from pmopt._numerics.renewal import RenewalFunction

TABULATED = {
    "weibull": ("shape", 0.3, 12.0),
    "gamma": ("shape", 0.3, 100.0),
    "loglogistic": ("shape", 1.1, 15.0),
    "lognormal": ("sigma", 0.1, 3.0),
    "gompertz": ("shape", 1e-4, 100.0),
}
"""That parameter of each family, and the range in which its M is smooth enough."""
LONGEST = 16.0
"""The last time in the table, in median lives."""
_ROOTS = np.linspace(0, np.cbrt(LONGEST), 512)  # of the times, which are then dense near 0
_LOG_STEP, _MARGIN, _PADDING = 0.04, 3, 12


@lru_cache(maxsize=1024)
def _row(family: str, number: int) -> Array:
    ones = dict.fromkeys(FAMILIES[family].model_fields.keys() - {"dist"}, 1.0)
    law = FAMILIES[family](**ones | {TABULATED[family][0]: np.exp(number * _LOG_STEP)})
    times = law.ppf(0.5) * _ROOTS**3
    first = law.cdf(times)
    ratio = np.divide(RenewalFunction(law)(times), first, np.ones_like(first), where=first > 0)
    return np.log(ratio)


@dataclass(frozen=True)
class Blocks(Units):
    """An age is here the interval. It has no best ages of its own: `choice` finds them."""

    @np.errstate(all="ignore")
    def figures(self, age: Array, unit: Array) -> tuple[Array, Array, Array]:
        planned = np.isfinite(age)
        running = np.where(planned, age, self._mean[unit])
        failures = np.where(planned, self._renewals(np.where(planned, age, 0.0), unit), 1.0)
        cost = planned * self.planned_cost[unit] + failures * self.failure_cost[unit]
        down = planned * self.planned_duration[unit] + failures * self.failure_duration[unit]
        length = running + down
        return cost / length, down / length, failures / length

    def _renewals(self, time: Array, unit: Array) -> Array:
        """Past the table, failures are taken to come at their long-run rate."""
        if self._table is None:  # a constant hazard
            return time / self._mean[unit]
        (table, rows), median = self._table, self.lifetimes.median[unit]
        within = np.minimum(time, LONGEST * median)
        places = [rows[unit], np.cbrt(within / median) / _ROOTS[1] + _PADDING]
        ratio = np.exp(ndimage.map_coordinates(table, places, prefilter=False))
        return self.lifetimes.of(unit).cdf(within) * ratio + (time - within) / self._mean[unit]

    @cached_property
    def _mean(self) -> Array:
        count = self.lifetimes.count
        return self.downtime.exposure(np.full(count, np.inf), np.arange(count)).uptime

    @cached_property
    def _table(self) -> tuple[Array, Array] | None:
        """A cubic spline's coefficients, and where among its rows each unit lies."""
        law = self.lifetimes.of(np.arange(self.lifetimes.count))
        if law.dist not in TABULATED:
            return None
        shapes = np.broadcast_to(getattr(law, TABULATED[law.dist][0]), self.lifetimes.count)
        rows = np.log(shapes) / _LOG_STEP
        first, last = int(np.floor(rows.min())) - _MARGIN, int(np.ceil(rows.max())) + _MARGIN
        table = [_row(law.dist, number) for number in range(first, last + 1)]
        padded = np.pad(table, _PADDING, "reflect", reflect_type="odd")
        return ndimage.spline_filter(padded), rows - first + _PADDING
