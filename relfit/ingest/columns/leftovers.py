"""Columns that were given no role, but that would change the answer if they had one."""

import re
from collections.abc import Iterator

import numpy as np

from relfit.ingest.columns.suitability import suitability
from relfit.ingest.formats import headers
from relfit.ingest.formats.layout import is_value
from relfit.ingest.formats.sheet import Column, Sheet, squeezed
from relfit.ingest.values import status
from relfit.ingest.values.date_and_time import parts_of
from relfit.ingest.values.dates import looks_dated
from relfit.results import Note
from relfit.support.words import listed, quoted

_NUMBER_OF = re.compile(r"(number|no|nr|num|units|items|pieces|amount|anzahl|liczba|ilosc)( of .*)?")


def spare_columns(sheet: Sheet, columns: dict[str, Column]) -> list[Column]:
    taken = [part for column in columns.values() for part in parts_of(column)]
    return [column for column in sheet.columns if column not in taken]


def _may_count(column: Column, kind: str) -> bool:
    if not (
        suitability("count", column, kind)
        or suitability("failures", column, kind)
        or _NUMBER_OF.fullmatch(headers.bare(column.name))
    ):
        return False
    values = column.head().floats
    # 1, 2, 3 numbers the rows.
    return values is not None and bool(
        (values % 1 == 0).all() and (values != 1).any() and (np.diff(values) != 1).any()
    )


def _may_name_assets(column: Column) -> bool:
    cells = column.sample()
    codes = all(re.fullmatch(r"\d{1,9}", cell) for cell in cells) and len(set(cells)) < len(cells)
    return len(set(cells)) > 1 and not looks_dated(column) and (codes or not any(map(is_value, cells)))


def _suspects(
    columns: dict[str, Column], kind: str, optional: tuple[str, ...], spare: list[Column]
) -> Iterator[tuple[str, str, list[Column]]]:
    """(role, what was assumed for want of it, the columns that might play it)."""
    for role in (role for role in optional if role not in columns):
        if role == "event" and kind == "lifetimes" and {"time", "upper"} & set(columns) == {"time"}:
            yield (
                role,
                "every row is a failure",
                [c for c in spare if suitability(role, c, kind) or status.looks_binary(c)],
            )
        elif role == "count":
            yield role, "each row counts once", [c for c in spare if _may_count(c, kind)]
        elif role == "asset" and kind in ("events", "outages"):
            yield role, "all rows are about one asset", [c for c in spare if _may_name_assets(c)]
        elif role in ("entry", "retired", "repairs", "downtime", "repair_rate"):
            yield role, f"there is no {role} column", [c for c in spare if suitability(role, c, kind)]
    if "date" in columns:
        ages = [
            c
            for c in spare
            if suitability("time", c, kind) == headers.WHOLLY
            and not headers.fit_to("duration", c.name)
            and headers.time_unit(c.name) not in ("km", "mi")
        ]
        yield "time", "the rows are dated events, not units with an age at failure", ages
        lasting = [c for c in spare if headers.fit_to("duration", c.name) == headers.WHOLLY]
        yield "duration", "the rows are events, not outages (which also need a start)", lasting


def leftover_notes(
    sheet: Sheet, columns: dict[str, Column], kind: str, optional: tuple[str, ...], filtered: list[str]
) -> Iterator[Note]:
    """`filtered` are the columns in --where, which the user has plainly seen."""
    spare = [
        c for c in spare_columns(sheet, columns)[:100] if squeezed(c.name) not in map(squeezed, filtered)
    ]
    flag = "--inventory-column" if kind == "inventory" else "--column"
    for role, assumed, found in _suspects(columns, kind, optional, spare):
        if found:
            text = (
                f"It is taken that {assumed}; {listed((quoted(c.name) for c in found), 4)} played no part. "
                f"If that is wrong, name the column, as in {flag} {quoted(f'{role}={found[0].name}')}."
            )
            yield Note("column-not-used", text)
