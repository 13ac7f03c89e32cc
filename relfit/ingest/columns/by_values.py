"""Roles that the cells show although no header names them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from relfit.errors import InputError
from relfit.ingest.columns.joins import spare_columns, with_compounds
from relfit.ingest.columns.profiles import holds_words, type_of
from relfit.ingest.columns.suitability import is_moment, suitability
from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.options import Options
from relfit.ingest.values import status
from relfit.ingest.values.changes import going_down, sampling_step
from relfit.ingest.values.dates import looks_dated, parse_dates
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import quoted

_GLANCE = 5_000  # rows


def _best_for(sheet: Sheet, given: Mapping[str, Column], *roles: str) -> Column | None:
    """The column given for one of these roles, or else the one that suits them best."""
    if own := [given[role] for role in roles if role in given]:
        return own[0]
    fits = {c: max(suitability(role, c, "outages") for role in roles) for c in with_compounds(sheet, given)}
    best = [column for column, fit in fits.items() if fit and fit == max(fits.values())]
    return next(iter([column for column in best if type_of(column) == "date"] or best), None)


def _as_start(sheet: Sheet, given: Mapping[str, Column]) -> dict[str, Column]:
    moment = _best_for(sheet, given, "start", "date", "time")
    dates = [column for column in sheet.columns if type_of(column) == "date"]
    moment = moment or (dates[0] if len(dates) == 1 else None)
    others = {role: column for role, column in given.items() if role not in ("date", "time")}
    return others | {"start": moment} if moment else dict(given)


def start_of_slices(sheet: Sheet, given: dict[str, Column]) -> dict[str, Column]:
    """Under `duration`, a row's one moment is its start, whatever it is called."""
    named = any(suitability("start", column, "outages") for column in sheet.columns)
    return given if named and not {"date", "time"} & set(given) else _as_start(sheet, given)


def by_values(sheet: Sheet, given: dict[str, Column], options: Options) -> dict[str, Column]:
    """The given roles, and those of a reading that only the cells show."""
    if options.kind in (None, "lifetimes") and set(given) <= {"asset", "event", "cause"}:
        given = _start_stop(sheet, _service_lives(sheet, given))
    open_to_pairs = set(given) <= {"asset", "start", "date", "time", "event", "cause"} and not {
        "start",
        "event",
    } <= set(given)
    if options.kind in (None, "outages") and open_to_pairs:
        return _changes(sheet, given, options)
    return given


def _service_lives(sheet: Sheet, given: dict[str, Column]) -> dict[str, Column]:
    """A start and an end are no stop if a status says that some rows failed and others were suspended."""
    start, end = (_best_for(sheet, given, role) for role in ("start", "end"))
    if not (start and end and type_of(start) == type_of(end) == "date") or _best_for(sheet, given, "time"):
        return given
    told = [c for c in sheet.columns if status.spells_out_status(c) and status.survivors_among(c).any()]
    return {"installed": start, "failed": end, "event": told[0], **given} if told else given


def _start_stop(sheet: Sheet, given: dict[str, Column]) -> dict[str, Column]:
    """Ages from a start to a stop, with a flag for a failure there: the counting-process form.

    An "end" may be that of an outage, so it counts only beside a flag that is named for failures, in rows
    that follow each other.
    """

    def named(pattern: str) -> Column | None:
        return next((c for c in sheet.columns if re.fullmatch(pattern, headers.bare(c.name))), None)

    start, stop = (named(rf"(t |t|time |age )?{word}( time| age)?") for word in ("start", "stop"))
    end = stop or named("(t |t|time |age )?end( time| age)?")
    flag = given.get("event") or named(
        "event|fail(ed|ure)?" + "|status|state|dea(d|th)|censor(ed)?" * bool(stop)
    )
    if not (start and end and flag and status.reads_as_status(flag)) or any(map(is_moment, (start, end))):
        return given
    if not stop and 2 * len(set(start.sample()) & set(end.sample())) < len(set(start.sample())) - 1:
        return given
    asset = _best_for(sheet, given, "asset") or _namer(sheet, given)
    return {"entry": start, "time": end, "event": flag} | ({"asset": asset} if asset else {}) | given


def _changes(sheet: Sheet, given: dict[str, Column], options: Options) -> dict[str, Column]:
    """A start and an event, if rows go down and come up in turn, or tell the state at even steps."""
    filtered = [sheet.look_up(condition.column) for condition in options.conditions]
    for column in [given["event"]] if "event" in given else sheet.columns[:100]:
        flag = type_of(column) == "flag"
        coded = options.failed and (column is given.get("event") or suitability("event", column, "outages"))
        if not (holds_words(column) or flag or coded) or len(set(column.sample())) > 40 or column in filtered:
            continue
        paired = _as_start(sheet, given | {"event": column})
        if (
            "start" not in paired
            or _best_for(sheet, paired, "end", "duration")
            or (flag and not looks_dated(paired["start"]))
        ):
            continue
        if (age := _best_for(sheet, paired, "time")) and type_of(age) == "amount":
            continue
        asset = _best_for(sheet, paired, "asset") or _namer(sheet, paired)
        named = (flag and asset) or re.search(
            r"(?i)stat|event|type|action|alarm|zustand|stan|[eé]tat|estado", column.name
        )
        if (down := going_down(column, options.failed)) is not None and (
            (not options.failed and _in_turn(down, asset, 1 if named else 5))
            or _are_samples(sheet, paired["start"], asset, down, options)
        ):
            return paired | ({"asset": asset} if asset else {})
    return given


def _are_samples(sheet: Sheet, moment: Column, asset: Column | None, down: Array, options: Options) -> bool:
    """A daily inspection that never finds a fault twice running may as well be a log of failures."""
    quiet, head = replace(sheet, notes=[], remarks=[]), slice(_GLANCE)
    codes = np.zeros(len(down[head]), np.intp) if asset is None else asset.head(_GLANCE).names()[0]
    # Which order is right is asked later.
    for date_order in [options.date_order] if options.date_order else ("dmy", "mdy"):
        with suppress(InputError):
            moments = parse_dates(quiet, moment.head(_GLANCE), date_order).local
            step, order = sampling_step(codes, moments), np.lexsort((moments, codes))
            lasts = (np.diff(codes[order]) == 0) & (down[head][order][1:] + down[head][order][:-1] == 2)
            if step and (step < units.DAY or lasts.any()):
                return True
    return False


def _namer(sheet: Sheet, taken: Mapping[str, Column]) -> Column | None:
    named = (
        c
        for c in spare_columns(sheet, taken)
        if headers.words_of(c.name)[-1:] in [("id",), ("name",), ("no",)]
    )
    return next((column for column in named if len(set(column.sample())) < len(column.sample())), None)


def _in_turn(down: Array, asset: Column | None, least: int) -> bool:
    """Whether each asset's rows mostly alternate, or end as often as they begin, in `least` steps."""
    codes = np.zeros(len(down), np.intp) if asset is None else asset.names()[0]
    codes, down = codes[~np.isnan(down)], down[~np.isnan(down)]
    order = np.argsort(codes, kind="stable")
    same, turns = np.diff(codes[order]) == 0, np.diff(down[order]) != 0
    if same.sum() < max(len(down) / 3, least):
        return False
    balanced = asset is not None and not np.bincount(codes, down - 0.5).any()
    return bool(balanced or turns[same].mean() > (0.6 if asset else 0.85))


def lone_time(columns: list[Column], width: int) -> tuple[str, Column] | None:
    """The file's only column, or its only amount in a unit of time or wear."""
    if width == 1 and columns and type_of(columns[0]) in ("amount", "duration", "date"):
        return "date" if type_of(columns[0]) == "date" else "time", columns[0]
    timed = [
        column
        for column in columns
        if type_of(column) == "amount"
        and headers.time_unit(column.name)
        and not any(headers.fit_to(role, column.name) for role in headers.ROLES)
    ]
    types = [type_of(column) for column in columns]
    # Another amount may be a count of failures, unless a status says that the rows are units.
    plain = not {"date", "clock"} & set(types) and (types.count("amount") == 1 or "status" in types)
    return ("time", timed[0]) if len(timed) == 1 and plain else None


def asset_of_ends(columns: list[Column], closing: Array) -> dict[str, Column]:
    """The column in which every value has one End row."""
    for column in columns:
        codes, names = column.names()
        if np.array_equal(np.sort(codes[closing]), np.arange(len(names))):
            return {"asset": column}
    return {}


def plausible_roles(sheet: Sheet) -> str:
    """A sentence on what the values allow."""
    allowed = {"date": "a date, start or end", "amount": "a time", "flag": "the event", "status": "the event"}
    found: dict[str, list[str]] = {}
    for column in sheet.columns[:100]:
        epochs = type_of(column) == "amount" and all(
            re.fullmatch(r"\d{10}(\d{2,3})?", cell) for cell in column.sample()
        )
        if roles := allowed.get("date" if epochs else type_of(column)):
            found.setdefault(roles, []).append(quoted(column.name))
    parts = [f"{' or '.join(names[:4])} could be {roles}" for roles, names in found.items()]
    return f"By their values, {'; '.join(parts)}. " if parts else ""


def guessed_roles(sheet: Sheet, given: Mapping[str, Column], kind: str | None) -> dict[str, Column]:
    """The likeliest reading by the columns' types, to offer and never to assume."""

    def typed(*types: str) -> list[Column]:
        return [column for column in spare_columns(sheet, given) if type_of(column) in types]

    dates, flags = typed("date"), typed("flag", "status")
    amounts = [c for c in typed("amount", "duration") if not headers.fit_to("asset", c.name)]
    amounts.sort(key=lambda column: not headers.time_unit(column.name))
    names = sorted(
        (c for c in typed("label", "id") if not headers.fit_to("cause", c.name)),
        key=lambda column: (type_of(column) != "label", -len(set(column.sample()))),
    )
    timed = [column for column in amounts if type_of(column) == "duration" or headers.time_unit(column.name)]
    built = [c for c in typed("year", "date") if headers.fit_to("installed", c.name)]
    counts = [c for c in amounts if c not in timed and all(cell.isdecimal() for cell in c.sample())]
    readings: list[tuple[str, dict[str, list[Column]], dict[str, list[Column]]]] = [
        ("lifetimes", {"installed": dates, "failed": [c for c in dates[1:] if c.missing.mean() > 0.2]}, {}),
        ("lifetimes", {"installed": built, "failed": [c for c in dates if c not in built]}, {}),
        ("outages", {"start": dates, "end": dates[1:]}, {"asset": names}),
        ("outages", {"start": dates, "duration": timed}, {"asset": names}),
        ("lifetimes", {"time": amounts, "event": flags}, {}),
        ("events", {"date": dates}, {"asset": names}),
        ("totals", {"failures": counts, "uptime": timed}, {"asset": names}),
        ("lifetimes", {"time": amounts}, {}),
    ]
    for own, needed, optional in readings:
        if kind in (None, own) and all(columns or role in given for role, columns in needed.items()):
            guess: dict[str, Column] = {}
            for role, columns in (needed | optional).items():
                if role not in given and (free := [c for c in columns if c not in guess.values()]):
                    guess[role] = max(free, key=lambda column: headers.fit_to(role, column.name))
            return guess
    return {}
