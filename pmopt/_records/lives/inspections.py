"""Whether a failure's age is that at which it failed, or that at which it was found."""

import numpy as np

from pmopt._core.errors import InputError
from pmopt._records.glossary import in_english
from pmopt._records.lives.spans import Source, Spans
from pmopt._records.meanings import FAILED, SUSPENDED, answer_of, label_of, verdict_of
from pmopt._records.traits import Column

_INSPECTING = "inspection inspected inspect checked check examined examination survey finding"
_POSSIBLE, _LIKELY, _PLAIN = 1, 2, 3
_PASSES = (["pass"], ["passed"], ["p"], ["go"])
_CHOICE = "--ages inspected if a unit may have failed at any time before"


def were_inspected(source: Source, spans: Spans) -> bool:
    """A header may say so. So do an inspector's words, if passes and failures share their ages."""
    reading = source.reading
    if source.options.ages is not None:
        return source.options.ages == "inspected"
    event, clock = reading.get("event"), reading.get("time") or reading["removed"]
    if event is None or spans.failed.all() or (spans.lower < spans.upper)[spans.failed].any():
        return False
    if clock.says(_INSPECTING) or event.says(_INSPECTING):
        return not clock.says("failure since or")
    judged = _weigh_verdicts(source, event)
    if not spans.failed.any() or not (judged or clock.has_at_most(12)):
        return False
    failures, passes = spans.lower[spans.failed], np.unique(spans.lower[~spans.failed])
    if (passes < failures.max()).sum() < 2:
        return False  # as in a test that all survivors pass at its end
    few_ages = len(np.unique(spans.lower)) <= spans.count.sum() / 2.5
    shared = few_ages and np.isin(failures, passes).any()
    if judged >= _LIKELY and (shared or clock.says("tested test")):
        return True
    if judged == _PLAIN or (judged and shared):
        raise InputError(
            f"column '{event.name}' reads as the results of inspections; give {_CHOICE} its age in "
            f"'{clock.name}', or --ages exact if it failed at that age"
        )
    if shared or judged >= _LIKELY:
        message = f"failures' ages in '{clock.name}' are read as exact, but may be of inspections"
        source.doubts.append(f"{message}; give {_CHOICE}")
    return False


def _weigh_verdicts(source: Source, event: Column) -> int:
    """How surely the events are an inspector's: "OK" may be, and "pass" plainly is."""
    spared = [cell for cell, kind in source.words.items() if kind == SUSPENDED]
    if event.says("pass passed") or any(in_english(cell) in _PASSES for cell in spared):
        return _PLAIN
    good = any(verdict_of(cell) is not None or label_of(cell) == "ok" for cell in spared)
    if not (good or all(answer_of(cell) is not None for cell in spared)):
        return 0
    if event.says("cracked"):
        return _PLAIN
    damaged = event.says("defective result") or FAILED in map(verdict_of, source.words)
    return _LIKELY if damaged else _POSSIBLE * good
