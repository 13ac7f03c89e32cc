"""Columns that only together say one thing: a date and its clock; day, month and year; hours and minutes."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import Column, Sheet, as_arrow, factorise, from_texts, if_else, matches
from relfit.ingest.values.clocks import clock_text, fits_clock, is_time_of_day, may_be_clock, surely_clock
from relfit.ingest.values.dates import looks_dated
from relfit.support.words import listed

_MIDNIGHT = r"[ T]00:00(:00(\.0+)?)?(Z|\+00(:00)?)?$"
_NO_CLOCK = re.compile(
    r"\b(id|code|no|nr|num\w*|cost|response|travel|labou?r|wait\w*|lead|elapsed|"
    r"worked|duree|duracion|trwania)\b|dauer"
)
_SERIAL = re.compile(r"([1-7][0-9]{4})(\.0+)?")
_CALENDAR = (
    "year|yr|yyyy|jahr|rok|annee|ano",
    "month|mon|mo|mm|monat|miesiac|mois|mes",
    "day|dd|tag|dzien|jour|dia",
)


@dataclass(frozen=True, eq=False)
class Compound(Column):
    parts: tuple[Column, ...] = ()


def parts_of(column: Column) -> tuple[Column, ...]:
    own = column.parts if isinstance(column, Compound) else ()
    return (column, *(inner for part in own for inner in parts_of(part)))


def spare_columns(sheet: Sheet, columns: Mapping[str, Column]) -> list[Column]:
    return _free(sheet.columns, columns)


def is_bare_day(column: Column) -> bool:
    compact = all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d|[0./-]+", cell) for cell in column.sample())
    if (
        column.sample()
        and headers.fit_to("date", column.name)
        and all(map(_SERIAL.fullmatch, column.sample()))
    ):
        return True
    # An empty column is one of days if its header says so: no stop may have ended yet.
    dated = looks_dated(column) or (compact and bool(column.sample() or headers.fit_to("date", column.name)))
    return dated and not any(
        re.search(r":|\d[-T ]\d\d(?:[.h]\d\d|$)", re.sub(_MIDNIGHT, "", cell)[9:]) for cell in column.sample()
    )


def _day_text(cell: str) -> str:
    """The day in a spelling that a time can follow."""
    if serial := _SERIAL.fullmatch(cell):
        return str(np.datetime64("1899-12-30") + np.timedelta64(int(serial[1]), "D"))
    return re.sub(f"{_MIDNIGHT}|^0+$", "", cell)


def with_clock(day: Column, clock: Column, needs_clock: bool = False) -> Compound:
    """With `needs_clock`, a day without a time is no moment at all. Nor is 00:00:00 without a day."""
    codes, texts = factorise(day.text)
    days, times = (
        pa.chunked_array([from_texts(list(map(_day_text, texts))).take(as_arrow(codes))]),
        clock_text(clock),
    )
    text = if_else(
        clock.missing, clock.text if needs_clock else days, pc.binary_join_element_wise(days, times, " ")
    )
    nothing = (day.missing | matches(days, "^$")) & matches(times, "^[0:]+$")
    return Compound(f"{day.name} + {clock.name}", if_else(nothing, days, text), None, (day, clock))


def shares_its_day(start: Column, end: Column) -> bool:
    """Whether one column of days serves both, so that an end before its start lies past midnight."""
    return " + " in end.name and start.name.split(" + ")[0] == end.name.split(" + ")[0]


def complete_moments(sheet: Sheet, columns: dict[str, Column], offered: list[Column]) -> None:
    """Give each day its time of day, and each time of day its day, from the `offered` columns."""
    bare = [role for role in ("date", "start", "end") if role in columns and is_bare_day(columns[role])]
    clocks = _clocks_for({role: columns[role] for role in bare}, sheet, _free(offered, columns))
    columns |= {role: with_clock(columns[role], clock) for role, clock in clocks.items()}
    for role in ("date", "start", "end"):
        told = fits_clock if role == "end" and isinstance(columns.get("start"), Compound) else may_be_clock
        if role in columns and told(own := columns[role]) and not _is_meter(own):
            days = [column for column in _free(offered, columns) if is_bare_day(column)]
            found = [day for day in days if headers.fit_to(role, day.name)]
            if not found and role == "end" and isinstance(start := columns["start"], Compound):
                found = [day for day in days if _follows(sheet, day, own)] or [start.parts[0]]
            general = [day for day in days if headers.fit_to("date", day.name) == headers.WHOLLY]
            found = found or [day for day in days if _follows(sheet, day, own)] or general or days
            if len(found) == 1:
                columns[role] = with_clock(found[0], own, needs_clock=True)


def _is_meter(column: Column) -> bool:
    return not surely_clock(column) and bool(re.search(r"(?i)hours|meter|\(h\)|\[h\]", column.name))


def _free(offered: list[Column], columns: Mapping[str, Column]) -> list[Column]:
    taken = [part for column in columns.values() for part in parts_of(column)]
    return [column for column in offered if column not in taken]


def _follows(sheet: Sheet, day: Column, clock: Column) -> bool:
    return (parts_of(day)[-1], clock) in itertools.pairwise(sheet.columns)


def _names_clock(column: Column) -> bool:
    return re.search(r"(?i)time|zeit|heure|hora|godz|\bora\b|tijd|hh", column.name) is not None


def spare_clocks(columns: list[Column]) -> list[Column]:
    """Those that may tell the time of day, and not how long something took."""
    others = ("duration", "downtime", "uptime", "asset")
    free = [
        column
        for column in columns
        if fits_clock(column)
        and not any(headers.fit_to(role, column.name) for role in others)
        and not _NO_CLOCK.search(" ".join(headers.words_of(column.name)))
    ]
    sure = [c for c in free if is_time_of_day(c) or (_names_clock(c) and may_be_clock(c))]
    # Digits under an unknown header may be codes, unless there is a pair: one for each end.
    digits = [c for c in free if c not in sure and (may_be_clock(c) or _names_clock(c))]
    return [
        c
        for c in free
        if c in sure or (c in digits and len(sure + digits) == 2 and any(map(surely_clock, sure + digits)))
    ]


def _clocks_for(days: Mapping[str, Column], sheet: Sheet, spare: list[Column]) -> dict[str, Column]:
    """Each day's clock: the one named for its role, or the one in its place in the order of the columns."""
    clocks = spare_clocks(spare) if days else []
    found = {}
    for role in days:
        if len(named := [clock for clock in clocks if headers.fit_to(role, clock.name)]) == 1:
            found[role] = named[0]
    left = [clock for clock in clocks if clock not in found.values()]
    wanting = sorted(
        days.keys() - found.keys(), key=lambda role: sheet.columns.index(parts_of(days[role])[-1])
    )
    if len(days) == 2:
        # One clock for two days says too little of whose it is, or that it is a clock at all.
        beside = [[clock for clock in left if _follows(sheet, days[role], clock)] for role in wanting]
        chosen = [own[0] for own in beside] if all(beside) else left
        return found | dict(zip(wanting, chosen, strict=True)) if len(chosen) == len(wanting) else found
    for role in wanting:
        own = [c for c in left if not headers.fit_to("start" if role == "end" else "end", c.name)]
        general = [
            c
            for c in own
            if role != "end" and headers.fit_to("time", c.name) == headers.WHOLLY and headers.bare(c.name)
        ]
        chosen = [clock for clock in own if _follows(sheet, days[role], clock)] or general
        if len(chosen) == 1:
            found[role] = chosen[0]

    return found


def with_compounds(sheet: Sheet, given: Mapping[str, Column]) -> list[Column]:
    """The columns on offer for a role, where a date or duration in several columns is one."""
    offered = spare_columns(sheet, given)
    for compound in (*_dates_in_parts(offered), *_hours_and_minutes(offered)):
        if all(part in offered for part in compound.parts):
            offered = [column for column in offered if column not in compound.parts] + [compound]
    return offered


def _whole_up_to(column: Column, most: float) -> bool:
    return bool(column.sample()) and all(
        re.fullmatch(r"[0-9]+(\.0)?", cell) and float(cell) <= most for cell in column.sample()
    )


def _whole_text(column: Column) -> pa.ChunkedArray:
    """Whole numbers with blanks among them are often saved as 2024.0."""
    return pc.replace_substring_regex(column.text, r"\.0$", "")


def _dates_in_parts(columns: list[Column]) -> Iterator[Compound]:
    """Year, Month and Day; or Start Year, Start Month and Start Day."""
    by_subject: dict[str, dict[int, Column]] = {}
    for column in columns:
        words = headers.words_of(column.name)
        for place, names in enumerate(_CALENDAR):
            if len(rest := [word for word in words if word not in names.split("|")]) == len(words) - 1:
                by_subject.setdefault(" ".join(rest), {})[place] = column
    for subject, found in by_subject.items():
        sound = len(found) == 3 and _whole_up_to(found[0], 2200) and _whole_up_to(found[2], 31)
        years = sound and all(re.fullmatch(r"\d{4}(\.0)?", cell) for cell in found[0].sample())
        if years and not any(map(looks_dated, columns)):
            parts = tuple(found[place] for place in range(3))
            texts = list(map(_whole_text, parts))
            text = if_else(
                parts[1].missing | parts[2].missing, texts[0], pc.binary_join_element_wise(*texts, "-")
            )
            name = f"{subject} date (from {listed(part.name for part in parts)})".strip().capitalize()
            yield Compound(name, text, None, tuple(found.values()))


def _hours_and_minutes(columns: list[Column]) -> Iterator[Compound]:
    """Whole hours, and the minutes left over in the next column."""
    for hours, minutes in itertools.pairwise(columns):
        named = (headers.time_unit(hours.name), headers.time_unit(minutes.name)) == ("hour", "minute")
        subject = headers.bare(hours.name)
        lasting = headers.fit_to("duration", hours.name) or (not subject and len(hours.name) != len("hour"))
        if (
            named
            and lasting
            and headers.bare(minutes.name) in (subject, "")
            and _whole_up_to(hours, 1e6)
            and _whole_up_to(minutes, 59)
            and any(headers.fit_to("start", column.name) or looks_dated(column) for column in columns)
        ):
            whole, rest = (if_else(part.missing, "0", _whole_text(part)) for part in (hours, minutes))
            text = pc.binary_join_element_wise(whole, pc.utf8_lpad(rest, 2, "0"), ":")
            name = f"Duration ({hours.name} and {minutes.name})"
            yield Compound(name, if_else(hours.missing & minutes.missing, "", text), None, (hours, minutes))
