"""The expected reward, cost and times of threshold policies.

Thresholds here are in units of the mean duration that they are compared with, as (policy, stage).
"""

from dataclasses import dataclass

import numpy as np

from pmopt._core.types import Array
from pmopt._models.correlated_stages.chain import MAX_CORRELATION, Chain, chain_with
from pmopt._models.correlated_stages.parameters import RewardShape

_NODES_AT_ONCE = 100_000
_NEVER = 1e3  # a duration, in means, whose chance underflows


@dataclass(frozen=True)
class Line:
    """A unit's stages. Each array has an item for each stage."""

    means: Array
    reward_rates: Array
    shape: RewardShape
    correlation: float
    costs: Array
    """Of a replacement at the end of the stage."""
    downtimes: Array

    def reward(self, stage: int, chain: Chain) -> Array:
        """The stage's reward at each of the chain's durations, for use under an integral."""
        time = self.means[stage] * chain.durations
        if self.shape.form == "linear":
            return self.reward_rates[stage] * time**2 / 2
        delay = self.shape.delay or 0.0
        return self.reward_rates[stage] * (time - delay) * chain.above(delay / self.means[stage])

    def totals(self, thresholds: Array) -> Array:
        """Rows of net reward, downtime, time in service and the number of stages completed."""
        return self.outcomes(thresholds)[:4]

    def outcomes(self, thresholds: Array) -> Array:
        """The same, and the chance of running on until the unit is worthless."""
        reached, service, reward = self._by_stage(thresholds, self.correlation)
        stops = -np.diff(reached, axis=1, append=0)
        net = reward.sum(axis=1) - stops @ self.costs
        sums = service.sum(axis=1), reached.sum(axis=1)
        return np.array([net, stops @ self.downtimes, *sums, reached[:, -1].clip(0, 1)])

    def stops(self, thresholds: Array) -> Array:
        """The chance that a unit is replaced at the end of each stage."""
        return -np.diff(self._by_stage(thresholds, self.correlation)[0], axis=1, append=0)

    def _by_stage(self, thresholds: Array, correlation: float) -> Array:
        """The chance of running each stage, its expected duration and its expected reward."""
        if correlation == 1:
            return self._in_lockstep(thresholds)
        if correlation > MAX_CORRELATION:
            # A parabola in the width of one step, through widths of 0, 1 and 2 times the least.
            width = np.sqrt((1 - correlation) / (1 - MAX_CORRELATION))
            known = (1.0, MAX_CORRELATION, 1 - 4 * (1 - MAX_CORRELATION))
            shares = ((width - 1) * (width - 2) / 2, width * (2 - width), width * (width - 1) / 2)
            parts = zip(shares, known, strict=True)
            return np.sum([share * self._by_stage(thresholds, at) for share, at in parts], axis=0)
        chain = chain_with(correlation)
        blocks = 1 + len(thresholds) * chain.durations.size // _NODES_AT_ONCE
        parts_of = np.array_split(thresholds, blocks)
        return np.concatenate([self._integrated(part, chain) for part in parts_of], axis=1)

    def _integrated(self, thresholds: Array, chain: Chain) -> Array:
        values = np.empty((3, len(thresholds), self.means.size))
        running = np.ones((len(thresholds), chain.durations.size))  # given this stage's duration
        for stage, mean in enumerate(self.means):
            if stage:
                running = chain.expect(running * chain.above(thresholds[:, stage - 1]))
            each = [
                np.ones_like(chain.durations),
                mean * chain.durations,
                self.reward(stage, chain),
            ]
            values[..., stage] = (np.array(each) * chain.chances) @ running.T
        return values

    def _in_lockstep(self, thresholds: Array) -> Array:
        """With a correlation of 1, a stage is run if the one draw passes every threshold so far."""
        least = np.maximum.accumulate(np.pad(np.minimum(thresholds, _NEVER), ((0, 0), (1, 0))), 1)
        reached = np.exp(-least)
        if self.shape.form == "linear":
            earning = self.means**2 * (least**2 / 2 + least + 1) * reached
        else:
            delay = (self.shape.delay or 0.0) / self.means
            start = np.maximum(least, delay)
            earning = self.means * (start - delay + 1) * np.exp(-start)
        return np.array([reached, self.means * (least + 1) * reached, self.reward_rates * earning])
