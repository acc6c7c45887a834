"""Running independent tasks in this process, on all cores, or on a Dask cluster."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from pmopt._core.errors import PmoptError, check_count
from pmopt._studies.cluster import connected

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")

MAX_WORKERS = 1024
_TRIAL_SECONDS = 0.3  # tasks run here for this long, to see whether workers would pay
_WORTH_WORKERS_SECONDS = 4.0


def run_all(
    work: Callable[[_Task], _Outcome],
    tasks: Iterable[_Task],
    count: int,
    *,
    workers: int | None = None,
    cluster: Any = None,
) -> Generator[_Outcome, None, None]:
    """The outcomes of `count` tasks, each as soon as it is ready, in any order.

    With `workers` None, all cores are used unless the work is too short to pay for starting them.
    `cluster` is a Dask client, a scheduler's address, or "local" for a cluster on this machine.
    """
    if workers is not None:
        workers = check_count("workers", workers, 1, MAX_WORKERS)
    waiting = iter(tasks)
    if cluster is None and workers in (None, 1):
        start = time.perf_counter()
        for done, task in enumerate(islice(waiting, count), start=1):
            yield work(task)
            spent = time.perf_counter() - start
            ahead = spent / done * (count - done)
            if workers is None and spent > _TRIAL_SECONDS and ahead > _WORTH_WORKERS_SECONDS:
                break
        else:
            return
    if not count:
        return

    from joblib import Parallel, delayed, parallel_config

    with _orderly_termination(), connected(cluster, workers) as client:
        venue = {"backend": "dask", "client": client} if client else {"backend": "loky"}
        with parallel_config(**venue):
            pool = Parallel(-1 if client else workers or -1, return_as="generator_unordered")
        try:
            yield from pool(delayed(work)(task) for task in waiting)
        except BrokenExecutor as error:
            reason = str(error).strip().partition("\n")[0]
            raise PmoptError(f"a worker process was lost; try workers=1. {reason}") from None


@contextmanager
def _orderly_termination() -> Iterator[None]:
    """Have SIGTERM stop the workers on its way out, unless the program handles it itself."""
    in_charge = threading.current_thread() is threading.main_thread()
    if not in_charge or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
