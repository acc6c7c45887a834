"""Units that are written in the cells, as in 120 h or 0.4 mm."""

import re
from dataclasses import replace

import numpy as np

from pmopt._records.tables.grid import Grid
from pmopt._records.tables.numbers import is_number

UNIT = (
    r"%|h|hrs?|hours?|d|days?|weeks?|months?|y|yrs?|years?|s|sec|min|cycles|[kcmµμ]?m|mi|miles|in"
    r"|k?g|usd|eur|gbp|°[cf]|[a-z$€£]+/[a-z]+"
)
_WITH_UNIT = re.compile(rf"(.*\d)(\s?(?:{UNIT}))", re.IGNORECASE)
_SAMPLE = 50


def has_unit(text: str) -> bool:
    """Whether a cell is a number and its unit."""
    return (match := _WITH_UNIT.fullmatch(text)) is not None and is_number(match[1])


def without_units(grid: Grid) -> tuple[Grid, dict[int, str]]:
    """The grid less any unit that a column's numbers share, and those units by column.

    A cell in another unit keeps it, and so is refused as no number.
    """
    columns, units = list(grid.columns), {}
    for place, cells in enumerate(columns):
        lower = cells[max(len(cells) // 2, len(cells) - _SAMPLE) :].tolist()
        found = [_WITH_UNIT.fullmatch(cell) for cell in lower if any(map(str.isdigit, cell))]
        endings = {match[2] if match and is_number(match[1]) else None for match in found}
        if len(endings) == 1 and (ending := endings.pop()):
            bare = np.strings.replace(cells, ending, "")
            numeric = (np.strings.strip(bare, "+-0123456789.,'’ ") == "") & (bare != "")
            columns[place] = np.where(numeric & np.strings.endswith(cells, ending), bare, cells)
            units[place] = ending.strip()
    return replace(grid, columns=columns), units
