"""One age-replacement optimum against relife and repyability, and the other classical solves.

The peers come with the "benchmark" extra. Each time includes building the model.
"""

import warnings

from harness import report, seconds

import pmopt

SHAPE, SCALE, PLANNED, FAILED = 2.5, 1000.0, 1.0, 5.0
KNOWN_AGE = 493.046958


def with_pmopt() -> float:
    model = pmopt.AgeReplacement(
        lifetime={"dist": "weibull", "shape": SHAPE, "scale": SCALE},
        costs={"replacement": PLANNED, "failure": FAILED - PLANNED},
    )
    return pmopt.solve(model, "exact", objective="cost")[0].policy["age"]


def with_relife() -> float:
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    return AgeReplacementPolicy(Weibull(SHAPE, 1 / SCALE)).compute_optimal_ar(cf=FAILED, cp=PLANNED)


def with_repyability() -> float:
    from repyability import NonRepairable
    from surpyval import Weibull

    unit = NonRepairable(Weibull.from_params([SCALE, SHAPE]))
    unit.set_costs_planned_and_unplanned(PLANNED, FAILED)
    return unit.find_optimal_replacement()


def main() -> None:
    report("age replacement: relative error", abs(with_pmopt() / KNOWN_AGE - 1), at_most=1e-8)
    ours = seconds(with_pmopt, repeats=20)
    report("age replacement: one optimum (ms)", 1e3 * ours)
    for name, peer in (("relife", with_relife), ("repyability", with_repyability)):
        try:
            with warnings.catch_warnings(action="ignore"):
                error, theirs = abs(peer() / KNOWN_AGE - 1), seconds(peer, repeats=20)
        except ImportError:
            print(f"{name} is not installed, so it is not compared")
            continue
        report(f"  times faster than {name} (its error: {error:.0e})", theirs / ours, at_least=1)
    for name in ("age_replacement", "minimal_repair", "cumulative_damage_pm"):
        front = seconds(lambda name=name: pmopt.solve(pmopt.example(name), "exact"))
        report(f"{name}: the exact front (ms)", 1e3 * front)


if __name__ == "__main__":
    main()
