"""Files that released versions wrote must open whole. Never regenerate the samples."""

import json
import math
import shutil
from pathlib import Path

import pytest

import pmopt
from pmopt._core.results import plain

SAMPLES = Path(__file__).parent / "version_1"


def holds(found, saved):
    """Whether `found` has everything in `saved`. A later version may add keys."""
    if isinstance(saved, dict):
        return all(holds(found[key], value) for key, value in saved.items())
    if isinstance(saved, list):
        return len(found) == len(saved) and all(map(holds, found, saved))
    return found == saved


@pytest.mark.parametrize(
    "path",
    sorted(SAMPLES.parent.glob("version_*/*.json")),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_a_front_and_its_problem(path):
    saved, front = json.loads(path.read_text()), pmopt.Front.load(path)
    del saved["format_version"]
    assert holds(front.to_dict(), saved)
    assert holds(plain(front.model.to_problem()), saved["problem"])


def test_a_front_of_version_1_gains_its_advice(tmp_path):
    front = pmopt.Front.load(SAMPLES / "age_replacement.json")
    assert front.recommended().cost_rate == pytest.approx(front.cheapest().cost_rate)
    assert front.recommended(max_failure_chance=0.01).policy["age"] == pytest.approx(
        1000 * (-math.log(0.99)) ** (1 / 2.5)
    )
    again = pmopt.Front.load(front.save(tmp_path / "front.json"))
    assert json.loads((tmp_path / "front.json").read_text())["format_version"] == 2
    assert (again, again.recommendation) == (front, front.recommendation)


def test_a_front_whose_model_is_unknown_recommends_one_of_its_points(tmp_path):
    saved = json.loads((SAMPLES / "age_replacement.json").read_text())
    saved["problem"] |= {"model": "someone_elses", "goal": 3, "current": 12}
    saved["settings"]["objective"] = "both"
    figures = [(1.0, 0.5), (1.2, 0.2), (1.5, 0.1), (50.0, 0.0)]
    saved["points"] = [
        {"policy": {"x": x}, "cost_rate": cost, "unavailability": down, "details": {}}
        for x, (cost, down) in enumerate(figures)
    ]
    (tmp_path / "front.json").write_text(json.dumps(saved))
    front = pmopt.Front.load(tmp_path / "front.json")
    assert repr(front).startswith("Recommended: x = 1.")
    assert front.recommended(max_cost=2).policy == {"x": 2}
    assert pmopt.Front.load(front.save(tmp_path / "again.json")).recommended() == front[1]


def test_sweeps_recommend_with_or_without_saved_advice():
    old = pmopt.load_study(SAMPLES / "sweep")
    assert old.recommended()[0] in old.runs[0].points
    assert old.recommended()[1] is None
    new = pmopt.load_study(SAMPLES.parent / "version_2/sweep")
    assert new.recommended()[0].policy == {"age": 8760}


def test_a_sweep():
    runs = pmopt.load_study(SAMPLES / "sweep").runs
    assert [run.status for run in runs] == ["ok", "invalid"]
    saved = json.loads((SAMPLES / "sweep/runs/000000.json").read_text())["policies"]
    assert [point.cost_rate for point in runs[0].points] == saved["cost_rate"]
    assert [point.policy["periods"] for point in runs[0].points] == saved["policy"]["periods"]


def test_a_sensitivity_study(tmp_path):
    shutil.unpack_archive(SAMPLES / "sensitivity.zip", tmp_path)
    study = pmopt.load_study(tmp_path)
    saved = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("runs/*.json"))]
    assert study.samples().regret.tolist() == [run["figures"]["regret"] for run in saved]
    assert study.indices["optimal_cost"]["costs.failure"]["first_order"] > 0.99
