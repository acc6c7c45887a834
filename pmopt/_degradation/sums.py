"""The law of the sum S_n of n shock sizes, as its quantile function of a normal score z.

Normal sizes have a closed form. Other continuous laws are tabulated: gamma and exponential ones
from their closed form, and the rest by convolving the tables for two halves of n. Cutting the
convolution at s = x + y, with x and y the halves' quantiles at one score, gives

    P(A + B ≤ s) = E[F_A(s - B); B ≤ y] + E[F_B(s - A); A ≤ x] - F_A(x) F_B(y)
    P(A + B > s) = E[S_A(s - B); B ≤ y] + E[S_B(s - A); A ≤ x] + S_A(x) S_B(y)

which needs no lattice, so it is as good for heavy tails and for a million shocks as for two.
A discrete law keeps its atoms.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.special import ndtr, ndtri

from pmopt._core.errors import NumericalError
from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.families import Exponential, Gamma, Normal

REACH = 8.0
"""Scores run from -REACH to REACH."""
_STEP = 1 / 16
_SCORES = np.arange(-REACH, REACH + _STEP / 2, _STEP)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_LARGEST_TABULATED = 2**30  # beyond this count, a table is scaled by the central limit theorem
_MAX_TABLES = 5_000
_MAX_ATOM_PAIRS = 4_000_000

Quantiles = Callable[[Array, Array], Array]


class ShockSums:
    """Sums of any number of sizes from one law. Tables are kept as they are made."""

    def __init__(self, size: Distribution) -> None:
        self._size = size
        self._tables: dict[int, _Table] = {}
        self._atoms: dict[int, tuple[Array, Array]] = {}

    def quantiles(self, counts: Array) -> Quantiles:
        """For continuous sizes: a function of (rows, scores) that gives S at ``counts[rows]``."""
        size = self._size
        if isinstance(size, Normal):
            centre, spread = counts * size.mean, np.sqrt(counts) * size.sd
            return lambda rows, scores: centre[rows] + spread[rows] * scores
        if len(self._tables) > _MAX_TABLES:
            self._tables.clear()
        distinct, place = np.unique(counts, return_inverse=True)
        pieces = np.hstack([self._pieces(int(count)) for count in distinct])
        offsets = place * (_SCORES.size - 1)
        return lambda rows, scores: _cubic(pieces, offsets[rows], scores)

    def atoms(self, count: int) -> tuple[Array, Array]:
        """For discrete sizes: the values of S and their chances."""
        if count not in self._atoms:
            if count <= 1:
                values, chances = self._size.rule() if count else (np.zeros(1), np.ones(1))
            else:
                first, second = self.atoms(count // 2), self.atoms(count - count // 2)
                if first[0].size * second[0].size > _MAX_ATOM_PAIRS:
                    raise NumericalError(
                        f"shock_size: the sum of {count:,} discrete sizes has too many values; "
                        "use a continuous law"
                    )
                values = np.add.outer(first[0], second[0]).ravel()
                chances = np.outer(first[1], second[1]).ravel()
            keys = np.round(values / (np.abs(values).max() or 1), 12)
            _, firsts, place = np.unique(keys, return_index=True, return_inverse=True)
            chances = np.bincount(place, chances)
            self._atoms[count] = values[firsts][chances > 1e-16], chances[chances > 1e-16]
        return self._atoms[count]

    def _pieces(self, count: int) -> Array:
        if count <= _LARGEST_TABULATED:
            return self._table(count).pieces
        ratio, table = count / _LARGEST_TABULATED, self._table(_LARGEST_TABULATED)
        pieces = table.pieces * np.sqrt(ratio)
        pieces[-1] += table.values[_SCORES.size // 2] * (ratio - np.sqrt(ratio))
        return pieces

    def _table(self, count: int) -> "_Table":
        if count not in self._tables:
            size = self._size
            if isinstance(size, Exponential):
                values = at_scores(Gamma(shape=count, scale=size.mean), _SCORES)
            elif isinstance(size, Gamma):
                values = at_scores(Gamma(shape=count * size.shape, scale=size.scale), _SCORES)
            elif count == 1:
                values = at_scores(size, _SCORES)
            else:
                values = _convolved(self._table(count // 2), self._table(count - count // 2))
            self._tables[count] = _Table(values)
        return self._tables[count]


def at_scores(law: Distribution, scores: Array) -> Array:
    """A law's quantiles at normal scores."""
    return law.quantile(ndtr(scores), ndtr(-scores)).clip(-1e100, 1e100)


class _Table:
    """A law's quantiles at `_SCORES`, with monotone cubics through them in both directions."""

    def __init__(self, values: Array) -> None:
        self.values = np.maximum.accumulate(values)
        slopes = _monotone_slopes(_SCORES, self.values) * _STEP
        rise, start, end = np.diff(self.values), slopes[:-1], slopes[1:]
        self.pieces = np.array(
            [start + end - 2 * rise, 3 * rise - 2 * start - end, start, self.values[:-1]]
        )

    def value(self, scores: Array) -> Array:
        return _cubic(self.pieces, 0, scores)

    def score(self, values: Array) -> Array:
        return self._inverse(values)

    @cached_property
    def _inverse(self) -> Callable[[Array], Array]:
        return _monotone_curve(self.values, _SCORES)


def _cubic(pieces: Array, offsets: Array | int, scores: Array) -> Array:
    position = (scores + REACH) / _STEP
    piece = np.minimum(position.astype(np.intp), _SCORES.size - 2)
    position -= piece
    piece += offsets
    values = pieces[0].take(piece)
    for coefficients in pieces[1:]:
        values *= position
        values += coefficients.take(piece)
    return values


def _monotone_slopes(x: Array, y: Array) -> Array:
    """A spline's slopes, limited so that the curve never falls (Hyman 1983)."""
    chords = np.diff(y) / np.diff(x)
    steepest = 3 * np.minimum(np.append(chords[0], chords), np.append(chords, chords[-1]))
    window = np.lib.stride_tricks.sliding_window_view
    if x is _SCORES:  # local differences, since a heavy tail would swamp a global spline
        slopes = np.gradient(y, _STEP, edge_order=2)
        slopes[3:-3] = window(y, 7) @ np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * _STEP)
    else:
        slopes = CubicSpline(x, y)(x, 1)
    return slopes.clip(0, steepest)


def _monotone_curve(x: Array, y: Array) -> Callable[[Array], Array]:
    """A rising curve through the points where x has risen, and flat beyond them."""
    x = np.maximum.accumulate(x)
    floor = 1e-14 * np.abs(x[1:]) + 1e-30 * np.abs(x[x.size // 2])
    risen = np.append(True, np.diff(x) > floor)
    x, y = x[risen], y[risen]
    if x.size < 2:
        raise NumericalError("shock_size: is too narrow a law to add up; give it as a number")
    curve = CubicHermiteSpline(x, y, _monotone_slopes(x, y))
    return lambda at: curve(at.clip(x[0], x[-1]))


def _convolved(first: _Table, second: _Table) -> Array:
    """The quantiles of a sum, by the formulas above."""
    totals = first.values + second.values
    below, above = -(ndtr(_SCORES) ** 2), ndtr(-_SCORES) ** 2
    for one, other in ((first, second), (second, first))[: 1 if first is second else 2]:
        # Below `start`, no value of `one` can carry the sum past its total.
        start = np.minimum(other.score(totals - one.values[-1]), _SCORES)
        half = (_SCORES - start)[:, None] / 2
        scores = start[:, None] + half * (_NODES + 1)
        weights = half * _WEIGHTS * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        rest = one.score(totals[:, None] - other.value(scores))
        tails = ndtr(-np.abs(rest))
        copies = 2 if first is second else 1
        below += copies * (ndtr(start) + (weights * np.where(rest < 0, tails, 1 - tails)).sum(1))
        above += copies * (weights * np.where(rest < 0, 1 - tails, tails)).sum(axis=1)
    scores = np.copysign(ndtri(np.minimum(below, above).clip(1e-300, 0.5)), below - above)
    sound = np.abs(scores) < REACH
    return _monotone_curve(scores[sound], totals[sound])(_SCORES)
