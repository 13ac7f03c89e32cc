"""Each asset's time in service and its failures, counted in periods."""

from typing import Any

import numpy as np

from relfit.forecasting.periods import Periods
from relfit.records.exposure import Exposure
from relfit.regression.design import indicators
from relfit.support.arrays import Array


def running_totals(table: Array) -> Array:
    """Of a table by kind and period: a row for each kind at each edge of the periods, starting from 0."""
    totals = np.concatenate([np.zeros_like(table[:, :1]), np.cumsum(table, axis=1)], axis=1)
    return totals.reshape(-1, *table.shape[2:])


class Watches:
    """A sum over an asset's time in service is the difference of a running total between its two ends. So
    `ends` has four numbers for each asset, and no matrix of assets by periods is needed.
    """

    def __init__(self, exposure: Exposure, periods: Periods, kind: Array) -> None:
        self.periods, self.kind, self.kinds = periods.past, kind, int(kind.max()) + 1
        self.first = periods.places(exposure.origin + exposure.entry)
        self.last = periods.places(exposure.origin + exposure.leave)
        self.first = np.minimum(self.first, self.last - 1e-6)
        self.asset_of, self.count = exposure.asset_of, exposure.count
        self.period_of = np.clip(np.searchsorted(periods.edges, exposure.clock) - 1, 0, periods.past - 1)
        self.ends = self._interpolation(self.last) - self._interpolation(self.first)

    def _interpolation(self, places: Array) -> Any:
        period = np.clip(places.astype(np.intp), 0, self.periods - 1)
        edge, edges = self.kind * (self.periods + 1) + period, self.kinds * (self.periods + 1)
        return indicators(edge, edges, 1 - places + period) + indicators(edge + 1, edges, places - period)

    def shares(self, assets: Array) -> Array:
        """The part of each period, in rows, for which each of these assets was in service."""
        starts = np.arange(self.periods)[:, None]
        return np.asarray(
            np.clip(self.last[assets] - starts, 0, 1) - np.clip(self.first[assets] - starts, 0, 1)
        )

    def failures(self, weights: Array | None = None) -> Array:
        """Each asset's, with a weight for each period."""
        count = self.count if weights is None else self.count * weights[self.period_of]
        return np.bincount(self.asset_of, count, len(self.first)).astype(float)

    def failures_by_period(self) -> Array:
        """A row for each kind."""
        cells = self.kind[self.asset_of] * self.periods + self.period_of
        return np.bincount(cells, self.count, self.kinds * self.periods).reshape(self.kinds, -1)

    def total(self, table: Array) -> Array:
        """Each asset's Σ over the past periods of its share in service times its kind's row of the table."""
        return np.asarray(np.maximum(self.ends @ running_totals(table[:, : self.periods]), 1e-100))

    def in_service(self, weights: Array) -> Array:
        """For each kind and period, Σ over the assets of weight times share in service."""
        at_edges = (weights @ self.ends).reshape(self.kinds, -1)
        return np.asarray(np.maximum(np.cumsum(at_edges[:, :0:-1], axis=1)[:, ::-1], 0))
