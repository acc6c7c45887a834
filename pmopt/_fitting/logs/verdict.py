"""What a fitted log shows, in an engineer's words."""

from collections.abc import Iterator, Mapping, Sequence

from scipy.special import ndtri

from pmopt._fitting.logs.estimate import ProcessEstimate
from pmopt._fitting.logs.trend import Trend
from pmopt._records.logs.log import PM, Log

Intervals = Mapping[str, tuple[float, float]]
TITLES = {
    "power_law": "the power law",
    "renewal": "renewal",
    "kijima1": "Kijima 1",
    "kijima2": "Kijima 2",
}
_CLOSE_AIC = 2.0
_UNTOLD = 0.8  # an interval this wide says nothing of a share


def trend_in_words(trend: Trend, confidence: float, log: Log) -> str:
    chance = "p < 0.001" if trend.p_value < 1e-3 else f"p = {trend.p_value:.2g}"
    test = f"(Laplace statistic {trend.laplace:.2f}, {chance})"
    if trend.p_value > 1 - confidence:
        despite = ", under the PMs that it gets" if log.count(PM) else ""
        return (
            f"There is no clear sign that the equipment is getting worse or better{despite} {test}."
        )
    way, pace = ("worse", "more") if trend.laplace > 0 else ("better", "less")
    return f"The equipment is getting {way}: failures come {pace} often as it ages {test}."


def findings(
    candidates: Sequence[ProcessEstimate], limits: Intervals, confidence: float
) -> Iterator[str]:
    """`limits` are those of the first candidate, which is the best."""
    best, *others = candidates
    low, high = limits["shape"]
    shape = f"(shape {best.parameters['shape']:.3g}, {low:.3g} to {high:.3g})"
    if low > 1:
        yield f"Between jobs, the risk of failure rises with age {shape}, so planned work can pay."
    elif high < 1:
        yield f"Between jobs, the risk of failure falls with age {shape}, so no planned work pays."
    else:
        yield (
            f"Between jobs, the risk of failure may not depend on age {shape}, so the log does not "
            "show that planned work pays."
        )
    if best.process in ("power_law", "renewal"):
        state = "as bad as old" if best.process == "power_law" else "as good as new"
        yield f"Under {TITLES[best.process]}, a repair leaves a unit {state}."
    for name, job, since in (("repair_age_kept", "repair", "job"), ("age_kept", "PM", "PM")):
        if name not in limits:
            continue
        low, high = limits[name]
        age = f"age gained since the last {since}" if best.process == "kijima1" else "unit's age"
        if high - low > _UNTOLD:
            yield f"The log cannot tell how much a {job} restores."
        else:
            share = f"{1 - best.parameters[name]:.0%} ({1 - high:.0%} to {1 - low:.0%})"
            yield f"A {job} takes off {share} of the {age}."
    if {"repair_age_kept", "age_kept"} <= limits.keys():
        if best.gain_over_equal_shares() > ndtri((1 + confidence) / 2) ** 2 / 2:
            better = best.parameters["age_kept"] < best.parameters["repair_age_kept"]
            yield f"A PM restores clearly {'more' if better else 'less'} than a repair."
        else:
            yield "The log cannot tell what a PM restores apart from what a repair does."
    if close := [other.process for other in others if other.aic <= best.aic + _CLOSE_AIC + 1e-6]:
        rivals = " or ".join(TITLES[name] for name in close)
        yield (
            f"The log cannot tell {TITLES[best.process]} from {rivals}. "
            f"To see if the plan depends on that, fit again with --process {close[0]}."
        )
