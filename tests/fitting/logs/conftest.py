import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def draw_log():
    """Play units event by event, with a PM at each multiple of `interval`."""

    def draw(units, *, shape=2.5, repair=0.6, pm=0.2, kijima=2, interval=700, end=4000, seed=0):
        rng, rows = np.random.default_rng(seed), []
        for unit in range(units):
            age = virtual = at_pm = 0.0
            for visit in [*np.arange(interval, end, interval), end]:
                while True:
                    fails_at = 1000 * ((virtual / 1000) ** shape + rng.exponential()) ** (1 / shape)
                    if age + fails_at - virtual > visit:
                        break
                    age += fails_at - virtual
                    kept = virtual if kijima == 1 else 0
                    virtual = kept + repair * (fails_at - kept)
                    rows.append((f"U{unit}", age, "failure"))
                kept = at_pm if kijima == 1 else 0
                virtual = at_pm = kept + pm * (virtual + visit - age - kept)
                age = visit
                rows.append((f"U{unit}", age, "PM" if visit < end else "end"))
        return pd.DataFrame(rows, columns=["unit", "hours", "event"])

    return draw
