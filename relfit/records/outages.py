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
from relfit.records.eras import Eras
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
    planned: bool


MUCH_OF_DOWNTIME = 1 / 3


def long_open_note(which: str, still: float, downtime: float, unit: str) -> Note:
    text = (
        f"The outage {which} has no end, so it counts as down for the last {number(still)} "
        f"{units.plural(unit)} of the window, which is {still / downtime:.0%} of all the downtime. If the "
        "asset is in fact running, fill in the end."
    )
    return Note("open-outage", text)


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
    files: Array  # each row's
    numbers: Array
    counted: Array | None = None  # the rows that are failures, unless all are
    planned: tuple[int, ...] = ()  # the codes of such causes

    @property
    def length(self) -> float:
        return (self.window[1] - self.window[0]) * self.tick

    def _clock(self, ticks: Array) -> Array:
        return np.asarray((ticks - self.window[0]) * self.tick)

    def _ticks(self, clock: Array) -> Array:
        return np.asarray(np.round(clock / self.tick) + self.window[0])

    def failure_times(self) -> tuple[Array, Array, Array]:
        """Each failure's asset, moment on the window's clock, and count."""
        return self.begun.asset, self._clock(self.begun.start), np.ones(len(self.begun.asset))

    def run_until(self, asset: Array, clock: Array) -> Array:
        """The running time of assets, from the start of their watch."""
        moments = np.clip(self._ticks(clock), self.since[asset], self.until[asset])
        stopped = self.stopped.stopped_before(asset, moments, self.since, self.until)
        return np.asarray((moments - self.since[asset] - stopped) * self.tick)

    def downtime_between(self, stops: Stops, edges: Array, by: Array | None = None, size: int = 0) -> Array:
        """Under watch: for each asset, or for each of `size` codes."""
        start, end = (np.clip(own, self.since[stops.asset], self.until[stops.asset]) for own in stops[1:])
        inside = Stops(stops.asset if by is None else by, start, end)
        return inside.between(self._ticks(edges), size or len(self.assets)) * self.tick

    @cached_property
    def stopped(self) -> Stops:
        return self.failed if self.counted is None else self.rows.merged()

    def _sums(self, stops: Stops) -> Array:
        return stops.sums(len(self.assets), self.since[stops.asset], self.until[stops.asset])

    @cached_property
    def totals(self) -> Totals:
        failures, repairs, downtime = self._sums(self.failed)
        uptime = self.until - self.since - self._sums(self.stopped)[2]
        return Totals(self.account, self.assets, failures, uptime * self.tick, repairs, downtime * self.tick)

    @cached_property
    def cause_labels(self) -> Labels | None:
        name = self.account.columns.get("cause")
        return None if name is None else self.row_attributes.labels(name)

    @cached_property
    def causes(self) -> list[CauseTotal]:
        """Most downtime first, with those that are no failures."""
        return self.causes_between(np.array([0, self.length]))[0]

    def causes_between(self, edges: Array) -> list[list[CauseTotal]]:
        if (labels := self.cause_labels) is None:
            return [[]] * (len(edges) - 1)
        own, cause = self.rows.shared_out(labels.codes)
        downtime = self.downtime_between(own, edges, cause, len(labels.names))
        stops, begun = (
            np.zeros(downtime.shape, int),
            (own.start >= self.since[own.asset]) & (own.start <= self.until[own.asset]),
        )
        np.add.at(
            stops, (cause[begun], np.searchsorted(self._ticks(edges[1:-1]), own.start[begun], "right")), 1
        )
        return [
            [
                CauseTotal(
                    labels.names[i],
                    int(count[i]),
                    float(down[i]),
                    float(down[i] / (down.sum() or 1)),
                    i in self.planned,
                )
                for i in np.lexsort((-count, -down))[: np.count_nonzero(count + down)].tolist()
            ]
            for count, down in zip(stops.T, downtime.T, strict=True)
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
            files=self.files[rows],
            numbers=self.numbers[rows],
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
        labels = self.row_attributes.labels(by)
        if eras := self.eras(by):
            return [eras.note(labels, self.account)]
        return partial_notes(labels, self.rows.asset, self.account.columns.get("cause"))

    def eras(self, by: str) -> Eras | None:
        if not self.splits_causes(by) or (
            labels := self.row_attributes.labels(by)
        ).column == self.account.columns.get("cause"):
            return None
        return Eras.of(labels.codes, self.rows.asset, self._clock(self.rows.start), len(self.assets))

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
        """For each of those, its asset's running time since its watch began."""
        return self.run_until(*self.failure_times()[:2])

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

    def _row(self, row: int) -> str:
        return f"row {self.numbers[row]} of {self.files[row]} ({quoted(self.assets[self.rows.asset[row]])})"

    def _longest(self, open_only: bool = False) -> tuple[float, str]:
        """The most downtime that one outage adds inside the window, and the longest of its rows."""
        asset, start, end = self.failed
        inside = np.clip(end, self.since[asset], self.until[asset]) - np.clip(
            start, self.since[asset], self.until[asset]
        )
        if not (inside := inside * (np.isinf(end) | (not open_only))).any():
            return 0.0, ""
        worst, rows = inside.argmax(), self.rows
        part = (rows.asset == asset[worst]) & (rows.end >= start[worst]) & (rows.start <= end[worst])
        return float(inside[worst]) * self.tick, self._row(
            int(np.where(part, rows.end - rows.start, -1).argmax())
        )

    def _hiding(self) -> Note | None:
        """On single rows that last while much of the rest of the log begins."""
        places = np.arange(len(self.numbers)) if self.counted is None else np.flatnonzero(self.counted)
        rows, hidden = self.rows.take(places), np.zeros(len(self.assets), int)
        within = rows.begun_within() * np.isfinite(rows.end)
        np.maximum.at(hidden, rows.asset, within)
        hidden[hidden < 10] = 0
        if 5 * hidden.sum() <= len(rows.asset):
            return None
        text = (
            f"{hidden.sum():,} of the log's {len(rows.asset):,} rows begin while another lasts, so they "
            "count "
            "as one long outage: "
            f"{listed(map(self._row, places[(within > 0) & (within == hidden[rows.asset])]), 5)}. "
            "If its end is wrong, correct it; if such rows are no stops, leave them out with ⟦where⟧."
        )
        return Note("long-outage", text)

    def length_notes(self) -> Iterator[Note]:
        """On single outages that make up much of the downtime."""
        assert self.totals.downtime is not None
        downtime, unit = float(self.totals.downtime.sum()), units.plural(self.unit)
        (still, open_row), (longest, row) = self._longest(open_only=True), self._longest()
        if still > MUCH_OF_DOWNTIME * downtime:
            yield long_open_note(f"in {open_row}", still, downtime, self.unit)
        elif hiding := self._hiding():
            yield hiding
        elif self.failures >= 10 and longest > MUCH_OF_DOWNTIME * downtime:
            text = (
                f"The outage in {row}, with any that overlap it, lasts {number(longest)} {unit} and is "
                f"{longest / downtime:.0%} of all the downtime. Check that the asset really stood still: an "
                "alarm that was never cleared looks the same."
            )
            yield Note("long-outage", text)

    def spells(self) -> list[tuple[Array, Array]]:
        """For each asset, the times up before each failure and the lengths of its whole repairs."""
        asset, start, end = self.begun
        return [
            (
                np.diff(self.run_before[own], prepend=0),
                (end[own] - start[own])[end[own] <= until] * self.tick,
            )
            for own, until in zip(members_by_code(asset, len(self.assets)), self.until, strict=True)
        ]
