"""Fitting inspected units, whose failures and changes of state share one likelihood."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from pmopt._core.errors import InputError, NumericalError
from pmopt._core.types import Array
from pmopt._fitting.life.families import FAMILIES
from pmopt._fitting.states.coordinates import SHARPNESS, Candidate, Form
from pmopt._fitting.states.fitted import HEAD_START, Fitted, Intervals, handicapped
from pmopt._fitting.states.unseen import UnseenLikelihood
from pmopt._records.states.inspections import Inspections

MAX_STATES = 12
MAX_CHANGES = 100_000
"""Units times the changes of state that each could make."""

_CELLS = (6, 12, 24, 48)
_MOST_CELL_PAIRS = 15_000_000
_SETTLED = 0.3  # standard errors: halving the cells again would move a fit by a quarter of this
_MAX_STEPS = 300
_SLOPE_STEP, _BEND_STEP = 1e-6, 2e-3
_SPARSE = 1.5
_VAGUE = 1.5  # a standard error of a coordinate


class _Peak(NamedTuple):
    candidate: Candidate
    log_likelihood: float
    information: Array
    """Roughly."""
    converged: bool

    @property
    def aic(self) -> float:
        return 2 * self.candidate.point.size - 2 * self.log_likelihood

    def entry(self, part: int) -> dict[str, Any]:
        link = {} if part else {"link": self.candidate.link}
        return {"dist": self.candidate.forms[part].dist, **link, "aic": self.aic}


def fit_inspected(
    seen: Inspections,
    baseline: str | None,
    link: str | None,
    sojourn: str | None,
    shape: float | None,
) -> Fitted:
    """Choose each form that is not given, in turn. Then halve the cells until the fit settles."""
    units, states = seen.by.shape
    if states > MAX_STATES or units * (states - 1) > MAX_CHANGES:
        raise InputError(
            f"{units:,} inspected units in {states} states are past the limit of {MAX_STATES} "
            f"states or {MAX_CHANGES:,} possible changes; group the states, or fit a sample"
        )
    likelihood = UnseenLikelihood(seen, _CELLS[0])
    peak = _climb(
        likelihood, _first_guess(seen, baseline or "weibull", sojourn or "weibull", shape)
    )
    linked = [] if link == "free" else [peak]
    if link == "free" or (link is None and states > 2):
        linked.append(_climb(likelihood, peak.candidate.with_free_link()))
    peak, tried = min(linked, key=lambda one: handicapped(one.entry(0))), []
    for part in range(states):
        rivals = linked if part == 0 else [peak]
        if not (sojourn if part else baseline):
            others = (dist for dist in FAMILIES if dist != "weibull")
            rivals = [*rivals, *(_rival(likelihood, peak, part, dist) for dist in others)]
        peak, *_ = ranked = sorted(rivals, key=lambda one: handicapped(one.entry(part)))
        tried.append([one.entry(part) for one in ranked])
    moved = math.inf
    for cells in _CELLS[1:]:
        if moved > _SETTLED and units * (states - 1) * cells**2 <= _MOST_CELL_PAIRS:
            likelihood, rough = UnseenLikelihood(seen, cells), peak.candidate.point
            peak = _climb(likelihood, peak.candidate)
            shift = peak.candidate.point - rough
            moved = math.sqrt(abs(shift @ peak.information @ shift))
    if not peak.converged:
        raise NumericalError(
            "the fit to the inspections did not converge; try --sojourn exponential, or fix --shape"
        )
    best, covariance = peak.candidate, _covariance(likelihood, peak.candidate)
    notes = _doubts(best, covariance, seen.labels)
    for state, law in enumerate(best.laws.sojourns):
        windows = (seen.by - seen.after)[np.isfinite(seen.by[:, state + 1]), state + 1]
        if np.median(windows) > _SPARSE * law.ppf(0.5):
            notes.append(
                f"Inspections are much further apart than a stay in '{seen.labels[state]}', so its "
                "sojourn is rough, and leans on the choice of family."
            )
    notes.append(
        "The hazard_replacement model sees each change as it happens. A policy that waits for "
        "these inspections will cost more than it says."
    )
    if moved > 4 * _SETTLED:
        notes.append("Inspections are so far apart that the integral over unseen ages is rough.")
    return Fitted(
        (best.laws.baseline, *best.laws.sojourns),
        best.link,
        best.laws.multipliers,
        peak.log_likelihood,
        peak.aic,
        tried,
        partial(_limits, best, covariance),
        tuple(notes),
    )


def _first_guess(seen: Inspections, baseline: str, sojourn: str, shape: float | None) -> Candidate:
    """From changes at the middles of their windows."""
    entered = np.minimum((seen.after + seen.by) / 2, seen.end[:, None])
    spent = np.diff(entered, append=seen.end[:, None])
    moves = seen.tally()[:-1, 1]
    means = np.maximum(spent.sum(axis=0)[:-1] / moves, 0.02 * seen.end.mean())
    age = float(np.median(seen.end[seen.failed]))
    forms = (Form(baseline, age, shape), *(Form(sojourn, float(mean)) for mean in means))
    rate = 2.0 / len(means)
    exposure = spent.sum(axis=0) @ np.exp(rate * np.arange(len(forms))) / age
    usual = Form("weibull", age).law(np.array([math.log(seen.failed.sum() / exposure), 0.0]))
    parts = (forms[0].nearest(usual), *(np.zeros(form.size) for form in forms[1:]))
    return Candidate(forms, "exponential", (*parts, np.array([rate])))


def _rival(likelihood: UnseenLikelihood, peak: _Peak, part: int, dist: str) -> _Peak:
    """The fit with another family for one part. The others move too, if it then has a chance."""
    start = peak.candidate.with_family(part, dist)
    moving = np.append(
        start.places_of(part), start.places_of(len(start.forms))[: 0 if part else None]
    )
    rival = _climb(likelihood, start, moving, tolerance=0.02)
    return _climb(likelihood, rival.candidate) if rival.aic < peak.aic + HEAD_START / 2 else rival


def _climb(
    likelihood: UnseenLikelihood,
    start: Candidate,
    moving: Array | None = None,
    tolerance: float = 1e-4,
) -> _Peak:
    """Quasi-Newton steps: by the products of the units' own slopes, and near the top by BFGS."""
    axes = np.eye(start.point.size)[slice(None) if moving is None else moving]
    here, logs = start, likelihood(start.laws)
    information, step, slope, gain = np.eye(len(axes)), np.zeros(len(axes)), 0.0, math.inf
    for _ in range(_MAX_STEPS):
        beside = [likelihood(here.at(here.point + _SLOPE_STEP * axis).laws) for axis in axes]
        scores = (np.array(beside) - logs) / _SLOPE_STEP
        fall, slope = slope - scores.sum(axis=1), scores.sum(axis=1)
        if gain > 2:
            information = scores @ scores.T + 0.1 * np.eye(len(axes))
        elif fall @ step > 1e-12:
            push = information @ step
            information += np.outer(fall, fall) / (fall @ step) - np.outer(push, push) / (
                push @ step
            )
        step = np.linalg.solve(information, slope)
        if (gain := float(slope @ step)) < tolerance:
            return _Peak(here, float(logs.sum()), information, True)
        step /= max(1.0, np.abs(step).max())
        while (
            higher := likelihood((there := here.at(here.point + step @ axes)).laws)
        ).sum() <= logs.sum():
            if np.abs(step := step / 3).max() < 1e-7:
                return _Peak(here, float(logs.sum()), information, gain < 0.1)
        here, logs = there, higher
    return _Peak(here, float(logs.sum()), information, gain < 0.1)


def _covariance(likelihood: UnseenLikelihood, best: Candidate) -> Array:
    """The inverse of the likelihood's curvature. Where that is flat, the variance is vast."""

    def bend(shift: Array) -> float:
        sides = (likelihood(best.at(best.point + sign * shift).laws).sum() for sign in (1, -1))
        return (2 * top - sum(sides)) / _BEND_STEP**2

    top, shifts = likelihood(best.laws).sum(), _BEND_STEP * np.eye(best.point.size)
    information = np.diag([bend(shift) for shift in shifts])
    for i, j in zip(*np.triu_indices(len(shifts), 1), strict=True):
        across = bend(shifts[i] + shifts[j]) - information[i, i] - information[j, j]
        information[i, j] = information[j, i] = across / 2
    curvatures, axes = np.linalg.eigh(information)
    return axes / np.maximum(curvatures, 1e-3) @ axes.T


def _doubts(best: Candidate, covariance: Array, labels: tuple[str, ...]) -> list[str]:
    names = ["the baseline", *(f"the sojourn in '{label}'" for label in labels[:-1]), "the link"]
    vague = [
        name
        for part, name in enumerate(names)
        if covariance.diagonal()[best.places_of(part)].max() > _VAGUE**2
        or (part < len(best.forms) and best.parts[part][1:].sum() > math.log(SHARPNESS[1] / 10))
    ]
    return [f"The inspections say little about {', or '.join(vague)}; see the limits."] * bool(
        vague
    )


def _limits(best: Candidate, covariance: Array, confidence: float) -> tuple[list[Intervals], Array]:
    """From the standard errors of the parameters' logarithms."""

    def parameters(candidate: Candidate) -> list[dict[str, float]]:
        laws = (candidate.laws.baseline, *candidate.laws.sojourns)
        return [{k: v for k, v in law.to_dict().items() if k != "dist"} for law in laws]

    def sizes(point: Array) -> Array:
        there = best.at(point)
        found = [
            v if k == "mu" else math.log(v) for law in parameters(there) for k, v in law.items()
        ]
        return np.append(found, there.log_multipliers)

    shifts = 1e-5 * np.eye(best.point.size)
    slopes = np.array([sizes(best.point + h) - sizes(best.point - h) for h in shifts]) / 2e-5
    errors = np.sqrt((slopes * (covariance @ slopes)).sum(axis=0))
    reach = np.minimum(ndtri((1 + confidence) / 2) * errors, 200.0)
    ends = iter(sizes(best.point)[:, None] + np.outer(reach, [-1, 1]))
    intervals = [
        {name: tuple((next(ends) if name == "mu" else np.exp(next(ends))).tolist()) for name in law}
        for law in parameters(best)
    ]
    return intervals, np.exp(list(ends))
