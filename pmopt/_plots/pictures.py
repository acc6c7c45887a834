"""The one function that draws a picture given as data."""

from itertools import groupby
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from pmopt._core.errors import InputError
from pmopt._core.picture import Mark, Panel
from pmopt._plots.dispatch import draw_result
from pmopt._plots.style import SIZE, color, literal, tidy

_KEYWORDS = {
    "line": "linestyle",
    "width": "linewidth",
    "opacity": "alpha",
    "symbol": "marker",
    "size": "markersize",
    "align": "ha",
    "text_size": "fontsize",
}
_LEGENDS: dict[str, dict[str, Any]] = {
    "above": {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 4},
    "beside": {"loc": "center left", "bbox_to_anchor": (1, 0.5)},
}


@draw_result.register(list)
def draw_picture(panels: list[Panel], given: Any = None) -> Any:
    """Draw on new axes, one for each panel, or on those given, and return them.

    Too few axes take the first panels, and the last of them a panel that stands to the side.
    """
    grid = _new_axes(panels) if given is None else list(np.ravel(given))
    if not grid:
        raise InputError(f"ax: give from 1 to {len(panels)} axes")
    if len(grid) < len(panels) and panels[-1].column != panels[0].column:
        panels = [*panels[: len(grid) - 1], panels[-1]]
    pairs = zip(panels, grid, strict=False)
    for _, shared in groupby(pairs, lambda pair: (pair[0].column, pair[0].x_label)):
        stack = list(shared)
        for panel, ax in stack:
            _draw_panel(panel, ax)
        for _, ax in stack[:-1]:
            ax.set_xlabel("")
            if given is None:
                ax.sharex(stack[-1][1])
                ax.tick_params(labelbottom=False)
        for some in [[pair] for pair in stack] if stack[0][0].legend == "beside" else [stack]:
            _add_legend(some[0][0], [ax for _, ax in some])
    if given is None:
        return grid[0] if len(grid) == 1 and not panels[0].column else np.array(grid)
    return given


def _new_axes(panels: list[Panel]) -> list[Axes]:
    columns = [list(group) for _, group in groupby(panels, lambda panel: panel.column)]
    heights = [
        [panel.height or (SIZE[1] if len(c) == 1 else 2.6 if len(c) < 4 else 1.8) for panel in c]
        for c in columns
    ]
    uneven = len(columns[0]) > len(columns[-1])
    widths = [SIZE[0] if uneven or len(columns) == 1 else 4.6] + [4.6] * (len(columns) - 1)
    figure = plt.figure(figsize=(sum(widths), max(map(sum, heights))), layout="constrained")
    cells, made = figure.add_gridspec(1, len(columns), width_ratios=widths), []
    for number, shares in enumerate(heights):
        rows = cells[number].subgridspec(len(shares), 1, height_ratios=shares)
        made += [figure.add_subplot(rows[row]) for row in range(len(shares))]
    for ax in made:
        tidy(ax)
    return made


def _draw_panel(panel: Panel, ax: Axes) -> None:
    for mark in panel.marks:
        _draw_mark(mark, ax)
    for name in "xy":
        if getattr(panel, f"log_{name}"):
            ax.set(**{f"{name}scale": "log"})
        if (ticks := getattr(panel, f"{name}_ticks")) is not None:
            getattr(ax, f"set_{name}ticks")(list(ticks), list(map(literal, ticks.values())))
        if any(end is not None for end in getattr(panel, f"{name}_range")):
            ax.set(**{f"{name}lim": getattr(panel, f"{name}_range")})
        if panel.grid not in ("both", name):
            getattr(ax, f"{name}axis").grid(False)
    ax.set(xlabel=literal(panel.x_label), ylabel=literal(panel.y_label))
    if panel.title:
        room = 24 if panel.legend == "above" else None
        ax.set_title(literal(panel.title), loc="left", fontsize="medium", pad=room)
    if not panel.grid:
        ax.set_axis_off()


def _draw_mark(mark: Mark, ax: Any) -> None:
    look: dict[str, Any] = {_KEYWORDS[key]: value for key, value in mark.look.items()}
    look |= {"color": color(mark.color), "label": mark.label and literal(mark.label)}
    match mark.kind, mark.values:
        case "curve", (x, y):
            ax.plot(x, y, **look)
        case "events", (x, y) if np.isfinite(x).any():
            edge = 1.6 if look.get("marker") == "x" else 1
            point = {"marker": "o", "linestyle": "", "zorder": 4, "markeredgewidth": edge}
            ax.plot(np.ravel(x), np.ravel(y), **point | look)
        case "level", (y, None) if np.isfinite(y):
            ax.axhline(y, **{"linestyle": "--", "linewidth": 1} | look)
        case "moment", (x, None) if np.isfinite(x):
            ax.axvline(x, **{"linewidth": 0.6, "zorder": 1} | look)
        case "level" | "moment", (start, end) if end is not None:
            band = ax.axhspan if mark.kind == "level" else ax.axvspan
            band(start, end, **{"alpha": 0.16, "linewidth": 0} | look)
        case "area", values:
            ax.fill_between(*values, **{"alpha": 0.2, "linewidth": 0} | look)
        case "boxes", values:
            ax.bar(*values, align="edge", **look)
        case "texts", (x, y, words):
            for *place, word in np.broadcast(x, y, words):
                plain = {"ha": "center", "va": "center", "fontsize": "small", "zorder": 5}
                ax.text(place[0], place[1], literal(word), **plain | look)


def _add_legend(panel: Panel, stack: list[Axes]) -> None:
    """One legend for some axes, on the first, with each label once."""
    pairs = (zip(*ax.get_legend_handles_labels(), strict=True) for ax in stack)
    if handles := {label: handle for each in pairs for handle, label in each}:
        place = _LEGENDS.get(panel.legend, {"loc": panel.legend, "ncols": 1 + len(handles) // 9})
        title = panel.legend_title and literal(panel.legend_title)
        look: Any = {"title": title, "edgecolor": "none", "fontsize": "small"}
        stack[0].legend(handles.values(), handles, **place, **look)
