"""What calamine does not tell of a sheet: its errors, unsaved formulas and size before loading."""

import re
import zipfile
from collections.abc import Iterator
from io import BytesIO, StringIO
from xml.etree import ElementTree

from pmopt._core.errors import InputError
from pmopt._records.tables.grid import MAX_CELLS

Place = tuple[int, int]
"""A cell's row and column, from 0."""

NO_VALUE = "#FORMULA WITH NO SAVED VALUE"

_BLOCK = 4_000_000
_PREFIX = re.compile(rb"(</?)\w+:")
_ERROR = re.compile(rb"""t=["']e["'][^<>]*>(?:<f[^<>]*(?:/>|>[^<]*</f>)|\s)*(?:<v>([^<]*))?""")
_FORMULA = rb"<f\b[^<>]*(?:/>|(?<!/)>[^<]*</f>)\s*(?:</c>|<v ?/>|<v></v>%s)"
_UNSAVED, _UNSAVED_OR_ZERO = re.compile(_FORMULA % b""), re.compile(_FORMULA % b"|<v>0</v>")
_RECALCULATES = re.compile(rb'fullCalcOnLoad="(1|true)"')
_NAME = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d{1,9})""")
_FILLED = rb"[^<>]*(?<!/)>\s*<(?!/)"  # the rest of a cell's tag, if it has more than a format
_FAR_CELL = re.compile(rb' r="(?:[A-Z]{2,3}\d+|[A-Z]\d{7,})"' + _FILLED)
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"' + _FILLED)


def cell_name(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        column, letters = column // 26 - 1, chr(65 + column % 26) + letters
    return f"{letters}{row + 1}"


def _place(letters: bytes, digits: bytes) -> Place:
    column = sum((letter - 64) * 26**n for n, letter in enumerate(letters[::-1]))
    return int(digits) - 1, column - 1


def xls_flaws(content: bytes, sheet: str) -> dict[Place, str]:
    """The error cells of a sheet in Excel's old format, and its formulas that give nothing."""
    import xlrd

    try:
        with xlrd.open_workbook(
            file_contents=content, on_demand=True, ragged_rows=True, logfile=StringIO()
        ) as book:
            cells = book.sheet_by_name(sheet)
    except Exception as error:  # xlrd meets damage with errors of any class
        raise InputError(f"is not a workbook that can be read ({error}); save it as CSV") from None
    found = {}
    for row in range(cells.nrows):
        for column, kind in enumerate(cells.row_types(row)):
            value = cells.cell_value(row, column)
            if kind == xlrd.XL_CELL_ERROR:
                found[row, column] = xlrd.error_text_from_code.get(value, "#ERROR!")
            elif kind == xlrd.XL_CELL_TEXT and not value:  # this format has no mark for "no value"
                found[row, column] = ""
    return found


class Xlsx:
    """The XML inside an xlsx file, which is searched and never held whole."""

    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(BytesIO(content))
        book = self._archive.read("xl/workbook.xml")
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self._parts = {
            sheet.get("name"): "xl/" + targets[link].removeprefix("/").removeprefix("xl/")
            for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        # Some programs save 0 for each formula, and ask Excel to calculate when it opens the file.
        self._unsaved = _UNSAVED_OR_ZERO if _RECALCULATES.search(book) else _UNSAVED

    def check_extent(self, sheet: str) -> None:
        """Refuse a sheet whose filled cells span more than can be loaded."""
        if not any(map(_FAR_CELL.search, self._blocks(sheet))):
            return
        corners = []
        for block in self._blocks(sheet):
            if found := _FILLED_CELL.findall(block):
                rows = [int(digits) - 1 for _, digits in found]
                columns = [_place(letters, b"1")[1] for letters in {name for name, _ in found}]
                corners += [(min(rows), min(columns)), (max(rows), max(columns))]
        rows, columns = map(list, zip(*corners, strict=True))
        if (max(rows) - min(rows) + 1) * (max(columns) - min(columns) + 1) > MAX_CELLS:
            raise InputError(
                f"the sheet '{sheet}' reaches to cell {cell_name(max(rows), max(columns))}, "
                f"past the limit of {MAX_CELLS:,} cells; delete its stray cells"
            )

    def flaws(self, sheet: str) -> dict[Place, str]:
        found = {}
        for block in self._blocks(sheet):
            for pattern in (self._unsaved, _ERROR):
                for match in pattern.finditer(block):
                    start = block.rfind(b"<c", 0, match.start())
                    tag = block[start : block.find(b">", start)]
                    if b't="str"' in tag:  # a formula whose value is empty text
                        continue
                    text = (match[1] or b"#ERROR!").decode() if pattern is _ERROR else NO_VALUE
                    if name := _NAME.search(tag):
                        found[_place(*name.groups())] = text
                    elif tag[2:3].isspace() or tag == b"<c":
                        raise InputError(f"the sheet '{sheet}' has a cell {text}; save it as CSV")
        return found

    def _blocks(self, sheet: str) -> Iterator[bytes]:
        """A sheet's XML, some whole rows at a time."""
        with self._archive.open(self._parts[sheet]) as part:
            prefixed, rest = b":worksheet" in part.read(512), b""
            part.seek(0)
            while block := part.read(_BLOCK):
                whole, mark, rest = (rest + block).rpartition(b"row>")
                yield _PREFIX.sub(rb"\1", whole + mark) if prefixed else whole + mark
