"""The likelihood of inspected units, integrated over the unseen ages at which they changed state.

A unit that enters state k at age s is next in state k + 1, at age t, with density

    f_k(t - s)·exp(-ψ_k·(H(t) - H(s)))

and is still in state k at its last age e with chance S_k(e - s)·exp(-ψ_k·(H(e) - H(s))), times
ψ_k·h(e) if it fails then. Each window is cut into cells, and the chance of entering in a cell is
carried from state to state as if it lay at the middle. It comes from differences of S_k, so that
none is lost where a density is unbounded. The error falls as the square of a cell's width.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution
from pmopt._records.states.inspections import Inspections

_LEAST = 1e-300


class Laws(NamedTuple):
    baseline: Distribution
    multipliers: tuple[float, ...]
    sojourns: tuple[Distribution, ...]


class _Values(NamedTuple):
    """An array as its distinct values, at which a distribution is then evaluated."""

    distinct: Array
    places: Array

    @classmethod
    def of(cls, values: Array) -> "_Values":
        distinct, places = np.unique(values, return_inverse=True)
        return cls(distinct, places.reshape(values.shape))


class _Stage(NamedTuple):
    """The paths that may enter a state, by their numbers."""

    paths: Array
    ages: _Values
    """The middles of the cells in which they enter."""
    ending: Array
    """Which of them may end here."""
    rest: _Values
    moving: Array
    """Which of them may move on."""
    lags: _Values
    """From each of their cells' middles to the edges of the next state's cells."""
    at_once: Array
    """Which of those that move on are in a worse state from new."""


class UnseenLikelihood:
    """Each unit's log-likelihood, with so many `cells` in a window.

    A path is an event whose chance is needed. There is one for each unit. A failure that was found
    at an inspection takes a second, as its chance is that of working before, less that of working
    then. A late entry takes another, of reaching that age at all.
    """

    def __init__(self, seen: Inspections, cells: int) -> None:
        self._found, self._late = (
            np.flatnonzero(seen.working < seen.end),
            np.flatnonzero(seen.entry),
        )
        self._units, states = seen.by.shape
        free = np.full((self._late.size, states), np.inf)
        after = np.vstack([seen.after, seen.after[self._found], np.zeros(free.shape)])
        by = np.vstack([seen.by, seen.by[self._found], free])
        by[:, 0] = 0
        self._end = np.concatenate([seen.working, seen.end[self._found], seen.entry[self._late]])
        self._fails = np.flatnonzero(seen.failed & (seen.working == seen.end))
        self._stages = _lay_out(after, by, self._end, cells)
        # A slope is taken in one law at a time, so that the others' factors are used again.
        self._by_sojourn = [lru_cache(2)(partial(_moves, stage)) for stage in self._stages]
        self._by_hazard = lru_cache(2)(partial(_survivals, self._stages, self._end))

    def __call__(self, laws: Laws) -> Array:
        with np.errstate(all="ignore"):
            chances, failing = self._chances(laws)
            chances[self._fails] = failing[self._fails] * laws.baseline.hazard(
                self._end[self._fails]
            )
            own, later, entered = np.split(chances, np.cumsum([self._units, self._found.size]))
            own[self._found] -= later
            logs = np.log(np.fmax(np.nan_to_num(own, posinf=0.0), _LEAST))
            logs[self._late] -= np.log(np.fmax(entered, _LEAST**0.5))
        return logs

    def _chances(self, laws: Laws) -> tuple[Array, Array]:
        """Each path's chance, and the same weighted by the multiplier of the state at its end."""
        chances, failing = np.zeros((2, self._end.size))
        entering = np.ones((self._end.size, 1))
        survivals = self._by_hazard(laws.baseline, laws.multipliers)
        for state, (stage, (to_end, to_next)) in enumerate(
            zip(self._stages, survivals, strict=True)
        ):
            last = state == len(laws.sojourns)
            staying, moving = (1.0, None) if last else self._by_sojourn[state](laws.sojourns[state])
            here = (entering[stage.ending] * staying * to_end).sum(axis=1)
            chances[stage.paths[stage.ending]] += here
            failing[stage.paths[stage.ending]] += here * laws.multipliers[state]
            if moving is not None:
                entering = np.einsum("pi,pij,pij->pj", entering[stage.moving], moving, to_next)
        return chances, failing


def _lay_out(after: Array, by: Array, end: Array, cells: int) -> list[_Stage]:
    states, stages = by.shape[1], []
    by = np.column_stack([by, np.full(end.size, np.inf)])
    after = np.column_stack([after, end])
    paths, ages = np.arange(end.size), np.zeros((end.size, 1))
    for state in range(states):
        low, high = after[paths, state + 1], by[paths, state + 1]
        ending = np.flatnonzero(np.isinf(high))
        moving = np.flatnonzero(np.isfinite(high) | (low < end[paths]))
        low, high = low[moving], np.minimum(high, end[paths])[moving]
        edges = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, cells + 1)
        rest = _Values.of(end[paths[ending], None] - ages[ending])
        lags = _Values.of(np.maximum(edges[:, None, :] - ages[moving, :, None], 0))
        stages.append(_Stage(paths, _Values.of(ages), ending, rest, moving, lags, high == 0))
        paths, ages = paths[moving], (edges[:, :-1] + edges[:, 1:]) / 2
    return stages


def _moves(stage: _Stage, sojourn: Distribution) -> tuple[Array, Array]:
    """From each cell: the chances of staying to the end, and of moving on in each next cell."""
    log_sf = sojourn.log_sf(stage.lags.distinct)
    above, below = np.exp(log_sf)[stage.lags.places], -np.expm1(log_sf)[stage.lags.places]
    moving = np.where(below[..., 1:] < 0.5, np.diff(below), -np.diff(above))
    moving[stage.at_once] = 1 / moving.shape[-1]
    return sojourn.sf(stage.rest.distinct)[stage.rest.places], moving


def _survivals(
    stages: Sequence[_Stage], end: Array, baseline: Distribution, multipliers: tuple[float, ...]
) -> list[tuple[Array, Array]]:
    """For each state and cell: the chances of not failing by the end, and by each next cell."""
    final = baseline.cumulative_hazard(end)
    totals = [baseline.cumulative_hazard(s.ages.distinct)[s.ages.places] for s in stages]
    found = []
    for stage, multiplier, here, there in zip(
        stages, multipliers, totals, [*totals[1:], np.empty((0, 1))], strict=True
    ):
        to_end = final[stage.paths[stage.ending], None] - here[stage.ending]
        to_next = np.maximum(there[:, None, :] - here[stage.moving, :, None], 0)
        found.append((np.exp(-multiplier * to_end), np.exp(-multiplier * to_next)))
    return found
