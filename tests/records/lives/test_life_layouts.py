"""Known lives are written down in many ways, and each must be read back as those lives."""

# ruff: noqa: E501
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from pmopt import InputError, read_table
from pmopt._records.kinds import OtherKindError
from pmopt._records.lives import LifeOptions, read_lives

RNG = np.random.default_rng(7)
N, INF = 40, np.inf
LIFE, WATCHED = np.ceil(900 * RNG.weibull(2.5, N)), np.ceil(RNG.uniform(300, 1400, N))
AGE, FAILED = np.minimum(LIFE, WATCHED), LIFE <= WATCHED
IDS = [f"P-{n:03}" for n in RNG.permutation(N)]
REPAIR = RNG.lognormal(1, 0.5, N).round(1)
YEAR = RNG.integers(2005, 2020, N)
LOOK = 250.0 * RNG.integers(1, 7, N)
GOOD = np.floor((AGE - 1) / 100) * 100
AS_OF = pd.Timestamp("2024-10-05")
NEW = AS_OF - pd.to_timedelta(WATCHED, "D")
GONE = NEW + pd.to_timedelta(AGE, "D")
GROUP = np.where(FAILED, RNG.choice([1, 1, 1, 2], N), RNG.integers(5, 30, N))


def lives(lower, upper, count=1, entry=0):
    found = Counter()
    for *span, units in zip(*np.broadcast_arrays(lower, upper, entry, count), strict=True):
        found[tuple(np.round(span, 6))] += units
    return +found


def marked(failure, suspension, failed=FAILED):
    rng = np.random.default_rng(1)
    options = [words if isinstance(words, list) else [words] for words in (suspension, failure)]
    return [options[int(flag)][rng.integers(len(options[int(flag)]))] for flag in failed]


def unless(values, chosen, other):
    return pd.Series(values).astype(object).where(chosen, other).tolist()


def read(table, **options):
    meanings = {key: options.pop(key) for key in vars(LifeOptions()) if key in options}
    return read_lives(table, options, LifeOptions(**meanings))


def spans_of(records):
    return lives(records.spans.lower, records.spans.upper, records.spans.count, records.spans.entry)


def saved(table, tmp_path):
    pd.DataFrame(table).to_csv(tmp_path / "table.csv", index=False)
    return read_table(tmp_path / "table.csv")


CENSORED, COMPLETE = lives(AGE, np.where(FAILED, AGE, INF)), lives(LIFE, LIFE)
COUNTED = lives(AGE, np.where(FAILED, AGE, INF), GROUP)
FOUND = LIFE <= LOOK
ONCE = lives(np.where(FOUND, 0, LOOK), np.where(FOUND, LOOK, INF))
LOW, HIGH = np.where(FAILED, GOOD, AGE), np.where(FAILED, GOOD + 100, INF)
BETWEEN = lives(LOW, HIGH)
EARLY = FAILED & (AGE < 500)
SEEN = np.where(EARLY, 500, AGE)
MIXED = lives(np.where(EARLY, 0, AGE), np.where(FAILED, SEEN, INF))
STATUS = marked("Failed", "Running")


def coded(failure, suspension, earlier):
    return unless(marked(failure, suspension), ~EARLY, earlier)


def day(ages):
    return (NEW + pd.to_timedelta(np.where(np.isinf(ages), np.nan, ages), "D")).strftime("%Y-%m-%d")


# fmt: off
ROW_EACH = [
    *((CENSORED, {age: AGE, event: marked(*words)}, {}) for age, event, *words in [
        ("Distance", "Status", "Failed", "Running"),
        ("Landings", "Outcome", "Broken", "Still in use"),
        ("Tonnage", "Category", "F", "C"),
        ("x", "Class", "F", "S"),
        ("Odometer", "Flag", "failure", "suspension"),
        ("Betriebsstunden", "Zustand", "ausgefallen", "in Betrieb"),
        ("Laufleistung", "Ausfall", "ja", "nein"),
        ("Heures de fonctionnement", "État", "En panne", "En service"),
        ("Horas", "Estado", "Falla", "Funcionando"),
        ("Ore", "Guasto", "Sì", "No"),
        ("Наработка", "Состояние", "отказ", "работает"),
        ("运行时间", "状态", "失效", "正常"),
        ("Käyttötunnit", "Tila", "F", "S"),
        ("Hours", "Status", "Replaced", "In service"),
        ("Hours", "Status", "Not working", "Working"),
        ("Hours", "Did it fail?", "Y", "N"),
        ("Hours", "Still running", "no", "yes"),
        ("Hours", "Event", "CM", "PM"), ("T", "E", 1, 0), ("Hours", "Group", "F", "C"), ("Number of shots", "Status", "F", "S"),
        ("Hours", "Mode", ["Suspension arm", "Leak"], ["Replaced preventively", "Still going", "Removed OK", "Operating normally"]),
        ("Hours", "Status", ["Failed - not replaced", "Non-critical failure"], ["Fault not found", "Not yet failed"]),
        ("Hours", "Removal type", "Unscheduled", "Scheduled"),
        ("Hours", "Status", "Failed in service", ["Did not fail", "End of test"]),
        ("Hours", "Failure mode", ["Leak", "Running hot"], ["PM", "NFF", "Not failed", "none"]),
        ("Hours", "Cause", ["Bearing", "Seal"], ["Planned replacement", "Still running"]),
        ("Hours", "Reason for removal", ["Bearing", "Seal"], ["Upgrade", "No defect found"]),
        ("Hours", "What happened", ["Bearing failure", "Seal leak"], ["Preventive", "Survived"]),
        ("Stunden", "Ausfallursache", ["Lager", "Dichtung"], ["kein Fehler", "noch in Betrieb"]),
        ("Heures", "Mode de défaillance", ["Fuite", "Usure"], ["Préventif", "En service"]),
    ]),
    *((CENSORED, {year: YEAR, age: AGE, "Status": STATUS}, {}) for year, age in [
        ("Year", "In service"), ("Year installed", "Age"), ("Vintage", "Served"),
        ("Baujahr", "Alter"), ("Install year", "Years run"), ("Vuosi", "Ikä"), ("Built", "Years"),
    ]),
    *((COMPLETE, {life: LIFE, work: REPAIR}, {}) for life, work in [
        ("TBF (h)", "Duration (h)"), ("Uptime", "Downtime"), ("Hours run", "Repair time"),
        ("Time to failure", "Time to repair"), ("Hours between failures", "Hours to fix"),
        ("Laufzeit (h)", "Reparaturdauer (h)"), ("Run length", "Outage (h)"), ("MTBF", "MTTR"),
        ("Interval (h)", "Duration (h)"), ("Laufzeit", "Ausfallzeit"), ("Days since last failure", "Duration"), ("Operating hours", "Labour hours"),
    ]),
    *((COMPLETE, {name: LIFE}, {}) for name in ("x", "Duration", "Failure times", "data")),
    *((CENSORED, {name: numbers, "Hours": AGE, "Failed": FAILED * 1}, {}) for name, numbers in [
        ("N", np.arange(N) + 1), ("No.", np.arange(N)), ("Number", np.arange(N) * 2 + 101),
        ("#", np.arange(N) + 1), ("N", np.sort(np.random.default_rng(0).permutation(3 * N)[:N])), ("Entry", np.arange(N) + 1), ("n", np.arange(N) % 20 + 1),
        ("Pump number", RNG.permutation(N) * 7 + 1000), ("Line", RNG.integers(1, 4, N)),
        ("Number of starts", RNG.integers(1, 400, N)),
    ]),
    *((COUNTED, {name: GROUP, "State": marked("F", "S"), "Time": AGE}, {}) for name in [
        "Number in group", "Anzahl", "No. of items", "Batch size", "Units", "Weight", "Lukumäärä",
        "Nombre", "Number of pumps", "Pcs",
    ]),
    *((ONCE, {age: LOOK, event: marked(*words, FOUND)}, options) for age, event, *words, options in [
        ("Age at inspection", "Failed", 1, 0, {}),
        ("Hours", "Result", "Fail", "Pass", {}),
        ("Hours", "Finding", "Cracked", "OK", {}),
        ("Hours", "Condition", "Bad", "Good", {}),
        ("Hours", "Test", "No-go", "Go", {}),
        ("Hours", "Cracked", "yes", "no", {}),
        ("Hours", "Passed", "N", "Y", {}),
        ("Hours", "P/F", "F", "P", {}),
        ("Alter bei Prüfung", "Ergebnis", "nicht bestanden", "bestanden", {}),
        ("Hours", "Censoring", "Left", "Right", {"failed": "Left"}),
        ("Hours", "Type", "LC", "RC", {}),
        ("Hours", "Status", "L", "R", {"failed": "L"}),
        ("Hours", "Status", "Failed", "Running", {"ages": "inspected"}),
    ]),
    (MIXED, {"x": SEEN, "c": coded(0, 1, -1)}, {"event": "c", "failed": 0}),
    (MIXED, {"Hours": SEEN, "Censor": coded(0, 1, -1)}, {"failed": 0}),
    (MIXED, {"Hours": SEEN, "Code": coded("F", "RC", "LC")}, {}),
    (MIXED, {"Hours": SEEN, "Status": coded("F", "S", "L")}, {"failed": "F"}),
    (MIXED, {"Hours": SEEN, "Status": coded("U", "T", "L")}, {"failed": "U"}),
    (MIXED, {"Hours": [f"{s}{a:g}{p}" for a, s, p in zip(SEEN, coded("", "", "<"), coded("", "+", ""), strict=True)]}, {}),
    *((BETWEEN, {low: unless(LOW, LOW > 0, first), high: unless(HIGH, FAILED, last)}, {}) for low, high, first, last in [
        ("Start", "End", "*", "*"), ("Start time", "End time", 0, None), ("L", "U", 0, INF),
        ("L", "R", None, None), ("From", "To", 0, "-"), ("Lower", "Upper", 0, 99999),
        ("lower", "upper", 0, -1), ("Last good (h)", "Found failed (h)", 0, "still running"),
        ("Von", "Bis", 0, None), ("Alku", "Loppu", 0, "*"), ("xl", "xr", 0, 1e99),
        ("Hours at last good check", "Hours when found failed", 0, None),
    ]),
    (BETWEEN, {"Start": LOW, "End": unless(HIGH, FAILED, None), "Type": unless(marked("IF", "RC"), LOW > 0, "LC")}, {}),
    (lives(LOW, HIGH, entry=LOW // 2), {"L": LOW, "U": HIGH, "T": LOW // 2}, {}),
    (CENSORED, {"L": unless(AGE, ~FAILED, None), "U": None, "T": unless(AGE, FAILED, None)}, {}),
    (CENSORED, {"Failure time": unless(AGE, FAILED, None), "Suspension time": unless(AGE, ~FAILED, None)}, {}),
    *((CENSORED, {new: day(0 * AGE), gone: unless(day(AGE), FAILED, never)}, {"as_of": "2024-10-05"}) for new, gone, never in [
        ("Install date", "Removal date", "9999-12-31"), ("Fitted", "Failed", "2099-12-31"),
        ("Valid from", "Valid to", "2999-01-01"), ("Einbaudatum", "Ausbaudatum", "1900-01-01"),
        ("Date de pose", "Date de dépose", "-"), ("Asennettu", "Poistettu", None),
        ("Commissioned", "Replaced", "2050-12-31"), ("Start", "End", "1970-01-01"),
        ("In", "Out", "31 Dec 9999"), ("New", "Gone", "2079-06-06"), ("Fitted", "Removed", "2200-01-01"), ("On", "Off", "2024-10-05"), ("Installed", "Removed", "0000-00-00"),
    ]),
    (COMPLETE, {"Failure": np.arange(N) + 1, "Hours": np.sort(LIFE)}, {}),
    (COMPLETE, {"Order": np.arange(N) + 1, "Time": np.sort(LIFE)}, {}),
    (CENSORED, {"Installed": day(0 * AGE), "Removed": day(AGE), "Reason": marked(["Leak", "Noise"], "Preventive")}, {}),
    (CENSORED, {"Hours at install": YEAR * 3, "Hours at removal": YEAR * 3 + AGE, "Status": STATUS}, {}),
    (lives(AGE // 100 + 1, np.where(FAILED, AGE // 100 + 1, INF)), {"Year built": YEAR, "Year retired": YEAR + AGE // 100 + 1, "Status": STATUS}, {}),
    *((BETWEEN, {new: day(0 * AGE), good: day(LOW), bad: day(HIGH)}, {}) for new, good, bad in [
        ("Installed", "Last good", "Found failed"), ("In service date", "Last inspection", "Defect found"),
        ("Commissioned", "Last seen working", "First seen failed"), ("Fitted on", "Last OK", "Failed by"),
        ("Einbau", "Zuletzt gut", "Ausfall festgestellt"),
    ]),
    (ONCE, {"Installed": day(0 * AGE), "Inspection date": day(LOOK), "Result": marked("Fail", "Pass", FOUND)}, {}),
]
# fmt: on
EXTRAS = {
    "Serial": IDS,
    "Site": RNG.choice(["North", "South"], N),
    "Cost": RNG.uniform(100, 900, N).round(2),
    "Technician": RNG.choice(["AB", "CD", "EF"], N),
    "Remarks": unless([f"see report {n}" for n in range(N)], RNG.random(N) < 0.3, None),
}


def name_of(case):
    return "|".join(map(str, case[1]))


@pytest.mark.parametrize("case", ROW_EACH, ids=name_of)
def test_a_row_for_each_unit_in_any_order_and_among_other_columns(case, tmp_path):
    expected, table, options = case
    assert spans_of(read(saved(table, tmp_path), **options)) == expected
    crowded = pd.DataFrame(EXTRAS | table).iloc[::-1, ::-1]
    assert spans_of(read(saved(crowded, tmp_path), **options)) == expected


def snapshots(step=250):
    ages = [np.append(np.arange(step, age, step), age) for age in AGE]
    unit = np.repeat(np.arange(N), [len(some) for some in ages])
    ages = np.concatenate(ages)
    return unit, ages, FAILED[unit] & (ages == AGE[unit])


def running_totals():
    """Eight machines, each with four failures and then the end of its record."""
    return np.arange(N) // 5, LIFE.reshape(8, 5).cumsum(axis=1).ravel(), np.arange(N) % 5 < 4


ORDERS = {
    "by unit": lambda table: table,
    "by age": lambda table: table.sort_values(table.columns[1]),
    "newest first": lambda table: table.iloc[::-1],
    "shuffled": lambda table: table.sample(frac=1, random_state=0),
}
NAMINGS = [
    ("asset", "hours", "failed", 1, 0, "A{}"),
    ("Pump", "Meter reading", "Status", "Failed", "OK", "{}"),
    ("Maschine", "Betriebsstunden", "Ausfall", "ja", "nein", "M{}"),
    ("Kone", "Tunnit", "Tila", "F", "S", "K-{}"),
]


def history(rows, naming, order):
    (unit, ages, failed), (*headers, yes, no, label) = rows, naming
    cells = [label.format(number + 101) for number in unit], ages, marked(yes, no, failed)
    return ORDERS[order](pd.DataFrame(dict(zip(headers, cells, strict=True))))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("naming", NAMINGS, ids=lambda naming: naming[0])
def test_units_with_several_rows(naming, order, tmp_path):
    assert spans_of(read(saved(history(snapshots(), naming, order), tmp_path))) == CENSORED
    totals = saved(history(running_totals(), naming, order), tmp_path)
    with pytest.raises(OtherKindError, match=r"fit events.*--renewed"):
        read(totals)
    gaps = lives(LIFE, np.where(running_totals()[2], LIFE, INF))
    assert spans_of(read(totals, renewed=True)) == gaps


def test_repeated_inspections_bound_a_failure():
    looks = np.ceil(AGE / 200).astype(int)
    unit = np.repeat(np.arange(N), looks)
    ages = np.concatenate([200.0 * np.arange(1, count + 1) for count in looks])
    results = marked("Fail", "Pass", FAILED[unit] & (ages == 200 * looks[unit]))
    found = read({"Tag": np.array(IDS)[unit], "Age at inspection": ages, "Result": results})
    assert spans_of(found) == lives(200 * (looks - FAILED), np.where(FAILED, 200 * looks, INF))


def test_snapshots_that_start_again_after_each_failure():
    unit, ages, failed = snapshots(100)
    position = np.append(0, np.cumsum(~FAILED))[unit]
    assert spans_of(read({"Pump": position, "Hours": ages, "Failed": failed * 1})) == CENSORED


@pytest.mark.parametrize("options", [{}, {"by": "Compressor"}])
@pytest.mark.parametrize("ended", [True, False])
def test_a_few_machines_under_an_unusual_header(ended, options):
    names, totals = np.repeat(["K1", "K2"], N // 2), LIFE.reshape(2, -1).cumsum(axis=1).ravel()
    status = {"Failed": (np.arange(N) % 20 < 19) * 1} if ended else {}
    with pytest.raises(OtherKindError):
        read({"Compressor": names, "Hours": totals} | status, **options)


def test_dates_of_failures_renew_a_unit():
    unit, totals, failed = running_totals()
    start = pd.Timestamp("2001-01-01")
    table = pd.DataFrame(
        {"Pump": unit, "Installed": start, "Failure date": start + pd.to_timedelta(totals, "D")}
    )[failed]
    with pytest.raises(OtherKindError):
        read(table, as_of="2020-01-01")
    rest = (pd.Timestamp("2020-01-01") - start).days - totals[3::5]
    expected = lives(LIFE[failed], LIFE[failed]) + lives(rest, INF)
    assert spans_of(read(table, renewed=True, as_of="2020-01-01")) == expected
    later = failed & (np.arange(N) % 5 > 0)
    assert spans_of(read(table.drop(columns="Installed"), renewed=True)) == lives(
        LIFE[later], LIFE[later]
    )


@pytest.mark.parametrize(
    "table",
    [
        {"Machine": np.arange(N) // 5, "Hours": AGE, "Status": STATUS},
        {"Machine": np.arange(N) % 8, "Hours": AGE, "Status": STATUS},
        pd.DataFrame(
            {"Component": marked("belt", "motor", FOUND), "Hours": AGE, "Status": STATUS}
        ).sort_values(["Component", "Hours"]),
        pd.DataFrame({"Site": YEAR % 6, "Hours": AGE, "Status": STATUS}).sort_values(
            ["Site", "Hours"]
        ),
        pd.DataFrame({"Unit": "h", "Time": AGE, "Status": STATUS}).sort_values("Time"),
        {
            "Specimen": np.arange(N) % 20,
            "Material": np.repeat(["A", "B"], 20),
            "Hours": AGE,
            "Status": STATUS,
        },
        {
            "Pump": IDS,
            "Failure date": AS_OF + pd.to_timedelta(AGE, "h"),
            "Hours": AGE,
            "Status": STATUS,
        },
        {"Side": marked("Left", "Right", FOUND), "Hours": AGE, "Status": STATUS},
        {"Work order": IDS, "Date": day(AGE), "Hours": AGE, "Status": STATUS},
    ],
)
def test_labels_that_repeat_over_separate_lives_change_nothing(table):
    assert spans_of(read(table)) == CENSORED


AT_RISK, LOST = np.array([200, 198, 190, 165, 128, 85]), np.array([2, 8, 25, 37, 43, 40])
PERIODS = np.arange(6)
TABLE = lives(PERIODS, PERIODS + 1, LOST, PERIODS) + lives(
    PERIODS + 1, INF, AT_RISK - LOST, PERIODS
)
SAMPLED, HOURS = np.array([60, 41, 70, 52, 65, 46]), 500 * PERIODS + 500
INSPECTED = lives(0, HOURS, LOST) + lives(HOURS, INF, SAMPLED - LOST)
BINNED = lives(PERIODS, PERIODS + 1, LOST)


@pytest.mark.parametrize(
    "case",
    [
        (TABLE, {"Age": PERIODS + 1, "At risk": AT_RISK, "Failed": LOST}),
        (TABLE, {"Year": PERIODS, "Units at start": AT_RISK, "Failures": LOST}),
        (TABLE, {"Year of age": PERIODS + 1, "In service": AT_RISK, "Number failed": LOST}),
        (TABLE, {"Age": PERIODS + 1, "N": AT_RISK, "Deaths": LOST}),
        (TABLE, {"Age": PERIODS + 1, "Survivors": AT_RISK - LOST, "Failed": LOST}),
        (TABLE, {"From": PERIODS, "To": PERIODS + 1, "Exposed": AT_RISK, "Failures": LOST}),
        (TABLE, {"Age": [f"{n}-{n + 1}" for n in PERIODS], "At risk": AT_RISK, "Failed": LOST}),
        (TABLE, {"Alter": PERIODS + 1, "Bestand": AT_RISK, "Ausfälle": LOST}),
        (TABLE, {"Ikä": PERIODS + 1, "Kanta": AT_RISK, "Viat": LOST}),
        (INSPECTED, {"Hours": HOURS, "Inspected": SAMPLED, "Failed": LOST}),
        (INSPECTED, {"Age": HOURS, "Number tested": SAMPLED, "Number cracked": LOST}),
        (INSPECTED, {"Cycles": HOURS, "Sample size": SAMPLED, "Defective": LOST}),
        (INSPECTED, {"Hours": HOURS, "n": SAMPLED, "Failures": LOST}),
        (INSPECTED, {"Hours": HOURS, "Passed": SAMPLED - LOST, "Failed": LOST}),
        (INSPECTED, {"Hours": HOURS, "Cracked": LOST, "Not cracked": SAMPLED - LOST}),
        (INSPECTED, {"Stunden": HOURS, "Geprüft": SAMPLED, "Defekt": LOST}),
        (BINNED, {"Start": PERIODS, "End": PERIODS + 1, "Count": LOST}),
        (BINNED, {"From": PERIODS, "To": PERIODS + 1, "Failures": LOST}),
        (lives(HOURS, HOURS, LOST), {"Hours": HOURS, "Failures": LOST}),
        (
            BINNED + lives([6], INF, 45),
            {"Age": PERIODS + 1, "Units": 200, "Cumulative failures": LOST.cumsum()},
        ),
    ],
    ids=name_of,
)
def test_counts_at_each_age(case, tmp_path):
    expected, table = case
    assert spans_of(read(saved(table, tmp_path))) == expected
    assert spans_of(read(pd.DataFrame(table).iloc[:, ::-1])) == expected


SHIPPED = np.array([500, 620, 480, 550, 700])
RETURNS = [[3, 5, 0, 9, 12], [2, 6, 7, 11], [0, 4, 8], [3, 5], [4]]
MONTHS = pd.date_range("2024-01-01", periods=6, freq="MS")
GERMAN = ["Januar", "Februar", "März", "April", "Mai", "Juni"]


def chart(batches, headers, blank=None, by_age=False, shipped="Shipped"):
    pads = [[blank] * row for row in range(5)]
    rows = [some + pad if by_age else pad + some for some, pad in zip(RETURNS, pads, strict=True)]
    table = pd.DataFrame(rows, columns=list(headers), dtype=object)
    return pd.concat([pd.DataFrame({"Batch": list(batches), shipped: SHIPPED}), table], axis=1)


@pytest.mark.parametrize(
    "table",
    [
        *(
            chart(MONTHS.strftime(form)[:5], MONTHS.strftime(form)[1:], blank)
            for form in ("%Y-%m", "%b", "%b %Y", "%b-%y", "%Y-%m-%d")
            for blank in (None, 0)
        ),
        chart(MONTHS.strftime("%Y-%m")[:5], MONTHS.strftime("%Y-%m")[:5]),
        chart(MONTHS.strftime("%b")[:5], MONTHS.strftime("Returns %b")[1:], "-", shipped="Sold"),
        chart(GERMAN[:5], GERMAN[1:], shipped="Absatz"),
        chart(range(1, 6), range(2, 7), shipped="Quantity"),
        chart(MONTHS[:5], [f"Month {n}" for n in range(1, 6)], by_age=True),
        chart("ABCDE", range(1, 6), by_age=True),
        chart(GERMAN[:5], GERMAN[1:]).assign(Total=[sum(row) for row in RETURNS]),
        chart(GERMAN[:5], GERMAN[1:]).iloc[::-1],
        chart(MONTHS.strftime("%Y-%m")[:5], MONTHS.strftime("%Y-%m")[1:]).iloc[:, ::-1],
    ],
)
def test_warranty_charts(table, tmp_path):
    expected = Counter()
    for shipped, returns in zip(SHIPPED, RETURNS, strict=True):
        ages = np.arange(len(returns))
        expected += lives(ages, ages + 1, returns) + lives(
            [len(returns)], INF, shipped - sum(returns)
        )
    assert spans_of(read(saved(table, tmp_path))) == expected


JOBS = {"Asset": [f"P{n % 6}" for n in YEAR], "Type": marked("Corrective", "Preventive")}
RAISED = pd.Timestamp("2016-01-01") + pd.to_timedelta(AGE.cumsum() // 30, "D")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (JOBS | {"Work order": IDS, "Raised": RAISED, "Duration (h)": REPAIR}, "fit events"),
        (JOBS | {"Date": RAISED, "Hours": REPAIR}, "fit events"),
        (JOBS | {"Date": RAISED, "Time": REPAIR}, "fit events"),
        (JOBS | {"Date": RAISED, "Time spent": REPAIR}, "fit events"),
        (JOBS | {"Date": RAISED, "Downtime": REPAIR}, "fit events"),
        (JOBS | {"Date": RAISED}, "fit events"),
        (JOBS | {"Ticket": IDS, "Hours worked": REPAIR}, "fit events"),
        (JOBS | {"Opened": RAISED, "Closed": RAISED + pd.to_timedelta(REPAIR, "h")}, "fit events"),
        (
            JOBS | {"Failure date": RAISED, "Repaired": RAISED + pd.to_timedelta(REPAIR, "h")},
            "fit events",
        ),
        (JOBS | {"Start": RAISED, "End": RAISED + pd.to_timedelta(REPAIR, "h")}, "fit events"),
        (
            {"Auftrag": IDS, "Anlage": JOBS["Asset"], "Datum": RAISED, "Dauer (h)": REPAIR},
            "fit events",
        ),
        ({"Työ": IDS, "Kone": JOBS["Asset"], "Päivä": RAISED, "Kesto": REPAIR}, "fit events"),
        ({"Failure": np.arange(N) + 1, "Cumulative hours": LIFE.cumsum()}, "fit events"),
        ({"Machine": "M1", "Hours": LIFE.cumsum()}, "fit events"),
        ({"Date": RAISED, "Odometer": LIFE.cumsum()}, "fit events"),
        ({"Repair time": REPAIR}, "--time"),
        ({"Time (min)": 60 * REPAIR, "Hours run": LIFE}, "--time"),
        ({"Hours": unless(AGE, FAILED, 99999), "Status": STATUS}, "stand for no age"),
        ({"Installed": unless(day(0 * AGE), ~EARLY, "1900-01-01"), "Removed": day(AGE)}, "no date"),
        ({"Hours": LOOK, "Status": marked("Failed", "OK", FOUND)}, "--ages"),
        ({"Hours": unless(AGE, FAILED, 2000), "Mode": marked(["Leak", "Wear"], "Xyz")}, "--failed"),
        ({"Time (h)": REPAIR, "Interval (h)": LIFE}, "--time"),
        (
            {
                "Hours": np.repeat(HOURS, 2),
                "Event": ["Left", "Right"] * 6,
                "Kpl": np.ravel([LOST, SAMPLED], "F"),
            },
            "--count",
        ),
        ({"Year": YEAR, "Status": STATUS}, "--time"),
        ({"Failure year": YEAR}, "--time|--installed"),
        ({"Duration": REPAIR, "Käyttö": LIFE}, "--time"),
        ({"Hours since new": AGE + 50, "Hours since overhaul": AGE, "Status": STATUS}, "--time"),
        ({"Hours": AGE, "Code": marked("A", "B")}, "--event"),
        ({"Hours": AGE, "Kind": marked(1, 2)}, "--event"),
        ({"Tunnit": AGE, "Tila": marked("Rikki", "Ehjä")}, "--event"),
        ({"Hours": AGE, "Status": marked("Failed", ["Running", "Unknown"])}, "--failed Failed"),
        ({"Hours": AGE, "Status": marked("Unknown", "Running")}, "--failed"),
        ({"Hours": AGE, "Status": coded("U", "T", "L")}, "--failed"),
        ({"Hours": AGE, "Failure mode": marked(["Leak", "Wear"], "Removed")}, "--failed|--event"),
        ({"Hours": AGE, "Status": "Failed", "Cause": marked("Leak", "No fault found")}, "--event"),
        ({"Hours": AGE, "Result": marked("Fail", "Pass")}, "--ages inspected"),
        ({"Asset": IDS, "Hours": AGE, "Failures": GROUP % 4}, "--event|--failed"),
        ({"Hours": HOURS, "Units": 100, "Failed": np.sort(LOST)}, "--at-risk"),
        ({"Start hours": AGE // 2, "Hours": AGE, "Status": STATUS}, "--entry"),
        ({"a": day(0 * AGE), "b": day(LOW), "c": day(HIGH)}, "--installed"),
        ({"Installed": day(0 * AGE), "Removed": unless(day(AGE), FAILED, "9999-12-31")}, "--as-of"),
        ({"Installed": day(0 * AGE), "Removed": day(AGE)}, "--as-of 2024-10-05"),
    ],
    ids=lambda value: "|".join(value) if isinstance(value, dict) else "",
)
def test_a_doubt_stops_with_the_option_that_settles_it(table, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(saved(table, tmp_path))


def test_a_unit_installed_on_the_last_day_is_in_service_at_age_0():
    table = {
        "Installed": pd.to_datetime(["2024-01-01 00:00", "2024-10-05 09:30"]),
        "Removed": ["2024-01-11", None],
    }
    assert spans_of(read(table, as_of="2024-10-05")) == lives([10, 0], [10, INF])
