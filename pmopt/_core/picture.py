"""Pictures as data. A picture is a list of panels, and one function draws any of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from numpy.typing import ArrayLike

Color = int | float | str
"""A place in the palette, a share from 0.0 to 1.0 of a graded scale, or a name such as "grey"."""
_PALETTE_SIZE = 7


class Mark(NamedTuple):
    kind: str
    values: tuple[Any, ...]
    label: str | None
    color: Color
    look: dict[str, Any]


@dataclass
class Panel:
    """One pair of axes. Each method adds a mark and returns the panel. All text is plain text."""

    x_label: str = ""
    y_label: str = ""
    x_range: tuple[float | None, float | None] = (None, None)
    y_range: tuple[float | None, float | None] = (None, None)
    title: str = ""
    log_x: bool = False
    log_y: bool = False
    x_ticks: Mapping[float, str] | None = None
    y_ticks: Mapping[float, str] | None = None
    grid: str = "both"
    """"both", "x", "y", or "" for a diagram, which has no axes either."""
    legend: str = "best"
    """"above", "beside", or a place inside, such as "lower right"."""
    legend_title: str | None = None
    column: int = 0
    """A column's panels are stacked. Those with the same `x_label` share their axis."""
    height: float | None = None
    """In inches, for a panel that needs more room than usual."""
    marks: list[Mark] = field(default_factory=list)

    def curve(
        self, x: ArrayLike, y: ArrayLike, label: str | None = None, color: Color = 0, **look: Any
    ) -> Self:
        """A line, broken at NaN. `look` may set `line` ("-", "--", ":"), `width` and `opacity`."""
        return self._add("curve", (x, y), label, color, look)

    def events(
        self, x: ArrayLike, y: ArrayLike, label: str | None = None, color: Color = 1, **look: Any
    ) -> Self:
        """Points. `look` may set `symbol` ("o", "x", "v", "s", "D", "*", "|") and `size`."""
        return self._add("events", (x, y), label, color, look)

    def level(self, y: float, label: str | None = None, color: Color = "grey", **look: Any) -> Self:
        """A line across the panel, or with `until` a band up to that level."""
        return self._add("level", (y, look.pop("until", None)), label, color, look)

    def moment(
        self, x: float, label: str | None = None, color: Color = "grey", **look: Any
    ) -> Self:
        """The same, upright."""
        return self._add("moment", (x, look.pop("until", None)), label, color, look)

    def area(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        label: str | None = None,
        color: Color = 0,
        **look: Any,
    ) -> Self:
        """The area between two curves."""
        return self._add("area", (x, low, high), label, color, look)

    def boxes(
        self,
        left: ArrayLike,
        bottom: ArrayLike,
        width: ArrayLike,
        height: ArrayLike,
        label: str | None = None,
        color: Color = 0,
        **look: Any,
    ) -> Self:
        """Rectangles: bars, or the blocks of a diagram."""
        return self._add("boxes", (left, height, width, bottom), label, color, look)

    def texts(
        self, x: ArrayLike, y: ArrayLike, words: Sequence[str], color: Color = "black", **look: Any
    ) -> Self:
        """Words at points. `look` may set `align` ("left", "center", "right") and `text_size`."""
        return self._add("texts", (x, y, words), None, color, look)

    def _add(self, *mark: Any) -> Self:
        self.marks.append(Mark(*mark))
        return self


def series_color(number: int, count: int) -> Color:
    """A colour for one of a series: the palette's, or a graded one where those would run out."""
    return number if count <= _PALETTE_SIZE else number / (count - 1)


def time_label(quantity: str, time_unit: str | None) -> str:
    return f"{quantity} ({time_unit})" if time_unit else quantity
