"""Writing results out: the page, CSV tables, JSON, one plot, a notebook's display."""

import csv
import importlib
import io
import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

from relfit.errors import NoEstimateError
from relfit.report.document import Document
from relfit.results import Result, Row, strict
from relfit.support.files import PathLike, write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each result's page, by the name of its class. Loaded on demand, so that one command imports only its own.
_PAGES = {
    "Histogram": ("fitting.comparison", "histogram_document"),
    "Fit": ("fitting.comparison", "fit_document"),
    "Comparison": ("fitting.comparison", "comparison_document"),
    "Groups": ("fitting.groups", "groups_document"),
    "Prediction": ("fitting.prediction", "prediction_document"),
    "LoadRisk": ("fitting.prediction", "load_document"),
    "Fleet": ("bayes", "fleet_document"),
    "Update": ("study", "update_document"),
    "History": ("study", "history_document"),
    "System": ("systems", "system_document"),
}


def document_of(result: Result) -> Document:
    module, function = _PAGES[type(result).__name__]
    document: Document = getattr(importlib.import_module(f"relfit.report.pages.{module}"), function)(result)
    return document


def json_text(document: Row) -> str:
    """Indented, but with each list of plain numbers on one line."""
    text = json.dumps(document, indent=2, allow_nan=False)
    return re.sub(r"\[\n([-\d.e+,\s]+)\]", lambda match: f"[{' '.join(match[1].split())}]", text)


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, str) and (
        value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    ):
        return "'" + value
    return strict(value)


def csv_text(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    # Excel takes a file for UTF-8 only if it is marked so.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def write(
    result: Result,
    page: PathLike | None = None,
    csv_folder: PathLike | None = None,
    command: str | None = None,
) -> list[Path]:
    """Write all of the outputs, or none."""
    contents = {}
    if page is not None:
        from relfit.report.render.html import render_page

        contents[Path(page)] = render_page(document_of(result), command)
    if csv_folder is not None:
        contents |= {
            Path(csv_folder) / f"{name}.csv": csv_text(rows)
            for name, rows in result._tables().items()
            if rows
        }
    write_whole(contents, result._inputs())
    return list(contents)


def plot(result: Result, ax: "Axes | None") -> "Axes":
    main = next(document_of(result).plots(), None)
    if main is None:
        raise NoEstimateError("This result holds no estimate to draw.")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7.6, main.height), layout="constrained")[1]
    main.draw(ax)
    return ax


def notebook_html(result: Result) -> str:
    from relfit.report.render.html import render_fragment

    return render_fragment(document_of(result))
