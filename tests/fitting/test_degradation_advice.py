"""The advice of a fitted threshold_cbm problem, on units that the fit never saw."""

import numpy as np
import pandas as pd
import pytest

import pmopt

pytestmark = pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
COSTS = {"replacement": 1000, "failure": 9000}
AGES = np.arange(0, 300, 4)


def crack(rng, pace):
    return 5 / np.maximum(1 - 0.009 * pace * AGES, 0.02), 50


def jumps(rng, pace):
    return np.cumsum(rng.gamma(1, 4, (pace.size, AGES.size)) * (AGES > 0), axis=1), 100


def wall(rng, pace):
    return 12 - 0.02 * pace * AGES + rng.normal(0, 0.02, (pace.size, AGES.size)), 10


def starts(rng, pace):
    return 3 - 4 * np.log(pace) + rng.normal(0, 0.3, pace.shape) + 0.07 * pace * AGES, 10


def run_to_failure(source, units, seed):
    rng = np.random.default_rng(seed)
    values, limit = source(rng, rng.lognormal(0, 0.15, (units, 1)))
    past = (values - limit) * np.sign(limit - values[0, 0]) >= 0
    unit, step = np.nonzero(past.cumsum(axis=1) - past == 0)
    return pd.DataFrame({"unit": unit, "time": AGES[step], "size": values[unit, step]}), limit


@pytest.mark.parametrize(
    ("source", "suits"), [(crack, False), (jumps, False), (wall, True), (starts, True)]
)
def test_the_cheapest_policy_holds_on_new_units(source, suits):
    model = pmopt.fit_degradation(*run_to_failure(source, 20, 1)).to_model(costs=COSTS)
    front = pmopt.solve(model, "exact", objective="cost")
    played = pmopt.replay(model, run_to_failure(source, 2000, 2)[0], **front[0].policy)
    assert played.failed <= 10
    assert played.cost_rate == pytest.approx(front[0].cost_rate, rel=0.15)
    assert any("does not suit" in warning for warning in front.warnings) != suits


def test_a_start_that_goes_with_the_rate_is_recovered():
    fit = pmopt.fit_degradation(*run_to_failure(starts, 200, 1))
    assert fit.measures["size"].start_correlation == pytest.approx(-0.6 / 0.45**0.5, abs=0.04)


def test_a_policy_past_what_the_records_support_gets_a_warning():
    model = pmopt.fit_degradation(*run_to_failure(wall, 20, 1)).to_model(costs=COSTS)
    front = pmopt.solve(model.with_values({"search.interval": 20}), "exact", objective="cost")
    assert "interval may be too high to be safe" in " ".join(front.warnings)


def test_a_long_wait_that_the_user_sets_brings_the_alarm_forward():
    fit = pmopt.fit_degradation(*run_to_failure(crack, 20, 1))
    model = fit.to_model(costs=COSTS, search={"interval": 15})
    (best,) = pmopt.solve(model, "exact", objective="cost")
    assert pmopt.replay(model, run_to_failure(crack, 2000, 2)[0], **best.policy).failed <= 10


@pytest.mark.slow
def test_a_fit_with_costs_replays_its_advice_on_units_left_out(cli, tmp_path):
    run_to_failure(wall, 12, 1)[0].to_csv(tmp_path / "walls.csv", index=False)
    costs = ("--set", "costs.replacement=1000", "--set", "costs.failure=9000")
    run = cli("fit", "degradation", tmp_path / "walls.csv", "--limit", 10, *costs, "--json")
    replay = run.json["replay"]
    assert (replay["held_out"], replay["units"], replay["failed"]) == (True, 12, 0)
    assert replay["cost_rate"] == pytest.approx(replay["claimed_cost_rate"], rel=0.05)


def test_half_of_virklers_cracks_advise_the_rest_safely(public_data):
    table = pmopt.read_table(public_data / "virkler.csv")
    model = pmopt.fit_degradation(table.iloc[:, ::2], 49.8).to_model(costs=COSTS)
    (best,) = pmopt.solve(model, "exact", objective="cost")
    played = pmopt.replay(model, table.iloc[:, [0, *range(1, 69, 2)]], **best.policy)
    assert (played.units, played.failed) == (34, 0)
    assert played.cost_rate == pytest.approx(best.cost_rate, rel=0.05)


def test_a_fit_whose_units_may_never_fail_says_why_it_was_not_replayed():
    def levelling(rng, pace):
        return -10 * pace * np.expm1(-AGES / 60), 9

    fit = pmopt.fit_degradation(*run_to_failure(levelling, 20, 2), costs=COSTS)
    assert fit.replay is None and "was not replayed" in str(fit) and "never raises" in str(fit)
