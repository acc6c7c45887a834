"""The chance that one process is within its limit, given the age t and the shock count n.

Given also the damage s and the limit L, the measure is below L when the effect X is below

    multiplicative    x = (L - s) / η(u)                additive    x = L - s - η(u)

so the chance is V = F_X(x). V is random through s and L. Its law is returned as weighted values:
their mean is the chance, and a copula on the effects needs the values themselves.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from pmopt._core.errors import NumericalError
from pmopt._core.types import Array
from pmopt._degradation import lobatto
from pmopt._degradation.process import Process
from pmopt._degradation.sums import REACH, at_scores
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.families import Constant, Gamma, Normal

_TOLERANCE = 1e-7
_TAIL_TOLERANCE = 1e-4  # relative, for when the reliability itself is tiny
_MAX_DEPTH = 40
_MAX_VALUES = 30_000_000
_LIMIT_REACH = 5.5
_LIMIT_NODES, _LIMIT_WEIGHTS = np.polynomial.legendre.leggauss(32)


@dataclass(frozen=True)
class Cases:
    """Ages and shock counts. Those in one group are averaged, with these weights, by the caller."""

    age: Array
    count: Array
    weight: Array
    group: Array

    def take(self, rows: Array) -> "Cases":
        return Cases(self.age[rows], self.count[rows], self.weight[rows], self.group[rows])


@dataclass(frozen=True)
class Chances:
    """The law of V in each of `size` cases: values, each with its weight and its case's number."""

    size: int
    case: Array
    weight: Array
    value: Array

    @cached_property
    def mean(self) -> Array:
        return np.bincount(self.case, self.weight * self.value, self.size).clip(0, 1)

    @property
    def certain(self) -> Array:
        """The cases in which V has one value."""
        squares = np.bincount(self.case, self.weight * self.value**2, self.size)
        return np.abs(squares - self.mean**2) <= 1e-13 * squares


def chances(process: Process, cases: Cases, level: float = np.inf) -> Chances:
    """The law of V, for staying below both the limit and `level`."""
    size = cases.age.size
    if isinstance(process.effect, Constant) and process.limit.continuous:
        effect = process.effect.constant

        def below_limit(rows: Array, damage: Array) -> Array:
            measure = process.measure(effect, cases.age[rows], cases.count[rows], damage)
            return process.limit.sf(measure) * (measure < level)

        return _all_or_nothing(_over_damage(process, cases, below_limit).mean)
    case, weight, limit = _limits(process, cases, level)
    spread = replace(cases.take(case), weight=cases.weight[case] * weight)
    given = _below(process, spread, limit)
    value = given.value
    if correlation := process.scale.correlation:  # V is then the chance given the unit's start
        scores = special.ndtri(value.clip(0, 1)) - process.start_score(limit[given.case])
        value = special.ndtr(scores / np.sqrt(1 - correlation**2))
    return Chances(size, case[given.case], given.weight * weight[given.case], value)


def _below(process: Process, cases: Cases, limit: Array) -> Chances:
    """The same where each case has a fixed limit."""
    effect = process.effect
    if isinstance(effect, Constant):

        def is_below(rows: Array, damage: Array) -> Array:
            measure = process.measure(effect.constant, cases.age[rows], cases.count[rows], damage)
            return (measure < limit[rows]).astype(float)

        return _all_or_nothing(_over_damage(process, cases, is_below, two_valued=True).mean)

    def chance(rows: Array, damage: Array) -> Array:
        wear, room = process.wear(cases.age[rows], cases.count[rows], damage), limit[rows] - damage
        if process.combine == "additive":
            return _strictly_below(effect, room - wear)
        if wear.min(initial=1) > 0:
            with np.errstate(over="ignore"):
                return _strictly_below(effect, room / wear)
        with np.errstate(all="ignore"):
            bound = np.where(wear == 0, np.where(room > 0, np.inf, -np.inf), room / wear)
        return np.where(wear < 0, effect.sf(bound), _strictly_below(effect, bound))

    found = _over_damage(process, cases, chance)
    if process.combine == "additive":
        return found
    # Where the path is below 0, it is the large effects that pass: from 1 - V up to 1.
    flipped = (process.wear(cases.age, cases.count, 0.0) < 0)[found.case]
    if not flipped.any():
        return found
    case, weight, value = found.case, found.weight, found.value
    top = (case[flipped], weight[flipped], np.ones(flipped.sum()))
    rest = (case, np.where(flipped, -weight, weight), np.where(flipped, 1 - value, value))
    return _joined(found.size, [top, rest])


def _strictly_below(law: Distribution, values: Array) -> Array:
    if isinstance(law, Gamma):  # this and the next spare a logarithm in the innermost loop
        return special.gammainc(law.shape, values.clip(0, 1e200) / law.scale)
    if isinstance(law, Normal):
        return special.ndtr((values.clip(-1e200, 1e200) - law.mean) / law.sd)
    return law.cdf(values if law.continuous else values - 1e-12 * np.abs(values).clip(1e-9, 1e200))


def _all_or_nothing(chance: Array) -> Chances:
    """A constant effect either passes or does not, whatever the other effects are."""
    each, size = np.arange(chance.size), chance.size
    return _joined(size, [(each, chance, np.ones(size)), (each, 1 - chance, np.zeros(size))])


def _joined(size: int, parts: Iterable[tuple[Array, Array, Array]]) -> Chances:
    case, weight, value = (np.concatenate(column, axis=None) for column in zip(*parts, strict=True))
    return Chances(size, case, weight, value)


def _limits(process: Process, cases: Cases, level: float) -> tuple[Array, Array, Array]:
    """A rule for min(limit, level): the case that each value is for, its weight, and itself."""
    law, size = process.limit, cases.age.size
    if not law.continuous:
        values, weights = (np.tile(column, (size, 1)) for column in law.rule())
    else:  # the nodes go where both the limit and the measure may lie
        effects = at_scores(process.effect, np.array([-_LIMIT_REACH, _LIMIT_REACH]))
        damage = _damage_range(process, cases.count)
        corners = process.measure(effects[:, None, None], cases.age, cases.count, damage)
        ends = np.minimum([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))], level)
        low, high = special.ndtri(law.cdf(ends)).clip(-_LIMIT_REACH, _LIMIT_REACH)[..., None]
        scores = low + (high - low) * (_LIMIT_NODES + 1) / 2
        weights = _LIMIT_WEIGHTS * np.exp(-(scores**2) / 2)
        before, after = special.ndtr(low), special.ndtr(-high)
        weights *= (special.ndtr(high) - before) / weights.sum(axis=1, keepdims=True)
        scores = np.hstack([special.ndtri(before / 2), scores, -special.ndtri(after / 2)])
        values, weights = at_scores(law, scores), np.hstack([before, weights, after])
    used = weights > 0
    return np.nonzero(used)[0], weights[used], np.minimum(values[used], level)


def _damage_range(process: Process, counts: Array) -> Array:
    """Rows of the least and the greatest likely damage."""
    if not process.shock_size.continuous:
        return np.array([process.sums.atoms(int(count))[0][[0, -1]] for count in counts]).T
    rows = np.arange(counts.size)
    scores = np.repeat([[-_LIMIT_REACH], [_LIMIT_REACH]], counts.size, axis=1)
    return process.sums.quantiles(np.maximum(counts, 1))(rows, scores) * (counts > 0)


def _over_damage(
    process: Process,
    cases: Cases,
    chance: Callable[[Array, Array], Array],
    two_valued: bool = False,
) -> Chances:
    """The law of ``chance(rows, damage)`` over the damage that each case's shocks do."""
    size, law = cases.age.size, process.shock_size
    if isinstance(law, Constant):
        each = np.arange(size)
        return Chances(size, each, np.ones(size), chance(each, cases.count * law.constant))
    parts = []
    exact = cases.count == 0 if law.continuous else np.ones(size, bool)
    for count in np.unique(cases.count[exact]):
        rows = np.flatnonzero(cases.count == count)
        values, weights = process.sums.atoms(int(count))
        rows, damage = np.repeat(rows, values.size), np.tile(values, rows.size)
        parts.append((rows, np.resize(weights, rows.size), chance(rows, damage)))
    if (rows := np.flatnonzero(~exact)).size:
        quantiles = process.sums.quantiles(cases.count[rows])

        def at(which: Array, scores: Array) -> Array:
            return chance(rows[which], quantiles(which, scores))

        found = _by_bisection(at, rows.size) if two_valued else _by_panels(at, cases.take(rows))
        parts += [(rows[case], weight, value) for case, weight, value in found]
    return _joined(size, parts)


def _by_bisection(at: Callable[[Array, Array], Array], size: int) -> list[tuple[Array, ...]]:
    """For a function that is 0 or 1: the weight of 1, from the scores at which it switches."""
    each, grid = np.arange(size), REACH * (2 * lobatto.NODES - 1)
    values = at(each[:, None], np.tile(grid, (size, 1)))
    case, cell = np.nonzero(np.diff(values))
    left, right, start = grid[cell], grid[cell + 1], values[case, cell]
    for _ in range(_MAX_DEPTH if case.size else 0):
        middle = (left + right) / 2
        same = at(case, middle) == start
        left, right = np.where(same, middle, left), np.where(same, right, middle)
    weight = values[:, -1] + np.bincount(case, (2 * start - 1) * special.ndtr(left), size)
    return [(each, weight, np.ones(size))]


def _by_panels(at: Callable[[Array, Array], Array], cases: Cases) -> list[tuple[Array, ...]]:
    """For any function: panels of scores, halved until each matters less than the tolerance."""
    case = np.arange(cases.age.size)
    left, right = np.full(case.size, -REACH), np.full(case.size, REACH)
    group = cases.group - cases.group.min()
    settled = np.zeros(group.max() + 1)
    parts: list[tuple[Array, ...]] = []
    for depth in range(_MAX_DEPTH + 1):
        scores = left[:, None] + (right - left)[:, None] * lobatto.NODES
        values = at(case[:, None], scores)
        mass = np.abs(special.ndtr(-np.abs(left)) - special.ndtr(-np.abs(right))) if depth else 1.0
        density = np.exp(-0.5 * scores * scores)
        density /= (density @ lobatto.WEIGHTS)[:, None]
        means = (density * values) @ lobatto.WEIGHTS
        share = mass * cases.weight[case]
        swings = values - means[:, None]
        unevenness = lobatto.roughness(swings * density) + lobatto.roughness(swings)
        estimate = settled + np.bincount(group[case], share * means, settled.size)
        allowed = (_TAIL_TOLERANCE * estimate).clip(1e-17, _TOLERANCE)
        rough = (share * unevenness > allowed[group[case]]) & (depth < _MAX_DEPTH)
        settled += np.bincount(group[case], share * means * ~rough, settled.size)

        flat = ~rough & (share * np.abs(swings).max(axis=1) <= 1e-3 * allowed[group[case]])
        curved = ~rough & ~flat
        mass = np.broadcast_to(mass, case.shape)
        weights = density[curved] * lobatto.WEIGHTS * mass[curved, None]
        parts.append((case[flat], mass[flat], means[flat].clip(0, 1)))
        parts.append((np.repeat(case[curved], lobatto.NODES.size), weights, values[curved]))
        if not rough.any():
            break
        if 2 * rough.sum() * lobatto.NODES.size > _MAX_VALUES:
            raise NumericalError("a process's path or effect is too rough to integrate")
        case, (left, right) = np.tile(case[rough], 2), lobatto.halved(left[rough], right[rough])
    return parts
