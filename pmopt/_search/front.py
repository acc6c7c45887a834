"""The result of a solve."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pmopt import __version__
from pmopt._contract.evaluation import Evaluation, concatenate
from pmopt._contract.model import Model, require_model
from pmopt._contract.stated import StatedGoal
from pmopt._contract.wording import MOST_DECISIONS_SHOWN, Wording
from pmopt._core.atomic import PathLike, write_atomically
from pmopt._core.errors import InputError
from pmopt._core.printable import printable
from pmopt._core.results import Result, frozen, plain, read_only, to_json
from pmopt._core.types import Array
from pmopt._models.registry import build
from pmopt._search import pareto, summary
from pmopt._search.aim import Wish
from pmopt._search.briefing import advice_rows, briefed, headline
from pmopt._search.feasibility import unmet
from pmopt._search.goal import COST, caps
from pmopt._search.recommendation import Recommendation, recommend_among, recommend_from
from pmopt._search.saved import FORMAT, FORMAT_VERSION, read_front, written_advice

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 11
_SEEDS = 60


@dataclass(frozen=True, repr=False)
class Front(Result):
    """The policies that nothing beats in both cost and unavailability, cheapest first.

    For a single objective there is one point.
    """

    points: tuple[Evaluation, ...]
    problem: Mapping[str, Any]
    """The inputs, as a problem file holds them."""
    settings: Mapping[str, Any]
    """The arguments of `solve` that give this front again."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """What the solver has to add, such as its iterates."""
    convergence: Mapping[str, Any] = field(default_factory=dict)
    """The best values found, and the hypervolume, against the number of evaluations."""
    version: str = __version__
    """The version of pmopt that found it."""
    _model: Model | None = field(default=None, compare=False)
    _choice: Recommendation | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name in ("problem", "settings", "details", "convergence"):
            object.__setattr__(self, name, frozen(getattr(self, name)))

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Evaluation]:
        return iter(self.points)

    def __getitem__(self, index: int) -> Evaluation:
        return self.points[index]

    @cached_property
    def model(self) -> Model:
        """The model that was solved. A loaded front builds it again from `problem`."""
        if self._model is not None:
            return self._model
        try:
            return require_model(build(self.problem))
        except InputError as error:
            raise InputError(
                f"this front's model cannot be rebuilt ({error}); a model of your own must be "
                "registered first, and Python functions are not saved"
            ) from None

    @property
    def seed(self) -> int:
        return self.settings["seed"]

    @cached_property
    def objectives(self) -> Array:
        """A row of cost rate and unavailability for each point."""
        return read_only([(point.cost_rate, point.unavailability) for point in self.points])

    def cheapest(self) -> Evaluation:
        return self.points[0]

    def most_available(self) -> Evaluation:
        return self.points[-1]

    def knee(self) -> Evaluation:
        """The point furthest below the line between the ends. It moves with them: no advice."""
        return self.points[pareto.knee(self.objectives)]

    def recommended(
        self,
        *,
        max_cost: float | None = None,
        max_unavailability: float | None = None,
        max_failure_chance: float | None = None,
        downtime_price: float | None = None,
    ) -> Evaluation:
        """The policy to choose, by the problem's ``[goal]`` or by these keywords in its place.

        It is optimised, not picked from the points, unless the model cannot be rebuilt.

        Raises:
            InfeasibleError: if no policy keeps the caps.
        """
        goal = StatedGoal(
            max_cost=max_cost,
            max_unavailability=max_unavailability,
            max_failure_chance=max_failure_chance,
            downtime_price=downtime_price,
        )
        if not (asked := goal.to_dict()):
            return self.choice.point
        kept = Wish.of(StatedGoal(), self.settings).stated.with_values(asked)
        cheapest = max_cost is None and downtime_price is None
        return self._recommend(Wish(kept, "cost" if cheapest else "both")).point

    @cached_property
    def recommendation(self) -> Recommendation:
        """The recommended policy with its reason, its saving, its leeway and a round policy."""
        if self.choice.words or not self._searchable:
            return self.choice
        return briefed(self.model, self.choice, self.seed)

    @cached_property
    def choice(self) -> Recommendation:
        """The recommended policy and its reason, without the work that the rest takes."""
        goal = self._searchable.stated_goal if self._searchable else StatedGoal()
        return self._choice or self._recommend(Wish.of(goal, self.settings))

    @cached_property
    def _searchable(self) -> Model | None:
        with suppress(InputError):
            return self.model
        return None

    def _recommend(self, wish: Wish) -> Recommendation:
        if not self._searchable:
            return recommend_among(self.points, wish, self.problem)
        rows = pareto.thin_for_choice(self.objectives, _SEEDS)
        seeds = concatenate([self.points[row] for row in rows]).policy
        return recommend_from(self.model, wish, seeds, self.seed)

    def best(
        self, *, max_cost: float | None = None, max_unavailability: float | None = None
    ) -> Evaluation:
        """The most available policy within `max_cost`, or the cheapest within `max_unavailability`.

        With both caps, or neither, it is the cheapest that qualifies.
        """
        limits = caps(max_cost, max_unavailability)
        rows = np.arange(len(self))
        for number, (column, limit) in enumerate(limits.items()):
            values = self.objectives[rows, column]
            if not limit.met(values).any():
                closest = self.points[rows[values.argmin()]]
                raise unmet(limit, closest, list(limits.values())[:number])
            rows = rows[limit.met(values)]
        only_budget = max_cost is not None and max_unavailability is None
        return self.points[rows[-1 if only_budget else 0]]

    def hypervolume(self, reference: ArrayLike | None = None) -> float:
        """The area that the front dominates, up to a (cost rate, unavailability) point.

        By default that lies a tenth of the front's range beyond its worst values. To compare
        fronts, give them the same point.
        """
        corner = pareto.reference_point(self.objectives) if reference is None else reference
        if np.shape(corner) != (2,) or not np.isfinite(np.asarray(corner, dtype=float)).all():
            raise InputError(f"reference: must be (cost rate, unavailability), got {reference!r}")
        return pareto.hypervolume(self.objectives, np.asarray(corner, dtype=float))

    def save(self, path: PathLike) -> Path:
        """Write the front as JSON, with its inputs, seed and format version."""
        return write_atomically(path, to_json(self) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "Front":
        """Read what `save`, ``pmopt solve --out`` or ``pmopt solve --json`` wrote."""
        return cls(**read_front(path))

    @cached_property
    def _marks(self) -> dict[str, int]:
        """The rows that stand out, by name."""
        if self.settings["objective"] != "both":
            return {"cheapest" if self.settings["objective"] == "cost" else "most available": 0}
        return {
            "cheapest": 0,
            "knee": pareto.knee(self.objectives),
            "most available": len(self) - 1,
        }

    def labels(self) -> dict[int, str]:
        """The marks of the rows that stand out."""
        rows = self._marks.values()
        return {row: ", ".join(k for k, at in self._marks.items() if at == row) for row in rows}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each policy. ``mark`` names the cheapest, the knee and the most available."""
        labels = self.labels()
        table = concatenate(self.points).to_frame()
        return table.assign(mark=[labels.get(row, "") for row in range(len(self))])

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "format": FORMAT,
                "format_version": FORMAT_VERSION,
                "pmopt_version": self.version,
                **written_advice(self.recommendation, Wording.of(self.problem)),
                "problem": self.problem,
                "settings": self.settings,
                "marks": {name.replace(" ", "_"): row for name, row in self._marks.items()},
                "notes": self.notes,
                "warnings": self.warnings,
                "details": self.details,
                "convergence": self.convergence,
                "points": self.points,
            }
        )

    def choices(self) -> Array:
        """The objectives of the points that a person could choose, which come first."""
        chosen = self.recommended().cost_rate
        return self.objectives[: pareto.worth_choosing(self.objectives[:, COST], chosen)]

    def in_effect(self, point: Evaluation) -> dict[str, Any]:
        """A point's policy, without the decisions for states that it never reaches."""
        unreached = self._searchable.unreached_decisions(point.policy) if self._searchable else ()
        return {name: value for name, value in point.policy.items() if name not in unreached}

    def to_text(self, max_rows: int | None = None) -> str:
        choice = self.recommendation
        tables = [summary.exhibit_text(exhibit) for exhibit in choice.exhibits if exhibit.table]
        parts = [summary.advice_text(*self._advice()), *tables, super().to_text(max_rows)]
        return printable("\n\n".join(parts))

    def _repr_html_(self) -> str:
        choice = self.recommendation
        tables = [summary.exhibit_html(exhibit) for exhibit in choice.exhibits if exhibit.table]
        return "".join([summary.advice_html(*self._advice()), *tables, super()._repr_html_()])

    def _advice(self) -> tuple[str, summary.Rows]:
        choice = self.recommendation
        opening = choice.missing_input or f"Recommended: {headline(choice)}"
        return opening, advice_rows(choice, Wording.of(self.problem))

    def _rows_shown(self) -> dict[int, str]:
        """Rows where a person could choose and those that stand out, with their marks."""
        marks = dict.fromkeys(pareto.spread(self.choices(), _ROWS_SHOWN).tolist(), "")
        marks |= {row: mark for row, mark in self.labels().items() if row < len(self.choices())}
        if self.recommended() in self.points:
            row = self.points.index(self.recommended())
            marks[row] = ", ".join(filter(None, ["recommended", marks.get(row)]))
        return dict(sorted(marks.items()))

    def _heading(self) -> str:
        form = " (published form)" if self.problem.get("formulation") == "published" else ""
        found = f"{self.problem['model']}{form} by {self.settings['algorithm']}"
        if len(self) == 1:
            return f"{found}: 1 policy"
        shown = len(self._rows_shown())
        return f"{found}: {len(self)} policies" + (f", {shown} shown" if shown < len(self) else "")

    def _shown(self) -> "pd.DataFrame":
        rows = self._rows_shown()
        points = [self.points[row] for row in rows]
        table = concatenate(points).to_frame().drop(columns=list(points[0].details))
        decisions = list(points[0].policy)
        if len(decisions) > MOST_DECISIONS_SHOWN:
            table = table.drop(columns=decisions)
        else:
            policies = list(map(self.in_effect, points))
            for name in decisions:
                table[name] = table[name].where([name in policy for policy in policies])
        return table.dropna(axis=1, how="all").assign(**{"": list(rows.values())})

    def _footnotes(self) -> tuple[str, ...]:
        far = [f"the {name}" for name, row in self._marks.items() if row >= len(self.choices())]
        beyond = f"The front runs on to {' and '.join(far)} policy, at costs too high to choose."
        return (*[beyond] * bool(far), *self.notes)

    def list_warnings(self) -> tuple[str, ...]:
        return self.warnings
