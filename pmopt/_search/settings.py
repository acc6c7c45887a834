"""The options of one solve."""

import math
from dataclasses import dataclass, replace

from pmopt._contract.model import Model
from pmopt._core.errors import check_choice, check_count
from pmopt._search.goal import OBJECTIVES, Goal, caps

ALGORITHMS = ("nsga2", "ga", "sa", "exact")
MAX_POPULATION, MAX_EVALUATIONS = 5_000, 2_000_000


@dataclass(frozen=True)
class Settings:
    """The arguments of `solve`, checked."""

    algorithm: str = "nsga2"
    objective: str = "both"
    max_cost: float | None = None
    max_unavailability: float | None = None
    seed: int = 0
    population: int | None = None
    generations: int | None = None
    polish: bool = True

    def __post_init__(self) -> None:
        check_choice("algorithm", self.algorithm, ALGORITHMS)
        check_choice("objective", self.objective, OBJECTIVES)
        caps(self.max_cost, self.max_unavailability)
        if self.population is not None:
            check_count("population", self.population, 4, MAX_POPULATION)
        if self.generations is not None:
            most = MAX_EVALUATIONS // int(self.population or 100)
            check_count("generations", self.generations, 1, most)

    def goal(self, model: Model) -> Goal:
        return Goal.of(model, self.objective, self.max_cost, self.max_unavailability)

    def with_effort(self, budget: int) -> "Settings":
        """With a population and generations, where none are set, that suit a model's budget."""
        side = math.isqrt(budget)
        population = side // 3 if self.algorithm == "sa" else side
        generations = side // 3 if self.algorithm == "ga" else side
        return replace(
            self,
            population=int(self.population or max(population, 8)),
            generations=int(self.generations or max(generations, 5)),
        )
