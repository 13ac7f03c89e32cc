"""Stops as spans of time: joining them, and sharing out the time under several."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from relfit.support.arrays import Array


class Stops(NamedTuple):
    """On a clock of whole ticks, so that sums are exact. An open stop ends at infinity."""

    asset: Array
    start: Array
    end: Array

    @classmethod
    def joined(cls, parts: Iterable["Stops"]) -> "Stops":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Array) -> "Stops":
        return Stops(self.asset[rows], self.start[rows], self.end[rows])

    def merged(self, least: int = 1) -> "Stops":
        """Each asset's stops that overlap or touch, joined; or the times for which at `least` so many of
        them last. The result is sorted by asset and start.
        """
        if len(self.asset) < least:
            return self.take(np.zeros(0, np.intp))
        # Small integers sort far faster.
        codes = self.asset.astype(np.min_scalar_type(self.asset.max()))
        start, end = (
            own[(order := own.argsort())[codes[order].argsort(kind="stable")]]
            for own in (self.start, self.end)
        )
        # With starts and ends each in order, so many stops last from each start until an earlier one's end.
        asset, first, last = np.sort(self.asset), slice(least - 1, None), slice(len(start) - least + 1)
        spans = Stops(asset[first], start[first], end[last])
        if least > 1:
            spans = spans.take((asset[last] == spans.asset) & (spans.end > spans.start))
        opens = np.ones(len(spans.asset), bool)
        opens[1:] = (np.diff(spans.asset) != 0) | (spans.start[1:] > spans.end[:-1])
        return Stops(spans.asset[opens], spans.start[opens], spans.end[np.roll(opens, -1)])

    def between(self, edges: Array, size: int) -> Array:
        """The time that each asset's stops take between each two edges, which span them all."""
        spans, widths = len(edges) - 1, np.diff(edges)
        part, lasting = np.zeros((2, size * spans))
        for moments, sign in ((self.start, 1), (self.end, -1)):
            span = np.clip(np.searchsorted(edges, moments, "right") - 1, 0, spans - 1)
            part += sign * np.bincount(self.asset * spans + span, edges[span] - moments, size * spans)
            lasting += sign * np.bincount(self.asset * spans + span, minlength=size * spans)
        return np.asarray(part.reshape(size, -1) + lasting.reshape(size, -1).cumsum(axis=1) * widths)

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
