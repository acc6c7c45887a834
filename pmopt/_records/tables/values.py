"""From columns of text to numbers and dates.

What one cell leaves open, such as 1,234 or 03/04/2020, is settled by its column, or else by the
rest of the file. Failing that the column stays as text, and the table's ``attrs`` say why.
"""

import re
import unicodedata
import warnings
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import PmoptWarning
from pmopt._core.types import Array
from pmopt._records.columns import UNSETTLED
from pmopt._records.tables import dates, numbers
from pmopt._records.tables.grid import Grid
from pmopt._records.tables.locate import MISSING, is_value, tidy
from pmopt._records.tables.placeholders import note_placeholders

_SAMPLE = 2000
_CODE = re.compile(r"0\d+|\d{16,}")  # a serial number, whose digits a float would not keep
_OTHER_MARK = {".": ",", ",": "."}


class _AmbiguousError(Exception):
    """A column can be read in two ways. The arguments are a cell of it, and the reason."""


def parse_table(
    names: list[str], grid: Grid, decimal: str | None, day_first: bool | None
) -> pd.DataFrame:
    columns = [_Column(name, cells) for name, cells in zip(names, grid.columns, strict=True)]
    marks = set().union(*(column.marks for column in columns))
    orders = set().union(*(column.orders for column in columns))
    parsed, unsettled = {}, {}
    for column in columns:
        try:
            if column.kind == "number":
                mark = decimal or column.settle_mark(marks, grid.separator)
                parsed[column.name] = column.as_numbers(mark, strict=decimal is not None)
            elif column.kind == "date":
                order = column.settle_order(orders) if day_first is None else day_first
                parsed[column.name] = column.as_dates(order)
            else:
                parsed[column.name] = column.as_text()
        except _AmbiguousError as doubt:
            cell, reason = doubt.args
            row = grid.rows[np.argmax(np.strings.find(column.cells, cell) >= 0)]
            unsettled[column.name] = f"row {row}, column '{column.name}': {cell!r} {reason}"
            parsed[column.name] = column.as_text()
    table = pd.DataFrame(parsed, index=pd.Index(grid.rows, name="row"), copy=False)
    for column in columns:
        note_placeholders(table, column.name, column.cells)
    if unsettled:
        table.attrs[UNSETTLED] = unsettled
    return table


class _Column:
    """A column's cells, and what they show of the way that the file writes values."""

    def __init__(self, name: str, cells: Array) -> None:
        self.name, self.cells = name, cells
        spread = cells[:: -(-len(cells) // _SAMPLE)].tolist()
        sample = _present(spread) or _present(cells[cells != ""][:_SAMPLE].tolist())
        values = list(filter(is_value, sample))
        self.kind = _kind_of(values) if sample else "number"
        self.sample = [numbers.bare(text) for text in sample] if self.kind == "number" else []
        self.marks: set[str] = set()
        self.orders: set[bool] = set()
        self.doubtful: str | None = None
        if self.kind == "date":
            distinct = self._distinct()[1]
            self.orders = dates.orders_shown(distinct)
            self.doubtful = next(filter(dates.reads_either_way, distinct), None)
        elif self.kind == "number" and len(values) > len(sample) / 2:
            self._study_marks()

    def _study_marks(self) -> None:
        self.marks = numbers.marks_shown(self.sample)
        marked = self.sample
        if not self.marks:  # the sample may have missed the few cells that have a mark
            found = np.maximum(np.strings.find(self.cells, "."), np.strings.find(self.cells, ","))
            cells = self.cells[found >= 0]
            cells = cells[~numbers.are_stored(cells)]
            marked = [numbers.bare(tidy(text)) for text in cells.tolist()]
            self.marks = numbers.marks_shown(marked)
        self.doubtful = next(filter(numbers.reads_either_way, marked), None)

    def settle_mark(self, file_marks: set[str], separator: str | None) -> str:
        """The decimal mark to try first."""
        for shown in (self.marks, file_marks):
            if len(shown) == 1 and len(self.marks) < 2:
                return next(iter(shown))
        if self.doubtful is None:
            return "."
        written = self.doubtful[-4]
        if written == "." and separator == "," and not self.marks:
            return "."
        if not self.marks and numbers.groups_thousands(self.sample):
            self._announce(_OTHER_MARK[written])
            return _OTHER_MARK[written]
        if written == "." and separator != ";" and not self.marks:
            if separator == "\t":
                self._announce(".")
            return "."
        readings = [f"{numbers.read_number(self.doubtful, mark):g}" for mark in ".,"]
        raise _AmbiguousError(
            self.doubtful,
            f"is ambiguous: it is {readings[0]} with --decimal point, "
            f"and {readings[1]} with --decimal comma",
        )

    def _announce(self, mark: str) -> None:
        reading = numbers.read_number(str(self.doubtful), mark)
        message = f"column '{self.name}': {self.doubtful!r} is read as {reading:g}"
        warnings.warn(f"{message}; --decimal changes that", PmoptWarning, stacklevel=2)

    def settle_order(self, file_orders: set[bool]) -> bool:
        """Whether the day comes first."""
        shown = self.orders or file_orders
        if len(shown) == 1 or self.doubtful is None:
            return False not in shown
        cause = "the file has dates in both orders" if shown else "day and month could be swapped"
        reason = f"is an ambiguous date, as {cause}; give --day-first or --month-first"
        raise _AmbiguousError(self.doubtful, reason)

    def as_numbers(self, mark: str, strict: bool) -> Array:
        """Numbers, among which a cell that is not one stays as it was written."""
        values = self._plain_numbers(mark)
        if values is None:
            codes, distinct = self._distinct()
            read = [_number_or_text(text, mark, strict) for text in distinct]
            if any(isinstance(value, str) for value in read):
                return np.array(list(map(_whole_if_possible, read)), dtype=object)[codes]
            values = np.array(read)[codes]
        whole = (np.abs(values) < 1e15).all() and (values == np.round(values)).all()
        return values.astype(np.int64) if whole else values

    def _plain_numbers(self, mark: str) -> Array | None:
        """The quick way, for cells that have nothing but digits and the decimal mark."""
        cells = self.cells
        for intruder in ("_", _OTHER_MARK[mark]):
            if (np.strings.find(cells, intruder) >= 0).any():
                return None
        if mark == ",":
            cells = np.strings.replace(cells, ",", ".")
        try:
            with np.errstate(over="ignore"):
                return np.where(cells == "", "nan", cells).astype(float)
        except ValueError:
            return None

    def as_dates(self, day_first: bool) -> Array:
        codes, distinct = self._distinct()
        spelt = [dates.as_iso(text, day_first) for text in distinct]
        read = pd.to_datetime(spelt, format="ISO8601", errors="coerce", utc=True).tz_localize(None)
        unread = [n for n in np.flatnonzero(read.isna()) if distinct[n].lower() not in MISSING]
        values = read.to_numpy(dtype=object if unread else None)
        for place in unread:
            values[place] = distinct[place]
        return values[codes]

    def as_text(self) -> Array:
        codes, distinct = pd.factorize(self.cells.astype(object))
        spelt = [unicodedata.normalize("NFC", text) or np.nan for text in distinct]
        return np.array(spelt, dtype=object)[codes]

    def _distinct(self) -> tuple[Array, list[str]]:
        codes, distinct = pd.factorize(self.cells.astype(object))
        return codes, [tidy(text) for text in distinct]


def _kind_of(values: list[str]) -> str:
    """A column's kind, from those of its cells that are numbers or dates."""
    if not values or (all(map(str.isdigit, values)) and any(map(_CODE.fullmatch, values))):
        return "text"
    return "date" if sum(map(dates.is_date, values)) > len(values) / 2 else "number"


def _present(cells: list[str]) -> list[str]:
    return [tidy(text) for text in dict.fromkeys(cells) if text.lower() not in MISSING]


def _number_or_text(text: str, mark: str, strict: bool) -> float | str:
    if text.lower() in MISSING:
        return np.nan
    bare = numbers.bare(text)
    if numbers.is_stored(bare):
        mark = "."
    value = numbers.read_number(bare, mark)
    if value is None and not strict:
        value = numbers.read_number(bare, _OTHER_MARK[mark])
    return text if value is None else value


def _whole_if_possible(value: Any) -> Any:
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if whole else value
