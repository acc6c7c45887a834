"""Whether a table dates each change of state, or only the inspection that found it.

Inspections show in rows that repeat a unit's state. Where only changes are written down, they show
in ages that are all multiples of one step, or in dates that many units share.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._records.states.course import Course

INSPECTED = ("none", "changes", "all")
"""What only an inspection reveals: nothing, changes of state, or failures too."""
SLACK = 0.02
"""How far from a multiple of the step an age may be, in steps."""

_FEW = 8
_NEGLIGIBLE = 0.02  # of a typical stay: a gap so short that it changes no estimate
_MORE_THAN_ROUNDING = 0.2


@dataclass(frozen=True, eq=False)
class Rhythm:
    """When units were inspected: at their rows, and every `step` or at the `rounds` as well."""

    gap: float
    """The typical time between inspections."""
    finds_failures: bool
    step: float = 0.0
    rounds: Array | None = None
    """Moments on the table's own scale, in order."""


def find_rhythm(
    course: Course, inspected: str | None, every: float | None
) -> tuple[Rhythm | None, list[str]]:
    """The inspections, or None where ages are exact, and notes on any doubt."""
    signs = _Signs(course)
    if inspected == "none" or not signs.changes.any():
        return None, []
    if every is not None:
        rhythm = Rhythm(every, _on_steps(signs.failure_ages, every) > 0.9, every)
    elif signs.repeats.sum() >= max(3, 0.05 * signs.midway.sum()):
        rhythm = Rhythm(signs.usual_gap, signs.as_late_as_repeats(course.log.failed, 0.2) is True)
        if not inspected and signs.as_late_as_repeats(signs.changes, 0.4) is False:
            return None, ["Changes of state fall between the routine rows, so are taken as exact."]
    elif found := signs.regular() or signs.in_rounds():
        rhythm = found
        # Where failures fall on the same ages, all may only have been rounded.
        short = _NEGLIGIBLE * signs.stay <= rhythm.gap < _MORE_THAN_ROUNDING * signs.stay
        if short and rhythm.finds_failures and not inspected:
            note = (
                f"Ages are taken as rounded to {rhythm.gap:.3g}. If they are those of inspections, "
                "give --inspected all."
            )
            return None, [note]
    elif inspected:
        rhythm = Rhythm(signs.usual_gap, False)
    else:
        signs.refuse_skipping()
        return None, []
    if inspected:
        return Rhythm(rhythm.gap, inspected == "all", rhythm.step, rhythm.rounds), []
    return (rhythm if every or rhythm.gap >= _NEGLIGIBLE * signs.stay else None), []


class _Signs:
    def __init__(self, course: Course) -> None:
        self.course, log = course, course.log
        self.gaps = log.age - _previous_ages(course)
        graded = (log.state >= 0) & ~log.ended & (self.gaps > 0)
        self.changes = graded & (course.state > course.before)
        # A log of changes may repeat a state on a unit's last row, to say how long it ran on.
        self.midway = graded & (log.age < course.end[log.unit])
        self.repeats = self.midway & ~self.changes
        self.usual_gap = float(np.median(self.gaps[graded])) if graded.any() else 0.0
        self.failure_ages = log.age[log.failed]

    @cached_property
    def stay(self) -> float:
        """A typical time from one change to the next."""
        with np.errstate(invalid="ignore"):
            lengths = np.diff(self.course.reached)
        return float(np.median(lengths[np.isfinite(lengths) & (lengths > 0)]))

    def as_late_as_repeats(self, rows: Array, margin: float) -> bool | None:
        """Whether some rows come a whole gap after the one before. None if that cannot be told."""
        routine = self.repeats & ~np.roll(self.changes, 1)
        if routine.sum() < _FEW or rows.sum() < 3:
            return None
        # Worse states may be inspected more often.
        before, gaps = self.course.before, self.gaps[routine]
        usual = pd.Series(gaps).groupby(before[routine]).median()
        usual = usual.reindex(range(before.max() + 1)).ffill().bfill().to_numpy()
        relative = self.gaps / usual[before]
        if (least := 0.95 * np.quantile(relative[routine], 0.25)) < 0.55:
            return None
        return bool(
            (relative[rows] >= least).mean() >= (relative[routine] >= least).mean() - margin
        )

    def regular(self) -> Rhythm | None:
        """The longest step of which the ages of the changes are multiples."""
        ages = self.course.log.age[self.changes][:5000]
        if ages.size < _FEW:
            return None
        distinct, counts = np.unique(ages, return_counts=True)
        for step in distinct[counts.argmax()] / np.arange(1, 61):
            multiples = np.round(ages / step)
            near = (multiples > 0) & (np.abs(ages / step - multiples) < 0.25)
            step = float(np.median(ages[near] / multiples[near]))
            if _on_steps(ages, step) >= 0.95 and np.ptp(multiples) > 0:
                return Rhythm(step, _on_steps(self.failure_ages, step) > 0.9, step)
        return None

    def in_rounds(self) -> Rhythm | None:
        """The few moments at which all changes were found."""
        log = self.course.log
        rounds = np.unique(log.moment[self.changes])
        if not 2 <= rounds.size <= self.changes.sum() / 5:
            return None
        found = np.isin(log.moment[log.failed], rounds)
        together = bool(found.size and found.mean() > 0.8)
        return Rhythm(float(np.median(np.diff(rounds))), together, rounds=rounds)

    def refuse_skipping(self) -> None:
        skips = (self.changes & (self.course.state > self.course.before + 1)).sum()
        if skips >= max(_FEW, 0.2 * self.changes.sum()):
            raise InputError(
                f"{skips:,} changes skip a state, as they do when found at inspections; give "
                "--inspected changes if every inspection has a row, --every with the time between "
                "them if not, or --inspected none if the ages are those of the changes"
            )


def _previous_ages(course: Course) -> Array:
    """For each sighting, the unit's latest earlier age, or 0."""
    ages = course.log.age
    fresh = course.first | (ages > np.roll(ages, 1))
    return np.where(course.first, 0.0, np.roll(ages, 1))[fresh][np.cumsum(fresh) - 1]


def _on_steps(ages: Array, step: float) -> float:
    """The share of some ages that are multiples of a step."""
    return float((np.abs(ages / step - np.round(ages / step)) < SLACK).mean()) if ages.size else 0.0
