"""A plan of visits, as tables and pictures."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmopt._contract.abilities import Exhibit
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.grouped_maintenance.course import rule
from pmopt._models.grouped_maintenance.line import Line, plan_length
from pmopt._models.system.accounts import SHARE_LABEL, bars, in_order
from pmopt._models.system.diagram import clipped, diagram

_MOST_ROWS, _MOST_VISITS_DRAWN = 30, 72


@dataclass(frozen=True)
class Calendar:
    """One repeat of a plan. Its last visit leaves things as they were at its start."""

    line: Line
    interval: float
    every: Array
    label_time: Callable[[str], str]

    @cached_property
    def visits(self) -> Array:
        return np.arange(1, int(plan_length(self.every)) + 1)

    @cached_property
    def _due(self) -> Array:
        """How many copies, by part and by visit."""
        return np.array(
            [p.due(k, self.visits) for p, k in zip(self.line.parts, self.every, strict=True)]
        )

    @cached_property
    def held(self) -> Array:
        return self.visits[self._due.any(axis=0)]

    @cached_property
    def _stops(self) -> Array:
        pairs = zip(self.line.parts, self._due, strict=True)
        stops = [(self.line.durations.visit + p.durations.replacement) * (n > 0) for p, n in pairs]
        return np.max(stops, axis=0)

    def work_at(self, visit: int) -> list[str]:
        """What is due. Of staggered copies, the numbers of those whose turn it is."""
        work = []
        for number in np.flatnonzero(self._due[:, visit - 1]).tolist():
            name, part, every = (
                self.line.structure.names[number],
                self.line.parts[number],
                self.every[number],
            )
            firsts = enumerate(part.first_visits(every), start=1)
            turn = [str(copy) for copy, first in firsts if visit % every == first]
            work.append(name if len(turn) == part.turns else f"{name} #{'+'.join(turn)}")
        return work

    def exhibit(self) -> Exhibit:
        held = self.held
        prices = np.array([part.costs.replacement for part in self.line.parts])
        table = {
            "visit": held.tolist(),
            "running time": (held * self.interval).tolist(),
            "stop": self._stops[held - 1].tolist(),
            "cost": (self.line.costs.visit + prices @ self._due[:, held - 1]).tolist(),
            "renew": [", ".join(self.work_at(visit)) for visit in held],
        }
        return Exhibit(
            "calendar", "The calendar of visits, which then repeats", table, self._picture()
        )

    def _picture(self) -> list[Panel]:
        """A row for each part, or among many for all those that are due at the same visits."""
        names, shown = self.line.structure.names, self.visits[:_MOST_VISITS_DRAWN]
        rows: dict[object, list[int]] = defaultdict(list)
        for number in np.argsort(self.every, kind="stable").tolist():
            due = self._due[number, : len(shown)]
            pattern = (due > 0).tobytes(), due.max() == self.line.parts[number].copies
            rows[pattern if len(names) > _MOST_ROWS else number].append(number)
        labels: dict[float, str] = {
            -place: clipped(names[first], 24) + (f" and {len(more):,} more" if more else "")
            for place, (first, *more) in enumerate(rows.values())
        }
        span, times = (0, (len(shown) + 0.5) * self.interval), shown * self.interval
        axis = self.label_time("Running time")
        plan = Panel(axis, "", span, (0.4 - len(rows), 0.6), y_ticks=labels, legend="above")
        plan.height = 0.9 + 0.26 * len(rows)
        if len(shown) < len(self.visits):
            plan.title = f"The first {len(shown)} of {len(self.visits):,} visits"
        for place, numbers in enumerate(rows.values()):
            due = self._due[numbers, : len(shown)]
            whole = (due == [[self.line.parts[n].copies] for n in numbers]).all(axis=0)
            for chosen, label, color, symbol in (
                (whole, "Renewed", 0, "s"),
                (due.any(axis=0) & ~whole, "Some copies renewed", 2, "D"),
            ):
                look = {"symbol": symbol, "size": 7 if len(shown) <= 24 else 3.5}
                plan.events(times[chosen], np.full(chosen.sum(), -place), label, color, **look)
        stops = Panel(axis, self.label_time("Stop"), span, grid="y", height=1.5)
        width = 0.4 * self.interval
        stops.boxes(times - width / 2, 0, width, self._stops[: len(shown)], color="grey")
        return [plan, stops] if self._stops.any() else [plan]

    def _downs(self, visits: int, panels: int, nodes: int) -> list[Array]:
        given = (np.array([self.interval]), self.every[:, None], visits, rule(panels, nodes))
        return [down[0] for down in self.line.downs(*given)]

    def picture_risk(self) -> list[Panel]:
        """The chance that failures have the system down, through one repeat."""
        visits = min(len(self.visits), _MOST_VISITS_DRAWN)
        down = self.line.chances.down(self._downs(visits, 16, 2))
        times = (np.arange(visits)[:, None] + rule(16, 2).nodes.ravel()) * self.interval
        ranges = (0, 1.01 * visits * self.interval), (0, None)
        panel = Panel(
            self.label_time("Running time"), "Chance of being down by failure (%)", *ranges
        )
        panel.legend = "above"
        panel.curve(times.ravel(), 100 * down.ravel(), "System")
        for visit in self.held[self.held <= visits]:
            panel.moment(visit * self.interval, "Visit")
        return [panel]

    def exhibit_parts(self, alone: Array) -> list[Exhibit]:
        """Each part's rhythm beside its own best, its part in the downtime, and the diagram."""
        line, fine = self.line, rule(1, 3)
        visits = min(len(self.visits), 840)
        nodes = np.repeat(np.arange(3), np.rint(18 * fine.weights).astype(int))  # 5, 8 and 5 in 18
        downs = [down[:, nodes] for down in self._downs(visits, 1, 3)]
        failed = line.chances.down(downs).mean() * self.interval
        by_failure = failed / (failed + self._stops.mean() or 1.0)
        shares = by_failure * line.chances.shares(downs)
        table = {
            "component": line.structure.names,
            "every": self.every,
            "renewed after": self.every * self.interval,
            "best on its own": alone,
            "share of downtime": shares,
        }
        picture = bars(
            [*line.structure.names, "(the visits)"],
            {SHARE_LABEL: 100 * np.append(shares, (1 - by_failure) * self._stops.any())},
        )
        title = "Each part's interval, and the share of downtime that its failures cause"
        return [
            Exhibit(
                "components", title, in_order(table, np.argsort(-shares, kind="stable")), picture
            ),
            diagram(line.structure, line.parts, shares),
        ]
