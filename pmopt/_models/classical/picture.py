"""Both rates against the one time that a policy chooses."""

import numpy as np

from pmopt._contract.model import Model, Policy
from pmopt._core.picture import Panel
from pmopt._core.types import Array


def picture_rates(model: Model, name: str, policy: Policy, end: float) -> list[Panel]:
    """The rates as the decision `name` runs to about `end`, and where it is infinite."""
    age = policy[name]
    if np.isfinite(age):
        end = max(min(end, 4 * age), 1.6 * age)
    ages = np.linspace(0, end, 401)[1:]
    curves, chosen, never = (model.evaluate(**{name: at}) for at in (ages, age, np.inf))
    titles = {"cost_rate": model.label_cost()}
    if curves.unavailability.any():
        titles["unavailability"] = "Unavailability"
    panels = []
    for figure, title in titles.items():
        values, level = getattr(curves, figure), getattr(chosen, figure)
        top = _ceiling(values, level)
        panel = Panel(model.label_time(f"Replacement {name}"), title, (0, end), (0, top))
        panel.curve(ages, np.minimum(values, 10 * top), "Planned replacement")
        if (limit := getattr(never, figure)) <= top:
            label = "Run to failure" + ("" if np.isfinite(age) else " (this policy)")
            panel.level(limit, label, "grey" if np.isfinite(age) else 1)
        panels.append(panel.events(age, level, "This policy"))
    return panels


def _ceiling(values: Array, level: float) -> float:
    """The top of an axis that shows the valley, and not all of the steep rise towards age 0."""
    finite = np.append(values, level)
    finite = finite[np.isfinite(finite)]
    if not finite.any():
        return 1.0
    return float(max(min(1.8 * np.median(finite), 1.1 * finite.max()), 1.3 * finite[-1])) or 1.0
