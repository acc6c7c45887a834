"""What a column's header and values show. Each trait is worked out when it is first asked for."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.types import Array
from pmopt._records import columns
from pmopt._records.glossary import in_english, words_of

_SAMPLE = 2000
_YEARS = (1900, 2100)


class Column:
    """One column of a table, among the others that stand `beside` it."""

    def __init__(self, table: pd.DataFrame, name: Any) -> None:
        self.table, self.name = table, name
        self.cells: pd.Series = table[name]
        self.beside: list[Column] = []

    def __repr__(self) -> str:
        return f"Column({self.name!r})"

    @cached_property
    def words(self) -> set[str]:
        """The header's words, as they are written and in English."""
        return {*words_of(self.name), *in_english(self.name)}

    def says(self, words: str) -> bool:
        """Whether the header has any of some words, which have spaces between."""
        return not self.words.isdisjoint(words.split())

    @cached_property
    def spellings(self) -> set[str]:
        return columns.spellings(self.name)

    @cached_property
    def time_unit(self) -> str | None:
        """The unit of time that the header mentions."""
        return columns.time_unit_of(self.name)

    @cached_property
    def sample(self) -> pd.Series:
        """Some thousands of the filled cells, from all along the column."""
        spread = self.cells.iloc[:: len(self.cells) // _SAMPLE + 1].dropna()
        return spread if len(spread) else self.cells.dropna().head(_SAMPLE)

    @property
    def is_empty(self) -> bool:
        return self.sample.empty

    @cached_property
    def is_dates(self) -> bool:
        """Whether it is of dates, even if some are wrong or ambiguous."""
        return columns.holds_dates(self.table, self.name)

    @cached_property
    def is_numbers(self) -> bool:
        """Whether it is of numbers or durations, even if some are wrong or ambiguous."""
        kind = self.cells.dtype.kind
        if self.is_empty or kind == "b" or self.is_dates:
            return False
        if kind in "iufm" or self.name in self.table.attrs.get(columns.UNSETTLED, {}):
            return True
        return self._share_of_numbers >= 0.5

    @cached_property
    def _share_of_numbers(self) -> float:
        if self.is_empty or self.cells.dtype.kind == "b":
            return 0.0
        return float(np.mean(~np.isnan(columns.as_numbers(self.sample))))

    @property
    def is_text(self) -> bool:
        return not (self.is_empty or self.is_numbers or self.is_dates)

    @cached_property
    def values(self) -> Array:
        """Its numbers, or its dates in days, with NaN for anything else."""
        if self.is_dates:
            return columns.as_days(self.cells)
        if self.is_numbers or self._share_of_numbers:
            return columns.as_numbers(self.cells)
        return np.full(len(self.cells), np.nan)

    @property
    def glimpse(self) -> Array:
        """The values of some thousands of rows, which are the same rows in every column."""
        return self.values[:: len(self.cells) // _SAMPLE + 1]

    @cached_property
    def finite(self) -> Array:
        if not (self.is_numbers or self.is_dates or self._share_of_numbers):
            return np.empty(0)
        present = np.isfinite(self.values)
        return self.values if present.all() else self.values[present]

    @cached_property
    def _factors(self) -> tuple[Array, Any]:
        return pd.factorize(self.cells)

    @property
    def codes(self) -> Array:
        """Each row's place among the `distinct` cells, or -1 if it is empty."""
        return self._factors[0]

    @property
    def distinct(self) -> Any:
        return self._factors[1]

    @cached_property
    def common(self) -> Any:
        """The distinct cells of the sample."""
        return self.sample.unique()

    def has_at_most(self, most: int) -> bool:
        """Whether it has so few distinct cells."""
        return len(self.common) <= most and len(self.distinct) <= most

    @property
    def is_constant(self) -> bool:
        return self.has_at_most(1) and bool((self.codes == self.codes[0]).all())

    @property
    def is_code(self) -> bool:
        """Whether it sorts the rows into two or three kinds, of which one may be the empty cell."""
        return self.has_at_most(3) and not self.is_constant and self.repeats

    @cached_property
    def repeats(self) -> bool:
        return len(self.distinct) < int((self.codes >= 0).sum())

    @cached_property
    def is_whole(self) -> bool:
        if not self.is_numbers or not self.finite.size:
            return False
        return all((part == np.floor(part)).all() for part in (self.finite[:100], self.finite))

    @property
    def is_labels(self) -> bool:
        """Whether its cells could be names: text, or whole numbers."""
        return self.is_text or self.is_whole

    @cached_property
    def is_years(self) -> bool:
        """Whether it is of calendar years. Ages in hours seldom all lie so close to 2000."""
        if not self.is_numbers or not self.finite.size or self.time_unit not in (None, "year"):
            return False
        years = self.finite[self.finite != 9999]
        within = years.size > 0 and _YEARS[0] <= years.min() and years.max() <= _YEARS[1]
        return bool(within and (self.is_whole or self.time_unit == "year"))

    @cached_property
    def numbers_rows(self) -> bool:
        """Whether it is 1, 2, 3 and so on, in any order and from any start."""
        found = self.finite if self.is_whole else np.empty(0)
        if found.size < 4 or np.ptp(found) != found.size - 1:
            return False
        return bool(np.bincount((found - found.min()).astype(int)).max() == 1)

    @cached_property
    def is_counts(self) -> bool:
        """Whether it could say how many units each row stands for."""
        return self.is_whole and self.finite.min() >= 0 and not self.is_years

    @cached_property
    def is_sorted(self) -> bool:
        """Whether its values never fall, down the table."""
        return self.finite.size > 1 and bool((np.diff(self.finite) >= 0).all())

    def steps_within(self, unit: "Column", along: "Column | None" = None) -> Array:
        """The changes between a unit's rows, in the table's order or `along` a column of times."""
        order = unit.order(along)
        order = order[np.isfinite(self.values[order])]
        return np.diff(self.values[order])[np.diff(unit.codes[order]) == 0]

    def order(self, along: "Column | None" = None) -> Array:
        """The filled rows, with those of one label together and in order `along` another column."""
        keys = (self.codes,) if along is None else (along.values, self.codes)
        order = np.lexsort(keys)
        return order[self.codes[order] >= 0]

    def runs_up_within(self, unit: "Column") -> bool:
        """Whether it is a running total for each unit, beyond what chance or sorting gives."""
        steps = self.steps_within(unit)
        rises = (steps > 0).sum()
        return bool(rises >= max(6, len(steps) / 2) and steps.min() >= 0 and not self.is_sorted)

    @property
    def _opening(self) -> "Column":
        """The same column in the table's first rows."""
        return survey(self.table.head(10 * _SAMPLE))[list(self.table.columns).index(self.name)]

    @cached_property
    def tracks_units(self) -> bool:
        """Whether its labels repeat, with a running total beside each, as the names of units do."""
        if not self.is_labels or self.has_at_most(2):
            return False
        if len(self.cells) > 10 * _SAMPLE:
            return self._opening.tracks_units
        if not self.repeats:
            return False
        together = int(np.count_nonzero(np.diff(self.codes))) < len(self.distinct)
        clocks = (other for other in self.beside if other.is_numbers or other.is_dates)
        return (self.is_text or together) and any(other.runs_up_within(self) for other in clocks)


def survey(table: pd.DataFrame) -> list[Column]:
    """A table's columns."""
    found = [Column(table, name) for name in table.columns]
    for place, column in enumerate(found):
        column.beside = found[max(place - 50, 0) : place] + found[place + 1 : place + 50]
    return found
