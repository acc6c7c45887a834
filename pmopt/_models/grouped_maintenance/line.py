"""The parts together: what a repeating plan of visits costs, and how long it stops the system."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._models.grouped_maintenance.course import Course, Rule, rule
from pmopt._models.grouped_maintenance.parts import Part, VisitCosts, VisitDurations
from pmopt._models.system.chances import Chances
from pmopt._models.system.structure import Structure

MAX_VISITS = 27_720  # which every number up to 12 divides
NOT_DUE = -1.0
_BLOCK = 1_500_000  # numbers held at once


class Tallies(NamedTuple):
    """For each visit on average, with the running time that follows it."""

    spent: Array
    """On renewals and repairs."""
    held: Array
    """The share of visits at which anything is due."""
    stopped: Array
    failed: Array
    """The share of running time that failures keep the system down."""


def plan_length(every: Array) -> Array:
    """After how many visits each plan repeats. `every` has a row for each part."""
    length = np.ones(every.shape[1:], int)
    for row in every:
        length = np.lcm(length, row)
        if length.max() > MAX_VISITS:
            raise InputError(
                f"every: these values take more than {MAX_VISITS:,} visits to repeat; "
                "choose ones with common factors, such as the divisors of 24 or of 60"
            )
    return length


@dataclass(frozen=True)
class Line:
    parts: Sequence[Part]
    structure: Structure
    chances: Chances
    costs: VisitCosts
    durations: VisitDurations

    @cached_property
    def courses(self) -> list[Course]:
        known = {part: Course(part) for part in set(self.parts)}
        return [known[part] for part in self.parts]

    @cached_property
    def _shortest_spread(self) -> float:
        return min(float(np.ptp(part.lifetime.ppf([0.25, 0.75]))) for part in self.parts)

    def stops(self, part: Part, every: Array, visits: int) -> Array:
        """How long each visit would take for this part alone, or `NOT_DUE`."""
        due = part.due(every[..., None], np.arange(visits)) > 0
        return np.where(due, self.durations.visit + part.durations.replacement, NOT_DUE)

    def totals(self, interval: Array, tallies: Tallies) -> tuple[Array, Array, Array]:
        """The cost, the downtime and the length, for each visit on average."""
        failed = interval * tallies.failed
        cost = tallies.spent + self.costs.visit * tallies.held + self.costs.downtime * failed
        return cost, failed + tallies.stopped, interval + tallies.stopped

    def rates(self, interval: Array, tallies: Tallies) -> tuple[Array, Array]:
        cost, downtime, length = self.totals(interval, tallies)
        return cost / length, downtime / length

    def downs(self, interval: Array, every: Array, visits: int, rule: Rule) -> list[Array]:
        pairs = zip(self.courses, every, strict=True)
        return [course.down(interval, own, visits, rule) for course, own in pairs]

    def panels(self, interval: Array) -> Array:
        """Enough of them to follow the part whose chance of being down changes fastest."""
        needed = np.clip(2 * interval / self._shortest_spread, 4, 16)
        return 4 ** np.ceil(np.log2(needed) / 2).astype(int)

    def tally(self, interval: Array, every: Array) -> tuple[Tallies, Array]:
        """For some policies: their tallies, and their failures for each visit on average."""
        lengths = plan_length(every)
        usual = np.mod(24, lengths) == 0  # these are taken together
        lengths[usual] = np.lcm.reduce(lengths[usual], initial=1)
        kinds = np.stack([lengths, self.panels(interval)])
        held, stopped, failed = np.empty((3, len(interval)))
        for kind in np.unique(kinds, axis=1).T:
            visits, fine = int(kind[0]), rule(int(kind[1]), 4)
            alike = np.flatnonzero((kind == kinds.T).all(axis=1))
            size = visits * fine.nodes.size * (self.chances.size + len(self.parts))
            for rows in np.array_split(alike, min(1 + len(alike) * size // _BLOCK, len(alike))):
                pairs = zip(self.parts, every[:, rows], strict=True)
                longest = np.max([self.stops(part, own, visits) for part, own in pairs], axis=0)
                held[rows], stopped[rows] = visit_means(longest)
                down = self.chances.down(self.downs(interval[rows], every[:, rows], visits, fine))
                failed[rows] = down.mean(axis=1) @ fine.weights
        spent, failures = np.zeros((2, len(interval)))
        for course, own in zip(self.courses, every, strict=True):
            count = course.failures(interval, own)
            spent, failures = spent + course.spending(own, count), failures + count
        return Tallies(spent, held, stopped, failed), failures


def visit_means(longest: Array) -> tuple[Array, Array]:
    """From each visit's longest stop: the share that are held, and the mean time stopped."""
    mean = np.full(longest.shape[-1], 1 / longest.shape[-1])
    return (longest >= 0) @ mean, np.maximum(longest, 0) @ mean
