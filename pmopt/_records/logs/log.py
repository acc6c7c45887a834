"""A maintenance log as typed records."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmopt._core.types import Array

# In the order in which events at one age are taken to have happened.
START, FAILURE, PM, REPLACEMENT, END = range(5)


@dataclass(frozen=True)
class Log:
    """Events, sorted by unit and age. Each unit has one START, first, and one END, last."""

    age: Array
    event: Array
    costs: Mapping[int, float]
    """The mean cost of each kind of job that has one."""
    durations: Mapping[int, float]
    """The same for durations, in the unit of the ages."""
    time_unit: str | None = None
    currency: str | None = None

    def count(self, event: int) -> int:
        """How many there are of one kind. There is a START for each unit."""
        return int(np.count_nonzero(self.event == event))

    @cached_property
    def spells(self) -> "Spells":
        """The stretches of running between events."""
        event, age = self.event, self.age
        renewed = latest(
            np.where(event == REPLACEMENT, age, 0), np.isin(event, (START, REPLACEMENT))
        )
        # Failures of a unit at one age end one spell together, and one repair follows them.
        tied = np.append(
            False, (event[1:] == FAILURE) & (event[:-1] == FAILURE) & (np.diff(age) == 0)
        )
        repeats = np.diff(np.append(np.flatnonzero(~tied), event.size))
        event, age, renewed = event[~tied], age[~tied], renewed[~tied]
        ends = np.flatnonzero(event != START)
        return Spells(
            start=age[ends - 1] - renewed[ends - 1],
            end=age[ends] - renewed[ends - 1],
            after=event[ends - 1],
            until=event[ends],
            failures=np.where(event[ends] == FAILURE, repeats[ends], 0),
        )


@dataclass(frozen=True)
class Spells:
    """A value for each stretch of running. A replacement begins a new history, at age 0."""

    start: Array
    end: Array
    after: Array
    """The event before it."""
    until: Array
    """The event that ends it."""
    failures: Array
    """How many failures end it."""

    @cached_property
    def first(self) -> Array:
        """Whether it begins a history."""
        return (self.after == START) | (self.after == REPLACEMENT)

    @cached_property
    def history(self) -> Array:
        return np.cumsum(self.first) - 1

    @cached_property
    def length(self) -> Array:
        return self.end - self.start

    @cached_property
    def watched(self) -> tuple[Array, Array]:
        """The ages at which each history begins and ends."""
        return self.start[self.first], self.end[np.append(self.first[1:], True)]

    def take(self, rows: Array) -> "Spells":
        columns = self.start, self.end, self.after, self.until, self.failures
        return Spells(*(column[rows] for column in columns))


def latest(values: Array, marked: Array) -> Array:
    """For each row, the value in the last marked row up to it. The first row is marked."""
    return values[np.maximum.accumulate(np.where(marked, np.arange(marked.size), 0))]
