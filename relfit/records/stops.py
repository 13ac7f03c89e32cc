"""Stops as spans of time: joining them, and sharing out the time under several."""

from typing import NamedTuple

import numpy as np

from relfit.support.arrays import Array


class Stops(NamedTuple):
    """On a clock of whole ticks, so that sums are exact. An open stop ends at infinity."""

    asset: Array
    start: Array
    end: Array

    def take(self, rows: Array) -> "Stops":
        return Stops(self.asset[rows], self.start[rows], self.end[rows])

    def merged(self) -> "Stops":
        """Each asset's stops that overlap or touch, joined. The result is sorted by asset and start."""
        if not len(self.asset):
            return self
        # Sweep over starts (+1) and ends (−1); the stable sort puts a start before an end at the same moment.
        assets, moments = np.tile(self.asset, 2), np.concatenate([self.start, self.end])
        order = np.lexsort((moments, assets))
        step = np.where(order < len(self.asset), 1, -1)
        depth = np.cumsum(step)
        opens, closes = order[(step == 1) & (depth == 1)], order[depth == 0]
        return Stops(assets[opens], moments[opens], moments[closes])

    def begun_within(self) -> Array:
        """For each stop, how many others of its asset begin while it lasts."""
        # Complex numbers sort by their real and then their imaginary part.
        starts = np.sort(self.asset + 1j * self.start)
        ends = self.asset + 1j * np.minimum(self.end, self.start.max(initial=0) + 1)
        later = np.searchsorted(starts, ends) - np.searchsorted(starts, self.asset + 1j * self.start, "right")
        return np.asarray(np.maximum(later, 0))

    def sums(self, size: int, since: Array, until: Array, by: Array | None = None) -> Array:
        """Failures, repairs and downtime between each merged stop's bounds: by asset, or `by` a code."""
        failures = (self.start >= since) & (self.start <= until)
        repairs = (self.end >= since) & (self.end <= until)
        downtime = np.clip(self.end, since, until) - np.clip(self.start, since, until)
        codes = self.asset if by is None else by
        return np.array([np.bincount(codes, values, size) for values in (failures, repairs, downtime)], float)

    def shared_out(self, cause: Array) -> tuple["Stops", Array]:
        """Each cause's own stops, with their causes. Time under several goes to the one that began first; of
        two that began together, to the longer.
        """
        causes = int(cause.max(initial=0)) + 1
        own = Stops(self.asset * causes + cause, self.start, self.end).merged()
        own = own.take(np.lexsort((-own.end, own.start, own.asset // causes)))
        asset, cause = np.divmod(own.asset, causes)
        # Ranks that rise from one asset to the next make one running maximum serve them all.
        ends, rank = np.unique(own.end, return_inverse=True)
        covered = np.append(-1, np.maximum.accumulate(asset * len(ends) + rank))[:-1] - asset * len(ends)
        start = np.where(covered >= 0, np.maximum(own.start, ends[np.maximum(covered, 0)]), own.start)
        return Stops(asset, start, np.maximum(own.end, start)), cause

    def stopped_before(self, asset: Array, moments: Array, since: Array, until: Array) -> Array:
        """For moments of assets: the time that these merged stops had taken since the watch began."""
        start, end = (
            np.clip(bound, since[self.asset], until[self.asset]) for bound in (self.start, self.end)
        )
        begun = np.searchsorted(self.asset + 1j * start, asset + 1j * moments, "right")
        first, totals = np.searchsorted(self.asset, asset), np.append(0, np.cumsum(end - start))
        unfinished = np.maximum(np.append(0, end)[begun] - moments, 0) * (begun > first)
        return np.asarray(totals[begun] - totals[first] - unfinished)
