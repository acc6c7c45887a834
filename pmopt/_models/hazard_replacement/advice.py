"""The answer to an operator who asks whether to replace a unit now."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pmopt._core.results import Result, plain

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("age", "state", "hazard", "replace_now", "replace_at", "time_left")


@dataclass(frozen=True, repr=False, eq=False)
class Advice(Result):
    """What a policy says to do with a working unit of this age and state."""

    age: float
    state: int
    hazard: float
    """The unit's present rate of failure."""
    replace_now: bool
    replace_at: float
    """The age at which to replace it if its state does not change; infinite for never."""
    time_left: float
    """How long until then."""
    message: str
    """The same in words, with what to do if the state changes first."""

    def to_dict(self) -> dict[str, Any]:
        return plain({name: getattr(self, name) for name in (*_FIGURES, "message")})

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([{name: getattr(self, name) for name in _FIGURES}])

    def _heading(self) -> str:
        return self.message
