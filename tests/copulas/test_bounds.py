import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmopt import InputError
from pmopt._copulas import copula, frechet_bounds, kendall_bounds, spearman_bounds

U, V = np.meshgrid(np.linspace(0, 1, 21), np.linspace(0, 1, 21))

COPULAS = st.one_of(
    st.builds(copula, st.just("gaussian"), rho=st.floats(-0.99, 0.99)),
    st.builds(copula, st.sampled_from(["clayton", "rotated_gumbel"]), theta=st.floats(1, 30)),
    st.builds(copula, st.just("frank"), theta=st.floats(-40, 40)),
)


@given(COPULAS)
def test_a_copula_lies_within_the_bounds_for_its_rank_correlation(joined):
    least, most = frechet_bounds(U, V)
    values = joined.cdf(U, V)
    for lower, upper in (
        kendall_bounds(U, V, joined.kendall_tau()),
        spearman_bounds(U, V, joined.spearman_rho()),
    ):
        assert (np.diff([least, lower, values, upper, most], axis=0) > -1e-12).all()


@pytest.mark.parametrize("bounds", [kendall_bounds, spearman_bounds])
def test_perfect_correlation_leaves_one_copula(bounds):
    for bound in bounds(U, V, 1):
        assert bound == pytest.approx(np.minimum(U, V), abs=1e-12)
    for bound in bounds(U, V, -1):
        assert bound == pytest.approx(np.maximum(U + V - 1, 0), abs=1e-12)


@pytest.mark.parametrize("rho", [0.6, 0.9, 0.999])  # the last has complex cube roots
def test_the_lower_bounds_are_attained_by_a_shuffle(rho):
    """Nelsen et al. (2001): swap two neighbouring strips of the diagonal to bring C(u, v) down."""
    u, v = 0.35, 0.65
    for bounds, correlation in (
        (spearman_bounds, lambda a, b: 1 - 6 * a * b * (a + b)),
        (kendall_bounds, lambda a, b: 1 - 4 * a * b),
    ):
        lower = bounds(u, v, rho)[0]
        assert correlation(u - lower, v - lower) == pytest.approx(rho, abs=1e-12)


def test_frechet_bounds_of_three():
    assert frechet_bounds([0.9, 0.8, 0.7]) == pytest.approx((0.4, 0.7))


def test_a_correlation_out_of_range_is_named():
    with pytest.raises(InputError, match="tau: must be a number from -1 to 1"):
        kendall_bounds(0.5, 0.5, 1.5)
