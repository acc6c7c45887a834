"""The exact driver finds the true optimum, wherever it lies, and the advice says so."""

import numpy as np
import pytest
from scipy import optimize, stats

import pmopt

INF = np.inf


def cheapest(model, **caps):
    return pmopt.solve(model, "exact", objective="cost", **caps)[0]


@pytest.mark.parametrize(
    ("name", "policy", "cost"),
    [
        ("block_replacement", {"interval": 348.84}, 0.956139),
        ("failure_finding", {"interval": 4.8121, "periods": 10}, 121.20500),
        ("virtual_age_pm", {"interval": 113.327, "periods": INF}, 2.777916),
        ("spare_stock", {"stock": 6}, 142.60645),
    ],
)
def test_the_known_optima(name, policy, cost):
    best = cheapest(pmopt.example(name))
    assert dict(best.policy) == pytest.approx(policy, rel=2e-5)
    assert best.cost_rate == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "changes", "intervals"),
    [
        ("delay_time", {}, (10, 30)),
        (
            "failure_finding",
            {"costs.inspection": 0.1, "costs.failure": 9000, "durations.*": 0},
            (0.05, 0.3),
        ),
    ],
)
def test_no_policy_on_a_fine_grid_is_cheaper(name, changes, intervals):
    model = pmopt.example(name).with_values(changes)
    grid = model.evaluate(
        interval=np.geomspace(*intervals, 60)[:, None], periods=np.append(np.arange(1, 500), INF)
    )
    assert cheapest(model).cost_rate <= grid.cost_rate.min() * (1 + 1e-9)


@pytest.mark.parametrize("costs", [{}, {"inspection": 150}, {"inspection": 9, "replacement": 900}])
@pytest.mark.parametrize("cap", [1e-2, 1e-6])
def test_a_cap_on_the_pfd_gives_the_longest_interval_that_meets_it(costs, cap):
    model = pmopt.FailureFinding(lifetime=stats.expon(scale=4e5), costs=costs)
    exposure = optimize.brentq(lambda x: 1 + np.expm1(-x) / x - cap, cap, 3 * cap, xtol=1e-16)
    front = pmopt.solve(
        model.with_values({"goal.max_unavailability": cap}), "exact", objective="cost"
    )
    assert dict(front[0].policy) == pytest.approx(
        {"interval": 4e5 * exposure, "periods": INF}, 1e-5
    )
    assert front[0].unavailability <= cap
    assert "(PFD)" in " ".join(front.notes)


def test_a_certain_delay_is_inspected_once_within_it():
    model = pmopt.example("delay_time").with_values({"delay": 30, "detection": 1})
    assert cheapest(model).policy["interval"] == pytest.approx(30, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("block_replacement", {"lifetime.shape": 0.6}),
        ("delay_time", {"defect.shape": 0.9, "costs.failure": 100}),
        ("virtual_age_pm", {"lifetime.shape": 0.8, "maintenance.repair_age_kept": 0.5}),
    ],
)
def test_where_nothing_pays_the_advice_is_run_to_failure(name, changes):
    model = pmopt.example(name).with_values(changes)
    best = cheapest(model)
    assert best.policy == model.run_to_failure_policy()
    assert model.describe(best.policy).startswith("Run to failure")


def test_block_replacement_is_set_against_age_replacement():
    model = pmopt.example("block_replacement").with_values({"durations.*": 0})
    block = cheapest(model)
    by_age = cheapest(pmopt.AgeReplacement(lifetime=model.lifetime, costs=model.costs))
    (remark,) = model.remark_on(block)
    assert f"at {by_age.policy['age']:.0f} hours" in remark
    assert f"{1 - by_age.cost_rate / block.cost_rate:.1%} less" in remark
