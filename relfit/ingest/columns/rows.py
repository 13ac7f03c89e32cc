"""Typed rows: what stands between a file and its records, and what a study stores."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from relfit.estimates import distinct
from relfit.ingest.columns.attributes import SheetAttributes, stacked
from relfit.ingest.errors import ReadingError
from relfit.ingest.values.zones import Zone
from relfit.records.account import Account
from relfit.records.set_aside import Reason, SetAside
from relfit.support.arrays import Array, constant
from relfit.support.words import listed


class Up(NamedTuple):
    """A row of a stop log that brings an asset up, where its own file does not take it down. A sampled
    state may well do that, and has no `value` to show.
    """

    asset: str
    moment: float
    file: str
    row: int
    value: str


@dataclass(frozen=True, eq=False)
class Rows:
    """The readable rows that passed the filters.

    `values` has an array for each role: text for `asset`, and otherwise numbers in the account's unit, or
    instants for dates. `ROLE_year` is 1 where only the year of a date is known.
    """

    account: Account
    values: dict[str, Array]
    file: Array  # each row's index into the account's sources
    number: Array  # and its number there
    attributes: SheetAttributes
    dated: bool = False
    zone: Zone = Zone()  # noqa: RUF009
    span: tuple[float, float] | None = None  # the period that the whole log covers
    bystanders: tuple[str, ...] = ()  # assets that were watched, though no row of theirs is kept
    ups: tuple[Up, ...] = ()

    def __len__(self) -> int:
        return len(self.number)

    @property
    def sort(self) -> tuple[str, str, bool]:
        return self.account.kind, self.account.unit, self.dated

    @property
    def roles(self) -> set[str]:
        """What the rows know. Lifetimes without a status would all pass for failures among those with one."""
        return {*self.values, *{"event"} & {*self.account.columns}}

    def get(self, role: str, default: float) -> Array:
        return self.values[role] if role in self.values else constant(default, len(self))

    def with_cause_named(self, name: str | None) -> "Rows":
        """Exports may head their causes differently, and are joined by their headers."""
        own, sheet = self.account.columns.get("cause"), self.attributes.sheet
        if not (own and name) or sheet.look_up(name, prefixes=False):
            return self
        columns = [replace(column, name=name) if column.name == own else column for column in sheet.columns]
        return replace(
            self,
            account=replace(self.account, columns={**self.account.columns, "cause": name}),
            attributes=replace(self.attributes, sheet=replace(sheet, columns=columns)),
        )

    def take(self, keep: Array) -> "Rows":
        if keep.all():
            return self
        rows = np.flatnonzero(keep)
        values = {role: column[rows] for role, column in self.values.items()}
        attributes = self.attributes.take(rows)
        return replace(
            self, values=values, file=self.file[rows], number=self.number[rows], attributes=attributes
        )


class Screen:
    """Takes rows out one reason at a time, and keeps the account of them. A row's first reason stands."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.keep, self.aside = np.ones(len(rows), bool), np.zeros(len(rows), bool)
        self.items: list[SetAside] = []
        self.outside = self.filtered = 0
        self.counts = Counter(rows.account.counts)

    def _drop(self, mask: Array) -> Array:
        dropped = np.flatnonzero(mask & self.keep)
        self.keep[dropped] = False
        return dropped

    def set_aside(self, mask: Array, reason: Reason, shown: str | None = None) -> None:
        """`shown` names the column whose cell is quoted."""
        dropped = self._drop(mask)
        if not len(dropped):
            return
        self.aside[dropped] = True
        sheet, names = (
            self.rows.attributes.take(dropped),
            [source.name for source in self.rows.account.sources],
        )
        cells = [""] * len(dropped)
        if found := [column for column in sheet.sheet.columns if column.name == shown]:
            assert sheet.rows is not None
            cells = found[0].take(sheet.rows).text.to_pylist()
        places = zip(self.rows.file[dropped].tolist(), self.rows.number[dropped].tolist(), cells, strict=True)
        self.items += [SetAside(names[file], number, reason, cell[:80]) for file, number, cell in places]

    def _counted(self, why: str, mask: Array) -> int:
        dropped = self._drop(mask)
        for source, count in zip(
            self.rows.account.sources, np.bincount(self.rows.file[dropped]).tolist(), strict=False
        ):
            self.counts[source.name, why] += count
        return len(dropped)

    def outside_window(self, mask: Array) -> None:
        self.outside += self._counted("outside", mask)

    def filter_out(self, mask: Array) -> None:
        self.filtered += self._counted("filtered", mask)

    def absorb(self, mask: Array) -> None:
        """Rows that were used, as part of other rows."""
        self._drop(mask)

    def account(self) -> Account:
        account = self.rows.account
        items = sorted([*account.set_aside, *self.items], key=lambda item: (item.file, item.row))
        outside, filtered = account.outside + self.outside, account.filtered + self.filtered
        return replace(
            account, set_aside=tuple(items), outside=outside, filtered=filtered, counts=dict(self.counts)
        )

    def passed(self) -> Rows:
        return replace(self.rows.take(self.keep), account=self.account())


def some_of(items: Sequence[SetAside]) -> str:
    return "; ".join(map(str, items[:3])) + (f"; and {len(items) - 3:,} more" if len(items) > 3 else "")


def refuse_set_aside(account: Account) -> None:
    if account.set_aside:
        raise ReadingError(
            "rows-unreadable",
            f"⟦strict⟧: {some_of(account.set_aside)}.",
            "Mend the rows, or leave out {option}.",
            option="strict",
        )


def merged_accounts(first: Account, *others: Account) -> Account:
    """The first account, with the sources and the troubles of the others."""
    accounts = (first, *others)
    return replace(
        first,
        sources=tuple(source for account in accounts for source in account.sources),
        set_aside=tuple(item for account in accounts for item in account.set_aside),
        counts=sum((Counter(account.counts) for account in accounts), Counter()),
        remarks=tuple(dict.fromkeys(remark for account in accounts for remark in account.remarks)),
        warnings=distinct(note for account in accounts for note in account.warnings),
    )


def require_alike(first: tuple[str, str, bool], second: tuple[str, str, bool], names: str) -> None:
    """Each of the two is (kind, unit, dated)."""
    if first != second:
        one, other = (f"{'dated ' * dated}{kind} in '{unit}'" for kind, unit, dated in (first, second))
        raise ReadingError(
            "files-unlike",
            f"{names} do not hold the same sort of records: {one} against {other}.",
            "Check the files, {option} and ⟦unit⟧.",
            option="kind",
        )


ROLE_DEFAULTS = {"count": 1.0, "entry": 0.0, "retired": np.nan, "retired_year": 0.0}


def require_same_roles(first: set[str], second: set[str], names: str) -> None:
    if odd := sorted((first ^ second) - set(ROLE_DEFAULTS)):
        raise ReadingError(
            "files-unlike",
            f"{names} do not have the same columns: only one has {listed(odd)}.",
            "Give them the same headers.",
        )


def whole_span(parts: Sequence[Rows]) -> tuple[float, float] | None:
    spans = [part.span for part in parts if part.span]
    return (min(first for first, _ in spans), max(last for _, last in spans)) if spans else None


def concatenated(parts: Sequence[Rows]) -> Rows:
    """Several files as one."""
    first = parts[0]
    if len(parts) == 1:
        return first
    zone, parts = first.zone, [part.with_cause_named(first.account.columns.get("cause")) for part in parts]
    for part in parts[1:]:
        names = f"{first.account.sources[0].name} and {part.account.sources[0].name}"
        require_alike(first.sort, part.sort, names)
        require_same_roles(first.roles, part.roles, names)
        zone = zone.joined(part.zone)
    roles = dict.fromkeys(role for part in parts for role in part.values)

    account = replace(
        merged_accounts(*(part.account for part in parts)),
        rows=sum(part.account.rows for part in parts),
        filtered=sum(part.account.filtered for part in parts),
    )
    return Rows(
        account,
        {
            role: np.concatenate([p.get(role, ROLE_DEFAULTS.get(role, np.nan)) for p in parts])
            for role in roles
        },
        np.concatenate([np.full(len(part), index) for index, part in enumerate(parts)]),
        np.concatenate([part.number for part in parts]),
        SheetAttributes(
            stacked([part.attributes.picked() for part in parts]), None, first.attributes.decimal
        ),
        first.dated,
        zone,
        whole_span(parts),
        tuple(sorted({name for part in parts for name in part.bystanders})),
        tuple(up for part in parts for up in part.ups),
    )


def _codes(values: Array) -> Array:
    """For each value, a number below their count that only its equals share."""
    if values.dtype != object:
        return np.unique(values, return_inverse=True)[1]
    firsts: dict[object, int] = {}
    return np.array([firsts.setdefault(value, place) for place, value in enumerate(values.tolist())], np.intp)


def repeated_rows(rows: Rows) -> Array:
    """Rows whose every value equals that of an earlier row. pandas would take longer to load."""
    suspects, codes = np.arange(len(rows)), np.zeros(len(rows), np.intp)
    # Each column splits the sets of equal rows, and a row that is left alone is dropped.
    for values in rows.values.values():
        pairs = codes * len(suspects) + _codes(values[suspects])
        _, codes, sizes = np.unique(pairs, return_inverse=True, return_counts=True)
        suspects, codes = suspects[sizes[codes] > 1], codes[sizes[codes] > 1]
    repeated = np.zeros(len(rows), bool)
    repeated[np.delete(suspects, np.unique(codes, return_index=True)[1])] = True
    return repeated
