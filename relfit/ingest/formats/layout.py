"""Finding the header among titles and comments."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.headers import names_a_role
from relfit.ingest.formats.sheet import MISSING, Sheet
from relfit.support import limits, units
from relfit.support.words import counted, squeezed, tidy

HEAD_ROWS = 200
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/'+\-TZeE]*([AaPp][Mm])?")
_FORMAT = re.compile(
    r"(?i)([ymdhsjtarg]{1,4}[-./:\sT]+)+[ymdhsjtarg]{2,4}|y{4}(mmdd)?|hhmm|date|time|text|utc|id"
)


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or date, which a header's cells do not."""
    return _VALUE.fullmatch(cell) is not None


def is_comment(row: Sequence[str]) -> bool:
    """A lone # or #12 at the start of a full row is a header or an asset, not a comment."""
    first = tidy(row[0]) if row else ""
    alone = not any(cell.strip() for cell in row[1:])
    return first.startswith(("#", "//", "%")) and (alone or re.match(r"(#+|//|%)\s+\S", first) is not None)


@dataclass(frozen=True)
class Header:
    cells: list[str]
    top: int  # the index of its first row
    below: int  # and of the first row after it


def find_header(head: Sequence[Sequence[str]], typed: Sequence[str]) -> Header | None:
    """The header among the first rows, or None if they are all data.

    It stands above the first row of values, and names most roles and columns that the user typed. A row
    that has values itself is a header only if the type of some column changes beneath it.
    """
    full = {index: [tidy(cell) for cell in row] for index, row in enumerate(head)}
    rows = {index: cells for index, row in full.items() if (cells := list(filter(None, row)))}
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
        words = {cell for cell in cells if not is_value(cell)}
        named = sum(names_a_role(c) or any(squeezed(c).startswith(k) for k in keys) for c in words)
        beneath = [full[later] for later in order[position + 1 : position + 6]]
        changes = _changes(full[index], beneath)
        if values and not (changes and changes + named > 1 and (named > 1 or len(cells) >= width)):
            continue
        if (comment and (not named or len(cells) < width)) or (best and best[0][0] and are_units(cells)):
            continue
        if best and best[0][0] and not changes and _changes(full[best[1]], beneath):
            continue
        score = (
            len(cells) >= width or named > 1,
            named,
            not comment,
            len(cells),
            any(map(is_value, beneath[0] if beneath else [])),
        )
        after_data = any(all(map(is_value, rows[i])) and len(rows[i]) >= width for i in order[:position])
        if (best is None or score > best[0]) and (named or not after_data):
            best = (score, index)
    # Above bare numbers, a shorter line of words is a title, not a header.
    if not best or not (best[0][0] or best[0][1] or 2 * best[0][3] > width):
        return None
    for top in (best[1] - 1, best[1]):
        if joined := _two_rows(full.get(top, []), full.get(top + 1, [])):
            return Header(joined, top, top + 2)
    return Header(list(head[best[1]]), best[1], best[1] + 1)


def _changes(row: list[str], beneath: list[list[str]]) -> int:
    """The number of columns that have a word in this row, and mostly values beneath it."""
    columns = itertools.zip_longest(row, *beneath, fillvalue="")
    return sum(
        cell.lower() not in MISSING
        and not is_value(cell)
        and 2 * sum(map(is_value, rest)) > sum(other.lower() not in MISSING for other in rest)
        for cell, *rest in columns
    )


def _two_rows(upper: list[str], lower: list[str]) -> list[str] | None:
    """The names of a header in two rows, such as Start and End each spread over a Date and a Time."""
    pairs = list(itertools.zip_longest(upper, lower, fillvalue=""))
    names = list(filter(None, lower))
    spread = any(a and b and not c and d for (a, b), (c, d) in itertools.pairwise(pairs))
    incomplete = len(set(names)) < len(names) or any(a and not b for a, b in pairs)
    if not spread or not incomplete or sum(map(bool, upper)) < 2 or any(map(is_value, (*upper, *lower))):
        return None
    names, over = [], ""
    for a, b in pairs:
        over = a or over
        names.append(f"{over} {b}".strip() if b else a)
    return names


def are_units(cells: Sequence[str]) -> bool:
    """Lone letters such as S or m are also statuses and names, so every cell must be a unit, a format of
    dates, or in brackets.
    """
    filled = [cell for cell in cells if cell.strip("()[] ").lower() not in MISSING]
    return bool(filled) and all(
        not is_value(cell.strip("()[] ")) and (cell[0] in "([" or is_unit(cell) or _FORMAT.fullmatch(cell))
        for cell in filled
    )


def is_unit(cell: str) -> bool:
    word = cell.strip("()[] ").lower()
    return word in units.UNIT_OF_WORD or re.fullmatch(r"h+[:.]mm(:ss)?|mm:ss", word) is not None


def remark_on_titles(sheet: Sheet, above: Iterable[Sequence[str]]) -> None:
    if count := sum(any(map(str.strip, cells)) for cells in above):
        sheet.remarks.append(
            f"Skipped {counted(count, 'title or comment row')} at the top of {sheet.source.name}."
        )


def check_width(width: int, source: str) -> None:
    if width > limits.COLUMNS:
        raise ReadingError(
            "too-large",
            f"{source} has {width:,} columns, and the limit is {limits.COLUMNS:,}.",
            "Records go in rows; export only the columns that you need.",
        )


def header_names(cells: Sequence[str], width: int, source: str) -> list[str]:
    """A name for each column. One without a header goes by its number."""
    check_width(width, source)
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
