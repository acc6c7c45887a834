"""Shocks that come faster and larger than they should, and the weights that undo that.

Each unit is given one of a few paces for its shocks after the alarm, one for its fatal shocks,
and perhaps, before the alarm or after it, sizes whose exponential scores are now and then
stretched. A pace ρ has the density ρ^n exp(Λ - ρΛ) against the true law, after n shocks where Λ
were expected. A unit that fails is weighted by the mixture, on the shocks that it met until then.
"""

import numpy as np

from pmopt._core.types import Array
from pmopt._degradation.simulated_units import typical_shocks
from pmopt._degradation.structure import Layout

_HURRIES = np.array([0, 0.7, 2, 6, 20])
_STRETCH = 6.0
_JUMPY = np.array([[0.35], [0.5]])  # the shares of units with stretched sizes, before and after


class Stress:
    """For one block of units."""

    def __init__(self, layout: Layout, size: int, rng: np.random.Generator) -> None:
        shocks = typical_shocks(layout)
        fatal = max(float(layout.fatal_shocks(layout.typical_life)), 1e-30)
        self._paces = 1 + _HURRIES / np.sqrt(max(shocks / 4, 1))
        self._fatal_paces = np.array([1, max(1 / fatal, 1)])
        self._often = np.minimum(np.array([1.5, 8]) / (shocks + 1), 0.5) / len(layout.processes)
        self.pace, self.fatal_pace = (rng.choice(p, size) for p in (self._paces, self._fatal_paces))
        self._jumpy = rng.random((2, size)) < _JUMPY

    def stretched(
        self, scores: Array, alarmed: bool, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Scores of sizes, with units on the last axis, and the log density of each if jumpy."""
        often = self._often[int(alarmed)]
        chosen = self._jumpy[int(alarmed)] & (rng.random(scores.shape) < often)
        scores = np.where(chosen, _STRETCH * scores, scores)
        stretched = np.exp((1 - 1 / _STRETCH) * scores) / _STRETCH
        return scores, np.log1p(often * (stretched - 1))

    def weights(self, exposure: Array) -> Array:
        """From rows of n and Λ, the same for fatal shocks, and the sizes' two log densities."""
        mild, fatal, sizes = exposure[:2], exposure[2:4], exposure[4:]
        density = (1 + _JUMPY * np.expm1(np.minimum(sizes, 100))).prod(axis=0)
        for paces, (count, expected) in ((self._paces, mild), (self._fatal_paces, fatal)):
            if expected.any():
                logs = np.outer(np.log(paces), count) - np.outer(paces - 1, expected)
                density *= np.exp(logs.clip(-200, 200)).mean(axis=0)
        return 1 / density
