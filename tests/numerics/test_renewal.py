"""The renewal function, against closed forms and sums of lives."""

import math

import numpy as np
import pytest
from scipy import special, stats

from pmopt._numerics.distributions import as_distribution
from pmopt._numerics.renewal import RenewalFunction


def renewal(law, pause=0.0):
    return RenewalFunction(as_distribution(law), pause)


def test_the_weibull_table():
    counts = renewal(stats.weibull_min(2))([0.5, 1, 2])
    assert counts == pytest.approx([0.230794, 0.753691, 1.894039], abs=6e-7)


@pytest.mark.parametrize(
    ("shape", "scale", "pause"),
    [(0.1, 1e-9, 0), (0.5, 1, 0.03), (1, 1e9, 3), (3, 1e9, 0), (3, 1, 0.4), (400, 1e-9, 0)],
)
def test_sums_of_gamma_lives_are_gamma(shape, scale, pause):
    mean = shape * scale
    times = mean * np.geomspace(1e-3, 300, 23)
    number = np.arange(1, 900)[:, None]
    running = np.maximum(times - (number - 1) * pause * mean, 0)
    expected = special.gammainc(number * shape, running / scale).sum(axis=0)
    counts = renewal(stats.gamma(shape, scale=scale), pause * mean)(times)
    assert counts == pytest.approx(expected, rel=2e-6, abs=1e-9)


def test_uniform_lives():
    times = np.array([0.3, 1, 1.5, 2, 3.7])
    expected = [
        sum((k - t) ** k * math.exp(t - k) / math.factorial(k) for k in range(int(t) + 1)) - 1
        for t in times
    ]
    assert renewal(stats.uniform())(times) == pytest.approx(expected, rel=1e-6)


def test_an_infinite_mean():
    times = np.geomspace(0.1, 1e7, 9)
    number = np.arange(1, 30_000)[:, None]  # a sum of n Lévy lives is n² times one
    expected = special.erfc(number / np.sqrt(2 * times)).sum(axis=0)
    assert renewal(stats.levy())(times) == pytest.approx(expected, rel=1e-5)


def test_discrete_lives_are_counted_exactly():
    assert renewal(0.7)([0.69, 0.7, 1.39, 1.4, 70.1]).tolist() == [0, 1, 1, 2, 100]
    assert renewal(10, pause=math.pi)([10, 23.1, 23.2]).tolist() == [1, 1, 2]
    assert renewal(stats.geom(0.2))([1, 7.5, 1000]) == pytest.approx([0.2, 1.4, 200])


def test_the_ends_of_time():
    counts = renewal(stats.weibull_min(0.5))([-1, 0, 1e6, 1e18, np.inf])
    assert counts == pytest.approx([0, 0, 1e6 / 2 + 2, 1e18 / 2, np.inf], rel=1e-7)
