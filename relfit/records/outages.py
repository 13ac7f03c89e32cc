"""A stop log."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Fields, Note
from relfit.records.attributes import Attributes, Labels, limited, partial_notes, required
from relfit.records.base import Records
from relfit.records.exposure import Exposure
from relfit.records.stops import Stops
from relfit.records.totals import Totals
from relfit.support import units
from relfit.support.arrays import Array, members_by_code
from relfit.support.words import listed, number, quoted


class CauseTotal(Fields):
    name: str
    stops: int
    downtime: float
    share: float  # of all the downtime


@dataclass(frozen=True, eq=False, repr=False)
class Outages(Records):
    """An asset runs whenever no row of the log stops it. Of its stops, all or only some are `failed`."""

    assets: Array
    rows: Stops
    failed: Stops  # merged
    since: Array  # each asset's watch
    until: Array
    tick: float  # in the records' unit
    window: tuple[float, float]
    installed: Array  # the start of the window where that is unknown
    attributes: Attributes | None  # of the assets
    row_attributes: Attributes
    counted: Array | None = None  # the rows that are failures, unless all are

    @cached_property
    def _stopped(self) -> Stops:
        return self.failed if self.counted is None else self.rows.merged()

    def _sums(self, stops: Stops) -> Array:
        return stops.sums(len(self.assets), self.since[stops.asset], self.until[stops.asset])

    @cached_property
    def totals(self) -> Totals:
        failures, repairs, downtime = self._sums(self.failed)
        uptime = self.until - self.since - self._sums(self._stopped)[2]
        return Totals(self.account, self.assets, failures, uptime * self.tick, repairs, downtime * self.tick)

    @cached_property
    def cause_labels(self) -> Labels | None:
        name = self.account.columns.get("cause")
        return None if name is None else self.row_attributes.labels(name)

    @cached_property
    def causes(self) -> list[CauseTotal]:
        """Most downtime first, with those that are no failures."""
        if (labels := self.cause_labels) is None:
            return []
        own, cause = self.rows.shared_out(labels.codes)
        stops, _, downtime = own.sums(len(labels.names), self.since[own.asset], self.until[own.asset], cause)
        return [
            CauseTotal(
                labels.names[i], int(stops[i]), downtime[i] * self.tick, downtime[i] / (downtime.sum() or 1)
            )
            for i in np.lexsort((-stops, -downtime))
            if stops[i] or downtime[i]
        ]

    def counting(self, rows: Array, labels: Labels) -> Self:
        """With only these rows as failures. The others still take their time out of the running."""
        rows = rows if self.counted is None else rows & self.counted
        own, code = self.rows.shared_out(2 * labels.codes + rows)
        return replace(self, failed=own.take(code % 2 == 1).merged(), counted=rows)

    def _of_assets(self, assets: Array) -> Self:
        def kept(stops: Stops) -> Stops:
            part = stops.take(np.isin(stops.asset, assets))
            return part._replace(asset=np.searchsorted(assets, part.asset))

        rows = np.flatnonzero(np.isin(self.rows.asset, assets))
        return replace(
            self,
            rows=kept(self.rows),
            failed=kept(self.failed),
            attributes=self.attributes and self.attributes.take(assets),
            row_attributes=self.row_attributes.take(rows),
            counted=None if self.counted is None else self.counted[rows],
            **{name: getattr(self, name)[assets] for name in ("assets", "since", "until", "installed")},
        )

    def _asset_labels(self, by: str) -> Labels | None:
        """None for a column of the log that tells of the stops, and not of the assets."""
        try:
            labels = required(self.attributes).labels(by)
        except InputError as error:
            try:
                self.row_attributes.labels(by)
            except InputError:
                raise error from None
            return None
        return None if labels.column == self.account.columns.get("cause") else labels

    def splits_causes(self, by: str) -> bool:
        return self._asset_labels(by) is None

    def split_notes(self, by: str) -> list[Note]:
        if not self.splits_causes(by):
            return []
        return partial_notes(
            self.row_attributes.labels(by), self.rows.asset, self.account.columns.get("cause")
        )

    def groups(self, by: str) -> Iterator[tuple[str, Self]]:
        of_assets = self._asset_labels(by)
        labels = limited(of_assets or self.row_attributes.labels(by))
        for code, name in enumerate(labels.names):
            members = labels.codes == code
            part = self._of_assets(np.flatnonzero(members)) if of_assets else self.counting(members, labels)
            rows = len(part.rows.asset) if part.counted is None else int(part.counted.sum())
            if members.any() and (of_assets or rows):
                yield name, replace(part, account=self._group_account(labels, code, rows))

    @property
    def failures(self) -> float:
        return self.totals.failures

    @property
    def exposure(self) -> float:
        return self.totals.exposure

    @cached_property
    def begun(self) -> Stops:
        """The failures that began under watch."""
        asset, start, _ = self.failed
        return self.failed.take((start >= self.since[asset]) & (start <= self.until[asset]))

    @cached_property
    def run_before(self) -> Array:
        """For each of those, its asset's running time since its watch began, in ticks."""
        asset, start, _ = self.begun
        return np.asarray(
            start - self.since[asset] - self._stopped.stopped_before(asset, start, self.since, self.until)
        )

    def by_asset(self) -> tuple[Exposure, Array]:
        """The assets and their stops, by calendar time; and each stop's downtime, NaN if it has no end."""
        (opens, closes), (asset_of, start, end), ones = self.window, self.begun, np.ones(len(self.assets))
        exposure = Exposure(
            self.assets,
            (self.installed - opens) * self.tick,
            (self.since - self.installed) * self.tick,
            (self.until - self.installed) * self.tick,
            ones,
            ones * (self.until >= closes),
            asset_of,
            (start - self.installed[asset_of]) * self.tick,
            np.ones(len(start)),
            (closes - opens) * self.tick,
            attributes=self.attributes,
        )
        downtime = np.where(
            np.isinf(end), np.nan, (np.minimum(end, self.until[asset_of]) - start) * self.tick
        )
        watched = self.until > self.since
        return exposure.take(np.flatnonzero(watched)), downtime[watched[asset_of]]

    def _longest(self, open_only: bool = False) -> float:
        """The most downtime that one outage adds inside the window."""
        asset, start, end = self.failed
        inside = np.clip(end, self.since[asset], self.until[asset]) - np.clip(
            start, self.since[asset], self.until[asset]
        )
        return float(inside.max(initial=0, where=np.isinf(end) | (not open_only))) * self.tick

    def _hiding(self) -> Note | None:
        """On single rows that last while much of the rest of the log begins."""
        rows = self.rows if self.counted is None else self.rows.take(self.counted)
        hidden = np.zeros(len(self.assets), int)
        np.maximum.at(hidden, rows.asset, rows.begun_within() * np.isfinite(rows.end))
        hidden[hidden < 10] = 0
        if 5 * hidden.sum() <= len(rows.asset):
            return None
        text = (
            f"One row each of {listed(map(quoted, self.assets[hidden > 0]), 5)} lasts while "
            f"{hidden.sum():,} of the log's {len(rows.asset):,} rows begin, so they all count as one long "
            "outage. If its end is wrong, correct it; if such rows are no stops, leave them out with ⟦where⟧."
        )
        return Note("long-outage", text)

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
        elif hiding := self._hiding():
            yield hiding
        elif self.failures >= 10 and (longest := self._longest()) > downtime / 3:
            text = (
                f"One outage, with any that overlap it, lasts {number(longest)} {unit} and is "
                f"{longest / downtime:.0%} of all the downtime. Check that the asset really stood still: an "
                "alarm that was never cleared looks the same."
            )
            yield Note("long-outage", text)

    def spells(self) -> list[tuple[Array, Array]]:
        """For each asset, the times up before each failure and the lengths of its whole repairs."""
        asset, start, end = self.begun
        return [
            (
                np.diff(self.run_before[own], prepend=0) * self.tick,
                (end[own] - start[own])[end[own] <= until] * self.tick,
            )
            for own, until in zip(members_by_code(asset, len(self.assets)), self.until, strict=True)
        ]
