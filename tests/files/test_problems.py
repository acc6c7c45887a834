import re

import pandas as pd
import pytest
from scipy import stats

import pmopt
from pmopt._core.atomic import write_atomically
from pmopt._files.export import write_csv
from pmopt._files.problems import example_path

TEXT = example_path("quasi_renewal_pm").read_text()
MODEL = pmopt.example("quasi_renewal_pm")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_notepad_files_read_the_same(tmp_path, encoding):
    path = tmp_path / "problem.toml"
    path.write_bytes(f"# Coûts en €\n{TEXT}".replace("\n", "\r\n").encode(encoding))
    assert pmopt.load(path) == MODEL


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("downtime =", "downtiem =", "costs.downtiem: unknown key; did you mean 'downtime'?"),
        ("[costs]", "[cost]", "cost: unknown key; did you mean 'costs'?"),
        ("mean_threshold = 100.0", "", "wear.mean_threshold: is missing"),
        ("downtime = 300.0", "downtime = -3", "costs.downtime: must be greater than or equal to 0"),
        ("downtime = 300.0", "downtime = nan", "costs.downtime: must be"),
        ("downtime = 300.0", "downtime = inf", "costs.downtime: must be a finite number"),
        ("downtime = 300.0", "downtime = true", "costs.downtime: must be a number"),
        ("downtime = 300.0", 'downtime = "300"', "costs.downtime: must be a number"),
        ("downtime = 300.0", "downtime = 300,0", "line 31"),
        ("factor = 0.8", "factor = 1.2", "maintenance.improvement_factor: must be less than or"),
        (
            '"exponential", mean',
            '"exponental", mean',
            "shocks.size.dist: 'exponental' is not known; did",
        ),
        ("mean = 5.0", "scale = 5.0", "shocks.size.scale: unknown key"),
        ("exponent = 0.5", "exponent = -1", "shocks.rate.exponent: must be above -1"),
        ("coefficient = 0.02", "coefficient = -1", "shocks.rate.coefficient: must not be negative"),
        ("min = 1, max = 50", "min = 9, max = 5", "search.periods: min (9) must not be above max"),
        (
            "min = 1, max = 50",
            "min = 1, max = 1e9",
            "search.periods: must be a whole number from 1 to 1,000",
        ),
        ("min = 1.0", "min = 0.0", "search.interval: must be a finite number above 0"),
        (
            "interval = {",
            "intervall = {",
            "search.intervall: unknown key; did you mean 'interval'?",
        ),
        ('"quasi_renewal_pm"', '"quasi_renewal"', "did you mean 'quasi_renewal_pm'?"),
        ('model = "quasi_renewal_pm"', "", "model: is missing"),
        ("[wear]", 'formulation = "publish"\n[wear]', "formulation: must be 'corrected' or"),
    ],
)
def test_a_fault_names_its_key_or_line(tmp_path, old, new, message):
    path = tmp_path / "problem.toml"
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(pmopt.InputError, match=re.escape(message)):
        pmopt.load(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "model: is missing"),
        (bytes(range(256)), "text|TOML"),
        (b"#" * 2_000_000, "limit"),
        (b"a=" + b"[" * 5000, "nested"),
    ],
    ids=["empty", "binary", "huge", "deep"],
)
def test_files_that_are_no_problem_files(tmp_path, content, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.load(write_atomically(tmp_path / "problem.toml", content))


def test_with_values_leaves_the_original_alone():
    dearer = MODEL.with_values({"costs.downtime": 500, "shocks.size.mean": 2})
    assert (dearer.costs.downtime, dearer.value("shocks.size.mean")) == (500, 2)
    assert pmopt.example("quasi_renewal_pm") == MODEL
    with pytest.raises(pmopt.InputError, match=r"costs\.pm\.x"):
        MODEL.with_values({"costs.pm.x": 1})


def test_scipy_distributions_are_saved_by_name_and_callables_refused(tmp_path):
    model = MODEL.with_values({"shocks.size": stats.invgauss(0.5, scale=3)})
    assert pmopt.load(pmopt.save(model, tmp_path / "problem.toml")) == model
    with pytest.raises(pmopt.InputError, match=r"shocks\.rate: is a Python object"):
        pmopt.save(MODEL.with_values({"shocks.rate": lambda t: t}), tmp_path / "problem.toml")
    assert pmopt.load(tmp_path / "problem.toml") == model
    with pytest.raises(pmopt.InputError, match="no distribution named"):
        MODEL.with_values({"shocks.size": {"dist": "scipy", "name": "test", "parameters": {}}})


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(pmopt.InputError, match="cannot be written"):
        write_atomically(tmp_path / "taken", "text")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    path = write_csv(pd.DataFrame({"=name": ["=1+1", "pump"], "x": [-1.5, 2]}), tmp_path / "t.csv")
    assert path.read_text() == "'=name,x\n'=1+1,-1.5\npump,2.0\n"
