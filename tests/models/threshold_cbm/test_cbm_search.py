"""Solving threshold CBM, and drawing a policy."""

import numpy as np
import pytest

import pmopt

CORRECTED = pmopt.example("threshold_cbm")
PUBLISHED = CORRECTED.with_values({"formulation": "published"})
RANGES = {
    "search.threshold_wear": {"min": 20, "max": 100},
    "search.threshold_drift": {"min": 5, "max": 28},
}
ALGORITHMS = ["exact", "nsga2", "ga", "sa"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_published_optimum_and_what_it_really_costs(algorithm):
    with pytest.warns(pmopt.PmoptWarning, match=r"really costs 32\.[01]"):
        (best,) = pmopt.solve(PUBLISHED, algorithm, objective="cost")
    expected = {"threshold_wear": 75, "threshold_drift": 21, "interval": 19.22, "periods": 6}
    assert dict(best.policy) == pytest.approx(expected, abs=0.005)
    assert best.cost_rate == pytest.approx(27.624, abs=5e-4)


def test_the_corrected_optimum_is_valued_on_fresh_random_numbers():
    model = CORRECTED.with_values({"search.periods.max": 3, "search.threshold_wear": 50})
    first, second = (pmopt.solve(model, "exact", objective="cost", seed=s)[0] for s in (1, 2))
    assert first.policy == second.policy
    assert (
        len({first.cost_rate, second.cost_rate, CORRECTED.evaluate(**first.policy).cost_rate}) == 3
    )
    assert first.policy["periods"] == 1
    assert first.cost_rate == pytest.approx(30.4, abs=0.1)
    assert 0 < first.cost_rate_se < 0.002 * first.cost_rate
    # With one visit, the cost is least where a further week is expected to cost as much.
    assert 80 * first.details["failure_probability"] == pytest.approx(first.cost_rate, rel=0.03)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
@pytest.mark.parametrize(("model", "algorithm"), [(PUBLISHED, "sa"), (CORRECTED, "exact")])
def test_free_thresholds_run_to_the_limits_when_failure_is_free(model, algorithm):
    front = pmopt.solve(model.with_values(RANGES), algorithm, objective="cost", generations=20)
    life = CORRECTED.system.reliability().mean_life
    assert front[0].cost_rate < 1.01 * (1500 / life + 5)  # no dearer than monitoring to the end
    assert front[0].policy["threshold_wear"] > 95
    assert front[0].policy["threshold_drift"] > 27.5
    assert "upper bound of search.threshold_" in " ".join(front.notes)
    assert "costs.failure = 0" in " ".join(front.notes)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_range_of_thresholds_finds_the_optimum_of_a_closed_form(algorithm):
    rates = np.linspace(0.5, 1.5, 2001)[:, None]
    levels = np.linspace(50, 100, 501)
    idle = np.maximum(20 - (100 - levels) / rates, 0)
    costs = (1000 + 100 * idle + 500 * (idle > 0)).mean(axis=0) / (levels * np.log(3) + 20)
    wear = {
        "path": {"form": "linear"},
        "effect": {"dist": "uniform", "min": 0.5, "max": 1.5},
        "limit": 100,
    }
    model = pmopt.ThresholdCBM(
        processes={"wear": wear},
        maintenance={"age_kept": 0.5},
        costs={"replacement": 1000, "failure": 500, "downtime": 100},
        search={"interval": 20, "periods": 1, "threshold_wear": {"min": 10, "max": 99}},
    )
    (best,) = pmopt.solve(model, algorithm, objective="cost", generations=8)
    assert best.policy["threshold_wear"] == pytest.approx(levels[costs.argmin()], abs=0.5)
    assert best.cost_rate == pytest.approx(costs.min(), abs=4 * best.cost_rate_se)


def test_paths_mark_each_action_where_it_happens():
    model = pmopt.ThresholdCBM(
        processes={"wear": {"path": {"form": "linear"}, "limit": 100}},
        maintenance={"age_kept": 0.7},
        durations={"pm": 1, "replacement": 2},
    )
    (ax,) = model.plot_paths(cycles=2, threshold_wear=60, interval=35, periods=5)
    marks = {line.get_label(): line.get_xydata() for line in ax.lines}
    for name, time, wear in [
        ("Alarm", 60, 60),
        ("PM", 95, 95),
        ("Failure", 129.5, 100),
        ("Replacement", 131, 100),
    ]:
        assert marks[name] == pytest.approx(np.array([[time, wear], [time + 133, wear]]))


def test_cost_components_add_up_to_the_cost_rate():
    ax = PUBLISHED.plot_costs(threshold_wear=75, threshold_drift=21, interval=18.6232, periods=6)
    parts = ["Replacement", "Monitoring", "PM", "Downtime"]
    assert [area.get_label() for area in ax.collections] == parts
    assert ax.lines[-1].get_xydata()[0] == pytest.approx([18.6232, 27.630], abs=1e-3)


@pytest.mark.slow
def test_prompt_replacement_after_a_late_alarm_is_not_missed():
    costs = {"pm": 127, "restoration": 762, "replacement": 1941, "failure": 1467, "downtime": 181}
    search = {
        "threshold_wear": {"min": 1, "max": 100},
        "threshold_drift": {"min": 1.2, "max": 28},
        "interval": {"min": 0.07, "max": 330},
        "periods": {"min": 1, "max": 20},
    }
    monitoring = {"monitoring_setup": 551, "monitoring_rate": 12.1}
    model = pmopt.ThresholdCBM(
        **CORRECTED.to_dict() | {"costs": costs | monitoring, "search": search}
    )
    late = model.simulate(threshold_wear=87, threshold_drift=27.2, interval=0.1, periods=1, seed=1)
    assert pmopt.solve(model, "exact", objective="cost")[0].cost_rate < 1.01 * late.cost_rate
