"""Each asset's recommended policy, and what a fleet says of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import pmopt
from pmopt._fleet.allocation import Menus
from pmopt._fleet.batch import Menu
from pmopt._search.solve import recommend

BEARING = {"Beta": [2.2], "Eta": [45_000], "Cp": [12_000], "Cf": [97_000], "MTTR": [72]}


@pytest.fixture(scope="module")
def model():
    return pmopt.example("age_replacement").with_values({"durations.*": 0, "currency": "EUR"})


def test_with_no_goal_the_recommended_stands_beside_the_cheapest(model):
    result = pmopt.fleet(model, BEARING)
    (asset,) = result.to_dict()["assets"]
    assert asset["policy"]["age"] == pytest.approx(17_164, abs=1)
    assert asset["recommended"]["policy"]["age"] == pytest.approx(9_986, abs=1)
    # From a root of the derivative, with the incomplete gamma function.
    assert result.recommended().cost_rate == pytest.approx(1.5230604, rel=1e-7)
    paid = (1.523062 - 1.305668) / (0.000491823 - 0.000260883)
    assert f"{paid:.0f} EUR for each hour of downtime saved" in str(result)


def test_a_goal_sets_the_policy_and_todays_policy_the_saving(model):
    stated = model.with_values({"goal.downtime_price": 3000, "current.age": np.inf})
    result = pmopt.fleet(stated, BEARING)
    assert result.to_frame()["age"][0] == pytest.approx(9_600, abs=1)
    assert result.to_dict()["saving"] == pytest.approx(2.429548 - 1.556679, rel=1e-5)
    assert "Against today's policy, this saves 7,650 EUR a year" in str(result)


def test_rows_may_have_their_own_goal_and_policy(model):
    table = pd.DataFrame(BEARING).loc[[0, 0, 0]]
    table["goal.downtime_price"], table["current.age"] = [3000, None, 0], [None, 30_000, None]
    found = pmopt.fleet(model, table).to_frame()
    assert found["age"].tolist() == pytest.approx([9_600, 9_986, 17_164], abs=1)
    assert found["current_policy_cost_rate"].fillna(0).tolist() == pytest.approx(
        [0, 1.525174, 0], rel=1e-6
    )


@pytest.mark.parametrize("name", ["age_replacement", "block_replacement"])
@pytest.mark.parametrize(
    "values",
    [
        {},
        {"goal.max_unavailability": 0.04},
        {"goal.max_cost": 1.0, "lifetime": {"dist": "gamma", "shape": 6, "scale": 200}},
        {"goal.max_failure_chance": 0.03, "goal.downtime_price": 5},
        {"search": {"step": 168}, "lifetime": {"dist": "lognormal", "mu": 7, "sigma": 0.3}},
        {"search": [200, 400, 800, np.inf]},
        {"goal.downtime_price": 5, "discount_rate": 2e-4, "durations.replacement": 0},
    ],
    ids=lambda values: "+".join(values),
)
def test_arrays_recommend_what_solve_does(name, values):
    base, values = pmopt.example(name).with_values({"costs.replacement": 150}), dict(values)
    if "search" in values:
        values["search"] = {base.decisions[0].name: values["search"]}
    base = base.with_values(
        {k: v for k, v in values.items() if k.split(".")[0] in type(base).model_fields}
    )
    table = pd.DataFrame({"costs.failure": [60, 1400], "durations.failure": [70, 10]})
    result = pmopt.fleet(base, table).recommended()
    for row, found in zip(table.to_dict("records"), result.to_dict()["assets"], strict=True):
        best = recommend(base.with_values(row)).point
        for figure in ("cost_rate", "unavailability"):
            assert found[figure] == pytest.approx(getattr(best, figure), rel=2e-4)
        assert found["failure_rate"] == pytest.approx(best.details["failure_rate"], rel=2e-4)


@pytest.mark.parametrize("algorithm", ["exact", pytest.param("nsga2", marks=pytest.mark.slow)])
def test_caps_hold_under_a_budget_and_a_row_that_cannot_keep_them_is_named(algorithm):
    caps = {"goal.max_unavailability": 0.03, "goal.max_failure_chance": 0.1}
    base = pmopt.example("age_replacement").with_values(caps)
    with pytest.warns(pmopt.PmoptWarning, match="row 2 is left out: no policy meets"):
        result = pmopt.fleet(
            base, {"durations.failure": [30, 30, 9000]}, algorithm=algorithm, workers=1
        )
    for budget in (result.front["cost_rate"][0], np.inf):
        assets = result.with_budget(budget).to_frame()[:2]
        assert (assets["unavailability"] <= 0.03).all()
        assert (assets["failure_probability"] <= 0.1).all()


@pytest.mark.parametrize(
    ("name", "column"),
    [
        pytest.param("failure_finding", "Ci", marks=pytest.mark.slow),
        ("spare_stock", "holding cost"),
    ],
)
def test_other_models_are_recommended_as_by_solve(name, column):
    base, key = pmopt.example(name), "costs.holding" if "hold" in column else "costs.inspection"
    result = pmopt.fleet(base, {column: [3.0]})
    best = pmopt.solve(base.with_values({key: 3.0}), "exact").recommended()
    assert result.to_dict()["assets"][0]["recommended"]["policy"] == best.to_dict()["policy"]
    assert result.recommended().to_frame()["cost_rate"][0] == best.cost_rate


@pytest.mark.slow
@pytest.mark.parametrize(("assets", "policies"), [(3, 200), (12, 30), (200, 6)])
@pytest.mark.parametrize("concave", [False, True])
def test_a_budget_is_spent_as_well_as_milp_spends_it(assets, policies, concave):
    rng = np.random.default_rng(assets)
    cost, down = np.sort(rng.random((2, assets, policies)), axis=2)
    down = 1.01 - cost**2 if concave else down[:, ::-1]
    cost, down = (table * 10 ** rng.uniform(-1, 1, (assets, 1)) for table in (cost, down))
    budget = cost[:, 0].sum() + 0.4 * np.ptp(cost, axis=1).sum()
    one_each = (sparse.kron(sparse.eye(assets), np.ones((1, policies))), 1, 1)
    best = optimize.milp(
        down.ravel(),
        integrality=1,
        bounds=(0, 1),
        constraints=[one_each, (cost.ravel()[None], 0, budget)],
    )
    plan = Menus([Menu(cost, down)]).within(budget)
    assert plan.cost <= budget
    assert plan.down <= best.fun * (1 + 5e-4)
