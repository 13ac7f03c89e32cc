"""The rows below the header that are not data."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from relfit.ingest.formats.layout import are_units, is_unit, is_value
from relfit.ingest.formats.sheet import Sheet, as_arrow, matches, to_array
from relfit.support.arrays import Array
from relfit.support.words import counted, listed

_TOTAL = (
    r"(?i)^(\*+|(grand |sub-? ?)?totals?|sum|average|mean|"
    r"razem|suma|ogółem|łącznie|summe|gesamt|celkem|итого|gesamtergebnis|suma końcowa|"
    r"total (of )?(all|fleet|plant|site).*|.+ (total|ergebnis|suma)) ?:?$"
)


_COMMENT = r"^(#|//)"


def without_clutter(sheet: Sheet) -> Sheet:
    """The sheet without empty rows, comments, totals and repeats of the header."""
    sheet = _with_units_row(sheet)
    if any(column.floats is not None and not column.missing.any() for column in sheet.columns[:1]):
        return sheet
    empty = np.arange(len(sheet))
    skipped: dict[str, list[Array]] = {"comment": [], "total": [], "repeated header": []}
    for position, column in enumerate(sheet.columns):
        if not len(empty):
            break
        text = column.text if position == 0 else column.take(empty).text
        skipped["total"].append(_totals(sheet, position, empty[matches(text, _TOTAL)]))
        repeats = empty[to_array(pc.equal(text, as_arrow(column.name))).astype(bool)]
        skipped["repeated header"].append(_rows_where(sheet, position, repeats, like_header=True))
        if position == 0:
            marked = empty[matches(text, _COMMENT) & ~matches(text, r"^#[A-Z/0]+[!?A]$")]
            skipped["comment"].append(_rows_where(sheet, position, marked, like_header=False))
        empty = empty[to_array(pc.equal(text, as_arrow(""))).astype(bool)]
    keep = np.ones(len(sheet), bool)
    keep[empty] = False
    for what, parts in skipped.items():
        if parts and len(rows := np.sort(np.concatenate(parts))):
            keep[rows] = False
            numbers = listed(sheet.row_numbers[rows], 8)
            sheet.remarks.append(
                f"Skipped {counted(len(rows), what + ' row')} of {sheet.source.name}: {numbers}."
            )
    kept = sheet.take(np.flatnonzero(keep))
    unused = [c for c in kept.columns if re.fullmatch(r"#\d+", c.name) and not c.typed and c.missing.all()]
    return (
        replace(kept, columns=[c for c in kept.columns if c not in unused]) if not sheet.has_header else kept
    )


def _with_units_row(sheet: Sheet) -> Sheet:
    """A row of units under the header becomes part of it: Duration over (min) is not in hours."""
    if len(sheet) < 2 or not sheet.has_header:
        return sheet
    firsts = [column.head(1).cell(0) for column in sheet.columns]
    # Over columns of words, a row of units may hold anything, such as a description.
    valued = [any(map(is_value, column.head(6).text.to_pylist())) for column in sheet.columns]
    if not are_units(firsts):
        firsts = [cell if values else "" for cell, values in zip(firsts, valued, strict=True)]
    if not are_units(firsts):
        return sheet
    words, named = [cell.strip("()[] ") for cell in firsts], map(is_unit, firsts)
    rest = sheet.take(np.arange(1, len(sheet)))
    sheet.remarks.append(f"Row {sheet.row_numbers[0]} of {sheet.source.name} was read as the columns' units.")
    pairs = zip(rest.columns, words, named, strict=True)
    return replace(
        rest, columns=[replace(c, name=f"{c.name} ({word})") if known else c for c, word, known in pairs]
    )


def _rows_where(sheet: Sheet, position: int, rows: Array, like_header: bool) -> Array:
    """Those of `rows` whose later cells are all empty, or all equal to their headers."""
    for column in sheet.columns[position + 1 :]:
        if len(rows):
            text = column.take(rows).text
            fits = pc.or_(
                pc.equal(text, as_arrow("")), pc.equal(text, as_arrow(column.name if like_header else ""))
            )
            rows = rows[to_array(fits).astype(bool)]
    return rows


def _totals(sheet: Sheet, position: int, rows: Array) -> Array:
    """Those of `rows` that hold only sums. A row with a date or other words is data of someone
    called Total.
    """
    for column in sheet.columns[position + 1 :]:
        if len(rows):
            part = column.take(rows)
            dated = matches(part.text, r"\d[-/]\d+[-/]\d|^\d{1,2}\.\d{1,2}\.\d\d")
            rows = rows[part.missing | (matches(part.text, r"^[-+=\d.,]") & ~dated)]
    return rows if len(rows) <= max(len(sheet) // 3, 1) else rows[:0]
