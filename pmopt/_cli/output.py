"""Results go to standard output, and everything else to standard error."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pmopt._cli.options import Arguments
from pmopt._core.errors import PmoptWarning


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
    print(message, file=sys.stderr)


def tell_written(paths: Iterable[Path]) -> None:
    tell(f"Wrote {', '.join(map(str, paths))}")


def write_plot(drawn: Any, name: str, arguments: Arguments) -> Path:
    """Save some axes in the ``--out`` folder."""
    from pmopt._plots.style import save_plot

    return save_plot(drawn, arguments.out / f"{name}.{arguments.plot_format}")
