"""A client of a Dask cluster, which may be started here."""

import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pmopt._core.errors import InputError

_CONNECT_SECONDS = 10
_LOCAL = {
    "host": "127.0.0.1",
    "threads_per_worker": 1,
    "silence_logs": logging.CRITICAL,
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},  # it listens even with no dashboard
}


@contextmanager
def connected(cluster: Any, workers: int | None) -> Iterator[Any]:
    """A client for `cluster`, or None for none. What is opened here is closed here."""
    if not isinstance(cluster, str):
        yield cluster.get_client() if hasattr(cluster, "get_client") else cluster
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('cluster: needs Dask; install pmopt with its "dask" extra') from None
    with ExitStack() as stack:
        if cluster == "local":
            stack.enter_context(_script_hidden())
            with _interrupts_held():
                client = stack.enter_context(Client(n_workers=workers, **_LOCAL))
        else:
            try:
                client = stack.enter_context(Client(cluster, timeout=_CONNECT_SECONDS))
            except (OSError, ValueError) as error:
                reason = f"no Dask scheduler answers at {cluster}: {error}"
                raise InputError(f"cluster: {reason}") from None
        yield client


@contextmanager
def _script_hidden() -> Iterator[None]:
    """Keep new processes from running the user's script again. Its objects travel by value."""
    script = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {
        name: script[name] for name in ("__file__", "__spec__") if name in script
    }
    script.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        script.update(hidden)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C. Processes that start meanwhile never hear it, and wait to be closed."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
