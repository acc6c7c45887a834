"""The layouts of life records: which roles each needs, and when its columns fit together."""

import numpy as np

from pmopt._records.events import EVENT
from pmopt._records.interpret import Kind, Layout, Reading
from pmopt._records.lives import warranty
from pmopt._records.lives.declared import (
    ENTRY,
    REMOVED,
    ROLES,
    TIME,
    UPPER,
    lies_below,
    says_last_good,
)
from pmopt._records.lives.open_ends import has_open_ends
from pmopt._records.roles import (
    HINTED,
    INSTALLED,
    NAMED,
    SHOWN,
    UNIT,
)

_UNDISPUTED = 20.0  # the weight of a layout whose columns bear each other out
_PLAIN_AGE = HINTED + SHOWN + 0.5


def _no_plain_age(reading: Reading, *roles: str) -> bool:
    """Whether no column that is left over plainly holds the ages, or options overrule it."""
    plain = any(TIME.weigh(column) >= _PLAIN_AGE for column in reading.unused)
    return not plain or bool(reading.given.intersection(roles))


def _fits_intervals(reading: Reading) -> float:
    low, high = reading["lower"], reading["upper"]
    weights = [reading.weights[role] for role in ("lower", "upper")]
    if low.is_dates or high.is_dates or (low.is_years and not reading.given):
        return False
    if min(weights) >= NAMED or max(weights) > 2 * NAMED:
        return HINTED
    if ENTRY.is_named(low) and not has_open_ends(high):
        return False
    others = [*reading.unused, *reading.found.get("time", ())]
    rival = any(TIME.weigh(column) >= _PLAIN_AGE for column in others)
    return lies_below(low, high) and not rival and HINTED


def _fits_one_end(reading: Reading) -> bool:
    """Whether a column of times stands for an end of the intervals."""
    if (end := reading.get("upper") or reading["lower"]).is_dates:
        return False
    if reading.given & {"lower", "upper"}:
        return True
    named = UPPER.is_named(end) and min(map(len, end.spellings)) > 1
    last = says_last_good(end) or "lastinspected" in end.spellings
    return reading.weights["time"] >= HINTED and (named if "upper" in reading else last)


def _fits_dates(reading: Reading) -> float:
    first, last = reading["installed"], reading["removed"]
    if reading.given & {"installed", "removed"}:
        return True
    if not (first.is_dates or first.is_years):  # the readings of a meter, or serial dates
        fitted = INSTALLED.header_weight(first) or first.says("date")
        if not fitted or first.says("age") or not (REMOVED.header_weight(last) >= HINTED):
            return False
    elif not (last.is_dates or last.is_years or last.is_empty or REMOVED.is_named(last)):
        return False
    return _no_plain_age(reading) and NAMED


def _fits_inspection_dates(reading: Reading) -> float:
    first, good = reading["installed"], reading["lower"]
    dated = all(column.is_dates or column.is_years for column in (first, good))
    dated = dated or (INSTALLED.is_named(first) and lies_below(first, good))
    said = reading.weights["upper"] >= HINTED or says_last_good(reading["lower"])
    given = "installed" in reading.given
    return (given or (dated and said and _no_plain_age(reading, "lower"))) and 2 * NAMED


def _fits_tallies(reading: Reading) -> float:
    failures = reading["failures"]
    if reading.given & {"failures", "at_risk", "inspected", "suspensions"}:
        return _UNDISPUTED
    partners = [
        role for role in ("at_risk", "inspected", "suspensions", "total") if role in reading
    ]
    timed = any(reading[role].time_unit for role in ("failures", *partners))
    worded = any(c.is_text and EVENT.weigh(c) > NAMED for c in reading.unused)
    if timed or worded or not failures.is_counts or TIME.is_named(failures):
        return False
    flags = failures.finite.max() <= 1
    if {"at_risk", "inspected"} & set(partners):
        return _UNDISPUTED
    if "suspensions" in reading:
        either = flags and (failures.values + reading["suspensions"].values == 1).all()
        return not (either and EVENT.weigh(failures)) and _UNDISPUTED
    ages = reading.get("time") or reading["lower"]
    in_order = "by" in reading or (ages.is_sorted and not ages.repeats)
    listed = not any(UNIT.weigh(column) for column in reading.unused)
    coded = not partners and failures.has_at_most(2) and EVENT.weigh(failures)
    return not (flags or coded or failures.numbers_rows) and in_order and listed and _UNDISPUTED


def _fits_binned_tallies(reading: Reading) -> float:
    return _fits_intervals(reading) and (weight := _fits_tallies(reading)) and weight + NAMED


def _fits_two_lists(reading: Reading) -> float:
    pair = reading["failures"], reading["suspensions"]
    if pair[0].time_unit != pair[1].time_unit or not all(c.finite.size for c in pair):
        return False
    rivals = [TIME.weigh(column) for column in reading.unused]
    counted = any(column.finite.min() == 0 or column.finite.max() == 1 for column in pair)
    apart = not (np.isfinite(pair[0].values) & np.isfinite(pair[1].values)).any()
    packed = all(np.isfinite(column.values[: column.finite.size]).all() for column in pair)
    if not apart and (not packed or pair[1].says("last")):
        return False
    timed = max(rivals, default=0) >= (SHOWN / 4 if counted else HINTED)
    flags = any(set(column.common) <= {0, 1} for column in pair)
    return not flags and not timed and _UNDISPUTED


_EACH = "event mode count entry unit by"
_TALLIES = "at_risk inspected suspensions total entry by"
_ROLES = (*ROLES, warranty.SHIPPED, warranty.RETURNS)
_LAYOUTS = (
    Layout("ages", "time", _EACH),
    Layout("intervals", "lower upper", _EACH, _fits_intervals),
    Layout("intervals", "lower upper", f"time {_EACH}", _fits_intervals),
    Layout("intervals", "time upper", _EACH, _fits_one_end),
    Layout("intervals", "time lower", _EACH, _fits_one_end),
    Layout("dates", "installed removed", f"as_of {_EACH}", _fits_dates),
    Layout("inspection dates", "installed lower upper", f"as_of {_EACH}", _fits_inspection_dates),
    Layout("tallies", "time failures", _TALLIES, _fits_tallies),
    Layout(
        "tallies",
        "lower upper failures",
        _TALLIES,
        _fits_binned_tallies,
    ),
    Layout("two lists", "failures suspensions", "by", _fits_two_lists),
    Layout("warranty", "shipped returns", "by", lambda r: warranty.is_chart(r) * 3 * _UNDISPUTED),
)
LIVES = Kind("life", _ROLES, _LAYOUTS)

_DATED_LOG = Layout(
    "dates", "removed", _EACH, lambda r: r["removed"].is_dates and _no_plain_age(r) and HINTED
)
RENEWALS = Kind("renewals", _ROLES, (*_LAYOUTS, _DATED_LOG))
"""Where each failure starts a new life, the dates of failures are enough."""
