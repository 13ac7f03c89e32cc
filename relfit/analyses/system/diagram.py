"""A system's structure as a reliability block diagram."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from relfit.models.lifetime import Lifetime
from relfit.report.axes import BLUE, GREY, literal
from relfit.support.words import percent, plain
from relfit.systems.blocks import Block, Mixture, Series
from relfit.systems.system import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches.
_BOX, _LINE, _GAP, _PAGE = 1.0, 0.15, 0.16, 7.4
_MOST_MEMBERS, _MOST_BLOCKS = 12, 14


@dataclass(frozen=True)
class _Shape:
    """Wires meet it at its sides, half way up. `draw` takes its left edge and that height."""

    width: float
    height: float
    draw: Callable[["Axes", float, float], None]


def _wire(ax: "Axes", *points: tuple[float, float]) -> None:
    ax.plot(*zip(*points, strict=True), color=GREY, linewidth=1, zorder=1)


def _box(name: str, remark: str, block: bool) -> _Shape:
    lines = [
        *textwrap.wrap(name.replace("_", " "), 14, max_lines=3, placeholder="…"),
        *filter(None, [remark]),
    ]
    height = 0.14 + _LINE * len(lines)

    def draw(ax: "Axes", x: float, y: float) -> None:
        ax.fill_between(
            [x, x + _BOX],
            y - height / 2,
            y + height / 2,
            facecolor="#d5e7f3" if block else "white",
            edgecolor=BLUE if block else GREY,
            zorder=2,
        )
        ax.text(
            x + _BOX / 2, y, "\n".join(map(literal, lines)), ha="center", va="center", fontsize=8.5, zorder=3
        )

    return _Shape(_BOX, height, draw)


def _row(shapes: list[_Shape]) -> _Shape:
    width = sum(shape.width + _GAP for shape in shapes) + _GAP

    def draw(ax: "Axes", x: float, y: float) -> None:
        for shape in shapes:
            _wire(ax, (x, y), (x + _GAP, y))
            shape.draw(ax, x + _GAP, y)
            x += _GAP + shape.width
        _wire(ax, (x, y), (x + _GAP, y))

    return _Shape(width, max(shape.height for shape in shapes), draw)


def _stack(shapes: list[_Shape], folded: bool = False) -> _Shape:
    """Side by side between two rails; or `folded`, one after the other like lines of text."""
    width, height = (
        max(shape.width for shape in shapes) + 2 * _GAP,
        sum(shape.height + _GAP for shape in shapes) - _GAP,
    )

    def draw(ax: "Axes", x: float, y: float) -> None:
        top = y + height / 2
        for index, shape in enumerate(shapes):
            middle, left, right = top - shape.height / 2, x + _GAP, x + _GAP + shape.width
            shape.draw(ax, left, middle)
            top -= shape.height + _GAP
            if not folded:
                _wire(ax, (x, y), (x + _GAP / 2, y), (x + _GAP / 2, middle), (left, middle))
                _wire(
                    ax,
                    (right, middle),
                    (x + width - _GAP / 2, middle),
                    (x + width - _GAP / 2, y),
                    (x + width, y),
                )
            elif index + 1 < len(shapes):
                between, below = top + _GAP / 2, top - shapes[index + 1].height / 2
                _wire(ax, (right, middle), (right, between), (left, between), (left, below))

    return _Shape(width, height, draw)


class Diagram:
    """One small diagram for each block, from the top down. A shaded box is a block that has its own."""

    def __init__(self, top: Lifetime) -> None:
        self._names: dict[int, str] = {}
        self._blocks = [top] if isinstance(top, Block) else []
        self.panels = [] if self._blocks else [("", _row([_box(label(top), "", False)]))]
        for block in self._blocks:
            if len(self.panels) < _MOST_BLOCKS:
                self.panels.append((f"{self._name(block)}: {block.describe()}", self._inside(block)))
        self.hidden = max(len(self._blocks) - _MOST_BLOCKS, 0)
        self._places, x, y, tallest = [], 0.0, 0.0, 0.0
        for title, shape in self.panels:
            width = max(shape.width, 0.08 * len(title[:60]))
            if x and x + width > _PAGE:
                x, y, tallest = 0.0, y + tallest + 0.5, 0.0
            self._places.append((x, y))
            x, tallest = x + width + 0.35, max(tallest, shape.height)
        self.height = y + tallest + 0.45

    def _name(self, block: Block) -> str:
        return self._names.setdefault(id(block), block.name or f"block {len(self._names) + 1}")

    def _member(self, node: Lifetime, remark: str) -> _Shape:
        if not isinstance(node, Block):
            return _box(label(node), remark, False)
        if not any(node is known for known in self._blocks):
            self._blocks.append(node)
        return _box(self._name(node), remark, True)

    def _inside(self, block: Block) -> _Shape:
        shapes = []
        for member, count in block.members[:_MOST_MEMBERS]:
            apart = not isinstance(block, Series | Mixture)
            copies = int(count) if apart and count <= 3 else 2 if apart else 1
            remark = percent(count) if isinstance(block, Mixture) else f"× {plain(count)}" * (count > 1)
            remarks = (
                ["", f"× {plain(count - 1)} more"] if apart and count > 3 else [remark * (not apart)] * copies
            )
            shapes += [self._member(member, text) for text in remarks]
        if (more := len(block.members) - _MOST_MEMBERS) > 0:
            shapes.append(_box(f"{more:,} more kinds", "", False))
        if not isinstance(block, Series):
            return _stack(shapes)
        return (
            _stack([_row(shapes[first : first + 6]) for first in range(0, len(shapes), 6)], True)
            if len(shapes) > 6
            else _row(shapes)
        )

    def draw(self, ax: "Axes") -> None:
        for (title, shape), (x, y) in zip(self.panels, self._places, strict=True):
            ax.text(x + 0.05, -y - 0.2, literal(title.replace("_", " "), 60), fontsize=9, fontweight="bold")
            shape.draw(ax, x + 0.05, -y - 0.3 - shape.height / 2)
        ax.set(xlim=(0, _PAGE + 0.16), ylim=(-self.height, 0))
        ax.set_axis_off()
