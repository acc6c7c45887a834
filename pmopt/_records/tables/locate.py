"""Finding the table among titles, notes, units and totals."""

import re
import unicodedata
import warnings
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from statistics import median_high

import numpy as np

from pmopt._core.errors import InputError, PmoptWarning
from pmopt._records.tables.cell_units import UNIT, without_units
from pmopt._records.tables.dates import is_date
from pmopt._records.tables.grid import Grid
from pmopt._records.tables.numbers import is_number, is_stored, read_number

MISSING = frozenset({"", "-", "--", "–", "—", ".", "na", "n/a", "#n/a", "nan", "nat", "null"})

_MAX_PREAMBLE = 60
_SAMPLE = 200
_UNIT = re.compile(rf"[(\[].*[)\]]|[-–#$€£]?|n/?a|pcs|units?|text|\w+/\w+|{UNIT}", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average)\W*", re.IGNORECASE)

Row = tuple[str, ...]


def tidy(text: str) -> str:
    """A cell with one spelling for each letter, digit and space."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).replace("\u200b", "").strip()


def is_value(text: str) -> bool:
    """Whether a cell is a number or a date."""
    return is_number(tidy(text)) or is_date(tidy(text))


def find_table(grid: Grid) -> tuple[list[str], Grid]:
    """The columns' names, and the rows of data under them."""
    grid, units = without_units(grid)
    top = _Top(grid)
    start = top.first_row()
    header = top.rows[start] if top.has_names(start) else None
    if header is None:
        body = grid.take(slice(start, None))
    else:
        body = grid.take(slice(start + 1 + top.has_units(start + 1), None))
        body = _without_repeats(body, header)
    body = _without_footer(body)
    if not len(body.rows) or _is_only_a_heading(body):
        raise InputError("has a header, but no rows under it")
    if header is not None:
        _check_widths(body, int(grid.widths[start]))
    titles = header or [""] * len(body.columns)
    kept = [n for n, column in enumerate(body.columns) if titles[n] or (column != "").any()]
    names = [_as_name(titles[n]) or str(place) for place, n in enumerate(kept, 1)]
    for place, n in enumerate(kept):
        if n in units and titles[n] and not names[place].endswith(f"({units[n]})"):
            names[place] += f" ({units[n]})"
    return _distinct(names), replace(body, columns=[body.columns[n] for n in kept])


class _Top:
    """The first rows of a grid, judged against the data further down."""

    def __init__(self, grid: Grid) -> None:
        self.rows = grid.cells(slice(max(5, min(_SAMPLE, 50_000 // len(grid.columns)))))
        self.numbers = grid.rows
        self.filled = np.array([[bool(cell) for cell in row] for row in self.rows])
        self.values = np.array([[is_value(cell) for cell in row] for row in self.rows])
        self.extents = [int(np.flatnonzero(row)[-1]) + 1 for row in self.filled]
        lower = slice(len(self.rows) // 2, None)
        self.usual_extent = median_high(self.extents[lower])
        self.margin = int(self.filled[lower].any(axis=0).argmax())
        self.value_columns = self.values[lower].sum(axis=0) > self.filled[lower].sum(axis=0) / 2

    def first_row(self) -> int:
        """The header, or else the first row of data."""
        best = 0
        for row in range(1, min(len(self.rows) - 1, _MAX_PREAMBLE)):
            if self._displaces(row, best):
                best = row
            elif self.values[row, self.margin] and self.filled[row].sum() > 1:
                break  # notes above a table do not begin with a number
        return best

    def _displaces(self, row: int, earlier: int) -> bool:
        """Whether a row shows that an earlier one was only a title or a note."""
        if self.filled[earlier].sum() == 1 and self.extents[earlier] < self.usual_extent:
            return True
        if not self.has_names(row) or self._like_data(row) or self.rows[row] == self.rows[earlier]:
            return False
        fill, earlier_fill = self.filled[row].sum(), self.filled[earlier].sum()
        if fill > self.filled[earlier:row].sum(axis=1).max():
            return True
        if self.values[row].any() or (
            self.extents[row] < self.usual_extent and fill < earlier_fill
        ):
            return False
        after_gap = self.numbers[row] > self.numbers[row - 1] + 1
        if self.has_units(row) and not after_gap and not self.values[row - 1].any():
            return False
        cells = [cell for cell in self.rows[earlier] if cell]
        odd = cells[0].startswith("#") or cells[0].endswith(":") or len(set(cells)) < len(cells)
        if odd or self.values[earlier].any() or self.extents[earlier] > self.usual_extent:
            return fill >= self.usual_extent - self.margin
        several_values = (self.filled[row] & self.value_columns).sum() > 1
        return bool(after_gap or (several_values and row == earlier + 1))

    def has_names(self, row: int) -> bool:
        """Whether a row could be a header. That of a wide table has times or units' numbers."""
        values, words = self.values[row], self.filled[row] & ~self.values[row]
        if not values.any():
            return True
        words &= [cell.lower() not in MISSING for cell in self.rows[row]]
        if (words & self.value_columns).any():
            return True
        if values[self.margin] or self._like_data(row):
            return False
        cells = [self.rows[row][n] for n in np.flatnonzero(values)]
        times = [read_number(cell.replace(",", "."), ".") for cell in cells]
        known = [time for time in times if time is not None]
        return len(cells) > 1 and all(a < b for a, b in pairwise(known))

    def has_units(self, row: int) -> bool:
        if row >= len(self.rows) - 1 or self.values[row].any() or self._like_data(row):
            return False
        pairs = zip(self.rows[row], self.rows[row - 1], strict=True)
        return all(_UNIT.fullmatch(cell) or cell == above for cell, above in pairs)  # if merged

    def _like_data(self, row: int) -> bool:
        """Whether a row has a word that recurs below it, give or take a number: pump 1, pump 2."""
        below = [other for other in self.rows[row + 1 : row + 30] if other != self.rows[row]]
        return any(
            _outline(cell) in {_outline(other[n]) for other in below}
            for n, cell in enumerate(self.rows[row])
            if cell.lower() not in MISSING and not self.values[row, n]
        )


def _outline(cell: str) -> str:
    return re.sub(r"\d+", "0", cell) if len(cell) > 1 else "A" * cell.isupper() or cell


def _without_repeats(body: Grid, header: Row) -> Grid:
    """Drop the header where it comes again, as it does in files that were joined."""
    repeated = np.ones(len(body.rows), bool)
    for column, title in zip(body.columns, header, strict=True):
        repeated &= column == title
        if not repeated.any():
            return body
    return body.take(~repeated)


def _without_footer(body: Grid) -> Grid:
    """Drop totals and notes from the end, and say so."""
    last = body.cells(slice(-12, None))
    numbers, dropped = body.rows[-12:], 0
    several_columns = any(sum(map(bool, row)) > 1 for row in last)
    for place in range(len(last) - 1, 0, -1):
        first, *rest = filter(None, last[place])
        is_note = several_columns and not rest and not is_value(first)
        if _SUMMARY.fullmatch(first) or (is_note and numbers[place] > numbers[place - 1] + 1):
            dropped = len(last) - place
        elif not is_note:
            break
    for place in range(len(last) - dropped, len(last)):
        first = next(filter(None, last[place]))
        message = f"row {numbers[place]} ({first[:40]!r}) is left out, as a total or a note"
        warnings.warn(message, PmoptWarning, stacklevel=2)
    return body.take(slice(len(body.rows) - dropped))


def _is_only_a_heading(body: Grid) -> bool:
    """Whether what was taken for data is a header under its titles, a row of units or a total."""
    if len(body.rows) > 5:
        return False
    rows = body.cells(slice(None))
    if len(rows) == 1 and _SUMMARY.fullmatch(next(filter(None, rows[0]))):
        return True
    apart = len(rows) == 1 or body.rows[-1] > body.rows[-2] + 1
    return apart and not any(is_value(cell) for row in rows for cell in row)


def _check_widths(body: Grid, width: int) -> None:
    spilt = np.zeros(len(body.rows), bool)
    for column in body.columns[width:]:
        spilt |= column != ""
    if spilt.any():
        row = spilt.argmax()
        raise InputError(
            f"row {body.rows[row]}: has {body.widths[row]} cells, but the header has {width}; "
            f"a cell with {body.separator!r} in it needs quotes, or else give --separator"
        )


def _as_name(cell: str) -> str:
    if is_stored(cell) and is_number(cell):
        return repr(float(cell))
    return " ".join(tidy(cell).split())


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
