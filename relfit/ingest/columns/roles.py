"""Telling the kind of records, and which column plays which role."""

import shlex
from collections.abc import Mapping

import numpy as np

from relfit.ingest.columns.by_values import (
    asset_of_ends,
    by_values,
    guessed_roles,
    lone_time,
    plausible_roles,
    start_of_slices,
)
from relfit.ingest.columns.cells import Roles
from relfit.ingest.columns.finder import Finder
from relfit.ingest.columns.forms import CHANGES, FORMS, INVENTORY, SLICES, Form, needs
from relfit.ingest.columns.joins import (
    spare_columns,
    with_clock,
)
from relfit.ingest.columns.leftovers import leftover_notes, out_of_service
from relfit.ingest.columns.places import GEOMETRY
from relfit.ingest.columns.suitability import holds_units, suitability
from relfit.ingest.columns.twins import finer_dates
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.formats.headers import is_inventory
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.options import Options, barred
from relfit.ingest.values import status
from relfit.ingest.values.clocks import is_time_of_day
from relfit.ingest.values.dates import looks_dated
from relfit.support import checks, units
from relfit.support.words import listed, quoted


def find_roles(sheet: Sheet, options: Options, with_inventory: bool) -> Roles:
    if not sheet.has_header and not options.column and len(sheet.columns) > 1:
        raise ReadingError(
            "header-missing",
            f"{sheet.source.name} has no header row.",
            "Add one, or name columns by number: ⟦{name} time=#1⟧.",
            option="column",
        )
    given = _given(sheet, options.column, "column", sorted({*headers.ROLES, "x", "y"} - {"length"}))
    given = {role: column for role, column in given.items() if role not in ("x", "y")}
    if options.kind == "events" and "time" in given and "date" not in given and looks_dated(given["time"]):
        given["date"] = given.pop("time")
    if {"date", "time"} <= set(given) and is_time_of_day(given["time"]):
        given["date"] = with_clock(given["date"], given.pop("time"))
    if options.duration and options.kind in (None, "outages"):
        candidates: tuple[Form, ...] = (SLICES,)
        given = start_of_slices(sheet, given)
    else:
        shown = by_values(sheet, given, options)
        given = given if barred(options.column) & set(shown) else shown
        candidates = (CHANGES,) if {"start", "event"} <= set(given) else FORMS
    forms = [
        form
        for form in candidates
        if options.kind in (None, form.kind)
        and set(given) <= {*form.required, *form.optional}
        and (with_inventory or form.required != ("asset", "failed"))
    ]
    if not forms:
        kind = f"{options.kind} records" if options.kind else "any one kind of records"
        raise ReadingError(
            "roles-conflict",
            f"The roles {listed(given)} do not go together in {kind}. {needs(options.kind)}",
            option="column",
        )
    finder = Finder(sheet, given, options, "column")
    settled = next((form for form in forms if set(form.required) <= set(given)), None)
    form = settled or finder.choose(forms, options.kind is not None)
    form = form or _only_reading(sheet, finder, forms)
    if form is None:
        raise _unclear(sheet, given, options.kind)
    columns = finder.assign(form, settled is not None and set(form.required) <= set(options.column))
    finer_dates(sheet, columns, options.column, options.date_order)
    if {"end", "duration"} <= set(columns):
        del columns["duration" if "end" in given else "end"]
    for column in filter(holds_units, spare_columns(sheet, columns)):
        if {units.standard(cell) for cell in column.sample()} != {options.unit} and not {
            "date",
            "failed",
            "end",
        } & set(columns):
            raise ReadingError(
                "unit-unclear",
                f"{quoted(column.name)} gives a unit for each row.",
                "If they are all one, name it with {option}; otherwise write it beside each number, as in "
                "30 min.",
                option="unit",
                candidates=sorted({units.standard(cell) for cell in column.sample()}),
            )
    timed_status = form.required == ("time",) and "event" in columns and "entry" not in columns
    closing = status.end_rows(columns["event"]) if "event" in columns else np.zeros(0, bool)
    kind = "events" if options.kind is None and timed_status and closing.any() else form.kind
    if kind == "events" and "asset" not in {*columns, *finder.barred} and closing.sum() > 1:
        columns |= asset_of_ends(spare_columns(sheet, columns), closing)
    filtered = [condition.column for condition in options.conditions]
    sheet.notes.extend(
        leftover_notes(sheet, columns, kind, form.optional, filtered, bool(options.kind or options.failed))
    )
    return Roles(kind, columns)


def _unclear(sheet: Sheet, given: Mapping[str, Column], kind: str | None) -> ReadingError:
    roles = guessed_roles(sheet, given, kind)
    if not given and is_inventory(sheet.headers) and not {"failed", "event"} & set(roles):
        return ReadingError(
            "kind-wrong",
            f"{sheet.source.name} looks like a list of assets, without failures.",
            "Give it as the {option}, beside the file of failures; or name its columns with "
            "⟦column ROLE=NAME⟧.",
            option="inventory",
        )
    guess = [f"{role}={column.name}" for role, column in roles.items()]
    advice = "The best guess is " + " ".join(f"⟦column {shlex.quote(pair)}⟧" for pair in guess)
    advice = advice if guess else f"Name them with ⟦column ROLE=NAME⟧. {needs(kind)}"
    return ReadingError(
        "kind-unclear",
        f"Cannot tell what {sheet.source.name} holds from its columns: "
        f"{listed(map(quoted, sheet.headers), 20)}. {plausible_roles(sheet)}{advice}",
        option="column",
        candidates=guess,
    )


def are_swapped(sheet: Sheet, listing: Sheet, options: Options) -> bool:
    """Whether the first is an inventory, and the second its failures."""
    built = any(headers.fit_to("installed", name) for name in sheet.headers)

    def tells_when(own: Sheet, *roles: str) -> bool:
        # An inventory's bare date may be that of installation, unless the other file has that.
        columns = (
            c for c in own.columns if built or own is sheet or headers.bare(c.name) not in ("year", "date")
        )
        return any(
            suitability(role, column, "events") == headers.WHOLLY for column in columns for role in roles
        )

    lists_assets = built or not any(map(looks_dated, sheet.columns))
    moments = ("date", "failed", "start")
    named = {*moments, "time", "upper"} & set(options.column) or options.inventory_column.get("installed")
    return (
        lists_assets
        and not named
        and tells_when(listing, *moments)
        and not tells_when(sheet, *moments, "time")
    )


def refuse_swapped(sheet: Sheet, listing: Sheet, options: Options) -> None:
    if are_swapped(sheet, listing, options):
        raise ReadingError(
            "files-swapped",
            f"The files seem to be swapped: {listing.source.name} says when failures came, and "
            f"{sheet.source.name} lists assets.",
            "Give the failures first, and the assets as the {option}; or name the date with ⟦column "
            "date=NAME⟧.",
            option="inventory",
        )


def _only_reading(sheet: Sheet, finder: Finder, forms: list[Form]) -> Form | None:
    """Where no header names a role, the form that the values alone leave."""
    if found := lone_time(finder.offered, len(sheet.columns)):
        role, column = found
        finder.given = {role: column, **finder.given}
        return next((form for form in forms if form.required == (role,)), None)
    return None


def find_inventory_roles(sheet: Sheet, options: Options) -> Roles:
    given = _given(
        sheet,
        {
            role: name
            for role, name in options.inventory_column.items()
            if not (sheet.shapes and name == GEOMETRY["length"])
        },
        "inventory_column",
        [*INVENTORY.required, *INVENTORY.optional, *headers.DESCRIPTIONS],
    )
    finder = Finder(sheet, given, options, "inventory_column")
    if finder.found_for(INVENTORY) is None:
        raise ReadingError(
            "role-unclear",
            f"Cannot tell which column of {sheet.source.name} names the asset: "
            f"{listed(map(quoted, sheet.headers), 20)}.",
            "Give ⟦{name} asset=NAME⟧.",
            option="inventory_column",
            candidates=[f"asset={name}" for name in sheet.headers],
        )
    columns = finder.assign(INVENTORY, settled=False)
    finer_dates(sheet, columns, given, options.date_order)
    spare = {column.name: column for column in spare_columns(sheet, columns | given)}
    described = headers.descriptions_among(list(spare))
    columns |= {role: spare[name] for role, name in described.items() if role not in finder.barred}
    columns |= {role: given[role] for role in headers.DESCRIPTIONS if role in given}
    optional = tuple(role for role in INVENTORY.optional if not (role == "length" and sheet.shapes))
    sheet.notes.extend(leftover_notes(sheet, columns, "inventory", optional, []))
    if "retired" not in columns:
        sheet.notes.extend(out_of_service(sheet, list(spare.values()), options.conditions))
    return Roles("inventory", columns)


def _given(sheet: Sheet, named: Mapping[str, str], option: str, known: list[str]) -> dict[str, Column]:
    given: dict[str, Column] = {}
    for role, name in named.items():
        checks.choice(f"role in ⟦{option}⟧", role, known)
        if not name:
            continue
        day, plus, clock = name.rpartition("+")
        if day and plus and clock and sheet.look_up(name) is None:
            borrowed = role == "end" and named.get("start", "").rpartition("+")[0] == day
            given[role] = with_clock(sheet.column(day.strip()), sheet.column(clock.strip()), borrowed)
        else:
            given[role] = sheet.column(name)
    return given
