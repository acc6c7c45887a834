"""The block diagram. A large one keeps the members with most downtime, and counts the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pmopt._contract.abilities import Exhibit
from pmopt._contract.wording import percent
from pmopt._core.picture import Panel
from pmopt._core.types import Array
from pmopt._models.system.structure import Copies, Gate, Structure

# In units of one box and the space around it.
_ROW_WIDTH, _MOST_HEIGHT = 5.6, 18.0
_BOX_WIDTH, _BOX_HEIGHT, _RAIL, _CAPTION = 0.86, 0.78, 0.12, 0.42
_MOST_BRANCHES = (6, 4, 3)  # by depth; a group that lies deeper is one box
_SHADES = {"20% or more": (0.2, "#F4B183"), "5% to 20%": (0.05, "#FCE4C8"), "less": (0, "#DEEBF7")}


@dataclass
class _Block:
    """A drawing whose wire enters at (0, 0) and leaves at (`width`, 0)."""

    width: float = 0.0
    above: float = 0.5
    below: float = 0.5
    boxes: list[tuple[float, float, str, float]] = field(default_factory=list)
    captions: list[tuple[float, float, str]] = field(default_factory=list)
    wires: list[Array] = field(default_factory=list)

    def place(self, other: "_Block", x: float, y: float) -> None:
        self.boxes += [(x + left, y + up, *rest) for left, up, *rest in other.boxes]  # type: ignore[misc]
        self.captions += [(x + left, y + up, words) for left, up, words in other.captions]
        self.wires += [wire + np.array([x, y]) for wire in other.wires]

    def wire(self, *points: tuple[float, float]) -> None:
        self.wires.append(np.array([*points, (np.nan, np.nan)]))


def clipped(name: str, most: int) -> str:
    """A name with its middle cut out, as its end often tells it from others."""
    return name if len(name) <= most else f"{name[: most - 6]}…{name[-5:]}"


def _box(words: str, share: float) -> _Block:
    block = _Block(1.0, boxes=[(0.5, 0.0, words, share)])
    block.wire((0, 0), (0.5 - _BOX_WIDTH / 2, 0))
    block.wire((0.5 + _BOX_WIDTH / 2, 0), (1, 0))
    return block


def _in_series(blocks: Sequence[_Block]) -> _Block:
    whole = _Block(0.0, max(b.above for b in blocks), max(b.below for b in blocks))
    for block in blocks:
        whole.place(block, whole.width, 0)
        whole.width += block.width
    return whole


def _in_parallel(blocks: Sequence[_Block], caption: str) -> _Block:
    width = max(block.width for block in blocks) + 2 * _RAIL
    half = sum(block.above + block.below for block in blocks) / 2
    whole = _Block(width, half + _CAPTION, half, captions=[(width / 2, half + 0.1, caption)])
    top, left, right = half, _RAIL * 0.8, width - _RAIL * 0.8
    for block in blocks:
        x, y = (width - block.width) / 2, top - block.above
        whole.place(block, x, y)
        whole.wire((0, 0), (left, 0), (left, y), (x, y))
        whole.wire((width, 0), (right, 0), (right, y), (x + block.width, y))
        top = y - block.below
    return whole


class _Layout:
    def __init__(self, structure: Structure, copies: Sequence[Copies], shares: Array) -> None:
        self.structure, self.copies, self.shares = structure, copies, shares
        self.inside: dict[Gate | int, frozenset[int]] = {}
        structure.fold(
            lambda n: self.inside.setdefault(n, frozenset([n])),
            lambda gate, parts: self.inside.setdefault(gate, frozenset().union(*parts)),
        )

    def share(self, *members: Gate | int) -> float:
        return float(self.shares[list(set().union(*(self.inside[m] for m in members)))].sum())

    def chain(self, member: Gate | int) -> list[Gate | int]:
        """What stands in series, with groups that need all their members opened up."""
        if isinstance(member, int) or member.fatal > 1:
            return [member]
        links: dict[Gate | int, None] = {}
        for inner in member.members:
            links |= dict.fromkeys(self.chain(inner))
        return list(links)

    def blocks(
        self, members: Sequence[Gate | int], most: int, depth: int, room: float
    ) -> list[_Block]:
        """Up to `most` blocks, each within a width of `room`. The last may stand for several."""
        rest = sorted(members, key=self.share, reverse=True)[most - 1 :]
        rest = rest if len(rest) > 1 else []
        left_out = set(rest)
        drawn = [self.block(member, depth, room) for member in members if member not in left_out]
        if rest:
            drawn.append(_box(f"{len(rest):,} more\n{percent(self.share(*rest), 2)} in all", 0))
        return drawn

    def block(self, member: Gate | int, depth: int, room: float) -> _Block:
        name = self.structure.names[member] if isinstance(member, int) else member.name
        label, share = clipped(name, 15) + "*" * (name in self.structure.shared), self.share(member)
        if isinstance(member, int):
            alike = self.copies[member]
            count = f"{alike.needed} of {alike.copies}, " if alike.copies > 1 else ""
            return _box(f"{label}\n{count}{percent(round(share, 4), 2)}", share)
        count = f"{member.need} of {len(member.members)}"
        if depth >= len(_MOST_BRANCHES) or room < 1 + 2 * _RAIL:
            return _box(f"[{label}]\n{count}, {percent(round(share, 4), 2)}", share)
        if member.fatal == 1:
            links = self.chain(member)
            most = min(int(room), len(links))
            return _in_series(self.blocks(links, most, depth, room / most))
        branches = self.blocks(member.members, _MOST_BRANCHES[depth], depth + 1, room - 2 * _RAIL)
        return _in_parallel(branches, f"{label}: {count}")

    def rows(self) -> list[_Block]:
        """The top series, wrapped, with as many of its members as a page holds."""
        links = sorted(self.chain(self.structure.top), key=lambda link: min(self.inside[link]))
        most = min(len(links), 80)
        while True:
            rows: list[list[_Block]] = [[]]
            for block in self.blocks(links, most, 0, _ROW_WIDTH):
                if sum(other.width for other in rows[-1]) + block.width > _ROW_WIDTH and rows[-1]:
                    rows.append([])
                rows[-1].append(block)
            made = [_in_series(row) for row in rows]
            if most <= 2 or sum(row.above + row.below + 0.3 for row in made) <= _MOST_HEIGHT:
                return made
            most -= 1 + most // 12


def diagram(structure: Structure, copies: Sequence[Copies], shares: Array) -> Exhibit:
    """The block diagram, shaded by each component's share of the downtime."""
    rows = _Layout(structure, copies, shares).rows()
    page, top = _Block(), 0.0
    for row in rows:
        y = top - row.above
        page.place(row, 0, y)
        page.wire((-0.1, y if row is rows[0] else top + 0.15), (-0.1, y), (0, y))
        top, end = y - row.below - 0.3, row.width + 0.1
        onward = [] if row is rows[-1] else [(end, top + 0.15), (-0.1, top + 0.15)]
        page.wire((row.width, y), (end, y), *onward)
    widest = max(row.width for row in rows)
    margin = max(_ROW_WIDTH - widest, 0) / 2 + 0.15
    panel = Panel(x_range=(-margin, widest + margin), y_range=(top, 0), grid="", legend="above")
    panel.height, panel.legend_title = 0.8 - 0.48 * top, "Share of the downtime"
    wires = np.vstack(page.wires)
    panel.curve(wires[:, 0], wires[:, 1], color="grey", width=0.9)
    across, up, words, share = (np.array(column) for column in zip(*page.boxes, strict=True))
    most = np.inf
    for label, (least, shade) in _SHADES.items():
        if (chosen := (share >= least) & (share < most)).any():
            corner = (across[chosen] - _BOX_WIDTH / 2, up[chosen] - _BOX_HEIGHT / 2)
            panel.boxes(*corner, _BOX_WIDTH, _BOX_HEIGHT, label, shade)
        most = least
    panel.texts(across, up, words.tolist(), text_size=7)
    for x, y, caption in page.captions:
        panel.texts(x, y, [caption], "grey", text_size=7)
    shared = ", where * marks one thing drawn in several places" if structure.shared else ""
    return Exhibit("diagram", f"Block diagram{shared}", picture=[panel])
