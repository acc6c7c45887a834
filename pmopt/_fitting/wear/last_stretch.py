"""A check on the stretch of wear that decides a policy: the last before the limit.

The likelihood takes the scatter to be alike all along a path. Real units often differ more in
their last stretch, as cracks do. The process is then given the scatter that they show there.
"""

import numpy as np

from pmopt._fitting.wear.prediction import rounded, widening
from pmopt._models.recorded import Polylines
from pmopt._models.wear_inspection.wear import Wear
from pmopt._records.readings import Readings

_STRETCHES = 0.1, 0.2  # shares of the wear at the limit, and so about of a life
_FEWEST_UNITS = 6
_MOST_SCATTER = 0.4  # past this, the logarithm of a passage time is far from normal


def with_late_scatter(wear: Wear, readings: Readings) -> Wear:
    """The wear, with its `sd` raised if units cross the last stretch less evenly than it says."""
    _, unit = np.unique(readings.unit, return_inverse=True)
    clocks, worn = readings.age**wear.exponent, wear.wear_at(readings.value)
    paths = Polylines(unit, clocks, worn, unit[-1] + 1).starting_at(0.0)
    furthest = np.maximum.reduceat(worn, np.flatnonzero(np.append(True, ~readings.follows)))
    top, variance = min(np.quantile(furthest, 0.25), wear.allowance), wear.sd**2
    for stretch in np.multiply(_STRETCHES, wear.allowance):
        levels = np.array([top - stretch, top])
        entry, exit_ = paths.first_reaching(levels, rising=True)
        crossed = (entry > 0) & (entry < exit_) & np.isfinite(exit_)
        true = wear.reading_at(levels)
        errors = wear.wear_at(true + wear.error_at(true)) - levels
        blur = errors @ errors / stretch**2
        own = wear.sd**2 / (wear.mean * stretch)
        if (count := crossed.sum()) < _FEWEST_UNITS or own + blur > _MOST_SCATTER**2:
            continue
        # Only what stands a standard error clear of chance counts.
        seen = np.log(exit_[crossed] - entry[crossed]).var(ddof=1) * (1 - np.sqrt(2 / count))
        needed = (seen - blur) * widening(count) ** 2 - wear.effect_spread**2
        variance = max(variance, min(needed, _MOST_SCATTER**2) * wear.mean * stretch)
    return wear.with_values({"sd": rounded(np.sqrt(variance), np.sqrt(variance))})
