"""Writing tables and JSON."""

from pathlib import Path
from typing import Any

import pandas as pd

from pmopt import __version__
from pmopt._core.atomic import PathLike, write_atomically
from pmopt._core.results import plain, to_json

_FORMAT_VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: PathLike) -> Path:
    """Write a table, quoting any text that a spreadsheet would run as a formula."""
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Without a byte-order mark, Excel reads accents in the machine's own code page.
    return write_atomically(path, text if text.isascii() else "\ufeff" + text)


def write_json(value: Any, path: PathLike) -> Path:
    """Write a result, with the name and version of its format unless it has its own."""
    header = {
        "format": f"pmopt.{Path(path).stem}",
        "format_version": _FORMAT_VERSION,
        "pmopt_version": __version__,
    }
    return write_atomically(path, to_json(header | plain(value)) + "\n")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
