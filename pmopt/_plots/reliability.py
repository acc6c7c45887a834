"""A degrading system's reliability, states, hazard and density against age."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from pmopt._core.errors import InputError, check_choice
from pmopt._degradation.parameters import FAILED, FATAL_SHOCK
from pmopt._degradation.results import Reliability, SimulatedReliability
from pmopt._plots import style
from pmopt._plots.dispatch import draw_result

_KINDS = ("reliability", "states", "hazard", "density")
_POINTS = 161
_MOST_PROCESSES = 6  # with a line of their own
_SCARCE = 1e-3  # the hazard is drawn while more than this share survives
_WORSENING = (0, 4, 1, 3, 2, 5)  # colours for working states
_DOWN = {FAILED: ("failed", "#BDBDBD"), FATAL_SHOCK: ("fatal shock", style.GREY)}


@draw_result.register
def draw_reliability(
    result: Reliability,
    ax: Axes | None = None,
    kind: str = "reliability",
    simulated: SimulatedReliability | None = None,
    bounds: str | None = "frechet",
) -> Axes:
    """One `kind` of curve from age 0 to the latest time, with any simulated estimates."""
    check_choice("kind", kind, _KINDS)
    if not isinstance(simulated, SimulatedReliability | None):
        raise InputError("simulated: must be a result of simulate_reliability()")
    system = result.system
    if np.unique(result.time).size < _POINTS or (np.diff(result.time) < 0).any():
        end = result.time.max() or system.reliability().time[-1]
        result = system.reliability(np.linspace(0, end, _POINTS))
    ax = style.axes(ax)
    if kind == "states":
        _draw_states(ax, result)
    elif kind == "reliability":
        ax.plot(result.time, result.reliability, color="black", label="System", zorder=3)
        _draw_parts(ax, result, bounds)
    else:
        shown = result.reliability > _SCARCE * (kind == "hazard")
        ax.plot(result.time[shown], getattr(result, kind)[shown], color="black", label="System")
    if simulated is not None and kind != "states":
        _draw_band(ax, simulated, kind)
    return _finish(ax, result, kind)


@draw_result.register
def draw_simulated(
    result: SimulatedReliability, ax: Axes | None = None, kind: str = "reliability"
) -> Axes:
    """One `kind` of estimate, with its 95% confidence band."""
    check_choice("kind", kind, _KINDS)
    ax = style.axes(ax)
    if kind == "states":
        _draw_states(ax, result)
    else:
        _draw_band(ax, result, kind)
    return _finish(ax, result, kind)


def _draw_parts(ax: Axes, result: Reliability, bounds: str | None) -> None:
    """What the system's reliability is made from."""
    if 1 < len(result.processes) <= _MOST_PROCESSES:
        for index, (name, values) in enumerate(result.processes.items()):
            label = f"{style.literal(name)} alone"
            ax.plot(result.time, values, "--", color=style.color(index + 1), lw=1.1, label=label)
    if bounds is not None and len(result.processes) > 1:
        lower, upper = result.bounds(bounds)
        label = f"{'Fréchet' if bounds == 'frechet' else bounds.title()} bounds"
        ax.fill_between(result.time, lower, upper, color="#D9D9D9", linewidth=0, label=label)


def _draw_band(ax: Axes, simulated: SimulatedReliability, kind: str) -> None:
    rows = np.unique(simulated.time, return_index=True)[1]
    if kind == "hazard":
        rows = rows[simulated.reliability[rows] > _SCARCE]
    time, blue = simulated.time[rows], style.color(0)
    values, lower, upper = np.array([getattr(simulated, kind), *simulated.intervals()[kind]])[
        :, rows
    ]
    label = "Simulated, 95% interval"
    if time.size < 12:  # a band would cut the corners of the curve
        errors = np.maximum([values - lower, upper - values], 0)
        ax.errorbar(
            time, values, errors, fmt="o", ms=3, capsize=3, color=blue, label=label, zorder=4
        )
        return
    ax.fill_between(time, lower, upper, color=blue, alpha=0.35, lw=0, label=label, zorder=2)
    step = -(-time.size // 40)
    ax.plot(time[::step], values[::step], "o", markersize=2.5, color=blue, zorder=4)


def _draw_states(ax: Axes, result: Reliability | SimulatedReliability) -> None:
    rows = np.argsort(result.time)
    states = {name: values[rows] for name, values in result.states.items() if values.any()}
    shades = zip(states, cycle(_WORSENING))
    looks = [_DOWN.get(name, (style.literal(name), style.color(n))) for name, n in shades]
    labels, colors = zip(*looks, strict=True)
    ax.stackplot(result.time[rows], *states.values(), labels=labels, colors=colors, alpha=0.9)
    ax.grid(False)


def _finish(ax: Axes, result: Reliability | SimulatedReliability, kind: str) -> Axes:
    unit = result.system.time_unit
    rate = f"{kind.title()} per {style.literal(unit or 'unit of time')}"
    title = {"reliability": "Reliability", "states": "Probability"}.get(kind, rate)
    ax.set(xlabel=style.time_label("Age", unit), ylabel=title)
    ax.set_xlim(0, 1.01 * ax.dataLim.x1 if ax.dataLim.x1 > 0 else None)
    ax.set_ylim(min(ax.dataLim.y0, 0), {"reliability": 1.02, "states": 1}.get(kind))
    if kind == "states":
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, reverse=True)
    elif len(ax.get_legend_handles_labels()[1]) > 1:
        ax.legend(frameon=False)
    return ax
