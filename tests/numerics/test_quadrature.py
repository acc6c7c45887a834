import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmopt import NumericalError
from pmopt._numerics.antiderivative import Antiderivative
from pmopt._numerics.quadrature import integrate


@given(exponent=st.floats(-0.6, 12), upper=st.floats(1e-6, 1e6))
def test_powers(exponent, upper):
    expected = upper ** (exponent + 1) / (exponent + 1)
    found = integrate(lambda x, which: x**exponent, 0, upper)
    assert found == pytest.approx([expected], rel=1e-7, abs=0)
    assert Antiderivative(lambda t: t**exponent / expected)(upper) == pytest.approx(1, rel=1e-9)


def test_each_interval_has_its_own_integrands():
    rates = np.linspace(0.1, 40, 3000)
    found = integrate(
        lambda x, which: np.stack([np.exp(-rates[which] * x), np.cos(rates[which] * x) + 1]),
        0,
        np.ones(3000),
    )
    assert found[0] == pytest.approx(-np.expm1(-rates) / rates, rel=1e-10)
    assert found[1] == pytest.approx(np.sin(rates) / rates + 1, rel=1e-10)


def test_divergence_is_an_error():
    with pytest.raises(NumericalError):
        integrate(lambda x, which: 1 / x, 0, 1)
    with pytest.raises(NumericalError):
        Antiderivative(lambda t: 1 / t)(1.0)


def test_antiderivative_of_a_jump_and_its_inverse():
    count = Antiderivative(lambda t: np.where(t < 3.3, 0.0, 2.0))
    assert count([1, 3.3, 10]) == pytest.approx([0, 0, 13.4], abs=1e-10)
    assert count.inverse([1, 13, 14], horizon=10) == pytest.approx([3.8, 9.8, np.inf])


def test_values_do_not_change_as_the_table_grows():
    count = Antiderivative(np.sqrt)
    early = count(2.7)
    assert count.inverse([18.0], horizon=1e9) == pytest.approx([9.0], rel=1e-12)
    assert count(2.7) == early
