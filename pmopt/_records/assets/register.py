"""An asset register as typed records. Rows are given by their place in it, from 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmopt._core.parameters import is_number
from pmopt._core.types import Array

TAGS = ("dist", "form", "family")
"""The keys that say of which kind a table of parameters is."""


@dataclass(frozen=True)
class Register:
    labels: pd.DataFrame
    """The columns that set nothing, indexed by the rows' numbers."""
    parameters: Mapping[str, Array]
    """By dotted name: floats, or objects as ``--set`` reads them. NaN changes nothing."""
    common: Mapping[str, Any]
    """What the assets have where they change nothing, by dotted name."""
    sources: Mapping[str, str]
    """Where each parameter came from."""
    understood: str = ""
    """How the table was read, in words."""
    doubts: tuple[str, ...] = ()
    errors: Mapping[int, str] = field(default_factory=dict)
    """Why a row cannot be used. A value that is not valid is left for the model to refuse."""
    ages: Array | None = None
    """Each asset's present age, if that was asked for."""
    calendar: tuple[np.datetime64, float] | None = None
    """The day on which they have those ages, and the days in a unit of time, where known."""

    def __len__(self) -> int:
        return len(self.labels.index)

    @cached_property
    def filled(self) -> dict[str, Array]:
        return {name: pd.notna(values) for name, values in self.parameters.items()}

    def numbers(self, name: str) -> Array:
        """A parameter as floats, with NaN for anything but a number."""
        return only_numbers(self.parameters[name])

    def values(self, place: int) -> dict[str, Any]:
        """What a row changes, by dotted name. A new family does not keep the old one's keys."""
        given = {n: v.item(place) for n, v in self.parameters.items() if self.filled[n][place]}
        fresh: dict[str, Any] = {}
        for name, value in given.items():
            parent, _, key = name.rpartition(".")
            if key in TAGS and parent and value != self.common.get(name):
                fresh[parent] = {}
        return dict(sorted((fresh | given).items(), key=lambda item: item[0].count(".")))

    def dates_after(self, times: Array) -> Array | None:
        """The days on which some times from now fall. Those that are ages away have none."""
        if self.calendar is None:
            return None
        days = np.floor(times * self.calendar[1] + 1e-9)
        return self.calendar[0] + np.where(abs(days) < 7e4, days, np.nan).astype("timedelta64[D]")

    def name_of(self, place: int) -> str:
        """A row as a message names it: its number, and its first label."""
        label = self.labels.iloc[place, 0] if self.labels.shape[1] else None
        named = "" if pd.isna(label) is True else f" ({str(label)[:40]!r})"
        return f"row {self.labels.index[place]}{named}"


def only_numbers(values: Array) -> Array:
    if values.dtype.kind in "iuf":
        return values.astype(float, copy=False)
    return np.array([value if is_number(value) else np.nan for value in values], float)
