"""Files that hold grids of cells, perhaps several: choosing among them, and making sheets of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import layout
from relfit.ingest.formats.headers import is_inventory, names_a_role
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.formats.typed import cell_text, mixed_column
from relfit.records.account import Source
from relfit.support import limits
from relfit.support.words import listed, quoted, squeezed

Matrix = Sequence[Sequence[object]]
# The first and last cell of a range, as (row, column).
Merged = tuple[tuple[int, int], tuple[int, int]]


@dataclass(frozen=True)
class Grid:
    rows: list[list[Any]]
    merged: Sequence[Merged]


@dataclass(frozen=True)
class Choice:
    """The sheets `wanted` under an `option`, and the column names that the user `typed`."""

    option: str
    wanted: tuple[str, ...]
    typed: Sequence[str]

    def among(self, names: list[str], source: Source) -> list[str]:
        """Those that were asked for, or else all."""
        chosen = [name for wanted in self.wanted for name in self._named(wanted, names, source)]
        return list(dict.fromkeys(chosen)) or names

    def _named(self, wanted: str, names: list[str], source: Source) -> list[str]:
        for found in (
            [name for name in names if name == wanted],
            [name for name in names if squeezed(name) == squeezed(wanted)][:1],
            [name for place, name in enumerate(names, 1) if str(place) == wanted.lstrip("0")],
            [name for name in names if "*" in wanted and fnmatchcase(squeezed(name), squeezed(wanted))],
        ):
            if found:
                return found
        raise ReadingError(
            "sheet-unknown",
            f"{source.name} has no sheet {quoted(wanted)}.",
            "{suggestion}",
            option=self.option,
            candidates=names,
            given=wanted,
        )

    def tables(self, heads: Mapping[str, Matrix], source: Source) -> list[str]:
        """The sheets to read. A cover page or notes are read only if they were named one by one."""
        named = self.wanted and not any("*" in wanted for wanted in self.wanted)
        tables = [name for name, rows in heads.items() if named or self._holds_table(_texts(rows))]
        found = {name: layout.find_header(_texts(heads[name]), self.typed) for name in tables}
        cells = {name: tuple(header.cells) if header else () for name, header in found.items()}
        likely = sorted(tables, key=lambda name: is_inventory(cells[name]) == (self.option == "sheet"))
        alike = self.option == "sheet" and len(set(cells.values())) == 1
        return self.settled(tables or list(heads), source, ["*"] * alike + likely)

    def settled(self, names: list[str], source: Source, likely: Sequence[str] = ()) -> list[str]:
        if not names:
            raise ReadingError(
                "file-empty",
                f"{source.name} is empty: it has no rows.",
                "Check the export, or the {option}.",
                option=self.option,
            )
        if len(names) > 1 and not self.wanted:
            raise ReadingError(
                "sheet-unclear",
                f"{source.name} has tables on several sheets: {listed(map(quoted, names))}.",
                "Choose with {option}"
                + (", or read them all with ⟦{name} '*'⟧." if self.option == "sheet" else "."),
                option=self.option,
                candidates=likely or names,
            )
        return names

    def _holds_table(self, rows: list[list[str]]) -> bool:
        header = layout.find_header(rows, self.typed)
        below = rows[0 if header is None else header.below :]
        return sum(any(map(layout.is_value, row)) for row in below) > (
            header is None or not any(map(names_a_role, header.cells))
        )


def _texts(rows: Matrix) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in rows[: layout.HEAD_ROWS]]


def part_of(source: Source, name: str) -> Source:
    return replace(source, name=f"{source.name} [{name}]")


def sheets_of(grids: Mapping[str, Grid], source: Source, choice: Choice, among: int) -> list[Sheet]:
    """`among` is the number of sheets in the file."""
    sheets = [
        _sheet(grid, part_of(source, name) if len(grids) > 1 else source, choice.typed)
        for name, grid in grids.items()
    ]
    if among > 1:
        which = f"sheet{'s' * (len(grids) > 1)} {listed(map(quoted, grids))}"
        sheets[0].remarks.append(f"Read {which} of the {among} in {source.name}.")
    return sheets


def _sheet(grid: Grid, source: Source, typed: Sequence[str]) -> Sheet:
    rows, head = grid.rows, _texts(grid.rows)
    header = layout.find_header(head, typed)
    first = 0 if header is None else header.below
    names = layout.header_names([] if header is None else header.cells, len(rows[0]), source.name)
    # A cell merged downwards holds for each row beside it. Rows that are merged all across are one row.
    check_reach(sum(min(last[0], len(rows)) - top[0] for top, last in grid.merged), 1, source.name)
    for (top, left), (bottom, _) in grid.merged:
        if first <= top and left < len(names):
            for row in rows[top + 1 : bottom + 1]:
                if any(cell != "" for cell in row):
                    row[left] = rows[top][left]
    columns = [mixed_column(name, [row[place] for row in rows[first:]]) for place, name in enumerate(names)]
    sheet = Sheet(source, columns, np.arange(first + 1, len(rows) + 1), has_header=header is not None)
    layout.remark_on_titles(sheet, head[: header.top] if header else [])
    return sheet


def check_reach(height: int, width: int, name: str) -> None:
    if height * width > limits.SHEET_CELLS:
        raise ReadingError(
            "too-large",
            f"A sheet of {name} reaches row {height:,} and column {width:,}, and the limit is "
            f"{limits.SHEET_CELLS:,} cells.",
            "Delete the stray cells, or save the table as CSV.",
        )
