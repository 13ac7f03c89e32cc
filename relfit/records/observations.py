"""Lifetimes, tables and events in one form: the terms of a likelihood."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relfit.support.arrays import Array, dot, empty, tally


class Owners(NamedTuple):
    """For each span, exact failure and range, its row among the records' watches."""

    spans: Array
    exact: Array
    ranged: Array


@dataclass(frozen=True, eq=False)
class Observations:
    """Spans of age that were watched, and the failures seen."""

    # `size` units, or km, were at risk from age `entry` to age `leave`.
    entry: Array
    leave: Array
    size: Array
    # `counts` failures came at exactly `ages`.
    ages: Array = field(default_factory=empty)
    counts: Array = field(default_factory=empty)
    # `ranged` failures came in (lower, upper]. Unless they repeat, their spans stop at `lower`.
    lower: Array = field(default_factory=empty)
    upper: Array = field(default_factory=empty)
    ranged: Array = field(default_factory=empty)
    # Whether an asset stays at risk after it fails.
    repeats: bool = False
    # Which spans end in a failure, where each span is one unit's life.
    failed: Array | None = None
    # Merging and thinning lose them.
    units: Owners = field(default_factory=lambda: Owners(empty(), empty(), empty()))

    @cached_property
    def failures(self) -> float:
        return float(self.counts.sum() + self.ranged.sum())

    @property
    def life_table(self) -> bool:
        """Whether units fail once, at ages known only to a range."""
        return len(self.ranged) > 0 and not self.repeats

    @cached_property
    def exposure(self) -> float:
        """Time at risk. As in a life table, a unit that failed in a range counts to its end."""
        watched = dot(self.size, self.leave - self.entry if self.entry.any() else self.leave)
        return watched + dot(self.ranged, self.upper - self.lower) if self.life_table else watched

    @cached_property
    def oldest(self) -> float:
        return float(max(self.leave.max(initial=0), self.upper.max(initial=0)))

    def failure_ages(self) -> tuple[Array, Array]:
        """Every failure's age, a range standing at its middle, and the weights."""
        if not len(self.ranged):
            return self.ages, self.counts
        middles = (self.lower + self.upper) / 2
        return np.concatenate([self.ages, middles]), np.concatenate([self.counts, self.ranged])

    def failure_quantiles(self, shares: list[float]) -> Array:
        ages, weights = tally(*self.failure_ages())
        return np.asarray(ages[np.searchsorted(np.cumsum(weights), np.multiply(shares, weights.sum()))])

    def only(self, wanted: Array) -> "Observations":
        """Those of the units that are marked."""
        if wanted.all():
            return self
        spans, exact, ranged = kept = [wanted[units] for units in self.units]
        return Observations(
            *(self.entry[spans], self.leave[spans], self.size[spans]),
            *(self.ages[exact], self.counts[exact]),
            *(self.lower[ranged], self.upper[ranged], self.ranged[ranged]),
            repeats=self.repeats,
            failed=None if self.failed is None else self.failed[spans],
            units=Owners(*(units[own] for units, own in zip(self.units, kept, strict=True))),
        )

    def mapped(self, clock: Callable[[Array, Array], Array]) -> "Observations":
        """With every age on its unit's own clock, which starts at 0."""
        spans, exact, ranged = self.units
        return replace(
            self,
            entry=clock(spans, self.entry) if self.entry.any() else self.entry,
            leave=clock(spans, self.leave),
            ages=clock(exact, self.ages),
            lower=clock(ranged, self.lower),
            upper=clock(ranged, self.upper),
        )

    @cached_property
    def merged(self) -> "Observations":
        """The same observations with equal rows joined, in an order that does not depend on the file's."""
        ages, counts = tally(self.ages, self.counts)
        # Complex numbers sort by their real and then their imaginary part: a cheap way to sort pairs.
        spans, size = tally(self.entry + 1j * self.leave if self.entry.any() else self.leave, self.size)
        entry, leave = (spans.real, spans.imag) if np.iscomplexobj(spans) else (np.zeros(len(spans)), spans)
        ranges, ranged = tally(self.lower + 1j * self.upper, self.ranged)
        kept = leave > entry
        return Observations(
            entry[kept], leave[kept], size[kept], ages, counts, ranges.real, ranges.imag, ranged, self.repeats
        )

    def thinned(self, most: int) -> "Observations":
        """Merged observations with neighbours pooled down to about `most` of each sort.

        Entries and leavings enter the likelihood apart, so each is pooled in its own order.
        """
        by_entry, by_leave = np.argsort(self.entry), np.argsort(self.leave)
        size, entry, leave = (
            (self.size, self.entry, self.leave)
            if len(self.size) <= most
            else _pooled(
                most, (self.size[by_entry], self.entry[by_entry]), (self.size[by_leave], self.leave[by_leave])
            )
        )
        counts, ages = _pooled(most, (self.counts, self.ages))
        ranged, lower, upper = _pooled(most, (self.ranged, self.lower), (self.ranged, self.upper))
        return Observations(
            entry, np.maximum(leave, entry), size, ages, counts, lower, upper, ranged, self.repeats
        )

    def __len__(self) -> int:
        return len(self.leave) + len(self.ages) + len(self.lower)


def _pooled(most: int, *columns: tuple[Array, Array]) -> list[Array]:
    """The weights of some runs of rows, and each (weights, values) column's mean over every run."""
    if (rows := len(columns[0][0])) <= most:
        return [columns[0][0], *(values for _, values in columns)]
    # Runs are shortest at both ends, where single rows decide a fit's tails.
    cuts = np.unique(np.round(rows * (1 - np.cos(np.linspace(0, np.pi, most))) / 2).astype(int))
    totals = [np.append(0, np.cumsum(weights)) for weights, _ in columns]
    edges = totals[-1][cuts]
    sums = (np.append(0, np.cumsum(weights * values)) for weights, values in columns)
    means = (
        np.diff(np.interp(edges, total, running)) / np.diff(edges)
        for total, running in zip(totals, sums, strict=True)
    )
    return [np.diff(edges), *means]
