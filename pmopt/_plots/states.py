"""A fitted hazard and fitted sojourns against the records of condition states."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pmopt._core.errors import check_choice
from pmopt._core.types import Array
from pmopt._fitting.life.product_limit import survival_points
from pmopt._fitting.life.records import Lives, Tally
from pmopt._fitting.states import StatesFit
from pmopt._fitting.states.hazard import lives_in, sojourns_in
from pmopt._numerics.distribution import Distribution
from pmopt._plots import style
from pmopt._plots.dispatch import draw_result
from pmopt._plots.style import series_colors
from pmopt._records.states.inspections import Inspections
from pmopt._records.states.stays import Stays

_MOST_POINTS = 80
_PLAYED = 40_000


@draw_result.register
def plot_states_fit(fit: StatesFit, ax: Any = None, kind: str | None = None) -> Any:
    """Failures by age and the sojourns' survival, or one `kind`: "failures" or "sojourns".

    Inspections show no sojourn whole, so theirs is the share of working units in each state.
    """
    seen, drawers = (
        fit.histories.seen,
        _DATED if isinstance(fit.histories.seen, Stays) else _INSPECTED,
    )
    if kind is None and fit.sojourns and not isinstance(ax, Axes):
        both = style.panels(ax, 1, 2)
        for panel, draw in zip(np.ravel(both), drawers.values(), strict=False):
            draw(fit, seen, panel)
        return both
    check_choice("kind", kind or "failures", drawers)
    ax = style.axes(ax)
    drawers[kind or "failures"](fit, seen, ax)
    return ax


def _draw_failures(fit: StatesFit, stays: Stays, ax: Axes) -> None:
    """The failures seen by each age, and those that the fit expects of the units then at risk."""
    ages = np.linspace(0, stays.end.max(), 300)
    for state, shade in enumerate(series_colors(len(fit.states))):
        lives = lives_in(stays, state)
        expected = fit.multipliers[state] * _exposure_by(ages, lives, fit.baseline)
        ax.plot(ages, expected, color=shade, label=style.literal(f"{state}: {fit.states[state]}"))
        _mark(ax, lives.failures.ages, lives.failures.counts.cumsum(), shade)
    ax.set(xlabel=style.time_label("Age", fit.time_unit), ylabel="Failures so far")
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    ax.legend(title="State", frameon=False, fontsize="small", loc="upper left")


def _draw_sojourns(fit: StatesFit, stays: Stays, ax: Axes) -> None:
    shades = series_colors(len(fit.states))
    records = [sojourns_in(stays, state).sketch for state in range(len(fit.sojourns))]
    times = np.linspace(0, max((lives.longest_survival for lives in records), default=1), 300)
    for lives, law, shade in zip(records, fit.sojourns, shades, strict=False):
        ax.plot(times, law.sf(times), color=shade)
        _mark(ax, *survival_points(lives), shade)
    ax.set(xlabel=style.time_label("Time in the state", fit.time_unit), xlim=(0, times[-1]))
    ax.set(ylabel="Share not yet moved on", ylim=(0, 1.02))
    _add_key(ax)


def _draw_survival(fit: StatesFit, seen: Inspections, ax: Axes) -> None:
    ages = np.linspace(0, seen.end.max(), 300)
    lives = np.sort(_play(fit)[1])
    ax.plot(ages, lives.searchsorted(ages) / lives.size, color=style.color(0))
    records = Lives.between(*fit.histories.lives[:3])
    failures, survival = survival_points(records.sketch)
    _mark(ax, failures, 1 - survival, style.color(0))
    ax.set(xlabel=style.time_label("Age", fit.time_unit), ylabel="Share failed")
    ax.set(xlim=(0, ages[-1]), ylim=(0, 1.02))
    _add_key(ax, "upper left")


def _draw_grades(fit: StatesFit, seen: Inspections, ax: Axes) -> None:
    ages, states = seen.grades
    edges = np.unique(np.quantile(ages, np.linspace(0, 1, 25), method="lower"))
    group = edges.searchsorted(ages)
    counts = np.bincount(group)
    span = np.linspace(0, np.quantile(ages, 0.995), 120)
    entered, lives = _play(fit)
    working = lives[:, None] > span
    expected = (entered[:, :, None] <= span).sum(axis=0) - 1
    for state, shade in enumerate(series_colors(len(fit.states))):
        share = ((expected == state) & working).sum(axis=0) / np.maximum(working.sum(axis=0), 1)
        ax.plot(span, share, color=shade, label=style.literal(f"{state}: {fit.states[state]}"))
        _mark(
            ax,
            np.bincount(group, ages) / counts,
            np.bincount(group, states == state) / counts,
            shade,
        )
    ax.set(xlabel=style.time_label("Age", fit.time_unit), ylabel="Share of working units")
    ax.set(xlim=(0, span[-1]), ylim=(0, 1.02))
    ax.legend(title="State", frameon=False, fontsize="small", loc="center right")


def _play(fit: StatesFit) -> tuple[Array, Array]:
    """Units of the fitted model: a row of ages of entry for each state, and their lives."""
    rng = np.random.default_rng(0)
    stays = [np.zeros(_PLAYED), *(law.sample(rng, _PLAYED) for law in fit.sojourns)]
    entered, lives = np.cumsum(stays, axis=0), np.full(_PLAYED, np.inf)
    for start, stop, multiplier in zip(
        entered, [*entered[1:], np.inf], fit.multipliers, strict=True
    ):
        risk = fit.baseline.cumulative_hazard(start) + rng.exponential(1 / multiplier, _PLAYED)
        ages = fit.baseline.quantile(-np.expm1(-risk), np.exp(-risk))
        lives = np.minimum(lives, np.where(ages < stop, ages, np.inf))
    return entered, lives


_DATED: dict[str, Any] = {"failures": _draw_failures, "sojourns": _draw_sojourns}
_INSPECTED: dict[str, Any] = {"failures": _draw_survival, "sojourns": _draw_grades}


def _add_key(ax: Axes, place: Any = "upper right") -> None:
    keys = [
        Line2D([], [], color=style.GREY, marker="o", ms=3, linestyle="", label="Records"),
        Line2D([], [], color=style.GREY, label="Fit"),
    ]
    ax.legend(handles=keys, frameon=False, fontsize="small", loc=place)


def _mark(ax: Axes, x: Array, y: Array, shade: Any) -> None:
    shown = np.unique(np.linspace(0, x.size - 1, min(x.size, _MOST_POINTS)).astype(int))
    ax.plot(x[shown], y[shown], "o", ms=3, color=shade, alpha=0.6, markeredgewidth=0)


def _exposure_by(ages: Array, lives: Lives, law: Distribution) -> Array:
    """The cumulative hazard that all units together had been through in a state, by each age."""

    def capped_sum(tally: Tally) -> Array:
        passed = tally.ages.searchsorted(ages)
        exposures = np.append(0, (law.cumulative_hazard(tally.ages) * tally.counts).cumsum())
        later = tally.total - np.append(0, tally.counts.cumsum())[passed]
        return exposures[passed] + later * law.cumulative_hazard(ages)

    return capped_sum(lives.failures) + capped_sum(lives.suspensions) - capped_sum(lives.entries)
