"""What a reader should know about the policies that stand out on a front."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from pmopt._contract.decisions import ANY_COUNT, Choice, Integer, Real
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model
from pmopt._contract.wording import DOWN_WARNING, NEARLY_ALWAYS, Wording, figure, setting
from pmopt._search.front import Front
from pmopt._search.goal import COST
from pmopt._search.pareto import worth_choosing
from pmopt._search.widening import HIGH, LOW, end_of, rungs, sits_on

PLANT_LIFE = 100  # years
BOUND_WORDS = (" bound of search.", " stands for the limit")
"""One of these is in every note on a bound."""
_MOST_BOUNDS_NAMED = 4


def annotate(front: Front) -> Front:
    """The front with notes and warnings on its recommended, cheapest and most available policy."""
    model, choice = front.model, front.recommended()
    subjects = {"recommended": choice}
    if front.settings["objective"] == "both":
        subjects |= {"cheapest": front.cheapest(), "most available": front.most_available()}
    runs_on = worth_choosing(front.objectives[:, COST]) < len(front)
    remote = front.most_available() if runs_on and choice != front.most_available() else None

    def notes(point: Evaluation) -> Iterable[str]:
        if point is remote:
            return on_bounds(model, point, widened=False)
        return [*on_bounds(model, point), *_on_constraints(model, point)]

    def warnings(point: Evaluation) -> Iterator[str]:
        if point is not remote:
            yield from model.warn_about(point)
            if point.unavailability >= NEARLY_ALWAYS:
                yield DOWN_WARNING
        if point is choice:
            yield from too_long(model, point)

    doubts = _attributed(subjects, warnings)
    if today := model.current_policy:
        doubts += tuple(f"Today: {text}" for text in model.warn_about(model.evaluate(**today)))
    return replace(
        front,
        notes=(*front.notes, *model.remark_on(choice), *_attributed(subjects, notes)),
        warnings=tuple(filter(None, (front.choice.missing_input, *doubts))),
    )


def _attributed(
    subjects: Mapping[str, Evaluation], comment: Callable[[Evaluation], Iterable[str]]
) -> tuple[str, ...]:
    """Each sentence once, after the names of the policies that it is about, unless that is all."""
    about = defaultdict(list)
    said: dict[object, Iterable[str]] = {}
    for name, point in subjects.items():
        if point.policy not in said:
            said[point.policy] = dict.fromkeys(comment(point))
        for sentence in said[point.policy]:
            about[sentence].append(name)
    return tuple(
        text if len(names) == len(subjects) else f"{', '.join(names).capitalize()}: {text}"
        for text, names in about.items()
    )


def on_bounds(model: Model, point: Evaluation, widened: bool = True) -> list[str]:
    """The bounds that hold a policy back. A decision's own limits, such as 1 period, are no news.

    If default bounds were `widened`, a policy that stayed on one gains nothing beyond it.
    """
    unreached, safety = model.unreached_decisions(point.policy), model.bounded_for_safety()
    notes = [
        note
        for decision in model.decisions
        if not (isinstance(decision, Choice) or decision.name in unreached)
        if decision.min < decision.max
        for side in ((LOW,) if decision.name in safety else (LOW, HIGH))
        if (note := _on_bound(decision, point.policy[decision.name], side, widened))
    ]
    if (more := len(notes) - _MOST_BOUNDS_NAMED) > 1:
        notes[_MOST_BOUNDS_NAMED:] = [f"{more:,} more decisions are at an end of their range."]
    return notes


def _on_bound(decision: Real | Integer, value: float, side: int, widened: bool) -> str | None:
    end, further = end_of(decision, side), rungs(decision, side)
    whole = isinstance(decision, Integer)
    least = decision.limits[LOW] if isinstance(decision, Integer) else 0
    if np.isinf(value) or (side == LOW and least in (value, end)):
        return None
    if side == LOW and value == decision.step and not decision.fixed[LOW]:
        return None
    on_end = np.isfinite(end) and sits_on(decision, value, side)
    if on_end and not further and not decision.fixed[side]:
        further = [end] * (decision.limits not in (None, ANY_COUNT))
    name, stops = decision.name, further[-1:] if whole else further
    if np.isclose(value, stops, rtol=1e-5, atol=0).any():
        better = "the higher the better, as in never" if side else "the lower the better"
        return f"{name} = {setting(value)} stands for the limit, where the search ends: {better}."
    if on_end and not (further and widened):
        return (
            f"{name} = {value:.6g} is on the {'upper' if side else 'lower'} bound "
            f"of search.{name}, so a better policy may lie beyond it."
        )
    return None


def _on_constraints(model: Model, point: Evaluation) -> Iterable[str]:
    for constraint in model.constraints:
        if np.isclose(point.details[constraint.detail], constraint.bound, rtol=1e-4, atol=0):
            yield f"The constraint {constraint.name} = {constraint.bound:g} binds."


def too_long(model: Model, point: Evaluation) -> Iterator[str]:
    """A warning of a plan that outlasts the plant, where the time unit tells."""
    planned = model.planned_time(point.policy)
    if planned is None and point.policy != model.run_to_failure_policy():
        planned = point.details["length"]
    per_year = Wording.of(model).per_year
    if per_year and planned and PLANT_LIFE * per_year < planned < np.inf:
        yield (
            f"This plan looks {figure(planned / per_year)} years ahead, longer than any plant "
            "lives. Check time_unit and the lifetimes; if they are right, read that time as never."
        )
