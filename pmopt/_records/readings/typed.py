"""Readings as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from pmopt._core.types import Array, FrozenDict


@dataclass(frozen=True, eq=False)
class Readings:
    """One measure's readings, in order of unit and then of age. Units are numbered from 0."""

    unit: Array
    age: Array
    value: Array

    def where(self, chosen: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def total(self, values: Array) -> Array:
        """Each unit's sum of some values, which match the readings."""
        return np.bincount(self.unit, values)

    def centred(self, values: Array) -> Array:
        """Values less their unit's mean."""
        counts = np.maximum(np.bincount(self.unit), 1)
        return values - (self.total(values) / counts)[self.unit]

    @property
    def follows(self) -> Array:
        """For each reading but the first, whether the one before it is of the same unit."""
        return self.unit[1:] == self.unit[:-1]


@dataclass(frozen=True, eq=False)
class Records:
    """All that a table of readings holds."""

    measures: Mapping[str, Readings]
    units: pd.Index
    """The units' names, by number."""
    columns: Mapping[str, Any]
    time_unit: str | None
    understood: str = ""
    """A sentence on how the table was read."""
    traits: Mapping[str, Array] = FrozenDict()
    """The unused columns that describe each unit, as labels or numbers."""
    failures: Mapping[str, Array] = FrozenDict()
    """The unused columns that say which units failed."""
    birthdays: Array | None = None
    """The day on which each unit was new, if times were `dated`, or else what its meter read."""
    dated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """What the unused columns say against a fit. Every fit repeats these."""

    @property
    def last_ages(self) -> Array:
        """Each unit's age at its last reading."""
        ages = np.zeros(len(self.units))
        for readings in self.measures.values():
            np.maximum.at(ages, readings.unit, readings.age)
        return ages
