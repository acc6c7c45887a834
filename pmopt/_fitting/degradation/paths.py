"""The path η that all units share, and each unit's effect X, by least squares.

With y a reading less the damage of its shocks, the starting level may be

    known       y = a + X η(t)         a is given, or read at age 0, or is 0
    shared      y = a + X η(t)         a is estimated
    own         y = a_i + X η(t)       each unit has its own
    additive    y = X + c η(t)         units differ only in it

Given η's shape and the shocks' acceleration, all else is linear and is solved unit by unit.
Candidates are ranked by n ln s² + k ln n, with s² the residual variance and k the number of shared
parameters. Successive residuals are alike, with correlation r, so n is the degrees of freedom
times (1 - r) / (1 + r): slow wandering about a straight line is then not mistaken for a curve.
Two claims add 6 to that score, as they reach beyond the readings: an estimated start, and a path
that levels off, by which some units never fail.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from pmopt._core.types import Array
from pmopt._numerics.time_functions import TimeFunction, as_time_function
from pmopt._records.readings import Readings

_READINGS_TO_CHOOSE_BY = 30_000
_STRONG_EVIDENCE = 6.0
_LEAST_VARIANCE = 1e-14  # of readings that are scaled to vary by about 1
_LARGEST_SPEED_UP = 5.0  # the logarithm of the most that shocks can have multiplied an age by


@dataclass(frozen=True, eq=False)
class Wear(Readings):
    """Rising readings less their shocks' damage, with that damage and those shocks' number."""

    shocks: Array
    damage: Array


class _Form(NamedTuple):
    """A path's table from its shape and the longest age, and the range of its log shape."""

    table: Callable[[float, float], dict[str, Any]]
    shapes: tuple[float, float] | None = None


_FORMS = {
    "linear": _Form(lambda shape, span: {"form": "linear"}),
    "power": _Form(lambda shape, span: {"form": "power", "exponent": shape}, (-2.3, 2.3)),
    "saturating": _Form(lambda shape, span: {"form": "saturating", "rate": shape / span}, (-5, 3)),
    "growth": _Form(  # exp(rate·t) - 1
        lambda shape, span: {"form": "saturating", "coefficient": -1.0, "rate": -shape / span},
        (-5, 3),
    ),
    "exponential": _Form(
        lambda shape, span: {"form": "exponential", "rate": shape / span}, (-5, 3)
    ),
    "log": _Form(lambda shape, span: {"form": "log", "offset": 1 + shape * span}, (-18, 3)),
}
# ln(offset + t) changes its kind with the unit of time, so it is fitted only on request.
PATHS = {
    "auto": ("linear", "power", "saturating", "growth", "exponential"),
    "linear": ("linear",),
    "power": ("power",),
    "exponential": ("growth", "exponential"),
    "saturating": ("saturating",),
    "log": ("log",),
}


class Structure(NamedTuple):
    """What a candidate is: its form, how it starts, and which accelerations it has."""

    form: str
    start: str
    speed_ups: tuple[str, ...] = ()

    @property
    def shared(self) -> int:
        """The number of parameters that all units share."""
        curved = _FORMS[self.form].shapes is not None
        return curved + (self.start in ("shared", "additive")) + len(self.speed_ups)

    def penalty(self, size: float) -> float:
        claims = (self.start != "known") + (self.form == "saturating")
        return self.shared * np.log(size) + _STRONG_EVIDENCE * claims


@dataclass(frozen=True, eq=False)
class PathFit:
    """A candidate. `effects`, `errors` and `starts` go by unit, and are NaN where unknown."""

    structure: Structure
    path: TimeFunction
    acceleration: dict[str, float]
    starts: Array
    effects: Array
    errors: Array
    start_errors: Array
    residuals: Array
    freedom: int
    variance: float
    at_edge: bool


class _Solution(NamedTuple):
    residuals: Array
    starts: Array
    effects: Array
    weights: Array  # an effect's variance is the readings' over this
    slope: float = 1.0


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 1e-20)


def _solve(wear: Wear, eta: Array, start: str) -> _Solution:
    y, ones = wear.value, np.ones_like(eta)
    counts = wear.total(ones)
    if start in ("own", "additive"):
        rise, run = wear.centred(y), wear.centred(eta)
        mean_y, mean_eta = _ratio(wear.total(y), counts), _ratio(wear.total(eta), counts)
        if start == "additive":
            slope = float(rise @ run / max(run @ run, 1e-20))
            return _Solution(
                rise - slope * run, 0 * counts, mean_y - slope * mean_eta, counts, slope
            )
        weights = wear.total(run**2)
        effects = _ratio(wear.total(rise * run), weights)
        return _Solution(
            rise - effects[wear.unit] * run, mean_y - effects * mean_eta, effects, weights
        )
    weights, level = wear.total(eta**2), 0.0
    if start == "shared":
        unexplained = ones - eta * _ratio(wear.total(eta), weights)[wear.unit]
        level = unexplained @ y / max(unexplained @ unexplained, 1e-20)
    effects = _ratio(wear.total((y - level) * eta), weights)
    return _Solution(y - level - effects[wear.unit] * eta, level + 0 * counts, effects, weights)


def fit_structure(wear: Wear, structure: Structure, exact: int = 0) -> PathFit:
    """One candidate. `exact` readings only repeat the known start, so say nothing of the noise."""
    form, span = _FORMS[structure.form], float(wear.age.max())
    causes = {"per_shock": wear.shocks, "per_damage": wear.damage}
    reach = {name: float(np.abs(causes[name]).max()) for name in structure.speed_ups}
    bounds = ([form.shapes] if form.shapes else []) + [(0, _LARGEST_SPEED_UP)] * len(reach)

    def curve(x: Array) -> tuple[TimeFunction, dict[str, float], Array]:
        path = as_time_function(form.table(float(np.exp(x[0])) if form.shapes else 0, span))
        amounts = x[len(x) - len(reach) :]
        rates = {name: float(a / reach[name]) for name, a in zip(reach, amounts, strict=True)}
        ages = wear.age * np.exp(sum(rate * causes[name] for name, rate in rates.items()))
        return path, rates, np.minimum(path(ages) / path(span), 1e100)

    def residuals(x: Array) -> Array:
        return _solve(wear, curve(x)[2], structure.start).residuals

    x = np.full(len(reach), 0.1)
    if form.shapes:
        grid = (np.append(shape, x) for shape in np.linspace(*form.shapes, 11)[1:-1])
        x = min(grid, key=lambda point: np.sum(residuals(point) ** 2))
    if bounds:
        limits = np.transpose(bounds)
        x = optimize.least_squares(residuals, x, bounds=limits, gtol=1e-15, max_nfev=60).x
    path, rates, eta = curve(x)
    found, height = _solve(wear, eta, structure.start), float(path(span))
    known, counts = found.weights > 1e-20, np.bincount(wear.unit)
    per_unit = known.sum() + (np.count_nonzero(counts) if structure.start == "own" else 0)
    freedom = int(eta.size - exact - per_unit - structure.shared)
    variance = max(float(found.residuals @ found.residuals) / max(freedom, 1), _LEAST_VARIANCE)
    variances = variance / np.where(known, found.weights, np.nan)
    if structure.start == "additive":
        path = path.with_values({"coefficient": path.value("coefficient") * found.slope / height})
        height = 1.0
    return PathFit(
        structure=structure,
        path=path,
        acceleration=rates,
        starts=np.where(known, found.starts, np.nan),
        effects=np.where(known, found.effects / height, np.nan),
        errors=np.sqrt(variances) / height,
        start_errors=np.sqrt(variances * _ratio(wear.total(eta**2), counts)),
        residuals=found.residuals,
        freedom=freedom,
        variance=variance,
        at_edge=bool(form.shapes and structure.form != "log" and x[0] > form.shapes[1] - 1e-3),
    )


def structures(wear: Wear, path: str, starts: Iterable[str], read_at_zero: bool) -> list[Structure]:
    """The candidates, simplest first. With `read_at_zero`, every unit was seen to start alike."""
    causes = [("per_shock",)] * bool(wear.shocks.any()) + [("per_damage",)] * bool(
        wear.damage.any()
    )
    speed_ups = [(), *causes, *([causes[0] + causes[1]] if causes[1:] else [])]
    listed = [
        Structure(form, start, faster)
        for form, start, faster in product(PATHS[path], starts, speed_ups)
        if form != "exponential" or not (read_at_zero or start in ("own", "additive"))
    ]
    return sorted(listed, key=lambda structure: structure.shared)


def rank_paths(wear: Wear, candidates: list[Structure], exact: bool) -> list[tuple[PathFit, float]]:
    """The candidates that rise and that the readings can support, with their scores, best first."""
    units = np.unique(wear.unit)
    stride = min(-(-wear.age.size // _READINGS_TO_CHOOSE_BY), max(units.size // 10, 1))
    sample = wear.where(np.isin(wear.unit, units[::stride]))

    def fit(readings: Wear, structure: Structure) -> PathFit:
        return fit_structure(readings, structure, int((readings.age == 0).sum()) if exact else 0)

    spare = np.count_nonzero(sample.age) - units[::stride].size
    candidates = [structure for structure in candidates if structure.shared <= spare]
    fits = [found for structure in candidates if _rises(found := fit(sample, structure))]
    plainest = [
        found for found in fits if not found.structure.shared and found.structure.start == "known"
    ]
    fits = [found for found in fits if found.freedom >= 3] or plainest
    if not fits:
        return []
    closest = min(fits, key=lambda found: found.variance)
    worth = _independent_share(sample, closest.residuals)
    size = max(worth * closest.freedom, min(closest.freedom, units[::stride].size), 3)
    alike = [found for found in fits if found.structure.start != "own"]
    if alike:
        rival = min(alike, key=lambda found: found.variance)
        fits = alike + [found for found in fits if _starts_differ(found, rival)]
    scores = [size * np.log(found.variance) + found.structure.penalty(size) for found in fits]
    ranked = [(fits[n], float(scores[n] - min(scores))) for n in np.argsort(scores, kind="stable")]
    if sample.age.size < wear.age.size:
        ranked[0] = fit(wear, ranked[0][0].structure), 0.0
    return ranked


def _rises(found: PathFit) -> bool:
    if found.structure.start == "additive":
        return bool(found.path.value("coefficient") * found.path.to_dict().get("rate", 1) > 0)
    return bool(np.isfinite(found.effects).any() and np.nanmedian(found.effects) > 0)


def _independent_share(wear: Wear, residuals: Array) -> float:
    """How many independent readings each is worth, from the likeness of successive residuals."""
    steps = np.diff(residuals)[wear.follows]
    if not steps.size or not residuals.any():
        return 1.0
    likeness = np.clip(1 - np.mean(steps**2) / (2 * np.mean(residuals**2)), 0, 1)
    return float((1 - likeness) / (1 + likeness))


def _starts_differ(own: PathFit, rival: PathFit) -> bool:
    """Whether a start for each unit cuts the residual variance by a third, and not by chance."""
    extra = rival.freedom - own.freedom
    if own.structure.start != "own" or rival.variance < 1.5 * own.variance:
        return False
    gain = (rival.variance * rival.freedom / own.variance - own.freedom) / max(extra, 1)
    return bool(special.fdtrc(max(extra, 1), own.freedom, gain) < 1e-3)
