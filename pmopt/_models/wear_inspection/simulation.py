"""The policy, played event by event."""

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

    def advance(self, some: Array, begin: float, end: float) -> Array:
        """Wear some units from one age to another, past any failure. Gives the rises of Y."""
        mean, sd, clock = self.wear.mean, self.wear.sd, self._clock(begin, end)
        if self.wear.process == "gamma" and sd:
            rise = self.rng.gamma((mean / sd) ** 2 * clock, sd**2 / mean, some.size)
        else:
            rise = self.rng.normal(mean * clock, sd * np.sqrt(clock), some.size)
        self.room[some] -= rise
        return rise

    def run(self, some: Array, begin: float, end: float) -> Array:
        """The same, but it gives the age of each failure on the way, or infinity."""
        wear, room, clock = self.wear, self.room[some], self._clock(begin, end)
        rise, share = self.advance(some, begin, end), np.full(some.size, np.inf)
        broke = rise >= room
        if not wear.sd:
            share[broke] = room[broke] / rise[broke]
        elif wear.process == "gamma":
            share[broke] = self._jump_past(room[broke], rise[broke], clock)
        else:  # a bridge may cross and come back; the odds of its time are inverse Gaussian
            variance = wear.sd**2 * clock
            broke = self.rng.exponential(size=some.size) >= 2 * room * (room - rise) / variance
            gap, beyond = room[broke], np.abs(room - rise)[broke]
            share[broke] = 1 - 1 / (1 + self.rng.wald(gap / beyond, gap**2 / variance))
        return (begin**wear.exponent + share * clock) ** (1 / wear.exponent)

    def _clock(self, begin: float, end: float) -> float:
        return max(end**self.wear.exponent - begin**self.wear.exponent, 1e-300)

    def _jump_past(self, room: Array, rise: Array, clock: float) -> Array:
        """The share of the clock at which a gamma rise uses up the room, found by halving."""
        shape, share = (self.wear.mean / self.wear.sd) ** 2 * clock, np.zeros(room.size)
        for halving in range(1, _HALVINGS + 1):
            half = rise * self.rng.beta(shape / 2**halving, shape / 2**halving, rise.size)
            later = half < room
            share += later / 2**halving
            room, rise = room - later * half, np.where(later, rise - half, half)
        return share + 0.5 / 2**_HALVINGS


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
