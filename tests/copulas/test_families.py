import pickle
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from pmopt import InputError
from pmopt._copulas import copula

TYPICAL = [
    copula("independence"),
    copula("gaussian", rho=0.6),
    copula("gaussian", rho=-0.4),
    copula("student_t", rho=0.76, df=3.1793),
    copula("student_t", rho=-0.3, df=5),
    copula("clayton", theta=2.2932),
    copula("gumbel", theta=1.8075),
    copula("rotated_clayton", theta=1.5),
    copula("rotated_gumbel", theta=2.2695),
    copula("frank", theta=6),
    copula("frank", theta=-4),
    copula("plackett", theta=12),
    copula("plackett", theta=0.2),
    copula("sjc", upper_tail=0.2, lower_tail=0.6),
]
EXTREME = [
    *(copula("gaussian", rho=rho) for rho in (-0.9999, 0, 0.9999)),
    *(copula("student_t", rho=rho, df=df) for rho in (-0.99, 0.999) for df in (0.5, 1e5)),
    *(copula(name, theta=t) for name in ("clayton", "rotated_clayton") for t in (1e-9, 500)),
    *(copula(name, theta=t) for name in ("gumbel", "rotated_gumbel") for t in (1, 500)),
    *(copula("frank", theta=theta) for theta in (-700, 0, 1e-9, 700)),
    *(copula("plackett", theta=theta) for theta in (1e-6, 1, 1e6)),
    *(
        copula("sjc", upper_tail=upper, lower_tail=lower)
        for upper in (1e-6, 0.999)
        for lower in (1e-6, 0.999)
    ),
]
MANY = [
    copula("gaussian", rho=0.3),
    copula("gaussian", rho=0.9),
    copula("gaussian", rho=-0.25),
    copula("student_t", rho=0.6, df=3.5),
    copula("clayton", theta=2),
    copula("gumbel", theta=1.7),
    copula("frank", theta=5),
]
SIDE = np.array(
    [0, 1e-300, 1e-30, 1e-9, 1e-4, *np.linspace(0.02, 0.98, 25), 1 - 1e-9, 1 - 1e-16, 1]
)


def each(copulas):
    return pytest.mark.parametrize("joined", copulas, ids=str)


def test_sjc_check_values():
    sjc = copula("sjc", upper_tail=0.2, lower_tail=0.6)
    assert sjc.cdf(0.3, 0.6) == pytest.approx(0.2640245443, abs=1e-10)
    assert sjc.pdf([0.3, 0.6]) == pytest.approx(0.9716396852, abs=1e-10)


@pytest.mark.parametrize(
    ("joined", "lower", "upper"),
    [
        (copula("clayton", theta=2.2932), 0.7391, 0),
        (copula("gumbel", theta=1.8075), 0, 0.5326),
        (copula("rotated_gumbel", theta=2.2695), 0.6428, 0),
        (copula("student_t", rho=0.76, df=3.1793), 0.4906, 0.4906),
    ],
)
def test_tail_dependence_of_wang_2012_chapter_6(joined, lower, upper):
    assert joined.tail_dependence() == pytest.approx((lower, upper), abs=5e-5)


@each(TYPICAL)
def test_tail_dependence_is_the_limit_along_the_diagonal(joined):
    q = 1e-9
    limits = joined.cdf(q, q) / q, 2 - (1 - joined.cdf(1 - q, 1 - q)) / q
    assert joined.tail_dependence() == pytest.approx(limits, abs=4e-3)


@each([joined for joined in TYPICAL if joined.family not in ("independence", "plackett", "sjc")])
def test_agrees_with_pyvinecopulib(joined):
    vine = pytest.importorskip("pyvinecopulib")
    family, *values = joined.to_dict().values()
    oracle = vine.Bicop(
        family=getattr(vine.BicopFamily, family.removeprefix("rotated_").removesuffix("_t")),
        rotation=180 if family.startswith("rotated") else 0,
        parameters=np.array(values, dtype=float)[:, None],
    )
    points = np.random.default_rng(1).uniform(0.001, 0.999, (200, 2))
    assert joined.pdf(points) == pytest.approx(oracle.pdf(points), rel=1e-8)
    assert joined.kendall_tau() == pytest.approx(oracle.tau, abs=1e-8)
    if getattr(joined, "df", 0) % 1 == 0:  # it interpolates between whole degrees of freedom
        assert joined.cdf(points) == pytest.approx(oracle.cdf(points), abs=1e-10)


@each(TYPICAL + EXTREME)
def test_is_a_copula_out_to_the_corners(joined):
    u, v = SIDE[:, None], SIDE[None, :]
    grid = joined.cdf(u, v)
    assert np.array_equal(grid[-1], SIDE) and np.array_equal(grid[:, -1], SIDE)
    assert not grid[0].any() and not grid[:, 0].any()
    assert (grid <= np.minimum(u, v)).all() and (grid >= np.maximum(u + v - 1 - 3e-16, 0)).all()
    assert np.diff(np.diff(grid, axis=0), axis=1).min() > -1e-11
    assert np.isfinite(joined.log_pdf(u, v)).all()


@each(TYPICAL)
def test_density_is_the_mixed_derivative_of_the_cdf(joined):
    u, v = np.random.default_rng(2).uniform(0.05, 0.95, (2, 40))
    h = 1e-4
    mass = sum(i * j * joined.cdf(u + i * h, v + j * h) for i in (-1, 1) for j in (-1, 1))
    assert joined.pdf(u, v) == pytest.approx(mass / (2 * h) ** 2, rel=1e-4, abs=1e-6)


@each(TYPICAL + EXTREME)
def test_samples_follow_the_cdf(joined):
    sample = joined.sample(20_000, seed=3)
    assert sample.min() > 0 and sample.max() < 1
    points = np.array([(u, v) for u in (0.03, 0.3, 0.7, 0.97, 1) for v in (0.03, 0.5, 0.97, 1)])
    shares, chances = (sample[:, None] <= points).all(axis=2).mean(axis=0), joined.cdf(points)
    assert (
        np.abs(shares - chances) <= 4.5 * np.sqrt(chances * (1 - chances) / 20_000) + 1e-4
    ).all()


@each(TYPICAL)
def test_rank_correlations_match_samples(joined):
    u, v = joined.sample(40_000, seed=4).T
    assert joined.kendall_tau() == pytest.approx(stats.kendalltau(u, v).statistic, abs=0.012)
    assert joined.spearman_rho() == pytest.approx(stats.spearmanr(u, v).statistic, abs=0.017)


@pytest.mark.parametrize("theta", [0.01, 0.5, 12, 5000])
def test_plackett_spearman_closed_form(theta):
    exact = (theta + 1) / (theta - 1) - 2 * theta * np.log(theta) / (theta - 1) ** 2
    assert copula("plackett", theta=theta).spearman_rho() == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("upper", [0.093, 0.8])
@pytest.mark.parametrize("point", [(1e-12, 1e-12), (1e-40, 3e-38), (1e-15, 0.4), (0.999, 0.9999)])
def test_sjc_keeps_its_precision_where_its_formula_cancels(upper, point):
    def joe_clayton(u, v, upper, lower):
        k, g = Decimal(2).ln() / (2 - upper).ln(), -Decimal(2).ln() / lower.ln()
        inner = (1 - (1 - u) ** k) ** -g + (1 - (1 - v) ** k) ** -g - 1
        return 1 - (1 - inner ** (-1 / g)) ** (1 / k)

    with localcontext(prec=200):
        u, v, high, low = map(Decimal, (*point, upper, 0.7073))
        exact = (
            joe_clayton(u, v, high, low) + joe_clayton(1 - u, 1 - v, low, high) + u + v - 1
        ) / 2
    found = copula("sjc", upper_tail=upper, lower_tail=0.7073).cdf(point)
    assert found == pytest.approx(float(exact), rel=1e-11, abs=0)


@pytest.mark.parametrize("rho", [-0.8, 0.2, 0.95, 0.9999])
@pytest.mark.parametrize("df", [None, 2.5, 40.3])
@pytest.mark.parametrize("point", [(1e-10, 1e-8), (1e-6, 0.3), (0.4, 0.4001), (0.3, 0.701)])
def test_elliptical_cdf_is_the_integral_of_its_conditional(rho, df, point):
    u, v = point

    def conditional(w):
        if df is None:
            return special.ndtr((special.ndtri(v) - rho * special.ndtri(w)) / np.sqrt(1 - rho**2))
        x, y = special.stdtrit(df, [w, v])
        return special.stdtr(df + 1, (y - rho * x) / np.sqrt((1 - rho**2) * (df + x**2) / (df + 1)))

    exact = integrate.quad(conditional, 0, u, epsabs=0, epsrel=1e-9, limit=200)[0]
    joined = copula("student_t", rho=rho, df=df) if df else copula("gaussian", rho=rho)
    assert joined.cdf(u, v) == pytest.approx(exact, rel=1e-7, abs=1e-40)


@each(MANY)
@pytest.mark.parametrize("dimension", [3, 4])
def test_many_processes(joined, dimension):
    points = np.random.default_rng(5).uniform(0.25, 0.95, (5, dimension))
    sample = joined.sample(40_000, seed=6, dimension=dimension)
    shares = (sample[:, None] <= points).all(axis=2).mean(axis=0)
    assert joined.cdf(points) == pytest.approx(shares, abs=0.01)
    padded = np.hstack([points[:, :2], np.ones((5, dimension - 2))])
    assert joined.cdf(padded) == pytest.approx(joined.cdf(points[:, :2]), abs=1e-9)
    last, weights = np.polynomial.legendre.leggauss(300)
    along = joined.pdf(*points[0, :-1], (last + 1) / 2)
    assert along @ weights / 2 == pytest.approx(joined.pdf(points[0, :-1]), rel=1e-4)


@pytest.mark.parametrize("rho", [-0.499, -0.3, 0.1, 0.5, 0.51, 0.9999])
def test_three_way_median_orthant_closed_form(rho):
    exact = 1 / 8 + 3 * np.arcsin(rho) / (4 * np.pi)
    for joined in (copula("gaussian", rho=rho), copula("student_t", rho=rho, df=2.5)):
        assert joined.cdf([0.5] * 3) == pytest.approx(exact, abs=1e-9)


@given(st.floats(0.001, 0.999), st.floats(0.001, 0.999), st.lists(st.floats(0, 1), min_size=4))
def test_every_sjc_rectangle_has_mass(upper, lower, corners):
    u, v = np.sort(corners[:2]), np.sort(corners[2:4])
    grid = copula("sjc", upper_tail=upper, lower_tail=lower).cdf(u[:, None], v)
    assert grid[1, 1] - grid[0, 1] - grid[1, 0] + grid[0, 0] >= -1e-13


@each(TYPICAL)
def test_shapes_seeds_and_pickling(joined):
    assert joined.cdf(np.full((3, 4, 2), 0.5)).shape == (3, 4)
    assert joined.cdf(np.empty((0, 2))).shape == joined.pdf(np.empty((0, 2))).shape == (0,)
    assert joined.cdf([0.3]) == 0.3
    assert np.array_equal(joined.sample(5, seed=1), joined.sample(5, np.random.default_rng(1)))
    assert pickle.loads(pickle.dumps(joined)) == copula(**joined.to_dict())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: copula("claytn", theta=1), "did you mean 'clayton'"),
        (lambda: copula("gumbel", theta=0.5), "theta: must be greater than or equal to 1"),
        (lambda: copula("gaussian", theta=0.5), "theta: unknown key"),
        (lambda: copula("gaussian", rho=0.5).cdf(0.5, 1.2), "from 0 to 1, got 1.2"),
        (lambda: copula("gaussian", rho=0.5).cdf(0.5, np.nan), "got nan"),
        (lambda: copula("gaussian", rho=0.5).cdf(0.5), "shape"),
        (lambda: copula("gaussian", rho=-0.6).cdf([0.5] * 3), "rho above -0.5"),
        (lambda: copula("frank", theta=-1).sample(3, dimension=3), "theta ≥ 0"),
        (lambda: copula("plackett", theta=2).cdf([0.5] * 3), "joins two processes"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
