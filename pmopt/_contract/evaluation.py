"""The long-run values of one policy, or of an array of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pmopt._core.results import Result, format_number, plain, read_only, revive
from pmopt._core.types import FrozenDict

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("cost_rate", "unavailability", "cost_rate_se", "unavailability_se")


@dataclass(frozen=True, repr=False)
class Evaluation(Result):
    """What a policy costs and how long it keeps the unit down.

    Every value is a number for one policy, and an array for an array of policies.
    The standard errors are None unless the values come from sampling.
    """

    policy: Mapping[str, Any]
    cost_rate: Any
    unavailability: Any
    details: Mapping[str, Any]
    cost_rate_se: Any = None
    unavailability_se: Any = None

    def __post_init__(self) -> None:
        for name in ("policy", "details"):
            values = {key: _frozen(value) for key, value in getattr(self, name).items()}
            object.__setattr__(self, name, FrozenDict(values))
        for name, value in self.figures().items():
            object.__setattr__(self, name, _frozen(value))

    def figures(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in _FIGURES}
        return {name: value for name, value in figures.items() if value is not None}

    def take(self, index: Any) -> "Evaluation":
        """Some of an array of policies, or one."""
        return Evaluation(
            policy={name: values[index] for name, values in self.policy.items()},
            details={name: values[index] for name, values in self.details.items()},
            **{name: values[index] for name, values in self.figures().items()},
        )

    def each(self) -> tuple["Evaluation", ...]:
        """A flat array of policies, one by one."""
        return tuple(self.take(row) for row in range(len(self.cost_rate)))

    def to_dict(self) -> dict[str, Any]:
        return plain({"policy": self.policy, **self.figures(), "details": self.details})

    def to_frame(self) -> "pd.DataFrame":
        """A row for each policy: its decisions, its figures and its details."""
        import pandas as pd

        columns = {**self.policy, **self.figures(), **self.details}
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})

    def __repr__(self) -> str:
        if np.ndim(self.cost_rate):
            return super().__repr__()
        rows = {**self.policy, **self.figures(), **self.details}
        width = max(map(len, rows))
        return "\n".join(
            f"{name:<{width}}  {format_number(value) if isinstance(value, float) else value}"
            for name, value in rows.items()
        )


def concatenate(parts: Sequence[Evaluation]) -> Evaluation:
    """Evaluations of one model, of single policies or flat arrays, as one flat array."""

    def joined(tables: list[Mapping[str, Any]]) -> dict[str, Any]:
        return {name: np.hstack([table[name] for table in tables]) for name in tables[0]}

    return Evaluation(
        policy=joined([part.policy for part in parts]),
        details=joined([part.details for part in parts]),
        **joined([part.figures() for part in parts]),
    )


def evaluation_from_dict(saved: Mapping[str, Any]) -> Evaluation:
    """The inverse of `Evaluation.to_dict`, for one policy."""
    return Evaluation(**revive(dict(saved)))


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return read_only(value) if value.ndim else value.item()
    return value
