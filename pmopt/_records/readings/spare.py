"""The columns that no role takes, and how each could yet change the answer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.columns import listed, refuse_rows
from pmopt._records.meanings import FAILED, meaning_of
from pmopt._records.readings.cells import Cells
from pmopt._records.readings.headers import GAUGES
from pmopt._records.traits import Column

_REPEATS = {"rep", "repeat", "replicate", "trial", "operator", "inspector"}
_FLAGS = {"failed", "failure", "event", "broken", "status"}


def refuse_mixed_histories(cells: Cells, pooled: bool) -> None:
    """Stop where a spare column shows that a unit's rows are not one part's, on one scale.

    With `pooled`, the user has named the units, so rows at one time are repeated readings.
    """
    codes = [column for column in cells.spare if column.is_labels and not column.is_constant]
    if not codes:
        return
    for name, values in cells.values.items():
        rows = np.flatnonzero(~np.isnan(values))
        units = pd.factorize(cells.unit[rows])[0]
        order = np.lexsort((cells.time[rows], units))
        rows, follows = rows[order], np.diff(units[order]) == 0
        twins = follows & (np.diff(cells.time[rows]) == 0)
        renewed = _falls_back(values[rows], follows)
        for column in codes:
            changes = np.diff(column.codes[rows]) != 0
            labels = column.distinct[np.unique(column.codes[rows].clip(0))]
            if len(labels) > 1 and {str(label).casefold() for label in labels} <= {*GAUGES, "in"}:
                raise InputError(
                    f"column '{column.name}': '{name}' is in {listed(labels)}; put it in one unit"
                )
            apart = twins.sum() > 0.2 * rows.size and changes[twins].all()
            if apart and column.repeats and not (pooled or column.words & _REPEATS):
                unit = cells.used["unit"]
                raise InputError(
                    f"column '{column.name}' tells apart readings of one unit at one time; give "
                    f"--unit '{unit}+{column.name}' if they are of different parts, or --unit "
                    f"'{unit}' if they are repeats; for different measures, call it 'measure'"
                )
            marked = changes | np.append(False, changes[:-1] & follows[:-1])
            if renewed.any() and marked[renewed].all() and changes[follows].mean() < 0.5:
                reason = (
                    f"marks where '{name}' goes back towards new; give each life of a unit "
                    "its own name, and count its ages from then"
                )
                bad = np.isin(np.arange(values.size), rows[1:][renewed])
                refuse_rows(column.table, bad, column.name, reason)


def _falls_back(values: Array, follows: Array) -> Array:
    """The steps against the trend that undo much of the wear, and are no lone stray reading."""
    steps = np.diff(values) * follows
    steps *= np.sign(np.sign(steps).sum())
    large = max(np.ptp(np.quantile(values, [0.05, 0.95])) / 4, 3 * np.median(np.abs(steps)))
    around = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))
    return (steps < -large) & (around < -steps / 2)


def by_unit(
    columns: Sequence[Column], rows: Array, units: Array
) -> tuple[dict[str, Array], dict[str, Array]]:
    """By column: what differs only between units, and which units are said to have failed.

    `rows` are those of the readings, in order of their `units` and then of age.
    """
    last = np.append(np.diff(units) != 0, True)
    traits, failures = {}, {}
    for column in columns:
        if column.is_constant:
            continue
        codes = column.codes[rows]
        if column.has_at_most(6):
            flag = bool(column.words & _FLAGS)
            said = [
                (meaning_of(cell) == FAILED and (flag or len(str(cell)) > 3))
                or (flag and cell == 1)
                for cell in column.distinct
            ]
            if (failed := np.array([*said, False])[codes[last]]).any():
                failures[str(column.name)] = failed
                continue
        if not np.diff(codes)[~last[:-1]].any():
            cells = column.cells.to_numpy(object) if column.is_text else column.values
            traits[str(column.name)] = cells[rows[last]]
    return traits, failures
