"""What `fit_states` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.results import Result, plain
from pmopt._fitting.states.fitted import Fitted
from pmopt._models.hazard_replacement import HazardReplacement
from pmopt._numerics.distribution import Distribution
from pmopt._records.columns import describe_columns
from pmopt._records.states.histories import Histories
from pmopt._records.states.stays import Stays


@dataclass(frozen=True, repr=False, eq=False)
class StatesFit(Result):
    """A baseline lifetime, a hazard multiplier for each state, and the sojourns between states."""

    columns: Mapping[str, Any]
    """The column that was used for each role."""
    confidence: float
    time_unit: str | None
    notes: tuple[str, ...]
    histories: Histories
    """The records as they were read."""
    _fitted: Fitted

    @property
    def understood(self) -> str:
        """How the table was read, in a sentence."""
        return self.histories.understood

    @property
    def states(self) -> tuple[str, ...]:
        """What the records call the model's states 0, 1, ..."""
        return self.histories.seen.labels

    @property
    def baseline(self) -> Distribution:
        """The lifetime of a unit whose multiplier stays at 1."""
        return self._fitted.laws[0]

    @property
    def multipliers(self) -> tuple[float, ...]:
        """What multiplies the baseline's hazard in each state."""
        return self._fitted.multipliers

    @property
    def link(self) -> dict[str, Any] | list[float]:
        """The multipliers as ``condition.link`` takes them."""
        if self._fitted.link == "free" or len(self.states) == 1:
            return list(self.multipliers)
        return {"form": "exponential", "rate": float(np.log(self.multipliers[1]))}

    @property
    def sojourns(self) -> tuple[Distribution, ...]:
        """The time spent in each state but the last."""
        return self._fitted.laws[1:]

    @property
    def log_likelihood(self) -> float:
        """Of the failures and the changes of state together."""
        return self._fitted.log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's criterion for the whole model: the lower, the better."""
        return self._fitted.aic

    def to_model(self, **parameters: Any) -> HazardReplacement:
        """The hazard-replacement model of this fit, with such other `parameters` as costs."""
        condition = {"link": self.link, "sojourns": self.sojourns}
        fitted = {"baseline": self.baseline, "condition": condition, "time_unit": self.time_unit}
        return HazardReplacement(**(fitted | parameters))

    @cached_property
    def _parts(self) -> dict[str, dict[str, Any]]:
        """The form, parameters and intervals of the baseline, the link and each sojourn."""
        (intervals, limits), link = self._fitted.limits(self.confidence), self.link
        baseline, *sojourns = (
            {"dist": (table := law.to_dict()).pop("dist"), "parameters": table, "intervals": ends}
            for law, ends in zip(self._fitted.laws, intervals, strict=True)
        )
        if isinstance(link, dict):
            names, values, limits = ["rate"], [link["rate"]], np.log(limits[1:2])
        else:
            names, values = [f"state {state}" for state in range(len(link))], link
        return {
            "baseline": baseline,
            "link": {
                "form": "exponential" if isinstance(link, dict) else "free",
                "parameters": dict(zip(names, values, strict=True)),
                "intervals": dict(zip(names, limits.tolist(), strict=True)),
            },
            **{f"sojourn {k}": part for k, part in enumerate(sojourns)},
        }

    @property
    def _counts(self) -> list[dict[str, Any]]:
        return [
            {"label": label, **dict(zip(("units", "moved_on", "failed"), row, strict=True))}
            for label, row in zip(self.states, self.histories.seen.tally().tolist(), strict=True)
        ]

    @property
    def _inspected(self) -> bool:
        return not isinstance(self.histories.seen, Stays)

    def to_dict(self) -> dict[str, Any]:
        baseline, link, *sojourns = self._parts.values()
        hazards, *others = self._fitted.candidates
        return plain(
            {
                "baseline": {**baseline, "candidates": hazards},
                "link": {**link, "multipliers": self.multipliers},
                "sojourns": [
                    {**part, "candidates": tried}
                    for part, tried in zip(sojourns, others, strict=True)
                ],
                "log_likelihood": self.log_likelihood,
                "aic": self.aic,
                "confidence": self.confidence,
                "states": self._counts,
                "understood": self.understood,
                "inspected": self._inspected,
                "columns": {role: str(name) for role, name in self.columns.items()},
                "time_unit": self.time_unit,
                "notes": self.notes,
            }
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter."""
        rows = [
            (name, part.get("dist") or part["form"], key, value, *part["intervals"][key])
            for name, part in self._parts.items()
            for key, value in part["parameters"].items()
        ]
        return pd.DataFrame(
            rows, columns=["part", "form", "parameter", "estimate", "lower", "upper"]
        )

    def _shown(self) -> pd.DataFrame:
        table = self.to_frame()
        table.loc[table["part"].duplicated(), ["part", "form"]] = ""
        return table

    def _heading(self) -> str:
        units, failed = self._counts[0]["units"], int(self.histories.lives.failed.sum())
        states = f"{len(self.states)} state{'s' * (len(self.states) > 1)}"
        return f"{units:,} unit{'s' * (units > 1)} in {states}; {failed:,} failed"

    def _footnotes(self) -> tuple[str, ...]:
        unit = f" The unit of time is the {self.time_unit}." if self.time_unit else ""
        counted = "{units:,} entered it and {failed:,} failed in it"
        if self._inspected:
            counted = (
                "{units:,} were seen to reach it, and {failed:,} failed with it as their last grade"
            )
        states = (
            f"State {state} is '{count['label']}': {counted.format(**count)}. "
            f"Its hazard multiplier is {multiplier:.4g}."
            for state, (count, multiplier) in enumerate(
                zip(self._counts, self.multipliers, strict=True)
            )
        )
        return (
            f"Read as {self.understood}",
            *states,
            f"{describe_columns(self.columns)}.{unit}",
            f"lower and upper are {100 * self.confidence:g}% confidence limits.",
            *self.notes,
        )
