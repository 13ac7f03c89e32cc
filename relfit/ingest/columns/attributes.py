"""The other columns of a file, for `where`, `by` and `covariate`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.sheet import MISSING, Column, Sheet, matches
from relfit.ingest.values.measures import parse_measures
from relfit.records.attributes import Labels
from relfit.records.shapes import Shapes
from relfit.support.arrays import Array
from relfit.support.words import quoted, squeezed

BLANK = "(blank)"


def labels_of(column: Column) -> Labels:
    """Spellings that differ only in case are one label, under the commonest of them."""
    codes, names = column.names()
    spelling: dict[str, str] = {}
    for _, name in sorted(zip(-np.bincount(codes, minlength=len(names)), names, strict=True)):
        spelling.setdefault((name or BLANK).casefold(), name or BLANK)
    ordered = sorted(
        spelling.values(), key=lambda n: (0, float(n), n) if n.isascii() and n.isdecimal() else (1, 0.0, n)
    )
    position = {name.casefold(): index for index, name in enumerate(ordered)}
    recode = np.array([position[(name or BLANK).casefold()] for name in names], np.intp)
    blank = tuple(code for code, name in enumerate(ordered) if name.lower() in MISSING)
    return Labels(column.name, recode[codes], ordered, blank)


def stacked(sheets: Sequence[Sheet]) -> Sheet:
    """The sheets under each other, matched by their headers."""
    if len(sheets) == 1:
        return sheets[0]
    by_key = [{squeezed(column.name): column for column in reversed(sheet.columns)} for sheet in sheets]
    names = {squeezed(name): name for sheet in sheets for name in sheet.headers}
    columns = []
    for key, name in names.items():
        parts = [
            found.get(key) or Column.of_text(name, [""] * len(s))
            for found, s in zip(by_key, sheets, strict=True)
        ]
        native = [np.full(len(p.cells), p.typed) if p.native is None else p.native for p in parts]
        cells = pa.chunked_array([chunk for part in parts for chunk in part.text.chunks], pa.string())
        columns.append(Column(name, cells, np.concatenate(native)))
    numbers = np.concatenate([sheet.row_numbers for sheet in sheets])
    return replace(sheets[0], columns=columns, row_numbers=numbers, overlong=None, shapes=None)


@dataclass(frozen=True, eq=False)
class SheetAttributes:
    """Rows of a sheet, picked out only when a column is asked for."""

    sheet: Sheet
    rows: Array | None = None
    decimal: str | None = None
    log_headers: tuple[str, ...] = ()  # those of the failure log, when the sheet is its inventory

    def _column(self, name: str) -> Column:
        if self.sheet.look_up(name) is None and any(
            squeezed(h).startswith(squeezed(name)) for h in self.log_headers
        ):
            raise ReadingError(
                "column-of-log",
                f"{quoted(name)} is a column of the failure log, which says nothing of the assets that did "
                "not fail. Use a column of the inventory, or pick one kind of failure with ⟦where⟧. "
                "To split a log in `relfit fit`, give ⟦column cause=NAME⟧.",
                "{suggestion}",
                candidates=self.sheet.headers,
                given=name,
            )
        column = self.sheet.column(name)
        return column if self.rows is None else column.take(self.rows)

    def header(self, name: str) -> str:
        return self._column(name).name

    def labels(self, name: str) -> Labels:
        return labels_of(self._column(name))

    def numbers(self, name: str) -> Array | None:
        column = self._column(name)
        sheet = (
            self.sheet
            if self.rows is None
            else replace(self.sheet, row_numbers=self.sheet.row_numbers[self.rows])
        )
        values = parse_measures(sheet, column, self.decimal)
        return values if (np.isfinite(values) | column.missing).all() and not column.missing.all() else None

    @property
    def shapes(self) -> Shapes | None:
        return self.sheet.shapes and (
            self.sheet.shapes if self.rows is None else self.sheet.shapes.take(self.rows)
        )

    @property
    def row_numbers(self) -> Array:
        return self.sheet.row_numbers if self.rows is None else self.sheet.row_numbers[self.rows]

    def names(self, name: str) -> Array:
        codes, names = self._column(name).names()
        return np.asarray(np.array(names, object)[codes])

    def columns(self) -> dict[str, Array]:
        found = {}
        for column in self.picked().columns:
            blank = matches(column.text, "^$")
            plainly = blank | matches(column.text, r"^-?(0|[1-9]\d{0,14})(\.\d+)?$")
            texts = np.where(blank, None, np.array(column.text.to_pylist(), object))  # type: ignore[call-overload]
            name = next(
                f"{column.name}{n}" for n in ("", *range(2, 9999)) if f"{column.name}{n}" not in found
            )
            found[name] = texts.astype(float) if plainly.all() and not blank.all() else texts
        return found

    def take(self, rows: Array) -> "SheetAttributes":
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def picked(self) -> Sheet:
        return self.sheet if self.rows is None else self.sheet.take(self.rows)

    def __reduce__(self) -> tuple[type["SheetAttributes"], tuple[object, ...]]:
        # A worker process is sent its own rows, not the whole file.
        return SheetAttributes, (replace(self.picked(), shapes=None), None, self.decimal, self.log_headers)
