"""The coordinates in which a family's parameters are searched: of order 1 whatever the unit of time."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relfit.errors import NoEstimateError
from relfit.models.family import RateModel, parameter_ranges
from relfit.stats.draws import normal_draws
from relfit.stats.sample import Sample
from relfit.support.arrays import Array, empty

# Searches stop short of where exp overflows. A limit found there is reported as 0 or infinity.
_LARGEST_LOG = 680.0


class Coordinates:
    """The logarithm of a positive parameter or a share, and any other divided by its natural size.

    The one bound that a fit can lie on is x = 0, for the coordinates that are `floored`. A parameter that is
    `held` at a given value has no coordinate.
    """

    def __init__(
        self, family: type[RateModel], sizes: dict[str, float], held: Mapping[str, float] | None = None
    ) -> None:
        self.family, self.sizes, self.held = family, sizes, dict(held or {})
        every = parameter_ranges(family)
        ranges = {name: allowed for name, allowed in every.items() if name not in self.held}
        self.names, self.free = list(ranges), np.array([name in ranges for name in every])
        self._given = np.array(
            [(math.log if r.base else float)(self.held.get(n, 1)) for n, r in every.items()]
        )
        self.logged, self.floored, self.base = np.array(
            [(r.logged, r.floored, r.base) for r in ranges.values()]
        ).T
        self.size = np.array([r.sign if r.logged else sizes.get(name, 1.0) for name, r in ranges.items()])

    def pinned(self, values: Any) -> Array:
        """A model's values, with those that are held in place of its own."""
        return np.where(self.free, values, self._given)

    def of(self, values: Any) -> Array:
        """Of a model's values, or of rows of them."""
        values = np.asarray(values)[..., self.free]
        return np.asarray(
            np.where(self.logged, np.log(np.where(self.logged, values, 1.0)), values) / self.size
        )

    def values(self, x: Array) -> Array:
        free: Array = x * self.size
        np.exp(free, out=free, where=self.logged)
        if not self.held:
            return free
        values = np.tile(self._given, (*x.shape[:-1], 1))
        values[..., self.free] = free
        return values

    def model(self, x: Array) -> RateModel:
        """For rows of points, one model whose parameters are columns: only for a family that `_stacks`."""
        return self.family._from_values(self.values(x) if x.ndim == 1 else self.values(x).T[:, :, None])

    def shown(self, index: int, x: Array) -> Array:
        """One parameter as users see it."""
        scaled = x * self.size[index]
        return np.asarray(np.exp(scaled) if self.logged[index] or self.base[index] else scaled)

    def slopes(self, model: RateModel) -> Array:
        """d(parameter)/d(coordinate), for the parameters as users see them."""
        shown = [getattr(model, name) for name in self.names]
        return np.asarray(self.size * np.where(self.logged | self.base, shown, 1.0))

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
    # Of least squares: the weighted data and residuals, and a function that gives lmfit's own result.
    data: Array = field(default_factory=empty)
    residuals: Array = field(default_factory=empty)
    by_lmfit: Callable[[], Any] | None = None
    sample: Sample | None = None  # of a posterior, in the coordinates

    @property
    def point(self) -> Array:
        return self.coordinates.of(self.model._values)

    def draws(self, random: np.random.Generator, count: int) -> list[RateModel]:
        """From the posterior; or normal in the coordinates, and Student's t where the errors are scaled by
        the residuals.
        """
        if sample := self.sample:
            return list(
                map(
                    self.coordinates.model,
                    random.choice(sample.points, count, p=sample.weights / sample.weights.sum()),
                )
            )
        variances = self.covariance.diagonal()
        if self.on_bound or not (np.isfinite(self.covariance).all() and (variances > 0).all()):
            raise NoEstimateError(
                "This fit lies on a bound or has no finite errors, so no normal distribution describes it. "
                "Use its intervals, or draw from a simpler model."
            )
        errors = normal_draws(random, self.covariance, count)
        if self.dof:
            errors /= np.sqrt(random.chisquare(self.dof, (count, 1)) / self.dof)
        return [self.coordinates.model(x) for x in np.clip(self.point + errors, *self.coordinates.box())]
