"""Choosing a form, and a column for each of its roles."""

from relfit.ingest.columns.forms import AGES, Form
from relfit.ingest.columns.joins import complete_moments, is_bare_day, parts_of, spare_columns, with_compounds
from relfit.ingest.columns.profiles import holds_words, type_of
from relfit.ingest.columns.suitability import is_moment, suitability
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.formats.headers import PARTLY, WHOLLY
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.options import Options, barred
from relfit.ingest.values import status
from relfit.ingest.values.clocks import fits_clock, may_be_clock, surely_clock
from relfit.ingest.values.dates import looks_dated
from relfit.support.words import quoted


class Finder:
    def __init__(self, sheet: Sheet, given: dict[str, Column], options: Options, option: str) -> None:
        self.sheet, self.given, self.option = sheet, given, option
        self.barred = barred(getattr(options, option))
        self.offered = with_compounds(sheet, given)

    def _best(self, role: str, kind: str, taken: list[Column]) -> tuple[int, list[Column]]:
        if role in self.barred:
            return 0, []
        fits = [
            (suitability(role, c, kind), c) for c in (*self.given.values(), *self.offered) if c not in taken
        ]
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
        if form.kind == "table" and "failures" in found and self._best("asset", "totals", [])[0] == WHOLLY:
            # With a row for each asset, an age describes it, and is no bin.
            asset = self._best("asset", "totals", [])[1][0].sample()
            if len(set(asset)) == len(asset):
                return True
        if form.required == ("time", "failures") and "failures" in found:
            return fits["failures"] == PARTLY or status.reads_as_status(found["failures"][1])
        if form.required == ("time", "rate") and "rate" in found:
            return fits["rate"] == PARTLY or bool(self._best("repair_rate", form.kind, [])[1])
        if "uptime" in found and not headers.bare(found["uptime"][1].name):
            # Bare "Hours" beside "Failed" is an age, unless the rows are assets.
            return not self._best("asset", form.kind, [])[1]
        if "start" in found and not _tells_when(found["start"][1]):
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
        spare = spare_columns(self.sheet, columns) if form == AGES and not settled else []
        if "event" not in {*columns, *self.barred} and (
            found := list(filter(status.spells_out_status, spare))
        ):
            columns["event"] = self._one("event", found)
        if form == AGES and not {"event", "cause"} & set(columns) and "cause" not in self.barred:
            labels = [c for c in spare_columns(self.sheet, columns) if holds_words(c)]
            if causes := [column for column in labels if status.survivors_among(column).any()]:
                columns["cause"] = causes[0]
        complete_moments(self.sheet, columns, self.offered)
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
        elif role == "cause":
            found = found[:1]
        elif len(found) == 2:
            found = _leading(role, found) or found
        if all(column.text.equals(found[0].text) for column in found[1:]):
            return found[0]
        places = [self.sheet.columns.index(parts_of(column)[-1]) + 1 for column in found]
        first = places[0]
        names = " or ".join(f"{quoted(c.name)} (column {n})" for c, n in zip(found[:6], places, strict=False))
        raise ReadingError(
            "role-unclear",
            f"In {self.sheet.source.name}, {names} could be the '{role}' column.",
            f"Choose with ⟦{{name}} {role}=NAME⟧, or by number as {role}=#{first}."
            + " If they bound a stop, give start=NAME and end=NAME; if a life, installed= and failed=."
            * (role == "date"),
            option=self.option,
            candidates=[f"{role}={c.name}" for c in found],
        )


def _tells_when(start: Column) -> bool:
    named = not {"from", "von", "od"} & set(headers.words_of(start.name))
    return is_moment(start) or surely_clock(start) or (named and may_be_clock(start))


def _leading(role: str, pair: list[Column]) -> list[Column]:
    """Of two columns with one name, the day beside its clock or year, or a length beside its cut-off copy."""
    if role == "length":
        return [column for column in pair if "length" in column.name.lower()]
    if any(type_of(column) == "year" for column in pair):
        return [column for column in pair if type_of(column) == "date"]
    return [
        day
        for day, clock in (pair, pair[::-1])
        if is_bare_day(day) and fits_clock(clock) and not is_bare_day(clock)
    ]
