"""The reliability command, its plots, and bad input."""

import json

import numpy as np
import pandas as pd
import pytest

import pmopt
from pmopt._plots.style import render

FILES = ["micro_actuator", "additive_wear", "dependent_risks", "multi_state", "threshold_cbm"]


@pytest.mark.parametrize("name", FILES)
def test_default_times_span_a_life(cli, name):
    found = cli("reliability", name, "--json").json
    assert {"time", "reliability", "processes", "states", "mean_life"} <= set(found)
    assert found["reliability"][0] > 0.999 > 0.002 > found["reliability"][-1]
    assert np.trapezoid(found["reliability"], found["time"]) == pytest.approx(
        found["mean_life"], rel=0.01
    )


def test_times_keep_their_order_and_set_changes_the_form(cli):
    words = "reliability dependent_risks --at 200 --at 50 --set formulation=published --json"
    assert cli(*words.split()).json["reliability"] == pytest.approx([0.058021, 0.762451], abs=1e-6)


def test_out_writes_tables_and_plots(cli, tmp_path):
    options = ["--at", 20, "--at", 40, "--simulate", 2000, "--plot-format", "svg"]
    run = cli("reliability", "multi_state", *options, "--out", tmp_path)
    assert "Mean life: 42.9" in run.out
    assert pd.read_csv(tmp_path / "reliability.csv").state_good[0] == pytest.approx(
        0.5014, abs=1e-3
    )
    assert json.loads((tmp_path / "reliability.json").read_text())["simulated"]["units"] == 2000
    assert {path.stem for path in tmp_path.glob("*.svg")} == {"reliability", "states", "hazard"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("age_replacement", "needs a degrading_system"),
        ("multi_state --at -1", "times: must be from 0"),
        ("multi_state --at nan", "times: must be from 0"),
        ("multi_state --at soon", "--at"),
        ("multi_state --simulate 0", "units"),
        ("multi_state --at 1e12 --simulate 100", "too much to simulate"),
        ("multi_state --set processes.wear.levels=[30]", "states.grid: must be 2 by 2"),
        ("multi_state --set processes.wear.levels=[60,30]", "processes.wear.levels"),
        ("multi_state --set processes.wear.limit=-1", "processes.wear.limit"),
        ("multi_state --set processes.ware.limit=1", "did you mean 'wear'"),
    ],
)
def test_bad_input_is_named(cli, words, message):
    run = cli("reliability", *words.split())
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_a_copula_of_pairs_refuses_three_processes():
    wear = {"path": {"form": "linear"}, "limit": 1}
    with pytest.raises(pmopt.InputError, match=r"copula.*plackett"):
        pmopt.DegradingSystem(
            copula={"family": "plackett", "theta": 2}, processes=dict.fromkeys("abc", wear)
        )


def test_the_reliability_plot_has_bounds_and_a_simulated_band():
    system = pmopt.example("dependent_risks")
    ax = system.reliability([100]).plot(
        simulated=system.simulate_reliability(units=500), bounds="kendall"
    )
    labels = ["System", "wear alone", "drift alone", "Kendall bounds", "Simulated, 95% interval"]
    assert ax.get_legend_handles_labels()[1] == labels
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([100, 0.3432], abs=3e-4)


@pytest.mark.parametrize("kind", ["reliability", "states", "hazard", "density"])
def test_every_plot_draws_a_system_that_never_fails_with_awkward_names(kind):
    wear = {"path": 0, "limit": 1}
    system = pmopt.DegradingSystem(time_unit=r"$\x$", processes={r"$\y$": wear, "_z": wear})
    for result in (system.reliability(0), system.simulate_reliability(units=10)):
        assert render(result.plot(kind=kind), "svg").startswith(b"<?xml")


def test_sample_paths_end_where_units_fail():
    (ax,) = pmopt.example("additive_wear").plot_paths(units=5)
    (failures,) = (line for line in ax.lines if line.get_label() == "Failure")
    assert failures.get_ydata().size == 5
    assert (failures.get_ydata() >= 500).all()
