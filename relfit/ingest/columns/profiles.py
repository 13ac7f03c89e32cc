"""What a column holds, told from a sample of its cells."""

import re
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import Column
from relfit.ingest.values import status
from relfit.ingest.values.clocks import is_time_of_day
from relfit.ingest.values.dates import looks_dated
from relfit.ingest.values.numbers import parse_spans

Type = Literal[
    "empty",
    "date",
    "year",
    "clock",
    "duration",
    "flag",
    "status",
    "coordinate",
    "id",
    "amount",
    "label",
    "text",
]
_COORDINATES = (
    "lat",
    "latitude",
    "lon",
    "long",
    "lng",
    "longitude",
    "longitud",
    "x",
    "y",
    "northing",
    "easting",
)
_NUMBER = re.compile(r"[-+−]?[\d.,' ]*\d([eE][-+]?\d+)?")
_known: WeakKeyDictionary[Column, Type] = WeakKeyDictionary()


def type_of(column: Column) -> Type:
    if column not in _known:
        _known[column] = _type_of(column, column.sample())
    return _known[column]


def _type_of(column: Column, cells: list[str]) -> Type:
    if not cells:
        return "empty"
    distinct = set(cells)
    if len(distinct) <= 8 and status.reads_as_status(column):
        return "flag" if status.is_flag(distinct) else "status"
    if 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells) and not looks_dated(column):
        return _type_of_numbers(column, cells)
    if looks_dated(column):
        return "date"
    if is_time_of_day(column):
        return "clock"
    head = column.head(50)
    if 2 * np.isfinite(parse_spans(head, ~head.missing, None, True)).sum() > (~head.missing).sum():
        return "duration"
    if len(distinct) < len(cells):
        return "text" if np.median([cell.count(" ") for cell in cells]) >= 5 else "label"
    return "text" if np.median([cell.count(" ") for cell in cells]) >= 3 else "id"


def _type_of_numbers(column: Column, cells: list[str]) -> Type:
    # "lat" and "y" also mean years, but no ages have so many digits, or lie so close.
    words = headers.words_of(column.name)
    precise = sum(bool(re.search(r"[.,]\d{3}|\d{5}|^-", cell)) for cell in cells)
    local = len({cell[:2] for cell in cells}) <= 2 and all(re.match(r"\d\d+[.,]\d", cell) for cell in cells)
    if words and words[-1] in _COORDINATES and (2 * precise > len(cells) or local):
        return "coordinate"
    years = all(re.fullmatch(r"(1[89]|20)\d\d(\.0)?|0", cell) for cell in cells)
    if years and re.search(r"(?i)year(?!s)|rok|jahr\b|ann[eé]e\b|año\b", column.name):
        return "year"
    counts_rows = len(cells) > 2 and cells[:20] == [str(row) for row in range(1, len(cells[:20]) + 1)]
    coded = re.search(r"(id|num|no|nr|number|code)$", " ".join(words)) and all(map(str.isdecimal, cells))
    return "id" if (counts_rows or coded) and not headers.names_a_role(column.name) else "amount"


def holds_words(column: Column) -> bool:
    """Labels. In a short file they may all differ, as ids do."""
    return type_of(column) == "label" or (type_of(column) == "id" and len(column.cells) <= 50)
