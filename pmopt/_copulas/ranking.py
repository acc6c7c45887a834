"""Fitting several copulas to the same pairs, and ranking them.

With k estimated values, n pairs and log-likelihood ℓ: AIC = 2k - 2ℓ and BIC = k ln n - 2ℓ.
"""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from pmopt._copulas.base import Copula, inside
from pmopt._copulas.families import FAMILIES
from pmopt._copulas.observations import Observations, observe
from pmopt._core.errors import InputError, check_choice
from pmopt._core.progress import progress_bar
from pmopt._core.results import Result, format_number
from pmopt._core.types import FrozenDict

if TYPE_CHECKING:
    import pandas as pd

    from pmopt._copulas.likelihood import Estimate

_PREFIX = "time_varying_"
VARYING = tuple(_PREFIX + family for family in ("gaussian", "rotated_gumbel", "sjc"))
_GROUPS = {"constant": tuple(FAMILIES), "time_varying": VARYING}
_CRITERIA = {"aic": "AIC", "bic": "BIC", "log_likelihood": "log-likelihood"}


@dataclass(frozen=True)
class CopulaCandidate:
    """One family's fit. A time-varying one has its recursion's coefficients as `parameters`."""

    family: str
    parameters: Mapping[str, float]
    log_likelihood: float
    aic: float
    bic: float
    copula: Copula
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        keys = ("family", "parameters", "log_likelihood", "aic", "bic", "note")
        return {key: getattr(self, key) for key in keys}


@dataclass(frozen=True, repr=False, eq=False)
class CopulaFit(Result):
    """Fitted copulas, best first. ``fit["clayton"]`` is one of them."""

    candidates: tuple[CopulaCandidate, ...]
    failures: Mapping[str, str]
    """Why each family that could not be fitted could not."""
    criterion: str
    observed: Observations
    understood: str = ""
    """How the table was read, where the pairs came from a file."""

    @property
    def best(self) -> CopulaCandidate:
        return self.candidates[0]

    @property
    def copula(self) -> Copula:
        """The best copula, as a system takes it."""
        return self.best.copula

    def __getitem__(self, family: str) -> CopulaCandidate:
        if family in self.failures:
            raise InputError(f"{family}: could not be fitted: {self.failures[family]}")
        by_family = {candidate.family: candidate for candidate in self.candidates}
        check_choice("family", family, by_family)
        return by_family[family]

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([candidate.to_dict() for candidate in self.candidates])

    def to_dict(self) -> dict[str, Any]:
        return {
            "best": self.best.to_dict() | {"copula": self.copula.to_dict()},
            "candidates": [candidate.to_dict() for candidate in self.candidates],
            "failures": dict(self.failures),
            "criterion": self.criterion,
            "observations": self.observed.times.size,
            "columns": list(self.observed.columns),
            "margins": "ranks" if self.observed.ranked else "uniform",
        } | ({"understood": self.understood} if self.understood else {})

    def _heading(self) -> str:
        seen = self.observed
        margins = "as ranks" if seen.ranked else "taken as uniform"
        return (
            f"Copulas for {seen.times.size:,} rows of columns {', '.join(seen.columns)} "
            f"({margins}), best {_CRITERIA[self.criterion]} first"
        )

    def _shown(self) -> "pd.DataFrame":
        table = self.to_frame()[["family", "log_likelihood", "aic", "bic"]]
        return table.assign(parameters=[_listed(fitted) for fitted in self.candidates])

    def _footnotes(self) -> tuple[str, ...]:
        lines = [f"Read as {self.understood}"] if self.understood else []
        lines += [f"{fitted.family}: {fitted.note}." for fitted in self.candidates if fitted.note]
        lines += [f"{family} was not fitted: {why}." for family, why in self.failures.items()]
        if self.copula.varies_with_time:
            lines.append(
                "A time-varying copula means something only if the rows are a time series."
            )
        for fitted in self.candidates:
            if not fitted.copula.varies_with_time:
                return (*lines, f"The best constant one is: copula = {_inline(fitted)}")
        return tuple(lines)


def _listed(fitted: CopulaCandidate) -> str:
    if fitted.copula.varies_with_time:
        values = [f"{value:.3g}" for value in fitted.parameters.values()]
        rows = (", ".join(values[first : first + 3]) for first in range(0, len(values), 3))
        return "; ".join(f"({row})" for row in rows)
    return ", ".join(f"{name} {value:.5g}" for name, value in fitted.parameters.items())


def _inline(fitted: CopulaCandidate) -> str:
    values = [f"{name} = {format_number(value)}" for name, value in fitted.parameters.items()]
    return "{ " + ", ".join([f"family = {json.dumps(fitted.family)}", *values]) + " }"


def fit_copula(
    pairs: Any,
    families: str | Iterable[str] | None = None,
    *,
    margins: str = "auto",
    times: Any = None,
    criterion: str = "aic",
) -> CopulaFit:
    """Fit copulas by maximum likelihood, and rank them.

    Args:
        pairs: An array or DataFrame with a row for each observation, and two or more columns.
        families: Names such as "clayton" and "time_varying_sjc", or the groups "constant" and
            "time_varying". By default, all that can join this many columns.
        margins: "ranks" replaces each column by its ranks over n + 1; "uniform" takes the values
            as they are; "auto" does so only if every column looks uniform on (0, 1).
        times: Each row's time, which orders the rows and dates a `CopulaPath`. By default 1 to n.
        criterion: What to rank by: "aic", "bic" or "log_likelihood".
    """
    from pmopt._copulas.dynamics import fit_varying
    from pmopt._copulas.likelihood import fit_constant

    check_choice("criterion", criterion, _CRITERIA)
    seen = observe(pairs, margins, times)
    points = inside(seen.points)
    constant = cache(lambda family: fit_constant(family, points))
    names = _chosen(families, len(points))
    candidates, failures = [], {}
    with progress_bar(len(names), "copulas") as bar:
        for name in names:
            try:
                estimate = constant(name.removeprefix(_PREFIX))
                if name in VARYING:
                    estimate = fit_varying(estimate.copula, points, seen.times)
                candidates.append(_scored(name, estimate, seen.times.size))
            except (ValueError, ArithmeticError) as error:
                failures[name] = str(error)
            bar.update()
    if not candidates:
        raise InputError(
            "; ".join(f"{name} was not fitted: {why}" for name, why in failures.items())
        )
    sign = -1 if criterion == "log_likelihood" else 1
    candidates.sort(key=lambda candidate: sign * getattr(candidate, criterion))
    return CopulaFit(tuple(candidates), FrozenDict(failures), criterion, seen)


def _chosen(families: str | Iterable[str] | None, dimension: int) -> list[str]:
    usable = [name for name, kind in FAMILIES.items() if dimension == 2 or not kind.pairs_only]
    if families is None:
        return usable + list(VARYING) if dimension == 2 else usable
    names: list[str] = []
    for name in [families] if isinstance(families, str) else families:
        check_choice("family", name, [*FAMILIES, *VARYING, *_GROUPS])
        names += usable if name == "constant" else _GROUPS.get(name, [name])
    if not names:
        raise InputError("families: name at least one")
    return list(dict.fromkeys(names))


def _scored(name: str, estimate: "Estimate", count: int) -> CopulaCandidate:
    size, deviance = len(estimate.parameters), 0.0 - 2 * estimate.log_likelihood
    return CopulaCandidate(
        family=name,
        parameters=FrozenDict(estimate.parameters),
        log_likelihood=float(estimate.log_likelihood),
        aic=float(deviance + 2 * size),
        bic=float(deviance + size * math.log(count)),
        copula=estimate.copula,
        note=estimate.note,
    )
