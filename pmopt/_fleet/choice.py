"""The best replacement age of each of many units, within its goal and the ages that are allowed.

A closed form gives it where there is one, and it breaks no cap. Otherwise the ages are scanned,
and the best is refined. Both are done in the cube root of age, which resolves a wave of failures
at the median life as well as an optimum at a thousandth of it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pmopt._contract.decisions import Real, multiples
from pmopt._contract.stated import StatedGoal
from pmopt._core.types import Array
from pmopt._fleet.block_rates import LONGEST, Blocks
from pmopt._models.classical.best_ages import Units
from pmopt._models.classical.ratio import TIE
from pmopt._search.aim import price_of

CAPS = ("max_cost", "max_unavailability", "max_failure_chance")
_SCAN, _SHORT_SCAN = 28, 4
_BROKEN = 1e100  # scores above any policy that keeps its caps
_TRY_ALL = 32  # of so many listed ages


@dataclass(frozen=True)
class Chooser:
    """Call it with numpy's floating-point warnings off. An age is NaN where none keeps the caps."""

    units: Units
    decision: Any
    goal: StatedGoal
    """Each of its keys is None, or has a value for each unit."""

    @cached_property
    def cheapest(self) -> Array:
        return self._best(np.zeros(self._everyone.size))

    @cached_property
    def most_available(self) -> Array:
        """The cheapest age, where that is as good."""
        ages = self._best(np.full(self._everyone.size, np.inf))
        down, before = (self.units.rates(a, self._everyone)[1] for a in (ages, self.cheapest))
        return np.where(down < before * (1 - TIE), ages, self.cheapest)

    def recommended(self, cost: Array, down: Array) -> Array:
        """Given the figures of the cheapest ages."""
        price = np.where(down > 0, price_of(self.goal, cost, down), 0.0)
        ages, priced = self.cheapest, (price > 0) & np.isfinite(price)
        if priced.any():
            ages = np.where(priced, self._best(np.where(priced, price, 0.0)), ages)
        return (
            np.where(np.isinf(price), self.most_available, ages) if np.isinf(price).any() else ages
        )

    def along_front(self, share: Array) -> Array:
        """Allowed ages from the cheapest, at share 0, to the most available."""
        first = self.cheapest
        last = self.units.short_of_zero(self.most_available, first)
        ages = self.units.ages_along_front(share, (first, last))
        ages = np.where((share == 0) | (share == 1), ages, self._neighbours(ages)[0])
        if self._caps:
            unit = np.broadcast_to(self._everyone, ages.shape).ravel()
            excess = self._excess(ages.ravel(), unit, *self.units.rates(ages.ravel(), unit))
            ages = np.where(excess.reshape(ages.shape) > 0, first, ages)
        return ages

    @cached_property
    def _everyone(self) -> Array:
        return np.arange(self.units.lifetimes.count)

    @cached_property
    def _caps(self) -> dict[str, Array]:
        return {name: cap for name in CAPS if (cap := getattr(self.goal, name)) is not None}

    def _best(self, price: Array) -> Array:
        """The ages of least cost + price·unavailability. The prices are all infinite, or none."""
        units, everyone = self.units, self._everyone
        listed = not isinstance(self.decision, Real)
        if listed and len(self.decision.options) <= _TRY_ALL:
            return self._pick(self.decision.options[::-1, None], everyone, price)
        if isinstance(units, Blocks):
            ages = self._search(everyone, price, [])
        else:
            ages = self._by_formula(price)
            if self._caps and (broken := np.flatnonzero(self._breaks(ages, everyone))).size:
                seeds = [units.cheapest[broken], units.most_available[broken]]
                ages = ages.copy()
                ages[broken] = self._search(broken, price, seeds)
        if listed or self.decision.step:
            return self._pick([*units.bounds[::-1], *self._neighbours(ages)], everyone, price)
        return ages

    def _by_formula(self, price: Array) -> Array:
        """Without regard to caps."""
        units = self.units
        if not price.any() or np.isinf(price).all():
            return units.most_available if price.any() else units.cheapest
        if not units.discount_rate.any():
            return units.cheapest_at(price)
        # A discounted cost and an undiscounted downtime make no one ratio.
        unlimited = Chooser(units, self.decision, StatedGoal())
        return unlimited.between(units.cheapest, units.most_available, price)

    def between(self, one: Array, other: Array, price: Array) -> Array:
        """The best ages, where they are known to lie between two others."""
        low, high = np.minimum(one, other), np.maximum(one, other)
        roots = self._roots(self._everyone, low, high, _SHORT_SCAN)
        scores = self._score(roots**3, self._everyone, price)
        inner = self._refine(roots, scores, self._everyone, price)
        return self._pick([high, low, inner], self._everyone, price)

    def _search(self, unit: Array, price: Array, seeds: list[Array]) -> Array:
        least, most = (bound[unit] for bound in self.units.bounds)
        roots, ages, *figures = self._scan if not seeds else self._scanned(unit, seeds)
        scores = self._score(ages, unit, price, figures)
        inner = self._refine(roots, scores, unit, price)
        return self._pick([most, least, inner], unit, price)

    @cached_property
    def _scan(self) -> tuple[Array, ...]:
        return self._scanned(self._everyone, [])

    def _scanned(self, unit: Array, seeds: list[Array]) -> tuple[Array, ...]:
        """Rows of roots, their ages, cost rates and unavailabilities."""
        least, most = (bound[unit] for bound in self.units.bounds)
        roots = self._roots(unit, least, most, _SCAN)
        roots = np.vstack([roots, *(np.where(np.isinf(s), roots[-1], np.cbrt(s)) for s in seeds)])
        ages = np.clip(roots**3, least, most)
        figures = self.units.rates(ages.ravel(), np.tile(unit, len(ages)))
        return roots, ages, *(values.reshape(ages.shape) for values in figures)

    def _roots(self, unit: Array, low: Array, high: Array, count: int) -> Array:
        lifetimes = self.units.lifetimes
        far = np.minimum(lifetimes.of(unit).isf(1e-5), LONGEST * lifetimes.median[unit])
        return np.linspace(np.cbrt(low), np.cbrt(np.minimum(high, np.maximum(far, 2 * low))), count)

    def _refine(self, roots: Array, scores: Array, unit: Array, price: Array) -> Array:
        from scipy.optimize.elementwise import find_minimum

        (least, most), step = self.units.bounds, roots[1] - roots[0]

        def score(root: Array, which: Array) -> Array:
            which, ages = which.astype(int), root**3
            inside = np.clip(ages, least[which], most[which])
            scores = self._score(inside, which, price)
            return np.where(np.abs(ages - inside) > 1e-14 * inside, 1e4 * _BROKEN, scores)

        # Costs may fall towards run to failure's past a dip that goes lower between two points.
        dips = np.diff(scores, axis=0, append=-np.inf) >= 0
        dips |= ~dips.any(axis=0) | np.isfinite(most[unit]) | bool(self._caps)
        start = roots[np.where(dips, scores, np.inf).argmin(axis=0), np.arange(unit.size)]
        found = find_minimum(
            score,
            (start - step, start, start + step),
            args=(unit,),
            tolerances={"xrtol": 1e-8 if self._caps else 2e-5},
            maxiter=60,
        )
        return np.clip(np.where(np.isnan(found.x), start, found.x) ** 3, least[unit], most[unit])

    def _neighbours(self, ages: Array) -> list[Array]:
        """The allowed ages next below and next above."""
        if not isinstance(self.decision, Real):
            options = self.decision.options
            below = np.searchsorted(options, ages, side="right") - 1
            return [options.take(below + side, mode="clip") for side in (0, 1)]
        if not (step := self.decision.step):
            return [ages]
        return [self.decision.snap(multiples(ages, step, way)) for way in (np.floor, np.ceil)]

    def _pick(self, candidates: Any, unit: Array, price: Array) -> Array:
        """The best of some rows of ages. A tie goes to the first."""
        ages = np.broadcast_to(candidates, (len(candidates), unit.size))
        scores = self._score(ages, unit, price)
        lowest = scores.min(axis=0)
        first = (scores <= lowest * (1 + TIE)).argmax(axis=0)
        return np.where(lowest < _BROKEN, ages[first, np.arange(unit.size)], np.nan)

    def _score(self, ages: Array, unit: Array, price: Array, figures: Any = None) -> Array:
        flat, unit = ages.ravel(), np.broadcast_to(unit, ages.shape).ravel()
        cost, down = map(np.ravel, figures or self.units.rates(flat, unit))
        scores = np.where(np.isinf(price[unit]), down, cost + price[unit] * down)
        scores = np.fmin(scores, 1e3 * _BROKEN)
        if self._caps:
            excess = self._excess(flat, unit, cost, down)
            scores = np.where(excess > 0, _BROKEN * (1 + np.log1p(np.fmin(excess, 1e300))), scores)
        return scores.reshape(ages.shape)

    def _breaks(self, ages: Array, unit: Array) -> Array:
        return ~(self._excess(ages, unit, *self.units.rates(ages, unit)) <= 0)

    def _excess(self, ages: Array, unit: Array, cost: Array, down: Array) -> Array:
        """Above 0 where a cap is broken."""
        values = dict(zip(CAPS, (cost, down, self.units.lifetimes.of(unit).cdf(ages)), strict=True))
        over = ((values[name] - cap[unit], cap[unit]) for name, cap in self._caps.items())
        return np.sum([np.maximum(gap, 0) / np.where(cap, cap, 1) for gap, cap in over], axis=0)
