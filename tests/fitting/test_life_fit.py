from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import pmopt
from pmopt import InputError, fit_life
from pmopt._fitting.life.product_limit import survival_points

PUMPS = Path(__file__).parents[2] / "examples" / "pump_lives.csv"
LAWS = {
    "weibull": (stats.weibull_min(2.2, scale=900), {"shape": 2.2, "scale": 900}),
    "lognormal": (stats.lognorm(0.6, scale=np.exp(4)), {"mu": 4, "sigma": 0.6}),
    "gamma": (stats.gamma(3, scale=0.02), {"shape": 3, "scale": 0.02}),
    "loglogistic": (stats.fisk(3, scale=5e6), {"shape": 3, "scale": 5e6}),
    "gompertz": (stats.gompertz(0.05, scale=10), {"shape": 0.05, "rate": 0.1}),
    "exponential": (stats.expon(scale=40), {"mean": 40}),
}


@pytest.fixture(scope="module")
def pumps():
    return pmopt.read_table(PUMPS)


def weibull(records, **options):
    return tuple(fit_life(records, "weibull", **options).best.parameters.values())


def weibull_log_likelihood(table, shape, scale):
    law, failed = stats.weibull_min(shape, scale=scale), table["status"] == "Failed"
    return law.logpdf(table["hours"][failed]).sum() + law.logsf(table["hours"][~failed]).sum()


@pytest.mark.parametrize(
    ("name", "shape", "scale", "log_likelihood"),
    [
        ("shock_absorber", 3.160470, 27718.718, -123.99536),
        ("bearing_cage", 2.035319, 11792.178, -76.43690),
        ("fan", 1.058446, 26296.844, -135.15272),
        ("circuit_breaker", 3.726745, 81.14733, -1244.86099),
    ],
)
def test_public_files_need_no_option(cli, public_data, name, shape, scale, log_likelihood):
    run = cli("fit", "life", public_data / f"{name}.csv", "--dist", "weibull", "--json")
    assert run.err == ""
    assert run.json["best"]["parameters"] == pytest.approx({"shape": shape, "scale": scale}, 3e-6)
    assert run.json["best"]["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-5)


def test_shock_absorbers_of_meeker_and_escobar(public_data):
    table = pmopt.read_table(public_data / "shock_absorber.csv")
    for records in (table, table.drop(columns="event")):
        found = {each.dist: each.log_likelihood for each in fit_life(records).candidates}
        assert [found["lognormal"], found["loglogistic"]] == pytest.approx(
            [-124.6085, -124.3654], abs=5e-5
        )


def test_circuit_breakers_of_relife(public_data):
    table = pmopt.read_table(public_data / "circuit_breaker.csv")
    assert weibull(table, entry="none")[0] == pytest.approx(5.0804, abs=5e-5)
    fit = fit_life(table)
    assert fit.best.parameters == pytest.approx({"shape": 0.00390781, "rate": 0.07579546}, 1e-5)
    assert [each.aic for each in fit.candidates[:2]] == pytest.approx([2485.57, 2493.72], abs=5e-3)
    for total, age in ((900, 20.918590), (500, 25.549393), (100, 41.608554)):
        costs = {"replacement": 10, "failure": total - 10}
        found = fit.optimal_age(costs=costs, discount_rate=0.04)
        assert found.lower < found.age == pytest.approx(age, rel=2e-6)


@pytest.mark.parametrize("dist", LAWS)
def test_recovers_each_family_from_late_censored_and_inspected_units(dist):
    law, truth = LAWS[dist]
    rng, count = np.random.default_rng(2), 6000
    entry = law.ppf(rng.uniform(0, 0.5, count)) * (rng.random(count) < 0.5)
    life = law.isf(law.sf(entry) * rng.random(count))
    gap = law.median() / 3
    end, inspected = entry + gap * rng.integers(1, 10, count), rng.random(count) < 0.3
    before = entry + gap * ((life - entry) // gap)
    records = {
        "lower": np.where(life > end, end, np.where(inspected, before, life)),
        "upper": np.where(life > end, np.nan, np.where(inspected, before + gap, life)),
        "entry": entry,
    }
    ranked = fit_life(records).candidates
    found = next(each for each in ranked if each.dist == dist)
    assert found.aic < ranked[0].aic + 2
    for name, (lower, upper) in found.intervals(0.999).items():
        assert lower < truth[name] < upper < 1.6 * lower


@settings(max_examples=8)
@given(st.integers(0, 1000), st.floats(0.4, 20))
def test_is_at_least_as_likely_as_scipy(seed, shape):
    rng = np.random.default_rng(seed)
    life, seen = rng.weibull(shape, (2, 30))
    table = pd.DataFrame({"hours": np.minimum(life, 1.2 * seen), "status": "Failed"})
    table.loc[life > 1.2 * seen, "status"] = "Running"
    data = stats.CensoredData.right_censored(table["hours"], table["status"] != "Failed")
    theirs = stats.weibull_min.fit(data, floc=0)[::2]
    ours = weibull(table)
    assert ours == pytest.approx(theirs, rel=1e-3)
    assert weibull_log_likelihood(table, *ours) > weibull_log_likelihood(table, *theirs) - 1e-9


def test_few_failures_among_many_suspensions():
    records = {"time": [1, 2, 3, 4, 5, 6], "event": list("FFFFFS"), "count": [1] * 5 + [100]}
    assert weibull(records) == pytest.approx((1.2155, 71.83), rel=5e-5)


@given(st.floats(-12, 12))
def test_intervals_fit_the_same_in_any_unit(power):
    lower, unit = np.array([1.0, 10, 100]), 10**power
    expected, found = (fit_life({"lower": x, "upper": 10 * x}) for x in (lower, lower * unit))
    assert {each.dist: each.aic for each in found.candidates} == pytest.approx(
        {each.dist: each.aic for each in expected.candidates}, abs=1e-6
    )
    assert found.distribution.ppf(0.2) / unit == pytest.approx(expected.distribution.ppf(0.2), 1e-5)


def test_tightly_bunched_lives_that_were_each_inspected_once():
    rng = np.random.default_rng(0)
    life, seen = rng.lognormal(5, 0.002, (2, 400))
    failed = life < seen
    records = {"lower": np.where(failed, 0, seen), "upper": np.where(failed, seen, np.nan)}
    law = fit_life(records, "lognormal").distribution
    assert (law.mu, law.sigma) == pytest.approx((5, 0.002), abs=4e-4)


@pytest.mark.parametrize(
    ("times", "events", "message"),
    [
        ([5, 5, 5], [1, 1, 1], "all 3 failure times are equal.*--shape"),
        ([5, 6, 7], [0, 0, 0], "there are no failures.*--shape"),
        ([5, 6, 7], [0, 0, 1], "the only failure, at 7, is also the longest time.*--shape"),
    ],
)
def test_where_there_is_no_estimate_the_message_says_why(times, events, message):
    for dist in (None, "weibull"):
        with pytest.raises(InputError, match=message):
            fit_life({"time": times, "event": events}, dist)


def test_a_fixed_shape_gives_the_weibayes_scale_or_its_bound():
    records = {"time": [5, 6, 7], "event": [0, 0, 1]}
    assert weibull(records, shape=2) == pytest.approx((2, 110**0.5))
    with pytest.raises(InputError, match=f"at least {(110 / -np.log(0.05)) ** 0.5:.6g}"):
        fit_life(records | {"event": [0, 0, 0]}, shape=2)


def test_limits_are_where_the_profile_likelihood_has_dropped(pumps):
    best = fit_life(pumps, "weibull").best
    failures = (pumps["status"] == "Failed").sum()
    for shape in best.intervals(0.9)["shape"]:
        scale = ((pumps["hours"] ** shape).sum() / failures) ** (1 / shape)
        drop = best.log_likelihood - weibull_log_likelihood(pumps, shape, scale)
        assert 2 * drop == pytest.approx(stats.chi2(1).ppf(0.9), rel=1e-4)


def test_limits_of_the_optimal_age_are_where_its_profile_likelihood_has_dropped(pumps):
    fit = fit_life(pumps, "weibull")
    found = fit.optimal_age(costs={"replacement": 1, "failure": 4})

    def scale_for(age, shape):
        def excess(x):
            uptime = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, x**shape)
            return shape * x ** (shape - 1) * uptime + np.expm1(-(x**shape)) - 1 / 4

        return age / optimize.brentq(excess, 1e-3, 50)

    for age, expected in ((found.lower, 3.8415), (found.age, 0), (found.upper, 3.8415)):
        peak = optimize.minimize_scalar(
            lambda shape, age=age: -weibull_log_likelihood(pumps, shape, scale_for(age, shape)),
            bounds=(1.2, 5),
        )
        assert 2 * (fit.best.log_likelihood + peak.fun) == pytest.approx(expected, abs=2e-3)


def test_without_wear_the_optimum_is_run_to_failure_and_without_costs_there_is_none():
    fit = fit_life({"time": [1, 20, 40, 3500]}, "exponential")
    found = fit.optimal_age(costs={"replacement": 1, "failure": 9})
    assert (found.lower, found.cost_rate) == (np.inf, pytest.approx(10 / 890.25))
    with pytest.raises(InputError, match=r"costs\.replacement"):
        fit.optimal_age(costs={"failure": 9})


def test_plotted_points_are_half_way_down_the_kaplan_meier_steps(pumps):
    data = stats.CensoredData.right_censored(pumps["hours"], pumps["status"] != "Failed")
    curve = stats.ecdf(data).sf.evaluate
    ages, heights = survival_points(fit_life(pumps, "weibull").best.lives)
    assert heights[:-1] == pytest.approx((curve(ages - 0.5) + curve(ages))[:-1] / 2)


def test_from_records_to_a_front_on_the_command_line(cli, tmp_path):
    costs = ("--set", "costs.replacement=1", "--set", "costs.failure=4")
    fitted = cli("fit", "life", PUMPS, "--out", tmp_path)
    assert "time = 'hours', event = 'status'" in fitted.out
    assert {path.name for path in tmp_path.iterdir()} == {
        "problem.toml",
        "fit.json",
        "probability.png",
    }
    assert "costs: are all 0" in cli("solve", tmp_path / "problem.toml").err
    solved = cli("solve", tmp_path / "problem.toml", *costs, "--algorithm", "exact", "--json")
    priced = cli("fit", "life", PUMPS, *costs, "--json").json
    assert priced["optimal_age"]["age"] == pytest.approx(solved.json["points"][0]["policy"]["age"])
    scores = [each["aic"] for each in priced["candidates"]]
    assert len(scores) == 6 and scores == sorted(scores)
