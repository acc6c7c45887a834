"""Which components must work for the whole to work: copies, groups and shared members."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from pmopt._contract.wording import unit_name
from pmopt._core.errors import suggest
from pmopt._core.parameters import Parameters, Whole, key_error
from pmopt._core.types import Array

MAX_COPIES = 1_000
MAX_DEPTH = 30

_Value = TypeVar("_Value")


class Copies(Parameters):
    """A component's alike copies."""

    copies: Annotated[Whole, Field(ge=1, le=MAX_COPIES)] = 1
    """How many alike there are."""
    need: Annotated[Whole, Field(ge=1)] | None = None
    """How many of the copies must work. By default, all."""

    @model_validator(mode="after")
    def _check_need(self) -> Self:
        if self.needed > self.copies:
            raise key_error("need", f"is {self.need}, which is more than copies = {self.copies}")
        return self

    @property
    def needed(self) -> int:
        return self.need or self.copies

    @property
    def fatal(self) -> int:
        """How many copies must be down for the component to be."""
        return self.copies - self.needed + 1

    def with_a_spare(self) -> "Copies":
        return Copies.model_construct(copies=self.copies + 1, need=self.needed)

    def down(self, each: Array) -> Array:
        """The chance that too few work, when each copy is down with this chance on its own."""
        if self.needed == 1:
            return each**self.copies
        if self.fatal == 1:
            with np.errstate(divide="ignore"):
                return -np.expm1(self.copies * np.log1p(-each))
        return special.betainc(self.fatal, self.needed, each)

    def critical(self, each: Array) -> Array:
        """The chance that the other copies leave one copy to decide whether enough work."""
        ways = special.comb(self.copies - 1, self.needed - 1)
        return ways * each ** (self.fatal - 1) * (1 - each) ** (self.needed - 1)


class Group(Parameters):
    """Components and other groups, of which some must work."""

    of: tuple[str, ...]
    """The names of its members: components or other groups."""
    need: Annotated[Whole, Field(ge=1)] | None = None
    """How many of the members must work. By default, all."""

    @model_validator(mode="after")
    def _check_members(self) -> Self:
        if not self.of:
            raise key_error("of", "must name at least one member")
        name, count = Counter(self.of).most_common(1)[0]
        if count > 1:
            raise key_error("of", f"names '{name}' twice; for alike units, set its copies")
        if (self.need or 0) > len(self.of):
            members = "1 member" if len(self.of) == 1 else f"{len(self.of)} members"
            raise key_error("need", f"is {self.need}, but the group has {members}")
        return self


@dataclass(frozen=True, eq=False)
class Gate:
    """A group whose members are resolved. A component is given by its number."""

    name: str
    members: tuple["Gate | int", ...]
    need: int

    @property
    def fatal(self) -> int:
        """How many members must be down for the group to be."""
        return len(self.members) - self.need + 1


class Structure:
    """The components and groups of one problem. It raises a validator's errors."""

    def __init__(self, components: Sequence[str], groups: Mapping[str, Group]) -> None:
        self.names = tuple(components)
        _check_names(self.names, groups)
        self._groups = groups
        self._known: dict[str, Gate | int] = {name: n for n, name in enumerate(self.names)}
        self._heights = dict.fromkeys(self.names, 0)
        uses = Counter(member for group in groups.values() for member in group.of)
        self.shared = tuple(name for name, count in uses.items() if count > 1)
        """The members of several groups."""
        everything = {name: self._resolve(name, ()) for name in (*self.names, *groups)}
        free = tuple(member for name, member in everything.items() if name not in uses)
        self.top = Gate("", free, len(free))

    def _resolve(self, name: str, within: tuple[str, ...]) -> Gate | int:
        if name in within:
            ring = " holds ".join([*within[within.index(name) :], name])
            raise key_error(f"groups.{name}", f"is inside itself: {ring}")
        if len(within) + self._heights.get(name, 1) > MAX_DEPTH:
            raise key_error(f"groups.{within[0]}", f"is nested more than {MAX_DEPTH} groups deep")
        if name not in self._known:
            if name not in self._groups:
                others = [other for other in (*self.names, *self._groups) if other != within[-1]]
                reason = f"'{name}' is no component or group; {suggest(name, others)}"
                raise key_error(f"groups.{within[-1]}.of", reason[:300])
            group = self._groups[name]
            members = tuple(self._resolve(member, (*within, name)) for member in group.of)
            self._known[name] = Gate(name, members, group.need or len(members))
            self._heights[name] = 1 + max(self._heights[member] for member in group.of)
        return self._known[name]

    def fold(
        self, component: Callable[[int], _Value], group: Callable[[Gate, list[_Value]], _Value]
    ) -> _Value:
        """A value for the whole, built upward. A shared member's is made once."""
        kept: dict[Gate | int, _Value] = {}
        shared = {self._known[name] for name in self.shared}

        def value(member: Gate | int) -> _Value:
            if member in kept:
                return kept[member]
            if isinstance(member, Gate):
                made = group(member, [value(inner) for inner in member.members])
            else:
                made = component(member)
            if member in shared:
                kept[member] = made
            return made

        return value(self.top)

    @cached_property
    def order(self) -> list[int]:
        """The components, with each group's members together."""
        seen: list[int] = []
        self.fold(seen.append, lambda *_: None)
        return seen


def _check_names(components: Sequence[str], groups: Mapping[str, Any]) -> None:
    if not components:
        raise key_error("components", "must hold at least one component")
    for table, names in (("components", components), ("groups", groups)):
        for name in names:
            if name in ("", "*") or name != name.strip() or {".", "="} & set(name):
                reason = f"{name!r} cannot be a name: leave out dots, '=' and spaces at its ends"
                raise key_error(table, reason)
    if both := [name for name in components if name in groups]:
        raise key_error(f"groups.{both[0]}", "is also the name of a component")


def check_labels(whole: Parameters, components: Mapping[str, Parameters]) -> None:
    """For a validator: refuse a component whose time unit or currency is not the others'."""
    for label, spelling in (("time_unit", unit_name), ("currency", str.casefold)):
        agreed, owner = vars(whole).get(label), "the system"
        for name, component in components.items():
            if not (isinstance(word := vars(component).get(label), str) and word):
                continue
            if not agreed:
                agreed, owner = word, name
            elif spelling(word) != spelling(agreed):
                reason = f"is '{word}', but that of {owner} is '{agreed}', and nothing is converted"
                raise key_error(f"components.{name}.{label}", reason)


def at_most(most: int) -> Callable[[Any], Any]:
    """A validator of the table of components, to run before any is built."""

    def check(components: Any) -> Any:
        if isinstance(components, str):
            raise ValueError(
                "a parts list is read only as a problem is loaded: "
                "name it in the problem file, or give pmopt.load the problem as a dict"
            )
        if isinstance(components, Mapping) and len(components) > most:
            raise ValueError(f"holds {len(components):,} components, past the limit of {most:,}")
        return components

    return check


def listed(names: Sequence[str], most: int = 4) -> str:
    """Such as "pump, drive and fan". A long list is cut."""
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
