"""Sweeps and sensitivity studies: time, speed-up on all cores, and growth with the runs."""

import warnings
from functools import partial

import numpy as np
from harness import peak_megabytes, report, seconds
from joblib.externals.loky import get_reusable_executor

import pmopt

MODEL = pmopt.example("quasi_renewal_pm")


def published_tables() -> None:
    """The 72 cells of Wang (2012)."""
    model = MODEL.with_values({"formulation": "published"})
    vary = {
        "maintenance.improvement_factor": np.linspace(0.1, 0.9, 9),
        "maintenance.interval_ratio": [0.6, 0.7, 0.8, 0.9],
    }
    with warnings.catch_warnings(action="ignore", category=pmopt.PmoptWarning):
        for objective in ("cost", "unavailability"):
            pmopt.sweep(model, vary, algorithm="exact", objective=objective)


def study(runs: int, workers: int) -> None:
    vary = {"costs.downtime": np.linspace(100, 500, runs)}
    pmopt.sweep(MODEL, vary, algorithm="exact", objective="cost", workers=workers)


def one_round() -> list[float]:
    """Time each study once. Rounds take turns, since a shared machine's speed drifts."""
    times = [seconds(partial(study, *size), 1) for size in ((80, 1), (800, 1), (800, 2))]
    get_reusable_executor().shutdown()  # so that the next round starts its own workers
    return times


def memory(runs: int) -> float:
    return peak_megabytes(
        "import numpy as np, pmopt\n"
        f"vary = {{'costs.failure': np.linspace(2, 20, {runs})}}\n"
        "model = pmopt.example('age_replacement')\n"
        "pmopt.sweep(model, vary, algorithm='exact', objective='cost', workers=1)"
    )


def main() -> None:
    study(2, workers=1)
    short, long, shared = np.mean([one_round() for _ in range(3)], axis=0)
    report("800 optima on one core (s)", long)
    report("  time over that of 80", long / short, at_most=11)
    report("  speed-up on 2 cores, their start included", long / shared, at_least=1.7)
    few, many = memory(1000), memory(10_000)
    report("10,000 runs: peak memory (MB)", many)
    report("  memory over that of 1,000", many / few, at_most=1.25)
    report("the 72 published cells (s)", seconds(published_tables, repeats=1), at_most=30)
    uncertain = pmopt.example("uncertain_hazard")
    fast = seconds(lambda: pmopt.sensitivity(uncertain), repeats=1)
    report("999 FAST samples of an optimum, with regret (s)", fast, at_most=30)


if __name__ == "__main__":
    main()
