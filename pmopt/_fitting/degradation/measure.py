"""One measure's readings, fitted as a process.

A process measures wear: how far a reading has moved from its starting level, in the direction in
which it degrades. So reading = start + direction·wear, and the process's limit is the wear at which
the reading reaches its own limit. Where units start at different levels, that limit is random,
and may be correlated with the effect.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.results import read_only
from pmopt._core.types import Array
from pmopt._fitting.degradation.laws import EFFECT_FAMILIES, Law, fit_law
from pmopt._fitting.degradation.paths import PathFit, Wear, rank_paths, structures
from pmopt._numerics.distribution import Distribution
from pmopt._numerics.families import Normal
from pmopt._numerics.time_functions import TimeFunction
from pmopt._records.readings import Readings, ShockLog

_FEWEST_UNITS = 3
_SIZE_FAMILIES = ("exponential", *EFFECT_FAMILIES)


@dataclass(frozen=True, eq=False)
class MeasureFit:
    """What was found for one measure."""

    name: str
    direction: int
    """1 if the readings rise, and -1 if they fall."""
    start: float
    """The reading from which wear is measured."""
    start_sd: float
    """How much units differ in it."""
    start_correlation: float
    """Between a unit's effect and a start that is nearer the limit."""
    limit: float | None
    """The reading at which a unit fails."""
    additive: bool
    path: TimeFunction
    effect: Distribution
    shock_size: Distribution | None
    acceleration: dict[str, float]
    residual_sd: float
    effects: Array
    """Each unit's least-squares effect, or NaN if its readings do not show it."""
    notes: tuple[str, ...]
    candidates: tuple[dict[str, Any], ...]
    effect_law: Law
    readings: Readings
    residuals: Array

    def jumps(self) -> Array:
        """The places of readings that leap from the one before as no path does, largest first."""
        readings = self.readings
        steps = np.abs(np.diff(self.residuals)) * readings.follows
        if not steps.any():
            return np.zeros(0, int)
        span = np.ptp(np.quantile(readings.value, [0.05, 0.95]))
        found = np.flatnonzero(steps > max(12 * np.median(steps[readings.follows]), span / 4))
        return found[np.argsort(-steps[found])] + 1

    @property
    def allowance(self) -> float:
        """The wear that takes an average unit to the limit."""
        if self.limit is None:
            raise InputError(f"limit: give the '{self.name}' at which a unit fails, with --limit")
        return self.direction * (self.limit - self.start)

    def wear(self, effect: Array, age: Array) -> Array:
        """Without shocks."""
        return effect + self.path(age) if self.additive else effect * self.path(age)

    def process(self) -> dict[str, Any]:
        """The ``[processes.NAME]`` table."""
        margin = self.allowance
        scale = {"start": self.start, "falling": self.direction < 0}
        scale |= {"starts_differ": self.start_sd > 0, "correlation": self.start_correlation}
        optional = {
            "combine": "additive" if self.additive else None,
            "shock_size": self.shock_size,
            "acceleration": self.acceleration or None,
            "readings": scale if any(scale.values()) else None,
        }
        return {
            "path": self.path,
            "effect": self.effect,
            "limit": Normal(mean=margin, sd=self.start_sd) if self.start_sd else margin,
        } | {key: value for key, value in optional.items() if value is not None}


def fit_measure(
    name: str,
    readings: Readings,
    shocks: ShockLog | None,
    *,
    limit: float | None,
    start: float | None,
    path: str,
    effect: str,
) -> MeasureFit:
    _require_enough(readings)
    direction = _direction(readings, start, limit)
    at_zero = readings.value[readings.age == 0]
    read_at_zero = at_zero.size > 1 and np.ptp(at_zero) == 0 and start in (None, at_zero[0])
    origin = float(at_zero[0]) if read_at_zero else start or 0.0
    starts = ["known"] if read_at_zero else ["known", "additive"]
    if start is None and not read_at_zero:
        starts += ["shared", "own"]

    counts = damage = np.zeros(readings.age.size)
    shock_size = None
    if shocks is not None:
        counts = shocks.before(readings, np.ones(shocks.age.size))
        if name in shocks.sizes and not shocks.fatal.all():
            sizes = shocks.sizes[name]
            sizes = -sizes if direction < 0 and sizes[~shocks.fatal].mean() < 0 else sizes
            damage = shocks.before(readings, sizes)
            shock_size = fit_law(sizes[~shocks.fatal], _SIZE_FAMILIES).distribution

    scale = float(readings.value.std())
    values = (direction * (readings.value - origin) - damage) / scale
    wear = Wear(readings.unit, readings.age, values, counts, damage)
    ranked = rank_paths(wear, structures(wear, path, starts, read_at_zero), read_at_zero)
    if not ranked:
        raise InputError(
            "the readings are too few, or show too little trend, to fit a path; "
            "with one reading a unit, give --start and --path linear"
        )
    best = ranked[0][0]
    additive = best.structure.start == "additive"
    known = np.isfinite(best.effects)
    if known.sum() < _FEWEST_UNITS:
        raise InputError(f"it takes {_FEWEST_UNITS} units whose readings show a trend")
    effects, errors = best.effects * scale, best.errors * scale
    level, start_sd = (scale * value for value in _start_level(best))
    curve = best.path
    if additive:
        curve = curve.with_values({"coefficient": curve.value("coefficient") * scale})
        level = 0.0 if start is not None else float(effects[known].mean())
        effects = effects - level
    origin += direction * level + 0.0  # which is never -0.0
    if limit is not None and direction * (limit - origin) <= 0:
        raise InputError(
            f"the readings {'rise' if direction > 0 else 'fall'} from {origin:.6g}, "
            f"away from the limit of {limit:g}; the limit is a reading, not a change in it"
        )
    noise = errors[known] if best.freedom >= 3 else None
    law = _effect_law(effects[known], noise, effect, additive)
    linked = start_sd > 0 and law.distribution.continuous
    return MeasureFit(
        name=name,
        direction=direction,
        start=origin,
        start_sd=start_sd,
        start_correlation=_start_correlation(best, readings) if linked else 0.0,
        limit=limit,
        additive=additive,
        path=curve,
        effect=law.distribution,
        shock_size=shock_size,
        acceleration=best.acceleration,
        residual_sd=scale * best.variance**0.5,
        effects=read_only(effects),
        notes=_notes(best, law, shocks is not None and name not in shocks.sizes),
        candidates=tuple(_summary(found, score, scale) for found, score in ranked),
        effect_law=law,
        readings=readings,
        residuals=direction * scale * best.residuals,
    )


def _require_enough(readings: Readings) -> None:
    aged = np.unique(readings.unit[readings.age > 0]).size
    if aged < _FEWEST_UNITS:
        raise InputError(
            f"it takes readings after age 0 from {_FEWEST_UNITS} units to show how units differ, "
            f"got {aged}"
        )
    if np.ptp(readings.value) == 0:
        raise InputError("every reading is the same, so there is no wear to fit")
    for what, values in (("readings", readings.value), ("ages", readings.age)):
        if not 1e-25 < (largest := np.abs(values).max()) < 1e25:
            raise InputError(f"the {what} reach {largest:g}; change their unit to be nearer 1")


def _direction(readings: Readings, start: float | None, limit: float | None) -> int:
    """The sign of the trend within units or, with one reading each, of the way to the limit."""
    ages = readings.centred(readings.age)
    if np.abs(ages).max() > 1e-9 * readings.age.max():
        trend = ages @ readings.centred(readings.value)
    elif start is not None:
        trend = np.mean(readings.value) - start
    elif limit is not None:
        trend = limit - np.median(readings.value)
    else:
        trend = (readings.age - readings.age.mean()) @ readings.value
    return 1 if trend >= 0 else -1


def _start_level(found: PathFit) -> tuple[float, float]:
    """The mean of the units' starts, and their standard deviation apart from reading error."""
    known = np.isfinite(found.starts)
    if found.structure.start != "own":
        return float(found.starts[known][0]), 0.0
    law = fit_law(found.starts[known], ["normal"], found.start_errors[known]).distribution
    return law.expectation(), getattr(law, "sd", 0.0)


def _start_correlation(found: PathFit, readings: Readings) -> float:
    """Apart from what reading error alone would give, and 0 unless it lowers the AIC."""
    known = np.isfinite(found.effects)
    paths = readings.total(found.path(readings.age)) / np.maximum(np.bincount(readings.unit), 1)
    errors = np.array([found.start_errors**2, -paths * found.errors**2, found.errors**2])
    seen = np.cov(found.starts[known], found.effects[known]).ravel()[[0, 1, 3]]
    starts, both, effects = seen - errors[:, known].mean(axis=1)
    if min(starts, effects) <= 0 or both**2 * known.sum() < 2 * seen[0] * seen[2]:
        return 0.0
    return float(np.clip(both / np.sqrt(starts * effects), -0.95, 0.95))


def _effect_law(effects: Array, errors: Array | None, family: str, additive: bool) -> Law:
    if family != "auto":
        return fit_law(effects, [family], errors)
    clearly_negative = effects < (0 if errors is None else -4 * errors)
    if clearly_negative.any() or (additive and effects.min() <= 0):
        return fit_law(effects, ["normal"], errors)
    # A normal effect leaves some units that never wear out, unless it is far from 0.
    far_from_zero = additive or effects.mean() > 6 * effects.std()
    return fit_law(effects, [f for f in EFFECT_FAMILIES if f != "normal" or far_from_zero], errors)


def _summary(found: PathFit, score: float, scale: float) -> dict[str, Any]:
    return {
        "form": found.structure.form,
        "start": found.structure.start,
        "acceleration": list(found.structure.speed_ups),
        "residual_sd": scale * found.variance**0.5,
        "score": score,
    }


def _notes(found: PathFit, law: Law, sizes_missing: bool) -> tuple[str, ...]:
    never = float(law.distribution.cdf(0.0)) if found.structure.start != "additive" else 0.0
    remarks = {
        "the readings are too few to tell reading error from differences between units": (
            found.freedom < 3
        ),
        "the path explains less than half of the readings' variance; look for repairs or "
        "replacements among them": found.variance > 0.5,
        "the path bends as sharply as the fit allows; check the plot": found.at_edge,
        "the path levels off, so some units may never wear out": (
            found.structure.form == "saturating"
        ),
        "reading error was taken out of the effect's spread": law.noisy,
        f"some units improve with age, so in the fit {never:.1%} never wear out": never > 1e-3,
        "units start at different levels, so the limit on wear is random": (
            found.structure.start == "own"
        ),
        "the log of shocks has no column of its sizes, so they are taken as 0": sizes_missing,
    }
    return tuple(remark for remark, applies in remarks.items() if applies)
