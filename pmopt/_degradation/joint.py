"""The chance that all processes pass together, when a copula C joins their effects.

Given the shock count, the processes' own chances V_i are independent, and the answer is
E[C(V_1, ..., V_m)]. Each V_i's law is spread over one grid of normal scores, by cubic
interpolation, so that C is needed on that grid alone:

    two processes          a table of C
    Clayton, Gumbel, Frank the same table again and again, as C(u, v, w) = C(C(u, v), w)
    Gaussian, Student t    a mixture of products over the common factor

The work is linear in m. Only the difference from independence comes from the grid.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse, special

from pmopt._copulas import Copula
from pmopt._copulas.bounds import frechet_bounds
from pmopt._copulas.elliptical import Gaussian, StudentT
from pmopt._core.types import Array
from pmopt._degradation.chances import Chances

_LOWEST, _HIGHEST = -8.0, 6.5
_STEPS = (0.125, 0.04)  # the finer grid is for a copula that is nearly a ridge
_STRONG = 0.7  # Blomqvist's beta
_BLOCK = 64


class Joiner:
    """One copula's tables, for one number of processes."""

    def __init__(self, copula: Copula, dimension: int) -> None:
        self._copula, self._dimension = copula, dimension
        strong = dimension == 2 and abs(4 * copula.cdf(0.5, 0.5) - 1) > _STRONG
        self._step = _STEPS[bool(strong)]
        self._scores = np.arange(_LOWEST, _HIGHEST + self._step, self._step)
        self._grid = special.ndtr(self._scores)

    def spread(self, chances: Chances) -> Array:
        """A row for each case, holding the law of V as weights on the grid."""
        size = self._grid.size
        first, shares = self._stencils(chances.value)
        first += chances.case * size
        rows = np.zeros(chances.size * size + 3)
        for offset, share in enumerate(shares):
            sums = np.bincount(first, share * chances.weight, chances.size * size)
            rows[offset : offset + sums.size] += sums
        return rows[:-3].reshape(-1, size)

    def together(self, chances: Sequence[Chances], spread: Sequence[Array]) -> Array:
        """E[C(V_1, ..., V_m)] in each case."""
        means = np.array([one.mean for one in chances])
        result = means.prod(axis=0)
        linked = ((means > 0) & (means < 1 - 1e-12)).sum(axis=0) > 1
        certain = linked & np.all([one.certain for one in chances], axis=0)
        if certain.any():
            result[certain] = self._copula.cdf(means[:, certain].T)
        if (rest := linked & ~certain & (result > 0)).any():
            laws = [rows[rest] for rows in spread]
            result[rest] += self._expected(laws) - np.prod([p @ self._grid for p in laws], axis=0)
        return result.clip(*frechet_bounds(means.T))

    def _stencils(self, values: Array) -> tuple[Array, tuple[Array, ...]]:
        """The first of four grid points around each value, and their Lagrange weights."""
        last = self._grid.size - 1
        position = ((special.ndtri(values) - _LOWEST) / self._step).clip(0, last)
        first = (position.astype(np.intp) - 1).clip(0, last - 3)
        x = position - first
        early, late = x * (x - 1), (x - 2) * (x - 3)
        return first, (late * (1 - x) / 6, late * x / 2, early * (3 - x) / 2, early * (x - 2) / 6)

    def _expected(self, laws: list[Array]) -> Array:
        if len(laws) == 2:
            return np.einsum("ij,ij->i", laws[0] @ self._table, laws[1])
        blocks = range(0, len(laws[0]), _BLOCK)
        many = self._mixed if isinstance(self._copula, Gaussian | StudentT) else self._nested
        return np.concatenate([many([p[at : at + _BLOCK] for p in laws]) for at in blocks])

    @cached_property
    def _table(self) -> Array:
        return self._copula.cdf(self._grid[:, None], self._grid)

    def _nested(self, laws: list[Array]) -> Array:
        merged = laws[0].T
        for law in laws[1:-1]:
            pairs = np.ascontiguousarray(merged)[:, None] * np.ascontiguousarray(law.T)
            merged = self._merger @ pairs.reshape(-1, len(law))
        return np.einsum("ij,ij->i", merged.T @ self._table, laws[-1])

    @cached_property
    def _merger(self) -> sparse.csr_array:
        """Takes the joint law of (U, V) on the grid to the law of C(U, V)."""
        first, shares = self._stencils(self._table.ravel())
        places = (first + np.arange(4)[:, None]).ravel(), np.tile(np.arange(first.size), 4)
        return sparse.csr_array((np.ravel(shares), places), shape=(self._grid.size, first.size))

    def _mixed(self, laws: list[Array]) -> Array:
        weights, conditionals = self._factors
        product = laws[0] @ conditionals
        for law in laws[1:]:
            product *= law @ conditionals
        return (product @ weights).real

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """Weights w_k and functions h_k on the grid, such that C = Σ w_k Π h_k(u_i).

        A score is √ρ·Y + √(1-ρ)·E_i, which also holds for ρ < 0 with an imaginary root.
        """
        copula, dimension = self._copula, self._dimension
        assert isinstance(copula, Gaussian | StudentT)
        rho, limits, masses = copula.rho, self._scores[:, None], np.ones(1)
        if isinstance(copula, StudentT):  # a normal score over a shared, random scale
            df = copula.df
            ends = special.gammaincinv(df / 2, 1e-9), special.gammainccinv(df / 2, 1e-9)
            low, high = np.log(np.array(ends) * 2 / df) / 2
            logs = np.arange(low, high, 0.7 / np.sqrt(df + 5))
            masses = np.exp(df * (logs - np.expm1(2 * logs) / 2))
            limits = special.stdtrit(df, self._grid).clip(-1e100, 1e100)[:, None] * np.exp(logs)
        if rho >= 0:
            step = max(0.9 / np.sqrt(1 + dimension * rho / (1 - rho)), 0.03)
            factor, loading = np.arange(-7, 7, step), np.sqrt(rho)
        else:  # the two signs of Y give conjugates, so one will do
            decay, step = (1 + (dimension - 1) * rho) / (1 - rho), 0.4
            factor = np.arange(step / 2, min(7 / np.sqrt(decay), 100), step)
            loading, step = 1j * np.sqrt(-rho), 2 * step
        scores = (limits.clip(-9, 9)[..., None] - loading * factor) / np.sqrt(1 - rho)
        conditionals = np.exp(special.log_ndtr(scores) - factor**2 / (2 * dimension))
        weights = np.repeat(masses / masses.sum(), factor.size) * step / np.sqrt(2 * np.pi)
        return weights, conditionals.reshape(self._grid.size, -1)
