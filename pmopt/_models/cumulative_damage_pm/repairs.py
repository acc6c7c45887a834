"""The expected number of repairs in a cycle.

    ζ  wear.rate, with Laplace transform F      θ  wear.failure_sensitivity
    W  shocks.size, with Laplace transform G    λ  shocks.rate
    a  maintenance.damage_kept                  T  interval

With g = G(θ), k = a + ... + a^(n-1) and P = exp(-λT·Σ (1 - G(θ·a^j))) over j from 1 to n - 1,
a shock at time s of period n is survived with probability E[exp(-θ·damage)], which is

    g · P · F(θ·(s + kT)) · exp(-λs·(1 - g))

The repairs are λ times the integral of 1 less that. The published tables have F(θT)·F(θk) in
place of F(θ·(s + kT)).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import exprel

from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.families import Constant, Exponential, Gamma
from pmopt._numerics.quadrature import integrate

_MOST_AT_ONCE = 200_000  # pairs of an interval and a period
_FORGOTTEN = 1e-12
_TABLE_REACH, _TABLE_STEP = 40.0, 0.04


class Repairs:
    """The formulas above, for one set of parameters."""

    def __init__(
        self,
        wear_rate: Distribution,
        sensitivity: float,
        shock_rate: float,
        shock_size: Distribution,
        kept: float,
    ) -> None:
        self._wear_rate, self._shock_size = wear_rate, shock_size
        self._sensitivity, self._shock_rate, self._kept = sensitivity, shock_rate, kept
        self._own_loss = min(float(shock_size.laplace_loss(sensitivity)), 1.0)  # 1 - g

    @cached_property
    def pace(self) -> float:
        """About how fast damage turns shocks into failures: one over the time that it takes."""
        wear = max(float(self._wear_rate.ppf(0.9)), 0.0)
        return self._shock_rate * self._own_loss + self._sensitivity * wear

    @cached_property
    def settled_by(self) -> int:
        """The period after which all are alike, as nothing is left of the first's damage."""
        if self._kept in (0, 1):
            return 1_000_000 if self._kept else 1
        return int(np.log(_FORGOTTEN) / np.log(self._kept)) + 2

    def in_cycle(self, periods: Array, interval: Array, published: bool) -> Array:
        """The expected repairs of each policy. Policies with one interval share their periods."""
        intervals, which = np.unique(interval, return_inverse=True)
        alike, periods = (
            np.maximum(periods - self.settled_by, 0),
            np.minimum(periods, self.settled_by),
        )
        longest = np.zeros(intervals.size, int)
        np.maximum.at(longest, which, periods)
        each_period = self._published if published else self._corrected
        totals = np.empty(periods.size)
        step = max(_MOST_AT_ONCE // longest.max(), 1)
        for first in range(0, intervals.size, step):
            needed = np.arange(longest.max()) < longest[first : first + step, None]
            rows, earlier = np.nonzero(needed)
            repairs = np.zeros(needed.shape)
            repairs[needed] = each_period(earlier, intervals[first + rows])
            here = (which >= first) & (which < first + step)
            last = which[here] - first, periods[here] - 1
            totals[here] = repairs.cumsum(axis=1)[last] + alike[here] * repairs[last]
        return totals

    def failure_chance(self, earlier: Array, interval: Array | float, time: Array) -> Array:
        """The chance that a shock fails the unit, at a time in the period after `earlier` PMs."""
        wear_time, log_survival = self._at_start(earlier, interval)
        return self._chance(wear_time, log_survival, time)

    def _at_start(self, earlier: Array, interval: Array | float) -> tuple[Array, Array]:
        """kT, and ln(g·P)."""
        shares = self._kept ** np.arange(1, earlier.max() + 1)
        losses = self._shock_size.laplace_loss(self._sensitivity * shares)
        wear, shocks = (np.append(0.0, terms.cumsum())[earlier] for terms in (shares, losses))
        return wear * interval, _log_kept(self._own_loss) - self._shock_rate * interval * shocks

    def _chance(self, wear_time: Array, log_survival: Array, time: Array) -> Array:
        by_wear = _log_kept(self._wear_loss(self._sensitivity * (time + wear_time)))
        return -np.expm1(log_survival + by_wear - self._shock_rate * self._own_loss * time)

    def _corrected(self, earlier: Array, interval: Array) -> Array:
        wear_time, log_survival = self._at_start(earlier, interval)
        # Time is stretched near 0, where the chance moves, however long the period is.
        scale = interval / (1 + self.pace * interval)

        def integrand(stretched: Array, which: Array) -> Array:
            time = scale[which] * np.expm1(stretched)
            return self._chance(wear_time[which], log_survival[which], time) * (time + scale[which])

        return self._shock_rate * integrate(integrand, 0.0, np.log1p(interval / scale))

    def _published(self, earlier: Array, interval: Array) -> Array:
        wear_time, log_survival = self._at_start(earlier, interval)
        for span in (interval, wear_time / interval):
            log_survival = log_survival + _log_kept(self._wear_loss(self._sensitivity * span))
        shocks = self._shock_rate * interval
        return shocks * (1 - np.exp(log_survival) * exprel(-shocks * self._own_loss))

    @cached_property
    def _wear_loss(self) -> Callable[[Array], Array]:
        """1 - F."""
        law = self._wear_rate
        if isinstance(law, Constant | Exponential | Gamma) or law.sf(0.0) < 1e-200:
            return law.laplace_loss
        return _tabulated_loss(law)


def _log_kept(loss: Array | float) -> Array:
    with np.errstate(divide="ignore"):
        return np.log1p(-np.minimum(loss, 1.0))


def _tabulated_loss(law: Distribution) -> Callable[[Array], Array]:
    """A law's `laplace_loss` from a spline. In logarithms it is smooth, whatever the law."""
    from scipy.interpolate import PPoly, make_interp_spline

    typical = float(law.isf(law.sf(0.0) / 2))
    logs = np.arange(-_TABLE_REACH, _TABLE_REACH, _TABLE_STEP)
    losses = np.concatenate(
        [law.laplace_loss(np.exp(part) / typical) for part in np.split(logs, 50)]
    )
    spline = PPoly.from_spline(make_interp_spline(logs, np.log(losses), k=5))

    def loss(rate: Array) -> Array:
        with np.errstate(divide="ignore"):
            at = np.log(rate * typical)
        # Before the table the loss is in proportion to the rate, and after it, constant.
        return np.exp(spline(np.clip(at, logs[0], logs[-1])) + np.minimum(at - logs[0], 0))

    return loss
