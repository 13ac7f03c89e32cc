"""What any model of the failures to come offers, so that one back-test, renewal and result serve them all."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from relfit.estimates import Estimate, Fields, Note
from relfit.forecasting.periods import Periods
from relfit.records.exposure import Exposure
from relfit.support.arrays import Array


class Description(Fields):
    """The model, under its public keys. The figures are NaN for one that goes by age alone."""

    name: str
    terms: list[str]
    spread: float = math.nan  # the frailty's coefficient of variation, 1/√α
    memory: float = math.nan  # the discount factor w
    swing: float = math.nan  # the variance of the factor that all assets share in a period
    bursts: float = math.nan  # and of an asset's own, φ


class Failures(NamedTuple):
    """Those of a group of assets, with prediction limits."""

    periods: Sequence[Estimate]
    total: Estimate
    draws: Array | None = None  # of the periods' counts, if the limits came from draws


class Forecaster(Protocol):
    """A model fitted to what was known at the periods' `now`. Arrays are of the assets then in service."""

    exposure: Exposure
    periods: Periods
    serving: Array  # which assets of the exposure they are
    size: Array
    references: Mapping[str, str]  # for each category among the effects, the level set at 1

    @property
    def mean(self) -> Array:
        """Each asset's expected failures over the horizon."""

    def each(self, level: float) -> tuple[Estimate, Array]:
        """Each asset's failures over the horizon, and its chance of one; of like units, each one's."""

    def failures(
        self, groups: Sequence[Array], level: float, stay: Array | None = None
    ) -> Iterator[Failures]:
        """Of each group of assets. An asset counts only for its `stay` from now."""

    def avoided(self, taken: Array, level: float) -> Estimate:
        """How many fewer failures would come if this share of each asset were new."""

    def as_new(self) -> Array:
        """The failures that a new asset in each one's place would have."""

    def effects(self, level: float) -> dict[str, Estimate]:
        """Rate ratios, by term."""

    def description(self) -> Description: ...

    def notes(self) -> list[Note]: ...


def members_of(groups: Sequence[Array], weights: Array) -> Any:
    """A sparse row for each group, with its assets' weights."""
    assets, starts = np.concatenate(groups), np.cumsum([0, *map(len, groups)])
    return sparse.csr_array((weights[assets], assets, starts), (len(groups), len(weights)))
