"""A document as terminal text. Everything is passed as Text, so nothing in it is read as markup."""

import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from textwrap import shorten
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from relfit.report.document import Document, Facts, Item, Outline
from relfit.report.notes import by_weight
from relfit.report.table import Table
from relfit.support.words import listed, visible
from relfit.wording import worded

_MOST_ROWS = 250
# One more may follow on standard error, for each file that was written.
_MOST_LINES = 38
# After the answer and the gravest notes: which part grows next (findings, notes or rows), and to how many.
_TURNS = [(0, 3), (2, 3), (1, 2), (0, 6), (2, 6), (1, 99), (0, 99), (2, 99)]
_IN_ONE_LINE = 4  # of the doubts that there is no room for, those that get their opening words
_ACCOUNT = ("Columns", "Inventory", "Filters", "Rows", "Understood")
_PADDING = re.compile(r" +((?:\x1b\[[\d;]*m)*)$")


def _text(text: str, style: str = "") -> Text:
    return Text(visible(text), style)


def _facts(items: Sequence[tuple[str, str]], style: str = "bold") -> Grid:
    grid = Grid.grid(padding=(0, 2))
    grid.add_column(overflow="fold", max_width=24)
    grid.add_column(overflow="fold")
    for name, text in items:
        grid.add_row(_text(name, style), _text(text))
    return grid


class _Terminal:
    def __init__(self) -> None:
        self.console = Console(highlight=False, width=None if sys.stdout.isatty() else 120)

    def lines(self, *parts: Any) -> list[str]:
        with self.console.capture() as captured:
            for part in parts:
                self.console.print(part)
        return [_PADDING.sub(r"\1", line) for line in captured.get().split("\n")[:-1]]

    def heading(self, title: str) -> list[str]:
        return self.lines("", _text(title, "bold underline"))

    def item(self, item: Item) -> list[str]:
        if isinstance(item, str):
            return self.lines(_text(item))
        if isinstance(item, Facts):
            return self.lines(_facts(item.items)) if item.items else []
        if isinstance(item, Outline):
            return self.lines(*(_text("  " * depth + line) for depth, line in item.lines))
        if not isinstance(item, Table) or not item.rows or item.page_only:
            return []
        table, grid = item.capped(_MOST_ROWS), Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        written = table.written()
        for header, left in zip(written.headers, written.left, strict=True):
            grid.add_column(_text(header), justify="left" if left else "right", overflow="fold")
        for row in written.rows:
            grid.add_row(*map(_text, row))
        return self.lines(*[_text(table.caption, "dim")] * bool(table.caption), grid)

    def everything(self, document: Document) -> list[str]:
        lines = self.lines(_text(document.title, "bold"))
        for item in document.account.items if document.account else [document.summary]:
            lines += self.item(item)
        lines += [*self.heading("Findings"), *self.item(Facts(document.findings))]
        if notes := by_weight(document.notes).every:
            lines += [
                *self.heading("Reasons for doubt"),
                *self.lines(_facts([(n.code, n.text) for n in notes], "yellow")),
            ]
        for section in document.details(full=True):
            if body := [line for item in section.items for line in _spaced(self.item(item))]:
                lines += [*self.heading(section.title), *body[1:]]
        return lines + _next(document)

    def summary(self, document: Document) -> list[str]:
        """The account and the answer; then doubts, findings and rows, weightiest first, while they fit."""
        weighed = by_weight(document.notes)
        notes = weighed.every
        read = (
            [fact for item in document.account.items if isinstance(item, Facts) for fact in item.items]
            if document.account
            else []
        )
        account = [
            (name, shorten(text, 200, placeholder=" …"))
            for name, text in read
            if name in _ACCOUNT and not document.next_command
        ]
        head = (
            self.lines(_text(document.title, "bold"), _text(document.summary, "dim"))[:5]
            + self.item(Facts(account))[:7]
        )

        @cache
        def findings(count: int) -> list[str]:
            return ["", *self.item(Facts(document.findings[:count]))]

        @cache
        def noted(count: int) -> list[str]:
            facts = [(note.code, note.text) for note in notes[:count]]
            facts += [
                (note.code, shorten(re.split(r"(?<=[.?]) (?=[A-Z'])", note.text)[0], 94, placeholder=" …"))
                for note in notes[count:][:_IN_ONE_LINE]
            ]
            if rest := [note.code for note in notes[len(facts) :]]:
                facts.append(("more doubts", worded(f"⟦full⟧ explains these too: {listed(rest, 30)}.")))
            return _spaced(self.lines(_facts(facts, "yellow"))) if facts else []

        @cache
        def rows(count: int) -> list[str]:
            table = document.table
            return (
                _spaced(self.item(replace(table, page_only=False).capped(count, "⟦full⟧ has more")))
                if table and count
                else []
            )

        last = [
            *_next(document),
            *self.lines("", _text(worded("This is the summary. ⟦full⟧ gives everything."), "dim")),
        ]
        parts, counts = (findings, noted, rows), [1, 0, 0]
        most = (
            len(document.findings),
            len(weighed.overturning) + len(weighed.weighty),
            len(document.table.rows) if document.table else 0,
        )
        questions = sum(name == "Question" for name, _ in document.findings)
        for part, wanted in [(0, 1 + questions), (1, len(weighed.overturning)), *_TURNS]:
            while counts[part] < min(wanted, most[part]):
                counts[part] += 1
                if (
                    len(head) + len(last) + sum(len(show(n)) for show, n in zip(parts, counts, strict=True))
                    > _MOST_LINES
                ):
                    counts[part] -= 1
                    break
        body = [line for show, count in zip(parts, counts, strict=True) for line in show(count)]
        return [*[*head, *body][: _MOST_LINES - len(last)], *last]


def _spaced(lines: list[str]) -> list[str]:
    return ["", *lines] if lines else []


def _next(document: Document) -> list[str]:
    """On one line however long, so that it can be pasted."""
    return ["", "Run next:", f"  {visible(document.next_command)}"] if document.next_command else []


def print_document(document: Document, full: bool) -> None:
    terminal = _Terminal()
    print("\n".join(terminal.everything(document) if full else terminal.summary(document)))
