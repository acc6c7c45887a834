"""The result of a solve."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pmopt import __version__
from pmopt._contract.evaluation import Evaluation, concatenate
from pmopt._contract.model import Model, require_model
from pmopt._core.atomic import PathLike, write_atomically
from pmopt._core.errors import InputError
from pmopt._core.results import Result, frozen, plain, read_only, to_json
from pmopt._core.types import Array
from pmopt._models.registry import build
from pmopt._search import pareto
from pmopt._search.feasibility import unmet
from pmopt._search.goal import caps
from pmopt._search.saved import FORMAT, FORMAT_VERSION, read_front

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 13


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
    def _objectives(self) -> Array:
        return read_only([(point.cost_rate, point.unavailability) for point in self.points])

    def cheapest(self) -> Evaluation:
        return self.points[0]

    def most_available(self) -> Evaluation:
        return self.points[-1]

    def knee(self) -> Evaluation:
        """The best compromise: past it, a gain in one objective costs more in the other."""
        return self.points[pareto.knee(self._objectives)]

    @property
    def _recommendation(self) -> str:
        """Why `knee` is the policy to choose, in a few words."""
        if self.settings["objective"] != "both":
            return next(iter(self._marks))
        return "the knee" if len(self) > 1 else "best in both objectives"

    def best(
        self, *, max_cost: float | None = None, max_unavailability: float | None = None
    ) -> Evaluation:
        """The most available policy within `max_cost`, or the cheapest within `max_unavailability`.

        With both caps, or neither, it is the cheapest that qualifies.
        """
        limits = caps(max_cost, max_unavailability)
        rows = np.arange(len(self))
        for number, (column, limit) in enumerate(limits.items()):
            values = self._objectives[rows, column]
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
        corner = pareto.reference_point(self._objectives) if reference is None else reference
        if np.shape(corner) != (2,) or not np.isfinite(np.asarray(corner, dtype=float)).all():
            raise InputError(f"reference: must be (cost rate, unavailability), got {reference!r}")
        return pareto.hypervolume(self._objectives, np.asarray(corner, dtype=float))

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
            "knee": pareto.knee(self._objectives),
            "most available": len(self) - 1,
        }

    def _labels(self) -> dict[int, str]:
        rows = self._marks.values()
        return {row: ", ".join(k for k, at in self._marks.items() if at == row) for row in rows}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each policy. ``mark`` names the cheapest, the knee and the most available."""
        labels = self._labels()
        table = concatenate(self.points).to_frame()
        return table.assign(mark=[labels.get(row, "") for row in range(len(self))])

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "format": FORMAT,
                "format_version": FORMAT_VERSION,
                "pmopt_version": self.version,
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

    def _rows_shown(self) -> list[int]:
        return sorted({*pareto.spread(self._objectives, _ROWS_SHOWN).tolist(), *self._labels()})

    def _heading(self) -> str:
        form = " (published form)" if self.problem.get("formulation") == "published" else ""
        found = f"{self.problem['model']}{form} by {self.settings['algorithm']}"
        if len(self) == 1:
            return f"{found}: 1 policy"
        shown = len(self._rows_shown())
        return f"{found}: {len(self)} policies" + (f", {shown} shown" if shown < len(self) else "")

    def _shown(self) -> "pd.DataFrame":
        table = self.to_frame().drop(columns=list(self.points[0].details))
        return table.iloc[self._rows_shown()].rename(columns={"mark": ""})

    def _footnotes(self) -> tuple[str, ...]:
        return self.notes

    def list_warnings(self) -> tuple[str, ...]:
        return self.warnings
