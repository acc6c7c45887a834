"""The best thresholds, by backward induction.

An aim is the long-run rate of (1 - w)·net reward - w·downtime, with each in its own natural unit.
For a trial rate α, the advantage of going on into stage j, after a duration s, is

    δ_j(s) = e_(j-1) - e_j + E[reward_j - α·r_j + max(δ_(j+1), 0) | s]

where e_j is the charge for replacing at the end of stage j, its duration's share of α included.
The rate of the policy that this gives is the next α (Dinkelbach, 1967). Where δ rises through 0
just once, a threshold is the best of all rules. Elsewhere each threshold is chosen in turn, given
the others, from several starting policies.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from pmopt._core.errors import NumericalError
from pmopt._core.types import Array
from pmopt._models.correlated_stages.chain import MAX_CORRELATION, Chain, chain_with
from pmopt._models.correlated_stages.values import Line

_SHORTEST, _LONGEST = 1e-12, 28.0  # in means; durations outside are too rare to decide anything
_SETTLED = 1e-11
_MAX_STEPS = 300
_FRONT_POINTS = 300
_WORTH_SAYING = 1e-6


@dataclass(frozen=True)
class Plans:
    """The best thresholds for each of several aims."""

    thresholds: Array
    iterates: Array
    """The trial rates, as (step, aim)."""
    beaten: Array
    """Whether a rule that is not a threshold does better."""


@dataclass(frozen=True)
class Planner:
    line: Line

    @cached_property
    def _chain(self) -> Chain:
        correlation = self.line.correlation
        return chain_with(correlation if correlation == 1 else min(correlation, MAX_CORRELATION))

    @cached_property
    def _fixed_stages(self) -> Array:
        """The policies that always replace on entering one stage."""
        count = self.line.means.size
        return np.where(np.arange(count - 1) >= np.arange(count)[:, None], np.inf, 0.0)

    @cached_property
    def _sizes(self) -> Array:
        """Natural units for the net reward rate and the unavailability."""
        net, downtime, service, _ = self.line.totals(self._fixed_stages)
        sizes = np.abs(np.array([net, downtime]) / (service + downtime)).max(axis=1)
        return np.where(sizes > 0, sizes, 1.0)

    def best(self, weights: Array) -> Plans:
        """For each weight w, from 0 for reward alone to 1 for downtime alone."""
        prices = np.array([1 - weights, weights]) / self._sizes[:, None]
        count = len(self._fixed_stages)
        fixed = self._rates(np.tile(self._fixed_stages, (weights.size, 1)), prices.repeat(count, 1))
        starts = self._fixed_stages[fixed.reshape(-1, count).argmax(axis=1)]
        thresholds, iterates, gains = self._improve(starts, prices)
        beaten = gains > _WORTH_SAYING * self.line.means.sum()
        if beaten.any():
            others = np.tile(self._fixed_stages, (beaten.sum(), 1))
            found, rates, _ = self._improve(others, prices[:, beaten].repeat(count, axis=1))
            rates = rates[-1].reshape(-1, count)
            thresholds[beaten] = found.reshape(*rates.shape, -1)[range(len(rates)), rates.argmax(1)]
        return Plans(thresholds, iterates * self._sizes[0], beaten)

    def at_price(self, price: float) -> Plans:
        """For the net reward less a price on downtime."""
        return self.best(np.array([1 - self._sizes[0] / (self._sizes[0] + price * self._sizes[1])]))

    def front(self) -> tuple[Array, bool]:
        """Thresholds along the whole front, and whether other rules beat some of them."""
        weights = np.linspace(0, 1, 9)
        plans = self.best(weights)
        thresholds, beaten = plans.thresholds, bool(plans.beaten.any())
        for _ in range(8 if beaten else 24):
            (wide,) = np.nonzero(self._gaps(thresholds) > (8 if beaten else 2))
            if not wide.size:
                break
            middles = (weights[wide] + weights[wide + 1]) / 2
            plans = self.best(middles)
            weights = np.insert(weights, wide + 1, middles)
            thresholds = np.insert(thresholds, wide + 1, plans.thresholds, axis=0)
            beaten |= bool(plans.beaten.any())
        # No weight picks a policy on a straight stretch of the front. Going on and replacing are
        # equally good there, so moving the thresholds from one end's to the other's traces it.
        passing = np.exp(-thresholds)
        stretches = [
            np.linspace(passing[at], passing[at + 1], int(gap) + 2)
            for at, gap in enumerate(self._gaps(thresholds))
            if gap > 1
        ]
        with np.errstate(divide="ignore"):
            between = [np.abs(np.log(stretch[1:-1])) for stretch in stretches]
        return np.unique(np.vstack([thresholds, *between]), axis=0), beaten

    def best_of_all_rules(self, threshold_rate: float) -> tuple[float, list[int]]:
        """The highest net reward rate of any rule, and the stages at which it is no threshold."""
        chain, prices = self._chain, np.array([[1.0], [0.0]])
        odd: list[int] = []

        def value(rate: float) -> float:
            odd.clear()
            onward = np.zeros((1, chain.durations.size))
            for stage in range(self.line.means.size - 1, 0, -1):
                advantage = self._advantage(stage, onward, prices, np.array([rate]))
                onward = np.maximum(advantage, 0)
                if (np.diff((advantage[0, chain.durations < _LONGEST] > 0) * 1) < 0).any():
                    odd.insert(0, stage)
            first = self._gain(0, prices, np.array([rate])) + onward
            return float(
                first[0] @ chain.chances - self.line.costs[0] - rate * self.line.downtimes[0]
            )

        if (excess := value(threshold_rate)) <= 0:
            return threshold_rate, odd
        ceiling = threshold_rate + 2 * excess / self.line.means[0]
        return brentq(value, threshold_rate, ceiling, xtol=1e-9 * self._sizes[0]), odd

    def _rates(self, thresholds: Array, prices: Array) -> Array:
        net, downtime, service, _ = self.line.totals(thresholds)
        return (prices[0] * net - prices[1] * downtime) / (service + downtime)

    def _gaps(self, thresholds: Array) -> Array:
        """The steps between neighbouring policies, where 1 is a step of a dense front."""
        net, downtime, service, _ = self.line.totals(thresholds)
        points = np.array([net, downtime]) / (service + downtime) / self._sizes[:, None]
        spans = np.maximum(np.ptp(points, axis=1, keepdims=True), 1e-7)
        return np.abs(np.diff(points) / spans).mean(axis=0) * _FRONT_POINTS

    def _improve(self, thresholds: Array, prices: Array) -> tuple[Array, Array, Array]:
        """Settled thresholds, the rates on the way, and what other rules would gain in a cycle."""
        thresholds, gains = thresholds.copy(), np.zeros(len(thresholds))
        iterates = [self._rates(thresholds, prices)]
        moving = np.arange(len(thresholds))
        for _ in range(_MAX_STEPS):
            rates, paid = iterates[-1].copy(), prices[:, moving]
            found, gains[moving] = self._induct(thresholds[moving], paid, rates[moving])
            rise = self._rates(found, paid) - rates[moving]
            thresholds[moving[rise > -1e-8]] = found[rise > -1e-8]
            rates[moving] += np.where(rise > -1e-8, rise, 0)
            moving = moving[rise > _SETTLED]
            if not moving.size:
                return thresholds, np.array(iterates), gains
            iterates.append(rates)
        raise NumericalError("the best reward rate did not settle")

    def _induct(self, old: Array, prices: Array, rates: Array) -> tuple[Array, Array]:
        """One backward pass. The old thresholds say which durations each decision meets."""
        chain = self._chain
        running = [np.ones((len(old), chain.durations.size))]
        for column in old.T[:-1]:
            running.append(chain.expect(running[-1] * chain.above(column)))
        new, onward, missed = (
            np.empty_like(old),
            np.zeros_like(running[0]),
            np.zeros_like(running[0]),
        )
        for stage in range(old.shape[1], 0, -1):
            advantage = self._advantage(stage, onward, prices, rates)
            # The floor gives a stage that no unit reaches a sound threshold too.
            met = (np.maximum(running[stage - 1], 0) + 1e-6) * chain.chances
            new[:, stage - 1] = threshold = self._threshold(advantage, met)
            onward = advantage * chain.above(threshold)
            taken = advantage * (chain.durations >= threshold[:, None])
            missed = np.maximum(advantage + chain.expect(missed), 0) - taken
        return new, missed @ chain.chances

    def _gain(self, stage: int, prices: Array, rates: Array) -> Array:
        time = self.line.means[stage] * self._chain.durations
        return np.outer(prices[0], self.line.reward(stage, self._chain)) - np.outer(rates, time)

    def _advantage(self, stage: int, onward: Array, prices: Array, rates: Array) -> Array:
        dearer, longer = (
            part[stage] - part[stage - 1] for part in (self.line.costs, self.line.downtimes)
        )
        charge = prices[0] * dearer + (prices[1] + rates) * longer
        return self._chain.expect(self._gain(stage, prices, rates) + onward) - charge[:, None]

    def _threshold(self, advantage: Array, chances: Array) -> Array:
        """The duration from which going on gains most."""
        count = np.searchsorted(self._chain.durations, _LONGEST)
        gains = (advantage * chances)[:, count - 1 :: -1].cumsum(axis=1)[:, ::-1]
        node = gains.argmax(axis=1)
        threshold = self._chain.crossing(advantage, node)
        return np.where(gains.max(axis=1) < 0, np.inf, threshold * (threshold > _SHORTEST))
