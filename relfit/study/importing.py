"""Reading an import's files, and applying them to a study."""

import datetime
import json
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from relfit.errors import InputError
from relfit.estimates import Note, distinct, strict
from relfit.ingest.assembly.logs import look_alike
from relfit.ingest.columns.calendar import Calendar
from relfit.ingest.columns.matching import with_join
from relfit.ingest.columns.rows import (
    Rows,
    merged_accounts,
    refuse_set_aside,
    require_alike,
    require_same_roles,
    whole_span,
)
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.formats.sources import Loaded, open_inventory
from relfit.ingest.options import Options, barred
from relfit.ingest.reader import (
    check_options,
    nothing_selected,
    open_all,
    parse_inventory,
    parse_rows,
    side_by_side,
)
from relfit.ingest.values.window import Window
from relfit.records.account import Account
from relfit.records.totals import Totals
from relfit.repairable.posteriors import Posteriors
from relfit.study import changes, contents, outage_store, row_store
from relfit.study.changes import RowCounts, Update
from relfit.study.corrections import (
    Export,
    RowChange,
    changes_of,
    correction_notes,
    differences,
    shrunk,
    tally_of,
)
from relfit.study.entries import Entry, ImportedFile, LifeBelief, Pooled, Snapshot, snapshot
from relfit.study.row_store import Tally
from relfit.study.state import State
from relfit.support import units
from relfit.support.words import counted


@dataclass(frozen=True)
class Request:
    sources: list[Loaded]
    inventory: Loaded | None
    given: Mapping[str, Any]
    settings: Mapping[str, Any]  # the fields of the state that priors and planned causes change
    estimator: str | None
    level: float
    replace: bool
    dry_run: bool


@dataclass(frozen=True)
class Prepared:
    """An import's files, read with the options of the state that it builds on."""

    base: State
    state: State
    files: list[Rows]
    inventory: Rows | None
    notes: list[Note]
    strict: bool
    export: Export | None


def prepare(request: Request, base: State) -> Prepared:
    options = base.options_with(request.given)
    if not request.sources and not base.kind:
        raise InputError("A new study needs a file of records. Give one to `relfit update`.")
    if not (request.sources or request.inventory or request.given or request.settings or request.estimator):
        raise InputError(
            "There is nothing to add. Give a file, or ⟦until⟧ to record a period without failures."
        )
    if request.replace and not (request.sources or request.inventory):
        raise InputError("⟦replace⟧ needs the file that is to replace the stored rows.")
    listing = None if request.inventory is None else open_inventory(request.inventory, options)
    if listing is not None:
        _check_late_inventory(listing, base, options)
    sheets = open_all(request.sources, options) if request.sources else []
    if sheets and not base.kind:
        options = with_join(sheets[0], listing, options)
    state, files = base.remembering(options), []
    for sheet in sheets:
        own = replace(options, column=_columns_for(sheet, state, request.given.get("column", {}), options))
        sheet = replace(sheet, familiar=bool(base.kind))
        parsed = parse_rows(sheet, listing, own, state.inventory_where, bool(base.inventory_columns))
        files.append(parsed.rows.with_cause_named(state.columns.get("cause")))
        state = replace(
            _admitting(state, files[-1]),
            inventory_where=state.inventory_where if state.kind else parsed.inventory_where,
        )
    if not base.kind and not any(len(rows) or rows.span for rows in files):
        raise nothing_selected(files[0], options)
    inventory = None if listing is None else parse_inventory(listing, options, state.zone)
    if inventory is not None:
        state = replace(state, inventory_columns={**state.inventory_columns, **inventory.account.columns})
    check_options(state.kind, options, bool(state.inventory_columns))
    window, span = Window.given(options, state.by_dates, state.zone), whole_span(files)
    state = state.grown(window, span)
    state = replace(state, **request.settings)
    state = replace(state, estimator=request.estimator or state.estimator)
    # With `replace`, bounds inside the study's window say what is replaced.
    notes = _window_notes(base, state, Window(None, None) if request.replace and base.kind else window, span)
    bounds = window if len(files) == 1 else Window()
    calendars = (Calendar.of(rows, bounds.since, bounds.until) for rows in files)
    notes += [
        note for own in calendars if own for note in own.notes(opening=not base.kind and len(files) == 1)
    ]
    notes += side_by_side(files)
    if state.kind not in ("events", "outages") and any(
        "" in rows.values.get("asset", [""]) for rows in files
    ):
        text = (
            "Rows that name no asset are recognised only in a repeat of the very same file. In overlapping "
            "exports they would be counted twice."
        )
        notes.append(Note("no-identity", text))
    export = Export.of(state, files, window if request.replace else None) if files else None
    return Prepared(base, state, files, inventory, notes, options.strict, export)


def _columns_for(sheet: Sheet, state: State, given: Mapping[str, str], options: Options) -> dict[str, str]:
    """A later export uses the columns of the earlier ones, unless it lacks one of them."""
    if not state.kind:
        return dict(options.column)
    unplayed = dict.fromkeys(barred(options.column), "")
    if all(name in sheet.headers for name in state.columns.values()) and set(given) <= set(state.columns):
        return {**state.columns, **unplayed, **given}
    return {
        role: name
        for role, name in options.column.items()
        if role in given or role in unplayed or not given or sheet.look_up(name)
    }


def _check_late_inventory(listing: Sheet, base: State, options: Options) -> None:
    for condition in options.conditions:
        if base.kind and not base.inventory_columns and listing.look_up(condition.column, prefixes=False):
            raise InputError(
                f"The study's ⟦where⟧ {condition} was applied to its records alone, so the assets that it "
                "leaves out would add their exposure. Start a new study, with the inventory in its first "
                "update."
            )


def _admitting(state: State, rows: Rows) -> State:
    """The state once it holds these rows, if they are of its sort."""
    account, zone = rows.account, rows.zone
    if state.kind:
        names = f"The study and {account.sources[0].name}"
        unit = state.unit if account.unit == units.UNKNOWN else account.unit
        require_alike((state.kind, state.unit, state.dated), (account.kind, unit, rows.dated), names)
        require_same_roles({*state.roles, *{"event"} & {*state.columns}}, rows.roles, names)
        zone = state.zone.joined(zone)
    roles = tuple(dict.fromkeys([*state.roles, *rows.values]))
    return replace(
        state,
        kind=account.kind,
        unit=state.unit or account.unit,
        dated=rows.dated,
        roles=roles,
        columns={**state.columns, **account.columns},
        zone_marks=zone.marks,
    )


def _window_notes(base: State, state: State, given: Window, span: tuple[float, float] | None) -> list[Note]:
    def show(moment: float, closing: bool = False) -> str:
        return state.zone.show(moment, closing) if state.dated else f"{moment:g}"

    notes = []
    if state.kind not in ("outages", "events"):
        return []
    if span and state.since is not None and span[0] < state.since:
        notes.append(
            f"Rows before the study's start, {show(state.since)}, are stored but not counted. To count "
            "them, give an earlier ⟦since⟧."
        )
    if span and state.until is not None and span[1] > state.until:
        notes.append(
            f"What lies after {show(state.until, state.open_end)} is stored, and will count once the window "
            "reaches it."
        )
    if (given.since is not None and given.since != state.since) or (
        given.until is not None and given.until != state.until
    ):
        notes.append(
            "The window only grows, so a bound that lies inside it was not applied. Use `relfit undo` to "
            "take one back."
        )
    ended = base.span[1] if base.until is None and base.span else base.until
    if ended is not None and given.since is not None and given.since > ended + units.DAY * state.dated:
        notes.append(
            f"The time from {show(ended)} to {show(given.since)} counts as free of failures. If its records "
            "are missing, import them."
        )
    found = [Note("window-doubtful", text) for text in notes]
    if state.until is None:
        text = (
            "The window ends with the last record. If the export is complete to a later day, run the "
            "update again with ⟦until⟧."
        )
        found.append(Note("window-assumed", text))
    return found


def estimates_now(db: sqlite3.Connection, state: State) -> Posteriors | None:
    return changes.estimates(contents.current_totals(db, state), state) if state.kind else None


def _life_now(db: sqlite3.Connection, state: State, level: float) -> tuple[LifeBelief | None, Sequence[Note]]:
    prior = state.stored_life_prior()
    return changes.life_belief(contents.records_of(db, state), prior, level) if prior else (None, ())


def snapshot_now(db: sqlite3.Connection, state: State, level: float) -> Snapshot | None:
    return snapshot(estimates_now(db, state), level, _life_now(db, state, level)[0])


def _store(
    db: sqlite3.Connection, number: int, prepared: Prepared, replacing: bool
) -> tuple[State, Tally, Tally | None, list[RowChange]]:
    """The state after storing the files; what became of their rows, and of the inventory's."""
    state, export, tally, listing = prepared.state, prepared.export, Tally(), Tally()
    missing = export.missing(db) if export and prepared.base.kind and not replacing else []
    if replacing and export:
        export.clear(db, number)
        missing = export.left_behind(db, number)
    for rows in prepared.files:
        if state.kind == "outages":
            outage_store.store(db, number, rows, tally)
            tally.added += row_store.store_ups(db, number, rows)
        else:
            row_store.store(db, number, "records", rows, tally)
        row_store.store_bystanders(db, number, rows)
    if prepared.inventory is not None:
        row_store.remove(db, number, row_store.versions(db, "inventory") if replacing else [])
        row_store.store(db, number, "inventory", prepared.inventory, listing)
    listed_rows = changes_of(differences(db, number, state, "inventory"), state) if prepared.inventory else []
    counts = tally_of(listed_rows, len(prepared.inventory)) if prepared.inventory else None
    if replacing:
        pairs = [pair for part in ("records", "up") for pair in differences(db, number, state, part)]
        rows_changed = changes_of(pairs, state)
        tally = tally_of(rows_changed, sum(len(rows) + len(rows.ups) for rows in prepared.files))
        state, missing = shrunk(db, state, pairs), [*rows_changed, *listed_rows, *missing]
    # An update without records is one of its inventory.
    tally = counts if counts and not prepared.files else tally
    return (
        state,
        replace(tally, conflicts=tally.conflicts + listing.conflicts * (not replacing)),
        counts,
        missing,
    )


def _asset_names(db: sqlite3.Connection, state: State, totals: Totals) -> Iterable[str]:
    if state.kind != "lifetimes":
        return list(totals.assets)
    return sorted({row.facts.get("asset", "") for row in row_store.versions(db, "records")})


def apply(
    db: sqlite3.Connection, number: int, prepared: Prepared, request: Request, paths: tuple[str, ...]
) -> Update:
    """Store import `number`. Any error leaves the transaction to be rolled back."""
    level, before = request.level, estimates_now(db, prepared.base)
    earlier = contents.stored_snapshot(db, level) or snapshot_now(db, prepared.base, level)
    state, tally, listing, rows_changed = _store(db, number, prepared, request.replace)
    after = estimates_now(db, state)
    assert after is not None and after.totals is not None
    read = _account(prepared)
    if read is not None:
        # Rows that were stored, but that the inventory or the window makes unusable.
        names = {source.name for source in read.sources}
        later = [item for item in after.totals.account.set_aside if item.file in names]
        read = replace(
            read,
            set_aside=(*read.set_aside, *later),
            window=after.totals.account.window,
            per=after.totals.account.per,
        )
        if prepared.strict:
            refuse_set_aside(read)
    found = changes.surprises(before, after)
    life, doubts = _life_now(db, state, level)
    notes = [
        *(note for note in after.notes if note.code == "prior-conflict"),
        *doubts,
        *(correction_notes(rows_changed, prepared.export, request.replace) if prepared.export else ()),
        *map(changes.surprise_note, found),
        *(read.notes if read else ()),
        *prepared.notes,
        *_tally_notes(tally, state),
    ]
    notes += look_alike(_asset_names(db, state, after.totals))
    notes += [note for note in after.totals.notes if note.code in ("filter-unmatched", "open-outage")]
    if state.kind == "outages" and not state.paired:
        notes += contents.open_outage_notes(db, state, after.totals)
    now = snapshot(after, level, life)
    assert now is not None
    entry = Entry(
        number,
        datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        [ImportedFile(source.name, source.sha256) for source in (read.sources if read else ())],
        tally.added,
        tally.changed,
        tally.unchanged,
        tally.removed,
        level,
        Pooled(now.data, now.pooled, now.life),
        strict(read),
        [item.to_dict() for rows in prepared.files for item in rows.account.set_aside],
        now.assets,
    )
    db.execute("INSERT INTO imports VALUES (?, ?, ?)", (number, state.dumps(), json.dumps(strict(entry))))
    return Update(
        entry,
        earlier,
        now,
        tuple(found),
        distinct(notes),
        paths,
        account=read,
        rows=tuple(rows_changed),
        dry_run=request.dry_run,
        posteriors=after,
        inventory=RowCounts(listing.added, listing.changed, listing.unchanged, listing.removed)
        if listing
        else None,
    )


def _account(prepared: Prepared) -> Account | None:
    accounts = [rows.account for rows in (*prepared.files, prepared.inventory) if rows is not None]
    if not accounts:
        return None
    state, files = prepared.state, prepared.files
    return replace(
        merged_accounts(*accounts),
        kind=state.kind,
        unit=state.unit,
        columns=state.columns,
        inventory_columns=state.inventory_columns,
        where=Options.of(state.options).where,
        rows=sum(rows.account.rows for rows in files),
        filtered=sum(rows.account.filtered for rows in files),
    )


def _tally_notes(tally: Tally, state: State) -> list[Note]:
    notes = []
    if conflicts := tally.conflicts:
        text = (
            f"The study held something else for {counted(conflicts, 'row')}. So that the order of imports "
            "cannot matter, the longer outage, the earlier failure, the larger uptime or the later date is "
            "kept. If this export corrects them, run the update again with ⟦replace⟧."
        )
        notes.append(Note("rows-conflict", text))
    if tally.stale and state.kind == "totals":
        text = (
            f"The study holds more uptime for {counted(tally.stale, 'row')}, and keeps it as the newer. "
            "Totals must be cumulative, not monthly; to correct them, give ⟦replace⟧."
        )
        notes.append(Note("rows-conflict", text))
    return notes
