import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pmopt


class Formula(pmopt.Model):
    """A model whose cost is least at setting = target, where it is 100 + a formula."""

    name = "formula"
    x: tuple[float, ...] = (0.0, 0.0, 0.0)
    weights: tuple[float, ...] | None = None
    target: float = 5.0

    def declare_decisions(self):
        return [pmopt.Real("setting", 0.01, 10)]

    def expected_cycle(self, policies):
        x = self.x
        if self.weights:
            height = np.dot(self.weights, x)
        else:  # Ishigami and Homma (1990)
            height = np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2
        cost = 100 + height + (policies["setting"] - self.target) ** 2
        return pmopt.Cycle(cost=cost, downtime=0.0, length=1.0)

    def play_cycles(self, policy, count, rng):
        return self.expected_cycle(policy)


def shares(study, kind, output="cost_rate"):
    return [table[kind] for table in study.indices[output].values()]


def held(model, law, **options):
    uncertainty = {f"x.{number}": law for number in range(len(model.x))}
    return pmopt.sensitivity(model, uncertainty, policy={"setting": 5}, workers=1, **options)


@pytest.mark.parametrize("method", ["fast", "sobol"])
def test_the_ishigami_function(method):
    study = held(Formula(), stats.uniform(-np.pi, 2 * np.pi), method=method)
    assert shares(study, "first_order") == pytest.approx([0.3139, 0.4424, 0], abs=0.03)
    # FAST counts a little of the other parameters' interaction in a total.
    assert shares(study, "total") == pytest.approx(
        [0.5576, 0.4424, 0.2437], abs=0.05 if method == "fast" else 0.03
    )


@settings(max_examples=6)
@given(st.lists(st.floats(0.5, 3), min_size=1, max_size=3), st.integers(0, 99))
def test_fast_does_not_lose_a_normal_distributions_tails(weights, seed):
    study = held(Formula(x=[0] * len(weights), weights=weights), stats.norm(), seed=seed)
    expected = np.square(weights) / np.square(weights).sum()
    assert shares(study, "first_order") == pytest.approx(expected, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "samples"), [("fast", 1000), ("sobol", 2560)])
def test_wu_and_ryan_2011_variance_shares(method, samples):
    """The expected shares are from tests/reference/variance_shares.py."""
    model = pmopt.example("uncertain_hazard")
    study = pmopt.sensitivity(model, method=method, samples=samples, regret=False)
    assert shares(study, "first_order", "optimal_cost") == pytest.approx(
        [0.607, 0.378, 0], abs=0.03
    )


def test_regret_has_a_closed_form():
    """The regret is (target - 5)², so with a normal target it is chi-square."""
    study = pmopt.sensitivity(
        Formula(), {"target": stats.norm(5, 1)}, method="sobol", samples=192, workers=1
    )
    table = study.samples()
    assert study.policy["setting"] == pytest.approx(5, abs=1e-5)
    assert table.regret.tolist() == pytest.approx((table.target - 5) ** 2, abs=1e-4)
    assert study.regret["mean"] == pytest.approx(1, abs=0.1)
    assert study.regret["p50"] == pytest.approx(stats.chi2(1).median(), abs=0.05)


@pytest.mark.parametrize("method", ["fast", "sobol"])
@pytest.mark.slow
def test_samples_outside_a_range_are_reported(method):
    model = pmopt.example("quasi_renewal_pm")
    with pytest.warns(pmopt.PmoptWarning) as caught:
        study = pmopt.sensitivity(
            model,
            {"costs.pm": stats.norm(40, 20), "costs.downtime": stats.uniform(200, 200)},
            method=method,
            samples=256,
            policy={"periods": 3, "interval": 5},
        )
    table = study.samples()
    assert ((table.status == "invalid") == (table["costs.pm"] < 0)).all()
    assert f"{(table['costs.pm'] < 0).sum()} of {len(table)} runs" in str(caught[0].message)
    assert len(study.to_dict()["without_result"]) == (table["costs.pm"] < 0).sum() > 0
    assert shares(study, "total", "unavailability") == [0, 0]


def test_a_seed_fixes_a_study_and_leaves_global_state_alone():
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, again, other = (held(Formula(), stats.norm(), samples=400, seed=n) for n in (1, 1, 2))
    assert first.to_dict() == again.to_dict() != other.to_dict()
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize(
    ("uncertainty", "options", "message"),
    [
        (None, {}, "uncertainty: is empty"),
        ({"targt": stats.norm()}, {}, "did you mean 'target'"),
        ({"x": stats.norm()}, {}, "uncertainty.x: is not a number"),
        ({"target": stats.norm()}, {"method": "morris"}, "method"),
        ({"target": stats.norm()}, {"samples": 10}, "needs at least 65"),
    ],
)
def test_bad_input_is_named(uncertainty, options, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.sensitivity(Formula(), uncertainty, **options)
