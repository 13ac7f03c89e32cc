"""One result for each value of a column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from relfit.estimates import Estimate, Note
from relfit.records.base import AgeRecords
from relfit.results import Result
from relfit.support.words import counted

Part = TypeVar("Part", bound=Result)


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Result, Generic[Part], shown_by="fit"):
    """One result for each value of a column: `groups["CI"]`, or `groups.groups` for all of them."""

    records: AgeRecords
    by: str
    groups: Mapping[str, Part]
    forecast_total: Estimate | None = None  # of all the groups that were fitted

    def __getitem__(self, name: str) -> Part:
        return self.groups[name]

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.records.notes

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.records.account.paths

    def __repr__(self) -> str:
        return f"<Groups by {self.by}: {counted(len(self.groups), 'group')}>"
