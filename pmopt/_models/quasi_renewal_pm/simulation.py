"""One period of quasi_renewal_pm, played shock by shock."""

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._models.quasi_renewal_pm.parameters import Shocks

MAX_SHOCKS = 100_000


def play_period(
    start: float,
    end: float,
    margin: Array,
    wear_rate: float,
    shocks: Shocks,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """When each unit fails (infinity if it lasts the period), and whether by a fatal shock."""
    failure = np.where(margin <= 0, start, np.inf)
    by_shock = np.zeros(margin.size, bool)
    unit = np.flatnonzero(margin > 0)
    margin, now = margin[unit], np.full(unit.size, start)
    clock = np.full(unit.size, shocks.count(start))  # shocks are a unit-rate stream on this clock

    for _ in range(MAX_SHOCKS):
        if not unit.size:
            return failure, by_shock
        clock = clock + rng.exponential(size=unit.size)
        shock = np.maximum(shocks.count.inverse(clock, horizon=end), now)
        wear = wear_rate * (np.minimum(shock, end) - now)
        worn_out = wear >= margin
        failure[unit[worn_out]] = now[worn_out] + margin[worn_out] / wear_rate

        struck = ~worn_out & (shock < end)
        unit, now, clock = unit[struck], shock[struck], clock[struck]
        margin = (margin - wear)[struck] - np.maximum(shocks.size.sample(rng, unit.size), 0)
        fatal = rng.random(unit.size) < shocks.fatal_at(now)
        failed = fatal | (margin <= 0)
        failure[unit[failed]], by_shock[unit[fatal]] = now[failed], True
        unit, now, clock, margin = (values[~failed] for values in (unit, now, clock, margin))
    raise InputError(f"shocks.rate: at most {MAX_SHOCKS:,} shocks in a period can be simulated")
