import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import pmopt

EXAMPLE = "examples/transformer_states.csv"
WEIBULLS = {"baseline": "weibull", "sojourn": "weibull", "link": "exponential"}


@pytest.fixture(scope="module")
def wide(units):
    return units(150, seed=1)


@pytest.fixture(scope="module")
def expected(wide):
    """The maximum of the whole likelihood, written out unit by unit."""
    edges = np.column_stack([np.zeros(len(wide)), wide.state_1, wide.state_2, wide.time])
    last = (~np.isnan(edges[:, 1:3])).sum(axis=1)
    edges = np.where(np.isnan(edges), wide.time.to_numpy()[:, None], edges)

    def loss(logs):
        shape, scale, rate, *sojourns = np.exp(logs)
        total = -(np.diff((edges / scale) ** shape) @ np.exp(rate * np.arange(3))).sum()
        hazards = np.log(shape / scale * (edges[:, 3] / scale) ** (shape - 1)) + rate * last
        total += hazards[wide.event == 1].sum()
        for state, (shape, scale) in enumerate(np.reshape(sojourns, (2, 2))):
            stays = np.diff(edges)[:, state] / scale
            total += np.log(shape / scale * stays[last > state] ** (shape - 1)).sum()
            total -= (stays**shape).sum()
        return -total

    found = optimize.minimize(loss, np.log([2, 30, 1.4, 1.5, 12, 2.5, 7]))
    return np.exp(found.x), -found.fun


def as_log(wide, states=(0, 1, 2), endings=("censored", "failed")):
    rows = []
    for row in wide.itertuples():
        entries = zip((0, row.state_1, row.state_2), states, strict=True)
        rows += [(row.unit, age, state) for age, state in entries if not np.isnan(age)]
        rows.append((row.unit, row.time, endings[row.event]))
    return pd.DataFrame(rows, columns=["unit", "time", "state"])


def with_events(wide):
    log = as_log(wide)
    states = pd.to_numeric(log.state, errors="coerce").ffill()
    return log.assign(state=states, event=(log.state == "failed") * 1)


def as_stays(wide):
    log = with_events(wide)
    following = log.groupby("unit").shift(-1)
    stays = log.assign(stop=following.time, event=following.event).dropna()
    return stays.rename(columns={"time": "start"})


def as_durations(wide):
    stays = as_stays(wide)
    return stays.assign(duration=stays.stop - stays.start).drop(columns=["start", "stop"])


def in_calendar_years(wide):
    log = as_log(wide)
    return log.assign(time=log.time + 1970).rename(columns={"time": "year"})


def dated(wide):
    log = as_log(wide)
    born = pd.Timestamp("1980-01-01") + pd.to_timedelta(log.unit.str[1:].astype(int), unit="D")
    return log.assign(time=born + pd.to_timedelta(log.time * 365.25, unit="D"), installed=born)


def two_endings(wide):
    ends = {"failed_at": wide.time.where(wide.event == 1), "last_seen": wide.time}
    return wide.drop(columns=["time", "event"]).assign(**ends)


LAYOUTS = {
    "wide": (lambda w: w, {}),
    "wide, by name": (
        lambda w: w.rename(columns={"state_1": "worn", "state_2": "bad"}),
        {"states": ["worn", "bad"]},
    ),
    "wide, two endings": (two_endings, {}),
    "log": (as_log, {}),
    "shuffled": (lambda w: as_log(w).sample(frac=1, random_state=0), {}),
    "changes only": (lambda w: as_log(w).query("time > 0"), {}),
    "falling grades": (lambda w: as_log(w, (10, 7, 4)), {}),
    "letters": (lambda w: as_log(w, "ABC", "SF"), {}),
    "words": (lambda w: as_log(w, ("OK", "Warning", "Alarm"), ("Suspended", "Failure")), {}),
    "own words": (
        lambda w: as_log(w, ("gut", "alt", "schlecht"), ("verkauft", "kaputt")),
        {"states": "gut,alt,schlecht", "failed": "kaputt"},
    ),
    "failure as a state": (lambda w: as_log(w, endings=("censored", 3)), {"failed": 3}),
    "events": (with_events, {}),
    "stays": (as_stays, {}),
    "durations": (as_durations, {}),
    "calendar years": (in_calendar_years, {}),
    "a year beside the age": (lambda w: as_log(w).assign(year=lambda t: t.time // 1 + 1970), {}),
    "kinds of failure": (lambda w: as_log(w, endings=("censored", "Bearing failure")), {}),
    "dates": (lambda w: dated(w).drop(columns="installed"), {"time_unit": "year"}),
    "installed": (lambda w: dated(w).query("time > installed"), {"time_unit": "years"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_maximum_of_the_likelihood(wide, expected, layout):
    arrange, options = LAYOUTS[layout]
    fit = pmopt.fit_states(arrange(wide), **WEIBULLS, **options)
    assert fit.log_likelihood == pytest.approx(expected[1], abs=1e-6)
    assert fit.aic == pytest.approx(14 - 2 * expected[1])
    found = [fit.baseline.shape, fit.baseline.scale, fit.link["rate"]]
    found += [value for law in fit.sojourns for value in (law.shape, law.scale)]
    assert found == pytest.approx(expected[0], rel=1e-4)


def test_known_parameters_are_recovered(units):
    table = pmopt.fit_states(units(5000, seed=0), confidence=0.999).to_frame()
    truth = [2.2, 30, np.log(4), 1.6, 12, 2.5, 7]
    assert table.estimate.tolist() == pytest.approx(truth, rel=0.06)
    assert ((table.lower < truth) & (table.upper > truth)).all()


def test_other_families_and_a_free_link_are_recognised(units):
    sojourns = [stats.lognorm(0.9, scale=8), stats.gamma(6, scale=1.2)]
    fit = pmopt.fit_states(units(4000, seed=0, multipliers=(1, 1.5, 30), sojourns=sojourns))
    assert fit.link == pytest.approx([1, 1.5, 30], rel=0.2)
    assert [law.dist for law in fit.sojourns] == ["lognormal", "gamma"]
    assert (fit.sojourns[0].sigma, fit.sojourns[1].shape) == pytest.approx((0.9, 6), rel=0.1)


@pytest.mark.parametrize("link", ["exponential", "free"])
def test_a_multipliers_limits_match_the_curvature_of_the_likelihood(units, link):
    records = units(2000, seed=3, multipliers=(1, 4), sojourns=[stats.expon(scale=12)])
    changed, end = records.state_1.fillna(records.time).to_numpy(), records.time.to_numpy()

    def profile(log_multiplier):
        def loss(logs):
            shape, scale = np.exp(logs)
            early, late = (changed / scale) ** shape, (end / scale) ** shape
            hazards = np.log(shape * late / end) + log_multiplier * (changed < end)
            exposure = early + np.exp(log_multiplier) * (late - early)
            return exposure.sum() - hazards[records.event == 1].sum()

        return optimize.minimize(loss, np.log([2.2, 30])).fun

    fit = pmopt.fit_states(records, **WEIBULLS | {"link": link})
    row = fit.to_frame().query("part == 'link'").iloc[-1][["lower", "estimate", "upper"]]
    logs = row.to_numpy(float) if link == "exponential" else np.log(row.to_numpy(float))
    low, peak, high = map(profile, logs)
    assert low + high - 2 * peak == pytest.approx(stats.chi2.ppf(0.95, 1), rel=0.02)


def test_a_state_without_failures_has_no_hazard_and_still_solves(units):
    fit = pmopt.fit_states(units(400, seed=2, multipliers=(0, 4, 16)))
    assert fit.multipliers[:2] == (0, 1)
    assert "No unit failed in state 0" in fit.notes[0]
    model = fit.to_model(costs={"replacement": 1, "failure": 9})
    assert pmopt.solve(model, "exact", objective="cost")[0].policy["age_0"] == np.inf


def test_one_state_is_a_plain_life_fit(wide):
    log = as_log(wide).query("state not in (1, 2)")
    ours = pmopt.fit_states(log, baseline="weibull").baseline
    data = stats.CensoredData.right_censored(wide.time, wide.event == 0)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert (ours.shape, ours.scale) == pytest.approx((shape, scale), rel=1e-4)


@settings(max_examples=6)
@given(st.floats(-8, 8))
def test_a_change_of_units_changes_only_the_scales(wide, expected, power):
    times = wide[["state_1", "state_2", "time"]] * 10**power
    fit = pmopt.fit_states(wide.assign(**times), **WEIBULLS)
    found = (fit.baseline.shape, fit.baseline.scale / 10**power, fit.link["rate"])
    assert found == pytest.approx(expected[0][:3], rel=1e-4)


def test_what_had_to_be_assumed_is_said(wide):
    unfinished = pmopt.fit_states(as_log(wide).query("state != 'censored'"), **WEIBULLS)
    assert unfinished.notes[0].endswith(f"ran on: {(wide.event == 0).sum()}.")
    sold = pmopt.fit_states(as_log(wide, endings=("sold", "failed")), states="0,1,2", **WEIBULLS)
    assert sold.notes == ("Taken to end a record without failure: 'sold'.",)


def test_a_column_that_splits_the_lives_is_named(units):
    both = [units(150, 1).assign(maker="A"), units(150, 2, scale=10).assign(maker="B")]
    table = pd.concat(both, ignore_index=True).assign(bay=np.arange(300) % 3).drop(columns="unit")
    (note,) = pmopt.fit_states(table, **WEIBULLS).notes
    assert note.startswith("Lives differ with column 'maker'")


def log_of(*rows):
    return pd.DataFrame(rows, columns=["unit", "time", "state"])


@pytest.mark.parametrize(
    ("arrange", "cause"),
    [
        (lambda w: w.assign(event=0), "no unit failed"),
        (lambda w: w.assign(qty=w.index % 3 + 1), "'qty' seems to count units"),
        (lambda w: w.assign(time=w.time.mask(w.index == 4, -1)), "row 4, column 'time': -1 is neg"),
        (lambda w: w.assign(state_1=w.time + 1), "'state_1'.* is after the unit's record ends"),
        (lambda w: w.rename(columns={"state_1": "worn", "state_2": "bad"}), "with --states list"),
        (lambda w: w.rename(columns={"state_1": "time in 1"}), "time spent in a state"),
        (lambda w: as_log(w, endings=("sold", "failed")), "'sold' ends records from any state"),
        (lambda w: as_stays(w).query("start > 0"), "must be known from new"),
        (lambda w: dated(w).query("time > installed").iloc[:, :3], "--installed"),
        (lambda w: with_events(w).rename(columns={"event": "censored"}), "ambiguous"),
        (lambda _: log_of((1, 0, 0), (1, 2, "failed"), (1, 3, 1)), "row 2.* after the unit failed"),
        (
            lambda w: pd.concat(
                [as_log(w), *(log_of((n, 0, 0), (n, 2, 2), (n, 3, 0)) for n in range(20))]
            ),
            "better state than the unit was in",
        ),
    ],
)
def test_records_that_cannot_be_fitted_name_the_cause(wide, arrange, cause):
    with pytest.raises(pmopt.InputError, match=cause):
        pmopt.fit_states(arrange(wide))


def test_a_file_from_a_european_spreadsheet(cli, wide, expected, tmp_path):
    log = as_log(wide, ("Neuf", "Usé", "Critique")).set_axis(["ASSET", "Age (h)", "Stage"], axis=1)
    path = tmp_path / "states.csv"
    table = log.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
    path.write_bytes(f"Transformers\r\n\r\n{table}".encode("utf-16"))
    found = cli("fit", "states", path, "--json").json
    assert found["log_likelihood"] == pytest.approx(expected[1], abs=1e-6)
    assert [state["label"] for state in found["states"]] == ["Neuf", "Usé", "Critique"]
    assert (found["columns"]["time"], found["time_unit"]) == ("Age (h)", "hour")


def test_from_the_example_file_to_a_policy(cli, request, tmp_path):
    run = cli("fit", "states", request.config.rootpath / EXAMPLE, "--out", tmp_path)
    assert "120 units in 3 states" in run.out
    assert (tmp_path / "states.png").exists()
    assert json.loads((tmp_path / "fit.json").read_text())["time_unit"] == "year"
    solve = ("solve", tmp_path / "problem.toml", "--algorithm", "exact", "--json")
    assert "costs: are all 0" in cli(*solve).err
    (best,) = cli(*solve, "--set", "costs.replacement=1", "--set", "costs.failure=5").json["points"]
    assert best["policy"]["age_0"] > best["policy"]["age_1"] > best["policy"]["age_2"] > 0


def test_the_plot_ends_on_the_failures_that_were_seen(wide):
    failures, sojourns = pmopt.fit_states(wide, **WEIBULLS).plot()
    fitted = sum(line.get_ydata()[-1] for line in failures.lines[::2])
    assert fitted == pytest.approx(wide.event.sum(), rel=1e-4)  # true at any maximum
    assert sojourns.has_data()
