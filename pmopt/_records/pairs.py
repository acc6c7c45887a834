"""The columns of a table that a copula is fitted to."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.columns import days, listed, numbers
from pmopt._records.interpret import Kind, Layout, interpret
from pmopt._records.roles import Role, is_clock
from pmopt._records.traits import Column


def _is_spare(column: Column) -> bool:
    """Whether two columns of numbers are left without this one."""
    return sum(other.is_numbers for other in column.beside) >= 2


PAIRS = Kind(
    "copula",
    [
        Role("column", shows=lambda column: column.is_numbers, many=True),
        Role("time", "time, date, timestamp", holds=lambda c: is_clock(c) and _is_spare(c)),
        Role(
            "label",
            "id, unit, index, row, no, serial, specimen, asset, unnamed 0",
            holds=_is_spare,
            same=lambda one, other: True,
        ),
    ],
    [Layout("pairs", "column", "time label")],
)


def read_pairs(
    data: Any, chosen: Sequence[Hashable] | None = None, time: Hashable | None = None
) -> tuple[pd.DataFrame, Array | None]:
    """The values to join, and any times. Dates become days since the first."""
    reading = interpret(PAIRS, data, {"column": chosen, "time": time})
    table, names = reading.table, [column.name for column in reading.found["column"]]
    if len(names) < 2 or (len(names) > 2 and not chosen):
        raise InputError(
            f"column: expected two columns of numbers, found {len(names)} ({listed(names)}); "
            "name each one to join with --column"
        )
    pairs = pd.DataFrame({name: numbers(table, name) for name in names}, index=table.index)
    if (clock := reading.get("time")) is None:
        return pairs, None
    times = (days if clock.is_dates else numbers)(table, clock.name)
    return pairs, times - times.min() * clock.is_dates
