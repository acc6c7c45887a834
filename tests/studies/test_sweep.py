import numpy as np
import pytest

import pmopt

MODEL = pmopt.example("quasi_renewal_pm")
FACTOR, RATIO = "maintenance.improvement_factor", "maintenance.interval_ratio"
POLICY = {"periods": 3, "interval": 5.0}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
def test_wang_2012_sensitivity_tables(reference):
    table = reference("quasi_renewal_sweep")
    found = {}
    for objective, cells in table.groupby("objective"):
        swept = pmopt.sweep(
            MODEL.with_values({"formulation": "published"}),
            {FACTOR: cells.improvement_factor.unique(), RATIO: cells.interval_ratio.unique()},
            algorithm="exact",
            objective=objective,
            workers=1,
        )
        for run in swept.runs:
            figure = "cost_rate" if objective == "cost" else objective
            found[objective, *run.values.values()] = getattr(run.points[0], figure)
    ours = np.array([found[tuple(cell)] for cell in table.iloc[:, :3].to_numpy()])
    assert len(ours) == 72
    assert ours == pytest.approx(table.best_value, rel=1e-4)
    assert (ours < table.value_at_printed_policy * (1 - 1e-4)).sum() == 4


def test_a_held_policy_costs_its_idle_time_more():
    table = pmopt.sweep(MODEL, {"costs.downtime": [0, 100, 300]}, policy=POLICY).to_frame()
    slopes = np.diff(table.cost_rate) / np.diff(table["costs.downtime"])
    assert slopes == pytest.approx((table.idle / table.length)[1:])


def test_whole_fronts_give_a_tidy_table():
    swept = pmopt.sweep(MODEL, {FACTOR: [0.8, 0.9]}, algorithm="exact")
    table = swept.to_frame()
    assert table.groupby("run").size().tolist() == [len(run.points) for run in swept.runs]
    assert table.groupby(FACTOR).cost_rate.min()[0.8] == pytest.approx(39.42358, rel=1e-6)
    assert swept.runs[0].points == pmopt.solve(MODEL, "exact").points


def test_runs_without_a_result_are_marked_and_the_rest_go_on():
    def rate(age):
        raise ZeroDivisionError("a user's own fault")

    with pytest.warns(pmopt.PmoptWarning) as caught:
        swept = pmopt.sweep(
            MODEL,
            {"costs.pm": [40, -1], "maintenance.min_reliability": [1e-6, 0.9999]},
            algorithm="exact",
            objective="cost",
        )
    assert [run.status for run in swept.runs] == ["ok", "infeasible", "invalid", "invalid"]
    assert "costs.pm: must be" in swept.runs[2].message
    assert len(caught) == 2
    assert swept.to_frame().status.tolist() == [run.status for run in swept.runs]
    with pytest.warns(pmopt.PmoptWarning, match="own fault"):
        swept = pmopt.sweep(MODEL, {"shocks.rate": [0.1, rate]}, policy=POLICY)
    assert [run.status == "ok" for run in swept.runs] == [True, False]


def test_one_at_a_time_starts_from_the_model():
    vary = {"costs.pm": [20, 40, 60], "costs.downtime": [100]}
    swept = pmopt.sweep(MODEL, vary, policy=POLICY, one_at_a_time=True)
    settings = [tuple(run.values.values()) for run in swept.runs]
    assert settings == [(40, 300), (20, 300), (60, 300), (40, 100)]


def test_a_reliability_curve_under_fatal_shocks_alone():
    system = pmopt.DegradingSystem(
        processes={"wear": {"path": {"form": "linear"}, "effect": 1.0, "limit": 1e6}},
        shocks={"rate": 1.0, "fatal_probability": 0.5},
    )
    table = pmopt.sweep(system, {"shocks.rate": [0.1, 0.4]}, times=[1, 5]).to_frame()
    assert table.reliability.tolist() == pytest.approx(
        np.exp(-0.5 * table["shocks.rate"] * table.time)
    )


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "vary"),
        ({"costs.downtme": [1]}, "did you mean 'downtime'"),
        ({"costs.pm": 3}, "costs.pm: must be a list"),
        ({"costs.pm": []}, "costs.pm: has no values"),
        ({"costs.pm": [np.nan]}, "costs.pm: nan"),
        ({"costs.pm": range(2000), "costs.downtime": range(2000)}, "number of runs"),
    ],
)
def test_a_bad_grid_is_named(vary, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.sweep(MODEL, vary)


def test_a_cap_on_a_held_policy_is_refused():
    with pytest.raises(pmopt.InputError, match="makes none"):
        pmopt.sweep(MODEL, {"costs.pm": [1]}, policy=POLICY, max_cost=40)
