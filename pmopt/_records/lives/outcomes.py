"""How each row's life ended: by its column of events, or of modes, or else by failure."""

from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.columns import listed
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

_INSPECTION_WORDS = "inspection inspected inspect checked check examined examination survey finding"
_MOST_LABELS = 1000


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
        short = column.is_whole or all(len(label_of(cell)) <= 2 for cell in column.distinct)
        sided = any({meaning_of(c), verdict_of(c)} != {None} for c in column.distinct)
        return short or sided or (foreign and column.is_text and not column.says("type"))

    others = [*reading.unused, *reading.found.get("mode", ())]
    if flags := [column.name for column in others if could_mark(column)]:
        point_elsewhere(reading.surveyed, "life")
        raise InputError(
            f"event: no column has a usual name, though {listed(flags)} could mark failures; name "
            "it with --event and its failures with --failed, or give --event none if every unit failed"
        )
    if others or "removed" in reading:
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


def were_inspected(source: Source, spans: Spans, clock: Column) -> bool:
    """Whether a failure's age is that at which it was found, and not that at which it failed."""
    if source.options.ages is not None:
        return source.options.ages == "inspected"
    event, failed = source.reading.get("event"), spans.failed
    if event is None or failed.all() or (spans.lower < spans.last_age).any():
        return False
    if clock.says(_INSPECTION_WORDS) or event.says(_INSPECTION_WORDS):
        return not clock.says("failure since or")
    spared = [cell for cell, kind in source.words.items() if kind == SUSPENDED]
    plain = all(answer_of(cell) is not None or label_of(cell) == "ok" for cell in spared)
    passes = event.says("pass passed") or any(
        in_english(c)[:1] in (["pass"], ["passed"], ["p"], ["go"]) for c in spared
    )
    judged = passes or any(verdict_of(cell) is not None for cell in spared)
    found = event.says("cracked defective") or any(verdict_of(c) == FAILED for c in source.words)
    judged = judged or (plain and (found or event.says("result")))
    if not judged and not clock.has_at_most(12):
        return False
    seen = np.unique(spans.lower[~failed])
    if not failed.any() or (seen < spans.lower[failed].max()).sum() < 2:
        return False  # as in a test that all survivors pass at its end
    shared = np.isin(spans.lower[failed], seen).mean() >= 0.5
    gridded = shared and len(np.unique(spans.lower)) <= spans.count.sum() / 2.5
    choice = "--ages inspected if a unit may have failed at any time before"
    if judged and (gridded or clock.says("tested test")):
        return True
    if passes or (judged and found):
        raise InputError(
            f"column '{event.name}' reads as the results of inspections; give {choice} its age in "
            f"'{clock.name}', or --ages exact if it failed at that age"
        )
    if gridded:
        source.doubts.append(
            f"failures and suspensions share a few ages, which are read as exact; give {choice}"
        )
    return False


def failure_modes(source: Source) -> Grouping | None:
    """The column that says how units failed, if there is one."""
    reading = source.reading
    if "mode" in reading:
        return grouping(reading["mode"])
    event = reading.get("event")
    if event is None or "mode" in reading.given:
        return None
    named = [cell for cell, kind in source.words.items() if kind == FAILED]
    told = event.is_text and sum(not says_only_failed(c) and len(str(c)) > 2 for c in named) > 1
    return grouping(event) if told or names_modes(event) else None
