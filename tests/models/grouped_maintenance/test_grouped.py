"""Shared visits, against known values, closed forms, simulation and enumeration."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import pmopt


def plan(model, interval, *every):
    return dict(zip(model.declared_decisions, (interval, *every), strict=True))


def one_part(**keys):
    return pmopt.GroupedMaintenance(components={"part": keys})


def random_line(seed, count, **keys):
    rng, parts = np.random.default_rng(seed), {}
    for name in "abcd"[:count]:
        copies, price = int(rng.integers(1, 4)), rng.uniform(1, 10)
        parts[name] = {
            "lifetime": stats.weibull_min(rng.uniform(0.7, 4), scale=rng.uniform(1, 6)),
            "on_failure": str(rng.choice(["replacement", "minimal_repair", "hidden"])),
            "copies": copies,
            "need": int(rng.integers(1, copies + 1)),
            "staggered": bool(rng.integers(2)),
            "costs": {"replacement": price, "repair": price * rng.uniform(1, 8)},
            "durations": {"replacement": rng.uniform(0, 0.01), "repair": rng.uniform(0, 0.6)},
        }
        if parts[name]["on_failure"] == "hidden" and rng.integers(2):
            parts[name] |= {"lifetime": stats.expon(scale=8), "common_cause": rng.uniform()}
    groups = {"x": {"of": ["a", "b"], "need": 1}, "y": {"of": list(parts), "need": count - 1}}
    return pmopt.GroupedMaintenance(
        components=parts,
        groups=dict(list(groups.items())[: rng.integers(3)]),
        costs={"visit": rng.uniform(0, 10), "downtime": rng.uniform(0, 100)},
        durations={"visit": rng.uniform(0, 0.01)},
        **keys,
    )


def test_the_conveyor_line():
    model = pmopt.example("grouped_maintenance")
    values = model.evaluate(**plan(model, 1200, 1, 6, 3, 2))
    assert values.cost_rate == pytest.approx(4.309838, abs=1e-6)
    assert values.unavailability == pytest.approx(0.00842095, abs=1e-8)
    (best,) = pmopt.solve(model, "exact", objective="cost")
    assert best.cost_rate == pytest.approx(4.173955, abs=1e-6)
    assert best.policy == pytest.approx(plan(model, 1495.3, 1, 4, 2, 1), rel=1e-4)


@pytest.mark.parametrize(
    ("need", "copies", "rate", "expected", "tabulated"),
    [
        (1, 1, 2.5e-6, 0.0108705, 1.1e-2),
        (1, 2, 2.5e-6, 0.00122159, 1.2e-3),
        (2, 3, 2.5e-6, 0.00147263, 1.5e-3),
    ],
)
def test_iec_61508_part_6(need, copies, rate, expected, tabulated):
    life = {"dist": "exponential", "mean": 1 / rate}
    model = one_part(lifetime=life, on_failure="hidden", copies=copies, need=need, common_cause=0.1)
    down = model.evaluate(**plan(model, 8760, 1)).unavailability
    assert down == pytest.approx(expected, rel=1e-5)
    assert float(f"{down:.2g}") == tabulated


def test_staggering_a_pair_leaves_five_eighths_of_its_downtime():
    pair = {"lifetime": stats.expon(scale=1e6), "on_failure": "hidden", "copies": 2, "need": 1}
    together, apart = (one_part(**pair, staggered=choice) for choice in (False, True))
    policy = plan(together, 0.5, 2)
    assert together.evaluate(**policy).unavailability == pytest.approx(1e-12 / 3, rel=1e-5, abs=0)
    assert apart.evaluate(**policy).unavailability == pytest.approx(5e-12 / 24, rel=1e-5, abs=0)


@pytest.mark.slow
def test_the_joint_replenishment_problem_of_stockpyl():
    life = {"lifetime": stats.weibull_min(2), "on_failure": "minimal_repair"}
    prices = {"a": (120, 80), "b": (840, 10), "c": (300, 25)}
    parts = {n: life | {"costs": {"replacement": c, "repair": r}} for n, (c, r) in prices.items()}
    model = pmopt.GroupedMaintenance(components=parts, costs={"visit": 600})
    (best,) = pmopt.solve(model, "exact", objective="cost")
    assert best.cost_rate == pytest.approx(837.8544, abs=1e-4)
    assert best.policy == pytest.approx(plan(model, 3.103164, 1, 3, 1), rel=1e-5)
    # Alone, each part is an economic order quantity.
    alone = [2 * np.sqrt((600 + price) * repair) for price, repair in prices.values()]
    saving = next(one for one in model.exhibit_policy(best.policy) if one.name == "grouping")
    assert saving.table["cost rate saved"][0] == pytest.approx(sum(alone) - 837.8544, rel=1e-3)


@pytest.mark.parametrize("on_failure", ["replacement", "minimal_repair"])
@pytest.mark.parametrize(("interval", "repair"), [(0.5, 0.2), (3, 0.01), (400, 0.05), (1, 2)])
def test_a_constant_hazard_with_a_fixed_repair_time(on_failure, interval, repair):
    def failures(time):
        number = np.arange(1, 600)
        return stats.gamma.cdf(time - (number - 1) * repair, number).sum()

    model = one_part(lifetime=stats.expon(), on_failure=on_failure, durations={"repair": repair})
    values = model.evaluate(**plan(model, interval, 1))
    down = integrate.quad(failures, max(interval - repair, 0), interval)[0]
    assert values.details["failure_rate"] == pytest.approx(failures(interval) / interval, rel=1e-6)
    assert values.unavailability == pytest.approx(down / interval, rel=1e-5)


@settings(max_examples=12)
@given(st.integers(0, 999), st.integers(2, 4), st.lists(st.integers(1, 6), min_size=4, max_size=4))
def test_it_agrees_with_its_simulation(seed, count, every):
    model = random_line(seed, count)
    policy = plan(model, 0.7, *every[:count])
    expected, played = model.evaluate(**policy), model.simulate(**policy, cycles=3000, seed=seed)
    assert played.cost_rate == pytest.approx(expected.cost_rate, abs=4 * played.cost_rate_se)
    assert played.unavailability == pytest.approx(
        expected.unavailability,
        abs=4 * played.unavailability_se + 1e-4,  # too rare to come up
    )
    assert played.details["length"] == pytest.approx(expected.details["length"])


def test_a_visit_with_nothing_due_is_skipped_and_the_calendar_says_so():
    life = {"lifetime": stats.expon(), "on_failure": "hidden"}
    model = pmopt.GroupedMaintenance(
        costs={"visit": 100},
        durations={"visit": 1},
        components={
            "a": life | {"costs": {"replacement": 10}, "durations": {"replacement": 2}},
            "b": life | {"copies": 2, "staggered": True, "costs": {"replacement": 1}},
        },
    )
    policy = plan(model, 10, 2, 6)
    calendar = model.exhibit_policy(policy)[0].table
    assert calendar == {
        "visit": [2, 3, 4, 6],
        "running time": [20, 30, 40, 60],
        "stop": [3, 1, 3, 3],
        "cost": [110, 101, 110, 111],
        "renew": ["a", "b #2", "a", "a, b #1"],
    }
    assert model.evaluate(**policy).cost_rate == pytest.approx(432 / 70)


def all_plans(model, intervals):
    choices = [decision.options for decision in model.decisions[1:]]
    return model.evaluate(**plan(model, *np.array(list(product(intervals, *choices))).T))


@settings(max_examples=2)
@given(st.integers(0, 999))
def test_the_front_is_that_of_all_plans(seed):
    model = random_line(seed, 3, search={"interval": [0.1, 0.25, 0.6]})
    every, found = all_plans(model, [0.1, 0.25, 0.6]), pmopt.solve(model, "exact").objectives
    ratios = found / np.column_stack([every.cost_rate, every.unavailability])[:, None]
    assert ratios.max(axis=2).min(axis=1).max() <= 1 + 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    "search",
    [{}, {"interval": {"step": 0.05}}, {f"{name}.every": [1, 2, 5, 7, 9] for name in "abc"}],
)
def test_no_plan_on_a_grid_beats_the_best_under_a_cap(search):
    model = random_line(5, 3, search=search)
    every = all_plans(model, 0.05 * np.array([1, 2, 4, 7, 12, 20]))
    cheapest = every.cost_rate.argmin()
    for cap in np.linspace(1.01 * every.unavailability.min(), every.unavailability[cheapest], 2):
        (best,) = pmopt.solve(model, "exact", objective="cost", max_unavailability=cap)
        assert best.unavailability <= cap
        assert best.cost_rate <= every.cost_rate[every.unavailability <= cap].min() * (1 + 1e-6)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"components.belt.common_cause": 0.1}, "components.belt.common_cause: needs"),
        ({"components.belt.on_failure": "mend"}, "components.belt.on_failure: must be"),
        ({"components.belt.lifetime": 100}, "components.belt.lifetime: must have a density"),
        ({"components.belt.time_unit": "day"}, "components.belt.time_unit: is 'day'"),
        ({"components.fan.need": 4}, "components.fan.need: is 4"),
        ({"groups.g.of": ["belts"]}, "groups.g.of: 'belts' is no component"),
        (
            {"search": {f"{name}.every": {"max": 40} for name in ("belt", "gearbox", "fan")}},
            r"search\.fan\.every: .* 27,720 visits",
        ),
    ],
)
def test_a_bad_line_is_named(values, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.example("grouped_maintenance").with_values(values)
