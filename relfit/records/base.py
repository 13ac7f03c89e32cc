"""What all kinds of records share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.records.account import Account
from relfit.records.attributes import Attributes, Labels, limited, required
from relfit.records.exposure import Exposure
from relfit.records.grid import Grid, grid_of
from relfit.records.observations import Observations
from relfit.support.arrays import Array, members_by_code
from relfit.support.frozen import ReadOnly
from relfit.support.words import counted


@dataclass(frozen=True, eq=False, repr=False)
class Records(ReadOnly, ABC):
    """What `relfit.read` returns."""

    account: Account

    @property
    def kind(self) -> str:
        return self.account.kind

    @property
    def unit(self) -> str:
        return self.account.unit

    @property
    @abstractmethod
    def failures(self) -> float:
        """The number of failures, or NaN if the records hold only rates."""

    @property
    @abstractmethod
    def exposure(self) -> float:
        """The total time at risk, or NaN if the records hold only rates."""

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.account.notes

    @abstractmethod
    def groups(self, by: str) -> Iterator[tuple[str, Self]]:
        """The records for each value of a column."""

    def splits_causes(self, by: str) -> bool:
        """Whether the column names ways to fail, to all of which every asset is exposed."""
        return False

    def split_notes(self, by: str) -> list[Note]:
        return []

    def to_split(self, by: str) -> Self:
        """These records, with the doubts that grouping them by the column raises."""
        notes = self.split_notes(by)
        return replace(self, account=self.account.warned(*notes)) if notes else self

    def _group_account(self, labels: Labels, code: int, rows: int) -> Account:
        group = f"{labels.column} = {labels.names[code]}"
        return replace(
            self.account, set_aside=(), warnings=(), filtered=0, outside=0, rows=rows, group=group, counts={}
        )

    def __repr__(self) -> str:
        rows, failures = counted(self.account.rows, "row"), counted(self.failures, "failure")
        return f"<relfit {self.kind}: {rows}, {failures}, {len(self.account.set_aside)} set aside>"


@dataclass(frozen=True, eq=False, repr=False)
class AgeRecords(Records):
    """Records from which a failure rate by age can be had."""

    attributes: Attributes | None

    @abstractmethod
    def observations(self, width: float | None = None) -> Observations:
        """The terms of the likelihood. `width` is the bin that places unlisted survivors."""

    def owned_observations(self) -> Observations:
        """The same, and sure to have their `units`, which take as much memory as the ages."""
        return self.observations()

    @abstractmethod
    def by_asset(self, width: float | None = None) -> Exposure:
        """The records as assets over time."""

    def by_watch(self) -> Exposure:
        """The same, but with a row for each span of an asset that the records describe apart."""
        return self.by_asset()

    def grid(self, seen: Observations) -> Grid | None:
        """The grid that the exact ages among its observations lie on."""
        opening = seen.repeats and (self.account.opened is not None or len(seen.ranged) > 0)
        return grid_of(seen.ages, seen.counts, self.unit, seen.oldest if opening else 0.0)

    @property
    def on_clock(self) -> bool:
        """Whether it is known when each failure came, and who was in service then."""
        return False

    @abstractmethod
    def subset(self, rows: Array, labels: Labels, code: int) -> Self:
        """The records of the attribute rows that share one label."""

    def groups(self, by: str, keep_columns: bool = False) -> Iterator[tuple[str, Self]]:
        columns = required(self.attributes)
        labels = limited(columns.labels(by))
        for code, rows in enumerate(members_by_code(labels.codes, len(labels.names))):
            part = self.subset(rows, labels, code)
            own = self._group_account(labels, code, part.row_count())
            yield (
                labels.names[code],
                replace(part, account=own, attributes=columns.take(rows) if keep_columns else None),
            )

    @abstractmethod
    def row_count(self) -> int: ...


def whole_if_so(value: float) -> float:
    """A count as an int, so that JSON shows 146 and not 146.0."""
    return int(value) if float(value).is_integer() else value


def by_age(records: object) -> AgeRecords:
    if isinstance(records, AgeRecords):
        return records
    if isinstance(records, Records):
        raise InputError(
            f"These records are {records.kind}, which give no failure rate by age. Use `relfit "
            "availability`; or, to study when stops begin, read them with ⟦kind events⟧ ⟦column date=NAME⟧."
        )
    raise InputError("Pass the records that relfit.read returns, not the file or the DataFrame itself.")
