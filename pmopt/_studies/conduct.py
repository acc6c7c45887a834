"""Carrying out a study's runs, saving each, and picking up where an earlier attempt stopped."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from pmopt._core.atomic import PathLike
from pmopt._core.errors import PmoptWarning
from pmopt._core.progress import progress_bar
from pmopt._core.results import plain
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
        runs = _reusable(store, count, values_of)
    missing = [index for index in range(count) if index not in runs]
    records = run_all(
        partial(_attempt, ImportedModels(), job, model),
        ((index, values_of(index)) for index in missing),
        len(missing),
        workers=venue.workers,
        cluster=venue.cluster,
    )
    with progress_bar(count, "runs", venue.progress, done=len(runs)) as bar:
        try:
            for record in records:
                if store:
                    store.save(record)
                runs[record["index"]] = run_from(record)
                bar.update()
        except BaseException as error:  # the workers are stopped now, as if it had been theirs
            records.throw(error)
    return tuple(runs[index] for index in range(count))


def _reusable(
    store: Store, count: int, values_of: Callable[[int], dict[str, Any]]
) -> dict[int, Run]:
    """The saved runs that were made at the design's values, and did not fail."""
    saved = {index: run for index in range(count) if (run := store.load(index))}
    stale = [n for n, run in saved.items() if not _alike(plain(run.values), plain(values_of(n)))]
    if stale:
        message = f"{len(stale):,} saved runs are not at this design's values, and are made again"
        warnings.warn(f"{store.folder}: {message}", PmoptWarning, stacklevel=4)
    for index in stale:
        del saved[index]
        store.discard(index)
    return {index: run for index, run in saved.items() if run.status != FAILED}


def _alike(saved: Any, wanted: Any) -> bool:
    """Whether two JSON values agree, but for the last digits, which machines round differently."""
    if isinstance(saved, dict) and isinstance(wanted, dict):
        return saved.keys() == wanted.keys() and all(_alike(saved[k], wanted[k]) for k in saved)
    if isinstance(saved, float) and isinstance(wanted, float):
        return math.isclose(saved, wanted, rel_tol=1e-12)
    return bool(saved == wanted)
