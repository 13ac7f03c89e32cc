"""JSON and CSV as text."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from relfit.estimates import Estimate, Json, strict
from relfit.report.table import Columnar, Table, flat
from relfit.support.arrays import Array

# A table of more rows than this has one line of JSON for each.
_LONG = 1_000
# Rows written at a time, which bounds the memory that their cells take as separate texts.
_BLOCK = 20_000
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_spelt = json.JSONEncoder(allow_nan=False).encode


def _texts(values: Array, other: Callable[[Any], str]) -> list[str]:
    """A column's plain numbers as `repr` writes them, and anything else as `other` does."""
    if values.dtype.kind == "i":
        return list(map(str, values.tolist()))
    if values.dtype != float:
        # A unit is the same all the way down.
        return list(map(lru_cache(1, typed=True)(other), values.tolist()))
    import pyarrow as pa

    # Arrow finds the same digits several times faster. It differs on whole numbers and on exponents.
    numbers = pa.Array.from_buffers(pa.float64(), len(values), [None, pa.py_buffer(values.tobytes())])
    texts: list[str] = numbers.cast(pa.string()).to_pylist()
    same = (np.abs(values) >= 1e-4) & (np.abs(values) < 1e9) & (values != np.floor(values))
    for place, value in zip(np.flatnonzero(~same).tolist(), values[~same].tolist(), strict=True):
        texts[place] = repr(value) if math.isfinite(value) else other(value)
    return texts


def _blocks(rows: Columnar, other: Callable[[Any], str]) -> Iterator[Iterator[tuple[str, ...]]]:
    columns = flat(rows.fields).values()
    for first in range(0, len(rows), _BLOCK):
        yield zip(*(_texts(column[first : first + _BLOCK], other) for column in columns), strict=True)


def _pattern(fields: Mapping[str, Any]) -> str:
    """An object in JSON, with %s for each value."""
    members = (
        f"{_spelt(name).replace('%', '%%')}: {_pattern(own.to_dict()) if isinstance(own, Estimate) else '%s'}"
        for name, own in fields.items()
    )
    return f"{{{', '.join(members)}}}"


def _lines(rows: Any) -> str:
    if isinstance(rows, Columnar):
        pattern, blocks = _pattern(rows.fields), _blocks(rows, lambda value: _spelt(strict(value)))
        lines = (",\n    ".join(map(pattern.__mod__, block)) for block in blocks)
    elif isinstance(rows, dict):
        lines = (_spelt({name: row})[1:-1] for name, row in rows.items())
    else:
        lines = (_spelt(row) for row in rows)
    return ",\n    ".join(lines)


def json_text(content: Json) -> str:
    """Indented, but with each list of plain numbers on one line, as is each row of a very long table."""
    document = {
        key: own if isinstance(own, Columnar) and len(own) > _LONG else strict(own)
        for key, own in content.items()
    }
    long = {
        key: rows
        for key, rows in document.items()
        if isinstance(rows, list | dict | Columnar) and len(rows) > _LONG
    }
    text = json.dumps(document | {key: [] for key in long}, indent=2, allow_nan=False)
    text = re.sub(r"\[\n([-\d.e+,\s]+)\]", lambda match: f"[{' '.join(match[1].split())}]", text)
    parts = []
    for key, rows in long.items():
        before, text = text.split(f'\n  "{key}": []')
        opens, closes = ("{", "}") if isinstance(rows, dict) else ("[", "]")
        parts += [before, f'\n  "{key}": {opens}\n    ', _lines(rows), f"\n  {closes}"]
    return "".join([*parts, text])


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return strict(value)
    return (
        "'" + value
        if value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
        else value
    )


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _field(value: object) -> str:
    return "" if (cell := _cell(value)) is None else _quoted(str(cell))


def _csv_lines(rows: Iterable[Iterable[str]]) -> str:
    """Joined here, since the csv module takes longer over a line than its numbers take to write."""
    # A row of one empty cell must not look like a blank line.
    return "".join([(line or '""') + "\r\n" for line in map(",".join, rows)])


def csv_text(table: Table) -> str:
    if isinstance(table.rows, Columnar):
        names, blocks = list(flat(table.rows.fields)), map(_csv_lines, _blocks(table.rows, _field))
    else:
        rows = table.records()
        names = list(dict.fromkeys(name for row in rows for name in row))
        blocks = map(_csv_lines, [(map(_field, map(row.get, names)) for row in rows)])
    text = "".join([_csv_lines([map(_quoted, names)]), *blocks])
    # Excel takes a file for UTF-8 only if it is marked so.
    return text if text.isascii() else "\ufeff" + text
