"""Columns of dates: text in many forms, spreadsheet serials, epoch counts and bare years."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relfit.estimates import Note
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.sheet import Column, Sheet, as_arrow, factorise, if_else, matches, to_array
from relfit.ingest.values.days import ORDERS, Day, latest_short_year, read_day
from relfit.ingest.values.numbers import cleaned
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import listed, quoted

_MOMENT = (
    r"^(?P<day>.*?)(?:(?:,? +(?:at )?|t|_)(?P<hour>\d\d?)[:.h](?P<minute>[0-5]\d)"
    r"(?:[:.](?P<second>[0-6]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>[^\n]*))?$"
)
# Names such as IST, BST and CST mean different zones in different countries, so they are not read.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONE_HOURS |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_COMPACT = r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)[T ]?([0-2]\d)([0-5]\d)([0-5]\d)?$"
# 2024-05-01-08 and 2024-05-01-08.30.00
_HOUR_STAMP = r"^(\d{4}-\d\d-\d\d)[-_T ]([0-2]\d)(?:$|[-.:]([0-5]\d)(?:$|[-.]([0-5]\d)))"
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+([-+]\d\d:\d\d)?)?")
_SERIAL_OF_1970 = 25_569
FIRST_YEAR, LAST_YEAR = 1000, 2200


@dataclass(frozen=True, eq=False)
class Dates:
    """Seconds from 1970 as the clock on the wall showed them; NaN where missing or unreadable."""

    local: Array
    offset: Array  # seconds ahead of UTC, NaN if the cell names no zone
    year_only: Array
    missing: Array


def start_of_year(years: Array) -> Array:
    whole = np.nan_to_num(years, nan=1970).astype(np.int64) - 1970
    return np.where(
        np.isnan(years), np.nan, whole.astype("datetime64[Y]").astype("datetime64[s]").astype(float)
    )


def year_of(seconds: Array) -> Array:
    """The calendar year with the share of it that has passed: 2020.5 is early July."""
    moments = np.floor(np.nan_to_num(seconds, posinf=0)).astype(np.int64).astype("datetime64[s]")
    year = moments.astype("datetime64[Y]").astype(float) + 1970
    start = start_of_year(year)
    return np.asarray(year + (seconds - start) / (start_of_year(year + 1) - start))


_SPAN = start_of_year(np.array([FIRST_YEAR, LAST_YEAR], float))


def looks_dated(column: Column) -> bool:
    """Whether most cells are dates written out, as against numbers or words."""
    if column.head().floats is not None:
        return False
    days = [
        read_day(
            stamp[1]
            if (stamp := re.match(_HOUR_STAMP, cell))
            else re.split(r"[ T]\d\d?(?::|[.h]\d\d(?:\.\d\d)?$)", cell)[0]
        )
        for cell in column.sample()[:50]
        if not cell.isdecimal()
    ]
    return 2 * sum(bool(day.orders) or not math.isnan(day.fixed) for day in days) > len(column.sample()[:50])


def parse_dates(sheet: Sheet, column: Column, order: str | None) -> Dates:
    size = len(column.cells)
    offset, year_only, missing = np.full(size, np.nan), np.zeros(size, bool), column.missing
    if plain := _plain_iso(column):
        local, offset = plain
    else:
        local = np.full(size, np.nan)
        text = cleaned(column)
        if (matches(text, _COMPACT) | missing).all():
            text = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6")
            text = pc.replace_substring_regex(text, ":$", "")
        if any(re.match(_HOUR_STAMP, cell) for cell in column.sample()):
            text = pc.replace_substring_regex(text, _HOUR_STAMP, r"\1 \2:\3:\4")
            text = pc.replace_substring_regex(pc.replace_substring_regex(text, "::$", ":00"), ":$", "")
        numeric = matches(text, r"^-?\d+([.,]\d+)?([eE]\+?\d+)?$")
        if numeric.any():
            values = to_array(
                pc.cast(pc.replace_substring(text.filter(as_arrow(numeric)), ",", "."), pa.float64())
            )
            local[numeric], offset[numeric], year_only[numeric] = _from_numbers(sheet, column, values)
            missing = missing.copy()
            missing[numeric] = values == 0
        missing = missing | matches(text, r"^0+[-/.]0+[-/.]0+( [0:]+)?$")
        if len(rows := np.flatnonzero(~numeric & ~missing)):
            local[rows], offset[rows] = _from_text(sheet, column, rows, text.take(as_arrow(rows)), order)
    # 9999-12-31 and 0001-01-01 are how databases say "none".
    missing = missing | (local > 253_370_764_800) | (local == -62_135_596_800)
    return Dates(
        np.where((local >= _SPAN[0]) & (local < _SPAN[1]), local, np.nan), offset, year_only, missing
    )


def _plain_iso(column: Column) -> tuple[Array, Array] | None:
    """The common case, at Arrow's speed: local times, and offsets if every cell ends in one like +01:00."""
    found = [_ISO.fullmatch(cell) for cell in column.sample()[:20]]
    if column.typed or not all(found):
        return None
    text, offset = if_else(column.missing, None, column.text), np.full(len(column.cells), np.nan)
    if any(match and match[2] for match in found):
        codes, zones = factorise(pc.fill_null(pc.utf8_slice_codeunits(text, -6), as_arrow("")))
        text, offset = pc.utf8_slice_codeunits(text, 0, -6), np.array([_zone_offset(z) for z in zones])[codes]
    try:
        moments = pc.cast(text, pa.timestamp("us"))
    except pa.ArrowInvalid:
        return None
    local = to_array(pc.cast(pc.cast(moments, pa.int64()), pa.float64(), safe=False)) / 1e6
    return None if np.isinf(offset).any() else (local, offset)


def _from_numbers(sheet: Sheet, column: Column, values: Array) -> tuple[Array, Array, Array]:
    """What the numbers count is judged from the middle one; those that do not fit it are unreadable."""
    size = np.abs(values)
    typical = float(np.median(size[size > 0])) if size.any() else 0.0
    local, offset, year_only = (
        np.full(len(values), np.nan),
        np.full(len(values), np.nan),
        np.zeros(len(values), bool),
    )
    meaning = None
    if FIRST_YEAR <= typical < LAST_YEAR:
        years = np.where((values >= FIRST_YEAR) & (values < LAST_YEAR), values, np.nan)
        local, year_only = (
            start_of_year(np.floor(years)) + years % 1 * units.YEAR,
            bool(np.nansum(years % 1) == 0) & (years > 0),
        )
    elif LAST_YEAR <= typical < 110_000:
        # A bare year among serials would pass for a day in 1905.
        serials = np.where(
            (values > 60) & (values < 1e9) & ~((values >= 1800) & (values < 2100) & (values % 1 == 0)),
            values,
            np.nan,
        )
        local, meaning = (
            np.round((serials - _SERIAL_OF_1970) * units.DAY),
            "spreadsheet day numbers (1900 system)",
        )
    elif 1e7 <= typical < 2.2e7:
        days = [read_day(f"{value:.0f}").fixed for value in values]
        local, meaning = np.array(days), "YYYYMMDD"
    elif 2.2e7 <= typical < 1e19:
        names = ("seconds", "milliseconds", "microseconds", "nanoseconds")
        power = int(np.searchsorted([1e10, 1e13, 1e16], typical))
        local = np.where(size > 1e6 * 1000**power / 100, values / 1000**power, np.nan)
        offset, meaning = np.zeros(len(values)), f"{names[power]} since 1970 (UTC)"
    if meaning:
        sheet.remarks.append(f"Dates in {quoted(column.name)} were read as {meaning}.")
    return local, offset, year_only


def _zone_offset(text: str) -> float:
    """Seconds ahead of UTC; NaN for no zone, and infinity for one that cannot be read."""
    if not text or text in _ZONE_HOURS:
        return _ZONE_HOURS[text] * 3600.0 if text else math.nan
    zone = re.fullmatch(r"(?:utc|gmt)? ?([-+])([01]?\d):?([0-5]\d)?(?: [a-z]{3,4})?", text)
    return float(f"{zone[1]}1") * (int(zone[2]) * 3600 + int(zone[3] or 0) * 60) if zone else math.inf


def _from_text(
    sheet: Sheet, column: Column, rows: Array, text: pa.ChunkedArray, order: str | None
) -> tuple[Array, Array]:
    parts = pc.extract_regex(pc.utf8_lower(pc.replace_substring_regex(text, r"\s+", " ")), _MOMENT)

    def field(name: str) -> pa.ChunkedArray:
        return pc.fill_null(pc.struct_field(parts, name), as_arrow(""))

    def amount(name: str) -> Array:
        return to_array(
            pc.cast(pc.utf8_lpad(pc.replace_substring(field(name), ",", "."), 1, "0"), pa.float64())
        )

    codes, texts = factorise(field("day"))
    days = [read_day(day) for day in texts]
    examples = rows[np.unique(codes, return_index=True)[1]]
    chosen = _order(sheet, column, days, examples, order)
    if any(day.short_year for day in days):
        last = latest_short_year()
        remark = (
            f"Two-digit years in {quoted(column.name)} were read as {last - 99} to {last}. Earlier years "
            "need four digits."
        )
        sheet.notes.append(Note("century-assumed", remark))
    hour, morning, afternoon = amount("hour"), matches(field("half"), "a"), matches(field("half"), "p")
    twelve = morning | afternoon
    clock = (
        np.where(twelve, hour % 12 + 12 * afternoon, hour) * 3600 + amount("minute") * 60 + amount("second")
    )
    zone_codes, zones = factorise(field("zone"))
    offset = np.array([_zone_offset(zone) for zone in zones])[zone_codes]
    sound = (clock <= units.DAY) & ~(twelve & (hour > 12)) & ~np.isinf(offset)
    local = np.array([day.under(chosen) for day in days])[codes] + clock
    return np.where(sound, local, np.nan), np.where(sound, offset, np.nan)


def _possible(day: Day, text: str) -> frozenset[str]:
    """Year first with two digits is offered only for dashes; 21/03/04 needs `date_order` to be read so."""
    return day.orders if "-" in text else day.orders - {"ymd"}


def _order(sheet: Sheet, column: Column, days: list[Day], examples: Array, given: str | None) -> str:
    """The one order of day, month and year that the column allows."""
    open_days = {
        index: _possible(day, column.cell(examples[index])[:8])
        for index, day in enumerate(days)
        if day.orders
    }
    if given:
        against = [index for index in open_days if given not in days[index].orders]
        if against and not any(orders == {given} for orders in open_days.values()):
            cell = sheet.place(column, examples[against[0]])
            raise ReadingError(
                "date-order-wrong",
                f"⟦date_order {given}⟧ does not fit {cell}.",
                "Give the right order, or mend that date.",
                option="date_order",
            )
        return given
    open_days = {index: orders for index, orders in open_days.items() if orders}
    allowed = frozenset(ORDERS).intersection(*open_days.values())
    if not allowed:
        cells = {
            orders: sheet.place(column, examples[i]) for i, orders in open_days.items() if len(orders) < 3
        }
        clash = listed(cells[orders] for orders in sorted(cells, key=len)[:2])
        raise ReadingError(
            "date-order-mixed",
            f"Dates are written in different orders: {clash}.",
            "Mend them, or give {option}.",
            option="date_order",
        )
    _refuse_half_converted(sheet, column, days, open_days)
    if len(allowed) > 1:
        allowed = (allowed & _orders_elsewhere(sheet, column)) or allowed
    for index in open_days:
        if len({days[index].under(order) for order in allowed}) > 1:
            raise ReadingError(
                "date-order-unclear",
                f"{sheet.place(column, examples[index])} can be read in more than one order of day and "
                "month, and no other date settles it.",
                "Give {choices}.",
                option="date_order",
                candidates=[order for order in ORDERS if order in allowed],
            )
    return min(allowed)


def _orders_elsewhere(sheet: Sheet, column: Column) -> frozenset[str]:
    """The orders that the sheet's other date columns allow."""
    allowed = frozenset(ORDERS)
    for other in sheet.columns[:100]:
        if other is not column and looks_dated(other):
            for cell in pc.unique(pc.replace_substring_regex(other.text, r"[ T]\d\d?:.*", ""))[
                :20_000
            ].to_pylist():
                allowed &= _possible(read_day(cell), cell) or allowed
    return allowed


def _refuse_half_converted(
    sheet: Sheet, column: Column, days: list[Day], open_days: dict[int, frozenset[str]]
) -> None:
    """A spreadsheet set to the other order turns 03/04 into a (wrong) date and leaves 25/04 as text."""
    fixed = np.array([day.fixed for day in days if not math.isnan(day.fixed)]).astype("datetime64[s]")
    early = (fixed - fixed.astype("datetime64[M]")) < np.timedelta64(12, "D")
    if (
        column.native is not None
        and len(fixed) >= 2
        and early.all()
        and open_days
        and all(len(o) == 1 for o in open_days.values())
    ):
        raise ReadingError(
            "dates-half-converted",
            f"In {quoted(column.name)} of {sheet.source.name}, days up to the 12th are date cells and later "
            "days are text: a spreadsheet has probably swapped day and month in the date cells.",
            "Export the column again; if it is sound, confirm with {option}.",
            option="date_order",
        )


def placeholders(dates: Dates) -> tuple[Array, Array]:
    """The dates that programs write for "none": those that can be nothing else, and those that may be true.

    1900 and 1970 open a calendar, but are only suspect if they are far commoner than other New Year's Days.
    """

    def among(*days: str) -> Array:
        moments = np.array(days, "datetime64[s]").astype(float)
        return np.asarray(np.isin(np.floor(dates.local / units.DAY) * units.DAY, moments) & ~dates.year_only)

    if not (dates.local < units.DAY).any():
        return np.zeros(len(dates.local), bool), np.zeros(len(dates.local), bool)
    doubtful = among("1800-01-01", "1900-01-01", "1904-01-01", "1970-01-01")
    if doubtful.any():
        days = dates.local[np.isfinite(dates.local) & ~doubtful]
        others = np.unique(days[year_of(days) % 1 == 0], return_counts=True)[1]
        days, counts = np.unique(dates.local[doubtful], return_counts=True)
        doubtful &= np.isin(dates.local, days[counts > 3 * others.max(initial=0)])
    return among("1753-01-01", "1899-12-30", "1899-12-31"), doubtful


def end_of_year(seconds: Array) -> Array:
    """The end of the year that starts at each of these moments, whatever zone they are in."""
    years = np.round(seconds / units.YEAR) + 1970
    return np.asarray(seconds + start_of_year(years + 1) - start_of_year(years))
