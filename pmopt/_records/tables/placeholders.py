"""Cells such as ``n/a``, which read as empty, though someone wrote that there is no value."""

import pandas as pd

from pmopt._core.types import Array

# pandas copies ``attrs`` at every step, so the rows' numbers are kept as one string for each word.
_KEY = "placeholders"


def note_placeholders(table: pd.DataFrame, column: str, cells: Array) -> None:
    """Record in a table's ``attrs`` which of a column's missing values had text."""
    missing = table[column].isna().to_numpy()
    if not missing.any():
        return
    written = missing & (cells != "")
    codes, words = pd.factorize(cells[written].astype(object))
    for code, word in enumerate(words):
        rows = " ".join(map(str, table.index[written][codes == code].tolist()))
        table.attrs.setdefault(_KEY, {}).setdefault(column, {})[word] = rows


def placeholders_in(table: pd.DataFrame, column: str) -> dict[int, str]:
    """What was written in a column's missing cells, by the rows' numbers in the file."""
    words = table.attrs.get(_KEY, {}).get(column, {}) if table.index.name == "row" else {}
    return {int(row): word for word, rows in words.items() for row in rows.split()}
