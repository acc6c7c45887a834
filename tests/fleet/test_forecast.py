"""Forecasts, against a published figure, closed forms and a simulation of each asset."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pmopt

FIGURES = ["planned", "failures", "cost", "present_cost"]
DECISIONS = {"age_replacement": "age", "block_replacement": "interval"}


def problem(name="age_replacement", **values):
    return pmopt.example(name).with_values({k.replace("__", "."): v for k, v in values.items()})


def played(name, lives, limit, age, amounts, ends, runs):
    """For each run, the fleet's four figures in each period. `amounts` has a row for each asset."""
    rng, shape = np.random.default_rng(0), (runs, len(age))
    cost, added, pause, delay, rate = np.transpose(amounts)
    now, due, age = np.zeros(shape), np.maximum(limit - age, 0), np.asarray(age, float)
    tallies, run = np.zeros((4, runs, len(ends) + 1)), np.arange(runs)[:, None]
    while now.min() <= ends[-1]:
        life = lives.isf(rng.random(shape) * lives.sf(age)) - age
        failed, now = life < due, now + np.minimum(life, due)
        bill, period = cost + added * failed, np.searchsorted(ends * (1 + 1e-12), now)
        for tally, values in zip(
            tallies, (~failed, failed, bill, bill / np.exp(rate * now)), strict=True
        ):
            np.add.at(tally, (run, period), values * 1.0)
        due = np.where(failed & (name == "block_replacement"), due - life, limit)
        now, age = now + pause + delay * failed, 0 * age
    return tallies[..., :-1]


def assert_agrees(forecast, tallies):
    error = tallies.std(axis=1) / np.sqrt(tallies.shape[1])
    rare = 3 * tallies.max(axis=(1, 2))[:, None] / tallies.shape[1]
    gap = np.abs(forecast.to_frame()[FIGURES].to_numpy().T - tallies.mean(axis=1))
    assert (gap <= 4.5 * error + rare).all()


def test_four_assets_replaced_at_60():
    """6.171 is relife's example. A lattice solution of the renewal equation gives 10.5051."""
    life = {"dist": "weibull", "shape": 3.47, "scale": 1 / 0.012}
    model = pmopt.AgeReplacement(
        lifetime=life,
        costs={"replacement": 3, "failure": 8},
        discount_rate=0.04,
        search={"age": 60},
    )
    ahead = pmopt.fleet(model, {"age": [10, 30, 50, 55.5]}, horizon=70, period=10).forecast
    total = ahead.to_frame().sum()
    assert total["planned"] + total["failures"] == pytest.approx(6.171, abs=5e-4)
    assert total["present_cost"] == pytest.approx(10.5051, abs=1e-4)


@pytest.mark.parametrize("name", DECISIONS)
@pytest.mark.parametrize(
    ("limit", "shapes"),
    [(None, [0.7, 2, 3.5, 6]), (700.0, [0.6, 1, 2, 4]), (np.inf, [0.5, 1, 3, 9])],
)
def test_each_period_agrees_with_a_simulation(name, limit, shapes):
    """Round durations put block replacements exactly on the ends of periods."""
    amounts = np.array([[2, 9, 50, 200], [1, 20, 0, 100], [5, 30, 50, 0], [3, 4, 0, 0]], float)
    columns = ["costs.replacement", "costs.failure", "durations.replacement", "durations.failure"]
    scales, ages = np.array([900, 1000, 1500, 800]), np.array([300, 0, 1800, 150])
    table = pd.DataFrame(amounts, columns=columns).assign(Beta=shapes, Eta=scales, age=ages)
    model = problem(name, **{f"search__{DECISIONS[name]}": limit} if limit else {})
    result = pmopt.fleet(model, table, horizon=5500, period=1000, discount_rate=1e-4)
    limits = result.to_frame()[DECISIONS[name]].to_numpy()
    ends = result.forecast.to_frame()["end"].to_numpy()
    assert ends.tolist() == [1000, 2000, 3000, 4000, 5000, 5500]
    lives, amounts = stats.weibull_min(shapes, scale=scales), np.c_[amounts, np.full(4, 1e-4)]
    assert_agrees(result.forecast, played(name, lives, limits, ages, amounts, ends, 8000))


@pytest.mark.parametrize("name", DECISIONS)
def test_any_lifetime_is_forecast(name):
    lives, ages = stats.uniform(200, 1000), np.array([0, 500, 1100])
    model = problem(name, lifetime=lives, durations={"replacement": 10, "failure": 40})
    model = model.with_values({"costs": {"replacement": 1, "failure": 4}})
    result = pmopt.fleet(model, {"age": ages}, horizon=3000, period=500)
    limits, ends = result.to_frame()[DECISIONS[name]].to_numpy(), 500 * np.arange(1, 7)
    assert_agrees(
        result.forecast, played(name, lives, limits, ages, [[1, 4, 10, 40, 0]], ends, 8000)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", DECISIONS)
def test_a_large_fleet_agrees_with_a_simulation(name):
    rng, count = np.random.default_rng(2), 22_000
    shape, scale = rng.uniform(1.5, 4, count), 10 ** rng.uniform(3.3, 4.7, count)
    ages, delay = scale * rng.random(count) / 2, rng.uniform(0, 200, count)
    table = {"Beta": shape, "Eta": scale, "age": ages, "durations.failure": delay}
    rates = np.zeros(count)
    if name == "age_replacement":
        table["discount_rate"] = rates = rng.uniform(0, 1e-4, count)
    values = {"costs": {"replacement": 1, "failure": 4}, "durations__replacement": 8}
    model = problem(name, **values, **{f"search__{DECISIONS[name]}": [1500, 5000, 15000]})
    result = pmopt.fleet(model, table, horizon=10_000, period=1000)
    limits, ends = result.to_frame()[DECISIONS[name]].to_numpy(), 1000 * np.arange(1, 11)
    amounts = np.c_[np.tile([1, 4, 8], (count, 1)), delay, rates]
    lives = stats.weibull_min(shape, scale=scale)
    assert_agrees(result.forecast, played(name, lives, limits, ages, amounts, ends, 20))


@settings(max_examples=10)
@given(st.floats(-6, 9), st.floats(-2, 3), st.floats(0, 50))
def test_a_constant_hazard_fails_at_its_rate_in_any_unit(log_mean, log_lives, age):
    mean, lives = 10**log_mean, 10**log_lives
    model = pmopt.AgeReplacement(
        lifetime={"dist": "exponential", "mean": mean}, costs={"failure": 2}
    )
    rate = 1 / (mean * lives)
    ahead = pmopt.fleet(model, {"age": [age * mean]}, horizon=mean * lives, discount_rate=rate)
    table = ahead.forecast.to_frame()
    assert table["failures"].tolist() == pytest.approx([lives / 10] * 10, rel=1e-4)
    assert table["present_cost"].sum() == pytest.approx(2 * lives * -np.expm1(-1), rel=1e-4)
    assert not table["planned"].any()


def test_the_forecast_follows_the_budget():
    table = {"durations.failure": [50, 300], "age": [0, 0]}
    plain = pmopt.fleet(problem(), table, horizon=2e5, period=1e5)
    for result in (plain, plain.with_budget(1.5 * plain.cost_rate)):
        assert result.forecast.to_frame()["cost"][1] == pytest.approx(
            1e5 * result.cost_rate, rel=3e-3
        )


def test_the_work_list_has_the_overdue_first():
    table = {
        "tag": list("abcde"),
        "installed": ["2024-03-01", "2023-01-01", "2024-02-01", "2023-12-01", "2024-03-10"],
    }
    model = problem(time_unit="day", search__age=50)
    work = pmopt.fleet(model, table, horizon=45, as_of="2024-03-11").forecast.work_list
    assert work["tag"].tolist() == list("bdca")
    assert work["overdue"].tolist() == [True, True, False, False]
    assert work["due_in"].tolist() == [-385, -51, 11, 40]
    assert work["due_date"].iloc[-1] == pd.Timestamp("2024-04-20")
    assert work["chance_fails_first"].iloc[-1] == pytest.approx(1 - np.exp(0.01**2.5 - 0.05**2.5))


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({"Current Age": [2.0]}, {}, 2),
        ({"age_years": [2.0], "optimal age": [9]}, {}, 2),
        ({"x": [2.0]}, {"current_age": "x"}, 2),
        ({"x": [date(2022, 7, 1)]}, {"current_age": "x"}, 2),
        ({"Install date": [date(2022, 7, 1)]}, {}, 2),
        ({"Install date": [44743]}, {}, 2),
        ({"Year installed": [2022]}, {}, 2),
        ({"Commissioned": [date(1990, 1, 1)], "Last replaced": [date(2022, 7, 1)]}, {}, 2),
        ({"Age": [34], "Last replaced": [date(2022, 7, 1)]}, {}, 2),
        ({"Age": [2], "Installed": [date(2020, 1, 1)]}, {}, 2),
        ({"x": [2.0]}, {"current_age": "none"}, 0),
    ],
)
def test_present_ages_are_found(columns, options, expected):
    model = problem(time_unit="year", search__age=5, current__age=4)
    result = pmopt.fleet(
        model, columns | {"Cp": [1], "Cf": [5]}, horizon=9, as_of="2024-07-01", **options
    )
    assert result.forecast.work_list["present_age"][0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"meter": [5.5]}, {}, "'meter' could be it; name it with --current-age"),
        ({"age (years)": [5]}, {}, "is in years"),
        ({"age": [9e5], "installed": [date(2020, 1, 1)]}, {}, "do not agree"),
        ({"installed": [45041]}, {"current_age": "installed"}, "put 'date' in its header"),
        ({"hours at install": [300.5]}, {}, "neither dates nor years"),
        ({"installed": [date(2100, 1, 1)]}, {}, "is in the future"),
        ({"age": [5]}, {"period": 0.001}, "past the limit of 1,000"),
        ({"age": [5]}, {"period": -1}, "period: must be"),
        ({"age": [5]}, {"horizon": np.inf}, "horizon: must be"),
        ({"age": [5]}, {"horizon": 1e12}, "would be replaced about"),
        ({"age": [5]}, {"horizon": None, "period": 5}, "needs a horizon"),
        ({"age": [5]}, {"as_of": "soon"}, "must be a date"),
    ],
)
def test_what_cannot_be_forecast_is_refused(columns, options, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.fleet(problem(), columns | {"Cp": [1]}, **{"horizon": 100} | options)


def test_an_asset_with_no_age_is_left_out():
    with pytest.warns(pmopt.PmoptWarning, match="gives no age"):
        result = pmopt.fleet(problem(), {"age": [100, None, -1, "old"]}, horizon=900)
    alone = pmopt.fleet(problem(), {"age": [100]}, horizon=900)
    assert len(result.errors) == 3
    assert result.forecast.to_dict() == alone.forecast.to_dict()


@pytest.mark.slow
def test_the_command(cli, tmp_path):
    (tmp_path / "a.csv").write_text("Asset,Eta,Hours run\n<b>fan</b>,900,2000\nbelt,1500,100\n")
    words = ("fleet", tmp_path / "a.csv", "--horizon", 3000, "--period", 1000, "--problem")
    run = cli(*words, "block_replacement", "--json", "--out", tmp_path)
    assert [list(period) for period in run.json["forecast"]] == [["end", *FIGURES]] * 3
    assert pd.read_csv(tmp_path / "work_list.csv")["overdue"].tolist() == [True, False]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;b&gt;fan" in page
    assert "<b>fan" not in page
    assert "overdue by" in cli(*words, "age_replacement").out
    refused = cli(*words, "minimal_repair")
    assert refused.code == 2
    assert "only age_replacement and block_replacement can be forecast" in refused.err
