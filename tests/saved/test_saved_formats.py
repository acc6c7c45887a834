"""Files that released versions wrote must open whole. Never regenerate the samples."""

import json
import shutil
from pathlib import Path

import pytest

import pmopt

SAMPLES = Path(__file__).parent / "version_1"


def holds(found, saved):
    """Whether `found` has everything in `saved`. A later version may add keys."""
    if isinstance(saved, dict):
        return all(holds(found[key], value) for key, value in saved.items())
    if isinstance(saved, list):
        return len(found) == len(saved) and all(map(holds, found, saved))
    return found == saved


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.json")), ids=lambda path: path.stem)
def test_a_front_and_its_problem(path):
    saved, front = json.loads(path.read_text()), pmopt.Front.load(path)
    del saved["format_version"]
    assert holds(front.to_dict(), saved)
    assert holds(front.model.to_problem(), saved["problem"])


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
