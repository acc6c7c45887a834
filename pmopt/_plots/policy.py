"""The plot that explains a policy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmopt._contract.model import Model, Policy, require_model
from pmopt._core.picture import Panel
from pmopt._plots.landscape import span
from pmopt._plots.pictures import draw_picture


def plot_policy(model: Model, ax: Any = None, **policy: ArrayLike) -> Any:
    """Draw what a policy does, in the way that suits its model, and return the axes."""
    checked = require_model(model).check_policy(policy)
    if panels := list(model.picture_policy(checked)):
        return draw_picture(panels, ax)
    by_column = None if ax is None else np.reshape(ax, (min(np.size(ax), 2), -1)).T
    drawn = draw_picture(_slices(model, checked), by_column)
    return np.reshape(drawn, (-1, 2)).T if ax is None else ax


def _slices(model: Model, policy: Policy) -> list[Panel]:
    """For a model with no picture of its own: both objectives as each decision moves alone."""
    chosen, panels = model.evaluate(**policy), []
    titles = {"cost_rate": model.label_cost(), "unavailability": "Unavailability"}
    for column, decision in enumerate(model.decisions):
        values = span(decision)
        varied = model.evaluate(**{**policy, decision.name: values})
        for figure, title in titles.items():
            panel = Panel(decision.name, title, column=column).curve(
                values, getattr(varied, figure)
            )
            panels.append(panel.events(policy[decision.name], getattr(chosen, figure)))
    return panels
