"""The coordinates in which a family's parameters are searched: of order 1 whatever the unit of time."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relfit.models.family import RateModel, parameter_ranges
from relfit.support.arrays import Array

# Searches stop short of where exp overflows. A limit found there is reported as 0 or infinity.
_LARGEST_LOG = 680.0


class Coordinates:
    """The logarithm of a positive parameter or a share, and any other divided by its natural size.

    The one bound that a fit can lie on is x = 0, for the coordinates that are `floored`.
    """

    def __init__(self, family: type[RateModel], sizes: dict[str, float]) -> None:
        self.family, self.sizes = family, sizes
        ranges = parameter_ranges(family)
        self.names = list(ranges)
        self.logged, self.floored, self.base = np.array(
            [(r.logged, r.floored, r.base) for r in ranges.values()]
        ).T
        self.size = np.array([r.sign if r.logged else sizes.get(name, 1.0) for name, r in ranges.items()])

    def of(self, values: Any) -> Array:
        return np.asarray(
            np.where(self.logged, np.log(np.where(self.logged, values, 1.0)), values) / self.size
        )

    def values(self, x: Array) -> Array:
        scaled = x * self.size
        return np.asarray(np.where(self.logged, np.exp(scaled * self.logged), scaled))

    def model(self, x: Array) -> RateModel:
        return self.family._from_values(self.values(x))

    def shown(self, index: int, x: Array) -> Array:
        """One parameter as users see it."""
        scaled = x * self.size[index]
        return np.asarray(np.exp(scaled) if self.logged[index] or self.base[index] else scaled)

    def slopes(self, model: RateModel) -> Array:
        """d(parameter)/d(coordinate), for the parameters as users see them."""
        return np.asarray(self.size * np.where(self.logged | self.base, list(model.parameters.values()), 1.0))

    def box(self) -> tuple[Array, Array]:
        high = np.where(self.logged, _LARGEST_LOG, np.where(self.base, 600.0, 1e9))
        return np.where(self.floored, 0.0, np.where(self.logged, -_LARGEST_LOG, -1e9)), high

    def on_bound(self, x: Array) -> tuple[str, ...]:
        return tuple(itertools.compress(self.names, self.floored & (x == 0)))


@dataclass(frozen=True, eq=False)
class Solution:
    """A fitted model and its covariance in coordinates."""

    model: RateModel
    coordinates: Coordinates
    covariance: Array
    on_bound: tuple[str, ...] = ()
    loglik: float | None = None
    dof: int | None = None  # of the residual variance, when the errors are scaled by it
    ridge: tuple[Array, ...] = field(default=())  # other good points, where the likelihood has a long ridge
    lmfit_result: Any = None

    @property
    def point(self) -> Array:
        return self.coordinates.of(self.model._values)
