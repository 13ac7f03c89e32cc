"""A stop log."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.records.attributes import Attributes
from relfit.records.base import Records
from relfit.records.exposure import Exposure
from relfit.records.totals import Totals
from relfit.results import Note
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import number


def merge_outages(asset: Array, start: Array, end: Array) -> tuple[Array, Array, Array]:
    """Join each asset's outages that overlap or touch. The result is sorted by asset and start."""
    if not len(asset):
        return asset, start, end
    # Sweep over starts (+1) and ends (−1); the stable sort puts a start before an end at the same moment.
    assets, moments = np.tile(asset, 2), np.concatenate([start, end])
    order = np.lexsort((moments, assets))
    step = np.where(order < len(asset), 1, -1)
    depth = np.cumsum(step)
    opens, closes = order[(step == 1) & (depth == 1)], order[depth == 0]
    return assets[opens], moments[opens], moments[closes]


def window_sums(asset: Array, start: Array, end: Array, size: int, since: Array, until: Array) -> Array:
    """Failures, repairs and downtime of each asset inside the window, from merged outages."""
    failures = (start >= since) & (start <= until)
    repairs = (end >= since) & (end <= until)
    downtime = np.clip(end, since, until) - np.clip(start, since, until)
    return np.array([np.bincount(asset, values, size) for values in (failures, repairs, downtime)], float)


@dataclass(frozen=True, eq=False, repr=False)
class Outages(Records):
    """Merged outages on a clock of whole `tick`s, so that sums are exact. An open one ends at infinity."""

    assets: Array
    asset_of: Array
    start: Array
    end: Array
    since: Array  # each asset's watch
    until: Array
    tick: float  # in the records' unit
    window: tuple[float, float]
    installed: Array  # the start of the window where that is unknown
    attributes: Attributes | None

    @cached_property
    def totals(self) -> Totals:
        since, until = self.since[self.asset_of], self.until[self.asset_of]
        sums = window_sums(self.asset_of, self.start, self.end, len(self.assets), since, until)
        failures, repairs, downtime = sums
        uptime = self.until - self.since - downtime
        return Totals(self.account, self.assets, failures, uptime * self.tick, repairs, downtime * self.tick)

    @property
    def failures(self) -> float:
        return self.totals.failures

    @property
    def exposure(self) -> float:
        return self.totals.exposure

    def by_asset(self) -> tuple[Exposure, Array]:
        """The assets and their stops, by calendar time; and each stop's downtime, NaN if it has no end."""
        opens, closes = self.window
        stops = np.flatnonzero(
            (self.start >= self.since[self.asset_of]) & (self.start <= self.until[self.asset_of])
        )
        asset_of, ones = self.asset_of[stops], np.ones(len(self.assets))
        exposure = Exposure(
            self.assets,
            (self.installed - opens) * self.tick,
            (self.since - self.installed) * self.tick,
            (self.until - self.installed) * self.tick,
            ones,
            ones * (self.until >= closes),
            asset_of,
            (self.start[stops] - self.installed[asset_of]) * self.tick,
            np.ones(len(stops)),
            (closes - opens) * self.tick,
            attributes=self.attributes,
        )
        downtime = (np.minimum(self.end[stops], self.until[asset_of]) - self.start[stops]) * self.tick
        downtime[np.isinf(self.end[stops])] = np.nan
        watched = self.until > self.since
        return exposure.take(np.flatnonzero(watched)), downtime[watched[asset_of]]

    def _longest(self, open_only: bool = False) -> float:
        """The most downtime that one outage adds inside the window."""
        since, until = self.since[self.asset_of], self.until[self.asset_of]
        inside = np.clip(self.end, since, until) - np.clip(self.start, since, until)
        return float(inside.max(initial=0, where=np.isinf(self.end) | (not open_only))) * self.tick

    def length_notes(self) -> Iterator[Note]:
        """On single outages that make up much of the downtime."""
        assert self.totals.downtime is not None
        downtime, unit = float(self.totals.downtime.sum()), units.plural(self.unit)
        if (still := self._longest(open_only=True)) > downtime / 3:
            text = (
                f"An outage has no end, so it counts as down for the last {number(still)} {unit} of the "
                f"window, which is {still / downtime:.0%} of all the downtime. If the asset is in fact "
                "running, fill in the end."
            )
            yield Note("open-outage", text)
        if self.failures >= 10 and (longest := self._longest()) > downtime / 3:
            text = (
                f"One outage, with any that overlap it, lasts {number(longest)} {unit} and is "
                f"{longest / downtime:.0%} of all the downtime. Check that the asset really stood still: an "
                "alarm that was never cleared looks the same."
            )
            yield Note("long-outage", text)

    def spells(self) -> list[tuple[Array, Array]]:
        """For each asset, the times up before each failure and the lengths of its whole repairs."""
        bounds = np.searchsorted(self.asset_of, np.arange(len(self.assets) + 1))
        spells = []
        for index, (since, until) in enumerate(zip(self.since, self.until, strict=True)):
            start, end = (times[bounds[index] : bounds[index + 1]] for times in (self.start, self.end))
            up = start - np.maximum(np.concatenate([[since], end[:-1]]), since)
            failed = (start >= since) & (start <= until)
            spells.append((up[failed] * self.tick, (end - start)[failed & (end <= until)] * self.tick))
        return spells
