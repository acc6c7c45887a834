"""Failure modes: each is fitted with the others' failures as suspensions, and they act in series.

A unit that was found failed in an interval is taken to have survived the other modes to its middle.
"""

from collections.abc import Sequence

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting.life.estimate import Estimate, candidates, estimate
from pmopt._fitting.life.records import Lives
from pmopt._numerics.competing import Competing
from pmopt._numerics.distribution import Distribution
from pmopt._records.columns import listed
from pmopt._records.lives import Grouping, Spans

LEAST_FAILURES = 4
MOST_MODES = 12
_OTHERS, _UNRECORDED = "other modes", "not recorded"


def in_series(laws: Sequence[Distribution]) -> Distribution:
    return laws[0] if len(laws) == 1 else Competing(of=tuple(laws))


def fit_modes(
    spans: Spans, modes: Grouping, dist: str | None
) -> tuple[dict[str, list[Estimate]], list[str]]:
    """Each mode's estimates, the best first, and notes. With under two modes there are none."""
    names = [*modes.names, _UNRECORDED]
    code = np.where(spans.failed, modes.codes[spans.row] % len(names), -1)
    failures = np.bincount(code[spans.failed], spans.count[spans.failed], len(names))
    present = [int(place) for place in np.argsort(-failures, kind="stable") if failures[place]]
    if len(present) < 2:
        return {}, []
    if spans.count[spans.failed & (spans.lower == 0)].sum() > failures.sum() / 2:
        return {}, ["The failure modes are pooled, as the records do not show which came first."]
    fitted: dict[str, list[Estimate]] = {}
    chosen: dict[str, Array] = {}

    def add(name: str, failed: Array) -> bool:
        if spans.count[failed].sum() < LEAST_FAILURES:
            return False
        try:
            fitted[name], chosen[name] = candidates(_alone(spans, failed), dist)[0], failed
        except InputError:
            return False
        return True

    common = [place for place in present[:MOST_MODES] if add(names[place], code == place)]
    notes = []
    if rare := [place for place in present if place not in common]:
        failed = np.isin(code, rare)
        if not fitted:
            host = None
        elif not add(host := _OTHERS, failed):
            host = _likeliest_host(spans, chosen, failed)
            add(host, chosen[host] | failed)
        where = "" if len(fitted) < 2 else f" as '{host}'" if host == _OTHERS else f" with '{host}'"
        which = listed((names[place] for place in rare), 6)
        verb = "it is" if len(rare) == 1 else "they are"
        pooled = f"{verb} pooled{where}" if where else "all modes are pooled"
        notes.append(f"There are too few failures to fit {which} apart, so {pooled}.")
    return (fitted if len(fitted) > 1 else {}), notes


def _alone(spans: Spans, failed: Array) -> Lives:
    """The records as one mode sees them."""
    reached = np.where(spans.failed, spans.lower / 2 + spans.upper / 2, spans.lower)
    lower, upper = np.where(failed, spans.lower, reached), np.where(failed, spans.upper, np.inf)
    return Lives.between(lower, upper, spans.entry, spans.count)


def _likeliest_host(spans: Spans, chosen: dict[str, Array], rare: Array) -> str:
    """The mode among whose failures the rare ones are the least out of place."""

    def gain(name: str) -> float:
        both, own = (_alone(spans, one).sketch for one in (chosen[name] | rare, chosen[name]))
        try:
            return (
                estimate(both, "weibull").log_likelihood - estimate(own, "weibull").log_likelihood
            )
        except InputError:
            return -np.inf

    return max(chosen, key=gain)
