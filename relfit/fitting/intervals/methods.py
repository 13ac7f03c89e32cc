"""The methods of finding an interval, and which a fit gets."""

import math
from functools import cache, cached_property
from typing import Any

import numpy as np

from relfit.estimates import Estimate, Searched
from relfit.fitting.intervals.contour import Contour
from relfit.fitting.intervals.ellipse import Ellipse
from relfit.fitting.intervals.posterior import Posterior
from relfit.fitting.intervals.region import Region, directions, square_root
from relfit.fitting.intervals.uncertainty import AroundBestFit, BothLimits, Figure, Uncertainty
from relfit.fitting.solve.coordinates import Solution
from relfit.fitting.solve.likelihood import Likelihood
from relfit.models.rates import ConstantRate
from relfit.records.observations import Observations
from relfit.stats.counts import poisson_limits
from relfit.support.arrays import Array

MOST_FAILURES_FOR_RATIO = 1_000
# An interval takes thousands of likelihoods. Pooling down to this many rows moves it by far less than it
# shows.
MOST_ROWS = 10_000


class Delta(BothLimits):
    """Normal theory, on a scale that keeps the limits within the range."""

    def __init__(self, solution: Solution, level: float) -> None:
        super().__init__(solution, level)
        self.method = "delta method" if solution.dof is None else "delta method, with Student's t"

    def _coordinate_limits(self, index: int) -> tuple[float, float]:
        centre, reach = self.solution.point[index], self.z * math.sqrt(self.solution.covariance[index, index])
        return max(
            centre - reach, 0.0 if self.solution.coordinates.floored[index] else -math.inf
        ), centre + reach

    def _around(self, figure: Figure, steps: Array) -> Array:
        points = self.solution.point + self.z * steps
        return self._at_rows(figure, np.clip(points, *self.solution.coordinates.box()))

    def _limits(self, figure: Figure, value: float, stderr: float, positive: bool) -> tuple[float, float]:
        covariance = self.solution.covariance
        if not covariance.any():
            return value, value
        if not positive and math.isfinite(stderr):
            return value - self.z * stderr, value + self.z * stderr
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


class ExactRate(BothLimits):
    """Poisson limits on a constant rate."""

    method = "exact Poisson"

    def __init__(self, solution: Solution, level: float, failures: float, exposure: float) -> None:
        super().__init__(solution, level)
        self.rates = [float(limit) / exposure for limit in poisson_limits(failures, level)]

    def _coordinate_limits(self, index: int) -> tuple[float, float]:
        size = float(self.solution.coordinates.size[0])
        return self.rates[0] / size, self.rates[1] / size

    def _limits(self, figure: Figure, value: float, stderr: float, positive: bool) -> tuple[float, float]:
        lower, upper = sorted(float(figure(ConstantRate(rate))) for rate in self.rates)
        return lower, upper


class NoFailures(BothLimits):
    """Weibayes: with a known shape and no failures, up to the model that expects the Poisson limit."""

    method = ExactRate.method

    def __init__(self, solution: Solution, level: float, seen: Observations) -> None:
        from scipy.optimize import brentq

        super().__init__(solution, level)
        likelihood, most = Likelihood(seen.merged), float(poisson_limits(0, level)[1])
        with np.errstate(all="ignore"):
            self.point = float(solution.point[0])
            self.limit = brentq(
                lambda x: (
                    min(likelihood.expected(solution.coordinates.model(np.array([x]))), 2 * most) - most
                ),
                -300,
                300,
            )

    def estimate(self, figure: Figure, positive: bool = False) -> Estimate:
        # At an infinite scale a family's own formula can give 0·∞.
        return super().estimate(
            lambda model: figure(ConstantRate(0) if model is self.model else model), positive
        )

    def _coordinate_limits(self, index: int) -> tuple[float, float]:
        return self.limit, self.point

    def _limits(self, figure: Figure, value: float, stderr: float, positive: bool) -> tuple[float, float]:
        limit = self._at(figure, np.array([self.limit]))
        return limit, limit


class LikelihoodRatio(AroundBestFit):
    """The range of the figure over every model that the likelihood-ratio test does not reject."""

    method = "likelihood ratio"

    def __init__(self, solution: Solution, level: float, seen: Observations) -> None:
        super().__init__(solution, level)
        self.seen = seen

    @cached_property
    def _region(self) -> Region:
        given = self.solution, Likelihood(self.seen.merged.thinned(MOST_ROWS)), self.level
        if len(self.solution.covariance) != 2:
            return Region(*given)
        ellipse = Ellipse(*given)
        return ellipse if ellipse.regular else Contour(*given)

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

    def _with_limits(self, figure: Figure, value: float, stderr: float, positive: bool) -> Estimate:
        def scaled(x: Array) -> Any:
            return scale(self._at(figure, x) if x.ndim == 1 else self._at_rows(figure, x))

        def scale(amount: Any) -> Any:
            """A scale on which the figure is about as linear as it can be made."""
            if positive:
                return np.log(amount)
            return np.arcsinh((amount - value) / stderr if stderr > 0 else amount)

        at_rays = cache(lambda: self._at_rows(figure, self._region.rays))

        def endless(point: Array, amount: float, side: int) -> bool:
            """Whether the figure is still running away where the region's edge is out of reach."""
            far = math.isfinite(scale(value)) and side * (scale(amount) - scale(value)) > 7
            return bool(far and self._region.at_limit(point).any())

        def reaches(side: int) -> float:
            with np.errstate(all="ignore"):
                return side * float(np.fmax.reduce(side * at_rays(), initial=side * value))

        def end(side: int) -> float:
            with np.errstate(all="ignore"):
                values = np.fmax(side * scale(at_rays()), -np.inf)
                point, limit = self._region.rays[values.argmax()], at_rays()[values.argmax()]
                if not endless(point, limit, side):
                    point = self._region.farthest(lambda x: side * scaled(x), values)
                    limit = self._at(figure, point)
                if endless(point, limit, side):
                    return 0.0 if positive and side < 0 else side * math.inf
            return min(float(limit), value) if side < 0 else max(float(limit), value)

        return Searched(value, stderr, end, reaches)


def uncertainty_of(solution: Solution, level: float, seen: Observations | None = None) -> Uncertainty:
    """`seen` are the observations behind a likelihood fit, and None for least squares."""
    if solution.sample:
        return Posterior(solution, level)
    if seen is None:
        return Delta(solution, level)
    if isinstance(solution.model, ConstantRate) and not seen.life_table:
        return ExactRate(solution, level, seen.failures, seen.exposure)
    if seen.failures == 0:
        return NoFailures(solution, level, seen)
    if seen.failures > MOST_FAILURES_FOR_RATIO and not solution.on_bound and not solution.ridge:
        return Delta(solution, level)
    return LikelihoodRatio(solution, level, seen)


def worst_case_error(solution: Solution) -> float:
    """The total differential Σ|∂mean/∂θ|·stderr of Opyrchał & Bąk (2016)."""
    alone = (np.diag(variances) for variances in np.diag(solution.covariance.diagonal()))
    parts = (Delta(Solution(solution.model, solution.coordinates, covariance), 0.95) for covariance in alone)
    return float(sum(part.stderr(lambda model: model.mean()) for part in parts))
