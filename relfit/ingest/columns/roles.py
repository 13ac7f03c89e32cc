"""Telling the kind of records, and which column plays which role."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from relfit.ingest.columns.leftovers import leftover_notes, spare_columns
from relfit.ingest.columns.suitability import holds_units, is_moment, suitability
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.formats.headers import PARTLY, WHOLLY
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.options import Options
from relfit.ingest.values import status
from relfit.ingest.values.date_and_time import complete_moments, is_bare_day, is_time_of_day, joined
from relfit.ingest.values.dates import looks_dated
from relfit.support import checks, units
from relfit.support.words import flag_of, listed, quoted


@dataclass(frozen=True)
class Form:
    kind: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


_AGES = Form("lifetimes", ("time",), ("event", "count", "entry", "asset"))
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
    _AGES,
    Form("events", ("time",), ("asset", "event", "count")),
)
_INVENTORY = Form("inventory", ("asset",), ("installed", "retired", "length"))


@dataclass(frozen=True)
class Roles:
    kind: str
    columns: dict[str, Column] = field(default_factory=dict)


def find_roles(sheet: Sheet, options: Options, with_inventory: bool) -> Roles:
    if not sheet.has_header and not options.column:
        raise ReadingError(
            "header-missing",
            f"{sheet.source.name} has no header row.",
            "Add one, or name columns by number: {option} time=#1.",
            option="column",
        )
    given = _given(sheet, options.column, "column", sorted(set(headers.ROLES) - {"length"}))
    if options.kind == "events" and "time" in given and "date" not in given and looks_dated(given["time"]):
        given["date"] = given.pop("time")
    if {"date", "time"} <= set(given) and is_time_of_day(given["time"]):
        given["date"] = joined(given["date"], given.pop("time"))
    forms = [
        form
        for form in _FORMS
        if options.kind in (None, form.kind)
        and set(given) <= {*form.required, *form.optional}
        and (with_inventory or form.required != ("asset", "failed"))
    ]
    if not forms:
        kind = f"{options.kind} records" if options.kind else "any one kind of records"
        raise ReadingError(
            "roles-conflict",
            f"The roles {listed(given)} do not go together in {kind}. {_needs(options.kind)}",
            option="column",
        )
    finder = _Finder(sheet, given, "column")
    settled = next((form for form in forms if set(form.required) <= set(given)), None)
    form = settled or finder.choose(forms, options.kind is not None)
    if form is None:
        raise ReadingError(
            "kind-unclear",
            f"Cannot tell what {sheet.source.name} holds from its columns: "
            f"{listed(map(quoted, sheet.headers), 20)}. Name them with --column ROLE=NAME. "
            f"{_needs(options.kind)}",
            option="column",
        )
    columns = finder.assign(form, settled is not None)
    if "end" in columns:
        columns.pop("duration", None)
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
    filtered = [condition.column for condition in options.conditions]
    sheet.notes.extend(leftover_notes(sheet, columns, form.kind, form.optional, filtered))
    timed_status = form.required == ("time",) and "event" in columns and "entry" not in columns
    if options.kind is None and timed_status and status.end_rows(columns["event"]).any():
        return Roles("events", columns)
    return Roles(form.kind, columns)


def find_inventory_roles(sheet: Sheet, options: Options) -> Roles:
    given = _given(
        sheet,
        options.inventory_column,
        "inventory_column",
        [*_INVENTORY.required, *_INVENTORY.optional, *headers.DESCRIPTIONS],
    )
    finder = _Finder(sheet, given, "inventory_column")
    if finder.found_for(_INVENTORY) is None:
        raise ReadingError(
            "role-unclear",
            f"Cannot tell which column of {sheet.source.name} names the asset: "
            f"{listed(map(quoted, sheet.headers), 20)}.",
            "Give {option} asset=NAME.",
            option="inventory_column",
            candidates=[f"asset={name}" for name in sheet.headers],
        )
    columns = finder.assign(_INVENTORY, settled=False)
    spare = {column.name: column for column in spare_columns(sheet, columns | given)}
    columns |= {role: spare[name] for role, name in headers.descriptions_among(list(spare)).items()}
    columns |= {role: given[role] for role in headers.DESCRIPTIONS if role in given}
    sheet.notes.extend(leftover_notes(sheet, columns, "inventory", _INVENTORY.optional, []))
    return Roles("inventory", columns)


def _needs(kind: str | None) -> str:
    ways: dict[str, list[str]] = {}
    for form in _FORMS:
        if kind in (None, form.kind):
            ways.setdefault(form.kind, []).append(" + ".join(form.required))
    return "The roles needed are:" + "".join(
        f"\n  {name}: {', or '.join(forms[::-1])}" for name, forms in ways.items()
    )


def _given(sheet: Sheet, named: Mapping[str, str], option: str, known: list[str]) -> dict[str, Column]:
    return {
        checks.choice(f"role in {flag_of(option)}", role, known): sheet.column(name)
        for role, name in named.items()
    }


class _Finder:
    def __init__(self, sheet: Sheet, given: dict[str, Column], option: str) -> None:
        self.sheet, self.given, self.option = sheet, given, option

    def _best(self, role: str, kind: str, taken: list[Column]) -> tuple[int, list[Column]]:
        fits = [(suitability(role, c, kind), c) for c in self.sheet.columns if not any(c is t for t in taken)]
        best = max((fit for fit, _ in fits), default=0)
        return best, [column for fit, column in fits if best and fit == best]

    def found_for(self, form: Form) -> dict[str, tuple[int, Column]] | None:
        """A different column for each required role that was not given, with its fit; None if one
        lacks it.
        """
        taken, found = list(self.given.values()), {}
        for role in reversed(form.required):
            if role not in self.given:
                fit, columns = self._best(role, form.kind, taken)
                if not columns:
                    return None
                found[role] = fit, columns[0]
                taken.append(columns[0])
        return found

    def choose(self, forms: list[Form], kind_given: bool) -> Form | None:
        """The first form that the headers name plainly, else the first that they suggest."""
        offered = [(form, found) for form in forms if (found := self.found_for(form)) is not None]
        offered = [(form, found) for form, found in offered if kind_given or not self._ruled_out(form, found)]
        plain = (
            form
            for form, found in offered
            if all(self._is_plain(form, role, *pair) for role, pair in found.items())
        )
        return next(plain, offered[0][0] if offered else None)

    def _is_plain(self, form: Form, role: str, fit: int, column: Column) -> bool:
        """A loose name will do where the rest of the form, or the cells, bear it out."""
        if fit == WHOLLY or len(form.required) == 3 or role == "installed":
            return True
        if role == "uptime":
            return not headers.bare(column.name) and self._best("failures", form.kind, [])[0] == WHOLLY
        if role == "end" and self._best("duration", form.kind, [])[0] == WHOLLY:
            return False
        return role in ("start", "end") and not self._has_ages_and_status()

    def _has_ages_and_status(self) -> bool:
        return self._best("time", "lifetimes", [])[0] == WHOLLY and any(
            map(status.spells_out_status, self.sheet.columns)
        )

    def _ruled_out(self, form: Form, found: dict[str, tuple[int, Column]]) -> bool:
        """Whether the columns that a form would take are better explained otherwise."""
        fits = {role: fit for role, (fit, _) in found.items()}
        if form.required == ("asset", "failed") and "failed" in found:
            return found["failed"][1].name.strip().lower() != "failed"
        if form.required == ("time", "failures") and "failures" in found:
            return fits["failures"] == PARTLY or status.reads_as_status(found["failures"][1])
        if form.required == ("time", "rate") and "rate" in found:
            return fits["rate"] == PARTLY or bool(self._best("repair_rate", form.kind, [])[1])
        if "uptime" in found and not headers.bare(found["uptime"][1].name):
            # Bare "Hours" beside "Failed" is an age, unless the rows are assets.
            return not self._best("asset", form.kind, [])[1]
        if "start" in found and not is_moment(found["start"][1]):
            # Plain numbers "from" and "to", beside a date, are places along a pipe.
            return any(map(looks_dated, self.sheet.columns))
        if "date" in found:
            return self._has_ages_and_status()
        return PARTLY in (fits.get("lower"), fits.get("upper"))

    def assign(self, form: Form, settled: bool) -> dict[str, Column]:
        """Once the user has settled the kind, an optional role needs a header that is wholly its name."""
        columns = dict(self.given)
        # Whole names are given out first, so that a loose match cannot take another role's column.
        for least in (WHOLLY, PARTLY):
            for role in (*reversed(form.required), *form.optional):
                if role in columns or (role == "duration" and "end" in form.required):
                    continue
                fit, found = self._best(role, form.kind, list(columns.values()))
                loose = fit == PARTLY and role in form.optional
                if fit >= least and not (loose and settled) and self._will_do(role, form, found, loose):
                    columns[role] = self._one(role, found)
        # Whatever its header, a column of nothing but "failed" and "suspended" is the status.
        spare = spare_columns(self.sheet, columns) if form == _AGES and not settled else []
        if "event" not in columns and (found := list(filter(status.spells_out_status, spare))):
            columns["event"] = self._one("event", found)
        complete_moments(self.sheet, columns)
        return {role: columns[role] for role in (*form.required, *form.optional) if role in columns}

    @staticmethod
    def _will_do(role: str, form: Form, found: list[Column], loose: bool) -> bool:
        if role == "event" and form.kind == "lifetimes" and (loose or "failed" in form.required):
            readable = any(map(status.reads_as_status, found))
            return readable or ("time" in form.required and "status" in found[0].name.lower())
        if role == "asset":
            return not (loose and form.kind == "lifetimes" and len(found) > 1)
        # "Downtime cost" is no downtime: such columns are pointed out, not used. An inventory needs its two.
        return not loose or role in ("installed", "length")

    def _one(self, role: str, found: list[Column]) -> Column:
        if role == "asset":
            found = [c for c in found if headers.bare(c.name) in ("asset", "asset id", "assetid")] or found
        elif role == "event":
            found = [column for column in found if status.reads_as_status(column)] or found
        elif (
            len(found) == 2
            and len(days := [c for c in found if is_bare_day(c)]) == 1
            and any(map(is_time_of_day, found))
        ):
            found = days
        if all(column.text.equals(found[0].text) for column in found[1:]):
            return found[0]
        first = self.sheet.columns.index(found[0]) + 1
        names = " or ".join(f"{quoted(c.name)} (column {self.sheet.columns.index(c) + 1})" for c in found[:6])
        raise ReadingError(
            "role-unclear",
            f"In {self.sheet.source.name}, {names} could be the '{role}' column.",
            f"Choose with {{option}} {role}=NAME, or by number as {role}=#{first}.",
            option=self.option,
            candidates=[f"{role}={c.name}" for c in found],
        )
