"""Whether each record ended in a failure, however the column says so."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting.columns import listed, matching, named_column, refuse_rows, words_of

SUSPENDED, FAILED, FAILED_EARLIER, FAILED_BETWEEN = range(4)

EVENT_NAMES = (
    *("event", "events", "status", "state", "failed", "failure", "fail", "observed", "outcome"),
    *("event type", "event observed", "event flag", "failure flag", "failure indicator"),
    *("is failed", "is failure", "has failed", "f/s", "f or s", "state f or s", "delta", "dead"),
)
CENSORING_NAMES = (
    *("censored", "censor", "cens", "censoring", "is censored", "right censored", "censor flag"),
    *("censoring indicator", "censor code", "censoring type", "suspended", "suspension"),
    *("is suspended", "running", "survived", "in service", "alive", "active"),
)
_VAGUE_NAMES = ("type", "category", "result", "condition", "reason", "mode", "failure mode")

_WORDS = {
    FAILED: "f fail fails failed failure failures event dead died death broken exact uncensored "
    "corrective breakdown",
    SUSPENDED: "s c r rc suspended suspension suspensions suspend susp censored censor cens right "
    "rightcensored running survived survivor alive working ok inservice operating active "
    "unfailed notfailed nofailure preventive planned stillrunning",
    FAILED_EARLIER: "l lc left leftcensored",
    FAILED_BETWEEN: "i ic interval intervalcensored",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_ANSWERS = {"yes": True, "y": True, "true": True, "t": True, "no": False, "n": False}
_ANSWERS |= {"false": False, "1": True, "0": False}


def find_event_column(table: pd.DataFrame, given: Any = None, taken: Iterable[Any] = ()) -> Any:
    """The column that tells failures from suspensions, or None. Plain words beat 1 and 0."""
    if given is not None:
        return named_column(table, "event", given)
    others = list(taken)
    usual = matching(table, EVENT_NAMES, others)
    censoring = matching(table, CENSORING_NAMES, others)
    worded = [name for name in table.columns if name not in others and _is_worded(table[name])]
    readable = [name for name in usual if _is_known(table[name])]
    likely = [name for name in worded if name in censoring + matching(table, _VAGUE_NAMES)]
    found = readable or likely or (usual if not censoring else []) or worded or censoring
    if len(found) > 1 and not (readable and _agree(table, readable)):
        raise InputError(
            f"event: could be any of the columns {listed(found)}; name it with --event"
        )
    return found[0] if found else None


def event_flags(table: pd.DataFrame, column: Any, failed: Any = None) -> Array:
    """Whether each row is a failure, not a suspension. `failed` lists the failures' values."""
    kinds = event_kinds(table, column, failed)
    refuse_rows(table, kinds > FAILED, column, "is neither a failure nor a suspension")
    return kinds == FAILED


def event_kinds(table: pd.DataFrame, column: Any, failed: Any = None) -> Array:
    """For each row: SUSPENDED, FAILED, FAILED_EARLIER or FAILED_BETWEEN."""
    codes, distinct = pd.factorize(table[column])
    refuse_rows(table, codes < 0, column, "has no value")
    labels = [_label(value) for value in distinct]
    if failed is not None:
        wanted = list(failed) if isinstance(failed, list | tuple | set) else [failed]
        if absent := [value for value in wanted if _label(value) not in labels]:
            raise InputError(
                f"failed: column '{column}' has {listed(distinct)}, but no {absent[0]!r}"
            )
        return np.isin(labels, [_label(value) for value in wanted]).astype(int)[codes]
    inverted = column in matching(table, CENSORING_NAMES) or "censored" in words_of(column)
    inverted = inverted and not {"not", "failed", "failure"} & set(words_of(column))
    if inverted and {"0", "1"} & set(labels):
        raise InputError(
            f"column '{column}' is ambiguous, as some programs write 1 there for a failure and "
            "others for a suspension; give --failed 0 if 1 means censored, or else --failed 1"
        )
    meanings = _MEANINGS | {word: int(answer != inverted) for word, answer in _ANSWERS.items()}
    if "t" in labels:  # F is then false, not failed
        meanings["f"] = meanings["false"]
    kinds = np.array([meanings.get(label, -1) for label in labels])[codes]
    reason = "is not a known event, such as 1/0 or F/S; say which values are failures with --failed"
    refuse_rows(table, kinds < 0, column, reason)
    return kinds


def _label(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    try:
        return f"{float(value):g}"
    except (TypeError, ValueError):
        return "".join(words_of(value)) or str(value)


def _labels(cells: pd.Series) -> set[str]:
    return {_label(value) for value in cells.dropna().unique()[:50]}


def is_yes_or_no(cells: pd.Series) -> bool:
    """Whether a column has both answers to a question, and nothing else."""
    answers = {_ANSWERS.get(label) for label in _labels(cells)}
    return answers == {True, False}


def _is_known(cells: pd.Series) -> bool:
    return bool(labels := _labels(cells)) and labels <= _MEANINGS.keys() | _ANSWERS.keys()


def _is_worded(cells: pd.Series) -> bool:
    """Whether the values alone show that this is a column of events."""
    if cells.dtype.kind != "O" or not (labels := _labels(cells)) <= _MEANINGS.keys():
        return False
    return labels == {"f", "s"} or any(len(word) > 2 and _MEANINGS[word] for word in labels)


def _agree(table: pd.DataFrame, columns: list[Any]) -> bool:
    first, *others = (event_kinds(table, column) for column in columns)
    return all(np.array_equal(first, other) for other in others)
