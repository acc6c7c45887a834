"""How far a recommended policy can move at little loss, and a round policy in that room."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from pmopt._contract.decisions import Choice, Decision, Real, multiples
from pmopt._contract.evaluation import Evaluation
from pmopt._contract.model import Model, Policies, Policy
from pmopt._core.types import Array
from pmopt._search.goal import COST, Goal, measure
from pmopt._search.selection import revalued
from pmopt._search.space import Space
from pmopt._search.widening import HIGH, LOW, beyond, holding, rungs

TOLERANCE = 0.02
_NO_LOSS = 0.005  # a rounder policy is not worth more than this, if a finer one loses less
_STRIDES = np.geomspace(1e-3, 1, 13)
_SECTIONS = np.linspace(0, 1, 9)[1:]
_ROUND_UNITS = (1, 0.5, 0.1, 0.05, 0.01, 0.001)  # in a value's leading power of ten
_MOST_COMBINED = 4

Ranges = dict[str, tuple[float, float]]


class Leeway:
    """The room around the best policy for an aim."""

    def __init__(self, model: Model, aim: Goal, policy: Policy) -> None:
        self._model, self._aim, self._policy = model, aim, policy
        searched = holding(model, policy)
        self._judge = searched.search_effort.stand_in or model
        decisions = searched.decisions
        if self._judge is model:
            decisions = tuple(_opened(d, policy[d.name]) for d in model.decisions)
        unreached = model.unreached_decisions(policy)
        self._decisions = [d for d in decisions if d.name not in unreached]
        best = measure(self._judge, self._judge.evaluate(**policy))
        self._violation, self._best = aim.ranks(best)[:2, 0]
        self._scale = aim.ranks(np.abs(best))[1, 0]

    def _losses(self, changes: Policies) -> Array:
        """The share that each changed policy loses, or infinity where it breaks a limit."""
        measures = measure(self._judge, self._judge.evaluate(**{**self._policy, **changes}))
        violation, value, _ = self._aim.ranks(measures)
        loss = (value - self._best) / max(self._scale, 1e-200)
        return np.where((violation > self._violation) | np.isinf(measures[:, COST]), np.inf, loss)

    def ranges(self) -> Ranges:
        """The values of each decision that stay within the tolerance, while the others are held."""
        free = [d for d in self._decisions if isinstance(d, Real) or len(d.options) > 1]
        if not free or Space(self._model.decisions).wide:
            return {}
        start = np.array([d.encode(np.array(self._policy[d.name])) for d in free], dtype=float)
        inner = np.column_stack([start, start])  # the furthest positions known to be good
        outer = np.tile([0.0, 1.0], (len(free), 1))
        for shares in (_STRIDES, _SECTIONS, _SECTIONS):
            trials = inner[..., None] + (outer - inner)[..., None] * shares
            changes = {d.name: np.full(trials.shape, float(self._policy[d.name])) for d in free}
            for number, decision in enumerate(free):
                changes[decision.name][number] = decision.decode(trials[number].clip(0, 1))
            losses = self._losses({name: values.ravel() for name, values in changes.items()})
            good = np.cumprod(losses.reshape(trials.shape) <= TOLERANCE, axis=-1).sum(axis=-1)
            path = np.dstack([inner, trials, outer])
            inner, outer = (
                np.take_along_axis(path, good[..., None] + n, 2)[..., 0] for n in (0, 1)
            )
        ranges = {}
        for decision, at, ends in zip(free, start, inner, strict=True):
            own = self._policy[decision.name]
            low, high = np.where(ends == at, own, decision.decode(ends.clip(0, 1))).tolist()
            ranges[decision.name] = min(low, own), max(high, own)
        return ranges

    def rounded(self, ranges: Ranges, seed: int) -> Evaluation | None:
        """The roundest policy inside the ranges, with its own values. None if there is no other."""
        reals = [d for d in self._decisions if isinstance(d, Real) and not d.step]
        reals = [d for d in reals if 0 < abs(self._policy[d.name]) < np.inf]
        if not reals:
            return None
        roundings: tuple[Any, ...] = (np.floor, np.ceil, np.round)
        ways = list(product(roundings[:2], repeat=min(len(reals), _MOST_COMBINED)))
        if len(reals) > _MOST_COMBINED:
            ways = [(rounding,) * len(reals) for rounding in roundings]
        changes, inside = {}, np.ones(len(_ROUND_UNITS) * len(ways), bool)
        digits = np.zeros(inside.size)
        for number, decision in enumerate(reals):
            own = self._policy[decision.name]
            size = 10 ** np.floor(np.log10(abs(own)))
            values = [multiples(own, size * u, way[number]) for u in _ROUND_UNITS for way in ways]
            digits += [values.index(value) // len(ways) for value in values]
            changes[decision.name] = np.clip(values, decision.min, decision.max)
            low, high = ranges.get(decision.name, (-np.inf, np.inf))
            inside &= (changes[decision.name] >= low) & (changes[decision.name] <= high)
        losses = np.where(inside, self._losses(changes), np.inf)
        cheap = (losses <= _NO_LOSS) & (digits <= 2 * len(reals))
        row = np.lexsort((losses, digits, ~cheap, losses > TOLERANCE))[0]
        if losses[row] > TOLERANCE:
            return None
        policy = {**self._policy, **{name: values[row] for name, values in changes.items()}}
        if policy == self._policy:
            return None
        policies = {name: np.array([value]) for name, value in policy.items()}
        found = revalued(self._model, policies, self._aim, seed)
        return found.take(0) if found.cost_rate.size else None


def _opened(decision: Decision, value: float) -> Decision:
    """A decision whose default ends are moved well clear of a value."""
    if isinstance(decision, Choice):
        return decision
    ends = {}
    for side, key in ((LOW, "min"), (HIGH, "max")):
        if further := rungs(decision, side):
            end = next((rung for rung in further if beyond(rung, value, side)), further[-1])
            ends[key] = end if isinstance(decision, Real) else int(end)
    return replace(decision, **ends)  # type: ignore[arg-type]
