"""The statistics of `fit events`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import pmopt

pytestmark = pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")


def log_likelihood(table, kijima, shape, scale, repair_age_kept, age_kept):
    """Row by row, from the definition."""
    total = 0.0
    for _, rows in table.groupby("unit"):
        age = virtual = at_pm = 0.0
        for now, event in zip(rows.hours, rows.event, strict=True):
            reached = virtual + now - age
            total -= (reached / scale) ** shape - (virtual / scale) ** shape
            if event == "failure":
                total += np.log(shape / scale) + (shape - 1) * np.log(reached / scale)
                base = virtual if kijima == 1 else 0
                virtual = base + repair_age_kept * (reached - base)
            else:
                base = at_pm if kijima == 1 else 0
                virtual = at_pm = (base + age_kept * (reached - base)) * (event == "PM")
            age = now
    return total


@pytest.mark.parametrize(
    ("name", "process", "parameters", "value"),
    [
        ("valve_seats", "power_law", (1.399579, 553.6430, 1, 1), -346.4903),
        ("halfbeak", "power_law", (2.760310, 5.447256, 1, 1), 28.4648),
        ("off_road_engines", "kijima2", (2.649683, 16240.24, 0.523752, 0.169784), -2112.4091),
    ],
)
def test_public_logs_give_their_known_fits(public_data, cli, name, process, parameters, value):
    fit = cli("fit", "events", public_data / f"{name}.csv", "--json").json
    found = next(one for one in fit["candidates"] if one["process"] == process)
    assert found["log_likelihood"] == pytest.approx(value, abs=1e-4)
    assert list(found["parameters"].values()) == pytest.approx(parameters, rel=1e-5)
    if name == "valve_seats":
        assert fit["trend"]["laplace"] == pytest.approx(2.3787, abs=1e-4)
        assert fit["mean_cumulative"]["time"][-1] == 653
        assert fit["mean_cumulative"]["value"][-1] == pytest.approx(1.54269, abs=1e-5)


@settings(max_examples=8)
@given(
    kijima=st.sampled_from([1, 2]),
    shape=st.floats(0.7, 3),
    repair=st.floats(0.05, 1),
    pm=st.floats(0, 1),
    size=st.sampled_from([1e-6, 1, 1e6]),
)
def test_the_fit_is_a_true_maximum_at_any_scale(draw_log, kijima, shape, repair, pm, size):
    table = draw_log(12, shape=shape, repair=repair, pm=pm, kijima=kijima)
    table.loc[(table.hours == 2100) & (table.unit < "U4"), "event"] = "replacement"
    table["hours"] *= size
    best = pmopt.fit_events(table, f"kijima{kijima}").best
    assert best.log_likelihood == pytest.approx(log_likelihood(table, kijima, **best.parameters))
    assert best.log_likelihood >= log_likelihood(table, kijima, shape, 1000 * size, repair, pm)


@pytest.mark.parametrize("kijima", [1, 2])
def test_a_large_log_gives_back_its_process(draw_log, kijima):
    fit = pmopt.fit_events(draw_log(2500, kijima=kijima))
    assert fit.best.process == f"kijima{kijima}"
    limits = fit.best.intervals(0.999)
    for (low, high), true in zip(limits.values(), (2.5, 1000, 0.6, 0.2), strict=True):
        assert low < true < high < low + 0.35 * true
    assert "A PM restores clearly more than a repair" in repr(fit)


def test_limits_are_where_the_profile_has_fallen(draw_log):
    table = draw_log(6, repair=0.4, interval=1500, end=6000)
    best = pmopt.fit_events(table, "kijima2").best
    for limit in best.intervals()["repair_age_kept"]:
        top = optimize.minimize(
            lambda x, kept=limit: -log_likelihood(table, 2, x[0], 1000 * x[1], kept, x[2]),
            [2.5, 1, 0.2],
            bounds=[(1, 9), (0.1, 9), (0, 1)],
        )
        drop = best.log_likelihood + top.fun
        assert drop == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=0.01)


def test_one_long_history_has_the_closed_form_of_crow():
    ages = np.cumsum(np.random.default_rng(1).exponential(size=3000)) ** (1 / 1.4)
    fit = pmopt.fit_events(pd.DataFrame({"age": ages}), "power_law")
    assert fit.best.parameters["shape"] == pytest.approx(3000 / np.log(ages[-1] / ages).sum())
    laplace = (ages[:-1].mean() / ages[-1] - 0.5) * np.sqrt(12 * 2999)
    assert fit.trend.laplace == pytest.approx(laplace)
    assert "is getting worse" in repr(fit)


def test_the_mean_cumulative_function_has_the_variance_of_a_mean(draw_log):
    table = draw_log(30)
    counts = (table.event == "failure").groupby(table.unit).sum()
    *_, value, _, upper = (last[-1] for last in pmopt.fit_events(table).mean_cumulative)
    assert value == pytest.approx(counts.mean())
    assert value * np.log(upper / value) == pytest.approx(1.959964 * counts.std(ddof=0) / 30**0.5)


def test_a_steady_rate_is_not_taken_for_wear(draw_log):
    text = repr(pmopt.fit_events(draw_log(20, shape=1)))
    for words in ("no clear sign", "does not show that planned work pays", "cannot tell"):
        assert words in text


def test_the_problem_has_the_logs_prices_and_plan_and_its_advice_holds(draw_log, cli, tmp_path):
    table = draw_log(60)
    table["Cost (EUR)"] = table.event.map({"failure": 2500, "PM": 300})
    table["Downtime (days)"] = table.event.map({"failure": 1, "PM": 0.25})
    table.to_csv(tmp_path / "log.csv", index=False)
    run = cli("fit", "events", tmp_path / "log.csv", "--process", "kijima2", "--out", tmp_path)
    assert "no cost for a planned replacement, so none is planned" in run.err
    model = pmopt.load(tmp_path / "problem.toml")
    assert (model.costs.repair, model.costs.pm, model.currency) == (2500, 300, "EUR")
    assert (model.durations.repair, model.durations.pm) == (24, 6)
    assert model.current_policy == {"interval": 700, "periods": np.inf}
    truth = {"lifetime.shape": 2.5, "lifetime.scale": 1000, "maintenance.age_kept": 0.2}
    real = model.with_values(truth | {"maintenance.repair_age_kept": 0.6})
    advised, best = (pmopt.solve(one, "exact", objective="cost")[0] for one in (model, real))
    assert real.evaluate(**advised.policy).cost_rate < 1.02 * best.cost_rate


@pytest.mark.parametrize(
    ("process", "name"),
    [
        ("renewal", "age_replacement"),
        ("power_law", "minimal_repair"),
        ("kijima1", "virtual_age_pm"),
    ],
)
def test_each_process_leads_to_its_model(draw_log, process, name):
    fit = pmopt.fit_events(draw_log(10, interval=9999), process)
    model = fit.to_model(costs={"replacement": 7})
    assert (model.name, model.costs.replacement, model.time_unit) == (name, 7, "hour")
    assert fit.plot().has_data()


def test_a_replacement_with_no_price_is_never_taken_as_free(draw_log):
    fit = pmopt.fit_events(draw_log(40, kijima=1), "kijima1")
    model = fit.to_model(costs={"pm": 300, "repair": 2500})
    best = pmopt.solve(model, "exact", objective="cost")[0]
    assert best.policy["periods"] == 6
    assert 100 < best.policy["interval"] < 700
