"""Maximum likelihood for a constant copula, on a scale where its likelihood is nearly quadratic."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from pmopt._copulas.base import Copula
from pmopt._copulas.families import FAMILIES
from pmopt._core.errors import NumericalError
from pmopt._core.types import Array

_STARTS = 3
_SCREENED_POINTS = 5_000  # the starts compete on this many, and the winner is polished on all


class _Range(NamedTuple):
    """Where a parameter is sought: `value` maps the span from `low` to `high` onto its values."""

    value: Callable[[Any], Any]
    low: float
    high: float


_CORRELATION = _Range(np.tanh, -6.0, 6.0)
_CLAYTON = _Range(np.expm1, 1e-6, np.log(1001))
_GUMBEL = _Range(np.exp, 0.0, np.log(500))
_TAIL = _Range(special.expit, special.logit(1e-6), special.logit(0.999))
_RANGES: dict[str, dict[str, _Range]] = {
    "independence": {},
    "gaussian": {"rho": _CORRELATION},
    "student_t": {"rho": _CORRELATION, "df": _Range(np.reciprocal, 1 / 200, 1.0)},
    "clayton": {"theta": _CLAYTON},
    "gumbel": {"theta": _GUMBEL},
    "rotated_clayton": {"theta": _CLAYTON},
    "rotated_gumbel": {"theta": _GUMBEL},
    "frank": {"theta": _Range(np.sinh, -np.arcsinh(600), np.arcsinh(600))},
    "plackett": {"theta": _Range(np.exp, -np.log(1e6), np.log(1e6))},
    "sjc": {"upper_tail": _TAIL, "lower_tail": _TAIL},
}


class Estimate(NamedTuple):
    """A fitted copula, the values that were estimated, and any doubt about them."""

    copula: Copula
    parameters: dict[str, float]
    log_likelihood: float
    note: str = ""


def fit_constant(family: str, points: Array) -> Estimate:
    """The most likely copula of a family, for an (m, n) array of points."""
    kind, ranges = FAMILIES[family], _ranges(family, len(points))
    if not ranges:
        return Estimate(kind(family=family), {}, 0.0)

    def values(x: Sequence[float]) -> dict[str, Any]:
        return {name: float(ranges[name].value(at)) for name, at in zip(ranges, x, strict=True)}

    def loss_on(sample: Array) -> Callable[[Any], float]:
        def loss(x: Any) -> float:
            with np.errstate(all="ignore"):
                return -float(kind.model_construct(**values(x)).log_pdf_inside(sample).mean())

        return loss

    bounds = [(span.low, span.high) for span in ranges.values()]
    kind(**values([high for _, high in bounds])).check_dimension(len(points))
    stride = -(-points.shape[1] // _SCREENED_POINTS)
    screen = loss_on(points[:, ::stride])
    grid = product(*(np.linspace(low, high, 9)[1:-1] for low, high in bounds))
    best = lowest([descend(screen, x, bounds) for x in sorted(grid, key=screen)[:_STARTS]])
    if stride > 1:
        best = lowest([descend(loss_on(points), best.x, bounds)])
    edges = [
        name
        for name, at, ends in zip(ranges, best.x, bounds, strict=True)
        if np.isclose(at, ends, rtol=0, atol=1e-7).any()
    ]
    note = f"{' and '.join(edges)} at the end of the range searched" if edges else ""
    found = values(best.x)
    return Estimate(kind(**found), found, -best.fun * points.shape[1], note)


def _ranges(family: str, dimension: int) -> dict[str, _Range]:
    """Among three or more variables, negative dependence is limited."""
    ranges = dict(_RANGES[family])
    if dimension > 2 and "rho" in ranges:
        ranges["rho"] = _CORRELATION._replace(low=np.arctanh(-0.999 / (dimension - 1)))
    if dimension > 2 and family == "frank":
        ranges["theta"] = ranges["theta"]._replace(low=0.0)
    return ranges


def descend(loss: Callable[[Any], Any], start: Any, bounds: Any, jac: Any = "3-point") -> Any:
    """A local minimum of a mean negative log-likelihood. `jac` True: `loss` gives its gradient."""
    options = {"ftol": 1e-11, "gtol": 1e-7, "maxfun": 400, "maxcor": 20}
    with np.errstate(all="ignore"):
        run = optimize.minimize(
            loss, start, method="L-BFGS-B", jac=jac, bounds=bounds, options=options
        )
        # After a failed line search scipy reports the last value that it tried, not the one at x.
        run.fun = loss(run.x)[0] if jac is True else loss(run.x)
    return run


def lowest(runs: list[Any]) -> Any:
    """The best of several descents."""
    finite = [run for run in runs if np.isfinite(run.fun)]
    if not finite:
        raise NumericalError("its likelihood is not finite from any start")
    return min(finite, key=lambda run: run.fun)
