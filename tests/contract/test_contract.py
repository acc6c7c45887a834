"""What every model must do. A model joins by having a problem file in problems/."""

import json
import pickle
from functools import cache

import numpy as np
import pytest
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.optimize import minimize

import pmopt
from pmopt._models.registry import BUILT_IN
from pmopt._search.space import Space

NAMES = [name for name in BUILT_IN if name != "degrading_system"]
pytestmark = pytest.mark.parametrize("name", NAMES)

example = cache(pmopt.example)


@cache
def exact_front(name):
    return pmopt.solve(example(name), "exact")


def random_policies(model, count, seed=0, low=0.1, high=0.7):
    positions = np.random.default_rng(seed).uniform(low, high, (count, len(model.decisions)))
    return Space(model.decisions).decode(positions)


def one(policies, row):
    return {name: values[row] for name, values in policies.items()}


def test_evaluation_agrees_with_simulation(name):
    model = example(name)
    policies = random_policies(model, 3, low=0.3)  # late enough for failures to come up
    for seed, policy in enumerate(
        [*(one(policies, n) for n in range(3)), exact_front(name).knee().policy]
    ):
        expected = model.evaluate(**policy)
        played = model.simulate(**policy, cycles=40_000, seed=seed)
        for figure in ("cost_rate", "unavailability"):
            error = np.hypot(
                getattr(played, f"{figure}_se"), getattr(expected, f"{figure}_se") or 0
            )
            assert getattr(expected, figure) == pytest.approx(
                getattr(played, figure), abs=4 * error, rel=1e-9
            )


@pytest.mark.slow
def test_it_passes_the_check_that_users_run(name):
    assert pmopt.check_model(example(name)) is None


def test_a_population_equals_its_members(name):
    model = example(name)
    policies = random_policies(model, 6)
    together = model.evaluate(**{key: values.reshape(2, 3) for key, values in policies.items()})
    assert together.cost_rate.shape == together.details["feasible"].shape == (2, 3)
    alone = [model.evaluate(**one(policies, row)) for row in range(6)]
    assert isinstance(alone[0].cost_rate, float)
    assert together.cost_rate.ravel() == pytest.approx([a.cost_rate for a in alone], rel=1e-7)
    assert together.unavailability.ravel() == pytest.approx(
        [a.unavailability for a in alone], rel=1e-7
    )


def test_the_corners_of_the_search_space_have_values(name):
    model = example(name)
    corners = np.random.default_rng(0).choice([0, 1e-9, 1 - 1e-9, 1], (24, len(model.decisions)))
    values = model.evaluate(**Space(model.decisions).decode(corners))
    assert ((values.unavailability >= 0) & (values.unavailability <= 1)).all()
    assert (values.cost_rate > -np.inf).all()


def test_a_seed_fixes_a_simulation_and_leaves_global_state_alone(name):
    model = example(name)
    policy = one(random_policies(model, 1), 0)
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, again, other = (model.simulate(**policy, cycles=2000, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_bad_policies_are_named(name):
    model = example(name)
    policy = one(random_policies(model, 1), 0)
    for decision in policy:
        for bad in (np.nan, "3", None):
            with pytest.raises(pmopt.InputError, match=decision):
                model.evaluate(**policy | {decision: bad})
        with pytest.raises(pmopt.InputError, match=f"did you mean '{decision}'"):
            model.evaluate(**policy | {decision + "x": 1})


def test_parameters_are_immutable_and_checked(name):
    model = example(name)
    with pytest.raises(ValueError, match="frozen"):
        model.time_unit = "day"
    part = "components.*." if "components" in type(model).model_fields else ""
    with pytest.raises(pmopt.InputError, match=r"costs\.replacement"):
        model.with_values({f"{part}costs.replacement": -1})
    with pytest.raises(pmopt.InputError, match=r"costs\.replacment.*did you mean 'replacement'"):
        model.with_values({f"{part}costs.replacment": 1})


def test_a_model_survives_saving_and_pickling(name, tmp_path):
    model = example(name)
    assert pmopt.load(pmopt.save(model, tmp_path / "problem.toml")) == model
    assert pickle.loads(pickle.dumps(model)) == model
    assert hash(model.with_values({})) == hash(model)


def test_default_search_ranges_hold_a_good_policy(name):
    model = example(name)
    free = type(model)(**model.to_dict() | {"search": {}})
    cheapest = exact_front(name).cheapest().cost_rate
    assert pmopt.solve(free, "exact", objective="cost")[0].cost_rate <= cheapest + 0.02 * abs(
        cheapest
    )


def test_the_front_is_sorted_feasible_and_true(name):
    model, table = example(name), exact_front(name).to_frame()
    assert (np.diff(table.cost_rate) > 0).all()
    assert (np.diff(table.unavailability) < 0).all()
    assert table.feasible.all()
    knee = exact_front(name).knee()
    again = model.evaluate(**knee.policy)
    error = np.hypot(knee.cost_rate_se or 0, again.cost_rate_se or 0)
    assert knee.cost_rate == pytest.approx(again.cost_rate, rel=1e-7, abs=4 * error)


def test_no_random_policy_beats_the_exact_front(name):
    model, front = example(name), exact_front(name)
    tried = model.evaluate(
        **random_policies(model, model.search_effort.budget // 10, low=0, high=1)
    )
    points = np.array([(point.cost_rate, point.unavailability) for point in front])
    slack = 0.05 if model.search_effort.sampled else 1e-6
    rivals = np.column_stack([tried.cost_rate, tried.unavailability])[tried.details["feasible"]]
    assert not (rivals[:, None] < points - slack * np.abs(points)).all(axis=2).any()


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["nsga2", "ga", "sa"])
def test_every_driver_finds_the_front(name, algorithm):
    exact, found = exact_front(name), pmopt.solve(example(name), algorithm, seed=1)
    sampled = example(name).search_effort.sampled
    assert found.cheapest().cost_rate == pytest.approx(
        exact.cheapest().cost_rate, rel=0.01 if sampled else 5e-4
    )
    assert found.most_available().unavailability == pytest.approx(
        exact.most_available().unavailability, rel=5e-4, abs=1e-3 if sampled else 0
    )
    points = np.array([(point.cost_rate, point.unavailability) for point in exact])
    corner = points.max(axis=0) + 0.1 * np.ptp(points, axis=0)
    assert found.hypervolume(corner) >= (0.98 if sampled else 0.995) * exact.hypervolume(corner)


def test_a_cap_is_kept(name):
    knee = exact_front(name).knee()
    (point,) = pmopt.solve(
        example(name),
        "exact",
        objective="cost",
        max_unavailability=knee.unavailability * (1 + 1e-9),
    )
    assert point.unavailability <= knee.unavailability * (1 + 1e-9)
    assert point.cost_rate <= knee.cost_rate + (0.03 if point.cost_rate_se else 1e-6) * abs(
        knee.cost_rate
    )


@pytest.mark.slow
def test_pymoo_can_search_it_with_another_algorithm(name):
    problem = pmopt.MaintenanceProblem(example(name))
    result = minimize(problem, SMSEMOA(pop_size=16), ("n_gen", 3), seed=1)
    assert problem.decode(result.X).cost_rate == pytest.approx(result.F[:, 0])


def test_a_front_survives_saving(name, tmp_path):
    front = exact_front(name)
    loaded = pmopt.Front.load(front.save(tmp_path / "front.json"))
    assert loaded == front
    assert loaded.model == example(name)


def test_it_explains_and_draws_a_policy(name):
    model = example(name)
    for point in (exact_front(name).cheapest(), exact_front(name).most_available()):
        assert model.describe(point.policy).endswith(".")
        assert all(ax.has_data() for ax in np.ravel(pmopt.plot_policy(model, **point.policy)))


def test_the_command_line_evaluates_it(name, cli):
    knee = exact_front(name).knee()
    policy = [word for key, value in knee.policy.items() for word in ("--policy", f"{key}={value}")]
    expected = example(name).evaluate(**knee.policy)
    assert cli("evaluate", name, *policy, "--json").json == json.loads(
        json.dumps(expected.to_dict())
    )
    assert cli("simulate", name, *policy, "--cycles", 500, "--json").json["cost_rate_se"] >= 0
