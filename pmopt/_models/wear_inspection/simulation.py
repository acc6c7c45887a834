"""The policy, played event by event."""

from collections.abc import Callable

import numpy as np

from pmopt._core.types import Array
from pmopt._models.wear_inspection.outcomes import Outcomes
from pmopt._models.wear_inspection.wear import Wear

_HALVINGS = 24


class Units:
    """New units. `room` is how far each one's process Y can rise before it fails."""

    def __init__(self, wear: Wear, count: int, rng: np.random.Generator) -> None:
        self.wear, self.rng = wear, rng
        first, second, third = rng.standard_normal((3, count))
        correlation = wear.start_correlation
        self.effect = wear.effect_at(correlation * first + np.sqrt(1 - correlation**2) * second)
        self.limit = wear.wear_at(wear.limit + wear.limit_sd * third)
        room = self.limit - wear.wear_at(wear.start + wear.start_sd * first)
        self.room = np.maximum(room, 1e-9 * wear.allowance) / self.effect

    def true_readings(self, some: Array) -> Array:
        return self.wear.reading_at(self.limit[some] - self.effect[some] * self.room[some])

    def read(self, some: Array) -> Array:
        true = self.true_readings(some)
        return true + self.wear.error_at(true) * self.rng.standard_normal(some.size)

    def run(self, some: Array, begin: float, end: float) -> Array:
        """Wear some units from one age to another. Gives the age of each failure, or infinity."""
        wear, room = self.wear, self.room[some]
        clock = end**wear.exponent - begin**wear.exponent
        step: Callable[[Array, float], tuple[Array, Array]]
        step = self._gamma_step if wear.process == "gamma" else self._wiener_step
        if wear.sd:
            rise, share = step(room, clock)
        else:
            rise = np.full(some.size, wear.mean * clock)
            share = np.where(rise >= room, room / rise, np.inf)
        self.room[some] = room - rise
        return (begin**wear.exponent + share * clock) ** (1 / wear.exponent)

    def _gamma_step(self, room: Array, clock: float) -> tuple[Array, Array]:
        """Each rise, and the share of the clock at which it uses up the room, found by halving."""
        shape = (self.wear.mean / self.wear.sd) ** 2 * clock
        rise = self.rng.gamma(shape, self.wear.sd**2 / self.wear.mean, room.size)
        broke = rise >= room
        needed, within, early = room[broke], rise[broke], np.zeros(broke.sum())
        for halving in range(1, _HALVINGS + 1):
            half = within * self.rng.beta(shape / 2**halving, shape / 2**halving, within.size)
            later = half < needed
            early += later / 2**halving
            needed, within = needed - later * half, np.where(later, within - half, half)
        share = np.full(room.size, np.inf)
        share[broke] = early + 0.5 / 2**_HALVINGS
        return rise, share

    def _wiener_step(self, room: Array, clock: float) -> tuple[Array, Array]:
        """The same. The odds of the time at which a bridge first crosses are inverse Gaussian."""
        variance = self.wear.sd**2 * clock
        rise = self.rng.normal(self.wear.mean * clock, np.sqrt(variance), room.size)
        broke = self.rng.exponential(size=room.size) >= 2 * room * (room - rise) / variance
        gap, beyond = room[broke], np.abs(room - rise)[broke]
        odds = self.rng.wald(gap / beyond, gap**2 / variance)
        share = np.full(room.size, np.inf)
        share[broke] = odds / (1 + odds)
        return rise, share


def play(
    wear: Wear, interval: float, threshold: float, count: int, rng: np.random.Generator
) -> Outcomes:
    """What happens in each of `count` cycles."""
    units, working = Units(wear, count, rng), np.arange(count)
    survived, failed, lived = outcomes = np.zeros((3, count))
    age, last_visit, visit = 0.0, 0.0, 1
    while working.size:
        until = min(visit * interval, 2 * age + wear.typical_life)
        failures = units.run(working, age, until)
        broke = np.isfinite(failures)
        failed[working[broke]], lived[working[broke]] = 1, failures[broke] - last_visit
        working, age = working[~broke], until
        if age == visit * interval:
            survived[working], last_visit, visit = visit, age, visit + 1
            working = working[wear.direction * (units.read(working) - threshold) < 0]
    return Outcomes(*outcomes)
