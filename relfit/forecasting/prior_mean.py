"""What like assets do: a Poisson regression in which each asset has a gamma frailty of its own.

With N and M an asset's failures and their prior mean, its marginal log-likelihood is lnΓ(α + N) − lnΓ(α) +
α ln α − (α + N)·ln(α + M) + Σ n·ln μ. That needs only sums for each asset.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from relfit.forecasting.periods import Periods, Watches
from relfit.forecasting.terms import Terms, indicators
from relfit.stats.gamma import log_marginal
from relfit.support.arrays import Array

# The prior sd of the change in ln rate over the record: of all kinds together, and of each beyond that.
_DRIFT, _OWN_DRIFT = 1.0, 0.5


def log_prior_of_shape(log_shape: float) -> float:
    """Wide, about the α of 2 that says that like assets differ by some 70%."""
    return -(((log_shape - math.log(2)) / 2) ** 2) / 2


@dataclass(frozen=True, eq=False)
class PriorMean:
    """An asset's prior mean in a period is rate · its share in service · its kind's `spans` there."""

    rate: Array
    spans: Array  # each period's length, times the kind's drift beyond that of all
    shape: float  # α
    past: Array  # M
    past_time: Array  # the mean of the periods' times in M
    coefficients: Array  # the terms', and then each kind's drift beyond that of all
    covariance: Array


class _Regression:
    def __init__(self, terms: Terms, watches: Watches, periods: Periods, copies: Array) -> None:
        self.terms, self.watches, self.copies = terms, watches, copies
        self.times, self.lengths = periods.times[: periods.past], np.diff(periods.edges)[: periods.past]
        self.size, self.counts = terms.matrix.shape[1], terms.failures
        self.timed = np.bincount(terms.kind, watches.failures(self.times), terms.kinds)
        drifts = np.linalg.inv(_DRIFT**2 + _OWN_DRIFT**2 * np.eye(terms.kinds))
        self.precision = linalg.block_diag(terms.precision, drifts)
        exposure = terms.exposure.size @ watches.total(np.tile(self.lengths, (terms.kinds, 1)))
        self.offset = np.log(terms.exposure.size * (self.counts.sum() + 0.5) / exposure)
        # Few counts differ, so the gamma functions of α + N are worked out only for those with failures.
        self.failed = np.flatnonzero(self.counts)

    def log_rates(self, x: Array) -> Array:
        return np.asarray(self.offset + self.terms.matrix @ x[: self.size])

    def _table(self, x: Array) -> Array:
        return np.asarray(self.lengths * np.exp(np.outer(x[self.size :], self.times)))

    def means(self, x: Array) -> Array:
        return np.asarray(np.exp(self.log_rates(x)) * self.watches.total(self._table(x)))

    def _marginal(self, shape: float, means: Array) -> float:
        own, failed = shape * self.copies, self.failed
        gain = log_marginal(own[failed], own[failed] + means[failed], self.counts[failed], 0.0)
        return float(gain.sum() - own @ np.log1p(means / own))

    def height(self, x: Array, shape: float) -> float:
        """The log posterior."""
        linear = self.counts @ self.log_rates(x) + self.timed @ x[self.size :]
        return float(linear + self._marginal(shape, self.means(x)) - x @ self.precision @ x / 2)

    def best_shape(self, x: Array, near: float, reach: float) -> float:
        from scipy.optimize import minimize_scalar

        means, centre = self.means(x), math.log(near)
        found = minimize_scalar(
            lambda log: -self._marginal(math.exp(log), means) - log_prior_of_shape(log),
            bounds=(centre - reach, centre + reach),
            options={"xatol": 1e-3},
        )
        return math.exp(found.x)

    def newton(self, x: Array, shape: float) -> tuple[Array, Array, Array]:
        """The gradient, minus the Hessian, and each asset's mean time."""
        terms, table, own = self.terms, self._table(x), shape * self.copies
        # The sums are of amounts that cannot be negative, so time is counted from the record's start.
        whole, first, second = (self.watches.total(table * (self.times + 1) ** power) for power in range(3))
        first, second = first / whole, second / whole
        means = np.exp(self.log_rates(x)) * whole
        expected = (own + self.counts) * means / (own + means)
        design = sparse.hstack([terms.matrix, indicators(terms.kind, terms.kinds, first - 1)], format="csr")
        gradient = np.append(self.counts @ terms.matrix, self.timed) - expected @ design - self.precision @ x
        hessian = (
            design.T @ (sparse.diags_array(expected * own / (own + means)) @ design)
        ).toarray() + self.precision
        within = np.bincount(terms.kind, expected * np.maximum(second - first**2, 0), terms.kinds)
        hessian[self.size :, self.size :] += np.diag(within)
        return gradient, hessian, first - 1


def prior_mean(terms: Terms, watches: Watches, periods: Periods, copies: Array) -> PriorMean:
    """`copies` is how many assets, each with its own frailty, a row stands for."""
    regression = _Regression(terms, watches, periods, copies)
    x, shape = np.zeros(len(regression.precision)), 2.0
    for turn in range(60):
        gradient, hessian, times = regression.newton(x, shape)
        step, height = linalg.solve(hessian, gradient, assume_a="pos"), regression.height(x, shape)
        gain = gradient @ step
        while not regression.height(x + step, shape) >= height - 1e-9 * abs(height):
            step /= 2
        x, earlier = x + step, shape
        if gain < 50 or turn > 8:
            shape = regression.best_shape(x, shape, 3.0)
            if gain < 1e-4 and abs(shape / earlier - 1) < 0.01:
                break
    # The drift that all kinds share is left to the course, which allows for the swing.
    failures = np.bincount(terms.kind, terms.failures + 1e-9, terms.kinds)
    apart = linalg.block_diag(np.eye(regression.size), np.eye(terms.kinds) - failures / failures.sum())
    coefficients = apart @ x
    spans = np.diff(periods.edges) * np.exp(np.outer(coefficients[regression.size :], periods.times))
    covariance = apart @ np.linalg.inv(hessian) @ apart.T
    return PriorMean(
        np.exp(regression.log_rates(x)), spans, shape, regression.means(x), times, coefficients, covariance
    )
