"""Age or block replacement for thousands of rows at once, with no model built for each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pmopt._contract.decisions import Real
from pmopt._contract.model import Model
from pmopt._contract.stated import StatedGoal
from pmopt._contract.wording import DOWN_WARNING, NEARLY_ALWAYS, Wording
from pmopt._core.errors import InfeasibleError, InputError, NumericalError, PmoptError
from pmopt._core.types import Array
from pmopt._fleet.batch import (
    REPLACEMENTS,
    RUN_TO_FAILURE,
    Menu,
    Outcome,
    Rows,
    menu_size,
)
from pmopt._fleet.block_rates import LONGEST, TABULATED, Blocks
from pmopt._fleet.choice import CAPS, Chooser
from pmopt._models.age_replacement import MEAN_WARNING
from pmopt._models.block_replacement import BlockReplacement
from pmopt._models.classical.best_ages import Units
from pmopt._models.classical.model import saving
from pmopt._records.assets.register import Register
from pmopt._search.commentary import PLANT_LIFE

_BLOCK = 16_384
_FAMILY = "lifetime.dist"
_AMOUNTS = ("costs.replacement", "costs.failure", "durations.replacement", "durations.failure")
_SHARES = ("goal.max_unavailability", "goal.max_failure_chance")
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
class AgeBatch:
    rows: Rows
    outcomes: Mapping[str, Outcome]
    size: int
    """That of its menus."""

    @property
    def places(self) -> Array:
        return self.rows.places

    def groups(self) -> Iterator[Rows]:
        yield self.rows

    @np.errstate(all="ignore")
    def menu(self) -> Menu:
        chooser = _chooser(self.rows)
        size = 1 if np.array_equal(chooser.cheapest, chooser.most_available) else self.size
        everyone = np.arange(self.places.size)
        cost, down = np.empty((2, everyone.size, size))
        shares, step = np.linspace(0, 1, size), max(_BLOCK // everyone.size, 1)
        for first in range(0, size, step):
            ages = chooser.along_front(shares[first : first + step, None])
            rates = chooser.units.rates(ages.ravel(), np.tile(everyone, len(ages)))
            for table, values in zip((cost, down), rates, strict=True):
                table[:, first : first + step] = values.reshape(ages.shape).T
        if not np.isfinite(cost + down).all():
            raise NumericalError("an asset's parameters are too extreme to find its front")
        return Menu(cost, down)

    @np.errstate(all="ignore")
    def outcome(self, choice: Array) -> Outcome:
        if not choice.any():
            return self.outcomes["cheapest"]
        chooser = _chooser(self.rows)
        ages = chooser.along_front(np.linspace(0, 1, self.size)[choice])
        return _outcome(self.rows, chooser, ages, self.outcomes["run_to_failure"])


def _chooser(rows: Rows) -> Chooser:
    """Built afresh for each use, so that a large fleet does not hold its tables."""
    (decision,) = rows.model.decisions
    ends = (decision.min, decision.max) if isinstance(decision, Real) else decision.options[[0, -1]]
    kind = Blocks if isinstance(rows.model, BlockReplacement) else Units
    units = kind(failure_renews=True, age_range=(ends[0], ends[1]), **rows.replacement_terms())
    goal: Any = {k: rows.each(f"goal.{k}", v) for k, v in rows.model.stated_goal.to_dict().items()}
    return Chooser(units, decision, StatedGoal.model_construct(**goal))


def _outcome(
    rows: Rows, chooser: Chooser, ages: Array, run_to_failure: Outcome | None = None
) -> Outcome:
    units, name, everyone = chooser.units, chooser.decision.name, np.arange(ages.size)
    cost, down, failures = units.figures(ages, everyone)
    figures = {"cost_rate": cost, "unavailability": down, "failure_rate": failures}
    notes = np.empty(ages.size, object)
    if run_to_failure:
        figures["failure_probability"] = units.lifetimes.of(everyone).cdf(ages)
        figures["saving"] = saving(cost, run_to_failure.figures["cost_rate"])
        if per_year := Wording.of(rows.model).per_year:
            notes[ages > PLANT_LIFE * per_year] = "This plan is longer than any plant lives."
        notes[np.isinf(ages)] = RUN_TO_FAILURE
        notes[np.isinf(ages) & (cost == 0)] = f"{RUN_TO_FAILURE}. {MEAN_WARNING}"
        notes[units.tends_to_zero(ages)] = (
            f"The cost rate keeps falling as the {name} shrinks to 0."
        )
        notes[down >= NEARLY_ALWAYS] = DOWN_WARNING
    return Outcome({name: ages}, figures, notes)


def solve_in_arrays(
    model: Model, register: Register, errors: dict[int, PmoptError]
) -> Iterator[AgeBatch]:
    """The rows that arrays can solve. Those that cannot keep their goal are added to `errors`.

    The rest, bad rows among them, are left for `solve`.
    """
    if type(model) in REPLACEMENTS:
        for rows in _alike(model, register):
            for first in range(0, rows.places.size, _BLOCK):
                yield from _solve(rows[first : first + _BLOCK], menu_size(len(register)), errors)


def _solve(rows: Rows, size: int, errors: dict[int, PmoptError]) -> Iterator[AgeBatch]:
    """Solve a block, splitting it to leave out any row whose numbers are too extreme."""
    count = rows.places.size
    try:
        outcomes, sound = _outcomes(rows, errors)
    except NumericalError:
        if count > 1:
            yield from _solve(rows[: count // 2], size, errors)
            yield from _solve(rows[count // 2 :], size, errors)
        return
    if sound.all():
        yield AgeBatch(rows, outcomes, size)
    elif sound.any():
        yield from _solve(rows[sound], size, errors)


@np.errstate(all="ignore")
def _outcomes(rows: Rows, errors: dict[int, PmoptError]) -> tuple[dict[str, Outcome], Array]:
    """What a batch holds, and the rows for which that can be trusted."""
    chooser = _chooser(rows)
    never = _outcome(rows, chooser, np.full(rows.places.size, np.inf))
    if (unmet := np.isnan(chooser.cheapest)).any():
        if caps := [f"goal.{cap}" for cap in CAPS if getattr(chooser.goal, cap) is not None]:
            error = InfeasibleError(f"no policy meets {' and '.join(caps)}")
            ordinary = np.isfinite(never.figures["cost_rate"])
            errors.update(dict.fromkeys(rows.places[unmet & ordinary].tolist(), error))
        return {}, ~unmet
    cheapest = _outcome(rows, chooser, chooser.cheapest, never)
    ages = chooser.recommended(cheapest.figures["cost_rate"], cheapest.figures["unavailability"])
    advised = cheapest if ages is chooser.cheapest else _outcome(rows, chooser, ages, never)
    outcomes = {"cheapest": cheapest, "recommended": advised}
    for name, value in (rows.model.current_policy or {}).items():
        outcomes["current"] = _outcome(rows, chooser, rows.each(f"current.{name}", value))
    sound = np.ones(rows.places.size, bool)
    for policy, figures, _ in outcomes.values():
        sound &= np.isfinite(sum(figures.values()))
        if isinstance(chooser.units, Blocks):
            lives = policy[chooser.decision.name] / chooser.units.lifetimes.median
            sound &= (lives <= LONGEST) | np.isinf(lives)
    return outcomes | {"run_to_failure": never}, sound


def _alike(model: Any, register: Register) -> Iterator[Rows]:
    """Valid rows, by their family of lifetimes and by the optional keys that they set."""
    own = getattr(model.lifetime, "dist", None)
    codes, written = np.full(len(register), -1), []
    if _FAMILY in register.parameters:
        codes, written = pd.factorize(pd.Series(register.parameters[_FAMILY]).astype("string"))
    families = np.array([*written, own])  # code -1 is the last
    numbers = {name: register.numbers(name) for name in register.parameters if name != _FAMILY}
    optional = [
        *(f"goal.{key}" for key in StatedGoal.model_fields),
        f"current.{model.decisions[0].name}",
    ]
    optional = [name for name in optional if name in numbers]
    patterns = sum(register.filled[name] << bit for bit, name in enumerate(optional))
    for family in (family for family in _PARAMETERS if family in families):
        law = {
            f"lifetime.{key}": getattr(model.lifetime, key) if family == own else np.nan
            for key in _PARAMETERS[family]
        }
        amounts = {n: v for n, v in register.common.items() if n in (*_AMOUNTS, "discount_rate")}
        valid, varied = _valid_rows(register, numbers, law | amounts, optional)
        if isinstance(model, BlockReplacement) and family in TABULATED:
            key, least, most = TABULATED[family]
            shapes = (law | varied)[f"lifetime.{key}"]
            valid &= (least <= shapes) & (shapes <= most)
        valid &= (families == family)[codes]
        for pattern in np.unique(patterns):
            if not (places := np.flatnonzero(valid & (patterns == pattern))).size:
                continue
            try:
                template = model.with_values(register.values(places[0]))
            except InputError:  # the problem's other tables do not suit this family
                continue
            unset = [name for name in optional if not register.filled[name][places[0]]]
            yield Rows(
                template, places, {n: v[places] for n, v in varied.items() if n not in unset}
            )


def _valid_rows(
    register: Register,
    numbers: Mapping[str, Array],
    defaults: Mapping[str, float],
    optional: list[str],
) -> tuple[Array, dict[str, Array]]:
    """Which rows set only these names, to valid values; and those columns, filled."""
    valid = np.ones(len(register), bool)
    valid[list(register.errors)] = False
    varied = {}
    for name, values in numbers.items():
        if name in defaults:
            varied[name] = np.where(register.filled[name], values, defaults[name])
        elif name in optional:
            varied[name] = values
            most = 1 if name in _SHARES else np.inf if name.startswith("current.") else 1e300
            least = 0 if name == "goal.downtime_price" else 1e-300
            valid &= ~register.filled[name] | ((least <= values) & (values <= most))
        else:
            valid &= ~register.filled[name]
    final: dict[str, Any] = {name: varied.get(name, value) for name, value in defaults.items()}
    for name, value in final.items():
        valid &= np.isfinite(value)
        if name != "lifetime.mu":
            valid &= value > 0 if name.startswith("lifetime.") else value >= 0
    valid &= (final["costs.replacement"] > 0) | (final["costs.failure"] > 0)
    return valid, varied
