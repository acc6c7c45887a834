"""Simulated units, played shock by shock. Nothing here uses the formulas for reliability."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import ndtri

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._degradation.clock import NEVER
from pmopt._degradation.structure import Layout

MAX_SHOCKS = 100_000
"""In a typical life, for anything that is played shock by shock."""
_BISECTIONS = 36

Stop = Callable[[Array, "State"], Array]
"""Given a column of measures for each of some units, which of them stop."""


@dataclass
class State:
    """Some units, along the last axis. The first axis of a matrix is the process."""

    number: Array
    effects: Array
    limits: Array
    age: Array
    count: Array
    damage: Array
    clock: Array
    """The expected number of shocks by the age of the next one."""
    due: Array
    """The age of the next shock."""
    struck: Array
    """Whether a shock has been fatal."""

    def take(self, which: Array) -> "State":
        places = np.flatnonzero(which) if which.dtype == bool else which
        return State(*(getattr(self, field.name).take(places, axis=-1) for field in fields(self)))


def typical_shocks(layout: Layout) -> float:
    """The number of shocks in a typical life, if it is few enough to simulate."""
    if layout.copula.varies_with_time:
        raise InputError(
            "copula: one that changes with time describes no real unit, so it cannot be simulated"
        )
    shocks = float(layout.every_shock(layout.typical_life))
    if shocks > MAX_SHOCKS:
        raise InputError(
            f"shocks.rate: a life has about {shocks:.3g} shocks, and at most {MAX_SHOCKS:,} can "
            "be simulated; put their damage in the path"
        )
    return shocks


def too_many_shocks() -> InputError:
    return InputError(
        "shocks: some units outlast far more shocks than a typical life holds, which is too much "
        "to simulate; shorten the interval, or lower the thresholds"
    )


def draw_traits(layout: Layout, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """New units' effects and limits, with a row for each process."""
    ranks = layout.copula.sample(size, seed=rng, dimension=len(layout.processes)).T
    limits = [process.limit.sample(rng, size) for process in layout.processes]
    rows = zip(layout.processes, ndtri(ranks), limits, strict=True)
    return np.array([p.effect_at(score, limit) for p, score, limit in rows]), np.array(limits)


class Units:
    """A batch of new units. With `remember`, their shocks are kept, and can be undone."""

    def __init__(
        self, layout: Layout, size: int, rng: np.random.Generator, remember: bool = False
    ) -> None:
        self._layout, self._rng, self._typical_shocks = layout, rng, typical_shocks(layout)
        effects, limits = draw_traits(layout, size, rng)
        clock = rng.standard_exponential(size)
        self.state = State(
            number=np.arange(size),
            effects=effects,
            limits=limits,
            age=np.zeros(size),
            count=np.zeros(size),
            damage=np.zeros(effects.shape),
            clock=clock,
            due=layout.every_shock.age_at(clock),
            struck=np.zeros(size, bool),
        )
        nothing = (np.zeros(0, int), np.zeros(0), np.zeros((len(effects), 0)))
        self._shocks: list[tuple[Array, Array, Array]] | None = [nothing] if remember else None

    def measures(self, state: State, age: Array | float) -> Array:
        """The measures at an age, if no further shock came."""
        rows = zip(self._layout.processes, state.effects, state.damage, strict=True)
        return np.array([p.measure(x, age, state.count, damage) for p, x, damage in rows])

    def run(self, numbers: Array, until: Array | float, stop: Stop | None = None) -> Array:
        """Age some units to `until`, and say which were stopped, or first struck, on the way.

        A unit that shows no sign of ever stopping is left with an infinite age.
        """
        life = self._layout.typical_life
        ends = np.zeros(self.state.age.size)
        ends[numbers] = until
        halted = np.zeros(ends.size, bool)
        crossings = []
        live = self.state.take(numbers)
        # Patience with an endless run: the steps of any one unit, and of all of them together.
        steps = 30 * self._typical_shocks + 20_000
        work = (30 * self._typical_shocks + 300) * numbers.size + 2e6
        while live.number.size:
            end = ends[live.number]
            steps, work = steps - 1, work - live.number.size
            if min(steps, work) < 0 and stop is not None:
                if np.isfinite(end).any():
                    raise too_many_shocks()
                self.state.age[live.number] = np.inf
                break
            next_age = np.minimum(live.due, end)
            stopped = crossed = np.zeros(end.size, bool)
            if stop is not None:
                next_age = np.minimum(next_age, np.maximum(2 * live.age, life))
                stopped = stop(self.measures(live, live.age), live)
                crossed = ~stopped & stop(self.measures(live, next_age), live)
                crossings.append((live.number[crossed], next_age[crossed]))
            moving = ~(stopped | crossed)
            live.age = np.where(moving, next_age, live.age)
            shocked = moving & (live.age == live.due)
            halt = ~moving | self._shock(live, shocked)
            done = halt | (~shocked & (live.age >= np.minimum(end, NEVER)))
            if done.any():
                halted[live.number[halt]] = True
                live.age[live.age >= NEVER] = np.inf
                self._store(live.take(done))
                live = live.take(~done)
        if stop is not None and crossings:
            crossers, deadlines = map(np.concatenate, zip(*crossings, strict=True))
            self._locate(crossers, deadlines, stop)
        return halted[numbers]

    def _shock(self, live: State, shocked: Array) -> Array:
        """Apply the shock that is due to some of the units, and say which it first struck."""
        layout, rng = self._layout, self._rng
        hit = slice(None) if shocked.all() else np.flatnonzero(shocked)
        ages = live.age[hit]
        sizes = np.array([p.shock_size.sample(rng, ages.size) for p in layout.processes])
        mild = np.ones(ages.size, bool)
        struck = np.zeros(shocked.size, bool)
        if ages.size and not layout.fatal_shocks.silent:
            mild = rng.random(ages.size) >= layout.shocks.fatal_at(ages)
            sizes = sizes * mild
            struck[hit] = ~mild & ~live.struck[hit]
            live.struck |= struck
        live.count[hit] += mild
        live.damage[:, hit] += sizes
        live.clock[hit] += rng.standard_exponential(ages.size)
        live.due[hit] = np.maximum(layout.every_shock.age_at(live.clock[hit]), ages)
        if self._shocks is not None:
            self._shocks.append((live.number[hit][mild], ages[mild], sizes[:, mild]))
        return struck

    def _store(self, some: State) -> None:
        for name in ("age", "count", "damage", "clock", "due", "struck"):
            getattr(self.state, name)[..., some.number] = getattr(some, name)

    def _locate(self, numbers: Array, late: Array, stop: Stop) -> None:
        """Move units that stop between their age and `late` to the moment when they do."""
        some = self.state.take(numbers)
        gap = late - some.age
        for _ in range(_BISECTIONS if numbers.size else 0):
            gap /= 2
            earlier = late - gap
            late = np.where(stop(self.measures(some, earlier), some), earlier, late)
        self.state.age[numbers] = late

    def _remembered(self) -> tuple[Array, Array, Array]:
        assert self._shocks is not None
        owners, ages, sizes = (np.concatenate(c, axis=-1) for c in zip(*self._shocks, strict=True))
        return owners, ages, sizes

    def rewind(self, numbers: Array, ages: Array) -> None:
        """Put some units back as they were at earlier ages, and forget all other units' shocks."""
        state, size = self.state, self.state.age.size
        cut = np.full(size, -1.0)
        cut[numbers] = ages
        owners, moments, sizes = self._remembered()
        kept = moments <= cut[owners]
        owners, sizes = owners[kept], sizes[:, kept]
        self._shocks = [(owners, moments[kept], sizes)]
        state.age[numbers] = ages
        state.count[numbers] = np.bincount(owners, minlength=size)[numbers]
        state.damage[:, numbers] = [np.bincount(owners, row, size)[numbers] for row in sizes]
        clock = self._layout.every_shock(ages) + self._rng.standard_exponential(numbers.size)
        state.clock[numbers] = clock
        state.due[numbers] = np.maximum(self._layout.every_shock.age_at(clock), ages)

    def trace(self, number: int, start: float, end: float) -> tuple[Array, Array]:
        """One unit's past from `start` to `end`: ages, twice at each shock, and the readings."""
        owners, moments, sizes = self._remembered()
        moments, sizes = moments[owners == number], sizes[:, owners == number]
        jumps = moments[(moments > start) & (moments <= end)]
        ages = np.sort(np.concatenate([np.linspace(start, end, 40), np.nextafter(jumps, 0), jumps]))
        past = self.state.take(np.full(ages.size, number))
        past.count = np.searchsorted(moments, ages, side="right")
        past.damage = np.pad(sizes.cumsum(axis=1), ((0, 0), (1, 0)))[:, past.count]
        return ages, self._layout.as_read(self.measures(past, ages), past.limits)
