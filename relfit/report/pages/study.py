"""The reports of a study's updates and history."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from relfit.bayes.summaries import BeliefSummary
from relfit.report import show
from relfit.report.document import Document, KeyFigure, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.pages.beliefs import availability_text, rate_text
from relfit.report.plots.study import draw_course
from relfit.report.views import document_of
from relfit.study.changes import History, Update
from relfit.study.entries import Headline, Import, Pooled
from relfit.support import units
from relfit.support.words import counted, listed, number, plain


def _cells(belief: BeliefSummary | Headline | None) -> list[str]:
    if belief is None:
        return ["–"] * 4
    return [
        plain(belief.failures),
        number(belief.uptime, 4),
        rate_text(belief.failure),
        availability_text(belief.availability),
    ]


def _headers(moment: Pooled) -> list[str]:
    return ["Failures", f"Uptime ({units.plural(moment.data.exposure_unit)})", "Failure rate", "Availability"]


def _until(moment: Pooled) -> str:
    window = moment.data.window
    return str(window.until) if window else "–"


def imports_section(imports: Sequence[Import]) -> Section:
    moments = [entry.after for entry in imports]
    rows = [
        [
            f"{entry.import_}: {listed((s.name for s in entry.sources), 3) or 'no file'}",
            _until(entry.after),
            f"{entry.added:,} / {entry.changed:,} / {entry.unchanged:,} / {entry.removed:,}",
            *_cells(entry.after.pooled),
        ]
        for entry in imports
    ]
    plot = Plot(
        "The pooled estimate after each import, with its interval.",
        partial(draw_course, moments=moments, names=[str(e.import_) for e in imports], axis="Import"),
        3.0,
    )
    return Section(
        "The study's imports",
        [
            plot,
            Table(
                "",
                ["Import", "Until", "Added / changed / unchanged / removed", *_headers(moments[-1])],
                rows,
                2,
            ),
        ],
    )


def _estimate_text(moment: Pooled | None) -> str:
    if moment is None:
        return "an empty study"
    pooled = moment.pooled
    if pooled.availability:
        return f"availability {availability_text(pooled.availability)}"
    return f"{rate_text(pooled.failure)} failures per {moment.data.exposure_unit}"


def _key_figure(label: str, moment: Pooled) -> KeyFigure:
    if up := moment.pooled.availability:
        return show.key_figure(label, availability_text(up), "available")
    return show.key_figure(
        label, rate_text(moment.pooled.failure), f"failures per {moment.data.exposure_unit}"
    )


@document_of.register
def history_document(history: History) -> Document:
    imports = history.imports
    if not imports:
        return Document("Study history", "", [("Imports", "The study is empty.")], (), None, [])
    found = [
        (
            "Now",
            f"After {counted(len(imports), 'import')}, the last on {imports[-1].time[:10]}: "
            f"{_estimate_text(imports[-1].after)}, pooled over all assets and ages.",
        )
    ]
    section = imports_section(imports)
    plot, table = section.items
    assert isinstance(plot, Plot) and isinstance(table, Table)
    hashes = [(source.name, source.sha256) for entry in imports for source in entry.sources]
    return Document(
        "Study history",
        f"A study of {imports[-1].after.data.kind}.",
        found,
        (),
        None,
        [replace(section, items=[table], unfolded=True)],
        hashes,
        plot,
        [
            KeyFigure("Imports", plain(len(imports)), f"to {_until(imports[-1].after)}"),
            _key_figure("Now", imports[-1].after),
        ],
        table,
    )


@document_of.register
def update_document(update: Update) -> Document:
    counts = (
        f"{counted(update.added, 'row')} added, {update.changed:,} changed, {update.removed:,} removed and "
        f"{update.unchanged:,} already known"
    )
    found = [
        ("Dry run", f"Nothing was written. The import would have {counts}.")
        if update.dry_run
        else ("Taken back" if update.undone else "Imported", f"Import {update.entry.import_}: {counts}."),
        ("Pooled estimate", f"From {_estimate_text(update.before)} to {_estimate_text(update.after)}."),
    ]
    if update.surprises:
        found.append(
            (
                "Look at",
                f"{listed((item.asset for item in update.surprises), 8)}: more new failures than the "
                "record made likely.",
            )
        )
    moments = update.moments
    latest = list(moments.values())[-1]
    pooled = Table(
        "Pooled over all assets and ages.",
        ["When", "Until", *_headers(latest)],
        [[name, _until(m), *_cells(m.pooled)] for name, m in moments.items()],
        2,
    )
    index = 3 if latest.pooled.availability else 2
    rows = []
    for name in dict.fromkeys(name for moment in moments.values() for name in moment.assets):
        before, after = (
            _cells(moment.assets.get(name) if moment else None) for moment in (update.before, update.after)
        )
        rows.append([name, before[0], after[0], before[index], after[index]])
    figure = _headers(latest)[index]
    assets = Table("", ["Asset", "Failures before", "after", f"{figure} before", "after"], rows)
    plot = Plot(
        "The pooled estimate, with its interval.",
        partial(draw_course, moments=list(moments.values()), names=list(moments), axis=""),
        2.6,
    )
    read = update.account
    changes = [
        [r.change, r.asset, r.before or "–", r.after or "–", f"{r.file}, row {r.row}"] for r in update.rows
    ]
    rows_table = Table("", ["Row", "Asset", "Before", "After", "From"], changes, 5)
    return Document(
        "Study: undo" if update.undone else "Study: update",
        f"A study of {latest.data.kind}.",
        found,
        update.notes,
        account.account_section(read) if read else None,
        [
            *[Section("The rows", [rows_table], unfolded=True)] * bool(update.rows),
            Section("Before and after", [pooled, assets], unfolded=True),
        ],
        account.hashes(read) if read else [],
        plot,
        [
            KeyFigure(
                "Rows added", plain(update.added), f"{update.changed:,} changed, {update.removed:,} removed"
            ),
            *(_key_figure(name.capitalize(), moment) for name, moment in moments.items()),
        ],
        rows_table if update.rows else assets if len(rows) > 1 else pooled,
    )
