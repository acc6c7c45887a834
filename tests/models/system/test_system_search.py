"""A system's fronts, against known optima and against enumerating the plans."""

import pickle
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmopt
from pmopt._models import registry
from pmopt._search.pareto import nondominated


def pairs(count, kind=pmopt.System):
    components = {}
    for n in range(count):
        cost = 100 + 20 * (n % 4)
        components[f"c{n}"] = pmopt.AgeReplacement(
            lifetime={"dist": "weibull", "shape": 1.5 + n % 5 / 2, "scale": 1000 + 200 * (n % 7)},
            costs={"replacement": cost, "failure": cost * (2 + n % 3)},
            durations={"replacement": 4, "failure": 16 + 10 * (n % 3)},
        )
    groups = {f"p{n}": {"of": [f"c{n}", f"c{n + 1}"], "need": 1} for n in range(0, count, 2)}
    return kind(components=components, groups=groups)


class Unaided(pmopt.System):
    def start_policies(self, rng, count):
        return None

    def propose_policies(self, objective):
        return None

    def propose_for_goal(self, price, max_cost, max_unavailability):
        return None


class Oiled(pmopt.Model):
    """It costs price / interval + interval, and is down interval / 100 of the time."""

    name = "own_oiled"
    price: pmopt.Positive = 4.0

    def declare_decisions(self):
        return [pmopt.Real("interval", 0.1, 10)]

    def expected_cycle(self, policies):
        interval = policies["interval"]
        return pmopt.Cycle(self.price + interval**2, interval**2 / 100, interval)

    def play_cycles(self, policy, count, rng):
        return self.expected_cycle(policy)


@pytest.mark.parametrize(
    ("count", "figures", "cap", "least"),
    [
        (10, (2.838349, 0.000867043), 0.0008, 2.811381),
        pytest.param(50, (13.834340, 0.003992949), 0.0036, 13.693468, marks=pytest.mark.slow),
    ],
)
def test_pairs_in_series(count, figures, cap, least):
    model = pairs(count)
    values = model.evaluate(**{f"c{n}.age": 0.6 * (1000 + 200 * (n % 7)) for n in range(count)})
    assert (values.cost_rate, values.unavailability) == pytest.approx(figures, rel=1e-6)
    (best,) = pmopt.solve(model, "exact", objective="cost", max_unavailability=cap)
    assert best.unavailability <= cap
    assert best.cost_rate == pytest.approx(least, rel=1e-5)
    read = pmopt.solve(model, "exact").best(max_unavailability=cap)
    assert read.cost_rate == pytest.approx(least, rel=2e-4)


def test_the_cheapest_pumping_station_that_only_tests_its_generator():
    model = pmopt.example("system").with_values({"search": {"generator.periods": np.inf}})
    (best,) = pmopt.solve(model, "exact", objective="cost")
    assert best.cost_rate == pytest.approx(6.136867, abs=2e-6)
    assert list(best.policy.values()) == pytest.approx([3033, 9608, 2362, 1513, np.inf], rel=2e-3)


SHAPES = {
    "series and parallel": {"x": ("ab", 1), "y": ("cd", 2), "z": ("ye", 1)},
    "voting": {"x": ("abcde", 3)},
    "nested voting": {"x": ("ab", 2), "y": ("xcde", 2)},
    "bridge": {"w": ("ab", 1), "x": ("cd", 1), "y": ("aed", 1), "z": ("bec", 1)},
}


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=3)
@given(seed=st.integers(0, 999))
def test_the_front_is_that_of_all_plans(shape, seed):
    rng, ages = np.random.default_rng(seed), [0.15, 0.25, 0.4, 0.6, 0.9, np.inf]
    model = pmopt.System(
        components={
            name: pmopt.AgeReplacement(
                lifetime={"dist": "weibull", "shape": rng.uniform(1.5, 4), "scale": 1},
                costs={"replacement": rng.uniform(1, 5), "failure": rng.uniform(0, 3)},
                durations={"replacement": 0.002, "failure": rng.uniform(0.05, 0.5)},
                search={"age": ages},
            )
            for name in "abcde"
        },
        groups={name: {"of": list(of), "need": need} for name, (of, need) in SHAPES[shape].items()},
        costs={"downtime": rng.choice([0, 30])},
    )
    plans = np.array(list(product(ages, repeat=5))).T
    every = model.evaluate(**dict(zip(model.declared_decisions, plans, strict=True)))
    points = np.column_stack([every.cost_rate, every.unavailability])
    found = model.evaluate(**model.propose_policies("both").policies)
    ratios = (
        np.column_stack([found.cost_rate, found.unavailability])
        / points[nondominated(points), None]
    )
    assert ratios.max(axis=2).min(axis=1).max() <= 1 + 1e-9


def test_shared_members_are_owned_up_to():
    model = pairs(4).with_values({"groups.p2.of": ["c0", "c2", "c3"]})
    assert "since groups share c0" in pmopt.solve(model, "exact", objective="cost").notes[0]
    assert not any("share" in note for note in pmopt.solve(pairs(4), "exact").notes)


def test_a_search_is_narrowed_in_the_component_or_in_the_system():
    narrowed = {"components.c0.search.age.max": 100, "search.c1.age": {"step": 250, "max": 2000}}
    for point in pmopt.solve(pairs(4).with_values(narrowed), "exact"):
        assert point.policy["c0.age"] <= 100
        assert point.policy["c1.age"] % 250 == 0


def test_the_components_own_current_policies_are_the_systems():
    model = pairs(2).with_values({"components.*.current.age": 300})
    assert model.current_policy == {"c0.age": 300, "c1.age": 300}


@pytest.mark.slow
def test_a_components_constraint_is_kept():
    floor = "components.unit.maintenance.min_reliability"
    model = pmopt.System(components={"unit": pmopt.example("quasi_renewal_pm")})
    model = model.with_values({floor: 0.5})
    alone = pmopt.solve(model.components["unit"].model, "exact", objective="cost")[0]
    front = pmopt.solve(model, "exact")
    assert all(point.details["unit.reliability"] >= 0.5 for point in front)
    assert front[0].cost_rate == pytest.approx(alone.cost_rate, rel=2e-4)


def test_a_model_of_ones_own_is_a_component(tmp_path, monkeypatch):
    model = pmopt.System(components={"a": Oiled(), "b": {"model": Oiled, "price": 9, "copies": 2}})
    changed = pickle.loads(pickle.dumps(model)).with_values({"components.a.price": 16})
    (best,) = pmopt.solve(changed, "exact", objective="cost")
    assert best.cost_rate == pytest.approx(8 + 2 * 6, rel=1e-7)
    path = pmopt.save(changed, tmp_path / "own.toml")
    with pytest.raises(pmopt.InputError, match=r"components\.a\.model: 'own_oiled' is not known"):
        pmopt.load(path)
    monkeypatch.setattr(registry, "_registered", {"own_oiled": Oiled})
    assert pmopt.load(path) == changed
    front = pmopt.solve(changed, "exact")
    assert pmopt.Front.load(front.save(tmp_path / "front.json")).model == changed


@pytest.mark.slow
def test_a_model_of_ones_own_goes_to_workers():
    class Local(Oiled):
        pass

    model, prices = pmopt.System(components={"a": Local()}), {"components.a.price": [1, 25]}
    runs = pmopt.sweep(model, prices, algorithm="exact", objective="cost", workers=2).runs
    assert [run.points[0].cost_rate for run in runs] == pytest.approx([2, 10], rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["nsga2", "ga", "sa"])
def test_the_drivers_come_close_on_many_components(algorithm):
    exact = pmopt.solve(model := pairs(14), "exact")
    corner = exact.objectives.max(axis=0) + 0.1 * np.ptp(exact.objectives, axis=0)
    found = pmopt.solve(model, algorithm, seed=1, generations=5)
    assert found.hypervolume(corner) >= 0.99 * exact.hypervolume(corner)


@pytest.mark.slow
def test_the_polish_copes_with_fifty_decisions_unaided():
    options = {"objective": "cost", "max_unavailability": 0.0036, "generations": 3}
    (best,) = pmopt.solve(pairs(50, Unaided), "ga", **options)
    assert best.cost_rate == pytest.approx(13.693468, rel=1e-3)


def test_the_pictures_of_two_hundred_components_are_cut():
    model = pmopt.System(
        components={f"c{n}": {"unavailability": 1e-5 * (n + 1)} for n in range(200)}
    )
    importance, _, diagram = model.exhibit_policy({})
    assert len(importance.table["component"]) == 200
    assert list(importance.picture[0].y_ticks.values())[:2] == ["c199", "c198"]
    assert len(importance.picture[0].y_ticks) == 20
    *boxes, rest = next(m.values[2] for m in diagram.picture[0].marks if m.kind == "texts")
    assert boxes[-1].startswith("c199\n")
    assert rest.startswith(f"{200 - len(boxes)} more")
