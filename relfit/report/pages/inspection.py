"""The report of what the reader sees."""

import textwrap
from functools import partial

from relfit.ingest.inspection import ColumnProfile, FileProfile, Inspection
from relfit.report import show
from relfit.report.document import Document, KeyFigure, Plot, Section, Table
from relfit.report.doubts import ordered
from relfit.report.pages import account
from relfit.report.plots.inspection import draw_calendar, draw_filled
from relfit.report.views import document_of
from relfit.support.words import counted, listed, plain, quoted

_IN_PLOT = 12
_KINDS = {
    "lifetimes": "lifetimes of units that fail once",
    "table": "a table of failures by age",
    "events": "a log of failures",
    "outages": "a log of stops",
    "totals": "totals for each asset",
}


def _holds(column: ColumnProfile, most: int) -> str:
    counts = listed((f"{item.value} ({item.count:,})" for item in column.counts), most)
    return counts or "; ".join(column.examples[: 2 if most < 12 else 3])


def _columns(file: FileProfile) -> Section:
    rows = [[c.name, c.type, c.role or "", _holds(c, 12), f"{c.missing:,}"] for c in file.columns]
    table = Table(
        "Columns with few values give each with its count, for --where.",
        ["Column", "Type", "Role", "Holds", "Empty"],
        rows,
        4,
    )
    return Section(f"The columns of {file.name}", [table], unfolded=len(rows) <= 20)


def _used(found: Inspection) -> Table:
    """Each column that has a role, and then those worth filtering on."""
    columns = [(file, column) for file in found.files for column in file.columns]
    columns.sort(key=lambda item: (item[1].role is None, not item[1].counts))
    rows = [
        [c.name, c.role or "", c.type, textwrap.shorten(_holds(c, 4), 70, placeholder=" …")]
        for _, c in columns
    ]
    return Table("", ["Column", "Role", "Type", "Holds"], rows, 4)


def _answer(found: Inspection) -> str:
    count, name = len(found.questions), found.files[0].name
    open_ = (
        f"{counted(count, 'question')} {'is' if count == 1 else 'are'} open."
        if count
        else "It can be read, but see the doubts first."
        if ordered(found.notes).overturning
        else "It can be read as it is."
    )
    if found.records is None:
        return f"{name} cannot be read yet. {open_}"
    failures = (
        f", with {counted(found.records.failures, 'failure')} in use"
        if show.known(found.records.failures)
        else ""
    )
    return f"{name} {'seems to hold' if count else 'holds'} {_KINDS[found.records.kind]}{failures}. {open_}"


@document_of.register
def inspection_document(found: Inspection) -> Document:
    records, first = found.records, found.files[0]
    findings = [("Found", _answer(found)), *(("Question", question.text) for question in found.questions)]
    figures = [KeyFigure("Rows", f"{first.rows:,}", counted(len(first.columns), "column"))]
    if join := found.join:
        text = (
            f"{quoted(join.column)} joins the inventory's {quoted(join.inventory_column)}, for "
            f"{show.share(join.matched)} of the rows."
        )
        findings.append(("Join", text))
        figures.append(KeyFigure("In the inventory", show.share(join.matched), "of the rows"))
    if found.saved:
        findings.append(("Recipe", f"Saved as {found.saved}."))
    figures += [KeyFigure("Rows set aside", f"{len(records.account.set_aside):,}")] if records else []
    figures.append(KeyFigure("Open questions", plain(len(found.questions))))
    lead = (
        Plot(
            "The rows in each period. Look for a late start, gaps and piles.",
            partial(draw_calendar, calendar=found.calendar),
            3.0,
        )
        if found.calendar
        else Plot(
            "How full the columns are.",
            partial(draw_filled, file=first, most=_IN_PLOT),
            1 + 0.22 * min(len(first.columns), _IN_PLOT),
        )
    )
    guessed = " The rest assumes each question's first answer: check it." * bool(found.questions and records)
    return Document(
        f"Inspection: {first.name}",
        f"{listed(f'{file.name} has {file.rows:,} rows' for file in found.files)}.{guessed}",
        findings,
        found.notes,
        account.account_section(records.account, records.failures, records.exposure) if records else None,
        [_columns(file) for file in found.files],
        account.hashes(records.account) if records else (),
        lead,
        figures,
        _used(found),
        next_command=found.command if records else "",
    )
