"""Threshold CBM against Wang (2012, chapter 8), closed forms and its own simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import pmopt

CORRECTED = pmopt.example("threshold_cbm")
PUBLISHED = CORRECTED.with_values({"formulation": "published"})
SOURCES = {"threshold_wear": 75, "threshold_drift": 21, "periods": 6, "interval": 18.6232}
EARLY = {"threshold_wear": 50, "threshold_drift": 14, "periods": 3, "interval": 12}
LINEAR = {"form": "linear"}


def process(**changes):
    return {
        "path": LINEAR,
        "effect": {"dist": "gamma", "shape": 8, "scale": 0.125},
        "shock_size": {"dist": "exponential", "mean": 4},
        "limit": 100,
    } | changes


def cbm(*processes, age_kept=0.7, **more):
    return pmopt.ThresholdCBM(
        processes=dict(zip("abc", processes, strict=False)),
        maintenance={"age_kept": age_kept},
        durations={"pm": 0.2, "restoration": 1, "replacement": 2},
        costs={
            "pm": 50,
            "replacement": 1000,
            "failure": 2000,
            "downtime": 100,
            "monitoring_rate": 1,
        },
        **more,
    )


def figures(values):
    details = (values.details[name] for name in ("alarm_time", "pms", "idle", "length"))
    return [values.cost_rate, values.unavailability, *details]


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (SOURCES, ["27.630", "0.04108", "36.998", "1.3064", "3.284", "79.95"]),
        (EARLY, ["41.232", "0.00038", "11.701", "1.9766", "0.0179", "47.42"]),
    ],
)
def test_published_check_values_to_their_last_digit(policy, expected):
    for found, text in zip(figures(PUBLISHED.evaluate(**policy)), expected, strict=True):
        assert found == pytest.approx(float(text), abs=0.1 ** len(text.split(".")[1]))


@pytest.mark.parametrize("method", ["evaluate", "simulate"])
@pytest.mark.parametrize(
    ("policy", "expected", "errors"),
    [
        (
            SOURCES,
            [31.957, 0.0938, 37.06, 1.269, 7.44, 79.30],
            [0.029, 2.5e-4, 0.05, 0.004, 0.02, 0.08],
        ),
        (
            EARLY,
            [41.492, 0.0044, 11.70, 1.988, 0.210, 47.55],
            [0.014, 1e-4, 0.015, 5e-4, 0.005, 0.015],
        ),
    ],
)
def test_corrected_check_values(method, policy, expected, errors):
    found = figures(getattr(CORRECTED, method)(**policy))
    assert (np.abs(np.subtract(found, expected)) <= 4 * np.array(errors)).all()


@pytest.mark.parametrize("formulation", ["corrected", "published"])
def test_a_unit_with_no_randomness_is_worked_by_hand(formulation):
    model = cbm({"path": LINEAR, "limit": 100}, formulation=formulation)
    # The alarm is at 60. Periods start at the ages 60, 0.7·95 = 66.5, and the second passes 100.
    found = model.evaluate(threshold_a=60, interval=35, periods=[1, 5])
    assert found.details["length"] == pytest.approx([60 + 35 + 2, 60 + 70 + 0.5 + 2])
    assert found.cost_rate == pytest.approx([1060 / 97, (1060 + 50 + 2000 + 150) / 132.5])
    assert found.unavailability == pytest.approx([2 / 97, (1.5 + 2.5) / 132.5])


def test_one_visit_to_a_unit_with_a_random_rate():
    rate = stats.lognorm(0.3)
    found = cbm(process(effect=rate)).evaluate(threshold_a=70, interval=25, periods=1)
    alarm, failure = 70 * np.exp(0.3**2 / 2), rate.sf(30 / 25)
    idle = integrate.quad(lambda x: (25 - 30 / x) * rate.pdf(x), 30 / 25, np.inf)[0]
    cost, length = 1000 + alarm + 2000 * failure + 100 * idle, alarm + 27
    assert found.cost_rate == pytest.approx(cost / length, abs=4 * found.cost_rate_se)
    assert found.unavailability == pytest.approx(
        (idle + 2) / length, abs=4 * found.unavailability_se
    )


FASTER = {"per_shock": 0.02, "per_damage": 0.005}
SHOCKS = {"rate": 0.1}
MODELS = {
    "no shocks": cbm(process(), process(), copula={"family": "gumbel", "theta": 2}),
    "only fatal shocks": cbm(process(), shocks={"rate": 0.01, "fatal_probability": 1}),
    "three processes": cbm(
        process(acceleration=FASTER),
        process(shock_size={"dist": "lognormal", "mu": 1, "sigma": 0.8}),
        process(combine="additive", effect={"dist": "normal", "mean": 10, "sd": 8}, shock_size=2),
        shocks=SHOCKS,
        copula={"family": "student_t", "rho": 0.6, "df": 4},
    ),
    "random limit": cbm(process(limit={"dist": "exponential", "mean": 100}), shocks=SHOCKS),
    "ageing rate": cbm(
        process(acceleration=FASTER),
        shocks={"rate": {"form": "linear", "coefficient": 0.004}, "fatal_probability": 0.03},
    ),
    "shocks that mend": cbm(
        process(shock_size={"dist": "normal", "mean": 1, "sd": 6}), shocks=SHOCKS
    ),
    "python path": cbm(process(path=lambda t: 5 * np.sqrt(t) + 0.3 * t), shocks=SHOCKS),
    "failed cell": cbm(
        process(levels=[70]),
        process(levels=[60]),
        shocks=SHOCKS,
        states={"grid": [["good", "fair"], ["fair", "failed"]]},
    ),
    "perfect PM": cbm(process(), shocks=SHOCKS, age_kept=0),
    "idle PM": cbm(process(), shocks=SHOCKS, age_kept=1),
}


def assert_agrees(model, threshold, interval, periods, cycles=20_000):
    policy = {f"threshold_{name}": threshold for name in model.processes}
    policy |= {"interval": interval, "periods": periods}
    found, played = model.evaluate(**policy), model.simulate(**policy, cycles=cycles, seed=1)
    for name in ("cost_rate", "unavailability"):
        error = np.hypot(getattr(found, f"{name}_se"), getattr(played, f"{name}_se"))
        assert np.all(np.abs(getattr(found, name) - getattr(played, name)) <= 4 * error)


@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_simulation_whether_virtual_ages_rise_or_fall(name):
    assert_agrees(MODELS[name], [30, 75], [22, 9], 4)


def test_thousands_of_shocks_in_a_life():
    wear = process(shock_size={"dist": "lognormal", "mu": -4.5, "sigma": 0.7})
    assert_agrees(cbm(wear, shocks={"rate": 35}), 60, 20, 3, cycles=800)


@settings(max_examples=6)
@given(
    st.floats(0, 1), st.floats(0.02, 0.3), st.floats(5, 110), st.floats(5, 60), st.integers(1, 6)
)
def test_random_policies_agree_with_simulation(age_kept, rate, threshold, interval, periods):
    shocks = {"rate": rate, "fatal_probability": 0.02}
    model = cbm(process(acceleration=FASTER), shocks=shocks, age_kept=age_kept)
    assert_agrees(model, threshold, interval, periods)


def test_with_no_threshold_the_unit_runs_to_failure():
    model, policy = (
        cbm(process(), shocks=SHOCKS),
        {"threshold_a": np.inf, "interval": 5, "periods": 3},
    )
    life, found = model.system.reliability().mean_life, model.evaluate(**policy)
    assert found.cost_rate == pytest.approx((3000 + life) / (life + 2), abs=4 * found.cost_rate_se)
    assert "until it fails, and replace it at once" in model.describe(policy)


def test_common_random_numbers_make_the_cost_smooth():
    costs = CORRECTED.evaluate(**EARLY | {"interval": [12, 12.01, 12.02]})
    assert abs(np.diff(costs.cost_rate, 2)[0]) < 0.1 * costs.cost_rate_se[0]


def test_standard_errors_match_the_scatter_between_samples():
    policies = {name: np.array([value]) for name, value in (SOURCES | {"periods": 2}).items()}
    runs = [CORRECTED._from_sample(policies, seed, blocks=1) for seed in range(40)]
    for top, index in (("cost", 0), ("downtime", 1)):
        scatter = np.std([getattr(run, top) / run.length for run in runs], ddof=1)
        assert scatter == pytest.approx(runs[0].standard_errors[index][0], rel=0.35)


@pytest.mark.parametrize("formulation", ["corrected", "published"])
def test_a_change_of_units_changes_nothing_else(formulation):
    def values(hour, metre):
        wear = process(
            path={"form": "linear", "coefficient": metre / hour},
            shock_size={"dist": "exponential", "mean": 4 * metre},
            limit=100 * metre,
        )
        model = cbm(wear, shocks={"rate": 0.1 / hour}, formulation=formulation)
        found = model.evaluate(threshold_a=60 * metre, interval=20 * hour, periods=3).details
        return found["alarm_time"] / hour, found["idle"] / hour, found["pms"]

    assert values(1e6, 1e-9) == pytest.approx(values(1, 1), rel=1e-5)


@pytest.mark.parametrize("formulation", ["corrected", "published"])
def test_an_alarm_that_may_never_come_is_refused(formulation):
    wear = process(path={"form": "saturating", "rate": 0.1}, effect=stats.uniform(50, 100))
    model = cbm(wear, formulation=formulation)
    for method in (model.evaluate, model.simulate):
        with pytest.raises(pmopt.InputError, match=r"threshold_a = 80.*about 0\.(29|3).*never"):
            method(threshold_a=80, interval=5, periods=2)
    assert model.evaluate(threshold_a=40, interval=5, periods=2).details["alarm_time"] < 16.1


def test_an_endless_interval_for_a_unit_that_never_fails_is_refused():
    wear = {"path": {"form": "saturating", "rate": 0.1}, "acceleration": FASTER, "limit": 2}
    model = cbm(wear, shocks=SHOCKS)
    for method in (model.evaluate, model.simulate):
        with pytest.raises(pmopt.InputError, match="shorten the interval"):
            method(threshold_a=0.5, interval=1e9, periods=2)


def test_the_published_form_refuses_fatal_shocks():
    with pytest.raises(pmopt.InputError, match=r"shocks\.fatal_probability"):
        PUBLISHED.with_values({"shocks.fatal_probability": 0.01})


def test_a_steady_copula_path_gives_the_constant_copulas_values():
    path = {
        "family": "sjc",
        "times": [0, 90],
        "upper_tail": [0.093] * 2,
        "lower_tail": [0.7073] * 2,
    }
    model = PUBLISHED.with_values({"copula": path})
    assert model.evaluate(**SOURCES).cost_rate == pytest.approx(27.630, abs=1e-3)
    assert len(pmopt.plot_policy(model, **SOURCES)) == 1
    with pytest.raises(pmopt.InputError, match="cannot be simulated"):
        model.simulate(**SOURCES)
