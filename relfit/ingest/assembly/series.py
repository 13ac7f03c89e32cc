"""Two columns against time: a measured load, or a table of capacity."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from relfit.ingest.columns.cells import Cells, Roles
from relfit.ingest.columns.rows import Rows, concatenated, some_of
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.formats.sources import each_source, open_sheets
from relfit.ingest.options import Options
from relfit.ingest.values.dates import looks_dated
from relfit.ingest.values.numbers import parse_numbers
from relfit.ingest.values.zones import Zone
from relfit.records.series import Series
from relfit.records.set_aside import Reason
from relfit.support import checks, limits, units
from relfit.support.words import listed, plain, quoted


def read_series(source: Any, options: Options, role: str, step: float | None = None) -> Series:
    """`role` is "load" or "capacity". `step` is the time between rows of a file that has no time column."""
    rows = concatenated(
        [
            _rows(sheet, options, role, step)
            for given in each_source(source)
            for sheet in open_sheets(given, options)
        ]
    )
    account = rows.account
    if len(account.set_aside) > len(rows) or (options.strict and account.set_aside):
        raise ReadingError(
            "rows-unreadable",
            f"Rows cannot be read: {some_of(account.set_aside)}.",
            "Mend them, or check {option} and ⟦decimal⟧.",
            option="column",
        )
    within = np.diff(rows.file) == 0
    steps = np.diff(rows.values["time"])[within]
    if not rows.dated and role == "load" and (steps < 0).any() and (steps > 0).any():
        row = rows.number[1:][within][int((steps < 0).argmax())]
        raise ReadingError(
            "time-unordered",
            f"Time runs backwards at row {row} of the series.",
            "Sort it; if it passes midnight, add the date.",
        )
    order = np.argsort(rows.values["time"], kind="stable")
    times, values = rows.values["time"][order], rows.values[role][order]
    if (same := np.diff(times) == 0).any():
        first, second = rows.number[order[int(same.argmax()) :][:2]]
        raise ReadingError(
            "time-repeated",
            f"Rows {first} and {second} of {account.sources[0].name} have the same time.",
            "Keep one value for each time; if clocks went back, add the zone to the times.",
        )
    if rows.dated:
        account = replace(account, window=(rows.zone.show(times[0]), rows.zone.show(times[-1])))
        times = (times - times[0]) / units.SECONDS[account.unit]
    return Series(account, times, values)


def _columns(sheet: Sheet, options: Options, role: str, step: float | None) -> dict[str, Column]:
    named = {role if name == "value" else name: header for name, header in options.column.items() if header}
    columns = {
        checks.choice("role in ⟦column⟧", name, ("time", role)): sheet.column(h) for name, h in named.items()
    }
    free = [
        c
        for c in sheet.columns
        if c not in columns.values() and not (c.name.startswith("#") and c.missing.all())
    ]
    if "time" not in columns and step is None:
        timed = [
            c
            for c in free
            if headers.fit_to("time", c.name) == headers.WHOLLY or headers.fit_to("date", c.name)
        ]
        if len(timed) != 1 and len(free) + len(columns) != 2:
            hint = (
                "Give ⟦step⟧, the time between rows."
                if len(sheet.columns) == 1
                else "Give ⟦column time=NAME⟧."
            )
            raise ReadingError(
                "role-unclear",
                f"Cannot tell the time column of {sheet.source.name} among "
                f"{listed(map(quoted, sheet.headers))}. {hint}",
                option="column",
            )
        columns["time"] = timed[0] if len(timed) == 1 else free[0]
        free.remove(columns["time"])
    if role not in columns:
        found = [c for c in free if re.search(rf"(?i){role}|value", c.name)] or free
        if len(found) != 1:
            raise ReadingError(
                "role-unclear",
                f"Cannot tell the {role} column of {sheet.source.name} among "
                f"{listed(map(quoted, sheet.headers))}. Give ⟦column {role}=NAME⟧.",
                option="column",
                candidates=[f"{role}={c.name}" for c in free],
            )
        columns[role] = found[0]
    return columns


def _is_dated(column: Column) -> bool:
    """Written as dates, or as a count of days or seconds that its header calls a date."""
    counts = [float(cell) for cell in column.sample() if re.fullmatch(r"[0-9]+\.?[0-9]*", cell)]
    return looks_dated(column) or (
        bool(headers.fit_to("date", column.name)) and min(counts, default=0) > 3000
    )


def _rows(sheet: Sheet, options: Options, role: str, step: float | None) -> Rows:
    cells = Cells(sheet, Roles(role, _columns(sheet, options, role, step)), options, Zone(options.timezone))
    cells.reject_misaligned()
    if "time" not in cells:
        cells.values["time"] = (sheet.row_numbers - sheet.row_numbers[0]) * checks.positive("⟦step⟧", step)
        sheet.remarks.append(f"Rows are {plain(step or 0)} apart; an empty row is a gap.")
    elif _is_dated(cells.columns["time"]):
        if role == "capacity":
            raise ReadingError(
                "dates-unwanted", "A capacity table takes times counted from the start of service, not dates."
            )
        cells.clock_unit("hour")
        cells.dates(("time",))
    else:
        cells.settle_unit("time")
        cells.amount("time")
    column = cells.columns[role]
    values = cells.values[role] = parse_numbers(sheet, column, options.decimal)
    unreadable = ~(np.abs(values) < limits.LARGEST_NUMBER) & (~column.missing | (role == "capacity"))
    cells.reject(unreadable, Reason("not-a-number", quoted(column.name)), role)
    return cells.rows()
