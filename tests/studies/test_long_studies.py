import json
import os
import signal
import subprocess
import sys
import time

import pytest

import pmopt
from pmopt._studies import indices

MODEL = pmopt.example("quasi_renewal_pm")
VARY = {"costs.downtime": [100.0 + 10 * step for step in range(24)]}
OPTIONS = {"algorithm": "exact", "objective": "cost"}


@pytest.fixture(scope="module")
def straight_through():
    return pmopt.sweep(MODEL, VARY, workers=1, **OPTIONS).to_dict()


@pytest.mark.slow
@pytest.mark.parametrize("venue", [{"workers": 2}, {"workers": 2, "cluster": "local"}])
def test_the_venue_changes_nothing(straight_through, venue):
    assert pmopt.sweep(MODEL, VARY, **OPTIONS, **venue).to_dict() == straight_through


@pytest.mark.slow
def test_a_killed_study_resumes(straight_through, tmp_path):
    values = ",".join(map(str, VARY["costs.downtime"]))
    command = f"sweep quasi_renewal_pm --vary costs.downtime={values} --workers 1"
    command += " --algorithm exact --objective cost --out"
    with subprocess.Popen([sys.executable, "-m", "pmopt", *command.split(), tmp_path]) as study:
        while study.poll() is None and len(list(tmp_path.glob("runs/*.json"))) < 3:
            time.sleep(0.005)
        study.kill()
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*.json")}
    assert 3 <= len(saved) < 24
    with pytest.raises(pmopt.InputError, match=f"holds {len(saved)} of the study's 24 runs"):
        pmopt.load_study(tmp_path)

    assert pmopt.sweep(MODEL, VARY, out=tmp_path, **OPTIONS).to_dict() == straight_through
    assert {path: path.stat().st_mtime_ns for path in saved} == saved
    assert pmopt.load_study(tmp_path).to_dict() == straight_through


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends signals to a process group")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_unguarded_script_runs_on_a_local_cluster_and_stops_cleanly(tmp_path, number):
    (tmp_path / "script.py").write_text(
        "import signal, sys, pmopt\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "model, vary = pmopt.example('age_replacement'), {'costs.failure': range(2, 9000)}\n"
        "try:\n"
        "    pmopt.sweep(model, vary, policy={'age': 9}, cluster='local', workers=1, out='out')\n"
        "except KeyboardInterrupt:\n"
        "    sys.exit(130)\n"
    )
    with subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as study:
        while study.poll() is None and not any(tmp_path.glob("out/runs/*.json")):
            time.sleep(0.02)
        (os.killpg if number == signal.SIGINT else os.kill)(study.pid, number)
        assert (study.communicate()[1], study.returncode) == (b"", 128 + number)


def held(model=MODEL, vary=VARY, **options):
    return pmopt.sweep(model, vary, policy={"periods": 2, "interval": 5}, **options)


def test_a_damaged_run_is_done_again(tmp_path):
    first = held(out=tmp_path).to_dict()
    (tmp_path / "runs/000003.json").write_text('{"index": 3, "val')
    assert held(out=tmp_path).to_dict() == first


def test_a_run_at_other_values_is_done_again(tmp_path):
    first = held(out=tmp_path / "ours").to_dict()
    held(vary={"costs.downtime": [7.0, 8.0]}, out=tmp_path / "theirs")
    (tmp_path / "theirs/runs/000001.json").replace(tmp_path / "ours/runs/000001.json")
    with pytest.warns(pmopt.PmoptWarning, match="1 saved runs are not at this design's values"):
        assert held(out=tmp_path / "ours").to_dict() == first


def test_sobols_rounding_keeps_within_the_limit():
    assert len(indices.design("sobol", 2, 1000, seed=0, most=2000)) == 1024
    assert len(indices.design("sobol", 2, 1000, seed=0, most=1000)) == 512


@pytest.mark.parametrize(
    "other",
    [
        {"model": MODEL.with_values({"costs.pm": 41})},
        {"vary": {"costs.downtime": [100.0]}},
        {"one_at_a_time": True},
    ],
)
def test_another_studys_folder_is_refused(tmp_path, other):
    held(out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.json")}
    with pytest.raises(pmopt.InputError, match="holds another study"):
        held(out=tmp_path, **other)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.json")} == before


def test_python_functions_tell_studies_apart(tmp_path):
    held(MODEL.with_values({"shocks.rate": lambda age: 0.01 * age}), out=tmp_path)
    held(MODEL.with_values({"shocks.rate": lambda age: 0.01 * age}), out=tmp_path)
    with pytest.raises(pmopt.InputError, match="holds another study"):
        held(MODEL.with_values({"shocks.rate": lambda age: 0.02 * age}), out=tmp_path)


def test_a_newer_format_is_refused(tmp_path):
    held(out=tmp_path)
    manifest = tmp_path / "study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    with pytest.raises(pmopt.InputError, match="format version 99"):
        pmopt.load_study(tmp_path)
