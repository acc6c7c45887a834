"""The simulation: every copy's lives and repairs, on the running time of many repeats of a plan."""

from collections.abc import Sequence

import numpy as np

from pmopt._contract.model import Cycle
from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._models.grouped_maintenance.line import Line, plan_length
from pmopt._models.grouped_maintenance.parts import Part
from pmopt._models.system.outages import Outages, at_least, of_whole

MAX_EVENTS = 400_000_000
"""Renewals and failures in one batch of up to 50,000 cycles."""
_EVENTS_HELD = 3_000_000
_MOST_FAILURES = 100_000  # of one copy between two renewals
_DEEP = 600.0  # past this cumulative hazard, survival is about to underflow


def play(
    line: Line, interval: float, every: Sequence[int], count: int, rng: np.random.Generator
) -> Cycle:
    """A cycle is one repeat. A life that runs past its end goes on at its start."""
    visits = int(plan_length(np.array(every)))
    pairs = list(zip(line.parts, every, strict=True))
    events = _events_in_a_cycle(line, interval, every, visits)
    if events * count > MAX_EVENTS:
        raise InputError(
            f"cycles: one cycle of this plan has about {events:,.0f} renewals and failures; "
            f"simulate at most {MAX_EVENTS // events:,.0f} cycles"
        )
    planned = stopped = 0.0
    for visit in range(visits):
        firsts = ((part, first, k) for part, k in pairs for first in part.first_visits(k))
        if due := [part for part, first, k in firsts if visit % k == first]:
            planned += line.costs.visit + sum(p.costs.replacement * p.copies / p.turns for p in due)
            stopped += line.durations.visit + max(part.durations.replacement for part in due)
    size = max(int(_EVENTS_HELD / events), 1)
    sizes = np.diff([*range(0, count, size), count])
    runs = [_Run(interval, visits, int(cycles), rng).play(line, every) for cycles in sizes]
    repairs, failures, failed = np.hstack(runs)
    length = visits * interval + stopped
    cost = planned + repairs + line.costs.downtime * failed
    return Cycle(cost, failed + stopped, length, {"failure_rate": failures / length})


def _events_in_a_cycle(line: Line, interval: float, every: Sequence[int], visits: int) -> float:
    """To size the batches, and for nothing else."""
    events = 0.0
    for name, course, k in zip(line.structure.names, line.courses, every, strict=True):
        failures = course.failures(np.array([interval]), np.array([k]))[0]
        if (each := failures * k / course.part.copies) > _MOST_FAILURES:
            raise InputError(
                f"{name}.every: a copy fails about {each:.3g} times between renewals, "
                f"and at most {_MOST_FAILURES:,} can be simulated"
            )
        events += visits * (course.part.copies / k + failures)
    return events


class _Run:
    """Some cycles end to end. Time is counted in visits, so that those fall on whole numbers."""

    def __init__(self, interval: float, visits: int, cycles: int, rng: np.random.Generator) -> None:
        self.interval, self.visits, self.cycles, self.rng = interval, visits, cycles, rng

    def play(self, line: Line, every: Sequence[int]) -> Array:
        """Rows of the repairs' cost, the failures and the time failed, in each cycle."""
        repairs, failures = np.zeros((2, self.cycles))

        def component(number: int) -> Outages:
            part = line.parts[number]
            outages, dates = self._part(part, every[number])
            counts = np.bincount((dates // self.visits).astype(int), minlength=self.cycles)
            repairs[:] += part.costs.repair * counts
            failures[:] += counts
            return outages

        down = of_whole(line.structure, component)
        failed = down.time_between(np.arange(self.cycles + 1.0) * self.visits) * self.interval
        return np.stack([repairs, failures, failed])

    def _part(self, part: Part, every: int) -> tuple[Outages, Array]:
        """When too few copies work, and a visit in the cycle of each repair."""
        firsts = [int(first) for first in part.first_visits(every)] * (part.copies // part.turns)
        copies, dates = [], []
        for first in firsts:
            renewals = np.arange(first, self.cycles * self.visits, every)
            renewed, starts, ends = self._failures(part, renewals, every)
            copies.append(self._wrapped(renewed, starts, ends))
            dates.append(renewed)
        down = at_least(part.fatal, copies)
        if not part.common_cause:
            return down, np.concatenate(dates)
        seen = np.unique(firsts)
        gaps = np.tile(np.diff(seen, append=every), self.cycles * self.visits // every)
        last = np.add.outer(np.arange(0, self.cycles * self.visits, every), seen).ravel()
        life = part.lifetime.sample(self.rng, len(last)) / part.common_cause / self.interval
        last, life, gaps = (values[life < gaps] for values in (last, life, gaps))
        # Every copy is repaired at the next visit, but once only if it is found failed itself.
        for own in dates[:]:
            dates.append(last[~np.isin(self._folded(last, gaps), self._folded(own, every))])
        return at_least(1, [down, self._wrapped(last, life, gaps)]), np.concatenate(dates)

    def _failures(self, part: Part, renewed: Array, every: int) -> tuple[Array, Array, Array]:
        """For each failure: the renewal before it, and how long after that it starts and ends."""
        law, span = part.lifetime, every * self.interval
        pause = np.inf if part.hidden else part.durations.repair
        clock, worn = np.zeros((2, len(renewed)))
        found: list[tuple[Array, Array, Array]] = []
        while len(renewed):
            if part.on_failure == "minimal_repair":
                worn = worn + self.rng.standard_exponential(len(renewed))
                fails = _age_at(part, worn, span) + len(found) * pause
            else:
                life = np.maximum(law.sample(self.rng, len(renewed)), 0)
                fails = clock + life / max(1 - part.common_cause, 1e-12)
            renewed, worn, fails = (values[fails < span] for values in (renewed, worn, fails))
            clock = fails + pause
            found.append((renewed, fails / self.interval, np.minimum(clock / self.interval, every)))
            renewed, worn, clock = (values[clock < span] for values in (renewed, worn, clock))
        renewed, starts, ends = (np.concatenate(column) for column in zip(*found, strict=True))
        return renewed, starts, ends

    def _folded(self, visit: Array, later: Array | int) -> Array:
        """The visit that comes so much later, within the same cycle."""
        return visit - visit % self.visits + (visit + later) % self.visits

    def _wrapped(self, visit: Array, starts: Array, ends: Array) -> Outages:
        """Outages timed from a visit, with what runs past the cycle's end moved to its start."""
        left = self.visits - visit % self.visits
        since = np.concatenate([visit + starts, visit - self.visits + np.maximum(starts, left)])
        until = np.concatenate([visit + np.minimum(ends, left), visit - self.visits + ends])
        return Outages(since[since < until], until[since < until])


def _age_at(part: Part, worn: Array, span: float) -> Array:
    """The age at which the cumulative hazard reaches `worn`, or one past `span` if none before."""
    law, ages = part.lifetime, np.full(len(worn), np.inf)
    reached = worn < law.cumulative_hazard(span)
    ages[reached] = np.maximum(law.isf(np.exp(-np.minimum(worn[reached], _DEEP))), 0)
    if (deep := reached & (worn > _DEEP)).any():
        grid = np.geomspace(ages[deep][0], span, 2000)
        ages[deep] = np.interp(worn[deep], law.cumulative_hazard(grid), grid)
    return ages
