"""Assets that fail again and again."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from relfit.estimates import Note
from relfit.records.attributes import (
    Attributes,
    Labels,
    LogAttributes,
    limited,
    partial_notes,
    per_asset,
    required,
)
from relfit.records.base import AgeRecords
from relfit.records.eras import Eras
from relfit.records.exposure import Exposure
from relfit.records.observations import Observations, Owners
from relfit.support.arrays import Array, constant, dot, empty, members_by_code
from relfit.support.words import squeezed


@dataclass(frozen=True, eq=False, repr=False)
class Events(AgeRecords):
    watched: Exposure
    resolution: float | None  # the range of a failure at age 0
    # Without an inventory the attributes describe the log's rows: each row's asset, each event's row.
    log_rows: tuple[Array, Array] | None = None
    in_spans: bool = False  # whether an asset has several rows in `watched`
    causes: Attributes | None = None  # beside an inventory, the log's columns for each failure
    unused: Array = field(default_factory=empty)  # and the clock of each failure that was set aside

    @property
    def assets(self) -> Array:
        names = self.by_asset().names
        assert names is not None
        return names

    @property
    def failures(self) -> float:
        return float(self.watched.count.sum())

    @property
    def exposure(self) -> float:
        return dot(self.watched.size, self.watched.leave - self.watched.entry)

    @property
    def on_clock(self) -> bool:
        return True

    def by_asset(self, width: float | None = None) -> Exposure:
        return self.by_watch().joined() if self.in_spans else self.by_watch()

    def by_watch(self) -> Exposure:
        attributes, size = self.attributes, len(self.watched)
        if attributes and self.log_rows:
            attributes = LogAttributes(attributes, self.log_rows[0], size, np.arange(size))
        return replace(self.watched, attributes=attributes)

    @property
    def length(self) -> float:
        return self.watched.length

    def failure_times(self) -> tuple[Array, Array, Array]:
        """Each failure's asset, moment on the window's clock, and count."""
        watched = self.by_asset()
        return watched.asset_of, watched.clock, watched.count

    def run_until(self, asset: Array, clock: Array) -> Array:
        """The exposure of assets, from the start of their watch."""
        own = self.by_asset()
        ages = np.clip(clock - own.origin[asset], own.entry[asset], own.leave[asset])
        return np.asarray(own.size[asset] * (ages - own.entry[asset]))

    def observations(self, width: float | None = None) -> Observations:
        # ln λ(0) may be infinite, and a zero is never nudged: such an event counts over its range.
        watched, zero = self.watched, self.watched.ages == 0
        upper = np.minimum(self.resolution or 0.0, watched.leave[watched.asset_of[zero]])
        exact = watched.ages[~zero], watched.count[~zero]
        ranged = constant(0.0, int(zero.sum())), upper, watched.count[zero]
        units = Owners(np.arange(len(watched)), watched.asset_of[~zero], watched.asset_of[zero])
        return Observations(
            watched.entry, watched.leave, watched.size, *exact, *ranged, repeats=True, units=units
        )

    def _are_causes(self, labels: Labels) -> bool:
        """A label that varies within an asset is a kind of failure."""
        return self.log_rows is not None and (
            labels.column == self.account.columns.get("cause")
            or per_asset(labels.codes, self.log_rows[0], len(self.watched)) is None
        )

    def cause_labels(self) -> Labels | None:
        """Each failure's, if the log has a column of causes."""
        if (cause := self.account.columns.get("cause")) is None:
            return None
        if self.log_rows and self.attributes:
            labels = self.attributes.labels(cause)
            return replace(labels, codes=labels.codes[self.log_rows[1]])
        return self.causes.labels(cause) if self.causes else None

    def _causes(self, by: str) -> Labels | None:
        """Each failure's, if the column is the cause in a log that the attributes do not describe."""
        cause = self.account.columns.get("cause")
        named = self.causes is not None and cause is not None and squeezed(by) == squeezed(cause)
        return self.cause_labels() if named else None

    def splits_causes(self, by: str) -> bool:
        return self._causes(by) is not None or self._are_causes(required(self.attributes).labels(by))

    def groups(self, by: str, keep_columns: bool = False) -> Iterator[tuple[str, Self]]:
        if (labels := self._causes(by)) is None:
            yield from super().groups(by, keep_columns)
            return
        for code, failures in enumerate(members_by_code(limited(labels).codes, len(labels.names))):
            if len(failures):
                watched = self.watched.take(np.arange(len(self.watched)), failures)
                account = self._group_account(labels, code, len(failures))
                yield labels.names[code], replace(self, account=account, watched=watched, causes=None)

    def split_notes(self, by: str) -> list[Note]:
        if self._causes(by):
            return []
        labels = required(self.attributes).labels(by)
        if self.log_rows is None or not self._are_causes(labels):
            return []
        if eras := self.eras(by):
            return [eras.note(labels, self.account)]
        return partial_notes(labels, self.log_rows[0], self.account.columns.get("cause"))

    def eras(self, by: str) -> Eras | None:
        if self.log_rows is None or self.in_spans or not self.splits_causes(by):
            return None
        if (labels := required(self.attributes).labels(by)).column == self.account.columns.get("cause"):
            return None
        return Eras.of(labels.codes[self.log_rows[1]], *self.failure_times()[:2], len(self.watched))

    def subset(self, rows: Array, labels: Labels, code: int) -> Self:
        if self.log_rows is None:
            return replace(
                self,
                causes=None,
                watched=self.watched.take(rows, np.flatnonzero(labels.codes[self.watched.asset_of] == code)),
            )
        asset_of_row, row_of_event = self.log_rows
        events = np.flatnonzero(labels.codes[row_of_event] == code)
        assets = np.arange(len(self.watched)) if self._are_causes(labels) else np.unique(asset_of_row[rows])
        rows_kept = np.searchsorted(assets, asset_of_row[rows]), np.searchsorted(rows, row_of_event[events])
        return replace(self, watched=self.watched.take(assets, events), log_rows=rows_kept)

    def row_count(self) -> int:
        return len(self.watched.ages)

    def until(self, cut: float) -> Self:
        """What was known `cut` after the window opened."""
        known = self.by_asset().until(cut)
        return replace(
            self,
            attributes=known.attributes,
            watched=replace(known, attributes=None),
            log_rows=None,
            in_spans=False,
            causes=None,
        )
