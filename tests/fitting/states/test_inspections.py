"""States that are graded at inspections."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import pmopt
from pmopt._fitting.states.unseen import Laws, UnseenLikelihood
from pmopt._numerics.families import Weibull
from pmopt._records.states.histories import read_histories
from pmopt._records.states.stays import Stays

WEIBULLS = {"baseline": "weibull", "sojourn": "weibull", "link": "exponential"}
ROLES = dict.fromkeys(("unit", "time", "state", "event", "start", "installed"))
OPTIONS = dict.fromkeys(("states", "failed", "time_unit", "inspected", "every"))


def read(table, **options):
    return read_histories(table, ROLES, **OPTIONS | options)


@pytest.fixture(scope="module")
def log(inspected_units):
    return inspected_units(120, seed=1, watched=9.3)


def history(*rows):
    return pd.DataFrame([("A", *row) for row in rows], columns=["unit", "age", "state"])


def by_quadrature(first, second, end, fails):
    """The chance of changing within two windows and working at `end`, or failing then."""
    one, two = Weibull(shape=0.9, scale=2.2), Weibull(shape=2, scale=3)

    def ending(state, *changes):
        totals = np.diff((np.array([0, *changes, end]) / 40) ** 1.5)
        hazard = 5**state * 1.5 / 40 * (end / 40) ** 0.5 if fails else 1
        return np.exp(-totals @ 5.0 ** np.arange(state + 1)) * hazard

    def from_first(s):
        moved = integrate.fixed_quad(
            np.vectorize(lambda t: two.pdf(t - s) * ending(2, s, t)),
            max(s, second[0]),
            min(end, second[1]),
            n=12,
        )[0]
        return one.pdf(s) * (moved + np.isinf(second[1]) * two.sf(end - s) * ending(1, s))

    stayed = np.isinf(first[1]) * one.sf(end) * ending(0)
    return stayed + integrate.quad(from_first, first[0], min(end, first[1]), epsrel=1e-5)[0]


NEVER = np.inf
START = [(0, "good"), (2, "good")]


@pytest.mark.parametrize(
    ("rows", "inspected", "terms"),
    [
        ([*START, (3.5, "failed")], "changes", [(1, (2, NEVER), (2, NEVER), 3.5, True)]),
        ([*START, (4, "bad"), (5, "failed")], "changes", [(1, (2, 4), (2, 4), 5, True)]),
        (
            [(0, "good"), (2, "worn"), (3, "removed")],
            "changes",
            [(1, (0, 2), (2, NEVER), 3, False)],
        ),
        (
            [*START, (4, "worn"), (6, "failed")],
            "all",
            [(1, (2, 4), (4, NEVER), 4, False), (-1, (2, 4), (4, NEVER), 6, False)],
        ),
    ],
)
def test_the_likelihood_is_the_integral_over_the_unseen_ages(log, rows, inspected, terms):
    seen = read(pd.concat([history(*rows), log]), inspected=inspected).seen
    sojourns = (Weibull(shape=0.9, scale=2.2), Weibull(shape=2, scale=3))
    found = UnseenLikelihood(seen, 48)(Laws(Weibull(shape=1.5, scale=40), (1, 5, 25), sojourns))
    expected = sum(sign * by_quadrature(*event) for sign, *event in terms)
    assert np.exp(found[0]) == pytest.approx(expected, rel=5e-4)


def found_failed(log):
    return log.assign(age=log.age.mask(log.state == "failed", np.ceil(log.age / 2) * 2))


def changes_only(log):
    return log[
        (log.state != log.state.shift()) & (log.age > 0) | log.state.isin(["failed", "censored"])
    ]


def assert_sojourns_recovered(fit, sojourns=((2, 2.2), (2, 2.2))):
    means = [scale * special.gamma(1 + 1 / shape) for shape, scale in sojourns]
    assert [law.expectation() for law in fit.sojourns] == pytest.approx(means, rel=0.15)


def test_units_graded_every_two_years(inspected_units):
    fit = pmopt.fit_states(inspected_units(600, seed=0), confidence=0.999)
    assert_sojourns_recovered(fit)
    table, truth = pickle.loads(pickle.dumps(fit)).to_frame(), [1.5, 40, np.log(5), 2, 2.2, 2, 2.2]
    assert ((table.lower < truth) & (table.upper > truth)).all()
    assert fit.to_dict()["understood"].startswith("600 units graded at inspections about 2 apart")
    assert all(ax.has_data() for ax in fit.plot())


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    "plan",
    [
        {},
        {"gaps": (1, 3), "watched": 6.5},
        {"sojourns": ((0.8, 3), (1, 2))},
        {"sojourns": ((2, 4), (5, 3), (3, 5)), "multipliers": (1, 2, 4, 8)},
    ],
)
def test_mean_sojourns_come_within_15_percent(inspected_units, plan, seed):
    fit = pmopt.fit_states(inspected_units(600, seed, **plan), **WEIBULLS)
    assert_sojourns_recovered(fit, plan.get("sojourns", ((2, 2.2), (2, 2.2))))


def test_units_that_were_old_when_the_records_began(inspected_units):
    log = inspected_units(1200, seed=4, gaps=1.0)
    began = np.random.default_rng(0).choice([0, 6], 1200)[log.unit]
    reached = log.groupby("unit").age.transform("max") > began
    fit = pmopt.fit_states(log[reached & (log.age >= began)], **WEIBULLS)
    whole = pmopt.fit_states(log, **WEIBULLS)
    hazards = [one.baseline.cumulative_hazard(7) * one.multipliers[2] for one in (fit, whole)]
    assert hazards[0] == pytest.approx(hazards[1], rel=0.2)
    assert fit.baseline.shape == pytest.approx(whole.baseline.shape, rel=0.1)
    assert "first inspected long after they were new" in fit.notes[0]


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.floats(-8, 8))
def test_a_change_of_units_changes_only_the_scales(log, power):
    plain = pmopt.fit_states(log, **WEIBULLS)
    scaled = pmopt.fit_states(log.assign(age=log.age * 10**power), **WEIBULLS)
    assert scaled.multipliers == pytest.approx(plain.multipliers, rel=1e-2)
    assert scaled.sojourns[1].scale == pytest.approx(plain.sojourns[1].scale * 10**power, rel=1e-3)


def as_wide(log):
    first = log.groupby(["unit", "state"]).age.min().unstack()
    ends = {"time": log.groupby("unit").age.max(), "event": first.failed.notna()}
    return pd.DataFrame({"state_1": first.worn, "state_2": first.bad, **ends})


def with_events(log):
    grades = log.state.mask(log.state.isin(["failed", "censored"])).ffill()
    words = {"failed": "Failure", "censored": "Removed"}
    return log.assign(state=grades, event=log.state.map(words).fillna("Inspection"))


def in_years(log):
    built = 1980 + log.unit % 7
    return pd.DataFrame(
        {"id": log.unit, "built": built, "year": built + log.age, "rating": log.state}
    )


def on_dates(log):
    born = pd.Timestamp("1990-01-01") + pd.to_timedelta(log.unit * 17, unit="D")
    dates = (born + pd.to_timedelta(log.age * 365.25, unit="D")).dt.round("D")
    return log.assign(age=dates, installed=born).rename(columns={"age": "date"})


LAYOUTS = {
    "shuffled": lambda log: log.sample(frac=1, random_state=0).sort_values("unit"),
    "no first row": lambda log: log[log.age > 0],
    "changes only": changes_only,
    "wide": as_wide,
    "grades carried forward": with_events,
    "unusual headers": lambda log: log.assign(unit="T" + log.unit.astype(str)).set_axis(
        ["trafo", "served", "verdict"], axis=1
    ),
    "calendar years": in_years,
    "dates": on_dates,
    "serial dates": lambda log: on_dates(log).assign(installed=32874 + 17 * log.unit),
    "dates of changes": lambda log: on_dates(changes_only(log)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("hidden", [False, True])
def test_every_layout_shows_the_same_windows(log, layout, hidden):
    log = found_failed(log) if hidden else log
    seen = read(LAYOUTS[layout](log), time_unit="year").seen
    grades = log[log.state.isin(["good", "worn", "bad"])]
    for state, better in ((1, ["good"]), (2, ["good", "worn"])):
        earlier = grades.state.isin(better)
        by = grades.age.mask(earlier, np.inf).groupby(grades.unit).min()
        assert seen.by[:, state] == pytest.approx(by.to_numpy(), abs=0.01)
        after = grades.age.where(earlier, 0).groupby(grades.unit).max()
        assert seen.after[:, state] == pytest.approx(after.to_numpy(), abs=0.05)
    assert ((seen.working < seen.end) == (seen.failed & hidden)).all()


def test_rounds_of_inspection_on_shared_dates(units):
    wide = units(200, seed=0)
    built = np.random.default_rng(0).uniform(1960, 1965, 200)
    rounds = np.cumsum([1960, *np.tile([3.0, 4.5], 9)])
    found = rounds[rounds.searchsorted((wide.state_1 + built).fillna(1961))]
    ends = wide.time + built
    found = np.where(wide.state_1.notna() & (found < ends), found, np.nan)
    table = {
        "built (year)": built,
        "state_1 (year)": found,
        "end (year)": ends,
        "event": wide.event,
    }
    seen = read(pd.DataFrame(table)).seen
    changed = np.isfinite(found)
    assert ((seen.after[:, 1] < wide.state_1) & (wide.state_1 <= seen.by[:, 1]))[changed].all()
    assert np.median((seen.by - seen.after)[changed, 1]) <= 4.5 + 1e-9


def test_exact_ages_are_not_taken_for_inspections(units, inspected_units):
    wide = units(200, seed=0)
    assert all(isinstance(read(wide.round(digits)).seen, Stays) for digits in (0, 1, 2))
    assert "taken as rounded to 1" in read(wide.round(0)).notes[-1]
    fine = inspected_units(60, seed=0, gaps=0.01)
    assert isinstance(read(fine).seen, Stays)
    routine = fine[(fine.state != fine.state.shift()) | (fine.age.round(2) % 1 == 0)]
    assert "between the routine rows" in read(routine).notes[-1]


def test_the_options_overrule_the_signs(log, inspected_units):
    assert isinstance(read(log, inspected="none").seen, Stays)
    irregular = changes_only(inspected_units(200, seed=0, gaps=(2.5, 3.5)))
    with pytest.raises(pmopt.InputError, match=r"skip a state.*--every"):
        read(irregular)
    seen = read(irregular, every=3).seen
    assert np.median((seen.by - seen.after)[np.isfinite(seen.by[:, 2]), 2]) == pytest.approx(
        3, rel=0.1
    )


@pytest.mark.parametrize(
    ("grades", "window"),
    [
        ("good worn good worn worn", (0, 2)),
        ("good bad good good worn", (6, 8)),
        ("good worn worn good bad", (0, 2)),
    ],
)
def test_a_grade_that_improves_is_a_regrading(log, grades, window):
    rows = history(*zip(range(0, 10, 2), grades.split(), strict=True))
    histories = read(pd.concat([rows, log], ignore_index=True))
    assert (histories.seen.after[0, 1], histories.seen.by[0, 1]) == window
    assert histories.seen.labels == ("good", "worn", "bad")
    assert histories.notes[0].startswith("Regradings, where a unit's state improves: 1 (row ")


def test_a_misspelt_grade_is_no_state(log):
    with pytest.raises(pmopt.InputError, match="row 0, column 'state': 'god' is too rare"):
        read(log.assign(state=log.state.mask(log.index == 0, "god")))


def test_grades_across_the_columns_are_not_ages(log):
    grades = log.assign(state=log.state.map({"good": 1, "worn": 2, "bad": 3})).dropna()
    table = grades.pivot(index="unit", columns="age", values="state").ffill(axis=1)
    table.columns = [f"t{age:g}" for age in table.columns]
    with pytest.raises(pmopt.InputError, match="a grade for each inspection"):
        read(table.assign(time=20.0, event=1))
