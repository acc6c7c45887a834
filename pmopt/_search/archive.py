"""Every policy that a search has evaluated. The answer is chosen from all of them."""

from collections.abc import Callable

import numpy as np

from pmopt._contract.decisions import Integer
from pmopt._contract.evaluation import Evaluation, concatenate
from pmopt._contract.model import Model, Policies
from pmopt._core.types import Array
from pmopt._search.goal import WORST, Goal, measure
from pmopt._search.pareto import nondominated
from pmopt._search.space import Space

_TIE = 1e-10  # relative differences below this are numerical noise


class Archive:
    def __init__(self, model: Model, on_progress: Callable[[int], object] = int) -> None:
        self.model = model
        self.space = Space(model.decisions)
        self._on_progress = on_progress
        self._positions: list[Array] = []
        self._measures: list[Array] = []
        self._values: list[Evaluation] = []

    def holds(self, policies: Policies) -> bool:
        """Whether policies lie in the ranges. A whole number may fall between thinned options."""
        inside = {
            d.name: np.where((d.min <= (x := policies[d.name])) & (x <= d.max), d.min, x)
            for d in self.space.decisions
            if isinstance(d, Integer) and d.step == 1
        }
        return bool(self.space.contains({**policies, **inside}).all())

    def evaluate(self, positions: Array) -> Array:
        """The measures at some positions, which are then on record."""
        return self._record(self.space.snap(positions), self.space.decode(positions))

    def add(self, policies: Policies) -> Array:
        """The same for policies given by value."""
        return self._record(self.space.encode(policies), policies)

    def _record(self, positions: Array, policies: Policies) -> Array:
        values = self.model.evaluate(**policies)
        self._positions.append(positions)
        self._values.append(values)
        self._measures.append(measure(self.model, values))
        self._on_progress(len(positions))
        return self._measures[-1]

    @property
    def positions(self) -> Array:
        return _merged(self._positions)

    @property
    def measures(self) -> Array:
        return _merged(self._measures)

    def values(self, rows: Array | int) -> Evaluation:
        everything = self._values[0] if len(self._values) == 1 else concatenate(self._values)
        return everything.take(rows)

    def acceptable(self, goal: Goal) -> Array:
        """The rows that keep the limits at a finite cost."""
        return np.flatnonzero(goal.feasible(self.measures) & (self.measures[:, 0] < WORST))

    def best(self, goal: Goal) -> int:
        """The best row for one objective. Of equals, a policy on its bounds is the plainer one."""
        ranks = goal.ranks(self.measures)
        rows = np.flatnonzero(ranks[0] == ranks[0].min())
        leader = rows[np.lexsort(ranks[:0:-1, rows])[0]]
        slack = _TIE * np.abs(ranks[1:, leader, None])
        tied = rows[(ranks[1:, rows] <= ranks[1:, leader, None] + slack).all(axis=0)]
        reals = self.positions[tied][:, self.space.reals]
        on_bounds = (reals == 0).sum(axis=1) + 1.5 * (reals == 1).sum(axis=1)
        for column, decision in self.space.discrete.items():
            if np.isinf(decision.options[-1]):
                on_bounds += np.isinf(decision.decode(self.positions[tied, column]))
        return int(tied[np.lexsort((*ranks[:0:-1, tied], -on_bounds))[0]])

    def front(self, goal: Goal) -> Array:
        """The rows of the front, cheapest first. At least one row must be acceptable."""
        cheapest, most_available = (self.best(end) for end in Goal((0, 1), goal.limits).ends())
        points = self.measures[:, :2]
        if points[most_available, 0] >= WORST:  # a policy of endless cost is on no front
            most_available = self.best(goal.under_cost(WORST / 2))
        nadir = np.array([points[most_available, 0], points[cheapest, 1]])
        nadir -= _TIE * np.abs(nadir)
        if points[most_available, 1] >= nadir[1]:
            return np.array([cheapest])
        if points[cheapest, 0] >= nadir[0]:
            return np.array([most_available])
        rows = self.acceptable(goal)
        ideal = np.array([points[cheapest, 0], points[most_available, 1]])
        rows = rows[((points[rows] < nadir) & (points[rows] > ideal)).all(axis=1)]
        return np.array([cheapest, *rows[nondominated(points[rows])], most_available])


def _merged(blocks: list[Array]) -> Array:
    if len(blocks) > 1:
        blocks[:] = [np.concatenate(blocks)]
    return blocks[0]
