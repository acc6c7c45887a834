import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

from pmopt._numerics.distributions import as_distribution

LAWS = [
    ({"dist": "weibull", "shape": 0.7, "scale": 3}, stats.weibull_min(0.7, scale=3)),
    ({"dist": "weibull", "shape": 30, "scale": 3}, stats.weibull_min(30, scale=3)),
    ({"dist": "gamma", "shape": 2.5, "scale": 4}, stats.gamma(2.5, scale=4)),
    ({"dist": "loglogistic", "shape": 3, "scale": 2}, stats.fisk(3, scale=2)),
    ({"dist": "exponential", "mean": 5}, stats.expon(scale=5)),
    ({"dist": "normal", "mean": 5, "sd": 3}, stats.norm(5, 3)),
    ({"dist": "normal", "mean": 2, "sd": 1, "min": 0, "max": 3}, stats.truncnorm(-2, 1, 2, 1)),
    ({"dist": "lognormal", "mu": 1, "sigma": 0.8}, stats.lognorm(0.8, scale=np.e)),
    ({"dist": "gompertz", "shape": 0.01, "rate": 0.5}, stats.gompertz(0.01, scale=2)),
    ({"dist": "uniform", "min": 1, "max": 4}, stats.uniform(1, 3)),
    (stats.invgauss(0.5, scale=2), stats.invgauss(0.5, scale=2)),
    (stats.weibull_min(2, loc=1), stats.weibull_min(2, loc=1)),
]
CHANCES = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.9999])


@pytest.mark.parametrize(("written", "peer"), LAWS)
class TestAgainstScipy:
    def test_functions(self, written, peer):
        x = peer.ppf(CHANCES)
        for law in (as_distribution(written), as_distribution(peer)):
            assert law.cdf(x) == pytest.approx(CHANCES, rel=1e-7)
            assert law.pdf(x) == pytest.approx(peer.pdf(x), rel=1e-9)
            assert law.hazard(x) == pytest.approx(peer.pdf(x) / peer.sf(x), rel=1e-8)
            assert law.ppf(CHANCES) == pytest.approx(x, rel=1e-8)
            assert law.isf(0.25) == pytest.approx(peer.isf(0.25))
            assert law.expectation() == pytest.approx(peer.mean(), rel=1e-7)

    def test_no_nan_at_the_extremes(self, written, peer):
        law, x = as_distribution(written), [-np.inf, -1, 0, 1e-300, 1e6, np.inf]
        for function in (law.pdf, law.cdf, law.sf, law.hazard, law.cumulative_hazard):
            assert not np.isnan(function(x)).any()
        assert law.cdf([-np.inf, np.inf]).tolist() == [0, 1]

    @pytest.mark.parametrize("rate", [1e-9, 0.1, 20.0])
    def test_laplace_loss(self, written, peer, rate):
        edges = np.maximum(peer.ppf([0, 0.1, 0.5, 0.99, 1 - 1e-5, 1 - 1e-10, 1 - 1e-15]), 0)
        expected = sum(
            integrate.quad(lambda x: -np.expm1(-rate * x) * peer.pdf(x), a, b, epsabs=1e-20)[0]
            for a, b in pairwise(edges)
        )
        assert as_distribution(written).laplace_loss(rate) == pytest.approx(
            expected, rel=1e-7, abs=0
        )

    def test_samples(self, written, peer):
        sample = as_distribution(written).sample(np.random.default_rng(1), 5000)
        assert stats.kstest(sample, peer.cdf).pvalue > 1e-3

    def test_survives_writing_and_pickling(self, written, peer):
        law = as_distribution(written)
        assert as_distribution(law.to_dict()) == law == pickle.loads(pickle.dumps(law))


def test_gamma_tail_does_not_underflow():
    law = as_distribution({"dist": "gamma", "shape": 2, "scale": 1})
    x = np.array([500.0, 700.0, 1e4, 1e12])
    assert law.log_sf(x) == pytest.approx(np.log1p(x) - x, rel=1e-12)
    assert law.hazard(x) == pytest.approx(x / (1 + x), rel=1e-10)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (2.0, 1 - np.exp(-0.6)),
        (stats.poisson(3), 1 - np.exp(3 * np.expm1(-0.3))),
        (stats.rv_discrete(values=([1, 4], [0.5, 0.5])), 1 - np.mean(np.exp([-0.3, -1.2]))),
    ],
)
def test_laplace_loss_of_discrete_laws(law, expected):
    assert as_distribution(law).laplace_loss(0.3) == pytest.approx(expected, rel=1e-12)


WEIBULL = stats.make_distribution(stats.weibull_min)


@pytest.mark.parametrize(
    ("variable", "peer"),
    [
        (stats.Normal(mu=5, sigma=3), stats.norm(5, 3)),
        (stats.Normal(), stats.norm()),
        (stats.Uniform(a=1, b=4), stats.uniform(1, 3)),
        (1000 * WEIBULL(c=2.5) + 10, stats.weibull_min(2.5, 10, 1000)),
        (stats.exp(stats.Normal(mu=1, sigma=0.8)), stats.lognorm(0.8, scale=np.e)),
        (stats.truncate(stats.Normal(mu=2, sigma=1), 0, 3), stats.truncnorm(-2, 1, 2, 1)),
        (
            stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=4)], weights=[0.25, 0.75]),
            stats.uniform(0, 4),
        ),
    ],
)
def test_scipys_random_variables(variable, peer):
    law, x = as_distribution(variable), peer.ppf(CHANCES)
    assert law.cdf(x) == pytest.approx(CHANCES, rel=1e-7)
    assert law.hazard(x) == pytest.approx(peer.pdf(x) / peer.sf(x), rel=1e-7)
    assert law.ppf(CHANCES) == pytest.approx(x, rel=1e-7)
    assert law.expectation() == pytest.approx(peer.mean(), rel=1e-7)
    assert stats.kstest(law.sample(np.random.default_rng(1), 2000), peer.cdf).pvalue > 1e-3
    edges = [-np.inf, -1, 0, 1e-300, 1e6, np.inf]
    assert not np.isnan([law.pdf(edges), law.cdf(edges), law.hazard(edges)]).any()


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this scipy has no discrete ones")
def test_a_discrete_random_variable():
    law = as_distribution(stats.Binomial(n=4, p=0.5))
    assert not law.continuous
    assert law.cdf(1.5) == pytest.approx(5 / 16)
    assert law.laplace_loss(0.3) == pytest.approx(1 - ((1 + np.exp(-0.3)) / 2) ** 4)


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (stats.Normal, "with its parameters given"),
        (stats.Normal(mu=[1, 2], sigma=1), "not an array"),
        (WEIBULL(c=-1), "invalid"),
    ],
)
def test_unusable_random_variables(variable, message):
    with pytest.raises(ValueError, match=message):
        as_distribution(variable)
