"""A system whose wear processes share one stream of shocks (Wang 2012, chapters 4, 6 and 7).

It works at age t if no shock has been fatal, every measure is below its limit at t, and its cell
of the state grid is not "failed". `process` defines the measures and `survival` the formulas.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from pmopt._copulas import CopulaFit, fit_copula
from pmopt._core.errors import InputError, check_count
from pmopt._core.parameters import key_error
from pmopt._core.picture import time_label
from pmopt._core.progress import progress_bar
from pmopt._core.results import draw, read_only
from pmopt._core.seeds import settle_seed
from pmopt._core.types import Array
from pmopt._definition import Definition
from pmopt._degradation import simulation
from pmopt._degradation.parameters import SystemParameters
from pmopt._degradation.picture import picture_paths, process_panels
from pmopt._degradation.results import Reliability, SimulatedReliability, by_name, named_states
from pmopt._degradation.structure import Layout
from pmopt._degradation.survival import Survival

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MAX_TIMES, MAX_UNITS, MAX_LISTED_UNITS = 100_000, 100_000_000, 5_000_000
LATEST_TIME = 1e30


class DegradingSystem(SystemParameters, Definition):
    """Wear processes under shared shocks. It has no decisions: ask for its `reliability`."""

    name: ClassVar[str] = "degrading_system"

    formulation: Literal["corrected", "published"] = "corrected"
    """"corrected" agrees with simulation; in "published" the copula stands for all dependence."""

    @model_validator(mode="after")
    def _check_copula_is_constant(self) -> Self:
        require_constant_copula(self, self.formulation)
        return self

    def reliability(self, times: ArrayLike | None = None) -> Reliability:
        """The reliability and what follows from it. By default, at round times that span a life."""
        ages = self._ages(times)
        return Reliability(self, ages, self.survival, self.survival.at(ages))

    def simulate_reliability(
        self,
        times: ArrayLike | None = None,
        *,
        units: int = 100_000,
        seed: int | None = 0,
        progress: bool | None = None,
    ) -> SimulatedReliability:
        """The same from playing `units` units shock by shock, whatever the formulation."""
        units, seed = check_count("units", units, 2, MAX_UNITS), settle_seed(seed)
        ages, layout, rng = self._ages(times), self.layout, np.random.default_rng(seed)
        looks = np.unique(ages)
        if looks.size == 1:  # the density needs a second time
            looks = np.append(looks, 1.02 * looks[0] or layout.typical_life / 50)
        simulation.check_effort(layout, looks, units)
        counts, moments = np.zeros(1), np.zeros(2)
        with progress_bar(units, "units", progress) as bar:
            for size in simulation.batches(units):
                counts = counts + simulation.count_states(layout, looks, size, rng)
                if np.isfinite(moments[0]):
                    lives = np.add(*simulation.working_times(layout, size, rng))
                    moments += lives.sum(), lives @ lives
                bar.update(size)
        own, cells, struck = np.split(counts / units, [len(self.processes), -1])
        working = cells[layout.working].sum(axis=0).clip(0, 1)
        mean, square = (moments / units).tolist()
        variance = max(square - mean**2, 0) if np.isfinite(mean) else np.inf
        at = np.searchsorted(looks, ages)
        before, after = np.maximum(at - 1, 0), np.minimum(at + 1, looks.size - 1)
        window = looks[after] - looks[before]
        return SimulatedReliability(
            system=self,
            units=units,
            seed=seed,
            time=ages,
            reliability=read_only(working[at]),
            processes=by_name(self.processes, own[:, at]),
            states=named_states(layout, cells[:, at], struck[0, at]),
            mean_life=mean,
            mean_life_se=float(np.sqrt(variance / (units - 1))),
            density=read_only((working[before] - working[after]) / window),
            _window=window,
            _exposed=(working[before] + 2 * working[at] + working[after]) / 4,
        )

    def simulate_failure_times(
        self, units: int = 10_000, *, seed: int | None = 0
    ) -> "pd.DataFrame":
        """When each process of each unit first reaches its limit, as if no shock were fatal.

        There is a column for each process. A time is infinite if the limit was never reached.
        """
        import pandas as pd

        units = check_count("units", units, 1, MAX_LISTED_UNITS)
        times = simulation.failure_times(self.layout, units, settle_seed(seed))
        return pd.DataFrame(times.T, columns=list(self.processes))

    def fit_copula(
        self,
        units: int = 2_000,
        *,
        families: str | Sequence[str] = "constant",
        seed: int | None = 0,
    ) -> CopulaFit:
        """Copulas for the published form, fitted to simulated failure times and ranked.

        That form applies its copula to reliabilities, which fall as failure times rise. So each
        time is replaced by the share of units that outlast it.
        """
        if len(self.processes) < 2:
            raise InputError("processes: a copula joins two or more")
        names = [families] if isinstance(families, str) else list(families)
        if any(str(name).startswith("time_varying") for name in names):
            raise InputError(
                "families: simulated units are no time series, so choose constant ones"
            )
        times = self.simulate_failure_times(units, seed=seed)
        for name in self.processes:
            if not np.isfinite(times[name]).all():
                raise InputError(f"processes.{name}: may never fail, so no copula can be fitted")
        return fit_copula(-times, names, margins="ranks")

    def plot_paths(
        self, ax: "Sequence[Axes] | None" = None, *, units: int = 8, seed: int | None = 0
    ) -> Any:
        """Draw some units' measures until they fail, on an array of axes, one for each process."""
        panels = process_panels(self.processes, time_label("Age", self.time_unit))
        sample = check_count("units", units, 1, 200), settle_seed(seed)
        horizon = 2 * self._ages(None)[-1]
        return np.ravel(draw(picture_paths(self.layout, panels, horizon, *sample), ax))

    @cached_property
    def layout(self) -> Layout:
        return Layout(self)

    @cached_property
    def survival(self) -> Survival:
        return Survival(self.layout, published=self.formulation == "published")

    def _ages(self, times: ArrayLike | None) -> Array:
        if times is None:
            return read_only(self._round_times(24))
        try:
            ages = np.atleast_1d(np.array(times))
        except ValueError:
            ages = np.array([None])
        if ages.dtype.kind not in "iuf" or ages.ndim > 1:
            raise InputError(f"times: must be a number or a list of numbers, got {times!r}")
        check_count("the number of times", ages.size, 1, MAX_TIMES)
        if not (valid := (ages >= 0) & (ages <= LATEST_TIME)).all():
            raise InputError(f"times: must be from 0 to {LATEST_TIME:g}, got {ages[~valid][0]:g}")
        return read_only(ages.astype(float))

    def _round_times(self, most_steps: int) -> Array:
        """Evenly spaced times from 0 until nearly every unit that will fail has done so."""
        curve = self.survival.curve
        end = min(curve.age_at(0.999), 8 * curve.age_at(0.5)) or 2 * self.layout.typical_life
        end = min(end, LATEST_TIME / 2)
        decade = int(np.floor(np.log10(end / most_steps)))
        digit = next(d for d in (1, 2, 5, 10) if d * 10.0**decade * most_steps >= end)
        steps = range(int(np.ceil(end / (digit * 10.0**decade))) + 1)
        return np.array([float(f"{digit * step}e{decade}") for step in steps])


def require_constant_copula(system: SystemParameters, formulation: str) -> None:
    """For a validator: a unit's effects are drawn once, so their copula cannot change."""
    if system.copula.varies_with_time and formulation != "published":
        raise key_error("copula", 'one that changes with time needs formulation = "published"')
