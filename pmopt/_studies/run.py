"""One run of a study: a model with some values changed, and what came of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.stated import StatedGoal
from pmopt._core.errors import InfeasibleError, InputError, PmoptError
from pmopt._core.results import frozen, plain, revive
from pmopt._core.types import Array, FrozenDict
from pmopt._definition import Definition
from pmopt._search.aim import Wish
from pmopt._search.recommendation import recommend_among

OK, INFEASIBLE, INVALID, FAILED = "ok", "infeasible", "invalid", "failed"
_WHOLE_FRONT = FrozenDict(objective="both")

Job = Callable[[Any], dict[str, Any]]
"""From a model to the fields of its `Run`."""


@dataclass(frozen=True, slots=True)
class Run:
    """The outcome for one set of parameter values."""

    values: Mapping[str, Any]
    status: str = OK
    """"ok"; "infeasible"; "invalid", for a value outside its range; or "failed"."""
    message: str = ""
    """Why the status is not "ok"."""
    figures: Mapping[str, Any] = FrozenDict()
    """A solve's advice, a reliability curve, or a sample's outputs."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _table: Array | None = field(default=None, repr=False, compare=False)
    """The policies as one array of records, which takes little memory."""

    @property
    def policies(self) -> Evaluation | None:
        """The points as one array. It is built at each read, as keeping it takes memory."""
        if self._table is None:
            return None
        columns: Any = {name: self._table[name] for name in self._table.dtype.names or ()}
        for group in ("policy", "details"):
            columns[group] = {name: columns[group][name] for name in columns[group].dtype.names}
        return Evaluation(**columns)

    @property
    def points(self) -> tuple[Evaluation, ...]:
        """The policies found, cheapest first."""
        policies = self.policies
        return policies.each() if policies else ()

    def recommended(self, settings: Mapping[str, Any] = _WHOLE_FRONT) -> Evaluation | None:
        """The policy that this run recommends, or that it held. None if it has no policy.

        A run that release 1 saved has no advice: the best of its points under `settings` serves.
        """
        if "recommended" in self.figures:
            return Evaluation(**self.figures["recommended"])
        if not (points := self.points):
            return None
        return recommend_among(points, Wish.of(StatedGoal(), settings), {}).point

    def to_dict(self) -> dict[str, Any]:
        head = {"values": self.values, "status": self.status, "message": self.message}
        tail = {"notes": self.notes, "warnings": self.warnings, "points": self.points}
        return plain(head | dict(self.figures) | tail)


def attempt(job: Job, model: Definition, task: tuple[int, dict[str, Any]]) -> dict[str, Any]:
    """Do one run, and return it as a JSON record. An error marks the run and goes no further."""
    index, values = task
    status = INVALID
    try:
        changed = model.with_values(values)
        status = FAILED
        outcome = plain(job(changed))
    except PmoptError as error:
        status = INFEASIBLE if isinstance(error, InfeasibleError) else status
        outcome = {"status": status, "message": str(error)}
    except Exception as error:  # a user's own model or function can raise anything
        outcome = {"status": FAILED, "message": f"{type(error).__name__}: {error}"}
    return {"index": index, "values": plain(values), **outcome}


def run_from(record: Mapping[str, Any]) -> Run:
    """The run that a record holds."""
    try:
        fields = {key: revive(value) for key, value in record.items() if key != "index"}
        columns = fields.pop("policies", None)
        return Run(**frozen(fields), _table=_records(columns) if columns else None)
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"is not a saved run: {error}") from None


def _records(columns: Mapping[str, Any]) -> Array:
    """Columns, which may be nested, as one structured array."""
    arrays = [_records(x) if isinstance(x, Mapping) else np.array(x) for x in columns.values()]
    layout = tuple(zip(columns, (array.dtype for array in arrays), strict=True))
    table = np.empty(len(arrays[0]), _shared_dtype(layout))
    for name, array in zip(columns, arrays, strict=True):
        table[name] = array
    return table


@lru_cache(maxsize=64)
def _shared_dtype(layout: tuple[tuple[str, Any], ...]) -> np.dtype:
    return np.dtype(list(layout))


def trouble(runs: tuple[Run, ...]) -> tuple[str, ...]:
    """A sentence for each kind of run that has no result, with its first example."""
    sentences = []
    for status, words in (
        (INVALID, "had a value outside its valid range"),
        (INFEASIBLE, "had no feasible policy"),
        (FAILED, "failed"),
    ):
        if found := [run for run in runs if run.status == status]:
            sentences.append(
                f"{len(found):,} of {len(runs):,} runs {words}. "
                f"The first, at {label(found[0].values)}: {found[0].message}"
            )
    return tuple(sentences)


def label(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {show(value)}" for name, value in values.items())


def show(value: Any) -> str:
    """A parameter's value in a few characters."""
    if isinstance(value, Mapping):
        return f"{{{label(value)}}}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(show, value))}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
