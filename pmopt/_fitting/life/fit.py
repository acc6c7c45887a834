"""`fit_life`: from typed records to estimates, with notes and warnings."""

import shlex
import warnings
from typing import Any

from pmopt._core.errors import InputError, PmoptWarning, check_choice
from pmopt._core.types import FrozenDict
from pmopt._fitting.life.checks import misfit, splitting
from pmopt._fitting.life.estimate import Estimate, candidates
from pmopt._fitting.life.families import FAMILIES
from pmopt._fitting.life.groups import LifeFits
from pmopt._fitting.life.modes import fit_modes
from pmopt._fitting.life.records import Lives
from pmopt._fitting.life.region import check_confidence
from pmopt._fitting.life.result import LifeFit
from pmopt._records.lives import Grouping, LifeOptions, LifeRecords, read_lives

MAX_GROUPS = 1000
_FEW_FAILURES = 10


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
    by: Any = None,
    renewed: bool = False,
    ages: str | None = None,
    unit: Any = None,
    mode: Any = None,
    failures: Any = None,
    suspensions: Any = None,
    at_risk: Any = None,
    inspected: Any = None,
    shipped: Any = None,
) -> Any:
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
        by: a column whose groups are fitted apart.
        renewed: whether each failure in a unit's running total starts a new life.
        ages: "exact" if units failed at their ages, or "inspected" if they were found failed then.
        unit, mode: the columns of units' names, and of failure modes.
        failures, suspensions, at_risk, inspected: the columns that count units of each age.
        shipped: the column of shipments in a warranty chart.

    Returns:
        A `LifeFit`, or with `by` a `LifeFits` that has one for each group.
    """
    check_confidence(confidence)
    check_choice("dist", dist or "weibull", FAMILIES)
    given = {"time": time, "event": event, "count": count, "entry": entry, "lower": lower}
    given |= {"upper": upper, "installed": installed, "removed": removed, "by": by, "unit": unit}
    given |= {"mode": mode, "failures": failures, "suspensions": suspensions, "at_risk": at_risk}
    given |= {"inspected": inspected, "shipped": shipped}
    found = read_lives(records, given, LifeOptions(failed, as_of, since, time_unit, renewed, ages))
    fit: LifeFit | LifeFits
    if found.groups is None:
        fit = _fit(found, dist, shape, confidence)
    else:
        fit = _fit_groups(found, found.groups, dist, shape, confidence)
    for message in fit.warnings:
        warnings.warn(message, PmoptWarning, stacklevel=2)
    return fit


def _fit(records: LifeRecords, dist: str | None, shape: float | None, confidence: float) -> LifeFit:
    spans = records.spans
    lives = Lives.between(spans.lower, spans.upper, spans.entry, spans.count)
    lives = lives.carried_on() if records.by_period else lives
    ranked, reasons = candidates(lives, dist, shape)
    modes: dict[str, list[Estimate]] = {}
    notes = [f"{reason[0].upper()}{reason[1:]}." for reason in reasons.values()]
    if shape is not None:
        notes.append(f"The shape is fixed at {shape:g}, so the limits ignore any doubt about it.")
    elif records.modes is not None:
        modes, pooled = fit_modes(spans, records.modes, dist)
        notes = pooled if modes else notes + pooled
    best = {f" for mode '{name}'": found[0] for name, found in modes.items()} or {"": ranked[0]}
    if min(found.lives.failed for found in best.values()) < _FEW_FAILURES:
        few = f"under {_FEW_FAILURES} failures{' of a mode' * bool(modes)}"
        notes.append(f"With {few}, the estimates and limits are rough.")
    doubts = [*records.doubts, *map(_split_warning, splitting(spans, records.unused))]
    for where, found in best.items():
        if gap := misfit(found):
            family = (
                f"the {found.dist}" if len(ranked) == 1 else f"even the best family, {found.dist},"
            )
            doubts.append(
                f"{family} fits badly{where}: {gap}; the records may mix kinds of unit or "
                "failure modes, so look at the plot before trusting an age from it"
            )
    return LifeFit(
        tuple(ranked),
        FrozenDict(records.columns),
        confidence,
        records.time_unit,
        tuple(notes),
        records.understood,
        tuple(doubts),
        FrozenDict(modes),
    )


def _split_warning(column: Grouping) -> str:
    if not column.names:
        return (
            f"lives differ significantly between low and high values of column '{column.column}', "
            "which is not used; sort the units into groups, and fit those apart with --by"
        )
    return (
        f"lives differ significantly with column '{column.column}', so one age will not suit all; "
        f"fit its groups apart with --by {shlex.quote(column.column)}"
    )


def _fit_groups(
    records: LifeRecords, groups: Grouping, dist: str | None, shape: float | None, confidence: float
) -> LifeFits:
    if len(groups.names) > MAX_GROUPS:
        raise InputError(
            f"by: column '{groups.column}' has {len(groups.names):,} groups, "
            f"past the limit of {MAX_GROUPS:,}"
        )
    fits, unfitted = {}, {}
    for place, name in enumerate(groups.names):
        try:
            fits[name] = _fit(records.of_group(place), dist, shape, confidence)
        except InputError as error:
            unfitted[name] = str(error)
    if not fits:
        name, reason = next(iter(unfitted.items()))
        raise InputError(f"by: no group has an estimate; for '{name}', {reason}")
    return LifeFits(FrozenDict(fits), FrozenDict(unfitted), records.understood, records.doubts)
