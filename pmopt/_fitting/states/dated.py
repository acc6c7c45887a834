"""Fitting changes whose ages are known. Failures and each sojourn are then fitted alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._fitting.life.estimate import Estimate, estimate
from pmopt._fitting.life.families import FAMILIES
from pmopt._fitting.states.fitted import LINKS, Fitted, Intervals, handicapped
from pmopt._fitting.states.hazard import LinkedLives, sojourns_in
from pmopt._records.states.stays import Stays


class _Hazard(NamedTuple):
    """One family of baseline with one kind of link."""

    baseline: Estimate
    lives: LinkedLives

    def entry(self) -> dict[str, Any]:
        aic = self.baseline.aic + 2 * self.lives.link_parameters
        return {"dist": self.baseline.dist, "link": self.lives.link, "aic": aic}


def _entry(found: Estimate) -> dict[str, Any]:
    return {"dist": found.dist, "aic": found.aic}


def fit_dated(
    stays: Stays, baseline: str | None, link: str | None, sojourn: str | None, shape: float | None
) -> Fitted:
    hazard, *_ = hazards = _fit_hazard(stays, baseline, link, shape)
    sojourns = [_fit_sojourn(stays, state, sojourn) for state in range(len(stays.labels) - 1)]
    chosen = [hazard.baseline, *(tried[0] for tried in sojourns)]
    candidates = [
        [one.entry() for one in hazards],
        *(list(map(_entry, tried)) for tried in sojourns),
    ]
    return Fitted(
        tuple(found.distribution for found in chosen),
        hazard.lives.link,
        tuple(hazard.lives.multipliers(hazard.baseline.distribution).tolist()),
        sum(found.log_likelihood for found in chosen),
        sum(tried[0]["aic"] for tried in candidates),
        candidates,
        partial(_limits, chosen, hazard.lives),
    )


def _limits(
    chosen: Sequence[Estimate], lives: LinkedLives, confidence: float
) -> tuple[list[Intervals], Array]:
    intervals = [found.intervals(confidence) for found in chosen]
    return intervals, lives.multiplier_limits(chosen[0], confidence).T


def _fit_hazard(
    stays: Stays, dist: str | None, link: str | None, shape: float | None
) -> list[_Hazard]:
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
                found.append(_Hazard(estimate(linked, family, shape), linked))
            except InputError as error:
                reasons.append(str(error))
    if not found or (dist is None and all(each.baseline.dist == "exponential" for each in found)):
        raise InputError(f"baseline: {reasons[0]}")
    return sorted(found, key=lambda each: handicapped(each.entry()))


def _fit_sojourn(stays: Stays, state: int, dist: str | None) -> list[Estimate]:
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
    return sorted(found, key=lambda each: handicapped(_entry(each)))
