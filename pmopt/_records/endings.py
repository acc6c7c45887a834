"""Whether each record ended in a failure, however the column says so."""

import shlex
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.columns import listed, refuse_rows
from pmopt._records.glossary import in_english
from pmopt._records.meanings import (
    FAILED,
    FAILED_BETWEEN,
    FAILED_EARLIER,
    SUSPENDED,
    answer_of,
    label_of,
    meaning_of,
    says_only_failed,
    verdict_of,
)
from pmopt._records.roles import CENSORING, MODE, SPARED
from pmopt._records.traits import Column

_UNKNOWN = -1
_TICKS = {"x", "✓", "✔"}
_NO_MODE = {"none", "na", "no", "0", "-", "s", "nil", "good", "pass", "healthy", "normal"}
_EITHER = {"removed", "removal", "replaced", "replacement", "scrapped", "overhaul", "maintenance"}
_EITHER |= {"spare", "moved"}
"""Words that tell what was done to a unit, but not whether it had failed."""
_UNSURE = {"unknown", "other", "missing", "lost", "tbd", "?"}


@dataclass
class Endings:
    """How each row's record ended."""

    kinds: Array
    """For each row: SUSPENDED, FAILED, FAILED_EARLIER or FAILED_BETWEEN."""
    words: dict[Any, int]
    """The same for each distinct cell."""
    doubts: list[str] = field(default_factory=list)
    """Warnings of what was deduced, and not written."""


def read_endings(
    column: Column, failed: Any = None, running: Any = False, deduce: bool = False
) -> Endings:
    """Read a column of events. Rows that are known to be `running` may be empty.

    With `deduce`, words that are not known are failures where all the known ones are suspensions.
    """
    cells, codes = list(column.distinct), column.codes
    doubts: list[str] = []
    labels = [label_of(cell) for cell in cells]
    inverted = _is_inverted(column)
    if labels and set(labels) <= _TICKS and failed is None:
        return Endings(((codes >= 0) != inverted).astype(int), {})
    of_modes = names_modes(column)
    _refuse(column, (codes < 0) & ~np.asarray(running | of_modes), "has no value")
    if failed is None and inverted and not SPARED.is_named(column) and {"0", "1"} & set(labels):
        failed = _value_of_failures(column, labels, running, doubts)
    if failed is not None:
        meanings = _as_given(column, labels, failed, doubts)
    elif of_modes:
        meanings = [mode_meaning(cell) for cell in cells]
    else:
        meanings = _as_written(cells, inverted)
        if deduce and _UNKNOWN in meanings and _others_must_be_failures(column, meanings):
            new = [cell for cell, one in zip(cells, meanings, strict=True) if one == _UNKNOWN]
            doubts.append(
                f"in column '{column.name}', every row with {listed(new)} is read as a failure; "
                "--failed changes that"
            )
            meanings = [FAILED if one == _UNKNOWN else one for one in meanings]
    kinds = np.array([*meanings, SUSPENDED])[codes]
    if _UNKNOWN in meanings:
        sure = [cell for cell, one in zip(cells, meanings, strict=True) if one == FAILED]
        example = "".join(f" --failed {shlex.quote(str(cell)[:40])}" for cell in sure[:4])
        advice = f"say which values are failures with --failed{example and f', as in{example}'}"
        _refuse(column, kinds == _UNKNOWN, f"is not a known event, such as 1/0 or F/S; {advice}")
    return Endings(kinds, dict(zip(cells, meanings, strict=True)), doubts)


def names_modes(column: Column) -> bool:
    """Whether a column says how units failed, and not merely whether."""
    if not MODE.weigh(column):
        return False
    if MODE.is_named(column):
        return True
    return column.is_text and not any(map(says_only_failed, column.common))


def _is_inverted(column: Column) -> bool:
    """Whether the header asks if the unit did not fail."""
    asks = CENSORING.header_weight(column) > 0 or SPARED.is_named(column)
    return asks and not column.says("not failed failure")


def _as_written(cells: list[Any], inverted: bool) -> list[int]:
    truths = {label_of(cell) for cell in cells} <= {"t", "f"} and "t" in map(label_of, cells)

    def meaning(cell: Any) -> int:
        if truths:  # F is then false, not failed
            return int((label_of(cell) == "t") != inverted)
        if (answer := answer_of(cell)) is not None and label_of(cell) != "t":
            return int(answer != inverted)
        found = meaning_of(cell)
        found = verdict_of(cell) if found is None else found
        return _UNKNOWN if found is None else found

    return [meaning(cell) for cell in cells]


def _as_given(column: Column, labels: list[str], failed: Any, doubts: list[str]) -> list[int]:
    """The cells that are not listed are suspensions, unless they say "failed by this age"."""
    wanted = list(failed) if isinstance(failed, list | tuple | set) else [failed]
    if absent := [value for value in wanted if label_of(value) not in labels]:
        raise InputError(
            f"failed: column '{column.name}' has {listed(column.distinct)}, but no {absent[0]!r}"
        )
    chosen = {label_of(value) for value in wanted}
    inexact = {label: meaning_of(label) for label in labels if not names_modes(column)}
    # MATLAB and SurPyval write 0 for a failure, 1 for a suspension, -1 and 2 for the inexact kinds.
    if set(labels) <= {"-1", "0", "1", "2"}:
        censoring = _is_inverted(column) or column.spellings == {"c"}
        if {"-1", "0", "1"} <= set(labels) or (censoring and "1" not in chosen):
            inexact |= {"-1": FAILED_EARLIER, "2": FAILED_BETWEEN if "0" in chosen else None}
    meanings = [
        max(int(label in chosen), kind if (kind := inexact.get(label) or 0) > FAILED else 0)
        for label in labels
    ]
    spared = [label for label, one in zip(labels, meanings, strict=True) if one == SUSPENDED]
    if column.is_numbers and len(spared) > 1:
        doubts.append(f"in column '{column.name}', {listed(spared)} are all read as suspensions")
    return meanings


def mode_meaning(cell: Any) -> int:
    """What a cell among failure modes says. A single letter may be a mode."""
    label = label_of(cell)
    coded = len(label) == 1 or label in ("left", "right")
    if label in _NO_MODE or (not coded and meaning_of(cell) == SUSPENDED):
        return SUSPENDED
    either = meaning_of(cell) is None and _EITHER.intersection(in_english(cell))
    return _UNKNOWN if either else FAILED


def _others_must_be_failures(column: Column, meanings: list[int]) -> bool:
    new = [cell for cell, one in zip(column.distinct, meanings, strict=True) if one == _UNKNOWN]
    labels = set(map(label_of, new))
    if SUSPENDED not in meanings or any(map(says_only_failed, column.distinct)) or labels & _UNSURE:
        return False
    if not column.is_text or any(answer_of(cell) is not None for cell in column.distinct):
        return False
    if len(labels) == 1 and FAILED not in meanings:
        return True
    worded = min(map(len, labels)) > 2 and _UNKNOWN not in map(mode_meaning, new)
    return worded and len(meanings) <= len(column.cells) / 2


def _value_of_failures(column: Column, labels: list[str], running: Any, doubts: list[str]) -> int:
    """Whether 0 or 1 is a failure under a name such as "censored", if another column shows it."""
    flags = np.array([*labels, ""])[column.codes]
    evidence = {"the units with no date of removal": np.broadcast_to(running, flags.shape)}
    for other in column.beside:
        if other.is_dates and other.says("failure fail failed"):
            described = other.cells.notna().to_numpy()
        elif MODE.is_named(other):
            modes = [mode_meaning(cell) == FAILED for cell in other.distinct]
            described = np.array([*modes, False])[other.codes]
        else:
            continue
        if len(set(flags[described])) == 1 < len(labels):
            evidence[f"column '{other.name}'"] = ~described
    if set(labels) <= {"0", "1"}:
        for witness, unfailed in evidence.items():
            if (seen := set(flags[unfailed])) in ({"0"}, {"1"}):
                value = 1 - int(seen.pop())
                doubts.append(
                    f"in column '{column.name}', {value} is read as a failure, going by {witness}; "
                    "--failed changes that"
                )
                return value
    raise InputError(
        f"column '{column.name}' is ambiguous, as some programs write 1 there for a failure and "
        "others for a suspension; give --failed 0 if 1 means censored, or else --failed 1"
    )


def _refuse(column: Column, bad: Array, reason: str) -> None:
    refuse_rows(column.table, bad, column.name, reason)
