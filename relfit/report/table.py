"""The one table: rows of typed values, which programs get whole and people read through its columns."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

from relfit.estimates import Estimate, Json, Test
from relfit.support.arrays import Array
from relfit.wording import worded

# The key of a row's own figure, whose parts are exported without a prefix: value, stderr, lower and upper.
OWN = ""


class Column(NamedTuple):
    """`name` is a field of the rows, dotted if it is nested; or, for a figure that only people are shown, a
    function of the row. `type` writes a value of that type, such as `show.estimate`.
    """

    name: str | Callable[[Any], Any]
    label: str
    type: Callable[[Any], str] = str
    unit: str = ""

    @property
    def header(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def value(self, row: Any) -> Any:
        if callable(self.name):
            return self.name(row)
        for part in self.name.split("."):
            row = row.get(part) if isinstance(row, Mapping) else row and getattr(row, part)
        return row

    def cell(self, value: Any) -> str:
        """Words stand in any column as they are."""
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return "–"
        return value if isinstance(value, str) else self.type(value)


class Written(NamedTuple):
    """A table as text. Words are set left, and numbers right."""

    headers: list[str]
    left: list[bool]
    rows: list[list[str]]


@dataclass(frozen=True, eq=False)
class Columnar(Sequence[Json]):
    """Many rows, kept as an array for each field or as an Estimate of arrays. They are written a column at a
    time, and become dicts only if they are asked for.
    """

    fields: Mapping[str, Array | Estimate]

    def __len__(self) -> int:
        return len(next(iter(flat(self.fields).values())))

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, slice):
            return next(iter(self._taken([index])))
        return self._taken(index)

    def _taken(self, rows: slice | list[int]) -> "Columnar":
        return Columnar(
            {
                name: Estimate(*(part[rows] for part in own.to_dict().values()))
                if isinstance(own, Estimate)
                else own[rows]
                for name, own in self.fields.items()
            }
        )

    def __iter__(self) -> Iterator[Json]:
        columns = (
            map(Estimate, *(part.tolist() for part in own.to_dict().values()))
            if isinstance(own, Estimate)
            else own.tolist()
            for own in self.fields.values()
        )
        return (dict(zip(self.fields, row, strict=True)) for row in zip(*columns, strict=True))

    def to_dict(self) -> Iterator[Json]:
        return iter(self)


@dataclass(frozen=True)
class Table:
    rows: Sequence[Any]
    columns: Sequence[Column] = ()
    caption: str = ""
    page_only: bool = False

    def written(self) -> Written:
        """For the terminal and the page. A column that no row has a value for is left out."""
        values = ((column, [column.value(row) for row in self.rows]) for column in self.columns)
        kept = [(column, own) for column, own in values if any(value is not None for value in own)]
        return Written(
            [column.header for column, _ in kept],
            [not place or column.type is str for place, (column, _) in enumerate(kept)],
            [list(row) for row in zip(*(map(column.cell, own) for column, own in kept), strict=True)],
        )

    def records(self) -> list[Json]:
        """For CSV, the workbook and DataFrames: every field of every row."""
        return [flat(row) for row in self.rows]

    def to_dict(self) -> Sequence[Any]:
        """For JSON: the rows, nested as they are."""
        return self.rows

    def capped(self, most: int, rest: str = "⟦csv⟧ gives all") -> Self:
        """Its first rows, saying where the rest are."""
        if len(self.rows) <= most:
            return self
        caption = f"{self.caption} The first {most:,} of {len(self.rows):,} rows; {worded(rest)}.".strip()
        return replace(self, caption=caption, rows=self.rows[:most])


Tables: TypeAlias = dict[str, Table]


def flat(row: Mapping[str, Any], prefix: str = "") -> Json:
    """One row from nested figures: {"mean": Estimate} gives mean, mean_stderr, mean_lower and mean_upper."""
    cells: Json = {}
    for key, value in row.items():
        name = prefix if key == "value" and prefix else f"{prefix}_{key}" if prefix else key
        if isinstance(value, (Estimate, Test)):
            value = value.to_dict()
        if isinstance(value, dict):
            cells |= flat(value, name)
        elif not isinstance(value, (list, tuple)):
            cells[name] = value
    return cells


def keyed(key: str, items: Mapping[str, Any]) -> list[Json]:
    """A row for each item, opening with its name."""
    return [{key: name, **(item if isinstance(item, dict) else {OWN: item})} for name, item in items.items()]


def stacked(parts: Iterable[tuple[Json, Tables]]) -> Tables:
    """The tables of one name under each other, each part's rows opening with its label."""
    tables: Tables = {}
    rows: dict[str, list[Json]] = {}
    for label, own in parts:
        for name, table in own.items():
            rows.setdefault(name, []).extend({**label, **row} for row in table.rows)
            tables.setdefault(name, replace(table, rows=rows[name]))
    return tables
