"""How likely a shock is to fail the unit, over a cycle of PM on accumulated damage."""

import numpy as np
from matplotlib.axes import Axes

from pmopt._models.base import Policy
from pmopt._models.cumulative_damage_pm import CumulativeDamagePM
from pmopt._plots.dispatch import draw_policy
from pmopt._plots.style import GREY, axes, color, time_label

_POINTS = 600


@draw_policy.register
def _draw_failure_chance(model: CumulativeDamagePM, policy: Policy, ax: Axes | None = None) -> Axes:
    ax = axes(ax)
    periods, interval = policy["periods"], policy["interval"]
    earlier = np.arange(periods)[:, None]
    within = np.linspace(0, interval, max(_POINTS // periods, 8))
    time = (earlier * interval + within).ravel()
    chance = model._repairs.failure_chance(earlier, interval, within)
    ax.plot(time, chance.ravel(), color=color(0), label="This policy")
    if periods > 1:
        neglected = model._repairs.failure_chance(earlier[0], interval, time)
        ax.plot(time, neglected, "--", color=GREY, label="With no PM")
        ax.plot(interval * earlier[1:], chance[:-1, -1], "v", color=color(2), label="PM")
    ax.plot(time[-1], chance[-1, -1], "s", color=color(1), label="Replacement")
    ax.set_xlabel(time_label("Running time", model.time_unit))
    ax.set_ylabel("Chance that a shock fails the unit")
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, loc="lower right")
    return ax
