"""Fitting life records: time and memory from a CSV file to all six families with intervals."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import peak_megabytes, report, seconds
from scipy import stats

import pmopt

SHAPE, SCALE = 2.5, 1000.0


def records(count: int) -> pd.DataFrame:
    """Distinct ages. Half of the units enter late, and about half are suspended."""
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 500, count) * (rng.random(count) < 0.5)
    life = SCALE * ((entry / SCALE) ** SHAPE + rng.exponential(size=count)) ** (1 / SHAPE)
    seen = entry + rng.uniform(0, 1500, count)
    status = np.where(life <= seen, "Failed", "Suspended")
    return pd.DataFrame({"hours": np.minimum(life, seen), "status": status, "entry": entry})


def fit_file(path: Path) -> dict:
    return pmopt.fit_life(pmopt.read_table(path)).to_dict()


def against_scipy() -> None:
    table = records(100_000).query("entry == 0")
    data = stats.CensoredData.right_censored(table["hours"], table["status"] == "Suspended")
    ours = seconds(lambda: pmopt.fit_life(table, "weibull"))
    theirs = seconds(lambda: stats.weibull_min.fit(data, floc=0), repeats=1)
    report(f"a Weibull fit to {len(table):,} records: times faster than scipy", theirs / ours)


def understanding() -> None:
    """What it costs to work out a table whose spare columns must all be questioned."""
    table, rng = records(1_000_000), np.random.default_rng(1)
    spare = {
        "id": [f"P{row}" for row in range(len(table))],
        "site": rng.choice(list("ABCD"), len(table)),
        "year": rng.integers(2000, 2020, len(table)),
        "load": rng.random(len(table)),
    }
    crowded = table.assign(**spare)
    plain, full = (seconds(lambda t=t: pmopt.fit_life(t, "weibull"), 2) for t in (table, crowded))
    report("a Weibull fit to a million records in memory (s)", plain)
    report("  with four spare columns, over that", full / plain, at_most=2.5)


def main() -> None:
    against_scipy()
    understanding()
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        records(100_000).to_csv(small, index=False)
        records(1_000_000).to_csv(large, index=False)
        tenth, whole = seconds(lambda: fit_file(small), 2), seconds(lambda: fit_file(large), 2)
        report("a million records, from the file to six families with intervals (s)", whole)
        report("  over the time of 100,000", whole / tenth, at_most=15)
        report("  of which reading the file (s)", seconds(lambda: pmopt.read_table(large), 1))
        shape = fit_file(large)["best"]["parameters"]["shape"]
        report("  relative error of the shape", abs(shape / SHAPE - 1), at_most=0.005)
        if sys.platform == "linux":
            code = f"import pmopt; pmopt.fit_life(pmopt.read_table({str(large)!r})).to_dict()"
            report("  peak memory (MB)", peak_megabytes(code), at_most=1000)


if __name__ == "__main__":
    main()
