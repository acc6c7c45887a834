"""Opening a finished study again."""

from pmopt._core.atomic import PathLike
from pmopt._core.errors import InputError, check_choice, check_count
from pmopt._studies.conduct import MAX_RUNS
from pmopt._studies.sensitivity_result import Sensitivity
from pmopt._studies.store import Store
from pmopt._studies.sweep_result import Sweep

_KINDS: dict[str, type[Sweep | Sensitivity]] = {"sweep": Sweep, "sensitivity": Sensitivity}


def load_study(folder: PathLike) -> Sweep | Sensitivity:
    """The sweep or sensitivity study that was saved with ``out=folder``."""
    store = Store(folder)
    study = store.study()
    check_choice(f"{folder}: kind", study.get("kind"), _KINDS)
    count = check_count(f"{folder}: runs", study.get("runs"), 1, MAX_RUNS)
    runs = tuple(run for index in range(count) if (run := store.load(index)))
    if len(runs) < count:
        raise InputError(
            f"{folder}: holds {len(runs):,} of the study's {count:,} runs; "
            "start the same study again to finish it"
        )
    return _KINDS[study["kind"]].of(study, runs)
