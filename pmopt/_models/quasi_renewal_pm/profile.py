"""Reliability and hazard over one cycle."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from pmopt._core.results import Result, plain, read_only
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

    def _columns(self) -> dict[str, Array]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "time_unit"}

    def to_dict(self) -> dict[str, Any]:
        return plain({**self._columns(), "hazard": self.hazard})

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({**self._columns(), "hazard": self.hazard})
