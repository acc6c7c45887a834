"""wear_inspection against reference values, closed forms and its own simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import pmopt

POLICY = {"interval": 5, "threshold": 20}
EFFECT = {"wear.effect": {"dist": "lognormal", "mu": 0, "sigma": 0.3}}
CURVE = {"readings": [0, 10, 20, 30], "wear": [0, 16, 25, 30]}


def changed(values):
    return pmopt.example("wear_inspection").with_values(values)


@pytest.mark.parametrize(
    ("values", "cost", "down"),
    [({}, 189.82564, 0.0167068), ({"hidden": True, "costs.downtime": 2000}, 218.77239, 0.0323628)],
)
def test_reference_values(values, cost, down):
    point = changed(values).evaluate(**POLICY)
    assert point.cost_rate == pytest.approx(cost, abs=1e-5)
    assert point.unavailability == pytest.approx(down, abs=1e-7)


@pytest.mark.parametrize(
    ("values", "cost", "down"),
    [
        ({"wear.process": "wiener"}, (218.98, 0.20), (0.018279, 0.000011)),
        (EFFECT, (192.38, 0.34), (0.016779, 0.000019)),
    ],
)
def test_independently_simulated_values(values, cost, down):
    point = changed(values).evaluate(**POLICY)
    assert point.cost_rate == pytest.approx(cost[0], abs=3 * cost[1])
    assert point.unavailability == pytest.approx(down[0], abs=3 * down[1])


def test_the_cheapest_of_several_local_minima_is_found():
    (best,) = pmopt.solve(changed({}), "exact", objective="cost")
    assert best.cost_rate == pytest.approx(109.53764, rel=1e-6)
    assert best.policy == pytest.approx({"interval": 2.8982, "threshold": 15.901}, rel=2e-3)


def test_run_to_failure_costs_a_failure_in_each_mean_life():
    def working(age):
        return stats.gamma.cdf(30, age**1.2 / 1.5**2, scale=1.5**2)

    life = integrate.quad(working, 0, 200, points=[10, 20, 30])[0]
    point = changed({}).evaluate(interval=np.inf, threshold=30)
    assert point.cost_rate == pytest.approx(10_000 / (life + 0.6), rel=1e-5)


def test_a_smooth_path_is_replaced_at_the_first_reading_past_the_threshold():
    point = changed({"wear.sd": 0, "wear.exponent": 1}).evaluate(interval=6, threshold=20)
    assert point.cost_rate == pytest.approx((4 * 50 + 1000) / (24 + 4 * 0.02 + 0.1), rel=1e-6)


@pytest.mark.parametrize(
    "values",
    [
        {"wear.reading_error": 2},
        {"wear.relative_error": 0.1, "wear.process": "wiener"},
        {"wear.curve": CURVE},
        EFFECT | {"wear.sd": 0},
        EFFECT | {"wear.start_sd": 3, "wear.start_correlation": 0.6},
        {"wear.limit_sd": 4, "hidden": True, "costs.downtime": 2000},
        {"wear.process": "wiener", "hidden": True, "costs.downtime": 2000},
    ],
    ids=lambda values: "+".join(key.removeprefix("wear.") for key in values),
)
def test_each_refinement_agrees_with_simulation(values):
    model = changed(values)
    point, run = model.evaluate(**POLICY), model.simulate(**POLICY, cycles=60_000, seed=1)
    assert point.cost_rate == pytest.approx(run.cost_rate, abs=4 * run.cost_rate_se)
    assert point.unavailability == pytest.approx(run.unavailability, abs=4 * run.unavailability_se)


@settings(max_examples=10)
@given(start=st.floats(-100, 100), size=st.floats(1e-4, 1e4), sign=st.sampled_from([-1, 1]))
def test_the_unit_and_direction_of_readings_do_not_matter(start, size, sign):
    wear = {"mean": size, "sd": 1.5 * size, "start": start, "limit": start + sign * 30 * size}
    model = changed({f"wear.{key}": value for key, value in wear.items()})
    point = model.evaluate(interval=5, threshold=start + sign * 20 * size)
    assert point.cost_rate == pytest.approx(189.82564, rel=1e-6)


def test_advice_is_in_readings():
    wall = changed({"wear.start": 12, "wear.limit": 10, "wear.mean": 0.1, "wear.sd": 0.05})
    assert "reads 10.55 or less" in wall.describe({"interval": 2, "threshold": 10.55})


@pytest.mark.parametrize(
    ("values", "key"),
    [
        ({"wear.limit": 0}, "wear.limit"),
        ({"wear.limit_sd": 10}, "wear.limit_sd"),
        ({"wear.curve": CURVE | {"wear": [0, 2, 1, 3]}}, "wear.curve.wear"),
        ({"wear.curve": CURVE, "wear.limit": -5}, "wear.curve.readings"),
    ],
)
def test_a_wrong_value_is_named(values, key):
    with pytest.raises(pmopt.InputError, match=key):
        changed(values)


def test_too_many_inspections_are_refused():
    with pytest.raises(pmopt.InputError, match="1,000 inspections"):
        changed({"wear.process": "wiener"}).evaluate(interval=1e-4, threshold=20)
