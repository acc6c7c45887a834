"""From raw pairs to points of the unit square, which is where a copula is fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pmopt._core.errors import InputError, check_choice
from pmopt._core.results import read_only
from pmopt._core.types import Array

MIN_ROWS, MAX_ROWS, MAX_COLUMNS = 3, 1_000_000, 20
MARGINS = ("auto", "ranks", "uniform")
_KOLMOGOROV_LIMIT = 2.2  # a uniform sample's √n·D passes this once in 8,000


@dataclass(frozen=True, eq=False)
class Observations:
    """Checked points, of shape (m, n), in order of time."""

    points: Array
    times: Array
    columns: tuple[str, ...]
    ranked: bool


def observe(pairs: Any, margins: str, times: Any) -> Observations:
    """Rows of an array or a DataFrame as points: ranks over n + 1, or else as they are."""
    check_choice("margins", margins, MARGINS)
    values = _numbers(pairs, "pairs")
    if values.ndim != 2 or not 2 <= values.shape[1] <= MAX_COLUMNS:
        raise InputError(
            f"pairs: must have a row for each observation and from 2 to {MAX_COLUMNS} columns, "
            f"got shape {values.shape}"
        )
    count, dimension = values.shape
    if not MIN_ROWS <= count <= MAX_ROWS:
        raise InputError(f"pairs: a fit takes {MIN_ROWS} to {MAX_ROWS:,} rows, got {count:,}")
    columns = tuple(map(str, getattr(pairs, "columns", range(1, dimension + 1))))
    rows = pairs.index if hasattr(pairs, "columns") else range(count)

    def refuse(bad: Array, rule: str) -> None:
        if bad.any():
            row, column = np.argwhere(bad)[0]
            place = f"row {rows[row]}, column '{columns[column]}'"
            raise InputError(f"{place}: must be {rule}, got {values[row, column]:g}")

    refuse(np.isnan(values), "a number")
    for name, column in zip(columns, values.T, strict=True):
        if column.min() == column.max():
            raise InputError(f"column '{name}': every value is the same, so it shows no dependence")
    if margins == "uniform":
        refuse((values <= 0) | (values >= 1), "strictly between 0 and 1, unless it is ranked")
    ranked = margins == "ranks" or (margins == "auto" and not all(map(_is_uniform, values.T)))
    points = np.array([_ranks(column) for column in values.T]) / (count + 1) if ranked else values.T
    moments = np.arange(1.0, count + 1) if times is None else _numbers(times, "times")
    if moments.shape != (count,) or not np.isfinite(moments).all():
        raise InputError(f"times: must be a finite number for each of the {count:,} rows")
    order = np.argsort(moments, kind="stable")
    ordered = np.ascontiguousarray(points[:, order])
    return Observations(read_only(ordered), read_only(moments[order]), columns, ranked)


def _numbers(values: Any, name: str) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: must hold only numbers ({error})") from None


def _ranks(values: Array) -> Array:
    """Ranks from 1. Ties share their mean rank: any order among them would invent dependence."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[places]


def _is_uniform(values: Array) -> bool:
    """Whether values pass for a uniform sample, by Kolmogorov's test. A few pass too easily."""
    count = values.size
    if count < 30 or values.min() <= 0 or values.max() >= 1:
        return False
    distance = np.abs(np.sort(values) - (np.arange(count) + 0.5) / count).max()
    return bool(distance * np.sqrt(count) < _KOLMOGOROV_LIMIT)
