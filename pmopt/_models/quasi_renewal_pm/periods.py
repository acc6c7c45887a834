"""The periods between visits, each valued for a unit that starts it working.

In a period whose margin to the failure threshold is exponential with rate μ, the hazard is

    wear:   μ·δ + (1 - M)·v(t)·q(t)        M = E[exp(-μ·W)]
    shock:  v(t)·(1 - q(t))

    δ  wear.rate      v  shocks.rate      1 - q  shocks.fatal_probability      W  shocks.size
"""

from functools import partial
from typing import Any

import numpy as np

from pmopt._core.types import Array
from pmopt._models.quasi_renewal_pm.parameters import Shocks
from pmopt._numerics.quadrature import integrate, running_integral

_CERTAIN = 40.0  # a cumulative hazard past which survival is below double precision
_BRIEF = 0.1  # over this share of its age and exposure, a period changes little
_INSTANT = 1e-7  # under this share of its age, a difference of two counts is mostly rounding
_EVERY = slice(None)


class Periods:
    """Any number of periods, as flat arrays. `which` picks some of them."""

    def __init__(
        self, shocks: Shocks, start: Array, width: Array, wear_hazard: Array, shock_loss: Array
    ) -> None:
        self.shocks = shocks
        self.start, self.width = start, width
        self.wear_hazard = wear_hazard
        """μ·δ"""
        self.shock_loss = shock_loss
        """1 - M: the chance that a non-fatal shock wears through the margin."""
        self.damaging_before, self.fatal_before = shocks.counts_by_kind(start).T

    def hazards(self, elapsed: Array, which: Any = _EVERY) -> tuple[Array, Array]:
        """The hazards of wear failure and of a fatal shock, this long into a period."""
        age = self.start[which] + elapsed
        rate = self.shocks.rate_at(age)
        fatal = rate * self.shocks.fatal_at(age)
        return self.wear_hazard[which] + self.shock_loss[which] * (rate - fatal), fatal

    def exposure(self, elapsed: Array, which: Any = _EVERY) -> Array:
        """The cumulative hazard since the period's start."""
        counts = self.shocks.counts_by_kind(self.start[which] + elapsed)
        exposure = (counts[..., 0] - self.damaging_before[which]) * self.shock_loss[which]
        exposure += counts[..., 1] - self.fatal_before[which]
        exposure = np.maximum(exposure, 0) + self.wear_hazard[which] * elapsed
        if (instant := elapsed < _INSTANT * self.start[which]).any():
            return np.where(instant, sum(self.hazards(elapsed / 2, which)) * elapsed, exposure)
        return exposure

    def exposure_before(self) -> Array:
        """The cumulative hazard from age 0 to the start, had this period's margin applied."""
        wear = self.wear_hazard * self.start + self.shock_loss * self.damaging_before
        return wear + self.fatal_before

    def outcomes(self) -> tuple[Array, Array, Array, Array]:
        """The expected idle time, the chances of wear and of shock failure, and the exposure."""
        exposure = self.exposure(self.width)
        span = self._span_of_life(exposure)

        # An exposure is a difference of two counts, so it is no more precise than they are.
        noise = 1e-13 * (self.exposure_before() + np.minimum(exposure, _CERTAIN))
        floors = np.stack([noise * span, noise, noise])
        idle, by_wear, by_shock = integrals = np.empty_like(floors)
        brief = (span < _BRIEF * self.start) & (exposure < _BRIEF)
        for nodes, rows in ((7, np.flatnonzero(brief)), (15, np.flatnonzero(~brief))):
            if rows.size:
                integrands = partial(self._integrands, rows)
                integrals[:, rows] = integrate(
                    integrands, 0.0, span[rows], rtol=1e-7, atol=floors[:, rows], nodes=nodes
                )
        to_chance = -np.expm1(-exposure) / np.maximum(by_wear + by_shock, 1e-300)
        return idle + (self.width - span), by_wear * to_chance, by_shock * to_chance, exposure

    def _integrands(self, rows: Array, elapsed: Array, which: Array) -> Array:
        """The chance of having failed, and the densities of wear failure and of a fatal shock."""
        values = np.empty((3, *elapsed.shape))
        values[1], values[2] = self.hazards(elapsed, rows[which])
        exposure = running_integral(elapsed, values[1] + values[2]).clip(min=0)
        values[0] = -np.expm1(-exposure - self.exposure(elapsed[:, :1], rows[which]))
        values[1:] *= 1 - values[0]
        return values

    def _span_of_life(self, exposure: Array) -> Array:
        """The part of each period in which the unit may still work, so that no node is wasted."""
        span = self.width.copy()
        doomed = np.flatnonzero(exposure > _CERTAIN)
        while doomed.size:
            doomed = doomed[self.exposure(span[doomed] / 2, doomed) > _CERTAIN]
            span[doomed] /= 2
        return span
