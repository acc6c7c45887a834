"""The hazard in each condition state, and the age at which a policy replaces there."""

import numpy as np

from pmopt._contract.model import Model
from pmopt._core.picture import Panel, series_color
from pmopt._core.types import Array
from pmopt._models.hazard_replacement.state import State

_DEPTH = 300


def picture_hazards(model: Model, states: list[State], due: Array, life: float) -> Panel:
    finite = due[np.isfinite(due)]
    end = max(1.25 * finite.max(initial=0), life if finite.size == due.size else 2 * life)
    ages = np.union1d(np.geomspace(end / 1000, end, 500), finite[finite > 0])
    labels = model.label_time("Age"), f"Failures per {model.time_unit or 'unit of time'}"
    panel = Panel(*labels, (0, end), log_y=True, legend="lower right")
    panel.title, panel.legend_title = (
        "Keep a unit while its hazard is on a solid line",
        "Replace from age",
    )
    levels, hazards = [], []
    for number, (state, age) in enumerate(zip(states, due, strict=True)):
        hazard, shade = state.hazard(ages), series_color(number, due.size)
        hazard[(hazard <= 0) | np.isinf(state.baseline.cumulative_hazard(ages))] = np.nan
        when = {0: "at once", np.inf: "never"}.get(age, f"{age:.4g}")
        panel.curve(ages[ages <= age], hazard[ages <= age], f"State {number}: {when}", shade)
        panel.curve(ages, hazard, color=shade, line=":", width=1)
        hazards.append(hazard)
        if 0 < age < np.inf:
            levels.append(hazard[ages <= age][-1])
            panel.events(age, levels[-1], color=shade)
    if len(levels) > 1 and np.allclose(levels, levels[0], rtol=0.02, atol=0):
        panel.level(levels[0], "Hazard limit")
    floor, every = min(levels, default=1 / life) / _DEPTH, np.array(hazards)
    if (every < floor).any() and (every > floor).any():  # a hazard may vanish towards age 0
        panel.y_range = (floor, None)
    return panel
