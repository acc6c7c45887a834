"""The result of `fleet`."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.results import Result, plain
from pmopt._core.types import Array
from pmopt._fleet.assets import Assets
from pmopt._fleet.batch import RUN_TO_FAILURE, Outcome

_LINES_SHOWN = 10
_BLOCK = 10_000


@dataclass(frozen=True, repr=False, eq=False)
class Fleet(Result):
    """A policy for each asset: its cheapest, or its share of a budget. See `to_frame`."""

    _assets: Assets
    budget: float | None = None
    """The cap on the sum of the assets' cost rates."""
    _outcome: Outcome = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_outcome", self._assets.outcome(self.budget))

    @property
    def cost_rate(self) -> float:
        """The sum over the solved assets."""
        return float(np.nansum(self._outcome.figures["cost_rate"]))

    @property
    def unavailability(self) -> float:
        """The mean over the solved assets."""
        return float(np.nanmean(self._outcome.figures["unavailability"]))

    @cached_property
    def errors(self) -> tuple[str, ...]:
        """A message for each row that has no policy. The totals leave those rows out."""
        name_of = self._assets.register.name_of
        return tuple(f"{name_of(place)}: {why}" for place, why in self._assets.errors.items())

    @property
    def front(self) -> pd.DataFrame:
        """The least downtime that each total cost rate can buy, cheapest first."""
        cost, down = self._assets.front.T
        mean = down / self._assets.solved
        return pd.DataFrame({"cost_rate": cost, "unavailability": mean, "assets_down": down})

    def with_budget(self, budget: float | None) -> "Fleet":
        """The same fleet under another budget, without solving its assets again."""
        return Fleet(self._assets, budget)

    def to_frame(self) -> pd.DataFrame:
        """A row for each asset, in the table's order. A bad row has an ``error`` and no policy."""
        return self._assets.table(self._outcome)

    def to_dict(self) -> dict[str, Any]:
        return self._summary() | {"assets": list(self._solved_entries())}

    def _summary(self) -> dict[str, Any]:
        """All of `to_dict` but the solved assets."""
        register, errors = self._assets.register, self._assets.errors
        entries = self._entries(np.array(list(errors), int))
        return plain(
            {
                "budget": self.budget,
                "cost_rate": self.cost_rate,
                "unavailability": self.unavailability,
                "columns": register.sources,
                "understood": register.understood,
                "front": self.front.to_dict("records"),
                "errors": [
                    entry | {"error": why}
                    for entry, why in zip(entries, errors.values(), strict=True)
                ],
            }
        )

    def _entries(self, places: Array) -> list[dict[str, Any]]:
        """The numbers and labels of some rows."""
        register = self._assets.register
        table = register.labels.iloc[places]
        labels = {str(name): list(map(_scalar, table[name].tolist())) for name in register.labels}
        return [
            {"row": _scalar(row), "labels": {name: cells[n] for name, cells in labels.items()}}
            for n, row in enumerate(table.index.tolist())
        ]

    def _solved_entries(self) -> Iterator[dict[str, Any]]:
        """Made a block at a time, so that a large fleet can be printed in little memory."""
        policy, figures, notes = self._outcome
        whole = self._assets.whole_decisions
        solved = np.delete(np.arange(notes.size), np.array(list(self._assets.errors), int))
        for places in np.array_split(solved, 1 + solved.size // _BLOCK):
            rows = zip(_rows(policy, places), _rows(figures, places), notes[places], strict=True)
            for entry, (chosen, values, note) in zip(self._entries(places), rows, strict=True):
                chosen |= {name: int(chosen[name]) for name in whole}
                yield entry | {"policy": chosen, **values, "note": note}

    def list_warnings(self) -> tuple[str, ...]:
        """Doubtful columns, and the first bad rows."""
        register = self._assets.register
        bad = list(self._assets.errors.items())
        lines = [f"{register.name_of(at)} is left out: {why}" for at, why in bad[:_LINES_SHOWN]]
        if len(bad) > _LINES_SHOWN:
            lines.append(f"{len(bad) - _LINES_SHOWN:,} more rows are left out; see column 'error'")
        return (*register.doubts, *lines)

    def _heading(self) -> str:
        count = self._assets.solved
        goal = "at least cost" if self.budget is None else f"within a budget of {self.budget:.6g}"
        name = self._assets.model.name
        return f"{name}: {count:,} asset{'s' if count > 1 else ''} {goal}"

    def _shown(self) -> pd.DataFrame:
        table = self.to_frame()
        note = table.pop("note").map(
            lambda text: text if text == RUN_TO_FAILURE else "see below", na_action="ignore"
        )
        note = note.astype(object).mask(table.pop("error").notna(), "left out")
        table = table.astype(dict.fromkeys(self._assets.whole_decisions, float))
        return table.assign(note=note.fillna("")) if note.notna().any() else table

    def _footnotes(self) -> tuple[str, ...]:
        register = self._assets.register
        lines = [register.understood]
        notes = Counter(filter(None, self._outcome.notes))
        if len(register) <= _LINES_SHOWN * 3:  # the table shows every row
            del notes[RUN_TO_FAILURE]
        for note, count in notes.most_common(_LINES_SHOWN):
            first = register.name_of(int(np.argmax(self._outcome.notes == note)))
            others = f" and {count - 1:,} more" if count > 1 else ""
            lines.append(f"R{first[1:]}{others}: {note.removesuffix('.')}.")
        if len(notes) > _LINES_SHOWN:
            lines.append("The full table has further notes.")
        left_out = f", leaving out {bad:,} in error" if (bad := len(self._assets.errors)) else ""
        lines.append(
            f"Fleet{left_out}: cost rate {self.cost_rate:.6g}, "
            f"mean unavailability {self.unavailability:.6g}."
        )
        return tuple(lines)


def _rows(columns: Mapping[str, Array], places: Array) -> Iterator[dict[str, Any]]:
    """Some rows of columns of numbers, without the cells that they lack."""
    for row in zip(*(values[places].tolist() for values in columns.values()), strict=True):
        cells = zip(columns, row, strict=True)
        yield {name: _scalar(value) for name, value in cells if not math.isnan(value)}


def _scalar(cell: Any) -> Any:
    """A cell as strict JSON holds it."""
    if isinstance(cell, str | int) or (isinstance(cell, float) and math.isfinite(cell)):
        return cell
    return None if pd.isna(cell) is True else str(cell)
