"""Variance shares, and the spread of regret."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from pmopt._core.errors import InputError, check_choice
from pmopt._plots.dispatch import draw_result
from pmopt._plots.style import GREY, axes, color, cost_label, literal
from pmopt._studies.sensitivity_result import Sensitivity


@draw_result.register
def _draw(
    study: Sensitivity, ax: Axes | None = None, kind: str = "shares", output: str | None = None
) -> Axes:
    check_choice("kind", kind, ("shares", "regret"))
    if not (study.indices if kind == "shares" else study.regret):
        raise InputError(f"this study has no {kind} to plot")
    if kind == "regret":
        return _regret(study, axes(ax))
    output = output or next(iter(study.indices))
    check_choice("output", output, study.indices)
    return _shares(study, output, axes(ax))


def _shares(study: Sensitivity, output: str, ax: Axes) -> Axes:
    table = study.indices[output]
    names = sorted(table, key=lambda name: table[name]["total"])
    rows = np.arange(len(names))
    for number, (kind, text) in enumerate(
        {"first_order": "Alone (first order)", "total": "With others (total)"}.items()
    ):
        margins = [table[name].get(f"{kind}_margin", np.nan) for name in names]
        shares = [table[name][kind] for name in names]
        errors = None if np.isnan(margins).any() else margins
        ax.barh(
            rows + 0.18 - 0.36 * number,
            shares,
            0.34,
            xerr=errors,
            ecolor=GREY,
            color=color(number),
            label=text,
        )
    ax.set_yticks(rows, map(literal, names))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.yaxis.grid(False)
    ax.set_xlabel(f"Share of the variance in {output.replace('_', ' ')}")
    ax.legend(frameon=False, loc="lower right")
    return ax


def _regret(study: Sensitivity, ax: Axes) -> Axes:
    assert study.regret
    ax.ecdf(study.fair_sample("regret"), color=color(0))
    for number, (key, text) in enumerate({"mean": "Mean", "p95": "95th percentile"}.items(), 1):
        value = study.regret[key]
        ax.axvline(
            value, linestyle="--", linewidth=1, color=color(number), label=f"{text}: {value:.3g}"
        )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    cost = cost_label(study.inputs["problem"].get("time_unit")).removeprefix("Cost")
    ax.set(xlabel=f"Regret: extra cost{cost}", ylabel="Samples with this regret or less")
    ax.legend(frameon=False, loc="lower right")
    return ax
