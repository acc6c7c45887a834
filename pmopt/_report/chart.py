"""Where the report's front, and its axes' ticks, lie on the page."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from pmopt._core.types import Array

WIDTH, HEIGHT = 720, 400
LEFT, RIGHT, TOP, BOTTOM = 84, 704, 12, 348


def lay_out(objectives: Array, marked: list[int]) -> dict[str, Any]:
    """Page coordinates for rows of (cost rate, unavailability).

    Of the `marked` rows, those are named whose names stay clear of the ones before them.
    """
    x, x_ticks = _axis(objectives[:, 0], LEFT, RIGHT)
    y, y_ticks = _axis(100 * objectives[:, 1], BOTTOM, TOP)
    frame = {
        "width": WIDTH,
        "height": HEIGHT,
        "left": LEFT,
        "right": RIGHT,
        "top": TOP,
        "bottom": BOTTOM,
    }
    named: list[int] = []
    for row in marked:
        if all(abs(x[row] - x[other]) > 130 or abs(y[row] - y[other]) > 15 for other in named):
            named.append(row)
    ticks = {"x_ticks": x_ticks, "y_ticks": y_ticks}
    return {**frame, **ticks, "places": list(zip(x, y, strict=True)), "named": named}


def _axis(values: Array, start: float, end: float) -> tuple[list[float], list[tuple[float, str]]]:
    margin = 0.07 * (np.ptp(values) or abs(values[0]) or 1.0)
    low, high = values.min() - margin, values.max() + margin

    def place(value: float) -> float:
        return round(float(start + (value - low) / (high - low) * (end - start)), 1)

    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
    shown = [tick for tick in ticks if low <= tick <= high and (tick >= 0 or values.min() < 0)]
    return list(map(place, values)), [(place(tick), f"{tick:.7g}") for tick in shown]
