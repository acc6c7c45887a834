from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

import pmopt

pytestmark = pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")

MODELS = {"smooth": pmopt.example("quasi_renewal_pm")}
# This front is in pieces, and its cheapest policy lies on the reliability constraint.
MODELS["pieces"] = MODELS["smooth"].with_values(
    {"formulation": "published", "maintenance.interval_ratio": 0.9}
)
ALGORITHMS = ["nsga2", "ga", "sa", "exact"]


@cache
def exact(case):
    return pmopt.solve(MODELS[case], "exact")


@cache
def brute_force(case):
    """A front from a dense grid and each period count's point on the constraint, with no search."""
    model = MODELS[case]

    def excess(interval, periods):
        return model.evaluate(periods=periods, interval=interval).details["reliability"] - 1e-6

    periods, interval = (grid.ravel() for grid in np.meshgrid(range(2, 6), np.linspace(3, 9, 6000)))
    if case == "pieces":
        more = np.arange(6, 31)
        edges = [brentq(excess, 1, 100, args=(n,), xtol=1e-10) - 1e-8 for n in more]
        periods = np.append(periods, np.repeat(more, 300))
        interval = np.append(interval, np.outer(edges, np.linspace(0.9, 1, 300)))
    table = model.evaluate(periods=periods, interval=interval).to_frame()
    table = table[table.feasible].sort_values("cost_rate")
    table = table[table.unavailability == table.unavailability.cummin()]
    return table[["cost_rate", "unavailability"]].to_numpy()


def hypervolume_share(front, case):
    points = brute_force(case)
    corner = points.max(axis=0) + 0.1 * np.ptp(points, axis=0)
    whole = np.diff(np.append(points[:, 0], corner[0])) @ (corner[1] - points[:, 1])
    return front.hypervolume(corner) / whole


@pytest.mark.parametrize("case", MODELS)
class TestAgainstBruteForce:
    def test_exact(self, case):
        assert 0.999 <= hypervolume_share(exact(case), case) <= 1.0001
        assert exact(case).cheapest().cost_rate == pytest.approx(brute_force(case)[0, 0], rel=1e-7)

    @pytest.mark.slow
    @pytest.mark.parametrize("seed", range(10))
    def test_nsga2_reaches_the_hypervolume(self, case, seed):
        assert hypervolume_share(pmopt.solve(MODELS[case], seed=seed), case) >= 0.999

    @pytest.mark.slow
    @pytest.mark.parametrize("algorithm", ["ga", "sa"])
    @pytest.mark.parametrize("objective", ["cost", "unavailability"])
    def test_single_objectives(self, case, algorithm, objective):
        column = int(objective == "unavailability")
        for seed in range(10):
            (best,) = pmopt.solve(MODELS[case], algorithm, objective=objective, seed=seed)
            found = (best.cost_rate, best.unavailability)[column]
            assert found == pytest.approx(brute_force(case)[:, column].min(), rel=5e-4)

    @pytest.mark.parametrize("algorithm", ["nsga2", "ga", "sa"])
    def test_the_drivers_get_close_without_polish(self, case, algorithm):
        (best,) = pmopt.solve(MODELS[case], algorithm, objective="cost", polish=False)
        assert best.cost_rate == pytest.approx(brute_force(case)[0, 0], rel=5e-3)

    @pytest.mark.slow
    @pytest.mark.parametrize("algorithm", ALGORITHMS)
    def test_caps(self, case, algorithm):
        points = brute_force(case)
        (best,) = pmopt.solve(MODELS[case], algorithm, objective="cost", max_unavailability=0.063)
        assert best.unavailability <= 0.063
        assert best.cost_rate == pytest.approx(points[points[:, 1] <= 0.063, 0].min(), rel=1e-4)
        (best,) = pmopt.solve(MODELS[case], algorithm, objective="unavailability", max_cost=41)
        assert best.cost_rate <= 41
        assert best.unavailability == pytest.approx(points[points[:, 0] <= 41, 1].min(), rel=1e-4)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
class TestEveryDriver:
    @pytest.mark.slow
    def test_units_change_nothing_but_the_units(self, algorithm):
        time, money, model = 1e6, 1e-3, MODELS["smooth"]
        values = {f"durations.{key}": x * time for key, x in model.durations.to_dict().items()}
        values |= {f"costs.{key}": x * money for key, x in model.costs.to_dict().items()}
        values |= {
            "costs.downtime": 300 * money / time,
            "wear.rate": 1 / time,
            "shocks.rate.coefficient": 0.02 / time**1.5,
            "shocks.fatal_probability.rate": 0.015 / time,
            "search.interval": {"min": time, "max": 100 * time},
        }
        plain, scaled = (pmopt.solve(m, algorithm) for m in (model, model.with_values(values)))
        for pick in (pmopt.Front.cheapest, pmopt.Front.knee, pmopt.Front.most_available):
            a, b = pick(plain), pick(scaled)
            assert b.policy["periods"] == a.policy["periods"]
            assert b.policy["interval"] / time == pytest.approx(a.policy["interval"], rel=1e-6)
            assert b.cost_rate * time / money == pytest.approx(a.cost_rate, rel=1e-6)
            assert b.unavailability == pytest.approx(a.unavailability, rel=1e-6)

    def test_an_impossible_cap_names_the_closest_value(self, algorithm):
        with pytest.raises(pmopt.InfeasibleError, match=r"max_cost = 30.*39\.4236"):
            pmopt.solve(MODELS["smooth"], algorithm, max_cost=30, generations=10)

    def test_an_impossible_constraint_names_the_closest_value(self, algorithm):
        model = MODELS["smooth"].with_values({"maintenance.min_reliability": 0.999})
        closest = model.evaluate(periods=1, interval=1).details["reliability"]
        with pytest.raises(pmopt.InfeasibleError, match=rf"min_reliability = 0.999.*{closest:.6g}"):
            pmopt.solve(model, algorithm, generations=10)

    def test_a_sliver_of_feasible_policies_is_found(self, algorithm):
        front = pmopt.solve(MODELS["smooth"], algorithm, max_cost=39.423585, generations=10)
        assert max(point.cost_rate for point in front) <= 39.423585

    @pytest.mark.parametrize(
        "search", [{"periods": [2, 4], "interval": [4.0, 6.0, 9.0]}, {"periods": 3, "interval": 5}]
    )
    def test_choices(self, algorithm, search):
        model = MODELS["smooth"].with_values({"search": search})
        table = model.evaluate(
            periods=np.c_[search["periods"]], interval=search["interval"]
        ).to_frame()
        table = table.sort_values("cost_rate")
        expected = table.cost_rate[table.unavailability == table.unavailability.cummin()]
        found = pmopt.solve(model, algorithm, generations=6)
        assert [point.cost_rate for point in found] == pytest.approx(expected.tolist())

    def test_a_seed_fixes_the_front(self, algorithm):
        first, again = (
            pmopt.solve(MODELS["smooth"], algorithm, seed=5, generations=6) for _ in range(2)
        )
        assert first == again


def test_the_published_form_says_what_its_policy_really_costs():
    real = MODELS["pieces"].with_values({"formulation": "corrected"})
    with pytest.warns(pmopt.PmoptWarning, match="really costs"):
        front = pmopt.solve(MODELS["pieces"], "exact", objective="cost")
    assert f"{real.evaluate(**front[0].policy).cost_rate:.5g}" in front.warnings[0]
    assert "min_reliability" in front.notes[0]
    assert not pmopt.solve(
        MODELS["smooth"].with_values({"formulation": "published"}),
        "exact",
        objective="unavailability",
    ).warnings


def test_an_optimum_on_a_bound_is_reported():
    model = MODELS["smooth"].with_values({"search.interval.max": 5})
    front = pmopt.solve(model, "exact", objective="cost")
    assert front[0].policy["interval"] == 5
    assert "upper bound of search.interval" in front.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "nsga"}, "did you mean 'nsga2'"),
        ({"objective": "costs"}, "did you mean 'cost'"),
        ({"max_cost": float("nan")}, "max_cost"),
        ({"max_unavailability": 5}, "from 0 to 1"),
        ({"seed": -1}, "seed"),
        ({"population": 10**6}, "population"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.solve(MODELS["smooth"], **options)


def test_a_problem_without_costs_is_refused():
    with pytest.raises(pmopt.InputError, match="costs: are all 0"):
        pmopt.solve(MODELS["smooth"].with_values({"costs": {}}))


def test_a_cost_rate_past_the_limit_is_refused():
    model = pmopt.example("age_replacement").with_values({"costs.replacement": 1e120})
    with pytest.raises(pmopt.InfeasibleError, match="cost rate under"):
        pmopt.solve(model, "exact", objective="cost")


@pytest.mark.parametrize("algorithm", ["nsga2", "sa"])
def test_the_recommended_policy_is_polished(algorithm):
    """On the true front, the hazard at replacement is the same in every state."""
    knee = pmopt.solve(pmopt.example("hazard_replacement"), algorithm, generations=20).knee()
    # Almost no unit reaches the third state young enough for its age to matter.
    assert knee.policy["age_0"] / knee.policy["age_1"] == pytest.approx(np.exp(2), rel=1e-3)
