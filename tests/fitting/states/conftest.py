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


def inspect_units(
    count, seed, gaps=2.0, sojourns=((2, 2.2), (2, 2.2)), multipliers=(1, 5, 25), watched=np.inf
):
    """A log of grades at inspections, whose `gaps` are a number or a range, and of failures."""
    rng, rows = np.random.default_rng(seed), []
    labels = ["good", "worn", "bad"] if len(multipliers) == 3 else range(1, len(multipliers) + 1)
    for unit in range(count):
        edges = np.cumsum([0, *(scale * rng.weibull(shape) for shape, scale in sojourns), np.inf])
        ages = 40 * ((edges[:-1] / 40) ** 1.5 + rng.exponential(1 / np.array(multipliers))) ** (
            2 / 3
        )
        life, age = ages[ages < edges[1:]][0], 0.0
        while age < min(life, watched):
            rows.append((unit, age, labels[edges.searchsorted(age, "right") - 1]))
            age += gaps if np.isscalar(gaps) else rng.uniform(*gaps)
        rows.append((unit, life, "failed") if life < watched else (unit, watched, "censored"))
    return pd.DataFrame(rows, columns=["unit", "age", "state"])


@pytest.fixture(scope="session")
def inspected_units():
    return inspect_units
