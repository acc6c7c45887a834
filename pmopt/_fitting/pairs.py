"""The columns of a table that a copula is fitted to."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting import columns

_TIME_NAMES = ("time", "date", "timestamp")
_LABEL_NAMES = ("id", "unit", "index", "row", "no", "serial", "specimen", "asset", "unnamed 0")


def read_pairs(
    table: pd.DataFrame, chosen: Sequence[Hashable] | None = None, time: Hashable | None = None
) -> tuple[pd.DataFrame, Array | None]:
    """The values to join, and each row's time if there is a column of them.

    Dates become days since the first. A table with just two columns of numbers is all pairs.
    """
    names = [columns.named_column(table, "column", name) for name in chosen or ()]
    numeric = [name for name in table.columns if holds_numbers(table, name)]
    spare = len(numeric) > 2 or bool(names)
    taken = names if spare else numeric
    clock = columns.find_column(table, "time", _TIME_NAMES, time, required=False, taken=taken)
    if not names:
        labels = columns.matching(table, _LABEL_NAMES) if spare else []
        names = [name for name in numeric if name != clock and name not in labels]
        if len(names) != 2:
            found = f"{len(names)} ({columns.listed(names)})" if names else "none"
            raise InputError(
                f"column: expected two columns of numbers, found {found}; "
                "name each one to join with --column"
            )
    if len(set(names)) < max(len(names), 2):
        raise InputError("column: name two or more different columns, each with its own --column")
    pairs = pd.DataFrame({name: columns.numbers(table, name) for name in names}, index=table.index)
    if clock is None:
        return pairs, None
    if not columns.holds_dates(table, clock):
        return pairs, columns.numbers(table, clock)
    days = columns.days(table, clock)
    return pairs, days - days.min()


def holds_numbers(table: pd.DataFrame, column: Any) -> bool:
    """Whether a column is one of numbers, even if some are wrong or ambiguous."""
    cells = table[column].dropna()
    if cells.empty or cells.dtype.kind == "b" or columns.holds_dates(table, column):
        return False
    if cells.dtype.kind in "iuf" or column in table.attrs.get(columns.UNSETTLED, {}):
        return True
    return bool(pd.to_numeric(cells.astype(object), errors="coerce").notna().mean() >= 0.5)
