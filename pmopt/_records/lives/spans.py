"""Life records as arrays, and what the readers of their layouts share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pmopt._core.types import Array
from pmopt._records.clock import Clock
from pmopt._records.columns import numbers, refuse_rows
from pmopt._records.interpret import Reading
from pmopt._records.meanings import FAILED_EARLIER, SUSPENDED
from pmopt._records.traits import Column

_MAX_COUNT = 1e12
_PLAIN = "each with its age"


class Spans(NamedTuple):
    """`count` units, watched from age `entry`, had lives between `lower` and `upper`.

    The two are equal for a failure at a known age, and `upper` is infinite for a suspension.
    """

    lower: Array
    upper: Array
    entry: Array
    count: Array  # type: ignore[assignment]  # hides a method of tuples
    row: Array
    """The place in the table of the row that each came from."""

    @classmethod
    def of(
        cls, lower: Any, upper: Any, entry: Any = 0.0, count: Any = 1.0, row: Any = None
    ) -> "Spans":
        row = np.arange(len(lower)) if row is None else row
        return cls(*np.broadcast_arrays(lower, upper, entry, count, row))

    @classmethod
    def ending(cls, ages: Array, kinds: Array, entry: Any = 0.0) -> "Spans":
        """From each record's last age, and how it ended."""
        lower = np.where(kinds == FAILED_EARLIER, 0.0, ages)
        return cls.of(lower, np.where(kinds == SUSPENDED, np.inf, ages), entry)

    @classmethod
    def joined(cls, *parts: "Spans") -> "Spans":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, chosen: Array) -> "Spans":
        return Spans(*(values[chosen] for values in self))

    @property
    def failed(self) -> Array:
        return np.isfinite(self.upper)

    @property
    def last_age(self) -> Array:
        return np.where(self.failed, self.upper, self.lower)


class Grouping(NamedTuple):
    """A sorting of the table's rows: each has its place among the `names`, or -1."""

    column: str
    codes: Array
    names: tuple[str, ...]


@dataclass(frozen=True)
class LifeRecords:
    spans: Spans
    how: str
    meanings: str
    """Two parts of the sentence that is `understood`."""
    columns: Mapping[str, Any]
    time_unit: str | None
    doubts: tuple[str, ...]
    by_period: bool
    """Whether a unit has a span for each period that it lived through, as in a life table."""
    modes: Grouping | None
    groups: Grouping | None
    unused: tuple[Grouping, ...]
    """The columns that played no part, and could tell kinds of unit apart."""

    @property
    def understood(self) -> str:
        """How the table was read, in a sentence."""
        spans = self.spans
        failed, units = spans.count[spans.failed].sum(), spans.count.sum()
        if self.by_period:  # a period's survivors are among the next one's units
            left = spans.where(~spans.failed)
            ages = np.unique(np.append(spans.entry, left.lower), return_inverse=True)[1]
            units = np.bincount(ages, np.append(spans.count, -left.count)).clip(0).sum()
        noun = "lives" if self.how.startswith("as each") else "unit" + "s" * bool(units != 1)
        ended = "all" if failed == units else f"{failed:,.0f}"
        verb = "had failed" if "inspected" in self.how else "failed"
        earlier = spans.count[spans.failed & (spans.lower == 0)].sum()
        if earlier and self.how == _PLAIN:
            verb += f", {earlier:,.0f} of them at some time before that age"
        return f"{units:,.0f} {noun}, {self.how}; {ended} {verb}{self.meanings}."

    def of_group(self, place: int) -> "LifeRecords":
        assert self.groups is not None
        spans = self.spans.where(self.groups.codes[self.spans.row] == place)
        return replace(self, spans=spans, groups=None, doubts=())


@dataclass(frozen=True)
class LifeOptions:
    """The options of `fit_life` that say what the records mean."""

    failed: Any = None
    as_of: Any = None
    since: Any = None
    time_unit: str | None = None
    renewed: bool = False
    ages: str | None = None


@dataclass
class Source:
    """A table as it is being read, and what has been learnt of it."""

    reading: Reading
    options: LifeOptions
    clock: Clock
    how: str = _PLAIN
    """The layout, as it follows "60 units, " in the summary."""
    words: dict[Any, int] = field(default_factory=dict)
    """What each distinct cell of the column of events was taken to mean."""
    doubts: list[str] = field(default_factory=list)
    by_period: bool = False

    def ages(self, role: str, **allowed: bool) -> Array:
        return self.clock.ages(self.reading[role], **allowed)

    def entry_ages(self) -> Any:
        if "entry" not in self.reading:
            return 0.0
        return np.nan_to_num(self.ages("entry", allow_empty=True))

    def counts(self, role: str, allow_empty: bool = False) -> Array:
        return read_counts(self.reading[role], allow_empty)

    @cached_property
    def group(self) -> Array:
        """Each row's group under --by."""
        by = self.reading.get("by")
        return np.zeros(len(self.reading.table), int) if by is None else grouping(by).codes


def read_counts(column: Column, allow_empty: bool = False) -> Array:
    counts = np.nan_to_num(numbers(column.table, column.name, allow_empty=allow_empty))
    wrong = (counts < 0) | (counts > _MAX_COUNT) | (counts != np.round(counts))
    reason = f"is not a whole number of units, from 0 to {_MAX_COUNT:g}"
    refuse_rows(column.table, wrong, column.name, reason)
    return counts


def grouping(column: Column) -> Grouping:
    """A column's labels, of which "Belt" and "belt " are one, and so are 7 and 7.0."""
    written = [
        f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())
        for cell in column.distinct
    ]
    first = {name.casefold(): name for name in reversed(written)}
    names = tuple(dict.fromkeys(first[name.casefold()] for name in written))
    place = {name.casefold(): number for number, name in enumerate(names)}
    codes = np.array([*(place[name.casefold()] for name in written), -1])[column.codes]
    return Grouping(str(column.name), codes, names)
