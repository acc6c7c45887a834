import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import pmopt


@pytest.fixture(scope="module")
def model():
    return pmopt.example("cumulative_damage_pm")


def as_in_the_tables(model, row, formulation):
    return model.with_values(
        {
            "formulation": formulation,
            "durations.*": 0,
            "maintenance.damage_kept": row.damage_kept,
            "costs.replacement": row.replacement_cost,
            "costs.restoration": row.replacement_cost,
        }
    )


def test_check_value(model):
    found = model.evaluate(periods=2, interval=20)
    assert found.cost_rate == pytest.approx(0.2649616, abs=1e-7)
    assert found.unavailability == pytest.approx(0.0927904, abs=1e-7)


@pytest.mark.parametrize("formulation", ["published", "corrected"])
def test_the_tables_of_wang_2012_section_4_4(model, reference, formulation):
    for row in reference("cumulative_damage").itertuples():
        variant = as_in_the_tables(model, row, formulation)
        found = variant.evaluate(periods=row.periods, interval=row.interval).cost_rate
        assert found == pytest.approx(getattr(row, f"{formulation}_cost_rate"), abs=1e-8)
        if formulation == "published":
            assert found == pytest.approx(row.printed_cost_rate, abs=1e-6)


@pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
def test_the_best_interval_for_each_number_of_periods_in_wang_2012(model, reference):
    for row in reference("cumulative_damage").query("interval != 25").itertuples():
        variant = as_in_the_tables(model, row, "published")
        front = pmopt.solve(
            variant.with_values({"search.periods": row.periods}), "exact", objective="cost"
        )
        assert front[0].policy["interval"] == pytest.approx(row.interval, abs=2e-3)


@pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
def test_the_best_number_of_periods_in_wang_2012(model, reference):
    for row in reference("cumulative_damage").query("interval == 25").itertuples():
        variant = as_in_the_tables(model, row, "published").with_values({"search.interval": 25})
        assert pmopt.solve(variant, "exact", objective="cost")[0].policy["periods"] == row.periods


@pytest.mark.parametrize(
    ("wear_rate", "size", "kept"),
    [
        (0.1, 1.0, 0.0),
        (0, stats.gamma(2), 1.0),
        (stats.lognorm(1.5, scale=0.1), 0, 0.7),
        (stats.norm(0.05, 0.2), stats.norm(0.2, 1), 0.5),  # often negative
        (stats.fisk(0.8, scale=0.1), stats.uniform(0, 2), 0.9),  # with no mean
        (stats.bernoulli(0.3), stats.poisson(1), 0.4),
    ],
)
def test_any_laws_agree_with_simulation(model, wear_rate, size, kept):
    variant = model.with_values(
        {"wear.rate": wear_rate, "shocks.size": size, "maintenance.damage_kept": kept}
    )
    exact = variant.evaluate(periods=4, interval=9)
    played = variant.simulate(periods=4, interval=9, seed=1)
    assert abs(exact.cost_rate - played.cost_rate) < 4 * played.cost_rate_se
    assert abs(exact.unavailability - played.unavailability) < 4 * played.unavailability_se


@pytest.mark.parametrize("seed", range(8))
def test_random_parameters_and_units_agree_with_simulation(model, seed):
    rng = np.random.default_rng(seed)
    size = 10.0 ** rng.integers(-3, 7)
    variant = model.with_values(
        {
            "wear.rate": stats.gamma(rng.uniform(0.3, 4), scale=0.1 / size),
            "wear.failure_sensitivity": rng.uniform(0.01, 0.5),
            "shocks.rate": rng.uniform(0.1, 1) / size,
            "shocks.size": stats.weibull_min(rng.uniform(0.5, 3)),
            "maintenance.damage_kept": rng.random(),
            "durations.*": size * rng.random(),
        }
    )
    policy = {"periods": rng.integers(1, 8), "interval": size * rng.uniform(1, 10)}
    exact, played = variant.evaluate(**policy), variant.simulate(**policy, cycles=20_000)
    assert abs(exact.cost_rate - played.cost_rate) < 4 * played.cost_rate_se
    assert abs(exact.unavailability - played.unavailability) < 4 * played.unavailability_se


@pytest.mark.parametrize("interval", [1e-7, 20, 1e7])
def test_wear_alone_matches_direct_integration(model, interval):
    variant = model.with_values({"wear.rate": stats.uniform(0.1, 0.2), "shocks.size": 0})

    def failures(rate):  # ∫ 1 - exp(-θ·rate·s) ds, with its series where that cancels
        x = 0.1 * rate * interval
        return 0.35 * interval * (x / 2 - x**2 / 6 if x < 1e-5 else 1 + np.expm1(-x) / x)

    expected = integrate.quad(failures, 0.1, 0.3, epsabs=0)[0] / 0.2
    found = variant.evaluate(periods=1, interval=interval).details["repairs"]
    assert found == pytest.approx(expected, rel=1e-8, abs=0)


@given(st.integers(1, 2000), st.floats(0.01, 1000))
def test_a_pm_that_removes_nothing_or_everything(model, periods, interval):
    def repairs(kept, periods, interval):
        variant = model.with_values({"maintenance.damage_kept": kept})
        return variant.evaluate(periods=periods, interval=interval).details["repairs"]

    assert repairs(1, periods, interval) == pytest.approx(repairs(1, 1, periods * interval))
    assert repairs(0, periods, interval) == pytest.approx(periods * repairs(0, 1, interval))


def test_arrays_of_policies_match_single_ones(model):
    periods, intervals = np.array([1, 7, 10_000]), np.linspace(1, 50, 25)
    together = model.evaluate(periods=periods[:, None], interval=intervals).cost_rate
    for row, column in ((0, 3), (1, 24), (2, 0), (2, 22)):
        alone = model.evaluate(periods=periods[row], interval=intervals[column])
        assert together[row, column] == pytest.approx(alone.cost_rate, rel=1e-12)


@pytest.mark.parametrize("formulation", ["published", "corrected"])
@pytest.mark.parametrize(
    ("values", "repairs"),
    [({"shocks.rate": 0}, 0), ({"wear.failure_sensitivity": 0}, 0), ({"shocks.size": 1e9}, 21)],
)
def test_shocks_that_never_or_always_fail_the_unit(model, values, repairs, formulation):
    variant = model.with_values({**values, "formulation": formulation})
    assert variant.evaluate(periods=3, interval=20).details["repairs"] == pytest.approx(repairs)
    played = variant.simulate(periods=3, interval=20, cycles=5000)
    assert played.details["repairs"] == pytest.approx(repairs, rel=0.02)


def test_it_says_when_maintenance_does_not_pay(model):
    front = pmopt.solve(model.with_values({"costs.replacement": 50}), "exact", objective="cost")
    assert "Repairs alone" in front.notes[0]
    assert f"{0.35 / (1 + 0.5 * 0.35):.5g}" in front.notes[0]


def test_a_simulation_that_would_not_end_is_refused(model):
    with pytest.raises(pmopt.InputError, match="can be simulated"):
        model.simulate(periods=2, interval=1e9)
