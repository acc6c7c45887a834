"""Reliability curves and threshold CBM: speed, precision, safety, memory and scaling."""

import math
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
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
    published = seconds(lambda: command("--set", "formulation=published"))
    report("CBM, published front, as a command (s)", published, at_most=3)
    report("CBM, corrected front, as a command (s)", seconds(command), at_most=6)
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


def rare_failure() -> None:
    """A vessel whose rupture costs a thousand replacements. Quadrature prices each answer."""
    loss = {
        "path": {"form": "linear"},
        "effect": {"dist": "lognormal", "mu": -9.9, "sigma": 0.35},
        "limit": {"dist": "normal", "mean": 4.0, "sd": 0.4, "min": 0.5},
    }
    model = pmopt.ThresholdCBM(
        processes={"loss": loss},
        maintenance={"age_kept": 0.9},
        durations={"pm": 24, "replacement": 72},
        costs={"pm": 2e4, "replacement": 8e4, "failure": 8e7, "downtime": 2000},
    )
    scores, weights = np.polynomial.hermite_e.hermegauss(40)
    rates, weights = np.exp(-9.9 + 0.35 * scores), weights / weights.sum()

    def cost(threshold_loss: float, interval: float, periods: int = 1) -> float:
        failed = weights @ stats.norm(4, 0.4).cdf(threshold_loss + rates * interval)
        length = weights @ (threshold_loss / rates) + interval + 72
        return (8e4 + 8e7 * failed) / length if periods == 1 else np.inf

    best = min(cost(threshold, 0) for threshold in np.linspace(2.3, 2.6, 301))
    found = [
        pmopt.solve(model, driver, objective="cost", progress=False)[0].policy
        for driver in ("nsga2", "ga", "sa", "exact")
    ]
    worst = max(cost(**policy) for policy in found)
    report("Rare failure: the worst driver's excess cost (%)", 100 * (worst / best - 1), at_most=1)


def run_to_failure(source: str, units: int, seed: int) -> tuple[pd.DataFrame, float]:
    """Generated readings of units until they fail, and their limit."""
    rng, ages = np.random.default_rng(seed), np.arange(0, 300, 4)
    pace, noise = rng.lognormal(0, 0.15, (units, 1)), rng.normal(size=(units, ages.size))
    worn = pace * ages / 100
    values, limit = {
        "crack": (5 / np.maximum(1 - 0.9 * worn, 0.02) * (1 + 0.005 * noise), 50),
        "tool": (30 + 140 * (4 * worn**3 - 5.4 * worn**2 + 2.4 * worn) + noise, 170),
        "wall": (12 - 2 * worn + 0.02 * noise, 10),
        "jumps": (np.cumsum(rng.gamma(1, 4, noise.shape) * (ages > 0), axis=1), 100),
        "starts": (3 - 3 * np.log(pace) + 0.3 * noise[:, :1] + 7 * worn + 0.03 * noise, 10),
    }[source]
    past = (values - limit) * np.sign(limit - values[0, 0]) >= 0
    unit, step = np.nonzero(past.cumsum(axis=1) - past == 0)
    return pd.DataFrame({"unit": unit, "time": ages[step], "wear": values[unit, step]}), limit


def fitted_advice() -> None:
    """The cheapest policy from 20 units, on 4,000 new ones: the worst of three seeds."""
    warnings.simplefilter("ignore", pmopt.PmoptWarning)
    for source in ("crack", "tool", "wall", "jumps", "starts"):
        fresh, gaps, shares = run_to_failure(source, 4000, 0)[0], [], []
        for seed in (1, 2, 3):
            fit = pmopt.fit_degradation(*run_to_failure(source, 20, seed))
            model = fit.to_model(costs={"replacement": 1000, "failure": 9000})
            (best,) = pmopt.solve(model, "exact", objective="cost", progress=False)
            played = pmopt.replay(model, fresh, **best.policy)
            gaps.append(abs(played.cost_rate / best.cost_rate - 1))
            shares.append(played.failed / played.units)
        report(f"Fitted CBM, {source}: real against claimed cost (%)", 100 * max(gaps), at_most=15)
        report("  new units that fail (%)", 100 * max(shares))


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
    rare_failure()
    fitted_advice()
    scaling()
