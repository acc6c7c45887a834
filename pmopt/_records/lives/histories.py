"""Units that have several rows: snapshots of one life, running totals, or lives one after another.

The values tell these apart. Running totals rise down a unit's rows and end in its one suspension.
Snapshots rise too, and end in its one failure. Separate lives do neither.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import gammaln

from pmopt._core.types import Array
from pmopt._records.columns import TIME_UNITS
from pmopt._records.kinds import names_jobs
from pmopt._records.lives.spans import Source, Spans
from pmopt._records.meanings import says_preventive
from pmopt._records.roles import TRAIT_WORDS, UNIT
from pmopt._records.traits import Column

Pattern = Literal["snapshots", "totals", "lives"]

_CONVINCING = 7.0  # minus the log of the chance that separate lives would look so
_SCREENED = 5000
_BETWEEN, _OWN_LIFE = "between tbf mtbf gap interval", "life lives lifetime ttf"
OF_LIVES = f"{_BETWEEN} {_OWN_LIFE}"
"""Words of a header that say that each time is a whole life."""
_PART_WORDS = "part component position material batch lot group"
MOST_KINDS = 4  # so few labels are kinds of part, and not units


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
        self.rises, self.dated = bool(rising), dates is not None
        self.several = len(self.sizes) > MOST_KINDS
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
        return _one_history(source, spans) if source.options.renewed else None
    if "unit" not in reading and (spans.count != 1).any():
        return None
    dated = [c for c in reading.unused if c.is_dates and c.finite.size == len(ages)]
    dates = dated[0].values if len(dated) == 1 else None
    labels = [c for c in (*reading.unused, *reading.found.get("by", ())) if c.is_labels]
    labels = sorted((c for c in labels if not c.is_years), key=UNIT.header_weight, reverse=True)
    separate = None
    for column in reading.found.get("unit") or labels[:20]:
        named = "unit" in reading or (UNIT.is_named(column) and column in reading.unused)
        if not _may_name_units(column, spans, named) or (
            column.is_constant and "unit" not in reading
        ):
            continue
        keys = _keys(source, column)
        if (runs := _runs_of_snapshots(keys, ages, failed)) is not None:
            return History(column, runs, "snapshots")
        evidence = _Evidence(keys, ages, failed, dates)
        pattern = (_judge_named if named else _judge_unnamed)(source, column, evidence)
        if pattern == "lives":
            separate = separate or History(column, keys, pattern)
        elif pattern is not None:
            return History(column, keys, pattern)
    return separate or _one_history(source, spans, dates)


def _may_name_units(column: Column, spans: Spans, named: bool) -> bool:
    """In a long table, the first rows spare most columns a look at all of them."""
    if len(column.cells) > _SCREENED and not named:
        head = spans.where(np.arange(_SCREENED))
        codes = pd.factorize(column.cells.iloc[:_SCREENED], use_na_sentinel=False)[0]
        seen = _Evidence(codes, head.last_age, head.failed, None)
        if seen.mixed and _runs_of_snapshots(codes, head.last_age, head.failed) is None:
            return seen.rises
    return not column.numbers_rows and column.repeats


def _keys(source: Source, unit: Column) -> Array:
    """What tells one history from another: the label, and any part, installation or group."""
    reading, rows = source.reading, len(unit.cells)
    keys = np.where(unit.codes < 0, rows + np.arange(rows), unit.codes)
    parts = [c for c in reading.unused if c.says(_PART_WORDS) and c.is_text and c.has_at_most(30)]
    for column in (*parts, *reading.found.get("installed", ()), *reading.found.get("by", ())):
        keys = pd.factorize(keys * (rows + 1) + column.codes + 1)[0]
    return keys


def _runs_of_snapshots(keys: Array, ages: Array, failed: Array) -> Array | None:
    """Each row's life, if a unit's snapshots start again from new after each of its failures."""
    order = np.argsort(keys, kind="stable")
    same, rises = np.diff(keys[order]) == 0, np.diff(ages[order]) > 0
    after_failure, after_snapshot = same & failed[order][:-1], same & ~failed[order][:-1]
    restarts = after_failure.any() and rises[after_failure].mean() < 0.5
    if not restarts or rises[after_snapshot].sum() < max(20, 0.9 * after_snapshot.sum()):
        return None
    if (
        after_snapshot.sum() < 1.5 * after_failure.sum()
    ):  # as when suspensions are the shorter lives
        return None
    runs = np.empty(len(keys), int)
    runs[order] = np.append(0, np.cumsum(~(after_snapshot & rises)))
    return runs


def _judge_named(source: Source, unit: Column, seen: _Evidence) -> Pattern | None:
    """Under a header such as "asset", rows are a history unless they show otherwise."""
    clock, renewed = source.reading.get("time"), source.options.renewed
    if seen.sizes.max() == 1:
        return None
    if not seen.repeats or (clock is not None and clock.says(_BETWEEN)):
        return "lives"
    if not seen.early_failures and (seen.failures_last >= _CONVINCING or seen.rises):
        return "snapshots"
    ordered = seen.order >= _CONVINCING and seen.several
    if ordered or seen.suspensions_last >= _CONVINCING / 2 or (seen.rises and renewed):
        return "totals"
    if seen.mixed and not (seen.rises and preventive_words(source)):
        return "lives"
    if clock is not None and clock.says(_OWN_LIFE):
        return "lives"
    shuffled = not (seen.together or seen.dated) and (
        renewed or (seen.several and _are_numbered(unit))
    )
    return "totals" if seen.rises or shuffled else "lives"


def _judge_unnamed(source: Source, unit: Column, seen: _Evidence) -> Pattern | None:
    """Under any other header, rows are a history only if they show it."""
    clock, ordered = source.reading.get("time"), seen.order >= _CONVINCING
    if not seen.repeats or (clock is not None and clock.says(_BETWEEN)):
        return None
    if not seen.early_failures and (seen.failures_last >= _CONVINCING or ordered):
        return "snapshots"
    enough = _CONVINCING / 2 if ordered else _CONVINCING if seen.several else np.inf
    if seen.suspensions_last >= enough:
        return "totals"
    if not ordered or (seen.mixed and not (preventive_words(source) or source.options.renewed)):
        return None
    numbered = _are_numbered(unit)
    described = unit.says(f"type {TRAIT_WORDS}") and not UNIT.header_weight(unit)
    if source.options.renewed or ((seen.several or numbered) and not described):
        return "totals"
    if clock is not None and not clock.says(_OWN_LIFE) and (seen.several or numbered):
        source.doubts.append(
            f"'{clock.name}' rises within each '{unit.name}', and is read as sorted lives; "
            "if it is a running total, use 'pmopt fit events' or give --renewed"
        )
    return None


def _are_numbered(unit: Column) -> bool:
    """Whether labels are like "P7" or "B", and not like "belt"."""
    return all(len(str(cell)) < 3 or any(map(str.isdigit, str(cell))) for cell in unit.common)


def preventive_words(source: Source) -> list[object]:
    return [cell for cell in source.words if says_preventive(cell)]


def _one_history(source: Source, spans: Spans, dates: Array | None = None) -> History | None:
    """Rows that are all one machine's, with its running total."""
    reading, clock = source.reading, source.reading.get("time")
    whole = History(None, source.group, "totals")
    if clock is None:
        return None if "installed" in reading else whole
    named = [column for column in reading.unused if UNIT.is_named(column)]
    if any(not unit.is_constant for unit in named):
        return None
    if clock.says("cumulative cum"):
        return whole
    order = slice(None) if dates is None else np.argsort(dates, kind="stable")
    ages, failed = spans.last_age[order], spans.failed[order]
    if len(ages) < 4 or clock.says(OF_LIVES) or (np.diff(ages) < 0).any():
        return None
    if source.options.renewed:
        return whole
    if not (failed[1:-1].all() or preventive_words(source)):
        return None
    own_names = any(c.is_text and not c.repeats and not names_jobs(c) for c in reading.unused)
    one_machine = any(
        not unit.says("part component item specimen sample")
        and str(unit.distinct[0]).lower() not in TIME_UNITS
        for unit in named
    )
    return whole if one_machine or (dates is not None and not own_names) else None
