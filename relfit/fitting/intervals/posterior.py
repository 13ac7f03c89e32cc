"""Estimates from a sample of the posterior: medians, with equal tails."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from relfit.estimates import Estimate
from relfit.fitting.intervals.uncertainty import Figure, Uncertainty
from relfit.fitting.solve.coordinates import Solution
from relfit.models.family import RateModel
from relfit.stats.sample import Distribution, Sample
from relfit.support.arrays import Array


class Posterior(Uncertainty):
    """A `stderr` is the posterior's standard deviation."""

    method = "posterior, equal tails"

    def __init__(self, solution: Solution, level: float) -> None:
        super().__init__(solution, level)
        assert solution.sample is not None
        self.sample = solution.sample

    @cached_property
    def _models(self) -> list[RateModel]:
        return list(map(self.solution.coordinates.model, self.sample.evaluated))

    def distribution(self, figure: Figure) -> Distribution:
        with np.errstate(all="ignore"):
            return self.sample.distribution(np.array([float(figure(model)) for model in self._models]))

    def estimate(self, figure: Figure, positive: bool = False) -> Estimate:
        return self.distribution(figure).estimate(self.level)

    def bands(self, curve: Callable[[RateModel], Array]) -> Array:
        with np.errstate(all="ignore"):
            return self.sample.bands([curve(model) for model in self._models], self.level)

    @cached_property
    def _shown(self) -> Sample:
        """The free parameters, as users see them."""
        shown = self.solution.coordinates.shown
        with np.errstate(all="ignore"):
            columns = [shown(index, column) for index, column in enumerate(self.sample.points.T)]
        return Sample(np.transpose(columns), self.sample.weights)

    def _free_covariance(self) -> Array:
        return self._shown.covariance

    def parameters(self) -> dict[str, Estimate]:
        estimates = {name: Estimate(value) for name, value in self.model.parameters.items()}
        for name, column in zip(self.solution.coordinates.names, self._shown.points.T, strict=True):
            own = Distribution(column, self.sample.weights).estimate(self.level)
            estimates[name] = Estimate(estimates[name].value, own.stderr, own.lower, own.upper)
        return estimates
