"""What all results have in common: a table, a strict JSON form and a plot."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from pmopt._core.errors import NumericalError
from pmopt._core.printable import printable
from pmopt._core.types import Array, FrozenDict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_ROWS_SHOWN = 30


class Result(ABC):
    """An immutable result. Subclasses are ``@dataclass(frozen=True, repr=False, eq=False)``."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The result as a tidy table."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result as ``--json`` prints it."""

    def plot(self, ax: "Axes | None" = None, **options: Any) -> Any:
        """Draw the result on `ax`, or on new axes, and return them."""
        return draw(self, ax, **options)

    def _heading(self) -> str:
        """The line shown above the table."""
        return ""

    def _shown(self) -> "pd.DataFrame":
        """The table that people read, where that is less than `to_frame`."""
        return self.to_frame()

    def _footnotes(self) -> tuple[str, ...]:
        """The lines shown below the table."""
        return ()

    def list_warnings(self) -> tuple[str, ...]:
        """The lines after those, which the command line sends to standard error."""
        return ()

    def to_text(self, max_rows: int | None = _ROWS_SHOWN) -> str:
        table = self._shown().to_string(
            index=False, float_format=format_number, na_rep="", max_rows=max_rows
        )
        lines = [self._heading(), *map(str.rstrip, table.splitlines()), *self._footnotes()]
        return printable("\n".join(filter(None, lines)))

    def __repr__(self) -> str:
        warnings = (f"Warning: {line}" for line in self.list_warnings())
        return printable("\n".join([self.to_text(), *warnings]))

    def _repr_html_(self) -> str:
        table = self._shown().to_html(
            index=False, float_format=format_number, na_rep="", max_rows=_ROWS_SHOWN, border=0
        )
        heading = f"<p><b>{escape(self._heading())}</b></p>" if self._heading() else ""
        lines = [*self._footnotes(), *(f"Warning: {line}" for line in self.list_warnings())]
        return heading + table + "".join(f"<p>{escape(line)}</p>" for line in lines)


def draw(subject: object, ax: Any = None, **options: Any) -> Any:
    """The one way up to the plots, for `plot` methods. matplotlib is imported only now."""
    from pmopt._plots.dispatch import plot_result

    return plot_result(subject, ax, **options)


def format_number(value: float) -> str:
    """A number to six significant figures."""
    return f"{value:.6g}"


def read_only(values: Any) -> Array:
    """A view of an array that cannot be written to."""
    view = np.asarray(values).view()
    view.flags.writeable = False
    return view


def frozen(value: Any) -> Any:
    """Nested dicts, lists and arrays as read-only mappings and tuples."""
    if isinstance(value, np.ndarray | np.generic):
        return frozen(value.tolist())
    if isinstance(value, Mapping):
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


def plain(value: Any) -> Any:
    """A value in JSON's own types. Infinity becomes "inf", and NaN is refused."""
    if isinstance(value, Result):
        return plain(value.to_dict())
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        if math.isnan(value):
            raise NumericalError("a result is not a number")
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    # A user's own function or distribution: named for the record, never stored.
    return {"python": getattr(value, "__qualname__", type(value).__qualname__)}


def revive(value: Any) -> Any:
    """Undo `plain`'s spelling of infinity."""
    if isinstance(value, dict):
        return {key: revive(item) for key, item in value.items()}
    if isinstance(value, list):
        return [revive(item) for item in value]
    return float(value) if value in ("inf", "-inf") else value


def to_json(value: Any, indent: int | None = 2) -> str:
    """Strict JSON."""
    return json.dumps(plain(value), indent=indent, allow_nan=False)
