"""Telling the kind of records, and which column plays which role."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import pyarrow.compute as pc

from relfit import checks
from relfit.errors import InputError
from relfit.ingest import headers, status
from relfit.ingest.dates import looks_dated
from relfit.ingest.headers import PARTLY, WHOLLY
from relfit.ingest.layout import is_value
from relfit.ingest.options import Options
from relfit.ingest.sheet import Column, Sheet
from relfit.results import Note
from relfit.words import listed, quoted


@dataclass(frozen=True)
class Form:
    kind: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


# In order of precedence.
_FORMS = (
    Form("table", ("time", "failures", "at_risk")),
    Form("table", ("time", "failures", "exposure")),
    Form("totals", ("failures", "uptime"), ("asset", "repairs", "downtime")),
    Form("table", ("time", "rate")),
    Form("totals", ("failure_rate",), ("asset", "repair_rate")),
    Form("table", ("time", "failures")),
    Form("lifetimes", ("lower", "upper"), ("event", "count", "entry", "asset")),
    Form("lifetimes", ("installed", "failed"), ("retired", "event", "count", "asset")),
    Form("outages", ("start", "end"), ("asset", "duration")),
    Form("outages", ("start", "duration"), ("asset",)),
    Form("lifetimes", ("asset", "failed"), ("event",)),
    Form("events", ("date",), ("asset", "event", "count")),
    Form("lifetimes", ("time",), ("event", "count", "entry", "asset")),
    Form("events", ("time",), ("asset", "event", "count")),
)
_INVENTORY = Form("inventory", ("asset",), ("installed", "retired", "length"))
_DATED = ("date", "installed", "failed", "retired", "start", "end")
_NUMERIC = (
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


@dataclass(frozen=True)
class Roles:
    kind: str
    columns: dict[str, Column] = field(default_factory=dict)


def find_roles(sheet: Sheet, options: Options, with_inventory: bool) -> Roles:
    if not sheet.has_header and not options.column:
        raise InputError(
            f"{sheet.source.name} has no header row. Add one, or name columns by number: --column time=#1."
        )
    given = _given(sheet, options.column, "--column", sorted(set(headers.ROLES) - {"length"}))
    if options.kind == "events" and "time" in given and "date" not in given and looks_dated(given["time"]):
        given["date"] = given.pop("time")
    if {"date", "time"} <= set(given) and _is_time_of_day(given["time"]):
        given["date"] = _joined(given["date"], given.pop("time"))
    forms = [
        form
        for form in _FORMS
        if options.kind in (None, form.kind)
        and set(given) <= {*form.required, *form.optional}
        and (with_inventory or form.required != ("asset", "failed"))
    ]
    if not forms:
        kind = f"{options.kind} records" if options.kind else "any one kind of records"
        raise InputError(f"The roles {listed(given)} do not go together in {kind}. {_needs(options.kind)}")
    finder = _Finder(sheet, given, "--column")
    settled = next((form for form in forms if set(form.required) <= set(given)), None)
    form = settled or next((form for form in forms if finder.offers(form, options.kind is not None)), None)
    if form is None:
        raise InputError(
            f"Cannot tell what {sheet.source.name} holds from its columns: "
            f"{listed(map(quoted, sheet.headers), 20)}. Name them with --column ROLE=NAME. "
            f"{_needs(options.kind)}"
        )
    columns = finder.assign(form, settled is not None)
    if "end" in columns:
        columns.pop("duration", None)
    timed_status = form.required == ("time",) and "event" in columns and "entry" not in columns
    if options.kind is None and timed_status and status.end_rows(columns["event"]).any():
        return Roles("events", columns)
    return Roles(form.kind, columns)


def find_inventory_roles(sheet: Sheet, options: Options) -> Roles:
    flag = "--inventory-column"
    given = _given(sheet, options.inventory_column, flag, [*_INVENTORY.required, *_INVENTORY.optional])
    finder = _Finder(sheet, given, flag)
    if not finder.offers(_INVENTORY, True):
        raise InputError(
            f"Cannot tell which column of {sheet.source.name} names the asset: "
            f"{listed(map(quoted, sheet.headers), 20)}. Give {flag} asset=NAME."
        )
    return Roles("inventory", finder.assign(_INVENTORY, settled=False))


def _needs(kind: str | None) -> str:
    ways: dict[str, list[str]] = {}
    for form in _FORMS:
        if kind in (None, form.kind):
            ways.setdefault(form.kind, []).append(" + ".join(form.required))
    return "The roles needed are:" + "".join(
        f"\n  {name}: {', or '.join(forms[::-1])}" for name, forms in ways.items()
    )


def _given(sheet: Sheet, named: Mapping[str, str], flag: str, known: list[str]) -> dict[str, Column]:
    return {checks.choice(f"role in {flag}", role, known): sheet.column(name) for role, name in named.items()}


def _is_time_of_day(column: Column) -> bool:
    cells = column.sample()[:50]
    return bool(cells) and all(re.fullmatch(r"\d\d?:\d\d(:[\d.]+)?( ?[AaPp][Mm])?", cell) for cell in cells)


def _joined(day: Column, clock: Column) -> Column:
    days = pc.replace_substring_regex(day.text, r" 00:00(:00(\.0+)?)?$", "")
    return Column(f"{day.name} + {clock.name}", pc.binary_join_element_wise(days, clock.text, " "))


def _holds_years(column: Column) -> bool:
    cells = column.sample()[:50]
    return bool(cells) and all(re.fullmatch(r"(1[89]|20)\d\d(\.0)?|0", cell) for cell in cells)


class _Finder:
    def __init__(self, sheet: Sheet, given: dict[str, Column], flag: str) -> None:
        self.sheet, self.given, self.flag = sheet, given, flag

    def _fit(self, role: str, column: Column, kind: str) -> int:
        """How well a column suits a role, by its header and a glance at its cells."""
        fit = headers.fit_to(role, column.name)
        if (
            role == "date"
            and not fit
            and headers.fit_to("time", column.name) == WHOLLY
            and looks_dated(column)
        ):
            return WHOLLY
        if not fit:
            return 0
        cells = column.sample()[:50]
        year_column = bool(re.search(r"(?i)year(?!s)|rok", column.name)) and _holds_years(column)
        if role in _NUMERIC:
            wordy = bool(cells) and not any(re.search(r"\d", cell) for cell in cells) and role != "upper"
            calendar = looks_dated(column) or (year_column and kind != "table")
            flags = (
                role == "failures"
                and fit == WHOLLY
                and column.name.strip().lower() == "failed"
                and status.reads_as_status(column)
            )
            return 0 if calendar or flags or (wordy and (fit == PARTLY or role != "time")) else fit
        if role in _DATED and role not in ("start", "end"):
            numbers = [abs(float(cell)) for cell in cells if re.fullmatch(r"-?\d+\.?\d*", cell)]
            named_so = not re.search(r"(?i)time|hour", column.name) or "stamp" in column.name.lower()
            dated = (
                looks_dated(column) or year_column or (named_so and bool(numbers) and max(numbers) >= 1000)
            )
            unreadable = (
                fit == WHOLLY
                and named_so
                and not numbers
                and (role == "date" or not status.reads_as_status(column) or not cells)
            )
            return fit if dated or unreadable else 0
        if role == "event":
            usable = kind == "lifetimes" and status.reads_as_status(column)
            listing = any(is_value(cell) for cell in cells) and len(set(cells)) > 6
            return (
                0
                if listing or looks_dated(column) or (fit == PARTLY and not usable and kind != "lifetimes")
                else fit
            )
        if (
            role == "asset"
            and fit == PARTLY
            and kind in ("events", "outages")
            and len(set(cells)) == len(cells)
        ):
            # A column "id" that never repeats numbers the log's rows, not its assets.
            return fit if "asset" in column.name.lower() else 0
        return fit

    def _best(self, role: str, kind: str, taken: list[Column]) -> tuple[int, list[Column]]:
        fits = [(self._fit(role, c, kind), c) for c in self.sheet.columns if not any(c is t for t in taken)]
        best = max((fit for fit, _ in fits), default=0)
        return best, [column for fit, column in fits if best and fit == best]

    def offers(self, form: Form, kind_given: bool) -> bool:
        """Whether the sheet has a different column for each role that the form requires."""
        taken = list(self.given.values())
        for role in reversed(form.required):
            if role not in self.given:
                fit, found = self._best(role, form.kind, taken)
                if not found or (not kind_given and self._too_weak(form, role, fit, found[0])):
                    return False
                taken.append(found[0])
        return True

    def _too_weak(self, form: Form, role: str, fit: int, column: Column) -> bool:
        """Evidence that is not enough to choose this form over a plainer one."""
        if form.required == ("asset", "failed") and role == "failed":
            return column.name.strip().lower() != "failed"
        if form.required == ("time", "failures") and role == "failures":
            return fit == PARTLY or status.reads_as_status(column)
        if form.required == ("time", "rate") and role == "rate":
            return fit == PARTLY or any(headers.fit_to("repair_rate", name) for name in self.sheet.headers)
        if role in ("lower", "upper"):
            return fit == PARTLY
        if form.required == ("date",) and fit == PARTLY:
            return self._best("time", "lifetimes", [column])[0] == WHOLLY and bool(
                headers.fit_to("installed", column.name)
            )
        return False

    def assign(self, form: Form, settled: bool) -> dict[str, Column]:
        columns = dict(self.given)
        # Whole names are given out first, so that a loose match cannot take another role's column.
        for least in (WHOLLY, PARTLY):
            for role in (*reversed(form.required), *form.optional):
                fit, found = (
                    (0, []) if role in columns else self._best(role, form.kind, list(columns.values()))
                )
                if fit < least or (role == "duration" and "end" in form.required):
                    continue
                if fit == PARTLY and role in form.optional and (settled or self._doubtful(role, form, found)):
                    self._passed_over(role, form, found)
                elif role != "event" or "failed" not in form.required or status.reads_as_status(found[0]):
                    columns[role] = self._one(role, found)
        if "date" in columns and "date" not in self.given:
            self._join_time_of_day(columns)
        return {role: columns[role] for role in (*form.required, *form.optional) if role in columns}

    def _doubtful(self, role: str, form: Form, found: list[Column]) -> bool:
        if role == "event":
            return not any(map(status.reads_as_status, found)) and "status" not in found[0].name.lower()
        return role == "asset" and form.kind == "lifetimes" and len(found) > 1

    def _passed_over(self, role: str, form: Form, found: list[Column]) -> None:
        if role != "asset" and (role != "event" or form.required == ("time",)):
            text = (
                f"The column {quoted(found[0].name)} was not used. If it plays the role '{role}', say so: "
                f"{self.flag} {quoted(f'{role}={found[0].name}')}."
            )
            self.sheet.notes.append(Note("column-not-used", text))

    def _join_time_of_day(self, columns: dict[str, Column]) -> None:
        others = [
            c
            for c in self.sheet.columns
            if headers.fit_to("time", c.name) == WHOLLY and c is not columns["date"]
        ]
        clocks = [column for column in others if _is_time_of_day(column) and "time" in column.name.lower()]
        if len(clocks) == 1 and not any(
            ":" in cell.removesuffix(" 00:00:00") for cell in columns["date"].sample()
        ):
            columns["date"] = _joined(columns["date"], clocks[0])
        elif ages := [column for column in others if column not in clocks and not looks_dated(column)]:
            text = (
                f"The rows were read as dated events, so {quoted(ages[0].name)} was not used. If it holds "
                f"each unit's age at failure, give --column {quoted('time=' + ages[0].name)}."
            )
            self.sheet.notes.append(Note("column-not-used", text))

    def _one(self, role: str, found: list[Column]) -> Column:
        if role in _DATED and len(found) == 2:
            day, clock = sorted(found, key=_is_time_of_day)
            if _is_time_of_day(clock) and looks_dated(day):
                return _joined(day, clock)
        if role in ("asset", "event"):
            literal = [c for c in found if re.fullmatch(rf"{role}([ _]?id)?", c.name.strip().lower())]
            found = (
                literal
                if role == "asset" and literal
                else [c for c in found if role == "event" and status.reads_as_status(c)] or found
            )
        if all(column.text.equals(found[0].text) for column in found[1:]):
            return found[0]
        names = " or ".join(f"{quoted(c.name)} (column {self.sheet.columns.index(c) + 1})" for c in found[:6])
        raise InputError(
            f"In {self.sheet.source.name}, {names} could be the '{role}' column. Choose with {self.flag} "
            f"{role}=NAME, or by number as {role}=#{self.sheet.columns.index(found[0]) + 1}."
        )
