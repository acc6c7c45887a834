"""The asset register: which columns of a table change parameters, and what each row sets."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmopt._contract.model import Model
from pmopt._core.errors import InputError
from pmopt._core.parameters import is_number
from pmopt._core.types import Array
from pmopt._records.columns import (
    listed,
    matching,
    require_settled,
    time_unit_of,
    unit_named,
    words_of,
)

_TAGS = ("dist", "form", "family")
_DOTTED = re.compile(r"[^\W\d]\w*(\.(\w+|\*))+")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")


@dataclass(frozen=True)
class Register:
    """A table with a row for each asset. Rows are given by their place in it, from 0."""

    model: Model
    table: pd.DataFrame
    columns: Mapping[str, Any]
    """The table's column for each dotted name."""
    labels: tuple[Any, ...]
    """The other columns, which are passed on as they are."""
    doubts: tuple[str, ...]
    """Warnings about labels that may have been meant as parameters."""

    @cached_property
    def cells(self) -> dict[str, Array]:
        return {name: self.table[column].to_numpy() for name, column in self.columns.items()}

    @cached_property
    def filled(self) -> dict[str, Array]:
        return {name: self.table[c].notna().to_numpy() for name, c in self.columns.items()}

    def numbers(self, name: str) -> Array:
        """A column as floats, with NaN for anything but a number."""
        cells = self.cells[name]
        if cells.dtype.kind in "iuf":
            return cells.astype(float, copy=False)
        return np.array([value if is_number(value) else np.nan for value in map(_value, cells)])

    def values(self, place: int) -> dict[str, Any]:
        """What a row changes, by dotted name. A new family does not keep the old one's keys."""
        given = {
            n: _value(cells[place]) for n, cells in self.cells.items() if self.filled[n][place]
        }
        fresh: dict[str, Any] = {}
        for name, value in given.items():
            parent, _, key = name.rpartition(".")
            if key in _TAGS and parent and isinstance(value, str):
                given[name] = value.lower()
                if self._known.get(name) != given[name]:
                    fresh[parent] = {}
        return dict(sorted((fresh | given).items(), key=lambda item: item[0].count(".")))

    def name_of(self, place: int) -> str:
        """A row as a message names it: its number, and its first label."""
        label = self.table[self.labels[0]].iloc[place] if self.labels else None
        named = "" if pd.isna(label) is True else f" ({str(label)[:40]!r})"
        return f"row {self.table.index[place]}{named}"

    @cached_property
    def _known(self) -> dict[str, Any]:
        return dict(_walk(self.model.to_dict()))


def read_register(model: Model, table: pd.DataFrame) -> Register:
    """Match columns to dotted names, whatever their case, their spacing or a unit in brackets."""
    known = [name for name, _ in _walk(model.to_dict())]
    by_words = {tuple(words_of(name)): name for name in known}
    columns: dict[str, Any] = {}
    labels, doubts = [], []
    for column in table.columns:
        header = _BRACKETS.sub("", str(column)).strip().lower()
        name = None if "*" in header else by_words.get(tuple(words_of(header)))
        if name is None and _DOTTED.fullmatch(header):
            name = header if header.partition(".")[0] in type(model).model_fields else None
        if name is None:
            labels.append(column)
            if meant := _resembles(header, known):
                if _DOTTED.fullmatch(header):
                    raise InputError(f"column '{column}': unknown key; did you mean '{meant}'?")
                doubts.append(f"column '{column}' changes nothing; did you mean '{meant}'?")
        elif name in columns:
            raise InputError(f"the columns '{columns[name]}' and '{column}' both set {name}")
        else:
            require_settled(table, column)
            _check_unit(model, column)
            columns[name] = column
    if not columns:
        example = next((name for name in known if name.startswith("costs.")), known[0])
        raise InputError(
            doubts[0]
            if doubts
            else f"no column is a parameter's dotted name, such as '{example}', "
            f"among {listed(table.columns)}"
        )
    for column in matching(table[labels], ("count", "quantity", "qty", "number of units")):
        doubts.append(f"column '{column}' changes nothing: each row counts as one asset")
    return Register(model, table, columns, tuple(labels), tuple(doubts))


def _check_unit(model: Model, column: Any) -> None:
    """Refuse a unit in a header's brackets that is not the problem's, as nothing is converted."""
    written = " ".join(_BRACKETS.findall(str(column)))
    if "%" in written:
        raise InputError(f"column '{column}': write shares as fractions, such as 0.04 for 4%")
    unit = time_unit_of(f"in {written}")
    if unit and model.time_unit and unit != unit_named(model.time_unit):
        raise InputError(
            f"column '{column}' is in {unit}s, but the problem's time_unit is "
            f"'{model.time_unit}'; put all times in one unit"
        )


def _walk(tree: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted name in nested tables and lists, with its value."""
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        if value != {}:
            yield f"{prefix}{key}", value
        if isinstance(value, dict | list):
            yield from _walk(value, f"{prefix}{key}.")


def _resembles(header: str, known: list[str]) -> str | None:
    words = words_of(header)
    for attempt in (words, words[::-1]):
        if near := get_close_matches(".".join(attempt), known, n=1, cutoff=0.85):
            return near[0]
    return next((name for name in known if name.endswith("." + "_".join(words))), None)


def _value(cell: Any) -> Any:
    """A cell as ``--set`` would read it: a TOML value, or else a number, or else the bare word."""
    if not isinstance(cell, str):
        return cell.item() if isinstance(cell, np.number | np.bool_) else cell
    try:
        return float(cell)
    except ValueError:
        try:
            return tomllib.loads(f"value = {cell}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            return cell.strip()
