"""A fleet's front, and where each asset stands."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pmopt._core.errors import InputError, check_choice
from pmopt._core.picture import Panel
from pmopt._core.results import draw
from pmopt._fleet.advice import totals
from pmopt._fleet.result import Fleet
from pmopt._plots.dispatch import draw_result

_MOST_DOTS, _FEW_DOTS = 5_000, 300
_MARKS = {  # a label, a colour and a symbol
    "cheapest": ("Cheapest", 0, "o"),
    "current": ("Today", 6, "s"),
    "recommended": ("Recommended", 1, "D"),
}


@draw_result.register
def _draw_fleet(fleet: Fleet, ax: Axes | None = None, kind: str = "front") -> Any:
    check_choice("kind", kind, ("front", "assets", "forecast"))
    if kind != "forecast":
        return draw([(_picture_totals if kind == "front" else _picture_assets)(fleet)], ax)
    if fleet.forecast is None:
        raise InputError("kind: a forecast needs a horizon")
    return fleet.forecast.plot(ax)


def _picture_totals(fleet: Fleet) -> Panel:
    advice, front = fleet.advice, fleet.front
    panel = Panel(f"{advice.words.cost_label}, whole fleet", "Mean unavailability")
    marked = {name: totals(advice.outcomes[name]) for name in _MARKS if name in advice.outcomes}
    if "current" in marked and not advice.all_have_current:
        del marked["current"]
    panel.curve(front["cost_rate"], front["unavailability"], "Least downtime for the money")
    for name, total in marked.items():
        label, color, symbol = _MARKS[name]
        panel.events([total["cost_rate"]], [total["unavailability"]], label, color, symbol=symbol)
    least, most = front["cost_rate"].iloc[0], max(t["cost_rate"] for t in marked.values())
    if 0 < (worthwhile := max(2 * least, 1.1 * most)) < front["cost_rate"].iloc[-1]:
        panel.x_range = (0.95 * least, worthwhile)
    return panel


def _picture_assets(fleet: Fleet) -> Panel:
    outcomes = fleet.advice.outcomes
    step = 1 + len(outcomes["cheapest"].notes) // _MOST_DOTS
    costs, downs = (
        np.array([outcomes[name].figures[key][::step] for name in ("cheapest", "recommended")])
        for key in ("cost_rate", "unavailability")
    )
    few = costs.shape[1] < _FEW_DOTS
    panel = Panel(fleet.advice.words.cost_label, "Unavailability", legend="above")
    panel.log_x, panel.log_y = (0 < 30 * np.nanmin(v) < np.nanmax(v) for v in (costs, downs))
    if few:
        gaps = np.full(costs.shape[1], np.nan)
        x, y = (np.vstack([values, gaps]).ravel("F") for values in (costs, downs))
        panel.curve(x, y, color="grey", width=0.6)
    sample = f" (1 asset in {step})" if step > 1 else ""
    for name, x, y in zip(("cheapest", "recommended"), costs, downs, strict=True):
        label, color, symbol = _MARKS[name]
        panel.events(x, y, label + sample, color, symbol=symbol, size=4 if few else 1.5)
    return panel
