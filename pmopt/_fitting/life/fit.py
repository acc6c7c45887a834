"""`fit_life`, and its result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from pmopt._core.results import Result, plain
from pmopt._core.types import FrozenDict
from pmopt._fitting.life.estimate import Estimate, estimate, rank
from pmopt._fitting.life.reading import Reader
from pmopt._fitting.life.records import Lives
from pmopt._fitting.life.region import check_confidence
from pmopt._fitting.life.roles import assign_roles
from pmopt._numerics.distribution import Distribution
from pmopt._records.columns import as_table, describe_columns

if TYPE_CHECKING:
    from pmopt._fitting.life.optimal_age import OptimalAge
    from pmopt._models.age_replacement import AgeReplacement

_FEW_FAILURES = 10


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
    _lives: Lives
    _optimum: "OptimalAge | None" = None

    @property
    def best(self) -> Estimate:
        """The candidate with the lowest AIC."""
        return self.candidates[0]

    @property
    def distribution(self) -> Distribution:
        """The best candidate's distribution, which any model takes as a lifetime."""
        return self.best.distribution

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

        return find_optimal_age(model, self.candidates, self.confidence)

    def _with_optimum(self, model: "AgeReplacement") -> "LifeFit":
        """This fit, with the optimal age in its summary."""
        return replace(self, _optimum=self._optimal_age(model))

    @cached_property
    def _intervals(self) -> dict[str, dict[str, tuple[float, float]]]:
        return {found.dist: found.intervals(self.confidence) for found in self.candidates}

    @property
    def _counts(self) -> dict[str, int]:
        lives = self._lives
        return {
            "units": round(lives.failed + lives.suspensions.total),
            "failures": round(lives.failures.total),
            "interval_failures": round(lives.intervals.total),
            "suspensions": round(lives.suspensions.total),
            "late_entries": round(lives.entries.total),
        }

    def to_dict(self) -> dict[str, Any]:
        candidates = [
            {
                "dist": found.dist,
                "parameters": found.parameters,
                "log_likelihood": found.log_likelihood,
                "aic": found.aic,
                "intervals": self._intervals[found.dist],
            }
            for found in self.candidates
        ]
        summary = {
            "best": candidates[0],
            "candidates": candidates,
            "confidence": self.confidence,
            "records": self._counts,
            "columns": {role: str(name) for role, name in self.columns.items()},
            "time_unit": self.time_unit,
            "notes": self.notes,
        }
        return plain(summary | ({"optimal_age": self._optimum} if self._optimum else {}))

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter of each candidate."""
        rows = [
            (found.dist, name, value, *self._intervals[found.dist][name], *self._scores(found))
            for found in self.candidates
            for name, value in found.parameters.items()
        ]
        names = ["dist", "parameter", "estimate", "lower", "upper"]
        return pd.DataFrame(rows, columns=[*names, "log_likelihood", "aic", "delta_aic"])

    def _scores(self, found: Estimate) -> tuple[float, float, float]:
        return found.log_likelihood, found.aic, found.aic - self.best.aic

    def _shown(self) -> pd.DataFrame:
        table = self.to_frame()
        repeated = table["dist"].duplicated()
        for name in ("log_likelihood", "aic", "delta_aic"):
            table[name] = table[name].map("{:.2f}".format).mask(repeated, "")
        return table.assign(dist=table["dist"].mask(repeated, ""))

    def _heading(self) -> str:
        counts = self._counts
        words = {
            "failures": "failed",
            "interval_failures": "failed within an interval",
            "suspensions": "suspended",
        }
        kinds = ", ".join(f"{counts[key]:,} {word}" for key, word in words.items() if counts[key])
        late = f"; {counts['late_entries']:,} with an entry age" if counts["late_entries"] else ""
        verdict = "fits best" if len(self.candidates) > 1 else "is fitted"
        units = f"{counts['units']:,} unit{'s' * (counts['units'] > 1)}"
        return f"{units} ({kinds}{late}): {self.best.dist} {verdict}"

    def _footnotes(self) -> tuple[str, ...]:
        unit = f" The unit of time is the {self.time_unit}." if self.time_unit else ""
        return (
            f"{describe_columns(self.columns)}.{unit}",
            f"lower and upper are {100 * self.confidence:g}% likelihood-ratio limits.",
            *self.notes,
            *(self._optimum._sentences() if self._optimum else ()),
        )


def fit_life(
    records: Any,
    dist: str | None = None,
    *,
    shape: float | None = None,
    confidence: float = 0.95,
    time: Any = None,
    event: Any = None,
    count: Any = None,
    entry: Any = None,
    lower: Any = None,
    upper: Any = None,
    installed: Any = None,
    removed: Any = None,
    failed: Any = None,
    as_of: Any = None,
    since: Any = None,
    time_unit: str | None = None,
) -> LifeFit:
    """Fit lifetime distributions to a DataFrame of failures and suspensions.

    Args:
        dist: "weibull", "lognormal", "gamma", "loglogistic", "gompertz" or "exponential".
            By default all are fitted, and ranked by AIC.
        shape: fixes the shape (for a lognormal, sigma) of `dist`, which is then by default Weibull.
        confidence: the level of the intervals.
        time, event, count, entry: the columns of ages, of how each record ended, of how many units
            it stands for, and of the ages from which they were watched. Columns with usual names
            are found unaided, and "none" leaves one out.
        lower, upper: the columns of the ages between which each unit failed.
        installed, removed: the columns of dates, in place of ages.
        failed: the value or values of the event column that mean a failure.
        as_of: the date on which the records end, for units with no date of removal.
        since: the date on which they begin, if units removed before then are missing.
        time_unit: the unit of the ages. Dates are converted to it, and by default to days.
    """
    check_confidence(confidence)
    table = as_table(records)
    ages = {
        "time": time,
        "lower": lower,
        "upper": upper,
        "installed": installed,
        "removed": removed,
    }
    roles = assign_roles(table, ages | {"event": event, "count": count, "entry": entry})
    reader = Reader(table, roles, failed, as_of, since, time_unit)
    lives = reader.lives()
    if dist is None and shape is None:
        candidates, reasons = rank(lives)
    else:
        candidates, reasons = [estimate(lives, dist or "weibull", shape)], {}
    notes = [f"{reason[0].upper()}{reason[1:]}." for reason in reasons.values()]
    if shape is not None:
        notes.append(f"The shape is fixed at {shape:g}, so the limits ignore any doubt about it.")
    if lives.failed < _FEW_FAILURES:
        notes.append(f"With under {_FEW_FAILURES} failures, the estimates and limits are rough.")
    return LifeFit(
        tuple(candidates), FrozenDict(roles), confidence, reader.time_unit, tuple(notes), lives
    )
