"""Assets that fail again and again."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from relfit.records.base import AgeRecords, Labels
from relfit.records.observations import Observations
from relfit.support.arrays import Array, constant, dot


@dataclass(frozen=True, eq=False, repr=False)
class Events(AgeRecords):
    """Assets of a `size`, each watched from age `entry` to age `leave`, and the ages at which they failed."""

    # One value an asset.
    assets: Array
    origin: Array  # when its age was 0, counted from the window's start
    entry: Array
    leave: Array
    size: Array
    in_service: Array
    # One value an event.
    asset_of: Array
    ages: Array
    count: Array
    length: float  # of the window
    resolution: float | None  # the range of a failure at age 0
    # Without an inventory the attributes describe the log's rows: each row's asset, each event's row.
    log_rows: tuple[Array, Array] | None = None

    @property
    def failures(self) -> float:
        return float(self.count.sum())

    @property
    def exposure(self) -> float:
        return dot(self.size, self.leave - self.entry)

    def clock(self) -> Array:
        """When each event came, counted from the window's start."""
        return np.asarray(self.ages + self.origin[self.asset_of])

    def _observations(self, width: float | None = None) -> Observations:
        # ln λ(0) may be infinite, and a zero is never nudged: such an event counts over its range.
        zero = self.ages == 0
        number = int(zero.sum())
        upper = np.minimum(self.resolution or 0.0, self.leave[self.asset_of[zero]])
        exact = self.ages[~zero], self.count[~zero]
        ranged = constant(0.0, number), upper, self.count[zero]
        return Observations(self.entry, self.leave, self.size, *exact, *ranged, repeats=True)

    def keep(self, assets: Array, events: Array) -> Self:
        """Only these assets, by sorted index, and these events of theirs."""
        return replace(
            self,
            attributes=None,
            assets=self.assets[assets],
            origin=self.origin[assets],
            entry=self.entry[assets],
            leave=self.leave[assets],
            size=self.size[assets],
            in_service=self.in_service[assets],
            asset_of=np.searchsorted(assets, self.asset_of[events]),
            ages=self.ages[events],
            count=self.count[events],
            log_rows=None,
        )

    def _subset(self, rows: Array, labels: Labels, code: int) -> Self:
        if self.log_rows is None:
            return self.keep(rows, np.flatnonzero(labels.codes[self.asset_of] == code))
        asset_of_row, row_of_event = self.log_rows
        events = np.flatnonzero(labels.codes[row_of_event] == code)
        # A label that varies within an asset is a kind of failure, to which every asset is exposed.
        of_assets = self.per_asset(labels.codes) is not None
        assets = np.unique(asset_of_row[rows]) if of_assets else np.arange(len(self.assets))
        rows_kept = np.searchsorted(assets, asset_of_row[rows]), np.searchsorted(rows, row_of_event[events])
        return replace(self.keep(assets, events), log_rows=rows_kept)

    def per_asset(self, values: Array) -> Array | None:
        """An attribute's value for each asset, or None unless each asset has exactly one."""
        if self.log_rows is None:
            return values
        asset_of_row = self.log_rows[0]
        result = np.zeros(len(self.assets), values.dtype)
        result[asset_of_row] = values
        complete = len(np.unique(asset_of_row)) == len(self.assets)
        return result if complete and np.array_equal(result[asset_of_row], values, equal_nan=True) else None

    def _row_count(self) -> int:
        return len(self.ages)

    def until(self, cut: float) -> Self:
        """What was known `cut` after the window opened."""
        present = cut - self.origin > self.entry
        events = np.flatnonzero((self.clock() <= cut) & present[self.asset_of])
        part = self.keep(np.flatnonzero(present), events)
        age = cut - part.origin
        return replace(part, leave=np.minimum(part.leave, age), in_service=part.leave >= age, length=cut)
