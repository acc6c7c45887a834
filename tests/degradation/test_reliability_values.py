"""Reliability against Wang (2012), and against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import pmopt

LINEAR = {"form": "linear"}
TIMES = [10, 50, 100, 200, 300]
COPULAS = [
    {"family": "gaussian", "rho": -0.6},
    {"family": "student_t", "rho": 0.5, "df": 3.5},
    {"family": "clayton", "theta": 2},
    {"family": "gumbel", "theta": 3},
    {"family": "rotated_clayton", "theta": 1},
    {"family": "rotated_gumbel", "theta": 1.5},
    {"family": "frank", "theta": -4},
    {"family": "plackett", "theta": 9},
    {"family": "sjc", "upper_tail": 0.2, "lower_tail": 0.6},
]


def published(system):
    return system.with_values({"formulation": "published"})


def single(shocks=None, **process):
    return pmopt.DegradingSystem(
        shocks=shocks or {}, processes={"wear": {"path": LINEAR} | process}
    )


@pytest.mark.parametrize(
    ("name", "column", "key"),
    [
        ("micro_actuator", "shock_rate", "shocks.rate"),
        ("additive_wear", "mean_shock_size", "processes.wear.shock_size.mean"),
    ],
)
def test_tables_4_1_and_4_2(reference, name, column, key):
    for value, rows in reference(name).groupby(column):
        found = pmopt.example(name).with_values({key: value}).reliability(rows.time)
        assert found.reliability == pytest.approx(rows.printed_reliability.to_numpy(), abs=2e-4)


def test_dependent_risks_of_chapter_6():
    system = pmopt.example("dependent_risks")
    found = system.reliability(TIMES)
    wear = [0.999960, 0.777795, 0.379195, 0.078755, 0.013425]
    drift = [1.000000, 0.994139, 0.835002, 0.210394, 0.022624]
    printed = [0.999294, 0.762451, 0.346647, 0.058021, 0.006645]
    assert found.processes["wear"] == pytest.approx(wear, abs=1e-6)
    assert found.processes["drift"] == pytest.approx(drift, abs=1e-6)
    assert published(system).reliability(TIMES).reliability == pytest.approx(printed, abs=1e-6)
    assert found.reliability == pytest.approx([0.9993, 0.7633, 0.3432, 0.0455, 0.0034], abs=3e-4)


def test_states_of_chapter_7():
    states = pmopt.example("multi_state").reliability([20, 40, 60]).states
    assert list(states) == ["good", "fair", "bad", "failed", "fatal_shock"]
    expected = [
        [0.5014, 0.4715, 0.0001, 0.0007, 0.0263],
        [0, 0.3603, 0.1761, 0.3724, 0.0911],
        [0, 0, 0.1119, 0.7618, 0.1263],
    ]
    assert np.transpose(list(states.values())) == pytest.approx(np.array(expected), abs=1e-3)


@pytest.mark.parametrize(("rate", "life"), [(1 / 15, 42.93), (0.01, 69.25)])
def test_mean_lives_of_chapter_7(rate, life):
    system = pmopt.example("multi_state").with_values({"shocks.rate": rate})
    assert system.reliability(0).mean_life == pytest.approx(life, abs=0.01)


@pytest.mark.parametrize("formulation", ["corrected", "published"])
def test_states_sum_to_one_and_the_working_ones_to_the_reliability(formulation):
    changes = {"formulation": formulation, "copula": COPULAS[-1]}
    found = pmopt.example("multi_state").with_values(changes).reliability()
    assert sum(found.states.values()) == pytest.approx(1, abs=1e-12)
    working = sum(found.states[name] for name in ("good", "fair", "bad"))
    assert working == pytest.approx(found.reliability, abs=1e-12)


@pytest.mark.parametrize("table", COPULAS, ids=lambda table: table["family"])
def test_without_shocks_both_formulations_are_the_copula_of_the_effects(table):
    first, second = stats.weibull_min(3, scale=1.1), stats.norm(20, 9)
    processes = {
        "a": {"path": LINEAR, "effect": first, "limit": 100},
        "b": {"path": LINEAR, "effect": second, "limit": 120, "combine": "additive"},
    }
    system = pmopt.DegradingSystem(copula=table, processes=processes)
    times = np.linspace(50, 140, 10)
    expected = pmopt.copula(**table).cdf(first.cdf(100 / times), second.cdf(120 - times))
    assert system.reliability(times).reliability == pytest.approx(expected, abs=1e-12)
    assert published(system).reliability(times).reliability == pytest.approx(expected, abs=1e-12)


@given(st.floats(-3, 3), st.floats(0.05, 1), st.floats(-6, 6))
def test_a_lognormal_rate_gives_a_lognormal_life(mu, sigma, decades):
    limit = 10**decades
    life = stats.lognorm(sigma, scale=limit * np.exp(-mu))
    times = life.ppf([0.01, 0.5, 0.99])
    found = single(effect={"dist": "lognormal", "mu": mu, "sigma": sigma}, limit=limit).reliability(
        times
    )
    assert found.reliability == pytest.approx([0.99, 0.5, 0.01], rel=1e-9)
    assert found.mean_life == pytest.approx(life.mean(), rel=1e-6)
    assert found.density == pytest.approx(life.pdf(times), rel=1e-4)
    assert found.hazard == pytest.approx(life.pdf(times) / life.sf(times), rel=1e-4)


@pytest.mark.parametrize("count", [0.5, 30, 4000])
@pytest.mark.parametrize(
    "size", [{"dist": "exponential", "mean": 2}, stats.gengamma(1, 1, scale=2)]
)
def test_exponential_shocks_alone_by_closed_form_and_by_convolution(count, size):
    system = single({"rate": 5}, path=0, shock_size=size, limit=2 * count)
    # The number of shocks that fit under the limit is Poisson too.
    times = count / 5 * np.array([0.9, 1, 1.05])
    expected = stats.skellam.cdf(0, 5 * times, count)
    assert system.reliability(times).reliability == pytest.approx(expected, abs=2e-6)
    if count < 100:
        assert system.reliability(0).mean_life == pytest.approx((1 + count) / 5, rel=1e-5)


def test_an_exponential_limit_under_an_ageing_shock_rate():
    shocks = {"rate": {"form": "linear", "coefficient": 0.01}, "fatal_probability": 0.1}
    size, limit = {"dist": "gamma", "shape": 2, "scale": 3}, {"dist": "exponential", "mean": 50}
    system = single(shocks, shock_size=size, limit=limit)

    def working(age):
        spared = 0.9 * (1 + 3 / 50) ** -2
        return np.exp(-age / 50 - 0.005 * age**2 * (1 - spared))

    found = system.reliability([5, 20, 60])
    assert found.reliability == pytest.approx(working(found.time), abs=1e-6)
    struck = [integrate.quad(lambda t: 0.001 * t * working(t), 0, end)[0] for end in found.time]
    assert found.states["fatal_shock"] == pytest.approx(struck, abs=1e-6)


def test_a_change_of_units_changes_nothing_else():
    def system(hour, metre):
        return single(
            {"rate": 0.1 / hour},
            path={"form": "linear", "coefficient": metre / hour},
            effect={"dist": "gamma", "shape": 8, "scale": 0.125},
            shock_size={"dist": "weibull", "shape": 1.5, "scale": 4 * metre},
            acceleration={"per_damage": 0.01 / metre},
            limit=100 * metre,
        )

    plain, scaled = system(1, 1).reliability([30, 60]), system(1e6, 1e-9).reliability([3e7, 6e7])
    assert scaled.reliability == pytest.approx(plain.reliability, abs=1e-8)
    assert scaled.mean_life == pytest.approx(1e6 * plain.mean_life, rel=1e-6)
    assert scaled.hazard == pytest.approx(1e-6 * plain.hazard, rel=1e-4)


def test_a_copula_path_acts_at_each_time_with_the_parameter_that_it_then_has():
    system = published(pmopt.example("dependent_risks"))
    path = {"family": "gaussian", "times": [50, 250], "rho": [0.1, 0.9]}
    found = system.with_values({"copula": path}).reliability(TIMES).reliability
    for time, rho, value in zip(TIMES, [0.1, 0.1, 0.3, 0.7, 0.9], found, strict=True):
        fixed = system.with_values({"copula": {"family": "gaussian", "rho": rho}})
        assert value == pytest.approx(fixed.reliability(time).reliability[0], abs=1e-9)
    with pytest.raises(pmopt.InputError, match=r"copula.*published"):
        system.with_values({"copula": path, "formulation": "corrected"})


@pytest.mark.parametrize("formulation", ["corrected", "published"])
@pytest.mark.parametrize("name", ["dependent_risks", "multi_state"])
def test_bounds_hold_the_reliability_and_rank_correlation_narrows_them(name, formulation):
    found = pmopt.example(name).with_values({"formulation": formulation}).reliability()
    widest = found.bounds()
    for kind in ("frechet", "kendall", "spearman"):
        lower, upper = found.bounds(kind)
        assert (widest[0] - 1e-12 <= lower).all()
        assert (lower - 1e-7 <= found.reliability).all()
        assert (found.reliability <= upper + 1e-7).all()
        assert (upper <= widest[1] + 1e-12).all()
    assert (found.bounds("kendall", 0.99)[0] > widest[0] + 1e-3).any()


def test_a_copula_fitted_to_failure_times_is_that_of_the_effects_without_shocks():
    table = {"family": "clayton", "theta": 2.5}
    wear = {"path": LINEAR, "effect": {"dist": "gamma", "shape": 8, "scale": 0.1}, "limit": 9}
    fit = pmopt.DegradingSystem(copula=table, processes={"a": wear, "b": wear}).fit_copula()
    assert fit.best.family == "clayton"
    assert fit.copula.theta == pytest.approx(2.5, rel=0.1)


def test_a_fitted_copula_brings_the_published_form_close_to_the_truth():
    wear = {"path": LINEAR, "shock_size": {"dist": "gamma", "shape": 3, "scale": 4}, "limit": 100}
    system = pmopt.DegradingSystem(shocks={"rate": 0.2}, processes={"a": wear, "b": wear})
    fitted = published(system).with_values({"copula": system.fit_copula().copula})
    truth, times = system.reliability([20, 30, 40]).reliability, [20, 30, 40]
    assert np.abs(published(system).reliability(times).reliability - truth).max() > 0.1
    assert fitted.reliability(times).reliability == pytest.approx(truth, abs=0.01)


def test_a_system_that_may_never_fail_says_so():
    effect = stats.uniform(0.5, 1)
    system = single(path={"form": "saturating", "rate": 0.1}, effect=effect, limit=1.2)
    found = system.reliability([1e6])
    assert found.reliability == pytest.approx([0.7])
    assert found.to_dict()["mean_life"] == "inf"
    assert "never fails with probability 0.7," in found.notes[0]
    assert system.simulate_reliability(units=500).mean_life == np.inf
    assert np.isinf(system.simulate_failure_times(4000).wear).mean() == pytest.approx(0.7, abs=0.03)
