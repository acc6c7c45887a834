"""Reliability and hazard over a cycle of imperfect PM."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pmopt._core.errors import check_choice
from pmopt._models.base import Policy
from pmopt._models.quasi_renewal_pm import QuasiRenewalPM
from pmopt._models.quasi_renewal_pm.profile import CycleProfile
from pmopt._plots.dispatch import draw_policy, draw_result
from pmopt._plots.style import GREY, axes, color, panels, time_label


@draw_result.register
def _draw_profile(profile: CycleProfile, ax: Axes | None = None, kind: str = "reliability") -> Axes:
    check_choice("kind", kind, ("reliability", "hazard"))
    ax = axes(ax)
    curves = {
        "reliability": {"Working": profile.working, "No failure so far": profile.reliability},
        "hazard": {
            "Total": profile.hazard,
            "Wear": profile.wear_hazard,
            "Fatal shock": profile.shock_hazard,
        },
    }[kind]
    for number, (name, values) in enumerate(curves.items()):
        shown = np.where(values < 1e50, values, np.nan)  # a rate may be infinite at age 0
        ax.plot(profile.time, shown, ("-", "--", ":")[number], color=color(number), label=name)
    visits = profile.time[1:][np.diff(profile.period) != 0]
    for number, age in enumerate(visits):
        ax.axvline(age, color=GREY, linewidth=0.6, zorder=1, label=None if number else "PM")
    ax.xaxis.grid(False)
    ax.set_xlabel(time_label("Age", profile.time_unit))
    ax.set_ylabel("Probability" if kind == "reliability" else "Hazard")
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


@draw_policy.register
def _draw_cycle(model: QuasiRenewalPM, policy: Policy, ax: Any = None) -> Any:
    if isinstance(ax, Axes):
        return _draw_profile(model.profile(**policy), ax)
    above, below = grid = panels(ax, 2, sharex=True)
    profile = model.profile(**policy)
    _draw_profile(profile, above).set_xlabel("")
    _draw_profile(profile, below, "hazard")
    return grid
