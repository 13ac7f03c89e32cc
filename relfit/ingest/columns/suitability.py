"""How well a column suits a role, by its header and a glance at its cells."""

import re

from relfit.ingest.columns.profiles import type_of
from relfit.ingest.formats import headers
from relfit.ingest.formats.headers import PARTLY, WHOLLY
from relfit.ingest.formats.layout import is_value
from relfit.ingest.formats.sheet import Column
from relfit.ingest.values import status
from relfit.ingest.values.clocks import is_time_of_day, surely_clock
from relfit.ingest.values.dates import looks_dated
from relfit.support import units

_DATES = ("date", "installed", "failed", "retired")
_NUMBERS = (
    "time",
    "count",
    "entry",
    "lower",
    "upper",
    "length",
    "failures",
    "at_risk",
    "exposure",
    "rate",
    "uptime",
)
_GLANCE = 50


def suitability(role: str, column: Column, kind: str) -> int:
    """WHOLLY, PARTLY or 0."""
    fit = headers.fit_to(role, column.name)
    if role == "count" and kind == "events":
        return max(fit, WHOLLY * (suitability("failures", column, kind) == WHOLLY))
    if role == "date" and not fit:
        return WHOLLY * (headers.fit_to("time", column.name) == WHOLLY and looks_dated(column))
    if not fit or type_of(column) == "coordinate":
        return 0
    if role == "cause":
        return fit * (type_of(column) not in ("date", "clock", "flag", "empty"))
    cells = column.sample()[:_GLANCE]
    if role == "time" and fit == PARTLY and any(re.search(r"(?i)\d ?[ap]m$", cell) for cell in cells):
        return 0
    if role in _NUMBERS:
        return fit * _holds_numbers(role, fit, column, cells, kind)
    if role in _DATES:
        return fit * _holds_dates(role, fit, column, cells)
    if role in ("start", "end"):
        counts = (fit == WHOLLY and any(map(is_value, cells))) or surely_clock(column)
        return fit * (counts or not cells or is_moment(column) or headers.bare(column.name) == role)
    if role == "asset" and (holds_units(column) or type_of(column) in ("year", "clock")):
        return 0
    if (
        role == "event"
        and headers.bare(column.name) in ("state", "dead", "died")
        and not status.reads_as_status(column)
    ):
        return 0
    if role == "event":
        many_values = any(map(is_value, cells)) and len(set(cells)) > 6
        return fit * (not many_values and not looks_dated(column) and (fit == WHOLLY or kind == "lifetimes"))
    if role == "asset" and fit == PARTLY and kind in ("events", "outages"):
        # A column "id" that never repeats numbers the log's rows, not its assets.
        return fit * (len(set(cells)) < len(cells) or "asset" in column.name.lower())
    return fit


def is_moment(column: Column) -> bool:
    return looks_dated(column) or is_time_of_day(column)


def holds_units(column: Column) -> bool:
    """Whether the cells are units of time. Lone letters could as well be names or statuses."""
    cells = {cell.lower() for cell in column.sample()}
    return any(len(cell) > 1 for cell in cells) and all(
        units.UNIT_OF_WORD.get(c) in units.SECONDS for c in cells
    )


def _holds_numbers(role: str, fit: int, column: Column, cells: list[str], kind: str) -> bool:
    if looks_dated(column) or (kind != "table" and type_of(column) == "year"):
        return False
    if headers.bare(column.name) == "failed":
        return not status.reads_as_status(column)
    # Words under a plain "age" are its typing errors, and under "upper" they say "still running".
    may_be_words = role == "upper" or (role == "time" and fit == WHOLLY)
    return may_be_words or not cells or any(re.search(r"\d", cell) for cell in cells)


def _holds_dates(role: str, fit: int, column: Column, cells: list[str]) -> bool:
    if looks_dated(column) or type_of(column) == "year":
        return True
    if re.search(r"(?i)time(?!stamp)|hour", column.name):
        return False
    if numbers := [abs(float(cell)) for cell in cells if re.fullmatch(r"-?\d+\.?\d*", cell)]:
        return max(numbers) >= 1000
    # Unreadable cells under a plain name are better reported as such than passed over.
    return fit == WHOLLY and (role == "date" or not cells or not status.reads_as_status(column))
