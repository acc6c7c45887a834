"""The maintenance problem that a fitted process leads to."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pmopt._contract.model import Model
from pmopt._fitting.logs.estimate import PROCESSES, ProcessEstimate
from pmopt._models.registry import build
from pmopt._records.logs.log import FAILURE, PM, REPLACEMENT, Log

_JOBS = {FAILURE: "repair", PM: "pm", REPLACEMENT: "replacement"}
_MOST_PERIODS = 1000
_AS_NEW = 1e-3  # a PM that keeps less of the age is a replacement


def problem_of(found: ProcessEstimate, log: Log, values: Mapping[str, Any]) -> Model:
    """With the log's mean costs and durations and its own plan, then `values` by dotted name."""
    shape, scale, repair, overhaul = found.parameters.values()
    problem: dict[str, Any] = {"time_unit": log.time_unit, "currency": log.currency}
    problem["lifetime"] = {"dist": "weibull", "shape": shape, "scale": scale}
    tables = {
        name: {_JOBS[job]: _rounded(mean) for job, mean in means.items()}
        for name, means in (("costs", log.costs), ("durations", log.durations))
    }
    interval, periods = _plan(log)
    has_pms, open_ended = log.count(PM) > 0, False
    if found.process == "renewal" and (not has_pms or overhaul < _AS_NEW):
        problem |= {"model": "age_replacement", "current": {"age": interval}}
        for name, means in tables.items():
            planned = means.get(
                "pm", means.get("replacement", values.get(f"{name}.replacement", 0))
            )
            failure = _rounded(max(means.get("repair", 0) - planned, 0))
            tables[name] = {"replacement": planned, "failure": failure}
    elif found.process == "power_law" and not has_pms:
        problem |= {"model": "minimal_repair", "current": {"interval": interval}}
    else:
        kijima = PROCESSES[found.process][0]
        shares = {"age_kept": overhaul, "repair_age_kept": repair, "kijima": kijima}
        problem |= {"model": "virtual_age_pm", "maintenance": shares}
        settles = kijima == 2 and overhaul < 1
        open_ended = has_pms and np.isinf(periods) and not settles
        if open_ended:  # PMs cannot go on for ever: stop where the log does
            periods = np.bincount(log.spells.history, log.spells.until == PM).max().item() + 1
        if np.isfinite(interval):
            problem["current"] = {"interval": interval, "periods": periods}
        if not has_pms and "maintenance.age_kept" not in values:
            problem["search"] = {"periods": 1}
        priced = "replacement" in tables["costs"] or values.get("costs.replacement")
        pm_cost = values.get("costs.pm", tables["costs"].get("pm"))
        if has_pms and pm_cost and not priced:  # it must not be planned as if it were free
            problem["search"] = {"periods": periods}
            if np.isfinite(periods):
                tables["costs"]["replacement"] = pm_cost
                tables["durations"].setdefault("replacement", tables["durations"].get("pm", 0))
    model = build(problem | tables).with_values(values)
    if open_ended and model.costs.replacement and "search" not in problem and "current" in problem:
        # Today's plan is given its best time to replace, so that no saving is owed to a guess.
        counts = np.unique(np.round(periods * np.geomspace(1, 20, 30)).clip(max=_MOST_PERIODS))
        costs = model.evaluate(interval=interval, periods=counts).cost_rate
        return model.with_values({"current.periods": counts[costs.argmin()], **values})
    return model


def _plan(log: Log) -> tuple[float, float]:
    """The median time up to a planned visit, and the median number of them up to a replacement."""
    spells = log.spells
    visits = np.flatnonzero(np.isin(spells.until, (PM, REPLACEMENT)))
    history, ages = spells.history[visits], spells.end[visits]
    follows = np.append(False, np.diff(history) == 0)
    waits = np.where(follows, np.diff(ages, prepend=0), ages)
    planned = spells.length[visits] > 0  # one that comes with a failure is not
    whole = follows | (spells.watched[0][history] == 0)
    if not (planned & whole).any():
        return np.inf, np.inf
    counts = np.bincount(history)[history[planned & (spells.until[visits] == REPLACEMENT)]]
    periods = float(np.ceil(np.median(counts))) if counts.size else np.inf
    return _rounded(np.median(waits[planned & whole])), periods


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
