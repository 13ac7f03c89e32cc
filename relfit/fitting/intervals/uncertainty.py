"""One route to an estimate with an interval, for any function of the model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special

from relfit.estimates import Estimate
from relfit.fitting.intervals.region import square_root
from relfit.fitting.solve.coordinates import Solution
from relfit.models.family import RateModel
from relfit.support.arrays import Array

Figure = Callable[[RateModel], float]


@dataclass(frozen=True)
class Stacking:
    """A figure that also takes a model whose parameters are columns, and gives a value for each row."""

    figure: Callable[[RateModel], Any]

    def __call__(self, model: RateModel) -> Any:
        return self.figure(model)


class Uncertainty(ABC):
    """How sure a solution is."""

    method: str

    def __init__(self, solution: Solution, level: float) -> None:
        self.solution, self.level, self.model = solution, level, solution.model
        tail = (1 + level) / 2
        self.z = float(special.ndtri(tail) if solution.dof is None else special.stdtrit(solution.dof, tail))

    @abstractmethod
    def estimate(self, figure: Figure, positive: bool = False) -> Estimate:
        """A `positive` figure is one that cannot be negative."""

    @abstractmethod
    def parameters(self) -> dict[str, Estimate]: ...

    def bands(self, curve: Callable[[RateModel], Array]) -> Array:
        """Three rows: a whole positive curve, and its limits by the delta method on its logarithm."""
        with np.errstate(all="ignore"):
            value = curve(self.model)
            factor = np.exp(self.z * self.stderr(curve) / value)
            return np.array([value, value / factor, value * factor])

    def _free_covariance(self) -> Array:
        slopes = self.solution.coordinates.slopes(self.model)
        return np.asarray(self.solution.covariance * np.outer(slopes, slopes))

    @cached_property
    def covariance(self) -> Array:
        """Of all the parameters, as users see them."""
        free = self.solution.coordinates.free
        whole = np.zeros((len(free),) * 2)
        with np.errstate(all="ignore"):
            whole[np.ix_(free, free)] = self._free_covariance()
        return whole

    def _at(self, figure: Figure, x: Array) -> float:
        return float(figure(self.solution.coordinates.model(x)))

    def _at_rows(self, figure: Figure, points: Array) -> Array:
        coordinates = self.solution.coordinates
        if isinstance(figure, Stacking) and coordinates.family._stacks:
            return np.asarray(figure(coordinates.model(points)))
        return np.array([self._at(figure, x) for x in points])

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


class AroundBestFit(Uncertainty):
    """The value is that of the fitted model, and the limits are sought when first asked for."""

    @abstractmethod
    def _with_limits(self, figure: Figure, value: float, stderr: float, positive: bool) -> Estimate: ...

    @abstractmethod
    def _coordinate_limits(self, index: int) -> tuple[float, float]: ...

    def estimate(self, figure: Figure, positive: bool = False) -> Estimate:
        with np.errstate(all="ignore"):
            value = float(figure(self.model))
        stderr = float(self.stderr(figure)) if math.isfinite(value) else math.nan
        return self._with_limits(figure, value, stderr, positive)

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


class BothLimits(AroundBestFit):
    """One working gives both limits."""

    @abstractmethod
    def _limits(self, figure: Figure, value: float, stderr: float, positive: bool) -> tuple[float, float]: ...

    def _with_limits(self, figure: Figure, value: float, stderr: float, positive: bool) -> Estimate:
        def limits() -> tuple[float, float]:
            with np.errstate(all="ignore"):
                lower, upper = self._limits(figure, value, stderr, positive)
            return min(lower, value), max(upper, value)

        return Estimate.deferred(value, stderr, limits)
