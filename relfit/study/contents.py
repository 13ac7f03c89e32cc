"""A study's contents inside one transaction: its state, its history, and its rows as records."""

import json
import sqlite3
from dataclasses import replace

import numpy as np

from relfit.estimates import Note
from relfit.ingest.assembly.inventory import Inventory
from relfit.ingest.assembly.logs import ALL, log_bounds
from relfit.ingest.assembly.outages import open_outage_note, tick_size, ticks
from relfit.ingest.columns.rows import Rows
from relfit.ingest.formats.headers import descriptions_among
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.options import Options, barred
from relfit.ingest.reader import build
from relfit.ingest.values.window import Window
from relfit.records.account import Account, Source
from relfit.records.base import Records
from relfit.records.outages import MUCH_OF_DOWNTIME, long_open_note
from relfit.records.planned import without_planned
from relfit.records.set_aside import Reason, SetAside
from relfit.records.totals import Totals
from relfit.repairable.posteriors import totals_of
from relfit.study import outage_store, row_store
from relfit.study.database import format_of
from relfit.study.entries import Entry, Snapshot
from relfit.study.state import State
from relfit.support.words import quoted

_INVENTORY_VALUES = {
    "asset": ("asset",),
    "installed": ("installed", "installed_year"),
    "retired": ("retired", "retired_year"),
    "length": ("length",),
}


def current_state(db: sqlite3.Connection) -> tuple[int, State]:
    """The number of the last import, 0 if there is none, and the state that it left."""
    last = (
        db.execute("SELECT number, state FROM imports ORDER BY number DESC LIMIT 1").fetchone()
        if format_of(db)
        else None
    )
    return (last[0], State.loads(last[1])) if last else (0, State())


def _entry(stored: str) -> Entry:
    """An import of format 1 could remove nothing, and one before format 3 had no prior for lives."""
    entry = {"removed": 0} | json.loads(stored)
    return Entry.from_json(entry | {"after": {"life": None} | entry["after"]})


def entries(db: sqlite3.Connection) -> list[Entry]:
    stored = db.execute("SELECT entry FROM imports ORDER BY number") if format_of(db) else ()
    return [_entry(entry) for (entry,) in stored]


def stored_snapshot(db: sqlite3.Connection, level: float) -> Snapshot | None:
    """The estimates that the last import left, if they are at this level."""
    last = db.execute("SELECT entry FROM imports ORDER BY number DESC LIMIT 1").fetchone()
    entry = _entry(last[0]) if last else None
    return Snapshot(**entry.after, assets=entry.assets) if entry and entry.level == level else None


def stored_rows(db: sqlite3.Connection, state: State) -> Rows:
    account = Account(state.kind, state.unit, columns=state.columns)
    if state.kind == "outages":
        rows = outage_store.load(
            db, account, state.dated, "asset" in state.roles, state.options.get("decimal")
        )
        if "cause" in state.columns and not rows.attributes.sheet.look_up(state.columns["cause"], False):
            columns = {role: name for role, name in state.columns.items() if role != "cause"}
            rows = replace(rows, account=replace(rows.account, columns=columns))
    else:
        rows = row_store.load(db, "records", account, state.roles, state.options.get("decimal"))
    return replace(
        rows,
        dated=state.dated,
        zone=state.zone,
        span=state.span,
        bystanders=row_store.bystanders(db),
        ups=row_store.ups(db),
    )


def _inventory(db: sqlite3.Connection, state: State) -> Inventory | None:
    if not state.inventory_columns:
        return None
    account = Account("inventory", columns=state.inventory_columns)
    roles = tuple(value for role in state.inventory_columns for value in _INVENTORY_VALUES.get(role, ()))
    rows = row_store.load(db, "inventory", account, roles, state.options.get("decimal"))
    # A study may be older than the roles that describe its assets. A column of blanks is not stored.
    stored, unplayed = rows.attributes.sheet, barred(state.options.get("inventory_column", {}))
    columns = state.inventory_columns | descriptions_among(stored.headers) | state.inventory_columns
    columns = {
        role: name
        for role, name in columns.items()
        if role in _INVENTORY_VALUES or (stored.look_up(name, False) and role not in unplayed)
    }
    rows = replace(rows, account=replace(rows.account, columns=columns))
    return Inventory(replace(rows, zone=state.zone), state.inventory_where)


def stored_sheets(db: sqlite3.Connection, state: State) -> list[Sheet]:
    inventory = _inventory(db, state)
    return [
        rows.attributes.sheet for rows in (stored_rows(db, state), *([inventory.rows] if inventory else []))
    ]


def records_of(db: sqlite3.Connection, state: State, window: Window | None = None) -> Records:
    records = build(
        stored_rows(db, state), _inventory(db, state), Options.of(state.options), window or state.window
    )
    return without_planned(records, state.planned) if state.planned else records


def with_provenance(records: Records, history: list[Entry], name: str, path: str) -> Records:
    """The records with an account of every file imported, and of the rows that could not be stored."""
    sources = {(s.name, s.sha256): Source(s.name, s.sha256, path) for entry in history for s in entry.sources}
    unreadable = dict.fromkeys(
        SetAside(item["file"], item["row"], Reason("stored", item["reason"]), item["value"])
        for entry in history
        for item in entry.unreadable
    )
    account = replace(
        records.account,
        sources=tuple(sources.values()),
        set_aside=(*unreadable, *records.account.set_aside),
        remarks=(f"From the study {name}, after import {len(history)}.", *records.account.remarks),
        counts={},
    )
    return replace(records, account=account)


def current_totals(db: sqlite3.Connection, state: State) -> Totals:
    """Each asset's counts and times. For a plain stop log, no stored outage need be read."""
    if state.kind != "outages" or state.inventory_columns or state.planned or state.paired:
        return totals_of(records_of(db, state))
    since, until = log_bounds(state.span, state.dated, state.window)
    opens, closes = (int(ticks(moment, state.dated)) for moment in (since, until))
    names = sorted({*outage_store.asset_names(db), *row_store.bystanders(db)}) or [ALL]
    failures, repairs, downtime = np.transpose(
        [outage_store.sums_within(db, name, opens, closes, state.open_end) for name in names]
    )
    tick, window = (
        tick_size(state.unit, state.dated),
        state.window.shown(since, until, state.dated, state.zone),
    )
    account = Account(state.kind, state.unit, window=window)
    return Totals(
        account,
        np.array(names, object),
        failures,
        (closes - opens - downtime) * tick,
        repairs,
        downtime * tick,
    )


def open_outage_notes(db: sqlite3.Connection, state: State, totals: Totals) -> list[Note]:
    """On outages without an end that hide later ones, or that the window's growth has made long."""
    names = outage_store.asset_names(db)
    if stuck := [name for name in names if outage_store.left_open(db, name)]:
        return [open_outage_note(stuck)]
    assert totals.downtime is not None
    closes = int(ticks(log_bounds(state.span, state.dated, state.window)[1], state.dated))
    downtime, notes = dict(zip(totals.assets.tolist(), totals.downtime.tolist(), strict=True)), []
    whole = sum(downtime.values())
    for name in names:
        if (start := outage_store.open_since(db, name)) is not None:
            # A planned stop is no downtime.
            still = min((closes - start) * tick_size(state.unit, state.dated), downtime.get(name, 0))
            if still > MUCH_OF_DOWNTIME * whole:
                notes.append(long_open_note(f"of {quoted(name)}", still, whole, state.unit))
    return notes
