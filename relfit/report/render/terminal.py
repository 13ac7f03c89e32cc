"""A document as terminal text. Everything is passed as Text, so nothing in it is read as markup."""

import sys

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text

from relfit.report.document import Document, Facts, Item, Outline, Table, capped
from relfit.support.words import visible

_MOST_ROWS = 250


def _text(text: str, style: str = "") -> Text:
    return Text(visible(text), style)


def _facts(items: Facts, style: str = "bold") -> Grid:
    grid = Grid.grid(padding=(0, 2))
    grid.add_column(overflow="fold", max_width=24)
    grid.add_column(overflow="fold")
    for name, text in items.items:
        grid.add_row(_text(name, style), _text(text))
    return grid


def _print(console: Console, item: Item) -> None:
    if isinstance(item, str):
        console.print(_text(item))
    elif isinstance(item, Facts):
        console.print(_facts(item))
    elif isinstance(item, Outline):
        for depth, line in item.lines:
            console.print(_text("  " * depth + line))
    elif isinstance(item, Table) and item.rows and not item.page_only:
        table, grid = capped(item, _MOST_ROWS), Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for index, header in enumerate(table.headers):
            grid.add_column(
                _text(header), justify="left" if index < table.text_columns else "right", overflow="fold"
            )
        for row in table.rows:
            grid.add_row(*map(_text, row))
        if table.caption:
            console.print(_text(table.caption, "dim"))
        console.print(Padding(grid, (0, 0, 1, 0), expand=False))


def print_document(document: Document) -> None:
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 120)

    def heading(title: str) -> None:
        console.print()
        console.print(_text(title, "bold underline"))

    console.print(_text(document.title, "bold"))
    for item in document.account.items if document.account else [document.summary]:
        _print(console, item)
    heading("Findings")
    console.print(_facts(Facts(document.findings)))
    if document.notes:
        heading("Reasons for doubt")
        console.print(_facts(Facts([(note.code, note.text) for note in document.notes]), "yellow"))
    for section in document.sections:
        printable = [
            item
            for item in section.items
            if isinstance(item, Facts | Outline)
            or (isinstance(item, Table) and item.rows and not item.page_only)
        ]
        if printable and not section.page_only:
            heading(section.title)
            for item in section.items:
                _print(console, item)
