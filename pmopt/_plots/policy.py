"""The plot that explains a policy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmopt._models.base import Model, Policy, require_model
from pmopt._plots.dispatch import draw_policy, load_plots
from pmopt._plots.landscape import span
from pmopt._plots.style import color, cost_label, literal, panels


def plot_policy(model: Model, ax: Any = None, **policy: ArrayLike) -> Any:
    """Draw what a policy does, in the way that suits its model, and return the axes."""
    load_plots()
    return draw_policy(model, require_model(model)._checked_one(policy), ax)


@draw_policy.register
def _draw_slices(model: Model, policy: Policy, ax: Any = None) -> Any:
    """For a model with no plot of its own: both objectives as each decision moves alone."""
    grid = panels(ax, 2, len(model.decisions), sharex="col", squeeze=False)
    chosen = model.evaluate(**policy)
    titles = {"cost_rate": cost_label(model.time_unit), "unavailability": "Unavailability"}
    for column, decision in zip(np.reshape(grid, (2, -1)).T, model.decisions, strict=True):
        values = span(decision)
        varied = model.evaluate(**{**policy, decision.name: values})
        for panel, (figure, title) in zip(column, titles.items(), strict=True):
            panel.plot(values, getattr(varied, figure), color=color(0))
            panel.plot(policy[decision.name], getattr(chosen, figure), "o", color=color(1))
            panel.set_ylabel(title)
        column[-1].set_xlabel(literal(decision.name))
    return grid
