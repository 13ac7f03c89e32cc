"""Columns that were given no role, but that would change the answer if they had one."""

import re
import shlex
from collections.abc import Iterator

import numpy as np

from relfit.estimates import Note
from relfit.ingest.columns.attributes import labels_of
from relfit.ingest.columns.filters import occurs_in
from relfit.ingest.columns.joins import is_bare_day, parts_of, spare_clocks, spare_columns
from relfit.ingest.columns.matching import counts_rows
from relfit.ingest.columns.profiles import holds_words, type_of
from relfit.ingest.columns.suitability import suitability
from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.options import Condition
from relfit.ingest.values import status
from relfit.ingest.values.changes import says_up_and_down
from relfit.support.words import counted, listed, quoted, squeezed

_NUMBER_OF = re.compile(
    r"(number|no|nr|num|units|items|pieces|amount|weights?|"
    r"anzahl|stuck|liczba|ilosc|sztuk|effectif|nombre|cantidad)( of .*)?"
)


_IDLE = re.compile(
    r"abandon\w*|retired|removed|decommissioned|disused|inactive|out of service|not in (service|use)|"
    r"proposed|planned|stillgelegt|ausser betrieb|geplant|nieczynn\w|wylaczon\w|"
    r"hors service|fuera de servicio"
)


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


def _may_be_length(column: Column, piped: bool) -> bool:
    measured = piped and any(re.search(r"[.,]\d*[1-9]", cell) for cell in column.sample())
    return type_of(column) == "amount" and bool(
        headers.length_unit(column.name) or (measured and not headers.time_unit(column.name))
    )


def _may_name_assets(column: Column) -> bool:
    cells = column.sample()
    codes = all(re.fullmatch(r"\d{1,9}", cell) for cell in cells) and len(set(cells)) < len(cells)
    measured = headers.time_unit(column.name) or headers.names_a_role(column.name)
    return (
        len(set(cells)) > 1
        and not counts_rows(cells)
        and (type_of(column) in ("label", "id") or (type_of(column) == "amount" and codes and not measured))
    )


def _may_retire(column: Column, installed: Column | None) -> bool:
    """By its name, or as dates that only some assets have."""
    some = type_of(column) in ("date", "year") and 0.3 < column.missing.mean() < 0.99
    other = re.search(r"(?i)lin(ed|ing)|inspect|clean|survey|updat|edit|modif|break|fail|repair", column.name)
    return bool(suitability("retired", column, "inventory") or (some and installed and not other))


def out_of_service(sheet: Sheet, spare: list[Column], conditions: list[Condition]) -> Iterator[Note]:
    """On an inventory's statuses that no filter has dealt with."""
    for column in filter(holds_words, spare[:100]):
        if any(sheet.look_up(c.column) is column and occurs_in(sheet, column, c) for c in conditions):
            continue
        if idle := [name for name in labels_of(column).names if _IDLE.fullmatch(status.word_of(name))]:
            text = (
                f"Assets whose {quoted(column.name)} is {listed(map(quoted, idle), 4)} count as in service. "
                f"If they are not, give ⟦where {shlex.quote(f'{column.name}!=' + ','.join(idle))}⟧."
            )
            yield Note("status-doubtful", text)


def _is_ticked(column: Column) -> bool:
    return {cell.lower() for cell in column.sample()} in ({"x"}, {"*"}, {"1"}, {"yes"}) and bool(
        column.missing.any()
    )


def _may_tell_status(cause: Column | None, spare: list[Column]) -> list[Column]:
    """Yes and no come before 1 and 0, which may be counts."""
    if cause is not None and status.survivors_among(cause).any():
        return []
    found = [
        c for c in spare if suitability("event", c, "lifetimes") or status.looks_binary(c) or _is_ticked(c)
    ]
    return sorted(found, key=lambda column: column.head().floats is not None)


def _suspects(
    columns: dict[str, Column], kind: str, optional: tuple[str, ...], spare: list[Column]
) -> Iterator[tuple[str, str, list[Column]]]:
    """(role, what was assumed for want of it, the columns that might play it)."""
    for role in (role for role in optional if role not in columns):
        if role == "event" and kind == "lifetimes" and {"time", "upper"} & set(columns) == {"time"}:
            yield (
                role,
                "every row is a failure",
                _may_tell_status(columns.get("cause"), spare),
            )
        elif role == "length":
            yield role, "rates are per asset", [c for c in spare if _may_be_length(c, "material" in columns)]
        elif role == "count":
            yield role, "each row counts once", [c for c in spare if _may_count(c, kind)]
        elif role == "asset" and kind in ("events", "outages"):
            yield role, "all rows are about one asset", [c for c in spare if _may_name_assets(c)]
        elif role == "retired" and kind == "inventory":
            yield role, "no asset was retired", [c for c in spare if _may_retire(c, columns.get("installed"))]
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
    sheet: Sheet,
    columns: dict[str, Column],
    kind: str,
    optional: tuple[str, ...],
    filtered: list[str],
    told: bool = False,
) -> Iterator[Note]:
    """`filtered` are the columns in `where`, which the user has plainly seen. The user may have `told` the
    kind of records, or which rows are failures.
    """
    spare = [
        c for c in spare_columns(sheet, columns)[:100] if squeezed(c.name) not in map(squeezed, filtered)
    ]
    option = "inventory_column" if kind == "inventory" else "column"
    if kind == "outages":
        lasting = [c for c in spare if suitability("end", c, kind) or suitability("duration", c, kind)]
        if lasting and not {"end", "duration", "event"} & set(columns):
            text = f"Every row lasts as long as ⟦duration⟧ says; {quoted(lasting[0].name)} played no part."
            yield Note("column-not-used", text)
        yield from _unjoined(columns, spare)
    elif "date" in columns and not told:
        yield from _unpaired(columns, spare)
    if kind == "lifetimes" and {"time", "cause", "event"} & set(columns) == {"time", "cause"}:
        cause = columns["cause"]
        if cause.missing.any() and not status.survivors_among(cause).any():
            text = (
                f"{counted(cause.missing.sum(), 'row')} with no {quoted(cause.name)} count as failures. If "
                "those units are still running, write Censored there, or name the causes with ⟦failed⟧."
            )
            yield Note("column-not-used", text)
    for role, assumed, found in _suspects(columns, kind, optional, spare):
        if found:
            text = (
                f"It is taken that {assumed}; {listed((quoted(c.name) for c in found), 4)} played no part. "
                f"If that is wrong, name the column, as in ⟦{option} {quoted(f'{role}={found[0].name}')}⟧."
            )
            yield Note("column-not-used", text)


def _unjoined(columns: dict[str, Column], spare: list[Column]) -> Iterator[Note]:
    """A day without its clock, or a clock without its day."""
    if "duration" in columns and headers.time_unit(columns["duration"].name) != "minute":
        for column in spare:
            if (
                headers.time_unit(column.name) == "minute"
                and not headers.bare(column.name)
                and type_of(column) == "amount"
            ):
                text = (
                    f"{quoted(column.name)} played no part. To add it to the hours before it, leave out "
                    "⟦column duration⟧."
                )
                yield Note("column-not-used", text)
    for role in (role for role in ("start", "end") if role in columns):
        own = columns[role]
        if is_bare_day(own):
            pairs = [(own, clock) for clock in spare_clocks(spare)]
        else:
            pairs = [(day, own) for day in spare if type_of(own) in ("amount", "clock") and is_bare_day(day)]
        if pairs:
            day, clock = pairs[0]
            text = (
                f"The {role} is {quoted(own.name)} alone. If {quoted(day.name)} and {quoted(clock.name)} are "
                f"its day and time of day, give ⟦column {quoted(f'{role}={day.name}+{clock.name}')}⟧."
            )
            yield Note("column-not-used", text)


def _unpaired(columns: dict[str, Column], spare: list[Column]) -> Iterator[Note]:
    """Signs that a log of events is one of stops."""
    named = [c for c in spare if holds_words(c) or (type_of(c) == "flag" and headers.fit_to("event", c.name))]
    states = [
        c
        for c in (*filter(None, [columns.get("event")]), *named)
        if len(set(c.sample())) <= 8 and says_up_and_down(c)
    ]
    if states:
        start, state = parts_of(columns["date"])[:2][-1].name, states[0].name
        text = (
            f"Every row counts as a failure, whatever {quoted(state)} says. Name the values that are "
            f"failures with ⟦column {quoted(f'event={state}')}⟧ ⟦failed VALUE⟧; if the others end a stop, "
            f"add ⟦column {quoted(f'start={start}')}⟧."
        )
        yield Note("column-not-used", text)
    if len(parts_of(columns["date"])) > 1 and (clocks := spare_clocks(spare)):
        text = (
            f"The rows are taken as events; {quoted(clocks[0].name)} played no part. If it is when a stop "
            "ended, give ⟦column start=DATE+CLOCK⟧ ⟦column end=DATE+CLOCK⟧."
        )
        yield Note("column-not-used", text)
