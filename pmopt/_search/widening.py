"""Default bounds never decide the answer: a range grows, rung by rung, where that pays."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from pmopt._contract.decisions import ANY_COUNT, Choice, Decision, Integer, Real, Widened, multiples
from pmopt._contract.model import Model, Policy
from pmopt._core.errors import PmoptError
from pmopt._core.types import Array
from pmopt._search.archive import Archive
from pmopt._search.goal import Goal, measure

LOW, HIGH = 0, 1
MOST_RUNGS = 5
_REAL_RUNGS = 30.0 ** np.arange(1, MOST_RUNGS)
_WHOLE_RUNGS = 4 ** np.arange(1, MOST_RUNGS + 1)

Ends = Mapping[tuple[str, int], float]
"""New ends of ranges, by decision and side."""


def end_of(decision: Real | Integer, side: int) -> float:
    return decision.max if side else decision.min


def beyond(value: float, end: float, side: int) -> bool:
    return value > end if side else value < end


def sits_on(decision: Real | Integer, value: float, side: int, precision: float = 1e-6) -> bool:
    """Whether a value is at one end of a range, and not past it."""
    end = end_of(decision, side)
    if isinstance(decision, Integer) or beyond(value, end, side):
        return value == end
    return bool(abs(decision.encode(np.array(value)) - side) < precision)


def rungs(decision: Decision, side: int) -> list[float]:
    """The ends that one side of a range may be widened to, nearest first."""
    if isinstance(decision, Choice) or decision.fixed[side] or decision.limits in (None, ANY_COUNT):
        return []
    assert decision.limits
    end, limit = end_of(decision, side), decision.limits[side]
    if not beyond(limit, end, side):
        return []
    if isinstance(decision, Integer):
        ends = max(end, 1) * _WHOLE_RUNGS if side else np.array([limit])
    elif decision.signed:
        ends = end + (decision.max - decision.min) * (1 if side else -1) * _REAL_RUNGS
    else:
        ends = end * _REAL_RUNGS if side else end / _REAL_RUNGS
        if decision.infinity_allowed if side else decision.zero_allowed:
            ends = np.append(ends, limit)
    ends = np.minimum(ends, limit) if side else np.maximum(ends, limit)
    if isinstance(decision, Integer):
        ends = np.where(2 * ends > limit, limit, ends)
    if decision.step:
        ends = multiples(ends, decision.step, np.floor if side else np.ceil)
    return [rung for rung in dict.fromkeys(ends.tolist()) if beyond(rung, end, side)]


def widened(model: Model, searched: Model, ends: Ends) -> Model:
    """A model whose ranges are those that were `searched`, but for some new ends."""
    search = dict(searched.search)
    for decision in searched.decisions:
        if (decision.name, LOW) in ends or (decision.name, HIGH) in ends:
            assert not isinstance(decision, Choice)
            low, high = (ends.get((decision.name, s), end_of(decision, s)) for s in (LOW, HIGH))
            search[decision.name] = Widened(min=low, max=high, step=decision.step or None)
    return type(model)(**model.to_dict() | {"search": search})


def holding(model: Model, policies: Policy) -> Model:
    """A model whose ranges are widened, as far as they may be, to hold some policies."""
    ends = {}
    for decision, side, further in _room(model, model):
        values = np.ravel(policies[decision.name])
        if isinstance(decision, Integer):
            values = values[np.isfinite(values)]
        furthest = values.max(initial=decision.max) if side else values.min(initial=decision.min)
        if beyond(furthest, end_of(decision, side), side):
            holds = (rung for rung in further if not beyond(furthest, rung, side))
            ends[decision.name, side] = next(holds, further[-1])
    return widened(model, model, ends) if ends else model


def _room(model: Model, searched: Model) -> Iterator[tuple[Real | Integer, int, list[float]]]:
    """Each searched decision and side that can be widened, with the rungs that are left."""
    for original, decision in zip(model.decisions, searched.decisions, strict=True):
        if not isinstance(decision, Choice):
            for side in (LOW, HIGH):
                end = end_of(decision, side)
                if further := [rung for rung in rungs(original, side) if beyond(rung, end, side)]:
                    yield decision, side, further


def wider_ends(
    model: Model, searched: Model, archive: Archive, aims: Sequence[Goal]
) -> tuple[Ends, list[Policy]]:
    """The ends that hold back the best policy for some aim, and any better ones seen past them."""
    room = list(_room(model, searched))
    ends: dict[tuple[str, int], float] = {}
    better: list[Policy] = []
    precision = 0.02 if archive.model.search_effort.sampled else 1e-6
    for aim in aims if room else ():
        row = archive.best(aim)
        policy = archive.values(row).policy
        unreached = model.unreached_decisions(policy)
        trials = []
        for decision, side, further in room:
            key = decision.name, side
            if decision.name not in unreached:
                if sits_on(decision, policy[decision.name], side, precision):
                    ends.setdefault(key, further[0])
                trials += [(key, rung, rung) for rung in further[:2]]
                if isinstance(decision, Integer) and side and 2 * decision.max < further[0]:
                    trials.append((key, 2 * decision.max, further[0]))
        # A stand-in is only good inside its ranges.
        if trials and archive.model is searched and not archive.space.wide:
            probes = [{**policy, name: value} for (name, _), value, _ in trials]
            if (best := _best_probe(archive, aim, row, probes)) is not None:
                key, _, ends[key] = trials[best]
                better.append(probes[best])
    return ends, better


def _best_probe(archive: Archive, aim: Goal, row: int, probes: Sequence[Policy]) -> int | None:
    """Which of some policies outside the ranges beats a row, if any does."""
    with suppress(PmoptError), np.errstate(all="ignore"):
        measures = measure(archive.model, archive.model.evaluate(**stacked(probes)))
        best = int(aim.order(measures)[0])
        if aim.beats(measures[best], archive.measures[row]):
            return best
    return None


def stacked(policies: Sequence[Policy]) -> dict[str, Array]:
    """Single policies, or arrays of them, as one array."""
    return {name: np.hstack([policy[name] for policy in policies]) for name in policies[0]}
