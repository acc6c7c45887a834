"""Pareto fronts, and how a search closed in on them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.wording import Wording, percent, setting
from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._plots.dispatch import draw_result
from pmopt._plots.style import GREY, axes, color, cost_label, literal
from pmopt._search.front import Front
from pmopt._search.pareto import scaled
from pmopt._studies.compare import Comparison

Fronts = Front | Sequence[Front] | Mapping[Any, Front]

_GAP = 0.04  # a step longer than this share of the front's range is drawn as a break
_MARKERS = {"cheapest": "s", "knee": "D", "most available": "^"}
_DASHES = ("-", "--", "-.", ":")


def plot_fronts(fronts: Fronts, ax: Axes | None = None) -> Axes:
    """One front with its recommended policy and its marks, or several overlaid.

    The keys of a mapping name the fronts in the legend. The axes cover the policies that a person
    could choose, though the lines hold every point.
    """
    named = _named(fronts)
    ax = axes(ax)
    window = window_on([np.vstack([f.choices(), _place(f.recommended())]) for _, f in named])
    for number, (name, front) in enumerate(named):
        style = {"color": color(number), "label": name, "linestyle": _DASHES[number % 4]}
        draw_front(ax, front.objectives, front.choices(), **style)
        if front[0].cost_rate_se is not None:
            errors = 1.96 * np.array([(p.cost_rate_se, p.unavailability_se) for p in front])
            (x, y), (xerr, yerr) = front.objectives.T, errors.T
            ax.errorbar(x, y, yerr, xerr, fmt="none", color=color(number), linewidth=0.6)
        mark_recommended(ax, front.recommended(), color(number) if len(named) > 1 else "black")
    if len(named) == 1:
        window = _mark(ax, named[0][1], window)
    else:
        ax.set_title("A star marks each recommended policy", loc="left", fontsize=10)
    if any(len(front.choices()) < len(front) for _, front in named):
        look_through(ax, window)
    label_objectives(ax, named[0][1].problem)
    ax.legend(framealpha=1)  # framed, or its marks would pass for policies
    return ax


def draw_front(ax: Axes, points: Array, frame: Array | None = None, **style: Any) -> None:
    """A line through the points that lie close together, and a dot for each one by a gap.

    Gaps are judged by the extent of `frame`, the first points. The line runs on past those.
    """
    frame = points if frame is None else frame
    gaps = np.hypot(*np.diff(scaled(points, frame), axis=0).T) > _GAP
    gaps[len(frame) - 1 :] &= gaps[: len(frame) - 1].mean() > 0.5 if len(frame) > 1 else False
    ax.plot(*np.insert(points, np.flatnonzero(gaps) + 1, np.nan, axis=0).T, linewidth=1.8, **style)
    lone = np.append(gaps, False) | np.append(False, gaps) if len(points) > 1 else [0]
    ax.plot(*points[lone].T, "o", markersize=3.5, color=style["color"])


def mark_recommended(ax: Axes, point: Evaluation, shade: Any, size: float = 16) -> None:
    ax.plot(*_place(point), "*", color=shade, markeredgecolor="white", markersize=size, zorder=4)


def window_on(groups: Sequence[Array]) -> Array:
    """The lower left and upper right corners around some groups of points."""
    points = np.vstack(groups)
    return np.array([points.min(axis=0), points.max(axis=0)])


def look_through(ax: Axes, window: Array) -> None:
    margin = 0.06 * np.where(np.ptp(window, axis=0) > 0, np.ptp(window, axis=0), abs(window[0]))
    for low, high, pad, limit in zip(*window, margin, (ax.set_xlim, ax.set_ylim), strict=True):
        if pad:
            limit(low - pad, high + pad)


def label_objectives(ax: Axes, problem: Any) -> None:
    """`problem` is as for `cost_label`."""
    ax.set(xlabel=cost_label(problem), ylabel="Unavailability")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")


def _place(point: Evaluation) -> tuple[float, float]:
    return point.cost_rate, point.unavailability


def _mark(ax: Axes, front: Front, window: Array) -> Array:
    """Name the policies that stand out. Return the window, with today's policy if that is near."""
    for number, (row, label) in enumerate(front.labels().items()):
        text = _named_policy(label.capitalize(), front, front[row])
        if row >= len(front.choices()):
            text = f"{label.capitalize()}: off the chart"
        look: dict[str, Any] = {
            "color": color(number + 1),
            "markeredgecolor": "white",
            "markersize": 9,
        }
        marker = _MARKERS[label.partition(",")[0]]
        ax.plot(*front.objectives[row], marker, label=literal(text), zorder=3, **look)
    choice, today = front.recommended(), front.recommendation.current
    title = _named_policy("Recommended", front, choice, 64)
    if ":" not in title:
        cost = Wording.of(front.problem).rate(choice.cost_rate)
        title += f": {cost}, down {percent(choice.unavailability)}"
    ax.set_title(literal(title), loc="left", fontsize=11)
    _name_point(ax, "Recommended", choice, window)
    if today and (np.array(_place(today)) <= window[1] + 2 * np.abs(window[1])).all():
        window = window_on([window, np.array(_place(today))])
        ax.plot(*_place(today), "X", color=GREY, markersize=9, zorder=3)
        _name_point(ax, "Today", today, window)
    return window


def _named_policy(name: str, front: Front, point: Evaluation, longest: int = 48) -> str:
    policy = front.in_effect(point)
    settings = ", ".join(f"{key} {setting(value)}" for key, value in policy.items())
    return f"{name}: {settings}" if 0 < len(settings) < longest else name


def _name_point(ax: Axes, name: str, point: Evaluation, window: Array) -> None:
    leftward = point.cost_rate > np.interp(0.75, (0, 1), window[:, 0])
    offset, side = ((-6, 9), "right") if leftward else ((9, 5), "left")
    ax.annotate(name, _place(point), offset, textcoords="offset points", ha=side)


def plot_convergence(fronts: Fronts, ax: Axes | None = None) -> Axes:
    """The best value found against the number of evaluations, for one search or several.

    For a whole front, that is its hypervolume as a share of the search's final one.
    """
    named = _named(fronts)
    objectives = {front.settings["objective"] for _, front in named}
    if len(objectives) > 1:
        raise InputError("the searches in one convergence plot must have the same objective")
    ax = axes(ax)
    key, title = {
        "both": ("hypervolume", "Share of the final hypervolume"),
        "cost": ("cost_rate", cost_label(named[0][1].problem)),
        "unavailability": ("unavailability", "Unavailability"),
    }[objectives.pop()]
    for number, (name, front) in enumerate(named):
        values = np.array(front.convergence[key])
        if key == "hypervolume":
            values = values / values[-1] if values[-1] else np.ones_like(values)
            ax.yaxis.set_major_formatter(PercentFormatter(1))
        counts = front.convergence["evaluations"]
        ax.step(counts, values, ".-", where="post", color=color(number), label=name, markersize=3)
    ax.set(xscale="log", xlabel="Policies evaluated", ylabel=title)
    if len(named) > 1:
        ax.legend(frameon=False)
    return ax


def _named(fronts: Fronts) -> list[tuple[str | None, Front]]:
    if isinstance(fronts, Front):
        return [(None, fronts)]
    if not fronts:
        raise InputError("there is no front to plot")
    if isinstance(fronts, Mapping):
        return [(literal(name), front) for name, front in fronts.items()]
    names = [front.settings["algorithm"] for front in fronts]
    if len(set(names)) < len(names):
        names = [f"front {number + 1}" for number in range(len(names))]
    return list(zip(names, fronts, strict=True))


@draw_result.register
def _draw(front: Front, ax: Axes | None = None, kind: str = "front") -> Axes:
    check_choice("kind", kind, ("front", "convergence"))
    return plot_fronts(front, ax) if kind == "front" else plot_convergence(front, ax)


@draw_result.register
def _draw_comparison(comparison: Comparison, ax: Axes | None = None) -> Axes:
    ax = plot_fronts({name: comparison.fronts[name] for name in comparison.ranking}, ax)
    title = f"Best: {comparison.best}. A star marks each recommended policy"
    ax.set_title(literal(title), loc="left", fontsize=10)
    return ax
