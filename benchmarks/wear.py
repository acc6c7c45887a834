"""wear_inspection: the time of a front, and how fitted advice does on units that it never saw.

    python benchmarks/wear.py [SEEDS [PART ...]]        parts: front, cases, others, virkler

Virkler's cracks are read from the folder that PMOPT_TEST_DATA names.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from harness import report
from wear_sources import FAILURE, INSPECTION, LIKE_THE_CASES, OTHER_KINDS, REPLACEMENT

import pmopt
from pmopt._fitting.replay import replay_records
from pmopt._fitting.wear import fit_wear
from pmopt._records.readings import read_records

COSTS = {"costs.inspection": INSPECTION, "costs.replacement": REPLACEMENT, "costs.failure": FAILURE}
VIRKLER_BEST = 0.00455


def advice(table, limit):
    """The fitted model and its cheapest policy. The fit's own replay is skipped, for speed."""
    model = fit_wear(read_records(table), limit=limit, values=COSTS, advise=False).to_model()
    return model, model.evaluate(
        **{name: best[0] for name, best in model.promising_policies.items()}
    )


def front(_):
    effect = {"wear.effect": {"dist": "lognormal", "mu": 0, "sigma": 0.3}}
    variants = {
        "the bundled problem": {},
        "hidden failures": {"hidden": True, "costs.downtime": 2000},
        "Wiener wear": {"wear.process": "wiener"},
        "a random effect": effect,
        "Wiener wear and an effect": effect | {"wear.process": "wiener"},
        "an effect and reading error": effect | {"wear.reading_error": 1},
    }
    pmopt.solve(pmopt.example("age_replacement"))  # pays for the imports
    for name, values in variants.items():
        model, start = pmopt.example("wear_inspection").with_values(values), time.process_time()
        pmopt.solve(model)
        report(f"front, {name}: CPU seconds", time.process_time() - start, at_most=5)


def new_units(sources, seeds):
    for name, source in sources.items():
        units = source.draw(4000, np.random.default_rng(999))
        best, excess, miss = source.best_cost(units), [], []
        for seed in range(seeds):
            _, point = advice(source.table(20, np.random.default_rng(seed)), source.limit)
            (real,) = source.costs(units, point.policy["interval"], [point.policy["threshold"]])
            excess.append(100 * (real / best - 1))
            miss.append(100 * abs(point.cost_rate / real - 1))
        report(f"{name}: % over the best in hindsight, median of {seeds}", np.median(excess))
        report(f"{name}: the same, worst", max(excess), at_most=15)
        report(f"{name}: % between claimed and real cost, worst", max(miss), at_most=15)


def virkler(seeds):
    if not (folder := os.environ.get("PMOPT_TEST_DATA")):
        print("virkler: skipped, as PMOPT_TEST_DATA is not set")
        return
    table = pmopt.read_table(Path(folder) / "virkler.csv")
    level, cracks = table.columns[0], np.array(table.columns[1:])
    orders = [cracks, np.append(cracks[::2], cracks[1::2])]
    orders += [np.random.default_rng(seed).permutation(cracks) for seed in range(seeds)]
    replays = []
    for halves in (order.reshape(2, -1) for order in orders):
        for fitted, other in (halves, halves[::-1]):
            model, point = advice(table[[level, *fitted]], 49.8)
            replays.append(
                replay_records(model, read_records(table[[level, *other]]), point.policy)
            )
    excess = [100 * (replay.cost_rate / VIRKLER_BEST - 1) for replay in replays]
    failing = sum(replay.failed > 0 for replay in replays)
    report(f"virkler: halves with a failure, of {len(replays)}", failing, at_most=0)
    report("virkler: % over the best in hindsight, median", np.median(excess))
    report("virkler: the same, worst", max(excess), at_most=5)


PARTS = {
    "front": front,
    "cases": lambda seeds: new_units(LIKE_THE_CASES, seeds),
    "others": lambda seeds: new_units(OTHER_KINDS, seeds),
    "virkler": virkler,
}

if __name__ == "__main__":
    for part in sys.argv[2:] or PARTS:
        PARTS[part](int(sys.argv[1]) if sys.argv[1:] else 3)
