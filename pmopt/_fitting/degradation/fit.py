"""`fit_degradation`: each measure on its own, then the copula between them."""

import math
import warnings
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pmopt._copulas import CopulaFit, fit_copula
from pmopt._copulas.families import FAMILIES
from pmopt._core.errors import InputError, PmoptWarning, check_choice, suggest
from pmopt._core.parameters import is_number
from pmopt._core.types import FrozenDict
from pmopt._fitting.degradation.doubts import questioned
from pmopt._fitting.degradation.failures import observed_survival
from pmopt._fitting.degradation.laws import EFFECT_FAMILIES
from pmopt._fitting.degradation.measure import MeasureFit, fit_measure
from pmopt._fitting.degradation.paths import PATHS
from pmopt._fitting.degradation.result import DegradationFit
from pmopt._fitting.degradation.shock_rate import fit_shocks
from pmopt._records import columns
from pmopt._records.readings import Records, ShockLog, read_records, read_shock_log

MODELS = ("threshold_cbm", "wear_inspection")
MAX_MEASURES = 20
_FEWEST_FOR_A_COPULA = 8
_FEW_UNITS = 10

Numbers = float | Sequence[float] | Mapping[str, float] | None
Words = str | Sequence[str] | Mapping[str, str]


def fit_degradation(
    readings: Any,
    limit: Numbers = None,
    *,
    model: str | None = None,
    costs: Mapping[str, float] | None = None,
    values: Mapping[str, Any] | None = None,
    shocks: Any = None,
    start: Numbers = None,
    path: Words = "auto",
    effect: Words = "auto",
    copula: str = "auto",
    unit: Hashable | None = None,
    time: Hashable | None = None,
    measures: str | Sequence[Hashable] | None = None,
    installed: Hashable | None = None,
    time_unit: str | None = None,
) -> Any:
    """Fit a wear model to a DataFrame of readings by unit and time.

    `limit`, `start`, `path` and `effect` may be lists, or dicts by name, for several measures.

    Args:
        limit: the reading at which a unit fails. The system and the model need it.
        model: "threshold_cbm", or "wear_inspection", which is the default with a cost of
            inspection.
        costs: the model's ``[costs]``. With them, the fit replays its advice on the records.
        values: any other of the model's parameters, by dotted name.
        shocks: a DataFrame with a row for each shock: its unit, time, sizes and if it was fatal.
        start: the reading of a new unit. By default it is found from the readings.
        path: "linear", "power", "exponential", "saturating" or "log"; by default the best.
        effect: "lognormal", "weibull", "gamma" or "normal"; by default the best.
        copula: a constant family for the dependence between measures; by default the best.
        unit, time, measures, installed: the columns of units' names, of ages or dates, of
            readings, and of the dates on which units were new. Usual names are found unaided.
        time_unit: the unit of the ages. Dates are converted to it, and by default to days.
    """
    check_choice("copula", copula, ["auto", *FAMILIES])
    if measures is None:
        measures = list(limit) if isinstance(limit, Mapping) else []
    records = read_records(readings, unit, time, measures, installed, time_unit)
    names = list(records.measures)
    if len(names) > MAX_MEASURES:
        raise InputError(f"measure: found {len(names)}, past the limit of {MAX_MEASURES}")
    given = {"limit": limit, "start": start, "path": path, "effect": effect}
    options = {option: _by_measure(option, value, names) for option, value in given.items()}
    records = questioned(records, options["limit"])
    values = _dotted({"costs": costs or {}}) | _dotted(values or {})
    chosen = {"shocks": shocks is not None, "copula": copula != "auto"}
    chosen |= {key: set(options[key].values()) != {"auto"} for key in ("path", "effect")}
    if model is None:
        model = "wear_inspection" if "costs.inspection" in values else "threshold_cbm"
    check_choice("model", model, MODELS)
    fit: Any
    if model == "wear_inspection":
        from pmopt._fitting.wear import fit_wear

        _require_one_plain_measure(names, [key for key in chosen if chosen[key]])
        level = {key: options[key][names[0]] for key in ("limit", "start")}
        fit = fit_wear(records, **level, values=values)
    else:
        log = None if shocks is None else read_shock_log(shocks, records)
        fitter = partial(_fit_system, log=log, options=options, copula=copula, values=values)
        fit = fitter(records)
        if fit.observed and any(key.startswith("costs.") and values[key] for key in values):
            fit = fit.with_trial(None if log else lambda some: fitter(some).to_model())
    for doubt in fit.list_warnings():
        warnings.warn(doubt, PmoptWarning, stacklevel=2)
    return fit


def _dotted(values: Mapping[str, Any]) -> dict[str, Any]:
    """Values by dotted name, with a whole table of costs taken apart."""
    costs = values.get("costs", {})
    if not isinstance(costs, Mapping):
        raise InputError(f"costs: must be a table of keys, got {costs!r}")
    others = {key: value for key, value in values.items() if key != "costs"}
    return {f"costs.{key}": cost for key, cost in costs.items()} | others


def _require_one_plain_measure(names: list[str], options: list[str]) -> None:
    other = "or use --model threshold_cbm, which has no costs.inspection"
    if len(names) > 1:
        raise InputError(
            f"measure: wear_inspection takes one, but there are {columns.listed(names)}; "
            f"name it with --measure, {other}"
        )
    if options:
        raise InputError(f"{options[0]}: wear_inspection has no such option; omit it, {other}")


def _fit_system(
    records: Records,
    log: ShockLog | None,
    options: Mapping[str, Any],
    copula: str,
    values: Mapping[str, Any],
) -> DegradationFit:
    fitted: dict[str, MeasureFit] = {}
    for name, readings in records.measures.items():
        try:
            own = {option: chosen[name] for option, chosen in options.items()}
            fitted[_process_name(name, fitted)] = fit_measure(name, readings, log, **own)
        except InputError as error:
            raise InputError(f"measure '{name}': {error}") from None
    copulas, tau, remarks = _join(fitted, copula)
    notes = [*records.notes, *(f"{k}: {note}." for k, fit in fitted.items() for note in fit.notes)]
    limited = all(fit.limit is not None for fit in fitted.values())
    if not limited:
        remarks.append("For the reliability and a problem file, give each measure's --limit.")
    if len(records.units) < _FEW_UNITS:
        remarks.append(f"With under {_FEW_UNITS} units, the spread between units is rough.")
    return DegradationFit(
        measures=FrozenDict(fitted),
        copulas=copulas,
        kendall_tau=tau,
        shocks=None if log is None else fit_shocks(log, records),
        columns=FrozenDict({**records.columns, **(log.columns if log else {})}),
        time_unit=records.time_unit,
        notes=(*notes, *remarks),
        _records=records,
        _values=FrozenDict(values),
        observed=observed_survival(records, fitted.values(), log) if limited else None,
    )


def _by_measure(option: str, value: Any, names: list[str]) -> dict[str, Any]:
    """An option's checked value for each measure."""
    choices = {"path": PATHS, "effect": ("auto", *EFFECT_FAMILIES)}.get(option)
    chosen: dict[str, Any] = dict.fromkeys(names, "auto" if choices else None)
    if isinstance(value, Mapping):
        for key, item in value.items():
            alike = [name for name in names if columns.spellings(name) & columns.spellings(key)]
            if key not in names and len(alike) != 1:
                raise InputError(f"{option}: there is no measure '{key}'; {suggest(key, names)}")
            chosen[key if key in names else alike[0]] = item
    elif value is not None:
        listed = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
        if len(listed) == 1 and option != "limit":
            listed *= len(names)
        if len(listed) != len(names):
            raise InputError(
                f"{option}: got {len(listed)} for the measures {columns.listed(names)}; "
                f"give one for each, or name them, as in --{option} {names[0]}=X"
            )
        chosen = dict(zip(names, listed, strict=True))
    for item in chosen.values():
        if choices:
            check_choice(option, item, choices)
        elif item is not None and not (is_number(item) and math.isfinite(item)):
            raise InputError(f"{option}: must be a finite number, got {item!r}")
    return chosen


def _process_name(measure: str, taken: Mapping[str, Any]) -> str:
    """A name that needs no quotes in a problem file or a dotted name."""
    name = measure if measure.isidentifier() else "_".join(columns.words_of(measure)) or "wear"
    name = f"measure_{name}" if name[0].isdigit() else name
    while name in taken:
        name += "_"
    return name


def _join(
    fitted: Mapping[str, MeasureFit], family: str
) -> tuple[CopulaFit | None, float | None, list[str]]:
    """The copulas between the measures' effects, their mean Kendall's tau, and any remarks."""
    if len(fitted) < 2:
        return None, None, []
    from scipy.stats import kendalltau

    effects = pd.DataFrame({name: pd.Series(fit.effects) for name, fit in fitted.items()}).dropna()
    if len(effects) < _FEWEST_FOR_A_COPULA or not all(f.effect.continuous for f in fitted.values()):
        reason = f"a copula takes {_FEWEST_FOR_A_COPULA} units that differ in every measure"
        if family not in ("auto", "independence"):
            raise InputError(f"copula: {reason}")
        return None, None, [f"The measures are taken as independent: {reason}."]
    taus = [kendalltau(effects[a], effects[b]).statistic for a, b in combinations(effects, 2)]
    copulas = fit_copula(effects, "constant" if family == "auto" else family, margins="ranks")
    remarks = []
    if np.ptp(taus) > 0.3:
        remarks.append(
            "The copula gives every pair of measures the same dependence, "
            f"but their Kendall's taus run from {min(taus):.2f} to {max(taus):.2f}."
        )
    if any(fit.effect_law.noisy for fit in fitted.values()):
        remarks.append("Reading error makes the dependence look weaker than it is.")
    return copulas, float(np.mean(taus)), remarks
