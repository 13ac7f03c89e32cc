"""A study's updates and history as reports, JSON and tables."""

from collections.abc import Sequence
from functools import partial

from relfit.analyses.shared import account
from relfit.analyses.shared.phrases import availability_text, rate_text
from relfit.analyses.shared.priors import life_prior_findings, rate_prior_findings
from relfit.analyses.study.plots import draw_moments
from relfit.estimates import Json
from relfit.report import show
from relfit.report.document import Document, KeyFigure, Plot, Section
from relfit.report.table import Column, Table, Tables, keyed
from relfit.results import content_of, document_of, tables_of
from relfit.study.changes import History, RowCounts, Update
from relfit.study.entries import Import, Pooled
from relfit.support import units
from relfit.support.words import counted, listed, plain


def _belief_columns(moment: Pooled, belief: str) -> list[Column]:
    """Of the summary that a row holds under this name."""
    return [
        Column(f"{belief}.failures", "Failures", plain),
        Column(f"{belief}.uptime", "Uptime", show.digits(4), units.plural(moment.data.exposure_unit)),
        Column(f"{belief}.failure", "Failure rate", rate_text, f"per {moment.data.exposure_unit}"),
        Column(f"{belief}.availability", "Availability", availability_text),
    ]


def _life_columns(life: str) -> list[Column]:
    return [
        Column(f"{life}.prior.factor", "Factor", show.estimate),
        Column(f"{life}.b10", "B10", show.estimate),
    ]


def imports_table(imports: Sequence[Import]) -> Table:
    def counts(row: Json) -> str:
        return " / ".join(f"{row[name]:,}" for name in ("added", "changed", "unchanged", "removed"))

    columns = [
        Column(
            lambda row: f"{row['import']}: {listed((s.name for s in row['sources']), 3) or 'no file'}",
            "Import",
        ),
        Column("after.data.window.until", "Until"),
        Column(counts, "Added / changed / unchanged / removed", show.worked_out),
        *(_belief_columns(imports[-1].after, "after.pooled") if imports else ()),
        *_life_columns("after.life"),
    ]
    return Table([entry | {"files": ", ".join(s.name for s in entry.sources)} for entry in imports], columns)


def imports_plot(imports: Sequence[Import]) -> Plot:
    moments = {str(entry.import_): entry.after for entry in imports}
    draw = partial(draw_moments, moments=moments, axis="Import")
    return Plot("The pooled estimate after each import, with its interval.", draw, 3.0)


def _rows_table(update: Update) -> Table:
    columns = [
        Column("change", "Row"),
        Column("asset", "Asset"),
        Column(lambda row: row.before or "–", "Before"),
        Column(lambda row: row.after or "–", "After"),
        Column(lambda row: f"{row.file}, row {row.row}", "From"),
    ]
    return Table(update.rows, columns)


@content_of.register
def _update_content(update: Update) -> Json:
    stored = ("import", "sources", "added", "changed", "unchanged", "removed", "data")
    own = ("undone", "dry_run", "rows", "before", "after", "surprises", "inventory", "notes")
    return {key: update.entry[key] for key in stored} | {name: getattr(update, name) for name in own}


@tables_of.register
def _update_tables(update: Update) -> Tables:
    moments = update.moments.items()
    return {
        "pooled": Table(keyed("when", {name: moment.pooled for name, moment in moments})),
        "assets": Table(
            [{"when": name, **row} for name, moment in moments for row in keyed("asset", moment.assets)]
        ),
        "rows": _rows_table(update),
        "surprises": Table(update.surprises),
        "set_aside": Table(update.entry.data["set_aside"] if update.entry.data else []),
    }


@content_of.register
def _history_content(history: History) -> Json:
    return {"imports": history.imports, "notes": []}


@tables_of.register
def _history_tables(history: History) -> Tables:
    return {"imports": imports_table(history.imports)}


def _estimate_text(moment: Pooled | None) -> str:
    if moment is None:
        return "an empty study"
    if life := moment.life:
        if life.prior.factor:
            return f"{show.estimate(life.prior.factor)} times the rate of {life.prior.source}"
        return f"a tenth failing by {show.estimate(life.b10)} {units.plural(moment.data.unit)}"
    pooled = moment.pooled
    if pooled.availability:
        return f"availability {availability_text(pooled.availability)}"
    return f"{rate_text(pooled.failure)} failures per {moment.data.exposure_unit}"


def _key_figure(label: str, moment: Pooled) -> KeyFigure:
    if life := moment.life:
        words = (
            "times the prior's rate"
            if life.prior.factor
            else f"{units.plural(moment.data.unit)} to a tenth failed"
        )
        return show.key_figure(label, show.estimate(life.prior.factor or life.b10), words)
    if up := moment.pooled.availability:
        return show.key_figure(label, availability_text(up), "available")
    return show.key_figure(
        label, rate_text(moment.pooled.failure), f"failures per {moment.data.exposure_unit}"
    )


@document_of.register
def _history_document(history: History) -> Document:
    if not (imports := history.imports):
        return Document("Study history", "", [("Imports", "The study is empty.")], (), [])
    last, table = imports[-1].after, imports_table(imports)
    now = (
        f"After {counted(len(imports), 'import')}, the last on {imports[-1].time[:10]}: "
        f"{_estimate_text(last)}, pooled over all assets and ages."
    )
    until = last.data.window.until if last.data.window else "–"
    return Document(
        "Study history",
        f"A study of {last.data.kind}.",
        [("Now", now)],
        (),
        [Section("The study's imports", [table], unfolded=True)],
        hashes=[(source.name, source.sha256) for entry in imports for source in entry.sources],
        lead=imports_plot(imports),
        figures=[KeyFigure("Imports", plain(len(imports)), f"to {until}"), _key_figure("Now", last)],
        table=table,
    )


def _before_and_after(update: Update, latest: Pooled) -> Table:
    moments = {"before": update.before, "after": update.after}
    names = dict.fromkeys(name for moment in update.moments.values() for name in moment.assets)
    rows = [
        {"asset": name} | {when: m and m.assets.get(name) for when, m in moments.items()} for name in names
    ]
    before, after = (_belief_columns(latest, when) for when in moments)
    columns = [Column("asset", "Asset")]
    for place in (0, 3 if latest.pooled.availability else 2):
        columns += [
            own[place]._replace(label=f"{own[place].label} {when}")
            for when, own in (("before", before), ("after", after))
        ]
    return Table(rows, columns)


@document_of.register
def _update_document(update: Update) -> Document:
    def told(own: Update | RowCounts) -> str:
        return (
            f"{counted(own.added, 'row')} added, {own.changed:,} changed, {own.removed:,} removed and "
            f"{own.unchanged:,} already known"
        )

    counts = told(update)
    if update.inventory:
        alone = len(update.entry.sources) == 1
        counts += ", in the inventory" if alone else f"; and in the inventory {told(update.inventory)}"
    found = [
        ("Dry run", f"Nothing was written. The import would have {counts}.")
        if update.dry_run
        else ("Taken back", f"Import {update.entry.import_} was taken back. It had {counts}.")
        if update.undone
        else ("Imported", f"Import {update.entry.import_}: {counts}."),
        ("Pooled estimate", f"From {_estimate_text(update.before)} to {_estimate_text(update.after)}."),
    ]
    if update.after and update.after.life:
        found += life_prior_findings(update.after.life.prior, update.after.data.unit)
    elif (now := update.posteriors) and now.checks:
        found += rate_prior_findings(now.prior, now.checks, now.unit, units.plural(now.unit))
    if update.surprises:
        names = listed((item.asset for item in update.surprises), 8)
        found.append(("Look at", f"{names}: more new failures than the record made likely."))
    moments = update.moments
    latest = list(moments.values())[-1]
    columns = [
        Column("when", "When"),
        Column("data.window.until", "Until"),
        *_belief_columns(latest, "pooled"),
        *_life_columns("life"),
    ]
    pooled = Table(keyed("when", moments), columns, "Pooled over all assets and ages.")
    assets, rows = _before_and_after(update, latest), _rows_table(update)
    sections = [Section("The rows", [rows], unfolded=True)] * bool(update.rows)
    added = KeyFigure(
        "Rows taken back" if update.undone else "Rows added",
        plain(update.added),
        f"{update.changed:,} changed, {update.removed:,} removed",
    )
    document = Document(
        "Study: undo" if update.undone else "Study: update",
        f"A study of {latest.data.kind}.",
        found,
        update.notes,
        [*sections, Section("Before and after", [pooled, assets], unfolded=True)],
        lead=Plot(
            "The pooled estimate, with its interval.", partial(draw_moments, moments=moments, axis=""), 2.6
        ),
        figures=[added, *(_key_figure(name.capitalize(), moment) for name, moment in moments.items())],
        table=rows if update.rows else assets if len(assets.rows) > 1 else pooled,
    )
    return account.with_account(document, update.account) if update.account else document
