"""JSON and CSV as text."""

import csv
import io
import json
import re

from relfit.estimates import Json, strict
from relfit.report.table import Table


def json_text(document: Json) -> str:
    """Indented, but with each list of plain numbers on one line, as is each row of a very long table."""
    long = {
        key: rows for key, rows in document.items() if isinstance(rows, list | dict) and len(rows) > 1_000
    }
    text = json.dumps(document | {key: [] for key in long}, indent=2, allow_nan=False)
    text = re.sub(r"\[\n([-\d.e+,\s]+)\]", lambda match: f"[{' '.join(match[1].split())}]", text)
    spelt = json.JSONEncoder(allow_nan=False).encode
    for key, rows in long.items():
        lines = ",\n    ".join(
            (spelt({n: row})[1:-1] for n, row in rows.items()) if isinstance(rows, dict) else map(spelt, rows)
        )
        opens, closes = ("{", "}") if isinstance(rows, dict) else ("[", "]")
        text = text.replace(f'\n  "{key}": []', f'\n  "{key}": {opens}\n    {lines}\n  {closes}')
    return text


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    ):
        return "'" + value
    return strict(value)


def csv_text(table: Table) -> str:
    text, rows = io.StringIO(), table.records()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    # Excel takes a file for UTF-8 only if it is marked so.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()
