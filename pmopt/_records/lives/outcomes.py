"""How each row's life ended: by its column of events, or of modes, or else by failure."""

import re
from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.columns import listed, refuse_rows
from pmopt._records.endings import mode_meaning, names_modes, read_endings
from pmopt._records.events import EVENT, names_suspensions
from pmopt._records.glossary import in_english, words_of
from pmopt._records.kinds import point_elsewhere
from pmopt._records.lives.spans import Grouping, Source, Spans, grouping
from pmopt._records.meanings import (
    FAILED,
    SUSPENDED,
    answer_of,
    label_of,
    meaning_of,
    says_only_failed,
    says_working,
    verdict_of,
)
from pmopt._records.roles import HINTED, MODE, TRAIT_WORDS, UNIT
from pmopt._records.traits import Column

_MOST_LABELS, _MOST_MODES = 1000, 12


def read_outcomes(source: Source, otherwise: Any = FAILED, running: Any = False) -> Array:
    """Each row's kind of ending. Rows that are known to be `running` need not say."""
    reading = source.reading
    if "event" not in reading and "event" not in reading.given and _modes_tell_all(source):
        reading.found["event"] = reading.found.pop("mode")
    if "event" not in reading:
        if source.options.failed is not None:
            raise InputError("failed: there is no column of events; name it with --event")
        if "event" not in reading.given and reading.layout in ("ages", "dates"):
            _question_all_failed(source, running)
        return np.broadcast_to(otherwise, len(reading.table))
    column = reading["event"]
    if (column.codes < 0).any():
        for other in (other for other in reading.unused if names_suspensions(other)):
            running = running | _rows(other, says_working)
    try:
        endings = read_endings(column, source.options.failed, running, deduce=True)
    except InputError:
        if not (reading.given or source.options.renewed or source.options.failed is not None):
            point_elsewhere(reading.surveyed, "life")
        raise
    source.words, source.doubts = endings.words, source.doubts + endings.doubts
    _question_rivals(source, endings.kinds)
    return endings.kinds


def _rows(column: Column, test: Any) -> Array:
    """The rows whose cells pass a test."""
    if not column.has_at_most(_MOST_LABELS):
        return np.zeros(len(column.cells), bool)
    return np.array([*map(test, column.distinct), False], bool)[column.codes]


def _is_spared(cell: Any) -> bool:
    label = label_of(cell)
    return len(label) > 1 and label != "right" and meaning_of(cell) == SUSPENDED


def _modes_tell_all(source: Source) -> bool:
    modes = source.reading.get("mode")
    if modes is None or source.options.failed is not None:
        return modes is not None
    if MODE.is_named(modes):
        return any(mode_meaning(cell) != FAILED for cell in modes.common)
    return names_suspensions(modes) and len(modes.common) <= len(modes.sample) / 2


def _question_all_failed(source: Source, running: Any) -> None:
    """With no column of events, stop if another could be one, and otherwise say so."""
    reading = source.reading
    times = reading.get("time") or reading["removed"]
    of_failures = times.says("failure failures failed tbf ttf mtbf")
    foreign = not times.words & {"t", "x"} and (
        in_english(times.name) != words_of(times.name) or reading.weights.get("time", 9) < HINTED
    )

    def could_mark(column: Column) -> bool:
        if names_suspensions(column) and not column.says("side position"):
            return True
        if column is reading.get("mode"):
            return bool(((column.codes < 0) & ~np.asarray(running)).any())
        if column.says("failures failed faults breakdowns") and column.is_counts:
            return not (column.numbers_rows or column.time_unit)
        if column.is_dates or column.is_constant or not column.has_at_most(3):
            return False
        if {answer_of(cell) for cell in column.distinct} == {True, False}:
            return True
        if of_failures or not column.is_code or column.says(TRAIT_WORDS) or UNIT.weigh(column):
            return False
        short = column.is_whole or all(re.fullmatch(r"\D\D?", label_of(c)) for c in column.distinct)
        sided = any({meaning_of(c), verdict_of(c)} != {None} for c in column.distinct)
        return short or sided or (foreign and column.is_text and not column.says("type"))

    others = [*reading.unused, *reading.found.get("mode", ())]
    if flags := [column.name for column in others if could_mark(column)]:
        point_elsewhere(reading.surveyed, "life")
        raise InputError(
            f"event: no column has a usual name, though {listed(flags)} could mark failures; "
            "name it with --event and its failures with --failed, "
            "or give --event none if every unit failed"
        )
    if (others or "removed" in reading) and not of_failures:
        what = "removal" if "removed" in reading else "record"
        source.doubts.append(
            f"no column of events is found, so every {what} is a failure; see --event"
        )


def _question_rivals(source: Source, kinds: Array) -> None:
    """Speak up where another column says "preventive" or the like of a row that is a failure."""
    reading = source.reading
    for other in [*reading.found.get("mode", ()), *reading.unused]:
        if not names_suspensions(other) or not (MODE.weigh(other) or EVENT.weigh(other)):
            continue
        clash = _rows(other, _is_spared) & (kinds != SUSPENDED)
        if clash.any():
            message = (
                f"column '{other.name}' has {listed(other.cells[clash].unique(), 3)} in rows that "
                f"'{reading['event'].name}' makes failures; name the one to go by with --event"
            )
            if MODE.weigh(other) and "event" not in reading.given:
                raise InputError(f"event: {message}")
            if "event" not in reading.given:
                source.doubts.append(message)


def failure_modes(source: Source, spans: Spans) -> Grouping | None:
    """The column that says how units failed, if there is one."""
    reading = source.reading
    event, column = reading.get("event"), reading.get("mode")
    if "mode" in reading.given:
        return grouping(column) if column else None
    if column is None and event is not None:
        named = [cell for cell, kind in source.words.items() if kind == FAILED]
        told = sum(not says_only_failed(cell) and len(str(cell)) > 2 for cell in named) > 1
        column = event if (event.is_text and told) or names_modes(event) else None
    column = column or next((c for c in reading.unused if _describes_failures(c, spans)), None)
    if column is None:
        return None
    modes = grouping(column)
    failed, spared = (modes.codes[spans.row[rows]] for rows in (spans.failed, ~spans.failed))
    if column is not event:
        if np.isin(spared, failed[failed >= 0]).sum() > len(spared) / 2:
            del reading.found["mode"]  # units in service have them too, as with modes of operation
            return None
        reading.found["mode"] = [column]
    if (event is None or column is event) and source.options.failed is None:
        _question_test_end(column, spans)
    return modes


def _describes_failures(column: Column, spans: Spans) -> bool:
    """Whether a column's few labels stand beside the failures alone."""
    if not column.is_text or column.says(TRAIT_WORDS) or not column.has_at_most(_MOST_MODES):
        return False
    described = (column.codes >= 0) & ~_rows(column, _is_spared)
    same = not spans.failed.all() and (described[spans.row] == spans.failed).all()
    return bool(same) and len(np.unique(column.codes[described])) > 1


def _question_test_end(modes: Column, spans: Spans) -> None:
    """Units that all "failed" in one way at the greatest age are those left when a test ended."""
    codes = modes.codes[spans.row]
    longest = spans.failed & (spans.lower == spans.last_age.max(initial=0.0))
    if spans.count[longest].sum() >= 3 and ((codes == codes[longest][0]) == longest).all():
        reason = (
            "is only at the greatest age, and may be no failure; "
            "name its column with --event, and the failures with --failed"
        )
        refuse_rows(modes.table, modes.codes == codes[longest][0], modes.name, reason)
