"""One sheet of a workbook. Formulas are never run: a cell gives the value that was saved."""

import re
import warnings
import zipfile
import zlib
from datetime import timedelta
from io import BytesIO
from itertools import islice
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from pmopt._core.errors import InputError, PmoptWarning, suggest
from pmopt._records.tables.grid import Grid, check_size, collect
from pmopt._records.tables.locate import is_value
from pmopt._records.tables.numbers import stored

MAX_UNPACKED_BYTES = 600_000_000
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EXTENT = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d{1,9})"')
_ERROR_CELL = re.compile(rb' r="([A-Z]+\d+)"[^<>]* t="e"')
_MAX_SPAN = 100_000_000  # cells from A1 to a sheet's far corner, all of which are loaded


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def read_sheet(content: bytes, sheet: str | int | None) -> Grid:
    try:
        if content.startswith(_ZIP):
            _check_unpacked_size(content)
            _warn_of_errors(content)
        with CalamineWorkbook.from_filelike(BytesIO(content)) as book:
            chosen = _first_table(book) if sheet is None else _named_sheet(book, str(sheet))
            if chosen.start is None:
                raise InputError(f"the sheet '{chosen.name}' is empty")
            check_size(chosen.height, chosen.width)
            rows = ([_as_text(cell) for cell in row] for row in chosen.iter_rows())
            return collect(enumerate(rows, 1), None)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"is not a workbook that can be read ({error}); save it as CSV") from None


def _check_unpacked_size(content: bytes) -> None:
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to over {MAX_UNPACKED_BYTES / 1e6:g} MB; save it as CSV")
        for name in archive.namelist():
            with archive.open(name) as part:
                extent = _EXTENT.search(part.read(2000))
            if extent:
                width = sum((letter - 64) * 26**n for n, letter in enumerate(extent[1][::-1]))
                if width * int(extent[2]) > _MAX_SPAN:
                    corner = (extent[1] + extent[2]).decode()
                    raise InputError(f"a sheet reaches to cell {corner}; delete its stray cells")


def _warn_of_errors(content: bytes) -> None:
    """A failed formula reads as an empty cell, which may pass for a default."""
    with zipfile.ZipFile(BytesIO(content)) as archive:
        for name in filter(lambda name: "worksheets/" in name, archive.namelist()):
            with archive.open(name) as part:
                tail = b""
                while block := part.read(1_000_000):
                    if b't="e"' in (text := tail + block) and (cell := _ERROR_CELL.search(text)):
                        message = f"a sheet has an error such as #DIV/0! in cell {cell[1].decode()}"
                        warnings.warn(f"{message}; it is read as empty", PmoptWarning, stacklevel=2)
                        return
                    tail = block[-100:]


def _named_sheet(book: CalamineWorkbook, sheet: str) -> Any:
    names = {name.casefold(): name for name in book.sheet_names}
    numbered = {str(number): name for number, name in enumerate(book.sheet_names, 1)}
    if (name := (numbered | names).get(sheet.casefold())) is None:
        raise InputError(f"has no sheet '{sheet}'; {suggest(sheet, book.sheet_names)}")
    return book.get_sheet_by_name(name)


def _first_table(book: CalamineWorkbook) -> Any:
    """The first visible sheet that holds a table, passing over covers and notes."""
    shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    sheets = [book.get_sheet_by_name(name) for name in shown or book.sheet_names]
    filled = [sheet for sheet in sheets if sheet.start is not None]
    if not filled:
        raise InputError("is empty")
    first, *others = [sheet for sheet in filled if _has_values(sheet)] or filled
    if others:
        rest = ", ".join(f"'{sheet.name}'" for sheet in others)
        message = f"the sheet '{first.name}' is read, and not {rest}; choose with --sheet"
        warnings.warn(message, PmoptWarning, stacklevel=2)
    return first


def _has_values(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(), 100)
    return sum(any(is_value(_as_text(cell)) for cell in row) for row in rows) > 1


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return stored(cell)
    if isinstance(cell, timedelta):  # a cell shown as [h]:mm
        return stored(cell / timedelta(hours=1))
    return str(cell)
