"""The hazard in each condition state, and the age at which a policy replaces there."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from pmopt._models.base import Policy
from pmopt._models.hazard_replacement import HazardReplacement
from pmopt._plots.dispatch import draw_policy
from pmopt._plots.style import COLORS, GREY, axes, literal, time_label

_DEPTH = 300


def state_colors(count: int) -> list[Any]:
    """A colour for each state: the house ones, or a graded scale where those would run out."""
    if count <= len(COLORS):
        return list(COLORS[:count])
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)))


@draw_policy.register
def _draw_hazards(model: HazardReplacement, policy: Policy, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    due = model._in_effect(policy)
    life, finite = model._mean_life, due[np.isfinite(due)]
    end = max(1.25 * finite.max(initial=0), life if finite.size == due.size else 2 * life)
    ages = np.union1d(np.geomspace(end / 1000, end, 500), finite[finite > 0])
    levels = []
    for number, (state, shade) in enumerate(
        zip(model._states, state_colors(due.size), strict=True)
    ):
        hazard = state.hazard(ages)
        hazard[(hazard <= 0) | np.isinf(model.baseline.cumulative_hazard(ages))] = np.nan
        kept = ages <= due[number]
        when = {0: "at once", np.inf: "never"}.get(due[number], f"{due[number]:.4g}")
        ax.plot(ages[kept], hazard[kept], color=shade, label=f"State {number}: {when}")
        ax.plot(ages, hazard, color=shade, linestyle=":", linewidth=1)
        if 0 < due[number] < np.inf:
            levels.append(hazard[kept][-1])
            ax.plot(due[number], levels[-1], "o", color=shade, clip_on=False, zorder=3)
    if len(levels) > 1 and np.allclose(levels, levels[0], rtol=0.02, atol=0):
        ax.axhline(levels[0], color=GREY, linestyle="--", linewidth=1, label="Hazard limit")
    ax.set(xlim=(0, end), yscale="log", xlabel=time_label("Age", model.time_unit))
    bottom, top = ax.get_ylim()
    floor = min(levels, default=1 / life) / _DEPTH  # a hazard may vanish towards age 0
    ax.set_ylim(floor if bottom < floor < top else bottom, top)
    ax.set_ylabel(f"Failures per {literal(model.time_unit or 'unit of time')}")
    ax.set_title("Keep a unit while its hazard is on a solid line", loc="left", fontsize="medium")
    ax.legend(
        title="Replace from age",
        loc="lower right",
        ncols=1 + due.size // 8,
        fontsize="small",
        edgecolor="none",
    )
    return ax
