"""Writing tables and JSON."""

from pathlib import Path
from typing import Any

import pandas as pd

from pmopt._core.atomic import PathLike, write_atomically
from pmopt._core.results import to_json

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: PathLike) -> Path:
    """Write a table, quoting any text that a spreadsheet would run as a formula."""
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    return write_atomically(path, safe.to_csv(index=False, lineterminator="\n"))


def write_json(value: Any, path: PathLike) -> Path:
    return write_atomically(path, to_json(value) + "\n")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
