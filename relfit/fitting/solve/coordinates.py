"""The coordinates in which a family's parameters are searched: of order 1 whatever the unit of time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relfit.models.family import RateModel, parameter_ranges
from relfit.support.arrays import Array

# Searches stop short of where exp overflows. A limit found there is reported as 0 or infinity.
_LARGEST_LOG = 680.0


class Coordinates:
    """The logarithm of a positive parameter, and any other divided by its natural size."""

    def __init__(self, family: type[RateModel], sizes: dict[str, float]) -> None:
        self.family, self.sizes = family, sizes
        self.ranges = parameter_ranges(family)
        self.names = list(self.ranges)
        self.logged = np.array([kind == "positive" for kind in self.ranges.values()])
        self.floored = np.array([kind == "non-negative" for kind in self.ranges.values()])
        self.size = np.array([sizes.get(name, 1.0) for name in self.names])

    def of(self, values: Any) -> Array:
        return np.where(self.logged, np.log(np.where(self.logged, values, 1.0)), values / self.size)

    def values(self, x: Array) -> Array:
        return np.asarray(np.where(self.logged, np.exp(x * self.logged), x * self.size))

    def model(self, x: Array) -> RateModel:
        return self.family._from_values(self.values(x))

    def box(self) -> tuple[Array, Array]:
        base = np.array([kind == "base" for kind in self.ranges.values()])
        high = np.where(self.logged, _LARGEST_LOG, np.where(base, 600.0, 1e9))
        return np.where(self.floored, 0.0, np.where(self.logged, -_LARGEST_LOG, -1e9)), high

    def slopes(self, model: RateModel) -> Array:
        """d(parameter)/d(coordinate), for the parameters as users see them."""
        shown = model.parameters
        pairs = zip(self.ranges.items(), self.size.tolist(), strict=True)
        return np.array(
            [shown[n] if k == "positive" else s * shown[n] if k == "base" else s for (n, k), s in pairs]
        )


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
