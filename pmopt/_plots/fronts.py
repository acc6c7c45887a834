"""Pareto fronts, and how a search closed in on them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._plots.dispatch import draw_result
from pmopt._plots.style import axes, color, cost_label, literal
from pmopt._search.front import Front
from pmopt._search.pareto import scaled

Fronts = Front | Sequence[Front] | Mapping[Any, Front]

_GAP = 0.04  # a step longer than this share of the front's range is drawn as a break
_MARKERS = {"cheapest": "s", "knee": "D", "most available": "^"}
_DASHES = ("-", "--", "-.", ":")


def plot_fronts(fronts: Fronts, ax: Axes | None = None) -> Axes:
    """One front with its cheapest, knee and most available policies, or several overlaid.

    The keys of a mapping name the fronts in the legend.
    """
    named = _named(fronts)
    ax = axes(ax)
    for number, (name, front) in enumerate(named):
        draw_front(
            ax, front._objectives, color=color(number), label=name, linestyle=_DASHES[number % 4]
        )
        if front[0].cost_rate_se is not None:
            errors = 1.96 * np.array([(p.cost_rate_se, p.unavailability_se) for p in front])
            (x, y), (xerr, yerr) = front._objectives.T, errors.T
            ax.errorbar(x, y, yerr, xerr, fmt="none", color=color(number), linewidth=0.6)
    if len(named) == 1:
        _mark(ax, named[0][1])
    label_objectives(ax, named[0][1].problem.get("time_unit"))
    ax.legend(frameon=False)
    return ax


def draw_front(ax: Axes, points: Array, **style: Any) -> None:
    """A line through the points that lie close together, and a dot for each one by a gap."""
    gaps = np.hypot(*np.diff(scaled(points, points), axis=0).T) > _GAP
    ax.plot(*np.insert(points, np.flatnonzero(gaps) + 1, np.nan, axis=0).T, linewidth=1.8, **style)
    lone = np.append(gaps, False) | np.append(False, gaps) if len(points) > 1 else [0]
    ax.plot(*points[lone].T, "o", markersize=3.5, color=style["color"])


def label_objectives(ax: Axes, time_unit: str | None) -> None:
    ax.set(xlabel=cost_label(time_unit), ylabel="Unavailability")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")


def _mark(ax: Axes, front: Front) -> None:
    for number, (row, label) in enumerate(front._labels().items()):
        policy = front[row].policy
        settings = ", ".join(f"{name} {value:.4g}" for name, value in policy.items())
        text = f"{label.capitalize()}: {settings}" if len(settings) < 48 else label.capitalize()
        ax.plot(
            *front._objectives[row],
            _MARKERS[label.partition(",")[0]],
            color=color(number + 1),
            markeredgecolor="white",
            markersize=9,
            label=literal(text),
            zorder=3,
        )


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
        "cost": ("cost_rate", cost_label(named[0][1].problem.get("time_unit"))),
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
