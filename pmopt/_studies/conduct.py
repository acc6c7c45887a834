"""Carrying out a study's runs, saving each, and picking up where an earlier attempt stopped."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from pmopt._core.atomic import PathLike
from pmopt._core.progress import progress_bar
from pmopt._definition import Definition
from pmopt._models.registry import ImportedModels
from pmopt._studies.run import FAILED, Job, Run, attempt, run_from
from pmopt._studies.runner import run_all
from pmopt._studies.store import Store

MAX_RUNS = 1_000_000


@dataclass(frozen=True)
class Venue:
    """Where a study runs and is kept. None of this changes its result."""

    workers: int | None
    cluster: Any
    out: PathLike | None
    progress: bool | None


def _attempt(models: ImportedModels, *run: Any) -> dict[str, Any]:
    """A worker unpacks `models` first, and can then unpack a model that they define."""
    return attempt(*run)


def conduct(
    study: Mapping[str, Any],
    model: Definition,
    job: Job,
    values_of: Callable[[int], dict[str, Any]],
    venue: Venue,
) -> tuple[Run, ...]:
    """The ``study["runs"]`` runs, in order. A saved run that failed is tried again."""
    count = study["runs"]
    store = None if venue.out is None else Store(venue.out)
    runs: dict[int, Run] = {}
    if store:
        store.claim(study)
        saved = ((index, store.load(index)) for index in range(count))
        runs = {index: run for index, run in saved if run and run.status != FAILED}
    missing = [index for index in range(count) if index not in runs]
    records = run_all(
        partial(_attempt, ImportedModels(), job, model),
        ((index, values_of(index)) for index in missing),
        len(missing),
        workers=venue.workers,
        cluster=venue.cluster,
    )
    with progress_bar(count, "runs", venue.progress, done=len(runs)) as bar:
        for record in records:
            if store:
                store.save(record)
            runs[record["index"]] = run_from(record)
            bar.update()
    return tuple(runs[index] for index in range(count))
