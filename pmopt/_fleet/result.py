"""The result of `fleet`."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from pmopt._contract.model import Model
from pmopt._contract.wording import MOST_DECISIONS_SHOWN, figure, percent, setting
from pmopt._core.printable import printable
from pmopt._core.results import Result, plain
from pmopt._core.types import Array
from pmopt._fleet.advice import Advice, totals
from pmopt._fleet.assets import Assets
from pmopt._fleet.batch import RUN_TO_FAILURE, Outcome
from pmopt._fleet.forecast import Forecast, Outlook, forecast, with_labels

_LINES_SHOWN, _ROWS_SHOWN = 10, 30
_BLOCK = 10_000
_RATES = ("cost_rate", "unavailability")


@dataclass(frozen=True, repr=False, eq=False)
class Fleet(Result):
    """A policy for each asset. See `to_frame`.

    With a budget, a goal or a horizon, these are the recommended policies. With none they are the
    cheapest, and the `recommended` ones stand beside them.
    """

    _assets: Assets
    budget: float | None = None
    """The cap on the sum of the assets' cost rates."""
    _outlook: Outlook | None = None
    _advised: bool = False
    advice: Advice = field(init=False)
    """Why the recommended policies were chosen, and what they save."""
    forecast: Forecast | None = field(init=False)
    """With a horizon: what each period brings, and the work list."""

    def __post_init__(self) -> None:
        assets, outcomes = self._assets, self._assets.outcomes
        if self.budget is not None:
            outcomes = outcomes | {"recommended": assets.within(self.budget)}
        object.__setattr__(self, "advice", Advice(assets, outcomes, self.budget))
        ahead = None
        if self._outlook:
            (limits,) = outcomes["recommended"].policy.values()
            groups = (rows for batch in assets.batches for rows in batch.groups())
            ahead = forecast(assets.register, groups, limits, self._outlook, self.advice.words)
        object.__setattr__(self, "forecast", ahead)

    @property
    def _outcome(self) -> Outcome:
        asked = self._advised or self._outlook or self.budget is not None or self._assets.has_goal
        return self.advice.outcomes["recommended" if asked else "cheapest"]

    @property
    def model(self) -> Model:
        """What the assets have in common."""
        return self._assets.model

    @property
    def cost_rate(self) -> float:
        """The sum over the solved assets."""
        return totals(self._outcome)["cost_rate"]

    @property
    def unavailability(self) -> float:
        """The mean over the solved assets."""
        return totals(self._outcome)["unavailability"]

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

    def recommended(self) -> "Fleet":
        """The same fleet at its recommended policies."""
        advised = self._outcome is self.advice.outcomes["recommended"]
        return self if advised else replace(self, _advised=True)

    def with_budget(self, budget: float | None) -> "Fleet":
        """The same fleet under another budget, without solving its assets again."""
        return replace(self, budget=budget)

    def to_frame(self) -> pd.DataFrame:
        """A row for each asset, in the table's order. A bad row has an ``error`` and no policy."""
        outcomes, results = self.advice.outcomes, {}
        for prefix, outcome, figures in (
            ("recommended_", outcomes["recommended"], _RATES),
            ("", self._outcome, self._outcome.figures),
            *(
                ("current_policy_", outcomes[name], _RATES)
                for name in outcomes.keys() & {"current"}
            ),
        ):
            for name, values in outcome.policy.items():
                whole = name in self._assets.whole_decisions and not np.isinf(values).any()
                results[prefix + name] = pd.array(values, dtype="Int64") if whole else values
            results |= {prefix + name: outcome.figures[name] for name in figures}
        errors = np.empty(len(self._assets.register), object)
        errors[list(self._assets.errors)] = list(self._assets.errors.values())
        results |= {"note": pd.Categorical(self._outcome.notes), "error": pd.Categorical(errors)}
        return with_labels(self._assets.register.labels, results)

    def to_dict(self) -> dict[str, Any]:
        return self.summary() | {"assets": list(self.iter_assets())}

    def summary(self) -> dict[str, Any]:
        """All of `to_dict` but the solved assets."""
        register, errors, advice = self._assets.register, self._assets.errors, self.advice
        reason = f"{advice.why} {advice.trade}"
        values: dict[str, Any] = {
            "recommended": totals(advice.outcomes["recommended"]) | {"reason": reason},
            "cheapest": totals(advice.outcomes["cheapest"]),
        }
        if advice.saving is not None:
            values |= {"current": totals(advice.outcomes["current"]), "saving": advice.saving}
        entries = self._entries(np.array(list(errors), int))
        values |= {
            "budget": self.budget,
            "cost_rate": self.cost_rate,
            "unavailability": self.unavailability,
            "understood": register.understood,
            "columns": register.sources,
            "front": self.front.to_dict("records"),
            "errors": [e | {"error": why} for e, why in zip(entries, errors.values(), strict=True)],
        }
        return plain(values | (self.forecast.to_dict() if self.forecast else {}))

    def iter_assets(self) -> Iterator[dict[str, Any]]:
        """The solved assets of `to_dict`, made a block at a time so as to take little memory."""
        outcomes, notes = self.advice.outcomes, self._outcome.notes
        solved = np.delete(np.arange(notes.size), np.array(list(self._assets.errors), int))
        for places in np.array_split(solved, 1 + solved.size // _BLOCK):
            entries, own = self._entries(places), self._points(self._outcome, places)
            for entry, point, note in zip(entries, own, notes[places], strict=True):
                entry.update(point, note=note)
            for name in (name for name in ("recommended", "current") if name in outcomes):
                same = outcomes[name] is self._outcome
                points = own if same else self._points(outcomes[name], places)
                for entry, point in zip(entries, points, strict=True):
                    entry[name] = point if point["policy"] else None
            yield from entries

    def _entries(self, places: Array) -> list[dict[str, Any]]:
        """The numbers and labels of some rows."""
        table = self._assets.register.labels.iloc[places]
        labels = {str(name): list(map(_scalar, table[name].tolist())) for name in table}
        return [
            {"row": _scalar(row), "labels": {name: cells[n] for name, cells in labels.items()}}
            for n, row in enumerate(table.index.tolist())
        ]

    def _points(self, outcome: Outcome, places: Array) -> list[dict[str, Any]]:
        policies = _rows(outcome.policy, places)
        for name in self._assets.whole_decisions:
            for policy in (policy for policy in policies if isinstance(policy.get(name), float)):
                policy[name] = int(policy[name])
        pairs = zip(policies, _rows(outcome.figures, places), strict=True)
        return [{"policy": policy, **figures} for policy, figures in pairs]

    def list_warnings(self) -> tuple[str, ...]:
        """Doubtful columns, and the first bad rows."""
        register = self._assets.register
        bad = list(self._assets.errors.items())
        lines = [f"{register.name_of(at)} is left out: {why}" for at, why in bad[:_LINES_SHOWN]]
        if len(bad) > _LINES_SHOWN:
            lines.append(f"{len(bad) - _LINES_SHOWN:,} more rows are left out; see column 'error'")
        return (*register.doubts, *(self.forecast.list_warnings() if self.forecast else ()), *lines)

    def overview(self, most: int | None = _ROWS_SHOWN) -> pd.DataFrame:
        """The first assets' recommended policies as text, with no more digits than matter."""
        outcomes, words, first = self.advice.outcomes, self.advice.words, slice(most)
        policy, figures, notes = outcomes["recommended"]

        def texts(values: Array, write: Any) -> list[str]:
            return ["" if math.isnan(value) else write(value) for value in values[first].tolist()]

        decisions = list(policy)[:MOST_DECISIONS_SHOWN]
        shown = {f"recommended {name}": texts(policy[name], setting) for name in decisions}
        shown[f"cost per {words.unit}"] = texts(figures["cost_rate"], figure)
        shown["time down"] = texts(figures["unavailability"], percent)
        if (figures.get("failure_probability", np.ones(1)) < 0.999).any():
            shown["failure chance"] = texts(figures["failure_probability"], percent)
        elif "failure_rate" in figures:
            title = "failures a year" if words.per_year else f"failures per {words.unit}"
            shown[title] = texts(figures["failure_rate"] * (words.per_year or 1), figure)
        for name, values in outcomes["cheapest"].policy.items():
            if len(policy) <= 2 and (cheapest := texts(values, setting)) != texts(
                policy[name], setting
            ):
                shown[f"cheapest {name}"] = cheapest
        marks = [
            "left out"
            if at in self._assets.errors
            else note
            if note == RUN_TO_FAILURE
            else "see below"
            if note
            else ""
            for at, note in enumerate(notes[first])
        ]
        labels = self._assets.register.labels.iloc[first]
        return with_labels(labels, shown | ({"note": marks} if any(marks) else {}))

    def list_notes(self, rows_shown: int | None = _ROWS_SHOWN) -> list[str]:
        """How the table was understood, and what is to be said of some assets' policies."""
        register, every = self._assets.register, self.advice.outcomes["recommended"].notes
        lines, notes = [register.understood], Counter(filter(None, every))
        if rows_shown is None or len(register) <= rows_shown:
            del notes[RUN_TO_FAILURE]
        else:
            lines.append(f"The first {rows_shown:,} are shown.")
        for note, count in notes.most_common(_LINES_SHOWN):
            first = register.name_of(int(np.argmax(every == note)))
            others = f" and {count - 1:,} more" if count > 1 else ""
            lines.append(f"R{first[1:]}{others}: {note.removesuffix('.')}.")
        if len(notes) > _LINES_SHOWN:
            lines.append("The full table has further notes.")
        if len(self._outcome.policy) > MOST_DECISIONS_SHOWN:
            lines.append("The full table has further decisions.")
        return lines

    def _heading(self) -> str:
        return f"{self.model.name}: {self.advice.heading}"

    def to_text(self, max_rows: int | None = _ROWS_SHOWN) -> str:
        table = self.overview(max_rows).to_string(index=False, na_rep="").splitlines()
        parts = [[self._heading(), *self.advice.sentences()]]
        parts.append([*map(str.rstrip, table), *self.list_notes(max_rows)])
        parts += [[self.forecast.to_text(max_rows)]] if self.forecast else []
        return printable("\n\n".join(map("\n".join, parts)))

    def _repr_html_(self) -> str:
        def paragraphs(lines: Iterable[str]) -> str:
            return "".join(f"<p>{escape(line)}</p>" for line in lines)

        tables = [self.overview(), *([self.forecast.overview()] if self.forecast else [])]
        assets, *periods = (table.to_html(index=False, na_rep="", border=0) for table in tables)
        notes = [*self.list_notes(), *(f"Warning: {line}" for line in self.list_warnings())]
        page = f"<p><b>{escape(self._heading())}</b></p>{paragraphs(self.advice.sentences())}"
        page += assets + paragraphs(notes) + "".join(periods)
        return page + paragraphs(self.forecast.summarise() if self.forecast else [])


def _rows(columns: Mapping[str, Array], places: Array) -> list[dict[str, Any]]:
    """Some rows of columns of numbers as strict JSON holds them, without the cells they lack."""
    table = np.column_stack([values[places] for values in columns.values()])
    rows = [dict(zip(columns, row, strict=True)) for row in table.tolist()]
    for at in np.flatnonzero(~np.isfinite(table).all(axis=1)):
        rows[at] = {name: _scalar(v) for name, v in rows[at].items() if not math.isnan(v)}
    return rows


def _scalar(cell: Any) -> Any:
    """A cell as strict JSON holds it."""
    if isinstance(cell, str | int) or (isinstance(cell, float) and math.isfinite(cell)):
        return cell
    return None if pd.isna(cell) is True else str(cell)
