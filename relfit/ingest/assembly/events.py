"""Repeated failures: by age with an inventory, and by calendar time without."""

from dataclasses import replace

import numpy as np
from scipy import special

from relfit.estimates import Note
from relfit.ingest.assembly.inventory import Inventory, retirement, with_unwatched
from relfit.ingest.assembly.logs import asset_codes, log_bounds, look_alike, window_note, with_window
from relfit.ingest.columns.profiles import type_of
from relfit.ingest.columns.rows import Rows, Screen, repeated_rows
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.sheet import factorise
from relfit.ingest.options import Options
from relfit.ingest.values import status
from relfit.ingest.values.dates import end_of_year
from relfit.ingest.values.window import Window
from relfit.records.account import Account
from relfit.records.events import Events
from relfit.records.exposure import UNLISTED, Exposure
from relfit.records.set_aside import Reason
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, plain, quoted


def build_events(rows: Rows, inventory: Inventory | None, options: Options, window: Window) -> Events:
    since, until = log_bounds(rows.span, rows.dated, window)
    unit = units.SECONDS[rows.account.unit] if rows.dated else 1.0
    time, closing = rows.values["time"], rows.values["event"] == status.END
    by_year = rows.get("time_year", 0) > 0
    time = np.where(by_year, (time + end_of_year(time)) / 2, time) if by_year.any() else time
    log = Screen(rows)
    log.outside_window(~closing & ((time < since) | window.after(time, until)))
    inside = log.keep & ~closing

    if inventory is None:
        asset_of, names = asset_codes(rows)
        born, closed = np.full(len(names), since if rows.dated else 0.0), np.full(len(names), np.inf)
        size = np.ones(len(names))
    else:
        if not rows.dated:
            raise ReadingError(
                "dates-needed",
                "To join an inventory, events need dates.",
                "Give ⟦{name} date=NAME⟧.",
                option="column",
            )
        joined = inventory.join(log, options)
        asset_of, assets = joined.place, joined.assets
        names, born, closed = assets.values["asset"], assets.values["installed"], retirement(assets)
        size = assets.get("length", 1.0)
        # In the year of installation, a failure known only by its year came in what was left of it.
        year_end = end_of_year(rows.values["time"])
        time = np.where(
            by_year & (time <= born[asset_of]) & (year_end > born[asset_of]),
            (born[asset_of] + year_end) / 2,
            time,
        )
    ends = np.full(len(names), -np.inf)
    np.maximum.at(ends, asset_of[closing & log.keep], time[closing & log.keep])
    closed = np.where(np.isinf(ends), closed, np.minimum(closed, ends))
    shown = rows.account.columns.get("date") or rows.account.columns.get("time")
    log.set_aside(~closing & (time < born[asset_of]), Reason("event-before-installation"), shown)
    log.set_aside(~closing & (time > closed[asset_of]), Reason("event-after-watch"), shown)
    entry, leave = (np.maximum(born, since) - born) / unit, (np.minimum(closed, until) - born) / unit
    log.set_aside(~closing & (leave <= entry)[asset_of], Reason("not-at-risk"), shown)
    notes = _repeats(log, closing, options) + look_alike(names if inventory is None else ())

    account = log.account() if inventory is None else joined.account(log.account())
    if not np.isfinite(ends).all():
        notes += window_note(window, rows, since, until)
    if by_year.any():
        account = account.remarked("Events known only by their year stand at its middle.")
    kept = np.flatnonzero(log.keep & ~closing)
    account = with_window(account.warned(*notes), window, since, until, rows)
    listed_assets = Exposure(
        names=names,
        origin=(born - since) / unit,
        entry=entry,
        leave=leave,
        size=size,
        # On an age axis an End row is the asset's age today; on a calendar it takes the asset away.
        serving=size * ((closed >= until) | (not rows.dated)),
        asset_of=asset_of[kept],
        ages=(time[kept] - born[asset_of[kept]]) / unit,
        count=rows.get("count", 1.0)[kept],
        length=(until - since) / unit,
        retires=(closed - since) / unit if inventory is not None else None,
    )
    resolution = options.resolution or (units.DAY / unit if rows.dated else None)
    if resolution is None and (listed_assets.ages == 0).any():
        raise ReadingError(
            "age-zero",
            "An event is at time 0, which no rate can explain.",
            "Give {option}, the step to which times were rounded down.",
            option="resolution",
        )
    watched = np.flatnonzero(leave > entry)
    if not len(watched):
        raise ReadingError(
            "window-empty",
            "No asset was in service inside the window.",
            "Check {option}, ⟦until⟧ and the dates.",
            option="since",
        )
    exposure = listed_assets.take(watched, np.arange(len(kept)))
    if inventory is not None:
        per = "km" if "length" in joined.assets.values else "asset"
        account = replace(account.warned(*_late_start(account, exposure), *_vintage(exposure)), per=per)
        account = with_unwatched(account, names, born >= until, (leave <= entry) & (born < until))
        if account.counts and account.listing:
            account = replace(
                account,
                counts={**account.counts, (account.listing.file, "outside"): len(names) - len(watched)},
            )
        return Events(
            account,
            joined.attributes().take(watched),
            exposure,
            resolution,
            causes=rows.attributes.take(kept),
            unused=(time[inside & log.aside] - since) / unit,
        )
    described = np.flatnonzero((leave > entry)[asset_of])
    log_rows = np.searchsorted(watched, asset_of[described]), np.searchsorted(described, kept)
    account, exposure = _sized(account, exposure, rows, options, bool(np.isfinite(ends).any()))
    return Events(account, rows.attributes.take(described), exposure, resolution, log_rows)


def _repeats(log: Screen, closing: Array, options: Options) -> list[Note]:
    repeated = repeated_rows(log.rows) & ~closing & log.keep
    if options.dedupe:
        log.set_aside(repeated, Reason("repeated-event"))
    if options.dedupe or not repeated.any() or not (copies := _copies(log.rows, log.keep & ~closing)).any():
        return []
    text = (
        f"{counted(copies.sum(), 'event')} repeat an earlier one's asset, time and description (rows "
        f"{listed(log.rows.number[copies], 5)}), and are kept. If they are copies, ⟦dedupe⟧ keeps one row "
        "for "
        "each asset and time."
    )
    return [Note("repeated-rows", text)]


def _copies(rows: Rows, kept: Array) -> Array:
    """Rows that differ from an earlier one in their ids at most, if they are more than chance would bring."""
    sheet, times = rows.attributes.picked(), np.unique(rows.values["time"][kept])
    described = {
        f"column {n}": factorise(c.text)[0]
        for n, c in enumerate(sheet.columns[:100])
        if type_of(c) not in ("id", "empty")
    }
    copies = repeated_rows(replace(rows, values=rows.values | described)) & kept
    if len(times) < 2:
        return copies
    # A whole network's failures crowd on some days.
    if (step := np.diff(times).min()) >= 0.9 * units.DAY and rows.dated and "asset" not in rows.values:
        return np.zeros(len(rows), bool)
    # Dates are to the day at least, unless they are years or many of them lie whole months apart.
    coarse = rows.get("time_year", 0).any() or (step > 27 * units.DAY and len(times) > 5)
    step = min(step, units.DAY) if rows.dated and not coarse else step
    counts = np.bincount(asset_codes(rows)[0][kept])
    by_chance = counts @ (counts - 1) / 2 / (np.ptp(times) / step + 1)
    return np.asarray(copies & (special.gammainc(max(copies.sum(), 1), by_chance) < 0.05))


def _late_start(account: Account, events: Exposure) -> list[Note]:
    """A window that opens long before the records, unless their calendar has said so already."""
    clock, said = np.sort(events.clock), any(note.code == "window-doubtful" for note in account.notes)
    if said or len(clock) < 50 or clock[len(clock) // 100] < 0.2 * events.length:
        return []
    text = (
        f"The first {clock[len(clock) // 100] / events.length:.0%} of the window holds under 1% of the "
        "failures. If recording began later, move ⟦since⟧ to that date; otherwise the rates are too low "
        "and their rise is false."
    )
    return [Note("window-doubtful", text)]


def _vintage(events: Exposure) -> list[Note]:
    if events.leave.max() < 1.5 * events.length or np.ptp(events.origin) < 0.5 * events.length:
        return []
    text = (
        "No asset was watched through all the ages, so the old assets are also those of an earlier make. A "
        "trend with age may be a difference between vintages, and the worst old assets may be gone "
        "already. A back-test shows how much that matters for a forecast."
    )
    return [Note("age-or-vintage", text)]


def _sized(
    account: Account, events: Exposure, rows: Rows, options: Options, has_ends: bool
) -> tuple[Account, Exposure]:
    """What was at risk without an inventory: a length, a population, or the assets that the log names."""
    account, named = replace(account, axis="calendar" if rows.dated else "age"), "asset" in rows.values
    assert events.serving is not None
    if options.length or (options.population and not named):
        size = (
            options.population or float(options.length or 0) * units.KILOMETRES[options.length_unit or "km"]
        )
        share = size / len(events)
        shared = replace(events, size=events.size * share, serving=events.serving * share)
        return replace(account, per="km" if options.length else "asset"), shared
    if options.population:
        unlisted = options.population - len(events)
        if unlisted < 0:
            raise ReadingError(
                "population-too-small",
                f"⟦population⟧ is {plain(options.population)}, but the log names {len(events):,} assets.",
                option="population",
            )
        return replace(account, per="asset"), events.with_unlisted(UNLISTED, unlisted) if unlisted else events
    notes = _late_start(account, events)
    if named and not has_ends and len(events) > 1:
        text = (
            f"Rates are for one of the {len(events):,} assets that the log names, each taken as "
            "watched over the whole window. Assets that never failed are missing, so the rate may be too "
            "high: give ⟦inventory⟧, ⟦population⟧ or ⟦length⟧."
        )
        notes += [Note("no-survivors", text), *_part_time(events)]
    return replace(account.warned(*notes), per="asset" if named else ""), events


def _part_time(events: Exposure) -> list[Note]:
    """Assets whose events crowd into part of the window far more than chance allows."""
    size, clock = len(events), events.clock
    first, last = np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(first, events.asset_of, clock)
    np.maximum.at(last, events.asset_of, clock)
    count, share = np.bincount(events.asset_of, minlength=size), np.clip((last - first) / events.length, 0, 1)
    crowded = (count >= 10) & (share < 0.8) & (count * share ** np.maximum(count - 1, 0) < 1e-4 / size)
    if events.names is None or not crowded.any():
        return []
    text = (
        f"The events of {listed(map(quoted, events.names[crowded]), 5)} cover only part of the window. If "
        "these assets were not in service throughout, the rate is too low and its trend false: give an "
        "⟦inventory⟧ with dates."
    )
    return [Note("window-doubtful", text)]
