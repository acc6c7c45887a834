"""`fit_events`, and its result."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmopt._contract.model import Model
from pmopt._core.errors import InputError, PmoptWarning, check_choice
from pmopt._core.picture import Panel, time_label
from pmopt._core.results import Result, draw, plain
from pmopt._core.types import FrozenDict
from pmopt._fitting.life.region import check_confidence
from pmopt._fitting.logs import verdict
from pmopt._fitting.logs.estimate import PROCESSES, ProcessEstimate, estimate
from pmopt._fitting.logs.problem import problem_of
from pmopt._fitting.logs.trend import (
    MeanCumulative,
    Trend,
    expected_cumulative,
    laplace_test,
    mean_cumulative,
)
from pmopt._records.columns import describe_columns
from pmopt._records.logs.log import FAILURE, PM, REPLACEMENT, START, Log
from pmopt._records.logs.table import read_log

_FEWEST_FAILURES, _FEW_FAILURES = 2, 20
_COUNTED = {"unit": START, "failure": FAILURE, "PM": PM, "replacement": REPLACEMENT}


@dataclass(frozen=True, repr=False, eq=False)
class EventsFit(Result):
    """Failure processes fitted to a log, best first."""

    candidates: tuple[ProcessEstimate, ...]
    """Each has ``process``, ``parameters``, ``log_likelihood``, ``aic`` and ``intervals()``."""
    trend: Trend
    """``laplace`` and ``p_value``."""
    columns: Mapping[str, Any]
    """The column that was used for each role."""
    confidence: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _log: Log

    @property
    def best(self) -> ProcessEstimate:
        """The candidate with the lowest AIC."""
        return self.candidates[0]

    @cached_property
    def mean_cumulative(self) -> MeanCumulative:
        """The mean failures of a unit by each age: ``time``, ``value``, ``lower`` and ``upper``."""
        return mean_cumulative(self._log.spells, self.confidence)

    def to_model(self, **parameters: Any) -> Model:
        """The problem that the best process leads to, with `parameters` such as costs added."""
        values: dict[str, Any] = {}
        for name, value in parameters.items():
            merged = isinstance(value, Mapping) and name in ("costs", "durations", "maintenance")
            values |= {f"{name}.{k}": v for k, v in value.items()} if merged else {name: value}
        return problem_of(self.best, self._log, values)

    def plot(self, ax: Any = None) -> Any:  # type: ignore[override]
        """Draw the mean cumulative function with each fitted process, and return the axes."""
        labels = time_label("Age", self._log.time_unit), "Mean failures of a unit so far"
        panel = Panel(*labels, (0, None), (0, None), legend="upper left")
        ages = np.repeat([self._log.spells.start.min(), *self.mean_cumulative.time], 2)[1:]
        ages = np.append(ages, self._log.spells.end.max())
        value, lower, upper = (np.repeat([0, *steps], 2) for steps in self.mean_cumulative[1:])
        panel.area(ages, lower, upper, f"{100 * self.confidence:g}% limits", "grey")
        panel.curve(ages, value, "The log", "black", width=1.2)
        for found in self.candidates:
            label = verdict.TITLES[found.process].removeprefix("the ").capitalize()
            look: Any = {"width": 2} if found is self.best else {"line": "--", "width": 1.2}
            label += " (best)" * (found is self.best and len(self.candidates) > 1)
            shade = list(PROCESSES).index(found.process)
            panel.curve(*expected_cumulative(found), label, shade, **look)
        return draw([panel], ax)

    @cached_property
    def _intervals(self) -> dict[str, verdict.Intervals]:
        return {found.process: found.intervals(self.confidence) for found in self.candidates}

    @cached_property
    def _findings(self) -> tuple[str, ...]:
        limits = self._intervals[self.best.process]
        trend = verdict.trend_in_words(self.trend, self.confidence, self._log)
        return trend, *verdict.findings(self.candidates, limits, self.confidence)

    @property
    def _understood(self) -> str:
        counts = ((noun, self._log.count(event)) for noun, event in _COUNTED.items())
        units, *jobs = (f"{count:,} {noun}{'s' * (count > 1)}" for noun, count in counts if count)
        jobs = [", ".join(jobs[:-1]), jobs[-1]] if jobs[1:] else jobs
        return f"A log of {units}, with {' and '.join(jobs)}."

    def to_dict(self) -> dict[str, Any]:
        candidates = [
            {
                name: getattr(found, name)
                for name in ("process", "parameters", "log_likelihood", "aic")
            }
            | {"intervals": self._intervals[found.process]}
            for found in self.candidates
        ]
        return plain(
            {
                "best": candidates[0],
                "candidates": candidates,
                "trend": self.trend._asdict(),
                "mean_cumulative": self.mean_cumulative._asdict(),
                "understood": self._understood,
                "findings": self._findings,
                "records": {f"{n.lower()}s": self._log.count(e) for n, e in _COUNTED.items()},
                "columns": {role: str(name) for role, name in self.columns.items()},
                "time_unit": self._log.time_unit,
                **{name: getattr(self, name) for name in ("confidence", "notes", "warnings")},
            }
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each estimated parameter of each candidate."""
        rows = [
            (found.process, name, found.parameters[name], *limits, found.log_likelihood, found.aic)
            for found in self.candidates
            for name, limits in self._intervals[found.process].items()
        ]
        names = ["process", "parameter", "estimate", "lower", "upper", "log_likelihood", "aic"]
        return pd.DataFrame(rows, columns=names).assign(delta_aic=lambda t: t.aic - self.best.aic)

    def _shown(self) -> pd.DataFrame:
        table = self.to_frame()
        scores = table.columns[-3:]
        table[scores] = table[scores].map("{:.2f}".format)
        table.loc[table["process"].duplicated(), ["process", *scores]] = ""
        return table

    def _heading(self) -> str:
        return "\n".join([self._understood, *self._findings, ""])

    def _footnotes(self) -> tuple[str, ...]:
        unit = f" The unit of time is the {self._log.time_unit}." if self._log.time_unit else ""
        limits = f"lower and upper are {100 * self.confidence:g}% limits."
        return limits, f"{describe_columns(self.columns)}.{unit}", *self.notes

    def list_warnings(self) -> tuple[str, ...]:
        return self.warnings


def fit_events(
    records: Any,
    process: str | None = None,
    *,
    confidence: float = 0.95,
    unit: Any = None,
    time: Any = None,
    event: Any = None,
    installed: Any = None,
    entry: Any = None,
    count: Any = None,
    duration: Any = None,
    cost: Any = None,
    failed: Any = None,
    pm: Any = None,
    replaced: Any = None,
    ended: Any = None,
    ignore: Any = None,
    gaps: bool | None = None,
    since: Any = None,
    as_of: Any = None,
    time_unit: str | None = None,
    duration_unit: str | None = None,
) -> EventsFit:
    """Fit failure processes to a DataFrame with a row for each failure, PM or replacement.

    Args:
        process: "power_law", "renewal", "kijima1" or "kijima2". By default all, ranked by AIC.
        confidence: the level of the intervals and of the trend test.
        unit, time, event: the columns of the unit, its age or the date, and what happened.
            Columns with usual names are found unaided, and "none" leaves one out.
        installed, entry: the columns of the date on which a unit was new, or of the age at which
            its record begins. `entry` may also be "first", for its first row.
        count, duration, cost: the columns of a row's failures, and of its job's duration and cost.
        failed, pm, replaced, ended, ignore: the value or values of the event column that mean each.
        gaps: whether `time` is the time since the row before.
        since, as_of: the dates on which the log begins and ends.
        time_unit, duration_unit: the units of the ages and of the durations. Dates become days.
    """
    check_confidence(confidence)
    if process is not None:
        check_choice("process", process, PROCESSES)
    columns = {"unit": unit, "time": time, "event": event, "installed": installed, "entry": entry}
    log, headers, notes, doubts = read_log(
        records,
        columns | {"count": count, "duration": duration, "cost": cost},
        {"failed": failed, "pm": pm, "replaced": replaced, "ended": ended, "ignore": ignore},
        gaps=gaps,
        since=since,
        as_of=as_of,
        time_unit=time_unit,
        duration_unit=duration_unit,
    )
    if (failures := log.count(FAILURE)) < _FEWEST_FAILURES:
        raise InputError(
            f"a fit needs {_FEWEST_FAILURES} failures, and the log has {failures}; "
            "if some of its events are failures, name them with --failed"
        )
    candidates, reasons = _rank(log, process)
    if failures < _FEW_FAILURES:
        doubts += (f"With under {_FEW_FAILURES} failures, the estimates and limits are rough.",)
    if log.spells.watched[0].any():
        notes += ("Where a record begins late, earlier jobs are taken to have restored nothing.",)
    for doubt in doubts:
        warnings.warn(doubt, PmoptWarning, stacklevel=2)
    trend, notes = laplace_test(log.spells), (*notes, *reasons)
    return EventsFit(candidates, trend, FrozenDict(headers), confidence, notes, doubts, log)


def _rank(log: Log, process: str | None) -> tuple[tuple[ProcessEstimate, ...], list[str]]:
    """The processes that have an estimate, best first, and why any other has none."""
    names, found, reasons = [process] if process else list(PROCESSES), [], []
    if not process and not (log.spells.length[log.spells.after == FAILURE] > 0).any():
        names = ["renewal"]
        reasons = ["No unit runs on after a repair, so each failure is taken to end a life."]
    for name in names:
        try:
            found.append(estimate(log.spells, name))
        except InputError as error:
            reasons.append(str(error))
    if not found:
        raise InputError(reasons[-1])
    return tuple(sorted(found, key=lambda one: round(one.aic, 6))), reasons
