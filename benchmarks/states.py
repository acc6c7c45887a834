"""Fitting states that are graded at inspections: the error in the mean sojourns, and the time."""

import sys
from pathlib import Path

from harness import report, seconds
from scipy.special import gamma

import pmopt

sys.path.insert(0, str(Path(__file__).parent.parent / "tests/fitting/states"))
from conftest import inspect_units

MEAN_SOJOURN = 2.2 * gamma(1.5)


def worst_error(inspected: str | None) -> float:
    """Over both sojourns and eight samples of 600 units, inspected every two years."""
    fits = (pmopt.fit_states(inspect_units(600, seed), inspected=inspected) for seed in range(8))
    return max(abs(law.expectation() / MEAN_SOJOURN - 1) for fit in fits for law in fit.sojourns)


if __name__ == "__main__":
    report("Worst error in a mean sojourn, %", 100 * worst_error(None), at_most=15)
    report("The same with changes dated to their inspections, %", 100 * worst_error("none"))
    for count in (600, 6000):
        records = inspect_units(count, seed=0)
        report(f"Seconds for {count:,} units", seconds(lambda r=records: pmopt.fit_states(r), 1))
