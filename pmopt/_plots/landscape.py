"""Cost or unavailability over two decisions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from pmopt._contract.decisions import Decision, Real
from pmopt._contract.model import Model, require_model
from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import Array
from pmopt._plots.style import axes, color, cost_label, literal

_GRID = 60


def plot_landscape(
    model: Model,
    objective: str = "cost",
    *,
    kind: str = "contour",
    over: Mapping[str, ArrayLike] | None = None,
    fixed: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """An objective, "cost" or "unavailability", as a "contour" map or a "surface".

    `over` gives the values of two decisions, and `fixed` holds any others. Without `over`, the two
    that are not fixed span their search ranges. Policies that break a constraint are left blank.
    """
    check_choice("objective", objective, ("cost", "unavailability"))
    check_choice("kind", kind, ("contour", "surface"))
    fixed = dict(fixed or {})
    if over is None:
        over = {d.name: span(d) for d in require_model(model).decisions if d.name not in fixed}
    if len(over) != 2 or any(np.size(values) < 2 for values in over.values()):
        raise InputError(
            f"a landscape needs two decisions with several values each, got {', '.join(over)}; "
            "hold any others with fixed={name: value}"
        )
    (across, up), (x, y) = over, np.meshgrid(*(np.ravel(values) for values in over.values()))
    values = (model.search_effort.stand_in or model).evaluate(**(fixed | {across: x, up: y}))
    height = values.cost_rate if objective == "cost" else values.unavailability
    height = np.ma.masked_where(~values.details["feasible"] | np.isinf(height), height)
    if not height.count():
        raise InputError("no policy in this landscape meets the model's constraints")
    title = cost_label(model) if objective == "cost" else "Unavailability"
    if kind == "surface":
        ax = _surface(x, y, height, title, ax)
    else:
        ax = _contour(x, y, height, title, axes(ax))
    ax.set(xlabel=literal(across), ylabel=literal(up))
    for axis, grid in ((ax.xaxis, x), (ax.yaxis, y)):
        if grid.dtype.kind == "i" and axis.get_scale() == "linear":
            axis.set_major_locator(MaxNLocator(8, integer=True))
    return ax


def span(decision: Decision) -> Array:
    """Finite values across a decision's search range."""
    if not isinstance(decision, Real):
        values = np.unique(decision.decode(np.linspace(0, 1, _GRID)))
        return values[np.isfinite(values)] if np.isfinite(values).any() else values
    first, last = (0.1, 0.7) if np.isinf(decision.max) else (0, 1)
    return decision.decode(np.linspace(first, last, _GRID))


def _contour(x: Array, y: Array, height: Any, title: str, ax: Axes) -> Axes:
    # Levels crowd towards the minimum, which is the part that matters.
    quantiles = np.quantile(height.compressed(), np.linspace(0, 1, 13) ** 2)
    levels = np.unique([quantiles[0], *(float(f"{q:.3g}") for q in quantiles[1:-1]), quantiles[-1]])
    if len(levels) == 1:
        levels = levels + np.array([0, abs(levels[0]) or 1])
    filled = ax.contourf(x, y, height, levels, cmap="viridis_r", norm=BoundaryNorm(levels, 256))
    ax.figure.colorbar(filled, ax=ax, label=title, format="%.3g")
    best = np.unravel_index(height.argmin(), height.shape)
    ax.plot(
        x[best], y[best], "*", color=color(1), markeredgecolor="white", markersize=14, clip_on=False
    )
    for grid, set_scale in ((x, ax.set_xscale), (y, ax.set_yscale)):
        if grid.dtype.kind == "f" and grid.min() > 0 and grid.max() > 30 * grid.min():
            set_scale("log")
    ax.grid(False)
    return ax


def _surface(x: Array, y: Array, height: Any, title: str, given: Any) -> Axes:
    ax: Any = axes(given, projection="3d")
    if not hasattr(ax, "plot_surface"):
        raise InputError('ax: a surface needs axes made with projection="3d"')
    ax.plot_surface(x, y, height.filled(np.nan), cmap="viridis_r", linewidth=0.1, edgecolor="white")
    ax.set_zlabel(title)
    ax.view_init(elev=26, azim=-128)
    ax.set_box_aspect(None, zoom=0.9)
    return ax
