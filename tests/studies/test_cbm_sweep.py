"""The sweep over what a PM restores, from table 8.1 of Wang (2012)."""

import numpy as np
import pytest

import pmopt

pytestmark = pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")

# age_kept: the source's interval, periods and cost rate, all at thresholds (75, 21)
PRINTED = {
    0.5: (26.4380, 4, 29.1669),
    0.6: (22.7152, 5, 29.1440),
    0.7: (21.3134, 4, 29.2464),
    0.8: (20.0197, 4, 28.7932),
    0.9: (18.6232, 6, 27.2084),
}


def optima(formulation):
    """Each value's model, its cheapest policy, and the values of the source's policy."""
    values = {"formulation": formulation, "search.periods.max": 6}
    model = pmopt.example("threshold_cbm").with_values(values)
    vary = {"maintenance.age_kept": list(PRINTED)}
    swept = pmopt.sweep(model, vary, algorithm="exact", objective="cost", workers=1)
    for run, (interval, periods, _) in zip(swept.runs, PRINTED.values(), strict=True):
        changed = model.with_values(run.values)
        theirs = changed.evaluate(
            threshold_wear=75, threshold_drift=21, interval=interval, periods=periods
        )
        assert run.points[0].cost_rate <= theirs.cost_rate
        yield changed, run.points[0], theirs


def test_published():
    _, ours, theirs = zip(*optima("published"), strict=True)
    assert ours[-1].cost_rate == pytest.approx(27.624, abs=5e-4)
    # The source does not state its copulas, so its costs are only near ours.
    printed = [cost for *_, cost in PRINTED.values()]
    assert [point.cost_rate for point in theirs] == pytest.approx(printed, rel=0.045)


@pytest.mark.slow
def test_corrected():
    costs = []
    for model, best, _ in optima("corrected"):
        played = model.simulate(**best.policy, cycles=20_000, seed=1)
        error = np.hypot(best.cost_rate_se, played.cost_rate_se)
        assert best.cost_rate == pytest.approx(played.cost_rate, abs=4 * error)
        costs.append(best.cost_rate)
    assert costs[-1] == pytest.approx(30.4, abs=0.15)
