"""The fit of wear_inspection: known parameters, and its advice on units that it never saw."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import pmopt
from benchmarks.wear_sources import FAILURE, INSPECTION, LIKE_THE_CASES, REPLACEMENT

pytestmark = pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
COSTS = {"inspection": INSPECTION, "replacement": REPLACEMENT, "failure": FAILURE}


def table_of(name, units=20):
    return LIKE_THE_CASES[name].table(units, np.random.default_rng(7))


def fitted(table, limit=None):
    return pmopt.fit_degradation(table, limit, model="wear_inspection")


def cheapest(fit):
    return pmopt.solve(fit.to_model(costs=COSTS), "exact", objective="cost")[0]


def test_gamma_wear_gets_the_maximum_likelihood_and_its_intervals():
    steps = np.random.default_rng(0).gamma(1.25, 4, (40, 20))
    wear = np.column_stack([np.zeros(40), steps.cumsum(axis=1)])
    unit, visit = np.indices(wear.shape).reshape(2, -1)
    fit = fitted(pd.DataFrame({"unit": unit, "time": 5 * visit, "wear": wear.ravel()}), 100)
    shape, _, scale = stats.gamma.fit(steps, floc=0)
    # In logarithms, the estimates of a step's mean and shape are independent.
    of_mean = 1 / (steps.size * shape)
    of_shape = of_mean / (shape * special.polygamma(1, shape) - 1)
    expected = {
        "mean": (shape * scale / 5, of_mean),
        "sd": (np.sqrt(shape / 5) * scale, of_mean + of_shape / 4),
    }
    for key, (value, variance) in expected.items():
        assert fit.parameters[key] == pytest.approx(value, rel=0.01)
        assert np.ptp(np.log(fit.intervals[key])) == pytest.approx(3.92 * variance**0.5, rel=0.15)


def test_smooth_paths_give_their_own_rates_and_reading_error():
    table = table_of("wall", 40)
    rates = [-np.polyfit(path.time, path.wear, 1)[0] for _, path in table.groupby("unit")]
    found = fitted(table, 10).parameters
    assert found["mean"] == pytest.approx(np.mean(rates), rel=0.01)
    assert found["effect_sd"] == pytest.approx(stats.variation(rates), rel=0.05)
    assert found["reading_error"] == pytest.approx(0.02, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("name", LIKE_THE_CASES)
def test_advice_from_20_units_holds_on_new_ones(name):
    source = LIKE_THE_CASES[name]
    best = cheapest(fitted(table_of(name), source.limit))
    units = source.draw(3000, np.random.default_rng(8))
    (real,) = source.costs(units, best.policy["interval"], [best.policy["threshold"]])
    assert real < 1.15 * source.best_cost(units)
    assert best.cost_rate == pytest.approx(real, rel=0.15)


@pytest.mark.slow
def test_half_of_virklers_cracks_advise_the_rest(public_data):
    table = pmopt.read_table(public_data / "virkler.csv")
    fit = fitted(table.iloc[:, ::2], 49.8)
    rest = table.iloc[:, [0, *range(1, 69, 2)]]
    played = pmopt.replay(fit.to_model(costs=COSTS), rest, **cheapest(fit).policy)
    assert (played.units, played.failed) == (34, 0)
    assert played.cost_rate < 1.05 * 0.00455


def test_the_limit_and_its_spread_are_found_from_readings_at_failure():
    rng = np.random.default_rng(1)
    rows = []
    for unit in range(30):
        rate, limit = rng.lognormal(0, 0.2), rng.normal(50, 3)
        ages = np.append(np.arange(0, limit / rate, 5), limit / rate)
        rows += [(unit, age, rate * age + rng.normal(0, 0.1)) for age in ages]
    fit = fitted(pd.DataFrame(rows, columns=["unit", "time", "wear"]))
    assert 47 < fit.intervals["limit"][0] < 50 < fit.intervals["limit"][1] < 53
    assert 1.5 < fit.intervals["limit_sd"][0] < 3 < fit.intervals["limit_sd"][1] < 5


def test_records_far_from_the_limit_are_called_an_extrapolation():
    early = table_of("wall").query("time <= 8")
    fit = fitted(early, 10)
    model = fit.to_model(costs=COSTS)
    assert fit.to_dict()["extrapolation"] and model.wear.limit_sd > 0
    assert "extrapolation" in " ".join(model.warn_about(model.evaluate(interval=3, threshold=11)))
    with pytest.raises(pmopt.InputError, match="--limit"):
        fitted(early)


def test_a_limit_behind_the_start_is_refused():
    with pytest.raises(pmopt.InputError, match="away from a limit of 14"):
        fitted(table_of("wall"), 14)


@pytest.mark.slow
def test_a_cost_of_inspection_chooses_the_model_and_replays_its_advice(cli, tmp_path):
    table_of("wall").to_csv(tmp_path / "walls.csv", index=False)
    costs = [word for key, cost in COSTS.items() for word in ("--set", f"costs.{key}={cost}")]
    out = ("--out", tmp_path / "out", "--json")
    run = cli("fit", "degradation", tmp_path / "walls.csv", "--limit", 10, *costs, *out)
    replay = run.json["replay"]
    assert (replay["held_out"], replay["units"], replay["failed"]) == (True, 20, 0)
    assert replay["cost_rate"] == pytest.approx(replay["claimed_cost_rate"], rel=0.15)
    assert isinstance(pmopt.load(tmp_path / "out/problem.toml"), pmopt.WearInspection)
