"""The renewal function: how many failures to expect by time t, if each is followed by a new unit.

With lives X and a fixed `pause` r after each failure, failure n comes at X₁ + … + Xₙ + (n - 1)·r:

    M(t) = F(t) + ∫ F(t - r - x) dM(x)

The first failure's share, F, is exact. For the later ones, X + r is moved onto a lattice in a way
that keeps its mean and variance. With P that law's generating function they are P² / (1 - P), which
one Fourier transform expands. This needs no density, and its error falls as the cube of the step.
"""

import math
import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.panels import panel_rule

_SPAN = 4.0  # each table serves the times from a quarter of its horizon on
_FEWEST_CELLS, _MOST_CELLS = 256, 65_536
_AGREEMENT = 1e-5  # with four times the step, whose error is about 64 times as great
_SETTLED = 4096  # after so many lives, failures come at their long-run rate
_LOGITS = np.arange(-28, 33, 0.5)


def landmarks(law: Distribution) -> Array:
    """Sorted positive values between which a law is smooth: its atoms, or quantiles and ends."""
    if law.continuous:
        with warnings.catch_warnings(action="ignore"):  # rough far quantiles do no harm
            early, late = expit(_LOGITS[_LOGITS < 0]), expit(-_LOGITS[_LOGITS >= 0])
            values = np.concatenate([law.ppf(early), law.isf(late), law.support])
    else:
        values, chances = law.rule()
        values = values[chances > 0]
    return np.unique(values[np.isfinite(values) & (values > 0)])


def mean_of(law: Distribution) -> float:
    """The mean of a positive law. scipy gives NaN for some that are infinite."""
    mean = law.expectation()
    return mean if mean >= 0 else math.inf


class RenewalFunction:
    """M(t) at any times, to about seven digits. Tables are made when needed, and then kept.

    A continuous law whose spread is under 1/10,000 of t is blurred to about that width.
    """

    def __init__(self, law: Distribution, pause: float = 0.0) -> None:
        self._law, self._pause = law, pause
        first, self._median, third = map(float, law.ppf([0.25, 0.5, 0.75]))
        self._spread = third - first
        self._landmarks = landmarks(law)
        self.mean = mean_of(law)
        self._cycle = self.mean + pause
        self._settled = max(_SETTLED * self._cycle, 4 * self._landmarks[-1])
        self._negligible = 1e-10 + float(law.cdf(0.0))
        self._tables: dict[int, Callable[[Array], Array]] = {}

    def __call__(self, time: ArrayLike) -> Array:
        times = np.asarray(time, dtype=float)
        within = np.minimum(times, min(self._settled, 1e300)).ravel()
        first, second = self._law.cdf(within), self._law.cdf(within - self._pause)
        # Each later failure needs one more life that is shorter than t - r.
        with np.errstate(divide="ignore"):
            most = first * second / (1 - second)
        later, needed = np.zeros(within.size), np.flatnonzero(second > self._negligible)
        levels = np.ceil(np.log(within[needed] / self._median) / np.log(_SPAN)).astype(int)
        for level in np.unique(levels).tolist():
            if level not in self._tables:
                self._tables[level] = self._tabulate(self._median * _SPAN**level + self._pause)
            rows = needed[levels == level]
            later[rows] = self._tables[level](within[rows] + self._pause)
        counts = (first + np.clip(later, 0, most)).reshape(times.shape)
        if math.isinf(self._cycle):
            return np.where(times == np.inf, np.inf, counts)
        return counts + np.maximum(times - self._settled, 0) / self._cycle

    def _tabulate(self, horizon: float) -> Callable[[Array], Array]:
        """The expected count of the sums of two or more X + r, up to each time."""
        if horizon < 4 * _MOST_CELLS * self._atom_step:
            return self._count_atoms(horizon)
        # Failures come in waves, which die out after about cycle³ / spread².
        waves = horizon / self._cycle * (self._spread / self._cycle) ** 2 < 16
        cells = _FEWEST_CELLS
        while waves and cells * self._spread < 2 * horizon and 4 * cells < _MOST_CELLS:
            cells *= 4
        probes = np.linspace(horizon / _SPAN, horizon, 1001)
        rough = self._count_on_lattice(horizon, cells)(probes)
        while True:
            cells *= 4
            table = self._count_on_lattice(horizon, cells)
            fine = table(probes)
            allowed = _AGREEMENT * (fine[-1] + self._law.cdf(horizon))
            if cells >= _MOST_CELLS or np.abs(fine - rough).max() <= allowed:
                return table
            rough = fine

    def _count_on_lattice(self, horizon: float, cells: int) -> Callable[[Array], Array]:
        step = horizon / (cells - 4)
        rule = panel_rule(3)
        halvings = step * 0.5 ** np.arange(-4, 40, 0.5)
        cuts = (np.concatenate([[0.0], halvings, self._landmarks]) + self._pause) / step
        edges = np.union1d(np.arange(cells + 1), cuts[cuts < cells])
        cell, half = edges[:-1].astype(int), np.diff(edges)[:, None] / 2
        places = edges[:-1, None] + half * (rule.nodes + 1)
        alive = self._law.sf(places * step - self._pause) * half
        level = np.bincount(cell, alive @ rule.weights)
        tilt = np.bincount(cell, (alive * (places - cell[:, None] - 0.5)) @ rule.weights)
        # A value in cell j is shared among j, j + 1 and j + 2, by quadratic interpolation.
        counts = _later_counts(level - np.diff(tilt, prepend=0.0))
        counts[1:-1] += np.diff(counts, 2) / 24  # from sums to integrals, up to each cell's middle
        return lambda times: _cubic(counts, times / step - 0.5)

    def _count_atoms(self, horizon: float) -> Callable[[Array], Array]:
        step = self._atom_step
        middles = (np.arange(horizon // step + 3) + 0.5) * step
        counts = _later_counts(self._law.sf(middles - self._pause)).round(8)
        return lambda times: counts[(times / step * (1 + 1e-14)).astype(int)]

    @cached_property
    def _atom_step(self) -> float:
        """A step that every value of a discrete X + r is a multiple of, or 0."""
        if self._law.continuous:
            return 0.0
        atoms = self._landmarks + self._pause
        fractions = (Fraction(x / atoms[0]).limit_denominator(10_000) for x in atoms[:100])
        step = atoms[0] / min(math.lcm(*(x.denominator for x in fractions)), 10**9)
        return step if np.allclose(atoms / step, np.round(atoms / step), 1e-12, 0) else 0.0


def _later_counts(beyond: Array) -> Array:
    """The running sums of P² / (1 - P), from a lattice law's chances of exceeding each point."""
    size = 4 * beyond.size
    damping = 1e-13 ** (np.arange(beyond.size) / size)  # keeps the series from wrapping round
    chances, complement = np.fft.rfft(
        [-np.diff(beyond, prepend=1.0) * damping, np.diff(beyond, prepend=0.0) * damping], size
    )
    return np.cumsum(np.fft.irfft(chances**2 / complement, size)[: beyond.size] / damping)


def _cubic(values: Array, places: Array) -> Array:
    """Interpolate among values at the whole numbers."""
    index = np.clip(places.astype(int), 1, values.size - 3)
    x = places - index
    before, left, right, after = (values[index + shift] for shift in range(-1, 3))
    bend = (2 - x) * (before - 2 * left + right) + (1 + x) * (left - 2 * right + after)
    return left + x * (right - left) - x * (1 - x) * bend / 6
