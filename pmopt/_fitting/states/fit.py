"""`fit_states`: read the histories, fit them, and say what to be wary of."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pmopt._core.errors import InputError, check_choice
from pmopt._core.parameters import is_number
from pmopt._fitting.life.checks import splitting
from pmopt._fitting.life.families import FAMILIES
from pmopt._fitting.life.region import check_confidence
from pmopt._fitting.states.dated import fit_dated
from pmopt._fitting.states.fitted import LINKS, Fitted
from pmopt._fitting.states.inspected import fit_inspected
from pmopt._fitting.states.result import StatesFit
from pmopt._records.states.histories import Histories, read_histories
from pmopt._records.states.stays import Stays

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
    inspected: str | None = None,
    every: float | None = None,
) -> StatesFit:
    """Fit a hazard-replacement model to a DataFrame of units' changes of state and failures.

    A long table has a row for each change or inspection, and one for each unit's end. A wide table
    has a row for each unit, with a column for the age at which it entered each state.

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
        inspected: what only an inspection reveals: "none", "changes" of state, or "all", which is
            failures too. By default the records show it.
        every: the time between inspections, where those that found no change have no row.
    """
    check_confidence(confidence)
    for name, choice, choices in (
        ("baseline", baseline, FAMILIES),
        ("link", link, LINKS),
        ("sojourn", sojourn, FAMILIES),
    ):
        if choice is not None:
            check_choice(name, choice, choices)
    if shape is not None:
        baseline = baseline or "weibull"
        if not (is_number(shape) and 0 < shape < math.inf):
            raise InputError(f"shape: must be a positive number, got {shape!r}")
        if FAMILIES[baseline].shape_name is None:
            raise InputError(f"shape: the {baseline} distribution has none to fix")
    given = {"unit": unit, "time": time, "state": state, "event": event, "start": start}
    histories = read_histories(
        records,
        given | {"installed": installed},
        states=states,
        failed=failed,
        time_unit=time_unit,
        inspected=inspected,
        every=every,
    )
    if not histories.lives.failed.any():
        raise InputError(
            "there is no estimate, as no unit failed; if some did, say which value of the event or "
            "state column means a failure with --failed"
        )
    if isinstance(seen := histories.seen, Stays):
        fitted = fit_dated(seen, baseline, link, sojourn, shape)
    else:
        fitted = fit_inspected(seen, baseline, link, sojourn, shape)
    notes = (*histories.notes, *fitted.notes, *_cautions(histories, fitted, shape))
    return StatesFit(histories.columns, confidence, histories.time_unit, notes, histories, fitted)


def _cautions(histories: Histories, fitted: Fitted, shape: float | None) -> list[str]:
    notes, multipliers = [], np.array(fitted.multipliers)
    for group in splitting(histories.lives, histories.unused):
        notes.append(
            f"Lives differ with column '{group.column}', which this fit pools; "
            "fit each of its groups apart."
        )
    if shape is not None:
        notes.append(f"The shape is fixed at {shape:g}, so the limits ignore any doubt about it.")
    if histories.lives.failed.sum() < _FEW_EVENTS:
        notes.append(f"With under {_FEW_EVENTS} failures, the estimates and limits are rough.")
    for state, count in enumerate(histories.seen.tally()[:-1, 1]):
        if count < _FEW_EVENTS:
            notes.append(f"Only {count} left state {state}, so its sojourn is rough.")
    for state in np.flatnonzero(multipliers == 0).tolist():
        notes.append(
            f"No unit failed in state {state}, so the model never fails there; "
            "see the upper limit of its multiplier."
        )
    rises = np.diff(multipliers)
    rises[np.abs(rises) < 1e-3 * multipliers[1:]] = 0
    if (rises < 0).any():
        notes.append("The hazard falls as the state worsens; check the order of the states.")
    for state in np.flatnonzero((rises == 0) & (multipliers[1:] > 0)).tolist():
        notes.append(
            f"State {state + 1} shows no more risk than state {state}; they share a value."
        )
    return notes
