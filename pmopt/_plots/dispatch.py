"""Finding the plot for a result, or for a model's policy. Each plot module registers its own."""

from functools import cache, singledispatch
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from matplotlib.axes import Axes

from pmopt import _plots
from pmopt._core.errors import InputError


@singledispatch
def draw_result(result: object, ax: Axes | None = None, **options: Any) -> Any:
    """The plot behind ``result.plot()``."""
    raise InputError(f"this {type(result).__name__} has no plot; see its to_frame()")


@cache
def load_plots() -> None:
    for module in iter_modules(_plots.__path__):
        import_module(f"{_plots.__name__}.{module.name}")


def plot_result(result: object, ax: Axes | None = None, **options: Any) -> Any:
    load_plots()
    return draw_result(result, ax, **options)
