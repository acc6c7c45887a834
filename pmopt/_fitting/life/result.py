"""The result of `fit_life`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from pmopt._core.results import Result, plain
from pmopt._core.types import FrozenDict
from pmopt._fitting.life.estimate import Estimate
from pmopt._fitting.life.modes import in_series
from pmopt._numerics.distribution import Distribution
from pmopt._records.columns import describe_columns

if TYPE_CHECKING:
    from pmopt._fitting.life.optimal_age import OptimalAge
    from pmopt._models.age_replacement import AgeReplacement


@dataclass(frozen=True, repr=False, eq=False)
class LifeFit(Result):
    """Lifetime distributions fitted to records, best first."""

    candidates: tuple[Estimate, ...]
    """Each has ``dist``, ``parameters``, ``distribution``, ``log_likelihood`` and ``aic``."""
    columns: Mapping[str, Any]
    """The column that was used for each role."""
    confidence: float
    time_unit: str | None
    notes: tuple[str, ...]
    understood: str
    """How the table was read, in a sentence."""
    warnings: tuple[str, ...]
    _modes: Mapping[str, Sequence[Estimate]]
    optimum: "OptimalAge | None" = None
    """The optimal age that the summary gives, after `with_optimum`."""

    @property
    def best(self) -> Estimate:
        """The candidate with the lowest AIC. It pools any failure modes."""
        return self.candidates[0]

    @property
    def modes(self) -> Mapping[str, Estimate]:
        """The best estimate for each failure mode, if there are several."""
        return FrozenDict({name: ranked[0] for name, ranked in self._modes.items()})

    @property
    def distribution(self) -> Distribution:
        """The lifetime, as any model takes it: the best candidate's, or the modes' in series."""
        return in_series([found.distribution for found in self.modes.values() or [self.best]])

    def to_model(self, **parameters: Any) -> "AgeReplacement":
        """An age-replacement model with the best distribution, and such `parameters` as costs."""
        from pmopt._models.age_replacement import AgeReplacement

        fitted = {"lifetime": self.distribution, "time_unit": self.time_unit}
        return AgeReplacement(**(fitted | parameters))

    def optimal_age(self, **parameters: Any) -> "OptimalAge":
        """The cheapest replacement age for `to_model`'s parameters, with a confidence interval."""
        return self._optimal_age(self.to_model(**parameters))

    def _optimal_age(self, model: "AgeReplacement") -> "OptimalAge":
        from pmopt._fitting.life.optimal_age import find_optimal_age

        return find_optimal_age(
            model, [*self._modes.values()] or [self.candidates], self.confidence
        )

    def with_optimum(self, model: "AgeReplacement") -> "LifeFit":
        """This fit, with the optimal age in its summary."""
        return replace(self, optimum=self._optimal_age(model))

    @cached_property
    def _intervals(self) -> dict[Estimate, dict[str, tuple[float, float]]]:
        estimates = (*self.candidates, *self.modes.values())
        return {found: found.intervals(self.confidence) for found in estimates}

    @property
    def _counts(self) -> dict[str, int]:
        lives = self.best.lives
        return {
            "units": round(lives.failed + lives.suspensions.total),
            "failures": round(lives.failures.total),
            "interval_failures": round(lives.intervals.total),
            "suspensions": round(lives.suspensions.total),
            "late_entries": round(lives.entries.total),
        }

    def _entry(self, found: Estimate) -> dict[str, Any]:
        return {
            "dist": found.dist,
            "parameters": found.parameters,
            "log_likelihood": found.log_likelihood,
            "aic": found.aic,
            "intervals": self._intervals[found],
        }

    def to_dict(self) -> dict[str, Any]:
        candidates = [self._entry(found) for found in self.candidates]
        summary: dict[str, Any] = {
            "best": candidates[0],
            "candidates": candidates,
            "confidence": self.confidence,
            "records": self._counts,
            "columns": {role: str(name) for role, name in self.columns.items()},
            "time_unit": self.time_unit,
            "notes": self.notes,
            "understood": self.understood,
            "warnings": self.warnings,
        }
        if self.modes:
            summary["modes"] = {
                name: self._entry(found) | {"failures": round(found.lives.failed)}
                for name, found in self.modes.items()
            }
        return plain(summary | ({"optimal_age": self.optimum} if self.optimum else {}))

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter of each candidate."""
        rows = [
            (found.dist, name, value, *self._intervals[found][name], *self._scores(found))
            for found in self.candidates
            for name, value in found.parameters.items()
        ]
        names = ["dist", "parameter", "estimate", "lower", "upper"]
        return pd.DataFrame(rows, columns=[*names, "log_likelihood", "aic", "delta_aic"])

    def _scores(self, found: Estimate) -> tuple[float, float, float]:
        return found.log_likelihood, found.aic, found.aic - self.best.aic

    def _shown(self) -> pd.DataFrame:
        if self.modes:
            return self._shown_modes()
        table = self.to_frame()
        repeated = table["dist"].duplicated()
        for name in ("log_likelihood", "aic", "delta_aic"):
            table[name] = table[name].map("{:.2f}".format).mask(repeated, "")
        return table.assign(dist=table["dist"].mask(repeated, ""))

    def _shown_modes(self) -> pd.DataFrame:
        rows = []
        for mode, found in (*self.modes.items(), ("(pooled)", self.best)):
            labels = (mode, f"{found.lives.failed:,.0f}", found.dist)
            for name, value in found.parameters.items():
                rows.append((*labels, name, value, *self._intervals[found][name]))
                labels = ("", "", "")
        names = ["mode", "failures", "dist", "parameter", "estimate", "lower", "upper"]
        return pd.DataFrame(rows, columns=names)

    def _heading(self) -> str:
        verdict = f"{self.best.dist} {'fits best' if len(self.candidates) > 1 else 'is fitted'}"
        if self.modes:
            verdict = f"{len(self.modes)} failure modes are fitted apart, and put in series"
        late = self._counts["late_entries"]
        entries = f" {late:,} had an entry age." if late else ""
        return f"{self.understood}{entries} {verdict[0].upper()}{verdict[1:]}."

    def _footnotes(self) -> tuple[str, ...]:
        return (
            describe_reading(self.columns, self.time_unit),
            f"lower and upper are {100 * self.confidence:g}% likelihood-ratio limits.",
            *self.notes,
            *(self.optimum.sentences() if self.optimum else ()),
        )

    def list_warnings(self) -> tuple[str, ...]:
        return self.warnings


def describe_reading(columns: Mapping[str, Any], time_unit: str | None) -> str:
    unit = f" The unit of time is the {time_unit}." if time_unit else ""
    return f"{describe_columns(columns)}.{unit}"
