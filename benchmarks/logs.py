"""Fits to maintenance logs: against surpyval, and a million events."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import peak_megabytes, report, seconds
from surpyval.recurrent import GeneralizedRenewal

import pmopt


def draw_log(units: int, events: int, kijima: int, pm_share: float = 0.0) -> pd.DataFrame:
    """Weibull (2.5, 1000). A repair keeps half of the age, and a PM at a random time a fifth."""
    rng = np.random.default_rng(0)
    age, virtual, rows = np.zeros(units), np.zeros(units), []
    for number in range(events):
        run = 1000 * ((virtual / 1000) ** 2.5 + rng.exponential(size=units)) ** 0.4 - virtual
        last = number == events - 1
        wait = rng.exponential(600 / (pm_share or 1), units) if pm_share or last else np.inf
        wait = run * rng.random(units) if last else wait
        failed, run = run < wait, np.minimum(run, wait)
        kept = np.where(failed, 0.5, 0.2)
        age, virtual = age + run, virtual + kept * run if kijima == 1 else kept * (virtual + run)
        event = np.where(failed, "failure", "end" if last else "PM")
        rows.append(pd.DataFrame({"unit": np.arange(units), "hours": age, "event": event}))
    return pd.concat(rows).sort_values(["unit", "hours"], ignore_index=True)


def against_surpyval(units: int, kijima: int) -> None:
    log = draw_log(units, 10, kijima)
    columns = log.hours.to_numpy(), log.unit.to_numpy(), (log.event == "end").to_numpy(int)

    def ours():
        return pmopt.fit_events(log, f"kijima{kijima}").best

    def theirs():
        return GeneralizedRenewal.fit(*columns, kijima="i" * kijima)

    what = f"Kijima {kijima}, {len(log):,} events"
    report(f"{what}: times faster than surpyval", seconds(theirs) / seconds(ours), at_least=5)
    report("  log-likelihood, less surpyval's", ours().log_likelihood - theirs().log_likelihood)


def million() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        draw_log(50_000, 20, 2, pm_share=1).to_csv(path, index=False)
        words = ["fit", "events", str(path), "--out", folder]
        start = time.perf_counter()
        peak = peak_megabytes(f"from pmopt._cli.main import main; assert not main({words!r})")
    report(
        "A million events by the command, with --out: s", time.perf_counter() - start, at_most=30
    )
    report("  peak memory, MB", peak, at_most=1024)


if __name__ == "__main__":
    for size in (40, 1000):
        for kind in (1, 2):
            against_surpyval(size, kind)
    if "--quick" not in sys.argv:
        million()
