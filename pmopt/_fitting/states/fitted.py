"""What a fit of state histories finds, whether their changes were dated or inspected."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pmopt._core.types import Array
from pmopt._numerics.distribution import Distribution

LINKS = ("exponential", "free")
HEAD_START = 4.0
"""In AIC, for the Weibull and the exponential link, which are the usual choices."""

Intervals = dict[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Fitted:
    laws: tuple[Distribution, ...]
    """The baseline, and then each sojourn."""
    link: str
    multipliers: tuple[float, ...]
    log_likelihood: float
    aic: float
    candidates: Sequence[Sequence[dict[str, Any]]]
    """For each of the laws, the forms that were tried and their AIC, the chosen one first."""
    limits: Callable[[float], tuple[list[Intervals], Array]]
    """From a confidence level to each law's intervals, and a row of limits for each multiplier."""
    notes: tuple[str, ...] = ()


def handicapped(candidate: dict[str, Any]) -> float:
    """What candidates are ranked by."""
    unusual = (candidate["dist"] != "weibull") + (candidate.get("link") == "free")
    return float(candidate["aic"] + HEAD_START * unusual)
