"""What a cell's words say of how a record ended."""

from typing import Any

import numpy as np

from pmopt._records.glossary import in_english, words_of

SUSPENDED, FAILED, FAILED_EARLIER, FAILED_BETWEEN = range(4)


def _set(words: str) -> set[str]:
    return set(words.split())


_FAILING = _set(
    "fail fails failed failure failures dead died death broken broke breakdown corrective "
    "unplanned unscheduled emergency"
)
_PREVENTIVE = _set(
    "preventive preventively preventative preventatively planned scheduled pm ppm precaution "
    "precautionary proactive proactively routine opportunistic opportunity expired"
)
_SPARED = _PREVENTIVE | _set(
    "suspended censored survived survivor survivors surviving unfailed "
    "nff ntf cnd rtok unconfirmed upgrade upgraded retrofit modification obsolete obsolescence "
    "sold stolen relocated transferred cannibalised cannibalized retired decommissioned withdrawn "
    "runout"
)
# These say that a unit works only where nothing more is said: "running hot" is a failure mode.
_WORKING = _set(
    "running working operating operational operation functioning functional alive active ok okay "
    "service serviceable use intact ongoing online installed fitted"
)
_ENDING = _set("end ended terminated")
_DENIABLE = _PREVENTIVE | _set("working functioning functional operational ok pass passed censored")
_PROVEN = _set("found confirmed reproduced detected")
_FILLERS = _set(
    "still in at of the is unit currently now yet test study trial observation record "
    "removed when tested normally"
)
_NEGATIONS = _set("no not non without never zero")
_FAULTS = _set(
    "fault faults defect defects trouble problem damage crack cracks leak issue issues problems"
)
_CODES = {
    FAILED: "f event exact uncensored cm nok",
    SUSPENDED: "s c r rc suspension suspensions suspend susp censor cens right "
    "rightcensored rcensored inservice "
    "notfailed nofailure stillrunning nothingfound falsealarm "
    "couldnotduplicate cannotduplicate notapplicable",
    FAILED_EARLIER: "l lc left leftcensored lcensored",
    FAILED_BETWEEN: "i ic if interval intervalcensored icensored intervalfailure intervalfailed",
}
_CODED = {code: meaning for meaning, codes in _CODES.items() for code in codes.split()}
_PASSING = _set(
    "p pass passed good go sound healthy normal fine accept accepted uncracked clear io"
)
_REJECTED = _FAULTS | _set(
    "bad nogo nok ng nio reject rejected cracked defective faulty damaged leaking"
)
_ANSWERS = dict.fromkeys(("yes", "y", "true", "t", "1", "wahr", "vrai", "si"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0", "falsch", "faux", "falso"), False)


def label_of(value: Any) -> str:
    """One spelling for the ways of writing a cell: 1, 1.0 and "1"; "In use" and "in-use"."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    try:
        return f"{float(value):g}"
    except (TypeError, ValueError):
        return "".join(words_of(value)) or str(value)


def meaning_of(value: Any) -> int | None:
    """What a cell says of how a record ended, where its words alone show that."""
    if (label := label_of(value)) in _CODED:
        return _CODED[label]
    said = in_english(value)
    words = [word for word in said if word not in _FILLERS]
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        denied = before in _NEGATIONS
        if word in _FAILING | _FAULTS and (denied or (after == "not" and words[-1] in _PROVEN)):
            return SUSPENDED
        if denied and word in _DENIABLE:
            return FAILED
    if _FAILING.intersection(words):
        return FAILED
    if _NEGATIONS.intersection(words) or not words:
        return None
    ending = _ENDING | (_set("stopped completed") if "test" in said else set())
    works = set(words) <= _WORKING | ending | _PASSING and not set(words) <= _PASSING
    going = "still" in said and _REJECTED.isdisjoint(words)
    return SUSPENDED if _SPARED.intersection(words) or works or going else None


def verdict_of(value: Any) -> int | None:
    """The same for the words of an inspector, such as pass and cracked."""
    label = "".join(in_english(value))
    return SUSPENDED if label in _PASSING else FAILED if label in _REJECTED else None


def answer_of(value: Any) -> bool | None:
    """Whether a cell says yes or no."""
    label = label_of(value)
    return _ANSWERS.get("".join(in_english(value)) if label.isalpha() else label)


def says_only_failed(value: Any) -> bool:
    """Whether a cell says that the unit failed, and nothing of how."""
    words = set(in_english(value)) - _FILLERS
    return meaning_of(value) == FAILED and (label_of(value) in _CODED or words <= _FAILING)


def says_working(value: Any) -> bool:
    """Whether a cell says that the unit is still in service, and not that it was taken out."""
    words = set(in_english(value)) - _FILLERS
    return bool(words) and words <= _WORKING | _PASSING


def says_preventive(cell: Any) -> bool:
    """Whether a cell speaks of planned work."""
    return not _PREVENTIVE.isdisjoint(in_english(cell)) and meaning_of(cell) == SUSPENDED
