"""Machines with a virtual age, played from failure to failure."""

from dataclasses import dataclass

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution

_MOST_EVENTS = 20_000  # for each machine
_PLAYED_SINGLY = 3
_FORGOTTEN = np.log(1e-4)
_MOST_DRAWN = 60


@dataclass
class Machines:
    """`count` independent machines, which start new."""

    law: Distribution
    count: int
    rng: np.random.Generator
    age_kept: float
    repair_age_kept: float
    kijima: int

    def __post_init__(self) -> None:
        self._age = np.zeros(self.count)
        self._events = 0.0

    def run(self, interval: float, periods: int) -> Array:
        """Each machine's failures in some further periods, each of which ends in a PM."""
        failures = np.zeros(self.count)
        for _ in range(periods):
            start = self._age.copy()
            failures += self._play_period(interval)
            self._age = self._restored(start, self._age, self.age_kept)
        return failures

    def run_late(self, interval: float) -> tuple[Array | float, Array | float]:
        """A stretch of each machine's steady state, with no replacement: its time and failures."""
        kept, repair_kept = self.age_kept if interval < np.inf else 1.0, self.repair_age_kept
        hazards = self.law.hazard(self.law.ppf([0.01, 0.5, 0.99]))
        if np.allclose(hazards, hazards[0], 1e-12, 0) and self.law.continuous:
            kept = repair_kept = 0  # its age makes no difference
        if interval == np.inf and repair_kept == 0:
            return self.law.sample(self.rng, self.count).clip(0), 1.0
        if kept and (self.kijima == 1 or kept == repair_kept == 1):
            raise InputError(
                f"{'periods' if interval < np.inf else 'interval'}: with no replacement the "
                "virtual age grows without end, so there is no steady state to simulate"
            )
        if kept == 1:  # only repairs matter, and each forgets a share of the past
            settling = int(3 * _FORGOTTEN / np.log(max(repair_kept, 0.01)))
            self._run_through(settling)
            return self._run_through(settling // 4 + 1) / (settling // 4 + 1), 1.0
        memory, periods = 0.0 if kept else -np.inf, 0
        while memory > _FORGOTTEN:  # even a perfect repair leaves a trace, in its timing
            memory += np.log(kept) + self.run(interval, 1).mean() * np.log(max(repair_kept, 0.7))
            periods += 1
        return interval, self.run(interval, periods // 2 + 1) / (periods // 2 + 1)

    def _run_through(self, failures: int) -> Array:
        """Each machine's time until so many further failures, with no PM."""
        self._count_events(failures * self.count)
        time = np.zeros(self.count)
        for _ in range(failures):
            failing, reached = self._next_failure(self._age, np.full(self.count, np.inf))
            if not (failing.all() and reached.max() < 1e100):
                raise InputError("lifetime: failures die out, so no steady state can be simulated")
            time, self._age = time + reached - self._age, self.repair_age_kept * reached
        return time

    def _play_period(self, interval: float) -> Array:
        """A survivor fails when its cumulative hazard has risen by an exponential draw."""
        failures, running = np.zeros(self.count), np.arange(self.count)
        age, left = self._age, np.full(self.count, interval)
        self._age = age + left
        self._count_events(self.count)
        if self.repair_age_kept == 1:  # all machines have one age, which no failure changes
            before, after = self.law.cumulative_hazard([age[0], self._age[0]]).tolist()
            if not after - before < 1e15:
                raise InputError("interval: the unit would fail countless times, too often to play")
            rooms = np.full(self.count, after - before)
            for _ in range(_PLAYED_SINGLY):
                rooms = rooms - self.rng.standard_exponential(rooms.size)
                running, rooms = running[rooms > 0], rooms[rooms > 0]
                failures[running] += 1
            failures[running] += self.rng.poisson(rooms)  # their dates do not matter
            return failures
        while running.size:
            failing, reached = self._next_failure(age, left)
            running, age, left = running[failing], age[failing], left[failing]
            age, left = self._restored(age, reached, self.repair_age_kept), age + left - reached
            failures[running] += 1
            self._age[running] = age + left
            self._count_events(max(running.size, self.count / 100))
        return failures

    def _next_failure(self, age: Array, left: Array) -> tuple[Array, Array]:
        """Which machines fail in the time that they have left, and at what virtual age."""
        level = self.law.cumulative_hazard(age) + self.rng.standard_exponential(age.size)
        failing = ~(level > self.law.cumulative_hazard(age + left))
        level, low, high = level[failing], age[failing], (age + left)[failing]
        reached = np.array(self.law.quantile(-np.expm1(-level), np.exp(-level)))
        if (deep := level > 600).any():  # the survival function underflows, so Newton's method
            reached[deep] = low[deep]
            for _ in range(3):
                missing = level[deep] - self.law.cumulative_hazard(reached[deep])
                reached[deep] += missing / self.law.hazard(reached[deep])
        return failing, np.clip(reached, low, high)

    def _restored(self, before: Array, age: Array, kept: float) -> Array:
        return kept * age if self.kijima == 2 else before + kept * (age - before)

    def _count_events(self, events: float) -> None:
        self._events += events / self.count
        if self._events > _MOST_EVENTS:
            raise InputError(
                f"interval: at most {_MOST_EVENTS:,} visits and repairs of a unit can be simulated"
            )

    def history(self, interval: float, periods: int) -> Array:
        """For one machine, rows of time, the age before and after, and whether it was a failure.

        It stops early if the failures get too many to draw.
        """
        rows, age, failures = [], np.zeros(1), 0
        for period in range(1, periods + 1):
            start, left = age, np.array([interval])
            while (reached := self._next_failure(age, left)[1]).size:
                age, left = self._restored(age, reached, self.repair_age_kept), left - reached + age
                rows.append([period * interval - left[0], reached[0], age[0], 1])
                if (failures := failures + 1) == _MOST_DRAWN:
                    return np.array(rows)
            reached, age = age + left, self._restored(start, age + left, self.age_kept)
            rows.append([period * interval, reached[0], age[0], 0])
        return np.array(rows)
