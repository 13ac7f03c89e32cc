"""Finding the header among titles and comments, and the rows below it that are not data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.headers import names_a_role
from relfit.ingest.formats.sheet import MISSING, Sheet, matches, squeezed, tidy, to_array
from relfit.support import limits, units
from relfit.support.arrays import Array
from relfit.support.words import counted, listed

HEAD_ROWS = 200
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/'+\-TZeE]*([AaPp][Mm])?")
_TOTAL = (
    r"(?i)^((grand |sub-? ?)?totals?|sum|average|mean|"
    r"razem|suma|ogółem|łącznie|summe|gesamt|celkem|итого|gesamtergebnis|suma końcowa|"
    r"total (of )?(all|fleet|plant|site).*|.+ (total|ergebnis|suma)) ?:?$"
)
_COMMENT = r"^(#|//)"


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or date, which a header's cells do not."""
    return _VALUE.fullmatch(cell) is not None


def is_comment(row: Sequence[str]) -> bool:
    """A lone # or #12 at the start of a full row is a header or an asset, not a comment."""
    first = tidy(row[0]) if row else ""
    alone = not any(cell.strip() for cell in row[1:])
    return first.startswith(("#", "//", "%")) and (alone or re.match(r"(#+|//|%)\s+\S", first) is not None)


def find_header(head: Sequence[Sequence[str]], typed: Sequence[str]) -> int | None:
    """The index of the header among the first rows, or None if they are all data.

    It is the row that names most roles and columns that the user typed, above the first row of values.
    """
    rows = {index: [tidy(cell) for cell in row if tidy(cell)] for index, row in enumerate(head)}
    rows = {index: cells for index, cells in rows.items() if cells}
    body = [len(cells) for index, cells in rows.items() if not is_comment(head[index])]
    if not body:
        return None
    width = Counter(reversed(body)).most_common(1)[0][0]
    keys = [key for name in typed if (key := squeezed(name))]
    best: tuple[tuple[int, ...], int] | None = None
    order = list(rows)
    for position, index in enumerate(order):
        cells, comment = rows[index], is_comment(head[index])
        values = sum(map(is_value, cells))
        if values and not comment and best and best[0][0] and (best[0][1] or values == len(cells)):
            break
        named = sum(
            names_a_role(c) or any(squeezed(c).startswith(k) for k in keys) for c in cells if not is_value(c)
        )
        if (values and named < 2) or (comment and (not named or len(cells) < width)):
            continue
        following = rows[order[position + 1]] if position + 1 < len(order) else []
        score = (
            len(cells) >= width or named > 1,
            named,
            not comment,
            len(cells),
            any(map(is_value, following)),
        )
        after_data = any(all(map(is_value, rows[i])) and len(rows[i]) >= width for i in order[:position])
        if (best is None or score > best[0]) and (named or not after_data):
            best = (score, index)
    # Above bare numbers, a shorter line of words is a title, not a header.
    return best[1] if best and (best[0][0] or best[0][1] or 2 * best[0][3] > width) else None


def remark_on_titles(sheet: Sheet, above: Iterable[Sequence[str]]) -> None:
    if count := sum(any(map(str.strip, cells)) for cells in above):
        sheet.remarks.append(
            f"Skipped {counted(count, 'title or comment row')} at the top of {sheet.source.name}."
        )


def header_names(cells: Sequence[str], width: int, source: str) -> list[str]:
    """A name for each column. One without a header goes by its number."""
    if width > limits.COLUMNS:
        raise ReadingError(
            "too-large",
            f"{source} has {width:,} columns, and the limit is {limits.COLUMNS:,}.",
            "Records go in rows; export only the columns that you need.",
        )
    names = [" ".join(tidy(cell).split()) for cell in cells[:width]] + [""] * (width - len(cells))
    if names and is_comment(names):
        names[0] = names[0].lstrip("#/% ")
    return [name or f"#{index + 1}" for index, name in enumerate(names)]


def check_rows(count: int, source: str) -> None:
    if count > limits.ROWS:
        raise ReadingError(
            "too-large",
            f"{source} has more than {limits.ROWS:,} rows, which is the limit.",
            "Join equal rows with a count column, or split the file.",
        )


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
        repeats = empty[to_array(pc.equal(text, column.name)).astype(bool)]
        skipped["repeated header"].append(_rows_where(sheet, position, repeats, like_header=True))
        if position == 0:
            marked = empty[matches(text, _COMMENT) & ~matches(text, r"^#[A-Z/0]+[!?A]$")]
            skipped["comment"].append(_rows_where(sheet, position, marked, like_header=False))
        empty = empty[to_array(pc.equal(text, "")).astype(bool)]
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
    words = [cell.strip("()[] ") for cell in firsts]
    named = [word.lower() in units.UNIT_OF_WORD for word in words]
    bracketed = [cell[:1] in ("(", "[") for cell in firsts]
    if any(map(is_value, words)) or not (any(named) or any(bracketed)):
        return sheet
    # Lone letters such as S or m are also statuses and names, so a row of data must not pass for units.
    if any(
        word.lower() not in MISSING and not (a or b)
        for word, a, b in zip(words, named, bracketed, strict=True)
    ):
        return sheet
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
            fits = pc.or_(pc.equal(text, ""), pc.equal(text, column.name if like_header else ""))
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
