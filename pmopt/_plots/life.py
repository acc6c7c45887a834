"""Fitted lifetime distributions against the records."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullFormatter, NullLocator
from scipy import special

from pmopt._core.errors import check_choice
from pmopt._core.types import Array
from pmopt._fitting.life import LifeFit
from pmopt._fitting.life.product_limit import survival_points
from pmopt._plots import style
from pmopt._plots.dispatch import draw_result

Transform = Callable[[Any], Any]

# The scale of the share failed on which a family is a straight line against log age.
_PAPERS: dict[str, tuple[str, Transform, Transform]] = {
    "weibull": ("Weibull", lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y))),
    "lognormal": ("normal", special.ndtri, special.ndtr),
    "loglogistic": ("logistic", special.logit, special.expit),
}
_PERCENTS = (50, 10, 1, 90, 99, 0.1, 99.9, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 5, 20, 2, 0.5, 0.2, 70, 30)
_MOST_POINTS = 400
_TINY = 1e-14


@draw_result.register
def plot_life_fit(fit: LifeFit, ax: Axes | None = None, kind: str = "probability") -> Axes:
    """A probability plot, or with ``kind="survival"`` the survival function on plain scales."""
    check_choice("kind", kind, ("probability", "survival"))
    ax = style.axes(ax)
    on_paper = kind == "probability"
    ages, survival = _points(fit)
    if on_paper:
        span = np.geomspace(ages[0] / 1.3, max(ages[-1], fit._lives.longest_survival) * 1.3, 300)
    else:
        span = np.linspace(0, max(ages[-1], fit._lives.longest_survival) * 1.1, 300)

    def height(law: Any) -> Array:
        return law.cdf(span) if on_paper else law.sf(span)

    edge = np.array([height(law) for law in fit.best._region(fit.confidence).edge])
    ax.plot(ages, 1 - survival if on_paper else survival, "ko", ms=3.5, zorder=4, label="Records")
    ax.plot(span, height(fit.distribution), color=style.color(0), lw=2, label=fit.best.dist)
    band = f"{100 * fit.confidence:g}% interval"
    ax.fill_between(
        span, edge.min(0), edge.max(0), color=style.color(0), alpha=0.15, lw=0, label=band
    )
    for place, other in enumerate(fit.candidates[1:3], 1):
        label = f"{other.dist} (AIC +{other.aic - fit.best.aic:.1f})"
        dashes = ("--", "-.")[place - 1]
        ax.plot(
            span, height(other.distribution), dashes, color=style.color(place), lw=1, label=label
        )
    if on_paper:
        shares = np.append(1 - survival, fit.distribution.cdf(ages[[0, -1]]))
        _rule_paper(ax, fit.best.dist, shares, span)
    else:
        ax.set(ylim=(0, 1.02), ylabel="Share surviving")
    ax.set(xlim=span[[0, -1]], xlabel=style.time_label("Age", fit.time_unit))
    ax.legend(frameon=False, loc="upper left" if on_paper else "best", fontsize="small")
    return ax


def _points(fit: LifeFit) -> tuple[Array, Array]:
    lives = fit._lives.sketch
    ages, survival = survival_points(lives)
    if lives.entries.total == lives.failed + lives.suspensions.total:
        # No unit was seen new, so the records speak only of those that reached the first entry.
        survival = survival * fit.distribution.sf(lives.entries.ages[0])
    if len(ages) > _MOST_POINTS:  # evenly in log odds, which keeps the tails
        odds = -special.logit(np.clip(survival, _TINY, 1 - _TINY))
        kept = np.unique(odds.searchsorted(np.linspace(odds[0], odds[-1], _MOST_POINTS)))
        return ages[kept], survival[kept]
    return ages, survival


def _rule_paper(ax: Axes, dist: str, shares: Array, span: Array) -> None:
    name, stretch, unstretch = _PAPERS.get(dist, _PAPERS["weibull"])

    def forward(share: Any) -> Any:
        return stretch(np.clip(share, _TINY, 1 - _TINY))

    ax.set_xscale("log")
    ax.set_yscale("function", functions=(forward, lambda y: unstretch(np.minimum(y, 100))))
    low, high = forward(np.clip([shares.min(), shares.max()], 1e-9, 1 - 1e-7))
    margin = max(0.08 * (high - low), 0.4)
    low, high = low - margin, min(high + margin, forward(1 - 1e-9))
    ax.set(ylim=unstretch(np.array([low, high])), ylabel=f"Failed, % ({name} scale)")
    ticks: list[float] = []
    for share in np.array(_PERCENTS) / 100:  # the roundest first, while they have room
        if all(abs(forward(share) - forward(tick)) > (high - low) / 16 for tick in ticks):
            ticks.append(share)
    ax.yaxis.set_major_locator(FixedLocator(sorted(ticks)))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}"))
    if (decades := np.log10(span[-1] / span[0])) < 3:
        multiples = (1, 2, 5) if decades > 1 else (1, 1.5, 2, 3, 4, 5, 7)
        ax.xaxis.set_major_locator(LogLocator(subs=multiples))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda age, _: f"{age:,g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
