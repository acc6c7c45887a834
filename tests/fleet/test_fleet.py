from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

import pmopt
from pmopt._fleet.allocation import Menus
from pmopt._fleet.batch import Menu

PUMPS = Path(__file__).parents[2] / "examples" / "pump_fleet.csv"


@pytest.fixture(scope="module")
def model():
    return pmopt.example("age_replacement")


@pytest.fixture(scope="module")
def pumps():
    return pmopt.read_table(PUMPS)


def models_of(model, table):
    rows = table.drop(columns="asset", errors="ignore").to_dict("records")
    return [model.with_values(row) for row in rows]


def test_weibull_assets_match_a_bracketed_scalar_solve(model):
    rng = np.random.default_rng(0)
    shape, scale = rng.uniform(1.5, 6, 200), 10 ** rng.uniform(-1, 6, 200)
    planned = rng.uniform(0.5, 2, 200)
    added = planned * rng.uniform(1, 19, 200)
    names = ("lifetime.shape", "lifetime.scale", "costs.replacement", "costs.failure")
    table = pd.DataFrame(dict(zip(names, (shape, scale, planned, added), strict=True)))
    found = pmopt.fleet(model.with_values({"durations.*": 0}), table).to_frame()

    def excess(age, shape, ratio):
        uptime = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, age**shape)
        return shape * age ** (shape - 1) * uptime + np.expm1(-(age**shape)) - ratio

    cases = zip(shape, planned / added, strict=True)
    expected = scale * [optimize.brentq(excess, 1e-6, 100, args=case) for case in cases]
    assert found["age"].to_numpy() == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("discounted", [False, True])
@pytest.mark.parametrize(
    "law",
    [
        {"dist": "weibull", "shape": (0.5, 5), "scale": (100, 2000)},
        {"dist": "gamma", "shape": (0.5, 9), "scale": (50, 500)},
        {"dist": "loglogistic", "shape": (1.1, 6), "scale": (100, 2000)},
        {"dist": "lognormal", "mu": (5, 8), "sigma": (0.1, 1.3)},
        {"dist": "gompertz", "shape": (0.001, 1), "rate": (0.001, 0.01)},
        {"dist": "exponential", "mean": (100, 2000)},
    ],
    ids=lambda law: law["dist"],
)
def test_arrays_give_what_solve_gives_each_asset(model, law, discounted):
    rng = np.random.default_rng(1)
    ranges = {f"lifetime.{key}": ends for key, ends in law.items() if key != "dist"}
    ranges |= {"costs.failure": (0, 30), "durations.failure": (0, 100)}
    table = pd.DataFrame({name: rng.uniform(*ends, 6) for name, ends in ranges.items()})
    table["discount_rate"] = np.array([0, 1e-5, 1e-4, 1e-3, 0, 1e-3]) * discounted
    base = model.with_values({"lifetime": {k: v if k == "dist" else v[1] for k, v in law.items()}})
    result = pmopt.fleet(base, table)
    assert {type(batch).__name__ for batch in result._assets.batches} == {"AgeBatch"}
    cheap, lavish = result.to_frame(), result.with_budget(np.inf).to_frame()
    for row, asset in enumerate(models_of(base, table)):
        front = pmopt.solve(asset, "exact")
        assert cheap["age"][row] == pytest.approx(front[0].policy["age"], rel=1e-7)
        assert cheap["cost_rate"][row] == pytest.approx(front[0].cost_rate, rel=1e-9)
        assert lavish["unavailability"][row] == pytest.approx(front[-1].unavailability, rel=1e-9)


def test_an_asset_with_no_finite_optimum_runs_to_failure(model, pumps):
    asset = pmopt.fleet(model, pumps).to_frame().set_index("asset").loc["pump 07"]
    assert (asset["age"], asset["note"]) == (np.inf, "run to failure")
    assert asset["cost_rate"] == pytest.approx(3300 / (1000 * special.gamma(1 + 1 / 0.9) + 16))


def test_a_budget_is_spread_as_well_as_a_general_optimizer_spreads_it(model, pumps):
    table = pumps.iloc[[1, 4, 9, 11]]
    assets, cheapest = models_of(model, table), pmopt.fleet(model, table)
    budget, start = 1.05 * cheapest.cost_rate, cheapest.to_frame()["age"].to_numpy()

    def total(shares, figure):
        pairs = zip(assets, shares * start, strict=True)
        return sum(getattr(asset.evaluate(age=age), figure) for asset, age in pairs)

    best = optimize.minimize(
        total,
        np.full(4, 0.9),
        args=("unavailability",),
        bounds=[(0.1, 2)] * 4,
        constraints={"type": "ineq", "fun": lambda shares: budget - total(shares, "cost_rate")},
        tol=1e-12,
    )
    result = cheapest.with_budget(budget)
    shares = result.to_frame()["age"].to_numpy() / start
    assert result.cost_rate == pytest.approx(total(shares, "cost_rate"))
    assert result.cost_rate <= budget
    assert 4 * result.unavailability == pytest.approx(best.fun, rel=1e-5)


@given(st.integers(0, 10_000), st.floats(0, 1.1))
def test_ragged_menus_are_allocated_as_by_enumeration(seed, share):
    rng = np.random.default_rng(seed)
    cost, down = np.sort(rng.random((2, 5, 4)), axis=2)
    down = down[:, ::-1]
    cost[1], down[1] = cost[0], down[0]  # twins tie at every price
    budget = cost[:, 0].sum() + share * np.ptp(cost, axis=1).sum() + 1e-9  # clear of rounding
    choices = np.array(list(product(range(4), repeat=5)))
    costs, downs = (table[np.arange(5), choices].sum(axis=1) for table in (cost, down))
    menus = Menus([Menu(cost[:2], down[:2]), Menu(cost[2:], down[2:])])
    plan = menus.within(budget)
    assert plan.cost <= budget
    assert plan.down == pytest.approx(downs[costs <= budget].min())
    for spent, lost in menus.front(20):
        assert lost == pytest.approx(downs[costs <= spent + 1e-12].min())


def test_the_front_is_what_budgets_buy(model, pumps):
    result = pmopt.fleet(model, pumps)
    front = result.front
    assert (np.diff(front["cost_rate"]) > 0).all()
    assert front["cost_rate"][0] == pytest.approx(result.cost_rate)
    for point in front.iloc[::10].itertuples():
        bought = result.with_budget(point.cost_rate)
        assert bought.unavailability == pytest.approx(point.unavailability, rel=1e-9)


def test_identical_assets_use_up_the_budget(model):
    result = pmopt.fleet(model, {"costs.failure": np.full(20_000, 4.0)}, budget=20_000 * 0.0036)
    alone = pmopt.solve(model, "exact", objective="unavailability", max_cost=0.0036)
    assert 72 * (1 - 1e-6) < result.cost_rate <= 72
    assert result.unavailability == pytest.approx(alone[0].unavailability, rel=1e-4)


def test_a_budget_that_is_too_small_or_no_number(model, pumps):
    with pytest.raises(pmopt.InfeasibleError, match="add up to"):
        pmopt.fleet(model, pumps, budget=1)
    with pytest.raises(pmopt.InputError, match="budget"):
        pmopt.fleet(model, pumps, budget=np.nan)


def test_bad_rows_are_named_and_the_others_solved(model):
    table = pd.DataFrame(
        {
            "tag": list("abcdefg"),
            "lifetime.shape": [2.5, -1, "high", np.inf, None, 2.5, True],
            "costs.failure": [4, 4, 4, 4, 4, 0, 4],
            "costs.replacement": [1, 1, 1, 1, 1, 0, 1],
        },
        index=range(2, 9),
    )
    with pytest.warns(pmopt.PmoptWarning, match="is left out"):
        result = pmopt.fleet(model, table)
    assert [error.split(":")[:2] for error in result.errors] == [
        ["row 3 ('b')", " lifetime.shape"],
        ["row 4 ('c')", " lifetime.shape"],
        ["row 5 ('d')", " lifetime.shape"],
        ["row 7 ('f')", " costs"],
        ["row 8 ('g')", " lifetime.shape"],
    ]
    assert result.cost_rate == pytest.approx(2 * pmopt.solve(model, "exact")[0].cost_rate)
    assert result.to_frame()["error"].notna().tolist() == result.to_frame()["age"].isna().tolist()


@pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
@pytest.mark.parametrize("discount", [0, 1e-4])
def test_an_extreme_row_does_not_stop_the_others(model, discount):
    base = model.with_values({"discount_rate": discount})
    table = {
        "lifetime.shape": [2.5, 1e-9, 1e300, 2.5, 2.5, 2.5],
        "lifetime.scale": [1000, 1, 1, 1e-320, 1e308, 1000],
        "costs.failure": [4, 4, 4, 4, 4, 1e308],
    }
    result = pmopt.fleet(base, table)
    assets = result.to_frame()
    assert assets["age"][0] == pytest.approx(pmopt.solve(base, "exact")[0].policy["age"])
    assert (assets["error"].notna() | np.isfinite(assets["cost_rate"])).all()
    assert np.isfinite(result.front.to_numpy()).all()


def test_rows_may_change_the_family_or_the_search(model):
    table = {
        "Lifetime Dist": [None, "Lognormal", None, None],
        "lifetime.mu": [None, 6, None, None],
        "LIFETIME.SIGMA (log h)": [None, 0.3, None, None],
        "lifetime": [None, None, '{ dist = "uniform", min = 0, max = 900 }', None],
        "search.age.max": [None, None, None, 300],
    }
    changes = [
        {},
        {"lifetime": {"dist": "lognormal", "mu": 6, "sigma": 0.3}},
        {"lifetime": {"dist": "uniform", "min": 0, "max": 900}},
        {"search.age": [300]},
    ]
    expected = [pmopt.solve(model.with_values(c), "exact")[0].policy["age"] for c in changes]
    assert pmopt.fleet(model, table).to_frame()["age"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"cost.failure": [1], "lifetime.shape": [2]}, "did you mean 'costs.failure'"),
        ({"costs.failur": [1]}, "did you mean 'failure'"),
        ({"lifetime shap": [2]}, "did you mean 'lifetime.shape'"),
        ({"site": ["north"]}, "no column is a parameter"),
        ({"costs.failure": [1], "Costs Failure": [2]}, "both set costs.failure"),
        ({"lifetime.scale (years)": [2]}, "is in years, but the problem's time_unit is 'hour'"),
        ({"discount_rate (%)": [4]}, "as fractions"),
        ({"costs.failure": []}, "no rows"),
    ],
)
def test_columns_that_cannot_be_used_are_refused(model, table, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.fleet(model, table)


def test_labels_are_kept_apart_from_results_and_from_later_edits(model):
    table = pd.DataFrame({"age": [3], "scale": ["large"], "costs.failure": [4.0]})
    with pytest.warns(pmopt.PmoptWarning, match="'scale' changes nothing"):
        result = pmopt.fleet(model, table)
    table.loc[0, "age"] = 9
    assert result.to_frame()["age (given)"].tolist() == [3]


def test_any_model_goes_through_solve():
    base = pmopt.example("cumulative_damage_pm").with_values({"search.periods.max": 2})
    table = pd.DataFrame({"costs.repair": [1.0, 3.0, 1.0]})
    result = pmopt.fleet(base, table, workers=1)
    fronts = [pmopt.solve(asset, "exact") for asset in models_of(base, table)]
    assert result.cost_rate == pytest.approx(sum(front[0].cost_rate for front in fronts))
    shared = result.with_budget(1.1 * result.cost_rate)
    evenly = [front.best(max_cost=1.1 * front[0].cost_rate).unavailability for front in fronts]
    assert shared.unavailability < np.mean(evenly)
    for asset, entry in zip(models_of(base, table), shared.to_dict()["assets"], strict=True):
        assert asset.evaluate(**entry["policy"]).cost_rate == pytest.approx(entry["cost_rate"])


def test_workers_change_nothing():
    base, table = pmopt.example("minimal_repair"), {"costs.repair": [2, -1, 5, 9]}
    with pytest.warns(pmopt.PmoptWarning, match="row 1 "):
        alone, together = (pmopt.fleet(base, table, workers=n).to_dict() for n in (1, 2))
    assert alone == together


def test_json_is_printed_as_python_gives_it(cli, model, pumps):
    run = cli("fleet", PUMPS, "--problem", "age_replacement", "--budget", 25, "--json")
    assert run.json == pmopt.fleet(model, pumps, budget=25).to_dict()


def test_a_quantity_is_not_silently_ignored(model):
    with pytest.warns(pmopt.PmoptWarning, match="each row counts as one asset"):
        pmopt.fleet(model, {"Qty": [10, 2], "costs.failure": [4, 5]})


def test_the_command(cli, tmp_path):
    data = tmp_path / "assets.csv"
    data.write_text("Asset;Lifetime.Shape\n=A1;2,5\nB;0,8\nC;x\n")
    words = ("fleet", data, "--problem", "age_replacement", "--set", "durations.*=0")
    run = cli(*words, "--json", "--out", tmp_path / "out")
    assert run.code == 0
    assert [asset["policy"]["age"] for asset in run.json["assets"]] == [
        pytest.approx(493.046958),
        "inf",
    ]
    assert [error["row"] for error in run.json["errors"]] == [4]
    assert "row 4 ('C')" in run.err
    assert "'=A1" in (tmp_path / "out" / "assets.csv").read_text()
    assert (tmp_path / "out" / "front.png").exists()
    printed = cli(*words)
    assert "run to failure" in printed.out
    assert (printed.out + printed.err).count("is left out") == 1
    assert cli(*words, "--budget", 1e-9).code == 3
