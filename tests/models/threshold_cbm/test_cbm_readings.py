"""Threshold CBM in the user's own readings: its words, starts that differ, and replay."""

import numpy as np
import pandas as pd
import pytest

import pmopt

WALL = pmopt.ThresholdCBM(
    processes={
        "wall": {
            "path": {"form": "linear"},
            "effect": {"dist": "normal", "mean": 0.1, "sd": 0.015},
            "limit": 2,
            "readings": {"start": 12, "falling": True},
        }
    },
    maintenance={"age_kept": 1},
    costs={"replacement": 1000, "failure": 9000, "downtime": 100, "monitoring_rate": 1},
)
VARIED = WALL.with_values(
    {
        "processes.wall.limit": {"dist": "normal", "mean": 2, "sd": 0.25},
        "processes.wall.readings.starts_differ": True,
        "processes.wall.readings.correlation": -0.8,
    }
)


def test_advice_is_in_readings():
    policy = {"threshold_wall": 1.98, "interval": 1, "periods": 1}
    assert "until wall falls to 10.02." in WALL.describe(policy)
    high = WALL.with_values({"processes.wall.readings": {"start": 25_000}})
    assert "until wall reaches 25001.98." in high.describe(policy)


def test_a_pm_that_restores_nothing_is_not_searched():
    assert WALL.decisions[-1].options.tolist() == [1]
    assert WALL.with_values({"maintenance.age_kept": 0.9}).decisions[-1].options.size == 10


def test_run_to_failure_is_offered_only_where_units_fail():
    found = WALL.evaluate(**WALL.run_to_failure_policy())
    assert found.details["failure_probability"] == 1
    endless = WALL.with_values({"processes.wall.path": {"form": "saturating", "rate": 1}})
    assert endless.run_to_failure_policy() is None


def test_starts_that_go_with_the_rate_match_a_direct_simulation():
    rng = np.random.default_rng(0)
    covariance = [[0.25**2, 0.8 * 0.25 * 0.015], [0.8 * 0.25 * 0.015, 0.015**2]]
    start, rate = rng.multivariate_normal([12, 0.1], covariance, 400_000).T
    ages = np.array([18, 20, 23])
    alive = (start - np.outer(ages, rate) > 10).mean(axis=1)
    assert VARIED.system.reliability(ages).reliability == pytest.approx(alive, abs=0.003)
    for method in (VARIED.evaluate, VARIED.simulate):
        found = method(threshold_wall=1.8, interval=1.7, periods=1).details
        assert found["alarm_time"] == pytest.approx(np.mean((start - 10.2) / rate), rel=0.002)
        assert found["failure_probability"] == pytest.approx(np.mean(rate > 0.2 / 1.7), abs=0.004)


def test_a_correlation_needs_starts_that_differ():
    with pytest.raises(pmopt.InputError, match=r"readings\.correlation: needs starts_differ"):
        WALL.with_values({"processes.wall.readings.correlation": 0.5})


@pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
def test_a_replay_is_worked_by_hand():
    # Alarms at 15 and 5. The first is replaced at 17; the second fails at 6.67 and is found at 7.
    table = pd.DataFrame(
        {"unit": list("abc"), "time": [20, 10, 8], "wall": [10, 9, 11.5]},
    )
    found = pmopt.replay(WALL, table, threshold_wall=1.5, interval=2, periods=1)
    assert (found.units, found.failed, found.unfinished) == (3, 1, 1)
    assert found.cost_rate == pytest.approx((2000 + 9000 + 100 / 3 + 15 + 5 + 8) / (17 + 7 + 8))
    assert found.unavailability == pytest.approx(1 / 3 / 32)
    restoring = WALL.with_values({"maintenance.age_kept": 0.5})
    with pytest.raises(pmopt.InputError, match="only periods = 1 can be replayed"):
        pmopt.replay(restoring, table, threshold_wall=1.5, interval=2, periods=2)
