"""A fleet's front, and where each asset stands."""

from typing import Any

from matplotlib.axes import Axes

from pmopt._core.errors import check_choice
from pmopt._fleet.result import Fleet
from pmopt._plots.dispatch import draw_result
from pmopt._plots.fronts import label_objectives
from pmopt._plots.style import GREY, axes, color

_MOST_DOTS = 5_000


@draw_result.register
def _draw_fleet(fleet: Fleet, ax: Axes | None = None, kind: str = "front") -> Axes:
    check_choice("kind", kind, ("front", "assets"))
    ax = axes(ax)
    label_objectives(ax, fleet._assets.model.time_unit)
    (_draw_totals if kind == "front" else _draw_assets)(fleet, ax)
    if kind == "front":
        ax.legend(frameon=False)
    else:  # the dots may be anywhere
        ax.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return ax


def _draw_totals(fleet: Fleet, ax: Axes) -> None:
    points = fleet.front[["cost_rate", "unavailability"]].to_numpy()
    ax.plot(*points.T, ".-", markersize=4, color=color(0), label="Least downtime for the money")
    label = "Cheapest policies" if fleet.budget is None else f"Budget of {fleet.budget:.6g}"
    ax.plot(fleet.cost_rate, fleet.unavailability, "D", color=color(1), label=label)
    ax.set(xlabel=f"{ax.get_xlabel()}, whole fleet", ylabel="Mean unavailability")


def _draw_assets(fleet: Fleet, ax: Axes) -> None:
    step = 1 + len(fleet._outcome.notes) // _MOST_DOTS

    def dots(result: Fleet) -> tuple[Any, Any]:
        figures = result._outcome.figures
        return figures["cost_rate"][::step], figures["unavailability"][::step]

    chosen, cheapest = dots(fleet), dots(fleet.with_budget(None))
    style: dict[str, Any] = {"markersize": 4 if len(chosen[0]) < 300 else 1.5}
    sample = f" (1 asset in {step})" if step > 1 else ""
    ax.plot(*cheapest, "o", color=color(0), label=f"Cheapest policy{sample}", **style)
    if fleet.budget is not None:
        ax.plot(*chosen, "D", color=color(1), label="Policy within the budget", **style)
        if len(chosen[0]) < 300:
            ax.plot(*zip(cheapest, chosen, strict=True), color=GREY, linewidth=0.6, zorder=1)
