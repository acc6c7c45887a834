import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import pmopt


def unit(lifetime, repair=5.0, **more):
    return pmopt.MinimalRepair(
        lifetime=lifetime, costs={"replacement": 1, "repair": repair}, **more
    )


def cheapest(model):
    return pmopt.solve(model, "exact", objective="cost").cheapest()


def test_weibull_check_value():
    best = cheapest(unit(stats.weibull_min(2.5, scale=1000)))
    assert best.policy["interval"] == pytest.approx(446.658388, abs=1e-6)
    assert best.cost_rate == pytest.approx(0.00373141244, abs=1e-11)


@given(st.floats(1.01, 30), st.sampled_from([0.5, 1e5, 1e6]), st.floats(-5, 8))
def test_weibull_optimum_is_barlow_and_hunters(shape, scale, log_repair):
    repair = 10**log_repair
    found = cheapest(unit(stats.weibull_min(shape, scale=scale), repair)).policy["interval"]
    assert found == pytest.approx(scale * (repair * (shape - 1)) ** (-1 / shape), rel=1e-8)


def test_a_constant_hazard_is_never_replaced():
    front = pmopt.solve(unit(stats.weibull_min(1, scale=1e5), durations={"repair": 10}), "exact")
    assert [point.policy["interval"] for point in front] == [np.inf]
    assert front[0].cost_rate == pytest.approx(5 / (1e5 + 10))
    assert front[0].unavailability == pytest.approx(10 / (1e5 + 10))
    assert "Run to failure" in front.notes[0]


@pytest.mark.parametrize("law", [stats.weibull_min(0.8), stats.lognorm(0.4), stats.lomax(2)])
def test_a_hazard_that_dies_away_is_never_replaced_and_says_why(law):
    with pytest.warns(pmopt.PmoptWarning, match="hazard falls"):
        best = cheapest(unit(law))
    assert (best.policy["interval"], best.cost_rate) == (np.inf, 0)


@pytest.mark.parametrize(
    ("law", "hazard"),
    [
        (stats.gamma(3, scale=2), 0.5),
        (stats.gamma(3, loc=1, scale=2), 0.5),
        (stats.invgauss(0.5), 2.0),
        (stats.weibull_min(1.05, loc=1), np.inf),
        (stats.weibull_min(0.95, loc=1), 0.0),
        (stats.uniform(0, 1), np.inf),
    ],
)
def test_an_endless_interval_costs_the_final_hazard(law, hazard):
    assert unit(law).evaluate(interval=np.inf).cost_rate == pytest.approx(5 * hazard, rel=1e-6)


@pytest.mark.parametrize("shape", [0.5, 1, 2.5, 20])
def test_discounted_repairs_for_ever_are_the_hazards_laplace_transform(shape):
    found = unit(stats.weibull_min(shape, scale=10), discount_rate=0.05).evaluate(interval=np.inf)
    assert found.cost_rate == pytest.approx(0.05 * 5 * special.gamma(shape + 1) / 0.5**shape)


@pytest.mark.parametrize("discount", [0, 0.5])
@pytest.mark.parametrize(
    "law",
    [
        stats.weibull_min(3, scale=2),
        stats.gamma(3, scale=2),
        stats.gompertz(0.01, scale=2),
        stats.uniform(2, 3),
        stats.invgauss(0.3),
        stats.beta(0.5, 0.7),
    ],
)
@pytest.mark.parametrize("pause", [0, 0.05])
def test_any_law_agrees_with_simulation_and_no_interval_beats_the_optimum(law, discount, pause):
    life = law.median()
    durations = {"replacement": 0.1 * life, "repair": pause * life}
    model = unit(law, discount_rate=discount / life, durations=durations)
    interval = law.ppf(0.95)
    exact = model.evaluate(interval=interval)
    played = model.simulate(interval=interval, cycles=20_000, seed=1)
    assert abs(exact.cost_rate - played.cost_rate) < 4 * played.cost_rate_se
    assert abs(exact.unavailability - played.unavailability) < 4 * played.unavailability_se + 1e-12
    scan = model.evaluate(interval=np.append(life * np.geomspace(1e-2, 1e4, 1000), np.inf))
    assert cheapest(model).cost_rate <= scan.cost_rate.min() * (1 + 1e-9)


@pytest.mark.parametrize("discount", [0, 0.02])
def test_cycles_with_hundreds_of_repairs_agree_with_simulation(discount):
    model = unit(stats.weibull_min(2), discount_rate=discount, durations={"repair": 0.01})
    played = model.simulate(interval=30, cycles=2000)
    assert abs(model.evaluate(interval=30).cost_rate - played.cost_rate) < 4 * played.cost_rate_se
    assert played.details["repairs"] == pytest.approx(900, rel=0.01)


def test_what_has_no_meaning_is_refused():
    with pytest.raises(pmopt.InputError, match="lifetime: must be continuous"):
        unit(7.0)
    with pytest.raises(pmopt.InputError, match="never ends"):
        unit(stats.expon()).simulate(interval=np.inf)
    with pytest.raises(pmopt.InputError, match="can be simulated"):
        unit(stats.uniform()).simulate(interval=2)
