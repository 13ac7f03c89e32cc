"""The columns of each kind of file, turned into typed rows."""

import re
from collections.abc import Callable

import numpy as np

from relfit.ingest.columns.cells import Cells
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.values import status
from relfit.ingest.values.date_and_time import shares_its_day
from relfit.ingest.values.dates import looks_dated
from relfit.ingest.values.numbers import parse_numbers
from relfit.records.set_aside import Reason
from relfit.results import Note
from relfit.support import units
from relfit.support.words import number, quoted


def _count(cells: Cells) -> None:
    if "count" in cells:
        cells.screen.filter_out(cells.number("count", whole=True) == 0)


def _refuse_failed_without_status(cells: Cells) -> None:
    if cells.options.failed and "event" not in cells:
        raise ReadingError(
            "status-needed",
            "--failed needs a status column.",
            "Name it with {option} event=NAME.",
            option="column",
        )


def _status(cells: Cells) -> np.ndarray | None:
    _refuse_failed_without_status(cells)
    if "event" not in cells:
        return None
    states = status.lifetime_status(cells.sheet, cells.columns["event"], cells.options.failed)
    cells.reject(np.isnan(states), Reason("status-missing"), "event")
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
        cells.reject(states == status.INTERVAL, Reason("interval-without-columns"), "event")
        if (left := states == status.LEFT).any():
            lower = np.where(left, 0.0, lower)
        upper = np.where(states == status.RUNNING, np.inf, upper)
    elif states is not None:
        running, unbounded = states == status.RUNNING, ~np.isfinite(upper)
        cells.reject(
            running & (lower > 0) & (upper > lower) & ~unbounded, Reason("running-with-bounds"), "event"
        )
        cells.reject((states == status.INTERVAL) & unbounded, Reason("interval-open"), "event")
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


def _table(cells: Cells) -> None:
    cells.settle_unit("time", "exposure", "rate")
    cells.amount("time")
    if "rate" in cells:
        cells.values["rate"] = cells.number("rate") * cells.factor("rate", per=True)
        return
    failures = cells.number("failures", whole=True)
    if "at_risk" in cells:
        cells.reject(failures > cells.number("at_risk"), Reason("more-than-at-risk"), "failures")
    elif "exposure" in cells:
        cells.reject((failures > 0) & (cells.amount("exposure") == 0), Reason("no-exposure"), "exposure")


def _events(cells: Cells) -> None:
    """Dates and plain times both become `time`."""
    cells.assets(required=True)
    _count(cells)
    _refuse_failed_without_status(cells)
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
    else:
        cells.settle_unit("time")
        cells.amount("time")


def _counts_hours(cells: Cells) -> bool:
    """Whether a stop log's start is a reading of an hour meter, not a date."""
    column = cells.columns["start"]
    numbers = [
        abs(float(c.replace(",", "."))) for c in column.sample() if re.fullmatch(r"-?\d+([.,]\d+)?", c)
    ]
    if not numbers or looks_dated(column):
        return False
    serials, epochs = min(numbers) >= 25_000 and max(numbers) < 60_000, min(numbers) > 1e7
    return not epochs and (not serials or headers.time_unit(column.name) is not None)


def _outages(cells: Cells) -> None:
    """`end` is infinite while the asset is still down."""
    cells.assets(required=True)
    if _counts_hours(cells):
        cells.settle_unit("start", "end")
        cells.unit, per_unit = cells.unit or "hour", 1.0
        cells.amount("start")
        if "end" in cells:
            cells.amount("end", optional=True)
    else:
        cells.clock_unit("hour")
        per_unit = units.SECONDS[str(cells.unit)]
        cells.dates(("start",), ("end",))
        for role in ("start", "end"):
            if role in cells:
                cells.reject(cells.values.pop(f"{role}_year") > 0, Reason("year-only"), role)
    start, last = cells.values["start"], "end" if "end" in cells else "duration"
    cells.reject(cells.columns[last].unknown(), Reason("unknown", f"the {last}"), last)
    if "end" in cells:
        end = cells.values["end"]
        if shares_its_day(cells.columns["start"], cells.columns["end"]):
            end = np.where(end < start, end + units.DAY, end)
        cells.reject(end < start, Reason("ends-before-start"), "end")
    else:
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
            text = (
                f"{quoted(column.name)} names no unit and was read as hours. If that is wrong, give --unit."
            )
            cells.sheet.notes.append(Note("unit-assumed", text))
        cells.amount("duration", optional=True)
        end = start + cells.values.pop("duration") * per_unit
        if cells.dated:
            cells.reject(end - start > 200 * units.YEAR, Reason("lasts-centuries"), "duration")
    cells.values["end"] = np.where(np.isnan(end), np.inf, end)


def _totals(cells: Cells) -> None:
    cells.assets(required=True)
    if "failure_rate" in cells:
        cells.settle_unit("failure_rate", "repair_rate")
        for role in ("failure_rate", "repair_rate"):
            if role in cells:
                cells.values[role] = cells.number(role) * cells.factor(role, per=True)
        return
    cells.settle_unit("uptime", "downtime")
    failures = cells.number("failures", whole=True)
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
    lengths = parse_numbers(cells.sheet, column, cells.options.decimal)
    unit = cells.options.length_unit or headers.length_unit(column.name)
    if unit is None and np.isfinite(lengths).any():
        typical = float(np.nanmedian(lengths))
        if typical > 10:
            raise ReadingError(
                "length-unit-unclear",
                f"The middle length in {quoted(column.name)} is {number(typical)}, which is unlikely to be "
                "in km.",
                "Give {option} m, ft, km or mi.",
                option="length_unit",
                candidates=("m", "ft", "km", "mi"),
            )
        text = (
            f"{quoted(column.name)} names no unit and was read as km. If that is wrong, give --length-unit."
        )
        cells.sheet.notes.append(Note("unit-assumed", text))
    cells.values["length"] = np.where((lengths > 0) & (lengths < 1e12), lengths, np.nan) * (
        units.KILOMETRES[unit or "km"] * headers.multiple(column.name)
    )


READERS: dict[str, Callable[[Cells], None]] = {
    "lifetimes": _lifetimes,
    "table": _table,
    "events": _events,
    "outages": _outages,
    "totals": _totals,
    "inventory": _inventory,
}
