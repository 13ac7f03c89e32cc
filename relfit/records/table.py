"""Records that are already binned."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from relfit.errors import InputError
from relfit.records.attributes import Labels
from relfit.records.base import AgeRecords
from relfit.records.exposure import Exposure
from relfit.records.observations import Observations, Owners
from relfit.support.arrays import Array, constant


@dataclass(frozen=True, eq=False, repr=False)
class Table(AgeRecords):
    """Bins (start, end] with failures and either `at_risk` or `exposures`, or with `rates` alone.

    Rows of the same bin add up.
    """

    start: Array
    end: Array
    counts: Array | None = None
    at_risk: Array | None = None
    exposures: Array | None = None
    rates: Array | None = None

    @property
    def failures(self) -> float:
        return math.nan if self.counts is None else float(self.counts.sum())

    @property
    def exposure(self) -> float:
        return math.nan if self.counts is None else self.observations().exposure

    def observations(self, width: float | None = None) -> Observations:
        if self.counts is None:
            raise InputError(
                "A table of rates holds no counts, so only ⟦method ls⟧ can fit it. For anything else, give "
                "failures with exposure or at_risk."
            )
        hit = self.counts > 0
        if self.at_risk is None:
            assert self.exposures is not None
            size = self.exposures / (self.end - self.start)
        else:
            size = self.at_risk - self.counts
        watched = size > 0
        return Observations(
            self.start[watched],
            self.end[watched],
            size[watched],
            lower=self.start[hit],
            upper=self.end[hit],
            ranged=self.counts[hit],
            repeats=self.at_risk is None,
            units=Owners(np.flatnonzero(watched), np.zeros(0, np.intp), np.flatnonzero(hit)),
        )

    def by_asset(self, width: float | None = None) -> Exposure:
        """Each row is an asset, watched through its bin."""
        if self.counts is None:
            raise InputError("A forecast or a covariate needs counts, and a table of rates has none.")
        widths, last = self.end - self.start, self.end == self.end.max()
        if self.at_risk is None:
            size = self.exposures / widths
            serving = size * last if self.account.axis == "calendar" else None
        else:
            size, serving = self.at_risk - self.counts / 2, (self.at_risk - self.counts) * last
        failures = np.arange(len(size)), self.start + widths / 2, self.counts
        origin, repeats = constant(math.nan, len(size)), self.at_risk is None
        return Exposure(
            None, origin, self.start, self.end, size, serving, *failures, math.nan, repeats, self.attributes
        )

    def edges(self) -> Array:
        return np.unique(np.concatenate([self.start, self.end]))

    def subset(self, rows: Array, labels: Labels, code: int) -> Self:
        def part(values: Array | None) -> Array | None:
            return None if values is None else values[rows]

        return replace(
            self,
            start=self.start[rows],
            end=self.end[rows],
            counts=part(self.counts),
            at_risk=part(self.at_risk),
            exposures=part(self.exposures),
            rates=part(self.rates),
        )

    def row_count(self) -> int:
        return len(self.start)
