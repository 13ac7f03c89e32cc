"""What any model of the failures to come offers, so that one back-test, renewal and result serve them all."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy

from relfit.estimates import Estimate, Fields, Note
from relfit.forecasting.neighbours import Neighbours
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
    neighbours: Sequence[Neighbours] = ()


class Failures(NamedTuple):
    """Those of a group of assets, with prediction limits."""

    periods: Sequence[Estimate]
    total: Estimate
    draws: Array | None = None  # of the periods' counts, if the limits came from draws
    at_most: Callable[[int], float] | None = None  # the chance of so many in all, or fewer


class Programme(NamedTuple):
    """Renewals: for each, an asset in service, the period at whose start it is made, and the share
    renewed.
    """

    assets: Array
    steps: Array
    shares: Array

    def by_period(self, horizon: int, size: int) -> Iterator[Array]:
        """The share of each asset that has been renewed."""
        done = np.zeros(size)
        for step in range(horizon):
            done = done + np.bincount(self.assets, self.shares * (self.steps == step), size)
            yield done


class Forecaster(Protocol):
    """A model fitted to what was known at the periods' `now`. Arrays are of the assets then in service."""

    exposure: Exposure
    periods: Periods
    serving: Array  # which assets of the exposure they are
    size: Array
    stays: Array | None  # for how much longer each is due to stay, if any is to be retired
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

    @property
    def alone(self) -> Array | None:
        """What `mean` would be without the neighbours, if they are used."""

    def by_period(self) -> Array:
        """`mean`, with a row for each period."""

    def as_new(self, step: int = 0, since: int = 0) -> Array:
        """The failures, from the period `since` on, of a new asset put in each one's place at the start of a
        period.
        """

    def renewed(self, programme: Programme, level: float) -> tuple[Failures, Estimate]:
        """The failures under a programme, and how many fewer they are."""

    def effects(self, level: float) -> dict[str, Estimate]:
        """Rate ratios, by term."""

    def description(self) -> Description: ...

    def notes(self) -> list[Note]: ...


def members_of(groups: Sequence[Array], weights: Array) -> Any:
    """A sparse row for each group, with its assets' weights."""
    assets, starts = np.concatenate(groups), np.cumsum([0, *map(len, groups)])
    return scipy.sparse.csr_array((weights[assets], assets, starts), (len(groups), len(weights)))
