"""A report as plain data, which the terminal and the page each render in their own way."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from relfit.results import Note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Draw: TypeAlias = Callable[["Axes"], None]


@dataclass(frozen=True)
class Table:
    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # these come first and are set left; the rest are numbers
    page_only: bool = False


@dataclass(frozen=True)
class Facts:
    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Plot:
    caption: str
    draw: Draw
    height: float = 3.8


@dataclass(frozen=True)
class Outline:
    """Lines of a tree, each with its depth."""

    lines: Sequence[tuple[int, str]]


Item: TypeAlias = str | Table | Facts | Plot | Outline


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]
    page_only: bool = False
    nested: bool = False  # under the last section that is not


@dataclass(frozen=True)
class Document:
    title: str
    summary: str
    findings: Sequence[tuple[str, str]]
    notes: Sequence[Note]
    account: Section | None
    sections: Sequence[Section]
    hashes: Sequence[tuple[str, str]] = field(default=())
    lead: Plot | None = None  # the one chart that shows the answer, straight under the findings

    def plots(self) -> Iterator[Plot]:
        items = [self.lead, *(item for section in self.sections for item in section.items)]
        return (item for item in items if isinstance(item, Plot))


def capped(table: Table, most: int) -> Table:
    """The table's first rows, saying where the rest are."""
    if len(table.rows) <= most:
        return table
    caption = (
        f"{table.caption} The first {most:,} of {len(table.rows):,} rows; --csv and --json give all.".strip()
    )
    return Table(caption, table.headers, table.rows[:most], table.text_columns, table.page_only)
