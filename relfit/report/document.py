"""A report as plain data, which the terminal and the page each render in their own way."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from relfit.estimates import Note
from relfit.report.table import Table, Tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Draw: TypeAlias = Callable[["Axes"], None]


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
    """Lines of a tree, each with its depth: for the terminal, where a page has a diagram."""

    lines: Sequence[tuple[int, str]]


Item: TypeAlias = str | Table | Facts | Plot | Outline


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]
    nested: bool = False  # under the last section that is not
    unfolded: bool = False  # on the page, before the reader opens it
    leading: bool = False  # on the page, straight after the findings: it is what the reader will act on


class KeyFigure(NamedTuple):
    label: str
    value: str
    detail: str = ""
    limits: str = ""


@dataclass(frozen=True)
class Document:
    """The first finding is the answer, and opens the page with the `figures` and the `lead` chart."""

    title: str
    summary: str
    findings: Sequence[tuple[str, str]]
    notes: Sequence[Note]
    # Where they cost much, a function of whether everything is wanted: the terminal's summary needs none.
    sections: Sequence[Section] | Callable[[bool], Sequence[Section]]
    _: KW_ONLY
    account: Section | None = None
    hashes: Sequence[tuple[str, str]] = ()
    lead: Plot | None = None
    figures: Sequence[KeyFigure] = ()
    table: Table | None = None  # the one that the terminal's summary shows
    lead_table: bool = False  # whether the page shows it too, under the chart
    brief: bool = False  # whether it prints on two pages, without its folded sections and slight notes
    main: Plot | None = None  # what `plot()` draws, if that is not the lead
    # What to act on, as people read it, with units and totals: the workbook's sheets after its summary.
    sheets: Callable[[], Tables] = dict
    next_command: str = ""

    def details(self, full: bool = False) -> Sequence[Section]:
        return self.sections(full) if callable(self.sections) else self.sections
