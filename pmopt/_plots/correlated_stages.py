"""Which durations of the stage before lead to a replacement, on entering each stage."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pmopt._models.base import Policy
from pmopt._models.correlated_stages import CorrelatedStages
from pmopt._plots.dispatch import draw_policy
from pmopt._plots.style import axes, color, time_label

_MOST_LABELS = 12


@draw_policy.register
def _draw_thresholds(model: CorrelatedStages, policy: Policy, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    line = model._line
    relative = np.array([[policy[name] for name in model._names]]) / line.means[:-1]
    stages, thresholds = map(np.array, zip(*model._reachable(policy), strict=True))
    shares = np.maximum(line.stops(relative)[0, : stages.size], 0)
    top = max(2 * line.means.max(), 1.15 * thresholds[np.isfinite(thresholds)].max(initial=0))
    heights = np.minimum(thresholds, top)
    ax.bar(stages, heights, 0.6, color=color(1), alpha=0.75, label="Replace")
    ax.bar(stages, top - heights, 0.6, heights, color=color(0), alpha=0.3, label="Keep running")
    ax.plot(stages, line.means[stages - 1], "kD", markersize=5, label="Mean duration")
    if stages.size <= _MOST_LABELS:
        ax.set_xticks(
            stages, [f"{j}\n{share:.0%}" for j, share in zip(stages, shares, strict=True)]
        )
        ax.set_xlabel("Stage entered, and the share of units replaced there")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_xlabel("Stage entered")
    ax.set(ylim=(0, top), ylabel=time_label("Duration of the stage before", model.time_unit))
    ax.grid(visible=False, axis="x")
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax
