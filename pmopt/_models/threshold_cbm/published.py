"""The published form, which takes J(t) = C(R_1, ..., R_m) as every unit's survival function.

P(T > t) is the same expression at the thresholds. Given T, with B_0 = T and B_(j+1) = β·(B_j + I),

    P_j  = (1 - P_0 - ... - P_(j-1)) · (1 - J(B_j + I) / J(B_j))        j = 0..N-1
    pms  = Σ j·P_j + (N-1)·P_N                                          P_N is the rest
    idle = Σ P_j · ∫ from 0 to I of (J(B_j) - J(B_j + x)) dx

So it counts the chance of failure twice in `idle`, and forgets what the alarm says of the unit.
"""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
from scipy.special import ndtr

from pmopt._contract.decisions import Decision, Real
from pmopt._copulas.elliptical import Gaussian, StudentT
from pmopt._core.types import Array
from pmopt._degradation.curve import Curve
from pmopt._degradation.structure import Layout
from pmopt._degradation.survival import own_reliability
from pmopt._models.threshold_cbm.outcomes import LATE, Outcomes, no_alarm
from pmopt._numerics.families import Constant

_GROUP_EDGES = ndtr(np.linspace(-4.5, 6, 29))  # shares of alarms; each group gets two nodes
_LEVELS = ndtr(np.linspace(5.5, -5.5, 221))
_LATTICE_STEPS = 40
_RARE = 1e-6
_LATEST_ALARM = 1e8  # in typical lives


def outcomes(
    survival: Curve, age_kept: float, rules: Array, interval: Array, periods: Array
) -> Outcomes:
    """For policies whose alarm times have these (nodes, weights), on the middle axis."""
    nodes, weights = rules[:, 0], rules[:, 1]
    visits, idle = np.zeros((2, len(rules)))
    ages, left = nodes.copy(), weights.copy()
    for period in range(periods.max()):
        on = np.flatnonzero(periods > period)
        start, step = ages[on], interval[on, None]
        (before, after), (passed, reached) = survival.with_area(np.array([start, start + step]))
        kept = np.divide(after, before, out=np.zeros_like(after), where=before > 0).clip(0, 1)
        lost = step * before - (reached - passed)
        visits[on] += left[on].sum(axis=1)
        idle[on] += (left[on] * (1 - kept) * lost.clip(0, step)).sum(axis=1)
        left[on] *= kept
        ages[on] = age_kept * (start + step)
    failed = (weights - left).sum(axis=1).clip(0, 1)
    return Outcomes((nodes * weights).sum(axis=1), visits, (visits - 1).clip(0), idle, failed)


@lru_cache(maxsize=512)
def _curve(layout: Layout, index: int, threshold: float) -> Curve:
    """R_i at a threshold. One that is never below the limit acts as the limit."""
    process = layout.processes[index]
    if process.scale.starts_differ:
        mean = min(threshold, process.limit.value("mean"))
        process = process.model_copy(update={"limit": process.limit.with_values({"mean": mean})})
    elif threshold < process.limit.support[1]:
        process = process.model_copy(update={"limit": Constant(constant=threshold)})
    return Curve(partial(own_reliability, layout, process), layout.typical_life, _LATEST_ALARM)


@lru_cache(maxsize=2048)
def _quantiles(layout: Layout, index: int, threshold: float) -> Array:
    """The ages at which R_i falls to each of the levels; as good as never, if it does not."""
    curve = _curve(layout, index, threshold)
    falling = np.minimum.accumulate(curve(curve.ages))
    return np.interp(-_LEVELS, -falling, curve.ages, right=_LATEST_ALARM * layout.typical_life)


def _interpolated_quantiles(
    layout: Layout, index: int, threshold: float, searched: Decision
) -> Array:
    """The same, from those at the two nearest points of a lattice over a search range."""
    if isinstance(searched, Real):
        step = min(int(searched.encode(np.array(threshold)) * _LATTICE_STEPS), _LATTICE_STEPS - 1)
        low, high = searched.decode(np.array([step, step + 1]) / _LATTICE_STEPS).tolist()
        if low <= threshold <= high < np.inf:
            below, above = _quantiles(layout, index, low), _quantiles(layout, index, high)
            return below + (above - below) * (threshold - low) / (high - low)
    return _quantiles(layout, index, threshold)


@lru_cache(maxsize=4096)
def exact_rule(layout: Layout, thresholds: tuple[float, ...]) -> Array:
    """Rows of nodes and weights for an average over the alarm time."""
    curves = [_curve(layout, index, value) for index, value in enumerate(thresholds)]
    ages = np.unique(np.concatenate([curve.ages for curve in curves]))
    own = np.column_stack([curve(ages) for curve in curves])
    return _rule(layout, thresholds, ages, layout.copula.cdf_at(own, ages))


def rough_rule(layout: Layout, thresholds: Sequence[float], searched: Sequence[Decision]) -> Array:
    """The same, at far less cost for each new value of a threshold."""
    each = enumerate(zip(thresholds, searched, strict=True))
    quantiles = [_interpolated_quantiles(layout, index, *pair) for index, pair in each]
    earliest = np.min(quantiles, axis=0)
    ages = np.unique([0, *earliest, 1.001 * earliest[-1]])
    own = np.column_stack([np.interp(ages, row, _LEVELS, 1, 0) for row in quantiles])
    copula = layout.copula
    if isinstance(copula, StudentT) and len(thresholds) > 2:  # forty times as costly
        copula = Gaussian(rho=copula.rho)
    return _rule(layout, thresholds, ages, copula.cdf_at(own, ages))


def _rule(layout: Layout, thresholds: Sequence[float], ages: Array, quiet: Array) -> Array:
    """From the chance of no alarm by each age."""
    quiet = np.minimum.accumulate(quiet)
    usual = max(ages[np.argmax(quiet <= (1 + quiet[-1]) / 2)], layout.typical_life)
    if (late := float(np.interp(LATE * usual, ages, quiet))) > _RARE:
        raise no_alarm(layout.names, thresholds, late)
    masses = -np.diff(quiet, prepend=1) * (np.append(1, quiet[:-1]) > max(2 * late, 1e-10))
    middles = np.append(0, ages[1:] + ages[:-1]) / 2
    return _two_point_rules(middles, masses / masses.sum())


def _two_point_rules(values: Array, masses: Array) -> Array:
    """Gauss's rule for each group of neighbouring values: it keeps their first three moments."""
    group = np.searchsorted(_GROUP_EDGES, masses.cumsum() - masses / 2)
    total = np.bincount(group, masses, _GROUP_EDGES.size + 1)

    def average(terms: Array) -> Array:
        return np.bincount(group, masses * terms, total.size) / np.maximum(total, 1e-300)

    mean = average(values)
    offsets = values - mean[group]
    spread = np.sqrt(average(offsets**2))
    standard = offsets / np.where(spread > 0, spread, 1)[group]
    half_skew = average(standard**2 * standard) / 2
    above = np.exp(np.arcsinh(half_skew))  # the nodes are at -1/above and above
    nodes = np.append(mean - spread / above, mean + spread * above).clip(0)
    return np.array([nodes, np.append(total * above**2, total) / np.tile(1 + above**2, 2)])
