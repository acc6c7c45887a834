import numpy as np
import pandas as pd
import pytest
from scipy import stats


def simulate_units(count, seed, multipliers=(1.0, 4.0, 16.0), shape=2.2, scale=30.0, sojourns=None):
    """A wide table of units with a Weibull baseline, watched from new for a random time."""
    rng = np.random.default_rng(seed)
    sojourns = sojourns or [stats.weibull_min(1.6, scale=12), stats.weibull_min(2.5, scale=7)]
    stays = [law.rvs(count, random_state=rng) for law in sojourns]
    edges = np.cumsum([np.zeros(count), *stays, np.full(count, np.inf)], axis=0)
    failure = np.full(count, np.inf)
    for multiplier, start, stop in zip(multipliers, edges, edges[1:], strict=False):
        if multiplier:
            risk = (start / scale) ** shape + rng.exponential(size=count) / multiplier
            age = scale * risk ** (1 / shape)
            failure = np.minimum(failure, np.where(age < stop, age, np.inf))
    watched = rng.uniform(5, 40, count)
    end = np.minimum(failure, watched)
    entries = {f"state_{k}": np.where(at < end, at, np.nan) for k, at in enumerate(edges[1:-1], 1)}
    units = [f"T{number:03}" for number in range(1, count + 1)]
    return pd.DataFrame({"unit": units, **entries, "time": end, "event": (failure < watched) * 1})


@pytest.fixture(scope="session")
def units():
    return simulate_units
