"""The columns of each kind of file, turned into typed rows."""

import shlex
from collections.abc import Callable

import numpy as np

from relfit.estimates import Note
from relfit.ingest.columns.causes import lifetime_states
from relfit.ingest.columns.cells import Cells
from relfit.ingest.columns.patterns import note_slices
from relfit.ingest.columns.places import GEOMETRY
from relfit.ingest.columns.stop_logs import read_outages
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import matches
from relfit.ingest.values import status
from relfit.ingest.values.numbers import parse_numbers, without_units
from relfit.records.set_aside import Reason
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import counted, number, quoted


def _count(cells: Cells, closing: Array | None = None) -> None:
    """The rows that are `closing` a watch count nothing, so theirs may be 0 or empty."""
    if "count" in cells:
        counts = cells.number("count", optional=closing is not None, whole=True)
        if closing is not None:
            counts = cells.values["count"] = np.where(closing & ~(counts > 0), 1.0, counts)
            cells.reject(np.isnan(counts), Reason("missing", quoted(cells.columns["count"].name)), "count")
        cells.screen.filter_out(counts == 0)


def _status(cells: Cells) -> np.ndarray | None:
    states = lifetime_states(cells.sheet, cells.columns, cells.options.failed)
    if states is None:
        cells.refuse_failed_without_status()
    else:
        cells.reject(np.isnan(states), Reason("status-missing"), "event" if "event" in cells else "cause")
    return states


def _lifetimes(cells: Cells) -> None:
    """Ages become `lower` and `upper`, as in Lifetimes. Dates stay dates until the window is known."""
    cells.assets(required=False)
    _count(cells)
    if "failed" in cells:
        _dated_lifetimes(cells)
        return
    cells.settle_unit("time", "lower", "upper", "entry")
    if "time" in cells:
        cells.amount("time")
        lower = upper = cells.values.pop("time")
    else:
        lower, upper = cells.amount("lower", optional=True), cells.amount("upper", optional=True)
        cells.reject(np.isnan(lower) & ~np.isfinite(upper), Reason("bounds-missing"), "lower")
        cells.reject(lower > upper, Reason("bounds-reversed"), "lower")
    states = _status(cells)
    if states is not None and "time" in cells:
        cells.reject(states == status.INTERVAL, Reason("interval-without-columns"), "time")
        if (left := states == status.LEFT).any():
            lower = np.where(left, 0.0, lower)
        upper = np.where(states == status.RUNNING, np.inf, upper)
    elif states is not None:
        running, unbounded = states == status.RUNNING, ~np.isfinite(upper)
        cells.reject(
            running & (lower > 0) & (upper > lower) & ~unbounded, Reason("running-with-bounds"), "upper"
        )
        cells.reject((states == status.INTERVAL) & unbounded, Reason("interval-open"), "upper")
        lower, upper = (
            np.where(running, np.where(unbounded, lower, upper), np.where(states == status.LEFT, 0.0, lower)),
            np.where(running, np.inf, np.where(unbounded, lower, upper)),
        )
    if "lower" in cells:
        lower, upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)
    if "entry" in cells:
        entry = cells.values["entry"] = np.nan_to_num(cells.amount("entry", optional=True))
        # A range that opens before the watch began is narrowed: the unit was alive at entry.
        cells.reject(np.where(np.isinf(upper), lower, upper) < entry, Reason("before-entry"), "entry")
        lower = np.maximum(lower, entry)
    cells.values.update(lower=lower, upper=upper)


def _dated_lifetimes(cells: Cells) -> None:
    cells.clock_unit("year")
    own_start = "installed" in cells
    cells.dates(("installed",) if own_start else (), ("failed", "retired"))
    values = cells.values
    if (states := _status(cells)) is not None:
        failed = states != status.RUNNING
        cells.reject(failed & np.isnan(values["failed"]), Reason("failure-undated"), "failed")
        # The date of a unit that did not fail is when it was last seen.
        seen = ~failed & ~np.isnan(values["failed"])
        for suffix, default in (("", np.nan), ("_year", 0.0)):
            values[f"retired{suffix}"] = np.where(
                seen, values[f"failed{suffix}"], values.get(f"retired{suffix}", default)
            )
        values["failed"] = np.where(failed, values["failed"], np.nan)
    else:
        column = cells.columns["failed"]
        cells.reject(column.unknown("0"), Reason("unknown", quoted(column.name)), "failed")


def _failure_counts(cells: Cells) -> Array:
    """A column that never says 0 leaves it blank, as a pivot table does. Without those rows, the time that
    passed without a failure would be lost.
    """
    column, counts = cells.columns["failures"], cells.number("failures", optional=True, whole=True)
    none = matches(column.text, "^[-–—.]*$") & (not (counts == 0).any())
    cells.reject(column.missing & ~none, Reason("missing", quoted(column.name)), "failures")
    if (none & cells.screen.keep).any():
        text = (
            f"{quoted(column.name)} is blank in {counted((none & cells.screen.keep).sum(), 'row')} and never "
            "0, so "
            "a blank was read as no failure. If it means unknown, give ⟦where "
            f"{shlex.quote(column.name + '!=')}⟧."
        )
        cells.sheet.notes.append(Note("blanks-assumed", text))
    cells.values["failures"] = np.where(none, 0.0, counts)
    return cells.values["failures"]


def _table(cells: Cells) -> None:
    cells.settle_unit("time", "exposure", "rate")
    cells.amount("time")
    if "rate" in cells:
        cells.values["rate"] = cells.number("rate") * cells.factor("rate", per=True)
        return
    failures = _failure_counts(cells)
    if "at_risk" in cells:
        cells.reject(failures > cells.number("at_risk"), Reason("more-than-at-risk"), "failures")
    elif "exposure" in cells:
        cells.reject((failures > 0) & (cells.amount("exposure") == 0), Reason("no-exposure"), "exposure")


def _events(cells: Cells) -> None:
    """Dates and plain times both become `time`."""
    cells.assets(required=not cells.options.snap)
    closing = status.end_rows(cells.columns["event"]) if "event" in cells else None
    _count(cells, closing)
    cells.refuse_failed_without_status()
    if closing is not None and "asset" not in cells and (closing & cells.screen.keep).sum() > 1:
        raise ReadingError(
            "asset-needed",
            f"{cells.sheet.source.name} has several End rows, so it is about several assets, but no column "
            "tells them apart.",
            "Name or add one, with ⟦{name} asset=NAME⟧.",
            option="column",
        )
    if "event" in cells:
        states = cells.values["event"] = status.event_status(
            cells.sheet, cells.columns["event"], cells.options.failed, cells.screen.keep
        )
        cells.screen.filter_out(states == status.RUNNING)
    else:
        cells.values["event"] = np.full(len(cells.sheet), status.FAILED)
    if "date" in cells:
        cells.clock_unit("year")
        cells.dates(("date",))
        cells.values.update(time=cells.values.pop("date"), time_year=cells.values.pop("date_year"))
        note_slices(cells)
    else:
        cells.settle_unit("time")
        cells.amount("time")


def _totals(cells: Cells) -> None:
    cells.assets(required=True)
    if "failure_rate" in cells:
        cells.settle_unit("failure_rate", "repair_rate")
        for role in ("failure_rate", "repair_rate"):
            if role in cells:
                cells.values[role] = cells.number(role) * cells.factor(role, per=True)
        return
    cells.settle_unit("uptime", "downtime")
    failures = _failure_counts(cells)
    cells.reject((failures > 0) & (cells.amount("uptime") == 0), Reason("no-uptime"), "uptime")
    if "downtime" not in cells:
        return
    if "repairs" in cells:
        repairs = np.where(
            np.isnan(given := cells.number("repairs", optional=True, whole=True)),
            np.where(failures > 0, np.nan, 0),
            given,
        )
        cells.reject(np.isnan(repairs), Reason("repairs-missing"), "repairs")
    else:
        repairs = failures
        cells.sheet.remarks.append("There is no column of repairs, so each failure counts as one repair.")
    downtime = cells.amount("downtime", optional=True)
    cells.reject(np.isnan(downtime) & (repairs > 0), Reason("downtime-missing"), "downtime")
    cells.values.update(repairs=repairs, downtime=np.nan_to_num(downtime))


def _inventory(cells: Cells) -> None:
    """Rows without a usable date or length are kept, as NaN: whether that matters depends on the records."""
    cells.assets(required=True)
    cells.dates((), ("installed", "retired"))
    if "length" not in cells:
        return
    column = cells.columns["length"]
    numbers, own_unit = without_units(column, units.KILOMETRES)
    lengths = parse_numbers(cells.sheet, numbers, cells.options.decimal)
    unit = (
        "m"
        if column.name == GEOMETRY["length"]
        else cells.options.length_unit or headers.length_unit(column.name)
    )
    if unit is None and np.isfinite(bare := lengths[np.isnan(own_unit)]).any():
        typical = float(np.nanmedian(bare))
        if typical > 10:
            raise ReadingError(
                "length-unit-unclear",
                f"The middle length in {quoted(column.name)} is {number(typical)}, which is unlikely to be "
                "in km.",
                "Give {option}: m, ft, km or mi.",
                option="length_unit",
                candidates=("m", "ft", "km", "mi"),
            )
        text = (
            f"{quoted(column.name)} names no unit and was read as km. If that is wrong, give ⟦length_unit⟧."
        )
        cells.sheet.notes.append(Note("unit-assumed", text))
    kilometres = cells.values["length"] = np.where((lengths > 0) & (lengths < 1e12), lengths, np.nan) * (
        np.where(np.isnan(own_unit), units.KILOMETRES[unit or "km"] * headers.multiple(column.name), own_unit)
    )
    if np.isfinite(kilometres).any() and not 0.002 <= (middle := float(np.nanmedian(kilometres))) <= 20:
        text = (
            f"As read, the middle length in {quoted(column.name)} is {number(1000 * middle)} m, which is odd "
            "for one asset. Every rate depends on it: check ⟦length_unit⟧."
        )
        cells.sheet.notes.append(Note("length-doubtful", text))


READERS: dict[str, Callable[[Cells], None]] = {
    "lifetimes": _lifetimes,
    "table": _table,
    "events": _events,
    "outages": read_outages,
    "totals": _totals,
    "inventory": _inventory,
}
