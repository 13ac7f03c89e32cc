"""What any model of the failures to come offers, so that back-tests, renewal and results serve them all."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from relfit.forecasting.periods import Periods
from relfit.records.base import whole_if_so
from relfit.records.exposure import Exposure
from relfit.results import Estimate, Fields, Note
from relfit.stats.counts import count_estimate, excess_of
from relfit.support.arrays import Array


class Description(Fields):
    """What was chosen. The figures are NaN for units that fail once, which have no history of their own."""

    terms: list[str]
    spread: float = math.nan  # between like assets, as a coefficient of variation
    memory: float = math.nan  # the weight that an asset's record keeps from one period to the next
    swing: float = math.nan  # the variance of the factor that all assets share in a period
    bursts: float = math.nan  # and of an asset's own


class Projection(ABC):
    """The failures to come among the assets in service. Arrays have a value for each of those."""

    exposure: Exposure
    periods: Periods
    serving: Array  # which assets of the exposure they are
    size: Array
    mean: Array  # over the horizon

    @abstractmethod
    def each(self, level: float) -> tuple[Estimate, Array]:
        """Each asset's failures over the horizon, and its chance of one; of like units, each one's."""

    @abstractmethod
    def parts(self, codes: Array, count: int, level: float) -> Estimate:
        """The failures of the assets with each code: a row for each, of every period and then their total."""

    @abstractmethod
    def as_new(self) -> Array:
        """The failures that a new asset in each one's place would have."""

    @abstractmethod
    def description(self) -> Description: ...

    def effects(self, level: float) -> dict[str, Estimate]:
        return {}

    @property
    def references(self) -> Mapping[str, str]:
        """For each category among the effects, the level that the others are set against."""
        return {}

    def notes(self) -> list[Note]:
        return []


def picked(estimates: Estimate, place: Any) -> Estimate:
    """One of an array of estimates."""
    value, stderr, lower, upper = (float(part[place]) for part in estimates.to_dict().values())
    return Estimate(value, stderr, whole_if_so(lower), whole_if_so(upper))


def thinned(counts: Estimate, share: Array | float, level: float) -> Estimate:
    """The counts if only a share of their exposure is there."""
    if np.all(np.asarray(share) > 1 - 1e-9):
        return counts
    excess = excess_of(counts.value, counts.stderr)
    return count_estimate(counts.value * share, excess, level)
