"""The columns of a table that a copula is fitted to."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.clock import is_calendar
from pmopt._records.columns import days, listed, numbers
from pmopt._records.events import EVENT
from pmopt._records.interpret import Kind, Layout, Reading, interpret
from pmopt._records.kinds import OtherKindError, likeness
from pmopt._records.roles import HINTED, UNIT, Role, is_clock
from pmopt._records.traits import Column

_FEW_ROWS = 10  # in fewer, values show nothing of what a column is
_COUNT = Role("count", "count, n, quantity, qty, frequency, freq, number of units")
_LABEL = Role("label", f"index, row, no, unnamed 0, {UNIT.names}")
_TIME = Role("time", "time, date, timestamp, year")
_NAME_THEM = "name each one to join with --column"


class Pairs(NamedTuple):
    values: pd.DataFrame
    times: Array | None
    """Dates are days since the first."""
    understood: str


def _is_spare(column: Column) -> bool:
    """Whether two columns of numbers are left without this one."""
    return sum(other.is_numbers for other in column.beside) >= 2


def _is_measure(column: Column) -> bool:
    """Whether it is of numbers that are no code, year, constant or numbering of the rows."""
    if not column.is_numbers or len(column.cells) < _FEW_ROWS:
        return column.is_numbers
    ranks = all(other.numbers_rows for other in column.beside if other.is_numbers)
    numbering = column.numbers_rows and column.is_sorted and not ranks
    named = _LABEL.is_named(column) and column.is_whole
    return not (numbering or named or column.has_at_most(2) or _is_time(column))


def _is_time(column: Column) -> bool:
    if _TIME.is_named(column):
        return is_clock(column) and (_is_spare(column) or column.is_dates or column.is_years)
    return column.is_dates


PAIRS = Kind(
    "copula",
    [
        Role("column", shows=_is_measure, many=True),
        Role("time", shows=lambda column: _is_time(column) * (1 + _TIME.is_named(column))),
        Role("label", _LABEL.names, holds=_is_spare, same=lambda one, other: True),
    ],
    [Layout("pairs", "column", "time label")],
)


def read_pairs(
    data: Any, chosen: Sequence[Hashable] | None = None, time: Hashable | None = None
) -> Pairs:
    """The `chosen` columns, or else the only two of measurements, and any column of times."""
    reading = interpret(PAIRS, data, {"column": chosen, "time": time})
    table, names = reading.table, [column.name for column in reading.found["column"]]
    if not chosen:
        _question(reading)
    if len(names) < 2 or (len(names) > 2 and not chosen):
        raise InputError(
            f"column: expected two columns of numbers, found {len(names)} ({listed(names)}); "
            + _NAME_THEM
        )
    values = pd.DataFrame({name: numbers(table, name) for name in names}, index=table.index)
    times, order = None, "in the table's order"
    if clock := reading.get("time"):
        times = (days if is_calendar(clock) else numbers)(table, clock.name)
        times, order = times - times.min() * is_calendar(clock), f"in order of '{clock.name}'"
    unused = [
        column.name
        for column in reading.surveyed
        if column.name not in names and column is not clock
    ]
    rest = f"; not used: {listed(unused)}" * bool(unused)
    return Pairs(values, times, f"{len(table):,} joint values of {listed(names)}, {order}{rest}.")


def _question(reading: Reading) -> None:
    """Stop unless each row is one complete observation of a different unit."""
    found = likeness(reading.surveyed)
    few = len(reading.found["column"]) != 2
    histories = any(UNIT.weigh(c) >= HINTED and c.tracks_units for c in reading.surveyed)
    if found.sure and found.kind != "copula" and (few or histories):
        raise OtherKindError(found.kind, found.reason, _NAME_THEM)
    for column in reading.surveyed:
        if EVENT.weigh(column) >= HINTED and column.is_code:
            doubt = "seems to mark values that were cut short"
        elif (
            _COUNT.is_named(column)
            and column.is_counts
            and column.repeats
            and not column.is_constant
        ):
            doubt = "seems to count the units in a row"
        else:
            continue
        raise InputError(
            f"column '{column.name}' {doubt}, which a copula's fit cannot use; "
            f"to go on without it, {_NAME_THEM}"
        )
