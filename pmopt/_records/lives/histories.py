"""Units that have several rows: snapshots of one life, running totals, or lives one after another.

The values tell these apart. Running totals rise down a unit's rows and end in its one suspension.
Snapshots rise too, and end in its one failure. Separate lives do neither.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import gammaln

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.columns import TIME_UNITS
from pmopt._records.kinds import OtherKindError, likeness
from pmopt._records.lives.dated import Calendar
from pmopt._records.lives.spans import Source, Spans
from pmopt._records.meanings import says_preventive
from pmopt._records.roles import NAMED, TRAIT_WORDS, UNIT
from pmopt._records.traits import Column

Pattern = Literal["snapshots", "totals", "lives"]

RENEW = "give --renewed if each failure starts a new life"
_CONVINCING = 7.0  # minus the log of the chance that separate lives would look so
_SCREENED = 5000
_MOST_KINDS = 4  # so few labels are kinds of part, and not units


@dataclass(frozen=True)
class History:
    unit: Column | None
    keys: Array
    pattern: Pattern


class _Evidence:
    """What the rows that share a key show. A weight is minus the log of its chance by accident."""

    def __init__(self, keys: Array, ages: Array, failed: Array, dates: Array | None) -> None:
        codes = pd.factorize(keys)[0]
        self.sizes = np.bincount(codes)
        top = np.zeros(len(self.sizes))
        np.maximum.at(top, codes, ages)
        early = ages < top[codes]
        self.repeats = bool(early.any())
        self.early_failures = bool((early & failed).any())
        self.early_suspensions = bool((early & ~failed).any())
        self.together = np.count_nonzero(np.diff(codes)) < len(self.sizes)
        self.failures_last = self._weigh_last(codes, failed, self.early_failures)
        self.suspensions_last = self._weigh_last(codes, ~failed, self.early_suspensions)
        orders = [
            np.arange(len(ages)),
            *([] if dates is None else [np.argsort(dates, kind="stable")]),
        ]
        rising = [order for order in orders if _is_monotone(ages[order], codes[order])]
        telling = any(not _is_monotone(ages[order], 0 * codes) for order in rising)
        self.rises = bool(rising)
        self.order = float(gammaln(self.sizes + 1).sum()) * telling

    def _weigh_last(self, codes: Array, chosen: Array, early: bool) -> float:
        counts = np.bincount(codes, chosen)
        return (
            0.0
            if early or (counts > 1).mean() > 0.5
            else float(np.log(self.sizes[counts == 1]).sum())
        )

    @property
    def mixed(self) -> bool:
        return self.early_failures and self.early_suspensions


def _is_monotone(ages: Array, codes: Array) -> bool:
    order = np.argsort(codes, kind="stable")
    steps = np.diff(ages[order])[np.diff(codes[order]) == 0]
    return bool((steps >= 0).all() or (steps <= 0).all())


def find_history(source: Source, spans: Spans) -> History | None:
    """The column whose labels repeat as those of units do, and what its rows then are."""
    reading, ages, failed = source.reading, spans.last_age, spans.failed
    if "unit" in reading.given and "unit" not in reading:
        return _one_history(source, ages) if source.options.renewed else None
    if "unit" not in reading and (spans.count != 1).any():
        return None
    dated = [
        column for column in reading.unused if column.is_dates and column.finite.size == len(ages)
    ]
    dates = dated[0].values if len(dated) == 1 else None
    labels = [c for c in reading.unused if c.is_labels and not c.is_years]
    candidates = reading.found.get("unit") or sorted(labels, key=UNIT.header_weight, reverse=True)
    born = reading["installed"].codes if "installed" in reading else 0
    separate = None
    for column in candidates[:20]:
        named = "unit" in reading or UNIT.is_named(column)
        head = slice(_SCREENED)
        if not named and len(ages) > _SCREENED:
            first = pd.factorize(column.cells.iloc[head])[0]
            seen = _Evidence(first, ages[head], failed[head], None)
            if (seen.mixed and not seen.rises) or len(seen.sizes) <= _MOST_KINDS:
                continue
        if not column.repeats or (column.is_constant and "unit" not in reading):
            continue
        codes = np.where(column.codes < 0, len(ages) + np.arange(len(ages)), column.codes)
        keys = pd.factorize(pd.factorize(codes * len(ages) + born)[0] * len(ages) + source.group)[0]
        evidence = _Evidence(keys, ages, failed, dates)
        pattern = _judge(source, column, evidence, named, dates is not None)
        if pattern == "lives":
            separate = separate or History(column, keys, pattern)
        elif pattern is not None:
            return History(column, keys, pattern)
    return separate or _one_history(source, ages, dates)


def _judge(
    source: Source, unit: Column, seen: _Evidence, named: bool, dated: bool
) -> Pattern | None:
    clock, renewed = source.reading.get("time"), source.options.renewed
    several = len(seen.sizes) > _MOST_KINDS
    if not seen.repeats:
        return "lives" if named and seen.sizes.max() > 1 else None
    if clock is not None and clock.says("between tbf mtbf gap interval"):
        return "lives" if named else None
    if not seen.early_failures and (seen.failures_last >= _CONVINCING or (named and seen.rises)):
        return "snapshots"
    ordered = seen.order >= _CONVINCING and (several or renewed)
    if not named:
        ordered = ordered and (
            renewed or not (unit.says(f"type {TRAIT_WORDS}") and not UNIT.weigh(unit))
        )
        ended = seen.suspensions_last >= _CONVINCING and (several or seen.rises)
        if ordered and not seen.early_failures:
            return "snapshots"
        return (
            "totals"
            if ended or (ordered and (renewed or not seen.mixed or _pm_words(source)))
            else None
        )
    if ordered or seen.suspensions_last >= _CONVINCING / 2 or (seen.rises and renewed):
        return "totals"
    if seen.mixed or (clock is not None and clock.says("life lives lifetime ttf")):
        return "lives"
    if seen.rises:
        return "totals"
    return "lives" if seen.together or dated or not (several or renewed) else "totals"


def _pm_words(source: Source) -> list[object]:
    return [cell for cell in source.words if says_preventive(cell)]


def _one_history(source: Source, ages: Array, dates: Array | None = None) -> History | None:
    """Rows that are all one machine's, with its running total."""
    reading, clock = source.reading, source.reading.get("time")
    whole = History(None, source.group, "totals")
    if clock is None:
        return None if "installed" in reading else whole
    if clock.says("cumulative cum"):
        units = [column for column in reading.unused if UNIT.weigh(column)]
        return None if any(not unit.repeats for unit in units) else whole
    order = np.arange(len(ages)) if dates is None else np.argsort(dates, kind="stable")
    if (
        len(ages) < 4
        or clock.says("between tbf life lifetime ttf")
        or (np.diff(ages[order]) < 0).any()
    ):
        return None
    units = [column for column in reading.unused if UNIT.header_weight(column) == NAMED]
    if any(not unit.is_constant for unit in units):
        return None
    one = [
        unit
        for unit in units
        if not unit.says("part component item specimen sample")
        and str(unit.distinct[0]).lower() not in TIME_UNITS
    ]
    return whole if one or dates is not None or source.options.renewed else None


def follow(source: Source, spans: Spans, history: History, inspected: bool) -> Spans:
    """The lives in the rows of units' histories."""
    reading, unit = source.reading, history.unit
    each = "one unit" if unit is None else f"each '{unit.name}'"
    if history.pattern == "lives":
        assert unit is not None
        source.how += f", though '{unit.name}' repeats"
        clock = reading.get("time")
        plain = clock is None or clock.says("between tbf mtbf life lifetime ttf")
        if len(unit.distinct) > _MOST_KINDS and not plain:
            source.doubts.append(
                f"'{unit.name}' repeats, but its ages are not running totals, so each row is read "
                "as a life of its own; --unit none says so"
            )
        return spans
    if unit is not None:
        reading.found["unit"] = [unit]
    order = np.lexsort(
        (~spans.failed ^ (history.pattern == "snapshots"), spans.last_age, history.keys)
    )
    spans, keys = spans.where(order), history.keys[order]
    last = np.append(np.diff(keys) != 0, True)
    if history.pattern == "snapshots":
        return _last_snapshots(source, spans, keys, last, inspected, each)
    if not source.options.renewed:
        found = likeness(reading.surveyed)
        if found.sure and found.kind in ("degradation", "states"):
            raise OtherKindError(found.kind, found.reason)
        clock = reading.get("time") or reading["removed"]
        raise OtherKindError(
            "events",
            f"'{clock.name}' is a running total over several events of {each}",
            f"{RENEW}, or --unit none if each row is a life of its own",
        )
    return _gaps(source, spans, keys, last, each)


def _last_snapshots(
    source: Source, spans: Spans, keys: Array, last: Array, inspected: bool, each: str
) -> Spans:
    source.how = f"from the last row of {each} among {len(keys):,}"
    entry = pd.Series(spans.entry).groupby(keys).transform("min").to_numpy()
    good = (
        pd.Series(np.where(spans.failed, 0.0, spans.lower))
        .groupby(keys)
        .transform("max")
        .to_numpy()
    )
    found = spans.failed & (inspected | (spans.lower < spans.upper))
    if found.any():
        source.how += ", with a failure at some time since the inspection before"
    return spans._replace(lower=np.where(found, good, spans.lower), entry=entry).where(last)


def _gaps(source: Source, spans: Spans, keys: Array, last: Array, each: str) -> Spans:
    """The lives between a unit's renewals, which are its failures and its preventive jobs."""
    reading = source.reading
    if spans.entry.any() or (spans.lower < spans.last_age).any():
        raise InputError(
            "--renewed needs the exact ages of failures, and records that start from new"
        )
    renews, planned = spans.failed, _pm_words(source)
    if planned:
        renews = renews | reading["event"].cells.isin(planned).to_numpy()[spans.row]
    if "removed" in reading and source.options.as_of is not None:
        spans, keys, renews, last = _until_the_end(source, spans, keys, renews, last)
    kept = renews | last
    spans, keys = spans.where(kept), keys[kept]
    first = np.append(True, np.diff(keys) != 0)
    gaps = spans.lower - np.where(first, 0.0, np.roll(spans.lower, 1))
    known = ~first if "removed" in reading and "installed" not in reading else np.ones_like(first)
    if ties := int((known & (gaps == 0) & spans.failed).sum()):
        source.doubts.append(
            f"{ties:,} failures at the same age as the renewal before are left out"
        )
    jobs = "failure or preventive job" if (renews[kept] & ~spans.failed).any() else "failure"
    source.how = f"as each {jobs} starts a new life for {each}"
    if not known.all():
        source.how += ", with none before its first date"
    lives = spans._replace(lower=gaps, upper=np.where(spans.failed, gaps, np.inf))
    return lives.where(known & (gaps > 0))


def _until_the_end(
    source: Source, spans: Spans, keys: Array, renews: Array, last: Array
) -> tuple[Spans, Array, Array, Array]:
    """Add the life that each unit's last renewal began, which was going on at --as-of."""
    calendar, going = Calendar(source), last & renews
    ages = calendar.ages(calendar.option("as_of"))[spans.row[going]]
    spans = Spans.joined(spans, Spans.of(ages, np.inf, row=spans.row[going]))
    keys, added = np.append(keys, keys[going]), np.ones(len(ages), bool)
    order = np.argsort(keys, kind="stable")
    return (
        spans.where(order),
        keys[order],
        np.append(renews, ~added)[order],
        np.append(last, added)[order],
    )
