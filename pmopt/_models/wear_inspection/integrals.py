"""A cycle's outcomes by quadrature, for exact readings and one start and limit.

With W the wear, h its threshold, d its limit and t_k the inspections, let J_k(t) be the chance that
the unit is kept at inspection k and has failed by age t. Then

    failed = Σ J_k(t_(k+1))        lived = Σ ∫ over interval k of (J_k(t_(k+1)) - J_k(t)) dt

Gamma wear only grows, and W(t_k) / W(t) is a beta variable that is independent of W(t) and of the
effect. So J_k(t) is one integral over W(t) ≥ d. Wiener wear can recede, so the density of the
units that are kept is carried from each inspection to the next.
"""

from functools import cache, cached_property
from itertools import count

import numpy as np
from scipy.special import betainc, gammainc, gammaincc, gammaln, log_ndtr, ndtr

from pmopt._core.types import Array
from pmopt._models.wear_inspection.outcomes import Outcomes
from pmopt._models.wear_inspection.wear import Wear

_MOST_EFFECT_SPREAD = 3.0  # times the roughness. Past it, the effect needs too many nodes
_NEGLIGIBLE = 1e-12
_REACH = 5.5  # in standard deviations
_CELLS_IN_MEMORY = 100_000


def can_integrate(wear: Wear) -> bool:
    plain = not (wear.start_sd or wear.limit_sd or wear.reading_error or wear.relative_error)
    return plain and max(wear.effect_spread / _MOST_EFFECT_SPREAD, 1e-3) <= wear.roughness


@cache
def _legendre(size: int) -> tuple[Array, Array]:
    """Gauss's nodes and weights from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


class _Integrals:
    def __init__(self, wear: Wear, timed: bool, coarse: bool) -> None:
        """`timed` asks for precise times of failure, and `coarse` gives about three digits."""
        self.wear, self.timed, self.coarse = wear, timed, coarse
        self.moments = _legendre((8 if timed else 4) // (2 if coarse else 1))
        self.effects, self.chances = self._effect_nodes()

    def _effect_nodes(self) -> tuple[Array, Array]:
        """The trapezoid rule in normal scores, closely enough for the process to blur the gaps."""
        wear = self.wear
        if not wear.effect.continuous:
            return wear.effect.rule()
        step = min(0.9, 0.8 * wear.roughness / max(wear.effect_spread, 1e-9))
        step, reach = (1.5 * step, 3.8) if self.coarse else (step, _REACH)
        scores = step * np.arange(-(reach // step), reach // step + 1)
        chances = np.exp(-(scores**2) / 2)
        return wear.effect_at(scores), chances / chances.sum()


class GammaIntegrals(_Integrals):
    def outcomes(self, intervals: Array, thresholds: Array) -> Outcomes:
        """`thresholds` are in wear, and at most the allowance."""
        each = [self._one(*policy) for policy in zip(intervals, thresholds, strict=True)]
        return Outcomes(*np.transpose(each))

    def _shape(self, ages: Array) -> Array:
        return (self.wear.mean / self.wear.sd) ** 2 * ages**self.wear.exponent

    @cached_property
    def _rates(self) -> Array:
        return self.wear.mean / self.wear.sd**2 / self.effects

    def _failed_by(self, shapes: Array) -> Array:
        return gammaincc(shapes[:, None], self._rates * self.wear.allowance) @ self.chances

    @cached_property
    def _life_edges(self) -> Array:
        """Ages that cut the distribution of life into smooth pieces, from almost none to all."""
        wear = self.wear
        low = wear.age_at(wear.allowance, -9.0) * 1e-3 ** min(wear.roughness, 1)
        ages = np.geomspace(low, wear.age_at(wear.allowance, 12.0), 600)
        shares = ndtr(np.array([-6, -4, -2.5, -1.25, 0, 1.25, 2.5, 3.7, 5, 6.3]))
        return np.interp(shares, np.maximum.accumulate(self._failed_by(self._shape(ages))), ages)

    def _visits(self, interval: float) -> tuple[Array, Array]:
        """Numbers of inspections, and how many each stands for: late ones differ little."""
        edges = self._life_edges
        last, growth = (
            edges[-1] / interval,
            np.log(edges[5] / edges[4]) / (4 if self.coarse else 16),
        )
        whole = min(np.ceil(last), np.ceil(1 / growth))
        blocks = np.ceil(np.log(max(last / whole, 1)) / growth)
        bounds = (whole - 0.5) * np.exp(growth * np.arange(blocks + 1))
        numbers = np.append(np.arange(whole), (bounds[1:] + bounds[:-1]) / 2)
        return numbers, np.append(np.ones(int(whole)), np.diff(bounds))

    def _one(self, interval: float, threshold: float) -> tuple[float, float, float]:
        edges = self._life_edges
        interval = min(interval, 2 * edges[-1])
        numbers, weights = self._visits(interval)
        shapes = self._shape(numbers[1:, None] * interval)
        kept = np.append(1.0, gammainc(shapes, self._rates * max(threshold, 0)) @ self.chances)
        entered = weights @ kept
        at_risk = (kept > _NEGLIGIBLE) & ((numbers + 1) * interval > edges[0] / 2)
        begins, weights = numbers[at_risk] * interval, weights[at_risk]
        failing = self._kept_and_failed(begins, begins + interval, threshold, not self.coarse)
        failed = weights @ failing

        # The time of a failure, in the intervals where one is likely enough to matter.
        timed = failing > (1e-3 if self.coarse else 1e-8 if self.timed else 1e-5) * failed
        cuts = np.clip(np.hstack([0, edges, np.inf]), begins[:, None], begins[:, None] + interval)
        period, piece = np.nonzero((np.diff(cuts) > 0) & timed[:, None])
        left, width = cuts[period, piece], np.diff(cuts)[period, piece]
        nodes, shares = self.moments
        ages = left[:, None] + width[:, None] * nodes
        since, precise = begins[period].repeat(nodes.size), self.timed and not self.coarse
        sooner = self._kept_and_failed(since, ages.ravel(), threshold, precise)
        later = failing[period] - sooner.reshape(ages.shape) @ shares
        lived = (weights[period] * width) @ (later * (piece < edges.size))
        lived += weights[~timed] @ failing[~timed] * interval / 2
        return max(entered - failed, 0.0) * (interval < edges[-1]), failed, lived

    def _kept_and_failed(
        self, begins: Array, ages: Array, threshold: float, precise: bool
    ) -> Array:
        """J, for inspections at `begins`. At age 0 every unit is kept."""
        chances, new = np.empty(ages.size), begins == 0
        chances[new] = self._failed_by(self._shape(ages[new]))
        if new.all():
            return chances
        before, total = self._shape(begins[~new])[:, None], self._shape(ages[~new])[:, None]
        step, limit = np.maximum(total - before, 1e-300), self.wear.allowance
        rates = self._rates * limit
        # Integrate over the logarithm of W(t) / d, as far as both factors leave any chance.
        root = np.sqrt(total)
        low = np.log(np.maximum((total - 6.5 * root) / rates.max(), 1))
        high = np.log((np.maximum(total + 6 * root, rates.min()) + 16) / rates.min())
        leap = (step + 6 * np.sqrt(step) + 14) / before
        high = np.minimum(high, np.maximum(np.log(threshold / limit) + leap, leap / 2))
        width = np.maximum(high - low, 0)
        nodes, weights = _legendre(24 if precise else 12)
        logs = low + width * nodes**2
        excess = np.exp(logs)
        terms = total[..., None] * (logs[..., None] + np.log(rates)) - excess[..., None] * rates
        density = np.exp(terms - gammaln(total)[..., None]) @ self.chances
        kept = betainc(before, step, threshold / limit / excess)
        chances[~new] = (width * density * kept) @ (2 * nodes * weights)
        return chances


class WienerIntegrals(_Integrals):
    def outcomes(self, intervals: Array, thresholds: Array) -> Outcomes:
        """`thresholds` are in wear, and at most the allowance."""
        size = self.effects.size
        effects, chances = (
            np.tile(self.effects, intervals.size),
            np.tile(self.chances, intervals.size),
        )
        rows = self._follow(
            intervals.repeat(size),
            thresholds.repeat(size) / effects,
            self.wear.allowance / effects,
            chances,
        )
        return Outcomes(*rows.reshape(3, -1, size).sum(axis=2))

    def _follow(self, interval: Array, threshold: Array, limit: Array, chance: Array) -> Array:
        """Outcomes, times `chance`, for rows that each have one effect. Levels are those of Y."""
        mean, sd, power = self.wear.mean, self.wear.sd, self.wear.exponent
        totals, row = np.zeros((3, interval.size)), np.arange(interval.size)
        longest = self._ages_reaching(limit, 8.0)
        interval = np.minimum(interval, longest)
        levels, masses = np.zeros((row.size, 1)), chance[:, None]
        reach = 4.5 if self.coarse else _REACH
        for visit in count(1):
            clock = interval[row] ** power * visit**power
            share = 1 - (1 - 1 / visit) ** power
            failed, lived = self._failures(limit[row, None] - levels, masses, interval[row], visit)
            totals[:, row] += masses.sum(axis=1) - failed, failed, lived

            centre, spread = mean * clock, sd * np.sqrt(clock)
            high = np.minimum(threshold[row], centre + (reach + 1) * spread)
            low = np.minimum(centre - reach * spread, high - spread)
            going = chance[row] * ndtr((high - centre) / spread) > (1e-6 if self.coarse else 1e-10)
            if not going.any():
                totals[0, interval == longest] = 0
                return totals.clip(0)
            row, before, held = row[going], levels[going], masses[going]
            clock, centre, spread, low, high = (
                values[going, None] for values in (clock, centre, spread, low, high)
            )
            density = (6 if self.coarse else 11) / np.sqrt(share)
            nodes, weights = _legendre(4 * int(density / 4 + (1.5 if self.coarse else 4)))
            levels = low + (high - low) * nodes
            masses = chance[row, None] * _normal_density(levels - centre, spread)
            near = np.flatnonzero(high[:, 0] >= threshold[row])  # no other has lost any units
            pieces = 1 + near.size * nodes.size * before.shape[1] // _CELLS_IN_MEMORY
            for some in np.array_split(near, pieces):
                room = limit[row[some], None]
                moved = self._step(room - before[some], room - levels[some], share * clock[some])
                masses[some] = (held[some, None] @ moved)[:, 0]
            masses *= (high - low) * weights
        raise AssertionError

    def _step(self, room: Array, room_after: Array, clock: Array) -> Array:
        """The density of moving between two distances from the limit without touching it."""
        scale = self.wear.sd * np.sqrt(2 * clock)
        room, room_after = (room / scale)[:, :, None], (room_after / scale)[:, None]
        # This is most of the work, so it is done in place.
        free = room - (self.wear.mean * clock / scale)[..., None] - room_after
        free *= -free
        touching = -4 * room * room_after
        touching += free
        for part in (free, touching):
            np.exp(np.maximum(part, -300, out=part), out=part)
        free -= touching
        free /= np.sqrt(np.pi) * scale[..., None]
        return free

    def _ages_reaching(self, rise: Array, score: float, clock: Array | float = 0.0) -> Array:
        """The age by which Y has risen so far since some time on its clock, at a normal score."""
        lag = score * self.wear.sd / self.wear.mean / 2
        needed = (lag + np.sqrt(lag**2 + rise / self.wear.mean)) ** 2
        return (clock + needed) ** (1 / self.wear.exponent)

    def _failures(
        self, room: Array, masses: Array, interval: Array, visit: int
    ) -> tuple[Array, Array]:
        """The mass that fails before this visit, and the time that it lives since the last."""
        mean, sd, power = self.wear.mean, self.wear.sd, self.wear.exponent
        begin = ((visit - 1) * interval)[:, None]

        def failed_by(ages: Array, some: Array) -> Array:
            clock = np.maximum(ages**power - begin[some] ** power, 1e-300)[..., None]
            gap, spread = room[some, None], sd * np.sqrt(clock)
            back = 2 * mean * gap / sd**2 + log_ndtr(-(gap + mean * clock) / spread)
            chance = ndtr((mean * clock - gap) / spread) + np.exp(np.minimum(back, 0))
            return (chance * masses[some, None]).sum(axis=2)

        end, failed = begin + interval[:, None], np.zeros(interval.size)
        soonest = self._ages_reaching(room.min(axis=1, keepdims=True), -7.0, begin**power)
        some = np.flatnonzero(soonest < end)
        failed[some] = failed_by(end[some], some)[:, 0]
        some = np.flatnonzero(failed > (1e-7 if self.coarse else _NEGLIGIBLE))
        # One node holds a new unit, so its first interval can afford many moments.
        nodes, shares = _legendre(64) if visit == 1 else self.moments
        latest = self._ages_reaching(room[some].max(axis=1)[:, None], 6.0, begin[some] ** power)
        first = soonest[some]
        width = np.minimum(end[some], latest) - first
        later = failed[some, None] - failed_by(first + width * nodes, some)
        lived = failed * interval / 2
        lived[some] = failed[some] * (first - begin[some])[:, 0] + (width * later) @ shares
        return failed, lived


def _normal_density(gap: Array, sd: Array) -> Array:
    return np.exp(-((gap / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
