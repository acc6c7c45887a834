"""A whole model as one point, in coordinates that do not depend on the unit of time."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from pmopt._core.types import Array
from pmopt._fitting.life.families import FAMILIES
from pmopt._fitting.states.unseen import Laws
from pmopt._numerics.distribution import Distribution

SHARPNESS = (0.05, 200.0)
_MOST_LEVEL = 30.0
_MOST_LOG_MULTIPLIER = 30.0


@dataclass(frozen=True)
class Form:
    """A family, with the age that its level refers to. See `life.families`."""

    dist: str
    age: float
    shape: float | None = None

    @property
    def size(self) -> int:
        return 1 + (self.shape is None and FAMILIES[self.dist].shape_name is not None)

    def law(self, point: Array) -> Distribution:
        family, level = FAMILIES[self.dist], float(np.clip(point[0], -_MOST_LEVEL, _MOST_LEVEL))
        if self.size == 1:
            return family.build_fixed(self.age, level, self.shape or 1.0)
        return family.build(self.age, level, math.exp(np.clip(point[1], *np.log(SHARPNESS))))

    def nearest(self, law: Distribution) -> Array:
        """The point at which this family is most like another law, around its age."""
        ages = self.age * np.array([0.7, 1.0, 1.3])

        def logs(one: Distribution) -> Array:
            return np.log(one.cumulative_hazard(ages).clip(1e-200, 1e200))

        return least_squares(
            lambda x: logs(self.law(x)) - logs(law), np.zeros(self.size), xtol=1e-3
        ).x


@dataclass(frozen=True, eq=False)
class Candidate:
    """The forms of the baseline and each sojourn, a link, and the coordinates of each in turn.

    A free link's coordinates are the square roots of the rises in its logarithm, so it cannot fall.
    """

    forms: tuple[Form, ...]
    link: str
    parts: tuple[Array, ...]

    @cached_property
    def point(self) -> Array:
        return np.concatenate(self.parts)

    def at(self, point: Array) -> "Candidate":
        return replace(self, parts=tuple(np.split(point, self._edges[1:-1])))

    def places_of(self, part: int) -> Array:
        """Where a part's coordinates are in the point."""
        return np.arange(self._edges[part], self._edges[part + 1])

    @property
    def _edges(self) -> Array:
        return np.cumsum([0, *map(len, self.parts)])

    @property
    def log_multipliers(self) -> Array:
        rises = (
            self.parts[-1] ** 2
            if self.link == "free"
            else self.parts[-1].repeat(len(self.forms) - 1)
        )
        return np.append(0.0, rises.cumsum()).clip(-_MOST_LOG_MULTIPLIER, _MOST_LOG_MULTIPLIER)

    @cached_property
    def laws(self) -> Laws:
        baseline, *sojourns = map(Form.law, self.forms, self.parts)
        return Laws(baseline, tuple(np.exp(self.log_multipliers).tolist()), tuple(sojourns))

    def with_family(self, part: int, dist: str) -> "Candidate":
        forms, parts = list(self.forms), list(self.parts)
        forms[part] = replace(forms[part], dist=dist)
        parts[part] = forms[part].nearest(self.forms[part].law(parts[part]))
        return Candidate(tuple(forms), self.link, tuple(parts))

    def with_free_link(self) -> "Candidate":
        rises = np.maximum(np.diff(self.log_multipliers), 0.1)
        return Candidate(self.forms, "free", (*self.parts[:-1], np.sqrt(rises)))
