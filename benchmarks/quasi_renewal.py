"""quasi_renewal_pm: evaluation against quad, NSGA-II against a trivial problem, and memory."""

import math
import subprocess
import sys

import numpy as np
from harness import peak_megabytes, report, seconds
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy import integrate, special

import pmopt

MODEL = pmopt.example("quasi_renewal_pm")
LOAD = "import numpy as np, pmopt; model = pmopt.example('quasi_renewal_pm')\n"


def counts(age: float) -> tuple[float, float]:
    """The example's expected shocks, and non-fatal ones, by an age. Closed forms favour quad."""
    spared = 0.02 * math.gamma(1.5) * special.gammainc(1.5, 0.015 * age) / 0.015**1.5
    return 0.02 * age**1.5 / 1.5, spared


def period_by_quad(start: float, end: float, margin_rate: float) -> float:
    """The example's cost of idling and failures in one period."""
    loss = 1 - 1 / (1 + 5 * margin_rate)

    def exposure(age: float) -> float:
        shocks, spared = counts(age)
        return margin_rate * age + loss * spared + shocks - spared

    def wear(age: float) -> float:
        return margin_rate + loss * 0.02 * age**0.5 * math.exp(-0.015 * age)

    def shock(age: float) -> float:
        return 0.02 * age**0.5 * -math.expm1(-0.015 * age)

    before = exposure(start)
    terms = ((300, lambda t: (end - t) * (wear(t) + shock(t))), (40, wear), (20, shock))
    return sum(
        price * integrate.quad(lambda t, h=h: h(t) * math.exp(before - exposure(t)), start, end)[0]
        for price, h in terms
    )


def cost_by_quad(periods: int, interval: float) -> float:
    start, cost = 0.0, 100 * (periods - 1) + 250
    for index in range(periods):
        end = start + interval * 0.8**index
        cost += period_by_quad(start, end, 0.8**index / 100)
        start = end
    return cost / (start + 0.12 * (periods - 1) + 0.2)


class Trivial(Problem):
    def __init__(self) -> None:
        super().__init__(n_var=2, n_obj=2, xl=0.0, xu=1.0)

    def _evaluate(self, x, out, *args, **kwargs) -> None:
        out["F"] = np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]])


def main() -> None:
    rng = np.random.default_rng(0)
    periods, intervals = rng.integers(1, 51, 20_000), rng.uniform(1, 100, 20_000)
    some = list(zip(periods[:200].tolist(), intervals[:200].tolist(), strict=True))
    ours = MODEL.evaluate(periods=periods, interval=intervals).cost_rate[:200]
    gap = np.abs(ours / [cost_by_quad(*policy) for policy in some] - 1).max()
    report("evaluate: largest relative difference from quad", gap, at_most=1e-6)
    each = seconds(lambda: MODEL.evaluate(periods=periods, interval=intervals)) / len(periods)
    looped = seconds(lambda: [cost_by_quad(*policy) for policy in some]) / len(some)
    report("evaluate: one policy (µs)", 1e6 * each)
    report("  times faster than a loop over quad", looped / each, at_least=100)

    trivial = seconds(lambda: minimize(Trivial(), NSGA2(100), ("n_gen", 100), seed=1), 7)
    solved = seconds(lambda: pmopt.solve(MODEL, population=100, generations=100, seed=1), 7)
    report("NSGA-II, 100 by 100 (s)", solved)
    report("  time over pymoo's on a trivial problem", solved / trivial, at_most=2)
    for algorithm in ("ga", "sa", "exact"):
        report(f"the front by {algorithm} (s)", seconds(lambda a=algorithm: pmopt.solve(MODEL, a)))

    million = (
        "model.evaluate(periods=np.arange(1, 51)[:, None], interval=np.linspace(1, 100, 20000))"
    )
    report("a million policies: peak memory (MB)", peak_megabytes(LOAD + million), at_most=500)
    cycles = "model.simulate(periods=3, interval=7.5, cycles=10_000_000)"
    report("ten million cycles: peak memory (MB)", peak_megabytes(LOAD + cycles), at_most=500)
    command = [sys.executable, "-m", "pmopt", "--help"]
    helped = seconds(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True))
    report("pmopt --help (s)", helped, at_most=0.5)


if __name__ == "__main__":
    main()
