"""The progress bar."""

import sys
import threading
from typing import Any

from tqdm import tqdm


class _Bar(tqdm):
    _lock = threading.RLock()  # tqdm's own is a semaphore, which a stopped worker would leak


def progress_bar(total: int | None, unit: str, show: bool | None = None, done: int = 0) -> Any:
    """A tqdm bar on standard error, which appears once the work has taken a second.

    With `show` None it appears only where someone is watching: in a terminal or a notebook.
    """
    if show is None:
        show = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return _Bar(
        total=total,
        initial=done,
        unit=f" {unit}",
        unit_scale=total is None or total >= 10_000,
        disable=not show,
        delay=1.0,
        leave=False,
    )
