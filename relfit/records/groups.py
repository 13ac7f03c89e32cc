"""One result for each value of a column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from relfit.records.base import AgeRecords, set_aside_table
from relfit.results import Note, Result, Row
from relfit.support.words import counted

Part = TypeVar("Part", bound=Result)


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Result, Generic[Part]):
    """One result for each value of a column: `groups["CI"]`, or `groups.groups` for all of them."""

    records: AgeRecords
    by: str
    groups: Mapping[str, Part]

    def __getitem__(self, name: str) -> Part:
        return self.groups[name]

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.records.notes

    def _content(self) -> Row:
        groups = {name: part._content() for name, part in self.groups.items()}
        return {"data": self.records._summary(), "by": self.by, "groups": groups, "notes": self.notes}

    def _tables(self) -> dict[str, list[Row]]:
        tables: dict[str, list[Row]] = {}
        for name, part in self.groups.items():
            for table, rows in part._tables().items():
                tables.setdefault(table, []).extend({"group": name, **row} for row in rows)
        return tables | set_aside_table(self.records)

    def _inputs(self) -> tuple[str, ...]:
        return self.records.account.paths

    def __repr__(self) -> str:
        return f"<Groups by {self.by}: {counted(len(self.groups), 'group')}>"
