"""From the rows of units' histories to their lives."""

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.kinds import OtherKindError, likeness
from pmopt._records.lives.dated import Calendar
from pmopt._records.lives.histories import MOST_KINDS, OF_LIVES, History, preventive_words
from pmopt._records.lives.spans import Source, Spans

RENEW = "give --renewed if each failure starts a new life"


def follow(source: Source, spans: Spans, history: History, inspected: bool) -> Spans:
    """The lives in the rows of units' histories."""
    reading, unit = source.reading, history.unit
    each = "one unit" if unit is None else f"each '{unit.name}'"
    if history.pattern == "lives":
        assert unit is not None
        source.how += f", though '{unit.name}' repeats"
        clock = reading.get("time")
        plain = clock is None or clock.says(OF_LIVES)
        if len(unit.distinct) > MOST_KINDS and not plain:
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
    renews, planned = spans.failed, preventive_words(source)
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
