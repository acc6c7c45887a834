"""The published form, which takes J(t) = C(R_1, ..., R_m) as every unit's survival function.

P(T > t) is the same expression at the thresholds. Given T, with B_0 = T and B_(j+1) = β·(B_j + I),

    P_j  = (1 - P_0 - ... - P_(j-1)) · (1 - J(B_j + I) / J(B_j))        j = 0..N-1
    pms  = Σ j·P_j + (N-1)·P_N                                          P_N is the rest
    idle = Σ P_j · ∫ from 0 to I of (J(B_j) - J(B_j + x)) dx

So it counts the chance of failure twice in `idle`, and forgets what the alarm says of the unit.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
from scipy.special import ndtr

from pmopt._core.types import Array
from pmopt._degradation.curve import Curve
from pmopt._degradation.layout import Layout
from pmopt._degradation.survival import own_reliability
from pmopt._models.decisions import Real
from pmopt._models.threshold_cbm.outcomes import LATE, Outcomes, no_alarm
from pmopt._numerics.families import Constant

_GROUP_EDGES = ndtr(np.linspace(-4.5, 6, 29))  # shares of alarms; each group gets two nodes
_LEVELS = ndtr(np.linspace(5.5, -5.5, 221))
_LATTICE_STEPS = 40
_RARE = 1e-6
_LATEST_ALARM = 1e8  # in typical lives

Margin = tuple[Array, Callable[[Array], Array]]
"""Ages that resolve a process's chance of being below its threshold, and that chance."""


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
        before, after = survival(start), survival(start + step)
        kept = np.divide(after, before, out=np.zeros_like(after), where=before > 0).clip(0, 1)
        lost = step * before - (survival.area(start + step) - survival.area(start))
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
    if threshold < process.limit.support[1]:
        process = process.model_copy(update={"limit": Constant(constant=threshold)})
    return Curve(partial(own_reliability, layout, process), layout.typical_life, _LATEST_ALARM)


def exact_margin(layout: Layout, index: int, threshold: float) -> Margin:
    curve = _curve(layout, index, threshold)
    return curve.ages, curve


@lru_cache(maxsize=2048)
def _quantiles(layout: Layout, index: int, threshold: float) -> Array:
    """The ages at which R_i falls to each of the levels; as good as never, if it does not."""
    curve = _curve(layout, index, threshold)
    falling = np.minimum.accumulate(curve(curve.ages))
    return np.interp(-_LEVELS, -falling, curve.ages, right=_LATEST_ALARM * layout.typical_life)


def interpolated_margin(layout: Layout, index: int, threshold: float, searched: Real) -> Margin:
    """The same, from the quantiles at the two nearest points of a lattice over a search range."""
    step = min(int(searched.encode(np.array(threshold)) * _LATTICE_STEPS), _LATTICE_STEPS - 1)
    low, high = searched.decode(np.array([step, step + 1]) / _LATTICE_STEPS).tolist()
    if not low <= threshold <= high < np.inf:
        return exact_margin(layout, index, threshold)
    share = (threshold - low) / (high - low)
    ages = (1 - share) * _quantiles(layout, index, low) + share * _quantiles(layout, index, high)
    return np.append(ages, ages[-1] * 1.001), lambda at: np.interp(at, ages, _LEVELS, 1, 0)


def alarm_rule(layout: Layout, thresholds: Sequence[float], margins: Sequence[Margin]) -> Array:
    """Rows of nodes and weights for an average over the alarm time."""
    ages = np.unique(np.concatenate([[0], *(ages for ages, _ in margins)]))
    own = np.column_stack([margin(ages) for _, margin in margins])
    quiet = np.minimum.accumulate(layout.copula.cdf_at(own, ages))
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


@lru_cache(maxsize=4096)
def exact_rule(layout: Layout, thresholds: tuple[float, ...]) -> Array:
    margins = [exact_margin(layout, index, value) for index, value in enumerate(thresholds)]
    return alarm_rule(layout, thresholds, margins)
