"""The formulas against units that are played shock by shock."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pmopt


def process(**changes):
    return {
        "path": {"form": "linear"},
        "effect": {"dist": "gamma", "shape": 8, "scale": 0.125},
        "shock_size": {"dist": "exponential", "mean": 4},
        "limit": 100,
    } | changes


def system(*processes, shocks=None, **more):
    named = {f"p{number}": table for number, table in enumerate(processes)}
    return pmopt.DegradingSystem(shocks=shocks or {"rate": 0.1}, processes=named, **more)


THREE = (
    process(acceleration={"per_shock": 0.02, "per_damage": 0.005}),
    process(shock_size={"dist": "lognormal", "mu": 1, "sigma": 0.8}),
    process(combine="additive", effect={"dist": "normal", "mean": 10, "sd": 15}, shock_size=2),
)
SYSTEMS = {
    "three, clayton": system(*THREE, copula={"family": "clayton", "theta": 2}),
    "three, t": system(*THREE, copula={"family": "student_t", "rho": 0.6, "df": 4}),
    "three, opposed": system(*THREE, copula={"family": "gaussian", "rho": -0.4}),
    "heavy tail": system(process(shock_size={"dist": "loglogistic", "shape": 1.2, "scale": 2})),
    "shocks that mend": system(process(shock_size={"dist": "normal", "mean": 1, "sd": 6})),
    "random limits": system(
        process(limit={"dist": "normal", "mean": 100, "sd": 15}),
        process(limit={"dist": "weibull", "shape": 4, "scale": 110}, effect=1),
        copula={"family": "plackett", "theta": 6},
    ),
    "ageing rate": system(
        *THREE[:2],
        shocks={
            "rate": {"form": "power", "coefficient": 0.002, "exponent": 1.2},
            "fatal_probability": 0.05,
        },
    ),
    "python functions": system(
        process(path=lambda t: 5 * np.sqrt(t) + 0.3 * t, shock_size=stats.poisson(3)),
        shocks={"rate": lambda t: 0.1 + 0.08 * np.sin(t / 5)},
    ),
    "dependent_risks": pmopt.example("dependent_risks"),
    "multi_state": pmopt.example("multi_state"),
}


def assert_agrees(subject, units):
    found = subject.reliability()
    played = subject.simulate_reliability(found.time, units=units, seed=1)
    pairs = [(found.reliability, played.reliability)]
    for group in ("processes", "states"):
        pairs += [
            (chance, getattr(played, group)[key]) for key, chance in getattr(found, group).items()
        ]
    for chance, share in pairs:
        error = np.sqrt((chance * (1 - chance) + 1 / units) / units)
        assert (np.abs(chance - share) <= 4 * error).all()
    assert found.mean_life == pytest.approx(played.mean_life, abs=4 * played.mean_life_se)


@pytest.mark.parametrize("name", SYSTEMS)
def test_agrees_with_simulation(name):
    assert_agrees(SYSTEMS[name], 20_000)


def test_thousands_of_lognormal_shocks_in_a_life():
    wear = process(shock_size={"dist": "lognormal", "mu": -4.5, "sigma": 0.7})
    assert_agrees(system(wear, shocks={"rate": 35}), 1000)


@settings(max_examples=6)
@given(st.floats(0.01, 0.5), st.floats(0, 0.2), st.floats(0, 0.05), st.floats(-0.9, 0.95))
def test_random_systems_agree_with_simulation(rate, fatal, speedup, rho):
    both = process(acceleration={"per_shock": speedup}), process(limit=120)
    shocks = {"rate": rate, "fatal_probability": fatal}
    assert_agrees(system(*both, shocks=shocks, copula={"family": "gaussian", "rho": rho}), 10_000)


def test_intervals_are_wilsons_and_cover_the_density():
    subject, times = SYSTEMS["dependent_risks"], np.arange(0, 205, 5)
    played = subject.simulate_reliability(times, units=5000)
    lower, upper = played.intervals(0.9)["reliability"]
    wilson = stats.binomtest(round(played.reliability[20] * 5000), 5000).proportion_ci(
        0.9, "wilson"
    )
    assert (lower[20], upper[20]) == pytest.approx(tuple(wilson))
    found, wide = subject.reliability(times), played.intervals(0.9999)
    for name in ("density", "hazard"):
        assert ((wide[name][0] <= getattr(found, name)) & (getattr(found, name) <= wide[name][1]))[
            4:
        ].all()


def test_a_seed_fixes_the_units():
    runs = [SYSTEMS["multi_state"].simulate_reliability(40, units=500, seed=s) for s in (1, 1, 2)]
    assert runs[0].to_dict() == runs[1].to_dict() != runs[2].to_dict()
