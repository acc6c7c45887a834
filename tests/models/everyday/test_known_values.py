"""Check values that were computed independently, closed forms, and the limits between models."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import pmopt
from pmopt._models.everyday.defects import Defects
from pmopt._numerics.distributions import as_distribution

INF = np.inf


def figures(model, **policy):
    point = model.evaluate(**policy)
    return point.cost_rate, point.unavailability


@pytest.mark.parametrize(
    ("name", "policy", "expected"),
    [
        ("block_replacement", {"interval": 1500}, (1.794530, 0.0308946)),
        ("failure_finding", {"interval": 6, "periods": 12}, (128.13938, 0.0663981)),
        ("failure_finding", {"interval": 6, "periods": INF}, (137.87059, 0.0801172)),
        ("delay_time", {"interval": 20, "periods": 15}, (16.100356, 0.00583867)),
        ("delay_time", {"interval": 20, "periods": INF}, (16.151044, 0.00587760)),
        ("virtual_age_pm", {"interval": 300, "periods": 5}, (3.829298, 0.0400379)),
        ("spare_stock", {"stock": 2}, (675.91003, 0.0318208)),
    ],
)
def test_check_values(name, policy, expected):
    assert figures(pmopt.example(name), **policy) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("name", ["block_replacement", "delay_time"])
def test_run_to_failure_is_one_life(name):
    model = pmopt.example(name)
    life = 1000 * special.gamma(1.4)
    if name == "delay_time":
        life = 400 * special.gamma(1 + 1 / 1.5) + np.exp(3.5 + 0.6**2 / 2)
    down = model.durations.replacement + model.durations.failure
    cost = model.costs.replacement + model.costs.failure
    point = model.evaluate(**model.run_to_failure_policy())
    assert point.details["failure_rate"] == pytest.approx(1 / (life + down))
    assert (point.cost_rate, point.unavailability) == pytest.approx(
        np.array([cost, down]) / (life + down)
    )


@pytest.mark.parametrize("exposure", [1e-7, 1e-4, 0.0219, 3])
def test_the_pfd_of_an_exponential_life(exposure):
    model = pmopt.FailureFinding(lifetime=stats.expon(scale=1 / 2.5e-6))
    pfd = model.evaluate(interval=exposure / 2.5e-6, periods=[1, 9, 500, INF]).unavailability
    assert pfd == pytest.approx(1 + np.expm1(-exposure) / exposure, rel=1e-7)


def test_the_pfd_of_a_uniform_life_that_ends_within_a_period():
    model, interval = pmopt.FailureFinding(lifetime=stats.uniform()), 1 / 100.5
    idle = 100 * interval**2 / 2 + interval / 2 * 0.75 * interval
    pfd = model.evaluate(interval=interval, periods=INF).unavailability
    assert pfd == pytest.approx(idle / (0.5 + idle), rel=1e-9)


def test_tests_that_never_find_anything_leave_the_unit_failed():
    model = pmopt.example("failure_finding").with_values({"detection": 0})
    assert figures(model, interval=6, periods=INF) == pytest.approx(((150 + 6 * 900) / 6.01, 1))


@pytest.mark.parametrize("interval", [0.05, 7.0, 900.0])
def test_exponential_defects_start_afresh_at_each_perfect_inspection(interval):
    delay = stats.weibull_min(0.8, scale=20)
    model = pmopt.DelayTime(defect=stats.expon(scale=300), delay=delay)
    failing, _ = integrate.quad(
        lambda age: np.exp(-age / 300) / 300 * delay.cdf(interval - age), 0, interval, epsabs=0
    )
    chance = model.evaluate(interval=interval, periods=INF).details["failure_probability"]
    assert chance == pytest.approx(failing / -np.expm1(-interval / 300), rel=1e-5)


def test_inspections_that_find_nothing_are_age_replacement():
    costs = {"replacement": 1, "failure": 9}
    defect, delay = stats.gamma(1.5, scale=10), stats.gamma(0.7, scale=10)
    model = pmopt.DelayTime(defect=defect, delay=delay, detection=0, costs=costs)
    by_age = pmopt.AgeReplacement(lifetime=stats.gamma(2.2, scale=10), costs=costs)
    counts = np.array([1, 4, 20, INF])
    assert model.evaluate(interval=2, periods=counts).cost_rate == pytest.approx(
        by_age.evaluate(age=2 * counts).cost_rate, rel=1e-5
    )


def test_a_defect_that_is_missed_thousands_of_times():
    """With exponential times, each inspection is one more trial of finding it before it fails."""
    defects = Defects(as_distribution(stats.expon()), as_distribution(stats.expon(scale=2)), 1e-4)
    failed, running, _, _ = defects.solve(np.array([2e-4]), 1)[0, :, -1]
    assert (failed, running) == pytest.approx((0.5, 2), rel=2e-4)


def machine(**maintenance):
    return pmopt.example("virtual_age_pm").with_values({"maintenance": maintenance})


def test_imperfect_repair_matches_a_long_independent_simulation():
    cost, down = figures(machine(age_kept=0.7, repair_age_kept=0.5), interval=800, periods=5)
    assert cost == pytest.approx(4.0060, abs=0.001)
    assert down == pytest.approx(0.039686, abs=0.00001)


@pytest.mark.parametrize("kijima", [1, 2])
def test_perfect_work_gives_the_renewal_function(kijima):
    model = machine(age_kept=0, repair_age_kept=0, kijima=kijima)
    model = model.with_values({"lifetime": stats.weibull_min(2)})
    repairs = model.evaluate(interval=[0.5, 1, 2], periods=[1, 4, INF]).details["repairs"]
    assert repairs == pytest.approx([0.230794, 4 * 0.753691, 1.894039], rel=5e-5)


@pytest.mark.parametrize("kijima", [1, 2])
def test_nearly_minimal_repair_is_nearly_minimal_repair(kijima):
    policy = {"interval": 150, "periods": [1, 6, 40, 300]}
    nearly = machine(age_kept=0.3, repair_age_kept=1 - 1e-9, kijima=kijima).evaluate(**policy)
    pms = np.arange(300)
    starts = 0.15 * (0.3 * pms if kijima == 1 else 0.3 * (1 - 0.3**pms) / 0.7)
    expected = np.cumsum((starts + 0.15) ** 2.5 - starts**2.5)[[0, 5, 39, 299]]
    assert nearly.details["repairs"] == pytest.approx(expected, rel=1e-4)


def test_the_steady_rate_of_repairs_alone():
    """With a hazard of 2v, the squared age at a failure is a sum of b^2k times exponentials."""
    model = machine(age_kept=0.5, repair_age_kept=0.6)
    model = model.with_values({"lifetime": stats.weibull_min(2), "durations.repair": 0})
    weights = 0.36 ** np.arange(60)
    root, _ = integrate.quad(lambda s: (1 - 1 / np.prod(1 + s * weights)) / s**1.5, 0, INF)
    gap = 0.4 * root / (2 * np.sqrt(np.pi))
    point = model.evaluate(**model.run_to_failure_policy())
    assert point.details["failure_rate"] == pytest.approx(1 / gap, rel=2e-5)


def test_a_life_that_hardly_varies():
    model = machine(age_kept=0, repair_age_kept=0).with_values({"lifetime.shape": 25})
    repairs = model.evaluate(interval=[1500, 2500], periods=INF).details["repairs"]
    assert repairs == pytest.approx([1, 2], abs=2e-3)


def test_an_age_that_grows_for_ever_has_no_steady_state():
    model = machine(age_kept=0.5, kijima=1)
    assert figures(model, interval=300, periods=INF) == pytest.approx((2500 / 24, 1))
    instant = model.with_values({"durations.repair": 0})
    assert instant.evaluate(interval=300, periods=INF).cost_rate == INF
    assert model.run_to_failure_policy() is None
    with pytest.raises(pmopt.InputError, match=r"periods: .* no steady state"):
        model.simulate(interval=300, periods=INF)


def test_no_stock_leaves_each_unit_on_its_own():
    model = pmopt.SpareStock(units=5000, mean_life=40, lead_time=60)
    point = model.evaluate(stock=0)
    assert (point.unavailability, point.details["fill_rate"]) == pytest.approx((0.6, 0))


def test_very_many_units_demand_as_a_poisson_stream():
    model = pmopt.SpareStock(units=10**9, mean_life=1e9, lead_time=400)
    met = model.evaluate(stock=[380, 430]).details["fill_rate"]
    assert met == pytest.approx(stats.poisson(400).cdf([379, 429]), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("spare_stock", {"units": 2.5}, "units"),
        ("spare_stock", {"lead_time": 1e9}, "lead_time: .* the limit is 10,000"),
        ("spare_stock", {"lead_time": stats.fisk(0.9)}, "lead_time: puts inf"),
        ("failure_finding", {"detection": 80}, "detection"),
        ("virtual_age_pm", {"maintenance.kijima": 3}, "maintenance.kijima"),
        ("virtual_age_pm", {"lifetime": stats.poisson(40)}, "lifetime: must be continuous"),
    ],
)
def test_bad_parameters_are_named(name, changes, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.example(name).with_values(changes)
