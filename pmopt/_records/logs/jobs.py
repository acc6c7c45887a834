"""What each row of a log says happened."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.columns import listed
from pmopt._records.glossary import in_english
from pmopt._records.logs.log import END, FAILURE, PM, REPLACEMENT, START
from pmopt._records.traits import Column

IGNORED, FAILED_AND_REPLACED, _REPAIR, _UNKNOWN = range(END + 1, END + 5)
OPTIONS = {"failed": FAILURE, "pm": PM, "replaced": REPLACEMENT, "ended": END, "ignore": IGNORED}

_WORDS = {  # the first that a label has a word of
    END: "end ended censored censor suspended suspension running retired scrapped sold eor "
    "decommissioned",
    FAILURE: "f cm failure failures failed fail fault breakdown corrective unplanned unscheduled "
    "emergency reactive trip",
    REPLACEMENT: "replacement replaced replace renewal renewed exchange exchanged",
    IGNORED: "inspection inspected check reading survey",
    PM: "pm ppm preventive preventative planned scheduled overhaul overhauled service serviced "
    "routine rebuild refurbishment",
    START: "start begin installed install installation commissioned commissioning entry",
    _REPAIR: "repair repaired",
}
_FALSE = {"0", "false", "no", "n"}
_NOUNS = {FAILURE: "a failure", PM: "a PM", REPLACEMENT: "a replacement", END: "a record's end"}
_NOUNS |= {START: "a record's start", IGNORED: "no change to the unit"}
_NOUNS |= {FAILED_AND_REPLACED: "a failure and a replacement"}


def meaning_of(cell: Any) -> int:
    words = set(in_english(cell))
    if words & {"no", "not", "non"} or {"in", "service"} <= words:
        return _UNKNOWN
    found = [kind for kind, usual in _WORDS.items() if words.intersection(usual.split())]
    if found[:2] == [FAILURE, REPLACEMENT]:
        return FAILED_AND_REPLACED
    return found[0] if found else _UNKNOWN


def names_jobs(column: Column) -> bool:
    """Whether most of a column's few labels are words for events."""
    if not column.is_text or not column.has_at_most(30):
        return False
    return bool(np.mean([meaning_of(cell) != _UNKNOWN for cell in column.distinct]) >= 0.5)


def read_jobs(
    column: Column, order: Array, last: Array, given: Mapping[str, Any]
) -> tuple[Array, str]:
    """The event in each row, in `order`, and a sentence on the codes. `last` ends a unit's rows."""
    labels, codes = [_label(cell) for cell in column.distinct], column.codes[order]
    kinds = np.array([meaning_of(cell) for cell in column.distinct])
    for option, values in given.items():
        for value in values if isinstance(values, list | tuple | set) else [values]:
            if value is not None and _label(value) not in labels:
                has = f"column '{column.name}' has {listed(column.distinct)}"
                raise InputError(f"{option}: {has}, but no {value!r}")
            kinds[[value is not None and label == _label(value) for label in labels]] = OPTIONS[
                option
            ]

    # A code that only ever closes a unit's rows is the end of its record, whatever it is called.
    closing = np.bincount(codes[~last], minlength=kinds.size) == 0
    common = np.bincount(codes, minlength=kinds.size) >= last.sum() / 2
    likely = common | (kinds.size == 2 and bool(_FALSE.intersection(labels)))
    if not closing.all() and END not in kinds:
        kinds[closing & likely & (kinds == _UNKNOWN)] = END
    # With no word for a failure, the one kind of job that could be is what the log counts.
    if not np.isin(kinds, (FAILURE, FAILED_AND_REPLACED)).any():
        rest = (_UNKNOWN,) if PM in kinds else (_UNKNOWN, REPLACEMENT)
        named = given.get("replaced") is not None
        for pool in (_REPAIR,), (_UNKNOWN,), () if named or _UNKNOWN in kinds else rest:
            if np.isin(kinds, pool).sum() == 1:
                kinds[np.isin(kinds, pool)] = FAILURE
                break
    if (unknown := kinds >= _REPAIR).any():
        raise InputError(
            f"column '{column.name}': what is meant by {listed(column.distinct[unknown])}? Say so "
            "with --failed, --pm, --replaced, --ended or --ignore, each of which takes a value"
        )
    said = (f"{listed(column.distinct[kinds == k])} is {_NOUNS[k]}" for k in np.unique(kinds))
    return kinds[codes], f"In '{column.name}', {'; '.join(said)}."


def _label(cell: Any) -> str:
    return f"{cell:g}" if isinstance(cell, float) else " ".join(str(cell).casefold().split())
