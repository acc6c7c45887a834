"""Both rates against the planned age, for age replacement and minimal repair."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pmopt._core.types import Array
from pmopt._models.base import Policy
from pmopt._models.classical.model import ClassicalModel
from pmopt._plots.dispatch import draw_policy
from pmopt._plots.style import GREY, color, cost_label, panels, time_label


@draw_policy.register
def _draw_rates(model: ClassicalModel, policy: Policy, ax: Any = None) -> Any:
    name = model._decision
    age = policy[name]
    end = float(model.lifetime.ppf(0.95))
    if np.isfinite(age):
        end = max(min(end, 4 * age), 1.6 * age)
    ages = np.linspace(0, end, 401)[1:]
    curves, chosen, never = (model.evaluate(**{name: at}) for at in (ages, age, np.inf))

    titles = {"cost_rate": cost_label(model.time_unit)}
    if not isinstance(ax, Axes) and (ax is not None or curves.unavailability.any()):
        titles["unavailability"] = "Unavailability"
    drawn = panels(ax, len(titles), sharex=True)
    for panel, (figure, title) in zip(np.ravel(drawn), titles.items(), strict=False):
        values, level = getattr(curves, figure), getattr(chosen, figure)
        top = _ceiling(values, level)
        panel.plot(ages, np.minimum(values, 10 * top), color=color(0), label="Planned replacement")
        if (limit := getattr(never, figure)) <= top:
            shade = GREY if np.isfinite(age) else color(1)
            label = "Run to failure" + ("" if np.isfinite(age) else " (this policy)")
            panel.axhline(limit, color=shade, linestyle="--", label=label)
        if np.isfinite(age):
            panel.plot(age, level, "o", color=color(1), label="This policy")
        panel.set(xlim=(0, end), ylim=(0, top), ylabel=title)
    panel.set_xlabel(time_label(f"Replacement {name}", model.time_unit))
    np.ravel(drawn)[0].legend(frameon=False)
    return drawn


def _ceiling(values: Array, level: float) -> float:
    """The top of an axis that shows the valley, and not all of the steep rise towards age 0."""
    finite = np.append(values, level)
    finite = finite[np.isfinite(finite)]
    if not finite.any():
        return 1.0
    return float(max(min(1.8 * np.median(finite), 1.1 * finite.max()), 1.3 * finite[-1])) or 1.0
