"""Reliability and hazard over one cycle."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from pmopt._core.errors import check_choice
from pmopt._core.picture import Panel, time_label
from pmopt._core.results import Result, draw, plain, read_only
from pmopt._core.types import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class CycleProfile(Result):
    """A unit's condition at each age of a cycle. It does not age while it is maintained."""

    time: Array
    period: Array
    reliability: Array
    """The chance of no failure since the cycle began."""
    working: Array
    """The chance of working at this age. Each visit returns a failed unit to service."""
    wear_hazard: Array
    shock_hazard: Array
    time_unit: str | None = None

    def __post_init__(self) -> None:
        for name, values in self._columns().items():
            object.__setattr__(self, name, read_only(values))

    @property
    def hazard(self) -> Array:
        return self.wear_hazard + self.shock_hazard

    def plot(self, ax: Any = None, kind: str = "reliability") -> Any:  # type: ignore[override]
        """Draw the "reliability" or the "hazard" on `ax`, or on new axes, and return them."""
        return draw([self.panel(kind)], ax)

    def panel(self, kind: str) -> Panel:
        check_choice("kind", kind, ("reliability", "hazard"))
        title, curves = (
            "Probability",
            {"Working": self.working, "No failure so far": self.reliability},
        )
        if kind == "hazard":
            title = "Hazard"
            curves = {
                "Total": self.hazard,
                "Wear": self.wear_hazard,
                "Fatal shock": self.shock_hazard,
            }
        panel = Panel(time_label("Age", self.time_unit), title, legend="beside", grid="y")
        for number, (name, values) in enumerate(curves.items()):
            shown = np.where(values < 1e50, values, np.nan)  # a rate may be infinite at age 0
            panel.curve(self.time, shown, name, number, line=("-", "--", ":")[number])
        for age in self.time[1:][np.diff(self.period) != 0]:
            panel.moment(age, "PM")
        return panel

    def _columns(self) -> dict[str, Array]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "time_unit"}

    def to_dict(self) -> dict[str, Any]:
        return plain({**self._columns(), "hazard": self.hazard})

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({**self._columns(), "hazard": self.hazard})
