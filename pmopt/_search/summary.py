"""The advice as a terminal and a notebook show it."""

from collections.abc import Mapping, Sequence
from html import escape
from textwrap import shorten
from typing import TYPE_CHECKING, Any

from pmopt._contract.abilities import Exhibit
from pmopt._contract.wording import setting

if TYPE_CHECKING:
    import pandas as pd

Rows = Mapping[str, Sequence[str]]
_EXHIBIT_ROWS = 24
_WIDEST_CELL = 80
_LEFT = 'style="text-align: left; vertical-align: top"'


def advice_text(headline: str, rows: Rows) -> str:
    width = max(map(len, rows), default=0)
    lines = [
        f"  {topic * (number == 0):<{width}}  {line}"
        for topic, some in rows.items()
        for number, line in enumerate(some)
    ]
    return "\n".join([headline, *lines])


def advice_html(headline: str, rows: Rows) -> str:
    row = f"<tr><th {_LEFT}>{{}}</th><td {_LEFT}>{{}}</td></tr>".format
    cells = "".join(row(topic, "<br>".join(map(escape, some))) for topic, some in rows.items())
    return f"<p><b>{escape(headline)}</b></p><table>{cells}</table>"


def exhibit_cells(exhibit: Exhibit, most: int = _EXHIBIT_ROWS) -> tuple["pd.DataFrame", str]:
    """The first rows of an exhibit's table as text, and a line on those that are left out."""
    import pandas as pd

    table = pd.DataFrame({name: list(map(_cell, x[:most])) for name, x in exhibit.table.items()})
    left_out = max(map(len, exhibit.table.values()), default=0) - most
    return table, f"{left_out:,} more rows are in {exhibit.name}.csv." if left_out > 0 else ""


def _cell(value: Any) -> str:
    if value is None or value != value:
        return ""
    return setting(value) if isinstance(value, float) else str(value)


def exhibit_text(exhibit: Exhibit) -> str:
    table, rest = exhibit_cells(exhibit)
    columns = []
    for name, values in exhibit.table.items():
        cells = [shorten(cell, _WIDEST_CELL, placeholder=" ...") for cell in (name, *table[name])]
        align = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    lines = ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
    return "\n".join(filter(None, [exhibit.title, *lines, rest]))


def exhibit_html(exhibit: Exhibit) -> str:
    table, rest = exhibit_cells(exhibit)
    body = table.to_html(index=False, border=0)
    return f"<p><b>{escape(exhibit.title)}</b></p>{body}" + (rest and f"<p>{escape(rest)}</p>")
