"""Assets over time: who was watched when, with their names and attributes, and when they failed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from relfit.errors import InputError
from relfit.records.attributes import Attributes, LogAttributes
from relfit.support.arrays import Array, dot

UNLISTED = "(unlisted)"


@dataclass(frozen=True, eq=False)
class Exposure:
    """Assets of a `size`, each watched from age `entry` to age `leave`. The clock starts with the window."""

    # One value an asset.
    names: Array | None
    origin: Array  # the clock when its age was 0
    entry: Array
    leave: Array
    size: Array
    serving: Array | None  # how much of it is in service at the end, if the records tell
    # One value a failure. One known only to a range stands at its middle.
    asset_of: Array
    ages: Array
    count: Array
    length: float  # of the window; NaN, as the origins are, for records that are on no clock
    repeats: bool = True  # whether an asset stays at risk after it fails
    attributes: Attributes | None = None
    retires: Array | None = None  # the clock at which each asset leaves service, also after the window

    def __len__(self) -> int:
        return len(self.size)

    @property
    def failures(self) -> Array:
        """Of each asset."""
        return np.bincount(self.asset_of, self.count, len(self)).astype(float)

    @cached_property
    def clock(self) -> Array:
        """When each failure came."""
        return np.asarray(self.ages + self.origin[self.asset_of])

    def take(self, assets: Array, failures: Array | None = None) -> Self:
        """Only these assets, by sorted index, with all their failures or only these."""
        if failures is None:
            failures = np.flatnonzero(np.isin(self.asset_of, assets, kind="table"))
        return replace(
            self,
            names=None if self.names is None else self.names[assets],
            origin=self.origin[assets],
            entry=self.entry[assets],
            leave=self.leave[assets],
            size=self.size[assets],
            serving=None if self.serving is None else self.serving[assets],
            asset_of=np.searchsorted(assets, self.asset_of[failures]),
            ages=self.ages[failures],
            count=self.count[failures],
            attributes=self.attributes and self.attributes.take(assets),
            retires=None if self.retires is None else self.retires[assets],
        )

    @cached_property
    def asset_codes(self) -> Array:
        """Equal for the rows of one name."""
        assert self.names is not None
        codes: dict[str, int] = {}
        return np.array([codes.setdefault(name, len(codes)) for name in self.names.tolist()], np.intp)

    def joined(self) -> Self:
        """A row for each name. Earlier rows move up to close any gaps."""
        order, watched = np.lexsort((-self.leave, self.asset_codes)), self.leave - self.entry
        first = np.diff(self.asset_codes[order], prepend=-1) != 0
        latest, later = np.empty(len(self), np.intp), np.empty(len(self))
        before = np.cumsum(watched[order]) - watched[order]
        latest[order], later[order] = (
            order[first][np.cumsum(first) - 1],
            before - before[first][np.cumsum(first) - 1],
        )
        moved = self.leave[latest] - later - self.leave
        moved[moved < 1e-9 * self.leave.max()] = 0
        entry = self.entry.copy()
        np.minimum.at(entry, latest, self.entry + moved)
        whole = replace(
            self, entry=entry, asset_of=latest[self.asset_of], ages=self.ages + moved[self.asset_of]
        )
        kept, asset_of_row = np.unique(latest, return_inverse=True)
        attributes = self.attributes and LogAttributes(
            self.attributes, asset_of_row, len(kept), np.arange(len(kept))
        )
        return replace(whole.take(kept), attributes=attributes)

    def present(self, cut: float) -> Array:
        """The assets whose watch began before a moment."""
        return np.flatnonzero(cut - self.origin > self.entry)

    def until(self, cut: float) -> Self:
        """What was known at a moment. Its assets are those `present` then, in the same order."""
        known = self.take(self.present(cut))
        part, age = known.take(np.arange(len(known)), np.flatnonzero(known.clock <= cut)), cut - known.origin
        serving = np.where(part.leave >= age, part.size, 0.0)
        return replace(part, leave=np.minimum(part.leave, age), serving=serving, length=cut, retires=None)

    def in_service(self) -> Self:
        """What is still in service at the end, where its age is `leave`."""
        if self.serving is None:
            raise InputError(
                "A forecast needs the ages of the assets now in service, which this table does not give. Use "
                "the failure log with an ⟦inventory⟧, or read the rate at the ages you need with ⟦at⟧."
            )
        return replace(self, size=self.serving).take(np.flatnonzero(self.serving))

    def stays(self, now: float) -> Array | None:
        """For how much longer each asset in service is due to stay, if any has a date of retirement."""
        if self.retires is None or self.serving is None:
            return None
        stays = np.maximum(self.retires[self.serving > 0] - now, 0)
        return stays if np.isfinite(stays).any() else None

    def with_unlisted(self, name: str, size: float) -> Self:
        """One more row for so many assets that were watched throughout and never failed. Attributes go."""
        assert self.names is not None and self.serving is not None
        return replace(
            self,
            names=np.append(self.names, name),
            origin=np.append(self.origin, self.origin[0]),
            entry=np.append(self.entry, -self.origin[0]),
            leave=np.append(self.leave, self.length - self.origin[0]),
            size=np.append(self.size, size),
            serving=np.append(self.serving, size),
            attributes=None,
        )

    def between_ages(self, low: float, high: float) -> Array:
        """Each asset's exposure in a band of age."""
        return np.asarray(self.size * (np.clip(self.leave, low, high) - np.clip(self.entry, low, high)))

    def periods(self) -> Array:
        """Edges of whole time units back from the window's end; several units each if there are very many."""
        step = max(math.ceil(self.length / 60), 1)
        return np.asarray(
            np.maximum(self.length - step * np.arange(max(round(self.length / step), 1), -1, -1), 0.0)
        )

    def expected(self, cumulative_hazard: Callable[[Array], Array], edges: Array) -> Array:
        """The failures in each period that a rate by age leads one to expect."""
        origin, entry, leave, size = self._cohorts
        with np.errstate(all="ignore"):
            ages = (np.minimum(np.maximum(moment - origin, entry), leave) for moment in edges)
            return np.diff([dot(size, cumulative_hazard(age)) for age in ages])

    @cached_property
    def _cohorts(self) -> tuple[Array, ...]:
        """The origin, entry, leave and total size of assets that are alike in the first three."""
        columns = np.array([self.origin, self.entry, self.leave])
        order = np.lexsort(columns)
        firsts = np.flatnonzero(np.diff(columns[:, order], prepend=np.nan).any(axis=0))
        return *columns[:, order[firsts]], np.add.reduceat(self.size[order], firsts)

    def observed(self, edges: Array) -> Array:
        """Failures in each period (start, end]. One that opens the window is in the first."""
        period = np.searchsorted(edges, np.clip(self.clock, np.nextafter(0, 1), self.length)) - 1
        inside = (period >= 0) & (period < len(edges) - 1)
        return np.bincount(period[inside], self.count[inside], len(edges) - 1)
