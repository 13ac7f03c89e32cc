"""Tables in HTML, which many systems save under the name .xls."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import layout
from relfit.ingest.formats.grids import Choice, Grid, Merged, check_reach, sheets_of
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.formats.typed import damaged
from relfit.records.account import Source

_EMPTY = ("br", "img", "hr", "input", "wbr", "meta", "link", "col")
_HIDDEN = re.compile(r"(?i)display\s*:\s*none|visibility\s*:\s*hidden")
_ASIDE = re.compile(r"(?i)\b(sort-?key|reference|footnote\w*|sr-only|visually-hidden|hidden|d-none)\b(?!-)")
_POWER = re.compile(r"^([\d.,]+) ?[×x·] ?10\^")


@dataclass
class _Table:
    cells: dict[tuple[int, int], list[str]] = field(default_factory=dict)
    merged: list[Merged] = field(default_factory=list)
    taken: dict[int, int] = field(default_factory=dict)  # the last row that each column is filled to
    row: int = -1
    column: int = 0
    text: list[str] = field(default_factory=list)

    def open_cell(self, height: int, width: int) -> None:
        self.row = max(self.row, 0)
        while self.taken.get(self.column, -1) >= self.row:
            self.column += 1
        corner, last = (self.row, self.column), self.row + height - 1
        self.text = self.cells[corner] = []
        self.column += width
        if height > 1:
            self.taken.update(dict.fromkeys(range(corner[1], self.column), last))
            self.merged.append((corner, (last, self.column - 1)))

    def grid(self, name: str) -> Grid:
        width = max(column for _, column in self.cells) + 1
        check_reach(self.row + 1, width, name)
        rows = [[""] * width for _ in range(self.row + 1)]
        for (row, column), parts in self.cells.items():
            rows[row][column] = _POWER.sub(r"\1e", " ".join("".join(parts).split()))
        return Grid(rows, self.merged)


class _Tables(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.found: list[_Table] = []
        self.open: list[_Table] = []
        self.hidden: list[str] = []  # the tags since one whose text is no part of its cell's value

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self.hidden.clear()
        elif self.open and tag not in _EMPTY and (self.hidden or self._hides(tag, dict(attrs))):
            self.hidden.append(tag)
        if tag == "table":
            self.found.append(_Table())
            self.open.append(self.found[-1])
        elif self.open:
            table = self.open[-1]
            if tag == "tr":
                table.row, table.column = table.row + 1, 0
            elif tag in ("td", "th"):
                spans = (dict(attrs).get(key) or "" for key in ("rowspan", "colspan"))
                table.open_cell(*(int(n) if re.fullmatch(r"[1-9][0-9]{0,3}", n) else 1 for n in spans))
                layout.check_width(table.column, self.name)
            elif tag in ("br", "p", "div"):
                table.text.append(" ")

    def _hides(self, tag: str, attributes: dict[str, str | None]) -> bool:
        """Sort keys, and footnote marks. What is raised after a 10 may be a power, and is kept as one."""
        style, classes = (attributes.get(name) or "" for name in ("style", "class"))
        if "hidden" in attributes or _HIDDEN.search(style) or _ASIDE.search(classes):
            return True
        if power := tag == "sup" and re.search(r"(?<![\d.,])10\s*$", "".join(self.open[-1].text)):
            self.open[-1].text.append("^")
        return tag == "sup" and not power

    def handle_endtag(self, tag: str) -> None:
        while tag in self.hidden and self.hidden.pop() != tag:
            pass
        if self.open and tag == "table":
            self.open.pop()
        elif self.open and tag in ("td", "th", "tr"):
            self.open[-1].text = []

    def handle_data(self, data: str) -> None:
        if self.open and self.cdata_elem is None and not self.hidden:
            self.open[-1].text.append(data)


def read_web_page(text: bytes, source: Source, choice: Choice) -> list[Sheet]:
    """Its tables are sheets, named by number."""
    parser = _Tables(source.name)
    try:
        parser.feed(text.decode())
    except AssertionError as error:  # how the parser refuses a declaration that it does not know
        raise damaged(source.name, "web page", error) from None
    tables = {str(n): table for n, table in enumerate((t for t in parser.found if t.cells), 1)}
    if not tables:
        raise ReadingError(
            "format-unknown",
            f"{source.name} is a web page without a table, XML or PDF.",
            "Open it in a spreadsheet and save it as CSV.",
        )
    grids = {name: tables[name].grid(source.name) for name in choice.among(list(tables), source)}
    chosen = choice.tables({name: grid.rows for name, grid in grids.items()}, source)
    return sheets_of({name: grids[name] for name in chosen}, source, choice, len(tables))
