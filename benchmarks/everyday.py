"""The fronts of the five everyday models, and single evaluations against repyability's.

The peer comes with the "benchmark" extra. Each time includes building the model.
"""

from functools import partial
from itertools import count

import numpy as np
from harness import report, seconds

import pmopt

NUDGES = count(0, 1e-6)
FRONTS = {
    "block_replacement": {},
    "failure_finding": {},
    "delay_time": {},
    "spare_stock": {},
    "virtual_age_pm": {},
    "virtual_age_pm, imperfect repair of type 2": {"maintenance.repair_age_kept": 0.5},
    "virtual_age_pm, imperfect repair of type 1": {
        "maintenance": {"age_kept": 0.3, "repair_age_kept": 0.5, "kijima": 1}
    },
}


def front(name: str, algorithm: str) -> pmopt.Front:
    model = pmopt.example(name.split(",")[0]).with_values(FRONTS[name])
    for key in {"lifetime", "defect"} & set(model.to_dict()):  # so that no run reuses a table
        model = model.with_values({f"{key}.scale": model.value(f"{key}.scale") + next(NUDGES)})
    return pmopt.solve(model, algorithm)


def weibull(shape: float) -> dict:
    return {"dist": "weibull", "shape": shape, "scale": 1000.0}


def our_block(shape: float, interval: float) -> float:
    costs = {"replacement": 200.0, "failure": 1800.0}
    model = pmopt.BlockReplacement(lifetime=weibull(shape), costs=costs)
    return model.evaluate(interval=interval).cost_rate


def our_proof_test(shape: float, interval: float) -> float:
    model = pmopt.FailureFinding(lifetime=weibull(shape))
    return model.evaluate(interval=interval, periods=np.inf).unavailability


def their_unit(shape: float, **policy: object):
    from repyability import RepairableRBD
    from surpyval import Exponential, Weibull

    life = Exponential.from_params([1e-3]) if shape == 1 else Weibull.from_params([1000.0, shape])
    unit = {"reliability": life, "repairability": "instant", **policy}
    return RepairableRBD([("in", "unit"), ("unit", "out")], {"unit": unit})


def their_block(shape: float, interval: float) -> float:
    plan = {"interval": interval, "policy": "block", "cost": 200.0}
    return their_unit(shape, repair_cost=2000.0, preventive=plan).expected_cost_rate()


def their_proof_test(shape: float, interval: float) -> float:
    return 1 - their_unit(shape, inspection={"interval": interval}).mean_availability()


def main() -> None:
    front("spare_stock", "nsga2")  # imports are not timed
    for name in FRONTS:
        for algorithm in ("exact", "nsga2"):
            time = seconds(partial(front, name, algorithm), repeats=2)
            report(f"{name}: the front by {algorithm} (s)", time, at_most=2)
    for what, ours, theirs, case in (
        ("block replacement", our_block, their_block, (2.5, 1500.0)),
        ("block replacement, falling hazard", our_block, their_block, (0.7, 5000.0)),
        ("proof test", our_proof_test, their_proof_test, (1.8, 100.0)),
        ("proof test, constant hazard", our_proof_test, their_proof_test, (1, 10.0)),
    ):
        time = seconds(partial(ours, *case), repeats=20)
        report(f"{what}: one evaluation (ms)", 1e3 * time)
        try:
            gap = abs(theirs(*case) / ours(*case) - 1)
        except ImportError:
            print("repyability is not installed, so it is not compared")
            continue
        ratio = seconds(partial(theirs, *case), repeats=20) / time
        report(f"  times faster than repyability (values differ by {gap:.0e})", ratio, at_least=1)


if __name__ == "__main__":
    main()
