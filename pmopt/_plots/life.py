"""Fitted lifetime distributions against the records."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullFormatter, NullLocator
from scipy import special

from pmopt._core.errors import check_choice
from pmopt._core.types import Array
from pmopt._fitting.life import LifeFit, LifeFits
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
_MOST_GROUPS = 12
_TINY = 1e-14


@draw_result.register
def plot_life_fit(fit: LifeFit, ax: Axes | None = None, kind: str = "probability") -> Axes:
    """A probability plot, or with ``kind="survival"`` the survival function on plain scales."""
    check_choice("kind", kind, ("probability", "survival"))
    ax = style.axes(ax)
    on_paper = kind == "probability"
    ages, survival = _points(fit)
    if on_paper:
        span = np.geomspace(
            ages[0] / 1.3, max(ages[-1], fit.best.lives.longest_survival) * 1.3, 300
        )
    else:
        span = np.linspace(0, max(ages[-1], fit.best.lives.longest_survival) * 1.1, 300)

    def height(law: Any) -> Array:
        return law.cdf(span) if on_paper else law.sf(span)

    ax.plot(ages, 1 - survival if on_paper else survival, "ko", ms=3.5, zorder=4, label="Records")
    label = "Modes in series" if fit.modes else fit.best.dist
    ax.plot(span, height(fit.distribution), color=style.color(0), lw=2, label=label)
    if fit.modes:
        others = {f"{style.literal(name)} ({one.dist})": one for name, one in fit.modes.items()}
    else:
        edge = np.array([height(law) for law in fit.best.region(fit.confidence).edge])
        band = f"{100 * fit.confidence:g}% interval"
        ax.fill_between(
            span, edge.min(0), edge.max(0), color=style.color(0), alpha=0.15, lw=0, label=band
        )
        rivals = fit.candidates[1:3]
        others = {f"{one.dist} (AIC +{one.aic - fit.best.aic:.1f})": one for one in rivals}
    for place, (label, other) in enumerate(others.items(), 1):
        line = height(other.distribution)
        ax.plot(span, line, ("-.", "--")[place % 2], color=style.color(place), lw=1, label=label)
    if on_paper:
        shares = np.append(1 - survival, fit.distribution.cdf(ages[[0, -1]]))
        _rule_paper(ax, "weibull" if fit.modes else fit.best.dist, shares, span)
    else:
        ax.set(ylim=(0, 1.02), ylabel="Share surviving")
    ax.set(xlim=span[[0, -1]], xlabel=style.time_label("Age", fit.time_unit))
    ax.legend(frameon=False, loc="upper left" if on_paper else "best", fontsize="small")
    return ax


@draw_result.register
def plot_life_fits(fits: LifeFits, ax: Axes | None = None, kind: str = "probability") -> Axes:
    """Each group's records and fit, for the first dozen groups."""
    check_choice("kind", kind, ("probability", "survival"))
    ax = style.axes(ax)
    on_paper = kind == "probability"
    groups = list(fits.groups.items())[:_MOST_GROUPS]
    shares, reach = [], []
    for (name, fit), color in zip(groups, style.series_colors(len(groups)), strict=True):
        ages, survival = _points(fit)
        last = 1.2 * max(ages[-1], fit.best.lives.longest_survival)
        span = np.geomspace(ages[0] / 1.3, last, 200) if on_paper else np.linspace(0, last, 200)
        line = fit.distribution.cdf(span) if on_paper else fit.distribution.sf(span)
        ax.plot(ages, 1 - survival if on_paper else survival, "o", ms=3.5, color=color)
        ax.plot(
            span,
            line,
            color=color,
            label=f"{style.literal(name)} ({fit.distribution.to_dict()['dist']})",
        )
        shares += [*(1 - survival), *fit.distribution.cdf(ages[[0, -1]])]
        reach += [span[0], span[-1]]
    span = np.array([min(reach), max(reach)])
    if on_paper:
        _rule_paper(ax, "weibull", np.array(shares), span)
    else:
        ax.set(ylim=(0, 1.02), ylabel="Share surviving")
    ax.set(xlim=span, xlabel=style.time_label("Age", fits.time_unit))
    ax.legend(frameon=False, fontsize="small")
    return ax


def _points(fit: LifeFit) -> tuple[Array, Array]:
    lives = fit.best.lives.sketch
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
