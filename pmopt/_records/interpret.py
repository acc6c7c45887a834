"""The one way in which a table is matched to a kind of record."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pmopt._core.errors import InputError
from pmopt._records.columns import as_table, listed, named_column, refuse_rows
from pmopt._records.kinds import point_elsewhere
from pmopt._records.roles import Role
from pmopt._records.traits import Column, survey

NONE = "none"
"""As an option's value, this leaves a role empty."""
_GIVEN = 100.0


@dataclass(frozen=True)
class Layout:
    """One way of setting out a kind of record. Roles are named with spaces between."""

    name: str
    needs: str
    may: str = ""
    when: Callable[["Reading"], float] = lambda reading: True
    """Whether the columns, taken together, fit it. A number is added to its weight."""

    @property
    def roles(self) -> list[str]:
        return [*self.needs.split(), *self.may.split()]


@dataclass(frozen=True)
class Kind:
    """A kind of record. Of layouts that weigh the same, the first is taken."""

    name: str
    roles: Sequence[Role]
    layouts: Sequence[Layout]


@dataclass
class Reading:
    """A table's layout, and the columns for each role that it fills."""

    table: pd.DataFrame
    layout: str
    surveyed: list[Column]
    given: set[str]
    """The roles that an option named, or left empty."""
    found: dict[str, list[Column]] = field(default_factory=dict)
    weights: dict[str, float] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return role in self.found

    def __getitem__(self, role: str) -> Column:
        return self.found[role][0]

    def get(self, role: str) -> Column | None:
        return self.found[role][0] if role in self.found else None

    @property
    def unused(self) -> list[Column]:
        used = {column for chosen in self.found.values() for column in chosen}
        return [column for column in self.surveyed if column not in used]

    @property
    def headers(self) -> dict[str, Any]:
        """Each role's header, for a summary. Many columns are given as a range."""
        return {
            role: first.name if not rest else f"{first.name}' to '{rest[-1].name}"
            for role, (first, *rest) in self.found.items()
        }

    def refuse(self, bad: Any, role: str, reason: str) -> None:
        """If any row is `bad`, stop and name its cell in a role's column."""
        refuse_rows(self.table, bad, self[role].name if role in self else None, reason)


def interpret(kind: Kind, data: Any, given: Mapping[str, Any] | None = None) -> Reading:
    """The weightiest reading of a table. `given` has the options' columns by role, or None.

    Raises:
        OtherKindError: if no layout fits, and the table is plainly for another command.
        InputError: if no layout fits, or two columns suit a role equally, or one that is left
            over may be for a role that is empty.
    """
    matcher = _Matcher(kind, as_table(data), given or {})
    tried = [(layout, matcher.fill(layout)) for layout in matcher.layouts()]
    whole = [(layout, reading) for layout, reading in tried if not _lacking(layout, reading)]
    fitting = [
        (sum(reading.weights.values()) + (0 if bonus is True else bonus), layout, reading)
        for layout, reading in whole
        if (bonus := layout.when(reading))
    ]
    if not fitting:
        point_elsewhere(matcher.surveyed, kind.name)
        raise matcher.no_layout(tried)
    _, layout, reading = max(fitting, key=lambda entry: entry[0])
    try:
        matcher.question(layout, reading)
    except InputError:
        if not matcher.named:
            point_elsewhere(matcher.surveyed, kind.name)
        raise
    return reading


def _lacking(layout: Layout, reading: Reading) -> list[str]:
    return [role for role in layout.needs.split() if role not in reading]


class _Matcher:
    def __init__(self, kind: Kind, table: pd.DataFrame, given: Mapping[str, Any]) -> None:
        self.kind, self.table, self.surveyed = kind, table, survey(table)
        self.roles = {role.name: role for role in kind.roles}
        self.named: dict[str, list[Column]] = {}
        self.given: set[str] = set()
        self._weights: dict[tuple[str, Column], float] = {}
        by_name = {column.name: column for column in self.surveyed}
        for name, value in given.items():
            role = self.roles[name]
            wanted = list(value) if role.many and isinstance(value, list | tuple) else [value]
            if value is not None and wanted:
                self.given.add(name)
                if wanted != [NONE] or NONE in by_name:
                    option = role.option or name
                    self.named[name] = [by_name[named_column(table, option, n)] for n in wanted]
        chosen = [column for columns in self.named.values() for column in columns]
        if len(set(chosen)) < len(chosen):
            raise InputError(f"one column is given for two roles, among {', '.join(self.named)}")

    def layouts(self) -> list[Layout]:
        """Those that have a place for every column that an option names."""
        allowed = [one for one in self.kind.layouts if self.named.keys() <= set(one.roles)]
        if not allowed:
            flags = " and ".join(self.roles[name].flag for name in self.named)
            raise InputError(f"{flags} do not go together, as they are for different layouts")
        return allowed

    def weight(self, role: str, column: Column) -> float:
        if (role, column) not in self._weights:
            self._weights[role, column] = self.roles[role].weigh(column)
        return self._weights[role, column]

    def fill(self, layout: Layout) -> Reading:
        """Give out columns, the best suited first. Roles that take many have what is left."""
        found = dict(self.named)
        weights = dict.fromkeys(found, _GIVEN)
        free = dict.fromkeys(self.surveyed)
        for column in (column for chosen in found.values() for column in chosen):
            del free[column]
        open_roles = [role for role in layout.roles if role not in self.given]
        bids = [(role, column) for role in open_roles for column in free]
        for role, column in sorted(bids, key=lambda b: (self.roles[b[0]].many, -self.weight(*b))):
            wanted = self.roles[role].many or role not in found
            if wanted and column in free and self.weight(role, column) > 0:
                found.setdefault(role, []).append(column)
                weights.setdefault(role, self.weight(role, column))
                del free[column]
        for role in (role for role in open_roles if role in found):
            found[role].sort(key=self.surveyed.index)
        found = {role: found[role] for role in layout.roles if role in found}
        return Reading(self.table, layout.name, self.surveyed, self.given, found, weights)

    def question(self, layout: Layout, reading: Reading) -> None:
        """Stop where a column that is passed over has as good a claim, or may fill a gap."""
        for role in (self.roles[name] for name in layout.roles if name not in self.given):
            if role.name not in reading:
                if doubted := [column.name for column in reading.unused if role.doubt(column)]:
                    advice = f"name it with {role.flag}, or give {role.flag} none"
                    raise InputError(
                        f"{role.name}: no column has a usual name, though {listed(doubted)} could "
                        f"be it; {advice if role.flag else 'rename or remove that column'}"
                    )
                continue
            chosen, weight = reading[role.name], reading.weights[role.name]
            rivals = [
                column.name
                for column in reading.unused
                if self.weight(role.name, column) >= weight and not role.same(chosen, column)
            ]
            if rivals:
                among = listed([chosen.name, *rivals])
                raise InputError(f"{role.name}: could be any of the columns {among}; {_ask(role)}")

    def no_layout(self, tried: list[tuple[Layout, Reading]]) -> InputError:
        """Ask for what the nearest layout lacks."""
        short = [(layout, reading) for layout, reading in tried if _lacking(layout, reading)]
        among = listed(self.table.columns)
        if not short:
            return InputError(f"the columns {among} are in no layout that is known")
        layout, reading = max(
            short, key=lambda one: (sum(one[1].weights.values()), -len(_lacking(*one)))
        )
        role = self.roles[_lacking(layout, reading)[0]]
        return InputError(f"{role.name}: no column has a usual name, among {among}; {_ask(role)}")


def _ask(role: Role) -> str:
    if role.flag:
        return f"name it with {role.flag}"
    return f"call just one column '{role.names.partition(',')[0] or role.name}'"
