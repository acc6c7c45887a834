"""When a unit would cross a barrier if no further shock came.

Solving M = bound for the age gives τ = η⁻¹(y) / exp(per_shock·n + per_damage·s), with
y = (bound - s) / X, or bound - s - X if the effect is additive.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from pmopt._core.errors import InputError
from pmopt._core.types import Array
from pmopt._degradation.process import Process
from pmopt._degradation.structure import Layout
from pmopt._numerics import time_functions as forms

_TABLE = np.append(0, np.exp2(np.arange(-40 * 128, 40 * 128) / 128))  # in typical lives


class Barrier:
    """A bound on each process, together with the failed cells of the state grid."""

    def __init__(self, layout: Layout) -> None:
        life = layout.typical_life
        for name, process in zip(layout.names, layout.processes, strict=True):
            if process.path_falls(2 * life):
                raise InputError(
                    f"processes.{name}.path: must not fall with age, for a PM to undo wear; "
                    "enter a falling measure as the amount lost"
                )
        if layout.wear_can_mend:
            raise InputError('states.grid: a cell more worn than a "failed" one must be "failed"')
        self._layout = layout
        self._inverses = [_inverse(process, life) for process in layout.processes]

    def age(
        self, bounds: Array, effects: Array, count: Array, damage: Array, since: Array | float
    ) -> Array:
        """τ for each unit. `since` matters only for a negative effect, whose measure falls."""
        layout = self._layout

        def reaches(index: int, bound: Array | float) -> Array:
            process, effect = layout.processes[index], effects[index]
            room = bound - damage[index]
            wear = room - effect if process.combine == "additive" else room / effect
            age = self._inverses[index](wear) / process.speed(count, damage[index])
            if process.combine == "multiplicative" and effect.min(initial=1) <= 0:
                beyond = process.measure(effect, since, count, damage[index]) >= bound
                age = np.where(effect > 0, age, np.where(beyond, 0, np.inf))
            return age

        with np.errstate(all="ignore"):
            ages = [reaches(index, bound) for index, bound in enumerate(bounds)]
            for corner in layout.failed_corners:
                entries = (reaches(i, layout.levels[i][k - 1]) for i, k in enumerate(corner) if k)
                ages.append(reduce(np.maximum, entries, np.zeros(count.shape)))
        return reduce(np.minimum, ages)


def _inverse(process: Process, life: float) -> Callable[[Array], Array]:
    """The first time at which the path reaches a value: 0 if it starts there, infinite if never."""
    path = process.path
    scale = getattr(path, "coefficient", 0)
    match path:
        case forms.LinearFunction() if scale > 0:
            return lambda y: np.maximum(y / scale, 0)
        case forms.PowerFunction() if scale > 0 and path.exponent > 0:
            return lambda y: np.maximum(y / scale, 0) ** (1 / path.exponent)
        case forms.LogFunction() if scale > 0:
            return lambda y: np.maximum(np.exp(y / scale) - path.offset, 0)
        case forms.ExponentialFunction() if scale > 0 and path.rate > 0:
            return lambda y: np.log(np.maximum(y / scale, 1)) / path.rate
        case forms.SaturatingFunction() if scale > 0 and path.rate > 0:
            return lambda y: -np.log1p(-(y / scale).clip(0, 1)) / path.rate
    times = life * _TABLE
    with np.errstate(all="ignore"):
        values = np.fmax.accumulate(path(times)).clip(-1e200, 1e200)
    rises = np.diff(values) > 0
    corners = np.append(True, rises) | np.append(rises, False)
    times, values = times[corners], values[corners]
    return lambda y: np.interp(y, values, times, left=0, right=np.inf)
