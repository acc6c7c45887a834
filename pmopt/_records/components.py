"""A parts list: an asset register whose rows are the components of one system.

These columns place a row in the system, and `assets` reads the rest. A row whose name is in the
group column of others stands for that group, which lets groups nest.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from unicodedata import normalize

import pandas as pd

from pmopt._core.errors import InputError
from pmopt._records import columns
from pmopt._records.assets.reading import read_register
from pmopt._records.interpret import Kind, Layout, Reading, interpret
from pmopt._records.meanings import answer_of
from pmopt._records.roles import UNIT, Role

_NEEDS = "need, needed, required, needs, must work, min working, minimum working, voting, vote"
_NAME = Role("name", f"{UNIT.names}, tag no, tag number, description", same=UNIT.same)
_ROLES = [
    replace(_NAME, shows=lambda c: _NAME.is_named(c) and not (c.repeats or c.numbers_rows)),
    Role("time_unit", "time unit"),
    Role("group", "group, groups, parent, member of, part of, subsystem, redundancy group"),
    Role("copies", "copies, count, quantity, qty, number of units, units installed"),
    Role("need", f"{_NEEDS}, copies needed, units needed, units required, number required"),
    Role("group_need", "group need, group needs, group voting, members needed, needed in group"),
    Role("model", "model, maintenance model", holds=lambda column: column.is_text),
    Role("on_failure", "on failure, at failure, when it fails, failure action"),
    Role("staggered", "staggered, stagger"),
]
ROLES = [role.name for role in _ROLES]
_KIND = Kind("components", _ROLES, [Layout("parts", needs="", may=" ".join(ROLES))])
_STRUCTURE_WORDS = "redundancy redundant parallel standby duty koon moon"
_VOTE = re.compile(r"(\d+) *(?:oo|of|out of|/) *(\d+)", re.IGNORECASE)
_ON_FAILURE = {"replace": "replacement", "repair": "minimal_repair", "dormant": "hidden"}

Schema = Callable[[Mapping[str, Any]], tuple[str, Mapping[str, Any]]]
"""From a row's keys so far to the name of its model, and what that takes, by dotted name."""


@dataclass
class PartsList:
    components: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What each row sets, by dotted name."""
    groups: dict[str, dict[str, Any]] = field(default_factory=dict)
    rows: dict[str, Any] = field(default_factory=dict)
    """The row of each component, and the first that speaks of each group."""
    doubts: list[str] = field(default_factory=list)


def read_parts(
    data: Any,
    schema: Schema,
    is_model: Callable[[str], object],
    named: Mapping[str, Any],
    ignore: Collection[Any],
) -> PartsList:
    """The components and groups of a table. `named` gives columns by role or by dotted name."""
    table = columns.as_table(data)
    table = table.drop(columns=[columns.named_column(table, "ignore", name) for name in ignore])
    reading = interpret(_KIND, table, {role: named.get(role) for role in ROLES})
    model = reading.get("model")
    if model and "model" not in named and not any(is_model(_text(c)) for c in model.distinct):
        del reading.found["model"]  # the maker's model
    _find_names(reading)
    parts = PartsList()
    for column in reading.unused:
        if column.says(_STRUCTURE_WORDS):
            parts.doubts.append(f"column '{column.name}' changes nothing; use group and need")
    rows = _place_rows(reading, parts)
    rest = table[[column.name for column in reading.unused]]
    parameters = {key: column for key, column in named.items() if key not in ROLES}
    lots: dict[str, tuple[Mapping[str, Any], list[str]]] = {}
    for name, keys in list(parts.components.items()):
        if name in parts.groups:
            _as_group(parts, name, rest.iloc[rows[name]])
            continue
        try:
            kind, takes = schema(keys)
        except InputError as error:
            raise InputError(f"row {parts.rows[name]}: components.{name}.{error}") from None
        lots.setdefault(kind, (takes, []))[1].append(name)
    for takes, names in lots.values():
        lot = rest.iloc[[rows[name] for name in names]].dropna(axis=1, how="all")
        if lot.shape[1]:
            given = {key: column for key, column in parameters.items() if column in lot}
            _add_parameters(parts, names, lot, takes, given)
    return parts


def _find_names(reading: Reading) -> None:
    """Without a usual header, the names are in the first column, if no two are the same."""
    if "name" in reading:
        return
    first = reading.surveyed[0]
    if first.repeats or not first.is_labels or first.is_numbers:
        raise InputError(
            f"name: no column has a usual name, among {columns.listed(reading.table.columns)}; "
            "call the column of the components' names 'name'"
        )
    reading.found = {role: found for role, found in reading.found.items() if first not in found}
    reading.found["name"] = [first]


def _place_rows(reading: Reading, parts: PartsList) -> dict[str, int]:
    """Fill in names, copies and groups. Return each name's place in the table."""
    cells = {role: reading[role].cells.tolist() for role in reading.found}
    places: dict[str, int] = {}
    spelt = {_name(cell).casefold(): _name(cell) for cell in cells["name"]}
    for place, row in enumerate(reading.table.index):
        own = {role: column[place] for role, column in cells.items() if pd.notna(column[place])}
        if not (name := _name(own.pop("name", ""))):
            raise InputError(f"row {row}: has no name in column '{reading['name'].name}'")
        if name in places:
            raise InputError(
                f"row {row}: '{name}' is already on row {parts.rows[name]}; give each component "
                "one row, and for alike units set copies"
            )
        places[name], parts.rows[name] = place, row
        groups = [_name(word) for word in re.split(r"[;,|]", _text(own.pop("group", "")))]
        groups = [spelt.setdefault(group.casefold(), group) for group in groups if group]
        need = own.pop("group_need", None)
        if need is not None and not groups:
            raise InputError(f"row {row}: '{name}' has a group's need, but is in no group")
        for group in groups:
            parts.rows.setdefault(group, row)
            parts.groups.setdefault(group, {"of": []})["of"].append(name)
            if need is not None:
                _set_need(parts, group, _counts(need)["need"], row)
        parts.components[name] = _keys(own, f"row {row}: components.{name}")
    return places


def _keys(own: dict[str, Any], where: str) -> dict[str, Any]:
    keys: dict[str, Any] = {key: _text(own[key]) for key in ("model", "time_unit") if key in own}
    if word := as_word(own.get("on_failure", "")):
        keys["on_failure"] = _ON_FAILURE.get(word, word)
    given: dict[str, Any] = _counts(own["need"]) if "need" in own else {}
    if "copies" in own and given.setdefault("copies", n := _whole(own["copies"])) != n:
        raise InputError(f"{where}.need: is {own['need']!r}, but there are {n} copies")
    if "staggered" in own:
        answer = True if as_word(own["staggered"]) == "x" else answer_of(own["staggered"])
        given["staggered"] = own["staggered"] if answer is None else answer
    return keys | given


def _counts(cell: Any) -> dict[str, Any]:
    """A need, or with it the number that there are, as in "2 of 3" or "2oo3"."""
    if vote := _VOTE.fullmatch(str(cell).strip()):
        return {"need": int(vote[1]), "copies": int(vote[2])}
    return {"need": _whole(cell)}


def _set_need(parts: PartsList, group: str, need: Any, row: Any) -> None:
    if (earlier := parts.groups[group].setdefault("need", need)) != need:
        raise InputError(f"row {row}: groups.{group}.need: is {need}, but {earlier} on another row")


def _as_group(parts: PartsList, name: str, cells: pd.Series) -> None:
    keys, row = parts.components.pop(name), parts.rows[name]
    members = len(parts.groups[name]["of"])
    if keys.pop("copies", 1) not in (1, members) or any(
        isinstance(c, float) for c in cells.dropna()
    ):
        raise InputError(
            f"row {row}: '{name}' is a group of other rows, so it takes no figures but its need"
        )
    if "need" in keys:
        _set_need(parts, name, keys["need"], row)


def _add_parameters(
    parts: PartsList,
    names: list[str],
    lot: pd.DataFrame,
    takes: Mapping[str, Any],
    named: Mapping[str, Any],
) -> None:
    lot = lot.assign(**{"search.none": float("nan")})  # rows need set no parameter at all
    register = read_register(lot, takes, ("search", "policy", "current"), named=named)
    parts.doubts += [doubt for doubt in register.doubts if doubt not in parts.doubts]
    for place, name in enumerate(names):
        if place in register.errors:
            raise InputError(f"row {parts.rows[name]}: components.{name}: {register.errors[place]}")
        parts.components[name] |= register.values(place)


def _whole(cell: Any) -> Any:
    """A count as an integer. Anything else is left for the model to refuse."""
    try:
        return int(number) if (number := float(cell)).is_integer() else cell
    except (TypeError, ValueError):
        return cell


def _text(cell: Any) -> str:
    """A cell in one spelling, so that a name matches itself however it was typed."""
    text = normalize("NFKC", str(_whole(cell) if isinstance(cell, float) else cell))
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def _name(cell: Any) -> str:
    """Dots and equals signs have meanings in a decision's name, so they become underscores."""
    return re.sub(r"[.=]", "_", _text(cell))


def as_word(cell: Any) -> str:
    """Such as age_replacement, from "Age replacement"."""
    return re.sub(r"[\s-]+", "_", _text(cell).lower().removesuffix("."))
