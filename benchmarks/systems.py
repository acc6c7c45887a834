"""Whole systems: exact fronts, repyability beside them, the drivers, and grouped maintenance.

Name parts to run only those: exact, peer, large, drivers, grouped. The peer comes with the
"benchmark" extra. Each time includes building the model and finding the recommended policy.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from harness import peak_megabytes, report, seconds

import pmopt

KNOWN = {10: (0.0008, 2.811381), 50: (0.0036, 13.693468)}  # a cap, and the least cost under it


class Unaided(pmopt.System):
    """A system that gives the drivers no help."""

    def start_policies(self, rng, count):
        return None

    def propose_for_goal(self, price, max_cost, max_unavailability):
        return None


def component(number: int, spread: float = 0.0) -> dict:
    """Components repeat after 420, and alike ones share their work. `spread` tells them apart."""
    cost, scale = 100 + 20 * (number % 4), 1000 + 200 * (number % 7) + spread * number
    return {
        "model": "age_replacement",
        "lifetime": {"dist": "weibull", "shape": 1.5 + 0.5 * (number % 5), "scale": scale},
        "costs": {"replacement": cost, "failure": cost * (2 + number % 3)},
        "durations": {"replacement": 4, "failure": 16 + 10 * (number % 3)},
    }


def pairs(count: int, spread: float = 0.0, kind: type = pmopt.System) -> pmopt.System:
    """Parallel pairs in series."""
    return kind(
        components={f"c{n}": component(n, spread) for n in range(count)},
        groups={f"p{n}": {"of": [f"c{n}", f"c{n + 1}"], "need": 1} for n in range(0, count, 2)},
    )


def line(count: int) -> pmopt.GroupedMaintenance:
    """The same pairs at shared visits, with lives of many lengths and every kind of failure."""
    parts = {}
    for n in range(count):
        own = component(n)
        parts[f"c{n}"] = {
            "lifetime": own["lifetime"] | {"scale": own["lifetime"]["scale"] * 2 ** (n % 4)},
            "on_failure": ("replacement", "minimal_repair", "hidden")[n % 3],
            "costs": {
                "replacement": own["costs"]["replacement"],
                "repair": own["costs"]["failure"],
            },
            "durations": {"replacement": 1 + n % 4, "repair": own["durations"]["failure"]},
        }
    return pmopt.GroupedMaintenance(
        costs={"visit": 500, "downtime": 200},
        durations={"visit": 1},
        components=parts,
        groups=pairs(count).groups,
    )


def under_cap(count: int) -> float:
    options = {"objective": "cost", "max_unavailability": KNOWN[count][0]}
    return pmopt.solve(pairs(count), "exact", **options)[0].cost_rate


def exact() -> None:
    took = seconds(lambda: pmopt.solve(pairs(50), "exact"))
    report("50 components: the exact front (s)", took, at_most=2)
    cap, least = KNOWN[50]
    read = pmopt.solve(pairs(50), "exact").best(max_unavailability=cap).cost_rate
    for how, cost in (("read off that front", read), ("solved for", under_cap(50))):
        report(
            f"  least cost under a cap, {how}: error (%)", 100 * (cost / least - 1), at_most=0.02
        )


def with_repyability(count: int) -> float:
    from repyability import RepairableRBD
    from surpyval import Exponential, Weibull

    units, edges = {}, []
    for n in range(count):
        life, costs, times = (component(n)[key] for key in ("lifetime", "costs", "durations"))
        units[n] = {
            "reliability": Weibull.from_params([life["scale"], life["shape"]]),
            "repairability": Exponential.from_params([1 / sum(times.values())]),
            "replace_cost": sum(costs.values()),
            "preventive": {
                "interval": 0.6 * life["scale"],
                "duration": Exponential.from_params([1 / times["replacement"]]),
                "cost": costs["replacement"],
            },
        }
        first = n - n % 2
        edges += [(before, n) for before in ([first - 2, first - 1] if first else ["in"])]
    system = RepairableRBD([*edges, (count - 2, "out"), (count - 1, "out")], units)
    return system.optimal_replacement_intervals(min_availability=1 - KNOWN[count][0]).cost_rate


def peer() -> None:
    costs: list[float] = []
    try:
        import repyability  # noqa: F401
    except ImportError:
        print("repyability is not installed, so it is not compared")
        return
    with warnings.catch_warnings(action="ignore"):
        theirs = seconds(lambda: costs.append(with_repyability(10)), repeats=1)
    report("10 components: repyability's one point (s)", theirs)
    ours = seconds(lambda: pmopt.solve(pairs(10), "exact"))
    report("  times faster, for the whole front", theirs / ours, at_least=1)
    report(
        "  our cost under the cap, over theirs (%)",
        100 * (under_cap(10) / costs[0] - 1),
        at_most=0.02,
    )


def large() -> None:
    took = {n: seconds(lambda n=n: pmopt.solve(pairs(n, 0.1), "exact"), 1) for n in (250, 1000)}
    report("1,000 components, all different: the exact front (s)", took[1000], at_most=30)
    report("  times as long as 250, where linear is 4", took[1000] / took[250], at_most=5)
    code = (
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import pmopt, systems; "
        "pmopt.solve(systems.pairs(1000, 0.1), 'exact')"
    )
    report("  peak memory (MB)", peak_megabytes(code), at_most=1000)


def drivers() -> None:
    """Each front's hypervolume as a share of the exact one's, with and without the model's help."""
    from moocore import hypervolume

    for count, algorithms in ((20, ["nsga2"]), (100, ["nsga2", "ga", "sa"])):
        points = pmopt.solve(model := pairs(count), "exact").objectives
        corner = points.max(axis=0) + 0.1 * np.ptp(points, axis=0)
        whole = hypervolume(points, ref=corner) / 100
        seeds = model.evaluate(**model.start_policies(np.random.default_rng(1), 100))
        alone = hypervolume(np.column_stack([seeds.cost_rate, seeds.unavailability]), ref=corner)
        report(f"{count} components: hypervolume of 100 seeds alone (%)", alone / whole)
        for name in algorithms:
            fronts: list[pmopt.Front] = []
            took = seconds(lambda: fronts.append(pmopt.solve(pairs(count), name, seed=1)), 1)  # noqa: B023
            share = fronts[0].hypervolume(corner) / whole
            report(f"  {name}, in {took:.1f} s (%)", share, at_least=99 if count == 20 else None)
        bare = pmopt.solve(pairs(count, kind=Unaided), "nsga2", seed=1, polish=False)
        report("  nsga2 with no seeds and no polish (%)", bare.hypervolume(corner) / whole)


def grouped() -> None:
    took = seconds(lambda: pmopt.solve(line(30), "exact"), 1)
    report("30 components at shared visits: the exact front (s)", took, at_most=20)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (exact, peer, large, drivers, grouped)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
