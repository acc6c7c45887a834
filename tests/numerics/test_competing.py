"""Failure modes in series."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import pmopt
from pmopt._numerics.distributions import as_distribution


def weibull(shape, scale):
    return {"dist": "weibull", "shape": shape, "scale": scale}


def competing(*modes):
    return {"dist": "competing", "of": list(modes)}


DEVICE_G = competing(weibull(0.670993, 449.4689), weibull(4.337282, 340.3842))
CHANCES = np.array([1e-200, 1e-9, 0.01, 0.5, 0.99])


def test_weibulls_of_one_shape_are_a_weibull():
    law = as_distribution(competing(weibull(2, 3), weibull(2, 4)))
    peer, x = stats.weibull_min(2, scale=2.4), np.array([1e-9, 0.5, 3, 20])
    assert law.log_sf(x) == pytest.approx(peer.logsf(x), rel=1e-12)
    assert law.pdf(x) == pytest.approx(peer.pdf(x), rel=1e-12, abs=0)
    assert law.ppf(CHANCES) == pytest.approx(peer.ppf(CHANCES), rel=1e-12, abs=0)
    assert law.isf(CHANCES) == pytest.approx(peer.isf(CHANCES), rel=1e-12)
    assert law.expectation() == pytest.approx(2.4 * special.gamma(1.5), rel=1e-10)
    assert law.ppf([0, 1]).tolist() == [0, np.inf]


sizes = st.floats(-6, 9).map(lambda power: 10**power)
modes = st.one_of(
    st.builds(stats.weibull_min, st.floats(0.2, 80), scale=sizes),
    st.builds(stats.lognorm, st.floats(0.02, 3), scale=sizes),
    st.builds(stats.gamma, st.floats(0.3, 50), scale=sizes),
    st.builds(stats.fisk, st.floats(0.3, 20), scale=sizes),
    sizes.map(lambda size: stats.norm(size, size / 3)),
    sizes.map(lambda size: stats.uniform(size, size)),
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(modes, min_size=1, max_size=4))
def test_quantiles_invert_the_product_of_survivals(peers):
    law, chances = as_distribution(competing(*peers)), np.array([1e-4, 0.1, 0.5, 0.99, 1 - 1e-6])
    with np.errstate(all="ignore"):
        survival = np.prod([peer.sf(law.isf(chances)) for peer in peers], axis=0)
    assert survival == pytest.approx(chances, rel=1e-8)
    assert np.isfinite(law.rule()[0]).all()
    edges = [-np.inf, -1, 0, 1e-300, 1e300, np.inf]
    assert not np.isnan([law.pdf(edges), law.cdf(edges), law.hazard(edges)]).any()


def test_mean_and_samples():
    law = as_distribution(competing(weibull(0.5, 900), weibull(60, 100)))
    area = integrate.quad(lambda x: np.exp(-((x / 900) ** 0.5) - (x / 100) ** 60), 0, 120)[0]
    assert law.expectation() == pytest.approx(area, rel=1e-8)
    assert stats.kstest(law.sample(np.random.default_rng(1), 5000), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("shape", "finite"), [(0.4, False), (0.5, False), (0.9, True)])
def test_the_mean_of_heavy_tails(shape, finite):
    mean = as_distribution(competing(stats.fisk(shape), stats.fisk(shape))).expectation()
    expected = special.beta(1 / shape, 2 - 1 / shape) / shape if finite else np.inf
    assert mean == pytest.approx(expected, rel=1e-6)


def test_the_best_age_of_meeker_and_escobars_device_g():
    costs = {"replacement": 1, "failure": 9}
    best = pmopt.solve(pmopt.AgeReplacement(lifetime=DEVICE_G, costs=costs)).best()
    assert best.policy["age"] == pytest.approx(205.42, abs=0.01)
    assert best.cost_rate == pytest.approx(0.0386426, abs=1e-7)


def test_dotted_names_and_saving(tmp_path):
    model = pmopt.example("age_replacement").with_values({"lifetime": DEVICE_G})
    changed = model.with_values({"lifetime.of.1.shape": 3})
    assert changed.value("lifetime.of.1") == weibull(3, 340.3842)
    assert pmopt.load(pmopt.save(changed, tmp_path / "modes.toml")) == changed != model


@pytest.mark.parametrize(
    ("lifetime", "message"),
    [
        (competing(), "lifetime.of: must list from 1"),
        (competing(weibull(2, 1), 5), "lifetime.of.1: must be a distribution with a density"),
        (competing(weibull(2, 1), weibull(-2, 1)), "lifetime.of.1.shape: must be greater"),
        ({"dist": "competing", "of": weibull(2, 1)}, "lifetime.of: must be a list"),
        ({"dist": "competng"}, "did you mean 'competing'"),
    ],
)
def test_errors_name_the_mode(lifetime, message):
    with pytest.raises(pmopt.InputError, match=message):
        pmopt.example("age_replacement").with_values({"lifetime": lifetime})
