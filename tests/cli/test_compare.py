import pandas as pd
import pytest

import pmopt

PUMP = {
    "lifetime": {"dist": "weibull", "shape": 2.2, "scale": 45_000},
    "costs": {"replacement": 12_000, "failure": 85_000},
    "durations": {"failure": 72},
    "time_unit": "hour",
}
AGE, BLOCK = pmopt.AgeReplacement(**PUMP), pmopt.BlockReplacement(**PUMP)


def test_age_replacement_beats_block_replacement(cli, tmp_path):
    files = [pmopt.save(BLOCK, tmp_path / "block.toml"), pmopt.save(AGE, tmp_path / "age.toml")]
    found = cli("compare", *files, "--algorithm", "exact", "--json", "--out", tmp_path).json
    assert (found["best"], [entry["name"] for entry in found["problems"]]) == (
        "age",
        ["block", "age"],
    )
    assert found["problems"][1]["recommended"]["cost_rate"] == pytest.approx(1.523062, rel=1e-5)
    assert found["problems"][1]["cheapest"]["cost_rate"] == pytest.approx(1.305668, rel=1e-6)
    assert pd.read_csv(tmp_path / "compare.csv").name.tolist() == ["age", "block"]
    assert (tmp_path / "compare.png").exists()


def test_the_margin_and_one_goal_for_all():
    held = AGE.with_values({"search.age": 30_000, "time_unit": "Hours"})
    priced = AGE.with_values({"goal.downtime_price": 3000})
    result = pmopt.compare({"today": held, "free": priced}, algorithm="exact")
    lead = 1 - (1.556679 + 3000 * 0.000248977) / (1.525174 + 3000 * 0.000909877)
    assert repr(result).startswith("Best: free")
    assert f"{lead:.1%} better in all" in repr(result)
    assert len(result.plot().get_legend().texts) == 2


def test_a_problem_that_cannot_meet_the_goal_loses():
    held = AGE.with_values({"search.age": 30_000})
    result = pmopt.compare(held, AGE, algorithm="exact", max_cost=1.4)
    assert result.best == "age_replacement 2"
    assert result.to_dict()["problems"][0]["recommended"] is None
    with pytest.raises(pmopt.InfeasibleError, match="max_cost = 1"):
        pmopt.compare([held, AGE], algorithm="exact", max_cost=1)


@pytest.mark.parametrize("change", [{"time_unit": "day"}, {"currency": "USD"}, {"time_unit": None}])
def test_other_units_are_refused(change):
    with pytest.raises(pmopt.InputError, match=next(iter(change))):
        pmopt.compare(AGE, BLOCK.with_values(change))


def test_a_sweep_leads_with_the_recommended_policy(tmp_path):
    model = AGE.with_values({"current.age": 30_000})
    pmopt.sweep(model, {"goal.downtime_price": [0, 3000]}, algorithm="exact", out=tmp_path)
    swept = pmopt.load_study(tmp_path)
    ages = [point.policy["age"] for point in swept.recommended()]
    assert ages == pytest.approx([17_164, 9600], abs=0.5)
    assert swept.to_dict()["runs"][0]["saving"] == pytest.approx(1.525174 - 1.305668, rel=1e-5)
    assert "9600" in repr(swept)
    costs = swept.plot(kind="line").lines[0].get_ydata()
    assert costs == pytest.approx([1.305668, 1.556679], rel=1e-5)
