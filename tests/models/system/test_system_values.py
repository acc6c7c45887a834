"""A system's figures, against known values, enumeration of its states and its own simulation."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmopt

POLICY = {
    "pump.age": 3000,
    "drive.age": 12000,
    "mains.age": 2500,
    "generator.interval": 1000,
    "generator.periods": np.inf,
}


@st.composite
def structures(draw):
    """Copies, and groups that may nest and share members."""
    copies, groups = {}, {}
    for name in "abcde"[: draw(st.integers(1, 5))]:
        count = draw(st.integers(1, 3 if len(copies) < 2 else 1))
        copies[name] = {"copies": count, "need": draw(st.integers(1, count))}
    for name in "wxyz"[: draw(st.integers(0, 4))]:
        members = draw(st.lists(st.sampled_from([*copies, *groups]), min_size=1, unique=True))
        groups[name] = {"of": members, "need": draw(st.integers(1, len(members)))}
    return copies, groups


def by_enumeration(copies, groups, downs):
    """The chance of being down. `downs` has a list of chances for each component."""
    owners = [name for name in copies for _ in downs[name]]
    chances = np.concatenate([downs[name] for name in copies])
    states = np.array(list(product([False, True], repeat=len(owners))))
    works = {
        name: states[:, np.equal(owners, name)].sum(axis=1) >= own["need"]
        for name, own in copies.items()
    }
    for name, group in groups.items():
        works[name] = np.sum([works[member] for member in group["of"]], axis=0) >= group["need"]
    held = {member for group in groups.values() for member in group["of"]}
    whole = np.all([works[name] for name in works if name not in held], axis=0)
    return np.where(states, 1 - chances, chances).prod(axis=1)[~whole].sum()


def table(model, name, **policy):
    exhibit = next(one for one in model.exhibit_policy(policy) if one.name == name)
    return {
        column: dict(zip(exhibit.table["component"], values, strict=True))
        for column, values in exhibit.table.items()
    }


def test_the_pumping_station():
    values = pmopt.example("system").evaluate(**POLICY)
    assert values.cost_rate == pytest.approx(6.245930, abs=1e-6)
    assert values.unavailability == pytest.approx(0.00406822, abs=1e-8)


@given(structures(), st.integers(0, 99))
def test_it_agrees_with_enumerating_the_states(structure, seed):
    copies, groups = structure
    chances = 10 ** np.random.default_rng(seed).uniform(-5, -0.2, len(copies))
    down = dict(zip(copies, chances, strict=True))
    parts = {n: {"unavailability": down[n], "cost_rate": 2, **own} for n, own in copies.items()}
    model = pmopt.System(components=parts, groups=groups, costs={"downtime": 7})
    downs = {name: [down[name]] * own["copies"] for name, own in copies.items()}
    expected = by_enumeration(copies, groups, downs)
    assert model.evaluate().unavailability == pytest.approx(expected, rel=1e-9, abs=0)
    assert model.evaluate().cost_rate == pytest.approx(
        2 * sum(map(len, downs.values())) + 7 * expected
    )
    found = table(model, "importance")
    assert sum(found["share of downtime"].values()) == pytest.approx(1)
    for name, (_, *others) in downs.items():
        lost, kept = (by_enumeration(copies, groups, downs | {name: [x, *others]}) for x in (1, 0))
        assert found["Birnbaum importance"][name] == pytest.approx(lost - kept, abs=1e-12)


@settings(max_examples=15)
@given(structures(), st.integers(0, 99))
def test_it_agrees_with_its_simulation(structure, seed):
    copies, groups = structure
    rng, parts, policy = np.random.default_rng(seed), {}, {}
    for name, own in copies.items():
        scale = 10 ** rng.uniform(0, 4)
        model, event, decision = [
            ("age_replacement", "failure", "age"),
            ("minimal_repair", "repair", "interval"),
            ("block_replacement", "failure", "interval"),
        ][rng.integers(3)]
        parts[name] = own | {
            "model": model,
            "lifetime": {"dist": "weibull", "shape": rng.uniform(0.8, 4), "scale": scale},
            "costs": {"replacement": scale, event: 3 * scale},
            "durations": {"replacement": 0.1 * scale, event: 0.4 * scale},
        }
        policy[f"{name}.{decision}"] = scale * rng.uniform(0.3, 1.5)
    model = pmopt.System(components=parts, groups=groups, costs={"downtime": 5})
    expected, played = model.evaluate(**policy), model.simulate(**policy, cycles=8000, seed=seed)
    assert played.cost_rate == pytest.approx(expected.cost_rate, abs=4 * played.cost_rate_se)
    assert played.unavailability == pytest.approx(
        expected.unavailability, abs=4 * played.unavailability_se + 1e-5
    )


def test_copies_with_equal_cycles_do_not_keep_in_step_and_the_errors_are_true():
    model = pmopt.System(components={"a": {"availability": 0.9, "copies": 2, "need": 1}})
    runs = [model.simulate(cycles=4000, seed=seed) for seed in range(60)]
    scores = np.array([(run.unavailability - 0.01) / run.unavailability_se for run in runs])
    assert abs(scores.mean()) < 0.5
    assert 0.7 < scores.std() < 1.3


def test_a_long_ring_of_shared_members():
    """Down when two neighbours are: one less the trace of a transfer matrix's power."""
    size, down = 200, 0.01
    ring = pmopt.System(
        components={f"c{n}": {"unavailability": down} for n in range(size)},
        groups={f"g{n}": {"of": [f"c{n}", f"c{(n + 1) % size}"], "need": 1} for n in range(size)},
    )
    works = np.trace(np.linalg.matrix_power([[1 - down, down], [1 - down, 0]], size))
    assert ring.evaluate().unavailability == pytest.approx(1 - works, rel=1e-9)


def test_shares_add_up_and_a_pair_splits_its_downtime():
    downs = {"alone": 1e-4, "big": 0.1, "small": 1e-3}
    model = pmopt.System(
        components={name: {"unavailability": down} for name, down in downs.items()},
        groups={"pair": {"of": ["big", "small"], "need": 1}},
    )
    found = table(model, "importance")
    assert found["share of downtime"] == pytest.approx(
        {"alone": 0.5, "big": 0.25, "small": 0.25}, 1e-3
    )
    assert found["cut by a spare copy"]["big"] == pytest.approx(0.45, rel=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"model": "run_to_failure"},
        {"model": "age_replacement", "policy": "run_to_failure"},
        {"model": "age_replacement", "policy": {"age": np.inf}},
    ],
)
def test_a_component_that_runs_to_failure_has_no_decision(keys):
    part = {
        "lifetime": {"dist": "exponential", "mean": 95},
        "costs": {"failure": 200},
        "durations": {"failure": 5},
    }
    model = pmopt.System(components={"lamp": part | keys})
    assert model.decisions == ()
    assert (model.evaluate().cost_rate, model.evaluate().unavailability) == pytest.approx((2, 0.05))
    assert model.evaluate().details["failure_rate"] == pytest.approx(0.01)


def test_a_system_can_be_a_component():
    station = pmopt.example("system")
    both = pmopt.System(components={"station": {"model": station, "copies": 2, "need": 1}})
    values = both.evaluate(**{f"station.{name}": value for name, value in POLICY.items()})
    assert values.unavailability == pytest.approx(0.00406822**2, rel=1e-5)
    assert both.with_values({}) == both


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"groups.power.of": ["mains", "power"]}, "groups.power: is inside itself"),
        (
            {"groups.power.of": ["mains", "b"], "groups.b.of": ["power"]},
            "power holds b holds power",
        ),
        ({"groups.power.of": ["main"]}, r"groups.power.of: 'main' .* did you mean 'mains'"),
        ({"groups.power.of": ["mains", "mains"]}, "names 'mains' twice"),
        ({"groups.power.need": 3}, "groups.power.need: is 3, but the group has 2 members"),
        ({"groups.pump.of": ["drive"]}, "groups.pump: is also the name of a component"),
        ({"components.pump.need": 4}, "components.pump.need: is 4"),
        ({"components.pump.copies": 0}, "components.pump.copies: must be"),
        ({"components.pump.time_unit": "day"}, "components.pump.time_unit: is 'day'.*'hour'"),
        ({"components.pump.lifetime.shape": -1}, r"components\.pump\.lifetime\.shape: must"),
        ({"components.pump.model": "age_replacment"}, "components.pump.model: .*age_replacement"),
        ({"components.pump.policy.agee": 1}, "components.pump.policy.agee: .* 'age'"),
        ({"components.pump.policy.age": -1}, "components.pump.policy.age: must be"),
        ({"components.pump.goal.max_cost": 1}, "components.pump.goal: belongs to the whole"),
        ({"components.extra": pmopt.example("multi_state").to_problem()}, "has no cost rate"),
        ({"components.extra.cost_rate": 1}, "components.extra.model: is missing"),
        ({"components": {"a.b": {"availability": 1}}, "groups": {}}, "'a.b' cannot be a name"),
        ({"components": {}}, "at least one component"),
        ({"components": {f"c{n}": {} for n in range(2001)}}, "limit of 2,000"),
    ],
)
def test_a_bad_system_is_named(values, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.example("system").with_values(values)


def test_another_spelling_of_the_time_unit_is_no_fault():
    model = pmopt.example("system").with_values({"components.pump.time_unit": "Hours"})
    assert model.evaluate(**POLICY).cost_rate == pytest.approx(6.245930, abs=1e-6)
