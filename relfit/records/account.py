"""The account of what was read, which opens every output."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from relfit.estimates import Fields, Json, Note
from relfit.records.listing import Listing
from relfit.records.set_aside import SetAside
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.frozen import ReadOnly
from relfit.support.words import counted, listed
from relfit.wording import worded


@dataclass(frozen=True)
class Source:
    name: str
    sha256: str
    path: str | None = None  # absolute, to guard it from being overwritten; never shown

    def to_dict(self) -> Json:
        return {"name": self.name, "sha256": self.sha256}


@dataclass(frozen=True)
class Stored:
    """What comes with the records of a study: its prior for availability, and its Imports."""

    prior: Any
    estimator: str | None
    imports: tuple[Any, ...]


class FileRows(Fields):
    """What became of the rows of one file."""

    file: str
    read: int
    used: int
    filtered: int
    outside_window: int
    set_aside: int


class KeptPrior(NamedTuple):
    """A recipe's, as it is written; or a study's prior for lives."""

    prior: Any
    worth: float | None = None


@dataclass(frozen=True)
class Account(ReadOnly):
    kind: str
    unit: str = units.UNKNOWN
    per: str = ""  # what a rate is per, besides time: "km", "asset", "unit" or nothing
    axis: str = "age"  # or "calendar": time since the window opened
    sources: tuple[Source, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    inventory_columns: Mapping[str, str] = field(default_factory=dict)
    where: tuple[str, ...] = ()
    window: tuple[str | float, str | float] | None = None
    opened: float | None = None  # when the window opened, in seconds from 1970 on the file's clock
    rows: int = 0
    filtered: int = 0
    outside: int = 0
    set_aside: tuple[SetAside, ...] = ()
    remarks: tuple[str, ...] = ()  # how the file was understood
    warnings: tuple[Note, ...] = ()
    group: str | None = None
    study: Stored | None = None
    prior: KeptPrior | None = None
    # By a file's name and "read", "filtered" or "outside". A study's rows have none.
    counts: Mapping[tuple[str, str], int] = field(default_factory=dict)
    listing: Listing | None = None
    # In a zone whose clocks change: the seconds by which they are ahead of UTC, at local times.
    offsets: Callable[[Array], Array] | None = None

    def on_clock(self, local: Array) -> Array:
        """Seconds from 1970 on the file's clock, as the time since the window opened."""
        assert self.opened is not None
        moved = self.offsets(local) - self.offsets(np.array([self.opened])) if self.offsets else 0
        return np.asarray((local - moved - self.opened) / units.SECONDS[self.unit])

    def day(self, clock: float) -> str | float:
        """A moment of the window's clock, as the records would give it."""
        if self.opened is None:
            return float(f"{clock + float(self.window[0] if self.window else 0):.6g}")
        # A change of the clocks may put a midnight an hour early.
        seconds = self.opened + clock * units.SECONDS[self.unit] + (3601 if self.offsets else 1)
        return str(np.datetime64(int(seconds // units.DAY), "D"))

    @property
    def files(self) -> list[FileRows]:
        aside, found = Counter(item.file for item in self.set_aside), []
        for (file, why), read in self.counts.items():
            if why == "read":
                left = (
                    self.counts.get((file, "filtered"), 0),
                    self.counts.get((file, "outside"), 0),
                    aside[file],
                )
                found.append(FileRows(file, read, read - sum(left), *left))
        return found

    @property
    def exposure_unit(self) -> str:
        return f"{self.per}·{self.unit}" if self.per else self.unit

    @property
    def paths(self) -> tuple[str, ...]:
        return tuple(source.path for source in self.sources if source.path)

    def warned(self, *notes: Note) -> "Account":
        return replace(self, warnings=(*self.warnings, *notes))

    def remarked(self, remark: str) -> "Account":
        return replace(self, remarks=(*self.remarks, worded(remark)))

    def set_aside_by_reason(self) -> dict[tuple[str, str], list[SetAside]]:
        """The rows under each (file, reason), the commonest first."""
        counts = Counter((item.file, item.reason) for item in self.set_aside)
        rows: dict[tuple[str, str], list[SetAside]] = {key: [] for key, _ in counts.most_common()}
        for item in self.set_aside:
            rows[item.file, item.reason].append(item)
        return rows

    @property
    def notes(self) -> tuple[Note, ...]:
        if not self.set_aside:
            return self.warnings
        by_file: dict[str, Counter[str]] = {}
        for item in self.set_aside:
            by_file.setdefault(item.file, Counter())[item.reason] += 1
        parts = (
            f"{counted(reasons.total(), 'row')}{f' of {file}' * (len(self.sources) > 1)} could not be used: "
            f"{listed((f'{reason} ({count:,})' for reason, count in reasons.most_common()), 5)}."
            for file, reasons in list(by_file.items())[:6]
        )
        more = f" So it is in {counted(len(by_file) - 6, 'more file')}." * (len(by_file) > 6)
        text = (
            f"{' '.join(parts)}{more} Failures in such rows are missing from the rates; correct the rows if "
            "you can."
        )
        return (Note("rows-set-aside", text), *self.warnings)

    def to_dict(self) -> Json:
        return {
            "kind": self.kind,
            "unit": self.unit,
            "exposure_unit": self.exposure_unit,
            "axis": self.axis,
            "sources": self.sources,
            "columns": self.columns,
            "inventory_columns": self.inventory_columns,
            "where": self.where,
            "window": self.window and {"since": self.window[0], "until": self.window[1]},
            "rows": self.rows,
            "filtered": self.filtered,
            "outside_window": self.outside,
            "set_aside": self.set_aside,
            "remarks": self.remarks,
            "files": self.files,
        }
