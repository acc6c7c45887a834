"""The words of a column of states: which are states, which end a record, and their order."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._models.hazard_replacement.parameters import MAX_STATES
from pmopt._records.columns import listed
from pmopt._records.events import event_flags
from pmopt._records.glossary import in_english, words_of
from pmopt._records.meanings import FAILED, meaning_of
from pmopt._records.traits import Column


def _words(text: str) -> set[str]:
    return set(text.split())


_FAILURE_WORDS = _words("fail fails failed failure dead died death broken breakdown corrective")
_ENDING_WORDS = _words(
    "censored censor censoring rightcensored suspended suspension replaced replacement removed "
    "removal retired preventive planned end ended endofstudy endofobservation lastseen"
)
_RUNNING_WORDS = _words("running stillrunning inservice alive survived working operating active")
_UNEVENTFUL_WORDS = _ENDING_WORDS | _words(
    "change changed statechange transition enter entered entry start started new install "
    "installed installation inspection inspected survey check "
    "graded observation reading state degraded none"
)
"""What an event column may say of a row that is not a failure."""


def label_of(value: Any) -> str:
    """One spelling for the ways of writing a label: 1, 1.0 and "1"; "Good" and "good "."""
    try:
        return f"{float(value):.12g}" if not isinstance(value, bool | np.bool_) else str(value)
    except (TypeError, ValueError):
        return "".join(words_of(value)) + "".join(re.findall(r"[+-]+$", str(value).strip()))


def number_in(label: str) -> float | None:
    """The one number in a label such as "state 2"."""
    found = re.findall(r"\d+(?:\.\d+)?", label)
    return float(found[0]) if len(found) == 1 else None


def split_labels(
    column: Column, unit: Array, ages: Array, failed: Any, states: Any
) -> tuple[Array, list[str], Array, Array]:
    """Each row's index among the states or -1, their labels, and its failure and ending flags."""
    codes, distinct = column.codes, column.distinct
    if len(distinct) > 10 * MAX_STATES:
        raise InputError(
            f"state: column '{column.name}' has {len(distinct):,} values, but the limit is "
            f"{MAX_STATES} states; group them, or for measurements use 'fit degradation'"
        )
    words = [label_of(value) for value in distinct]
    failures = _FAILURE_WORDS | {"f"}
    if failed is not None:
        wanted = list(failed) if isinstance(failed, list | tuple | set) else [failed]
        failures = set(map(label_of, wanted))
        if absent := [value for value in wanted if label_of(value) not in words]:
            raise InputError(
                f"failed: column '{column.name}' has {listed(distinct)}, but no {absent[0]!r}"
            )
    # A word such as "running" is an ending only if nothing ever follows it.
    last = ages >= pd.Series(ages).groupby(unit).transform("max").to_numpy()
    followed = {words[code] for code in np.unique(codes[~last & (codes >= 0)])}
    english = {word: "".join(in_english(cell)) for word, cell in zip(words, distinct, strict=True)}
    final = {word: cell for word, cell in zip(words, distinct, strict=True) if word not in followed}
    if failed is None:  # "bearing failure" ends a record, where "near failure" does not
        failures |= {w for w, cell in final.items() if len(w) > 3 and meaning_of(cell) == FAILED}
    letters = {"s"} if "b" in words else {"s", "c"}  # beside B, C is a grade
    endings = _ENDING_WORDS | (_FAILURE_WORDS - failures) | ((_RUNNING_WORDS | letters) - followed)
    endings |= {word for word in final if english[word] in endings}
    if states is not None:  # a word that is not listed may end a record, and no listed one does
        wanted_states = set(map(label_of, states))
        endings = (endings | (set(words) - followed)) - wanted_states
        failures = failures - wanted_states if failed is None else failures
    labels: dict[str, str] = {}
    for word, value in zip(words, distinct, strict=True):
        if word not in failures | endings:
            labels.setdefault(word, value.strip() if isinstance(value, str) else word)
    index = {word: place for place, word in enumerate(labels)}
    state = np.array([*(index.get(word, -1) for word in words), -1])[codes]
    fails = np.array([*(word in failures for word in words), False])[codes]
    return state, list(labels.values()), fails, (state < 0) & (codes >= 0)


def failures_among(column: Column, failed: Any) -> Array:
    """Which rows of a long table are failures. The others may say anything of a change."""
    words = ["".join(in_english(value)) for value in column.distinct]
    known = _UNEVENTFUL_WORDS | _FAILURE_WORDS if failed is None else set()
    fails = np.array([*(word in _FAILURE_WORDS & known for word in words), False])[column.codes]
    unclear = np.array([*(word not in known for word in words), False])[column.codes]
    if unclear.any():
        fails[unclear] = event_flags(column.table[unclear], column.name, failed)
    return fails


def order_states(labels: list[str], moves: Array, given: Sequence[Any] | None) -> list[str]:
    """The labels from best to worst. `moves` has a row of two indices for each change of state."""
    if given is not None:
        known = {label_of(label): label for label in labels}
        order = [known.pop(label_of(value), str(value)) for value in given]
        if known:
            raise InputError(
                f"states: must list every state, but leaves out {listed(known.values())}"
            )
        return order
    numbers = [number_in(label) for label in labels]
    if None not in numbers and len(set(numbers)) == len(numbers):
        values = np.array(numbers, dtype=float)
        falling = np.sign(np.diff(values[moves])).sum() < 0
        return [labels[index] for index in np.argsort(-values if falling else values)]
    # The commonest moves settle the order. A rarer one that goes against them is a regrading.
    leads = np.eye(len(labels), dtype=bool)
    kinds, counts = np.unique(moves @ [len(labels), 1], return_counts=True)
    for before, after in zip(
        *np.divmod(kinds[np.argsort(-counts, stable=True)], len(labels)), strict=True
    ):
        if not leads[after, before]:
            leads |= leads[:, [before]] & leads[[after]]
    # A state that no unit is seen to leave or enter can only be the one in which all start.
    alone = ~np.isin(np.arange(len(labels)), moves)
    leads[alone] = True
    if alone.sum() > 1 or not (leads | leads.T).all():
        raise _no_order(labels)
    return [labels[index] for index in np.argsort(leads.sum(axis=0))]


def _no_order(labels: list[str]) -> InputError:
    return InputError(
        f"states: the records do not show the order of {listed(labels)}; list them from best to "
        "worst with --states, and name any that means a failure with --failed"
    )
