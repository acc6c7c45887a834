"""`fit_states`. Failures and changes of state have separate likelihoods, each fitted alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pmopt._core.errors import InputError, check_choice
from pmopt._core.types import FrozenDict
from pmopt._fitting.life.estimate import Estimate, estimate
from pmopt._fitting.life.families import FAMILIES
from pmopt._fitting.life.region import check_confidence
from pmopt._fitting.states.hazard import LINKS, LinkedLives, sojourns_in
from pmopt._fitting.states.result import HazardEstimate, StatesFit
from pmopt._records.clock import Clock
from pmopt._records.states.declared import find_columns
from pmopt._records.states.sightings import Reader
from pmopt._records.states.stays import Stays, cut_into_stays

_HEAD_START = 4.0  # in AIC, for the Weibull and the exponential link, which are the usual choices
_FEW_EVENTS = 10


def fit_states(
    records: Any,
    *,
    baseline: str | None = None,
    link: str | None = None,
    sojourn: str | None = None,
    shape: float | None = None,
    confidence: float = 0.95,
    unit: Any = None,
    time: Any = None,
    state: Any = None,
    event: Any = None,
    start: Any = None,
    installed: Any = None,
    states: Sequence[Any] | None = None,
    failed: Any = None,
    time_unit: str | None = None,
) -> StatesFit:
    """Fit a hazard-replacement model to a DataFrame of units' changes of state and failures.

    A long table has a row for each change and one for each unit's end. A wide table has a row for
    each unit, with a column for the age at which it entered each state.

    Args:
        baseline, sojourn: "weibull", "lognormal", "gamma", "loglogistic", "gompertz" or
            "exponential". By default a Weibull, unless another's AIC is lower by more than 4.
        link: "exponential" for multipliers exp(rate·state), or "free" for any that do not fall.
            By default exponential, unless the AIC of free is lower by more than 4.
        shape: fixes the shape (for a lognormal, sigma) of the baseline.
        confidence: the level of the intervals.
        unit, time, state, event: the columns of units' names, of ages or dates, of states, and of
            whether a row is a failure. Columns with usual names are found unaided.
        start: the column of each row's first age, where a row is a stay that ends at `time`.
        installed: the column of each unit's date of installation.
        states: the states from best to worst; for a wide table, their columns.
        failed: the value or values that mean a failure, in the event column or else the states'.
        time_unit: the unit of the ages. Ages from dates are converted to it; the default is days.
    """
    check_confidence(confidence)
    for name, choice, choices in (
        ("baseline", baseline, FAMILIES),
        ("link", link, LINKS),
        ("sojourn", sojourn, FAMILIES),
    ):
        if choice is not None:
            check_choice(name, choice, choices)
    if isinstance(states, str):
        states = [name.strip() for name in states.split(",")]
    if states is not None and not 0 < len(set(states)) == len(states):
        raise InputError(f"states: must list each state once, got {states!r}")
    given = {"unit": unit, "time": time, "state": state, "event": event, "start": start}
    reading = find_columns(records, given | {"installed": installed}, states)
    reader = Reader(reading, Clock(time_unit), failed)
    stays, notes = cut_into_stays(reader, states)
    hazards = _fit_hazard(
        stays, baseline or ("weibull" if shape is not None else None), link, shape
    )
    sojourns = [_fit_sojourn(stays, number, sojourn) for number in range(len(stays.labels) - 1)]
    entering = {f"entry {n}": one.name for n, one in enumerate(reading.found.pop("entry", ()), 1)}
    columns = FrozenDict(reading.headers | entering)
    fit = StatesFit(columns, confidence, reader.clock.unit, (), stays, hazards, tuple(sojourns))
    return replace(fit, notes=(*notes, *_cautions(fit, shape)))


def _fit_hazard(
    stays: Stays, dist: str | None, link: str | None, shape: float | None
) -> tuple[HazardEstimate, ...]:
    if not stays.failed.any():
        raise InputError(
            "there is no estimate, as no unit failed; if some did, say which value of the event or "
            "state column means a failure with --failed"
        )
    lives = LinkedLives.from_stays(stays, "exponential")
    links = [link] if link else list(LINKS if lives.counts.size > 2 else LINKS[:1])
    if lives.counts.size > 1 and lives.failed in lives.counts[[0, -1]]:
        if link == "exponential":
            where = "first" if lives.counts[0] else "last"
            raise InputError(
                f"there is no exponential link, as every failure is in the {where} state; "
                "use --link free"
            )
        links = ["free"]
    found, reasons = [], []
    for linked in (replace(lives, link=name) for name in links):
        for family in [dist] if dist else FAMILIES:
            try:
                found.append(HazardEstimate(estimate(linked, family, shape), linked))
            except InputError as error:
                reasons.append(str(error))
    if not found or (dist is None and all(each.baseline.dist == "exponential" for each in found)):
        raise InputError(f"baseline: {reasons[0]}")

    def score(each: HazardEstimate) -> float:
        unusual = (each.baseline.dist != "weibull") + (each.lives.link != "exponential")
        return each.aic + _HEAD_START * unusual

    return tuple(sorted(found, key=score))


def _fit_sojourn(stays: Stays, state: int, dist: str | None) -> tuple[Estimate, ...]:
    lives = sojourns_in(stays, state)
    found, reasons = [], []
    for family in [dist] if dist else FAMILIES:
        try:
            found.append(estimate(lives, family))
        except InputError as error:
            reasons.append(str(error).partition(". ")[0])
    if not found:
        reason = reasons[0].replace("failure times", "stays").replace("failure", "move")
        hint = "; try --sojourn exponential" if dist not in (None, "exponential") else ""
        raise InputError(f"the sojourn in state '{stays.labels[state]}': {reason}{hint}")
    return tuple(sorted(found, key=lambda each: each.aic + _HEAD_START * (each.dist != "weibull")))


def _cautions(fit: StatesFit, shape: float | None) -> list[str]:
    notes = []
    counts, multipliers = fit._counts, np.array(fit.multipliers)
    if shape is not None:
        notes.append(f"The shape is fixed at {shape:g}, so the limits ignore any doubt about it.")
    if fit._stays.failed.sum() < _FEW_EVENTS:
        notes.append(f"With under {_FEW_EVENTS} failures, the estimates and limits are rough.")
    for state, count in enumerate(counts[:-1]):
        if count["moved_on"] < _FEW_EVENTS:
            notes.append(f"Only {count['moved_on']} left state {state}, so its sojourn is rough.")
    for state in np.flatnonzero(multipliers == 0).tolist():
        notes.append(
            f"No unit failed in state {state}, so the model never fails there; "
            "see the upper limit of its multiplier."
        )
    rises = np.diff(multipliers)
    if (rises < 0).any():
        notes.append("The hazard falls as the state worsens; check the order of the states.")
    for state in np.flatnonzero((rises == 0) & (multipliers[1:] > 0)).tolist():
        notes.append(
            f"State {state + 1} shows no more risk than state {state}; they share a value."
        )
    return notes
