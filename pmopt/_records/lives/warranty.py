"""A warranty chart: a row for each period's shipments, and a column for each period's returns.

The columns are periods of the calendar, so that the cells fill the upper right, or periods in
service, so that they fill the upper left. A batch's first period runs from age 0 to 1.
"""

import re
from typing import Any

import numpy as np

from pmopt._core.types import Array
from pmopt._records.columns import DAYS_IN, refuse_rows, time_unit_of
from pmopt._records.glossary import words_of
from pmopt._records.interpret import Reading
from pmopt._records.lives.spans import Source, Spans, read_counts
from pmopt._records.roles import HINTED, Role
from pmopt._records.traits import Column

_MOST_BATCHES = 2000
_DASHES = ["-", "–", "—"]
_MONTH = re.compile(r"\d{4}-\d\d|(^|[^a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)


def _holds_returns(column: Column) -> bool:
    if len(column.cells) > _MOST_BATCHES or len(column.beside) < 3 or column.is_dates:
        return False
    dashed = column.is_text and column.sample.isin(_DASHES).any()
    return column.is_empty or column.is_counts or bool(dashed)


def _outnumbers_the_rest(column: Column) -> float:
    """Whether each row's units are more than those of all the columns of returns together."""
    others = [c for c in column.beside if RETURNS.weigh(c) and not (c.is_years or c.numbers_rows)]
    returned = np.nansum([other.values for other in others], axis=0)
    return HINTED * (len(others) >= 3 and not (column.values < returned).any())


SHIPPED = Role(
    "shipped",
    hints="shipped shipments shipment sold sales delivered produced built quantity qty units",
    unlike="month week date period",
    holds=lambda column: (
        column.is_numbers
        and len(column.cells) <= _MOST_BATCHES
        and not ((column.is_years and column.says("year built")) or column.numbers_rows)
    ),
    shows=lambda column: _outnumbers_the_rest(column),
)
RETURNS = Role(
    "returns",
    unlike="total sum cost rate remaining",
    holds=_holds_returns,
    shows=lambda column: 0.1,
    many=True,
    option="",
)


def _returns(reading: Reading) -> list[Column]:
    """The columns of returns in order of time, less the batches' numbers and the rows' totals."""
    after = reading.surveyed[reading.surveyed.index(reading["shipped"]) + 1 :]
    found = reading.found["returns"]
    found = [c for c in found if c in after or not (c.numbers_rows or c.is_years or len(after) > 2)]
    if all(re.match(r"\d{4}-\d\d", str(column.name)) for column in found):
        return sorted(found, key=lambda column: str(column.name))
    if len(found) > 3:
        total = np.nansum([column.values for column in found[:-1]], axis=0)
        return found[:-1] if (found[-1].values == total).all() else found
    return found


def _watched(reading: Reading, group: Array) -> Array | None:
    """Which cells lie within their batch's time in service, or None if they form no triangle."""
    columns = _returns(reading)
    if len(columns) < 3 or len(reading.table) < 2:
        return None
    cells = np.transpose([column.values for column in columns])
    filled, returned, places = np.isfinite(cells), cells > 0, np.arange(len(columns))
    batch = np.array([np.sum(group[:row] == group[row]) for row in range(len(group))])
    start = _named_periods(reading, columns)
    if start is not None:  # returns begin in the period of shipment, or in the next
        same = places == start[:, None]
        blanks = (~filled & (places < start[:, None])).any()
        at_once = (returned & same).any() or (blanks and filled[same].all())
        watched = places >= (start + (not at_once))[:, None]
        return (
            watched
            if not (returned & ~watched).any() and (start + (not at_once)).min() >= 0
            else None
        )
    if _is_staircase(filled, batch):
        return filled
    stairs = places >= batch[:, None], places < len(places) - batch[:, None]
    fitting = [one for one in stairs if not (returned & ~one).any() and (~one).sum() >= 3]
    return fitting[0] if len(fitting) == 1 else None


def _is_staircase(filled: Array, batch: Array) -> bool:
    """Whether the filled cells hug one side, in steps that go one way."""
    counts = filled.sum(axis=1)
    packed = np.arange(filled.shape[1]) < counts[:, None]
    hugs = (filled == packed).all() or (filled[:, ::-1] == packed).all()
    steps = np.diff(counts)[batch[1:] > 0]
    return bool(hugs and steps.any() and ((steps <= 0).all() or (steps >= 0).all()))


def _named_periods(reading: Reading, columns: list[Column]) -> Array | None:
    """The place among the headers of each row's period of shipment, if rows name them alike."""

    def spelt(label: Any) -> set[str]:
        return set(words_of(re.sub(r"(\d{4})-(\d\d)(-01( 00:00:00)?)?$", r"\1m\2", str(label))))

    headers = [spelt(column.name) for column in columns]
    for labels in (column for column in reading.unused if not column.is_numbers):
        found = [
            [place for place, header in enumerate(headers) if spelt(cell) and spelt(cell) <= header]
            for cell in labels.cells
        ]
        start = np.array([places[0] if len(places) == 1 else -1 for places in found])
        if (start >= 0).sum() >= max(2, len(start) - 1):
            return start
    return None


def is_chart(reading: Reading) -> bool:
    by = reading.get("by")
    group = np.zeros(len(reading.table), int) if by is None else by.codes
    return bool(_outnumbers_the_rest(reading["shipped"]) or "shipped" in reading.given) and (
        _watched(reading, group) is not None
    )


def _period(reading: Reading, first: Column) -> str | None:
    """The unit of time, from the headers or else from the steps between the batches' dates."""
    for column in (first, *reading.unused):
        if unit := time_unit_of(re.sub(r"\d", "", str(column.name))):
            return unit
    for column in (column for column in reading.unused if column.is_dates):
        step = np.median(np.abs(np.diff(column.finite))) if column.finite.size > 1 else 0
        return next((unit for unit, days in DAYS_IN.items() if abs(step / days - 1) < 0.1), None)
    return "month" if _MONTH.search(str(first.name)) else None


def from_chart(source: Source) -> Spans:
    reading = source.reading
    watched = _watched(reading, source.group)
    assert watched is not None
    columns = reading.found["returns"] = _returns(reading)
    for column, inside in zip(columns, watched.T, strict=True):
        unread = np.isnan(column.values) & ~column.cells.isin(_DASHES) & column.cells.notna()
        refuse_rows(column.table, unread & inside, column.name, "is not a number")
    returns = np.nan_to_num(np.transpose([column.values for column in columns]))
    left = read_counts(reading["shipped"]) - returns.sum(axis=1)
    reading.refuse(left < 0, "shipped", "is fewer than the row's returns")
    ages, rows = watched.cumsum(axis=1)[watched].astype(float), np.nonzero(watched)[0]
    source.clock.unit = source.clock.unit or _period(reading, columns[0])
    exact = source.options.ages == "exact"
    source.how = (
        f"shipped in {len(left):,} batches of a warranty chart, with a batch's first returns "
        + ("at age 1" if exact else "between ages 0 and 1")
    )
    return Spans.joined(
        Spans.of(ages - (not exact), ages, 0.0, returns[watched], rows),
        Spans.of(watched.sum(axis=1).astype(float), np.inf, 0.0, left),
    )
