import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pmopt import PmoptWarning, fit_life

AGES = np.array([100, 200, 350, 500, 640])
FAILED = np.array([True, False, True, True, False])
NEW = pd.Timestamp("2015-01-20") + pd.to_timedelta(640 - AGES, "D")
GONE = NEW + pd.to_timedelta(AGES, "D")
AS_OF = "2016-10-21"


def marked(failure, suspension):
    return [failure if failed else suspension for failed in FAILED]


@pytest.fixture(scope="module")
def expected():
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(AGES, ~FAILED), floc=0
    )
    return pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)


@pytest.mark.filterwarnings("error::pmopt.PmoptWarning")
@pytest.mark.parametrize(
    ("records", "options"),
    [
        *(
            ({"TIME": AGES, name: marked(*values)}, {})
            for name, *values in [
                ("Event", 1, 0),
                ("status", "F", "S"),
                ("state", "Failure", "Censored"),
                ("how it ended", "failed", "SUSPENDED"),
                ("Result", "Fail", "Scheduled"),
                ("Failed?", "Yes", "no"),
                ("failed", True, False),
                ("failed", "x", None),
                ("censored", "no", "yes"),
                ("censored", "F", "T"),
                ("censored", None, "x"),
                ("is_censored", 0, 1),
                ("suspended", 0, 1),
                ("Failure mode", "seal leak", "censored"),
            ]
        ),
        ({"Running hours": AGES, "censored": marked(0, 1)}, {"failed": 0}),
        ({"Running hours": AGES, "failed": FAILED * 1}, {}),
        ({"Failure hours": AGES, "suspended": ~FAILED}, {}),
        ({"age": np.repeat(AGES, 2), "event": np.repeat(FAILED, 2), "Qty": [1, 0] * 5}, {}),
        ({"a": AGES, "b": marked(2, 1)}, {"time": "a", "event": "b", "failed": 2}),
        ({"age": AGES, "mode": marked("leak", None)}, {"event": "mode"}),
        ({"age": pd.to_timedelta(AGES, "D"), "event": FAILED}, {}),
        ({"age": AGES, "failures": FAILED * 1, "suspensions": ~FAILED * 1}, {}),
        ({"failures": [100, 350, 500], "suspensions": [200, 640, None]}, {}),
        ({"lower": AGES, "upper": np.where(FAILED, AGES, np.inf)}, {}),
        ({"Install date": NEW, "Removal date": GONE, "event": FAILED}, {}),
        ({"In service": NEW, "Out of service": GONE, "event": FAILED}, {}),
        ({"installed": AGES * 0 + 50, "removed": AGES + 50, "event": FAILED}, {}),
        (
            {"installed": NEW, "removed": GONE.where(FAILED), "status": marked("Failed", None)},
            {"as_of": AS_OF},
        ),
        (
            {"installed": NEW, "removed": marked(AS_OF, "In service"), "event": FAILED},
            {"as_of": AS_OF},
        ),
        ({"installed": NEW, "removed": GONE.where(FAILED), "last seen": GONE, "fail": FAILED}, {}),
    ],
)
def test_every_way_of_writing_records_gives_the_same_fit(expected, records, options):
    assert fit_life(records, "weibull", **options).best.parameters == expected


@pytest.mark.parametrize("flags", [(0, 1), (1, 0)])
@pytest.mark.parametrize(
    ("records", "options"),
    [
        ({"time": AGES, "failure mode": marked("leak", None)}, {}),
        ({"installed": NEW, "removed": GONE.where(FAILED)}, {"as_of": AS_OF}),
    ],
)
def test_a_column_called_censored_is_settled_by_another(expected, flags, records, options):
    with pytest.warns(PmoptWarning, match=f"{flags[0]} is read as a failure"):
        fit = fit_life(records | {"censored": marked(*flags)}, "weibull", **options)
    assert fit.best.parameters == expected


def test_dates_give_ages_in_the_unit_asked_for_and_entry_ages_since_records_began():
    records = {"installed": NEW, "removed": GONE, "event": FAILED}
    fit = fit_life(records, "exponential", time_unit="weeks", since="2016-01-15")
    assert fit.time_unit == "week"
    assert fit.distribution.mean == pytest.approx(np.minimum(AGES, 280).sum() / 3 / 7)


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ({"time": AGES, "site": list("abcde")}, "every record is a failure"),
        ({"time": AGES, "event": FAILED, "weight": AGES}, "'weight' is not used"),
        ({"age": AGES, "hours run": AGES, "event": FAILED}, "and not from 'hours run'"),
    ],
)
def test_a_column_that_could_change_the_fit_is_not_passed_over_in_silence(records, message):
    with pytest.warns(PmoptWarning, match=message):
        fit_life(records, "weibull")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,event|5,1|-3,1|7,0", "", "row 3, column 'time': -3 is negative"),
        ("time,event,entry|5,1,0|6,1,0|7,0,8", "", "row 4, column 'entry': 8 is past the age"),
        ("time,event|0,1|6,1|7,0", "", "row 2, column 'time': 0 is a failure at age 0"),
        ("time,event|5,1|,1|7,0", "", "row 3, column 'time': the cell has no value"),
        ("time,event|5,1|#REF!,1|7,0", "", "row 3, column 'time': '#REF!' is not a number"),
        ("time,event|5,F|6,Moved|7,S", "", "row 3, column 'event': 'Moved' is not a known event"),
        ("time,count|5,1|6,1.5", "", "row 3, column 'count': 1.5 is not a whole number"),
        ("lower,upper|1,5|9,6", "", "row 3, column 'lower': 9 is past the upper end"),
        ("time,censored|5,0|6,1|7,0", "", "column 'censored' is ambiguous"),
        ("time,reason|5,Leak|6,Preventive|7,Noise", "", "'reason' could mark failures"),
        ("time,failure mode|5,leak|6,|7,seal", "", "'failure mode' could mark failures"),
        ("start,end|1,10|10,100", "", "'start' and 'end' are ambiguous"),
        ("hours,entry (days)|5,1|6,2", "", "put all ages in one unit"),
        ("hours|5|6", "--time-unit=day", "put all ages in one unit"),
        ("installed,removed|2020-01-01,2019-01-01", "", "is before the unit was installed"),
        ("installed,removed|2020-01-01,2021-01-01|2020-02-01,", "", "--as-of 2021-01-01"),
        ("time|5|6", "--dist=weibul", "did you mean 'weibull'"),
        ("time|5|6", "--time=tiem", "did you mean 'time'"),
        ("time|5|6", "--shape=-1", "shape: must be a positive number"),
        ("time|5|6", "--confidence=95", "confidence: must be from 0.5"),
    ],
)
def test_bad_records_get_a_message_that_names_the_cause(cli, tmp_path, text, options, message):
    (tmp_path / "lives.csv").write_text(text.replace("|", "\n"))
    run = cli("fit", "life", tmp_path / "lives.csv", *options.split())
    assert run.code == 2 and message in run.err
