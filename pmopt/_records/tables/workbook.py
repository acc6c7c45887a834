"""One sheet of a workbook. Formulas are never run: a cell gives the value that was saved.

An error, or a formula with no saved value, becomes text, so that it cannot pass for an empty cell.
"""

import warnings
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from io import BytesIO
from itertools import islice
from typing import Any
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from pmopt._core.errors import InputError, PmoptWarning, suggest
from pmopt._records.tables.flaws import NO_VALUE, Place, Xlsx, cell_name, xls_flaws
from pmopt._records.tables.grid import Grid, check_size, collect
from pmopt._records.tables.locate import is_value
from pmopt._records.tables.numbers import stored

MAX_UNPACKED_BYTES = 600_000_000
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, KeyError, ParseError)

Rows = Iterator[tuple[int, list[str]]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def read_sheet(content: bytes, sheet: str | int | None) -> Grid:
    try:
        xlsx = _open_archive(content) if content.startswith(_ZIP) else None
        with CalamineWorkbook.from_filelike(BytesIO(content)) as book:
            names = _visible_sheets(book) if sheet is None else [_named_sheet(book, str(sheet))]
            if xlsx:
                for name in names:
                    xlsx.check_extent(name)
            chosen = _first_table([book.get_sheet_by_name(name) for name in names])
        check_size(chosen.height, chosen.width)
        if xlsx or content.startswith(_OLE):
            flaws = xlsx.flaws(chosen.name) if xlsx else xls_flaws(content, chosen.name)
            return collect(_unmerged(_with_flaws(chosen, flaws), chosen), None)
        grid = collect(_rows(chosen), None)
    except _DAMAGE as error:
        raise InputError(f"is not a workbook that can be read ({error}); save it as CSV") from None
    if any((column == "").any() for column in grid.columns):
        _warn("in this format, errors and merged cells read as empty; if it has any, save as xlsx")
    return grid


def _open_archive(content: bytes) -> Xlsx | None:
    """The XML of an xlsx file. Other zipped workbooks have none that is searched."""
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to over {MAX_UNPACKED_BYTES / 1e6:g} MB; save it as CSV")
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return Xlsx(content)
    if not any(name.startswith(("xl/", "content.xml")) for name in names):
        raise InputError("is not a workbook, but a zip archive; unpack it, or save it as CSV")
    return None


def _named_sheet(book: CalamineWorkbook, sheet: str) -> str:
    names = {name.casefold(): name for name in book.sheet_names}
    numbered = {str(number): name for number, name in enumerate(book.sheet_names, 1)}
    if (name := (numbered | names).get(sheet.casefold())) is None:
        raise InputError(f"has no sheet '{sheet}'; {suggest(sheet, book.sheet_names)}")
    return name


def _visible_sheets(book: CalamineWorkbook) -> list[str]:
    shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    return shown or book.sheet_names


def _first_table(sheets: list[Any]) -> Any:
    """The first sheet that holds a table, passing over covers and notes."""
    filled = [sheet for sheet in sheets if sheet.start is not None]
    if not filled:
        raise InputError(f"the sheet '{sheets[0].name}' is empty" if sheets else "is empty")
    first, *others = [sheet for sheet in filled if _has_values(sheet)] or filled
    if others:
        rest = ", ".join(f"'{sheet.name}'" for sheet in others)
        _warn(f"the sheet '{first.name}' is read, and not {rest}; choose with --sheet")
    return first


def _has_values(sheet: Any) -> bool:
    try:
        return sum(any(map(is_value, row)) for _, row in islice(_rows(sheet), 100)) > 1
    except InputError:
        return True


def _rows(sheet: Any) -> Rows:
    """Each row's number and cells, from the first column that has a value."""
    number = 0
    try:
        for number, row in enumerate(sheet.iter_rows(), 1):
            yield number, list(map(_as_text, row))
    except (OverflowError, ValueError):
        raise InputError(
            f"row {number + 1}: a cell is too large for a date or a time; format it as a number"
        ) from None


def _with_flaws(sheet: Any, flaws: dict[Place, str]) -> Rows:
    """The rows from column A, with each flaw written in its place."""
    by_row: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), text in flaws.items():
        by_row[row + 1][column] = text
    if flaws:
        _warn_of_flaws(flaws)
    rows, margin = _rows(sheet), [""] * sheet.start[1]
    last = max([sheet.end[0] + 1, *by_row])
    for number in range(1, last + 1):
        cells = margin + next(rows, (number, []))[1]
        for column, text in by_row.get(number, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        yield number, cells


def _warn_of_flaws(flaws: dict[Place, str]) -> None:
    first = min(flaws)
    formulas = {NO_VALUE: "a formula with no saved value", "": "a formula that reads as empty"}
    what = formulas.get(flaws[first], flaws[first])
    others = f", and {len(flaws) - 1:,} more cells have no value" if len(flaws) > 1 else ""
    remedy = "; open the workbook in a spreadsheet and save it" * (NO_VALUE in flaws.values())
    _warn(f"the sheet has {what} in cell {cell_name(*first)}{others}{remedy}")


def _unmerged(rows: Rows, sheet: Any) -> Rows:
    """Give a merged cell's value to each row that it spans, and a number to each column too.

    Text across columns is a title or a heading. A row with nothing of its own stays empty.
    """
    starting = defaultdict(list)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        starting[top + 1].append((bottom + 1, left, right))
    spanning: dict[int, tuple[int, str]] = {}
    for number, cells in rows:
        for bottom, left, right in starting.get(number, ()):
            text = cells[left] if left < len(cells) else ""
            reach = min(right if is_value(text) else left, len(cells) - 1)
            spanning |= dict.fromkeys(range(left, reach + 1), (bottom, text))
        if spanning and any(cells):
            spanning = {column: span for column, span in spanning.items() if span[0] >= number}
            cells = [spanning[n][1] if n in spanning else cell for n, cell in enumerate(cells)]
        yield number, cells


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return stored(cell)
    if isinstance(cell, timedelta):  # a cell shown as [h]:mm
        return stored(cell / timedelta(hours=1))
    return str(cell)


def _warn(message: str) -> None:
    warnings.warn(message, PmoptWarning, stacklevel=3)
