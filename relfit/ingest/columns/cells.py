"""Reading the column of each role, and setting aside the rows whose cells cannot be used."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from relfit.estimates import Note
from relfit.ingest.columns.attributes import SheetAttributes
from relfit.ingest.columns.rows import Rows, Screen, Up
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.formats.sheet import CELL_ERROR, Column, Sheet, matches
from relfit.ingest.options import Options
from relfit.ingest.values.dates import Dates, parse_dates, placeholders
from relfit.ingest.values.numbers import parse_numbers, parse_spans, sexagesimal
from relfit.ingest.values.zones import Zone
from relfit.records.account import Account
from relfit.records.set_aside import Reason
from relfit.support import limits, units
from relfit.support.arrays import Array
from relfit.support.words import counted, quoted
from relfit.wording import worded


@dataclass(frozen=True)
class Roles:
    kind: str
    columns: dict[str, Column] = field(default_factory=dict)

    def take(self, rows: Array) -> "Roles":
        return Roles(self.kind, {role: column.take(rows) for role, column in self.columns.items()})


class Cells:
    """One sheet on its way to typed rows."""

    def __init__(self, sheet: Sheet, roles: Roles, options: Options, zone: Zone) -> None:
        self.sheet, self.columns, self.options, self.zone = sheet, roles.columns, options, zone
        self.values: dict[str, Array] = {}
        self.unit: str | None = options.unit
        self.dated, self.ups = False, tuple[Up, ...]()
        self.sampled: tuple[float, ...] = ()  # the first and the last moment, of a log of states
        names = {role: column.name for role, column in roles.columns.items()}
        account = Account(
            roles.kind,
            sources=(sheet.source,),
            columns=names,
            rows=len(sheet),
            counts={(sheet.source.name, "read"): len(sheet)},
        )
        attributes = SheetAttributes(sheet, None, options.decimal)
        files = np.broadcast_to(np.int32(0), (len(sheet),))
        self.screen = Screen(Rows(account, self.values, files, sheet.row_numbers, attributes))

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def reject(self, mask: Array, reason: Reason, role: str) -> None:
        self.screen.set_aside(mask, reason, self.columns[role].name)

    def refuse_failed_without_status(self) -> None:
        if self.options.failed and "event" not in self:
            raise ReadingError(
                "status-needed",
                "⟦failed⟧ needs a status column.",
                "Name it with ⟦{name} event=NAME⟧.",
                option="column",
            )

    def reject_misaligned(self) -> None:
        if self.sheet.overlong is not None:
            self.screen.set_aside(self.sheet.overlong, Reason("misaligned"))

    def _check(self, role: str, values: Array, missing: Array, optional: bool, code: str) -> None:
        name = quoted(self.columns[role].name)
        if not optional:
            self.reject(missing, Reason("missing", name), role)
        self.reject(np.isnan(values) & ~missing, Reason(code, name), role)

    def _check_size(self, role: str, values: Array) -> None:
        name = quoted(self.columns[role].name)
        self.reject(values < 0, Reason("negative", name), role)
        absurd = (values > limits.LARGEST_NUMBER) | ((values > 0) & (values < 1 / limits.LARGEST_NUMBER))
        self.reject(absurd & ~(np.isinf(values) & (role == "upper")), Reason("out-of-range", name), role)

    def number(self, role: str, optional: bool = False, whole: bool = False) -> Array:
        column = self.columns[role]
        values = parse_numbers(self.sheet, column, self.options.decimal, whole or role == "at_risk")
        self._check(role, values, column.missing, optional, "not-a-number")
        self._check_size(role, values)
        if whole:
            self.reject(
                (values > np.floor(values)) | (values > 1e15),
                Reason("not-a-count", quoted(column.name)),
                role,
            )
        self.values[role] = values
        return values

    def settle_unit(self, *roles: str) -> None:
        """Without `unit`, results are in the first unit that the headers of these roles name."""
        named = (headers.scaled_unit(self.columns[role].name) for role in roles if role in self)
        self.unit = self.unit or next(filter(None, named), None)

    def factor(self, role: str, per: bool = False) -> float:
        """From the unit and multiple in the role's header to the results' unit. A rate is `per` that unit."""
        name = self.columns[role].name
        own = headers.time_unit(name)
        if "%" in name and not per:
            raise ReadingError(
                "unit-unusable",
                f"{quoted(name)} is a percentage, and the {role} must be an amount of time.",
                "Name another column with {option}.",
                option="column",
            )
        conversion = units.factor(own, self.unit) if own and self.unit else 1.0
        if conversion is None and self.options.unit is None:
            raise ReadingError(
                "unit-unusable",
                f"{quoted(name)} is in {own}, which cannot be converted to {self.unit}.",
                "Put the columns in one unit and name it with {option}.",
                option="unit",
            )
        if conversion is None:
            text = (
                f"{quoted(name)} is in {own}. Its numbers were taken as they stand, as "
                f"{units.plural(str(self.unit))}."
            )
            self.sheet.notes.append(Note("unit-assumed", text))
        factor = headers.multiple(name) * (conversion or 1.0) ** (-1 if per else 1)
        if math.isclose(factor, 1):
            return 1.0
        self.sheet.remarks.append(
            f"{quoted(name)} was multiplied by {factor:g}, as its header's unit requires."
        )
        return factor

    def amount(self, role: str, optional: bool = False) -> Array:
        """An age or duration: a number in the header's unit, or spelt out as 1:30 or 90 min."""
        column = self.columns[role]
        values = parse_numbers(self.sheet, column, self.options.decimal)
        if headers.counts_minutes(column.name):
            values = sexagesimal(values)
        if (factor := self.factor(role)) != 1:
            with np.errstate(over="ignore"):  # what overflows is set aside below
                values = values * factor
        if (spelt := np.isnan(values) & ~column.missing).any():
            seconds = parse_spans(
                column, spelt, headers.time_unit(column.name), role in ("duration", "downtime")
            )
            if self.unit is None and np.isnan(values).all() and not np.isnan(seconds).all():
                self.unit = "hour"
            values = np.where(spelt, seconds / units.SECONDS.get(self.unit or "", np.nan), values)
        self._check(role, values, column.missing, optional, "not-a-number")
        self._check_size(role, values)
        self.values[role] = values
        return values

    def dates(self, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
        """All the date columns at once, since a cell without a zone takes that of the others."""
        roles = [role for role in (*required, *optional) if role in self]
        parsed = {role: self._real_dates(self.columns[role]) for role in roles}
        for dates in parsed.values():
            self.zone = self.zone.learning(dates.local, dates.offset)
        for role, dates in parsed.items():
            self.values[role] = self.zone.instants(dates)
            self.values[f"{role}_year"] = dates.year_only.astype(float)
            self._check(role, dates.local, dates.missing, role in optional, "not-a-date")
        self.dated = True

    def _real_dates(self, column: Column) -> Dates:
        dates = parse_dates(self.sheet, column, self.options.date_order)
        false, doubtful = placeholders(dates)
        for rows, verdict in (
            (false, "is how programs write an empty date, and was read as one"),
            (
                doubtful,
                "may be how a program writes an empty date. It was believed; if it is, empty those cells",
            ),
        ):
            if rows.any():
                text = (
                    f"{self.sheet.place(column, int(rows.argmax()))} {verdict} "
                    f"({counted(rows.sum(), 'row')})."
                )
                self.sheet.notes.append(Note("placeholder-dates", text))
        return replace(dates, local=np.where(false, np.nan, dates.local), missing=dates.missing | false)

    def clock_unit(self, default: str) -> None:
        self.unit = self.options.unit or default
        if self.unit not in units.SECONDS:
            raise ReadingError(
                "unit-unusable",
                f"Dates cannot be turned into {quoted(self.unit)}.",
                "Give a {option} of time, such as day.",
                option="unit",
                candidates=units.SECONDS,
            )

    def assets(self, required: bool) -> None:
        if "asset" in self:
            codes, names = self.columns["asset"].names()
            errors = matches(self.columns["asset"].text, CELL_ERROR)
            self.values["asset"] = np.array([*names, ""], object)[np.where(errors, -1, codes)]
            if rounded := next(
                (name for name in names if "E+" in name and re.fullmatch(r"\d[.,]\d+E\+\d+", name)), None
            ):
                raise ReadingError(
                    "ids-rounded",
                    f"The asset {quoted(rounded)} in {self.sheet.source.name} is a number that a "
                    "spreadsheet has rounded, so different assets may share it.",
                    "Export that column again as text.",
                )
            if required:
                self.reject(self.values["asset"] == "", Reason("asset-missing"), "asset")

    def rows(self) -> Rows:
        rows = self.screen.passed()
        remarks, notes = (
            tuple(dict.fromkeys(map(worded, self.sheet.remarks))),
            tuple(dict.fromkeys(self.sheet.notes)),
        )
        account = replace(rows.account, unit=self.unit or units.UNKNOWN, remarks=remarks, warnings=notes)
        return replace(rows, account=account, dated=self.dated, zone=self.zone, ups=self.ups)
