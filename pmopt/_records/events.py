"""Whether each record ended in a failure, however the column says so."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError, PmoptWarning
from pmopt._core.types import Array
from pmopt._records.columns import (
    listed,
    matching,
    named_column,
    refuse_rows,
    time_unit_of,
    words_of,
)

SUSPENDED, FAILED, FAILED_EARLIER, FAILED_BETWEEN = range(4)

EVENT_NAMES = (
    *("event", "events", "status", "state", "failed", "failure", "fail", "observed", "outcome"),
    *("event type", "event observed", "event flag", "failure flag", "failure indicator"),
    *("is failed", "is failure", "has failed", "f/s", "f or s", "state f or s", "delta", "dead"),
)
# Under these names 1 means "yes, it was". Under the other censoring names, programs differ.
_SUSPENSION_NAMES = (
    *("is censored", "right censored", "suspended", "suspension", "is suspended", "running"),
    *("survived", "in service", "alive", "active"),
)
CENSORING_NAMES = (
    *("censored", "censor", "cens", "censoring", "censor flag", "censoring indicator"),
    *("censor code", "censoring type", *_SUSPENSION_NAMES),
)
_MODE_NAMES = ("mode", "failure mode", "failure cause", "cause of failure", "failure type")
_VAGUE_NAMES = ("type", "category", "result", "condition", "reason", *_MODE_NAMES)
_FAILURE_DATE_NAMES = ("failure date", "fail date", "date failed", "date of failure", "failed on")

_WORDS = {
    FAILED: "f fail fails failed failure failures event dead died death broken exact uncensored "
    "corrective breakdown",
    SUSPENDED: "s c r rc suspended suspension suspensions suspend susp censored censor cens right "
    "rightcensored running survived survivor alive working ok inservice operating active "
    "unfailed notfailed nofailure preventive preventative planned scheduled stillrunning",
    FAILED_EARLIER: "l lc left leftcensored",
    FAILED_BETWEEN: "i ic interval intervalcensored",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_ANSWERS = {"yes": True, "y": True, "true": True, "t": True, "no": False, "n": False}
_ANSWERS |= {"false": False, "1": True, "0": False}
_TICKS = {"x", "✓", "✔"}


def find_event_column(table: pd.DataFrame, given: Any = None, taken: Iterable[Any] = ()) -> Any:
    """The column that tells failures from suspensions, or None. Plain words beat 1 and 0."""
    if given is not None:
        return named_column(table, "event", given)
    # "Running hours" and "failure (h)" are ages.
    others = [*taken, *(n for n in table if time_unit_of(n) and not _is_known(table[n]))]
    usual = matching(table, EVENT_NAMES, others)
    censoring = matching(table, CENSORING_NAMES, others)
    worded = [name for name in table.columns if name not in others and _is_worded(table[name])]
    readable = [name for name in usual if _is_known(table[name])]
    likely = [name for name in worded if name in censoring + matching(table, _VAGUE_NAMES)]
    found = readable or likely or (usual if not censoring else []) or worded or censoring
    modes = matching(table, _MODE_NAMES, others)
    found = found or [name for name in modes if _names_suspensions(table[name])]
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


def event_kinds(
    table: pd.DataFrame, column: Any, failed: Any = None, running: Any = False
) -> Array:
    """For each row: SUSPENDED, FAILED, FAILED_EARLIER or FAILED_BETWEEN.

    Rows that are known to be `running` may be empty.
    """
    codes, distinct = pd.factorize(table[column])
    labels = [_label(value) for value in distinct]
    of_modes = column in matching(table, _MODE_NAMES)
    inverted = column in matching(table, CENSORING_NAMES) or "censored" in words_of(column)
    inverted = inverted and not {"not", "failed", "failure"} & set(words_of(column))
    if labels and set(labels) <= _TICKS and failed is None:
        return ((codes >= 0) != inverted).astype(int)
    refuse_rows(table, (codes < 0) & ~np.asarray(running | of_modes), column, "has no value")
    doubtful = inverted and column not in matching(table, _SUSPENSION_NAMES)
    if failed is None and doubtful and {"0", "1"} & set(labels):
        failed = _value_of_failures(table, column, running)
    if failed is not None:
        wanted = list(failed) if isinstance(failed, list | tuple | set) else [failed]
        if absent := [value for value in wanted if _label(value) not in labels]:
            raise InputError(
                f"failed: column '{column}' has {listed(distinct)}, but no {absent[0]!r}"
            )
        return np.append(np.isin(labels, [_label(value) for value in wanted]), SUSPENDED)[codes]
    if of_modes:
        return np.append([_is_a_mode(label) for label in labels], SUSPENDED).astype(int)[codes]
    meanings = _MEANINGS | {word: int(answer != inverted) for word, answer in _ANSWERS.items()}
    if "t" in labels:  # F is then false, not failed
        meanings["f"] = meanings["false"]
    kinds = np.array([meanings.get(label, -1) for label in labels] + [SUSPENDED])[codes]
    reason = "is not a known event, such as 1/0 or F/S; say which values are failures with --failed"
    refuse_rows(table, kinds < 0, column, reason)
    return kinds


def _value_of_failures(table: pd.DataFrame, column: Any, running: Any) -> int:
    """Whether 0 or 1 is a failure under a name such as "censored", if another column shows it."""
    flags = table[column].map(_label, na_action="ignore").to_numpy()
    evidence = {"the units with no date of removal": np.broadcast_to(running, flags.shape)}
    for name in matching(table, (*_MODE_NAMES, *_FAILURE_DATE_NAMES)):
        described = table[name].map(lambda cell: pd.notna(cell) and _is_a_mode(_label(cell)))
        if len(set(flags[described.to_numpy(bool)])) == 1 < len(set(flags)):
            evidence[f"column '{name}'"] = ~described.to_numpy(bool)
    if set(flags[pd.notna(flags)]) <= {"0", "1"}:
        for witness, unfailed in evidence.items():
            if (seen := set(flags[unfailed])) in ({"0"}, {"1"}):
                value = 1 - int(seen.pop())
                message = f"in column '{column}', {value} is read as a failure, going by {witness}"
                warnings.warn(f"{message}; --failed changes that", PmoptWarning, stacklevel=2)
                return value
    raise InputError(
        f"column '{column}' is ambiguous, as some programs write 1 there for a failure and "
        "others for a suspension; give --failed 0 if 1 means censored, or else --failed 1"
    )


def _is_a_mode(label: str) -> bool:
    """Whether a cell of a column of failure modes names one. A single letter may be a mode."""
    nothing = label in ("none", "na", "no", "0", "-", "s")
    return not (nothing or (len(label) > 2 and _MEANINGS.get(label) == SUSPENDED))


def _label(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    try:
        return f"{float(value):g}"
    except (TypeError, ValueError):
        return "".join(words_of(value)) or str(value)


def _labels(cells: pd.Series) -> set[str]:
    return {_label(value) for value in cells.dropna().unique()[:50]}


def meaning_of(value: Any) -> int | None:
    """What a cell says of how a record ended, where its words alone show that."""
    return _MEANINGS.get(_label(value))


def is_yes_or_no(cells: pd.Series) -> bool:
    """Whether a column has both answers to a question, and nothing else."""
    answers = {_ANSWERS.get(label) for label in _labels(cells)}
    return answers == {True, False}


def could_mark_events(table: pd.DataFrame, column: Any) -> bool:
    """Whether a column that is not plainly one of events may yet set some rows apart."""
    cells = table[column]
    patchy = column in matching(table, _MODE_NAMES) and 0 < cells.count() < len(cells)
    return patchy or is_yes_or_no(cells) or _names_suspensions(cells)


def _names_suspensions(cells: pd.Series) -> bool:
    labels = _labels(cells) if cells.dtype.kind == "O" else set()
    return len(labels) > 1 and any(len(w) > 2 and _MEANINGS.get(w) == SUSPENDED for w in labels)


def says_running(cell: Any) -> bool:
    """Whether a cell has words such as "in service", in place of a date of removal."""
    return isinstance(cell, str) and _MEANINGS.get(_label(cell)) == SUSPENDED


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
