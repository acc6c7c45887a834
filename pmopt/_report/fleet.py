"""The report on a fleet."""

from pathlib import Path
from typing import Any

import pandas as pd

from pmopt import __version__
from pmopt._contract.wording import figure, percent
from pmopt._core.atomic import PathLike, write_atomically
from pmopt._core.results import plain, revive
from pmopt._files.problems import problem_text
from pmopt._fleet.advice import totals
from pmopt._fleet.result import Fleet
from pmopt._report.templates import embedded, fill

_MOST_ROWS = 100


def write_fleet_report(fleet: Fleet, path: PathLike) -> Path:
    """Write a page that works offline: the advice, the forecast, each asset and the inputs."""
    advice, forecast = fleet.advice, fleet.forecast
    topics = {"Why": [advice.why, advice.trade], "Saving": [advice.comparison]}
    page = fill(
        "fleet.html",
        title=fleet.model.name.replace("_", " "),
        heading=advice.heading,
        figures=_figures(fleet),
        warnings=fleet.list_warnings(),
        topics={topic: lines for topic, lines in topics.items() if any(lines)},
        forecast=forecast
        and {
            "sentences": forecast.summarise(),
            "picture": embedded(forecast.plot()),
            "periods": _cells(forecast.overview()),
            "work": _cells(forecast.work_overview(_MOST_ROWS)),
            "jobs": len(forecast.work_list),
        },
        assets=_cells(fleet.overview(_MOST_ROWS)),
        notes=fleet.list_notes(_MOST_ROWS),
        pictures={kind: embedded(fleet.plot(kind=kind)) for kind in ("assets", "front")},
        budgets=_cells(advice.budgets()),
        problem=problem_text(revive(plain(fleet.model.to_problem()))),
        version=__version__,
    )
    return write_atomically(path, page)


def _figures(fleet: Fleet) -> list[tuple[str, str, str]]:
    """The headline numbers, each with its meaning and an aside."""
    advice = fleet.advice
    words, total = advice.words, totals(advice.outcomes["recommended"])
    cost, down, yearly = total["cost_rate"], total["unavailability"], words.per_year
    in_all = f"{words.yearly_downtime(down * advice.assets.solved)} in all" if yearly else ""
    figures = [
        (words.money(cost), f"per {words.unit}", "" if yearly in (None, 1) else words.yearly(cost)),
        (percent(down), "of the time down", in_all),
    ]
    if "failure_rate" in total:
        span = "a year" if yearly else f"per {words.unit}"
        figures.append((figure(total["failure_rate"] * (yearly or 1)), f"failures {span}", ""))
    return figures


def _cells(table: pd.DataFrame) -> dict[str, Any]:
    headers = [str(name)[:1].upper() + str(name)[1:] for name in table.columns]
    rows = table.astype(str).mask(table.isna(), "").to_numpy().tolist()
    return {"headers": headers, "rows": rows}
