"""The result of `fit_degradation`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from pmopt._contract.evaluation import Evaluation
from pmopt._copulas import INDEPENDENCE, Copula, CopulaFit
from pmopt._core.errors import PmoptError
from pmopt._core.results import Result, plain
from pmopt._core.types import Array
from pmopt._fitting.degradation.failures import Survival
from pmopt._fitting.degradation.margins import bounded, misfit
from pmopt._fitting.degradation.measure import MeasureFit
from pmopt._fitting.degradation.trial import try_advice
from pmopt._fitting.replay import Claim, Replay
from pmopt._numerics.shocks import ShockStream
from pmopt._records.columns import describe_columns
from pmopt._records.readings import Records

if TYPE_CHECKING:
    from pmopt._degradation.system import DegradingSystem
    from pmopt._models.threshold_cbm import ThresholdCBM

_AGES_CHECKED = 40
_FEWEST_TO_JUDGE_BY = 3


@dataclass(frozen=True, repr=False, eq=False)
class DegradationFit(Result):
    """A degrading system, fitted to readings."""

    measures: Mapping[str, MeasureFit]
    """Each has ``path``, ``effect``, ``start``, ``limit``, ``shock_size`` and ``residual_sd``."""
    copulas: CopulaFit | None
    """The copulas that were tried between the measures' effects, best first."""
    kendall_tau: float | None
    """The rank correlation of the effects, averaged over pairs of measures."""
    shocks: ShockStream | None
    columns: Mapping[str, Any]
    """The column that was used for each role."""
    time_unit: str | None
    notes: tuple[str, ...]
    observed: Survival | None
    """The survival of the recorded units, where every measure has a limit."""
    _records: Records
    _values: Mapping[str, Any]
    _claim: Claim | None = None

    @property
    def copula(self) -> Copula:
        return self.copulas.copula if self.copulas else INDEPENDENCE

    @property
    def effects(self) -> pd.DataFrame:
        """Each unit's effect on each measure, or NaN where its readings do not show it."""
        table = pd.DataFrame({name: pd.Series(fit.effects) for name, fit in self.measures.items()})
        return table.reindex(range(len(self._records.units))).set_axis(
            self._records.units.rename("unit")
        )

    def _parameters(self) -> dict[str, Any]:
        processes = {name: measure.process() for name, measure in self.measures.items()}
        shocks = {"shocks": self.shocks} if self.shocks else {}
        return {"processes": processes, "copula": self.copula, "time_unit": self.time_unit} | shocks

    @cached_property
    def system(self) -> "DegradingSystem":
        """The fitted system, which gives its `reliability`."""
        from pmopt._degradation.system import DegradingSystem

        return DegradingSystem(**self._parameters())

    def to_model(self, **parameters: Any) -> "ThresholdCBM":
        """A threshold policy for the fitted system, with such `parameters` as costs.

        Readings do not show what a PM restores, so by default it restores nothing: `age_kept` is 1.
        Decisions that `search` leaves out are bounded where the records show them to be safe.
        """
        from pmopt._models.threshold_cbm import ThresholdCBM

        model = ThresholdCBM(**self._parameters(), maintenance={"age_kept": 1})
        model = ThresholdCBM(**model.with_values(self._values).to_dict() | parameters)
        if list(model.processes) != list(self.measures):
            return model
        evidence = {"records.warnings": self._unsuited}
        return model.with_values(bounded(model, self.measures) | evidence)

    def with_trial(self, refit: Callable[[Records], Any] | None) -> Self:
        """The fit with its advice replayed, or with a note on why that cannot be done."""
        model = self.to_model()
        try:
            return replace(self, _claim=try_advice(model, self._records, refit))
        except PmoptError as error:
            return replace(self, notes=(*self.notes, f"The advice was not replayed: {error}."))

    @property
    def advice(self) -> Evaluation | None:
        """What `solve` recommends, with its claimed cost. None without costs."""
        return self._claim.advice if self._claim else None

    @property
    def replay(self) -> Replay | None:
        """The advice played on the records: with 8 units or more, as fitted without each."""
        return self._claim.replay if self._claim else None

    @cached_property
    def _comparison(self) -> dict[str, Array]:
        """The observed and the fitted reliability, at ages that enough units reached."""
        seen = self.observed
        if seen is None:
            return {}
        at_risk = seen.worth * np.append(1.0, seen.share[:-1])
        last = max(int(np.sum(at_risk > _FEWEST_TO_JUDGE_BY - 0.5)) - 1, 0)
        at = np.unique(np.linspace(0, last, _AGES_CHECKED).round().astype(int))
        fitted = self.system.reliability(seen.ages[at]).reliability
        return {
            "time": seen.ages[at],
            "observed": seen.share[at],
            "fitted": fitted,
            "units": seen.worth[at],
        }

    def list_warnings(self) -> tuple[str, ...]:
        return (*self._unsuited, *filter(None, map(self._leap, self.measures.values())))

    @cached_property
    def _unsuited(self) -> tuple[str, ...]:
        """The warnings that a problem file carries. Logged shocks explain sudden failures."""
        judged = self.measures.values() if self.observed and not self.shocks else ()
        doubts = [*self._gaps(), *map(misfit, judged), self._disagreement()]
        return (*filter(None, doubts), *self._records.warnings)

    def _gaps(self) -> tuple[str, ...]:
        return self._claim.list_warnings() if self._claim else ()

    def _leap(self, measure: MeasureFit) -> str:
        if not (places := measure.jumps()).size:
            return ""
        readings, at = measure.readings, places[0]
        others = f" (and {places.size - 1:,} more like it)" if places.size > 1 else ""
        return (
            f"unit '{self._records.units[readings.unit[at]]}': '{measure.name}' jumps from "
            f"{readings.value[at - 1]:g} to {readings.value[at]:g} at age {readings.age[at]:g}"
            f"{others}; look for a typing error, a replaced part, or a shock that is not logged"
        )

    def _disagreement(self) -> str:
        """A sentence, if somewhere the two differ by three standard errors and one unit."""
        if not self._comparison:
            return ""
        time, observed, fitted, units = self._comparison.values()
        chance = np.sqrt(fitted * (1 - fitted) / units)
        excess = np.abs(observed - fitted) - 3 * chance - 1 / units - 0.01
        worst = excess.argmax()
        if excess[worst] <= 0:
            return ""
        return (
            f"the fit disagrees with the failures in the records: at age {time[worst]:.4g} its "
            f"reliability is {fitted[worst]:.3f}, and theirs is {observed[worst]:.3f}"
        )

    def _described(self) -> dict[str, dict[str, Any]]:
        """What was fitted, as a problem file would write it, for each measure."""
        return {
            name: {
                "direction": "rising" if fit.direction > 0 else "falling",
                "start": fit.start,
                "start_sd": fit.start_sd,
                "start_correlation": fit.start_correlation,
                "limit": fit.limit,
                "combine": "additive" if fit.additive else "multiplicative",
                "path": fit.path.as_written(),
                "effect": fit.effect.as_written(),
                "shock_size": fit.shock_size.as_written() if fit.shock_size else None,
                "acceleration": dict(fit.acceleration),
                "residual_sd": fit.residual_sd,
            }
            for name, fit in self.measures.items()
        }

    def to_dict(self) -> dict[str, Any]:
        measures = self._described()
        for name, fit in self.measures.items():
            measures[name] |= {
                "readings": fit.readings.age.size,
                "mean_unit_effect": np.nanmean(fit.effects),
                "path_candidates": fit.candidates,
                "effect_aic": fit.effect_law.aic,
            }
        seen = self.observed
        summary = {
            "model": "threshold_cbm",
            "units": len(self._records.units),
            "measures": measures,
            "copula": self.copula.to_dict(),
            "copula_candidates": self.copulas.to_dict()["candidates"] if self.copulas else [],
            "kendall_tau": self.kendall_tau,
            "shocks": self.shocks.to_dict() if self.shocks else None,
            "failures": seen.failed if seen else None,
            "reliability": {key: row for key, row in self._comparison.items() if key != "units"},
            "replay": self._claim and self._claim.to_dict(),
            "understood": self._records.understood,
            "columns": {role: str(name) for role, name in self.columns.items()},
            "time_unit": self.time_unit,
            "notes": self.notes,
            "warnings": self.list_warnings(),
        }
        return plain(summary)

    def to_frame(self) -> pd.DataFrame:
        """A row for each measure."""
        return pd.DataFrame.from_dict(self._described(), orient="index").reset_index(
            names="measure"
        )

    def _shown(self) -> pd.DataFrame:
        rows = []
        for name, fit in self.measures.items():
            parts = {
                "reading": _equation(fit),
                "effect X": _in_words(fit.effect.as_written()),
                "start, sd": fit.start_sd and f"{fit.start_sd:.4g}",
                "its correlation with X": fit.start_correlation and f"{fit.start_correlation:.2f}",
                "shock size": fit.shock_size and _in_words(fit.shock_size.as_written()),
                "acceleration": fit.acceleration and _in_words(fit.acceleration),
                "residual sd": f"{fit.residual_sd:.4g}",
                "limit": fit.limit is not None and f"{fit.limit:g}",
            }
            shown = [(part, text) for part, text in parts.items() if text]
            rows += [(name if n == 0 else "", *row) for n, row in enumerate(shown)]
        return pd.DataFrame(rows, columns=["measure", "part", "fit"])

    def _heading(self) -> str:
        count = sum(fit.readings.age.size for fit in self.measures.values())
        heading = f"Degradation of {len(self._records.units):,} units, from {count:,} readings"
        return "\n".join([*(f"Warning: {gap}." for gap in self._gaps()), heading])

    def _footnotes(self) -> tuple[str, ...]:
        unit = f" The unit of time is the {self.time_unit}." if self.time_unit else ""
        lines = [
            f"Understood as {self._records.understood}",
            f"{describe_columns(self.columns)}.{unit}",
        ]
        if self.copulas:
            tau = f"Kendall's tau of the effects is {self.kendall_tau:.4f}"
            lines.append(f"Copula: {_in_words(self.copula.to_dict())}; {tau}.")
        if self.shocks:
            rate, fatal = (_in_words(value) for value in self.shocks.to_dict().values())
            lines.append(f"Shocks: rate {rate}; fatal with probability {fatal}.")
        if self.observed:
            time, observed, fitted, _ = (row[-1] for row in self._comparison.values())
            lines.append(
                f"{self.observed.failed:,} of {len(self._records.units):,} units failed. "
                f"At age {time:.6g} the reliability is {observed:.3f} in the records "
                f"and {fitted:.3f} in the fit."
            )
            if not self.observed.failed and fitted > 0.99:
                lines.append("No unit is near a limit, so lives rest on extending the paths.")
        return (*lines, *self.notes, *self._scales(), *self._advised())

    def _advised(self) -> list[str]:
        if self._claim is None:
            return []
        advice = self.to_model().describe(self._claim.advice.policy)
        lines = [f"Advice: {advice}", self._claim.describe()]
        if not self.system.layout.fatal_shocks.silent:
            lines.append("The claim includes fatal shocks, which a replay does not see.")
        return lines

    @property
    def remarks(self) -> list[str]:
        """Lines for the top of the problem file."""
        return [
            *self._scales(),
            "[search] stops where the records no longer show that there is time to act.",
            "No PM is planned until you lower maintenance.age_kept; then widen [search] too.",
            *self._advised()[1:],
        ]

    def _scales(self) -> list[str]:
        """How to turn a threshold into a reading, where the two differ."""
        return [
            f"Thresholds and limits of {name} count its wear: "
            f"w means a reading of {fit.start:.6g} {'+' if fit.direction > 0 else '-'} w."
            for name, fit in self.measures.items()
            if fit.start or fit.direction < 0
        ]


def _in_words(written: Any) -> str:
    """A number, or a table such as a distribution's, on one line."""
    if not isinstance(written, Mapping):
        return f"{written:.6g}"
    return ", ".join(v if isinstance(v, str) else f"{k} {v:.6g}" for k, v in written.items())


def _equation(fit: MeasureFit) -> str:
    """The reading of a unit with effect X at age t."""
    path = fit.path.to_dict()
    rate = path.get("rate", 0)
    curve = {
        "linear": "t",
        "power": f"t^{path.get('exponent', 1):.4g}",
        "log": f"ln({path.get('offset', 1):.4g} + t)",
        "exponential": f"exp({rate:.4g} t)",
        "saturating": f"(1 - exp({-rate:.4g} t))" if rate > 0 else f"(exp({-rate:.4g} t) - 1)",
    }[path["form"]]
    wear = f"(X + {abs(path['coefficient']):.6g} {curve})" if fit.additive else f"X {curve}"
    return f"{fit.start:.6g} {'+' if fit.direction > 0 else '-'} {wear}"
