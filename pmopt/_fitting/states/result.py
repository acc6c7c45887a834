"""What `fit_states` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.results import Result, plain
from pmopt._fitting.life.estimate import Estimate
from pmopt._fitting.states.hazard import LinkedLives
from pmopt._models.hazard_replacement import HazardReplacement
from pmopt._numerics.distribution import Distribution
from pmopt._records.columns import describe_columns
from pmopt._records.states.stays import Stays


@dataclass(frozen=True, eq=False)
class HazardEstimate:
    """One family of baseline with one kind of link."""

    baseline: Estimate
    lives: LinkedLives

    @property
    def aic(self) -> float:
        return self.baseline.aic + 2 * self.lives.link_parameters


@dataclass(frozen=True, repr=False, eq=False)
class StatesFit(Result):
    """A baseline lifetime, a hazard multiplier for each state, and the sojourns between states."""

    columns: Mapping[str, Any]
    """The column that was used for each role."""
    confidence: float
    time_unit: str | None
    notes: tuple[str, ...]
    _stays: Stays
    _hazards: tuple[HazardEstimate, ...]  # the chosen one first, here and for each sojourn
    _sojourns: tuple[tuple[Estimate, ...], ...]

    @property
    def states(self) -> tuple[str, ...]:
        """What the records call the model's states 0, 1, ..."""
        return self._stays.labels

    @property
    def baseline(self) -> Distribution:
        """The lifetime of a unit whose multiplier stays at 1."""
        return self._hazards[0].baseline.distribution

    @cached_property
    def multipliers(self) -> tuple[float, ...]:
        """What multiplies the baseline's hazard in each state."""
        return tuple(self._hazards[0].lives.multipliers(self.baseline).tolist())

    @property
    def link(self) -> dict[str, Any] | list[float]:
        """The multipliers as ``condition.link`` takes them."""
        if self._hazards[0].lives.link == "free" or len(self.states) == 1:
            return list(self.multipliers)
        return {"form": "exponential", "rate": float(np.log(self.multipliers[1]))}

    @property
    def sojourns(self) -> tuple[Distribution, ...]:
        """The time spent in each state but the last."""
        return tuple(candidates[0].distribution for candidates in self._sojourns)

    @property
    def log_likelihood(self) -> float:
        """Of the failures and the changes of state together."""
        parts = [self._hazards[0].baseline, *(candidates[0] for candidates in self._sojourns)]
        return sum(part.log_likelihood for part in parts)

    @property
    def aic(self) -> float:
        """Akaike's criterion for the whole model: the lower, the better."""
        return self._hazards[0].aic + sum(candidates[0].aic for candidates in self._sojourns)

    def to_model(self, **parameters: Any) -> HazardReplacement:
        """The hazard-replacement model of this fit, with such other `parameters` as costs."""
        condition = {"link": self.link, "sojourns": self.sojourns}
        fitted = {"baseline": self.baseline, "condition": condition, "time_unit": self.time_unit}
        return HazardReplacement(**(fitted | parameters))

    @cached_property
    def _parts(self) -> dict[str, dict[str, Any]]:
        """The form, parameters and intervals of the baseline, the link and each sojourn."""

        def part(found: Estimate) -> dict[str, Any]:
            intervals = found.intervals(self.confidence)
            return {"dist": found.dist, "parameters": found.parameters, "intervals": intervals}

        hazard, link = self._hazards[0], self.link
        limits = hazard.lives.multiplier_limits(hazard.baseline, self.confidence).T
        if isinstance(link, dict):
            names, values, limits = ["rate"], [link["rate"]], np.log(limits[1:2])
        else:
            names, values = [f"state {state}" for state in range(len(link))], link
        return {
            "baseline": part(hazard.baseline),
            "link": {
                "form": "exponential" if isinstance(link, dict) else "free",
                "parameters": dict(zip(names, values, strict=True)),
                "intervals": dict(zip(names, limits.tolist(), strict=True)),
            },
            **{f"sojourn {k}": part(candidates[0]) for k, candidates in enumerate(self._sojourns)},
        }

    @property
    def _counts(self) -> list[dict[str, Any]]:
        stays = self._stays
        entered, moved, failed = (
            np.bincount(stays.state, weights, len(self.states)).astype(int).tolist()
            for weights in (None, stays.moved, stays.failed)
        )
        rows = zip(self.states, entered, moved, failed, strict=True)
        return [
            dict(zip(("label", "units", "moved_on", "failed"), row, strict=True)) for row in rows
        ]

    def to_dict(self) -> dict[str, Any]:
        baseline, link, *sojourns = self._parts.values()
        hazards = [
            {"dist": each.baseline.dist, "link": each.lives.link, "aic": each.aic}
            for each in self._hazards
        ]
        return plain(
            {
                "baseline": {**baseline, "candidates": hazards},
                "link": {**link, "multipliers": self.multipliers},
                "sojourns": [
                    {**part, "candidates": [{"dist": each.dist, "aic": each.aic} for each in tried]}
                    for part, tried in zip(sojourns, self._sojourns, strict=True)
                ],
                "log_likelihood": self.log_likelihood,
                "aic": self.aic,
                "confidence": self.confidence,
                "states": self._counts,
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
        units, failed = self._counts[0]["units"], int(self._stays.failed.sum())
        states = f"{len(self.states)} state{'s' * (len(self.states) > 1)}"
        return f"{units:,} unit{'s' * (units > 1)} in {states}; {failed:,} failed"

    def _footnotes(self) -> tuple[str, ...]:
        unit = f" The unit of time is the {self.time_unit}." if self.time_unit else ""
        states = (
            f"State {state} is '{count['label']}': {count['units']:,} entered it and "
            f"{count['failed']:,} failed in it. Its hazard multiplier is {multiplier:.4g}."
            for state, (count, multiplier) in enumerate(
                zip(self._counts, self.multipliers, strict=True)
            )
        )
        return (
            *states,
            f"{describe_columns(self.columns)}.{unit}",
            f"lower and upper are {100 * self.confidence:g}% confidence limits.",
            *self.notes,
        )
