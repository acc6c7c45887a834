"""The replacements and failures that assets can expect, from their present ages to a horizon.

The present life ends in failure or as planned, at times with laws G_f and G_p. Later lives have
K_f and K_p, and the next one starts after a delay D_f or D_p. As Fourier transforms, lives start at

    R = (G_f·D_f + G_p·D_p) / (1 - K_f·D_f - K_p·D_p)

and there are G_f + R·K_f failures and G_p + R·K_p planned replacements. Under block replacement a
block takes the place of a life: G_f and K_f count its failures, which start nothing, so D_f = 0.

An asset that never fails keeps exact dates, which a grid would blur across the end of a period.
That path is taken out of the transforms, and summed as a geometric series. In a small fleet, every
possible date of every block is listed instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._models.classical.lifetimes import Lifetimes

_FEWEST_NODES, _MOST_NODES, _ALL_NODES = 192, 32_768, 2**22
_AT_ONCE = 2**16  # assets times nodes, to stay in the processor's cache
_DAMPING = 1e-6  # over the grid's length: how much of what follows wraps round into it
_GOLDEN = 0.6180339887498949
_MOST_CYCLES, _MOST_LIVES_IN_A_BLOCK = 1e6, 300


@dataclass(frozen=True)
class Stock:
    """Assets of one family of lifetimes. The cost and duration of a failure are totals."""

    lifetimes: Lifetimes
    in_blocks: bool
    """Whether the planned dates stand after a failure."""
    planned_cost: Array
    failure_cost: Array
    planned_duration: Array
    failure_duration: Array
    discount_rate: Array
    limit: Array
    """The age, or the interval, at which each is replaced."""
    age: Array
    copies: Array

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def take(self, which: Array) -> "Stock":
        laws = {name: values[which] for name, values in self.lifetimes.varied.items()}
        lifetimes = Lifetimes(self.lifetimes.law, len(which), laws)
        chosen = {name: values[which] for name, values in self.arrays.items()}
        return Stock(lifetimes, self.in_blocks, **chosen)

    def survival(self, age: Array, further: Array) -> Array:
        """For each asset, a row of the chances of lasting further. Call with warnings off."""
        law, age = self.lifetimes.of(np.arange(age.size)[:, None]), age[:, None]
        later = np.minimum(age + further, np.maximum(self.limit[:, None], age))
        chance = np.exp(law.log_sf(later) - law.log_sf(age))
        return np.where(further > 0, np.fmax(chance, 0.0), 1.0)


@dataclass(frozen=True)
class Grid:
    """Even steps of time, to a little past the horizon."""

    horizon: float
    size: int

    @classmethod
    def for_assets(cls, horizon: float, assets: int, periods: int) -> "Grid":
        """Finer for fewer assets. In a large fleet, the errors of coarse steps average out."""
        wanted = max(np.clip(_ALL_NODES // assets, _FEWEST_NODES, _MOST_NODES), 4 * periods)
        return cls(horizon, fft.next_fast_len(int(wanted), real=True))

    @property
    def step(self) -> float:
        return self.horizon / (self.size - 6)

    @property
    def reach(self) -> float:
        return self.step * (self.size - 3)

    @cached_property
    def _damping(self) -> Array:
        return _DAMPING ** (np.arange(self.size) / self.size)

    def transform(self, times: Array, chances: Array | float = 1.0) -> Array:
        """Of rows of events. Each is shared among three nodes, keeping its mean and variance."""
        position = np.minimum(times, self.reach) / self.step
        node = position.astype(np.intp)
        chances = chances * (times < self.reach)
        position -= node
        shares = np.empty((3, *chances.shape))
        moved = chances * position
        shares[2] = moved * (position - 1) / 2
        shares[1], shares[0] = moved - 2 * shares[2], chances - moved + shares[2]
        node += self.size * np.arange(len(node))[:, None]
        nodes = node + np.arange(3)[:, None, None]
        masses = np.bincount(nodes.ravel(), shares.ravel(), len(node) * self.size)
        return fft.rfft(masses.reshape(-1, self.size) * self._damping)

    def delay(self, durations: Array) -> Array:
        return self.transform(durations[: None if np.ptp(durations) else 1, None])

    def masses(self, transform: Array) -> Array:
        return fft.irfft(transform, self.size) / self._damping

    def totals(self, masses: Array, ends: Array) -> Array:
        """The sum of some masses, up to each of some times."""
        edges = np.append(0.0, self.step * (np.arange(self.size) + 0.5))
        return np.interp(ends, edges, np.append(0.0, masses.cumsum()))


class _Cycle(NamedTuple):
    """A life or a block: the transforms of its failures and of its planned end."""

    failures: Array
    planned: Array
    on_time: Array
    """The part of `planned` that no failure has moved."""
    delayed: Array
    """For each asset, the chances that the planned end comes after 0, 1, 2... failures' delays."""


@np.errstate(all="ignore")
def expected_totals(stock: Stock, grid: Grid, ends: Array) -> Array:
    """Rows of planned replacements, failures, cost and present cost, up to each of `ends`."""
    shortest = np.minimum(stock.limit, stock.lifetimes.median) + stock.planned_duration
    if (cycles := grid.horizon / shortest.min()) > _MOST_CYCLES:
        raise InputError(
            f"horizon: an asset would be replaced about {cycles:.1g} times, past the limit of "
            f"{_MOST_CYCLES:,.0f}; check the unit of time, and costs.replacement"
        )
    masses, exact = np.zeros((4, grid.size)), np.zeros((4, ends.size))
    for part, cells in _parts(stock, grid):
        due = np.maximum(part.limit - part.age, 0.0)
        first = _cycle(part, part.age, due, grid, cells)
        later = _cycle(part, np.zeros_like(due), part.limit, grid, cells)
        listed = _list_blocks(part, due, first.delayed, later.delayed, grid, ends)
        masses += _after_failures(part, first, later, grid, with_planned=listed is None)
        if listed is None:
            listed = _on_time(part, due, first.delayed[:, 0], later.delayed[:, 0], ends)
        exact += listed
    return exact + [grid.totals(row, ends) for row in masses]


def _parts(stock: Stock, grid: Grid) -> Iterator[tuple[Stock, int]]:
    """Alike assets, with the number of cells on which their blocks' failures are followed."""
    lives = np.minimum(stock.limit, grid.reach) / stock.lifetimes.median
    lives = np.where(stock.in_blocks & np.isfinite(stock.limit), lives, 0.0)
    if lives.max() > _MOST_LIVES_IN_A_BLOCK:
        raise InputError(
            f"horizon: an interval spans {lives.max():,.0f} median lives, past the forecast's "
            f"limit of {_MOST_LIVES_IN_A_BLOCK}; an infinite interval does much the same"
        )
    wanted = np.maximum(np.minimum(stock.limit, grid.reach) / grid.step / 8, grid.size / 16)
    needed = np.where(lives > 0, 2 ** np.ceil(np.log2(np.maximum(16 * lives, wanted))), 0)
    order = np.argsort(stock.limit, kind="stable")
    for cells in np.unique(needed).astype(int):
        alike = order[needed[order] == cells]
        most = max(int(_AT_ONCE // max(grid.size, cells * lives[alike].max())), 1)
        for first in range(0, alike.size, most):
            yield replace(stock.take(alike[first : first + most]), in_blocks=cells > 0), cells


def _cycle(stock: Stock, age: Array, due: Array, grid: Grid, cells: int) -> _Cycle:
    span, due = np.minimum(due, grid.reach)[:, None], due[:, None]
    times, chances, survives = _first_failure(stock, age, span, grid)
    if not stock.in_blocks:
        planned = grid.transform(due, survives)
        return _Cycle(grid.transform(times, chances), planned, planned, survives)

    # Each failure puts off the rest of the block by the time that it takes.
    delay, middles = stock.failure_duration[:, None], span * (np.arange(cells) + 0.5) / cells
    further = list(_further_failures(stock, age, span, cells, rare=0.5 / grid.size))
    delays = delay * np.arange(len(further) + 2)
    times = np.hstack([times, *(middles + delay * (n + 1) for n in range(len(further)))])
    at_least = np.column_stack([1 - survives, *(one.sum(axis=1) for one in further)])
    delayed = -np.diff(np.where(delay > 0, at_least, 0.0), prepend=1.0, append=0.0)
    failures = grid.transform(times, np.hstack([chances, *further]))
    on_time = grid.transform(due, delayed[:, :1])
    return _Cycle(failures, grid.transform(due + delays, delayed), on_time, delayed)


def _first_failure(stock: Stock, age: Array, span: Array, grid: Grid) -> tuple[Array, Array, Array]:
    """Times within a span, the chance of failing about each, and the chance of lasting it out."""
    cells = int(max(span.max() / grid.step * min(grid.size / 1024, 2), grid.size / 6))
    used = stock.lifetimes.of(np.arange(age.size)).cumulative_hazard(age)
    # The cells widen past about the life that is left, and no two assets' cells line up.
    shares = (np.arange(cells + 2) - np.arange(age.size)[:, None] * _GOLDEN % 1) / cells
    left = (stock.lifetimes.median / (1 + np.minimum(used, 1e6)))[:, None]
    edges = left * np.expm1(np.log1p(span / left) * shares.clip(0, 1))
    alive = stock.survival(age, edges)
    return (edges[:, :-1] + edges[:, 1:]) / 2, alive[:, :-1] - alive[:, 1:], alive[:, -1:]


def _further_failures(
    stock: Stock, age: Array, span: Array, cells: int, rare: float
) -> Iterator[Array]:
    """For a block's second failure, third and so on: the chance in each cell of running time."""
    edges = span * np.linspace(0, 1, cells + 1)
    life = -np.diff(stock.survival(np.zeros_like(age), edges))
    chances = -np.diff(stock.survival(age, edges)) if age.any() else life.copy()
    life[:, 1:] += life[:, :-1]  # from the middle of a cell, half of the lives reach the next
    kernel = fft.rfft(life / 2, 2 * cells)
    while chances.sum(axis=1).mean() > rare:  # the next is far rarer still
        yield (chances := fft.irfft(fft.rfft(chances, 2 * cells) * kernel)[:, :cells])


def _after_failures(
    stock: Stock, first: _Cycle, later: _Cycle, grid: Grid, with_planned: bool
) -> Array:
    """The four rows as masses on the grid, but for the replacements that are on time."""
    pause = grid.delay(stock.planned_duration)
    started, renewed = first.planned * pause, later.planned * pause
    if not stock.in_blocks:
        repair = grid.delay(stock.failure_duration)
        started, renewed = started + first.failures * repair, renewed + later.failures * repair
    starts = started / (1 - renewed)
    failures = first.failures + starts * later.failures
    planned = first.planned + starts * later.planned - first.on_time / (1 - later.on_time * pause)

    planned *= with_planned
    copies, rates = stock.copies, stock.discount_rate
    prices = (copies * stock.planned_cost, copies * stock.failure_cost)
    cost = prices[0] @ planned + prices[1] @ failures
    masses = grid.masses(np.array([copies @ planned, copies @ failures, cost]))
    costs = masses[2:]
    if np.ptp(rates):
        costs = grid.masses(prices[0][:, None] * planned + prices[1][:, None] * failures)
    discounts = np.exp(-rates[: len(costs), None] * grid.step * np.arange(grid.size))
    return np.vstack([masses, (costs * discounts).sum(axis=0)])


def _on_time(stock: Stock, due: Array, first: Array, later: Array, ends: Array) -> Array:
    """The four rows for replacements that no failure has moved. One at an end is within it."""
    due, cycle = (np.minimum(t, 2 * ends[-1]) for t in (due, stock.limit + stock.planned_duration))
    count = np.floor((ends * (1 + 1e-12) - due[:, None]) / cycle[:, None]).clip(min=-1) + 1

    def series(rate: Array | float) -> Array:
        log_ratio = np.clip(np.log(later) - rate * cycle, -1e3, -1e-200)[:, None]
        weight = stock.copies * first * np.exp(-rate * due)
        return weight[:, None] * np.expm1(count * log_ratio) / np.expm1(log_ratio)

    planned, cost = series(0.0), stock.planned_cost
    present = series(stock.discount_rate) if stock.discount_rate.any() else planned
    return np.array([planned.sum(axis=0), np.zeros_like(ends), cost @ planned, cost @ present])


def _list_blocks(
    stock: Stock, due: Array, first: Array, later: Array, grid: Grid, ends: Array
) -> Array | None:
    """The four rows for all block replacements, unless their possible dates are too many."""
    cycle = stock.limit + stock.planned_duration
    blocks = int(ends[-1] / cycle.min()) + 2
    mean = blocks * (later @ np.arange(later.shape[1])).max()
    most = int(mean + 8 * (mean * later.shape[1]) ** 0.5) + first.shape[1] + later.shape[1]
    if not stock.in_blocks or blocks * most > (grid.size / 64) ** 2:
        return None
    number = np.arange(blocks)[:, None, None]
    chances = fft.irfft(fft.rfft(first, most) * fft.rfft(later, most) ** number, most)
    times = (due + number[..., 0] * cycle)[..., None] + np.outer(
        stock.failure_duration, range(most)
    )
    periods = np.searchsorted(ends * (1 + 1e-12), times).ravel()
    planned = chances * stock.copies[:, None]
    cost = planned * stock.planned_cost[:, None]
    rows = (planned, 0 * planned, cost, cost * np.exp(-stock.discount_rate[:, None] * times))
    return np.array([np.bincount(periods, r.ravel(), ends.size + 1)[:-1].cumsum() for r in rows])
