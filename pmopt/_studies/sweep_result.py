"""The result of a sweep."""

import math
from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

from pmopt._contract.evaluation import Evaluation
from pmopt._contract.wording import MOST_DECISIONS_SHOWN
from pmopt._core.results import plain
from pmopt._search.commentary import BOUND_WORDS
from pmopt._studies.run import Run, label, show
from pmopt._studies.study import Study

if TYPE_CHECKING:
    import pandas as pd


class Sweep(Study):
    """A run for each set of values: its `values`, its `status` and its `points`."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """Which runs have no result, and which have one that needs a second look."""
        doubtful = [run for run in self.runs if run.warnings]
        if not doubtful:
            return super().warnings
        first = f"The first, at {label(doubtful[0].values)}: {doubtful[0].warnings[0]}"
        return (
            *super().warnings,
            f"{len(doubtful):,} of {len(self.runs):,} runs carry a warning. {first}",
        )

    def recommended(self) -> tuple[Evaluation | None, ...]:
        """Each run's recommended policy, or the one that was held. None where it has neither."""
        settings = self.inputs.get("settings", {"objective": "both"})
        return tuple(run.recommended(settings) for run in self.runs)

    def to_dict(self) -> dict[str, Any]:
        runs = [run.to_dict() for run in self.runs]
        if self.objective:
            pairs = zip(runs, self.recommended(), strict=True)
            runs = [run | {"recommended": plain(point)} for run, point in pairs]
        return plain(self._header()) | {"runs": runs}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each policy, or each time of a curve. A run with no result has one row."""
        import pandas as pd

        rows = [row for number, run in enumerate(self.runs) for row in _rows(number, run)]
        table = pd.DataFrame(rows)
        return table[[*table.columns.drop(["status", "message"]), "status", "message"]]

    @property
    def objective(self) -> str | None:
        """What each run minimised, if it searched at all."""
        return self.inputs.get("settings", {}).get("objective")

    def _heading(self) -> str:
        shown = ", with the recommended policy of each" if self.objective else ""
        return f"Sweep of {self.inputs['problem']['model']}: {len(self.runs):,} runs{shown}"

    def _shown(self) -> "pd.DataFrame":
        import pandas as pd

        pairs = zip(self.runs, self.recommended(), strict=True)
        table = pd.DataFrame([_cells(run.values) | _summary(run, point) for run, point in pairs])
        table = table.dropna(axis=1, how="all")
        if any(run.status != "ok" for run in self.runs):
            table["status"] = [run.status for run in self.runs]
        return table

    def _footnotes(self) -> tuple[str, ...]:
        notes = [" ".join(run.notes) for run in self.runs]
        on_bounds = sum(any(words in text for words in BOUND_WORDS) for text in notes)
        share = f"{on_bounds:,} of {len(self.runs):,} runs"
        note = f"In {share} a policy is on a bound of its search range; see the runs' notes."
        advised = (run for run in self.runs if "reason" in run.figures)
        reason = [f"At {label(run.values)}: {run.figures['reason']}" for run in islice(advised, 1)]
        return (*reason, *[note] * bool(on_bounds))


def _cells(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: show(x) if isinstance(x, Mapping | tuple) else x for name, x in values.items()}


def _rows(number: int, run: Run) -> list[dict[str, Any]]:
    shared = {"run": number, **_cells(run.values), "status": run.status, "message": run.message}
    if policies := run.policies:
        columns = {**policies.policy, **policies.figures(), **policies.details}
    elif curve := run.figures:
        columns = {"time": curve["time"], "reliability": curve["reliability"]}
        columns |= {f"process_{name}": x for name, x in curve["processes"].items()}
        columns |= {f"state_{name}": x for name, x in curve["states"].items()}
        columns["mean_life"] = [curve["mean_life"]] * len(curve["time"])
    else:
        return [shared]
    return [
        shared | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ]


def _summary(run: Run, point: Evaluation | None) -> dict[str, Any]:
    if point:
        unreached = dict.fromkeys(run.figures.get("unreached", ()), math.nan)
        policy = {**point.policy, **unreached} if len(point.policy) <= MOST_DECISIONS_SHOWN else {}
        risks = [key for key in ("failure_probability", "failure_rate") if key in point.details]
        saving = {"saving": run.figures["saving"]} if "saving" in run.figures else {}
        return {**policy, **point.figures(), **{k: point.details[k] for k in risks[:1]}, **saving}
    if curve := run.figures:
        every = max(len(curve["time"]) // 6, 1)
        pairs = list(zip(curve["time"], curve["reliability"], strict=True))[::every]
        return {"mean_life": curve["mean_life"]} | {f"R({t:g})": round(r, 6) for t, r in pairs}
    return {}
