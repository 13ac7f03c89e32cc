"""The failure-rate histogram, with exact limits."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.estimates import Estimate, Fields, Note
from relfit.records import binning
from relfit.records.base import AgeRecords, whole_if_so
from relfit.records.binning import Spans
from relfit.records.lifetimes import Lifetimes
from relfit.records.observations import Observations
from relfit.records.table import Table
from relfit.results import Result
from relfit.stats.counts import binomial_limits, poisson_limits
from relfit.support.arrays import Array, constant
from relfit.support.words import counted, plain


class Bin(Fields):
    start: float
    end: float
    failures: float
    at_risk: float
    exposure: float
    rate: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, repr=False)
class Histogram(Result, shown_by="histogram"):
    """Failures per unit of exposure in bins (start, end]. A bin that nothing passed through has rate NaN."""

    records: AgeRecords
    level: float
    edges: Array
    failures: Array
    at_risk: Array
    exposure: Array
    rate: Array
    life_table: bool = False  # rates are n/(N·Δt)
    blurred: float = 0.0  # failures that may belong to another bin
    spans: Spans | None = None

    @property
    def start(self) -> Array:
        return self.edges[:-1]

    @property
    def end(self) -> Array:
        return self.edges[1:]

    @property
    def smeared(self) -> bool:
        """Whether too many failures may belong to other bins for its counts to mean much."""
        return bool(self.blurred > 0.1 * self.failures.sum())

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        width = np.diff(self.edges)
        with np.errstate(all="ignore"):
            if self.life_table:
                lower, upper = binomial_limits(self.failures, self.exposure / width, self.level)
            else:
                lower, upper = poisson_limits(self.failures, self.level)
            per = np.where(self.exposure > 0, width if self.life_table else self.exposure, np.nan)
            return lower / per, upper / per

    @property
    def lower(self) -> Array:
        return self._limits[0]

    @property
    def upper(self) -> Array:
        return self._limits[1]

    def joined(self, edges: Array) -> Array:
        """Rates with their lower and upper limits, in rows, for wider bins whose edges are among its own."""
        firsts = np.searchsorted(self.edges, edges[:-1])
        counts, exposures = (np.add.reduceat(column, firsts) for column in (self.failures, self.exposure))
        return np.asarray(np.array([counts, *poisson_limits(counts, self.level)]) / exposures)

    def overall(self) -> Estimate:
        """The rate over all bins, with Poisson limits."""
        exposure = float(self.exposure.sum())
        if np.isnan(exposure):
            return Estimate(float(np.nanmean(self.rate)), math.nan, math.nan, math.nan)
        lower, upper = (
            float(limit) / exposure for limit in poisson_limits(self.records.failures, self.level)
        )
        return Estimate(self.records.failures / exposure, math.nan, lower, upper)

    @property
    def notes(self) -> tuple[Note, ...]:
        if self.blurred < 1e-6:
            return self.records.notes
        text = (
            "Some failures are known only to a range that crosses the edge of a bin. The histogram shares "
            "them out evenly, so its counts, its limits and least-squares fits are approximate. Likelihood "
            "fits use the ranges as given."
        )
        return (*self.records.notes, Note("failures-shared", text))

    def bins(self) -> list[Bin]:
        columns = (
            self.start,
            self.end,
            self.failures,
            self.at_risk,
            self.exposure,
            self.rate,
            self.lower,
            self.upper,
        )
        return [
            Bin(start, end, whole_if_so(failures), whole_if_so(at_risk), *rest)
            for start, end, failures, at_risk, *rest in np.transpose(columns).tolist()
        ]

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.records.account.paths

    def __repr__(self) -> str:
        return f"<Histogram: {counted(self.records.failures, 'failure')} in {counted(len(self.rate), 'bin')}>"


def _default_edges(records: AgeRecords, seen: Observations) -> Array:
    step = None
    if isinstance(records, Lifetimes):
        step = records.resolution
        if step and seen.oldest / step <= binning.MOST_NATURAL_BINS:
            return binning.regular_edges(step, seen.oldest)
        if not step and seen.life_table and (edges := binning.inspection_edges(seen)) is not None:
            return edges
    width = binning.round_width(seen.oldest, seen.failures, step)
    if not step and (grid := records.grid(seen)) and grid.matters(width, seen.failures):
        if not math.isclose(width / grid.step, round(width / grid.step)):
            width = binning.round_width(seen.oldest, seen.failures, grid.step)
        return grid.cleared(binning.regular_edges(width, seen.oldest))
    if isinstance(records, Lifetimes) and records.unlisted:
        # The survivors stand at the last failure, whatever the unit of time; so must a bin's end.
        last = records.survivor_age(None)
        bins = math.ceil(binning.wanted_bins(seen.failures) * last / seen.oldest)
        if not step and bins * seen.oldest / last <= binning.MOST_NATURAL_BINS:
            width = last / bins
    return binning.regular_edges(width, seen.oldest)


def _table_edges(table: Table, width: float | None) -> Array:
    own = table.edges()
    if width is None:
        return own
    edges = binning.regular_edges(width, float(own[-1]), float(own[0]))
    edges[-1] = own[-1]
    nearest = own[binning.bin_ending(own, edges[1:]) + 1]
    if not np.allclose(nearest, edges[1:], rtol=1e-9, atol=0) or (
        table.counts is None and len(edges) < len(own)
    ):
        raise InputError(
            f"This table cannot be put into bins of {plain(width)}: its rows can only be joined whole, and "
            "only if they hold counts. Leave out ⟦bin⟧; to say how wide each row is, use ⟦resolution⟧."
        )
    return edges


def _of_rates(table: Table, width: float | None, level: float) -> Histogram:
    assert table.rates is not None
    edges = _table_edges(table, width)
    if len(np.unique(table.start)) < len(table.start):
        raise InputError("The table gives several rates for one time. Separate them with ⟦by⟧ or ⟦where⟧.")
    unknown, rate = constant(np.nan, len(edges) - 1), np.full(len(edges) - 1, np.nan)
    rate[binning.bin_starting(edges, table.start)] = table.rates
    return Histogram(table, level, edges, unknown, unknown, unknown, rate)


def make_histogram(records: AgeRecords, width: float | None, level: float) -> Histogram:
    if isinstance(records, Table) and records.counts is None:
        return _of_rates(records, width, level)
    seen = records.observations(width)
    if seen.exposure <= 0:
        raise NoEstimateError("Nothing was at risk for any length of time. Check the ages and the window.")
    if isinstance(records, Table):
        edges = _table_edges(records, width)
    else:
        edges = _default_edges(records, seen) if width is None else binning.regular_edges(width, seen.oldest)
    failures, blurred = binning.count_failures(edges, seen)
    spans = Spans(edges, seen.entry, seen.leave, seen.size)
    exposure, at_risk = spans.integral(), spans.at_start()
    life_table = seen.life_table or (isinstance(records, Table) and records.at_risk is not None)
    if life_table:
        extra, alive = _rest_of_bin(edges, seen)
        exposure, at_risk = exposure + extra, at_risk + alive
    if isinstance(records, Table) and records.at_risk is None:
        at_risk = constant(np.nan, len(failures))
    with np.errstate(all="ignore"):
        rate = np.where(exposure > 0, failures / exposure, np.nan)
    return Histogram(records, level, edges, failures, at_risk, exposure, rate, life_table, blurred, spans)


def _rest_of_bin(edges: Array, seen: Observations) -> tuple[Array, Array]:
    """The exposure and the units at risk that make a life table count each failed unit to its bin's end."""
    size, widths = len(edges) - 1, np.diff(edges)
    exact = binning.bin_ending(edges, seen.ages)
    first = binning.bin_starting(edges, seen.lower)
    # Units whose range has begun, less the share of them that has failed in earlier bins.
    only_ranged = Observations(
        seen.entry, seen.leave, seen.size, lower=seen.lower, upper=seen.upper, ranged=seen.ranged
    )
    pending = np.cumsum(np.bincount(first, seen.ranged, size) - binning.count_failures(edges, only_ranged)[0])
    carried = np.concatenate([[0.0], np.where(pending > 1e-9, pending, 0.0)[:-1]])
    exposure = carried * widths + np.bincount(first, seen.ranged * (edges[first + 1] - seen.lower), size)
    exposure += np.bincount(exact, seen.counts * np.maximum(edges[exact + 1] - seen.ages, 0), size)
    on_edge = seen.lower <= edges[first] * (1 + 1e-10)
    return exposure, carried + np.bincount(first, seen.ranged * on_edge, size)
