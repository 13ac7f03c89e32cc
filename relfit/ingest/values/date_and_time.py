"""Joining a date and a time of day that stand in two columns."""

import re
from dataclasses import dataclass

import pyarrow.compute as pc

from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.values.dates import looks_dated

_MIDNIGHT = r" 00:00(:00(\.0+)?)?$"


@dataclass(frozen=True, eq=False)
class Moment(Column):
    parts: tuple[Column, ...] = ()  # the day and the time


def is_time_of_day(column: Column) -> bool:
    cells = column.sample()[:50]
    return bool(cells) and all(
        re.fullmatch(r"[012]?\d:\d\d(:[\d.]+)?( ?[AaPp][Mm])?", cell) for cell in cells
    )


def is_bare_day(column: Column) -> bool:
    return looks_dated(column) and not any(":" in re.sub(_MIDNIGHT, "", cell) for cell in column.sample())


def joined(day: Column, clock: Column, needs_clock: bool = False) -> Moment:
    """With `needs_clock`, a day without a time is no moment at all: the day is only borrowed."""
    text = pc.binary_join_element_wise(pc.replace_substring_regex(day.text, _MIDNIGHT, ""), clock.text, " ")
    return Moment(
        f"{day.name} + {clock.name}",
        pc.if_else(clock.missing, clock.text, text) if needs_clock else text,
        None,
        (day, clock),
    )


def parts_of(column: Column) -> tuple[Column, ...]:
    return column.parts if isinstance(column, Moment) else (column,)


def complete_moments(sheet: Sheet, columns: dict[str, Column]) -> None:
    """Give each day its time of day, and each time of day its day, from the columns that have no role."""
    for role in ("date", "start", "end"):
        if role not in columns:
            continue
        own, taken = columns[role], [part for column in columns.values() for part in parts_of(column)]
        spare = [column for column in sheet.columns if column not in taken]
        if is_time_of_day(own):
            days = _named_for(role, "date", [c for c in spare if is_bare_day(c)])
            if role == "end" and isinstance(start := columns["start"], Moment):
                days = [c for c in days if headers.fit_to("end", c.name)] or [start.parts[0]]
            if len(days) == 1:
                columns[role] = joined(days[0], own, needs_clock=True)
        elif is_bare_day(own):
            clocks = [c for c in spare if is_time_of_day(c) and not headers.fit_to("duration", c.name)]
            if len(clocks := _named_for(role, "time", clocks)) == 1:
                columns[role] = joined(own, clocks[0])


def _named_for(role: str, plain: str, columns: list[Column]) -> list[Column]:
    """Those named for the role, else those named just "date" or "time"."""
    named = [column for column in columns if headers.fit_to(role, column.name)]
    general = [c for c in columns if headers.fit_to(plain, c.name) == headers.WHOLLY and headers.bare(c.name)]
    return named or (general if role != "end" else [])


def shares_its_day(start: Column, end: Column) -> bool:
    """Whether one column of days serves both, so that an end before its start lies past midnight."""
    return " + " in end.name and start.name.split(" + ")[0] == end.name.split(" + ")[0]
