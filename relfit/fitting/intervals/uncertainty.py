"""One route to an estimate with an interval, for any function of the model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from relfit.estimates import Estimate
from relfit.fitting.intervals.region import square_root
from relfit.fitting.solve.coordinates import Solution
from relfit.models.family import RateModel
from relfit.support.arrays import Array

Figure = Callable[[RateModel], float]


class Uncertainty(ABC):
    """How sure a solution is."""

    method: str

    def __init__(self, solution: Solution, level: float) -> None:
        self.solution, self.level, self.model = solution, level, solution.model

    @abstractmethod
    def _limits(self, figure: Figure, value: float, stderr: float, positive: bool) -> tuple[float, float]: ...

    @abstractmethod
    def _coordinate_limits(self, index: int) -> tuple[float, float]: ...

    def _at(self, figure: Figure, x: Array) -> float:
        return float(figure(self.solution.coordinates.model(x)))

    @cached_property
    def _nudged(self) -> list[tuple[RateModel, RateModel]]:
        """The models a ten-thousandth of a standard error either way along each axis."""
        coordinates, point = self.solution.coordinates, self.solution.point
        low = coordinates.box()[0]
        steps = 1e-4 * square_root(self.solution.covariance).T
        return [
            (coordinates.model(np.maximum(point + s, low)), coordinates.model(np.maximum(point - s, low)))
            for s in steps
        ]

    def stderr(self, figure: Callable[[RateModel], Array | float]) -> Array:
        """By the delta method; also for whole curves."""
        with np.errstate(all="ignore"):
            changes = [np.subtract(figure(up), figure(down)) / 2e-4 for up, down in self._nudged]
            size = np.hypot.reduce(np.abs(changes), axis=0)
        return np.where(
            np.isfinite(size) & bool(self.solution.covariance.any() or not self.solution.on_bound),
            size,
            np.nan,
        )

    def estimate(self, figure: Figure, positive: bool = False) -> Estimate:
        """A `positive` figure is one that cannot be negative. Its limits are found on a log scale."""
        with np.errstate(all="ignore"):
            value = float(figure(self.model))
        stderr = float(self.stderr(figure)) if math.isfinite(value) else math.nan

        def limits() -> tuple[float, float]:
            with np.errstate(all="ignore"):
                lower, upper = self._limits(figure, value, stderr, positive)
            return min(lower, value), max(upper, value)

        return Estimate.deferred(value, stderr, limits)

    def parameters(self) -> dict[str, Estimate]:
        coordinates = self.solution.coordinates
        with np.errstate(all="ignore"):
            errors = np.abs(coordinates.slopes(self.model)) * np.sqrt(self.solution.covariance.diagonal())

        def limits(index: int) -> tuple[float, float]:
            with np.errstate(all="ignore"):
                lower, upper = sorted(
                    coordinates.shown(index, np.array(self._coordinate_limits(index))).tolist()
                )
            return lower, upper

        estimates = {name: Estimate(value) for name, value in self.model.parameters.items()}
        return estimates | {
            name: Estimate.deferred(
                estimates[name].value,
                math.nan if name in self.solution.on_bound else float(errors[index]),
                partial(limits, index),
            )
            for index, name in enumerate(coordinates.names)
        }
