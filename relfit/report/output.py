"""Documents and tables as what is written out. Each renderer loads its libraries only when it is used."""

from pathlib import Path
from typing import TYPE_CHECKING

from relfit.errors import InputError, NoEstimateError
from relfit.report.document import Document
from relfit.report.notes import by_weight
from relfit.report.render.data import csv_text
from relfit.report.table import Table, Tables
from relfit.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def refuse_same(page: PathLike | None, workbook: PathLike | None) -> None:
    if page is not None and workbook is not None and Path(page).absolute() == Path(workbook).absolute():
        raise InputError("⟦report⟧ and ⟦xlsx⟧ name the same file. Give each its own.")


def workbook(document: Document, tables: Tables) -> bytes:
    """The findings and notes on the first sheet, and then the tables."""
    from relfit.report.render.workbook import workbook_bytes

    notes = ((note.code, note.text) for note in by_weight(document.notes).every)
    said = [(document.title, document.summary), *document.findings, *notes]
    summary = Table([{"topic": topic, "text": text} for topic, text in said])
    sheets = {
        name: Table([{column.header: column.value(row) for column in own.columns} for row in own.rows])
        for name, own in document.sheets().items()
    }
    return workbook_bytes({"summary": summary, **sheets, **tables})


def page(document: Document, command: str | None, full: bool) -> str:
    from relfit.report.render.html import render_page

    return render_page(document, command, full)


def csv_files(folder: Path, tables: Tables) -> dict[Path, str]:
    return {folder / f"{name}.csv": csv_text(table) for name, table in tables.items() if table.rows}


def plot(document: Document, ax: "Axes | None") -> "Axes":
    if (main := document.main or document.lead) is None:
        raise NoEstimateError("This result holds no estimate to draw.")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7.6, main.height), layout="constrained")[1]
    main.draw(ax)
    return ax


def notebook_html(document: Document) -> str:
    from relfit.report.render.html import render_fragment

    return render_fragment(document)
