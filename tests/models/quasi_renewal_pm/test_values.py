import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import pmopt

MODEL = pmopt.example("quasi_renewal_pm")
GENTLE = MODEL.with_values(
    {"maintenance.improvement_factor": 0.9, "maintenance.interval_ratio": 0.9}
)


def assert_agrees_with_simulation(model, cycles=20_000, **policy):
    expected, played = model.evaluate(**policy), model.simulate(**policy, cycles=cycles, seed=3)
    assert expected.cost_rate == pytest.approx(played.cost_rate, abs=4 * played.cost_rate_se)
    assert expected.unavailability == pytest.approx(
        played.unavailability, abs=4 * played.unavailability_se
    )


@pytest.mark.parametrize("formulation", ["published", "corrected"])
def test_wang_2012_pareto_table(reference, formulation):
    table = reference("quasi_renewal_front")
    model = MODEL.with_values({"formulation": formulation})
    values = model.evaluate(periods=table.periods, interval=table.interval)
    assert values.cost_rate == pytest.approx(table[f"{formulation}_cost_rate"], abs=1e-6)
    assert values.unavailability == pytest.approx(table[f"{formulation}_unavailability"], abs=1e-7)
    if formulation == "published":
        assert values.cost_rate == pytest.approx(table.printed_cost_rate, abs=1e-3)
        assert 1 - values.unavailability == pytest.approx(table.printed_availability, abs=1e-4)


def test_wang_2012_recommended_policy_costs_four_times_its_claim():
    policy = {"periods": 14, "interval": 17.2784}
    claimed = GENTLE.with_values({"formulation": "published"}).evaluate(**policy)
    real = GENTLE.evaluate(**policy)
    assert (round(claimed.cost_rate, 2), round(claimed.unavailability, 3)) == (27.08, 0.071)
    assert (round(real.cost_rate, 2), round(real.unavailability, 3)) == (111.42, 0.350)
    assert_agrees_with_simulation(GENTLE, **policy)


def test_corrected_optima():
    front = pmopt.solve(MODEL, "exact")
    assert front.cheapest().policy == pytest.approx({"periods": 3, "interval": 7.5369}, abs=5e-5)
    assert front.cheapest().cost_rate == pytest.approx(39.42358, abs=5e-6)
    assert front.most_available().policy == pytest.approx(
        {"periods": 3, "interval": 4.7264}, abs=5e-5
    )
    assert front.most_available().unavailability == pytest.approx(0.0618123, abs=5e-8)
    (best,) = pmopt.solve(GENTLE, "exact", objective="cost")
    assert best.policy == pytest.approx({"periods": 5, "interval": 5.5563}, abs=5e-5)
    assert best.cost_rate == pytest.approx(36.3298, abs=5e-5)


RATES = st.one_of(
    st.floats(0.01, 0.5),
    st.fixed_dictionaries(
        {
            "form": st.just("power"),
            "coefficient": st.floats(0.01, 0.2),
            "exponent": st.floats(-0.7, 1.2),
        }
    ),
    st.just({"form": "exponential", "coefficient": 0.02, "rate": 0.08}),
    st.just({"form": "log", "coefficient": 0.05, "offset": 1.5}),
    st.just(lambda t: np.where(t < 4, 0.02, 0.3)),
    st.just(lambda t: 0.1 + 0.1 * np.sin(t)),
)
FATAL = st.one_of(
    st.floats(0, 1),
    st.just({"form": "linear", "coefficient": 0.07}),
    st.just({"form": "saturating", "rate": 0.03}),
)
SIZES = st.sampled_from(
    [
        7.0,
        {"dist": "normal", "mean": 5, "sd": 12},
        {"dist": "lognormal", "mu": 2, "sigma": 1.2},
        {"dist": "weibull", "shape": 0.6, "scale": 9},
        {"dist": "gamma", "shape": 3, "scale": 4},
        stats.poisson(12),
        stats.pareto(1.5, scale=4),
    ]
)


@given(
    values=st.fixed_dictionaries(
        {
            "shocks.rate": RATES,
            "shocks.fatal_probability": FATAL,
            "shocks.size": SIZES,
            "wear.initial": st.floats(0, 20),
            "wear.rate": st.floats(0.2, 3),
            "maintenance.improvement_factor": st.floats(0.2, 1),
            "maintenance.interval_ratio": st.floats(0.4, 1.5),
        }
    ),
    periods=st.integers(1, 7),
    interval=st.floats(2, 25),
)
def test_corrected_form_agrees_with_simulation(values, periods, interval):
    assert_agrees_with_simulation(MODEL.with_values(values), periods=periods, interval=interval)


@pytest.mark.parametrize("interval", [1e-7, 3.0, 1e4, 1e12])
def test_constant_hazards_have_a_closed_form(interval):
    model = MODEL.with_values({"shocks": {"rate": 0.03, "fatal_probability": 1.0}})
    details = model.evaluate(periods=1, interval=interval).details
    failing = -np.expm1(-0.04 * interval)
    idle = 0.02 * interval**2 if interval < 1e-3 else interval - failing / 0.04
    assert details["idle"] == pytest.approx(idle, rel=1e-7, abs=0)
    assert details["shock_failures"] == pytest.approx(0.75 * failing, rel=1e-9, abs=0)
    assert details["wear_failures"] == pytest.approx(0.25 * failing, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "values",
    [
        {"maintenance.interval_ratio": 5.0},
        {"maintenance.interval_ratio": 1e-3},
        {"maintenance.improvement_factor": 1e-3},
        {"shocks.rate": {"form": "exponential", "rate": 0.5}},
        {"shocks.rate": 0.0, "wear.rate": 0.0},
    ],
)
def test_extreme_parameters_still_have_values(values):
    found = MODEL.with_values(values).evaluate(periods=[[1], [50], [1000]], interval=[1, 100])
    assert np.isfinite(found.cost_rate).all()
    assert (found.details["wear_failures"] + found.details["shock_failures"] <= 1000 + 1e-6).all()


def test_profile_matches_its_own_hazard_and_a_simulation():
    model = MODEL.with_values({"wear.initial": 5.0})
    profile = model.profile(periods=3, interval=10)
    exposure = 0.05 + integrate.cumulative_trapezoid(profile.hazard, profile.time, initial=0)
    assert profile.reliability == pytest.approx(np.exp(-exposure), rel=1e-3)
    played = model.simulate(periods=3, interval=10, seed=1).details
    assert profile.reliability[-1] == pytest.approx(played["reliability"], abs=0.006)
    assert np.trapezoid(1 - profile.working, profile.time) == pytest.approx(
        played["idle"], rel=0.02
    )
    assert model.profile(periods=3, interval=10, times=[5, 10, 24.4]).period.tolist() == [1, 1, 3]
    with pytest.raises(pmopt.InputError, match="times"):
        model.profile(periods=3, interval=10, times=[25])


def test_a_callable_that_goes_negative_is_named():
    with pytest.raises(pmopt.InputError, match=r"shocks\.rate: must not be negative"):
        MODEL.with_values({"shocks.rate": lambda t: 3 - t}).evaluate(periods=2, interval=5)


def test_a_unit_that_fails_within_a_rounding_error_of_its_age_still_fails():
    model = pmopt.example("quasi_renewal_pm").with_values(
        {"shocks.rate": {"form": "exponential", "coefficient": 0.01, "rate": 0.5}}
    )
    details = model.evaluate(periods=28, interval=45).details
    assert details["wear_failures"] + details["shock_failures"] == pytest.approx(28)
