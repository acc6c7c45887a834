"""What a reader should know about the policies that stand out on a front."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from pmopt._contract.decisions import Integer, Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model
from pmopt._search.front import Front


def annotate(front: Front) -> Front:
    """The front with notes and warnings on its cheapest, knee and most available policies."""
    model = front.model

    def notes(point: Evaluation) -> list[str]:
        return [*model.remark_on(point), *_on_bounds(model, point), *_on_constraints(model, point)]

    return replace(
        front,
        notes=(*front.notes, *_attributed(front, notes)),
        warnings=_attributed(front, model.warn_about),
    )


def _attributed(front: Front, comment: Callable[[Evaluation], list[str]]) -> tuple[str, ...]:
    """Each sentence once, after the names of the policies that it is about."""
    subjects = defaultdict(list)
    for row, label in front._labels().items():
        for sentence in comment(front[row]):
            subjects[sentence].append(label)
    if len(front) == 1:
        return tuple(subjects)
    return tuple(f"{', '.join(names).capitalize()}: {text}" for text, names in subjects.items())


def _on_bounds(model: Model, point: Evaluation) -> Iterable[str]:
    """Bounds that the search set. A decision's own limits, such as 1 period, are no news."""
    for decision in model.decisions:
        value = point.policy[decision.name]
        if isinstance(decision, Real):
            position = decision.encode(np.array(value))
            low, high = position < 1e-6 and decision.min != 0, position > 1 - 1e-6
            high &= np.isfinite(decision.max)
        elif isinstance(decision, Integer):
            low, high = decision.limits[0] < value == decision.min, value == decision.max
        else:
            continue
        if low or high:
            yield (
                f"{decision.name} = {value:.6g} is on the {'lower' if low else 'upper'} bound "
                f"of search.{decision.name}, so a better policy may lie beyond it."
            )


def _on_constraints(model: Model, point: Evaluation) -> Iterable[str]:
    for constraint in model.constraints:
        if np.isclose(point.details[constraint.detail], constraint.bound, rtol=1e-4, atol=0):
            yield f"The constraint {constraint.name} = {constraint.bound:g} binds."
