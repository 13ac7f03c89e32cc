"""Writing results out: the page, CSV tables, a workbook, JSON, one plot, a notebook's display."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from relfit.errors import InputError, NoEstimateError
from relfit.report.doubts import ordered
from relfit.report.render.data import csv_text
from relfit.report.views import content_of, document_of, tables_of
from relfit.results import SCHEMA, Json, Result, strict
from relfit.support import checks
from relfit.support.files import PathLike, write_whole
from relfit.version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def json_data(result: Result) -> Json:
    data: Json = strict({"schema": SCHEMA, "version": __version__, **content_of(result)})
    return data


def frame(result: Result, table: str | None) -> Any:
    import pandas as pd

    tables = tables_of(result)
    return pd.DataFrame(tables[checks.choice("table", table or next(iter(tables)), tables)])


def write(
    result: Result,
    page: PathLike | None = None,
    csv_folder: PathLike | None = None,
    command: str | None = None,
    workbook: PathLike | None = None,
    full: bool = False,
) -> list[Path]:
    """Write all of the outputs, or none."""
    contents: dict[Path, str | bytes] = {}
    if page is not None and workbook is not None and Path(page).absolute() == Path(workbook).absolute():
        raise InputError("--report and --xlsx name the same file. Give each its own.")
    if workbook is not None:
        from relfit.report.render.workbook import workbook_bytes

        document = document_of(result)
        said = [
            *document.findings,
            *((note.code, note.text) for tier in ordered(document.notes) for note in tier),
        ]
        summary = [
            {"topic": topic, "text": text} for topic, text in [(document.title, document.summary), *said]
        ]
        contents[Path(workbook)] = workbook_bytes({"summary": summary, **tables_of(result)})
    if page is not None:
        from relfit.report.render.html import render_page

        contents[Path(page)] = render_page(document_of(result), command, full)
    if csv_folder is not None:
        contents |= {
            Path(csv_folder) / f"{name}.csv": csv_text(rows)
            for name, rows in tables_of(result).items()
            if rows
        }
    write_whole(contents, result.inputs)
    return list(contents)


def plot(result: Result, ax: "Axes | None") -> "Axes":
    document = document_of(result)
    if (main := document.main or document.lead) is None:
        raise NoEstimateError("This result holds no estimate to draw.")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7.6, main.height), layout="constrained")[1]
    main.draw(ax)
    return ax


def notebook_html(result: Result) -> str:
    from relfit.report.render.html import render_fragment

    return render_fragment(document_of(result))
