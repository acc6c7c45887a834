"""The rate of shocks.

A unit is watched from age 0 to its last reading or shock, T_i. With n shocks at ages t_j, a
constant rate is n / Σ T_i. A rate c·t^(b-1) replaces it where that has the lower BIC; its profile
log-likelihood is n ln(n b / Σ T_i^b) + (b - 1) Σ ln t_j - n.
"""

from typing import Any

import numpy as np
from scipy import optimize

from pmopt._numerics.shocks import ShockStream
from pmopt._records.readings import Records, ShockLog


def fit_shocks(log: ShockLog, records: Records) -> ShockStream:
    """The rate of shocks, and their chance of being fatal."""
    watched, count = log.watched(records), log.age.size
    rate: Any = count / watched.sum()
    span = watched.max()
    log_ages = np.log(np.maximum(log.age / span, 1e-6)).sum()

    def loss(power: float) -> float:
        exposure = np.sum((watched / span) ** power)
        return -count * np.log(power / exposure) - (power - 1) * log_ages

    best = optimize.minimize_scalar(loss, bounds=(0.1, 10), method="bounded")
    if 2 * (loss(1.0) - best.fun) > max(np.log(count), 4):
        coefficient = count * best.x / np.sum(watched**best.x)
        rate = {"form": "power", "coefficient": coefficient, "exponent": best.x - 1}
    return ShockStream.model_validate({"rate": rate, "fatal_probability": log.fatal.mean()})
