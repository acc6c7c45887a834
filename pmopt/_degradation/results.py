"""A system's reliability, by formula and by simulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from pmopt._copulas import frechet_bounds, kendall_bounds, spearman_bounds
from pmopt._core.errors import InputError, check_choice
from pmopt._core.parameters import is_number
from pmopt._core.results import Result, format_number, plain, read_only
from pmopt._core.types import Array, FrozenDict
from pmopt._degradation.parameters import FAILED, FATAL_SHOCK
from pmopt._degradation.simulation import failure_times, working_times
from pmopt._degradation.structure import Layout
from pmopt._degradation.survival import Snapshot, Survival

if TYPE_CHECKING:
    import pandas as pd

_FAINT = 1e-10
_NOTABLE_RECOVERY = 0.005


def by_name(names: Any, rows: Any) -> Mapping[str, Array]:
    return FrozenDict({name: read_only(row) for name, row in zip(names, rows, strict=True)})


def named_states(layout: Layout, cells: Array, struck: Array) -> Mapping[str, Array]:
    """The chance of each state, from those of the cells. They sum to 1."""
    states: dict[str, Array] = {}
    for name, chance in zip(layout.cells, cells, strict=True):
        if name != FAILED:
            states[name] = states.get(name, 0) + chance
    down = np.maximum(1 - sum(states.values(), np.zeros(struck.shape)), 0)
    struck = struck.clip(0, down)
    return by_name([*states, FAILED, FATAL_SHOCK], [*states.values(), down - struck, struck])


def _columns(prefix: str, curves: Mapping[str, Array]) -> dict[str, Array]:
    return {f"{prefix}_{name}": values for name, values in curves.items()}


@dataclass(frozen=True, repr=False, eq=False)
class Reliability(Result):
    """The chance that a system works at each time. The rest is computed when first asked for."""

    system: Any
    """The `DegradingSystem`."""
    time: Array
    _survival: Survival
    _snapshot: Snapshot

    @property
    def reliability(self) -> Array:
        """The chance that no shock has been fatal and the measures are within their limits."""
        return read_only(self._snapshot.reliability)

    @property
    def processes(self) -> Mapping[str, Array]:
        """The chance that each process is within its limit, whatever else has happened."""
        return by_name(self.system.processes, self._snapshot.processes)

    @cached_property
    def states(self) -> Mapping[str, Array]:
        """The chance of each state of the grid, or of "working"; of "failed"; of "fatal_shock"."""
        struck = self._survival.struck_while_working(self.time)
        return named_states(self._survival.layout, self._snapshot.cells, struck)

    @property
    def mean_life(self) -> float:
        """The integral of the reliability over all time, which may be infinite."""
        return self._survival.curve.total

    @cached_property
    def density(self) -> Array:
        """The rate at which the reliability falls."""
        return read_only(self._survival.density(self.time))

    @cached_property
    def hazard(self) -> Array:
        """The density over the reliability; infinite where nothing survives."""
        with np.errstate(all="ignore"):
            ratio = self.density / self.reliability
        return read_only(np.where(self.reliability > 0, ratio, np.inf))

    def bounds(
        self, kind: str = "frechet", correlation: float | None = None
    ) -> tuple[Array, Array]:
        """The least and greatest reliability that the processes' own reliabilities allow.

        "frechet" holds under any dependence. "kendall" and "spearman", for two processes, hold
        when their failure times have that rank `correlation`. By default it is the copula's in
        the published form, and that of 20,000 simulated units in the corrected form.
        """
        check_choice("kind", kind, ("frechet", "kendall", "spearman"))
        own, unstruck = self._snapshot.processes, self._snapshot.unstruck
        if kind == "frechet":
            lower, upper = frechet_bounds(own.T)
        elif len(own) != 2:
            raise InputError(f"kind: {kind} bounds are for two processes, not {len(own)}")
        else:
            if correlation is None:
                correlation = self._rank_correlation(kind)
            narrowed = kendall_bounds if kind == "kendall" else spearman_bounds
            lower, upper = narrowed(own[0], own[1], correlation)
        # A failed cell can take away any of the units that are within their limits.
        lost = self._snapshot.cells[~self._survival.layout.working].sum(axis=0)
        return np.maximum(lower * unstruck - lost, 0), np.maximum(upper * unstruck - lost, 0)

    def _rank_correlation(self, kind: str) -> float:
        """Between the failure times of two processes."""
        from scipy import stats

        copula = self.system.copula
        if copula.varies_with_time:
            raise InputError("correlation: give one, since this copula's changes with time")
        if self.system.formulation == "published":
            return copula.kendall_tau() if kind == "kendall" else copula.spearman_rho()
        times = failure_times(self._survival.layout, 20_000, 0)
        if (times == times[:, :1]).all(axis=1).any():
            return 0.0
        return float((stats.kendalltau if kind == "kendall" else stats.spearmanr)(*times)[0])

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about these figures."""
        notes, layout = [], self._survival.layout
        if np.isinf(self.mean_life):
            last = self._survival.curve.last
            notes.append(
                f"The system never fails with probability {last:.3g}, so its mean life is infinite."
                if last > _FAINT
                else "Some units wear so slowly that the mean life is infinite."
            )
        elif layout.can_recover and self._recovery() > _NOTABLE_RECOVERY:
            notes.append(
                "A measure can fall back below its limit, and the unit then counts as working "
                f"again. The mean time to the first failure is about {self._recovery():.0%} "
                "less than the mean life."
            )
        if ((self.reliability > 0) & (self.reliability < _FAINT)).any():
            notes.append(f"Where the reliability is below {_FAINT:g}, the hazard is only rough.")
        return tuple(notes)

    def _recovery(self) -> float:
        """The share of working time that comes after the first failure."""
        layout = self._survival.layout
        if layout.copula.varies_with_time or layout.every_shock(layout.typical_life) > 1000:
            return 0.0
        lives, later = working_times(layout, 4000, np.random.default_rng(0))
        return float(later.sum() / (lives + later).sum()) if later.any() else 0.0

    def to_dict(self) -> dict[str, Any]:
        names = ("time", "reliability", "processes", "states", "mean_life", "density", "hazard")
        bounds = dict(zip(("lower", "upper"), self.bounds(), strict=True))
        values = {name: getattr(self, name) for name in names}
        return plain({**values, "bounds": bounds, "notes": self.notes})

    def to_frame(self) -> "pd.DataFrame":
        """A row for each time."""
        import pandas as pd

        lower, upper = self.bounds()
        return pd.DataFrame(
            {name: getattr(self, name) for name in ("time", "reliability", "density", "hazard")}
            | {"lower_bound": lower, "upper_bound": upper}
            | _columns("process", self.processes)
            | _columns("state", self.states)
        )

    def _heading(self) -> str:
        return f"Mean life: {format_number(self.mean_life)}"

    def _shown(self) -> "pd.DataFrame":
        layout = self._survival.layout
        idle = ["density", "lower_bound", "upper_bound"]
        if self.system.states is None:
            idle.append("state_working")
        if layout.fatal_shocks.silent:
            idle += [f"state_{FATAL_SHOCK}"] + [f"state_{FAILED}"] * (self.system.states is None)
        table = self.to_frame().drop(columns=idle)
        chances = table.columns.difference(["time", "hazard"])
        table[chances] = table[chances].round(6)
        return table

    def _footnotes(self) -> tuple[str, ...]:
        return self.notes


@dataclass(frozen=True, repr=False, eq=False)
class SimulatedReliability(Result):
    """The shares of simulated units that `Reliability` gives the chances of."""

    system: Any
    """The `DegradingSystem`."""
    units: int
    seed: int
    time: Array
    reliability: Array
    processes: Mapping[str, Array]
    states: Mapping[str, Array]
    mean_life: float
    """Infinite if some unit was never seen to fail."""
    mean_life_se: float
    density: Array
    """Its average from the time before to the time after, or to the time itself at either end."""
    _window: Array
    """The length of time that the density is averaged over."""
    _exposed: Array
    """The mean reliability over that time."""

    @property
    def hazard(self) -> Array:
        """Its average over the same time as the density; infinite where nothing survives."""
        return read_only(self._per_survivor(self.density))

    def _per_survivor(self, density: Array) -> Array:
        endless = np.full(density.shape, np.inf)
        return np.divide(density, self._exposed, out=endless, where=self._exposed > 0)

    def intervals(self, confidence: float = 0.95) -> dict[str, Any]:
        """(lower, upper) for each estimate, under its own name. Shares get Wilson's interval."""
        if not (is_number(confidence) and 0 < confidence < 1):
            raise InputError(f"confidence: must be between 0 and 1, got {confidence!r}")
        score = float(ndtri((1 + confidence) / 2))
        prior = score**2 / self.units

        def wilson(share: Array) -> tuple[Array, Array]:
            centre = share + prior / 2
            half = np.sqrt(prior * np.maximum(share * (1 - share), 0) + prior**2 / 4)
            lower, upper = (centre - half) / (1 + prior), (centre + half) / (1 + prior)
            return lower.clip(0, share), upper.clip(share, 1)

        lost = wilson(np.abs(self.density) * self._window)
        density = np.sort(np.copysign(lost, self.density) / self._window, axis=0)
        margin = score * self.mean_life_se if np.isfinite(self.mean_life) else 0
        return {
            "reliability": wilson(self.reliability),
            "processes": {name: wilson(share) for name, share in self.processes.items()},
            "states": {name: wilson(share) for name, share in self.states.items()},
            "mean_life": (self.mean_life - margin, self.mean_life + margin),
            "density": tuple(density),
            "hazard": tuple(map(self._per_survivor, density)),
        }

    def to_dict(self) -> dict[str, Any]:
        names = ("time", "reliability", "processes", "states", "mean_life", "mean_life_se")
        more = ("density", "hazard", "units", "seed")
        values = {name: getattr(self, name) for name in names + more}
        return plain({**values, "intervals": self.intervals()})

    def to_frame(self) -> "pd.DataFrame":
        """A row for each time, with the reliability's 95% confidence interval."""
        import pandas as pd

        lower, upper = self.intervals()["reliability"]
        return pd.DataFrame(
            {"time": self.time, "reliability": self.reliability, "lower": lower, "upper": upper}
            | {"density": self.density, "hazard": self.hazard}
            | _columns("process", self.processes)
            | _columns("state", self.states)
        )

    def _heading(self) -> str:
        error = f" (standard error {self.mean_life_se:.2g})" * bool(np.isfinite(self.mean_life))
        return f"Mean life of {self.units:,} simulated units: {self.mean_life:.6g}{error}"

    def _shown(self) -> "pd.DataFrame":
        return self.to_frame()[["time", "reliability", "lower", "upper"]]
