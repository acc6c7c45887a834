"""A file's cells as text, before anything is known of their meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array

MAX_CELLS = 25_000_000
MAX_COLUMNS = 20_000
TEXT = np.dtypes.StringDType()  # 16 bytes for a short cell, a quarter of a Python string

_BLOCK = 500


@dataclass(frozen=True)
class Grid:
    """The rows that have something in them."""

    columns: Sequence[Array]
    rows: Array
    """Each row's number in the file."""
    widths: Array
    """How many cells each row was written with."""
    separator: str | None
    """None for a workbook."""

    def take(self, which: Any) -> "Grid":
        columns = [column[which] for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[which], widths=self.widths[which])

    def cells(self, which: slice) -> list[tuple[str, ...]]:
        """Some rows, as Python's strings."""
        return list(zip(*(column[which].tolist() for column in self.columns), strict=True))


def check_size(height: int, width: int) -> None:
    if width > MAX_COLUMNS or height * width > MAX_CELLS:
        raise InputError(f"is past the limit of {MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns")


def collect(numbered_rows: Iterable[tuple[int, list[str]]], separator: str | None) -> Grid:
    """Pack rows of any lengths, a block at a time, with their cells trimmed."""
    source = iter(numbered_rows)
    blocks: list[Array] = []
    places: list[Array] = []
    height = width = 0
    while block := list(islice(source, _BLOCK)):
        numbers, cut = zip(*block, strict=True)
        lengths = list(map(len, cut))
        place, longest = np.array([numbers, lengths]).T, max(lengths)
        height, width = height + len(block), max(width, longest)
        check_size(height, width)
        if min(lengths) < longest:
            cut = tuple(row + [""] * (longest - len(row)) for row in cut)
        flat = np.array(list(chain.from_iterable(cut)), dtype=TEXT)
        cells = np.strings.strip(flat).reshape(len(block), longest)
        filled = (cells != "").any(axis=1)
        blocks.append(cells if filled.all() else cells[filled])
        places.append(place[filled])
    if not any(map(len, blocks)):
        raise InputError("is empty")
    columns = [
        np.concatenate([b[:, n] if n < b.shape[1] else np.full(len(b), "", TEXT) for b in blocks])
        for n in range(width)
    ]
    rows, widths = np.concatenate(places).T
    return Grid(columns, rows, widths, separator)
