"""Stop logs, and totals for each asset."""

from dataclasses import replace

import numpy as np

from relfit.estimates import Note
from relfit.ingest.assembly.inventory import Inventory, retirement
from relfit.ingest.assembly.logs import asset_codes, log_bounds, look_alike, window_note, with_window
from relfit.ingest.columns.rows import Rows, Screen
from relfit.ingest.errors import ReadingError
from relfit.ingest.options import Options
from relfit.ingest.values.window import Window
from relfit.records.attributes import Attributes, LogAttributes
from relfit.records.outages import Outages
from relfit.records.set_aside import Reason, SetAside
from relfit.records.stops import Stops
from relfit.records.totals import Totals
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, plain, quoted


def ticks(moments: Array | float, dated: bool) -> Array:
    """Whole milliseconds for dates, and millionths of the unit for an hour meter."""
    return np.asarray(np.round(np.multiply(moments, 1e3 if dated else 1e6)))


def tick_size(unit: str, dated: bool) -> float:
    return 1e-3 / units.SECONDS[unit] if dated else 1e-6


def watches(assets: Rows, since: float, until: float) -> tuple[Array, Array]:
    """The part of the window in which each asset of an inventory was in service."""
    opens = np.clip(np.nan_to_num(assets.get("installed", np.nan), nan=since), since, until)
    return opens, np.clip(retirement(assets), opens, until)


def closed_ends(rows: Rows) -> Array:
    """The ends, where an open outage that is listed again with an end has that end: exports may overlap."""
    start, end = rows.values["start"], rows.values["end"].copy()
    assets = rows.values.get("asset", np.zeros(len(rows)))
    twins = np.flatnonzero(np.isin(start, start[np.isinf(end)]))
    known = {(assets[row], start[row]): end[row] for row in twins if end[row] < np.inf}
    for row in np.flatnonzero(np.isinf(end)):
        end[row] = known.get((assets[row], start[row]), np.inf)
    return end


def _paired_across_files(rows: Rows) -> Rows:
    """Of a log of rows for going down and up: a stop that its own file leaves open ends when its asset next
    comes up in any. Rows that come up and end nothing are set aside.
    """
    start, end = rows.values["start"], closed_ends(rows)
    assets, still = rows.values.get("asset", np.full(len(rows), "")), np.flatnonzero(np.isinf(end))
    ended, opened = end.copy(), set(assets[still].tolist())
    ups = {
        name: np.append(end[assets == name], [up.moment for up in rows.ups if up.asset == name])
        for name in opened
    }
    for row in still:
        ended[row] = ups[assets[row]].min(where=ups[assets[row]] > start[row], initial=np.inf)
    known = set(zip(assets.tolist(), ended.round(3).tolist(), strict=True)) if rows.ups else set()
    idle = (
        SetAside(up.file, up.row, Reason("up-without-down"), up.value)
        for up in rows.ups
        if up.value and (up.asset, round(up.moment, 3)) not in known
    )
    account = replace(rows.account, set_aside=(*rows.account.set_aside, *idle))
    return replace(
        rows, account=account, values=rows.values | {"end": np.where(ended != end, ended, rows.values["end"])}
    )


def build_outages(rows: Rows, inventory: Inventory | None, options: Options, window: Window) -> Outages:
    rows = _paired_across_files(rows) if "event" in rows.account.columns else rows
    since, until = log_bounds(rows.span, rows.dated, window)
    start, end, log = rows.values["start"], closed_ends(rows), Screen(rows)
    log.outside_window((end < since) | window.after(start, until))
    if inventory is None:
        asset_of, names = asset_codes(rows)
        opens, closes = np.full(len(names), since), np.full(len(names), until)
        account, installed = log.account(), opens
        attributes: Attributes = LogAttributes(rows.attributes, asset_of, len(names), np.arange(len(names)))
    else:
        joined = inventory.join(log, options)
        if not rows.dated and {"installed", "retired"} & set(joined.assets.values):
            raise ReadingError(
                "dates-needed",
                "The inventory has dates but the stop log counts hours.",
                "Give the log as dates.",
            )
        asset_of, names = joined.place, joined.assets.values["asset"]
        opens, closes = watches(joined.assets, since, until)
        idle = (end < opens[asset_of]) | (start > closes[asset_of])
        log.set_aside(idle, Reason("not-in-service"), rows.account.columns["start"])
        account, attributes = joined.account(log.account()), joined.attributes()
        installed = np.nan_to_num(joined.assets.get("installed", np.nan), nan=since)
    # An open stop that is listed again with its end is that row's, whatever cause it had while open.
    used = np.flatnonzero(log.keep & (end == rows.values["end"]))
    asset_of, start, end = asset_of[used], start[used], end[used]
    stops = Stops(asset_of, ticks(start, rows.dated), ticks(end, rows.dated))
    merged = stops.merged()
    if joined_up := log.keep.sum() - len(merged[0]):
        account = account.remarked(
            f"Joined to another outage that overlaps or touches: {counted(joined_up, 'row')}."
        )
    notes = [
        *window_note(window, rows, since, until),
        *_meter_notes(rows, window, until),
        *_left_open(asset_of, start, end, names),
        *look_alike(names),
    ]
    account = with_window(account.warned(*notes), window, since, until, rows)
    first, last = ticks(np.array([since, until]), rows.dated).tolist()
    bounds = ticks(opens, rows.dated), ticks(closes, rows.dated)
    return Outages(
        account,
        names,
        stops,
        merged,
        *bounds,
        tick_size(account.unit, rows.dated),
        (first, last),
        ticks(installed, rows.dated),
        attributes,
        rows.attributes.take(used),
        np.array([source.name for source in rows.account.sources], object)[rows.file[used]],
        rows.number[used],
    )


def _meter_notes(rows: Rows, window: Window, until: float) -> list[Note]:
    """A log that begins far into its hour meter, which chance cannot explain."""
    if (
        rows.dated
        or window.since is not None
        or not rows.span
        or (1 - rows.span[0] / until) ** len(rows) > 1e-3
    ):
        return []
    text = (
        f"The window opens at 0, but the first stop is at {plain(rows.span[0])}. If the log began about "
        "then, "
        "give that reading as ⟦since⟧; otherwise the availability is far too high."
    )
    return [Note("window-doubtful", text)]


def _left_open(asset_of: Array, start: Array, end: Array, names: Array) -> list[Note]:
    """An outage that nobody closed swallows all the later ones."""
    opened, latest = np.full(len(names), np.inf), np.full(len(names), -np.inf)
    np.minimum.at(opened, asset_of[np.isinf(end)], start[np.isinf(end)])
    np.maximum.at(latest, asset_of, start)
    return [open_outage_note(names[opened < latest].tolist())] if (opened < latest).any() else []


def open_outage_note(names: list[str]) -> Note:
    text = (
        f"An outage of {listed(map(quoted, names), 5)} has no end, although later ones follow. The asset "
        "counts as down from then to the end of the window, which ruins its figures if the end was just "
        "forgotten: fill it in."
    )
    return Note("open-outage", text)


def build_totals(rows: Rows, inventory: Inventory | None, options: Options, window: Window) -> Totals:
    values, account = rows.values, rows.account
    if "asset" in values:
        asset_of, names = asset_codes(rows)
    else:
        asset_of, names = (
            np.arange(len(rows)),
            np.array([f"row {index + 1}" for index in range(len(rows))], object),
        )
    if repeats := len(rows) - len(names):
        twice = listed(map(quoted, names[np.bincount(asset_of) > 1]), 5)
        if "failure_rate" in values:
            raise ReadingError(
                "asset-listed-twice",
                f"Rates cannot be added up, and these assets have several rows: {twice}.",
                "Keep one each.",
            )
        text = (
            f"{counted(repeats, 'row')} of assets already listed ({twice}) were added to their totals. If "
            "the totals are cumulative, keep only the latest."
        )
        account = account.warned(Note("repeated-rows", text))
    sums = {
        role: np.bincount(asset_of, column, len(names)) for role, column in values.items() if role != "asset"
    }
    if "downtime" not in sums:
        sums.pop("repairs", None)
    attributes = LogAttributes(rows.attributes, asset_of, len(names), np.arange(len(names)))
    return Totals(account, names, sums.pop("failures", None), **sums, attributes=attributes)
