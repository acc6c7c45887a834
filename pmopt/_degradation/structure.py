"""What the formulas and the simulations both need to know about a system."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pmopt._core.types import Array
from pmopt._degradation.clock import NEVER, Clock
from pmopt._degradation.parameters import FAILED, WORKING, SystemParameters
from pmopt._numerics.time_functions import ConstantFunction

_RARE = 1e-5
_MIDDLES = (np.arange(64) + 0.5) / 64


class Layout:
    """A system's processes in order, its grid of states, its shock clocks and its time scale."""

    def __init__(self, system: SystemParameters) -> None:
        self.names = list(system.processes)
        self.processes = list(system.processes.values())
        self.copula, self.shocks = system.copula, system.shocks
        graded = system.states is not None
        self.levels = [process.levels if graded else () for process in self.processes]
        self.shape = tuple(len(levels) + 1 for levels in self.levels)
        grid = np.array(system.states.grid if system.states else WORKING, dtype=object).ravel()
        self.cells: list[str] = grid.tolist()
        """The name of each cell, in the order of `np.ndindex(shape)`."""
        self.working = grid != FAILED

        rate, fatal = self.shocks.rate, self.shocks.fatal_probability
        calm = getattr(rate, "coefficient", None) == 0
        harmless = calm or not any(process.feels_shocks for process in self.processes)
        survivable = calm or getattr(fatal, "coefficient", None) == 0
        steady = isinstance(rate, ConstantFunction) and (
            survivable or isinstance(fatal, ConstantFunction)
        )
        kinds = {"every": self.shocks.rate_at, "mild": self._mild_rate, "fatal": self._fatal_rate}
        rates = {name: float(f(np.ones(1))[0]) if steady else f for name, f in kinds.items()}
        if isinstance(rate, ConstantFunction):
            rates["every"] = rate.coefficient
        self.every_shock = Clock(0 if harmless and survivable else rates["every"])  # type: ignore[arg-type]
        self.mild_shocks = Clock(0 if harmless else rates["mild"])  # type: ignore[arg-type]
        self.fatal_shocks = Clock(0 if survivable else rates["fatal"])  # type: ignore[arg-type]

    def _mild_rate(self, age: Array) -> Array:
        return self.shocks.rate_at(age) * (1 - self.shocks.fatal_at(age))

    def _fatal_rate(self, age: Array) -> Array:
        return self.shocks.rate_at(age) * self.shocks.fatal_at(age)

    def cell(self, measures: Array) -> Array:
        """The number of the cell for each column of measures."""
        number = np.zeros(measures.shape[1:], int)
        for levels, values in zip(self.levels, measures, strict=True):
            if levels:
                number = number * (len(levels) + 1) + np.searchsorted(levels, values, side="right")
        return number

    def alarm_levels(self, thresholds: Sequence[float], limits: Array) -> Array:
        """The wear at which units with these limits show the readings that thresholds stand for."""
        return np.array(thresholds)[:, None] - self.head_starts(limits)

    def head_starts(self, limits: Array) -> Array:
        starts = (p.head_start(row) for p, row in zip(self.processes, limits, strict=True))
        return np.array(np.broadcast_arrays(*starts))

    def as_read(self, measures: Array, limits: Array) -> Array:
        """Measures of wear as readings."""
        rows = zip(self.processes, measures + self.head_starts(limits), strict=True)
        return np.array([process.reading_at(wear) for process, wear in rows])

    def failed(self, measures: Array, limits: Array) -> Array:
        """Whether each column of measures is at a limit or in a failed cell."""
        beyond = np.asarray((measures >= limits).any(axis=0))
        return beyond if self.working.all() else beyond | ~self.working[self.cell(measures)]

    @cached_property
    def failed_corners(self) -> list[tuple[int, ...]]:
        """The failed cells that are no more worn than any other failed cell."""
        failed = [cell for cell, good in self._graded_cells if not good]
        return [a for a in failed if not any(a != b and _within(b, a) for b in failed)]

    @cached_property
    def wear_can_mend(self) -> bool:
        """Whether the grid has a working cell that is more worn than a failed one."""
        working = [cell for cell, good in self._graded_cells if good]
        return any(_within(corner, cell) for corner in self.failed_corners for cell in working)

    @property
    def _graded_cells(self) -> list[tuple[tuple[int, ...], bool]]:
        return list(zip(np.ndindex(self.shape), self.working, strict=True))

    @cached_property
    def can_recover(self) -> bool:
        """Whether a unit that has passed a limit has a fair chance of coming back."""
        return self.wear_can_mend or any(
            (process.shock_size.cdf(-1e-300) > _RARE and not self.mild_shocks.silent)
            or (process.combine == "multiplicative" and process.effect.cdf(-1e-300) > _RARE)
            or process.path_falls(4 * self.typical_life)
            for process in self.processes
        )

    def typical_measures(self, ages: Array) -> Array:
        """A row for each process: its measure with the median effect and average shocks."""
        counts = self.mild_shocks(ages)
        rows = zip(self.processes, self._typical_values, strict=True)
        return np.array([p.measure(x, ages, counts, counts * size) for p, (x, size, _) in rows])

    @cached_property
    def typical_limits(self) -> Array:
        return self._typical_values[:, 2]

    @cached_property
    def _typical_values(self) -> Array:
        return np.array(
            [
                (p.effect.ppf(0.5), p.shock_size.ppf(_MIDDLES).mean(), p.limit.ppf(0.5))
                for p in self.processes
            ]
        )

    @cached_property
    def typical_life(self) -> float:
        """When a typical unit fails. For one that never does, or starts failed, some time scale."""

        def ended(ages: Array) -> Array:
            worn = self.failed(self.typical_measures(ages), self.typical_limits[:, None])
            return worn | (self.fatal_shocks(ages) >= np.log(2))

        def shocked(ages: Array) -> Array:
            return self.every_shock(ages) >= 1

        for test in (ended, shocked):
            age = np.ones(1)
            while age > 1 / NEVER and test(age):
                age /= 16
            while age < NEVER and not test(age):
                age *= 4
            if 1 / NEVER < age < NEVER:
                low, high = age[0] / 4, age[0]
                for _ in range(6):
                    ages = np.linspace(low, high, 129)
                    first = max(int(np.argmax(test(ages))), 1)
                    low, high = ages[first - 1], ages[first]
                return float(high)
        return 1.0


def _within(cell: tuple[int, ...], other: tuple[int, ...]) -> bool:
    return all(band <= bound for band, bound in zip(cell, other, strict=True))
