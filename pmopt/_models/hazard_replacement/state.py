"""What happens to a unit in one condition state.

With g the density of the age s of entry, f and S the sojourn's density and survival function,
ψ the state's multiplier and H the baseline's cumulative hazard, a unit that is never replaced

    is in the state at age t with chance      P(t) = ∫ g(s) S(t - s) exp(-ψ (H(t) - H(s))) ds
    leaves it for the next with density       ∫ g(s) f(t - s) exp(-ψ (H(t) - H(s))) ds
    fails in it with density                  ψ h(t) P(t)

The integrals are taken in z = ln(s / (t - s)), in which power laws at both ends are smooth.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmopt._core.errors import NumericalError
from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.families import FAMILIES, Uniform
from pmopt._numerics.panels import panel_rule

EARLIEST, LATEST = 1e-250, 1e150
LIVING, FAILING, LEAVING = range(3)
"""The order in which a state's three curves are stacked."""

_HUGE = 1e100  # stands in for a hazard that overflows
_CONSTANT_SPREAD = 1e-7
_PIECE_RULE = 8
# Where the integral over the age of entry is cut into pieces:
_SOJOURN_ODDS = np.array([-32, -20, -11, -5.5, -2, 0.7, 4, 10, 19, 32, 70, 200])  # logarithms
_RECENT_ENTRIES = np.array([1e-11, 1e-6, 1e-3, 0.03, 0.3, 1.5, 5, 12, 28])  # in mean lives left
_EARLY_ENTRIES = np.array([-11, -5, -2, 0])  # in z


@dataclass(frozen=True)
class Passages:
    """A quadrature rule over ages of entry, in pieces that each lie in one panel of those."""

    owner: Array
    """For each piece, the index of the age that it leads to."""
    panel: Array
    entered: Array
    """The ages of entry, as (node, piece)."""
    staying: Array
    """Weights that turn the entry curve there into the chance of being in the state."""
    leaving: Array
    """Weights that turn it into the density of leaving."""


@dataclass(frozen=True)
class State:
    baseline: Distribution
    multiplier: float
    sojourn: Distribution | None
    """None for the last state."""
    fineness: int = 1
    """Above 1 for a sojourn density so rough that it needs more pieces."""

    def hazard(self, ages: Array) -> Array:
        return self.multiplier * np.fmin(self.baseline.hazard(ages), _HUGE)

    def exposure(self, ages: Array) -> Array:
        """The baseline's cumulative hazard."""
        return np.fmin(self.baseline.cumulative_hazard(ages), _HUGE)

    @cached_property
    def _exposure_when_new(self) -> Array:
        """Above 0 for a law, like the normal, that has a sliver below age 0."""
        return self.exposure(np.zeros(1))

    def age_after(self, entered: Array, risk: Array) -> Array:
        """The age by which the hazard since entry adds up to `risk`."""
        if not self.multiplier:
            return np.full(np.broadcast(entered, risk).shape, np.inf)
        exposure = self.exposure(entered) + risk / self.multiplier
        return np.maximum(age_at_exposure(self.baseline, exposure), entered)

    def stay(self, log_odds: Array) -> Array:
        """The sojourn's quantiles, by the logarithm of the odds of a shorter one."""
        if self.sojourn is None:
            return np.full(log_odds.shape, np.inf)
        return age_at_exposure(self.sojourn, np.logaddexp(0, log_odds))

    def curves(self, ages: Array, chance: Array, leaving: Array) -> Array:
        """Living, failing and leaving, per unit of log age. Ages run along the last axis."""
        return ages * np.stack([chance, self.hazard(ages) * chance, leaving])

    def from_new(self, ages: Array) -> Array:
        """The three curves, for a unit that enters at age 0."""
        alive = np.exp(self.multiplier * (self._exposure_when_new - self.exposure(ages)))
        if self.sojourn is None:
            return self.curves(ages, alive, np.zeros_like(ages))
        return self.curves(ages, alive * self.sojourn.sf(ages), alive * self.sojourn.pdf(ages))

    def passages(self, ages: Array, entry_edges: Array) -> Passages:
        """The rule for reaching each age from an entry curve that has these panel edges."""
        hazard = self.hazard(ages)
        owner, low, high = self._pieces(ages[:, None], hazard[:, None], entry_edges)
        rule, age = panel_rule(_PIECE_RULE), ages[owner]
        half = (high - low) / 2
        odds = np.exp(low + half * (rule.nodes[:, None] + 1))
        stayed = age / (1 + odds)
        entered = stayed * odds
        # The difference of two exposures is all rounding when a stay is very short.
        risk = self.multiplier * (self.exposure(ages)[owner] - self.exposure(entered))
        risk = np.where(odds > 1e8, hazard[owner] * stayed, np.maximum(risk, 0))
        steps = rule.weights[:, None] * half / (1 + odds)  # in log age of entry
        weights = steps * np.exp(-risk)
        panel = np.searchsorted(entry_edges[1:-1], entered[_PIECE_RULE // 2])
        if self.sojourn is None:
            return Passages(owner, panel, entered, weights, np.zeros_like(weights))
        density = np.minimum(self.sojourn.pdf(stayed), 1 / EARLIEST)
        # Each piece is given its exact share of sojourns, in case the density jumps inside it.
        exact = np.subtract(*self.sojourn.sf(age / (1 + np.exp([high, low]))))
        summed = (density * steps * entered).sum(axis=0)
        density *= np.divide(exact, summed, out=np.ones_like(exact), where=summed > 1e-7)
        return Passages(owner, panel, entered, weights * self.sojourn.sf(stayed), weights * density)

    @cached_property
    def _stays(self) -> Array:
        if self.fineness == 1:
            return self.stay(_SOJOURN_ODDS)
        even = np.linspace(0, 1, 8 * self.fineness + 1)[1:-1]
        odds = np.concatenate([_SOJOURN_ODDS, np.log(even / (1 - even)), np.arange(-30, 30, 1.5)])
        return self.stay(np.unique(odds))

    def _pieces(self, age: Array, hazard: Array, entry_edges: Array) -> tuple[Array, Array, Array]:
        """The age that each piece leads to, and its ends in z."""

        def log_odds(part: Array) -> Array:
            with np.errstate(divide="ignore"):
                return np.log(part) - np.log(np.maximum(age - part, 0))

        by_entry, by_stay = log_odds(entry_edges), -log_odds(self._stays)
        by_risk = -log_odds(_RECENT_ENTRIES / np.maximum(hazard, 1 / age))
        first = np.maximum(by_entry[:, :1], by_stay[:, -1:])
        last = np.maximum(by_stay[:, :1], by_risk[:, :1])
        last = np.maximum(np.minimum(np.minimum(last, by_entry[:, -1:]), 600), first)
        fixed = np.broadcast_to(_EARLY_ENTRIES, (age.size, _EARLY_ENTRIES.size))
        cuts = np.sort(np.clip(np.hstack([by_entry, by_stay, by_risk, fixed]), first, last))
        owner, piece = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        return owner, cuts[owner, piece], cuts[owner, piece + 1]


def with_density(sojourn: Distribution) -> Distribution:
    """A fixed sojourn, spread over its last ten-millionth so that it has a density."""
    if sojourn.continuous:
        return sojourn
    length = sojourn.support[1]
    return Uniform(min=length * (1 - _CONSTANT_SPREAD), max=length)


def age_at_exposure(law: Distribution, exposure: Array) -> Array:
    """The inverse of a law's cumulative hazard."""
    exposure = np.asarray(exposure)
    # Survival underflows past 700, and many of scipy's quantiles fail far sooner.
    reach = 600 if type(law) in FAMILIES.values() else 33
    near = np.minimum(exposure, reach)
    with np.errstate(all="ignore"):
        ages = np.array(np.clip(law.quantile(-np.expm1(-near), np.exp(-near)), EARLIEST, LATEST))
    if (far := exposure > reach).any():
        ages[far] = _bisect(law, exposure[far], ages[far])
    if np.isnan(ages).any():
        raise NumericalError("the quantiles of the baseline or of a sojourn are not numbers")
    return ages


def _bisect(law: Distribution, exposure: Array, low: Array) -> Array:
    high, growth = low, 1.5
    while (early := (law.cumulative_hazard(high) < exposure) & (high < LATEST)).any():
        low, high = np.where(early, high, low), np.where(early, high * growth, high)
        high, growth = np.minimum(high, LATEST), min(growth**2, 1e10)
    for _ in range(40):
        middle = np.sqrt(low) * np.sqrt(high)
        early = law.cumulative_hazard(middle) < exposure
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.minimum(high, law.support[1])
