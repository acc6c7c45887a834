"""Text with a separator between its cells: which separator, and the cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from io import StringIO
from itertools import chain, islice

from pmopt._core.errors import InputError, check_choice
from pmopt._records.tables.cell_units import has_unit
from pmopt._records.tables.grid import Grid, collect
from pmopt._records.tables.locate import is_value

# Each separator's head start. Commas and spaces also occur inside numbers and names.
_SEPARATORS = {"\t": 0.3, ";": 0.25, "|": 0.2, ",": 0.0, " ": -0.1}
_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "bar": "|", "space": " "}
_QUOTED = re.compile(r'"[^"]*"')
_ONE_COLUMN = "\x1f"
_SAMPLE = 200
_DECLARED = re.compile(r'"?sep=([^\n"])"?[^\w\n]*(?=\n)', re.IGNORECASE)
_DECORATION = re.compile(r"^(```\w*|[-=|+: ]*[-=]{3}[-=|+: ]*)$")


def as_separator(given: str) -> str:
    """The character that the option stands for."""
    if isinstance(given, str) and len(given) == 1 and not given.isalnum() and given not in '"\r\n':
        return given
    check_choice("separator", given, _NAMES)
    return _NAMES[given]


def split_text(text: str, separator: str | None, decimal: str | None) -> Grid:
    if text.lstrip()[:1] in ("{", "<"):
        raise InputError("is not a table; save it as CSV or xlsx")
    if declared := _DECLARED.match(text):
        separator, text = separator or declared[1], text[declared.end() :]
    elif separator is None:
        sample = islice(filter(str.strip, _lines(text)), _SAMPLE)
        separator = _find_separator([line[:5000] for line in sample], decimal)
    return collect(_numbered_rows(_lines(text), separator), separator)


def _lines(text: str) -> Iterator[str]:
    return chain.from_iterable(_pieces(text))


def _pieces(text: str) -> Iterator[Iterable[str]]:
    """The lines, a megabyte at a time, with rules and code fences blanked."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 1_000_000)
        end = len(text) if end < 0 else end
        piece = text[start:end]
        lines: Iterable[str] = StringIO(piece + "\n")
        if any(mark in piece for mark in ("```", "---", "===")):
            lines = ["\n" if len(one) < 500 and _DECORATION.match(one) else one for one in lines]
        yield lines
        start = end + 1


def _numbered_rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = (line.replace("\t", " ").removeprefix("#").strip() for line in lines)
    ended = False

    def end() -> Iterator[str]:
        nonlocal ended
        ended = True
        yield from ()

    reader = csv.reader(chain(lines, end()), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if ended:  # the reader ran out of lines in the middle of a cell
                raise csv.Error
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"row {number}: a quote is never closed, or a cell is too long") from None


def _find_separator(lines: list[str], decimal: str | None) -> str:
    """The separator that gives rows of equal length, with the most numbers and dates in them."""
    scores = {_ONE_COLUMN: 0.0}
    for separator, head_start in _SEPARATORS.items():
        if separator.isspace() and _is_padding(separator, lines):
            continue
        rows = [next(_split_alone(line, separator), []) for line in lines]
        split = [row for row in rows if len(row) > 1]
        if split and any(len(row) > 1 for row in rows[-2:]) and len(split) > len(rows) / 4:
            evenness = max(Counter(map(len, split)).values()) / len(rows)
            cells = [cell.strip() for row in split for cell in row[:30]]
            values = sum(is_value(cell) or has_unit(cell) for cell in cells)
            if values or len(split) > 1:
                scores[separator] = evenness + values / len(cells) + head_start
    best = max(scores, key=lambda separator: scores[separator])
    return _ONE_COLUMN if _is_one_column(lines, best, decimal) else best


def _is_padding(blank: str, lines: list[str]) -> bool:
    """Whether spaces or tabs only line up the cells between other separators."""
    bare = [_QUOTED.sub("x", line).strip() for line in lines]
    blanked = [line for line in bare if blank in line]
    beside = re.compile(f"[,;|] *{blank}+|{blank}+ *[,;|]")
    if blank == " ":  # other spaces may be inside a cell
        return sum(map(bool, map(beside.search, blanked))) > len(blanked) / 3
    return sum(blank not in beside.sub("", line) for line in blanked) > len(blanked) / 2


def _split_alone(line: str, separator: str) -> Iterator[list[str]]:
    line = line.strip() if separator == " " else line.rstrip("\n")
    return csv.reader([line], delimiter=separator, skipinitialspace=True)


def _is_one_column(lines: list[str], separator: str, decimal: str | None) -> bool:
    """Whether whole lines are values, such as 12,5, under a name that has no separator in it."""
    if separator not in ", ":
        return False
    whole = [is_value(line.strip()) for line in lines]
    if True not in whole:
        return False
    first = whole.index(True)
    if sum(whole) < 0.9 * (len(lines) - first):
        return False
    if not any(separator in line.strip() for line in lines[first:]):
        return True
    return separator not in lines[first - 1].strip() if first else decimal == separator
