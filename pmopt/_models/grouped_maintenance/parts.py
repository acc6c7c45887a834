"""The parameters of a part, and of the visits."""

from typing import Literal, Self

import numpy as np
from pydantic import StrictBool, model_validator

from pmopt._contract.tables import RepairCosts, RepairDurations
from pmopt._core.parameters import NonNegative, Parameters, Share, key_error
from pmopt._core.types import Array
from pmopt._models.system.structure import Copies
from pmopt._numerics.distributions import DurationDistribution
from pmopt._numerics.families import Exponential

MAX_STAGGERED = 48


class VisitCosts(Parameters):
    visit: NonNegative = 0.0
    """Paid once for each visit at which anything is due."""
    downtime: NonNegative = 0.0
    """For each unit of time that failures keep the system down."""


class VisitDurations(Parameters):
    visit: NonNegative = 0.0
    """The time that a visit takes, beyond its longest replacement."""


class Part(Copies):
    """A component that is renewed at every so many visits."""

    lifetime: DurationDistribution
    """The time from new to the first failure. It must have a density."""
    on_failure: Literal["replacement", "minimal_repair", "hidden"] = "replacement"
    """"replacement", "minimal_repair", or "hidden": it stays down until it is next renewed."""
    staggered: StrictBool = False
    """Whether the copies are spread over different visits."""
    common_cause: Share = 0.0
    """For hidden exponential copies: the share of their failure rate that strikes all at once."""
    costs: RepairCosts = RepairCosts()
    durations: RepairDurations = RepairDurations()
    time_unit: str | None = None
    """The unit of its figures, which must be the problem's."""

    @model_validator(mode="after")
    def _check_part(self) -> Self:
        if not self.lifetime.continuous:
            raise key_error("lifetime", "must have a density, as a Weibull distribution has")
        if self.common_cause and not (self.hidden and isinstance(self.lifetime, Exponential)):
            reason = 'needs on_failure = "hidden" and an exponential lifetime'
            raise key_error("common_cause", reason)
        if self.staggered and self.copies > MAX_STAGGERED:
            raise key_error("copies", f"at most {MAX_STAGGERED} can be staggered")
        return self

    @property
    def hidden(self) -> bool:
        return self.on_failure == "hidden"

    @property
    def turns(self) -> int:
        """Into how many lots the copies are split."""
        return self.copies if self.staggered else 1

    def first_visits(self, every: Array | int) -> list[Array | int]:
        """For each lot, the first visit at which it is due. Visits are numbered from 0."""
        return [lot * every // self.turns for lot in range(self.turns)]

    def due(self, every: Array | int, visit: Array) -> Array:
        """How many copies are due at a visit."""
        place = np.mod(visit, every)
        lots = (-place * self.turns) // every - (-(place + 1) * self.turns) // every
        return lots * (self.copies // self.turns)
