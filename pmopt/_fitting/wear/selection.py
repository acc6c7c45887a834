"""Choosing a form of wear by how well it predicts the readings of units left out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pmopt._core.types import Array
from pmopt._fitting.wear.curves import Curves, has_ratios
from pmopt._fitting.wear.likelihood import (
    CORRELATION,
    CURVE,
    ERROR,
    EXPONENT,
    PROCESS,
    START,
    START_SD,
    Estimate,
    Form,
    maximise,
)
from pmopt._fitting.wear.sample import Sample

FOLDS = 4
MOST_UNITS = 1000
_MOST_UNITS_TO_CHOOSE_BY = 48
_BENDS = 3, 5, 8, 12
_READINGS_FOR_A_BEND = 15
_CLEAR_LEAD = 5.0  # in the log density of the units left out
_SUPPORT = 2.0  # the log-likelihood that a parameter must add, to be kept


@dataclass(frozen=True, eq=False)
class Candidate:
    estimate: Estimate
    left_out: Array
    """The log density of each unit's readings, under a fit without that unit."""

    @property
    def form(self) -> Form:
        return self.estimate.form


def folds(count: int) -> Iterator[Array]:
    """Which units are left out, in turn."""
    return (np.arange(count) % FOLDS == fold for fold in range(min(FOLDS, count)))


def choose(sample: Sample, limit: float, process: str | None) -> tuple[Estimate, list[Candidate]]:
    """The estimate of the chosen form, and the candidates, the chosen one first."""
    few = sample.at_most(_MOST_UNITS_TO_CHOOSE_BY)
    tried: dict[Form, Candidate] = {}

    def attempt(form: Form, like: Candidate | None = None) -> Candidate:
        if form not in tried:
            curves = Curves(sample, form.bends, form.logarithmic, limit)
            near = None
            if like:
                values = like.estimate.values
                near = np.append(
                    values[: CURVE.start], curves.like(like.estimate.curves, values[CURVE])
                )
            estimate = maximise(form, curves, few, near)
            left_out = np.empty(few.units.size)
            for out in folds(left_out.size):
                terms = estimate.refit(few.take(~out)).predict(few.take(out))
                left_out[out] = terms.log_density.sum(axis=1)
            tried[form] = Candidate(estimate, left_out)
        return tried[form]

    plain = Form().without(*(START, START_SD, CORRELATION) * sample.start_known)
    if not (sample.start_known or (sample.ages[:, 0] == 0).any()):
        plain = plain.without(START_SD, CORRELATION)  # no reading shows how starts differ
    ratios = has_ratios(sample)
    positive = sample.reading_of(np.array([sample.levels.min(), sample.levels.max(), limit])) >= 0

    def best_shape(plain: Form) -> Candidate:
        def best() -> Candidate:
            return _plainest(
                [each for each in tried.values() if each.form.process == plain.process]
            )

        straight = attempt(plain)
        aging = attempt(plain.with_exponent(), straight)
        for logarithmic in sorted({False, ratios}):
            curved = attempt(replace(plain, bends=1, logarithmic=logarithmic), straight)
        for bends in _BENDS:
            if few.seen.sum() < _READINGS_FOR_A_BEND * bends:
                break
            curved = attempt(replace(plain, bends=bends, logarithmic=ratios), curved)
            if curved is not best() and bends > _BENDS[0]:
                break
        attempt(best().form.with_exponent(), best())
        # An error that grows with the reading can pass for a bend, so try it on plain shapes too.
        for like in (best(), straight, aging) * bool(positive.all()):
            attempt(replace(like.form, relative_error=True), like)
        return best()

    # Jumps can pass for bends too. So where gamma wear leads, shapes are judged again with it.
    best = best_shape(plain)
    jumpy = [attempt(replace(like.form, process="gamma"), like) for like in (best, attempt(plain))]
    if max(each.left_out.sum() for each in jumpy) > best.left_out.sum() + _CLEAR_LEAD:
        best_shape(replace(plain, process="gamma"))

    allowed = [each for each in tried.values() if process in (None, each.form.process)]
    best = _plainest(allowed)
    allowed.sort(key=lambda each: (each is not best, -each.left_out.sum()))
    return _pruned(best.estimate.refit(sample.at_most(MOST_UNITS))), allowed


def _plainest(candidates: list[Candidate]) -> Candidate:
    """The simplest that is within a standard error of the best. Gamma wear counts as simpler."""
    best = max(candidates, key=lambda each: each.left_out.sum())

    def close(each: Candidate) -> bool:
        behind = best.left_out - each.left_out
        # One wild unit makes the standard error as large as any lead, so that has a cap.
        return bool(behind.sum() <= np.clip(behind.std() * np.sqrt(behind.size), 2, _CLEAR_LEAD))

    def complexity(each: Candidate) -> tuple[int, bool, float]:
        form = each.form
        return form.free.size + form.relative_error, form.process != "gamma", -each.left_out.sum()

    return min(filter(close, candidates), key=complexity)


def _pruned(estimate: Estimate) -> Estimate:
    """Without the parts that the readings do not show, or that cannot matter."""
    for columns in ((START_SD, CORRELATION), (ERROR,), (PROCESS,), (EXPONENT,)):
        form = estimate.form
        if columns[0] in form.absent or (columns == (PROCESS,) and ERROR in form.absent):
            continue
        plainer = estimate.refit(estimate.sample, form.without(*columns))
        if estimate.log_likelihood - plainer.log_likelihood < _SUPPORT * len(columns):
            estimate = plainer
    return estimate
