"""Choosing bins, and adding spans and failures into them without an assets-by-bins matrix."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from relfit.errors import InputError
from relfit.records.observations import Observations
from relfit.support import limits
from relfit.support.arrays import Array, blocks
from relfit.support.words import number, plain

MOST_NATURAL_BINS = 500
# An age within this share of an edge is on it: 0.1 + 0.2 must not open a bin of its own.
_SLACK = 1e-10
_MANY_AGES = 2_000


def regular_edges(width: float, oldest: float, first: float = 0.0) -> Array:
    count = (oldest - first) / width
    if count > limits.BINS:
        raise InputError(
            f"Bins of {plain(width)} up to age {plain(oldest)} would be {number(count)} bins, and the limit "
            f"is {limits.BINS:,}. Check that age for a typing error, or give a wider ⟦bin⟧."
        )
    return first + width * np.arange(max(math.ceil(count * (1 - _SLACK)), 1) + 1)


def wanted_bins(failures: float) -> int:
    """2·n^0.4 (the usual rule for chi-square cells), but enough to draw and few enough to read."""
    return int(min(max(2 * failures**0.4, 12), 60))


def round_width(oldest: float, failures: float, step: float | None) -> float:
    """A width of 1, 2 or 5 times a power of ten, counted in the ages' own `step` if they have one."""
    rough = oldest / wanted_bins(failures) / (step or 1)
    power = 10.0 ** math.floor(math.log10(rough))
    width = min((1, 2, 5, 10), key=lambda m: abs(math.log(m * power / rough))) * power
    return max(width, 1) * step if step else width


def inspection_edges(seen: Observations) -> Array | None:
    """The bounds of the failures' ranges, if no range has another's bound inside it."""
    bounds = np.unique(np.concatenate([[0.0], seen.lower, seen.upper]))
    steps = np.searchsorted(bounds, seen.upper) - np.searchsorted(bounds, seen.lower)
    if len(seen.ages) or len(bounds) > MOST_NATURAL_BINS or (steps > 1).any():
        return None
    return bounds if seen.oldest <= bounds[-1] else np.append(bounds, seen.oldest)


def bin_ending(edges: Array, ages: Array) -> Array:
    """The bin (start, end] that holds each age. Age 0 is in the first."""
    inner = edges[1:-1] * (1 + _SLACK)
    if len(ages) < _MANY_AGES:
        return np.asarray(np.searchsorted(inner, ages))
    # Most bins are of one width, so a division finds the bin, and only its misses need a search.
    with np.errstate(all="ignore"):
        bins = ((ages - edges[0]) / (edges[1] - edges[0])).astype(np.intp).clip(0, len(inner))
    bounds = np.concatenate([[-np.inf], inner, [np.inf]])
    missed = np.flatnonzero(~((bounds[:-1][bins] < ages) & (ages <= bounds[1:][bins])))
    bins[missed] = np.searchsorted(inner, ages[missed])
    return np.asarray(bins)


def bin_starting(edges: Array, ages: Array) -> Array:
    """The bin [start, end) that holds each age."""
    return np.asarray(np.clip(np.searchsorted(edges * (1 - _SLACK), ages, "right") - 1, 0, len(edges) - 2))


class Spans:
    """Weighted spans of age, placed in bins once so that any integral over them is cheap."""

    def __init__(self, edges: Array, entry: Array, leave: Array, size: Array) -> None:
        real = leave > entry
        if not real.all():
            entry, leave, size = entry[real], leave[real], size[real]
        self.edges, self.leave, self.size = edges, leave, size
        narrow = np.min_scalar_type(len(edges))
        self.last = np.concatenate(
            [bin_ending(edges, leave[rows]).astype(narrow) for rows in blocks(len(leave))]
        )
        late = entry > 0
        self.entry, self.late_size = entry[late], size[late]
        self.first = np.minimum(bin_starting(edges, self.entry), self.last[late])
        # Whole numbers of spans tell an empty bin from one that holds only rounding error.
        entered = np.cumsum(self._sum(self.first, None)) + len(leave) - len(self.entry)
        ended = self._sum(self.last, None)
        self.occupied = entered - np.cumsum(ended) + ended > 0

    def _sum(self, bins: Array, weights: Array | None) -> Array:
        return self._total(bins, lambda rows: None if weights is None else weights[rows])

    def _total(self, bins: Array, weights_of: Callable[[slice], Array | None]) -> Array:
        parts = (np.bincount(bins[rows], weights_of(rows), len(self.edges) - 1) for rows in blocks(len(bins)))
        return reduce(np.add, parts)

    def _beyond(self, bins: Array, size: Array) -> Array:
        """The size that lies in later bins than each."""
        return np.append(np.cumsum(self._sum(bins, size)[::-1])[::-1][1:], 0.0)

    def integral(self, antiderivative: Callable[[Array], Array] = np.asarray) -> Array:
        """Σ size·∫f over each bin's share of the spans. By default f = 1, which gives the exposure."""
        at_edges = antiderivative(self.edges)

        def from_zero(ages: Array, bins: Array, size: Array) -> Array:
            inside = self._total(
                bins, lambda rows: size[rows] * (antiderivative(ages[rows]) - at_edges[bins[rows]])
            )
            beyond = self._beyond(bins, size)
            return np.asarray(inside + beyond * np.where(beyond > 0, np.diff(at_edges), 0.0))

        total = from_zero(self.leave, self.last, self.size) - from_zero(
            self.entry, self.first, self.late_size
        )
        return np.where(self.occupied, np.maximum(total, 0), 0.0)

    def at_start(self) -> Array:
        """The size at risk as each bin opens."""
        reaching = self._beyond(self.last, self.size) + self._sum(self.last, self.size)
        inside = self.entry > self.edges[self.first] * (1 + _SLACK)
        waiting = self._beyond(self.first, self.late_size) + self._sum(self.first, self.late_size * inside)
        return np.where(self.occupied, np.maximum(reaching - waiting, 0), 0.0)


def count_failures(edges: Array, seen: Observations) -> tuple[Array, float]:
    """Failures in each bin, and how many of them may belong to another.

    A failure whose range crosses an edge is shared out evenly over that range.
    """
    size = len(edges) - 1
    first, last = bin_starting(edges, seen.lower), bin_ending(edges, seen.upper)
    cut = first < last
    counts = np.zeros(size)
    for rows in blocks(len(seen.ages)):
        counts += np.bincount(bin_ending(edges, seen.ages[rows]), seen.counts[rows], size)
    counts += np.bincount(last[~cut], seen.ranged[~cut], size)
    lower, upper, weight = seen.lower[cut], seen.upper[cut], seen.ranged[cut]
    counts += Spans(edges, lower, upper, weight / (upper - lower)).integral()
    surest = np.maximum(edges[first[cut] + 1] - lower, upper - edges[last[cut]]) / (upper - lower)
    return counts, float((weight * (1 - surest)).sum())
