"""The result of fitting wear_inspection."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.wording import figure, percent
from pmopt._core.picture import Panel
from pmopt._core.results import Result, draw, plain
from pmopt._core.types import FrozenDict
from pmopt._fitting.replay import Claim, Replay
from pmopt._fitting.wear import prediction
from pmopt._fitting.wear.likelihood import Estimate
from pmopt._fitting.wear.limit import Limit
from pmopt._fitting.wear.selection import Candidate
from pmopt._models.wear_inspection import WearInspection
from pmopt._models.wear_inspection.picture import reading_band
from pmopt._records.readings import Records

_MOST_DRAWN = 100
_MEANINGS = {
    "mean": "wear in a unit of time",
    "sd": "its scatter along a path",
    "exponent": "the power of age",
    "effect_sd": "how rates differ, over their mean",
    "start": "the reading of a new unit",
    "start_sd": "how starts differ",
    "start_correlation": "between start and rate",
    "reading_error": "the sd of a reading",
    "relative_error": "the sd of a reading, over it",
    "limit": "the reading at failure",
    "limit_sd": "how limits differ",
}


@dataclass(frozen=True, repr=False, eq=False)
class WearFit(Result):
    """A wear_inspection problem, fitted to readings."""

    measure: str
    _model: WearInspection
    _claim: Claim | None
    _estimate: Estimate
    _candidates: tuple[Candidate, ...]
    _limit: Limit
    _records: Records

    def to_model(self, **parameters: Any) -> WearInspection:
        """The problem for a new unit, with such further `parameters` as costs.

        Its spreads are wider than the estimates, by what the fit does not know.
        """
        return WearInspection(**self._model.to_dict() | parameters)

    @property
    def advice(self) -> Evaluation | None:
        """What `solve` recommends, with its claimed cost. None without costs."""
        return self._claim.advice if self._claim else None

    @property
    def replay(self) -> Replay | None:
        """The advice played on the records: with 8 units or more, as fitted without each."""
        return self._claim.replay if self._claim else None

    @cached_property
    def parameters(self) -> Mapping[str, float]:
        """The estimates, without the sources of scatter that the records do not show."""
        estimate, limit = self._estimate, self._limit
        rows = prediction.parameters(estimate, limit.mean, estimate.values[None])
        found = {name: float(row[0]) for name, row in rows.items()}
        found |= {"limit": limit.mean, "limit_sd": limit.sd}
        kept = {"start", "limit", *self.intervals}
        return FrozenDict({name: value for name, value in found.items() if name in kept})

    @cached_property
    def intervals(self) -> Mapping[str, tuple[float, float]]:
        """95% intervals for those that were estimated."""
        limit = self._limit
        ends = {"limit": limit.interval, "limit_sd": limit.sd and limit.sd_interval}
        found = prediction.intervals(self._estimate, limit.mean)
        return FrozenDict(found | {name: pair for name, pair in ends.items() if pair})

    @property
    def candidates(self) -> pd.DataFrame:
        """The forms that were tried, the chosen one first, by the log density of units left out."""
        chosen = self._candidates[0].left_out.sum()
        return pd.DataFrame(
            {
                "process": each.form.process,
                "shape": each.form.shape,
                "error": "relative" if each.form.relative_error else "constant",
                "left_out_score": each.left_out.sum() - chosen,
            }
            for each in self._candidates
        )

    @property
    def remarks(self) -> tuple[str, ...]:
        """Lines for the top of the problem file."""
        lines = [f"Thresholds are readings of {self.measure}.", self._allowance()]
        return (*lines, self._claim.describe()) if self._claim else tuple(lines)

    def list_warnings(self) -> tuple[str, ...]:
        return self._model.cautions

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter, with its 95% interval."""
        rows = [
            (name, value, *self.intervals.get(name, (np.nan, np.nan)))
            for name, value in self.parameters.items()
        ]
        return pd.DataFrame(rows, columns=["parameter", "estimate", "low", "high"])

    def to_dict(self) -> dict[str, Any]:
        records, form = self._records, self._estimate.form
        summary = {
            "model": self._model.name,
            "units": len(records.units),
            "measure": self.measure,
            "process": form.process,
            "shape": form.shape,
            "parameters": self.parameters,
            "intervals": self.intervals,
            "candidates": self.candidates.to_dict("records"),
            "extrapolation": prediction.extrapolates(self._estimate, self._limit),
            "wear": self._model.wear.as_written(),
            "replay": self._claim and self._claim.to_dict(),
            "columns": {role: str(name) for role, name in records.columns.items()},
            "time_unit": records.time_unit,
            "understood": records.understood,
            "notes": self._notes(),
            "warnings": self.list_warnings(),
        }
        return plain(summary)

    def _heading(self) -> str:
        records, form = self._records, self._estimate.form
        gaps = self._claim.list_warnings() if self._claim else ()
        process = f"{form.process} process" if "sd" in self.parameters else "smooth paths"
        count = records.measures[self.measure].age.size
        heading = (
            f"Wear of {len(records.units):,} units, from {count:,} "
            f"readings of {self.measure}: {process}, {form.shape}"
        )
        return "\n".join([*(f"Warning: {gap}." for gap in gaps), heading])

    def _shown(self) -> pd.DataFrame:
        table = self.to_frame().rename(columns={"low": "95% from", "high": "to"})
        return table.assign(meaning=table["parameter"].map(_MEANINGS))

    def _footnotes(self) -> tuple[str, ...]:
        advice = ["For advice and a replay of it, give costs, as in --set costs.inspection=10."]
        if self._claim:
            advice = [self._model.describe(self._claim.advice.policy), self._claim.describe()]
        chosen = (
            f"Of {len(self._candidates)} forms, this is the simplest that predicts units left out "
        )
        return (self._records.understood, f"{chosen}as well as any.", *self._notes(), *advice)

    def _notes(self) -> tuple[str, ...]:
        notes = [*self._records.notes, self._allowance()]
        if (failed := self._limit.failed) is not None:
            notes.append(
                f"The limit is estimated by taking {failed.size:,} of {len(self._records.units):,} "
                "records to end in a failure. If they do not, give --limit."
            )
        if (sd := self._model.wear.sd) > 1.4 * self.parameters.get("sd", 0):
            notes.append(
                f"Units differ most late in life, so the problem has an sd of {figure(sd)}."
            )
        sample = self._estimate.sample
        if sample.start_known and self._records.measures[self.measure].age.all():
            notes.append(f"New units are taken to read {figure(sample.origin, 6)}; see --start.")
        return tuple(notes)

    def _allowance(self) -> str:
        count = self._estimate.sample.units.size
        return (
            f"The problem lets units differ {percent(prediction.widening(count) - 1, 2)} more than "
            f"these {count:,} do, to allow for the fit's own uncertainty."
        )

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the readings over the fitted band, then the replay, and return the axes."""
        readings, wear = self._records.measures[self.measure], self._model.wear
        drawn = readings.where(readings.unit < _MOST_DRAWN)
        breaks = np.flatnonzero(~drawn.follows) + 1
        x, y = (np.insert(values, breaks, np.nan) for values in (drawn.age, drawn.value))
        ages, low, middle, high = reading_band(wear, max(drawn.age.max(), wear.typical_life))
        panel = Panel(self._model.label_time("Age"), self.measure, (0, None), legend="beside")
        panel.area(ages, low, high, "95% of new units").curve(x, y, "readings", "grey", width=0.6)
        panel.curve(ages, middle, "median").level(wear.limit, "limit", "black", line="-")
        return draw([panel, *(self.replay.picture() if self.replay else [])], ax, **options)
