"""A whole search: a driver, then the recommendation, again in wider ranges while that pays."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pmopt._contract.model import Model, Policies, Proposal
from pmopt._core.errors import InfeasibleError, InputError
from pmopt._core.parameters import Parameters
from pmopt._search.aim import Wish
from pmopt._search.archive import Archive
from pmopt._search.exact import Exact
from pmopt._search.feasibility import reach_feasibility
from pmopt._search.goal import COST, Goal
from pmopt._search.pareto import thin, worth_choosing
from pmopt._search.refine import fill, fill_choices, prefer_never, walk_steps
from pmopt._search.settings import Settings
from pmopt._search.space import Space
from pmopt._search.widening import MOST_RUNGS, holding, stacked, widened, wider_ends

_SEEDS = 40
_NOISE = 2e-3  # of a figure from one sample
_FEW_POLICIES = 1000


@dataclass
class Exploration:
    """One search of one model's ranges."""

    model: Model
    settings: Settings
    goal: Goal | None
    """What the driver looks for. With None there is only a recommendation to find."""
    wish: Wish | None
    archive: Archive
    scouting: bool = False
    """Whether only the best policies are wanted, to learn how wide the ranges must be."""
    proposal: Proposal | None = None
    aims: list[Goal] = field(default_factory=list)
    """Those whose best policies matter. With a wish, the last is the recommendation's."""
    cheapest: int = 0
    recommended: int = 0
    refusal: InfeasibleError | None = None

    def run(self, seeds: Policies | None) -> None:
        if seeds:
            self.archive.add(seeds)
        try:
            self._run(Exact(self.archive, strict=not seeds))
        except InfeasibleError as error:
            self.refusal = error

    def _run(self, exact: Exact) -> None:
        goal, archive, settings = self.goal, self.archive, self.settings
        if goal:
            self.aims += goal.ends()
            if self.scouting:
                for end in goal.ends():
                    exact.optimum(end)
                self.proposal = exact.proposal
            elif settings.algorithm == "exact":
                exact.search(goal)
                self.proposal = exact.proposal
            else:
                self._run_heuristic(goal, exact)
        if self.wish and goal and not self.scouting:
            # The recommendation gets a search of its own, so that no driver moves it, and so that
            # its trials do not move the ends that a model's own solver gave the front.
            own = exact.solved if settings.algorithm == "exact" else settings.polish
            self._recommend(self.wish, exact.apart(self.leaders()) if own else exact)
        elif self.wish:
            self._recommend(self.wish, exact)
        if goal and goal.wants_front:
            front = archive.measures[archive.front(goal), COST]
            runs_on = worth_choosing(front) < len(front)
            if runs_on or archive.model is not self.model:
                del self.aims[1]  # the most available policy is not worth a wider search
            if runs_on and settings.polish and not self.scouting:
                fill_choices(archive, goal, trusted=exact.solved)

    def _run_heuristic(self, goal: Goal, exact: Exact) -> None:
        from pmopt._search.heuristics import Heuristic

        space = self.archive.space
        count = math.prod(len(decision.options) for decision in space.discrete.values())
        if not space.reals and count <= _FEW_POLICIES:  # breeding would only look for new ones
            exact.add_grid()
            reach_feasibility(self.archive, goal)
            return
        ends = goal.ends() if self.settings.polish else []
        for end in ends if goal.limits else ():
            exact.ask(end)
        Heuristic(self.archive, self.settings).search(goal)
        for end in ends:
            walk_steps(self.archive, end)
        effort = self.archive.model.search_effort
        if ends[1:] and effort.budget <= _FEW_POLICIES and not (effort.sampled or space.wide):
            # So few trials can miss a whole piece of the front.
            Exact(self.archive, strict=False).add_grid()
            fill(self.archive, goal, effort.budget)

    def _recommend(self, wish: Wish, exact: Exact) -> None:
        archive, least = self.archive, Goal.of(self.model, "cost", None, None)
        earlier = len(self.aims)
        # The second search may come upon a cheaper policy, which moves the price.
        for _ in range(3):
            del self.aims[earlier:]
            self.cheapest = self._optimum(least, exact)
            aim = wish.aim(wish.price(archive.values(self.cheapest)), self.model.constraints)
            row = self._optimum(aim, exact)
            cheapest = exact.archive.measures[exact.archive.best(least)]
            if not least.beats(
                cheapest, archive.measures[self.cheapest], max(self._tolerance, 1e-6)
            ):
                break
            exact.forget(least)
        (row,) = prefer_never(archive, aim, np.array([row]))
        policy = archive.values(row).policy
        plain = {**policy, **self.model.unreached_decisions(policy)}
        if plain != policy and archive.holds(stacked([plain])):
            measures = archive.add(stacked([plain]))
            if not aim.beats(archive.measures[row], measures[0], tolerance=1e-5):
                row = len(archive.measures) - 1
        self.recommended = row

    @property
    def _tolerance(self) -> float:
        """A smaller share is no gain."""
        return _NOISE if self.archive.model.search_effort.sampled else 1e-7

    def _optimum(self, aim: Goal, exact: Exact) -> int:
        self.aims.append(aim)
        if not (self.settings.polish or self.settings.algorithm == "exact"):
            reach_feasibility(self.archive, aim)
            return self.archive.best(aim)
        if exact.archive is self.archive:
            return exact.optimum(aim)
        try:
            row = exact.optimum(aim)
        except InfeasibleError:
            self.archive.add(exact.archive.values(np.array([exact.archive.best(aim)])).policy)
            raise
        self.archive.add(exact.archive.values(np.array([row])).policy)
        return len(self.archive.measures) - 1

    def leaders(self) -> Policies:
        """The best policy for each aim, and then some along the front."""
        archive = self.archive
        rows = [archive.best(aim) for aim in self.aims]
        if self.goal and self.goal.wants_front and not self.refusal:
            front = archive.front(self.goal)
            rows += front[thin(archive.measures[front, :2], _SEEDS)].tolist()
        return archive.values(np.array(rows)).policy

    def gains_on(self, earlier: "Exploration") -> bool:
        """Whether it beats the leaders of an earlier search, which were its first seeds."""
        measures = self.archive.measures
        return bool(earlier.refusal and not self.refusal) or any(
            aim.beats(measures[self.archive.best(aim)], measures[row], self._tolerance)
            for row, aim in enumerate(earlier.aims)
        )


def explore(
    model: Model,
    settings: Settings,
    goal: Goal | None,
    wish: Wish | None,
    seeds: Policies | None = None,
    on_progress: Callable[[int], object] = int,
) -> Exploration:
    """Search until no default bound holds back a policy that matters."""

    def search(searched: Model, seeds: Policies | None, scouting: bool = False) -> Exploration:
        archive = Archive(searched.search_effort.stand_in or searched, on_progress)
        effort = settings
        if settings.algorithm != "exact":
            effort = settings.with_effort(archive.model.search_effort.budget)
        exploration = Exploration(searched, effort, goal, wish, archive, scouting)
        exploration.run(seeds)
        return exploration

    _require_a_problem(model, wish)
    found = search(holding(model, seeds) if seeds else model, seeds)
    for _ in range(2 * MOST_RUNGS):
        ends, better = wider_ends(model, found.model, found.archive, found.aims)
        if not ends:
            break
        seeds = stacked([found.leaders(), *better])
        wider = search(widened(model, found.model, ends), seeds, scouting=True)
        if not wider.gains_on(found):
            break
        found = wider
    if found.scouting and goal and (goal.wants_front or settings.algorithm != "exact"):
        found = found if found.refusal else search(found.model, found.leaders())
    if found.refusal:
        raise found.refusal
    return found


def _require_a_problem(model: Model, wish: Wish | None) -> None:
    if not model.decisions:
        raise InputError("this problem has no decision left to search; evaluate it instead")
    capped = wish and wish.stated.max_failure_chance is not None
    if capped and "failure_probability" not in model.evaluate(**_middle(model)).details:
        raise InputError(
            f"goal.max_failure_chance: {model.name} gives no chance of a failure in a cycle; "
            "use max_unavailability, or raise the cost of a failure"
        )


def priced(model: Model, objective: str) -> tuple[Model, tuple[str, ...]]:
    """The model to solve, with a note if it stands in for one whose costs are not filled in."""
    costs = getattr(model, "costs", None)
    given = not isinstance(costs, Parameters) or any(map(np.any, costs.to_dict().values()))
    if given or not model.decisions or model.evaluate(**_middle(model)).cost_rate.any():
        return model, ()
    if assumed := model.assume_costs():
        return assumed[0], assumed[1:]
    if objective == "unavailability":
        return model, ()
    raise InputError(
        "costs: are all 0, so every policy is free; "
        "give them in the [costs] table, or as in --set costs.replacement=100"
    )


def _middle(model: Model) -> Policies:
    return Space(model.decisions).decode(np.full((1, len(model.decisions)), 0.5))
