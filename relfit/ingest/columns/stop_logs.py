"""The columns of a stop log, turned into starts and ends."""

import math
import re

import numpy as np

from relfit.estimates import Note
from relfit.ingest.columns.cells import Cells
from relfit.ingest.columns.joins import is_bare_day, shares_its_day
from relfit.ingest.columns.rows import Up
from relfit.ingest.columns.twins import checked_end
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import Column
from relfit.ingest.values.changes import going_down, sampling_step
from relfit.ingest.values.dates import looks_dated
from relfit.ingest.values.numbers import parse_spans
from relfit.records.set_aside import Reason
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, quoted

_LONGEST_NIGHT = 16 * 3600


def _counts_hours(cells: Cells) -> bool:
    """Whether a stop log's start is a reading of an hour meter, not a date."""
    column = cells.columns["start"]
    numbers = [
        abs(float(c.replace(",", ".")))
        for c in column.sample()
        if re.fullmatch(r"-?\d+([.,]\d+)?([eE][-+]?\d\d?)?", c)
    ]
    if not numbers or looks_dated(column):
        return False
    serials, epochs = min(numbers) >= 25_000 and max(numbers) < 60_000, min(numbers) > 1e7
    return not epochs and (not serials or headers.time_unit(column.name) is not None)


def read_outages(cells: Cells) -> None:
    """`end` is infinite while the asset is still down."""
    cells.assets(required=True)
    cells.refuse_failed_without_status()
    if _counts_hours(cells):
        cells.settle_unit("start", "end")
        cells.unit = cells.unit or "hour"
        cells.amount("start")
        if "end" in cells:
            cells.amount("end", optional=True)
    else:
        cells.clock_unit("hour")
        cells.dates(("start",), ("end",))
        for role in ("start", "end"):
            if role in cells:
                cells.reject(cells.values.pop(f"{role}_year") > 0, Reason("year-only"), role)
    for role in ("end", "duration"):
        if role in cells:
            cells.reject(cells.columns[role].unknown("#n/a", "#na"), Reason("unknown", f"the {role}"), role)
    start = cells.values["start"]
    if "end" in cells:
        end = _ends(cells, start)
    elif "event" in cells:
        end = _paired(cells, start)
    else:
        lasts = _durations(cells) if "duration" in cells else _fixed_duration(cells)
        end = start + lasts * (units.SECONDS[str(cells.unit)] if cells.dated else 1.0)
        if cells.dated and "duration" in cells:
            cells.reject(end - start > 200 * units.YEAR, Reason("lasts-centuries"), "duration")
    cells.values["end"] = np.where(np.isnan(end), np.inf, end)
    if cells.dated and is_bare_day(cells.columns["start"]):
        _note_days_only(cells, start, end)


def _ends(cells: Cells, start: Array) -> Array:
    end = cells.values["end"]
    if shares_its_day(cells.columns["start"], cells.columns["end"]):
        overnight = end < start
        end = np.where(overnight, end + units.DAY, end)
        if (long := overnight & (end - start > _LONGEST_NIGHT) & cells.screen.keep).any():
            text = (
                "A stop whose end is earlier in the day than its start is taken to pass midnight. That "
                f"makes {counted(long.sum(), 'stop')} last over {_LONGEST_NIGHT // 3600} hours (rows "
                f"{listed(cells.sheet.row_numbers[long], 5)}). Check those times."
            )
            cells.sheet.notes.append(Note("long-outage", text))
    cells.reject(end < start, Reason("ends-before-start"), "end")
    if cells.dated and 2 * (end - start > units.YEAR / 2).sum() > np.isfinite(end).sum():
        first, last = (cells.columns[role].name for role in ("start", "end"))
        text = (
            "Most of these stops last over half a year. If they are service lives, give "
            f"⟦column {quoted(f'installed={first}')}⟧ ⟦column {quoted(f'failed={last}')}⟧."
        )
        cells.sheet.notes.append(Note("long-outage", text))
    return checked_end(cells, start, end) if cells.dated else end


def _durations(cells: Cells) -> Array:
    column = cells.columns["duration"]
    bare = any(re.fullmatch(r"[\d.,]+", cell) for cell in column.sample())
    if bare and not headers.time_unit(column.name) and not cells.options.unit:
        if re.search(r"[(\[]", column.name):
            raise ReadingError(
                "unit-unclear",
                f"The unit of {quoted(column.name)} is not one that relfit knows.",
                "Name it with {option}, such as minute.",
                option="unit",
                candidates=units.SECONDS,
            )
        text = f"{quoted(column.name)} names no unit and was read as hours. If that is wrong, give ⟦unit⟧."
        cells.sheet.notes.append(Note("unit-assumed", text))
    if not headers.counts_minutes(column.name) and _looks_sexagesimal(column):
        text = (
            f"No fraction in {quoted(column.name)} reaches .60, so 1.30 may mean an hour and a half. It was "
            "read as a decimal; if that is wrong, put (h.mm) in the header."
        )
        cells.sheet.notes.append(Note("unit-assumed", text))
    cells.amount("duration", optional=True)
    return cells.values.pop("duration")


def _looks_sexagesimal(column: Column) -> bool:
    """Quarters and halves say nothing. Of eight other decimals, all stay under .60 one time in sixty."""
    found = (re.fullmatch(r"\d+[.,](\d+)", cell) for cell in column.sample())
    digits = [match[1].ljust(2, "0") for match in found if match]
    telling = [part for part in digits if part not in ("00", "25", "50")]
    return len(telling) >= 8 and all(len(part) == 2 and part < "60" for part in telling)


def _fixed_duration(cells: Cells) -> float:
    """`duration` in the results' unit."""
    column = Column.of_text("", [given := str(cells.options.duration)])
    seconds = parse_spans(column, np.ones(1, bool), None, brief=True)[0]
    lasts = seconds / units.SECONDS.get(str(cells.unit), math.nan)
    if not 0 < lasts < 1e12:
        raise ReadingError(
            "duration-unclear",
            f"⟦duration⟧ {quoted(given)} is not a length of time that can be put in {cells.unit}.",
            "Give a number with its unit, such as ⟦{name} 30min⟧.",
            option="duration",
        )
    return float(lasts)


def _in_turn(assets: Array, moments: Array, down: Array) -> list[Array]:
    """Each asset's rows in order of time. At one moment, they keep the file's order of time."""
    rows = np.flatnonzero(~np.isnan(down) & ~np.isnan(moments))
    if len(rows) and moments[rows[0]] > moments[rows[-1]]:
        rows = rows[::-1]
    rows = rows[np.lexsort((moments[rows], assets[rows]))]
    return np.split(rows, np.flatnonzero(np.diff(assets[rows])) + 1)


def _paired(cells: Cells, moments: Array) -> Array:
    """One row for going down and another for coming up. The first kind stays, with its end."""
    column = cells.columns["event"]
    if (down := going_down(column, cells.options.failed, cells.sheet.familiar)) is None:
        raise ReadingError(
            "status-unclear",
            f"{quoted(column.name)} does not show both assets going down and assets coming up.",
            "Name the values that mean down with {option}. Each file must hold both sorts of row.",
            option="failed",
            candidates=column.names()[1],
        )
    cells.reject(column.missing, Reason("status-missing"), "event")
    cells.screen.filter_out(np.isnan(down))
    assets = cells.columns["asset"].names()[0] if "asset" in cells else np.zeros(len(down), np.intp)
    end, closing = np.full(len(down), np.inf), np.zeros(len(down), bool)
    usable, telling = cells.screen.keep & ~np.isnan(moments), np.ones(len(down), bool)
    if sampled := sampling_step(assets[usable], moments[usable]):
        cells.sampled = float(moments[usable].min()), float(moments[usable].max())
    for rows in _in_turn(assets, moments, np.where(cells.screen.keep, down, np.nan)):
        if sampled:
            # A state that repeats says nothing new.
            telling[rows[1:]] = np.diff(down[rows]) != 0
            rows = rows[telling[rows]]
        falls = down[rows] == 1
        downs, ups = np.flatnonzero(falls), np.flatnonzero(~falls)
        # If every fault has its own end, faults may overlap. Otherwise a repeated "down" says nothing new.
        balanced = len(downs) == len(ups) and (downs < ups).all()
        match = np.arange(len(downs)) if balanced else np.searchsorted(ups, downs)
        ended = match < len(ups)
        end[rows[downs[ended]]] = moments[rows[ups[match[ended]]]]
        closing[rows[ups[match[ended]]]] = True
    cells.screen.absorb(~telling)
    # The others may end a stop of another export.
    names, source = cells.values.get("asset", np.full(len(down), "")), cells.sheet.source.name
    cells.ups = tuple(
        Up(
            str(names[row]),
            float(moments[row]),
            source,
            int(cells.sheet.row_numbers[row]),
            "" if sampled else column.cell(row)[:80],
        )
        for row in np.flatnonzero((down == 0) & ~closing & cells.screen.keep).tolist()
    )
    cells.screen.absorb(down == 0)
    cells.sheet.remarks.append(
        f"{quoted(column.name)} is sampled at even steps; each state is taken to last until the next sample."
        if sampled
        else f"Rows for going down and coming up in {quoted(column.name)} were paired into outages."
    )
    return end


def _note_days_only(cells: Cells, start: Array, end: Array) -> None:
    kept = cells.screen.keep
    assets = cells.values["asset"][kept] if "asset" in cells else np.zeros(kept.sum())
    together = int(kept.sum()) - len(set(zip(assets.tolist(), start[kept].tolist(), strict=True)))
    if instant := together + int((end == start)[kept].sum()):
        text = (
            f"{quoted(cells.columns['start'].name)} has no time of day, so stops that begin on one day "
            "overlap and count as one, and a stop that ends on its first day takes no time. That touches "
            f"{counted(min(instant, kept.sum()), 'row')}. Add the clock with ⟦column start=DATE+CLOCK⟧."
        )
        cells.sheet.notes.append(Note("days-only", text))
