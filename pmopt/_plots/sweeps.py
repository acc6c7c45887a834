"""Sweeps: a family of curves, one parameter's effect, a heat map of two, and a tornado chart."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from pmopt._core.errors import InputError, check_choice
from pmopt._core.parameters import is_number
from pmopt._core.results import plain
from pmopt._plots.dispatch import draw_result
from pmopt._plots.fronts import (
    draw_front,
    label_objectives,
    look_through,
    mark_recommended,
    window_on,
)
from pmopt._plots.style import GREY, axes, color, cost_label, literal, time_label
from pmopt._search.pareto import worth_choosing
from pmopt._studies.run import Run, label, show
from pmopt._studies.sweep_result import Sweep

_MOST_IN_A_LEGEND = 12
_MOST_ANNOTATED_CELLS = 100


def kinds_for(sweep: Sweep) -> list[str]:
    """The plots that suit a sweep, the most telling one first."""
    varied = len(sweep.inputs["vary"])
    if sweep.inputs["one_at_a_time"] or varied > 2:
        kinds = ["tornado"]
    else:
        kinds = ["heatmap", "tornado"] if varied == 2 else ["line"]
    if "times" in sweep.inputs:
        return ["reliability", *kinds]
    return ["fronts", *kinds] if sweep.objective == "both" else kinds


@draw_result.register
def _draw(
    sweep: Sweep, ax: Axes | None = None, kind: str | None = None, figure: str | None = None
) -> Axes:
    """`figure` is "cost_rate" or "unavailability"; of a whole front, the recommended policy's."""
    kind = kind or kinds_for(sweep)[0]
    curves = "times" in sweep.inputs
    plots = {"line": _line, "heatmap": _heatmap, "tornado": _tornado}
    check_choice("kind", kind, ["reliability" if curves else "fronts", *plots])
    figures = ["mean_life"] if curves else ["cost_rate", "unavailability"]
    figure = figure or figures[sweep.objective == "unavailability"]
    check_choice("figure", figure, figures)
    if all(run.status != "ok" for run in sweep.runs):
        raise InputError("no run of this sweep has a result to plot")
    if kind in plots:
        return plots[kind](sweep, figure, axes(ax))
    return _family(sweep, axes(ax))


def _time_unit(sweep: Sweep) -> str | None:
    return sweep.inputs["problem"].get("time_unit")


def _title(sweep: Sweep, figure: str) -> str:
    if figure == "mean_life":
        return time_label("Mean life", _time_unit(sweep))
    title = cost_label(sweep.inputs["problem"]) if figure == "cost_rate" else "Unavailability"
    if sweep.objective == "both":
        return f"{title}, as recommended"
    least = sweep.objective == figure.removesuffix("_rate")
    return f"Least {title[0].lower()}{title[1:]}" if least else title


def _chosen(sweep: Sweep, run: Run) -> Any:
    return run.recommended(sweep.inputs.get("settings", {"objective": "both"}))


def _value(sweep: Sweep, run: Run, figure: str) -> float:
    """NaN, which matplotlib leaves blank, where there is nothing finite to show."""
    point = _chosen(sweep, run)
    value = getattr(point, figure) if point else run.figures.get(figure, np.nan)
    return value if np.isfinite(value) else np.nan


def _family(sweep: Sweep, ax: Axes) -> Axes:
    runs = [run for run in sweep.runs if run.status == "ok"]
    names = list(sweep.inputs["vary"])
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.88, len(runs)))
    listed = np.linspace(0, len(runs) - 1, _MOST_IN_A_LEGEND).round()
    frames, runs_on = [], False
    for number, run in enumerate(runs):
        text = literal(", ".join(map(show, run.values.values()))) if number in listed else None
        if policies := run.policies:
            points = np.column_stack([policies.cost_rate, policies.unavailability])
            best = _chosen(sweep, run)
            near = points[: worth_choosing(points[:, 0], best.cost_rate)]
            draw_front(ax, points, near, color=shades[number], label=text)
            mark_recommended(ax, best, shades[number], size=12)
            frames.append(near)
            runs_on |= len(near) < len(points)
        else:
            ax.plot(
                run.figures["time"], run.figures["reliability"], color=shades[number], label=text
            )
    if "times" in sweep.inputs:
        ax.set(xlabel=time_label("Time", _time_unit(sweep)), ylabel="Reliability")
    else:
        label_objectives(ax, sweep.inputs["problem"])
        if runs_on:
            look_through(ax, window_on(frames))
    title = literal(",\n".join(names))
    ax.legend(
        title=title, title_fontsize=8, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5)
    )
    return ax


def _require_varied(sweep: Sweep, count: int, kind: str) -> list[str]:
    names = list(sweep.inputs["vary"])
    if len(names) != count or (count > 1 and sweep.inputs["one_at_a_time"]):
        raise InputError(f"kind: a {kind} plot needs a full grid over {count} parameter(s)")
    return names


def _line(sweep: Sweep, figure: str, ax: Axes) -> Axes:
    (name,) = _require_varied(sweep, 1, "line")
    values = [run.values[name] for run in sweep.runs]
    heights = np.array([_value(sweep, run, figure) for run in sweep.runs])
    if all(map(is_number, values)):
        order = np.argsort(values)
        ax.plot(np.array(values)[order], heights[order], "o-", color=color(0))
    else:
        ax.plot([literal(show(value)) for value in values], heights, "o", color=color(0))
    ax.set(xlabel=literal(name), ylabel=_title(sweep, figure))
    return ax


def _heatmap(sweep: Sweep, figure: str, ax: Axes) -> Axes:
    rows, columns = _require_varied(sweep, 2, "heatmap")
    grid = sweep.inputs["vary"]
    heights = np.reshape([_value(sweep, run, figure) for run in sweep.runs], (len(grid[rows]), -1))
    image = ax.imshow(heights, cmap="viridis_r", aspect="auto", origin="lower")
    ax.figure.colorbar(image, ax=ax, label=_title(sweep, figure))
    for axis, name in ((ax.yaxis, rows), (ax.xaxis, columns)):
        every = -(-len(grid[name]) // 10)
        ticks = [literal(show(value)) for value in grid[name]]
        axis.set_ticks(range(0, len(ticks), every), ticks[::every])
        axis.set_label_text(literal(name))
    ax.grid(False)
    if heights.size > _MOST_ANNOTATED_CELLS:
        return ax
    decisions = next((run.policies.policy for run in sweep.runs if run.policies), {})
    with_policy = sweep.objective is not None and len(decisions) <= 4
    if with_policy:
        ax.set_title(literal(f"Under each value: {', '.join(decisions)}"), fontsize=9, color=GREY)
    for (row, column), run in zip(np.ndindex(heights.shape), sweep.runs, strict=True):
        text = f"{heights[row, column]:.4g}" if np.isfinite(heights[row, column]) else run.status
        if with_policy and (best := _chosen(sweep, run)):
            text += "\n" + ", ".join(f"{value:.3g}" for value in best.policy.values())
        dark = heights[row, column] > np.interp(0.45, (0, 1), image.get_clim())
        size = min(9, 62 / heights.shape[0], 36 / heights.shape[1])
        ax.text(column, row, text, ha="center", va="center", size=size, color="w" if dark else "k")
    return ax


def _baseline(sweep: Sweep) -> dict[str, Any]:
    """The model's own values or, where the grid lacks one, the nearest that it has."""
    baseline = dict(sweep.inputs["nominal"])
    if not sweep.inputs["one_at_a_time"]:
        for name, values in sweep.inputs["vary"].items():
            if all(map(is_number, (*values, baseline[name]))):
                baseline[name] = values[np.abs(np.subtract(values, baseline[name])).argmin()]
            elif baseline[name] not in values:
                baseline[name] = values[len(values) // 2]
    return baseline


def _tornado(sweep: Sweep, figure: str, ax: Axes) -> Axes:
    baseline = _baseline(sweep)
    centre = next(
        _value(sweep, run, figure) for run in sweep.runs if plain(run.values) == plain(baseline)
    )
    if np.isnan(centre):
        raise InputError(f"a tornado chart needs a result at {label(baseline)}")
    swings = {}
    for name in baseline:
        alone = [
            (_value(sweep, run, figure), show(run.values[name]))
            for run in sweep.runs
            if all(run.values[other] == baseline[other] for other in baseline if other != name)
        ]
        known = [pair for pair in alone if np.isfinite(pair[0])]
        swings[name] = min(known), max(known)
    order = sorted(swings, key=lambda name: swings[name][1][0] - swings[name][0][0])
    for row, name in enumerate(order):
        for side, (height, value) in enumerate(swings[name]):
            if height != centre:
                bar = ax.barh(row, height - centre, 0.55, left=centre, color=color(side))
                ax.bar_label(bar, [literal(value)], padding=3, fontsize=9)
    ax.axvline(centre, color="k", linewidth=0.8)
    ax.set_yticks(
        range(len(order)), [literal(f"{name}\n({show(baseline[name])})") for name in order]
    )
    ax.use_sticky_edges = False
    ax.margins(x=0.12)
    ax.yaxis.grid(False)
    ax.set_xlabel(_title(sweep, figure))
    return ax
