"""Each model agrees with its simulation for any lifetime, and is blind to the unit of time."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pmopt

intervals = st.floats(-4, 1.2).map(lambda power: 1.013 * np.exp(power))
periods = st.sampled_from([np.inf, 7, 1, 2, 150])
shares = st.sampled_from([0.6, 1, 0, 0.25])
scales = st.sampled_from([1e9, 1e-7, 3600])
few = settings(max_examples=4)


def priced(scale, *events):
    """Costs and durations that grow from each kind of event to the next."""
    costs = {event: 4.0**rank for rank, event in enumerate(events)}
    return {"costs": costs, "durations": {name: c * scale / 900 for name, c in costs.items()}}


@pytest.fixture(scope="session")
def hold(assert_agrees):
    def check(build, scale, interval, cycles=20_000, **policy):
        plain = build(1.0).evaluate(interval=interval, **policy)
        scaled, _ = assert_agrees(build(scale), cycles, interval=interval * scale, **policy)
        assert scaled.cost_rate * scale == pytest.approx(plain.cost_rate, rel=2e-5)
        assert scaled.unavailability == pytest.approx(plain.unavailability, rel=2e-5)
        rate = plain.details["failure_rate"]
        assert scaled.details["failure_rate"] * scale == pytest.approx(rate, rel=2e-5, abs=1e-7)

    return check


@few
@given(interval=st.one_of(intervals, st.just(np.inf), st.just(30.3)), scale=scales)
def test_block_replacement(law, hold, interval, scale):
    def build(scale):
        tables = priced(scale, "replacement", "failure")
        return pmopt.BlockReplacement(lifetime=law(scale), **tables)

    hold(build, scale, interval, 5_000)


@settings(max_examples=8)
@given(interval=intervals, periods=periods, detection=shares, scale=scales)
def test_failure_finding(law, hold, interval, periods, detection, scale):
    assume(detection or periods < np.inf)

    def build(scale):
        tables = priced(scale, "inspection", "failure", "replacement")
        tables["costs"]["downtime"] = 30 / scale
        return pmopt.FailureFinding(lifetime=law(scale), detection=detection, **tables)

    hold(build, scale, interval, periods=periods)


@few
@given(interval=intervals, periods=periods, detection=shares, scale=scales, both=st.booleans())
def test_delay_time(law, hold, interval, periods, detection, scale, both):
    def build(scale):
        defect = law(scale) if both else {"dist": "gamma", "shape": 2, "scale": scale}
        tables = priced(scale, "inspection", "replacement", "failure")
        return pmopt.DelayTime(defect=defect, delay=law(scale / 7), detection=detection, **tables)

    hold(build, scale, interval, periods=periods)


@pytest.mark.slow
@pytest.mark.parametrize("kijima", [1, 2])
@few
@given(
    interval=st.floats(0.3, 0.6),
    periods=st.sampled_from([3, np.inf, 1]),
    kept=st.sampled_from([0.4, 0, 0.15]),
    repair_kept=shares,
    scale=scales,
)
def test_virtual_age_pm(law, hold, kijima, interval, periods, kept, repair_kept, scale):
    assume(periods < np.inf or kijima == 2 or kept == 0)
    repair_kept = repair_kept if law(1.0).continuous else 1
    assume(law(1.0).continuous or interval < 0.55)

    def build(scale):
        work = {"age_kept": kept, "repair_age_kept": repair_kept, "kijima": kijima}
        tables = priced(scale, "pm", "replacement", "repair")
        return pmopt.VirtualAgePM(lifetime=law(scale), maintenance=work, **tables)

    hold(build, scale, interval, 5_000, periods=periods)


@settings(max_examples=2)
@given(units=st.sampled_from([5, 1, 200]), stock=st.integers(0, 3), scale=scales)
def test_only_the_mean_of_a_lead_time_matters(law, assert_agrees, units, stock, scale):
    costs = {"holding": 1 / scale, "replacement": 1, "downtime": 9 / scale}
    model = pmopt.SpareStock(
        units=units, mean_life=units * scale, lead_time=law(scale), costs=costs
    )
    expected, played = assert_agrees(model, 5_000, stock=stock)
    assert played.details["fill_rate"] == pytest.approx(expected.details["fill_rate"], abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "policy"),
    [
        ("spare_stock", {"lead_time": {"dist": "lognormal", "mu": 4, "sigma": 0.5}}, {"stock": 2}),
        ("virtual_age_pm", {}, {"interval": 300, "periods": np.inf}),
        (
            "virtual_age_pm",
            {"maintenance": {"age_kept": 1, "repair_age_kept": 0.3}},
            {"interval": 300, "periods": np.inf},
        ),
    ],
)
def test_a_steady_state_has_honest_standard_errors(name, changes, policy):
    model = pmopt.example(name).with_values(changes)
    truth = model.evaluate(**policy).cost_rate
    runs = [model.simulate(cycles=400, seed=seed, **policy) for seed in range(40)]
    scores = np.array([(run.cost_rate - truth) / run.cost_rate_se for run in runs])
    assert abs(scores.mean()) < 0.5
    assert 0.7 < scores.std() < 1.3
