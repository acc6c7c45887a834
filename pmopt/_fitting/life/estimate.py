"""Maximum-likelihood estimates of a lifetime distribution, or the reason that there is none."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pmopt._core.errors import InputError, check_choice
from pmopt._core.parameters import is_number
from pmopt._fitting.life.families import FAMILIES
from pmopt._fitting.life.likelihood import Likelihood, Peak
from pmopt._fitting.life.records import Lives
from pmopt._fitting.life.region import Region
from pmopt._numerics.distribution import Distribution

_FIX_THE_SHAPE = "If you know the shape from similar units, fix it with --shape"


@dataclass(frozen=True, eq=False)
class Estimate:
    """One family's likeliest member."""

    dist: str
    distribution: Distribution
    log_likelihood: float
    likelihood: Likelihood = field(repr=False)
    peak: Peak = field(repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        return {key: value for key, value in self.distribution.to_dict().items() if key != "dist"}

    @property
    def lives(self) -> Lives:
        """The records to which it was fitted."""
        return self.likelihood.lives

    @property
    def aic(self) -> float:
        """Akaike's criterion: the lower, the better."""
        return 2 * len(self.peak.point) - 2 * self.log_likelihood

    def intervals(self, confidence: float = 0.95) -> dict[str, tuple[float, float]]:
        """Each parameter's likelihood-ratio confidence interval."""
        region = self.region(confidence)
        return {name: region.parameter_range(name) for name in self.parameters}

    def region(self, confidence: float) -> Region:
        """The parameters that the records allow."""
        sketched = replace(self.likelihood, lives=self.likelihood.lives.sketch)
        return Region(sketched, self.peak, confidence)


def estimate(lives: Lives, dist: str, shape: float | None = None) -> Estimate:
    """Fit one family, whose shape (for a lognormal, sigma) may be fixed."""
    check_choice("dist", dist, FAMILIES)
    has_shape = FAMILIES[dist].shape_name is not None
    if shape is not None and not (is_number(shape) and 0 < shape < math.inf):
        raise InputError(f"shape: must be a positive number, got {shape!r}")
    if shape is not None and not has_shape:
        raise InputError(f"shape: the {dist} distribution has none to fix")
    _require_scale(lives, shape if dist == "weibull" else 1.0 if not has_shape else None)
    if has_shape and shape is None:
        _require_spread(lives)
    rough = Likelihood(lives.sketch, dist, shape, lives.typical_failure)
    likelihood = replace(rough, lives=lives)
    peak = rough.climb(rough.start())
    if peak.found and lives.sketch is not lives:
        peak = likelihood.climb(peak.point)
    law = likelihood.law(peak.point)
    if not peak.found or law is None:
        raise InputError(_why_no_peak(dist, peak))
    return Estimate(dist, law, lives.log_likelihood(law), likelihood, peak)


def candidates(
    lives: Lives, dist: str | None, shape: float | None = None
) -> tuple[list[Estimate], dict[str, str]]:
    """The family that is asked for, or else all as `rank` gives them."""
    if dist is None and shape is None:
        return rank(lives)
    return [estimate(lives, dist or "weibull", shape)], {}


def rank(lives: Lives) -> tuple[list[Estimate], dict[str, str]]:
    """Every family that has an estimate, best first, and for each of the others the reason."""
    _require_scale(lives, None)
    _require_spread(lives)
    estimates, reasons = [], {}
    for dist in FAMILIES:
        try:
            estimates.append(estimate(lives, dist))
        except InputError as error:
            reasons[dist] = str(error).partition(". ")[0]
    if not any(FAMILIES[found.dist].shape_name for found in estimates):
        raise InputError(f"{reasons['weibull']}, nor for any other shape. {_FIX_THE_SHAPE}")
    return sorted(estimates, key=lambda found: found.aic), reasons


def _require_scale(lives: Lives, weibull_shape: float | None) -> None:
    longest = lives.longest_survival
    watched = longest > 0 and lives.exposure(longest) > 1e-12
    if not lives.failed:
        message = "there is no estimate, as there are no failures: any longer life fits better"
        if not watched:
            raise InputError(message)
        if weibull_shape is None:
            raise InputError(f"{message}. A fixed Weibull --shape gives a lower bound on the scale")
        # The scale at which so long without a failure has a chance of 5%.
        hazard = lives.exposure(longest, weibull_shape) / -math.log(0.05)
        with np.errstate(over="ignore"):
            bound = longest * np.float64(hazard) ** (1 / weibull_shape)
        raise InputError(
            f"{message}. With a Weibull shape of {weibull_shape:g}, "
            f"the scale is at least {bound:.6g}, with 95% confidence"
        )
    if not watched:
        raise InputError(
            "there is no estimate, as no unit was seen working for any length of time: "
            "any shorter life fits better"
        )


def _require_spread(lives: Lives) -> None:
    """Refuse records that would all be explained by every unit failing at one age."""
    age = lives.first_failure
    if lives.longest_survival > age * (1 + 1e-12):
        return
    if lives.intervals.total:
        cause = f"every unit could have had the same life of {age:g}"
    elif lives.failed == 1:
        cause = f"the only failure, at {age:g}, is also the longest time"
    else:
        cause = f"all {lives.failed:,.0f} failure times are equal, at {age:g}, and none is longer"
    raise InputError(
        f"there is no estimate, as {cause}: nothing shows how much lives vary. {_FIX_THE_SHAPE}"
    )


def _why_no_peak(dist: str, peak: Peak) -> str:
    if len(peak.point) == 1:
        return f"there is no {dist} estimate with that shape, which is too far from the records"
    if dist == "gompertz" and peak.point[1] < 0:
        return "there is no gompertz estimate, as the hazard does not rise with age"
    trend = "spread out" if peak.point[1] < 0 else "bunch together"
    return (
        f"there is no {dist} estimate, as its likelihood keeps rising while lives {trend}. "
        + _FIX_THE_SHAPE
    )
