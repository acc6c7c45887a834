"""Fleets of Weibull assets: speed against relife, accuracy, growth, and forecasts.

relife comes with the "benchmark" extra.
"""

import math
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import peak_megabytes, report, seconds
from scipy.optimize import brentq
from scipy.special import gammainc

import pmopt

SHAPE, SCALE = 2.5, 1000.0
MODEL = pmopt.AgeReplacement(lifetime={"dist": "weibull", "shape": SHAPE, "scale": SCALE})


def assets(count: int) -> pd.DataFrame:
    """Replacement costs from 0.5 to 2, and a total cost at failure of 2 to 20 times that."""
    rng = np.random.default_rng(0)
    planned = rng.uniform(0.5, 2, count)
    added = planned * (rng.uniform(2, 20, count) - 1)
    return pd.DataFrame({"costs.replacement": planned, "costs.failure": added})


def with_pmopt(table: pd.DataFrame) -> np.ndarray:
    return pmopt.fleet(MODEL, table, progress=False).to_frame()["age"].to_numpy()


def with_relife(table: pd.DataFrame) -> np.ndarray:
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    planned, added = table.to_numpy().T
    policy = AgeReplacementPolicy(Weibull(SHAPE, 1 / SCALE))
    with warnings.catch_warnings(action="ignore"):
        return policy.compute_optimal_ar(cf=planned + added, cp=planned)


def bracketed(planned: float, added: float) -> float:
    """The root of the first-order condition, h·∫S - F = planned / added."""

    def excess(age: float) -> float:
        uptime = math.gamma(1 + 1 / SHAPE) * gammainc(1 / SHAPE, age**SHAPE)
        return SHAPE * age ** (SHAPE - 1) * uptime + math.expm1(-(age**SHAPE)) - planned / added

    return SCALE * brentq(excess, 1e-6, 100, xtol=1e-14)


def with_front_and_budget(count: int) -> None:
    model = MODEL.with_values({"durations.replacement": 8, "durations.failure": 40})
    result = pmopt.fleet(model, assets(count), progress=False)
    result.with_budget(result.front["cost_rate"].mean()).to_frame()


def varied_assets(count: int) -> pd.DataFrame:
    """Each with its own life, costs, repair time and present age."""
    rng = np.random.default_rng(1)
    scale = rng.uniform(2_000, 40_000, count)
    own = {"Beta": rng.uniform(1.5, 4, count), "Eta": scale, "age": scale * rng.random(count) / 2}
    return assets(count).assign(**own, **{"durations.failure": rng.uniform(8, 200, count)})


def forecasts() -> None:
    """30 quarters ahead. The error is against the same assets in fleets that get a finer grid."""
    table, ahead = varied_assets(100_000), {"horizon": 65_700, "period": 2_190, "progress": False}
    for name in ("age_replacement", "block_replacement"):
        model = pmopt.example(name)

        def forecast(rows: pd.DataFrame, model: pmopt.Model = model) -> pd.DataFrame:
            return pmopt.fleet(model, rows, **ahead).forecast.to_frame().drop(columns="end")

        taken = seconds(lambda: forecast(table), 1)
        report(f"{name}: 100,000 assets solved and forecast, 30 periods (s)", taken, at_most=10)
        finer = sum(forecast(table[first : first + 2_048]) for first in range(0, 22_528, 2_048))
        error = (forecast(table[:22_528]) / finer - 1).abs().to_numpy().max()
        report("  worst error of a period, on the coarsest grid (%)", 100 * error)


def main() -> None:
    forecasts()
    table = assets(10_000)
    expected = np.array([bracketed(*costs) for costs in table.to_numpy()])
    worst = np.abs(with_pmopt(table) / expected - 1).max()
    report("10,000 assets: worst relative error against a bracketed solve", worst, at_most=1e-8)
    ours = seconds(lambda: with_pmopt(table), repeats=7)
    report("10,000 assets (ms)", 1e3 * ours)
    try:
        theirs = seconds(lambda: with_relife(table))
    except ImportError:
        print("relife is not installed, so it is not compared")
    else:
        report("  times faster than relife", theirs / ours, at_least=10)
        wrong = ~np.isclose(with_relife(table), expected, rtol=0.01)
        report("  assets whose age from relife is over 1% out", wrong.sum())

    tenth, whole = (seconds(lambda n=n: with_pmopt(assets(n)), 2) for n in (100_000, 1_000_000))
    report("a million assets (s)", whole)
    report("  over the time of 100,000", whole / tenth, at_most=15)
    timed = MODEL.with_values({"durations.replacement": 8, "durations.failure": 40})
    both = seconds(lambda: pmopt.fleet(timed, assets(1_000_000), progress=False).to_frame(), 1)
    report("  with durations, so that the recommended are not the cheapest (s)", both)
    tenth, whole = (seconds(lambda n=n: with_front_and_budget(n), 1) for n in (100_000, 1_000_000))
    report("a million assets, with their front and a budget (s)", whole)
    report("  over the time of 100,000", whole / tenth, at_most=15)
    if sys.platform == "linux":
        here = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import fleet"
        peak = peak_megabytes(f"{here}; fleet.with_front_and_budget(1_000_000)")
        report("  peak memory (MB)", peak, at_most=1000)


if __name__ == "__main__":
    main()
