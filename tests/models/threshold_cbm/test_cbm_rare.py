"""Failures far too rare for a plain sample, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import pmopt

LINEAR = {"form": "linear"}
VESSEL = pmopt.ThresholdCBM(
    processes={
        "loss": {
            "path": LINEAR,
            "effect": {"dist": "lognormal", "mu": -9.9, "sigma": 0.35},
            "limit": {"dist": "normal", "mean": 4.0, "sd": 0.4, "min": 0.5},
        }
    },
    maintenance={"age_kept": 0.9},
    durations={"pm": 24, "replacement": 72},
    costs={"pm": 2e4, "replacement": 8e4, "failure": 8e7, "downtime": 2000},
)


def vessel_by_quadrature(threshold, interval):
    """The chance of a failure and the cost rate, with one period. Downtime costs under 1e-4."""
    scores, weights = np.polynomial.hermite_e.hermegauss(40)
    rates, weights = np.exp(-9.9 + 0.35 * scores), weights / weights.sum()
    chance = weights @ stats.truncnorm(-8.75, np.inf, 4, 0.4).cdf(threshold + rates * interval)
    return chance, (8e4 + 8e7 * chance) / (weights @ (threshold / rates) + interval + 72)


def chance(processes, threshold, interval, periods=1, **more):
    model = pmopt.ThresholdCBM(processes=processes, maintenance={"age_kept": 1}, **more)
    policy = {f"threshold_{name}": threshold for name in processes}
    return model.evaluate(**policy, interval=interval, periods=periods).details[
        "failure_probability"
    ]


@pytest.mark.parametrize("threshold", [3, 2.403, 1.5, 0.8])
def test_a_weak_vessel_is_as_likely_as_quadrature_says(threshold):
    found = VESSEL.evaluate(threshold_loss=threshold, interval=398.6, periods=1)
    expected, cost = vessel_by_quadrature(threshold, 398.6)
    assert found.details["failure_probability"] == pytest.approx(expected, rel=0.05, abs=0)
    assert found.cost_rate == pytest.approx(cost, rel=0.003)
    rate = expected / found.details["length"]
    assert found.details["failure_rate"] == pytest.approx(rate, rel=0.05, abs=0)


@pytest.mark.parametrize(
    "algorithm",
    ["exact", *(pytest.param(name, marks=pytest.mark.slow) for name in ("nsga2", "ga", "sa"))],
)
def test_every_driver_comes_within_a_hundredth_of_the_best(algorithm):
    (best,) = pmopt.solve(VESSEL, algorithm, objective="cost")
    assert best.policy["periods"] == 1
    cost = vessel_by_quadrature(best.policy["threshold_loss"], best.policy["interval"])[1]
    assert cost < 1.01 * 1.619


def test_either_of_two_joined_rates_may_be_extreme():
    wear = {"path": LINEAR, "effect": {"dist": "lognormal", "mu": 0, "sigma": 0.3}, "limit": 100}
    found = chance({"a": wear, "b": wear}, 75, 5, copula={"family": "gumbel", "theta": 2})
    assert found == pytest.approx(2**0.5 * stats.lognorm(0.3).sf(5), rel=0.2, abs=0)


@pytest.mark.parametrize(("count", "periods"), [(8, 1), (12, 3)])
def test_a_burst_of_shocks(count, periods):
    wear = {"path": {"form": "linear", "coefficient": 0}, "shock_size": 1, "limit": 1.5 + count}
    found = chance({"a": wear}, 1.5, 0.5, periods, shocks={"rate": 1})
    assert found == pytest.approx(stats.poisson.sf(count - 1, periods / 2), rel=0.25, abs=0)


def test_one_huge_shock_before_the_alarm():
    size = {"dist": "exponential", "mean": 1}
    wear = {"path": {"form": "linear", "coefficient": 0}, "shock_size": size, "limit": 18}
    found = chance({"a": wear}, 3, 1e-9, shocks={"rate": 1})
    assert found == pytest.approx(np.exp(-15), rel=0.3, abs=0)


def test_a_rare_fatal_shock():
    shocks = {"rate": 0.1, "fatal_probability": 1e-8}
    found = chance({"a": {"path": LINEAR, "limit": 100}}, 60, 10, shocks=shocks)
    assert found == pytest.approx(70e-9, rel=0.05, abs=0)
