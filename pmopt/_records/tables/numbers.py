"""Numbers as they are written around the world: 1,234.5 or 1.234,5 or 1 234,5."""

import re
from collections.abc import Iterable

import numpy as np

from pmopt._core.types import Array

_CURRENCY = "$€£¥₹ "


def _pattern(mark: str, grouper: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{grouper} '’]\d{{3}})+|[1-9]\d?(?:{grouper}\d\d)+{grouper}\d{{3}}"
    )
    digits = rf"(?:{grouped})(?:{mark}\d*)?|(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{digits}|inf|infinity)", re.IGNORECASE | re.ASCII)


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_TO_PYTHON = {
    ".": str.maketrans("", "", ", '’"),
    ",": str.maketrans(",", ".", ". '’"),
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_STORED = "e+0000"


def stored(number: float) -> str:
    """A number that a workbook stores as one, written so that no decimal mark can change it."""
    if number.is_integer() and abs(number) < 1e15:
        return str(int(number))
    digits, _, power = repr(number).partition("e")
    return f"{digits}e{int(power or 0):+05d}"


def is_stored(text: str) -> bool:
    return text[-len(_STORED) : -len(_STORED) + 3] in ("e+0", "e-0")


def are_stored(cells: Array) -> Array:
    """The same for a whole column."""
    places = [np.strings.find(cells, start, -len(_STORED), -3) for start in ("e+0", "e-0")]
    return np.maximum(*places) >= 0


def bare(text: str) -> str:
    """A cell without a currency sign, and with a plain minus."""
    return text.strip(_CURRENCY).replace("−", "-")


def read_number(text: str, mark: str) -> float | None:
    """The number that a bare cell holds if `mark` is the decimal mark."""
    return float(text.translate(_TO_PYTHON[mark])) if _PATTERNS[mark].fullmatch(text) else None


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(bare(text)) for pattern in _PATTERNS.values())


def reads_either_way(text: str) -> bool:
    """Whether a bare cell is like 1,234, whose mark may be decimal or may group thousands."""
    return _EITHER_WAY.fullmatch(text) is not None


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some bare cells prove, as 1,5 and 1.234.567 both prove a comma."""
    shown: set[str] = set()
    for text in cells:
        fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
        if len(fitting) == 1 and not is_stored(text):
            shown.update(fitting)
    return shown


def groups_thousands(cells: list[str]) -> bool:
    """Whether cells are like 450 and 1,150. With three decimals, 450 would be 450,000."""
    unmarked = [text.lstrip("+-") for text in cells if text.lstrip("+-").isdigit()]
    keeps_zeros = any(text.endswith("0") for text in cells if reads_either_way(text))
    return keeps_zeros and max(map(len, unmarked), default=0) == 3
