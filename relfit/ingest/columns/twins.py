"""Columns that say the same thing twice: one is checked against the other, and the finer is used."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from relfit.estimates import Note
from relfit.ingest.columns.cells import Cells
from relfit.ingest.columns.joins import Compound, is_bare_day, spare_columns
from relfit.ingest.columns.profiles import type_of
from relfit.ingest.columns.suitability import suitability
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import Column, Sheet, if_else
from relfit.ingest.options import barred
from relfit.ingest.values.dates import parse_dates, year_of
from relfit.ingest.values.numbers import parse_numbers, parse_spans, sexagesimal
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, quoted


def _disagreement(sheet: Sheet, differ: Array, what: str, used: str) -> Note:
    rows = f"{counted(differ.sum(), 'row')} of {sheet.source.name} ({listed(sheet.row_numbers[differ], 5)})"
    return Note("columns-disagree", f"{what} disagree in {rows}. {used}")


def finer_dates(sheet: Sheet, columns: dict[str, Column], given: Collection[str], order: str | None) -> None:
    """Where a role has both a year and a date, the date serves, and the year where the date is empty."""
    for role in ("date", "installed", "failed"):
        if role not in columns or (own := type_of(columns[role])) not in ("year", "date"):
            continue
        twins = [
            column
            for column in spare_columns(sheet, columns)
            if suitability(role, column, "")
            and {own, type_of(column)} == {"year", "date"}
            and not any(headers.fit_to(other, column.name) for other in {"installed", "retired"} - {role})
        ]
        if len(twins) != 1:
            continue
        year, day = sorted((columns[role], twins[0]), key=type_of, reverse=True)
        quiet = replace(sheet, notes=[], remarks=[])
        try:
            coarse, fine = (np.floor(year_of(parse_dates(quiet, c, order).local)) for c in (year, day))
        except ReadingError:
            continue
        differ = np.abs(coarse - fine) > 0
        # Where most differ, they are the dates of different things.
        if (
            role not in given
            and differ.mean() < 0.5
            and (own == "year" or (day.missing & ~year.missing).any())
        ):
            columns[role] = Compound(day.name, if_else(day.missing, year.text, day.text), None, (year, day))
        if differ.any():
            used = f"{quoted(columns[role].name)} was used."
            sheet.notes.append(
                _disagreement(sheet, differ, f"{quoted(year.name)} and {quoted(day.name)}", used)
            )


def _stated_seconds(cells: Cells, column: Column) -> Iterator[tuple[str, Array, float]]:
    """The column under each unit that it may have: the unit, the seconds, and how far they may be rounded."""
    try:
        numbers = parse_numbers(replace(cells.sheet, notes=[]), column, cells.options.decimal)
    except ReadingError:
        return
    named = headers.time_unit(column.name)
    spelt = parse_spans(column, np.isnan(numbers) & ~column.missing, named, brief=True)
    numbers = sexagesimal(numbers) if headers.counts_minutes(column.name) else numbers
    numbers = np.clip(numbers, -1e15, 1e15)
    known = numbers[np.isfinite(numbers)][:1000]
    step = (
        next((s for s in (1.0, 0.5, 0.25, 0.1) if np.allclose(known / s, np.round(known / s))), 0.02)
        if len(known)
        else 0.0
    )
    for unit in [named] if named else [cells.options.unit or "hour", "hour", "minute", "day", "second"]:
        if size := units.SECONDS.get(unit):
            yield unit, np.where(np.isnan(numbers), spelt, numbers * size), step * size


def checked_end(cells: Cells, start: Array, end: Array) -> Array:
    """The ends of a stop log, after a look at its column of durations if it has one too."""
    columns, sheet = cells.columns, cells.sheet
    twins = [
        c
        for c in sheet.columns
        if headers.fit_to("duration", c.name) and type_of(c) in ("amount", "duration", "clock")
    ]
    coarse = is_bare_day(columns["start"]) and is_bare_day(columns["end"])
    slack, lasts = units.DAY if coarse else 61.0, end - start
    readings = [
        (np.abs(stated - lasts) > slack + step, column, unit, stated, step)
        for column in twins
        for unit, stated, step in _stated_seconds(cells, column)
    ]
    if not readings or "duration" in barred(cells.options.column):
        return end
    differ, column, unit, stated, step = min(readings, key=lambda reading: reading[0].sum())
    used = f"The start and end were used; for the other, give ⟦column {quoted(f'duration={column.name}')}⟧."
    if coarse and step < units.DAY:
        differ, end = np.abs(stated - lasts) > 61, np.where(stated >= 0, start + stated, end)
        used = f"The dates have no time of day, so the duration was used, in {units.plural(unit)}."
    if (differ := differ & cells.screen.keep).any():
        what = f"{quoted(column.name)} and the time from start to end"
        sheet.notes.append(_disagreement(sheet, differ, what, used))
    return end
