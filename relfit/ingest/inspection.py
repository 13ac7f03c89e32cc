"""What the reader sees in some files, what it doubts, and what it must be told."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Fields, Note, distinct
from relfit.ingest.columns.attributes import labels_of
from relfit.ingest.columns.calendar import Calendar
from relfit.ingest.columns.joins import parts_of
from relfit.ingest.columns.matching import Join, join_of
from relfit.ingest.columns.profiles import type_of
from relfit.ingest.columns.roles import find_inventory_roles, find_roles
from relfit.ingest.columns.rows import Rows
from relfit.ingest.formats.sheet import Column, Sheet, factorise
from relfit.ingest.formats.sources import load
from relfit.ingest.options import ROLE_OPTIONS, Options
from relfit.ingest.questions import tried
from relfit.ingest.reader import Opened, read_opened, window_of, with_later_rows_noted
from relfit.ingest.recipes import Recipe
from relfit.ingest.values.window import Window
from relfit.records.base import Records
from relfit.records.outages import Outages
from relfit.records.planned import planned_notes
from relfit.results import Result
from relfit.support import checks
from relfit.support.words import counted
from relfit.wording import as_flag, command_text

_FIRST_ROWS = 5
_MOST_VALUES = 12


class ValueCount(Fields):
    value: str
    count: int


class ColumnProfile(Fields):
    name: str
    type: str
    role: str | None
    missing: int
    examples: list[str]
    counts: list[ValueCount]  # commonest first, of a column with few enough to filter on


class FileProfile(Fields):
    name: str
    rows: int
    columns: list[ColumnProfile]
    first_rows: list[list[str]]


class Question(Fields):
    code: str
    option: str | None
    text: str
    candidates: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Inspection(Result, shown_by="inspect"):
    """While `questions` are open, all else is as it would be under their first likely answers."""

    recipe: Recipe  # what was given, with the join that was found
    files: list[FileProfile]
    join: Join | None
    questions: list[Question]
    records: Records | None
    calendar: Calendar | None
    notes: tuple[Note, ...]
    likely: Mapping[str, Any]  # the options to try next
    saved: Path | None = None

    @property
    def kind(self) -> str | None:
        return self.records.kind if self.records else None

    @property
    def analysis(self) -> str:
        """The command that suits these records."""
        if self.kind in ("outages", "totals"):
            return "availability"
        return "forecast" if self.kind == "events" and self.calendar and not self.recipe.prior else "fit"

    @property
    def command(self) -> str:
        """What to run next."""
        if self.saved:
            more = {
                name: value
                for name, value in self.likely.items()
                if name not in self.recipe.options or (self.questions and value != self.recipe.options[name])
            }
            return command_line(self.analysis, Recipe([self.saved], None, more))
        return command_line(self.analysis, replace(self.recipe, options=self.likely))

    def recipe_text(self, folder: Path) -> str:
        return self.recipe.text(folder, [question.text for question in self.questions])

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(str(file) for file in (*self.recipe.files, self.recipe.inventory) if file)

    def __repr__(self) -> str:
        return (
            f"<Inspection of {self.kind or 'unknown records'}: {counted(len(self.questions), 'question')} "
            "open>"
        )


def command_line(command: str, recipe: Recipe, own: Mapping[str, Any] | None = None) -> str:
    """`own` are the command's own options."""
    options = {"inventory": recipe.inventory, **recipe.options, "prior": recipe.prior, "worth": recipe.worth}
    flags = as_flags({**options, **({"report": "report.html"} if own is None else own)})
    return command_text(["relfit", command, *map(str, recipe.files or ["FILE"]), *flags])


def as_flags(options: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        items = (
            [f"{role}={column}" for role, column in value.items()]
            if isinstance(value, Mapping)
            else checks.several(value)
        )
        for item in (item for item in items if item is not False):
            words += (
                [as_flag(name)]
                if item is True
                else [as_flag(name), f"{item:.15g}" if isinstance(item, float) else str(item)]
            )
    return words


def _profile(column: Column, role: str | None) -> ColumnProfile:
    kind, values = type_of(column), []
    if kind in ("label", "status", "flag") and len(set(column.sample())) <= _MOST_VALUES:
        labels = labels_of(column)
        counts = np.bincount(labels.codes)
        order = np.argsort(-counts, kind="stable").tolist() if 1 < len(counts) <= _MOST_VALUES else []
        values = [ValueCount(labels.names[code], int(counts[code])) for code in order]
    examples = [cell[:80] for cell in dict.fromkeys(column.sample())][:3]
    return ColumnProfile(column.name, kind, role, int(column.missing.sum()), examples, values)


def file_profile(sheet: Sheet, roles: Mapping[str, Column]) -> FileProfile:
    played = {part: role for role, column in roles.items() for part in parts_of(column)}
    cells = zip(*(column.head(_FIRST_ROWS).text.to_pylist() for column in sheet.columns), strict=True)
    profiles = [_profile(column, played.get(column)) for column in sheet.columns]
    return FileProfile(
        sheet.source.name, len(sheet), profiles, [[cell[:80] for cell in row] for row in cells]
    )


def _roles(opened: Opened, sheet: Sheet) -> Mapping[str, Column]:
    """Only those that were given, if the others are still a question."""
    quiet = replace(sheet, notes=[], remarks=[])
    with suppress(InputError):
        if sheet is opened.listing:
            return find_inventory_roles(quiet, opened.options).columns
        return find_roles(quiet, opened.options, opened.listing is not None).columns
    given = opened.options.inventory_column if sheet is opened.listing else opened.options.column
    return {role: column for role, name in given.items() if name and (column := sheet.look_up(name))}


def _copy_notes(sheet: Sheet) -> list[Note]:
    """Among a log's many columns, two rows are not the same by chance."""
    rows = np.zeros(len(sheet), np.int64)
    for column in sheet.columns:
        codes, values = factorise(column.text)
        rows = np.unique(rows * len(values) + codes, return_inverse=True)[1]
    if not (copies := len(sheet) - int(rows.max()) - 1) or len(sheet.columns) < 3:
        return []
    text = (
        f"{sheet.source.name} has {counted(copies, 'row')} that an earlier one equals in every column. Check "
        "for copies."
    )
    return [Note("repeated-rows", text)]


def inspected(recipe: Recipe, old_window: bool = False) -> Inspection:
    """With `old_window`, its `until` was meant for another export."""
    sources = [load(file) for file in recipe.files]
    inventory = None if recipe.inventory is None else load(recipe.inventory)
    attempts: list[Opened] = []

    def read(options: Mapping[str, Any]) -> tuple[Rows, Records]:
        attempts.append(Opened.of(sources, inventory, Options.of(options)))
        return read_opened(attempts[-1])

    found, errors, likely = tried(read, recipe.options)
    if not attempts:
        # The files open, but a column that was named may not be there.
        plain_options = {name: value for name, value in likely.items() if name not in ROLE_OPTIONS}
        attempts.append(Opened.of(sources, inventory, Options.of(plain_options)))
    opened, (rows, records) = attempts[-1], found or (None, None)
    if old_window and rows is not None and records:
        records = with_later_rows_noted(records, rows, likely)
    sheets = [*opened.sheets, *filter(None, [opened.listing])]
    roles = [_roles(opened, sheet) for sheet in sheets]
    joined = opened.listing is not None and "asset" in roles[0] and "asset" in roles[-1]
    notes, calendar = (
        list(records.notes if records else (note for sheet in sheets for note in sheet.notes)),
        None,
    )
    if rows is not None:
        window = window_of(rows, None, opened.options) if rows.dated else Window()
        calendar = Calendar.of(rows, window.since, window.until)
    if calendar:
        likely = {**likely, **{name: when for name, (when, _) in calendar.true_window.items()}}
    if isinstance(records, Outages):
        notes += [*planned_notes(records), *records.length_notes(), *_copy_notes(opened.sheets[0])]
    # A join that the values showed is kept, so that a later export is read the same way.
    pinned = {
        name: {**recipe.options.get(name, {}), "asset": asset}
        for name in ROLE_OPTIONS
        if (asset := getattr(opened.options, name).get("asset")) != likely.get(name, {}).get("asset")
        and asset
    }
    paths = [loaded.source.path for loaded in sources if loaded.source.path]
    return Inspection(
        replace(
            recipe,
            files=recipe.files if len(paths) == len(sources) else [],
            inventory=recipe.inventory if inventory and inventory.source.path else None,
            options={**recipe.options, **pinned},
        ),
        [file_profile(sheet, own) for sheet, own in zip(sheets, roles, strict=True)],
        join_of(roles[0]["asset"], roles[-1]["asset"]) if joined else None,
        [
            Question(e.code, as_flag(e.option) if e.option else None, str(e), list(e.candidates))
            for e in errors
        ],
        records,
        calendar,
        distinct(notes),
        likely,
    )
