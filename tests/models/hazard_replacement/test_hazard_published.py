"""The example of Wu and Ryan (2011), and what an operator asks of it."""

import numpy as np
import pytest

import pmopt

AGES = ["age_0", "age_1", "age_2"]


@pytest.fixture(scope="module")
def model():
    return pmopt.example("hazard_replacement").with_values({"durations.*": 0})


def with_sojourns(model, **law):
    return model.with_values({"condition.sojourns": [law, law]})


def test_tables_2_and_4_of_wu_and_ryan(model, reference):
    for row in reference("hazard_replacement").to_dict("records"):
        keys = ("scale", "shape") if row["sojourn"] == "weibull" else ("mu", "sigma")
        law = dict(zip(keys, (row["scale_or_mu"], row["shape_or_sigma"]), strict=True))
        variant = with_sojourns(model, dist=row["sojourn"], **law)
        (found,) = pmopt.solve(variant, "exact", objective="cost").to_frame().to_dict("records")
        if row["failure_probability"] == 0.1770:  # a misprint, as its row's cost and life show
            row["failure_probability"] = 0.1767
        for name in (*AGES, "mean_service_time", "failure_probability", "cost_rate"):
            assert found[name] == pytest.approx(row[name], abs=1e-4)


def test_the_iterates_and_the_limit_are_in_the_result(model):
    front = pmopt.solve(model, "exact", objective="cost")
    iterates = front.details["iterates"]
    assert iterates[:5] == pytest.approx([44.039, 26.0165, 23.5263, 23.4365, 23.4364], abs=1e-4)
    assert iterates[-1] == pytest.approx(front[0].cost_rate)
    assert front.details["hazard_limit"] == pytest.approx(23.4364 / 25, abs=1e-5)


def test_mean_time_to_failure(model):
    found = model.evaluate(**dict.fromkeys(AGES, np.inf)).details
    assert found["mean_service_time"] == pytest.approx(0.68121, abs=1e-5)
    assert found["failure_probability"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("shape", "scale", "extra"),
    [(0.7, 0.79, 0.0453), (0.8, 0.8826, 0.0144), (1.5, 1.1077, 0.0185), (2, 1.1284, 0.0355)],
)
def test_table_3_the_cost_of_assuming_exponential_sojourns(model, shape, scale, extra):
    true = with_sojourns(model, dist="weibull", shape=shape, scale=scale)
    assert true.extra_cost(true.with_exponential_sojourns()) == pytest.approx(extra, abs=5e-5)


def test_the_ends_of_the_front_with_durations():
    front = pmopt.solve(pmopt.example("hazard_replacement"), "exact")
    assert front.cheapest().cost_rate == pytest.approx(22.6650, abs=5e-5)
    assert front.cheapest().unavailability == pytest.approx(0.03299, abs=5e-6)
    assert front.most_available().unavailability == pytest.approx(0.030455, abs=5e-7)
    assert front.most_available().cost_rate == pytest.approx(24.51, abs=5e-3)


def test_replace_now_or_when(model):
    wait = model.advise(age=0.3, state=0)
    assert not wait.replace_now
    assert (wait.replace_at, wait.time_left) == pytest.approx((0.4687, 0.1687), abs=1e-4)
    assert wait.hazard == pytest.approx(0.6)
    assert "If it enters state 1 first, replace it at once" in wait.message
    now = model.advise(age=0.3, state=1)
    assert (now.replace_now, now.replace_at, now.time_left) == (True, 0.3, 0)


def test_advice_follows_a_given_policy(model):
    advice = model.advise(5, 0, {"age_0": np.inf, "age_1": 7, "age_2": 0})
    assert advice.to_dict()["replace_at"] == "inf"
    assert "Keep it running" in advice.message
    assert "age of 7" in advice.message


@pytest.mark.parametrize(
    ("age", "state", "cause"), [(-1, 0, "age"), (np.nan, 0, "age"), (1, 3, "state")]
)
def test_a_unit_that_cannot_be_is_refused(model, age, state, cause):
    with pytest.raises(pmopt.InputError, match=f"^{cause}: must be"):
        model.advise(age, state)


def test_a_policy_is_priced_only_under_a_model_with_as_many_states(model):
    with pytest.raises(pmopt.InputError, match="with 3 states"):
        model.extra_cost(model.with_values({"condition.sojourns": []}))
