"""The one reader: sources and options in, records out."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.ingest.assembly.events import build_events
from relfit.ingest.assembly.inventory import Inventory, positions
from relfit.ingest.assembly.lifetimes import build_lifetimes
from relfit.ingest.assembly.outages import build_outages, build_totals
from relfit.ingest.assembly.tables import build_table
from relfit.ingest.columns.attributes import labels_of
from relfit.ingest.columns.calendar import Calendar
from relfit.ingest.columns.causes import censored, tells_cause
from relfit.ingest.columns.cells import Cells, Roles
from relfit.ingest.columns.filters import meeting, occurs_in
from relfit.ingest.columns.joins import parts_of
from relfit.ingest.columns.kinds import READERS
from relfit.ingest.columns.matching import with_join
from relfit.ingest.columns.patterns import note_no_failures
from relfit.ingest.columns.places import snap, with_geometry
from relfit.ingest.columns.profiles import type_of
from relfit.ingest.columns.roles import find_inventory_roles, find_roles, refuse_swapped
from relfit.ingest.columns.rows import Rows, concatenated, refuse_set_aside, some_of
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.headers import WHOLLY, fit_to
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.formats.sources import each_source, load, open_inventory, open_sheets, unused_option
from relfit.ingest.options import DECLARED, INVENTORY, Condition, Options
from relfit.ingest.questions import asking
from relfit.ingest.values import status
from relfit.ingest.values.dates import end_of_year
from relfit.ingest.values.window import Window
from relfit.ingest.values.zones import Zone
from relfit.records.base import Records
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, plain, quoted

_BUILDERS = {
    "lifetimes": build_lifetimes,
    "table": build_table,
    "events": build_events,
    "outages": build_outages,
    "totals": build_totals,
}


@dataclass(frozen=True)
class Parsed:
    """Typed rows, and the `where` conditions that belong to the inventory."""

    rows: Rows
    inventory_where: tuple[str, ...] = ()


@dataclass(frozen=True)
class Opened:
    """The sheets of the sources and of the inventory, and the options with the columns that join them."""

    sheets: list[Sheet]
    listing: Sheet | None
    options: Options

    @classmethod
    def of(cls, source: Any, inventory: Any, options: Options) -> "Opened":
        if inventory is None and options.inventory_column:
            raise ReadingError(
                "options-conflict", "⟦inventory_column⟧ needs an ⟦inventory⟧ file.", option="inventory"
            )
        sheets = open_all(source, options)
        listing = None if inventory is None else open_inventory(inventory, options)
        if listing is not None:
            refuse_swapped(sheets[0], listing, options)
        return cls(sheets, listing, with_join(sheets[0], listing, options))


def read_records(source: Any, inventory: Any, given: Mapping[str, Any], old_window: bool = False) -> Records:
    """`given` are normalised options. With `old_window`, their `until` was meant for another export."""
    sources, listing = (
        [load(one) for one in each_source(source)],
        None if inventory is None else load(inventory),
    )
    rows, records = asking(
        lambda options: read_opened(Opened.of(sources, listing, Options.of(options))), given
    )
    return with_later_rows_noted(records, rows, given) if old_window else records


def with_later_rows_noted(records: Records, rows: Rows, given: Mapping[str, Any]) -> Records:
    if not rows.span:
        return records
    window = Window.given(Options.of(given), rows.dated, rows.zone)
    moments = next(
        (rows.values[role] for role in ("start", "time", "failed") if role in rows.values), np.zeros(0)
    )
    if window.until is None or not (later := int(window.after(moments, window.until).sum())):
        return records
    text = (
        f"The window that was kept ends with {given['until']}, which leaves out "
        f"{counted(later, 'later row')}, up to "
        f"{rows.zone.show(rows.span[1]) if rows.dated else plain(rows.span[1])}. If the export is newer, "
        "give a later ⟦until⟧."
    )
    return replace(records, account=records.account.warned(Note("rows-after-window", text)))


def read_opened(opened: Opened) -> tuple[Rows, Records]:
    listing, options = opened.listing, opened.options
    parts = [parse_rows(sheet, listing, options) for sheet in opened.sheets]
    rows = concatenated([part.rows for part in parts])
    if not len(rows) and rows.account.filtered and not rows.span:
        raise nothing_selected(rows, options)
    assets = None
    if listing is not None:
        assets = Inventory(parse_inventory(listing, options, rows.zone), parts[0].inventory_where)
    rows = replace(
        rows,
        account=rows.account.warned(
            *_idle_options(rows, assets, options), *side_by_side([part.rows for part in parts])
        ),
    )
    records = build(rows, assets, options, window_of(rows, assets, options))
    if options.strict:
        refuse_set_aside(records.account)
    return rows, records


def nothing_selected(rows: Rows, options: Options) -> ReadingError:
    hints = " ".join(note.text for note in rows.account.warnings if note.code == "filter-unmatched")
    return ReadingError(
        "nothing-selected",
        f"No rows are left after ⟦where {listed(options.where)}⟧. {hints or 'Loosen the filter.'}",
        option="where",
    )


def side_by_side(parts: Sequence[Rows]) -> Iterator[Note]:
    """Logs of one period that name no asset may be one for each asset."""
    spans = sorted(
        p.span for p in parts if p.span and p.account.kind != "lifetimes" and "asset" not in p.values
    )
    if any(later[0] < earlier[1] for earlier, later in itertools.pairwise(spans)):
        text = (
            "The files or sheets overlap in time and name no asset, so they are taken to be about one. If "
            "each is about its own, add a column that names it."
        )
        yield Note("column-not-used", text)


def _idle_options(rows: Rows, inventory: Inventory | None, options: Options) -> Iterator[Note]:
    """Released scripts may give these where they cannot act, so they are noted and not refused."""
    dates = rows.dated or inventory is not None
    lengths = options.length or (inventory is not None and "length" in inventory.rows.values)
    for option, acts, why in (
        ("inventory_sheet", inventory is not None, "there is no ⟦inventory⟧"),
        ("date_order", dates, "no dates were read"),
        ("timezone", dates, "no dates were read"),
        ("length_unit", lengths, "no lengths were read"),
    ):
        if getattr(options, option) and not acts:
            yield unused_option(option, why)


def open_all(source: Any, options: Options) -> list[Sheet]:
    sheets: list[Sheet] = []
    seen: dict[str, str] = {}
    for loaded in map(load, each_source(source)):
        if loaded.source.sha256 in seen:
            raise ReadingError(
                "file-repeated",
                f"{seen[loaded.source.sha256]} and {loaded.source.name} are the same.",
                "Give it once.",
            )
        seen[loaded.source.sha256] = loaded.source.name
        sheets += open_sheets(loaded, options)
    if not sheets:
        raise ReadingError("file-missing", "No file was given.", "Name a file of records.")
    return sheets


def window_of(rows: Rows, inventory: Inventory | None, options: Options) -> Window:
    """With an inventory the window is always in dates, even if the failures are given by age."""
    by_dates = inventory is not None and rows.account.kind == "lifetimes"
    return Window.given(options, rows.dated or by_dates, rows.zone)


def check_options(kind: str, options: Options, with_inventory: bool) -> None:
    given = vars(options) | {"inventory": with_inventory}
    for name, declared in (DECLARED | {"inventory": INVENTORY}).items():
        if given[name] and kind not in declared.kinds:
            raise ReadingError(
                "options-conflict",
                f"⟦{name}⟧ does not apply to {kind}, only to {listed(declared.kinds)}.",
                "Leave it out, or check ⟦kind⟧.",
                option=name,
            )
    if sum(map(bool, (with_inventory, options.population, options.length))) > 1:
        raise ReadingError(
            "options-conflict",
            "⟦inventory⟧, ⟦population⟧ and ⟦length⟧ each say what was at risk.",
            "Give only one.",
        )


def build(rows: Rows, inventory: Inventory | None, options: Options, window: Window) -> Records:
    check_options(rows.account.kind, options, inventory is not None)
    calendar = Calendar.of(rows, window.since, window.until)
    account = rows.account.warned(*calendar.notes()) if calendar else rows.account
    rows = replace(rows, account=replace(account, where=options.where))
    return _BUILDERS[rows.account.kind](rows, inventory, options, window)


def parse_inventory(sheet: Sheet, options: Options, zone: Zone) -> Rows:
    sheet, columns = with_geometry(sheet, find_inventory_roles(sheet, options).columns, options)
    return _typed(Cells(sheet, Roles("inventory", columns), options, zone), "inventory")


def parse_rows(
    sheet: Sheet,
    listing: Sheet | None,
    options: Options,
    inventory_where: Sequence[str] = (),
    stored_inventory: bool = False,
) -> Parsed:
    """A study may hold an inventory already, and know which conditions are about it."""
    roles = find_roles(sheet, options, listing is not None or stored_inventory)
    of_assets, of_rows, in_time = np.ones((3, len(sheet)), bool)
    theirs, other_causes = list(inventory_where), np.zeros(len(sheet), bool)
    for condition in options.conditions:
        if str(condition) in inventory_where:
            continue
        column = _own_column(condition, sheet, listing, roles, options)
        if column is None:
            theirs.append(str(condition))
        elif roles.kind in ("events", "outages") and _is_when(column, roles):
            in_time &= meeting(sheet, column, condition, options)
        elif roles.kind in ("events", "outages") and not _describes_assets(column, roles):
            of_rows &= meeting(sheet, column, condition, options)
        elif roles.kind == "lifetimes" and tells_cause(column, sheet, roles.columns, options.failed):
            other_causes |= ~meeting(sheet, column, condition, options)
        else:
            of_assets &= meeting(sheet, column, condition, options)
    everything, filtered = len(sheet), sheet
    elsewhere = _span_of_others(sheet, roles, np.flatnonzero(in_time & ~of_assets), options)
    of_assets &= in_time
    if not of_assets.all():
        kept = np.flatnonzero(of_assets)
        filtered, of_rows, roles = sheet.take(kept), of_rows[kept], roles.take(kept)
    # Rows that a filter on the kind of event leaves out still show that their asset was being watched.
    cells = Cells(filtered, roles, options, Zone(options.timezone))
    if roles.kind == "events" and "event" in roles.columns and not of_rows.all():
        of_rows |= status.end_rows(roles.columns["event"])
    cells.screen.filter_out(~of_rows)
    rows = _typed(cells, roles.kind, listing)
    if other_causes.any():
        rows = censored(rows, other_causes[of_assets][cells.screen.keep])
    left = everything - len(filtered)
    counts = Counter({(sheet.source.name, "read"): left, (sheet.source.name, "filtered"): left})
    account = replace(
        rows.account,
        rows=everything,
        filtered=rows.account.filtered + left,
        counts=counts + Counter(rows.account.counts),
    )
    span = _span(cells, roles.kind, of_rows)
    if span and elsewhere:
        # A list of lives opens with its own first unit.
        span = (
            span[0] if roles.kind == "lifetimes" else min(span[0], elsewhere[0]),
            max(span[1], elsewhere[1]),
        )
    rows = replace(rows, account=account, span=span)
    if "asset" in cells.values and roles.kind in ("events", "outages"):
        readable = np.isfinite(cells.values["time" if roles.kind == "events" else "start"])
        passed_over = ~of_rows | (cells.values.get("event", status.FAILED) == status.RUNNING)
        absent = {
            *cells.values["asset"][passed_over & readable],
            *(up.asset for up in cells.ups if not up.value),
        } - {""}
        rows = replace(rows, bystanders=tuple(sorted(absent and absent - set(rows.values["asset"]))))
    if (
        not len(rows)
        and not of_rows.any()
        and any(note.code == "filter-unmatched" for note in account.warnings)
    ):
        rows = replace(rows, span=None)
    return Parsed(rows, tuple(theirs))


def _typed(cells: Cells, kind: str, listing: Sheet | None = None) -> Rows:
    cells.reject_misaligned()
    READERS[kind](cells)
    if kind in ("lifetimes", "events", "outages"):
        note_no_failures(cells)
    unusable, usable = list(cells.screen.items), int(cells.screen.keep.sum())
    if cells.options.snap and kind == "events":
        snap(cells, None if listing is None else parse_inventory(listing, cells.options, cells.zone))
    rows = cells.rows()
    if len(unusable) > usable:
        unusable.sort(key=lambda item: item.row)
        raise ReadingError(
            "rows-unreadable",
            f"{len(unusable):,} of {counted(len(unusable) + usable, 'row')} cannot be read: "
            f"{some_of(unusable)}. The columns in use are "
            f"{listed((f'{r}={quoted(n)}' for r, n in rows.account.columns.items()))}.",
            "Check them, and ⟦kind⟧, ⟦decimal⟧ and ⟦date_order⟧.",
            option="column",
        )
    return rows


def _span(cells: Cells, kind: str, selected: Array) -> tuple[float, float] | None:
    """From the first moment of the selected assets to their last, of any sort of event that can be read."""
    roles = {
        "events": ("time",),
        "outages": ("start", "end"),
        "lifetimes": ("installed", "failed", "retired"),
    }
    counts = cells.screen.keep | ~selected
    moments = []
    for role in roles.get(kind, ()):
        if role in cells.values:
            usable = counts & np.isfinite(cells.values[role])
            moments.append(cells.values[role][usable])
            if f"{role}_year" in cells.values:
                # A millisecond short, so that the year's end is not the start of the next.
                moments.append(
                    end_of_year(cells.values[role][usable & (cells.values[f"{role}_year"] > 0)]) - 0.001
                )
    moments += [np.array(cells.sampled)]
    known, ups = np.concatenate(moments), [up.moment for up in cells.ups]
    return (
        (float(known.min() if len(known) else min(ups)), float(max([*ups, known.max(initial=-np.inf)])))
        if len(known) or ups
        else None
    )


def _span_of_others(sheet: Sheet, roles: Roles, rows: Array, options: Options) -> tuple[float, float] | None:
    """That of the assets which a filter leaves out. Their dates still show for how long the log was kept."""
    if not len(rows) or not {"date", "start", "failed"} & set(roles.columns):
        return None
    cells = Cells(
        replace(sheet.take(rows), notes=[], remarks=[]), roles.take(rows), options, Zone(options.timezone)
    )
    with suppress(InputError):
        READERS[roles.kind](cells)
        return _span(cells, roles.kind, np.ones(len(rows), bool)) if cells.dated else None
    return None


def _is_when(column: Column, roles: Roles) -> bool:
    """Whether a filter on the column picks a stretch of time, outside which nothing is counted."""
    own = any(column in parts_of(roles.columns[role]) for role in ("date", "start") if role in roles.columns)
    dated = type_of(column) in ("date", "year") and fit_to("date", column.name) == WHOLLY
    return dated or (own and type_of(column) in ("date", "year"))


def _describes_assets(column: Column, roles: Roles) -> bool:
    """Whether the column has one value for each asset, as a machine's type has and a stop's cause has not."""
    if "asset" not in roles.columns or column is roles.columns.get("cause"):
        return False
    assets, names = roles.columns["asset"].names()
    labels = labels_of(column)
    return len(np.unique(assets * len(labels.names) + labels.codes)) == len(names)


def _own_column(
    condition: Condition, sheet: Sheet, listing: Sheet | None, roles: Roles, options: Options
) -> Column | None:
    """The main file's column that a condition is about, or None if it is the inventory's."""
    theirs = None if listing is None else listing.look_up(condition.column, prefixes=False)
    own = sheet.look_up(condition.column, prefixes=theirs is None)
    if own is None:
        if listing is not None and listing.look_up(condition.column) is not None:
            return None
        known = [*sheet.headers, *(listing.headers if listing else [])]
        raise ReadingError(
            "column-unknown",
            f"⟦where⟧: there is no column {quoted(condition.column)}.",
            "{suggestion}",
            option="where",
            candidates=known,
            given=condition.column,
        )
    if listing is None or theirs is None or "asset" not in roles.columns:
        return own
    if occurs_in(listing, theirs, condition) and not occurs_in(sheet, own, condition):
        return None
    # If both files hold the same fact, filtering the log alone would keep the exposure of assets left out.
    codes, names = find_inventory_roles(replace(listing, notes=[]), options).columns["asset"].names()
    log_codes, log_names = roles.columns["asset"].names()
    rows = positions(np.array(log_names, object), np.array(names, object)[codes])[log_codes]
    ours, others = labels_of(own), labels_of(theirs)
    said = np.array([name.casefold() for name in ours.names], object)[ours.codes[rows >= 0]]
    listed_as = np.array([name.casefold() for name in others.names], object)[others.codes[rows[rows >= 0]]]
    if 2 * (said == listed_as).sum() <= len(said):
        return own
    sheet.remarks.append(
        f"{quoted(own.name)} is in both files and agrees, so ⟦where⟧ selects assets of the inventory."
    )
    return None
