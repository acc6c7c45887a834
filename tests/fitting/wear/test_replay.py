"""Replays of four straight paths, against sums done by hand."""

import pandas as pd
import pytest

import pmopt

pytestmark = pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
POLICY = {"interval": 5, "threshold": 20}
# Replaced at 10; fails between inspections; replaced at 20; the record ends at 12.
PATHS = pd.DataFrame(
    {
        "unit": list("aabbccdd"),
        "time": [0, 16, 0, 10, 0, 30, 0, 12],
        "wear": [0, 40, 0, 38, 0, 33, 0, 6],
    }
)
FAILS_AT = 10 * 30 / 38


def model(**values):
    free = {"durations": {"inspection": 0, "replacement": 0, "failure": 0}}
    return pmopt.example("wear_inspection").with_values(free | values)


def test_each_unit_ends_as_its_path_says():
    played = pmopt.replay(model(), PATHS, **POLICY)
    units = played.to_frame()
    assert list(units.outcome) == ["replaced", "failed", "replaced", "unfinished"]
    assert list(units.age) == pytest.approx([10, FAILS_AT, 20, 12])
    assert list(units.cost) == [1100, 10_050, 1200, 100]
    assert played.cost_rate == pytest.approx(12_450 / (42 + FAILS_AT))
    assert "records end before their cycle does" in played.list_warnings()[0]


def test_a_hidden_failure_is_down_until_the_next_inspection():
    played = pmopt.replay(model(hidden=True, **{"costs.downtime": 2000}), PATHS, **POLICY)
    assert played.to_frame().cost[1] == pytest.approx(10_100 + 2000 * (10 - FAILS_AT))
    assert played.unavailability == pytest.approx((10 - FAILS_AT) / 52)


def test_falling_readings_are_played_alike():
    falling = model(**{"wear.start": 50, "wear.limit": 20})
    played = pmopt.replay(falling, PATHS.assign(wear=50 - PATHS.wear), interval=5, threshold=30)
    assert played.cost_rate == pytest.approx(12_450 / (42 + FAILS_AT))


def test_the_command_plays_the_current_policy_and_writes_its_files(cli, tmp_path):
    PATHS.to_csv(tmp_path / "paths.csv", index=False)
    current = ("--set", "current.interval=5", "--set", "current.threshold=20")
    out = ("--out", tmp_path / "out", "--json")
    run = cli("replay", "wear_inspection", tmp_path / "paths.csv", *current, *out)
    assert (run.json["units"], run.json["failed"], run.json["unfinished"]) == (4, 1, 1)
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written == {"replay.json", "units.csv", "replay.png"}


def test_a_model_without_readings_is_refused():
    with pytest.raises(pmopt.InputError, match="wear_inspection"):
        pmopt.replay(pmopt.example("age_replacement"), PATHS, age=5)
