"""The joint posterior of the regression and the baseline, by Laplace's method.

With an asset's gamma frailty integrated out, its log-likelihood is lnΓ(α + N) − lnΓ(α) + α·ln α −
(α + N)·ln(α + M) + Σ n·ln μW, where N is its failures and M the sum of its μW. That is concave in
θ = (β, γ), the coefficients of the terms and of the baseline.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from relfit.forecasting.baseline import FIRST_GUESS, Baseline, Variances
from relfit.forecasting.frailty import USUAL_SHAPE, log_prior_of_shape
from relfit.forecasting.terms import Terms
from relfit.forecasting.watches import Watches, running_totals
from relfit.stats.gamma import log_marginal
from relfit.support.arrays import Array

# Jeffreys' prior on the level is worth half a failure, which gives a record without failures a rate. The
# assets share it by exposure, as if it were theirs: apart from their frailties, nothing would bound it.
JEFFREYS = 0.5
# The variances are found again at the mode that they give. A third round moves no forecast by 1%.
_ROUNDS = 2
_MOST_STEPS = 60
# Newton's gain, in log posterior: under the first, θ is near enough to judge α by; under the second, done.
_NEAR, _DONE = 50.0, 1e-4


@dataclass(frozen=True, eq=False)
class Posterior:
    """At the mode, an asset's μW in a period is its `rate` times its kind's cell of the `table`."""

    mode: Array
    covariance: Array
    shape: float  # α
    variances: Variances
    rate: Array
    table: Array
    exposure: Array  # M, its past mean without the frailty
    # ∂ln M/∂γ is the product of these two. The first is sparse, with a row for each asset.
    exposure_slopes: tuple[Any, Array]


class _Model:
    """`copies` is how many assets, each with its own frailty, a row stands for."""

    def __init__(
        self, terms: Terms, baseline: Baseline, watches: Watches, lengths: Array, copies: Array
    ) -> None:
        self.terms, self.baseline, self.watches, self.copies = terms, baseline, watches, copies
        self.lengths, self.basis = lengths, baseline.basis[:, : watches.periods]
        self.size, self.counts = terms.matrix.shape[1], watches.failures()
        self.failed = np.flatnonzero(self.counts)
        exposure = terms.size * watches.total(np.tile(lengths, (watches.kinds, 1)))
        self.offset = np.log(terms.size * (self.counts.sum() + JEFFREYS) / exposure.sum())
        self.prior_counts = JEFFREYS * exposure / exposure.sum()
        # The slope of Σ n·ln μW in θ.
        self.observed = np.append(
            (self.counts + self.prior_counts) @ terms.matrix,
            np.tensordot(watches.failures_by_period(), self.basis, 2),
        )

    def parts(self, theta: Array) -> tuple[Array, Array, Array]:
        """The rates, the table, and each asset's total of the table over its past."""
        table = self.lengths * np.exp(self.baseline.basis @ theta[self.size :])
        return np.exp(self.offset + self.terms.matrix @ theta[: self.size]), table, self.watches.total(table)

    def _marginal(self, shape: float, past: Array) -> float:
        own, failed = shape * self.copies, self.failed
        gain = log_marginal(own[failed], own[failed] + past[failed], self.counts[failed], 0.0)
        return float(gain.sum() - (own + self.prior_counts) @ np.log1p(past / own))

    def log_posterior(self, theta: Array, shape: float, precision: Array) -> float:
        rate, _, served = self.parts(theta)
        return float(
            self.observed @ theta + self._marginal(shape, rate * served) - theta @ precision @ theta / 2
        )

    def best_shape(self, theta: Array, near: float) -> float:
        from scipy.optimize import minimize_scalar

        rate, _, served = self.parts(theta)
        found = minimize_scalar(
            lambda log: -self._marginal(math.exp(log), rate * served) - log_prior_of_shape(log),
            bounds=(math.log(near) - 3, math.log(near) + 3),
            options={"xatol": 1e-3},
        )
        return math.exp(found.x)

    def past_slopes(self, table: Array, served: Array) -> tuple[Any, Array]:
        weighted = table[:, : self.watches.periods, None] * self.basis
        return sparse.diags_array(1 / served) @ self.watches.ends, running_totals(weighted)

    def derivatives(self, theta: Array, shape: float) -> tuple[Array, Array]:
        """The log-likelihood's gradient, and minus its Hessian: Σ z·∇²M − z·∇M·∇M'/(α + M) over the assets,
        with z = (α + N)/(α + M) the mean of a frailty.
        """
        (rate, table, served), matrix, own = self.parts(theta), self.terms.matrix, shape * self.copies
        past = rate * served
        frailty, credibility = (own + self.counts + self.prior_counts) / (own + past), past / (own + past)
        cells = self.watches.in_service(frailty * rate) * table[:, : self.watches.periods]
        expected = np.append((frailty * past) @ matrix, np.tensordot(cells, self.basis, 2))
        ends, totals = self.past_slopes(table, served)
        weighted = matrix.T @ sparse.diags_array(frailty * past * (1 - credibility))
        across = (weighted @ ends) @ totals
        in_time = np.tensordot(cells[..., None] * self.basis, self.basis, ((0, 1), (0, 1)))
        in_time -= totals.T @ ((ends.T @ sparse.diags_array(frailty * past * credibility) @ ends) @ totals)
        return self.observed - expected, np.block(
            [[(weighted @ matrix).toarray(), across], [across.T, in_time]]
        )

    def climb(self, theta: Array, shape: float, precision: Array) -> tuple[Array, float, Array, Array]:
        """To the mode in θ and α by Newton's method. Also the `derivatives` there."""
        settled = False
        for _ in range(_MOST_STEPS):
            gradient, information = self.derivatives(theta, shape)
            step = linalg.solve(information + precision, gradient - precision @ theta, assume_a="sym")
            gain = (gradient - precision @ theta) @ step
            if settled and gain < _DONE:
                break
            height = self.log_posterior(theta, shape, precision)
            for _ in range(_MOST_STEPS):
                if self.log_posterior(theta + step, shape, precision) >= height - 1e-9 * abs(height):
                    break
                step /= 2
            theta = theta + step
            if gain < _NEAR:
                shape, earlier = self.best_shape(theta, shape), shape
                settled = abs(shape / earlier - 1) < 0.01
        return theta, shape, gradient, information

    def precision(self, variances: Variances) -> Array:
        """Of θ's prior. A variance of 0 is raised by a hair, so that it has an inverse."""
        covariance = self.baseline.covariance(variances)
        return np.asarray(
            linalg.block_diag(
                self.terms.precision, np.linalg.inv(covariance + 1e-8 * np.eye(len(covariance)))
            )
        )

    def variances(self, theta: Array, gradient: Array, information: Array, start: Variances) -> Variances:
        """From the likelihood as a quadratic about θ, with β integrated out (Breslow and Clayton 1993)."""
        score, beta, gamma = gradient + information @ theta, slice(self.size), slice(self.size, None)
        through = np.linalg.solve(information[beta, beta] + self.terms.precision, information[beta, gamma]).T
        left = information[gamma, gamma] - through @ information[beta, gamma]
        return self.baseline.variances(left, score[gamma] - through @ score[beta], start)


def posterior(terms: Terms, baseline: Baseline, watches: Watches, lengths: Array, copies: Array) -> Posterior:
    model, variances = _Model(terms, baseline, watches, lengths, copies), FIRST_GUESS
    precision = model.precision(variances)
    theta, shape, gradient, information = model.climb(np.zeros(len(precision)), USUAL_SHAPE, precision)
    for _ in range(_ROUNDS):
        variances = model.variances(theta, gradient, information, variances)
        precision = model.precision(variances)
        theta, shape, gradient, information = model.climb(theta, shape, precision)
    rate, table, served = model.parts(theta)
    covariance = np.linalg.inv(information + precision)
    return Posterior(
        theta, covariance, shape, variances, rate, table, rate * served, model.past_slopes(table, served)
    )
