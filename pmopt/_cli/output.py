"""Results go to standard output, and everything else to standard error."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pmopt._cli.options import Arguments


def show(result: Any, arguments: Arguments) -> None:
    """Print a result as a table, or as JSON."""
    from pmopt._core.results import to_json

    print(to_json(result) if arguments.json else result)


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def tell_written(paths: Iterable[Path]) -> None:
    tell(f"Wrote {', '.join(map(str, paths))}")


def write_plot(drawn: Any, name: str, arguments: Arguments) -> Path:
    """Save some axes in the ``--out`` folder."""
    from pmopt._plots.style import save_plot

    return save_plot(drawn, arguments.out / f"{name}.{arguments.plot_format}")
