"""The look that all plots share, and saving them."""

from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from pmopt._contract.wording import Wording
from pmopt._core import picture
from pmopt._core.atomic import PathLike, write_atomically
from pmopt._core.errors import check_choice

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#6B6B6B"
FORMATS = ("png", "svg", "pdf")
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_EXPORT: Any = {"pdf.fonttype": 42, "svg.hashsalt": "pmopt"}  # journals refuse type 3 fonts
SIZE = (6.4, 4.2)


def color(choice: picture.Color) -> str:
    if isinstance(choice, str):
        return GREY if choice == "grey" else choice
    if isinstance(choice, float):
        return to_hex(colormaps["viridis"](0.9 * choice))
    return COLORS[choice % len(COLORS)]


def series_colors(count: int) -> list[str]:
    return [color(picture.series_color(number, count)) for number in range(count)]


def axes(ax: Axes | None = None, **options: Any) -> Axes:
    """The user's axes as they are, or new ones in the house style."""
    if ax is None:
        ax = plt.figure(figsize=SIZE, layout="constrained").add_subplot(**options)
        if not options:
            tidy(ax)
    return ax


def panels(given: Any, rows: int = 1, columns: int = 1, **options: Any) -> Any:
    """The user's array of axes, or a new one in the house style."""
    if given is not None:
        return given
    size = (SIZE[0] if columns == 1 else 4.6 * columns, SIZE[1] if rows == 1 else 2.6 * rows)
    figure, made = plt.subplots(rows, columns, figsize=size, layout="constrained", **options)
    for ax in figure.axes:
        tidy(ax)
    return made


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E6E6E6", linewidth=0.6)
    ax.set_axisbelow(True)


def literal(text: object) -> str:
    """A user's text, kept from being read as mathematics or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def time_label(quantity: str, time_unit: str | None) -> str:
    return picture.time_label(quantity, time_unit and literal(time_unit))


def cost_label(problem: Any) -> str:
    """For a model, the contents of its problem file, or a time unit alone."""
    unit_alone = problem is None or isinstance(problem, str)
    return literal((Wording(problem) if unit_alone else Wording.of(problem)).cost_label)


def render(drawn: Any, kind: str) -> bytes:
    """The figure of some axes as a PNG, SVG or PDF file's content. The figure is then closed."""
    figure = (drawn if isinstance(drawn, Axes) else np.ravel(drawn)[0]).figure.figure
    try:
        check_choice("plot format", kind, FORMATS)
        image = BytesIO()
        with plt.rc_context(_EXPORT):
            figure.savefig(image, format=kind, dpi=200, metadata=_UNDATED.get(kind))
        return image.getvalue()
    finally:
        plt.close(figure)


def save_plot(drawn: Any, path: PathLike) -> Path:
    """Write the figure of some axes, in the format that the path's ending names."""
    return write_atomically(path, render(drawn, Path(path).suffix.lower().removeprefix(".")))
