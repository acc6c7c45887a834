import json
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import pmopt
from pmopt._search import pareto

MODEL = pmopt.example("quasi_renewal_pm")


def front_of(*pairs):
    points = tuple(pmopt.Evaluation({"x": n}, *pair, {}) for n, pair in enumerate(pairs))
    return pmopt.Front(points, {"model": "made_up"}, {"objective": "both", "algorithm": "exact"})


STAIRS = front_of((1.0, 0.5), (2.0, 0.2), (4.0, 0.15), (11.0, 0.1))


def test_knee_best_and_hypervolume_by_hand():
    assert STAIRS.knee().cost_rate == 2
    assert STAIRS.best(max_cost=5).cost_rate == 4
    assert STAIRS.best(max_unavailability=0.2).cost_rate == 2
    assert STAIRS.best(max_cost=5, max_unavailability=0.3).cost_rate == 2
    assert STAIRS.hypervolume() == pytest.approx(0.04 + 2 * 0.34 + 7 * 0.39 + 0.44)
    assert STAIRS.to_frame().mark.tolist() == ["cheapest", "knee", "", "most available"]


def test_best_names_the_closest_value():
    with pytest.raises(pmopt.InfeasibleError, match=r"max_cost = 0\.5.* is 1,"):
        STAIRS.best(max_cost=0.5)
    with pytest.raises(pmopt.InfeasibleError, match=r"together with max_cost = 3.* is 0\.2,"):
        STAIRS.best(max_cost=3, max_unavailability=0.1)


def test_a_front_is_immutable():
    with pytest.raises(FrozenInstanceError):
        STAIRS.points = ()
    with pytest.raises(TypeError):
        STAIRS[0].policy["x"] = 1


@given(arrays(float, (30, 2), elements=st.integers(0, 12), fill=st.nothing()))
def test_nondominated_keeps_exactly_the_unbeaten(points):
    unbeaten = {tuple(p) for p in points if not ((points <= p).all(1) & (points < p).any(1)).any()}
    assert [tuple(p) for p in points[pareto.nondominated(points)]] == sorted(unbeaten)


@pytest.fixture(scope="module")
def front():
    return pmopt.solve(MODEL, generations=5, seed=None)


def test_a_saved_front_can_be_found_again_from_its_own_record(front, tmp_path):
    loaded = pmopt.Front.load(front.save(tmp_path / "front.json"))
    assert pmopt.solve(loaded.model, **loaded.settings) == front == loaded


def test_a_python_function_is_named_but_not_saved(tmp_path):
    front = pmopt.solve(MODEL.with_values({"shocks.rate": np.sqrt}), "exact", objective="cost")
    loaded = pmopt.Front.load(front.save(tmp_path / "front.json"))
    assert loaded.points == front.points
    with pytest.raises(pmopt.InputError, match="cannot be rebuilt"):
        _ = loaded.model


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a saved front"),
        ({"format_version": 99}, "upgrade pmopt"),
        ({"points": []}, "points"),
        ({"points": [{"policy": {}}]}, r"points\.0\.cost_rate: is missing"),
        ({"settings": 3}, "settings"),
    ],
)
def test_a_damaged_file_is_named(front, tmp_path, change, message):
    path = tmp_path / "front.json"
    path.write_text(json.dumps(front.to_dict() | change))
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.Front.load(path)
