"""Any baseline, link and sojourns: against simulation, closed forms and a search of policies."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import linalg, special, stats

import pmopt

COSTS = {"replacement": 1, "failure": 6}
FAILING, MOVING = np.array([0.2, 0.5, 0.4, 3.0]), np.array([1.0, 2.0, 0.7, 0.0])


def weibull(shape, scale=1.0):
    return {"dist": "weibull", "shape": shape, "scale": scale}


def unit(baseline, link, sojourns, **more):
    condition = {"link": link, "sojourns": sojourns}
    return pmopt.HazardReplacement(
        baseline=baseline, condition=condition, **{"costs": COSTS} | more
    )


def policy(ages):
    return {f"age_{state}": age for state, age in enumerate(ages)}


def cheapest(model):
    return pmopt.solve(model, "exact", objective="cost")[0]


def random_law(rng, size):
    shape = rng.uniform(0.4, 5)
    return [
        weibull(shape, size),
        stats.gamma(shape, scale=size / shape),
        stats.lognorm(shape / 4, scale=size),
        stats.fisk(2 + shape, scale=size),
        stats.expon(scale=size),
        stats.gompertz(shape / 10, scale=size / 2),
        stats.uniform(size / 2, size),
        stats.norm(size, size * shape / 30),
        stats.weibull_min(0.6 + shape, loc=size / 3, scale=size),
    ][rng.integers(9)]


def random_unit(rng):
    size, states = 10.0 ** rng.integers(-3, 7), rng.integers(1, 6)
    stays = size * rng.uniform(0.1, 0.8, states - 1)
    model = unit(
        random_law(rng, size),
        np.cumprod([rng.uniform(0.5, 1), *rng.uniform(1, 5, states - 1)]),
        [stay if rng.random() < 0.1 else random_law(rng, stay) for stay in stays],
        durations={
            "replacement": size * rng.uniform(0.01, 0.03),
            "failure": size * rng.random() / 9,
        },
        costs={"replacement": 1, "failure": 10 ** rng.uniform(0, 1.5)},
    )
    return model, size, states


def random_policies(rng, size, states, count=400):
    ages = size * np.exp(rng.uniform(-4, 1.5, (states, count)))
    ages[rng.random(ages.shape) < 0.15] = np.inf
    ages[:, ::2] = -np.sort(-ages[:, ::2], axis=0)  # the others may rise with the state
    return policy(ages)


def assert_agrees_with_simulation(model, ages):
    exact, played = model.evaluate(**policy(ages)), model.simulate(**policy(ages), cycles=30_000)
    assert abs(exact.cost_rate - played.cost_rate) < 4 * played.cost_rate_se
    assert abs(exact.unavailability - played.unavailability) <= 4 * played.unavailability_se


@pytest.mark.parametrize("seed", range(16))
def test_random_units_agree_with_simulation_and_no_policy_beats_the_optimum(seed):
    rng = np.random.default_rng(seed)
    model, size, states = random_unit(rng)
    assert_agrees_with_simulation(model, size * rng.uniform(0.9, 1.5, states))
    assert_agrees_with_simulation(model, [np.inf] * states)
    rivals = model.evaluate(**random_policies(rng, size, states))
    assert cheapest(model).cost_rate <= rivals.cost_rate.min() * (1 + 1e-7)
    best = pmopt.solve(model, "exact", objective="unavailability")[0]
    assert best.unavailability <= rivals.unavailability.min() * (1 + 1e-7)


@pytest.mark.parametrize("ages", [(2, 1, 0.5), (0.5, 1, 2), (1, 0, np.inf), (0.3, np.inf, 0.2)])
def test_densities_that_are_infinite_at_zero_agree_with_simulation(ages):
    model = unit(weibull(0.5, 4), [1, 2, 6], [weibull(0.3, 0.5), stats.gamma(0.2, scale=3)])
    assert_agrees_with_simulation(model, ages)


@pytest.fixture(scope="module")
def markov_unit():
    return unit(stats.expon(), FAILING, [stats.expon(scale=1 / rate) for rate in MOVING[:-1]])


@given(st.lists(st.floats(0.05, 4), min_size=4, max_size=4))
@example([0.5, 1.0, 2.0, 3.0])
def test_a_markov_unit_matches_its_matrix_exponential(markov_unit, ages):
    # The chance of each state, then the time in service and the failures so far.
    now, edges = np.eye(6)[0], [0, *sorted(ages)]
    for start, end in pairwise(edges):
        flow = np.zeros((6, 6))
        flow[:4, :4] = np.diag(-FAILING - MOVING) + np.diag(MOVING[:-1], 1)
        flow[:4, 4], flow[:4, 5] = 1, FAILING
        flow[:4] *= (np.array(ages) > start)[:, None]  # a replaced unit goes no further
        now = now @ linalg.expm(flow * (end - start))
    found = markov_unit.evaluate(**policy(ages)).details
    rises = (np.diff(ages) > 0).any()
    assert (found["mean_service_time"], found["failure_probability"]) == pytest.approx(
        now[4:], rel=2e-4 if rises else 1e-7
    )


@pytest.mark.parametrize("states", [1, 3, 50])
@pytest.mark.parametrize("scale", [0.5, 1e5, 1e6])
def test_states_that_share_a_hazard_are_age_replacement(states, scale):
    sojourns = [weibull(1.5, scale / states)] * (states - 1)
    model = unit(weibull(2.5, scale), 1, sojourns, costs={"replacement": 1, "failure": 4})
    best = cheapest(model)
    assert list(best.policy.values()) == pytest.approx([0.493046958 * scale] * states, rel=1e-6)
    assert best.cost_rate * scale == pytest.approx(3.46204274, rel=1e-7)


@pytest.mark.parametrize(
    "law",
    [
        weibull(1.1),
        stats.lognorm(0.4),
        stats.lognorm(1.0),
        stats.fisk(3),
        stats.uniform(2, 3),
        stats.weibull_min(1, loc=2),
        stats.beta(0.5, 0.9),
    ],
)
def test_one_state_has_the_optimum_of_age_replacement(law):
    ours = cheapest(unit(law, 1, []))
    theirs = cheapest(pmopt.AgeReplacement(lifetime=law, costs=COSTS))
    assert ours.cost_rate == pytest.approx(theirs.cost_rate, rel=1e-7)
    assert ours.policy["age_0"] == pytest.approx(theirs.policy["age"], rel=1e-4)


@pytest.mark.parametrize("shape", [0.8, 1.0])
def test_run_to_failure_is_said_where_nothing_grows(shape):
    front = pmopt.solve(unit(weibull(shape, 1e5), 1, [weibull(2, 1e4)]), "exact", objective="cost")
    assert front[0].policy == policy([np.inf, np.inf])
    assert front[0].cost_rate == pytest.approx(7 / 1e5 / special.gamma(1 + 1 / shape))
    assert "Run to failure" in front.notes[-1]


def test_a_falling_baseline_still_gets_advice_and_replaces_in_every_later_state():
    model = pmopt.example("hazard_replacement").with_values({"baseline.shape": 0.9})
    assert cheapest(model).policy == policy([np.inf, 0, 0])
    assert [model.advise(1, state).replace_now for state in range(3)] == [False, True, True]


@pytest.mark.parametrize(
    ("baseline", "link"),
    [(weibull(3), [1, 3, 9]), (stats.lognorm(0.7), [1, 3, 9]), (weibull(3), [1, 20, 0.2])],
)
def test_no_policy_beats_the_front(baseline, link):
    durations = {"replacement": 0.02, "failure": 0.03}
    model = unit(baseline, link, [weibull(2, 0.5), weibull(2, 0.1)], durations=durations)
    figures = ["cost_rate", "unavailability"]
    front = pmopt.solve(model, "exact").to_frame()[figures].to_numpy()
    rivals = model.evaluate(**random_policies(np.random.default_rng(0), 1, 3, 2000))
    behind = front[:, None] / rivals.to_frame()[figures].to_numpy() - 1
    assert behind.min(axis=2).max() < 1e-3  # no rival is better than a point in both
    assert behind.max(axis=2).min(axis=0).max() < 5e-3  # and each is matched by some point


@given(st.floats(-9, 9))
def test_a_change_of_units_changes_nothing_else(power):
    def best(size):
        durations = {"replacement": 0.01 * size}
        return cheapest(unit(weibull(2, size), [1, 5], [weibull(0.7, size)], durations=durations))

    first, second = best(1), best(10**power)
    assert second.policy["age_1"] == pytest.approx(first.policy["age_1"] * 10**power, rel=1e-6)
    assert second.unavailability == pytest.approx(first.unavailability, rel=1e-6)


def test_a_unit_that_cannot_fail_until_it_is_worn_is_replaced_then():
    best = cheapest(unit(stats.expon(), [0, 50], [stats.gamma(4)]))
    assert best.policy == policy([np.inf, 0])
    assert best.cost_rate == pytest.approx(1 / 4)


def test_degenerate_optima_are_explained():
    model = unit(weibull(2), [1, 5], [1.0], durations={"failure": 1})
    assert "durations.replacement at 0" in pmopt.solve(model, "exact").notes[0]
    with pytest.warns(pmopt.PmoptWarning, match="nearly always down"):
        cheapest(model.with_values({"costs.replacement": 0, "durations.replacement": 1}))
    with pytest.raises(pmopt.InputError, match="link: falls somewhere"):
        model.with_values({"condition.link": [5, 1]}).advise(1, 0)


@pytest.mark.parametrize(
    ("baseline", "link", "sojourns", "cause"),
    [
        (weibull(2), [1, 2, 3], [1], r"condition\.link: has 3 values"),
        (weibull(2), [1, -2], [1], r"condition\.link: must be from 0"),
        (weibull(2), [1, 0], [1], r"condition\.link: must be above 0"),
        (weibull(2), 1, [1] * 50, "the limit is 50"),
        (weibull(2), 1, [stats.poisson(3, loc=1)], r"condition\.sojourns\.0: must be a contin"),
        (3, 1, [], "baseline: must be a continuous"),
        (stats.fisk(0.9), 1, [], "mean life in state 0 is infinite"),
    ],
)
def test_what_has_no_answer_is_refused(baseline, link, sojourns, cause):
    with pytest.raises(pmopt.InputError, match=cause):
        cheapest(unit(baseline, link, sojourns))
