"""A policy's picture: a few simulated units, from new until they are replaced or fail."""

import numpy as np

from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.wear_inspection.simulation import Units
from pmopt._models.wear_inspection.wear import Wear

_UNITS = 12
_STEPS_IN_A_LIFE = 150


def picture_units(wear: Wear, interval: float, threshold: float, age_label: str) -> Panel:
    units, working = Units(wear, _UNITS, np.random.default_rng(1)), np.arange(_UNITS)
    paths = [[(0.0, reading)] for reading in units.true_readings(working)]
    marks: dict[str, list[tuple[float, float]]] = {
        "inspection": [],
        "replacement": [],
        "failure": [],
    }
    age, visit = 0.0, 1
    while working.size:
        until = min(visit * interval, age + max(age, wear.typical_life) / _STEPS_IN_A_LIFE)
        failures = units.run(working, age, until)
        broke, age = np.isfinite(failures), until
        ends = np.where(broke, wear.reading_at(units.limit[working]), units.true_readings(working))
        for unit, point in zip(
            working, zip(failures.clip(max=age), ends, strict=True), strict=True
        ):
            paths[unit].append(point)
        marks["failure"] += [paths[unit][-1] for unit in working[broke]]
        working = working[~broke]
        if age == visit * interval:
            readings, visit = units.read(working), visit + 1
            kept = wear.direction * (readings - threshold) < 0
            marks["inspection"] += [(age, reading) for reading in readings[kept]]
            marks["replacement"] += [(age, reading) for reading in readings[~kept]]
            working = working[kept]

    panel = Panel(
        age_label, "Reading", (0, None), title=f"{_UNITS} simulated units", legend="beside"
    )
    for path in paths:
        panel.curve(*np.transpose(path), width=0.8, opacity=0.6)
    looks = {"inspection": (0, "o", 3), "replacement": (2, "v", 6), "failure": (1, "x", 8)}
    for name, (color, symbol, size) in looks.items():
        ages, readings = np.reshape(marks[name], (-1, 2)).T
        panel.events(ages, readings, name, color, symbol=symbol, size=size)
    return panel.level(threshold, "threshold", 2).level(wear.limit, "limit", "black", line="-")


def reading_band(wear: Wear, until: float) -> Array:
    """Rows of ages, and the 2.5%, 50% and 97.5% points of the true reading, cut at the limit."""
    units, every = Units(wear, 2000, np.random.default_rng(0)), np.arange(2000)
    ages, points = np.linspace(0, until, 61), []
    for begin, end in zip(np.append(0, ages), ages, strict=False):
        if end:
            units.advance(every, begin, end)
        points.append(np.quantile(units.true_readings(every), [0.025, 0.5, 0.975]))
    past = wear.direction * (np.transpose(points) - wear.limit) > 0
    return np.vstack([ages, np.where(past, wear.limit, np.transpose(points))])
