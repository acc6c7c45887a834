"""The result of `fit_life` for groups, and the register that it gives a fleet or a system."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from pmopt._core.results import Result, format_number, plain
from pmopt._core.types import FrozenDict
from pmopt._fitting.life.result import LifeFit, describe_reading
from pmopt._records.columns import listed

if TYPE_CHECKING:
    from pmopt._models.age_replacement import AgeReplacement


@dataclass(frozen=True, repr=False, eq=False)
class LifeFits(Result):
    """A lifetime for each group of units. ``fits["belt"]`` is that group's `LifeFit`."""

    groups: Mapping[str, LifeFit]
    unfitted: Mapping[str, str]
    """For each group that has no estimate, the reason."""
    understood: str
    """How the table was read, in a sentence."""
    _doubts: tuple[str, ...]

    def __getitem__(self, name: str) -> LifeFit:
        return self.groups[name]

    @property
    def _first(self) -> LifeFit:
        return next(iter(self.groups.values()))

    @property
    def time_unit(self) -> str | None:
        return self._first.time_unit

    @property
    def warnings(self) -> tuple[str, ...]:
        own = (
            f"for '{name}', {line}" for name, fit in self.groups.items() for line in fit.warnings
        )
        left = (f"'{name}' is left out: {reason}" for name, reason in self.unfitted.items())
        return (*self._doubts, *own, *left)

    def with_optimum(self, model: "AgeReplacement") -> "LifeFits":
        """These fits, with each group's optimal age for a model's costs and durations."""
        groups = {name: fit.with_optimum(model) for name, fit in self.groups.items()}
        return replace(self, groups=FrozenDict(groups))

    def to_dict(self) -> dict[str, Any]:
        names = ("groups", "unfitted", "understood", "time_unit", "warnings")
        return plain({name: getattr(self, name) for name in names})

    def to_frame(self) -> pd.DataFrame:
        """A register, as `fleet` reads it: a row for each group, under dotted names."""
        rows = []
        for name, fit in self.groups.items():
            law = fit.distribution.to_dict()
            cells = {f"lifetime.{key}": value for key, value in law.items()}
            rows.append({"name": name} | ({"lifetime": _inline(law)} if fit.modes else cells))
        register = pd.DataFrame(rows)
        return register.assign(time_unit=self.time_unit) if self.time_unit else register

    def _shown(self) -> pd.DataFrame:
        rows = []
        for name, fit in self.groups.items():
            lives = fit.best.lives
            row = {"group": name, "units": f"{lives.failed + lives.suspensions.total:,.0f}"}
            for number, (mode, found) in enumerate((fit.modes or {"": fit.best}).items()):
                values = ", ".join(
                    f"{key} {format_number(x)}" for key, x in found.parameters.items()
                )
                row |= {"mode": mode} if any(one.modes for one in self.groups.values()) else {}
                row |= {"failures": f"{found.lives.failed:,.0f}", "dist": found.dist}
                row |= {"parameters": values}
                if fit.optimum and not number:
                    row |= dict(
                        zip(("optimal age", "interval"), fit.optimum.in_words(), strict=True)
                    )
                rows.append(row)
                row = dict.fromkeys(row, "")
        return pd.DataFrame(rows)

    def _heading(self) -> str:
        return f"{self.understood} Each '{self._first.columns['by']}' is fitted apart."

    def _footnotes(self) -> tuple[str, ...]:
        noted: dict[str, list[str]] = {}
        for name, fit in self.groups.items():
            for note in fit.notes:
                noted.setdefault(note, []).append(name)
        notes = (f"{listed(names)}: {note}" for note, names in noted.items())
        return (describe_reading(self._first.columns, self.time_unit), *notes)

    def list_warnings(self) -> tuple[str, ...]:
        return self.warnings


def _inline(value: Any) -> str:
    """A value as TOML on one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value)
