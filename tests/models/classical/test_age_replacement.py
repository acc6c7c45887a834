import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import pmopt


def weibull(shape, scale=1000.0):
    return {"dist": "weibull", "shape": shape, "scale": scale}


def unit(lifetime, failure=4.0, replacement=1.0, **more):
    costs = {"replacement": replacement, "failure": failure}
    return pmopt.AgeReplacement(lifetime=lifetime, costs=costs, **more)


def cheapest(model, algorithm="exact"):
    return pmopt.solve(model, algorithm, objective="cost").cheapest()


def weibull_optimum(shape, scale, failure):
    """The root of Barlow and Proschan's condition, h·∫S - F = replacement / failure."""

    def excess(age):
        uptime = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, age**shape)
        return shape * age ** (shape - 1) * uptime + np.expm1(-(age**shape)) - 1 / failure

    return scale * optimize.brentq(excess, 1e-12, 1e3, xtol=1e-300, rtol=1e-14)


def test_weibull_check_value():
    best = cheapest(unit(weibull(2.5)))
    assert best.policy["age"] == pytest.approx(493.046958, abs=1e-6)
    assert best.cost_rate == pytest.approx(0.00346204274, abs=1e-11)
    run_to_failure = 5 / (1000 * special.gamma(1.4))
    assert best.details["run_to_failure_cost_rate"] == pytest.approx(run_to_failure)
    assert best.details["saving"] == pytest.approx(1 - 0.00346204274 / run_to_failure)


@pytest.mark.parametrize("scale", [0.5, 1000, 1e5, 1e6])
def test_awkward_scales_and_shapes(scale):
    for shape, age, digits in ((2.5, 0.493046958, 1e-9), (1.1, 5.1308, 1e-4)):
        found = cheapest(unit(weibull(shape, scale))).policy["age"]
        assert found / scale == pytest.approx(age, abs=digits)


@pytest.mark.parametrize("algorithm", ["exact", "nsga2", "ga", "sa"])
@pytest.mark.parametrize(("shape", "scale"), [(0.8, 0.5), (1.0, 1e6)])
def test_run_to_failure_is_said_with_an_infinite_age(shape, scale, algorithm):
    front = pmopt.solve(unit(weibull(shape, scale)), algorithm, objective="cost")
    assert front[0].policy["age"] == np.inf
    assert front[0].cost_rate == pytest.approx(5 / scale / special.gamma(1 + 1 / shape))
    assert front[0].details["saving"] == 0
    assert "Run to failure" in front.notes[0]


@given(st.floats(1.3, 30), st.floats(-6, 9), st.floats(0.3, 9))
def test_weibull_optimum_meets_the_first_order_condition(shape, log_scale, log_failure):
    scale, failure = 10**log_scale, 10**log_failure
    found = cheapest(unit(weibull(shape, scale), failure)).policy["age"]
    assert found == pytest.approx(weibull_optimum(shape, scale, failure), rel=1e-7)


@pytest.mark.parametrize(("failure", "age"), [(890, 20.918590), (490, 25.549393), (90, 41.608554)])
def test_discounted_circuit_breakers_of_relife(failure, age):
    law = {"dist": "gompertz", "shape": 0.00390781, "rate": 0.07579546}
    best = cheapest(unit(law, failure, 10, discount_rate=0.04))
    assert best.policy["age"] == pytest.approx(age, rel=1e-6)


@pytest.mark.parametrize(
    ("sigma", "failure", "finite"), [(0.4, 4, True), (0.9, 20, True), (1.0, 10, False)]
)
def test_lognormal_gets_the_global_optimum(sigma, failure, finite):
    law = stats.lognorm(sigma, scale=50)
    ages = np.append(0, np.geomspace(0.05, 1e6, 40_000))
    uptime = integrate.cumulative_trapezoid(law.sf(ages), ages)
    rates = (1 + failure * law.cdf(ages[1:])) / uptime
    assert (np.diff(rates) > 1e-9).any()  # there is a local minimum, which may mislead
    best = cheapest(unit(law, failure))
    assert np.isfinite(best.policy["age"]) == finite
    assert best.cost_rate == pytest.approx(rates.min(), rel=1e-6)


LAWS = {
    "weibull": stats.weibull_min(0.6, scale=3),
    "gamma": stats.gamma(3, scale=2),
    "loglogistic": stats.fisk(4, scale=2),
    "heavy tail": stats.lomax(1.2),
    "gompertz": stats.gompertz(0.01, scale=2),
    "uniform": stats.uniform(2, 3),
    "narrow": stats.norm(100, 0.5),
    "guaranteed life": stats.weibull_min(2, loc=3),
    "inverse gaussian": stats.invgauss(0.3),
    "bathtub": stats.beta(0.5, 0.7),
    "two modes": stats.rv_histogram(([1, 0, 5, 1, 0, 3], np.arange(7)), density=True)(),
    "discrete": stats.poisson(20, loc=1),
}


def with_durations(law, discount):
    life = law.median()
    durations = {"replacement": 0.05 * life, "failure": 0.3 * life}
    return unit(law, durations=durations, discount_rate=discount / life)


@pytest.mark.parametrize("discount", [0, 0.5])
@pytest.mark.parametrize("name", LAWS)
def test_any_law_agrees_with_simulation_and_no_age_beats_the_optimum(name, discount):
    law = LAWS[name]
    model = with_durations(law, discount)
    exact, played = model.evaluate(age=law.ppf(0.6)), model.simulate(age=law.ppf(0.6), seed=1)
    assert abs(exact.cost_rate - played.cost_rate) < 4 * played.cost_rate_se
    assert abs(exact.unavailability - played.unavailability) < 4 * played.unavailability_se

    scan = model.evaluate(age=np.append(law.median() * np.geomspace(1e-2, 1e3, 2000), np.inf))
    front = pmopt.solve(model, "exact")
    assert front.cheapest().cost_rate <= scan.cost_rate.min() * (1 + 1e-9)
    assert front.most_available().unavailability <= scan.unavailability.min() * (1 + 1e-9)
    for point in front:
        cheaper = scan.cost_rate < point.cost_rate * (1 - 1e-3)
        assert not (cheaper & (scan.unavailability < point.unavailability * (1 - 1e-3))).any()


@pytest.mark.parametrize("name", LAWS)
def test_run_to_failure_costs_a_failure_each_mean_life(name):
    found = unit(LAWS[name]).evaluate(age=np.inf).cost_rate
    assert found == pytest.approx(5 / LAWS[name].mean(), rel=1e-8)


def test_annuity_with_durations_matches_its_definition():
    law, age, rate = stats.gamma(3, scale=2), 4.0, 0.1
    failed = integrate.quad(lambda t: np.exp(-rate * t) * law.pdf(t), 0, age)[0]
    planned = np.exp(-rate * age) * law.sf(age)
    renewal = planned * np.exp(-rate * 0.5) + failed * np.exp(-rate * 2.5)
    model = unit(law, discount_rate=rate, durations={"replacement": 0.5, "failure": 2})
    expected = rate * (planned + 5 * failed) / (1 - renewal)
    assert model.evaluate(age=age).cost_rate == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("rate", [1e-12, 1e-300])
def test_a_tiny_discount_rate_is_none(rate):
    best = cheapest(unit(weibull(2.5), discount_rate=rate))
    assert best.cost_rate == pytest.approx(0.00346204274, rel=1e-8)


@given(st.floats(-9, 9))
def test_a_change_of_units_changes_nothing_else(power):
    factor = 10.0**power
    first = cheapest(with_durations(stats.fisk(4, scale=2), 0.5))
    second = cheapest(with_durations(stats.fisk(4, scale=2 * factor), 0.5))
    assert second.policy["age"] == pytest.approx(first.policy["age"] * factor, rel=1e-8)
    assert second.unavailability == pytest.approx(first.unavailability, rel=1e-8)


def test_a_certain_life_is_used_to_its_last_moment():
    best = cheapest(unit(7.0))
    assert best.policy["age"] == pytest.approx(7)
    assert best.cost_rate == pytest.approx(1 / 7)


@pytest.mark.parametrize(
    ("search", "age"), [({"max": 300}, 300), ({"min": 600, "max": 900}, 600), ([100, 450], 450)]
)
def test_the_search_range_is_kept(search, age):
    assert cheapest(unit(weibull(2.5), search={"age": search})).policy["age"] == age


def test_a_cap_on_unavailability_binds():
    front = pmopt.solve(
        pmopt.example("age_replacement"), "exact", objective="cost", max_unavailability=0.018
    )
    assert front[0].unavailability == pytest.approx(0.018, rel=1e-6)
    assert front[0].policy["age"] < 883  # the nearer of the two ages that meet it


def test_degenerate_optima_are_explained():
    instant = unit(weibull(2.5), durations={"failure": 8})
    assert "durations.replacement" in pmopt.solve(instant, "exact").notes[0]
    with pytest.warns(pmopt.PmoptWarning, match="infinite mean"):
        cheapest(unit({"dist": "loglogistic", "shape": 0.9, "scale": 1}))
    with pytest.warns(pmopt.PmoptWarning, match="nearly always down"):
        cheapest(unit(weibull(2.5), replacement=0, durations={"replacement": 1}))


def test_one_state_hazard_replacement_is_age_replacement():
    model = pmopt.example("age_replacement")
    shared = {name: model.value(name) for name in ("costs", "durations")}
    condition = {"link": [1.0], "sojourns": []}
    other = pmopt.HazardReplacement(baseline=model.lifetime, condition=condition, **shared)
    ages = np.array([100, 500, 2000, np.inf])
    ours, theirs = model.evaluate(age=ages), other.evaluate(age_0=ages)
    assert ours.cost_rate == pytest.approx(theirs.cost_rate, rel=1e-7)
    assert ours.unavailability == pytest.approx(theirs.unavailability, rel=1e-7)
    assert cheapest(model).policy["age"] == pytest.approx(cheapest(other).policy["age_0"], rel=1e-6)


def test_run_to_failure_on_the_command_line(cli, tmp_path):
    run = cli(
        "solve", "age_replacement", "--set", "lifetime.shape=0.8", "--json", "--out", tmp_path
    )
    assert [point["policy"]["age"] for point in run.json["points"]] == ["inf"]
    assert (tmp_path / "policy.png").exists()
