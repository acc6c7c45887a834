"""Tables as people save them.

A file becomes a `grid` of cells (`delimited`, `workbook`). `layout` finds the table in the grid,
less its `units`, and `values` turns its text into `numbers` and `dates`.
"""

import pandas as pd

from pmopt._core.atomic import PathLike
from pmopt._core.errors import InputError, check_choice
from pmopt._core.text import decode, read_bytes
from pmopt._records.tables.delimited import split_text
from pmopt._records.tables.locate import find_table
from pmopt._records.tables.values import parse_table
from pmopt._records.tables.workbook import is_workbook, read_sheet

MAX_BYTES = 200_000_000
_DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}


def read_table(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> pd.DataFrame:
    """The table in a CSV, TSV, space-separated or Excel file, with numbers and dates parsed.

    The index holds each row's number in the file. With no header, columns are "1", "2" and so on.
    A column that the file leaves ambiguous stays as text, and a fit that needs it says why.

    Args:
        sheet: A workbook's sheet, by name or by number from 1.
        encoding: The text's encoding, such as "cp1251".
        decimal: The decimal mark, "." or ",".
        day_first: Whether 03/04/2020 is the 3rd of April.
    """
    if decimal is not None:
        check_choice("decimal", decimal, _DECIMAL_MARKS)
        decimal = _DECIMAL_MARKS[decimal]
    content = read_bytes(path, MAX_BYTES)
    text = None if is_workbook(content) else decode(content, str(path), encoding)
    try:
        if text is None:
            grid = read_sheet(content, sheet)
        elif sheet is None:
            grid = split_text(text, decimal)
        else:
            raise InputError("is a text file, which has no sheets")
        del content, text
        names, grid = find_table(grid)
        return parse_table(names, grid, decimal, day_first)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
