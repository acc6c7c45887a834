"""Reliability curves and threshold CBM: speed, precision, memory and scaling."""

import math
import subprocess
import sys

import numpy as np
from harness import peak_megabytes, report, seconds
from scipy import integrate, special, stats

import pmopt

POLICY = {"threshold_wear": 75, "threshold_drift": 21, "interval": 18.6232, "periods": 6}


# Each process's effect CDF, and the density of the sum of n shock sizes.
LIBRARY_LAWS = (
    stats.weibull_min(1, scale=0.8).cdf,
    lambda total, n: stats.norm.pdf(total, 5 * n, 3 * math.sqrt(n)),
    stats.gamma(50, scale=0.01).cdf,
    lambda total, n: stats.gamma.pdf(total, n, scale=0.1),
)
INLINED_LAWS = (
    lambda x: -math.expm1(-x / 0.8),
    lambda total, n: math.exp(-((total - 5 * n) ** 2) / (18 * n)) / math.sqrt(18 * math.pi * n),
    lambda x: special.gammainc(50, x / 0.01),
    lambda total, n: 10 * math.exp((n - 1) * math.log(10 * total) - 10 * total - math.lgamma(n)),
)


def by_quad(age: float, laws: tuple) -> float:
    """The published reliability of dependent_risks: one integral for each process and count."""
    wear_effect, wear_sum, drift_effect, drift_sum = laws

    def wear(damage: float, count: int) -> float:
        clock = age * math.exp(0.05 * count + 0.008 * damage)
        return wear_effect((100 - damage) / clock) * (wear_sum(damage, count) if count else 1)

    def drift(damage: float, count: int) -> float:
        path = math.log(4.8 + age * math.exp(0.01 * count + 0.005 * damage))
        return drift_effect((3.5 - damage) / path) * (drift_sum(damage, count) if count else 1)

    mild = -math.expm1(-0.0002 * age) / 0.0002 / 15
    weights = stats.poisson.pmf(np.arange(stats.poisson.isf(1e-8, mild) + 1), mild)
    own = weights[0] * np.array([wear(0, 0), drift(0, 0)])
    for count, weight in enumerate(weights[1:], 1):
        own[0] += weight * integrate.quad(wear, -20, 100, (count,), epsabs=1e-7)[0]
        own[1] += weight * integrate.quad(drift, 0, 3.5, (count,), epsabs=1e-7)[0]
    return ((own**-2.2932).sum() - 1) ** (-1 / 2.2932) * math.exp(mild - age / 15)


def reliability_curve() -> None:
    system, ages = pmopt.example("dependent_risks"), np.linspace(1.5, 300, 200)

    def curve(formulation: str = "published") -> np.ndarray:  # on a new system, with no tables yet
        return system.with_values({"formulation": formulation}).reliability(ages).reliability

    ours = seconds(curve, 5)
    plain = 20 * seconds(lambda: [by_quad(age, LIBRARY_LAWS) for age in ages[9::20]], 1)
    inlined = seconds(lambda: [by_quad(age, INLINED_LAWS) for age in ages], 1)
    error = np.abs(curve() - [by_quad(age, INLINED_LAWS) for age in ages]).max()
    report("200-point reliability curve, published form (s)", ours)
    report(
        "  times faster than quad on scipy.stats (timed on 10 points)", plain / ours, at_least=100
    )
    report("  times faster than quad on inlined formulas", inlined / ours)
    report("  largest difference", error, at_most=1e-6)
    report("200-point reliability curve, corrected form (s)", seconds(lambda: curve("corrected")))


def solves() -> None:
    def command(*words: str) -> None:
        solve = [sys.executable, "-m", "pmopt", "solve", "threshold_cbm", *words]
        subprocess.run(solve, capture_output=True, check=True)

    cheapest = ("--set", "formulation=published", "--objective", "cost")
    report(
        "CBM, published optimum, as a command (s)",
        seconds(lambda: command(*cheapest), 1),
        at_most=5,
    )
    report("CBM, corrected front, as a command (s)", seconds(command, 1), at_most=30)
    front = pmopt.solve(pmopt.example("threshold_cbm"), progress=False).to_frame()
    report(
        "  largest standard error (% of cost)",
        100 * max(front.cost_rate_se / front.cost_rate),
        at_most=0.2,
    )
    code = "import pmopt; pmopt.solve(pmopt.example('threshold_cbm'), progress=False)"
    report("  peak memory (MB)", peak_megabytes(code), at_most=1000)
    ranges = ["search.threshold_wear={min=20,max=100}", "search.threshold_drift={min=5,max=28}"]
    ranged = [word for entry in ranges for word in ("--set", entry)]
    report("  with thresholds as ranges (s)", seconds(lambda: command(*ranged), 1), at_most=30)


def scaling() -> None:
    model = pmopt.example("threshold_cbm")
    wear = model.to_dict()["processes"]["wear"]

    def system(count: int) -> pmopt.DegradingSystem:
        processes = {f"wear{number}": wear for number in range(count)}
        copula = {"family": "gaussian", "rho": 0.5}
        return pmopt.DegradingSystem(shocks=model.shocks, processes=processes, copula=copula)

    def curve(count: int) -> float:
        return seconds(lambda: system(count).reliability(np.linspace(0, 100, 200)))

    def units(count: int) -> float:
        return seconds(lambda: system(count).simulate_reliability(50, units=20_000, progress=False))

    def cycles(count: int) -> float:
        return seconds(lambda: model.simulate(cycles=count, progress=False, **POLICY), 2)

    report("Curve: time for 40 processes over that for 10", curve(40) / curve(10), at_most=5.2)
    report("Simulated units: the same", units(40) / units(10), at_most=5.2)
    short = cycles(100_000)
    report("100,000 simulated CBM cycles (s)", short)
    report("  time for a million over that", cycles(1_000_000) / short, at_most=13)


if __name__ == "__main__":
    reliability_curve()
    solves()
    scaling()
