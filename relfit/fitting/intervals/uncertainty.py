"""One route to an estimate with an interval, for any function of the model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import special

from relfit.fitting.intervals.contour import Contour
from relfit.fitting.intervals.region import Region, directions, square_root
from relfit.fitting.solve.coordinates import Solution
from relfit.fitting.solve.likelihood import Likelihood
from relfit.models.family import RateModel
from relfit.models.rates import ConstantRate
from relfit.records.histogram import poisson_limits
from relfit.records.observations import Observations
from relfit.results import Estimate
from relfit.support.arrays import Array

Figure = Callable[[RateModel], float]
MOST_FAILURES_FOR_RATIO = 1_000
# An interval takes thousands of likelihoods. Pooling down to this many rows moves it by far less than it
# shows.
_MOST_ROWS = 10_000


class Uncertainty(ABC):
    """How sure a solution is. Every figure is a quantity that cannot be negative."""

    method: str

    def __init__(self, solution: Solution, level: float) -> None:
        self.solution, self.level, self.model = solution, level, solution.model

    @abstractmethod
    def _limits(self, figure: Figure, value: float, stderr: float) -> tuple[float, float]: ...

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

    def estimate(self, figure: Figure) -> Estimate:
        with np.errstate(all="ignore"):
            value = float(figure(self.model))
        stderr = float(self.stderr(figure)) if math.isfinite(value) else math.nan

        def limits() -> tuple[float, float]:
            with np.errstate(all="ignore"):
                lower, upper = self._limits(figure, value, stderr)
            return min(lower, value), max(upper, value)

        return Estimate._deferred(value, stderr, limits)

    def parameters(self) -> dict[str, Estimate]:
        coordinates = self.solution.coordinates
        with np.errstate(all="ignore"):
            errors = coordinates.slopes(self.model) * np.sqrt(self.solution.covariance.diagonal())

        def limits(index: int, kind: str) -> tuple[float, float]:
            with np.errstate(all="ignore"):
                ends = np.array(self._coordinate_limits(index)) * (
                    1 if kind == "positive" else coordinates.size[index]
                )
                lower, upper = (np.exp(ends) if kind in ("positive", "base") else ends).tolist()
            return lower, upper

        return {
            name: Estimate._deferred(
                value,
                math.nan if name in self.solution.on_bound else float(errors[index]),
                partial(limits, index, coordinates.ranges[name]),
            )
            for index, (name, value) in enumerate(self.model.parameters.items())
        }


class Delta(Uncertainty):
    """Normal theory on a log scale, so that limits respect the range."""

    def __init__(self, solution: Solution, level: float) -> None:
        super().__init__(solution, level)
        tail = (1 + level) / 2
        self.z = float(special.ndtri(tail) if solution.dof is None else special.stdtrit(solution.dof, tail))
        self.method = "delta method" if solution.dof is None else "delta method, scaled by the residuals"

    def _coordinate_limits(self, index: int) -> tuple[float, float]:
        centre, reach = self.solution.point[index], self.z * math.sqrt(self.solution.covariance[index, index])
        return max(
            centre - reach, 0.0 if self.solution.coordinates.floored[index] else -math.inf
        ), centre + reach

    def _around(self, figure: Figure, steps: Array) -> Array:
        low, high = self.solution.coordinates.box()
        return np.array(
            [self._at(figure, np.clip(self.solution.point + self.z * step, low, high)) for step in steps]
        )

    def _limits(self, figure: Figure, value: float, stderr: float) -> tuple[float, float]:
        covariance = self.solution.covariance
        if not covariance.any():
            return value, value
        corners = covariance / np.sqrt(np.maximum(covariance.diagonal(), 1e-300))[:, None]
        steps = np.concatenate([corners, -corners])
        if 0 < value < math.inf and 0 < stderr < value:
            factor = math.exp(self.z * stderr / value)
            # A slope cannot see that the figure turns 0 or infinite within the parameters' own limits.
            seen = self._around(figure, steps)
            return 0.0 if (seen == 0).any() else value / factor, math.inf if np.isinf(
                seen
            ).any() else value * factor
        # Too far from linear for a slope: take the figure's range over the parameters' ellipsoid.
        seen = self._around(
            figure, np.concatenate([steps, directions(len(corners)) @ square_root(covariance).T])
        )
        return float(np.fmin.reduce(seen)), float(np.fmax.reduce(seen))

    def band(self, curve: Callable[[RateModel], Array]) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            value = curve(self.model)
            factor = np.exp(self.z * self.stderr(curve) / value)
            return value / factor, value * factor


class ExactRate(Uncertainty):
    """Poisson limits on a constant rate."""

    method = "exact Poisson"

    def __init__(self, solution: Solution, level: float, failures: float, exposure: float) -> None:
        super().__init__(solution, level)
        self.rates = [float(limit) / exposure for limit in poisson_limits(failures, level)]

    def _coordinate_limits(self, index: int) -> tuple[float, float]:
        size = float(self.solution.coordinates.size[0])
        return self.rates[0] / size, self.rates[1] / size

    def _limits(self, figure: Figure, value: float, stderr: float) -> tuple[float, float]:
        lower, upper = sorted(float(figure(ConstantRate(rate))) for rate in self.rates)
        return lower, upper


class LikelihoodRatio(Uncertainty):
    """The range of the figure over every model that the likelihood-ratio test does not reject."""

    method = "likelihood ratio"

    def __init__(self, solution: Solution, level: float, seen: Observations) -> None:
        super().__init__(solution, level)
        self.seen = seen

    @cached_property
    def _region(self) -> Region:
        kind = Contour if len(self.solution.covariance) == 2 else Region
        return kind(self.solution, Likelihood(self.seen.merged.thinned(_MOST_ROWS)), self.level)

    def _coordinate_limits(self, index: int) -> tuple[float, float]:
        region, coordinates = self._region, self.solution.coordinates

        def end(point: Array, side: int) -> float:
            stopped = region.at_limit(point)
            # Another coordinate may hit its limit first while this one is still running away.
            moved = abs(point[index] - region.centre[index])
            running = stopped.any() and moved > (3 if coordinates.logged[index] else 50)
            return side * math.inf if stopped[index] or running else float(point[index])

        least, greatest = region.corners[index]
        return end(least, -1), end(greatest, 1)

    def _limits(self, figure: Figure, value: float, stderr: float) -> tuple[float, float]:
        def end(side: int) -> float:
            point = self._region.farthest(lambda x: side * float(np.log(self._at(figure, x))))
            limit = self._at(figure, point)
            if (
                0 < value < math.inf
                and self._region.at_limit(point).any()
                and side * float(np.log(np.float64(limit) / value)) > 7
            ):
                return math.inf if side > 0 else 0.0
            return limit

        return end(-1), end(1)


def uncertainty_of(solution: Solution, level: float, seen: Observations | None) -> Uncertainty:
    """`seen` are the observations behind a likelihood fit, and None for least squares."""
    if seen is None:
        return Delta(solution, level)
    if isinstance(solution.model, ConstantRate) and not seen.life_table:
        return ExactRate(solution, level, seen.failures, seen.exposure)
    if seen.failures > MOST_FAILURES_FOR_RATIO and not solution.on_bound and not solution.ridge:
        return Delta(solution, level)
    return LikelihoodRatio(solution, level, seen)
