"""Age replacement for thousands of rows at once, with no model built for each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pmopt._contract.decisions import Real
from pmopt._contract.model import Model
from pmopt._core.errors import InputError, NumericalError
from pmopt._core.types import Array
from pmopt._fleet.batch import RUN_TO_FAILURE, Menu, Outcome, menu_size
from pmopt._models.age_replacement import MEAN_WARNING, AgeReplacement
from pmopt._models.classical.best_ages import Units
from pmopt._models.classical.lifetimes import Lifetimes
from pmopt._models.classical.model import DOWN_WARNING, NEARLY_ALWAYS, saving
from pmopt._records.assets.register import Register

_BLOCK = 16_384
_FAMILY = "lifetime.dist"
_AMOUNTS = (
    "costs.replacement",
    "costs.failure",
    "durations.replacement",
    "durations.failure",
    "discount_rate",
)
# The families whose parameters are each valid or not by themselves.
_PARAMETERS = {
    "weibull": ("shape", "scale"),
    "gamma": ("shape", "scale"),
    "loglogistic": ("shape", "scale"),
    "exponential": ("mean",),
    "lognormal": ("mu", "sigma"),
    "gompertz": ("shape", "rate"),
}


@dataclass(frozen=True)
class _Rows:
    """Valid rows of one family of lifetimes, with the values that they set by dotted name."""

    model: AgeReplacement
    places: Array
    varied: Mapping[str, Array]

    def __getitem__(self, which: slice | Array) -> "_Rows":
        varied = {name: values[which] for name, values in self.varied.items()}
        return _Rows(self.model, self.places[which], varied)

    def units(self) -> Units:
        """Built afresh for each use, so that a large fleet does not hold their tables."""
        laws = {n.removeprefix("lifetime."): v for n, v in self.varied.items() if n not in _AMOUNTS}
        lifetimes = Lifetimes(self.model.lifetime, self.places.size, laws)
        return self.model._many_units(lifetimes, self.model._unit.age_range, self.varied)


@dataclass(frozen=True)
class AgeBatch:
    rows: _Rows
    cheapest: Outcome
    size: int
    """That of its menus."""

    @property
    def places(self) -> Array:
        return self.rows.places

    def menu(self) -> Menu:
        units = self.rows.units()
        size = 1 if np.array_equal(*units.front_ends) else self.size
        everyone = np.arange(self.places.size)
        cost, down = np.empty((2, everyone.size, size))
        shares, step = np.linspace(0, 1, size), max(_BLOCK // everyone.size, 1)
        for first in range(0, size, step):
            ages = units.ages_along_front(shares[first : first + step, None])
            rates = units.rates(ages.ravel(), np.tile(everyone, len(ages)))
            for table, values in zip((cost, down), rates, strict=True):
                table[:, first : first + step] = values.reshape(ages.shape).T
        if not np.isfinite(cost + down).all():
            raise NumericalError("an asset's parameters are too extreme to find its front")
        return Menu(cost, down)

    def outcome(self, choice: Array | None) -> Outcome:
        if choice is None or not choice.any():
            return self.cheapest
        units = self.rows.units()
        return _outcome(units, units.ages_along_front(np.linspace(0, 1, self.size)[choice]))


def _outcome(units: Units, ages: Array) -> Outcome:
    everyone = np.arange(ages.size)
    cost, down = units.rates(ages, everyone)
    otherwise, _ = units.rates(np.full(ages.size, np.inf), everyone)
    notes = np.full(ages.size, None)
    notes[np.isinf(ages)] = RUN_TO_FAILURE
    notes[np.isinf(ages) & (cost == 0)] = f"{RUN_TO_FAILURE}. {MEAN_WARNING}"
    notes[units.tends_to_zero(ages)] = "The cost rate keeps falling as the age shrinks to 0."
    notes[down >= NEARLY_ALWAYS] = DOWN_WARNING
    figures = {"cost_rate": cost, "unavailability": down, "saving": saving(cost, otherwise)}
    return Outcome({"age": ages}, figures, notes)


def solve_in_arrays(model: Model, register: Register) -> Iterator[AgeBatch]:
    """The rows that arrays can solve. The rest, bad rows among them, are left for `solve`."""
    if type(model) is not AgeReplacement or not isinstance(model.decisions[0], Real):
        return
    for rows in _by_family(register, model):
        for first in range(0, rows.places.size, _BLOCK):
            yield from _solve(rows[first : first + _BLOCK], menu_size(len(register)))


def _solve(rows: _Rows, size: int) -> Iterator[AgeBatch]:
    """Solve a block, splitting it to leave out any row whose numbers are too extreme."""
    count = rows.places.size
    try:
        units = rows.units()
        cheapest = _outcome(units, units.cheapest)
    except NumericalError:
        if count > 1:
            yield from _solve(rows[: count // 2], size)
            yield from _solve(rows[count // 2 :], size)
        return
    sound = np.isfinite(sum(cheapest.figures.values()))
    if sound.all():
        yield AgeBatch(rows, cheapest, size)
    elif sound.any():
        yield from _solve(rows[sound], size)


def _by_family(register: Register, model: AgeReplacement) -> Iterator[_Rows]:
    own = getattr(model.lifetime, "dist", None)
    codes, written = np.full(len(register), -1), []
    if _FAMILY in register.parameters:
        codes, written = pd.factorize(pd.Series(register.parameters[_FAMILY]).astype("string"))
    families = np.array([*(text.strip().lower() for text in written), own])  # code -1 is the last
    numbers = {name: register.numbers(name) for name in register.parameters if name != _FAMILY}
    for family, keys in _PARAMETERS.items():
        if family not in families:
            continue
        law = {
            f"lifetime.{key}": getattr(model.lifetime, key) if family == own else np.nan
            for key in keys
        }
        defaults = law | {name: model.value(name) for name in _AMOUNTS}
        valid, varied = _valid_rows(register, numbers, defaults)
        places = np.flatnonzero(valid & (families == family)[codes])
        if not places.size:
            continue
        try:
            template = model.with_values(register.values(places[0]))
        except InputError:  # the problem's other tables do not suit this family
            continue
        yield _Rows(template, places, {name: values[places] for name, values in varied.items()})


def _valid_rows(
    register: Register, numbers: Mapping[str, Array], defaults: Mapping[str, float]
) -> tuple[Array, dict[str, Array]]:
    """Which rows set only the names in `defaults`, to valid values; and those columns, filled."""
    valid = np.ones(len(register), bool)
    valid[list(register.errors)] = False
    varied = {}
    for name, values in numbers.items():
        if name in defaults:
            varied[name] = np.where(register.filled[name], values, defaults[name])
        else:
            valid &= ~register.filled[name]
    final: dict[str, Any] = {**defaults, **varied}
    for name, value in final.items():
        valid &= np.isfinite(value)
        if name != "lifetime.mu":
            valid &= value >= 0 if name in _AMOUNTS else value > 0
    valid &= (final["costs.replacement"] > 0) | (final["costs.failure"] > 0)
    return valid, varied
