import subprocess
import sys

import pandas as pd
import pytest

import pmopt

POLICY = ("--policy", "periods=3", "--policy", "interval=7.5369")
QUICK = ("--algorithm", "exact", "--objective", "cost")


def test_every_example_is_listed_and_prints_as_a_file_that_loads(cli, tmp_path):
    listed = [entry["name"] for entry in cli("examples", "--json").json["examples"]]
    assert listed == pmopt.examples()
    for name in listed:
        (tmp_path / "copy.toml").write_text(cli("examples", name).out, encoding="utf-8")
        assert pmopt.load(tmp_path / "copy.toml") == pmopt.example(name)


def test_solve_prints_a_marked_front_and_writes_its_files(cli, tmp_path):
    run = cli("solve", "quasi_renewal_pm", "--out", tmp_path, "--plot-format", "svg")
    assert run.code == 0
    assert all(mark in run.out for mark in ("39.4236", "cheapest", "knee", "most available"))
    names = {"front.csv", "front.json", "front.svg", "policy.svg", "report.html"}
    assert {path.name for path in tmp_path.iterdir()} == names
    table, front = pd.read_csv(tmp_path / "front.csv"), pmopt.Front.load(tmp_path / "front.json")
    assert table.cost_rate.tolist() == pytest.approx([point.cost_rate for point in front])


def test_solve_under_a_cap_gives_one_point(cli):
    run = cli("solve", "quasi_renewal_pm", *QUICK, "--max-unavailability", 0.065, "--json")
    (point,) = run.json["points"]
    assert set(point) == {"policy", "cost_rate", "unavailability", "details"}
    assert point["unavailability"] == pytest.approx(0.065)


def test_evaluate_and_simulate(cli):
    computed = cli("evaluate", "quasi_renewal_pm", *POLICY, "--json").json
    played = cli("simulate", "quasi_renewal_pm", *POLICY, "--seed", 3, "--json").json
    assert computed["cost_rate"] == pytest.approx(39.42358, rel=1e-6)
    assert played["cost_rate"] == pytest.approx(39.42358, abs=4 * played["cost_rate_se"])


def test_a_warning_goes_to_standard_error(cli):
    published = ("--set", "formulation=published", "--set", "maintenance.improvement_factor=0.9")
    ratio = ("--set", "maintenance.interval_ratio=0.9")
    run = cli("solve", "quasi_renewal_pm", *published, *ratio, *QUICK, "--json")
    corrected = pmopt.example("quasi_renewal_pm").with_values(
        {"maintenance.improvement_factor": 0.9, "maintenance.interval_ratio": 0.9}
    )
    true_cost = corrected.evaluate(**run.json["points"][0]["policy"]).cost_rate
    assert run.err.startswith("warning:")
    assert f"{true_cost:.5g}" in run.err


def test_sweep(cli, tmp_path):
    vary = ("--vary", "costs.downtime=300,500", "--vary", "formulation=corrected,published")
    run = cli("sweep", "quasi_renewal_pm", *vary, *QUICK, "--out", tmp_path, "--json")
    first = run.json["runs"][0]
    assert first["values"] == {"costs.downtime": 300, "formulation": "corrected"}
    assert first["points"][0]["cost_rate"] == pytest.approx(39.42358, rel=1e-6)
    assert len(pd.read_csv(tmp_path / "sweep.csv")) == 4
    assert (tmp_path / "sweep-heatmap.png").exists()


def test_sensitivity(cli, tmp_path):
    law = 'costs.downtime={dist="uniform",min=200,max=400}'
    options = ("--uncertain", law, "--samples", 100, "--out", tmp_path, "--json")
    indices = cli("sensitivity", "quasi_renewal_pm", *POLICY, *options).json["indices"]
    assert indices["cost_rate"]["costs.downtime"]["first_order"] == pytest.approx(1)
    assert indices["unavailability"]["costs.downtime"]["total"] == 0
    assert len(pd.read_csv(tmp_path / "sensitivity-samples.csv")) == 100


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "COMMAND"),
        ("solve", "FILE"),
        ("solve missing.toml", "missing.toml"),
        ("solve quasi_renewal", "did you mean 'quasi_renewal_pm'"),
        ("solve micro_actuator", "no decisions"),
        ("solve quasi_renewal_pm --algorithm best", "--algorithm"),
        ("solve quasi_renewal_pm --set costs.pm", "KEY=VALUE"),
        ("solve quasi_renewal_pm --set costs.pm=dear", "costs.pm"),
        ("solve quasi_renewal_pm --max-unavailability 7", "from 0 to 1"),
        ("solve quasi_renewal_pm --max-cost nan", "max_cost"),
        ("solve quasi_renewal_pm --seed -1", "seed"),
        ("evaluate quasi_renewal_pm --policy periods=3", "interval: is missing"),
        ("evaluate quasi_renewal_pm --policy periods=2.5 --policy interval=1", "whole number"),
        ("simulate quasi_renewal_pm --policy periods=2 --policy interval=1 --cycles 0", "cycles"),
        ("sweep quasi_renewal_pm", "--vary"),
        ("sweep quasi_renewal_pm --vary costs.downtme=1,2", "did you mean 'downtime'"),
        ("sweep quasi_renewal_pm --vary costs.pm=1,2 --workers 0", "workers"),
        ("sensitivity quasi_renewal_pm", "uncertainty"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, command, message):
    run = cli(*command.split())
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


def test_no_feasible_policy_exits_3(cli):
    run = cli("solve", "quasi_renewal_pm", *QUICK, "--max-cost", 30)
    assert run.code == 3
    assert "max_cost = 30" in run.err
    assert "39.4236" in run.err


def test_help_imports_nothing_heavy():
    code = "import sys; from pmopt._cli.main import build_parser as b; b(); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"numpy", "pandas", "pydantic", "matplotlib"} & set(run.stdout.split())


def test_a_new_fit_keeps_a_problem_file_that_was_filled_in(cli, pytestconfig, tmp_path):
    (tmp_path / "problem.toml").write_text("# my costs")
    records = pytestconfig.rootpath / "examples/pump_lives.csv"
    assert "is kept as" in cli("fit", "life", records, "--dist", "weibull", "--out", tmp_path).err
    assert (tmp_path / "problem.1.toml").read_text() == "# my costs"
    assert pmopt.load(tmp_path / "problem.toml").lifetime.dist == "weibull"
    assert '"format_version": 1' in (tmp_path / "fit.json").read_text()
