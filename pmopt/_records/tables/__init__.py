"""Tables as people save them.

A file becomes a `grid` of cells (`delimited`, `workbook`). `locate` finds the table in the grid,
less its `cell_units`, and `values` turns its text into `numbers` and `dates`.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from pmopt._core.atomic import PathLike
from pmopt._core.errors import InputError, check_choice
from pmopt._core.text import decode, read_bytes
from pmopt._records.tables.delimited import as_separator, split_text
from pmopt._records.tables.formats import refuse_other_formats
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
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> pd.DataFrame:
    """The table in a CSV, TSV, space-separated or Excel file, with numbers and dates parsed.

    The index holds each row's number in the file. With no header, columns are "1", "2" and so on.
    A column that the file leaves ambiguous stays as text, and a fit that needs it says why.

    Args:
        sheet: A workbook's sheet, by name or by number from 1.
        encoding: The text's encoding, such as "cp1251".
        separator: What is between the cells: a character, or a name such as "tab" or "space".
        decimal: The decimal mark, "." or ",".
        day_first: Whether 03/04/2020 is the 3rd of April.
    """
    if decimal is not None:
        check_choice("decimal", decimal, _DECIMAL_MARKS)
        decimal = _DECIMAL_MARKS[decimal]
    separator = None if separator is None else as_separator(separator)
    content, text = read_bytes(path, MAX_BYTES), None
    if not is_workbook(content):
        with _naming(path):
            refuse_other_formats(content)
        text = decode(content, str(path), encoding, "give --encoding, or save it as UTF-8")
    with _naming(path):
        if text is None:
            grid = read_sheet(content, sheet)
        elif sheet is None:
            grid = split_text(text, separator, decimal)
        else:
            raise InputError("is a text file, which has no sheets")
        del content, text
        names, grid = find_table(grid)
        return parse_table(names, grid, decimal, day_first)


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
