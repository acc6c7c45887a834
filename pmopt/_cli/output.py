"""Results go to standard output, and everything else to standard error."""

import errno
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, TextIO

from pmopt._cli.options import Arguments
from pmopt._core.errors import PmoptWarning
from pmopt._core.printable import printable


class _Outlet:
    """A stream that falls silent once its reader, such as head, has seen enough."""

    def __init__(self, stream: TextIO, clean: Callable[[str], str]) -> None:
        self._stream, self._clean = stream, clean

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, self._clean(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., Any], *text: str) -> None:
        try:
            action(*text)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' name for it
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def guarded_output() -> Iterator[None]:
    """Run a command to its end though a pipe closes, and print none of its control characters."""
    results: Any = sys.stdout and _Outlet(sys.stdout, printable)
    messages: Any = sys.stderr and _Outlet(sys.stderr, str)  # progress bars move the cursor
    with redirect_stdout(results), redirect_stderr(messages):
        try:
            yield
        finally:
            print(end="", flush=True)


def show(result: Any, arguments: Arguments) -> None:
    """Print a result as a table, or as JSON."""
    from pmopt._core.results import to_json

    print(to_json(result) if arguments.json else result)


@contextmanager
def warnings_held() -> Iterator[None]:
    """Hold back the warnings that a result also carries, for `report` to give."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PmoptWarning)
        yield


def report(result: Any, arguments: Arguments, *closing: str) -> None:
    """Print a result in full, and then its warnings, where they are the last thing on screen."""
    if arguments.json:
        show(result, arguments)
    else:
        print(result.to_text(max_rows=None), *closing, sep="\n\n", flush=True)
    for warning in result.list_warnings():
        tell(f"warning: {warning}")


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def tell_written(paths: Iterable[Path]) -> None:
    tell(f"Wrote {', '.join(map(str, paths))}")


def write_plot(drawn: Any, name: str, arguments: Arguments) -> Path:
    """Save some axes in the ``--out`` folder."""
    from pmopt._plots.style import save_plot

    return save_plot(drawn, arguments.out / f"{name}.{arguments.plot_format}")
