"""One log, written down in many ways."""

import numpy as np
import pandas as pd
import pytest

import pmopt

pytestmark = pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
NEW = pd.Timestamp("2015-03-01")


@pytest.fixture(scope="module")
def table(draw_log):
    return draw_log(8)


def fitted(table, **options):
    return list(pmopt.fit_events(table, "kijima2", **options).best.parameters.values())


def recoded(table, failure, pm, end, header="event"):
    codes = table.event.map({"failure": failure, "PM": pm, "end": end})
    return table.drop(columns="event").assign(**{header: codes})


def dated(table):
    return table.assign(hours=NEW + pd.to_timedelta(table.hours, "h")).rename(
        columns={"hours": "Raised"}
    )


def gaps(table, header):
    steps = table.hours - table.groupby("unit").hours.shift(fill_value=0)
    return table.assign(hours=steps).rename(columns={"hours": header})


FORMS = {
    "shuffled": lambda t: (t.sample(frac=1, random_state=0), {}),
    "words": lambda t: (recoded(t, "Unplanned repair", "Planned service", "Censored", "Work"), {}),
    "an unknown end": lambda t: (recoded(t, "CM", "Overhaul", "X"), {}),
    "codes": lambda t: (recoded(t, -1, 1, 0), {"failed": "-1", "pm": 1}),
    "gaps": lambda t: (gaps(t, "Time between events (h)"), {}),
    "gaps, when told": lambda t: (gaps(t, "hours"), {"gaps": True}),
    "row numbers": lambda t: (t.assign(N=np.arange(len(t)) + 1), {}),
    "dates": lambda t: (dated(t).assign(Installed=NEW), {"time_unit": "hour"}),
    "serial dates": lambda t: (dated(t).assign(Installed=42064), {"time_unit": "hour"}),
    "dates from a day": lambda t: (dated(t), {"since": "2015-03-01", "time_unit": "hour"}),
    "dates and a meter": lambda t: (t.assign(Date=dated(t).Raised), {}),
    "inspections": lambda t: (
        pd.concat([t, pd.DataFrame({"unit": ["U1"], "hours": 10, "event": "Inspection"})]),
        {},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fit(table, form):
    written, options = FORMS[form](table)
    assert fitted(written, **options) == pytest.approx(fitted(table), rel=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: recoded(t, "A", "B", "end"), "'A'.*--failed"),
        (lambda t: recoded(t, 1, 2, 0), "--failed"),
        (lambda t: recoded(t, "failure", "repair", "end"), "'repair'"),
        (lambda t: recoded(t, "failure", "suspended", "end"), r"row \d+.*--pm"),
        (lambda t: gaps(t, "hours"), "--gaps"),
        (lambda t: t.assign(hours=t.hours + 40_000), "--entry first"),
        (lambda t: t.assign(hours=-t.hours), "row 0.*negative"),
        (lambda t: t.assign(cost=-1), "row 0.*negative"),
        (lambda t: t[t.event != "failure"], "needs 2 failures"),
        (lambda t: dated(t).assign(installed=pd.Timestamp("2015-04-15")), "before the unit's"),
        (lambda t: t.drop_duplicates("unit")[["unit", "hours"]], "pmopt fit life"),
    ],
)
def test_a_doubt_stops_the_fit_and_says_what_settles_it(table, change, words):
    with pytest.raises(pmopt.InputError, match=words):
        pmopt.fit_events(change(table))


def test_dates_alone_come_with_their_assumption(table):
    with pytest.warns(pmopt.PmoptWarning, match="taken as new when the log begins, on 2015-03"):
        pmopt.fit_events(dated(table))


def test_ties_and_units_with_no_events_count():
    rows = {"unit": list("aaabc"), "age": [5, 5, 10, 10, 10], "status": [1, 1, 0, 0, 0]}
    fit = pmopt.fit_events(pd.DataFrame(rows), "power_law")
    assert fit.mean_cumulative.value.tolist() == [2 / 3]
    assert fit.best.parameters["shape"] == pytest.approx(1 / np.log(2))
    counted = pd.DataFrame(rows).drop(index=0).assign(count=[2, 1, 1, 1])
    assert pmopt.fit_events(counted, "power_law").best.aic == pytest.approx(fit.best.aic)


def test_a_late_start_is_not_counted_as_time_without_failure(draw_log):
    table = draw_log(300, repair=1, interval=9999, end=2500)
    seen = table[table.hours > 1500].assign(entry=1500)
    shape, scale, *_ = pmopt.fit_events(seen, "power_law").best.parameters.values()
    assert (shape, scale) == pytest.approx((2.5, 1000), rel=0.15)


def test_a_replacement_at_each_failure_is_renewal(draw_log):
    table = draw_log(20, repair=0, interval=9999)
    renewal = pmopt.fit_events(table, "renewal").best
    fit = pmopt.fit_events(recoded(table, "Corrective replacement", None, "end"))
    assert [found.process for found in fit.candidates] == ["renewal"]
    assert fit.best.aic == pytest.approx(renewal.aic)
