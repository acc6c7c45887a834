"""The diagnostics of a degradation fit.

For each measure: the readings against the fitted paths, the residuals, and the units' effects
against their distribution. Then the reliability against the failures, and the copula.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._fitting.degradation import DegradationFit
from pmopt._fitting.degradation.measure import MeasureFit
from pmopt._plots import style
from pmopt._plots.dispatch import draw_result

_MOST_UNITS = 60
_MOST_POINTS = 500
_OF_A_MEASURE = ("paths", "residuals", "effects")


@draw_result.register
def draw_degradation_fit(
    fit: DegradationFit, ax: Any = None, kind: str | None = None, measure: str | None = None
) -> Any:
    """Every panel on an array of axes, or the one `kind` on `ax`."""
    overall = ["reliability"] * (fit.observed is not None) + ["copula"] * (fit.copulas is not None)
    if measure is not None:
        check_choice("measure", measure, fit.measures)
    if kind is not None or isinstance(ax, Axes):
        check_choice("kind", kind or "paths", [*_OF_A_MEASURE, *overall])
        return _draw(fit, style.axes(ax), kind or "paths", measure or next(iter(fit.measures)))
    names = [measure] if measure else list(fit.measures)
    wanted = [(panel, name) for name in names for panel in _OF_A_MEASURE]
    wanted += [(panel, "") for panel in overall]
    across = 2 if len(wanted) == 4 else 3
    grid = np.asarray(style.panels(ax, -(-len(wanted) // across), across))
    if grid.size < len(wanted):
        raise InputError(f"ax: this plot takes {len(wanted)} axes, got {grid.size}")
    for each, (panel, name) in zip(grid.flat, wanted, strict=False):
        _draw(fit, each, panel, name)
    if ax is None:
        grid.flat[0].figure.set_figheight(3.3 * -(-len(wanted) // across))
        for spare in grid.flat[len(wanted) :]:
            spare.set_axis_off()
    return grid


def _draw(fit: DegradationFit, ax: Axes, kind: str, name: str) -> Axes:
    if kind == "copula" and fit.copulas:
        return fit.copulas.plot(ax)
    if kind == "effects":
        return _draw_effects(ax, fit.measures[name])
    if kind == "reliability":
        _draw_reliability(ax, fit)
    elif kind == "paths":
        _draw_paths(ax, fit.measures[name])
    else:
        _draw_residuals(ax, fit.measures[name])
    ax.set_xlabel(style.time_label("Age", fit.time_unit))
    return ax


def _draw_units(ax: Axes, measure: MeasureFit, values: Array, label: str | None = None) -> None:
    """A line for each unit, or for some of them if there are many."""
    readings = measure.readings
    units = np.unique(readings.unit)
    shown = np.isin(readings.unit, units[:: -(-units.size // _MOST_UNITS)])
    breaks = np.flatnonzero(~readings.where(shown).follows) + 1
    x, y = (np.insert(row[shown], breaks, np.nan) for row in (readings.age, values))
    marker = "." if x.size < 2 * _MOST_POINTS else ""
    ax.plot(x, y, color=style.GREY, linewidth=0.5, marker=marker, markersize=2.5, label=label)


def _draw_paths(ax: Axes, measure: MeasureFit) -> None:
    readings = measure.readings
    _draw_units(ax, measure, readings.value, "Readings")
    if measure.limit is not None:
        ax.axhline(measure.limit, color=style.color(1), linestyle="--", label="Limit")
    span = ax.get_ylim()
    ages = np.linspace(0, readings.age.max(), 200)
    wear = measure.wear(measure.effect.ppf([0.05, 0.5, 0.95])[:, None], ages)
    low, middle, high = measure.start + measure.direction * wear
    shocked = measure.shock_size is not None or measure.acceleration
    label = "Fit without shocks" if shocked else "Fit"
    ax.plot(ages, middle, color=style.color(0), linewidth=2, label=f"{label}: median, 90%")
    ax.fill_between(ages, low, high, color=style.color(0), alpha=0.2, linewidth=0)
    ax.set(ylim=span, ylabel=style.literal(measure.name))
    above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    ax.legend(ncols=3, columnspacing=1, fontsize="x-small", frameon=False, **above)


def _draw_residuals(ax: Axes, measure: MeasureFit) -> None:
    _draw_units(ax, measure, measure.residuals)
    ax.axhline(0, color=style.color(0))
    ax.set_ylabel(f"Residual of {style.literal(measure.name)}")


def _draw_effects(ax: Axes, measure: MeasureFit) -> Axes:
    effects = np.sort(measure.effects[np.isfinite(measure.effects)])
    chances = (np.arange(effects.size) + 0.5) / effects.size
    thinned = slice(None, None, -(-effects.size // _MOST_POINTS))
    expected = measure.effect.ppf(chances[thinned])
    ax.plot(expected[[0, -1]], expected[[0, -1]], color=style.color(0))
    ax.plot(expected, effects[thinned], "o", color=style.GREY, markersize=3.5)
    family = getattr(measure.effect, "dist", "constant").capitalize()
    ax.set(xlabel=f"{family} quantile", ylabel=f"Unit's effect on {style.literal(measure.name)}")
    ax.ticklabel_format(scilimits=(-2, 4), useMathText=True)
    return ax


def _draw_reliability(ax: Axes, fit: DegradationFit) -> None:
    seen = fit.observed
    assert seen is not None
    curve = fit.system.survival.curve
    end = max(1.05 * seen.ages[-1], min(curve.age_at(0.98), 3 * curve.age_at(0.5)))
    ages = np.linspace(0, end, 150)
    ax.plot(ages, fit.system.reliability(ages).reliability, color=style.color(0), label="Fit")
    steps = np.append(0, seen.ages), np.append(1, seen.share)
    ax.step(*steps, where="post", color="black", linewidth=1, label="Records (Kaplan-Meier)")
    ax.plot(seen.ages[-1], seen.share[-1], "|", color="black")
    ax.set(ylabel="Reliability", ylim=(0, 1.03), xlim=(0, end))
    ax.legend(fontsize="small", frameon=False)
