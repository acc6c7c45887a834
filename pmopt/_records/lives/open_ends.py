"""The ways of writing that a life has not ended: *, "in service", 99999, 9999-12-31, 1200+."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.types import Array
from pmopt._records.columns import TIME_WORDS, as_date, as_days
from pmopt._records.meanings import SUSPENDED, meaning_of
from pmopt._records.traits import Column, survey

_OPEN = re.compile(
    r"[-–—*+>.∞/x ]*|open|none|n/?a|inf\w*|.*\b(9999|2999|0000|0001)\b.*",
    re.IGNORECASE,
)
_NUMBER = r"\d+(?:\.\d+)?"
_RANGE = re.compile(
    rf"(?P<sign>[<>≤≥]?)=?\s*(?P<low>{_NUMBER})\s*(?:(?:-|–|to)\s*(?P<high>{_NUMBER})|(?P<plus>\+))?"
)
_NEVER, _UNIX_EPOCH = as_days(pd.Series(["2090-01-01", "1970-01-01"]))
_UNSET = as_days(pd.Series(["1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01"]))
_YEAR = 365.25


def is_open(cell: Any) -> bool:
    if not isinstance(cell, str):
        return False
    return bool(_OPEN.fullmatch(cell.strip())) or meaning_of(cell) == SUSPENDED


def has_open_ends(column: Column) -> bool:
    """Whether some of a column's cells are values, and others stand for none."""
    if column.is_text and not column.finite.size:
        return False
    return 0 < column.finite.size < len(column.cells) or bool(placeholder_numbers(column).any())


def without_open_ends(column: Column, start: Array | None = None) -> Column:
    """A column with those cells emptied. With `start`, so are values that are placeholders."""
    blank = np.zeros(len(column.cells), bool)
    if column.cells.dtype.kind == "O":
        unread = ~np.isfinite(column.values) & column.cells.notna().to_numpy()
        codes, cells = pd.factorize(column.cells[unread])
        blank[unread] = np.array([is_open(cell) for cell in cells], bool)[codes]
    if start is not None and column.finite.size:
        values = column.values
        if column.is_dates:
            blank |= placeholder_dates(values, start)
        else:
            blank |= placeholder_numbers(column) | (np.isin(values, (0, -1)) & (values < start))
    if not blank.any():
        return column
    cleared = pd.DataFrame({column.name: column.cells.mask(blank).infer_objects()})
    cleared.attrs = column.table.attrs
    return Column(cleared, column.name)


def placeholder_numbers(column: Column) -> Array:
    """A greatest value that is all nines or huge, and far beyond the others."""
    top = column.finite.max(initial=0.0)
    nines = (top >= 999 and set(f"{top:.0f}") == {"9"}) or top == 2_958_465  # 9999-12-31 in Excel
    others = column.finite[column.finite < top].max(initial=0.0) if nines or top >= 1e9 else 0.0
    return (column.values == top) & (0 < others < top / (2 if nines else 1e4))


def placeholder_dates(dates: Array, others: Array) -> Array:
    """Dates at the ends of time, and a round or repeated one that is far from all the `others`."""
    blank = (dates >= _NEVER) | np.isin(dates, _UNSET) | (dates < _UNSET[0])
    real = np.append(dates[~blank], others[others < _NEVER])
    real = real[np.isfinite(real)]
    for extreme in (real.max(), real.min()) if real.size else ():
        rest = real[real != extreme]
        apart = rest.size and np.abs(rest - extreme).min() > max(8 * _YEAR, np.ptp(rest) / 2)
        there = dates == extreme
        if apart and (extreme == _UNIX_EPOCH or extreme > rest.max()):
            blank |= there & (as_date(extreme)[5:] in ("01-01", "12-31") or there.sum() > 1)
    return blank


def with_ranges_apart(table: pd.DataFrame) -> pd.DataFrame:
    """A table in which a column of ages such as 0-100, <50 and 1200+ has become its two ends."""
    for column in survey(table):
        timely = not column.beside or column.words & {*TIME_WORDS, "interval", "period", "range"}
        if timely and column.cells.dtype.kind == "O" and (ends := _ends(column)) is not None:
            rest = table.drop(columns=column.name)
            return rest.assign(
                **{f"lower ({column.name})": ends[0], f"upper ({column.name})": ends[1]}
            )
    return table


def _ends(column: Column) -> tuple[Array, Array] | None:
    if not all(_RANGE.fullmatch(str(cell).strip()) for cell in column.common):
        return None
    parts = column.cells.astype(str).str.strip().str.extract(f"^{_RANGE.pattern}$")
    low, high = (parts[end].to_numpy(float, na_value=np.nan) for end in ("low", "high"))
    before = parts["sign"].isin(["<", "≤"]).to_numpy()
    after = (parts["sign"].isin([">", "≥"]) | parts["plus"].notna()).to_numpy()
    ranged = np.isfinite(high)
    if not (before | after | ranged).any() or (high < low).any() or np.isnan(low).any():
        return None
    starts, ends = np.unique(low[ranged]), np.unique(high[ranged])
    inclusive = len(starts) == len(ends) > 2 and (starts[1:] - ends[:-1] == 1).all()  # 0-4, 5-9
    if inclusive and starts[0] == 1:
        low = low - ranged
    elif inclusive:
        high = high + 1
    return np.where(before, 0.0, low), np.where(after, np.inf, np.where(ranged, high, low))
