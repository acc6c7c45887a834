"""Hazard-based replacement against its source's nested integrals, and how it grows with states.

Each time includes building the model.
"""

import math
from collections.abc import Callable

import numpy as np
from harness import report, seconds
from scipy.integrate import dblquad, quad

import pmopt

# The example of Wu and Ryan (2011), whose baseline has the cumulative hazard t².
PLANNED, FAILURE = 5.0, 25.0
MULTIPLIERS = [math.exp(2 * state) for state in range(3)]
SHAPE, SCALE = 1.5, 1.1077
ACCURACY = 1e-6
TOLERANCES = {"epsabs": ACCURACY, "epsrel": ACCURACY}


def stay_density(time: float) -> float:
    return SHAPE / SCALE * (time / SCALE) ** (SHAPE - 1) * stay_survival(time)


def stay_survival(time: float) -> float:
    return math.exp(-((time / SCALE) ** SHAPE))


def failure_chance(*ages: float) -> float:
    """By the last of these ages, for a unit that changed state at the others."""
    stays = zip(MULTIPLIERS, (0.0, *ages), ages, strict=False)
    return -math.expm1(-sum(multiplier * (end**2 - start**2) for multiplier, start, end in stays))


def service_time(*ages: float) -> float:
    """The mean for such a unit, if it is replaced at the last age: ∫ t dF + t·(1 - F)."""
    total, exposure = 0.0, 0.0
    for multiplier, start, end in zip(MULTIPLIERS, (0.0, *ages), ages, strict=False):
        before = exposure - multiplier * start**2
        total += quad(
            lambda t, m, b: 2 * m * t * t * math.exp(-b - m * t * t),
            start,
            end,
            args=(multiplier, before),
            **TOLERANCES,
        )[0]
        exposure = before + multiplier * end**2
    return total + ages[-1] * math.exp(-exposure)


def over_histories(value: Callable[..., float], t0: float, t1: float, t2: float) -> float:
    """The five cases of the source's equations 10 and 11, with survival functions where they do."""

    def joint(s0: float, s1: float) -> float:
        return stay_density(s0) * stay_density(s1 - s0)

    def once(integrand: Callable[[float], float], start: float, end: float) -> float:
        return quad(integrand, start, end, **TOLERANCES)[0]

    def twice(integrand: Callable[[float, float], float], start: float, end: float) -> float:
        return dblquad(integrand, start, end, 0, lambda s1: s1, **TOLERANCES)[0]

    return (
        value(t0) * stay_survival(t0)
        + once(lambda s0: value(s0) * stay_density(s0), t1, t0)
        + once(lambda s0: value(s0, t1) * stay_density(s0) * stay_survival(t1 - s0), 0, t1)
        + twice(lambda s0, s1: value(s0, s1) * joint(s0, s1), t2, t1)
        + twice(lambda s0, s1: value(s0, s1, t2) * joint(s0, s1), 0, t2)
    )


def with_nested_integrals() -> float:
    """The source's algorithm I, from run to failure. No unit lives to an age of 6."""
    ages, last = [6.0] * 3, math.inf
    while True:
        service, chance = (over_histories(value, *ages) for value in (service_time, failure_chance))
        rate = (PLANNED + FAILURE * chance) / service
        if last - rate < ACCURACY * rate:
            return rate
        ages, last = [rate / FAILURE / (2 * multiplier) for multiplier in MULTIPLIERS], rate


def with_pmopt(states: int = 3) -> float:
    """With more states, the same ranges of hazard and of age are cut more finely."""
    share = 2 / (states - 1)
    model = pmopt.HazardReplacement(
        baseline={"dist": "weibull", "shape": 2, "scale": 1},
        condition={
            "link": {"form": "exponential", "rate": 2 * share},
            "sojourns": [{"dist": "weibull", "shape": SHAPE, "scale": SCALE * share}]
            * (states - 1),
        },
        costs={"replacement": PLANNED, "failure": FAILURE},
    )
    return pmopt.solve(model, "exact", objective="cost")[0].cost_rate


def with_more_of_the_same(states: int) -> None:
    """The example's own sojourn and link, carried on for more states."""
    model = pmopt.example("hazard_replacement")
    sojourns = model.value("condition.sojourns")[:1] * (states - 1)
    pmopt.solve(model.with_values({"condition.sojourns": sojourns}), "exact", objective="cost")


def varied_optima(count: int) -> None:
    model = pmopt.example("hazard_replacement")
    names = ("baseline.scale", "baseline.shape", "condition.link.rate")
    for values in np.random.default_rng(0).uniform(0.8, 3.2, (count, 3)):
        varied = model.with_values(dict(zip(names, values, strict=True)))
        pmopt.solve(varied, "exact", objective="cost")


def main() -> None:
    gap = abs(with_pmopt() / with_nested_integrals() - 1)
    report("three states: relative gap to the nested integrals", gap, at_most=ACCURACY)
    three = seconds(with_pmopt, repeats=20)
    report("three states: the optimum (ms)", 1e3 * three)
    faster = seconds(with_nested_integrals) / three
    report("  times faster than the nested integrals", faster, at_least=100)
    for label, solve in (("finer", with_pmopt), ("further", with_more_of_the_same)):
        few, many = (seconds(lambda n=n, solve=solve: solve(n), repeats=10) for n in (3, 12))
        report(f"twelve {label} states: time over that of three", many / few, at_most=8)
    report("an optimum with varied parameters (ms)", 10 * seconds(lambda: varied_optima(100)))
    for name in ("hazard_replacement", "correlated_stages"):
        front = seconds(lambda name=name: pmopt.solve(pmopt.example(name), "exact"))
        report(f"{name}: the exact front (ms)", 1e3 * front)


if __name__ == "__main__":
    main()
