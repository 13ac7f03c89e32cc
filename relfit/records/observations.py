"""Lifetimes, tables and events in one form: the terms of a likelihood."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from relfit.arrays import Array, dot, empty, tally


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
        watched = dot(self.size, self.leave - self.entry)
        return watched + dot(self.ranged, self.upper - self.lower) if self.life_table else watched

    @cached_property
    def oldest(self) -> float:
        return float(max(self.leave.max(initial=0), self.upper.max(initial=0)))

    def failure_ages(self) -> tuple[Array, Array]:
        """Every failure's age, a range standing at its middle, and the weights."""
        middles = (self.lower + self.upper) / 2
        return np.concatenate([self.ages, middles]), np.concatenate([self.counts, self.ranged])

    def failure_quantiles(self, shares: list[float]) -> Array:
        ages, weights = tally(*self.failure_ages())
        return np.asarray(ages[np.searchsorted(np.cumsum(weights), np.multiply(shares, weights.sum()))])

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
        """Merged observations with neighbours pooled down to about `most` of each sort, to start a search."""

        def pooled(weights: Array, *columns: Array) -> list[Array]:
            if len(weights) <= most:
                return [weights, *columns]
            firsts = np.arange(0, len(weights), len(weights) // most + 1)
            totals = np.add.reduceat(weights, firsts)
            return [totals, *(np.add.reduceat(column * weights, firsts) / totals for column in columns)]

        size, entry, leave = pooled(self.size, self.entry, self.leave)
        counts, ages = pooled(self.counts, self.ages)
        ranged, lower, upper = pooled(self.ranged, self.lower, self.upper)
        spans = replace(self, size=size, entry=entry, leave=leave)
        return replace(spans, counts=counts, ages=ages, ranged=ranged, lower=lower, upper=upper)

    def __len__(self) -> int:
        return len(self.leave) + len(self.ages) + len(self.lower)
