"""Gamma priors from a fleet: from each asset's rate, or from its counts and exposure."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from relfit.errors import NoEstimateError
from relfit.stats.gamma import JEFFREYS, Gammas, RateBelief, log_marginal
from relfit.support.arrays import Array

ESTIMATORS = ("mle", "moments", "marginal")
LEAST_ASSETS = 3
_SHAPE_RANGE = (0.05, 1e5)
_PARTS = 10


def gamma_shapes(rates: Array, estimator: str) -> Array:
    """The shape fitted to each row of rates, by moments with n − 1, or from ln a − ψ(a) = ln mean
    − mean ln.
    """
    mean = rates.mean(axis=-1)
    if estimator == "moments":
        return np.asarray(mean**2 / rates.var(axis=-1, ddof=1))
    gap = np.log(mean) - np.log(rates).mean(axis=-1)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # Minka (2002)
    for _ in range(5):
        shape = 1 / (
            1 / shape
            + (np.log(shape) - special.digamma(shape) - gap)
            / (shape - shape**2 * special.polygamma(1, shape))
        )
    return np.asarray(shape)


def prior_from_rates(rates: Array, estimator: str, what: str) -> RateBelief:
    if len(rates) < 2 or rates.std() <= 1e-4 * rates.mean():
        raise NoEstimateError(
            f"A gamma prior needs {what} rates of two or more assets that differ. Give counts and times "
            "instead of rates, or the prior's numbers with ⟦prior⟧."
        )
    if estimator == "mle" and rates.min() == 0:
        raise NoEstimateError(
            f"A {what} rate of 0 has no gamma likelihood. Use ⟦estimator moments⟧; or better, give counts "
            "and times, for which the default, marginal, lets assets without failures count."
        )
    shape = float(gamma_shapes(rates, estimator))
    return RateBelief(shape, shape / float(rates.mean()))


def _inverse_trigamma(value: Array) -> Array:
    shape = 0.5 + 1 / value
    for _ in range(12):
        trigamma = special.zeta(2, shape)
        step = trigamma * (1 - trigamma / value) / (2 * special.zeta(3, shape))  # Smyth (2004)
        shape = shape - step
        if (np.abs(step) < 1e-7 * shape).all():
            break
    return np.asarray(shape)


@dataclass(frozen=True, eq=False)
class CountedFleet:
    """Counts in exposures. Each asset's rate is a draw from one gamma, whose shape and mean are unknown."""

    counts: Array
    times: Array

    def _log_likelihood(self, shape: float, means: Array) -> Array:
        return np.asarray(log_marginal(shape, shape / means[:, None], self.counts, self.times).sum(axis=1))

    def _best_mean(self, shape: float) -> float:
        """The mean that solves Σ(n − mean·T)/(shape + mean·T) = 0."""
        from scipy.optimize import brentq

        def score(log_mean: float) -> float:
            expected = math.exp(log_mean) * self.times
            return float(np.sum((self.counts - expected) / (shape + expected)))

        highest = math.log(float((self.counts / self.times).max()))
        lowest = min(highest, math.log(float(self.counts.sum() / self.times.sum())))
        while score(lowest) <= 0:
            lowest -= 2
        return math.exp(brentq(score, lowest, highest + 1, xtol=1e-13))

    def _profile(self, log_shape: float) -> float:
        shape = math.exp(log_shape)
        return float(self._log_likelihood(shape, np.array([self._best_mean(shape)]))[0])

    @cached_property
    def _scan(self) -> tuple[Array, Array]:
        log_shapes = np.log(np.geomspace(*_SHAPE_RANGE, 40))
        return log_shapes, np.array([self._profile(log_shape) for log_shape in log_shapes])

    @cached_property
    def marginal(self) -> RateBelief | None:
        """The prior of greatest marginal likelihood, or None if the assets differ no more than by chance."""
        from scipy.optimize import minimize_scalar

        log_shapes, heights = self._scan
        best = int(heights.argmax())
        total = float(self.counts.sum())
        if (
            best == len(heights) - 1
            or heights[best] <= total * (math.log(total / self.times.sum()) - 1) + 1e-7
        ):
            return None
        bounds = log_shapes[best - 1] if best else math.log(1e-3), log_shapes[best + 1]
        shape = math.exp(
            minimize_scalar(lambda x: -self._profile(x), bounds=bounds, options={"xatol": 1e-9}).x
        )
        return RateBelief(shape, shape / self._best_mean(shape))

    @cached_property
    def _grid(self) -> tuple[Array, Array, Array]:
        """Shapes, rates and posterior weights of the priors, with a row for each band of shapes.

        The hyperprior is flat in ln mean, and uniform in shape/(1 + shape): the weight of the fleet against
        an asset that expects one failure.
        """
        log_shapes, heights = self._scan

        def log_hyperprior(log_shape: Array) -> Array:
            return np.asarray(log_shape - 2 * np.logaddexp(0, log_shape))

        rough = heights + log_hyperprior(log_shapes)
        plausible = np.flatnonzero(rough > rough.max() - 8)
        ends = log_shapes[[max(plausible[0] - 1, 0), min(plausible[-1] + 1, len(rough) - 1)]]
        shapes = np.exp(np.linspace(ends[0], ends[1], 2 * _PARTS))
        nodes = np.linspace(-2.2, 2.2, 17)
        means, weights = [], []
        for shape in shapes.tolist():
            centre = self._best_mean(shape)
            width = 1 / math.sqrt(float(np.sum(shape * centre * self.times / (shape + centre * self.times))))
            # Nodes crowd at the peak and thin out into the tails, which are long for a sparse fleet.
            means.append(centre * np.exp(np.clip(1.3 * width * np.sinh(nodes), -30, 30)))
            weights.append(self._log_likelihood(shape, means[-1]) + np.log(width * np.cosh(nodes)))
        posterior = special.softmax(np.array(weights) + log_hyperprior(np.log(shapes))[:, None])
        every_shape = np.repeat(shapes[:, None], len(nodes), axis=1)
        return (
            every_shape.reshape(_PARTS, -1),
            (every_shape / means).reshape(_PARTS, -1),
            posterior.reshape(_PARTS, -1),
        )

    def under_each(self, count: float, time: float) -> Gammas:
        """An asset's rate under each prior of the grid, in an order that is the same for all assets."""
        shapes, rates, weights = (table.ravel() for table in self._grid)
        return Gammas(shapes + count, rates + time, weights)

    def averaged(self, counts: Array, times: Array) -> list[Gammas]:
        """The rates of the fleet's own assets over all the priors; with no data, that of a new asset.

        Each band's gammas are replaced by one with the same mean and variance of ln rate.
        """
        shapes, rates, weights = (table[self._grid[2].sum(axis=1) > 1e-7] for table in self._grid)
        totals = weights.sum(axis=1)
        # The special functions are slow, and many assets share a count.
        distinct, place = np.unique(counts, return_inverse=True)
        shapes, shares = shapes + distinct[:, None, None], weights / totals[:, None]
        logs = special.digamma(shapes)[place] - np.log(rates + times[:, None, None])
        centre = (shares * logs).sum(axis=2)
        within = (shares * special.zeta(2, shapes)).sum(axis=2)[place]
        shape = _inverse_trigamma(within + (shares * (logs - centre[..., None]) ** 2).sum(axis=2))
        rate, weight = np.exp(special.digamma(shape) - centre), totals / totals.sum()
        return [Gammas(*own, weight) for own in zip(shape, rate, strict=True)]


@dataclass(frozen=True, eq=False)
class FleetPrior:
    """A prior estimated from a fleet, which also knows how to treat that fleet's own assets."""

    point: RateBelief
    estimator: str
    fleet: CountedFleet | None = None
    fully_pooled: bool = False

    @property
    def belief(self) -> RateBelief:
        return self.of_members(np.zeros(1), np.zeros(1))[0]

    def of_members(self, counts: Array, times: Array) -> list[RateBelief]:
        mixtures = self.fleet.averaged(counts, times) if self.fleet else [None] * len(counts)
        own = not self.fully_pooled
        return [
            RateBelief(self.point.shape + own * count, self.point.rate + own * time, averaged)
            for count, time, averaged in zip(counts.tolist(), times.tolist(), mixtures, strict=True)
        ]


def prior_from_counts(counts: Array, times: Array, estimator: str, what: str) -> FleetPrior:
    """Jeffreys' prior if the fleet is too small or has no events to learn from."""
    exposed = times > 0
    if len(counts) < LEAST_ASSETS or not counts[exposed].any():
        return FleetPrior(JEFFREYS, "jeffreys")
    fleet = CountedFleet(counts[exposed], times[exposed])
    if estimator != "marginal":
        return FleetPrior(prior_from_rates(fleet.counts / fleet.times, estimator, what), estimator, fleet)
    if fleet.marginal is None:
        return FleetPrior(
            RateBelief(float(counts.sum()), float(times.sum())), estimator, fleet, fully_pooled=True
        )
    return FleetPrior(fleet.marginal, estimator, fleet)
