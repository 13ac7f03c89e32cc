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
_SLOW = 0.2  # a gain, as a share of the one before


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
        self.columns = terms.matrix.T.tocsr()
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

    def _assets(self, theta: Array, shape: float) -> tuple[Array, Array, Array]:
        """Each asset's z·M, with z = (α + N)/(α + M) its mean frailty; its credibility M/(α + M); and the sum
        of z·μW for each kind and period.
        """
        (rate, table, served), own = self.parts(theta), shape * self.copies
        past = rate * served
        frailty = (own + self.counts + self.prior_counts) / (own + past)
        cells = self.watches.in_service(frailty * rate) * table[:, : self.watches.periods]
        return frailty * past, past / (own + past), cells

    def gradient(self, theta: Array, shape: float) -> Array:
        """Of the log-likelihood."""
        expected, _, cells = self._assets(theta, shape)
        return np.asarray(
            self.observed - np.append(expected @ self.terms.matrix, np.tensordot(cells, self.basis, 2))
        )

    def information(self, theta: Array, shape: float) -> Array:
        """Minus its Hessian: Σ z·∇²M − z·∇M·∇M'/(α + M) over the assets."""
        expected, credibility, cells = self._assets(theta, shape)
        ends, totals = self.past_slopes(*self.parts(theta)[1:])
        weighted = self.columns.copy()
        weighted.data *= (expected * (1 - credibility))[weighted.indices]
        across = (weighted @ ends) @ totals
        in_time = np.tensordot(cells[..., None] * self.basis, self.basis, ((0, 1), (0, 1)))
        in_time -= totals.T @ ((ends.T @ sparse.diags_array(expected * credibility) @ ends) @ totals)
        return np.block([[(weighted @ self.terms.matrix).toarray(), across], [across.T, in_time]])

    def climb(self, theta: Array, shape: float, precision: Array, information: Array) -> tuple[Array, float]:
        """To the mode in θ and α by Newton's method. The `information` is renewed when progress slows."""
        settled, before = False, math.inf
        for _ in range(_MOST_STEPS):
            slope = self.gradient(theta, shape) - precision @ theta
            step = linalg.solve(information + precision, slope, assume_a="sym")
            gain = slope @ step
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
            if gain > _SLOW * before:
                information = self.information(theta, shape)
            before = gain
        return theta, shape

    def precision(self, variances: Variances) -> Array:
        """Of θ's prior. A variance of 0 is raised by a hair, so that it has an inverse."""
        covariance = self.baseline.covariance(variances)
        return np.asarray(
            linalg.block_diag(
                self.terms.precision, np.linalg.inv(covariance + 1e-8 * np.eye(len(covariance)))
            )
        )

    def variances(self, theta: Array, shape: float, information: Array, start: Variances) -> Variances:
        """From the likelihood as a quadratic about θ, with β integrated out (Breslow and Clayton 1993)."""
        score = self.gradient(theta, shape) + information @ theta
        beta, gamma = slice(self.size), slice(self.size, None)
        through = np.linalg.solve(information[beta, beta] + self.terms.precision, information[beta, gamma]).T
        left = information[gamma, gamma] - through @ information[beta, gamma]
        return self.baseline.variances(left, score[gamma] - through @ score[beta], start)


def posterior(terms: Terms, baseline: Baseline, watches: Watches, lengths: Array, copies: Array) -> Posterior:
    model, variances = _Model(terms, baseline, watches, lengths, copies), FIRST_GUESS
    precision = model.precision(variances)
    theta, shape = np.zeros(len(precision)), USUAL_SHAPE
    information = model.information(theta, shape)
    for rounds_left in range(_ROUNDS, -1, -1):
        theta, shape = model.climb(theta, shape, precision, information)
        information = model.information(theta, shape)
        if rounds_left:
            variances = model.variances(theta, shape, information, variances)
            precision = model.precision(variances)
    rate, table, served = model.parts(theta)
    covariance = np.linalg.inv(information + precision)
    return Posterior(
        theta, covariance, shape, variances, rate, table, rate * served, model.past_slopes(table, served)
    )
