"""What the reader sees, as a report, JSON and tables."""

import textwrap
from functools import partial

from relfit.analyses.inspect.plots import draw_calendar, draw_filled
from relfit.analyses.shared import account
from relfit.estimates import Json
from relfit.ingest.inspection import ColumnProfile, FileProfile, Inspection
from relfit.report import show
from relfit.report.document import Document, KeyFigure, Plot, Section
from relfit.report.notes import by_weight
from relfit.report.table import Column, Table, Tables
from relfit.results import content_of, document_of, tables_of
from relfit.support.words import counted, listed, plain, quoted
from relfit.wording import worded

_IN_PLOT = 12
_NAME, _TYPE, _ROLE = Column("name", "Column"), Column("type", "Type"), Column(lambda c: c.role or "", "Role")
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
    columns = [
        _NAME,
        _TYPE,
        _ROLE,
        Column(partial(_holds, most=12), "Holds"),
        Column("missing", "Empty", plain),
    ]
    table = Table(
        file.columns, columns, worded("Columns with few values give each with its count, for ⟦where⟧.")
    )
    return Section(f"The columns of {file.name}", [table], unfolded=len(file.columns) <= 20)


def _used(found: Inspection) -> Table:
    """Each column that has a role, and then those worth filtering on."""
    rows = sorted(
        (c for file in found.files for c in file.columns), key=lambda c: (c.role is None, not c.counts)
    )
    holds = Column(lambda column: textwrap.shorten(_holds(column, 4), 70, placeholder=" …"), "Holds")
    return Table(rows, [_NAME, _ROLE, _TYPE, holds])


def _periods(found: Inspection) -> Table:
    periods = zip(*found.calendar.periods, strict=True) if found.calendar else ()
    return Table([{"period": str(period), "rows": int(count)} for period, count in periods])


@content_of.register
def _content(found: Inspection) -> Json:
    named = {
        name: getattr(found, name) for name in ("kind", "files", "join", "questions", "command", "notes")
    }
    return named | {"data": found.records and account.data_of(found.records), "periods": _periods(found)}


@tables_of.register
def _tables(found: Inspection) -> Tables:
    columns = [(file.name, column) for file in found.files for column in file.columns]
    described = [{"file": file, **column, "examples": "; ".join(column.examples)} for file, column in columns]
    values = [
        {"file": file, "column": column.name, **value} for file, column in columns for value in column.counts
    ]
    own = {"columns": Table(described), "values": Table(values), "questions": Table(found.questions)}
    return own | {"periods": _periods(found), **account.set_aside_table(found.records)}


def _answer(found: Inspection) -> str:
    count, name = len(found.questions), found.files[0].name
    open_ = (
        f"{counted(count, 'question')} {'is' if count == 1 else 'are'} open."
        if count
        else "It can be read, but see the doubts first."
        if by_weight(found.notes).overturning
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
    if found.calendar:
        caption = "The rows in each period. Look for a late start, gaps and piles."
        lead = Plot(caption, partial(draw_calendar, calendar=found.calendar), 3.0)
    else:
        height = 1 + 0.22 * min(len(first.columns), _IN_PLOT)
        lead = Plot("How full the columns are.", partial(draw_filled, file=first, most=_IN_PLOT), height)
    guessed = " The rest assumes each question's first answer: check it." * bool(found.questions and records)
    document = Document(
        f"Inspection: {first.name}",
        f"{listed(f'{file.name} has {file.rows:,} rows' for file in found.files)}.{guessed}",
        findings,
        found.notes,
        [_columns(file) for file in found.files],
        lead=lead,
        figures=figures,
        table=_used(found),
        next_command=found.command if records else "",
    )
    return (
        account.with_account(document, records.account, records.failures, records.exposure)
        if records
        else document
    )
