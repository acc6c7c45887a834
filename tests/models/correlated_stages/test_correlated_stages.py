import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import pmopt

NEVER, ALWAYS = 0, np.inf
ALIKE = {"stages.mean_duration": 2, "costs.replacement": 5, "durations.replacement": 1}


@pytest.fixture(scope="module")
def model():
    return pmopt.example("correlated_stages")


def policy(thresholds):
    return {f"replace_below_{stage}": value for stage, value in enumerate(thresholds, 1)}


def most_rewarding(model):
    return pmopt.solve(model, "exact", objective="cost")


@pytest.mark.parametrize(
    ("values", "rate", "thresholds"),
    [
        ({"stages.correlation": 0}, "2.205128", "0 0 inf inf"),
        ({}, "2.209108", "0 0.2974 inf inf"),
        ({"stages.correlation": 1}, "2.24945", "0.2697 0.6370 inf inf"),
        ({"stages.reward_shape": "linear"}, "2.15262", "0.544 1.449 3.22 8.49"),
        ({"stages.reward_shape": {"form": "delayed", "delay": 0.2}}, "1.67521", "0 0.622 4.60 inf"),
    ],
)
def test_the_example_of_shaw_hsu_and_tyan(model, values, rate, thresholds):
    def as_printed(text):
        digits = len(text.partition(".")[2])
        return pytest.approx(float(text), abs=0.5 * 10**-digits if digits else 0)

    front = most_rewarding(model.with_values(values))
    assert front[0].details["reward_rate"] == -front[0].cost_rate == as_printed(rate)
    assert list(front[0].policy.values()) == [as_printed(text) for text in thresholds.split()]
    assert front.details["iterates"][-1] == as_printed(rate)
    assert front.details["threshold_is_best"]


@pytest.mark.parametrize("correlation", [0, 0.3, 0.9, 0.9999, 0.999999, 1])
def test_stages_that_are_alike_earn_19_sevenths(model, correlation):
    (best,) = most_rewarding(model.with_values({**ALIKE, "stages.correlation": correlation}))
    assert best.details["reward_rate"] == pytest.approx(19 / 7, rel=1e-9)
    assert best.policy == policy([NEVER, NEVER, ALWAYS, ALWAYS])


@given(st.floats(0, 1), st.floats(0, 6))
def test_two_stages_have_a_closed_form(correlation, threshold):
    model = pmopt.CorrelatedStages(
        stages={"mean_duration": [2, 3], "reward_rate": [5, 4], "correlation": correlation},
        costs={"replacement": [1, 7]},
    )
    passed = np.exp(-threshold / 2)
    second = 3 * passed * (1 + correlation * threshold / 2)  # the regression is linear
    expected = (10 + 4 * second - 1 - 6 * passed) / (2 + second)
    found = model.evaluate(replace_below_1=threshold).details["reward_rate"]
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("correlation", [0.2, 0.95, 0.9995, 0.99998])
def test_the_chance_of_passing_two_thresholds_is_a_chi_square_integral(correlation):
    def passing(first):
        scale = (1 - correlation) / 2
        return np.exp(-first) * stats.ncx2.sf(0.8 / scale, 2, correlation * first / scale)

    both = integrate.quad(passing, 0.8, 30, points=[0.81, 0.9, 2])[0]
    model = pmopt.CorrelatedStages(stages={"mean_duration": [1] * 3, "correlation": correlation})
    found = model.evaluate(**policy([0.8, 0.8])).details["mean_stages"]
    assert found == pytest.approx(1 + np.exp(-0.8) + both, rel=1e-7)


def random_unit(rng):
    """Rewards, means, costs and durations in no order at all."""
    size, count = 10.0 ** rng.integers(-3, 7), rng.integers(2, 7)
    shape = ["constant", "linear", {"form": "delayed", "delay": size * rng.random()}]
    shape = shape[rng.integers(3)]
    stages = {
        "mean_duration": size * rng.uniform(0.2, 2, count),
        "reward_rate": rng.uniform(-1, 6, count) / size ** (1 + (shape == "linear")),
        "reward_shape": shape,
        "correlation": rng.choice([0, 1, rng.random(), rng.random(), 0.99, 0.99999]),
    }
    durations = {"replacement": size * rng.uniform(0, 1.5, count)}
    costs = {"replacement": rng.uniform(0, 5, count)}
    return pmopt.CorrelatedStages(stages=stages, durations=durations, costs=costs), size, count


def random_policies(rng, size, count):
    thresholds = size * np.exp(rng.uniform(-3, 2, (count - 1, 1500)))
    draws = rng.random(thresholds.shape)
    return policy(np.select([draws < 0.3, draws > 0.85], [NEVER, ALWAYS], thresholds))


@pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
@pytest.mark.parametrize("seed", range(16))
def test_random_units_agree_with_simulation_and_no_thresholds_beat_the_optimum(seed):
    rng = np.random.default_rng(seed)
    model, size, count = random_unit(rng)
    (best,) = most_rewarding(model)
    for chosen in (best.policy, policy(size * rng.random(count - 1))):
        exact, played = model.evaluate(**chosen), model.simulate(**chosen, cycles=30_000)
        assert abs(exact.cost_rate - played.cost_rate) < 4 * played.cost_rate_se
        assert abs(exact.unavailability - played.unavailability) < 4 * played.unavailability_se
        assert played.details["reward_rate"] == -played.cost_rate
    rivals = model.evaluate(**random_policies(rng, size, count))
    assert best.cost_rate <= rivals.cost_rate.min() + 1e-8 / size


@pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
@pytest.mark.parametrize("seed", [0, 2, 19, 46])
def test_no_thresholds_beat_the_front(seed):
    rng = np.random.default_rng(seed)
    model, size, count = random_unit(rng)
    figures = ["cost_rate", "unavailability"]
    front = pmopt.solve(model, "exact").to_frame()[figures].to_numpy()
    rivals = model.evaluate(**random_policies(rng, size, count)).to_frame()[figures].to_numpy()
    behind = (front[:, None] - rivals) / np.ptp(front, axis=0)
    assert behind.min(axis=2).max() < 5e-3


def test_it_says_when_the_best_rule_is_not_a_threshold():
    # Stage 1 earns nothing but makes replacement free, so it is worth entering only if short.
    model = pmopt.CorrelatedStages(
        stages={"mean_duration": 1, "reward_rate": [5, 0], "correlation": 1},
        costs={"replacement": [2, 0]},
    )
    with pytest.warns(pmopt.PmoptWarning, match="not a threshold: on entering stage 1") as caught:
        front = most_rewarding(model)
    assert not front.details["threshold_is_best"]
    assert front[0].details["reward_rate"] == pytest.approx(3)
    below = np.linspace(0, 5, 5001)
    best = ((5 - 2 * np.exp(-below)) / (2 - (1 + below) * np.exp(-below))).max()
    said = re.search(r"rate of ([\d.]+),", str(caught[0].message))[1]
    assert float(said) == pytest.approx(best, rel=1e-4)


@given(st.floats(-9, 9))
def test_a_change_of_units_changes_nothing_else(model, power):
    factor = 10.0**power
    names = {"stages.mean_duration": 1, "durations.replacement": 1, "stages.reward_rate": -1}
    values = {name: np.array(model.value(name)) * factor**sign for name, sign in names.items()}
    (best,) = most_rewarding(model.with_values(values))
    assert best.policy["replace_below_2"] / factor == pytest.approx(0.2974, abs=5e-5)
    assert best.cost_rate * factor == pytest.approx(-2.209108, abs=5e-7)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"stages.correlation": 1.1}, r"stages\.correlation: must be"),
        ({"costs.replacement": [1, 2]}, r"costs\.replacement: has 2 values"),
        ({"stages.mean_duration": [1, 0, 1, 1, 1]}, r"stages\.mean_duration\.1: must be"),
        ({"stages.mean_duration": [1] * 51}, "from 2 to 50 stages"),
        ({"stages.reward_shape": "delayed"}, r"reward_shape\.delay: is missing"),
        ({**ALIKE, "stages.reward_rate": 1}, "must be a list"),
    ],
)
def test_bad_stages_are_named(model, values, cause):
    with pytest.raises(pmopt.InputError, match=cause):
        model.with_values(values)
